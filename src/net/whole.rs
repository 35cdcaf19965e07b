//! Questions about all the markings of a net at once.

use super::{Comparison, Counts, Net, Predicate, Relation, Terms, Tokens, weighted_sum};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Whole {
    /// Whether the sum has a greatest value, or else whether it has none.
    Bounded {
        sum: Sum,
        is_expected: bool,
    },
    /// No place ever has two tokens.
    Safe,
    /// Each transition can fire.
    QuasiLive,
    /// Each transition can fire again, whatever has happened.
    Live,
    /// The initial marking can always be reached again. The net has only one.
    Reversible,
    /// It has the file's final markings, if there are any. See [`super::Workflow`].
    Sound(Vec<Counts>),
    /// Some place never changes its count.
    Stable,
    /// The greatest value of the sum.
    Bound(Sum),
    Count(Figure),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sum {
    pub(crate) terms: Terms,
    pub(crate) constant: i64,
}

/// A figure of the reachability graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Figure {
    Markings,
    Steps,
    MostInPlace,
    MostInMarking,
}

impl Sum {
    pub(crate) fn of_all(net: &Net) -> Self {
        Self { terms: net.place_ids().map(|place| (place, 1)).collect(), constant: 0 }
    }

    pub(crate) fn value(&self, marking: &[Tokens]) -> i128 {
        weighted_sum(&self.terms, marking) + i128::from(self.constant)
    }

    /// Nothing if a comparison cannot hold so large a number.
    pub(crate) fn at_least(&self, value: i128) -> Option<Predicate> {
        let bound = i64::try_from(value - i128::from(self.constant)).ok()?;
        let comparison =
            Comparison { terms: self.terms.clone(), relation: Relation::AtLeast, bound };
        (bound.unsigned_abs() <= super::MAX_TOKENS).then_some(Predicate::Compare(comparison))
    }
}

impl Net {
    pub(crate) fn has_one_start(&self) -> bool {
        self.places.iter().all(|place| place.start().is_exact())
    }

    /// The condition that the marking is this one.
    pub(crate) fn exactly(&self, marking: &[Tokens]) -> Predicate {
        let equal = |(place, &count)| Predicate::count(place, Relation::Equal, count);
        Predicate::And(self.place_ids().zip(marking).map(equal).collect())
    }

    /// The same net with `marking` as its only start.
    pub(crate) fn restarted(&self, marking: &[Tokens]) -> Self {
        let mut net = self.clone();
        for (place, &count) in net.places.iter_mut().zip(marking) {
            place.initial = super::Interval::exactly(count);
        }
        net
    }
}
