//! Turns a run of a problem's rules into a trace of the user's net.

use rustc_hash::FxHashMap;

use super::job::Question;
use crate::base::{Meter, Stop};
use crate::evidence::Witness;
use crate::net::{
    Choice, Counts, Game, MarkingId, MarkingStore, Net, Origin, PlaceOrigin, Predicate, Problem,
    Repeated, RuleId, Step, System, Tokens, View,
};

#[derive(Clone, Debug)]
pub(super) struct Firing {
    pub(super) rule: RuleId,
    pub(super) choices: Vec<Choice>,
}

impl Firing {
    /// Fires `rule` in `view`, to the first successor that `accept` takes, if there is one.
    pub(super) fn take(
        system: &System,
        rule: RuleId,
        view: &mut View,
        meter: &Meter,
        mut accept: impl FnMut(&Counts) -> bool,
    ) -> Result<Option<Self>, Stop> {
        if !system.rule(rule).is_enabled(view.dense()) {
            return Ok(None);
        }
        let (mut next, mut taken) = (Counts::with_capacity(view.counts().len() + 4), None);
        let fired = system.rule(rule).fire(view, &mut next, &mut |next, choices| {
            meter.spend(40 + 4 * next.len())?;
            taken = accept(next).then(|| Self { rule, choices: choices.to_vec() });
            // An error is the way to end the enumeration.
            if taken.is_some() { Err(Stop::Interrupted) } else { Ok(()) }
        });
        if taken.is_none() {
            return fired.map(|()| None);
        }
        view.load(|counts| *counts = next);
        Ok(taken)
    }
}

/// The run from the first marking of `store` to `end`, given each marking's parent and rule.
pub(super) fn run_to(
    system: &System,
    store: &MarkingStore,
    end: MarkingId,
    parent: impl Fn(MarkingId) -> (MarkingId, RuleId),
    meter: &Meter,
) -> Result<Vec<Firing>, Stop> {
    let backward = std::iter::successors(Some(end), |&id| Some(parent(id).0));
    let path: Vec<MarkingId> = backward.take_while(|id| id.index() != 0).collect();
    let (mut view, mut goal) = (View::initial(system), Counts::new());
    let step = |id: MarkingId| {
        goal.clear();
        store.read(id, &mut goal);
        Firing::take(system, parent(id).1, &mut view, meter, |next| *next == goal)?
            .ok_or(Stop::Rejected)
    };
    path.into_iter().rev().map(step).collect()
}

/// Cuts out of a run to a target its loops, and the steps that the target does not need.
pub(super) fn shortened(problem: &Problem, run: Vec<Firing>) -> Vec<Firing> {
    let system = &problem.system;
    let rule = |firing: &Firing| system.rule(firing.rule);
    if run.iter().any(|firing| !rule(firing).transfers.is_empty()) {
        return run;
    }
    // The hash is linear, so it follows the effects. A collision would only fail the replay.
    let mut random = fastrand::Rng::with_seed(0);
    let keys: Vec<u128> = system.places().map(|_| random.u128(..)).collect();
    let mut seen: FxHashMap<u128, usize> = [(0, 0)].into_iter().collect();
    let (mut kept, mut hash): (Vec<(Firing, u128)>, u128) = (Vec::new(), 0);
    let mut marking: Vec<i64> = system.initial.iter().map(|&count| count as i64).collect();
    for firing in run {
        for &(place, change) in &rule(&firing).effect {
            hash = hash.wrapping_add(keys[place.index()].wrapping_mul(change as u128));
            marking[place.index()] += change;
        }
        let length = *seen.entry(hash).or_insert(kept.len() + 1);
        kept.push((firing, hash));
        for (_, gone) in kept.drain(length..).filter(|entry| entry.1 != hash) {
            seen.remove(&gone);
        }
    }
    let mut is_watched = vec![false; system.place_count()];
    let watched =
        problem.target.atoms().into_iter().flat_map(|a| problem.forms.get(a.form).terms());
    let limited = kept.iter().flat_map(|entry| &rule(&entry.0).upper_guards).map(|limit| limit.0);
    watched.map(|term| term.0).chain(limited).for_each(|place| is_watched[place.index()] = true);
    // Going backward, `demand` is what the later steps that are kept need.
    let mut demand = vec![0_i64; system.place_count()];
    let mut is_needed = |firing: &Firing| {
        let (lower_guards, effect) = (&rule(firing).lower_guards, &rule(firing).effect);
        effect.iter().for_each(|&(place, change)| marking[place.index()] -= change);
        let matters = |at: usize| is_watched[at] || demand[at] > marking[at];
        let is_needed = effect.iter().any(|arc| matters(arc.0.index()));
        if is_needed {
            for &(place, change) in effect {
                demand[place.index()] = (demand[place.index()] - change).max(0);
            }
            for &(place, least) in lower_guards {
                demand[place.index()] = demand[place.index()].max(least as i64);
            }
        }
        is_needed
    };
    let backward = kept.into_iter().rev().map(|entry| entry.0).filter(|firing| is_needed(firing));
    let mut run: Vec<Firing> = backward.collect();
    run.reverse();
    run
}

/// Has the evidence layer replay `run` on the net as written.
pub(super) fn witness(
    question: &Question,
    problem: &Problem,
    mut run: Vec<Firing>,
) -> Result<Witness, Stop> {
    if problem.is_reversed {
        run.reverse();
    }
    repeating_witness(question, problem, vec![Repeated::once(run)])
}

/// The same for a run that goes forward, in blocks.
pub(super) fn repeating_witness(
    question: &Question,
    problem: &Problem,
    run: Vec<Repeated<Firing>>,
) -> Result<Witness, Stop> {
    let mut initial = question.net.least_initial();
    let (mut blocks, mut pending) = (Vec::new(), Vec::new());
    for Repeated { steps: firings, times } in run {
        let mut steps = Vec::new();
        for Firing { rule, mut choices } in firings {
            for choice in &mut choices {
                if let PlaceOrigin::Place(place) = problem.places[choice.from.index()] {
                    choice.from = place;
                }
            }
            pending.push(problem.origins[rule.index()]);
            while let Some(origin) = pending.pop() {
                match origin {
                    Origin::Transition(transition) => {
                        steps.push(Step { transition, choices: std::mem::take(&mut choices) });
                    }
                    Origin::Token(place) => initial[place.index()] += times,
                    Origin::Start => {}
                    Origin::Sequence(index) => {
                        pending.extend(problem.sequences[index].iter().rev())
                    }
                }
            }
        }
        blocks.extend((!steps.is_empty()).then_some(Repeated { steps, times }));
    }
    if problem.stops_early {
        let early = Witness::replay_blocks(
            question.net,
            &Predicate::Constant(true),
            initial.clone(),
            blocks.clone(),
        );
        let rest = last_steps(question.net, early.ok_or(Stop::Rejected)?.last())?;
        match blocks.last_mut().filter(|last| last.times == 1) {
            Some(last) => last.steps.extend(rest),
            None => blocks.push(Repeated::once(rest)),
        }
    }
    let witness = Witness::replay_blocks(question.net, question.target, initial, blocks);
    Ok(with_fewer_tokens(question, witness.ok_or(Stop::Rejected)?))
}

/// Fires whatever is enabled, until nothing is.
fn last_steps(net: &Net, marking: &[Tokens]) -> Result<Vec<Step>, Stop> {
    const MOST_STEPS: usize = 1 << 20;
    let (system, transitions) = System::with_all_steps(net, &Meter::unlimited())?;
    let (mut game, mut steps) = (Game::new(&system), Vec::new());
    game.start(marking);
    while let Some(&rule) = game.enabled().last() {
        game.fire(rule).filter(|_| steps.len() < MOST_STEPS).ok_or(Stop::Overflow)?;
        steps.push(transitions[rule.index()].into());
    }
    Ok(steps)
}

/// Starts with fewer extra tokens, where the same steps still reach a target.
fn with_fewer_tokens(question: &Question, mut witness: Witness) -> Witness {
    const MOST_STEPS_REPLAYED: usize = 50_000;
    let mut replays =
        MOST_STEPS_REPLAYED / (1 + witness.written_steps().count() + question.net.places.len());
    for (index, place) in question.net.places.iter().enumerate() {
        let mut least = place.initial.min;
        while least < witness.initial()[index] && replays > 0 {
            replays -= 1;
            let mut initial = witness.initial().clone();
            let tried = least.midpoint(initial[index]);
            initial[index] = tried;
            match Witness::replay_blocks(
                question.net,
                question.target,
                initial,
                witness.blocks().to_vec(),
            ) {
                Some(cheaper) => witness = cheaper,
                None => least = tried + 1,
            }
        }
    }
    witness
}
