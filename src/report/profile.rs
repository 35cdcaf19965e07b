//! The size, class and invariants of a net, which need no search.

use schemars::JsonSchema;
use serde::Serialize;

use super::proofs::{self, Naming};
use crate::base::Meter;
use crate::evidence::Invariant;
use crate::formats::{Model, Question};
use crate::net::{Net, PlaceOrigin, System, Terms, Whole, weighted_sum};

const MOST_INVARIANTS: usize = 5;
/// In rough nanoseconds.
const WORK_ON_INVARIANTS: u64 = 200_000_000;

/// What the arcs of a net tell.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub(crate) struct Profile {
    pub(crate) places: usize,
    pub(crate) transitions: usize,
    pub(crate) arcs: usize,
    /// Such as `workflow` and `free-choice`.
    pub(crate) classes: Vec<&'static str>,
    /// A few short sums that no step changes, such as `lock + busy = 1`.
    pub(crate) invariants: Vec<String>,
}

impl Profile {
    /// `model` has the properties of a report.
    pub(crate) fn of(model: &Model, naming: Naming) -> Self {
        let net = &model.net;
        let arcs = net.transitions.iter().map(|own| {
            own.consume.len()
                + own.produce.len()
                + own.guards.len()
                + own.transfers.len()
                + own.debit.len()
        });
        let sums = Meter::unlimited().within(WORK_ON_INVARIANTS, |meter| {
            System::with_all_steps(net, meter)?.0.invariants(meter)
        });
        let facts = sums
            .ok()
            .flatten()
            .filter(|_| model.counts_tokens_exactly())
            .into_iter()
            .flatten()
            .filter_map(|terms| invariant(net, terms));
        Self {
            places: net.places.len(),
            transitions: net.transitions.len(),
            arcs: arcs.sum(),
            classes: is_workflow(model)
                .then_some("workflow")
                .into_iter()
                .chain(model.coloured.as_ref().map_or_else(|| net.classes(), |_| vec!["coloured"]))
                .collect(),
            invariants: facts
                .take(MOST_INVARIANTS)
                .map(|fact| proofs::invariant(model, &fact, naming))
                .collect(),
        }
    }
}

/// Whether the report treats the net as one.
pub(crate) fn is_workflow(model: &Model) -> bool {
    let mut report = model.properties.iter().filter(|property| property.is_in_report);
    report.any(|property| matches!(property.question, Question::Whole(Whole::Sound(_))))
}

/// Nothing if the sum depends on the start, or has only a place that nothing changes.
fn invariant(net: &Net, terms: Terms) -> Option<Invariant> {
    (terms.len() > 1 && terms.iter().all(|term| net.place(term.0).start().is_exact())).then(|| {
        Invariant {
            bound: weighted_sum(&terms, &net.least_initial()),
            terms: terms
                .iter()
                .map(|&(place, weight)| (PlaceOrigin::Place(place), weight))
                .collect(),
            equality: true,
            modulus: None,
        }
    })
}
