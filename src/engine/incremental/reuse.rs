//! Tries old evidence before any search.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::hints::{Basis, CachedUnknown, CandidateTrace, HintSet, Localiser};
use crate::base::Stop;
use crate::engine::Reason;
use crate::engine::job::{Question, Worker};
use crate::engine::reduce::slice;
use crate::evidence::{Cuts, Preprocessed, Witness};
use crate::net::{Counts, Origin, Problem, RuleId, Step};

/// A larger part of a net, even an unrelated one, may be what a check has spent its time on.
const NEGLIGIBLE_SIZE: usize = 2000;

/// Answers from what was known before an edit, if that still holds.
pub(crate) fn after_edit(
    worker: &Worker,
    preprocessed: &Preprocessed,
    hint_set: &HintSet,
) -> Result<(), Stop> {
    let Question { hints, options, .. } = worker.question;
    let slice = &|problem: &Problem| slice(problem.copied(worker.meter)?, worker.meter);
    let had_the_time =
        |old: &&CachedUnknown| options.futile_after.is_some_and(|time| old.time >= time);
    if let Some(old) = hints.cached_unknown.as_ref().filter(had_the_time)
        && old.earlier.size() <= preprocessed.problem().system.size() + NEGLIGIBLE_SIZE
        && old.earlier.is_unchanged_in(preprocessed, slice)?
    {
        let witness = hint_set
            .traces
            .first()
            .map(|candidate| follow(worker, candidate))
            .transpose()?
            .flatten();
        if witness.is_some() || old.reason.is_some() {
            worker.give_up_again(old.reason.unwrap_or(Reason::Timeout));
            return witness.map_or(Err(Stop::Interrupted), |witness| worker.found_again(witness));
        }
    }
    let cached_verdict = hint_set.cached_verdict.as_ref();
    for candidate in &hint_set.traces {
        if let Some(witness) = follow(worker, candidate)? {
            let shortest =
                cached_verdict.map(|old| old.prove_shortest(preprocessed, slice, &witness));
            let shortest = shortest.unwrap_or(Ok(None)).unwrap_or(None);
            worker.found_again(shortest.unwrap_or(witness))?;
        }
    }
    let proof =
        cached_verdict.map_or(Ok(None), |old| old.prove_unreachable(preprocessed, slice))?;
    proof.map_or(Ok(()), |proof| worker.proved_again(proof))
}

/// Tries each marking on the traces that were found for other targets.
pub(crate) fn shared_traces(worker: &Worker) -> Result<(), Stop> {
    for candidate in &worker.question.hints.shared.traces {
        follow(worker, candidate)?.map_or(Ok(()), |witness| worker.found(witness))?;
    }
    Ok(())
}

/// Checks an old backward-closed basis on this preprocessed problem.
pub(crate) fn old_basis(
    worker: &Worker,
    preprocessed: &Preprocessed,
    old: &Arc<Basis>,
) -> Result<(), Stop> {
    let (localiser, mut cuts) = (Localiser::new(preprocessed.problem()), Cuts::new(preprocessed));
    for cut in &old.cuts {
        worker.meter.spend(10 * preprocessed.problem().system.rules.len())?;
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
pub(crate) fn rules_of(problem: &Problem, candidate: &CandidateTrace) -> Vec<RuleId> {
    const MOST_EXTRA_TOKENS: u64 = 10_000;
    let ids = problem.system.numbered_rules().map(|rule| rule.0);
    let rules: FxHashMap<Origin, RuleId> = problem.origins.iter().copied().zip(ids).collect();
    let tokens = candidate.extra.iter().flat_map(|&(place, count)| {
        (0..count.min(MOST_EXTRA_TOKENS)).map(move |_| Origin::Token(place))
    });
    let steps = candidate.steps.iter().map(|step| Origin::Transition(step.transition));
    tokens
        .chain([Origin::Start])
        .chain(steps)
        .filter_map(|origin| rules.get(&origin).copied())
        .collect()
}

/// Fires those steps of `candidate` that are enabled, up to the first target.
fn follow(worker: &Worker, candidate: &CandidateTrace) -> Result<Option<Witness>, Stop> {
    let Question { net, target, .. } = worker.question;
    let mut initial = net.least_initial();
    for &(place, extra) in &candidate.extra {
        let start = net.place(place).start();
        initial[place.index()] =
            (start.min + extra).min(start.max.unwrap_or(crate::net::MAX_TOKENS));
    }
    let (mut marking, mut steps) = (initial.clone(), Vec::<Step>::new());
    let work = 200 + 10 * target.size(net);
    for step in &candidate.steps {
        worker.meter.spend(work)?;
        if target.holds(net, &marking) {
            break;
        }
        steps.extend(net.fire(step, &mut marking).is_ok().then(|| step.clone()));
    }
    Ok(target.holds(net, &marking).then(|| Witness::replay(net, target, initial, steps)).flatten())
}
