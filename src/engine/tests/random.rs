//! Random nets against plain exhaustive search.
//!
//! `PETRILENS_SEEDS=0..100000 cargo test --lib random` runs a longer campaign.

use std::ops::Range;

use super::*;
use crate::engine::explore::{exhaustive, walk};
use crate::engine::prove::{backward, branch, counters, refine};
use crate::engine::reduce::{Reductions, reduce};
use crate::net::testing::{Arcs, Truth, explore, random_net, random_predicate};
use crate::net::{Relation, Tokens};

const AMPLE: Option<Duration> = Some(Duration::from_secs(1));
const BRIEF: Option<Duration> = Some(Duration::from_micros(300));

fn seeds() -> Range<u64> {
    let chosen = std::env::var("PETRILENS_SEEDS").unwrap_or_else(|_| "0..900".to_owned());
    let (first, end) = chosen.split_once("..").expect("a range such as 0..1000");
    first.parse().unwrap()..end.parse().unwrap()
}

struct Instance {
    seed: u64,
    net: Net,
    target: Predicate,
    arcs: Arcs,
    truth: Truth,
}

fn instances() -> impl Iterator<Item = Instance> {
    seeds().map(|seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let arcs = [Arcs::Plain, Arcs::Plain, Arcs::All, Arcs::All, Arcs::Huge][seed as usize % 5];
        let net = random_net(&mut random, arcs);
        let mut targets = (0..20).map(|_| random_predicate(&mut random, &net, 2));
        let target = targets.find(|target| !target.holds(&net, &net.least_initial()));
        let target = target.unwrap_or(Predicate::Deadlock);
        Instance { seed, truth: explore(&net, &target, 200), net, target, arcs }
    })
}

impl Instance {
    /// Panics at a wrong answer. False if there is no answer.
    fn is_decided_by(&self, outcome: &Outcome) -> bool {
        let right = match (outcome, self.truth) {
            (Outcome::Unknown(_), _) => return false,
            (Outcome::Unreachable(_), truth) => !matches!(truth, Truth::Cheapest(_)),
            (Outcome::Reachable(_), Truth::Unreachable) => false,
            (Outcome::Reachable(w), Truth::Cheapest(cost)) if w.is_shortest() => w.cost() == cost,
            (Outcome::Reachable(w), Truth::Cheapest(c) | Truth::NotBelow(c)) => w.cost() >= c,
        };
        assert!(right, "seed {}: {outcome:?}, but {:?}", self.seed, self.truth);
        true
    }

    fn is_settled(&self) -> bool {
        !matches!(self.truth, Truth::NotBelow(_))
    }

    /// Runs one method alone.
    fn alone(
        &self,
        effort: Option<Duration>,
        method: impl FnOnce(&Worker, Arc<Scope>) -> Result<(), Stop> + Send + 'static,
    ) -> Outcome {
        let outcome = run_alone(&self.net, &self.target, effort, method);
        let is_fault = matches!(outcome, Outcome::Unknown(Reason::Internal));
        assert!(!is_fault, "seed {}: a panic, or evidence that was rejected", self.seed);
        outcome
    }
}

#[test]
fn every_strategy_agrees_with_exhaustive_search() {
    let (mut reachable, mut unreachable) = (0, 0);
    for instance in instances() {
        let Instance { seed, net, target, truth, .. } = &instance;
        reachable += usize::from(matches!(truth, Truth::Cheapest(_)));
        unreachable += usize::from(*truth == Truth::Unreachable);
        for strategy in [Strategy::Auto, Strategy::AStar, Strategy::Greedy, Strategy::Dijkstra] {
            let is_complete = strategy != Strategy::Greedy || *truth == Truth::Unreachable;
            let must_end = instance.is_settled() && is_complete;
            let shortest = matches!(strategy, Strategy::Auto | Strategy::Greedy);
            let effort = if must_end { AMPLE } else { BRIEF };
            let options = Options { strategy, shortest, effort, ..Options::default() };
            let outcome = run(net, target, &options).outcome;
            let is_decided = instance.is_decided_by(&outcome);
            let is_final = !matches!(&outcome, Outcome::Reachable(w) if !w.is_shortest());
            assert!(is_decided && is_final || !must_end, "seed {seed}, {strategy:?}: {outcome:?}");
        }
    }
    assert!(reachable.min(unreachable) >= seeds().count() / 6, "{reachable} and {unreachable}");
}

#[test]
fn no_distance_overestimates() {
    use Distance::*;
    for instance in instances().filter(|instance| instance.arcs != Arcs::Huge) {
        let Instance { seed, net, target, truth: Truth::Cheapest(cost), .. } = &instance else {
            continue;
        };
        for distance in [Rational, Integer, Continuous, Structural] {
            let options = Options { strategy: Strategy::AStar, distance, ..Options::default() };
            let Report { outcome, stats, .. } = run(net, target, &options);
            let is_cheapest = matches!(&outcome, Outcome::Reachable(w) if w.cost() == *cost);
            assert!(is_cheapest, "seed {seed}, {distance:?}: {outcome:?}");
            let most = cost.millionths() as f64 / 1e6;
            let is_bound = stats.root_estimate.map_or(most == 0.0, |root| root <= most + 1e-9);
            assert!(is_bound, "seed {seed}, {distance:?}: {:?} for {cost}", stats.root_estimate);
            let greedy = Options { strategy: Strategy::Greedy, effort: BRIEF, ..options };
            instance.is_decided_by(&run(net, target, &greedy).outcome);
        }
    }
}

#[test]
fn each_method_alone_agrees_with_exhaustive_search() {
    type Method = fn(&Worker, Arc<Scope>) -> Result<(), Stop>;
    let refined: Method = |worker, scope| {
        let scope = refine::refine(worker, &scope, 1_000_000)?.0;
        branch::prove(worker, &scope)
    };
    let methods: [(&str, Method); 6] = [
        ("case splits", |worker, scope| branch::prove(worker, &scope)),
        ("refined case splits", refined),
        ("backward", |worker, scope| backward::search(worker, &scope, false)),
        ("guessing", |worker, scope| backward::search(worker, &scope, true)),
        ("counters", |worker, scope| counters::prove(worker, &scope)),
        ("walks", |worker, scope| walk::wander(worker, scope.problem())),
    ];
    let mut decided = [0; 6];
    for instance in instances() {
        for (count, (name, method)) in decided.iter_mut().zip(methods) {
            let effort = if name == "guessing" { Some(Duration::from_millis(4)) } else { BRIEF };
            *count += usize::from(instance.is_decided_by(&instance.alone(effort, method)));
        }
    }
    for (count, (name, _)) in decided.into_iter().zip(methods) {
        assert!(count >= seeds().count() / 5, "{name} decided only {count}");
    }
}

#[test]
fn searching_from_an_exact_target_agrees_with_exhaustive_search() {
    let (mut reachable, mut unreachable) = (0, 0);
    for Instance { seed, net, arcs, .. } in instances() {
        let (mut end, mut random) = (net.least_initial(), fastrand::Rng::with_seed(seed));
        for id in std::iter::repeat_with(|| random.choice(net.transition_ids().collect::<Vec<_>>()))
            .take(9)
        {
            net.fire(&id.unwrap().into(), &mut end).ok();
        }
        end[0] += seed % 2;
        let counts = net.place_ids().map(|p| Predicate::count(p, Relation::Equal, end[p.index()]));
        let target = Predicate::And(counts.collect());
        let instance = Instance { seed, truth: explore(&net, &target, 200), net, target, arcs };
        let outcome = instance.alone(BRIEF, |w, scope| portfolio::from_the_target(w, &scope));
        instance.is_decided_by(&outcome);
        reachable += usize::from(matches!(outcome, Outcome::Reachable(_)));
        unreachable += usize::from(matches!(outcome, Outcome::Unreachable(_)));
    }
    assert!(reachable.min(unreachable) >= seeds().count() / 8, "{reachable} and {unreachable}");
}

#[test]
fn reductions_and_stubborn_sets_keep_the_answer_in_every_combination() {
    for instance in instances().filter(Instance::is_settled) {
        for switches in 0..16 {
            let [constants, slice, join, stubborn] = [1, 2, 4, 8].map(|bit| switches & bit != 0);
            let effort = if instance.truth == Truth::Unreachable { AMPLE } else { BRIEF };
            let outcome = instance.alone(effort, move |worker, scope| {
                let kinds = Reductions { constants, slice, join };
                let smaller = reduce(scope.problem(), kinds, worker.meter)?;
                let scope =
                    smaller.map_or(Arc::clone(&scope), |p| scope.trusting_reduction(p).into());
                exhaustive::search(worker, &scope, stubborn)
            });
            let is_decided = instance.is_decided_by(&outcome);
            assert!(
                is_decided || effort == BRIEF,
                "seed {}, {switches}: {outcome:?}",
                instance.seed
            );
        }
    }
}

#[test]
fn hints_from_before_an_edit_never_change_the_answer() {
    let mut reused = 0;
    for before in instances() {
        let options =
            Options { effort: BRIEF, shortest: before.seed % 2 == 0, ..Options::default() };
        let hints = run(&before.net, &before.target, &options).hints.renamed(&Some, &Some);
        let (mut net, mut random) = (before.net.clone(), fastrand::Rng::with_seed(before.seed));
        let (place, one) =
            (random.usize(..net.places.len()), random.usize(..net.transitions.len()));
        let other = net.transitions[random.usize(..net.transitions.len())].clone();
        match random.u8(..4) {
            0 if net.places[place].capacity.is_none() => {
                net.places[place].initial = crate::net::Interval::exactly(random.u64(..3));
            }
            1 => net.transitions[one].produce = other.consume,
            2 => net.transitions[one].cost = crate::net::Cost::parse("0.25").unwrap(),
            _ => net.transitions[one].consume = other.consume,
        }
        let after = Instance { truth: explore(&net, &before.target, 200), net, ..before };
        let report =
            decide(&after.net, &after.target, &options, &Cancel::default(), &hints, &|_| {});
        after.is_decided_by(&report.outcome);
        reused += usize::from(report.reused);
    }
    assert!(reused >= seeds().count() / 6, "only {reused} answers were reused");
}

#[test]
fn a_survey_claims_only_what_is_true() {
    let mut claims = 0;
    for Instance { seed, net, .. } in instances().step_by(7) {
        let survey = survey(&net, &Options::default(), &Cancel::default());
        let dead = net.transition_ids().filter(|&id| survey.is_dead(id)).map(Predicate::Enabled);
        let above =
            |place, most: Tokens| Predicate::count(place, Relation::Greater, most.min(1 << 60));
        let exceeded = net.place_ids().filter_map(|place| Some(above(place, survey.bound(place)?)));
        let denied: Vec<Predicate> = dead.chain(exceeded).collect();
        claims += denied.len();
        let truth = explore(&net, &Predicate::Or(denied), 200);
        assert!(!matches!(truth, Truth::Cheapest(_)), "seed {seed}");
    }
    assert!(claims >= seeds().count() / 4, "only {claims} claims");
}
