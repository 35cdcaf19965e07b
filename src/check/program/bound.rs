//! The greatest value of an expression in a program, by questions whether it can be so large.

use std::time::Duration;

use super::Safety;
use crate::check::attempt::{Attempt, Audience, Commons};
use crate::check::inquiry::Inquiry;
use crate::check::{Evidence, UnknownReason};
use crate::engine::runtime::Control;
use crate::engine::{self, Bracket, Options, Reason};
use crate::evidence::{Amount, Execution};
use crate::program::Program;
use crate::program::ir::{Binary, Expr, Goal};

/// The effort on showing that there is no bound, for each question that has been asked.
const EFFORT_ON_PUMPS: Duration = Duration::from_millis(10);

pub(in crate::check) struct ProgramBound<'a> {
    program: &'a Program,
    expression: &'a Expr,
    bracket: Bracket,
    best: Option<Execution>,
    /// What excludes the least value that is excluded.
    limit: Vec<Evidence>,
    /// The value that is being asked for. Its search is not shared with other properties.
    question: Option<(i128, Safety<'a>, Commons)>,
    asked: u32,
    is_unbounded: bool,
    reason: UnknownReason,
}

impl<'a> ProgramBound<'a> {
    pub(in crate::check) fn new(program: &'a Program, expression: &'a Expr) -> Self {
        let best = Execution::at_start(&program.code);
        let value = best.as_ref().and_then(|run| run.value(&program.code, expression));
        let reason = UnknownReason::Stopped(if value.is_some() {
            Reason::Timeout
        } else {
            Reason::Overflow
        });
        let bracket = Bracket::new(value.unwrap_or(0));
        Self {
            program,
            expression,
            bracket,
            best,
            limit: Vec::new(),
            question: None,
            asked: 0,
            is_unbounded: false,
            reason,
        }
    }

    fn goal(&self, value: i128) -> Option<Goal> {
        Some(Goal::State(
            self.expression.clone().compared(Binary::GreaterOrEqual, value.try_into().ok()?),
        ))
    }

    fn is_settled(&self) -> bool {
        self.is_unbounded || self.bracket.wanted().is_none()
    }

    /// Only threads can make a value grow without end, and the net counts those.
    fn grows_in_net(&self, attempt: &Attempt) -> Option<bool> {
        let effort = Some(EFFORT_ON_PUMPS * (1 + self.asked));
        let lowered = attempt.lowered(self.program, effort.map(|effort| 10 * effort)).ok()?;
        let (net, sum) = lowered.measure(&self.program.code, self.expression)?;
        let options = &Options { effort, ..attempt.options.clone() };
        let control = Control { options, cancel: attempt.cancel, events: &|_| {} };
        attempt.guarded(|_| engine::is_unbounded(&net, &sum, control)).ok()
    }

    fn take(&mut self, wanted: i128, is_reached: bool, evidence: Vec<Evidence>) {
        if let (true, [Evidence::Execution(run, _)]) = (is_reached, &evidence[..]) {
            self.bracket.reach(run.value(&self.program.code, self.expression).unwrap_or(wanted));
            self.bracket.hasten();
            self.best = Some(run.clone());
        } else {
            self.bracket.exclude(wanted);
            self.limit = evidence;
        }
    }
}

impl Inquiry for ProgramBound<'_> {
    fn advance(&mut self, attempt: &mut Attempt) {
        let Some(wanted) = self.bracket.wanted() else { return };
        if self.question.is_none() {
            let may_grow =
                self.program.code.is_open() && !self.bracket.has_limit() && self.asked > 0;
            self.is_unbounded = may_grow && self.grows_in_net(attempt) == Some(true);
            let Some(goal) = self.goal(wanted) else {
                return self.reason = UnknownReason::Stopped(Reason::Overflow);
            };
            let commons = Commons { goals: vec![goal.clone()], ..Commons::default() };
            self.question = Some((wanted, Safety::new(self.program, &goal, true, &[]), commons));
            self.asked += 1;
        }
        let Some((wanted, question, commons)) =
            self.question.as_mut().filter(|_| !self.is_unbounded)
        else {
            return;
        };
        let memory_bytes = attempt.options.memory_bytes.saturating_sub(attempt.commons.memory());
        question.advance(&mut Attempt {
            options: Options { shortest: false, memory_bytes, ..attempt.options.clone() },
            commons,
            audience: Audience { listener: None, ..attempt.audience },
            stats: attempt.stats,
            reused: &mut false,
            ..*attempt
        });
        match question.truth() {
            Ok(is_reached) => {
                let (wanted, evidence) = (*wanted, question.evidence());
                self.question = None;
                self.take(wanted, is_reached, evidence);
            }
            Err(reason) => self.reason = reason,
        }
    }

    fn open_searches(&mut self, _shortest: bool) -> usize {
        (!self.is_settled() && self.reason == UnknownReason::Stopped(Reason::Timeout)).into()
    }

    fn takes_turns(&self) -> bool {
        true
    }

    fn truth(&self) -> Result<bool, UnknownReason> {
        self.is_settled().then_some(true).ok_or_else(|| self.reason.clone())
    }

    fn evidence(&self) -> Vec<Evidence> {
        let best = self.bracket.best();
        let run = self
            .best
            .clone()
            .zip(self.goal(best))
            .map(|(run, goal)| Evidence::Execution(run, goal));
        let amount =
            if self.is_unbounded { Amount::Unbounded } else { Amount::Exactly(best.into()) };
        let all = run.into_iter().chain(self.limit.clone()).chain([Evidence::Amount(amount)]);
        all.filter(|_| self.is_settled()).collect()
    }
}
