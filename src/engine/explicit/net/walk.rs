//! Random walks. They store nothing, and reach depths that no search does.
//!
//! A uniform walk stays near the average marking, so each walk draws its own habits.

use crate::base::Stop;
use crate::engine::directed::luby;
use crate::engine::equation::approximate;
use crate::engine::job::Worker;
use crate::engine::trace::{self, Firing};
use crate::net::{Counts, EnabledIndex, Formula, Problem, Rule, RuleId, Tokens, View};

pub(super) const LONGEST_WALK: usize = 1 << 20;

pub(crate) struct Walker<'a> {
    worker: &'a Worker<'a>,
    problem: &'a Problem,
    index: EnabledIndex,
    random: fastrand::Rng,
    view: View,
    enabled: Vec<RuleId>,
    run: Vec<Firing>,
    target_size: usize,
}

/// Walks until the check ends.
pub(crate) fn wander(worker: &Worker, problem: &Problem) -> Result<(), Stop> {
    let mut walker = Walker::new(worker, problem, 0);
    let (mut rules, mut trial) = (vec![0_u32; problem.system.rules.len()], Vec::new());
    let unit = 64 + problem.system.initial.iter().fold(0, |sum, &n| (sum + n).min(4000)) as usize;
    let slopes = slopes(problem);
    for round in 1.. {
        let length = (luby(round) * unit * 4).min(LONGEST_WALK);
        worker.hold(64 * length)?;
        worker.meter.spend(3 * rules.len())?;
        let random = &mut walker.random;
        // A rule's rank is its own bias plus noise that is drawn at each step.
        let mut noise = [1 << 30, 1 << 17, 1 << 15, 1 << 12][random.usize(..4)];
        rules.fill_with(|| random.u32(..1 << 16));
        let repeats = [0, 0, 200, 255][random.usize(..4)];
        let mut tiring = [0, 0, 1 << 8, 1 << 16][random.usize(..4)];
        let is_greedy = round % 4 == 3;
        if round % 4 == 1 {
            rules.copy_from_slice(&slopes);
            (noise, tiring) = (1 << (round / 4 % 17), tiring / 16);
        }
        let mut last = None;
        walker.walk(length, |view, enabled, random| {
            if last.is_some_and(|last| enabled.contains(&last)) && random.u8(..) < repeats {
                return Ok(last);
            }
            let first = random.usize(..enabled.len());
            last = if is_greedy && random.u8(..8) > 0 {
                let some = enabled.iter().cycle().skip(first).take(enabled.len().min(12));
                nearest(worker, problem, view, some.copied(), &mut trial)?
            } else {
                let rank = |id: &RuleId| rules[id.index()].saturating_add(random.u32(..noise));
                enabled.iter().copied().min_by_key(rank)
            };
            last.inspect(|id| rules[id.index()] = rules[id.index()].saturating_add(tiring));
            Ok(last)
        })?;
    }
    Ok(())
}

/// Ranks the rules, from 0 to 2^16, by how their effects pull against the target's atoms. An atom
/// counts half for each alternative to it, as in the Jeroslow-Wang rule of SAT solvers.
pub(super) fn slopes(problem: &Problem) -> Vec<u32> {
    let mut pulls = vec![0.0; problem.system.place_count()];
    let mut pending = vec![(&problem.target, 1.0)];
    while let Some((formula, weight)) = pending.pop() {
        match formula {
            Formula::And(parts) => pending.extend(parts.iter().map(|part| (part, weight))),
            Formula::Or(parts) => {
                let weight = weight * 0.5_f64.powi(parts.len().min(9) as i32 - 1);
                pending.extend(parts.iter().map(|part| (part, weight)));
            }
            Formula::Atom(atom) => {
                for &(place, factor) in problem.forms.get(atom.form).terms() {
                    pulls[place.index()] +=
                        if atom.upper == (factor > 0) { weight } else { -weight };
                }
            }
        }
    }
    let slope = |rule: &Rule| rule.effect.iter().map(|&(p, n)| pulls[p.index()] * n as f64).sum();
    let slopes: Vec<f64> = problem.system.rules.iter().map(slope).collect();
    let steepest = slopes.iter().map(|slope| slope.abs()).fold(f64::MIN_POSITIVE, f64::max);
    slopes.into_iter().map(|slope| ((slope / steepest + 1.0) * 32768.0) as u32).collect()
}

/// The rule after which the target's atoms are least short of holding.
fn nearest(
    worker: &Worker,
    problem: &Problem,
    view: &View,
    rules: impl Iterator<Item = RuleId>,
    trial: &mut Vec<Tokens>,
) -> Result<Option<RuleId>, Stop> {
    trial.clear();
    trial.extend(view.dense());
    let (mut best, mut work) = (None, trial.len() / 4);
    for id in rules {
        let effect = &problem.system.rule(id).effect;
        effect
            .iter()
            .for_each(|&(p, n)| trial[p.index()] = trial[p.index()].saturating_add_signed(n));
        let distance = shortfall(problem, &problem.target, trial, &mut work);
        effect.iter().for_each(|&(p, _)| trial[p.index()] = view.dense()[p.index()]);
        if best.is_none_or(|(_, least)| distance < least) {
            best = Some((id, distance));
        }
    }
    worker.meter.spend(work).map(|()| best.map(|best| best.0))
}

fn shortfall(problem: &Problem, formula: &Formula, marking: &[Tokens], work: &mut usize) -> f64 {
    *work += 6;
    let mut of = |part: &Formula| shortfall(problem, part, marking, work);
    match formula {
        Formula::Atom(atom) => {
            approximate(atom.shortfall(problem.forms.value(atom.form, marking)).max(0))
        }
        Formula::And(parts) => parts.iter().map(&mut of).sum(),
        Formula::Or(parts) => parts.iter().map(&mut of).fold(f64::INFINITY, f64::min),
    }
}

impl<'a> Walker<'a> {
    pub(crate) fn new(worker: &'a Worker<'a>, problem: &'a Problem, seed: u64) -> Self {
        Self {
            worker,
            problem,
            index: EnabledIndex::new(&problem.system),
            random: fastrand::Rng::with_seed(seed),
            view: View::initial(&problem.system),
            enabled: Vec::new(),
            run: Vec::new(),
            target_size: problem.target.atoms().len(),
        }
    }

    /// Tries a few orders in which each rule fires no more often than `amounts` says.
    pub(crate) fn follow(&mut self, amounts: &[f64]) -> Result<(), Stop> {
        let whole: Vec<u64> = amounts.iter().map(|amount| (amount - 1e-6).ceil() as u64).collect();
        let length = whole.iter().fold(0_u64, |sum, &amount| sum.saturating_add(amount));
        for attempt in (0..4).filter(|_| length < LONGEST_WALK as u64) {
            let (mut left, mut last) = (whole.clone(), None);
            self.walk(length as usize, |_, enabled, random| {
                let rank = |&id: &RuleId| match attempt {
                    0 => random.f64(),
                    1 => random.f64() + f64::from(last == Some(id)),
                    // Keep the rules in step with each other.
                    _ => (left[id.index()] as f64 - random.f64()) / whole[id.index()] as f64,
                };
                let allowed = enabled.iter().copied().filter(|id| left[id.index()] > 0);
                let mut rank = rank;
                last = allowed
                    .map(|id| (id, rank(&id)))
                    .max_by(|a, b| a.1.total_cmp(&b.1))
                    .map(|x| x.0);
                last.inspect(|id| left[id.index()] -= 1);
                Ok(last)
            })?;
        }
        Ok(())
    }

    /// Shows `see` the markings of short walks from `start`, for about `work` nanoseconds.
    pub(crate) fn sample(
        &mut self,
        start: &Counts,
        work: u64,
        mut see: impl FnMut(&Counts),
    ) -> Result<(), Stop> {
        let (system, meter) = (&self.problem.system, self.worker.meter);
        let end = meter.spent() + work;
        while meter.spent() < end {
            self.view.load(|counts| counts.extend(start));
            for _ in 0..16 << self.random.u8(..5) {
                let work = self.index.collect(system, &self.view, &mut self.enabled);
                meter.spend(100 + work + 10 * self.view.counts().len())?;
                let Some(&rule) = self.random.choice(&self.enabled) else { break };
                if meter.spent() >= end || self.take(rule)?.is_none() {
                    break;
                }
                see(self.view.counts());
            }
        }
        Ok(())
    }

    /// Fires an enabled rule, with random choices. Nothing if a count overflows.
    fn take(&mut self, rule: RuleId) -> Result<Option<Firing>, Stop> {
        let (system, meter) = (&self.problem.system, self.worker.meter);
        let has_choices =
            system.rule(rule).transfers.iter().any(|transfer| transfer.options.len() > 1);
        let accept = |_: &Counts| !has_choices || self.random.u8(..3) == 0;
        let taken = match Firing::take(system, rule, &mut self.view, meter, accept) {
            Ok(None) => Firing::take(system, rule, &mut self.view, meter, |_| true),
            taken => taken,
        };
        if matches!(taken, Err(Stop::Overflow)) { Ok(None) } else { taken }
    }

    /// One walk from the start, which reports the target if it meets one.
    fn walk(
        &mut self,
        length: usize,
        mut pick: impl FnMut(&View, &[RuleId], &mut fastrand::Rng) -> Result<Option<RuleId>, Stop>,
    ) -> Result<(), Stop> {
        let (worker, problem) = (self.worker, self.problem);
        let system = &problem.system;
        self.view.load(|counts| *counts = system.initial_counts());
        worker.meter.spend(100 + system.place_count())?;
        self.run.clear();
        while self.run.len() < length {
            let work = self.index.collect(system, &self.view, &mut self.enabled);
            worker.meter.spend(work + 4 * self.enabled.len() + 3 * self.target_size.min(200))?;
            if self.enabled.is_empty() {
                break;
            }
            let Some(rule) = pick(&self.view, &self.enabled, &mut self.random)? else { break };
            let Some(firing) = self.take(rule)? else { break };
            self.run.push(firing);
            if problem.is_target(self.view.dense()) {
                let run = trace::shortened(problem, std::mem::take(&mut self.run));
                return worker.found(trace::witness(&worker.question, problem, run)?);
            }
        }
        worker.count_markings(self.run.len());
        Ok(())
    }
}
