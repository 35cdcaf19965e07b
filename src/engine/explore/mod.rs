//! Forward methods that solve no linear programs, and so visit markings much faster.

pub(super) mod exhaustive;
mod stubborn;
pub(super) mod walk;
