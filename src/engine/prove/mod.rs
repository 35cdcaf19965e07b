//! Methods whose main aim is a proof that no target is reachable.

pub(super) mod backward;
pub(super) mod branch;
pub(super) mod counters;
mod lattice;
pub(super) mod order;
pub(super) mod refine;
