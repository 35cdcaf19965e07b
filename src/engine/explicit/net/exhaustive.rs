//! Visits every marking, or with stubborn sets enough of them. It takes turns between the oldest
//! marking, which keeps it complete, and the newest, which finds deep targets.

use std::cell::RefCell;

use super::stubborn::Stubborn;
use super::walk::Walker;
use crate::base::Stop;
use crate::engine::job::Worker;
use crate::engine::trace;
use crate::evidence::{Exploration, Preprocessed};
use crate::net::{Counts, EnabledIndex, Key, MarkingId, MarkingStore, RuleId, Tokens, View};

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Waiting,
    Expanded,
    /// Expanded by a stubborn set.
    Reduced,
}

pub(crate) fn search(
    worker: &Worker,
    preprocessed: &Preprocessed,
    with_stubborn_sets: bool,
) -> Result<(), Stop> {
    let (problem, meter) = (preprocessed.problem(), worker.meter);
    let system = &problem.system;
    let index = EnabledIndex::new(system);
    let mut stubborn = Stubborn::new(problem, meter)?.filter(|_| with_stubborn_sets);
    let (mut store, mut key) =
        (MarkingStore::packed_to(&bounds(worker, preprocessed)?), Key::default());
    let (root, _) = store.insert(&system.initial_counts(), &mut key);
    let mut parents = vec![(root, RuleId::from_index(0))];
    let mut states = vec![State::Waiting];
    let (mut view, mut enabled, mut next) = (View::initial(system), Vec::new(), Counts::new());
    let (mut oldest, mut newest) = (0, vec![root]);
    let target_work = problem.target.atoms().len().min(200) * 3;
    // A moving average of how often a stubborn set leaves a rule out.
    let mut success = 1.0;
    let mut overflowed = false;
    for turn in 0_usize.. {
        oldest += states[oldest..].iter().take_while(|&&state| state != State::Waiting).count();
        if oldest == states.len() {
            break;
        }
        if turn % 2048 == 2047 {
            // Where most markings found are expanded already, few are left to find.
            worker.set_closing(
                2 * turn > states.len() && 50 * (states.len() - turn) > turn.min(50_000),
            );
        }
        let mut stack = std::iter::from_fn(|| (turn % 4 != 0).then(|| newest.pop()).flatten());
        let id = stack.find(|id| states[id.index()] == State::Waiting);
        let (is_deep, id) =
            (id.is_some() || newest.is_empty(), id.unwrap_or(MarkingId::from_index(oldest)));
        view.load(|counts| store.read(id, counts));
        if problem.is_target(view.dense()) {
            let run = trace::run_to(system, &store, id, |id| parents[id.index()], meter)?;
            let run = trace::shortened(problem, run);
            return worker.found(trace::witness(&worker.question, problem, run)?);
        }
        meter.spend(target_work + index.collect(system, &view, &mut enabled))?;
        states[id.index()] = State::Expanded;
        let all = enabled.len();
        if let Some(stubborn) =
            stubborn.as_mut().filter(|_| all > 1 && (success > 0.1 || turn % 31 == 0))
        {
            meter.spend(stubborn.reduce(view.dense(), &mut enabled))?;
            success += 0.005 * (f64::from(enabled.len() < all) - success);
            if enabled.len() < all {
                states[id.index()] = State::Reduced;
            }
        }
        for &rule in &enabled {
            let fired = system.rule(rule).fire(&view, &mut next, &mut |next, _| {
                let (child, is_new) = store.insert(next, &mut key);
                if is_new {
                    parents.push((id, rule));
                    states.push(State::Waiting);
                    newest.extend(is_deep.then_some(child));
                    if parents.len() % 64 == 0 {
                        worker.count_markings(64);
                        worker.hold(store.memory() + 13 * parents.len())?;
                    }
                }
                meter.spend(60 + 4 * next.len())
            });
            overflowed |= fired == Err(Stop::Overflow);
            fired.or_else(|stop| if stop == Stop::Overflow { Ok(()) } else { Err(stop) })?;
        }
    }
    if overflowed {
        return Err(Stop::Overflow);
    }
    worker.set_closing(true);
    let stubborn = stubborn.filter(|_| states.contains(&State::Reduced)).map(RefCell::new);
    let reduce = |id: MarkingId, view: &View, enabled: &mut Vec<RuleId>| {
        let stubborn = stubborn.as_ref().filter(|_| states[id.index()] == State::Reduced);
        meter.spend(stubborn.map_or(0, |set| set.borrow_mut().reduce(view.dense(), enabled)))
    };
    let mut explored = Exploration::plain(preprocessed, &store);
    if stubborn.is_some() {
        explored.stubborn = Some(&reduce);
    }
    worker.proved(explored.prove_unreachable(meter)?)
}

/// Each place's proved bound, or else some room above the most that a short walk saw in it.
fn bounds(worker: &Worker, preprocessed: &Preprocessed) -> Result<Vec<Tokens>, Stop> {
    let system = &preprocessed.problem().system;
    let mut seen = system.initial.clone();
    Walker::new(worker, preprocessed.problem(), 2).sample(
        &system.initial_counts(),
        100_000,
        |marking| {
            marking.iter().for_each(|&(place, n)| seen[place.index()] = seen[place.index()].max(n));
        },
    )?;
    let bound = |(place, seen): (crate::net::PlaceId, Tokens)| {
        let known =
            preprocessed.known().end(place.into(), true).map(|most| most.min(1 << 50) as Tokens);
        known.unwrap_or(if seen <= 1 { 1 } else { 2 * seen })
    };
    Ok(system.places().zip(seen).map(bound).collect())
}
