//! Explores the counter abstraction, with ever higher caps. It needs no monotonicity, so it can
//! show that any number of threads is free of deadlock.

use crate::base::Stop;
use crate::engine::job::Worker;
use crate::evidence::{Preprocessed, prove_by_counters};
use crate::net::{Caps, Counts, EnabledIndex, Key, MarkingId, MarkingStore, Tokens, View};

const LARGEST_MARGIN: Tokens = 64;

pub(crate) fn prove(worker: &Worker, preprocessed: &Preprocessed) -> Result<(), Stop> {
    let mut margin = 0;
    while margin <= LARGEST_MARGIN {
        let Some(caps) =
            Caps::new(&preprocessed.problem().system, least_caps(preprocessed), margin)
        else {
            break;
        };
        match explore(worker, preprocessed, &caps) {
            Ok(Some(markings)) => {
                return worker.proved(prove_by_counters(
                    preprocessed,
                    &caps,
                    &markings,
                    worker.meter,
                )?);
            }
            Ok(None) => margin = (2 * margin).max(1),
            Err(Stop::Overflow) => break,
            Err(stop) => return Err(stop),
        }
    }
    Ok(())
}

/// High enough to tell the target's counts apart, and to keep exact the places that start marked
/// and may be bounded: a cap on a lock would let it be taken any number of times.
fn least_caps(preprocessed: &Preprocessed) -> Vec<Tokens> {
    let problem = preprocessed.problem();
    let clamp = |count: i128| count.clamp(0, 1 << 32) as Tokens;
    let mut caps: Vec<Tokens> = problem.system.initial.iter().map(|&count| count + 1).collect();
    for (cap, place) in caps.iter_mut().zip(problem.system.places()) {
        *cap = preprocessed.known().end(place.into(), true).map_or(*cap, |most| clamp(most + 1));
    }
    for atom in problem.target.atoms() {
        for (place, _) in problem.forms.get(atom.form).terms() {
            let cap = &mut caps[place.index()];
            *cap = clamp(atom.bound.abs() + i128::from(atom.upper)).max(*cap);
        }
    }
    caps
}

/// All capped markings, unless one of them may be a target.
fn explore(
    worker: &Worker,
    preprocessed: &Preprocessed,
    caps: &Caps,
) -> Result<Option<MarkingStore>, Stop> {
    let problem = preprocessed.problem();
    let system = &problem.system;
    let index = EnabledIndex::new(system);
    let (mut store, mut key, mut start) = (MarkingStore::default(), Key::default(), Counts::new());
    caps.apply(&system.initial_counts(), &mut start);
    store.insert(&start, &mut key);
    let (mut view, mut concrete) = (View::initial(system), View::initial(system));
    let (mut enabled, mut next) = (Vec::new(), 0);
    while next < store.len() {
        view.load(|counts| store.read(MarkingId::from_index(next), counts));
        next += 1;
        if caps.may_be_target(problem, view.dense()) {
            return Ok(None);
        }
        worker.count_markings(1);
        worker.meter.spend(index.collect(system, &view, &mut enabled))?;
        for &rule in &enabled {
            caps.successors(system.rule(rule), &view, &mut concrete, &mut |marking| {
                store.insert(marking, &mut key);
                worker.hold(store.memory())?;
                worker.meter.spend(150 + 8 * marking.len())
            })?;
        }
    }
    Ok(Some(store))
}
