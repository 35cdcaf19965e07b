//! Answers in the forms that several front ends share: sentences, JSON and SARIF.

pub(crate) mod chart;
pub(crate) mod definitions;
pub(crate) mod findings;
mod invariants;
pub(crate) mod json;
pub(crate) mod profile;
pub(crate) mod proofs;
pub(crate) mod sarif;
pub(crate) mod sentences;
