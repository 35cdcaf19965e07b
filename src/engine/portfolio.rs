//! Which methods run, in what order, and with what share of the cores.

use std::sync::Arc;
use std::time::Instant;

use super::explore::{exhaustive, walk};
use super::job::{Member, Question, Worker};
use super::prove::{backward, branch, counters, refine};
use super::reduce::{Reductions, reduce};
use super::split::split;
use super::{Strategy, reuse, search, sign, trace};
use crate::evidence::Scope;
use crate::meter::Stop;

/// The work, in nanoseconds, that goes into invariants before the provers start.
const REFINING_WORK: u64 = 40_000_000;

/// Does the cheap things, and then starts the searches.
pub(super) fn begin(worker: &Worker) -> Result<(), Stop> {
    let scope = timed(worker, "pruning", || prune(worker))?;
    worker.findings().scope = Some(Arc::clone(&scope));
    settle_at_sight(worker, &scope)?;
    let Question { options, hints, .. } = worker.question;
    if let Some(lore) = &hints.earlier {
        timed(worker, "reuse", || reuse::after_edit(worker, &scope, lore))?;
    }
    let (name, settings) = match options.strategy {
        Strategy::Backward => return backward::search(worker, &scope, false),
        Strategy::Greedy => ("greedy search", search::GREEDY),
        Strategy::Dijkstra => ("Dijkstra", search::DIJKSTRA),
        Strategy::AStar => ("A*", search::A_STAR),
        Strategy::Auto => {
            // A* has a head start: on a small net it ends alone, with a shortest trace.
            worker.start(1.0, 0.9, Member::new("another property's trace", reuse::shared_trails));
            start(worker, "reductions", 2.0, 1.0, &scope, second_stage);
            ("A*", search::A_STAR)
        }
    };
    let split = Arc::new(timed(worker, "state equation", || split(worker, &scope))?);
    let settings = settings.guided_by(options.distance);
    start(worker, name, 1.0, 0.0, &split, move |w, split| {
        search::complete(w, split, settings, &[])
    });
    if options.strategy == Strategy::Auto {
        start(worker, "restarts", 1.0, 1.0, &split, |w, split| search::restarting(w, split));
        if let Some(trail) = hints.earlier.as_ref().and_then(|lore| lore.trails.first()) {
            let rules = reuse::rules_of(scope.problem(), trail);
            start(worker, "search from the old trace", 2.0, 0.5, &split, move |worker, split| {
                search::complete(worker, split, search::GREEDY, &rules)
            });
        }
    }
    Ok(())
}

/// Makes the problem smaller, and starts the methods that gain most from that.
fn second_stage(worker: &Worker, first: &Arc<Scope>) -> Result<(), Stop> {
    let scope = reduced(worker, Arc::clone(first))?;
    start(worker, "random walks", 1.0, 0.0, &scope, |worker, scope| {
        walk::wander(worker, scope.problem())
    });
    let scope = match refine::refine(worker, &scope, REFINING_WORK)? {
        Some(refined) => reduced(worker, Arc::new(refined))?,
        None => scope,
    };
    if let Some(basis) = worker.question.hints.earlier.as_ref().and_then(|lore| lore.basis.clone())
    {
        start(worker, "old basis", 30.0, 0.0, &scope, move |w, scope| {
            reuse::old_basis(w, scope, &basis)
        });
    }
    start(worker, "case splits", 1.0, 0.0, &scope, branch::prove);
    start(worker, "exhaustive search", 2.0, 0.0, &scope, |w, scope| {
        exhaustive::search(w, scope, true)
    });
    start(worker, "backward search with guesses", 1.0, 0.0, &scope, |w, s| {
        backward::search(w, s, true)
    });
    start(worker, "backward search", 0.5, 0.0, &scope, |w, scope| {
        backward::search(w, scope, false)
    });
    if scope.problem().system.places().any(|place| scope.known().end(place.into(), true).is_none())
    {
        start(worker, "counter abstraction", 0.5, 2.0, &scope, |w, scope| {
            counters::prove(w, scope)
        });
    }
    Ok(())
}

fn start<T: Send + Sync + 'static>(
    worker: &Worker,
    name: &'static str,
    share: f64,
    delay: f64,
    input: &Arc<T>,
    method: impl FnOnce(&Worker, &Arc<T>) -> Result<(), Stop> + Send + 'static,
) {
    let input = Arc::clone(input);
    worker.start(share, delay, Member::new(name, move |worker| method(worker, &input)));
}

fn settle_at_sight(worker: &Worker, scope: &Scope) -> Result<(), Stop> {
    let problem = scope.problem();
    if problem.is_target(&problem.system.initial) {
        worker.found(trace::witness(&worker.question, problem, [])?)?;
    }
    scope.proof().map_or(Ok(()), |proof| worker.proved(proof))
}

fn reduced(worker: &Worker, scope: Arc<Scope>) -> Result<Arc<Scope>, Stop> {
    settle_at_sight(worker, &scope)?;
    let smaller = reduce(scope.problem(), Reductions::ALL, worker.meter)?;
    Ok(smaller.map_or(Arc::clone(&scope), |problem| Arc::new(scope.trusting_reduction(problem))))
}

fn prune(worker: &Worker) -> Result<Arc<Scope>, Stop> {
    let Question { net, target, .. } = worker.question;
    let markable = sign::markable_places(net);
    let scope = Scope::new(net, target, &markable)?;
    let pruned = |kept: usize, all: usize| 1.0 - (kept.min(all) + 1) as f64 / (all + 1) as f64;
    let system = &scope.problem().system;
    let stats = &mut worker.findings().stats;
    stats.places_pruned = pruned(system.place_count(), net.places.len());
    stats.transitions_pruned = pruned(system.rules.len(), net.transitions.len());
    Ok(Arc::new(scope))
}

fn timed<T>(worker: &Worker, phase: &'static str, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    worker.findings().stats.phases.push((phase, start.elapsed()));
    result
}
