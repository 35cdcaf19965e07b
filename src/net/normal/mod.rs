//! The normal form of a net and one target, on which searches and proofs of reachability work.
//!
//! It drops transitions with no effect and adds generator steps, so it keeps the reachable targets,
//! but not the runs or the number of markings.

mod adjacency;
mod capped;
mod enabled;
mod formula;
mod game;
mod place_set;
mod problem;
mod ranges;
mod store;
mod system;
mod upward;
mod watch;

pub(crate) use adjacency::Adjacency;
pub(crate) use capped::Caps;
pub(crate) use enabled::EnabledIndex;
pub(crate) use formula::{Atom, Form, FormId, Forms, Formula};
pub(crate) use game::Game;
pub(crate) use place_set::PlaceSet;
pub(crate) use problem::{Origin, PlaceOrigin, Problem};
pub(crate) use ranges::{Conflict, Ranges};
pub(crate) use store::{Encoding, Key, MarkingId, MarkingStore};
pub(crate) use system::{
    Counts, Rule, RuleId, RuleTransfer, System, Terms, View, collect_terms, lookup, weighted_sum,
};
pub(crate) use upward::{UpwardSet, covers, minimal_predecessors, minimal_targets};
pub(crate) use watch::Watch;
