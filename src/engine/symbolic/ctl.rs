//! Decides CTL by the set of markings that satisfy each part of the formula.

use rustc_hash::FxHashMap;

use super::Space;
use crate::base::{Meter, Stop};
use crate::dd::Set;
use crate::engine::explicit::branching::Story;
use crate::logic::{self, Ctl};
use crate::net::{Forms, Formula, Marking, RuleId, Tokens};

/// What an explanation is worth, beside the work for the verdict.
const WORK_ON_STORY: u64 = 100_000_000;

struct Checker<'a> {
    space: &'a mut Space,
    forms: &'a Forms,
    atoms: &'a [Formula],
    known: FxHashMap<Ctl, Set>,
}

type Explanation = Option<Story<Vec<RuleId>>>;

/// The truth in the initial marking, and the run that explains it.
pub(in crate::engine) fn check_ctl(
    space: &mut Space,
    (forms, atoms): (&Forms, &[Formula]),
    formula: &Ctl,
    meter: &Meter,
) -> Result<(bool, Explanation), Stop> {
    let initial = space.layout.initial.clone();
    let mut checker = Checker { space, forms, atoms, known: FxHashMap::default() };
    let truth = checker.holds(formula, &initial, meter)?;
    let story = meter.within(WORK_ON_STORY, |meter| checker.story(formula, truth, initial, meter));
    Ok((truth, story.ok().flatten().flatten()))
}

impl Checker<'_> {
    /// It computes no set that it can do without.
    fn holds(&mut self, formula: &Ctl, marking: &[Tokens], meter: &Meter) -> Result<bool, Stop> {
        Ok(match formula {
            Ctl::Condition(condition) => {
                condition.holds(&|atom| self.atoms[atom].holds(self.forms, marking))
            }
            Ctl::Not(inner) => !self.holds(inner, marking, meter)?,
            Ctl::And(parts) => {
                let mut values = parts.iter().map(|part| self.holds(part, marking, meter));
                values.find(|value| *value != Ok(true)).unwrap_or(Ok(true))?
            }
            Ctl::Until { parts, is_weak: false }
                if parts[0].constant() == Some(true) && marking == self.space.layout.initial =>
            {
                !self.set(&parts[1], meter)?.is_empty()
            }
            _ => {
                let set = self.set(formula, meter)?;
                self.space.contains(set, marking)
            }
        })
    }

    fn set(&mut self, formula: &Ctl, meter: &Meter) -> Result<Set, Stop> {
        if let Some(&known) = self.known.get(formula) {
            return Ok(known);
        }
        let all = self.space.reachable;
        let set = match formula {
            Ctl::Condition(condition) => {
                self.space.satisfying(all, self.forms, &self.normal(condition), meter)?
            }
            Ctl::Not(inner) => {
                let others = self.set(inner, meter)?;
                self.space.forest.difference(all, others, meter)?
            }
            Ctl::And(parts) => parts.iter().try_fold(all, |set, part| {
                let own = if set.is_empty() { set } else { self.set(part, meter)? };
                self.space.forest.intersection(set, own, meter)
            })?,
            Ctl::Next(inner) => {
                let onward = self.set(inner, meter)?;
                self.before(onward, all, meter)?
            }
            Ctl::Until { parts, is_weak } => match self.set(&parts[1], meter)? {
                goal if goal == all || goal.is_empty() && !is_weak => goal,
                goal => {
                    let through = self.set(&parts[0], meter)?;
                    self.until(through, goal, *is_weak, meter)?
                }
            },
        };
        self.known.insert(formula.clone(), set);
        Ok(set)
    }

    fn until(
        &mut self,
        through: Set,
        goal: Set,
        is_weak: bool,
        meter: &Meter,
    ) -> Result<Set, Stop> {
        let Space { forest, relations, .. } = &mut *self.space;
        let within = forest.union(through, goal, meter)?;
        let ends =
            if is_weak { forest.disabled(through, &relations.tests, meter)? } else { Set::EMPTY };
        let ends = forest.union(ends, goal, meter)?;
        let finite = forest.closure(ends, &relations.backward, Some(within), meter)?;
        let mut endless =
            if is_weak { forest.difference(through, finite, meter)? } else { Set::EMPTY };
        loop {
            match self.before(endless, endless, meter)? {
                rest if rest == endless => return self.space.forest.union(finite, endless, meter),
                rest => endless = rest,
            }
        }
    }

    /// The markings of `within` that have a successor in the set.
    fn before(&mut self, set: Set, within: Set, meter: &Meter) -> Result<Set, Stop> {
        let Space { forest, relations, .. } = &mut *self.space;
        let before = forest.image(set, &relations.backward, meter)?;
        forest.intersection(before, within, meter)
    }

    fn normal(&self, condition: &logic::Formula<usize>) -> Formula {
        let each = || condition.parts().iter().map(|part| self.normal(part));
        match condition {
            logic::Formula::Constant(value) => Formula::constant(*value),
            logic::Formula::Atom(atom) => self.atoms[*atom].clone(),
            logic::Formula::Not(inner) => self.normal(inner).negated(),
            logic::Formula::And(_) => Formula::all(each()),
            _ => Formula::any(each()),
        }
    }

    fn story(
        &mut self,
        mut formula: &Ctl,
        mut truth: bool,
        mut marking: Marking,
        meter: &Meter,
    ) -> Result<Explanation, Stop> {
        let mut run = None::<Vec<RuleId>>;
        while let Some(part) =
            formula.shown_by_path(truth, &mut |own| self.holds(own, &marking, meter).map(Some))?
        {
            let (run, goal) = (run.get_or_insert_default(), &part.parts()[part.parts().len() - 1]);
            let goals = self.set(goal, meter)?;
            let way = match part {
                Ctl::Until { parts, .. } => {
                    let through = self.set(&parts[0], meter)?;
                    let Some(way) = self.way_through(&marking, through, goals, meter)? else {
                        let set = self.set(part, meter)?;
                        let cycle = self.circle(marking, set, run, meter)?;
                        let lasting = parts[0].formula(true);
                        return Ok(Some(Story {
                            run: std::mem::take(run),
                            cycle: Some(cycle),
                            lasting,
                        }));
                    };
                    way
                }
                _ => {
                    let next = self
                        .space
                        .successors(&marking)
                        .find(|next| self.space.contains(goals, &next.1));
                    vec![next.ok_or(Stop::Rejected)?.0]
                }
            };
            for &rule in &way {
                marking = self.space.after(rule, &marking).ok_or(Stop::Rejected)?;
            }
            run.extend(way);
            (formula, truth) = (goal, true);
        }
        Ok(run.map(|run| Story { run, cycle: None, lasting: formula.formula(true) }))
    }

    fn way_through(
        &mut self,
        start: &[Tokens],
        through: Set,
        goals: Set,
        meter: &Meter,
    ) -> Result<Option<Vec<RuleId>>, Stop> {
        if goals.is_empty() || self.space.contains(goals, start) {
            return Ok((!goals.is_empty()).then(Vec::new));
        }
        let seed = self.space.single(start);
        let Space { forest, relations, .. } = &mut *self.space;
        let passed = forest.closure(seed, &relations.forward, Some(through), meter)?;
        let beyond = forest.image(passed, &relations.forward, meter)?;
        match forest.intersection(beyond, goals, meter)? {
            ends if ends.is_empty() => Ok(None),
            ends => {
                self.space.way(start, &self.space.nearest(ends, meter)?, passed, meter).map(Some)
            }
        }
    }

    /// Walks on within the set until the run stops or comes round. Returns where its cycle begins.
    fn circle(
        &self,
        mut marking: Marking,
        set: Set,
        run: &mut Vec<RuleId>,
        meter: &Meter,
    ) -> Result<usize, Stop> {
        let mut seen = FxHashMap::default();
        while !seen.contains_key(&marking) {
            let mut onward = Vec::new();
            for next in self.space.successors(&marking) {
                meter.spend(100 + 20 * marking.len())?;
                onward.extend(self.space.contains(set, &next.1).then_some(next));
            }
            seen.insert(marking.clone(), run.len());
            let Some((rule, next)) =
                onward.into_iter().min_by_key(|next| !seen.contains_key(&next.1))
            else {
                break;
            };
            run.push(rule);
            marking = next;
        }
        Ok(seen[&marking])
    }
}
