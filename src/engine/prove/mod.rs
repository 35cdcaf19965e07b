//! Methods whose main aim is a proof that no target is reachable.

pub(super) mod backward;
pub(super) mod branch;
pub(super) mod counters;
mod cover_cost;
mod lattice;
pub(super) mod order;
pub(super) mod refine;
mod samples;
