//! Evidence as files, described in `docs/certificates.md`, and its check with no engine.
//!
//! Each field is a promise: add fields, never change one.

mod outline;
mod runs;
pub(crate) mod smt;
mod task;
mod verify;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use outline::Outline;
pub(crate) use runs::{NetRun, ProgramRun};
pub(crate) use task::{Task, leaves};
pub(crate) use verify::{Ruling, verify};

use crate::evidence::Derivation;

pub(crate) const FORMAT: &str = "petrilens-certificate";
pub(crate) const VERSION: u32 = 1;

/// The evidence for the verdict on one property.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(crate) struct Certificate {
    #[schemars(extend("const" = "petrilens-certificate"))]
    pub(crate) format: String,
    #[schemars(extend("const" = 1))]
    pub(crate) version: u32,
    /// The model's path, as it was given.
    pub(crate) file: String,
    pub(crate) property: String,
    pub(crate) verdict: Claimed,
    /// Of a bound: its digits, or `unbounded`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) value: Option<String>,
    /// The options that gave the properties in place of the file's own, each with its argument.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) queries: Vec<(String, String)>,
    /// The options that chose the model, such as `-D N=5`. They only explain a failure.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) options: Vec<String>,
    /// By the number of each question of reachability in the property, from 0. Other properties
    /// have only the part 0.
    pub(crate) parts: BTreeMap<usize, Part>,
    /// The net that the proofs were made for. It only explains a failure.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) net: Option<Outline>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Claimed {
    Holds,
    Violated,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(crate) enum Part {
    /// A run of a net to a target, or one that violates a formula of LTL.
    Trace(NetRun),
    /// The same for a program.
    Schedule(ProgramRun),
    /// No target is reachable in the net, or in the net of the program.
    Proof(Derivation),
    /// The program has exactly so many states, and none is a goal.
    States(usize),
    /// There is no evidence for this part, only the word of a search.
    Uncovered {
        /// What the search found: for a question of reachability, whether a target is reachable.
        truth: bool,
        /// What that rests on.
        trusts: Vec<String>,
    },
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_schema_is_current() {
        let contract = schemars::generate::Contract::Deserialize;
        crate::report::json::assert_schema::<super::Certificate>("certificate", contract);
    }
}
