//! Temporal logic, apart from any model: one tree for all formulas, what kind of question each
//! is, and fairness.

mod fairness;
mod formula;
mod kind;

pub(crate) use fairness::{Assumptions, Fairness, Ltl};
pub(crate) use formula::Formula;
pub(crate) use kind::Kind;
