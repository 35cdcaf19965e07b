//! Tries old evidence before any search.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Reason;
use super::hints::{Basis, Impasse, Localiser, Lore, Trail};
use super::job::{Question, Worker};
use super::reduce::slice;
use crate::base::Stop;
use crate::evidence::{Cuts, Scope, Witness};
use crate::net::{Counts, Origin, Problem, RuleId, Step};

/// A larger part of a net, even an unrelated one, may be what a check has spent its time on.
const NEGLIGIBLE_SIZE: usize = 2000;

/// Answers from what was known before an edit, if that still holds.
pub(super) fn after_edit(worker: &Worker, scope: &Scope, lore: &Lore) -> Result<(), Stop> {
    let Question { hints, options, .. } = worker.question;
    let slice = &|problem: &Problem| slice(problem.copied(worker.meter)?, worker.meter);
    let had_the_time = |old: &&Impasse| options.futile_after.is_some_and(|time| old.time >= time);
    if let Some(old) = hints.impasse.as_ref().filter(had_the_time)
        && old.subject.size() <= scope.problem().system.size() + NEGLIGIBLE_SIZE
        && old.subject.is_unchanged_in(scope, slice)?
    {
        let witness = lore.trails.first().map(|trail| follow(worker, trail)).transpose()?.flatten();
        if witness.is_some() || old.reason.is_some() {
            worker.give_up_again(old.reason.unwrap_or(Reason::Timeout));
            return witness.map_or(Err(Stop::Interrupted), |witness| worker.found_again(witness));
        }
    }
    let precedent = lore.precedent.as_ref();
    for trail in &lore.trails {
        if let Some(witness) = follow(worker, trail)? {
            let shortest = precedent.map(|old| old.prove_shortest(scope, slice, &witness));
            let shortest = shortest.unwrap_or(Ok(None)).unwrap_or(None);
            worker.found_again(shortest.unwrap_or(witness))?;
        }
    }
    let proof = precedent.map_or(Ok(None), |old| old.prove_unreachable(scope, slice))?;
    proof.map_or(Ok(()), |proof| worker.proved_again(proof))
}

/// Tries each marking on the traces that were found for other targets.
pub(super) fn shared_trails(worker: &Worker) -> Result<(), Stop> {
    for trail in &worker.question.hints.shared.trails {
        follow(worker, trail)?.map_or(Ok(()), |witness| worker.found(witness))?;
    }
    Ok(())
}

/// Checks an old backward-closed basis on this scope.
pub(super) fn old_basis(worker: &Worker, scope: &Scope, old: &Arc<Basis>) -> Result<(), Stop> {
    let (localiser, mut cuts) = (Localiser::new(scope.problem()), Cuts::new(scope));
    for cut in &old.cuts {
        worker.meter.spend(10 * scope.problem().system.rules.len())?;
        // A cut that no longer holds may not be needed.
        cuts.add(localiser.terms(cut)).ok();
    }
    let elements = old.elements.iter().map(|element| (localiser.terms(element), element.len()));
    let basis: Vec<Counts> =
        elements.filter(|(kept, all)| kept.len() == *all).map(|e| e.0).collect();
    match cuts.prove_closed(&basis, worker.meter) {
        Ok(proof) => {
            worker.findings().hints.own.basis = Some(Arc::clone(old));
            worker.proved_again(proof)
        }
        Err(Stop::Interrupted) => Err(Stop::Interrupted),
        Err(_) => Ok(()),
    }
}

/// The rules that an old trace stands for, whether or not they can fire.
pub(super) fn rules_of(problem: &Problem, trail: &Trail) -> Vec<RuleId> {
    const MOST_EXTRA_TOKENS: u64 = 10_000;
    let ids = problem.system.numbered_rules().map(|rule| rule.0);
    let rules: FxHashMap<Origin, RuleId> = problem.origins.iter().copied().zip(ids).collect();
    let tokens = trail.extra.iter().flat_map(|&(place, count)| {
        (0..count.min(MOST_EXTRA_TOKENS)).map(move |_| Origin::Token(place))
    });
    let steps = trail.steps.iter().map(|step| Origin::Transition(step.transition));
    tokens
        .chain([Origin::Start])
        .chain(steps)
        .filter_map(|origin| rules.get(&origin).copied())
        .collect()
}

/// Fires those steps of `trail` that are enabled, up to the first target.
fn follow(worker: &Worker, trail: &Trail) -> Result<Option<Witness>, Stop> {
    let Question { net, target, .. } = worker.question;
    let mut initial = net.least_initial();
    for &(place, extra) in &trail.extra {
        let start = net.place(place).start();
        initial[place.index()] =
            (start.min + extra).min(start.max.unwrap_or(crate::net::MAX_TOKENS));
    }
    let (mut marking, mut steps) = (initial.clone(), Vec::<Step>::new());
    let work = 200 + 10 * target.size(net);
    for step in &trail.steps {
        worker.meter.spend(work)?;
        if target.holds(net, &marking) {
            break;
        }
        steps.extend(net.fire(step, &mut marking).is_ok().then(|| step.clone()));
    }
    Ok(target.holds(net, &marking).then(|| Witness::replay(net, target, initial, steps)).flatten())
}
