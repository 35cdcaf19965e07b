//! Shows from the arcs that if one transition dies, all do. Then a net with no deadlock is live.
//!
//! It extends the theorem for bounded equal-conflict nets (Teruel and Silva, TCS 1996) to any net
//! in which these three laws are enough. Each speaks of a marking after which no more transitions die.
//!
//! - A transition is dead if one that needs no more than it does is dead.
//! - If all that fill a place are dead, so are all that drain it.
//! - If all that drain a bounded place are dead, so are all that fill it.

use crate::base::{Meter, Stop};
use crate::net::{Adjacency, RuleId, System, lookup};

pub(super) fn all_fall(system: &System, is_bounded: bool, meter: &Meter) -> Result<bool, Stop> {
    if system.rules.iter().any(|rule| !rule.transfers.is_empty()) {
        return Ok(false);
    }
    let adjacency = Adjacency::new(system, meter)?;
    // The rules whose death is known to be that of all. One that needs nothing never dies.
    let needs_nothing =
        |rule: &crate::net::Rule| rule.lower_guards.is_empty() && rule.upper_guards.is_empty();
    let mut is_fatal: Vec<bool> = system.rules.iter().map(needs_nothing).collect();
    for (first, _) in system.numbered_rules() {
        meter.spend(2 * (is_fatal.len() + system.place_count()))?;
        let (mut is_dead, mut dead) = (vec![false; is_fatal.len()], 0);
        let (mut dead_around, mut pending) = (vec![[0; 2]; system.place_count()], vec![first]);
        while let Some(id) = pending.pop() {
            if is_fatal[id.index()] {
                dead = is_fatal.len();
                break;
            }
            if std::mem::replace(&mut is_dead[id.index()], true) {
                continue;
            }
            dead += 1;
            pending.extend(needier(system, &adjacency, id, meter)?);
            for &(place, change) in &system.rule(id).effect {
                let near = adjacency.of(place);
                let (alike, opposite) = if change > 0 {
                    (&near.raising, &near.lowering)
                } else {
                    (&near.lowering, &near.raising)
                };
                let count = &mut dead_around[place.index()][usize::from(change > 0)];
                *count += 1;
                if *count == alike.len() && (change > 0 || is_bounded) {
                    pending.extend(opposite);
                }
            }
        }
        if dead < is_fatal.len() {
            return Ok(false);
        }
        is_fatal[first.index()] = true;
    }
    Ok(true)
}

/// The rules that are never enabled without this one.
fn needier(
    system: &System,
    adjacency: &Adjacency,
    id: RuleId,
    meter: &Meter,
) -> Result<Vec<RuleId>, Stop> {
    let rule = system.rule(id);
    let rivals = rule
        .lower_guards
        .iter()
        .map(|arc| &adjacency.of(arc.0).needing)
        .min_by_key(|rivals| rivals.len());
    let rivals = rivals.filter(|_| rule.upper_guards.is_empty()).map_or(&[][..], |rivals| rivals);
    meter.spend(100 + 20 * rivals.len() * rule.lower_guards.len())?;
    let needs_more = |&other: &RuleId| {
        rule.lower_guards
            .iter()
            .all(|&(place, least)| lookup(&system.rule(other).lower_guards, place) >= least)
    };
    Ok(rivals.iter().copied().filter(needs_more).collect())
}
