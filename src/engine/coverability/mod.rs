//! Methods for nets with no end of markings, which work on infinite sets of them.

pub(super) mod backward;
pub(super) mod counters;
mod cover_cost;
mod samples;
