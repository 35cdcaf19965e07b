//! Checks several properties of one model, so that an easy one never waits behind a hard one.
//!
//! Each property gets a little effort, then more, and then the rest of its time. Effort is counted
//! in work done, so with one thread the answers do not depend on the machine's speed.

use std::time::{Duration, Instant};

use super::attempt::{Attempt, Audience, Commons};
use super::inquiry::{self, Inquiry};
use super::{Answer, Settings, UnknownReason};
use crate::base::Cancel;
use crate::engine::{Extent, Hints, Options, Reason, Stats};
use crate::formats::{Model, Question};

/// The effort that a question gets in each of the first rounds. After those there is no limit.
const ROUNDS: [Duration; 2] = [Duration::from_millis(30), Duration::from_millis(400)];

/// Is added to each round, so that a large net is not set up only to run out of effort.
const SET_UP_FOR_EACH_NODE: Duration = Duration::from_micros(3);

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
    pub(crate) lp_solves: u64,
    /// Of the explicit search, if there is one.
    pub(crate) extent: Option<Extent>,
}

/// Someone who shows answers while the run goes on.
pub(crate) trait Listener: Sync {
    /// The property has a verdict, and its check goes on for a cheaper trace.
    fn improved(&self, property: usize, answer: Answer);

    /// All that a little effort could decide is decided.
    fn before_long_searches(&self);
}

/// A question that has no final answer yet.
pub(crate) struct Task<'a> {
    /// A position in [`Model::properties`], unless the question is none of those.
    property: Option<usize>,
    inquiry: Box<dyn Inquiry + 'a>,
    budget: Duration,
    time_left: Duration,
    stats: Stats,
    /// It began with hints, and no attempt has needed more than those.
    reused: bool,
}

pub(crate) struct Finished {
    pub(crate) property: usize,
    pub(crate) answer: Answer,
    /// The time that it has had, which is none if it was cancelled.
    pub(crate) budget: Duration,
    /// Those of each of its questions.
    pub(crate) hints: Vec<Hints>,
}

impl Run<'_> {
    /// Calls `answered` once for each of `properties`, as it is decided.
    pub(crate) fn check(&self, properties: &[usize], answered: &mut dyn FnMut(usize, Answer)) {
        let budget = self.settings.timeout.unwrap_or(Duration::MAX);
        let tasks =
            properties.iter().map(|&index| Task::of_property(self.model, index, budget, &[]));
        self.work(tasks.collect(), None, 0, &mut |done| answered(done.property, done.answer));
    }

    /// The hints of all tasks together keep about `room` bytes for after an edit.
    pub(crate) fn work(
        &self,
        mut tasks: Vec<Task>,
        listener: Option<&dyn Listener>,
        room: usize,
        finished: &mut dyn FnMut(Finished),
    ) {
        let options = self.settings.options();
        let goals = tasks.iter().filter_map(|task| task.inquiry.goal().cloned()).collect();
        let mut commons = Commons { room, goals, ..Commons::default() };
        let is_census = listener.is_none() && self.model.is_census();
        let nodes = self.model.net.places.len() + self.model.net.transitions.len();
        let set_up = SET_UP_FOR_EACH_NODE.saturating_mul(nodes.try_into().unwrap_or(u32::MAX));
        let end_of_rounds = self.cancel.now() + ROUNDS.iter().sum::<Duration>();
        for (round, effort) in
            ROUNDS.into_iter().map(Some).chain(std::iter::repeat(None)).enumerate()
        {
            if tasks.is_empty() {
                break;
            }
            // Where even setting up takes a while, a listener gets every first verdict first.
            let is_hurried = listener.is_some() && round == 0 && effort < Some(set_up);
            let effort = effort.map(|effort| effort + set_up);
            // A task that takes turns has had only a part of each round's effort.
            let is_long = round >= ROUNDS.len()
                && (self.cancel.now() >= end_of_rounds
                    || tasks.iter().any(|task| !task.inquiry.takes_turns()));
            if let Some(listener) = listener.filter(|_| is_long) {
                listener.before_long_searches();
            }
            // A first verdict goes before a cheaper trace.
            tasks.sort_by_key(Task::has_verdict);
            let mut waiting = std::mem::take(&mut tasks).into_iter();
            while let Some(mut task) = waiting.next() {
                let is_last = tasks.is_empty() && waiting.len() == 0 && listener.is_none();
                let is_alone = is_last && task.inquiry.open_searches(options.shortest) == 1;
                let effort = effort.filter(|_| !is_alone && !is_census);
                let shortest = options.shortest && !is_hurried;
                let limited = Options { effort, shortest, ..options.clone() };
                self.attempt(&mut task, limited, &mut commons, listener);
                let is_late = self.cancel.is_over(self.deadline);
                let takes_turns = task.inquiry.takes_turns();
                let may_go_on = !task.time_left.is_zero()
                    && if takes_turns { !is_late } else { effort.is_some() };
                if !may_go_on || task.inquiry.open_searches(options.shortest) == 0 {
                    finished(task.finish(self.cancel));
                    continue;
                }
                if let Some((listener, property)) = listener.zip(task.property)
                    && task.has_verdict()
                    && round < ROUNDS.len()
                {
                    listener.improved(property, task.answer());
                }
                tasks.push(task);
            }
        }
    }

    fn attempt(
        &self,
        task: &mut Task,
        mut options: Options,
        commons: &mut Commons,
        listener: Option<&dyn Listener>,
    ) {
        let started = self.cancel.now();
        let own_deadline = started.checked_add(task.time_left);
        options.deadline = own_deadline.into_iter().chain(self.deadline).min();
        options.futile_after = Some(task.budget).filter(|_| self.settings.spares_futile_searches);
        let Self { model, cancel, progress, .. } = *self;
        let audience = Audience { property: task.property, progress, listener };
        let (stats, reused) = (&mut task.stats, &mut task.reused);
        task.inquiry.advance(&mut Attempt {
            model,
            options,
            cancel,
            commons,
            audience,
            stats,
            reused,
        });
        task.time_left = task.time_left.saturating_sub(self.cancel.now() - started);
    }
}

impl<'a> Task<'a> {
    pub(crate) fn of_question(model: &'a Model, question: &'a Question, budget: Duration) -> Self {
        Self::new(None, inquiry::open(model, question, &[]), budget)
    }

    pub(crate) fn of_property(
        model: &'a Model,
        property: usize,
        budget: Duration,
        hints: &[Hints],
    ) -> Self {
        let inquiry = inquiry::open(model, &model.properties[property].question, hints);
        Self { reused: !hints.is_empty(), ..Self::new(Some(property), inquiry, budget) }
    }

    fn new(property: Option<usize>, inquiry: Box<dyn Inquiry + 'a>, budget: Duration) -> Self {
        let stats = Stats::default();
        Self { property, inquiry, budget, time_left: budget, stats, reused: false }
    }

    fn has_verdict(&self) -> bool {
        self.inquiry.truth().is_ok()
    }

    fn answer(&self) -> Answer {
        let (truth, evidence) = (self.inquiry.truth(), self.inquiry.evidence());
        let reused = self.reused && (truth.is_ok() || self.inquiry.is_futile());
        Answer { truth, evidence, stats: self.stats.clone(), reused }
    }

    fn finish(mut self, cancel: &Cancel) -> Finished {
        let mut answer = self.answer();
        if cancel.is_cancelled() && answer.truth == Err(UnknownReason::Stopped(Reason::Timeout)) {
            answer.truth = Err(UnknownReason::Stopped(Reason::Cancelled));
        }
        let budget = if cancel.is_cancelled() { Duration::ZERO } else { self.budget };
        let hints = self.inquiry.take_hints(budget);
        Finished { property: self.property.unwrap_or_default(), answer, budget, hints }
    }
}
