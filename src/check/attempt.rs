//! One turn of an inquiry: its limits, what it shares with the others, and whom it tells.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::Duration;

use super::answer::Evidence;
use super::{Answer, Listener, Progress};
use crate::base::{Cancel, Meter, Stop};
use crate::engine::runtime::Control;
use crate::engine::{
    self, Event, Exploration, Extent, Hints, Options, Outcome, Reason, Report, Stats,
};
use crate::evidence::Witness;
use crate::formats::Model;
use crate::net::{Net, Predicate};
use crate::program::Program;
use crate::program::ir::Goal;
use crate::program::lowering::{Lowered, Refusal};

pub(super) struct Attempt<'a> {
    pub(super) model: &'a Model,
    /// The deadline is that of the attempt. The effort is for each of its searches.
    pub(super) options: Options,
    pub(super) cancel: &'a Cancel,
    pub(super) commons: &'a mut Commons,
    pub(super) audience: Audience<'a>,
    /// Of all attempts at this question.
    pub(super) stats: &'a mut Stats,
    /// The question began with hints, and no search has needed more than those.
    pub(super) reused: &'a mut bool,
}

/// What the questions of one run have in common. Work that answers several of them belongs here.
#[derive(Default)]
pub(super) struct Commons {
    pub(super) hints: Hints,
    /// The bytes left for hints that help only after an edit.
    pub(super) room: usize,
    /// Of a net, for the questions about all its markings.
    pub(super) knowledge: Arc<engine::Knowledge>,
    /// Of a program: all that its questions ask for, and the search for them.
    pub(super) goals: Vec<Goal>,
    pub(super) exploration: Option<Exploration>,
    /// That of the latest search of a program.
    pub(super) extent: Option<Extent>,
    /// How many goals the exploration had settled when somebody last asked.
    pub(super) settled: usize,
}

impl Commons {
    pub(super) fn exploration(&mut self) -> &mut Exploration {
        self.exploration.get_or_insert_with(|| Exploration::new(std::mem::take(&mut self.goals)))
    }

    pub(super) fn memory(&self) -> usize {
        self.exploration.as_ref().map_or(0, Exploration::memory)
    }

    pub(super) fn has_news(&mut self) -> bool {
        let settled = self.exploration().settled();
        std::mem::replace(&mut self.settled, settled) < settled
    }
}

/// Those who hear of an attempt while it runs, from any thread.
#[derive(Clone, Copy)]
pub(super) struct Audience<'a> {
    /// A position in [`Model::properties`], unless the question is none of those.
    pub(super) property: Option<usize>,
    pub(super) progress: &'a (dyn Fn(Progress) + Sync),
    pub(super) listener: Option<&'a dyn Listener>,
}

impl Attempt<'_> {
    /// Runs a search unless the time is up, and contains its panics. The search gets a function to
    /// tell of its progress: the states that it has seen, and the linear programs solved.
    pub(super) fn guarded<T>(
        &self,
        search: impl FnOnce(&(dyn Fn(u64, u64) + Sync)) -> T,
    ) -> Result<T, Reason> {
        if self.cancel.is_cancelled() {
            return Err(Reason::Cancelled);
        }
        if self.options.deadline.is_some_and(|deadline| deadline <= self.cancel.now()) {
            return Err(Reason::Timeout);
        }
        let (Audience { property, progress, .. }, before, extent) =
            (self.audience, &*self.stats, self.commons.extent);
        let on_progress = |markings: u64, lp_solves: u64| {
            let (markings, lp_solves) = (before.markings + markings, before.lp_solves + lp_solves);
            if let Some(property) = property {
                progress(Progress { property, markings, lp_solves, extent });
            }
        };
        catch_unwind(AssertUnwindSafe(|| search(&on_progress))).map_err(|_| Reason::Internal)
    }

    /// Runs a race of methods within the limits of the attempt, and counts what it did.
    pub(super) fn raced<T>(
        &mut self,
        race: impl FnOnce(Control) -> (Result<T, Reason>, Stats),
    ) -> Result<T, Reason> {
        let (outcome, stats) = self.guarded(|on_progress| {
            let events = &|event| {
                if let Event::Progress { markings, lp_solves } = event {
                    on_progress(markings, lp_solves);
                }
            };
            race(Control { options: &self.options, cancel: self.cancel, events })
        })?;
        self.add_stats(stats);
        *self.reused = false;
        outcome
    }

    /// Asks whether the target is reachable, with the help of what other questions have learnt.
    pub(super) fn reach(
        &mut self,
        net: &Net,
        target: &Predicate,
        options: &Options,
        mut hints: Hints,
        on_trace: &(dyn Fn(Witness) + Sync),
    ) -> Result<Report, Reason> {
        let report = self.guarded(|on_progress| {
            #[cfg(debug_assertions)]
            panic_if_told(self.model, target);
            hints.merge(&self.commons.hints);
            let on_event = |event| match event {
                Event::Progress { markings, lp_solves } => on_progress(markings, lp_solves),
                Event::Trace(witness) => on_trace(witness),
            };
            engine::decide(net, target, options, self.cancel, &hints, &on_event)
        })?;
        let is_decided = !matches!(report.outcome, Outcome::Unknown(_));
        *self.reused &= report.reused || (!is_decided && report.stats.markings == 0);
        self.add_stats(report.stats.clone());
        self.commons.hints.merge(&report.hints);
        Ok(report)
    }

    /// The program's net. [`Reason::Incomplete`] means that it has none.
    pub(super) fn lowered(
        &self,
        program: &Program,
        effort: Option<Duration>,
    ) -> Result<Arc<Lowered>, Reason> {
        let most = effort.map_or(u64::MAX, |effort| effort.as_nanos() as u64);
        let owner = |spent| {
            if spent < most && self.guarded(|_| ()).is_ok() {
                Ok(())
            } else {
                Err(Stop::Interrupted)
            }
        };
        self.guarded(|_| program.lowered(&Meter::new(&owner)))?.map_err(|refusal| match refusal {
            Refusal::Stopped => Reason::Timeout,
            Refusal::TooLarge(_) | Refusal::Unsupported(_) => Reason::Incomplete,
        })
    }

    /// Counts a turn of an explicit search, and tells of a long one.
    pub(super) fn note_extent(&mut self, extent: Extent) {
        /// A search that is smaller ends before anyone could read of it.
        const WORTH_TELLING: u64 = 100_000;
        self.stats.markings += extent.new_states;
        self.commons.extent = Some(extent);
        if extent.states > WORTH_TELLING {
            _ = self.guarded(|on_progress| on_progress(0, 0));
        }
    }

    /// Counts and times add up. The other figures are those of the latest search that has them.
    pub(super) fn add_stats(&mut self, latest: Stats) {
        let total = &mut *self.stats;
        let earlier = std::mem::replace(total, latest);
        total.markings += earlier.markings;
        total.lp_solves += earlier.lp_solves;
        total.root_estimate = total.root_estimate.or(earlier.root_estimate);
        total.decided_by = total.decided_by.or(earlier.decided_by);
        for (name, time) in std::mem::replace(&mut total.phases, earlier.phases) {
            match total.phases.iter_mut().find(|(known, _)| *known == name) {
                Some((_, total)) => *total += time,
                None => total.phases.push((name, time)),
            }
        }
    }
}

impl Audience<'_> {
    /// Shows a verdict while the search goes on, for a cheaper trace.
    pub(super) fn improved(&self, truth: bool, evidence: Vec<Evidence>) {
        let Some((listener, property)) = self.listener.zip(self.property) else { return };
        listener.improved(property, Answer::of(Ok(truth), evidence));
    }
}

/// Lets a test see what a bug in one check does to the rest.
#[cfg(debug_assertions)]
fn panic_if_told(model: &Model, target: &Predicate) {
    let Ok(name) = std::env::var("PETRILENS_TEST_PANIC") else { return };
    let question = crate::net::Claim::never(target.clone()).into();
    let is_told = model.properties.iter().any(|p| p.name == name && p.question == question);
    assert!(!is_told, "told to panic");
}
