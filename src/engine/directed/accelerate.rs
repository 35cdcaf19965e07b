//! Follows a solution of the state equation that has very many firings, by repeating short cycles.
//!
//! This is the acceleration of Bardin, Finkel, Leroux and Petrucci, "FAST: acceleration from theory
//! to practice" (2008), with the state equation to choose the cycle and its count.

use std::collections::VecDeque;

use super::distance::rational::Rational;
use crate::base::Stop;
use crate::engine::equation::split::Split;
use crate::engine::job::Worker;
use crate::engine::trace::{self, Firing};
use crate::evidence::{Estimate, Witness};
use crate::net::{MAX_TOKENS, Problem, Repeated, RuleId, Tokens, View};

/// A search takes fewer steps than this one by one in a few milliseconds.
pub(super) const FEWEST_STEPS: u64 = 5000;
/// A rule with fewer firings to go is no part of a cycle.
const FEWEST_ROUNDS: f64 = 8.0;
const MOST_BLOCKS: usize = 200;
/// How often one rule may fire in one round of a cycle.
const MOST_IN_A_ROUND: f64 = 256.0;
/// The markings that the way into a cycle, or from it to the target, may take.
const MOST_MARKINGS: usize = 5000;

type Marking = Vec<Tokens>;

struct Run<'a> {
    worker: &'a Worker<'a>,
    problem: &'a Problem,
    marking: Marking,
    blocks: Vec<Repeated<Firing>>,
}

pub(super) fn accelerate(worker: &Worker, split: &Split) -> Result<Option<Witness>, Stop> {
    let problem = split.cases.preprocessed().problem();
    // A fractional solution can lead just past the target, so a second run stops short of it.
    for spare_rounds in [0, 3] {
        let mut run =
            Run { worker, problem, marking: problem.system.initial.clone(), blocks: Vec::new() };
        if run.follow(split, spare_rounds)? {
            return trace::repeating_witness(&worker.question, problem, run.blocks).map(Some);
        }
    }
    Ok(None)
}

impl Run<'_> {
    fn follow(&mut self, split: &Split, spare_rounds: u64) -> Result<bool, Stop> {
        let (problem, mut rational) = (self.problem, Rational::new(split));
        let mut view = View::initial(&problem.system);
        while !problem.is_target(&self.marking) && self.blocks.len() < MOST_BLOCKS {
            let marked = problem.system.places().zip(self.marking.iter().copied());
            view.load(|counts| counts.extend(marked.filter(|&(_, tokens)| tokens > 0)));
            let (_, solution) =
                rational.solve(self.worker, &view, &Estimate::zero(&split.cases))?;
            let Some(solution) = solution else { return Ok(false) };
            let firings = |(id, _): (RuleId, _)| {
                let column = split.equations[0].column(id);
                let at = solution.binary_search_by_key(&column, |&(column, _)| column).ok()?;
                let (_, count) = solution[at];
                (count >= FEWEST_ROUNDS).then_some((id, count))
            };
            let frequent: Vec<_> = problem.system.numbered_rules().filter_map(firings).collect();
            if frequent.is_empty() {
                return self.go_to(|marking| problem.is_target(marking));
            }
            let can_begin = |marking: &[Tokens]| {
                frequent.iter().any(|&(id, _)| after(problem, id, marking).is_some())
            };
            if !self.go_to(can_begin)? {
                return Ok(false);
            }
            self.repeat(split, &frequent, spare_rounds)?;
        }
        Ok(problem.is_target(&self.marking))
    }

    /// Fires the rules in the proportions of the solution, and repeats that as often as it can.
    fn repeat(
        &mut self,
        split: &Split,
        frequent: &[(RuleId, f64)],
        spare_rounds: u64,
    ) -> Result<(), Stop> {
        let (problem, column) = (self.problem, |id| split.equations[0].column(id));
        let rounds = rounds(frequent);
        let mut fired = rustc_hash::FxHashMap::<u32, f64>::default();
        let (mut cycle, mut end, mut goes_on) = (Vec::new(), self.marking.clone(), true);
        while std::mem::take(&mut goes_on) {
            for &(id, count) in frequent {
                self.worker.meter.spend(20 + end.len())?;
                let so_far = fired.entry(column(id)).or_default();
                let is_due = *so_far < (count / rounds).round().min(MOST_IN_A_ROUND);
                if let Some(next) = after(problem, id, &end).filter(|_| is_due) {
                    (end, *so_far, goes_on) = (next, *so_far + 1.0, true);
                    cycle.push(id);
                }
            }
        }
        let wanted = frequent.iter().map(|&(id, count)| (count / fired[&column(id)] + 1e-7) as u64);
        let (mut least, mut most) = (1, wanted.min().unwrap_or(1).saturating_sub(spare_rounds));
        let before = |round: u64| -> Option<Marking> {
            let shifted = self.marking.iter().zip(&end).map(|(&first, &second)| {
                let count = i128::from(first)
                    + i128::from(round - 1) * (i128::from(second) - i128::from(first));
                Tokens::try_from(count).ok().filter(|&count| count <= MAX_TOKENS)
            });
            shifted.collect()
        };
        let end_of =
            |round| cycle.iter().try_fold(before(round)?, |at, &id| after(problem, id, &at));
        while least < most {
            self.worker.meter.spend(cycle.len() * end.len())?;
            let tried = least + (most - least).div_ceil(2);
            if end_of(tried).is_some() { least = tried } else { most = tried - 1 }
        }
        self.marking = end_of(least).ok_or(Stop::Rejected)?;
        self.add(cycle, least);
        Ok(())
    }

    /// Goes the shortest way to such a marking, if one is near.
    fn go_to(&mut self, is_goal: impl Fn(&[Tokens]) -> bool) -> Result<bool, Stop> {
        let mut seen = rustc_hash::FxHashSet::from_iter([self.marking.clone()]);
        let mut queue = VecDeque::from([(self.marking.clone(), Vec::new())]);
        while let Some((marking, way)) = queue.pop_front().filter(|_| seen.len() < MOST_MARKINGS) {
            if is_goal(&marking) {
                self.marking = marking;
                self.add(way, 1);
                return Ok(true);
            }
            for (id, _) in self.problem.system.numbered_rules() {
                self.worker.meter.spend(10)?;
                if let Some(next) =
                    after(self.problem, id, &marking).filter(|next| seen.insert(next.clone()))
                {
                    self.worker.meter.spend(100 + 4 * (next.len() + way.len()))?;
                    queue.push_back((next, [&way[..], &[id]].concat()));
                }
            }
        }
        Ok(false)
    }

    fn add(&mut self, rules: Vec<RuleId>, times: u64) {
        let steps: Vec<_> =
            rules.into_iter().map(|rule| Firing { rule, choices: Vec::new() }).collect();
        self.blocks.extend((!steps.is_empty()).then_some(Repeated { steps, times }));
    }
}

/// A number of rounds that divides each count, or nearly so.
fn rounds(frequent: &[(RuleId, f64)]) -> f64 {
    let counts = || frequent.iter().map(|&(_, count)| count);
    let fewest = counts().fold(f64::INFINITY, f64::min);
    let divides = |rounds: &f64| {
        counts().all(|count| (count / rounds - (count / rounds).round()).abs() < 0.01)
    };
    (1..=32).map(|part| fewest / f64::from(part)).find(divides).unwrap_or(fewest)
}

/// Only a rule with no transfer has the same effect in each round.
fn after(problem: &Problem, id: RuleId, marking: &[Tokens]) -> Option<Marking> {
    let rule = problem.system.rule(id);
    let mut next =
        (rule.transfers.is_empty() && rule.is_enabled(marking)).then(|| marking.to_vec())?;
    for &(place, change) in &rule.effect {
        let count = &mut next[place.index()];
        *count = count.checked_add_signed(change).filter(|&count| count <= MAX_TOKENS)?;
    }
    Some(next)
}
