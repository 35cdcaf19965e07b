//! Proves that every run of a net stops, as a question of reachability.
//!
//! One more place counts the steps. If it cannot get far ahead of what the initial tokens allow
//! for, no run goes on for ever. The proof is then mostly an invariant: the steps so far and a
//! weighted sum of tokens never rise together, so that sum falls with each step.

use crate::check::attempt::Attempt;
use crate::engine::{Options, Reason};
use crate::net::{
    Comparison, Interval, MAX_TOKENS, Net, Place, PlaceId, PlaceOrigin, Predicate, Relation,
    Tokens, Transition, Weights,
};

/// The steps that a run may take for each initial token.
const STEPS_FOR_A_TOKEN: Tokens = 10_000;

/// Nothing if some run is too long. The sum is empty if the proof has another form.
pub(super) fn falling_sum(
    attempt: &mut Attempt,
    net: &Net,
    options: &Options,
) -> Result<Option<Vec<(PlaceId, i64)>>, Reason> {
    let mut counting = net.clone();
    let [steps, extra] = ["steps", "extra"].map(|name| counting.add_place(Place::new(name, 0)));
    for transition in &mut counting.transitions {
        let arcs = transition.produce.iter().copied().chain([(steps, 1)]);
        transition.produce = Weights::new(arcs.collect()).map_err(|_| Reason::Overflow)?;
    }
    let mut tokens: Tokens = 1;
    for place in net.place_ids() {
        let start = net.place(place).start();
        tokens = tokens.saturating_add(start.max.unwrap_or(start.min));
        if start.max.is_none() {
            counting.places[place.index()].initial = Interval::exactly(start.min);
            counting.add_transition(Transition::plain(
                "",
                Weights::default(),
                Weights::of([place, extra]),
            ));
        }
    }
    let too_long = Predicate::Compare(Comparison {
        terms: vec![(steps, 1), (extra, -(STEPS_FOR_A_TOKEN as i64))],
        relation: Relation::AtLeast,
        bound: tokens.saturating_mul(STEPS_FOR_A_TOKEN).min(MAX_TOKENS) as i64,
    });
    // What other questions have learnt is about another net.
    let shared = std::mem::take(&mut attempt.commons.hints);
    let outcome = super::reach(attempt, &counting, &too_long, options);
    attempt.commons.hints = shared;
    let Ok(proof) = outcome? else { return Ok(None) };
    let counts_steps = |terms: &[(PlaceOrigin, i64)]| {
        terms
            .iter()
            .find(|(place, _)| *place == PlaceOrigin::Place(steps))
            .map(|&(_, weight)| weight.signum())
    };
    let sums = proof
        .premises()
        .invariants
        .iter()
        .filter(|fact| fact.modulus.is_none() && proof.trusts().is_empty());
    let mut sums = sums.filter_map(|fact| {
        let sign = counts_steps(&fact.terms).filter(|&sign| sign > 0 || fact.equality)?;
        let own = fact.terms.iter().filter_map(|&(origin, weight)| match origin {
            PlaceOrigin::Place(place) if place < steps => Some((place, sign * weight)),
            _ => None,
        });
        Some(own.collect::<Vec<_>>()).filter(|terms| terms.iter().all(|&(_, weight)| weight > 0))
    });
    Ok(Some(sums.next().unwrap_or_default()))
}
