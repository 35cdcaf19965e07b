//! Checks several properties of one model, so that an easy one never waits behind a hard one.
//!
//! Each property gets a little effort, then more, and then the rest of its time. Effort is counted
//! in work done, so with one thread the answers do not depend on the machine's speed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::claim::Goal;
use super::{Answer, Doubt, Settings};
use crate::engine::{self, Cancel, Event, Hints, Options, Outcome, Reason, Stats};
use crate::formats::Model;
use crate::net::Predicate;

/// The effort that a question gets in each round.
const ROUNDS: [Option<Duration>; 3] =
    [Some(Duration::from_millis(30)), Some(Duration::from_millis(400)), None];

pub(crate) struct Run<'a> {
    /// A model with no errors.
    pub(crate) model: &'a Model,
    pub(crate) settings: &'a Settings,
    /// When the whole run must end, even if a property has time left.
    pub(crate) deadline: Option<Instant>,
    pub(crate) cancel: &'a Cancel,
    pub(crate) progress: &'a (dyn Fn(Progress) + Sync),
}

/// How far the search for a property has come.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Progress {
    /// A position in [`Model::properties`].
    pub(crate) property: usize,
    pub(crate) markings: u64,
    pub(crate) programs: u64,
}

/// A property that has no final answer yet.
struct Task<'a> {
    property: usize,
    goal: Goal<'a>,
    time_left: Option<Duration>,
    stats: Stats,
}

impl Run<'_> {
    /// Calls `answered` once for each of `properties`, as it is decided.
    pub(crate) fn check(&self, properties: &[usize], answered: &mut dyn FnMut(usize, Answer)) {
        let mut tasks = Vec::new();
        for &property in properties {
            match &self.model.properties[property].claim {
                Ok(claim) => tasks.push(Task {
                    property,
                    goal: Goal::new(&self.model.net, claim),
                    time_left: self.settings.timeout,
                    stats: Stats::default(),
                }),
                Err(refusal) => {
                    answered(property, Answer::unknown(Doubt::Unsupported(refusal.clone())));
                }
            }
        }
        let options = self.settings.options();
        let mut hints = Hints::default();
        for effort in ROUNDS {
            let mut waiting = std::mem::take(&mut tasks).into_iter();
            while let Some(mut task) = waiting.next() {
                let is_last = tasks.is_empty() && waiting.len() == 0;
                let is_alone = is_last && task.goal.open_questions(options.shortest) == 1;
                let effort = effort.filter(|_| !is_alone);
                self.attempt(&mut task, Options { effort, ..options.clone() }, &mut hints);
                let may_go_on = effort.is_some() && task.time_left != Some(Duration::ZERO);
                if may_go_on && task.goal.open_questions(options.shortest) > 0 {
                    tasks.push(task);
                } else {
                    let property = task.property;
                    answered(property, task.into_answer().confirmed(self.model, property));
                }
            }
        }
    }

    fn attempt(&self, task: &mut Task, mut options: Options, hints: &mut Hints) {
        let started = Instant::now();
        let own_deadline = task.time_left.and_then(|left| started.checked_add(left));
        options.deadline = own_deadline.into_iter().chain(self.deadline).min();
        task.goal.visit_open(options.shortest, &mut |question| {
            let outcome =
                self.ask(task.property, question.target, &options, hints, &mut task.stats);
            question.record(outcome);
        });
        task.time_left = task.time_left.map(|left| left.saturating_sub(started.elapsed()));
    }

    fn ask(
        &self,
        property: usize,
        target: &Predicate,
        options: &Options,
        hints: &mut Hints,
        stats: &mut Stats,
    ) -> Outcome {
        if self.cancel.is_cancelled() {
            return Outcome::Unknown(Reason::Cancelled);
        }
        if options.deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            return Outcome::Unknown(Reason::Timeout);
        }
        let on_event = |event| {
            if let Event::Progress { markings, programs } = event {
                let (markings, programs) = (stats.markings + markings, stats.programs + programs);
                (self.progress)(Progress { property, markings, programs });
            }
        };
        let decide =
            || engine::decide(&self.model.net, target, options, self.cancel, hints, &on_event);
        let Ok(report) = catch_unwind(AssertUnwindSafe(decide)) else {
            return Outcome::Unknown(Reason::Internal);
        };
        hints.merge(&report.hints);
        add_stats(stats, report.stats);
        report.outcome
    }
}

impl Task<'_> {
    fn into_answer(self) -> Answer {
        let truth = self.goal.truth().map_err(Doubt::Stopped);
        let mut grounds = Vec::new();
        if truth.is_ok() {
            self.goal.into_grounds(&mut grounds);
        }
        Answer { truth, grounds, stats: self.stats }
    }
}

/// Counts and times add up. The other figures are those of the latest attempt that has them.
fn add_stats(total: &mut Stats, latest: Stats) {
    let earlier = std::mem::replace(total, latest);
    total.markings += earlier.markings;
    total.programs += earlier.programs;
    total.root_estimate = total.root_estimate.or(earlier.root_estimate);
    total.decided_by = total.decided_by.or(earlier.decided_by);
    for (name, time) in std::mem::replace(&mut total.phases, earlier.phases) {
        match total.phases.iter_mut().find(|phase| phase.0 == name) {
            Some(phase) => phase.1 += time,
            None => total.phases.push((name, time)),
        }
    }
}
