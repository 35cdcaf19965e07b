//! Forward methods that solve no linear programs, and so visit markings much faster.

pub(crate) mod exhaustive;
mod stubborn;
pub(crate) mod walk;
pub(crate) mod wide;
