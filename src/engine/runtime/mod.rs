//! Runs methods side by side, within limits of time, memory and threads. It knows no kind of model
//! or question.
//!
//! [`race`] is all that most questions need. A [`Portfolio`] can also start methods as it learns
//! more, and go on after a first answer.

mod job;
mod memory_budget;
mod race;
mod scheduler;

pub(crate) use job::{Control, Portfolio, Worker, run};
pub(crate) use race::{Method, race};
pub(crate) use scheduler::Share;
