//! Whole numbers that depend on a transition's variables: indices, colours and guards.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::net::Relation;

/// A condition is 1 or 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Constant(i64),
    /// A position in a binding.
    Variable(usize),
    Sum(Vec<Term>),
    Product(Vec<Term>),
    /// Both are Euclid's, so a remainder is never negative.
    Quotient(Box<[Term; 2]>),
    Remainder(Box<[Term; 2]>),
    /// The entry of the table at this position.
    Lookup(Arc<[i64]>, Box<Term>),
    Compare(Relation, Box<[Term; 2]>),
    Not(Box<Term>),
    /// From the left, and only as far as needed.
    And(Vec<Term>),
    Or(Vec<Term>),
}

impl Term {
    pub(crate) fn compared(self, relation: Relation, right: Self) -> Self {
        Self::Compare(relation, [self, right].into())
    }

    /// So many steps on, round a ring of these values.
    pub(crate) fn shifted(self, steps: i64, ring: &RangeInclusive<i64>) -> Self {
        let (first, size) = (*ring.start(), ring.end() - ring.start() + 1);
        let position = Self::Sum(vec![self, Self::Constant(steps - first)]);
        Self::Sum(vec![
            Self::Remainder([position, Self::Constant(size)].into()),
            Self::Constant(first),
        ])
    }

    /// Nothing after an overflow or a division by zero.
    #[inline]
    pub(crate) fn value(&self, binding: &[i64]) -> Option<i64> {
        match self {
            Self::Constant(value) => Some(*value),
            Self::Variable(position) => Some(binding[*position]),
            _ => self.computed(binding),
        }
    }

    fn computed(&self, binding: &[i64]) -> Option<i64> {
        let value = |part: &Self| part.value(binding);
        match self {
            Self::Constant(_) | Self::Variable(_) => value(self),
            Self::Sum(parts) => {
                parts.iter().try_fold(0_i64, |sum, part| sum.checked_add(value(part)?))
            }
            Self::Product(parts) => {
                parts.iter().try_fold(1_i64, |all, part| all.checked_mul(value(part)?))
            }
            Self::Quotient(pair) => value(&pair[0])?.checked_div_euclid(value(&pair[1])?),
            Self::Remainder(pair) => value(&pair[0])?.checked_rem_euclid(value(&pair[1])?),
            Self::Lookup(table, at) => table.get(usize::try_from(value(at)?).ok()?).copied(),
            Self::Compare(relation, pair) => {
                Some(relation.holds(value(&pair[0])?.into(), value(&pair[1])?.into()).into())
            }
            Self::Not(inner) => Some((value(inner)? == 0).into()),
            Self::And(parts) => {
                parts.iter().map(value).find(|own| *own != Some(1)).unwrap_or(Some(1))
            }
            Self::Or(parts) => {
                parts.iter().map(value).find(|own| *own != Some(0)).unwrap_or(Some(0))
            }
        }
    }

    /// At least the values that it takes while each variable is in its range.
    pub(crate) fn hull(&self, ranges: &[RangeInclusive<i64>]) -> RangeInclusive<i64> {
        let hull = |part: &Self| part.hull(ranges).into_inner();
        let reach = |part: &Self| hull(part).0.saturating_abs().max(hull(part).1.saturating_abs());
        let times = |(a, b): (i64, i64), (c, d): (i64, i64)| {
            let corners = [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| x.saturating_mul(y));
            (
                corners.into_iter().fold(i64::MAX, i64::min),
                corners.into_iter().fold(i64::MIN, i64::max),
            )
        };
        let (least, most) = match self {
            Self::Constant(value) => (*value, *value),
            Self::Variable(position) => ranges[*position].clone().into_inner(),
            Self::Sum(parts) => parts.iter().map(hull).fold((0_i64, 0_i64), |all, own| {
                (all.0.saturating_add(own.0), all.1.saturating_add(own.1))
            }),
            Self::Product(parts) => parts.iter().map(hull).fold((1, 1), times),
            Self::Quotient(pair) => times((-1, 1), hull(&pair[0])),
            Self::Remainder(pair) => (0, reach(&pair[1])),
            Self::Lookup(table, _) => (0, table.iter().copied().fold(0, i64::max)),
            Self::Compare(..) | Self::Not(_) | Self::And(_) | Self::Or(_) => (0, 1),
        };
        least..=most
    }

    /// Sorted, each once.
    pub(crate) fn variables(&self) -> Vec<usize> {
        let (mut found, mut pending) = (Vec::new(), vec![self]);
        while let Some(term) = pending.pop() {
            match term {
                Self::Constant(_) => {}
                Self::Variable(position) => found.push(*position),
                Self::Sum(parts) | Self::Product(parts) | Self::And(parts) | Self::Or(parts) => {
                    pending.extend(parts)
                }
                Self::Quotient(pair) | Self::Remainder(pair) | Self::Compare(_, pair) => {
                    pending.extend(&**pair)
                }
                Self::Lookup(_, inner) | Self::Not(inner) => pending.push(inner),
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    pub(super) fn conjuncts(&self) -> Vec<Self> {
        match self {
            Self::And(parts) => parts.iter().flat_map(Self::conjuncts).collect(),
            _ => vec![self.clone()],
        }
    }
}
