//! On random nets, each method keeps its own promise: complete, cheapest, or equivalent.

use super::instances::{AMPLE, BRIEF, Instance, instances, seeds};
use super::*;
use crate::engine::explicit::net::exhaustive;
use crate::engine::reduce::Reductions;
use crate::net::testing::{Truth, explore};
use crate::net::{Relation, Tokens};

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
    for instance in instances().filter(|instance| !instance.arcs.are_huge()) {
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
fn searching_from_an_exact_target_agrees_with_exhaustive_search() {
    let (mut reachable, mut unreachable) = (0, 0);
    for instance in instances().map(Instance::with_exact_target) {
        let outcome =
            instance.alone(BRIEF, |w, preprocessed| portfolio::from_the_target(w, &preprocessed));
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
            let [constants, slice, agglomerate, stubborn] =
                [1, 2, 4, 8].map(|bit| switches & bit != 0);
            let effort = if instance.truth == Truth::Unreachable { AMPLE } else { BRIEF };
            let outcome = instance.alone(effort, move |worker, preprocessed| {
                let kinds = Reductions { constants, slice, agglomerate };
                let preprocessed = portfolio::reduced_by(worker, &preprocessed, kinds)?;
                exhaustive::search(worker, &preprocessed, stubborn)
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
        let after = Instance::new(before.seed, before.arcs, net, before.target);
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
        let structure = analyse_structure(&net, &Options::default(), &Cancel::default());
        let dead = net.transition_ids().filter(|&id| structure.is_dead(id)).map(Predicate::Enabled);
        let above =
            |place, most: Tokens| Predicate::count(place, Relation::Greater, most.min(1 << 60));
        let exceeded =
            net.place_ids().filter_map(|place| Some(above(place, structure.bound(place)?)));
        let denied: Vec<Predicate> = dead.chain(exceeded).collect();
        claims += denied.len();
        let truth = explore(&net, &Predicate::Or(denied), 200);
        assert!(!matches!(truth, Truth::Cheapest(_)), "seed {seed}");
    }
    assert!(claims >= seeds().count() / 4, "only {claims} claims");
}
