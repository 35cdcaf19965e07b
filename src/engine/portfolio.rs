//! Which methods run, in what order, and with what share of the cores.

use std::sync::Arc;
use std::time::Instant;

use super::job::{Member, Question, Worker};
use super::{Strategy, search, sign, split, trace};
use crate::evidence::Scope;
use crate::meter::Stop;

/// Does the cheap things, and then starts the searches.
pub(super) fn begin(worker: &Worker) -> Result<(), Stop> {
    let scope = timed(worker, "pruning", || prune(worker))?;
    scope.proof().map_or(Ok(()), |proof| worker.proved(proof))?;
    let problem = scope.problem();
    if problem.is_target(&problem.system.initial) {
        return worker.found(trace::witness(&worker.question, problem, [])?);
    }
    let split = Arc::new(timed(worker, "state equation", || split::split(worker, &scope))?);
    split.cases.proof().map_or(Ok(()), |proof| worker.proved(proof))?;

    let (name, settings) = match worker.question.options.strategy {
        Strategy::Auto | Strategy::AStar => ("A*", search::A_STAR),
        Strategy::Greedy => ("greedy search", search::GREEDY),
        Strategy::Dijkstra => ("Dijkstra", search::DIJKSTRA),
    };
    let own = Arc::clone(&split);
    worker.start(
        1.0,
        0.0,
        Member::new(name, move |worker| search::complete(worker, &own, settings)),
    );
    if worker.question.options.strategy == Strategy::Auto {
        worker.start(1.0, 1.0, Member::new("restarts", move |w| search::restarting(w, &split)));
    }
    Ok(())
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
