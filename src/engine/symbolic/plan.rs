//! What the diagrams of a system have in common, whatever the order of its places.

use std::collections::VecDeque;

use super::Space;
use crate::base::{Meter, Stop, checkpoint};
use crate::dd::MOST_LEVELS;
use crate::net::{Adjacency, PlaceId, Rule, System, Tokens};

/// Counts stay far below what an edge can hold, so that no change overflows.
pub(super) const MOST_TOKENS: Tokens = 1 << 24;
const UNREACHED: u64 = u64::MAX;

pub(super) struct Plan<'a> {
    pub(super) system: &'a System,
    /// The places that change, which are the variables.
    pub(super) places: Vec<PlaceId>,
    /// By place.
    pub(super) variables: Vec<Option<usize>>,
    pub(super) may_fire: Vec<bool>,
    pub(super) depths: Vec<u64>,
    /// A net that passes this count is taken to have no bound.
    pub(super) ceiling: u32,
}

impl<'a> Plan<'a> {
    pub(super) fn of(system: &'a System, meter: &Meter) -> Result<Self, Stop> {
        let depths = depths(system, meter)?;
        let is_fed =
            |rule: &Rule| rule.lower_guards.iter().all(|arc| depths[arc.0.index()] != UNREACHED);
        let may_fire: Vec<bool> = system.rules.iter().map(is_fed).collect();
        let rules = system.rules.iter().zip(&may_fire).filter(|entry| *entry.1);
        let arcs = || rules.clone().flat_map(|entry| &entry.0.effect);
        let mut changes = vec![false; system.place_count()];
        arcs().for_each(|arc| changes[arc.0.index()] = true);
        let places: Vec<_> = system.places().filter(|place| changes[place.index()]).collect();
        let mut variables = vec![None; system.place_count()];
        places
            .iter()
            .enumerate()
            .for_each(|(variable, place)| variables[place.index()] = Some(variable));
        let counts = || places.iter().map(|place| system.initial[place.index()]);
        let heaviest = arcs().map(|arc| arc.1.unsigned_abs()).max().unwrap_or(1);
        if !Space::suits(system)
            || places.len() > MOST_LEVELS
            || counts().chain([heaviest]).any(|n| n > MOST_TOKENS)
        {
            return Err(Stop::Overflow);
        }
        let ceiling = (16 * counts().sum::<Tokens>())
            .saturating_mul(heaviest)
            .clamp(1 << 12, MOST_TOKENS) as u32;
        Ok(Self { system, places, variables, may_fire, depths, ceiling })
    }
}

/// Sorted, each once.
pub(super) fn touched(rule: &Rule) -> impl Iterator<Item = PlaceId> {
    checkpoint(300);
    let tested = rule.lower_guards.iter().chain(&rule.upper_guards).map(|arc| arc.0);
    let mut places: Vec<_> = tested.chain(rule.effect.iter().map(|arc| arc.0)).collect();
    places.sort_unstable();
    places.dedup();
    places.into_iter()
}

/// By place, the steps that it takes to mark it if no token is ever used up.
fn depths(system: &System, meter: &Meter) -> Result<Vec<u64>, Stop> {
    let adjacency = Adjacency::new(system, meter)?;
    let mut depths = vec![UNREACHED; system.place_count()];
    let mut missing: Vec<usize> = system.rules.iter().map(|rule| rule.lower_guards.len()).collect();
    let outputs = |rule: &'_ Rule, depth| -> Vec<_> {
        rule.effect.iter().filter(|arc| arc.1 > 0).map(|arc| (arc.0, depth)).collect()
    };
    let mut pending: VecDeque<_> =
        system.initial_counts().into_iter().map(|arc| (arc.0, 0)).collect();
    pending.extend(
        system
            .rules
            .iter()
            .filter(|rule| rule.lower_guards.is_empty())
            .flat_map(|rule| outputs(rule, 1)),
    );
    while let Some((place, depth)) = pending.pop_front() {
        if depths[place.index()] == UNREACHED {
            depths[place.index()] = depth;
            for &id in &adjacency.of(place).needing {
                checkpoint(50);
                missing[id.index()] -= 1;
                if missing[id.index()] == 0 {
                    pending.extend(outputs(system.rule(id), depth + 1));
                }
            }
        }
    }
    Ok(depths)
}
