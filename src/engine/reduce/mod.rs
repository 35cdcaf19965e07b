//! Structural reductions: a smaller problem in which a target is reachable exactly if one was.
//!
//! This module is trusted: no certificate checks it. Traces are still replayed on the user's net.

mod agglomerate;
mod control;
mod deadlock;
mod reverse;
pub(super) mod sign;
mod slice;

use rustc_hash::FxHashSet;

use super::equation::order;
use crate::base::{Meter, Stop};
use crate::net::{Adjacency, Problem, lookup};

pub(super) use deadlock::for_deadlock;
pub(super) use reverse::reversed;
pub(super) use slice::slice;

/// Each kind of reduction can be left out, for tests.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reductions {
    pub(super) constants: bool,
    pub(super) slice: bool,
    pub(super) agglomerate: bool,
}

impl Reductions {
    pub(super) const ALL: Self = Self { constants: true, slice: true, agglomerate: true };
}

/// Nothing if no rule or place can go.
pub(super) fn reduce(
    problem: &Problem,
    kinds: Reductions,
    meter: &Meter,
) -> Result<Option<Problem>, Stop> {
    const MOST_ROUNDS: usize = 30;
    let size = |problem: &Problem| problem.system.rules.len() + problem.system.place_count();
    let mut reduced = problem.copied(meter)?;
    for _ in 0..MOST_ROUNDS {
        let (before, pass) = (size(&reduced), 50 * reduced.system.size());
        if kinds.constants {
            drop_dead_rules_and_constant_tests(&mut reduced, meter)?;
        }
        meter.spend(pass)?;
        if kinds.agglomerate {
            agglomerate::agglomerate_rules(&mut reduced, agglomerate::Keeping::Target, meter)?;
            meter.spend(pass)?;
            agglomerate::agglomerate_generators(&mut reduced);
        }
        if kinds.slice {
            reduced = slice(reduced, meter)?;
        }
        drop_repeated_rules(&mut reduced);
        if (before - size(&reduced)) * 100 <= before {
            break;
        }
    }
    Ok((size(&reduced) < size(problem)).then_some(reduced))
}

fn drop_dead_rules_and_constant_tests(problem: &mut Problem, meter: &Meter) -> Result<(), Stop> {
    let system = &mut problem.system;
    let adjacency = Adjacency::new(system, meter)?;
    let marked = system.initial.iter().map(|&count| count > 0).collect();
    let empty = order::unreached(system, &adjacency, marked, &vec![true; system.rules.len()]);
    let initial = &system.initial;
    let mut is_live = Vec::new();
    for rule in &mut system.rules {
        let never_rises = |place| adjacency.of(place).raising.is_empty();
        let never_falls = |place| adjacency.of(place).lowering.is_empty();
        let is_dead = rule.needs_any(&empty)
            || rule
                .lower_guards
                .iter()
                .any(|&(p, least)| never_rises(p) && initial[p.index()] < least)
            || rule
                .upper_guards
                .iter()
                .any(|&(p, most)| never_falls(p) && initial[p.index()] > most);
        is_live.push(!is_dead);
        // A rule that takes from a place without lowering it may still rely on its need.
        let is_idle = |place| rule.transfers.is_empty() && lookup(&rule.effect, place) >= 0;
        rule.lower_guards
            .retain(|&(p, least)| !(never_falls(p) && initial[p.index()] >= least && is_idle(p)));
        rule.upper_guards.retain(|&(p, most)| !(never_rises(p) && initial[p.index()] <= most));
    }
    problem.retain_rules(&is_live);
    Ok(())
}

fn drop_repeated_rules(problem: &mut Problem) {
    let mut seen = FxHashSet::default();
    seen.reserve(problem.system.rules.len());
    let rules = problem.system.numbered_rules();
    let is_new: Vec<bool> = rules.map(|(_, rule)| seen.insert(rule.shape())).collect();
    drop(seen);
    problem.retain_rules(&is_new);
}
