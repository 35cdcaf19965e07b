//! Computes the reachable markings. No rule tells which order of the places will work, so several
//! take turns, each with twice the work of its last.

use std::sync::Arc;

use super::plan::{MOST_TOKENS, Plan, touched};
use super::{Layout, Relations, Space};
use crate::base::{Meter, Stop};
use crate::dd::{Forest, Relation, Set, Touch};
use crate::engine::runtime::Worker;
use crate::net::{Rule, System, Tokens, lookup};

const FIRST_WORK: u64 = 2_000_000;

/// One order of the places, and how far saturation has come with it.
struct Trial {
    layout: Layout,
    forest: Forest,
    forward: Relation,
    start: Set,
}

impl Space {
    /// [`Stop::Overflow`] means that diagrams do not suit the system.
    pub(in crate::engine) fn of(
        system: &System,
        most_bytes: usize,
        worker: &Worker,
    ) -> Result<Self, Stop> {
        let (plan, meter) = (Plan::of(system, worker.meter)?, worker.meter);
        let (mut trials, mut orders) = (Vec::<Trial>::new(), Vec::new());
        let mut work = FIRST_WORK + 300 * system.size() as u64;
        for round in 0.. {
            for order in plan.orders(round, 4 * work, meter)? {
                if !orders.contains(&order) {
                    trials.push(plan.trial(&order));
                    orders.push(order);
                }
            }
            let mut turn = 0;
            while turn < trials.len() {
                let all_bytes: usize = trials.iter().map(|trial| trial.forest.bytes()).sum();
                let Trial { forest, forward, start, .. } = &mut trials[turn];
                forest.allow(most_bytes.saturating_sub(all_bytes - forest.bytes()));
                worker.hold(all_bytes)?;
                match meter.within(work, |meter| forest.closure(*start, forward, None, meter)) {
                    Ok(Some(set)) => {
                        return trials.swap_remove(turn).finish(
                            set,
                            plan.ceiling,
                            most_bytes,
                            meter,
                        );
                    }
                    Ok(None) => turn += 1,
                    Err(Stop::Memory) if trials.len() > 1 => {
                        let largest =
                            (0..trials.len()).max_by_key(|&own| trials[own].forest.bytes());
                        trials.remove(largest.unwrap_or(turn));
                    }
                    Err(stop) => return Err(stop),
                }
            }
            work = work.saturating_mul(2);
        }
        unreachable!("the rounds have no end")
    }
}

impl Trial {
    fn finish(
        self,
        set: Set,
        ceiling: u32,
        most_bytes: usize,
        meter: &Meter,
    ) -> Result<Space, Stop> {
        let (mut forest, reachable) = self.forest.extract(set, meter)?;
        forest.allow(most_bytes);
        let mut relation = |change: fn(Touch) -> Touch| {
            let events = self.layout.events.iter().flatten();
            forest
                .relation(events.map(|event| event.iter().copied().map(change).collect()), ceiling)
        };
        let relations = Relations {
            forward: relation(|touch| touch),
            backward: relation(Touch::reversed),
            tests: relation(|touch| Touch { change: 0, ..touch }),
        };
        Ok(Space {
            forest,
            reachable,
            layout: Arc::new(self.layout),
            relations: Arc::new(relations),
        })
    }
}

impl Plan<'_> {
    fn trial(&self, order: &[usize]) -> Trial {
        let System { initial, rules } = self.system;
        let places: Vec<_> = order.iter().map(|&variable| self.places[variable]).collect();
        let mut levels = vec![None; initial.len()];
        places.iter().zip(1..).for_each(|(place, level)| levels[place.index()] = Some(level));
        let event = |rule: &Rule| {
            let mut touches = Vec::new();
            for place in touched(rule) {
                let least = lookup(&rule.lower_guards, place);
                let limit = rule.upper_guards.iter().find(|limit| limit.0 == place);
                let most = limit.map_or(Tokens::MAX, |limit| limit.1);
                let Some(level) = levels[place.index()] else {
                    (least..=most).contains(&initial[place.index()]).then_some(())?;
                    continue;
                };
                (least <= MOST_TOKENS).then_some(())?;
                let most = if most < MOST_TOKENS { most as u32 } else { u32::MAX };
                let change = lookup(&rule.effect, place) as i32;
                touches.push(Touch { level, least: least as u32, most, change });
            }
            Some(touches)
        };
        let events = rules
            .iter()
            .zip(&self.may_fire)
            .map(|(rule, may_fire)| may_fire.then(|| event(rule))?);
        let events: Vec<_> = events.collect();
        let mut forest = Forest::new(places.len(), 0);
        let forward = forest.relation(events.iter().flatten().cloned(), self.ceiling);
        let layout = Layout {
            places,
            levels,
            initial: initial.clone(),
            events,
            depths: self.depths.clone(),
        };
        Trial { start: forest.single(&layout.counts(initial)), layout, forest, forward }
    }
}
