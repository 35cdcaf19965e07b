//! Holds all reachable markings in a decision diagram, and reads answers off it.

mod build;
mod ctl;
mod filter;
mod orders;
mod plan;
mod ways;

use std::sync::Arc;

use num_bigint::BigUint;

use super::job::Worker;
use super::trace::{self, Firing};
use crate::base::{Meter, Stop};
use crate::dd::{Forest, Relation, Set, Touch};
use crate::evidence::Preprocessed;
use crate::net::{Marking, PlaceId, System, Tokens};
pub(super) use ctl::check_ctl;

/// The reachable markings of a system. It grows with each operation, so each question takes a clone.
#[derive(Clone)]
pub(crate) struct Space {
    forest: Forest,
    pub(super) reachable: Set,
    layout: Arc<Layout>,
    relations: Arc<Relations>,
}

/// Which count is where.
struct Layout {
    /// From level 1 up. A place that never changes has none.
    places: Vec<PlaceId>,
    /// By place.
    levels: Vec<Option<usize>>,
    initial: Marking,
    /// By rule. Nothing for one that is known never to fire.
    events: Vec<Option<Vec<Touch>>>,
    /// By place, a guess at how many steps it takes to bring it a token.
    depths: Vec<u64>,
}

struct Relations {
    forward: Relation,
    backward: Relation,
    /// They change nothing.
    tests: Relation,
}

/// Decides reachability as one method of the portfolio. It gives up in silence, since diagrams suit
/// only some nets.
pub(super) fn search(worker: &Worker, preprocessed: &Preprocessed) -> Result<(), Stop> {
    let (problem, meter) = (preprocessed.problem(), worker.meter);
    let most_bytes = worker.question.options.memory_bytes / 3;
    let attempt = || {
        let mut space = Space::of(&problem.system, most_bytes, worker.runtime)?;
        let targets = space.satisfying(space.reachable, &problem.forms, &problem.target, meter)?;
        if targets.is_empty() {
            return worker.proved(preprocessed.trusting_diagrams());
        }
        let rules = space.way_to(targets, meter)?;
        let run = rules.into_iter().map(|rule| Firing { rule, choices: Vec::new() }).collect();
        worker.found(trace::witness(&worker.question, problem, trace::shortened(problem, run))?)
    };
    attempt().or_else(|stop| {
        if matches!(stop, Stop::Memory | Stop::Overflow) { Ok(()) } else { Err(stop) }
    })
}

impl Space {
    pub(super) fn suits(system: &System) -> bool {
        system.rules.iter().all(|rule| rule.transfers.is_empty() && rule.sums.is_empty())
    }

    pub(crate) fn bytes(&self) -> usize {
        self.forest.bytes()
    }

    pub(super) fn allow(&mut self, most_bytes: usize) {
        self.forest.allow(most_bytes);
    }

    pub(super) fn count(&self, meter: &Meter) -> Result<BigUint, Stop> {
        self.forest.count(self.reachable, meter)
    }

    pub(super) fn count_steps(&mut self, meter: &Meter) -> Result<BigUint, Stop> {
        self.forest.count_steps(self.reachable, &self.relations.tests, meter)
    }

    /// By place, the most tokens that it gets.
    pub(super) fn maxima(&self, meter: &Meter) -> Result<Marking, Stop> {
        Ok(self.layout.marking(&self.forest.maxima(self.reachable, meter)?))
    }

    /// A reachable marking in which the sum is greatest.
    pub(super) fn heaviest(
        &self,
        terms: &[(PlaceId, i64)],
        meter: &Meter,
    ) -> Result<Marking, Stop> {
        let (weights, _) = self.layout.weights(terms);
        Ok(self.layout.marking(&self.forest.heaviest(self.reachable, &weights, meter)?))
    }

    /// By rule, whether some marking of the set enables it.
    pub(super) fn enabled_in(&mut self, set: Set, meter: &Meter) -> Result<Vec<bool>, Stop> {
        let mut by_event = self.forest.enabled(set, &self.relations.tests, meter)?.into_iter();
        let by_rule =
            self.layout.events.iter().map(|event| event.is_some() && by_event.next() == Some(true));
        Ok(by_rule.collect())
    }

    /// The set of one reachable marking.
    pub(super) fn single(&mut self, marking: &[Tokens]) -> Set {
        self.forest.single(&self.layout.counts(marking))
    }

    /// The markings of `within` that cannot come to `goal` without leaving it.
    pub(super) fn cut_off(&mut self, goal: Set, within: Set, meter: &Meter) -> Result<Set, Stop> {
        let connected = self.forest.closure(goal, &self.relations.backward, Some(within), meter)?;
        self.forest.difference(within, connected, meter)
    }

    /// Markings that all lead to each other and to no others, of a set that no step leaves.
    pub(super) fn terminal_part(&mut self, set: Set, meter: &Meter) -> Result<Set, Stop> {
        let mut candidates = set;
        loop {
            let marking = self.nearest(candidates, meter)?;
            let seed = self.single(&marking);
            let onward = match marking == self.layout.initial {
                true => self.reachable,
                false => self.forest.closure(seed, &self.relations.forward, None, meter)?,
            };
            candidates = self.cut_off(seed, onward, meter)?;
            if candidates.is_empty() {
                return Ok(onward);
            }
        }
    }

    /// A member that differs least from the initial marking.
    fn nearest(&self, set: Set, meter: &Meter) -> Result<Marking, Stop> {
        let near = self.layout.counts(&self.layout.initial);
        Ok(self.layout.marking(&self.forest.nearest(set, &near, meter)?))
    }

    fn contains(&self, set: Set, marking: &[Tokens]) -> bool {
        self.forest.contains(set, &self.layout.counts(marking))
    }
}

impl Layout {
    fn counts(&self, marking: &[Tokens]) -> Vec<u32> {
        self.places
            .iter()
            .map(|place| marking[place.index()].try_into().unwrap_or(u32::MAX))
            .collect()
    }

    fn marking(&self, counts: &[u32]) -> Marking {
        let mut marking = self.initial.clone();
        self.places
            .iter()
            .zip(counts)
            .for_each(|(place, &count)| marking[place.index()] = count.into());
        marking
    }

    /// The weights by level, and what the places with no level add.
    fn weights(&self, terms: &[(PlaceId, i64)]) -> (Vec<i64>, i128) {
        let (mut weights, mut constant) = (vec![0; self.places.len()], 0);
        for &(place, weight) in terms {
            match self.levels[place.index()] {
                Some(level) => weights[level - 1] += weight,
                None => constant += i128::from(weight) * i128::from(self.initial[place.index()]),
            }
        }
        (weights, constant)
    }
}
