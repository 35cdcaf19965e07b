//! One marking that changes in place, with its enabled rules. A step costs as much as the arcs
//! around it, however large the net is.

use super::{RuleId, System};
use crate::net::{MAX_TOKENS, PlaceId, Tokens};

const DISABLED: usize = usize::MAX;

pub(crate) struct Game<'a> {
    system: &'a System,
    /// By place, each rule that needs its count to be in a range, with that range.
    tests: Vec<Vec<(RuleId, Tokens, Tokens)>>,
    /// Their sums are evaluated after each change.
    summing: Vec<RuleId>,
    marking: Vec<Tokens>,
    /// By rule: how many of its tests fail, and its position among the enabled ones.
    failing: Vec<u32>,
    positions: Vec<usize>,
    enabled: Vec<RuleId>,
    /// The rules that the last step or start has enabled.
    fresh: Vec<RuleId>,
}

impl<'a> Game<'a> {
    pub(crate) fn new(system: &'a System) -> Self {
        let (mut tests, mut summing) = (vec![Vec::new(); system.place_count()], Vec::new());
        let mut failing = Vec::new();
        for (id, rule) in system.numbered_rules() {
            rule.lower_guards
                .iter()
                .for_each(|&(p, n)| tests[p.index()].push((id, n, Tokens::MAX)));
            rule.upper_guards.iter().for_each(|&(p, n)| tests[p.index()].push((id, 0, n)));
            summing.extend((!rule.sums.is_empty()).then_some(id));
            failing.push(rule.lower_guards.iter().filter(|arc| arc.1 > 0).count() as u32);
        }
        let (marking, positions) = (vec![0; tests.len()], vec![DISABLED; failing.len()]);
        let (enabled, fresh) = Default::default();
        let mut game = Self { system, tests, summing, marking, failing, positions, enabled, fresh };
        system.numbered_rules().for_each(|(id, _)| game.note(id, game.failing[id.index()] == 0));
        game.start(&system.initial);
        game
    }

    pub(crate) fn marking(&self) -> &[Tokens] {
        &self.marking
    }

    pub(crate) fn enabled(&self) -> &[RuleId] {
        &self.enabled
    }

    pub(crate) fn is_enabled(&self, rule: RuleId) -> bool {
        self.positions[rule.index()] != DISABLED
    }

    pub(crate) fn fresh(&self) -> impl Iterator<Item = RuleId> {
        self.fresh.iter().copied().filter(|&rule| self.is_enabled(rule))
    }

    /// Goes to this marking. Like [`Self::fire`], it returns the work done.
    pub(crate) fn start(&mut self, marking: &[Tokens]) -> usize {
        let each = self.system.places().zip(marking).map(|(place, &count)| self.set(place, count));
        let work = each.sum::<usize>() + self.check_sums();
        self.fresh.clone_from(&self.enabled);
        work
    }

    /// Fires an enabled rule, whose transfers take their first options. Nothing if a count would
    /// overflow, and then the marking is of no use.
    #[inline]
    pub(crate) fn fire(&mut self, id: RuleId) -> Option<usize> {
        let (rule, mut work) = (self.system.rule(id), 20);
        self.fresh.clear();
        let mut moves = Vec::new();
        for transfer in &rule.transfers {
            let moving = i128::from(self.marking[transfer.from.index()] - transfer.taken);
            let arrivals = transfer.options[0].iter().map(|&(p, n)| (p, moving * i128::from(n)));
            moves.extend(arrivals.chain([(transfer.from, -moving)]));
        }
        let mut change = |game: &mut Self, place: PlaceId, change: i128| {
            let count = Tokens::try_from(i128::from(game.marking[place.index()]) + change).ok();
            work += game.set(place, count.filter(|&count| count <= MAX_TOKENS)?);
            Some(())
        };
        let mut fixed = rule.effect.iter().map(|&(place, change)| (place, i128::from(change)));
        if moves.is_empty() {
            fixed.try_for_each(|(place, amount)| change(self, place, amount))?;
        } else {
            moves.extend(fixed);
            super::collect_terms(moves).into_iter().try_for_each(|(p, n)| change(self, p, n))?;
        }
        Some(work + self.check_sums())
    }

    #[inline]
    fn set(&mut self, place: PlaceId, count: Tokens) -> usize {
        let before = std::mem::replace(&mut self.marking[place.index()], count);
        if before == count {
            return 2;
        }
        for at in 0..self.tests[place.index()].len() {
            let (rule, least, most) = self.tests[place.index()][at];
            let (did_pass, passes) =
                ((least..=most).contains(&before), (least..=most).contains(&count));
            if did_pass != passes {
                let failing = &mut self.failing[rule.index()];
                *failing = *failing + u32::from(did_pass) - u32::from(passes);
                let is_enabled = *failing == 0;
                self.note(rule, is_enabled);
            }
        }
        8 + 5 * self.tests[place.index()].len()
    }

    fn check_sums(&mut self) -> usize {
        for at in 0..self.summing.len() {
            let rule = self.summing[at];
            self.note(rule, self.system.rule(rule).is_enabled(&self.marking));
        }
        20 * self.summing.len()
    }

    #[inline]
    fn note(&mut self, rule: RuleId, is_enabled: bool) {
        match (self.positions[rule.index()], is_enabled) {
            (DISABLED, true) => {
                self.positions[rule.index()] = self.enabled.len();
                self.enabled.push(rule);
                self.fresh.push(rule);
            }
            (DISABLED, false) | (_, true) => {}
            (position, false) => {
                self.enabled.swap_remove(position);
                if let Some(moved) = self.enabled.get(position) {
                    self.positions[moved.index()] = position;
                }
                self.positions[rule.index()] = DISABLED;
            }
        }
    }
}
