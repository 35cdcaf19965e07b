//! Races methods against each other, within limits of time, memory and threads.

pub(super) mod memory_budget;
pub(super) mod scheduler;
