//! Sums that no step raises, found with no linear program. On a large net one program for each
//! place, or one pivot for each term, takes too long.

use std::sync::Arc;

use crate::base::Stop;
use crate::engine::job::Worker;
use crate::evidence::{Cases, Context, Exclusion, Preprocessed, Tree};
use crate::net::{Adjacency, Atom, PlaceId, Terms, weighted_sum};

/// Starts from the places that the target needs marked. While some rule raises their sum, it adds
/// that input of the rule which most rules take from: the state that the others synchronise on.
pub(crate) fn grow_from_target(
    worker: &Worker,
    preprocessed: &Arc<Preprocessed>,
) -> Result<(), Stop> {
    let (system, mut context) = (&preprocessed.problem().system, Context::new(preprocessed));
    _ = context.propagate();
    let is_needed = |place: &PlaceId| context.ranges().end((*place).into(), false) > Some(0);
    let mut members: Vec<_> = system.places().filter(is_needed).collect();
    if members.is_empty() {
        return Ok(());
    }
    let (adjacency, mut weights) =
        (Adjacency::new(system, worker.meter)?, vec![0; system.place_count()]);
    members.iter().for_each(|place| weights[place.index()] = 1);
    let mut pending = members.clone();
    while let Some(place) = pending.pop() {
        for &id in &adjacency.of(place).raising {
            let effect = &system.rule(id).effect;
            worker.meter.spend(20 + 5 * effect.len())?;
            while weighted_sum(effect, &weights) > 0 {
                let inputs = effect.iter().filter(|arc| arc.1 < 0 && weights[arc.0.index()] == 0);
                let hub =
                    inputs.map(|arc| arc.0).max_by_key(|&own| adjacency.of(own).lowering.len());
                let Some(hub) = hub else { return Ok(()) };
                weights[hub.index()] = 1;
                members.push(hub);
                pending.push(hub);
            }
        }
    }
    let multipliers = members.into_iter().map(|place| (place.into(), 1)).collect();
    if !context.is_refuted_by(&multipliers) {
        return Ok(());
    }
    worker.findings().hints.own.add_certificate(preprocessed.problem(), &multipliers);
    let cases = Cases::check(context, &Tree::Farkas(multipliers), worker.meter)?;
    worker.proved(cases.proof().ok_or(Stop::Rejected)?)
}

/// The problem with the bounds that follow from a basis of its invariants, if about `work`
/// nanoseconds find some.
pub(crate) fn bounded_by_invariants(
    worker: &Worker,
    preprocessed: &Preprocessed,
    work: u64,
) -> Result<Option<Arc<Preprocessed>>, Stop> {
    let system = &preprocessed.problem().system;
    let sums = match worker.meter.within(work, |meter| system.invariants(meter)) {
        Err(Stop::Overflow) => None,
        sums => sums?,
    };
    let (mut known, mut exclusions) = (preprocessed.known().clone(), Vec::new());
    let is_positive = |terms: &Terms| terms.iter().all(|term| term.1 > 0);
    let most = (work / (20 * system.size() as u64 + 1)) as usize;
    for terms in sums.into_iter().flatten().filter(is_positive).take(most) {
        let total = weighted_sum(&terms, &system.initial);
        let beyond = |&(place, weight): &(PlaceId, i64)| {
            Atom::at_least(place.into(), total / i128::from(weight) + 1)
        };
        let is_news = |atom: &Atom| known.end(atom.form, true).is_none_or(|end| end >= atom.bound);
        let Some(atom) = terms.iter().map(beyond).find(is_news) else { continue };
        let multipliers = terms.into_iter().map(|(place, weight)| (place.into(), weight)).collect();
        let exclusion = Exclusion { atom, multipliers };
        worker.meter.spend(10 * system.size())?;
        exclusions.extend(
            exclusion.apply(preprocessed.problem(), &mut known).is_ok().then_some(exclusion),
        );
    }
    (!exclusions.is_empty())
        .then(|| preprocessed.refined(&exclusions, worker.meter).map(Arc::new))
        .transpose()
}
