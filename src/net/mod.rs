//! Petri nets: places, transitions, markings, predicates and firing.
//!
//! This layer defines what a net means. It knows nothing of text or of solvers. A [`Net`] is
//! the net as written, and a [`Problem`] is its normal form for one target.

pub(crate) mod coloured;
mod cost;
mod firing;
mod invariants;
mod markings;
mod normal;
mod predicate;
mod shape;
mod temporal;
#[cfg(test)]
pub(crate) mod testing;
mod transition;
mod whole;

pub(crate) use cost::Cost;
pub(crate) use firing::{Blocked, Choice, Repeated, Step};
pub(crate) use markings::Markings;
pub(crate) use normal::*;
pub(crate) use predicate::{Claim, Comparison, Predicate, Relation};
pub(crate) use shape::Workflow;
pub(crate) use transition::{Guard, Transfer, Transition, Weights};
pub(crate) use whole::{Figure, Sum, Whole};

use crate::base::typed_id;

/// A number of tokens, at most [`MAX_TOKENS`].
pub(crate) type Tokens = u64;

/// The largest count, weight or coefficient. It is exact in an `f64`, and a sum of millions of
/// products of two such numbers fits in an `i128`.
pub(crate) const MAX_TOKENS: Tokens = 1_000_000_000_000_000;

typed_id!(
    /// A position in [`Net::places`], and in a marking.
    PlaceId
);
typed_id!(
    /// A position in [`Net::transitions`].
    TransitionId
);

/// The tokens in each place, indexed by [`PlaceId::index`].
pub(crate) type Marking = Vec<Tokens>;

/// The counts from `min` to `max`, both included. No `max` means no end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Interval {
    pub(crate) min: Tokens,
    pub(crate) max: Option<Tokens>,
}

impl Interval {
    pub(crate) fn exactly(count: Tokens) -> Self {
        Self { min: count, max: Some(count) }
    }

    pub(crate) fn at_least(min: Tokens) -> Self {
        Self { min, max: None }
    }

    pub(crate) fn at_most(max: Tokens) -> Self {
        Self { min: 0, max: Some(max) }
    }

    pub(crate) fn contains(self, count: Tokens) -> bool {
        self.min <= count && self.max.is_none_or(|max| count <= max)
    }

    pub(crate) fn is_exact(self) -> bool {
        self.max == Some(self.min)
    }

    /// The counts in both. The result may be empty, with `max` below `min`.
    pub(crate) fn intersect(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.into_iter().chain(other.max).min() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub(crate) name: String,
    /// The counts it may start with. Never empty, and `initial.min` is within the capacity.
    /// Each token beyond `initial.min` costs [`Cost::ONE`].
    pub(crate) initial: Interval,
    /// A transition is not enabled if it would leave more tokens than this.
    pub(crate) capacity: Option<Tokens>,
}

impl Place {
    pub(crate) fn new(name: impl Into<String>, tokens: Tokens) -> Self {
        Self { name: name.into(), initial: Interval::exactly(tokens), capacity: None }
    }

    /// The counts it may start with, capacity included.
    pub(crate) fn start(&self) -> Interval {
        self.initial.intersect(Interval { min: 0, max: self.capacity })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Net {
    pub(crate) places: Vec<Place>,
    pub(crate) transitions: Vec<Transition>,
}

impl Net {
    pub(crate) fn add_place(&mut self, place: Place) -> PlaceId {
        self.places.push(place);
        PlaceId::from_index(self.places.len() - 1)
    }

    pub(crate) fn add_transition(&mut self, transition: Transition) -> TransitionId {
        self.transitions.push(transition);
        TransitionId::from_index(self.transitions.len() - 1)
    }

    pub(crate) fn place(&self, id: PlaceId) -> &Place {
        &self.places[id.index()]
    }

    pub(crate) fn transition(&self, id: TransitionId) -> &Transition {
        &self.transitions[id.index()]
    }

    pub(crate) fn place_ids(&self) -> impl DoubleEndedIterator<Item = PlaceId> + use<> {
        (0..self.places.len()).map(PlaceId::from_index)
    }

    pub(crate) fn transition_ids(&self) -> impl DoubleEndedIterator<Item = TransitionId> + use<> {
        (0..self.transitions.len()).map(TransitionId::from_index)
    }

    /// The initial marking with no extra tokens.
    pub(crate) fn least_initial(&self) -> Marking {
        self.places.iter().map(|place| place.initial.min).collect()
    }
}
