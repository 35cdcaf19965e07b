//! Facts about a whole net.

pub(super) mod analysis;
