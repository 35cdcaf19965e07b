//! Random nets against plain exhaustive search.
//!
//! `PETRILENS_SEEDS=0..1000000 cargo test --release random` runs a longer campaign.

use std::ops::Range;
use std::time::Duration;

use super::*;
use crate::net::testing::{Arcs, Truth, explore, random_net, random_predicate};

fn seeds() -> Range<u64> {
    let chosen = std::env::var("PETRILENS_SEEDS").unwrap_or_else(|_| "0..900".to_owned());
    let (first, end) = chosen.split_once("..").expect("a range such as 0..1000");
    first.parse().unwrap()..end.parse().unwrap()
}

fn instance(seed: u64) -> (Net, Predicate, Arcs) {
    let mut random = fastrand::Rng::with_seed(seed);
    let arcs = [Arcs::Plain, Arcs::Plain, Arcs::All, Arcs::All, Arcs::Huge][seed as usize % 5];
    let net = random_net(&mut random, arcs);
    let mut targets = (0..20).map(|_| random_predicate(&mut random, &net, 2));
    let target = targets.find(|target| !target.holds(&net, &net.least_initial()));
    (net, target.unwrap_or(Predicate::Deadlock), arcs)
}

/// Panics at a wrong answer. False if there is no answer.
fn is_decided(outcome: &Outcome, truth: Truth, seed: u64) -> bool {
    let right = match (outcome, truth) {
        (Outcome::Unknown(_), _) => return false,
        (Outcome::Unreachable(_), truth) => !matches!(truth, Truth::Cheapest(_)),
        (Outcome::Reachable(_), Truth::Unreachable) => false,
        (Outcome::Reachable(w), Truth::Cheapest(cost)) if w.is_shortest() => w.cost() == cost,
        (Outcome::Reachable(w), Truth::Cheapest(cost) | Truth::NotBelow(cost)) => w.cost() >= cost,
    };
    assert!(right, "seed {seed}: {outcome:?}, but {truth:?}");
    true
}

#[test]
fn every_strategy_agrees_with_exhaustive_search() {
    let (mut reachable, mut unreachable) = (0, 0);
    for seed in seeds() {
        let (net, target, _) = instance(seed);
        let truth = explore(&net, &target, 300);
        reachable += usize::from(matches!(truth, Truth::Cheapest(_)));
        unreachable += usize::from(truth == Truth::Unreachable);
        for strategy in [Strategy::Auto, Strategy::AStar, Strategy::Greedy, Strategy::Dijkstra] {
            let is_settled = !matches!(truth, Truth::NotBelow(_));
            let must_end =
                truth == Truth::Unreachable || is_settled && strategy != Strategy::Greedy;
            let effort = Some(Duration::from_micros(if must_end { 1_000_000 } else { 300 }));
            let shortest = matches!(strategy, Strategy::Auto | Strategy::Greedy);
            let options = Options { strategy, shortest, effort, ..Options::default() };
            let outcome = run(&net, &target, &options).outcome;
            let decided = is_decided(&outcome, truth, seed);
            let is_final = !matches!(&outcome, Outcome::Reachable(w) if !w.is_shortest());
            assert!(decided && is_final || !must_end, "seed {seed}, {strategy:?}: {outcome:?}");
        }
    }
    assert!(reachable.min(unreachable) >= seeds().count() / 6, "{reachable} and {unreachable}");
}
