//! Decides whether a program can come to a goal, by two methods in turns.
//!
//! One exploration of the program's states serves all goals of a run, and goes on where it paused.
//! The portfolio for nets works on the lowered program, with growing effort. It comes first where
//! only it can prove anything, and else gets a share that falls as the search goes on.

mod bound;
mod branching;
#[cfg(test)]
mod tests;

pub(super) use bound::ProgramBound;
pub(super) use branching::ProgramCtl;

use std::sync::Arc;
use std::time::Duration;

use super::UnknownReason;
use super::answer::Evidence;
use super::attempt::Attempt;
use super::inquiry::Inquiry;
use crate::engine::{Finding, Hints, Options, Outcome, Reason, Shortening, Strategy};
use crate::evidence::{Execution, ProgramProof, Witness};
use crate::net::Predicate;
use crate::program::Program;
use crate::program::ir::{Goal, Schedule};
use crate::program::lowering::Lowered;

/// How long a search runs before the other properties get their turn, and news is sent.
const TURN: Duration = Duration::from_millis(60);
/// The first effort on the net, and the factor for each later one.
const FIRST_NET_EFFORT: Duration = Duration::from_millis(10);
const GROWTH: u32 = 3;
/// At length, the search of a closed program gets this many times the effort of its net, and the
/// net of an open one that many times the effort of the search.
const SEARCH_FOR_NET: u32 = 10;
const NET_FOR_SEARCH: u32 = 4;
/// What a shorter trace is worth to someone who has not asked for the shortest.
const BRIEF_SHORTENING: Duration = Duration::from_millis(20);

pub(super) struct Safety<'a> {
    program: &'a Program,
    goal: Arc<Goal>,
    is_sought: bool,
    finding: Option<Finding>,
    /// From before an edit, until it has been tried.
    old_schedule: Option<Arc<Schedule>>,
    is_reused: bool,
    shortening: Option<Shortening>,
    /// The work that searches of the program have done for this goal, and why they cannot go on.
    searched: Duration,
    search_obstacle: Option<Reason>,
    checked_threads: Option<u32>,
    has_tried_briefly: bool,
    net: NetSide,
    interruption: Reason,
}

struct NetSide {
    target: Option<(Arc<Lowered>, Predicate)>,
    hints: Hints,
    attempts: u32,
    spent: Duration,
    next_effort: Duration,
    obstacle: Option<Reason>,
}

impl<'a> Safety<'a> {
    pub(super) fn new(program: &'a Program, goal: &Goal, is_sought: bool, hints: &[Hints]) -> Self {
        let hints = hints.first().cloned().unwrap_or_default();
        Self {
            program,
            goal: goal.clone().into(),
            is_sought,
            finding: None,
            old_schedule: hints.schedule.clone(),
            is_reused: false,
            shortening: None,
            searched: Duration::ZERO,
            search_obstacle: None,
            checked_threads: None,
            has_tried_briefly: false,
            net: NetSide {
                target: None,
                hints,
                attempts: 0,
                spent: Duration::ZERO,
                next_effort: FIRST_NET_EFFORT,
                obstacle: None,
            },
            interruption: Reason::Timeout,
        }
    }

    fn execution(&self) -> Option<&Execution> {
        match &self.finding {
            Some(Finding::Reached(run)) => Some(run),
            _ => None,
        }
    }

    fn is_open(&self, shortest: bool) -> bool {
        let has_method = self.search_obstacle.is_none() || self.net.obstacle.is_none();
        match &self.finding {
            Some(Finding::Reached(run)) => {
                !run.is_shortest() && has_method && (shortest || !self.has_tried_briefly)
            }
            Some(Finding::Unreachable(_)) => false,
            None => has_method,
        }
    }

    /// Keeps a finding if it is the first, or a better run.
    fn take(&mut self, finding: Finding, is_reused: bool, attempt: &mut Attempt) {
        let rank = |run: &Execution| (run.whole_cost(), !run.is_shortest());
        match (self.execution(), &finding) {
            (Some(old), Finding::Reached(new)) if rank(new) < rank(old) => {
                self.is_reused &= old.whole_cost() == new.whole_cost();
                self.shortening = None;
            }
            (Some(_), _) => return,
            // The search for a cheaper run is another one.
            (None, _) => (self.is_reused, self.search_obstacle) = (is_reused, None),
        }
        let exploration = attempt.commons.exploration();
        exploration.settle(exploration.position(&self.goal), &finding);
        self.finding = Some(finding);
        if self.is_open(true) && attempt.options.shortest {
            attempt.audience.improved(self.is_sought, self.evidence());
        }
    }

    fn is_nets_turn(&self, options: &Options) -> bool {
        let NetSide { attempts, spent, next_effort, obstacle, .. } = self.net;
        let is_shortening = self.finding.is_some();
        match () {
            () if obstacle.is_some() || is_shortening && !options.shortest => false,
            () if self.search_obstacle.is_some() || options.strategy != Strategy::Auto => true,
            () if self.program.code.is_open() && !is_shortening => {
                self.searched * NET_FOR_SEARCH >= spent
            }
            () if attempts == 0 && self.net.hints.has_proof() && !is_shortening => true,
            () => self.searched >= (spent + next_effort) * SEARCH_FOR_NET.min(1 + 3 * attempts),
        }
    }

    fn search(&mut self, attempt: &mut Attempt, effort: Duration) -> Result<(), Reason> {
        let (code, goal, cancel) = (&self.program.code, &*Arc::clone(&self.goal), attempt.cancel);
        let mut options = Options { effort: Some(effort), ..attempt.options.clone() };
        let Some(known) = self.execution().cloned() else {
            let mut exploration = std::mem::take(attempt.commons.exploration());
            let outcome = attempt.guarded(|_| exploration.advance(code, &options, cancel));
            exploration.obstacle =
                exploration.obstacle.or(outcome.err().filter(|&reason| reason == Reason::Internal));
            attempt.commons.exploration = Some(exploration);
            let (outcome, extent) = outcome?;
            self.searched += Duration::from_nanos(extent.work + 10_000);
            attempt.note_extent(extent);
            return outcome;
        };
        options.memory_bytes = options.memory_bytes.saturating_sub(attempt.commons.memory());
        if !options.shortest {
            (options.effort, self.has_tried_briefly) = (Some(BRIEF_SHORTENING), true);
        }
        let mut shortening =
            self.shortening.take().unwrap_or_else(|| Shortening::new(code, goal, &known));
        let (cheapest, extent) =
            attempt.guarded(|_| shortening.advance(code, goal, &known, &options, cancel))?;
        self.searched += Duration::from_nanos(extent.work + 10_000);
        attempt.note_extent(extent);
        match cheapest {
            Ok(Some(run)) => self.take(Finding::Reached(run), false, attempt),
            Ok(None) => self.shortening = Some(shortening),
            Err(reason @ (Reason::Timeout | Reason::Cancelled)) => return Err(reason),
            Err(reason) => self.search_obstacle = Some(reason),
        }
        Ok(())
    }

    /// Takes what the shared exploration has found, whoever's turn it was.
    fn look_at_exploration(&mut self, attempt: &mut Attempt) {
        if self.finding.is_some() {
            return;
        }
        let exploration = attempt.commons.exploration();
        self.search_obstacle = exploration.obstacle;
        self.checked_threads = Some(exploration.finished_crowds).filter(|&threads| threads > 0);
        if let Some(finding) = exploration.finding(exploration.position(&self.goal)).cloned() {
            attempt.stats.decided_by = Some("search of the program");
            self.take(finding, false, attempt);
        }
    }

    fn lower(&mut self, attempt: &Attempt, effort: Option<Duration>) -> Result<(), Reason> {
        match attempt.lowered(self.program, effort) {
            Ok(lowered) => {
                self.net.target =
                    lowered.target(&self.program.code, &self.goal).map(|target| (lowered, target))
            }
            Err(Reason::Timeout) => return attempt.guarded(|_| ()),
            Err(Reason::Incomplete) => {}
            Err(reason) => return Err(reason),
        }
        self.net.obstacle = self.net.target.is_none().then_some(Reason::Incomplete);
        Ok(())
    }

    fn try_net(&mut self, attempt: &mut Attempt) -> Result<(), Reason> {
        let is_alone = self.search_obstacle.is_some() || attempt.options.strategy != Strategy::Auto;
        let own = if self.program.code.is_open() {
            self.net.next_effort * GROWTH
        } else {
            self.net.next_effort
        };
        let effort = attempt.options.effort.into_iter().chain((!is_alone).then_some(own)).min();
        self.net.attempts += 1;
        self.net.spent += effort.unwrap_or_default();
        self.net.next_effort =
            self.net.next_effort.max(effort.unwrap_or_default().min(self.net.next_effort) * GROWTH);
        if self.net.target.is_none() {
            self.lower(attempt, effort)?;
        }
        let Some((lowered, target)) = self.net.target.clone() else { return Ok(()) };
        let (code, goal, audience, is_sought) =
            (&self.program.code, &*Arc::clone(&self.goal), attempt.audience, self.is_sought);
        let is_watched = attempt.options.shortest && self.finding.is_none();
        let on_trace = |witness: Witness| {
            let run = (is_watched && !witness.is_shortest())
                .then(|| Execution::of_net(code, goal, &lowered, &witness));
            run.flatten().into_iter().for_each(|run| {
                audience.improved(is_sought, vec![Evidence::Execution(run, goal.clone())])
            });
        };
        let taken =
            attempt.commons.memory() + self.shortening.as_ref().map_or(0, Shortening::memory);
        let memory_bytes = attempt.options.memory_bytes.saturating_sub(taken);
        let options =
            Options { effort, memory_bytes, futile_after: None, ..attempt.options.clone() };
        let report =
            attempt.reach(&lowered.net, &target, &options, self.net.hints.clone(), &on_trace)?;
        self.net.hints = report.hints;
        match report.outcome {
            Outcome::Reachable(witness) => {
                match Execution::of_net(code, goal, &lowered, &witness) {
                    Some(run) => {
                        self.net.hints = self.net.hints.renamed(&Some, &Some);
                        self.take(Finding::Reached(run), report.reused, attempt);
                        self.net.obstacle = effort.is_none().then_some(Reason::Timeout);
                    }
                    None => self.net.obstacle = Some(Reason::Internal),
                }
            }
            Outcome::Unreachable(proof) => self.take(
                Finding::Unreachable(ProgramProof::OfNet(proof, lowered)),
                report.reused,
                attempt,
            ),
            Outcome::Unknown(Reason::Timeout) => {}
            Outcome::Unknown(Reason::Cancelled) => return Err(Reason::Cancelled),
            // The search may yet give its memory back.
            Outcome::Unknown(Reason::Memory) if taken > memory_bytes => {}
            Outcome::Unknown(reason) => self.net.obstacle = Some(reason),
        }
        Ok(())
    }
}

impl Inquiry for Safety<'_> {
    fn advance(&mut self, attempt: &mut Attempt) {
        if let Some(run) = self
            .old_schedule
            .take()
            .and_then(|old| Execution::follow(&self.program.code, &self.goal, &old))
        {
            attempt.stats.decided_by = Some("the old trace");
            self.take(Finding::Reached(run), true, attempt);
        }
        self.look_at_exploration(attempt);
        let end = self.searched + self.net.spent + attempt.options.effort.unwrap_or(TURN).min(TURN);
        while let Some(left) =
            end.checked_sub(self.searched + self.net.spent).filter(|left| !left.is_zero())
            && self.is_open(attempt.options.shortest)
        {
            let is_nets_turn = self.is_nets_turn(&attempt.options);
            let until_net = if self.net.attempts == 0 && self.net.obstacle.is_none() {
                FIRST_NET_EFFORT
            } else {
                TURN
            };
            let outcome = match is_nets_turn {
                true => self.try_net(attempt),
                false if self.search_obstacle.is_some() => {
                    self.has_tried_briefly = true;
                    break;
                }
                false => self.search(attempt, left.min(until_net)),
            };
            let had_finding = self.finding.is_some();
            self.look_at_exploration(attempt);
            if let Err(reason @ (Reason::Timeout | Reason::Cancelled)) = outcome {
                self.interruption = reason;
                break;
            }
            match outcome {
                Err(reason) if is_nets_turn => self.net.obstacle = Some(reason),
                Err(reason) if had_finding => self.search_obstacle = Some(reason),
                _ => {}
            }
            // Another property may have its answer now, and should not wait.
            if self.finding.is_none() && (is_nets_turn || attempt.commons.has_news()) {
                break;
            }
        }
        *attempt.reused = self.is_reused;
    }

    fn open_searches(&mut self, shortest: bool) -> usize {
        self.is_open(shortest).into()
    }

    fn takes_turns(&self) -> bool {
        true
    }

    fn goal(&self) -> Option<&Goal> {
        Some(&self.goal)
    }

    fn truth(&self) -> Result<bool, UnknownReason> {
        match (&self.finding, self.search_obstacle.zip(self.net.obstacle)) {
            (Some(finding), _) => Ok(matches!(finding, Finding::Reached(_)) == self.is_sought),
            (None, Some((search, net))) => Err(UnknownReason::Stopped(search.max(net))),
            (None, None) => Err(UnknownReason::Stopped(self.interruption)),
        }
    }

    fn evidence(&self) -> Vec<Evidence> {
        Vec::from_iter(match self.finding.clone() {
            Some(Finding::Reached(run)) => Some(Evidence::Execution(run, (*self.goal).clone())),
            Some(Finding::Unreachable(proof)) => Some(Evidence::ProgramProof(proof)),
            None => self.checked_threads.map(Evidence::CheckedThreads),
        })
    }

    fn take_hints(&mut self, _budget: Duration) -> Vec<Hints> {
        let schedule = self.execution().map(|run| Arc::clone(run.schedule()));
        vec![Hints { schedule, ..std::mem::take(&mut self.net.hints) }]
    }
}
