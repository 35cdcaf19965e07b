//! Arcs that are written one by one, as in PNML and Tina. Their order never matters.

use super::builder::Builder;
use crate::base::Span;
use crate::net::{Guard, Interval, PlaceId, Tokens, Transfer, TransitionId, Weights};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ArcKind {
    Input,
    Output,
    /// Needs the weight, and takes nothing.
    Read,
    /// Needs fewer tokens than the weight.
    Inhibitor,
    Reset,
}

#[derive(Clone, Copy)]
pub(super) struct Arc {
    pub(super) transition: TransitionId,
    pub(super) kind: ArcKind,
    pub(super) place: PlaceId,
    pub(super) weight: Tokens,
    pub(super) span: Span,
}

/// Gives the transitions their arcs. Parallel ordinary arcs add up, and all tests must hold.
pub(super) fn connect(builder: &mut Builder, mut arcs: Vec<Arc>) {
    arcs.sort_by_key(|arc| arc.transition);
    for group in arcs.chunk_by_mut(|a, b| a.transition == b.transition) {
        group.sort_unstable_by_key(|arc| (arc.kind, arc.place, arc.weight));
        let of_kind = |kind| group.iter().filter(move |arc| arc.kind == kind);
        let [consume, produce] = [ArcKind::Input, ArcKind::Output].map(|kind| {
            let weights = of_kind(kind).map(|arc| (arc.place, arc.weight));
            builder.weights(weights.collect(), group[0].span)
        });
        let transition = builder.transition_mut(group[0].transition);
        (transition.consume, transition.produce) = (consume, produce);
        for &Arc { place, weight, .. } in of_kind(ArcKind::Read) {
            transition.guards.push(Guard { place, allowed: Interval::at_least(weight) });
        }
        for arc in of_kind(ArcKind::Inhibitor) {
            transition.guards.extend(fewer_than(arc.place, arc.weight));
        }
        for arc in of_kind(ArcKind::Reset) {
            transition.transfers.push(reset(arc.place));
        }
        transition.guards.dedup();
        transition.transfers.dedup();
    }
}

/// No count is below 0, which two guards that contradict each other say.
pub(super) fn fewer_than(place: PlaceId, count: Tokens) -> impl Iterator<Item = Guard> {
    let impossible = (count == 0).then(|| Interval::at_least(1));
    let intervals = impossible.into_iter().chain([Interval::at_most(count.saturating_sub(1))]);
    intervals.map(move |allowed| Guard { place, allowed })
}

pub(super) fn reset(from: PlaceId) -> Transfer {
    Transfer { from, options: vec![Weights::default()] }
}
