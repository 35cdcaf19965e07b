//! Temporal logic, apart from any model: one tree for all formulas, what kind of question each
//! is, and fairness.
#![allow(dead_code, unused_imports)]

mod fairness;
mod formula;
mod kind;

pub(crate) use fairness::{Assumptions, Fairness, Ltl};
pub(crate) use formula::Formula;
pub(crate) use kind::Kind;
