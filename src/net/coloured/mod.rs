//! Coloured nets, and the bindings of any transition that has variables.

mod bindings;
mod plan;
mod term;
#[cfg(test)]
pub(crate) mod testing;
mod unfold;

use std::ops::RangeInclusive;

pub(crate) use bindings::{MOST_MEMBERS, MOST_VARIABLES, Need, Obstacle, Schema, Tuple, reach};
pub(crate) use term::Term;
pub(crate) use unfold::{Refusal, Unfolding};

use super::{PlaceId, Tokens};

/// The colours of a net. Its places and transitions are those of the net with the colours erased,
/// which has their names.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Colours {
    pub(crate) domains: Vec<Domain>,
    pub(crate) places: Vec<ColouredPlace>,
    pub(crate) transitions: Vec<ColouredTransition>,
}

/// The values of one part of a colour.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Domain {
    pub(crate) values: RangeInclusive<i64>,
    /// By value. With none, values are shown as numbers.
    pub(crate) names: Vec<String>,
}

/// Positions in [`Colours::domains`]. A black token's colour has no part.
pub(crate) type Sort = Vec<usize>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ColouredPlace {
    pub(crate) sort: Sort,
    pub(crate) initial: Bag,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ColouredTransition {
    /// A binding has the parts of each one's value, in a row.
    pub(crate) variables: Vec<(String, Sort)>,
    /// All must hold.
    pub(crate) guards: Vec<Term>,
    pub(crate) inputs: Vec<(PlaceId, Bag)>,
    pub(crate) outputs: Vec<(PlaceId, Bag)>,
    /// Each place must have fewer tokens than this, of all colours together. It is 1 unless the
    /// place has only black ones.
    pub(crate) inhibitors: Vec<(PlaceId, Tokens)>,
}

/// A multiset of colours, given a binding.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Bag {
    One(Term),
    /// One token for each value of a whole domain.
    Each(RangeInclusive<i64>),
    /// Each way to take one colour from each, joined. With none it is a black token.
    Tuples(Vec<Bag>),
    Times(Tokens, Box<Bag>),
    Sum(Vec<Bag>),
    /// No count falls below zero.
    Difference(Box<[Bag; 2]>),
}

impl Colours {
    /// Whether each arc moves as many tokens under any binding. Then the net with the colours
    /// erased has every run of the coloured one.
    pub(crate) fn can_be_erased(&self) -> bool {
        let arcs = self.transitions.iter().flat_map(|own| own.inputs.iter().chain(&own.outputs));
        arcs.into_iter().all(|arc| arc.1.size().is_some())
    }

    pub(crate) fn ranges(&self, transition: &ColouredTransition) -> Vec<RangeInclusive<i64>> {
        let parts = transition.variables.iter().flat_map(|variable| &variable.1);
        parts.map(|&domain| self.domains[domain].values.clone()).collect()
    }
}

impl Bag {
    pub(crate) const BLACK: Self = Self::Tuples(Vec::new());

    /// The number of its tokens, if that is known to be the same under any binding.
    pub(crate) fn size(&self) -> Option<u128> {
        match self {
            Self::One(_) | Self::Each(_) => Some(self.most()),
            Self::Tuples(parts) => {
                parts.iter().try_fold(1_u128, |all, own| Some(all.saturating_mul(own.size()?)))
            }
            Self::Times(times, inner) => Some(inner.size()?.saturating_mul((*times).into())),
            Self::Sum(parts) => {
                parts.iter().try_fold(0_u128, |all, own| Some(all.saturating_add(own.size()?)))
            }
            Self::Difference(pair) => {
                let taken = pair[1].size()?;
                (pair[0].least_of_each() >= taken).then_some(pair[0].size()?.checked_sub(taken)?)
            }
        }
    }

    /// The number of its tokens if nothing is taken away.
    pub(crate) fn most(&self) -> u128 {
        self.measure(true)
    }

    /// How many colours an evaluation lists.
    pub(crate) fn breadth(&self) -> u128 {
        self.measure(false)
    }

    fn measure(&self, counts_tokens: bool) -> u128 {
        let measure = |part: &Self| part.measure(counts_tokens);
        match self {
            Self::One(_) => 1,
            Self::Each(values) => u128::from(values.end().abs_diff(*values.start())) + 1,
            Self::Tuples(parts) => parts
                .iter()
                .map(|own| measure(own).max((!counts_tokens).into()))
                .fold(1, u128::saturating_mul),
            Self::Times(times, inner) if counts_tokens => {
                measure(inner).saturating_mul((*times).into())
            }
            Self::Times(_, inner) => measure(inner),
            Self::Sum(parts) => parts.iter().map(measure).fold(0, u128::saturating_add),
            Self::Difference(pair) if counts_tokens => measure(&pair[0]),
            Self::Difference(pair) => measure(&pair[0]).saturating_add(measure(&pair[1])),
        }
    }

    /// It has at least so many tokens of every colour of its sort.
    fn least_of_each(&self) -> u128 {
        match self {
            Self::One(_) | Self::Difference(_) => 0,
            Self::Each(_) => 1,
            Self::Tuples(parts) => {
                parts.iter().map(Self::least_of_each).fold(1, u128::saturating_mul)
            }
            Self::Times(times, inner) => inner.least_of_each().saturating_mul((*times).into()),
            Self::Sum(parts) => parts.iter().map(Self::least_of_each).fold(0, u128::saturating_add),
        }
    }

    /// The parts of its colour, if it is plainly one token.
    pub(crate) fn single(&self) -> Option<Vec<Term>> {
        match self {
            Self::One(term) => Some(vec![term.clone()]),
            Self::Tuples(parts) => {
                Some(parts.iter().map(Self::single).collect::<Option<Vec<_>>>()?.concat())
            }
            _ => None,
        }
    }
}

impl Domain {
    pub(crate) fn write(&self, value: i64, text: &mut String) {
        match usize::try_from(value).ok().and_then(|at| self.names.get(at)) {
            Some(name) => *text += name,
            None => *text += itoa::Buffer::new().format(value),
        }
    }
}
