//! Linear sums of places, as predicates of every syntax build them, with no overflow.

use rustc_hash::FxHashMap;

use super::diagnostics::{Diagnostics, Parsed};
use crate::base::Span;
use crate::net::{Comparison, MAX_TOKENS, PlaceId, Predicate, Relation};

/// Each number that enters is at most [`MAX_TOKENS`] in size, so no sum in a file can overflow.
#[derive(Debug, Default)]
pub(super) struct Linear {
    terms: Vec<(PlaceId, i128)>,
    constant: i128,
}

impl Linear {
    pub(super) fn place(place: PlaceId) -> Self {
        Self { terms: vec![(place, 1)], constant: 0 }
    }

    pub(super) fn number(constant: impl Into<i128>) -> Self {
        Self { terms: Vec::new(), constant: constant.into() }
    }

    pub(super) fn sum(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut sum = Self::default();
        parts.into_iter().for_each(|part| sum.add(part));
        sum
    }

    pub(super) fn has_places(&self) -> bool {
        !self.terms.is_empty()
    }

    pub(super) fn add(&mut self, other: Self) {
        self.terms.extend(other.terms);
        self.constant += other.constant;
    }

    pub(super) fn negated(mut self) -> Self {
        self.numbers().for_each(|number| *number = -*number);
        self
    }

    /// The product at `span`, in which at most one factor may have places.
    pub(super) fn product(factors: Vec<Self>, span: Span, log: &mut Diagnostics) -> Parsed<Self> {
        let (mut sums, numbers): (Vec<_>, Vec<_>) = factors.into_iter().partition(Self::has_places);
        if sums.len() > 1 {
            return Err(log.error(span, "a place can be multiplied only by a number"));
        }
        let mut times = |a: i128, b: i128| {
            let product = a.checked_mul(b).filter(|&product| fits(product));
            product.ok_or_else(|| log.too_large(span, "this product"))
        };
        let factor = numbers.iter().try_fold(1, |product, next| times(product, next.constant))?;
        let mut result = sums.pop().unwrap_or_else(|| Self::number(1));
        for number in result.numbers() {
            *number = times(*number, factor)?;
        }
        Ok(result)
    }

    /// The comparison at `span`, with each place once and on the left.
    pub(super) fn compare(
        mut self,
        mut relation: Relation,
        right: Self,
        span: Span,
        log: &mut Diagnostics,
    ) -> Parsed<Predicate> {
        self.add(right.negated());
        self.merge_terms();
        if self.terms.is_empty() {
            return Ok(Predicate::Constant(relation.holds(self.constant, 0)));
        }
        if !self.numbers().all(|number| fits(*number)) {
            return Err(log.too_large(span, "a sum in this comparison"));
        }
        if self.terms.iter().all(|term| term.1 < 0) {
            (self, relation) = (self.negated(), relation.mirrored());
        }
        let terms = self.terms.iter().map(|&(place, factor)| (place, factor as i64)).collect();
        Ok(Predicate::Compare(Comparison { terms, relation, bound: -self.constant as i64 }))
    }

    /// The sum at `span`, of which a bound is asked.
    pub(super) fn into_sum(mut self, span: Span, log: &mut Diagnostics) -> Parsed<crate::net::Sum> {
        self.merge_terms();
        if !self.numbers().all(|number| fits(*number)) {
            return Err(log.too_large(span, "a number in this sum"));
        }
        let terms = self.terms.iter().map(|&(place, factor)| (place, factor as i64)).collect();
        Ok(crate::net::Sum {
            terms: crate::net::collect_terms(terms),
            constant: self.constant as i64,
        })
    }

    /// Keeps the order of the text, in which a proof will name the places.
    fn merge_terms(&mut self) {
        if self.terms.len() > 1 {
            let mut sums = FxHashMap::<PlaceId, i128>::default();
            for &(place, factor) in &self.terms {
                *sums.entry(place).or_default() += factor;
            }
            for (place, factor) in &mut self.terms {
                *factor = sums.remove(place).unwrap_or(0);
            }
        }
        self.terms.retain(|term| term.1 != 0);
    }

    fn numbers(&mut self) -> impl Iterator<Item = &mut i128> {
        self.terms.iter_mut().map(|term| &mut term.1).chain([&mut self.constant])
    }
}

fn fits(number: i128) -> bool {
    number.unsigned_abs() <= MAX_TOKENS.into()
}
