//! Checks traces and proofs in exact arithmetic. Only this layer can construct a verdict.
//!
//! It never searches and uses no floating point. The engine brings the evidence:
//!
//! | Evidence | Checked in | Shows |
//! |---|---|---|
//! | A trace | `witness` | that a target is reachable |
//! | A schedule | `program` | that a program can come to a goal |
//! | A lasso | `lasso` | that a fair run violates a formula of LTL |
//! | A run with loops | `pump` | that a sum has no bound |
//! | Traces, with what is enabled on the way | `tour` | that each transition can fire |
//! | Unmarkable places, invariants | `preprocessed` | that a smaller problem has the same answer |
//! | A tree of case splits | `cases` | that every target is in one of its open leaves |
//! | Multipliers | `linear` | a least cost from any marking to a case |
//! | A closed set of markings | `closure` | that no target, or no cheaper one, is reachable |
//! | Traps and siphons | `context` | facts about every run, for use in a tree |
//! | An earlier verdict | `cached` | the same, if what the target depends on is unchanged |
//! | A backward-closed basis | `backward` | that no target can be covered |
//! | All that such checks were given | `derivation` | the same again, in another process |
//! | A closed set of capped markings | `counters` | that no target is reachable |

mod backward;
mod cached;
mod cases;
mod closure;
pub(crate) mod coloured;
mod conclusion;
mod context;
mod counters;
mod derivation;
mod disjunctive_cut;
mod lasso;
mod linear;
mod preprocessed;
mod program;
mod proof;
mod pump;
#[cfg(test)]
mod tests;
mod tour;
mod witness;

pub(crate) use backward::Cuts;
pub(crate) use cached::{CachedVerdict, EarlierProblem};
pub(crate) use cases::{Case, Cases, Tree};
pub(crate) use closure::{Exploration, Label};
pub(crate) use conclusion::{Amount, Conclusion, Finding, Ground, Home};
pub(crate) use context::Context;
pub(crate) use counters::prove_by_counters;
pub(crate) use derivation::Derivation;
pub(crate) use lasso::{Lasso, Run, RunsProof};
pub(crate) use linear::{Estimate, Multipliers, Potential};
pub(crate) use preprocessed::{Exclusion, Preprocessed};
pub(crate) use program::{Execution, ProgramProof, count_states};
pub(crate) use proof::{Invariant, Method, Premises, Proof};
pub(crate) use tour::Tour;
pub(crate) use witness::Witness;

use std::sync::atomic::{AtomicU64, Ordering};

use crate::base::Stop;

/// Ties checked evidence to the preprocessed problem or case that it was checked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Stamp(u64);

impl Stamp {
    fn fresh() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

fn require(condition: bool) -> Result<(), Stop> {
    condition.then_some(()).ok_or(Stop::Rejected)
}
