//! Checks several properties of one model, so that an easy one never waits behind a hard one.
//!
//! Each property gets a little effort, then more, and then the rest of its time. Effort is counted
//! in work done, so with one thread the answers do not depend on the machine's speed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::claim::{Goal, Question};
use super::{Answer, Settings, UnknownReason};
use crate::base::Cancel;
use crate::engine::{self, Event, Hints, Options, Outcome, Reason, Report, Stats};
use crate::formats::Model;
use crate::net::Claim;

/// The effort that a question gets in each round.
const ROUNDS: [Option<Duration>; 3] =
    [Some(Duration::from_millis(30)), Some(Duration::from_millis(400)), None];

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
}

/// Someone who shows answers while the run goes on.
pub(crate) trait Listener: Sync {
    /// The property has a verdict, and its check goes on for a cheaper trace.
    fn improved(&self, property: usize, answer: Answer);

    /// All that a little effort could decide is decided.
    fn before_long_searches(&self);
}

/// A claim that has no final answer yet.
pub(crate) struct Task<'a> {
    /// A position in [`Model::properties`], unless the claim is none of those.
    property: Option<usize>,
    /// Or else the words with which the reader has refused the property.
    goal: Result<Goal<'a>, &'a str>,
    budget: Duration,
    time_left: Duration,
    stats: Stats,
    /// It began with hints, and no attempt has needed more than those.
    reused: bool,
}

/// What the questions of one run have in common.
struct Commons {
    hints: Hints,
    /// The bytes left for hints that help only after an edit.
    room: usize,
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
        let mut shared = Commons { hints: Hints::default(), room };
        let nodes = self.model.net.places.len() + self.model.net.transitions.len();
        let set_up = SET_UP_FOR_EACH_NODE.saturating_mul(nodes.try_into().unwrap_or(u32::MAX));
        for (round, effort) in ROUNDS.into_iter().enumerate() {
            // Where even setting up takes a while, a listener gets every first verdict first.
            let is_hurried = listener.is_some() && round == 0 && effort < Some(set_up);
            let effort = effort.map(|effort| effort + set_up);
            if let Some(listener) = listener.filter(|_| effort.is_none()) {
                listener.before_long_searches();
            }
            // A first verdict goes before a cheaper trace.
            tasks.sort_by_key(Task::has_verdict);
            let mut waiting = std::mem::take(&mut tasks).into_iter();
            while let Some(mut task) = waiting.next() {
                let is_last = tasks.is_empty() && waiting.len() == 0 && listener.is_none();
                let is_alone = is_last && task.open_questions(options.shortest) == 1;
                let effort = effort.filter(|_| !is_alone);
                let shortest = options.shortest && !is_hurried;
                let limited = Options { effort, shortest, ..options.clone() };
                self.attempt(&mut task, limited, &mut shared, listener);
                let may_go_on = effort.is_some() && !task.time_left.is_zero();
                if !may_go_on || task.open_questions(options.shortest) == 0 {
                    finished(task.finish(self.model, self.cancel));
                    continue;
                }
                if let Some((listener, property)) = listener.zip(task.property)
                    && task.has_verdict()
                {
                    listener.improved(property, task.answer(self.model));
                }
                tasks.push(task);
            }
        }
    }

    fn attempt(
        &self,
        task: &mut Task,
        mut options: Options,
        shared: &mut Commons,
        listener: Option<&dyn Listener>,
    ) {
        let Ok(goal) = &mut task.goal else { return };
        let started = self.cancel.now();
        let own_deadline = started.checked_add(task.time_left);
        options.deadline = own_deadline.into_iter().chain(self.deadline).min();
        options.futile_after = Some(task.budget).filter(|_| self.settings.spares_futile_searches);
        let watcher = listener.zip(goal.truth_by_trace()).filter(|_| options.shortest);
        goal.visit_open(options.shortest, &mut |question| {
            let on_event = |event| match (event, task.property, watcher) {
                (Event::Progress { markings, lp_solves }, Some(property), _) => {
                    let markings = task.stats.markings + markings;
                    let lp_solves = task.stats.lp_solves + lp_solves;
                    (self.progress)(Progress { property, markings, lp_solves });
                }
                (Event::Trace(witness), Some(property), Some((listener, truth)))
                    if !witness.is_shortest() =>
                {
                    let (evidence, stats) = (vec![question.evidence(witness)], Stats::default());
                    let answer = Answer { truth: Ok(truth), evidence, stats, reused: false };
                    let answer = answer.confirmed(self.model, property);
                    if answer.truth.is_ok() {
                        listener.improved(property, answer);
                    }
                }
                _ => {}
            };
            let asked = self.cancel.now();
            match self.ask(question, &options, &shared.hints, &on_event) {
                Ok(report) => {
                    let is_decided = !matches!(report.outcome, Outcome::Unknown(_));
                    task.reused &= report.reused || (!is_decided && report.stats.markings == 0);
                    add_stats(&mut task.stats, report.stats);
                    shared.hints.merge(&report.hints);
                    question.is_futile = report.is_futile;
                    if is_decided || !question.has_trace() {
                        question.hints = Some(report.hints);
                    }
                    question.record(report.outcome);
                }
                Err(reason) => question.record(Outcome::Unknown(reason)),
            }
            question.time_spent += self.cancel.now() - asked;
            shared.room += question.hint_bytes;
            question.hint_bytes = question.hints.as_mut().map_or(0, |h| h.fit_into(shared.room));
            shared.room -= question.hint_bytes;
        });
        task.time_left = task.time_left.saturating_sub(self.cancel.now() - started);
    }

    fn ask(
        &self,
        question: &Question,
        options: &Options,
        shared: &Hints,
        on_event: &(dyn Fn(Event) + Sync),
    ) -> Result<Report, Reason> {
        if self.cancel.is_cancelled() {
            return Err(Reason::Cancelled);
        }
        if options.deadline.is_some_and(|deadline| deadline <= self.cancel.now()) {
            return Err(Reason::Timeout);
        }
        let decide = || {
            #[cfg(debug_assertions)]
            panic_if_told(self.model, question);
            let mut hints = question.next_hints();
            hints.merge(shared);
            engine::decide(&self.model.net, question.target, options, self.cancel, &hints, on_event)
        };
        catch_unwind(AssertUnwindSafe(decide)).map_err(|_| Reason::Internal)
    }
}

impl<'a> Task<'a> {
    pub(crate) fn of_claim(model: &Model, claim: &'a Claim, budget: Duration) -> Self {
        Self::new(None, Ok(Goal::new(&model.net, claim)), budget)
    }

    pub(crate) fn of_property(
        model: &'a Model,
        property: usize,
        budget: Duration,
        hints: &[Hints],
    ) -> Self {
        let claim = model.properties[property].claim.as_ref().map_err(String::as_str);
        let mut goal = claim.map(|claim| Goal::new(&model.net, claim));
        if let Ok(goal) = &mut goal {
            let mut hints = hints.iter().cloned();
            goal.visit_all(&mut |question| question.hints = hints.next());
        }
        Self { reused: !hints.is_empty(), ..Self::new(Some(property), goal, budget) }
    }

    fn new(property: Option<usize>, goal: Result<Goal<'a>, &'a str>, budget: Duration) -> Self {
        Self { property, goal, budget, time_left: budget, stats: Stats::default(), reused: false }
    }

    fn has_verdict(&self) -> bool {
        self.goal.as_ref().is_ok_and(|goal| goal.truth().is_ok())
    }

    fn open_questions(&mut self, shortest: bool) -> usize {
        self.goal.as_mut().map_or(0, |goal| goal.open_questions(shortest))
    }

    fn answer(&self, model: &Model) -> Answer {
        let goal = match &self.goal {
            Ok(goal) => goal,
            Err(refusal) => {
                return Answer::unknown(UnknownReason::Unsupported((*refusal).to_owned()));
            }
        };
        let truth = goal.truth().map_err(UnknownReason::Stopped);
        let mut evidence = Vec::new();
        if truth.is_ok() {
            goal.collect_evidence(&mut evidence);
        }
        let reused = self.reused && (truth.is_ok() || goal.is_futile());
        let stats = self.stats.clone();
        let answer = Answer { truth, evidence, stats, reused };
        match self.property {
            Some(property) => answer.confirmed(model, property),
            None => answer,
        }
    }

    fn finish(mut self, model: &Model, cancel: &Cancel) -> Finished {
        let (answer, mut hints) = (self.answer(model), Vec::new());
        let budget = if cancel.is_cancelled() { Duration::ZERO } else { self.budget };
        if let Ok(goal) = &mut self.goal {
            let is_alone = goal.truth_by_trace().is_some();
            goal.visit_all(&mut |question| {
                let mut learnt = question.hints.take().unwrap_or_default();
                learnt.record_time(if is_alone { budget } else { question.time_spent.min(budget) });
                hints.push(learnt);
            });
        }
        Finished { property: self.property.unwrap_or_default(), answer, budget, hints }
    }
}

/// Lets a test see what a bug in one check does to the rest.
#[cfg(debug_assertions)]
fn panic_if_told(model: &Model, question: &Question) {
    let Ok(name) = std::env::var("PETRILENS_TEST_PANIC") else { return };
    let claim = Ok(Claim::never(question.target.clone()));
    assert!(!model.properties.iter().any(|p| p.name == name && p.claim == claim), "told to panic");
}

/// Counts and times add up. The other figures are those of the latest attempt that has them.
fn add_stats(total: &mut Stats, latest: Stats) {
    let earlier = std::mem::replace(total, latest);
    total.markings += earlier.markings;
    total.lp_solves += earlier.lp_solves;
    total.root_estimate = total.root_estimate.or(earlier.root_estimate);
    total.decided_by = total.decided_by.or(earlier.decided_by);
    for (name, time) in std::mem::replace(&mut total.phases, earlier.phases) {
        match total.phases.iter_mut().find(|phase| phase.0 == name) {
            Some(phase) => phase.1 += time,
            None => total.phases.push((name, time)),
        }
    }
}
