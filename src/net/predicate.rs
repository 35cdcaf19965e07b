//! Conditions on one marking, and claims about all the reachable ones.

use super::{Net, PlaceId, Tokens, TransitionId};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Predicate {
    Constant(bool),
    Compare(Comparison),
    Enabled(TransitionId),
    /// No transition is enabled.
    Deadlock,
    Not(Box<Predicate>),
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
}

/// `Σ coefficient · place` compared with `bound`. A place may repeat. The size of `bound`, and of
/// the sum of each place's coefficients, is at most [`super::MAX_TOKENS`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Comparison {
    pub(crate) terms: Vec<(PlaceId, i64)>,
    pub(crate) relation: Relation,
    pub(crate) bound: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

/// What a property says about a net: a Boolean combination of reachability questions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    /// Some marking that satisfies the predicate is reachable from some initial marking.
    Reachable(Predicate),
    /// The predicate holds in the initial marking, of which the net has only one.
    Initially(Predicate),
    Not(Box<Claim>),
    And(Vec<Claim>),
    Or(Vec<Claim>),
}

impl Claim {
    pub(crate) fn never(bad: Predicate) -> Self {
        Self::Not(Box::new(Self::Reachable(bad)))
    }

    pub(crate) fn always(good: Predicate) -> Self {
        Self::never(good.negated())
    }
}

impl Predicate {
    /// Compares the count of one place with a number.
    pub(crate) fn count(place: PlaceId, relation: Relation, count: Tokens) -> Self {
        Self::Compare(Comparison { terms: vec![(place, 1)], relation, bound: count as i64 })
    }

    /// Some transition at these positions is enabled.
    pub(crate) fn any_enabled(positions: std::ops::Range<usize>) -> Self {
        Self::Or(positions.map(TransitionId::from_index).map(Self::Enabled).collect())
    }

    /// Some place has more than one token.
    pub(crate) fn any_unsafe(net: &Net) -> Self {
        Self::Or(net.place_ids().map(|place| Self::count(place, Relation::AtLeast, 2)).collect())
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    /// A measure of the work of [`Self::holds`].
    pub(crate) fn size(&self, net: &Net) -> usize {
        match self {
            Self::Constant(_) | Self::Enabled(_) => 3,
            Self::Compare(comparison) => 1 + comparison.terms.len(),
            Self::Deadlock => net.transitions.len(),
            Self::Not(inner) => inner.size(net),
            Self::And(parts) | Self::Or(parts) => parts.iter().map(|part| part.size(net)).sum(),
        }
    }

    pub(crate) fn holds(&self, net: &Net, marking: &[Tokens]) -> bool {
        match self {
            Self::Constant(value) => *value,
            Self::Compare(comparison) => comparison.holds(marking),
            Self::Enabled(transition) => net.obstacle(*transition, marking).is_none(),
            Self::Deadlock => net.transition_ids().all(|t| net.obstacle(t, marking).is_some()),
            Self::Not(inner) => !inner.holds(net, marking),
            Self::And(parts) => parts.iter().all(|part| part.holds(net, marking)),
            Self::Or(parts) => parts.iter().any(|part| part.holds(net, marking)),
        }
    }
}

impl Comparison {
    pub(crate) fn holds(&self, marking: &[Tokens]) -> bool {
        self.relation.holds(self.sum(marking), self.bound.into())
    }

    pub(crate) fn sum(&self, marking: &[Tokens]) -> i128 {
        let term = |&(place, coefficient): &(PlaceId, i64)| {
            i128::from(coefficient) * i128::from(marking[place.index()])
        };
        self.terms.iter().map(term).sum()
    }
}

impl Relation {
    pub(crate) fn holds(self, left: i128, right: i128) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }

    /// The same with the sides swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
            Self::Equal | Self::NotEqual => self,
        }
    }

    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }
}
