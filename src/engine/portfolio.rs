//! Which methods run, in what order, and with what share of the cores.

use std::sync::Arc;
use std::time::Instant;

use super::coverability::{backward, counters};
use super::equation::split::{Split, split};
use super::equation::{branch, refine};
use super::explicit::net::{exhaustive, walk};
use super::incremental::reuse;
use super::job::{Method, Question, Worker};
use super::reduce::{Reductions, reduce, reversed, sign};
use super::{Strategy, directed, trace};
use crate::base::Stop;
use crate::evidence::Preprocessed;
use crate::net::{Formula, Problem};

/// The work, in nanoseconds, that goes into invariants before the provers start, and after.
const EARLY_REFINING: u64 = 15_000_000;
const LATE_REFINING: u64 = 1_500_000_000;

/// A method that is yet to get its input: its name, its share of the cores, and its delay in turns.
struct Slot(&'static str, f64, f64);

/// Does the cheap things, and then starts the searches.
pub(super) fn begin(worker: &Worker) -> Result<(), Stop> {
    let preprocessed = timed(worker, "pruning", || prune(worker))?;
    worker.findings().preprocessed = Some(Arc::clone(&preprocessed));
    settle_at_sight(worker, &preprocessed)?;
    let Question { options, hints, .. } = worker.question;
    if let Some(hint_set) = &hints.earlier {
        timed(worker, "reuse", || reuse::after_edit(worker, &preprocessed, hint_set))?;
    }
    let (name, settings) = match options.strategy {
        Strategy::Backward => return backward::search(worker, &preprocessed, false),
        Strategy::Greedy => ("greedy search", directed::GREEDY),
        Strategy::Dijkstra => ("Dijkstra", directed::DIJKSTRA),
        Strategy::AStar => ("A*", directed::A_STAR),
        Strategy::Auto => {
            // A* has a head start: on a small net it ends alone, with a shortest trace.
            let delay = 1.0 + preprocessed.problem().system.size() as f64 / 20_000.0;
            worker.start(1.0, 0.9, Method::new("another property's trace", reuse::shared_traces));
            Slot("reductions", 2.0 / guidance(&preprocessed), delay).start(
                worker,
                &preprocessed,
                second_stage,
            );
            ("A*", directed::A_STAR)
        }
    };
    let split = Arc::new(timed(worker, "state equation", || split(worker, &preprocessed))?);
    let settings = settings.guided_by(options.distance);
    Slot(name, 1.0, 0.0)
        .search(worker, &split, move |w, split| directed::complete(w, split, settings, &[]));
    if options.strategy == Strategy::Auto {
        Slot("restarts", guidance(&preprocessed).sqrt(), 1.0).search(
            worker,
            &split,
            directed::restarting,
        );
        Slot("restarts from the target", guidance(&preprocessed).sqrt(), 4.0).start(
            worker,
            &preprocessed,
            from_the_target,
        );
        if let Some(candidate) = hints.earlier.as_ref().and_then(|hint_set| hint_set.traces.first())
        {
            let rules = reuse::rules_of(preprocessed.problem(), candidate);
            Slot("search from the old trace", 2.0, 0.5).search(worker, &split, move |w, split| {
                directed::complete(w, split, directed::GREEDY, &rules)
            });
        }
    }
    Ok(())
}

/// Makes the problem smaller, and starts the methods that gain most from that.
fn second_stage(worker: &Worker, first: &Arc<Preprocessed>) -> Result<(), Stop> {
    let share = 1.0 / guidance(first);
    let preprocessed = reduced(worker, first)?;
    Slot("random walks", share, 0.0)
        .start(worker, &preprocessed, |w, preprocessed| walk::wander(w, preprocessed.problem()));
    let (refined, is_complete) = refine::refine(worker, &preprocessed, EARLY_REFINING)?;
    let preprocessed = if Arc::ptr_eq(&refined, &preprocessed) {
        preprocessed
    } else {
        reduced(worker, &refined)?
    };
    let size = |preprocessed: &Preprocessed| {
        preprocessed.problem().system.size() + preprocessed.problem().target.atoms().len()
    };
    if 10 * size(&preprocessed) < 7 * size(first) {
        worker.favour_smaller_problem();
        Slot("state equation", 1.0, 0.0).start(worker, &preprocessed, guided_searches);
    }
    if let Some(basis) =
        worker.question.hints.earlier.as_ref().and_then(|hint_set| hint_set.basis.clone())
    {
        Slot("old basis", 30.0, 0.0)
            .start(worker, &preprocessed, move |w, s| reuse::old_basis(w, s, &basis));
    }
    // With a rule that only adds tokens there is likely no end of markings, unless counts are capped.
    let Problem { system, target, .. } = preprocessed.problem();
    let is_endless = system
        .rules
        .iter()
        .any(|rule| rule.effect.iter().all(|arc| arc.1 > 0) && rule.transfers.is_empty());
    let is_upward_closed = target.atoms().iter().all(|atom| !atom.upper);
    let exhaustive_share = if is_endless { 0.5 } else { 2.0 };
    let counter_share = if is_endless && !is_upward_closed { 2.0 } else { 0.3 };
    Slot("case splits", share.sqrt(), 0.0).start(worker, &preprocessed, branch::prove);
    Slot("exhaustive search", exhaustive_share * share, 0.0).start(
        worker,
        &preprocessed,
        |w, s| exhaustive::search(w, s, true),
    );
    Slot("backward search with guesses", share, 0.0)
        .start(worker, &preprocessed, |w, s| backward::search(w, s, true));
    Slot("backward search", 0.5 * share, 0.0)
        .start(worker, &preprocessed, |w, s| backward::search(w, s, false));
    if system.places().any(|place| preprocessed.known().end(place.into(), true).is_none()) {
        Slot("counter abstraction", counter_share * share, 0.0).start(
            worker,
            &preprocessed,
            |w, s| counters::prove(w, s),
        );
    }
    if !is_complete {
        Slot("invariants", 0.7 * share, 0.0).start(worker, &preprocessed, late_refining);
    }
    Ok(())
}

fn guided_searches(worker: &Worker, preprocessed: &Arc<Preprocessed>) -> Result<(), Stop> {
    let split = Arc::new(split(worker, preprocessed)?);
    Slot("A*", 1.0, 0.0)
        .search(worker, &split, |w, split| directed::complete(w, split, directed::A_STAR, &[]));
    Slot("restarts", guidance(preprocessed).sqrt(), 1.0).search(
        worker,
        &split,
        directed::restarting,
    );
    Ok(())
}

pub(super) fn from_the_target(
    worker: &Worker,
    preprocessed: &Arc<Preprocessed>,
) -> Result<(), Stop> {
    let Some(problem) = reversed(preprocessed.problem()) else { return Ok(()) };
    let kinds = Reductions { constants: true, slice: false, agglomerate: false };
    let problem = reduce(&problem, kinds, worker.meter)?.unwrap_or(problem);
    let preprocessed = Arc::new(preprocessed.trusting_reduction(problem, worker.meter)?);
    directed::restarting(worker, &split(worker, &preprocessed)?)
}

fn late_refining(worker: &Worker, preprocessed: &Arc<Preprocessed>) -> Result<(), Stop> {
    let (refined, _) = refine::refine(worker, preprocessed, LATE_REFINING)?;
    if !Arc::ptr_eq(&refined, preprocessed) {
        Slot("case splits", 1.0, 0.0).start(worker, &reduced(worker, &refined)?, branch::prove);
    }
    Ok(())
}

/// How much the searches that the state equation guides are worth, against the other methods. For a
/// target that fixes most places it is nearly exact, and a blind method has little chance.
fn guidance(preprocessed: &Preprocessed) -> f64 {
    let Problem { system, target, .. } = preprocessed.problem();
    let Formula::And(parts) = target else { return 1.0 };
    let capped = parts.iter().filter(|part| matches!(part, Formula::Atom(atom) if atom.upper));
    if 10 * capped.count() > 9 * system.place_count() { 16.0 } else { 1.0 }
}

impl Slot {
    fn start(
        self,
        worker: &Worker,
        preprocessed: &Arc<Preprocessed>,
        method: impl FnOnce(&Worker, &Arc<Preprocessed>) -> Result<(), Stop> + Send + 'static,
    ) {
        let preprocessed = Arc::clone(preprocessed);
        worker.start(
            self.1,
            self.2,
            Method::new(self.0, move |worker| method(worker, &preprocessed)),
        );
    }

    fn search(
        self,
        worker: &Worker,
        split: &Arc<Split>,
        method: impl FnOnce(&Worker, &Split) -> Result<(), Stop> + Send + 'static,
    ) {
        let (keeps_costs, split) = (split.cases.preprocessed().keeps_costs(), Arc::clone(split));
        let method = Method::new(self.0, move |worker| method(worker, &split));
        worker.start(self.1, self.2, method.keeping_costs(keeps_costs));
    }
}

fn settle_at_sight(worker: &Worker, preprocessed: &Preprocessed) -> Result<(), Stop> {
    let problem = preprocessed.problem();
    if problem.is_target(&problem.system.initial) {
        worker.found(trace::witness(&worker.question, problem, Vec::new())?)?;
    }
    preprocessed.proof().map_or(Ok(()), |proof| worker.proved(proof))
}

fn reduced(worker: &Worker, preprocessed: &Arc<Preprocessed>) -> Result<Arc<Preprocessed>, Stop> {
    settle_at_sight(worker, preprocessed)?;
    reduced_by(worker, preprocessed, Reductions::ALL)
}

pub(super) fn reduced_by(
    worker: &Worker,
    preprocessed: &Arc<Preprocessed>,
    kinds: Reductions,
) -> Result<Arc<Preprocessed>, Stop> {
    match reduce(preprocessed.problem(), kinds, worker.meter)? {
        Some(smaller) => preprocessed.trusting_reduction(smaller, worker.meter).map(Arc::new),
        None => Ok(Arc::clone(preprocessed)),
    }
}

fn prune(worker: &Worker) -> Result<Arc<Preprocessed>, Stop> {
    let Question { net, target, .. } = worker.question;
    let preprocessed = Preprocessed::new(net, target, &sign::markable_places(net), worker.meter)?;
    let pruned = |kept: usize, all: usize| all.saturating_sub(kept) as f64 / all.max(1) as f64;
    let system = &preprocessed.problem().system;
    let stats = &mut worker.findings().stats;
    stats.places_pruned = pruned(system.place_count(), net.places.len());
    stats.transitions_pruned = pruned(system.rules.len(), net.transitions.len());
    Ok(Arc::new(preprocessed))
}

fn timed<T>(worker: &Worker, phase: &'static str, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    worker.findings().stats.phases.push((phase, start.elapsed()));
    result
}
