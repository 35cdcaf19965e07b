//! Which methods run, in what order, and with what share of the cores.

use std::sync::Arc;
use std::time::Instant;

use super::explore::{exhaustive, walk};
use super::job::{Member, Question, Worker};
use super::prove::{backward, branch, counters, refine};
use super::reduce::{Reductions, reduce, reversed};
use super::split::{Split, split};
use super::{Strategy, reuse, search, sign, trace};
use crate::base::Stop;
use crate::evidence::Scope;
use crate::net::{Formula, Problem};

/// The work, in nanoseconds, that goes into invariants before the provers start, and after.
const EARLY_REFINING: u64 = 15_000_000;
const LATE_REFINING: u64 = 1_500_000_000;

/// A member that is yet to get its input: its name, its share of the cores, and its delay in turns.
struct Slot(&'static str, f64, f64);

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
            let delay = 1.0 + scope.problem().system.size() as f64 / 20_000.0;
            worker.start(1.0, 0.9, Member::new("another property's trace", reuse::shared_trails));
            Slot("reductions", 2.0 / guidance(&scope), delay).start(worker, &scope, second_stage);
            ("A*", search::A_STAR)
        }
    };
    let split = Arc::new(timed(worker, "state equation", || split(worker, &scope))?);
    let settings = settings.guided_by(options.distance);
    Slot(name, 1.0, 0.0)
        .search(worker, &split, move |w, split| search::complete(w, split, settings, &[]));
    if options.strategy == Strategy::Auto {
        Slot("restarts", guidance(&scope).sqrt(), 1.0).search(worker, &split, search::restarting);
        Slot("restarts from the target", guidance(&scope).sqrt(), 4.0).start(
            worker,
            &scope,
            from_the_target,
        );
        if let Some(trail) = hints.earlier.as_ref().and_then(|lore| lore.trails.first()) {
            let rules = reuse::rules_of(scope.problem(), trail);
            Slot("search from the old trace", 2.0, 0.5).search(worker, &split, move |w, split| {
                search::complete(w, split, search::GREEDY, &rules)
            });
        }
    }
    Ok(())
}

/// Makes the problem smaller, and starts the methods that gain most from that.
fn second_stage(worker: &Worker, first: &Arc<Scope>) -> Result<(), Stop> {
    let share = 1.0 / guidance(first);
    let scope = reduced(worker, first)?;
    Slot("random walks", share, 0.0)
        .start(worker, &scope, |w, scope| walk::wander(w, scope.problem()));
    let (refined, is_complete) = refine::refine(worker, &scope, EARLY_REFINING)?;
    let scope = if Arc::ptr_eq(&refined, &scope) { scope } else { reduced(worker, &refined)? };
    let size = |scope: &Scope| scope.problem().system.size() + scope.problem().target.atoms().len();
    if 10 * size(&scope) < 7 * size(first) {
        worker.favour_smaller_problem();
        Slot("state equation", 1.0, 0.0).start(worker, &scope, guided_searches);
    }
    if let Some(basis) = worker.question.hints.earlier.as_ref().and_then(|lore| lore.basis.clone())
    {
        Slot("old basis", 30.0, 0.0)
            .start(worker, &scope, move |w, s| reuse::old_basis(w, s, &basis));
    }
    // With a rule that only adds tokens there is likely no end of markings, unless counts are capped.
    let Problem { system, target, .. } = scope.problem();
    let is_endless = system
        .rules
        .iter()
        .any(|rule| rule.effect.iter().all(|arc| arc.1 > 0) && rule.shifts.is_empty());
    let is_upward_closed = target.atoms().iter().all(|atom| !atom.upper);
    let exhaustive_share = if is_endless { 0.5 } else { 2.0 };
    let counter_share = if is_endless && !is_upward_closed { 2.0 } else { 0.3 };
    Slot("case splits", share.sqrt(), 0.0).start(worker, &scope, branch::prove);
    Slot("exhaustive search", exhaustive_share * share, 0.0)
        .start(worker, &scope, |w, s| exhaustive::search(w, s, true));
    Slot("backward search with guesses", share, 0.0)
        .start(worker, &scope, |w, s| backward::search(w, s, true));
    Slot("backward search", 0.5 * share, 0.0)
        .start(worker, &scope, |w, s| backward::search(w, s, false));
    if system.places().any(|place| scope.known().end(place.into(), true).is_none()) {
        Slot("counter abstraction", counter_share * share, 0.0)
            .start(worker, &scope, |w, s| counters::prove(w, s));
    }
    if !is_complete {
        Slot("invariants", 0.7 * share, 0.0).start(worker, &scope, late_refining);
    }
    Ok(())
}

fn guided_searches(worker: &Worker, scope: &Arc<Scope>) -> Result<(), Stop> {
    let split = Arc::new(split(worker, scope)?);
    Slot("A*", 1.0, 0.0)
        .search(worker, &split, |w, split| search::complete(w, split, search::A_STAR, &[]));
    Slot("restarts", guidance(scope).sqrt(), 1.0).search(worker, &split, search::restarting);
    Ok(())
}

pub(super) fn from_the_target(worker: &Worker, scope: &Arc<Scope>) -> Result<(), Stop> {
    let Some(problem) = reversed(scope.problem()) else { return Ok(()) };
    let kinds = Reductions { constants: true, slice: false, join: false };
    let problem = reduce(&problem, kinds, worker.meter)?.unwrap_or(problem);
    let scope = Arc::new(scope.trusting_reduction(problem, worker.meter)?);
    search::restarting(worker, &split(worker, &scope)?)
}

fn late_refining(worker: &Worker, scope: &Arc<Scope>) -> Result<(), Stop> {
    let (refined, _) = refine::refine(worker, scope, LATE_REFINING)?;
    if !Arc::ptr_eq(&refined, scope) {
        Slot("case splits", 1.0, 0.0).start(worker, &reduced(worker, &refined)?, branch::prove);
    }
    Ok(())
}

/// How much the searches that the state equation guides are worth, against the other methods. For a
/// target that fixes most places it is nearly exact, and a blind method has little chance.
fn guidance(scope: &Scope) -> f64 {
    let Problem { system, target, .. } = scope.problem();
    let Formula::And(parts) = target else { return 1.0 };
    let capped = parts.iter().filter(|part| matches!(part, Formula::Atom(atom) if atom.upper));
    if 10 * capped.count() > 9 * system.place_count() { 16.0 } else { 1.0 }
}

impl Slot {
    fn start(
        self,
        worker: &Worker,
        scope: &Arc<Scope>,
        method: impl FnOnce(&Worker, &Arc<Scope>) -> Result<(), Stop> + Send + 'static,
    ) {
        let scope = Arc::clone(scope);
        worker.start(self.1, self.2, Member::new(self.0, move |worker| method(worker, &scope)));
    }

    fn search(
        self,
        worker: &Worker,
        split: &Arc<Split>,
        method: impl FnOnce(&Worker, &Split) -> Result<(), Stop> + Send + 'static,
    ) {
        let (keeps_costs, split) = (split.cases.scope().keeps_costs(), Arc::clone(split));
        let member = Member::new(self.0, move |worker| method(worker, &split));
        worker.start(self.1, self.2, member.keeping_costs(keeps_costs));
    }
}

fn settle_at_sight(worker: &Worker, scope: &Scope) -> Result<(), Stop> {
    let problem = scope.problem();
    if problem.is_target(&problem.system.initial) {
        worker.found(trace::witness(&worker.question, problem, Vec::new())?)?;
    }
    scope.proof().map_or(Ok(()), |proof| worker.proved(proof))
}

fn reduced(worker: &Worker, scope: &Arc<Scope>) -> Result<Arc<Scope>, Stop> {
    settle_at_sight(worker, scope)?;
    reduced_by(worker, scope, Reductions::ALL)
}

pub(super) fn reduced_by(
    worker: &Worker,
    scope: &Arc<Scope>,
    kinds: Reductions,
) -> Result<Arc<Scope>, Stop> {
    match reduce(scope.problem(), kinds, worker.meter)? {
        Some(smaller) => scope.trusting_reduction(smaller, worker.meter).map(Arc::new),
        None => Ok(Arc::clone(scope)),
    }
}

fn prune(worker: &Worker) -> Result<Arc<Scope>, Stop> {
    let Question { net, target, .. } = worker.question;
    let scope = Scope::new(net, target, &sign::markable_places(net), worker.meter)?;
    let pruned = |kept: usize, all: usize| all.saturating_sub(kept) as f64 / all.max(1) as f64;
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
