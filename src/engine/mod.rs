//! The methods that answer questions. They know nothing of files or editors.

mod coverability;
mod directed;
mod equation;
mod explicit;
mod incremental;
mod job;
mod policy;
mod portfolio;
mod reduce;
mod request;
pub(crate) mod runtime;
mod structural;
mod symbolic;
#[cfg(test)]
mod tests;
mod trace;
mod whole;

pub(crate) use explicit::branching::{Agenda, Ruling, Story};
pub(crate) use explicit::lasso::{Found, LassoSearch};
pub(crate) use explicit::program::{Exploration, Extent, Finding, Shortening};
pub(crate) use incremental::hints::Hints;
pub(crate) use request::{Distance, Event, Options, Outcome, Reason, Report, Stats, Strategy};
pub(crate) use structural::analysis::{StructuralAnalysis, analyse_program, analyse_structure};
pub(crate) use whole::{Bracket, Branching, Knowledge, conclude, is_unbounded};

use crate::base::Cancel;
use crate::net::{Net, Predicate};

/// Blocks until there is an answer or a limit is reached.
pub(crate) fn decide(
    net: &Net,
    target: &Predicate,
    options: &Options,
    cancel: &Cancel,
    hints: &Hints,
    events: &(dyn Fn(Event) + Sync),
) -> Report {
    let start = std::time::Instant::now();
    let question = job::Question { net, target, options, cancel, hints, events };
    let mut report = job::run(
        question,
        job::Method::new("state equation", portfolio::begin).keeping_costs(true),
    );
    let before_search = report.stats.phases.iter().map(|phase| phase.1).sum();
    report.stats.phases.push(("search", start.elapsed().saturating_sub(before_search)));
    report
}
