//! Finds runs with the help of a diagram.
//!
//! The search goes backward within the markings that the start leads to. It can meet no dead end
//! there, so it can be greedy.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::Space;
use crate::base::{Meter, Stop};
use crate::dd::{Set, Touch};
use crate::net::{Marking, RuleId, Tokens};

/// A marking on the way back: the one that it leads to, and by which rule.
struct Visit {
    counts: Vec<u32>,
    onward: Option<(usize, RuleId)>,
}

impl Space {
    /// A run from the initial marking to one of these reachable ones.
    pub(in crate::engine) fn way_to(
        &self,
        targets: Set,
        meter: &Meter,
    ) -> Result<Vec<RuleId>, Stop> {
        self.way(&self.layout.initial, &self.nearest(targets, meter)?, self.reachable, meter)
    }

    /// `start` leads to `end`, and to each marking of `through`, by markings of `through`.
    pub(super) fn way(
        &self,
        start: &[Tokens],
        end: &[Tokens],
        through: Set,
        meter: &Meter,
    ) -> Result<Vec<RuleId>, Stop> {
        let (layout, home) = (&self.layout, self.layout.counts(start));
        let distance = |level: usize, count: u32| {
            let depth = layout.depths[layout.places[level - 1].index()].min(1 << 20) as i64;
            (1 + depth) * i64::from(count.abs_diff(home[level - 1]))
        };
        let mut visits = vec![Visit { counts: layout.counts(end), onward: None }];
        let mut seen = FxHashSet::from_iter([visits[0].counts.clone()]);
        let (mut open, mut remaining) = (BinaryHeap::new(), 0);
        while let Some(Visit { counts, .. }) = visits.last().filter(|visit| visit.counts != home) {
            meter.spend(10 * layout.events.len())?;
            for (rule, event) in self.events() {
                let gain = |touch: &Touch| {
                    let (count, back) = (counts[touch.level - 1], touch.reversed());
                    (back.least..=back.most).contains(&count).then_some(())?;
                    let before = count.checked_add_signed(back.change)?;
                    Some(distance(touch.level, before) - distance(touch.level, count))
                };
                let change = event.iter().map(gain).sum::<Option<i64>>();
                open.extend(
                    change.map(|change| (Reverse(remaining + change), visits.len() - 1, rule)),
                );
            }
            let visit = loop {
                meter.spend(100 + 8 * home.len())?;
                let (Reverse(distance), later, rule) = open.pop().ok_or(Stop::Rejected)?;
                let mut counts = visits[later].counts.clone();
                for touch in layout.events[rule.index()].iter().flatten() {
                    counts[touch.level - 1] =
                        counts[touch.level - 1].wrapping_add_signed(-touch.change);
                }
                if self.forest.contains(through, &counts) && seen.insert(counts.clone()) {
                    remaining = distance;
                    break Visit { counts, onward: Some((later, rule)) };
                }
            };
            visits.push(visit);
            if (8 * home.len() + 100) * visits.len() + 24 * open.len() > self.forest.room() {
                return Err(Stop::Memory);
            }
        }
        let steps =
            std::iter::successors(visits.last().and_then(|visit| visit.onward), |&(later, _)| {
                visits[later].onward
            });
        Ok(steps.map(|(_, rule)| rule).collect())
    }

    /// Each enabled rule, with the marking after it.
    pub(super) fn successors(&self, marking: &[Tokens]) -> impl Iterator<Item = (RuleId, Marking)> {
        self.events().filter_map(move |(rule, _)| Some((rule, self.after(rule, marking)?)))
    }

    pub(super) fn after(&self, rule: RuleId, marking: &[Tokens]) -> Option<Marking> {
        let event = self.layout.events[rule.index()].as_ref()?;
        let at = |touch: &Touch| self.layout.places[touch.level - 1].index();
        let passes =
            |touch: &Touch| (touch.least.into()..=touch.most.into()).contains(&marking[at(touch)]);
        let mut next = event.iter().all(passes).then(|| marking.to_vec())?;
        event.iter().for_each(|touch| {
            next[at(touch)] = next[at(touch)].wrapping_add_signed(touch.change.into())
        });
        Some(next)
    }

    fn events(&self) -> impl Iterator<Item = (RuleId, &Vec<Touch>)> {
        let events = self.layout.events.iter().enumerate();
        events.filter_map(|(rule, event)| Some((RuleId::from_index(rule), event.as_ref()?)))
    }
}
