//! Temporal logic, apart from any model: one tree for all formulas, what kind of question each
//! is, fairness, and automata.

mod automaton;
mod buchi;
mod conditions;
mod ctl;
mod fairness;
mod formula;
mod kind;
mod normal;
#[cfg(test)]
pub(crate) mod testing;
mod word;

pub(crate) use automaton::{Automaton, AutomatonState, Move, Promises, UNSEEN};
pub(crate) use buchi::{Buchi, BuchiEdge};
pub(crate) use ctl::Ctl;
pub use fairness::Fairness;
pub(crate) use fairness::{Assumptions, Ltl};
pub(crate) use formula::Formula;
pub(crate) use kind::Kind;
pub(crate) use word::Word;
