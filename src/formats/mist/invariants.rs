//! Looks for rules that break what `invariants` claims. MIST trusts these claims, so a false one
//! explains why its verdict differs. No verdict here ever rests on them.

use rustc_hash::FxHashMap;

use super::rule::Constraint;
use crate::base::text::quoted;
use crate::formats::builder::Builder;
use crate::net::{PlaceId, Transition, Weights};

/// How many arcs may be looked at, which keeps reading linear.
const BUDGET: usize = 2_000_000;

pub(super) fn warn_of_false(builder: &mut Builder, invariants: &[Vec<Constraint>]) {
    let size = |t: &Transition| 1 + t.consume.len() + t.produce.len();
    let arcs: usize = builder.net().transitions.iter().map(size).sum();
    for invariant in invariants.iter().take(BUDGET / arcs.max(1)) {
        let weights: FxHashMap<PlaceId, i128> =
            invariant.iter().map(|entry| (entry.place, entry.allowed.min.into())).collect();
        let sum = |arcs: &Weights| -> i128 {
            arcs.iter()
                .map(|(place, count)| weights.get(place).unwrap_or(&0) * i128::from(*count))
                .fold(0, i128::saturating_add)
        };
        let mut plain = builder.net().transitions.iter().filter(|t| t.transfers.is_empty());
        if let Some(rule) = plain.find(|t| sum(&t.consume) != sum(&t.produce)) {
            let message = format!(
                "{} changes this sum; invariants are not used here, but MIST trusts them",
                quoted(&rule.name)
            );
            let span = invariant[0].span.to(invariant[invariant.len() - 1].span);
            builder.diagnostics.warn(span, message);
        }
    }
}
