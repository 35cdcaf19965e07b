//! Tries to make each engine lie: on random questions, and with solvers that are broken on purpose.

use std::time::Instant;

use super::instances::{BRIEF, Instance, instances, seeds};
use super::*;
use crate::engine::coverability::{backward, counters};
use crate::engine::equation::split::split;
use crate::engine::equation::{branch, refine, sums};
use crate::engine::explicit::net::{exhaustive, walk, wide};
use crate::engine::reduce::Reductions;
use crate::lp::sabotage::Sabotage;

type Body = fn(&Worker, Arc<Preprocessed>) -> Result<(), Stop>;

#[derive(Clone, Copy)]
enum Engine {
    Whole(Strategy, Distance),
    /// A method of the portfolio, with no other beside it.
    Alone(Body),
}

/// Each with its effort in microseconds, and the least percentage of questions that it must decide.
const ENGINES: [(&str, Engine, u64, usize); 20] = {
    use {Distance::*, Engine::*, Strategy::*};
    [
        ("auto", Whole(Auto, Rational), 4000, 90),
        ("A*", Whole(AStar, Rational), 100, 80),
        ("A*, integer", Whole(AStar, Integer), 100, 50),
        ("A*, continuous", Whole(AStar, Continuous), 100, 80),
        ("A*, structural", Whole(AStar, Structural), 100, 80),
        ("greedy", Whole(Greedy, Rational), 100, 80),
        ("Dijkstra", Whole(Dijkstra, Rational), 100, 80),
        ("backward", Whole(Backward, Rational), 200, 20),
        ("guessing", Alone(|w, preprocessed| backward::search(w, &preprocessed, true)), 300, 20),
        (
            "restarts",
            Alone(|w, preprocessed| directed::restarting(w, &split(w, &preprocessed)?)),
            100,
            80,
        ),
        (
            "from the target",
            Alone(|w, preprocessed| portfolio::from_the_target(w, &preprocessed)),
            100,
            3,
        ),
        ("case splits", Alone(|w, preprocessed| branch::prove(w, &preprocessed)), 200, 60),
        ("refined case splits", Alone(refined_case_splits), 200, 60),
        ("counters", Alone(|w, preprocessed| counters::prove(w, &preprocessed)), 100, 20),
        ("walks", Alone(|w, preprocessed| walk::wander(w, preprocessed.problem())), 100, 20),
        (
            "exhaustive",
            Alone(|w, preprocessed| exhaustive::search(w, &preprocessed, true)),
            200,
            50,
        ),
        ("reduced exhaustive", Alone(reduced_exhaustive), 200, 50),
        ("wide walks", Alone(wide_walks), 100, 10),
        ("grown sum", Alone(|w, preprocessed| sums::grow_from_target(w, &preprocessed)), 100, 1),
        ("bounded case splits", Alone(bounded_case_splits), 2000, 5),
    ]
};

fn refined_case_splits(worker: &Worker, preprocessed: Arc<Preprocessed>) -> Result<(), Stop> {
    branch::prove(worker, &refine::refine(worker, &preprocessed, 1_000_000)?.0)
}

fn bounded_case_splits(worker: &Worker, preprocessed: Arc<Preprocessed>) -> Result<(), Stop> {
    let bounded = sums::bounded_by_invariants(worker, &preprocessed, 1_000_000)?;
    bounded.map_or(Ok(()), |bounded| branch::prove(worker, &bounded))
}

fn wide_walks(worker: &Worker, preprocessed: Arc<Preprocessed>) -> Result<(), Stop> {
    let problem = preprocessed.problem();
    let is_plain = problem.system.rules.iter().all(|rule| rule.transfers.is_empty());
    if is_plain { wide::wander(worker, problem) } else { Ok(()) }
}

/// Sparse nets with single arcs, since the usual random ones have little to join.
#[test]
fn reductions_for_deadlock_keep_the_answer() {
    use crate::net::{Place, Transition, Weights, testing::Arcs};
    let mut verdicts = [0; 2];
    for seed in seeds().flat_map(|seed| 4 * seed..4 * seed + 4) {
        let (mut random, mut net) = (fastrand::Rng::with_seed(seed), Net::default());
        let count = random.usize(3..9);
        let places: Vec<_> = (0..count)
            .map(|at| net.add_place(Place::new("p", u64::from(at == 0 || random.u8(..4) == 0))))
            .collect();
        for at in 0..count + random.usize(..3) {
            let (from, to) = (
                places[at % count],
                places[if random.u8(..4) == 0 { random.usize(..count) } else { (at + 1) % count }],
            );
            let mut arcs = |first| {
                Weights::of(
                    [first]
                        .into_iter()
                        .chain((random.u8(..4) == 0).then(|| places[random.usize(..count)])),
                )
            };
            net.add_transition(Transition::plain("t", arcs(from), arcs(to)));
        }
        let is_reduced =
            crate::engine::reduce::for_deadlock(&net, &Meter::unlimited()).unwrap().is_some();
        let instance = Instance::new(seed, Arcs::Plain, net, Predicate::Deadlock);
        let engine = Engine::Alone(|w, first| {
            exhaustive::search(w, &*portfolio::reduced_for_deadlock(w, &first)?, true)
        });
        let outcome = engine.run(&instance, Options { effort: BRIEF, ..Options::default() });
        assert!(!matches!(outcome, Outcome::Unknown(Reason::Internal)), "seed {seed}");
        if instance.is_decided_by(&outcome) && is_reduced {
            verdicts[usize::from(matches!(outcome, Outcome::Reachable(_)))] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > seeds().count() / 4), "{verdicts:?}");
}

fn reduced_exhaustive(worker: &Worker, preprocessed: Arc<Preprocessed>) -> Result<(), Stop> {
    let preprocessed = refine::refine(worker, &preprocessed, 1_000_000)?.0;
    let preprocessed = portfolio::reduced_by(worker, &preprocessed, Reductions::ALL)?;
    exhaustive::search(worker, &preprocessed, true)
}

impl Engine {
    fn run(self, Instance { net, target, .. }: &Instance, options: Options) -> Outcome {
        match self {
            Self::Whole(strategy, distance) => {
                run(net, target, &Options { strategy, distance, shortest: true, ..options }).outcome
            }
            Self::Alone(method) => run_alone(net, target, &options, method),
        }
    }
}

/// With `--nocapture` it prints what each engine has decided.
#[test]
fn every_engine_agrees_with_exhaustive_search() {
    let mut totals = ENGINES.map(|_| (0, Duration::ZERO));
    let mut settled = 0;
    for instance in instances() {
        settled += usize::from(instance.is_settled());
        for ((name, engine, effort, _), (decided, time)) in ENGINES.into_iter().zip(&mut totals) {
            let (start, effort) = (Instant::now(), Some(Duration::from_micros(effort)));
            let outcome = engine.run(&instance, Options { effort, ..Options::default() });
            let is_fault = matches!(outcome, Outcome::Unknown(Reason::Internal));
            assert!(!is_fault, "seed {}, {name}: a panic, or rejected evidence", instance.seed);
            *decided += usize::from(instance.is_decided_by(&outcome));
            *time += start.elapsed();
        }
    }
    let all = seeds().count();
    println!("{all} questions, {settled} settled by exhaustive search");
    for ((name, .., least), (decided, time)) in ENGINES.into_iter().zip(totals) {
        println!("{name}: {decided} decided in {time:.1?}");
        assert!(100 * decided >= least * all, "{name} decided only {decided}");
    }
}

#[test]
fn no_wrong_verdict_comes_of_a_broken_solver() {
    let mut noticed = Sabotage::ALL.map(|_| 0);
    for instance in instances() {
        let kind = (instance.seed / 35) as usize % Sabotage::ALL.len();
        let sabotage = Some((Sabotage::ALL[kind], instance.seed));
        for (_, engine, ..) in ENGINES {
            let sound = Options { effort: BRIEF, ..Options::default() };
            let broken = engine.run(&instance, Options { sabotage, ..sound.clone() });
            let is_lost = !instance.is_decided_by(&broken)
                && instance.is_decided_by(&engine.run(&instance, sound));
            noticed[kind] += usize::from(is_lost);
        }
    }
    println!("answers lost: {:?}", Sabotage::ALL.iter().zip(noticed).collect::<Vec<_>>());
    assert!(!noticed.contains(&0), "some sabotage had no effect: {noticed:?}");
}
