//! Prepares a question of reachability in stages, and starts the methods that suit each stage.

use std::sync::Arc;
use std::time::Instant;

use super::coverability::{backward, counters};
use super::equation::split::{Split, split};
use super::equation::{branch, refine, sums};
use super::explicit::net::{exhaustive, walk, wide};
use super::incremental::reuse;
use super::job::{Method, Question, Worker};
use super::policy::{Policy, Role, Slot};
use super::reduce::{Reductions, for_deadlock, reduce, reversed, sign};
use super::symbolic;
use super::{Strategy, directed, trace};
use crate::base::Stop;
use crate::evidence::Preprocessed;
use crate::net::{PlaceId, Predicate, Problem};

/// The work, in nanoseconds, that goes into invariants before the provers start, and after.
const EARLY_REFINING: u64 = 15_000_000;
const BOUNDING: u64 = 500_000_000;
const LATE_REFINING: u64 = 1_500_000_000;
/// A reduced problem gets guided searches of its own below this percentage of the first one's size.
const MUCH_SMALLER: usize = 70;

/// Does the cheap things, and then starts the searches.
pub(super) fn begin(worker: &Worker) -> Result<(), Stop> {
    let problem = timed(worker, "pruning", || prune(worker))?;
    worker.findings().preprocessed = Some(Arc::clone(&problem));
    settle_at_sight(worker, &problem)?;
    let Question { options, hints, .. } = worker.question;
    if let Some(earlier) = &hints.earlier {
        timed(worker, "reuse", || reuse::after_edit(worker, &problem, earlier))?;
    }
    let (name, settings) = match options.strategy {
        Strategy::Backward => return backward::search(worker, &problem, false),
        Strategy::Greedy => ("greedy search", directed::GREEDY),
        Strategy::Dijkstra => ("Dijkstra", directed::DIJKSTRA),
        Strategy::AStar | Strategy::Auto => ("A*", directed::A_STAR),
    };
    let stage = Stage::new(worker, &problem);
    if options.strategy == Strategy::Auto {
        stage.start(Role::SharedTraces, |worker, _| reuse::shared_traces(worker));
        stage.start(Role::Reductions, second_stage);
        stage.start(Role::GrownSum, sums::grow_from_target);
        if wide::suits(problem.problem()) {
            stage.start(Role::WideWalks, |worker, problem| wide::wander(worker, problem.problem()));
        }
    }
    let split = Arc::new(timed(worker, "state equation", || split(worker, &problem))?);
    let settings = settings.guided_by(options.distance);
    stage.search(Role::MainSearch(name), &split, move |worker, split| {
        directed::complete(worker, split, settings, &[])
    });
    if options.strategy == Strategy::Auto {
        stage.search(Role::Restarts, &split, directed::restarting);
        stage.start(Role::RestartsFromTarget, from_the_target);
        if let Some(old) = hints.earlier.as_ref().and_then(|earlier| earlier.traces.first()) {
            let rules = reuse::rules_of(problem.problem(), old);
            stage.search(Role::OldTrace, &split, move |worker, split| {
                directed::complete(worker, split, directed::GREEDY, &rules)
            });
        }
    }
    Ok(())
}

/// Makes the problem smaller, and starts the methods that gain most from that.
fn second_stage(worker: &Worker, first: &Arc<Preprocessed>) -> Result<(), Stop> {
    let policy = Policy::of(first.problem());
    let mut smaller = reduced(worker, &reduced_for_deadlock(worker, first)?)?;
    Stage { worker, problem: &smaller, policy }
        .start(Role::Walks, |worker, problem| walk::wander(worker, problem.problem()));
    let (refined, is_complete) = refine::refine(worker, &smaller, EARLY_REFINING)?;
    if !Arc::ptr_eq(&refined, &smaller) {
        smaller = reduced(worker, &refined)?;
    }
    let stage = Stage { worker, problem: &smaller, policy: policy.for_provers(smaller.problem()) };
    let size = |problem: &Problem| problem.system.size() + problem.target.atoms().len();
    if 100 * size(smaller.problem()) < MUCH_SMALLER * size(first.problem()) {
        worker.favour_smaller_problem();
        stage.start(Role::ReducedEquation, guided_searches);
    }
    let earlier = worker.question.hints.earlier.as_ref();
    if let Some(basis) = earlier.and_then(|earlier| earlier.basis.clone()) {
        stage.start(Role::OldBasis, move |worker, problem| {
            reuse::old_basis(worker, problem, &basis)
        });
    }
    stage.start(Role::CaseSplits, branch::prove);
    stage.start(Role::Exhaustive, |worker, problem| {
        exhaustive::search(worker, problem, !worker.question.options.certifies)
    });
    stage.start(Role::GuessingBackward, |worker, problem| backward::search(worker, problem, true));
    stage.start(Role::Backward, |worker, problem| backward::search(worker, problem, false));
    let may_be_unbounded = |place: PlaceId| smaller.known().end(place.into(), true).is_none();
    if smaller.problem().system.places().any(may_be_unbounded) {
        stage.start(Role::Counters, |worker, problem| counters::prove(worker, problem));
    }
    if !stage.policy.is_endless && symbolic::Space::suits(&smaller.problem().system) {
        stage.start(Role::Diagrams, |worker, problem| symbolic::search(worker, problem));
    }
    if !is_complete {
        stage.start(Role::Invariants, late_refining);
    }
    Ok(())
}

fn guided_searches(worker: &Worker, problem: &Arc<Preprocessed>) -> Result<(), Stop> {
    let (split, stage) = (Arc::new(split(worker, problem)?), Stage::new(worker, problem));
    stage.search(Role::MainSearch("A*"), &split, |worker, split| {
        directed::complete(worker, split, directed::A_STAR, &[])
    });
    stage.search(Role::Restarts, &split, directed::restarting);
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
    let mut preprocessed = preprocessed;
    let bounded = sums::bounded_by_invariants(worker, preprocessed, BOUNDING)?;
    let bounded = bounded.map(|bounded| reduced(worker, &bounded)).transpose()?;
    if let Some(bounded) = &bounded {
        Stage::new(worker, bounded).start(Role::LateCaseSplits, branch::prove);
        preprocessed = bounded;
    }
    let (refined, _) = refine::refine(worker, preprocessed, LATE_REFINING)?;
    if !Arc::ptr_eq(&refined, preprocessed) {
        Stage::new(worker, &reduced(worker, &refined)?).start(Role::LateCaseSplits, branch::prove);
    }
    Ok(())
}

/// Starts methods on one form of the problem.
struct Stage<'a> {
    worker: &'a Worker<'a>,
    problem: &'a Arc<Preprocessed>,
    policy: Policy,
}

impl<'a> Stage<'a> {
    fn new(worker: &'a Worker<'a>, problem: &'a Arc<Preprocessed>) -> Self {
        Self { worker, problem, policy: Policy::of(problem.problem()) }
    }

    fn start(
        &self,
        role: Role,
        method: impl FnOnce(&Worker, &Arc<Preprocessed>) -> Result<(), Stop> + Send + 'static,
    ) {
        if self.worker.question.options.certifies && !role.certifies() {
            return;
        }
        let (Slot { name, share }, problem) = (self.policy.slot(role), Arc::clone(self.problem));
        self.worker.start(Method::new(name, move |worker| method(worker, &problem)), share);
    }

    fn search(
        &self,
        role: Role,
        split: &Arc<Split>,
        method: impl FnOnce(&Worker, &Split) -> Result<(), Stop> + Send + 'static,
    ) {
        let (Slot { name, share }, split) = (self.policy.slot(role), Arc::clone(split));
        let method = Method::new(name, move |worker| method(worker, &split));
        self.worker.start(method.keeping_costs(self.problem.keeps_costs()), share);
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

pub(super) fn reduced_for_deadlock(
    worker: &Worker,
    first: &Arc<Preprocessed>,
) -> Result<Arc<Preprocessed>, Stop> {
    let Question { net, target, .. } = worker.question;
    trusting(worker, first, || match target {
        Predicate::Deadlock => for_deadlock(net, worker.meter),
        _ => Ok(None),
    })
}

pub(super) fn reduced_by(
    worker: &Worker,
    preprocessed: &Arc<Preprocessed>,
    kinds: Reductions,
) -> Result<Arc<Preprocessed>, Stop> {
    trusting(worker, preprocessed, || reduce(preprocessed.problem(), kinds, worker.meter))
}

/// Applies a reduction, unless the proof may trust none.
fn trusting(
    worker: &Worker,
    preprocessed: &Arc<Preprocessed>,
    reduction: impl FnOnce() -> Result<Option<Problem>, Stop>,
) -> Result<Arc<Preprocessed>, Stop> {
    match if worker.question.options.certifies { None } else { reduction()? } {
        Some(smaller) => preprocessed.trusting_reduction(smaller, worker.meter).map(Arc::new),
        None => Ok(Arc::clone(preprocessed)),
    }
}

fn prune(worker: &Worker) -> Result<Arc<Preprocessed>, Stop> {
    let Question { net, target, .. } = worker.question;
    let markable = sign::markable_places(net);
    let mut preprocessed = Preprocessed::new(net, target, &markable, worker.meter)?;
    if worker.question.options.certifies {
        preprocessed = preprocessed.recording(&markable);
    }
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
