//! State spaces, whatever the model: how one is generated, and how its states are kept.

mod store;
mod system;

pub(crate) use store::{StateId, StateStore};
pub(crate) use system::{Action, Expansion, TransitionSystem};
