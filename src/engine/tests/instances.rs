//! Seeded random questions, each with what plain exhaustive search says of it.

use std::ops::Range;

use fastrand::Rng;

use super::*;
use crate::net::testing::{Arcs, Truth, explore, random_net, random_predicate, seeds_or};
use crate::net::{Relation, Tokens};

pub(super) const AMPLE: Option<Duration> = Some(Duration::from_secs(1));
pub(super) const BRIEF: Option<Duration> = Some(Duration::from_micros(300));

pub(super) fn seeds() -> Range<u64> {
    seeds_or(0..900)
}

pub(super) struct Instance {
    pub(super) seed: u64,
    pub(super) net: Net,
    pub(super) target: Predicate,
    pub(super) arcs: Arcs,
    pub(super) truth: Truth,
    /// A random walk has met the target, perhaps beyond where the exhaustive search gave up.
    is_planted: bool,
}

pub(super) fn instances() -> impl Iterator<Item = Instance> {
    seeds().map(|seed| {
        use Arcs::*;
        let mut random = Rng::with_seed(seed);
        let arcs = [Plain, Plain, All, All, All, Huge, NearlySingular][seed as usize % 7];
        let net = random_net(&mut random, arcs);
        let mut targets = (0..20).map(|_| random_predicate(&mut random, &net, 2));
        let target = targets.find(|target| !target.holds(&net, &net.least_initial()));
        let instance = Instance::new(seed, arcs, net, target.unwrap_or(Predicate::Deadlock));
        if seed % 5 == 0 { instance.with_exact_target() } else { instance }
    })
}

impl Instance {
    pub(super) fn new(seed: u64, arcs: Arcs, net: Net, target: Predicate) -> Self {
        let is_planted = walk(&net, seed).any(|marking| target.holds(&net, &marking));
        Self { seed, truth: explore(&net, &target, 200), net, target, arcs, is_planted }
    }

    /// Asks for a marking on a random walk, or for one that is off by a token.
    pub(super) fn with_exact_target(self) -> Self {
        let Self { seed, arcs, net, .. } = self;
        let mut random = Rng::with_seed(!seed);
        let mut end = walk(&net, seed).take(random.usize(5..40)).last().unwrap();
        end[random.usize(..net.places.len())] += random.u64(..2);
        let counts = net.place_ids().map(|p| Predicate::count(p, Relation::Equal, end[p.index()]));
        let target = Predicate::And(counts.collect());
        Self::new(seed, arcs, net, target)
    }

    /// Panics at a wrong answer. False if there is no answer.
    pub(super) fn is_decided_by(&self, outcome: &Outcome) -> bool {
        let right = match (outcome, self.truth) {
            (Outcome::Unknown(_), _) => return false,
            (Outcome::Unreachable(_), Truth::Cheapest(_)) => false,
            (Outcome::Unreachable(_), _) => !self.is_planted,
            (Outcome::Reachable(_), Truth::Unreachable) => false,
            (Outcome::Reachable(w), Truth::Cheapest(cost)) if w.is_shortest() => w.cost() == cost,
            (Outcome::Reachable(w), Truth::Cheapest(c) | Truth::NotBelow(c)) => w.cost() >= c,
        };
        assert!(right, "seed {}: {outcome:?}, but {:?}", self.seed, self.truth);
        true
    }

    pub(super) fn is_settled(&self) -> bool {
        !matches!(self.truth, Truth::NotBelow(_))
    }

    /// Runs one method alone.
    pub(super) fn alone(
        &self,
        effort: Option<Duration>,
        method: impl FnOnce(&Worker, Arc<Preprocessed>) -> Result<(), Stop> + Send + 'static,
    ) -> Outcome {
        let options = Options { effort, ..Options::default() };
        let outcome = run_alone(&self.net, &self.target, &options, method);
        let is_fault = matches!(outcome, Outcome::Unknown(Reason::Internal));
        assert!(!is_fault, "seed {}: a panic, or evidence that was rejected", self.seed);
        outcome
    }
}

fn walk(net: &Net, seed: u64) -> impl Iterator<Item = Vec<Tokens>> {
    let (mut marking, mut random) = (net.least_initial(), Rng::with_seed(seed));
    let ids: Vec<_> = net.transition_ids().collect();
    (0..40).map(move |_| {
        let mut next = marking.clone();
        if net.fire(&(*random.choice(&ids).unwrap()).into(), &mut next).is_ok() {
            marking = next;
        }
        marking.clone()
    })
}
