//! Methods that visit states one by one, and solve no linear programs.

pub(super) mod branching;
pub(super) mod components;
pub(super) mod lasso;
pub(super) mod net;
pub(super) mod program;
mod search;
