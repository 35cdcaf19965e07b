//! State spaces, whatever the model: how one is generated, and how its states are kept.

mod graph;
mod path;
mod product;
mod store;
mod system;

pub(crate) use graph::{Graph, Route};
pub(crate) use path::Path;
pub(crate) use product::{Edge, Product};
pub(crate) use store::{StateId, StateStore};
pub(crate) use system::{Action, Expansion, Habit, TransitionSystem};
