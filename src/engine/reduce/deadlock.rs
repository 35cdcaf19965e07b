//! Reductions that keep whether a deadlock is reachable. Spelt out as a target, a deadlock speaks
//! of every place, so the other reductions can hide none.
//!
//! The conditions are those of Haddad and Pradat-Peyre (Parallel Processing Letters, 2006).

use rustc_hash::FxHashMap;

use super::agglomerate::{Keeping, agglomerate_rules};
use super::{drop_dead_rules_and_constant_tests, drop_repeated_rules, slice};
use crate::base::{Meter, Stop};
use crate::net::{Formula, Net, Problem, Rule, lookup};

const MOST_ROUNDS: usize = 60;

/// Nothing unless the net has one start and only ordinary arcs, and some rule can go.
pub(in crate::engine) fn for_deadlock(net: &Net, meter: &Meter) -> Result<Option<Problem>, Stop> {
    let mut problem = Problem::with_idle_rules(net, meter)?;
    let is_plain = |rule: &Rule| rule.upper_guards.is_empty() && rule.transfers.is_empty();
    if !net.has_one_start() || !problem.system.rules.iter().all(is_plain) {
        return Ok(None);
    }
    let size = |problem: &Problem| problem.system.rules.len() + problem.system.place_count();
    for _ in 0..MOST_ROUNDS {
        let before = size(&problem);
        drop_dead_rules_and_constant_tests(&mut problem, meter)?;
        agglomerate_rules(&mut problem, Keeping::Deadlocks, meter)?;
        meter.spend(100 * problem.system.size())?;
        let keep = deciding_places(&problem);
        problem = slice::retain_places(problem, &keep);
        drop_repeated_rules(&mut problem);
        if (before - size(&problem)) * 100 <= before {
            break;
        }
    }
    if problem.sequences.is_empty() {
        return Ok(None);
    }
    let Problem { system, forms, .. } = &mut problem;
    let mut disabled = |rule: &Rule| {
        let lacks =
            |&(place, least): &(_, u64)| forms.at_least(vec![(place, 1)], least.into()).negated();
        Formula::any(rule.lower_guards.iter().map(lacks))
    };
    problem.target = Formula::all(system.rules.iter().map(&mut disabled));
    problem.retain_rules(&Vec::from_iter(
        problem.system.rules.iter().map(|rule| !rule.effect.is_empty()),
    ));
    Ok(Some(Problem { stops_early: true, ..problem }))
}

/// By place, whether it can be the only one that a rule lacks. Of places with the same arcs, only
/// the one with the fewest tokens can.
fn deciding_places(Problem { system, .. }: &Problem) -> Vec<bool> {
    let mut arcs = vec![Vec::new(); system.place_count()];
    for (id, rule) in system.numbered_rules() {
        for &(place, least) in &rule.lower_guards {
            arcs[place.index()].push((id, least, lookup(&rule.effect, place)));
        }
        for &(place, change) in
            rule.effect.iter().filter(|arc| lookup(&rule.lower_guards, arc.0) == 0)
        {
            arcs[place.index()].push((id, 0, change));
        }
    }
    let mut poorest = FxHashMap::default();
    for (place, own) in arcs.iter().enumerate().filter(|(_, own)| own.iter().any(|arc| arc.1 > 0)) {
        let best = poorest.entry(own).or_insert(place);
        *best = if system.initial[place] < system.initial[*best] { place } else { *best };
    }
    let mut keep = vec![false; arcs.len()];
    poorest.into_values().for_each(|place| keep[place] = true);
    keep
}
