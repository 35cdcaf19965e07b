//! What the methods of one check share, whatever they are asked: the limits, the counts, and the
//! reason to give if none of them answers.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::memory_budget::{Account, MemoryBudget};
use super::scheduler::{Scheduler, Share, Turns};
use crate::base::{Cancel, Meter, Stop, heap, interruptible, locked, postpone_look};
use crate::engine::{Event, Options, Reason, Stats};

const PROGRESS_EVERY: Duration = Duration::from_millis(100);
/// Some methods never grow and never give up. Once another has met the memory ceiling, they may do
/// this many times the work so far, and this much more.
const WORK_FACTOR_AFTER_CEILING: u64 = 4;
const EXTRA_WORK_AFTER_CEILING: u64 = 1_000_000_000;

/// How the caller limits, ends and watches a check.
#[derive(Clone, Copy)]
pub(crate) struct Control<'a> {
    pub(crate) options: &'a Options,
    pub(crate) cancel: &'a Cancel,
    pub(crate) events: &'a (dyn Fn(Event) + Sync),
}

/// One question, with what has been found out about it.
pub(crate) trait Portfolio: Sync {
    /// A method that has not started.
    type Method: Send;

    /// Runs `method` to its end. `start` queues another one.
    fn run(
        &self,
        method: Self::Method,
        worker: &Worker,
        start: &dyn Fn(Self::Method, Share),
    ) -> Result<(), Stop>;

    /// Is asked all the time for a factor on the share of `method`. With none, the method ends.
    fn favour(&self, _method: &Self::Method) -> impl Fn() -> Option<f64> + use<'_, Self> {
        || Some(1.0)
    }
}

/// A running method's view of the check.
pub(crate) struct Worker<'a> {
    /// All work is spent here. That is where a method waits for its turn, and where it is ended.
    pub(crate) meter: &'a Meter<'a>,
    job: &'a Job<'a>,
    account: &'a Account<'a>,
}

struct Job<'a> {
    control: Control<'a>,
    has_ended: Arc<AtomicBool>,
    work: AtomicU64,
    most_work: AtomicU64,
    memory: MemoryBudget,
    states: AtomicU64,
    lp_solves: AtomicU64,
    reason: Mutex<Reason>,
    last_progress: Mutex<Instant>,
}

/// Runs `first`, and the methods that it starts, until one ends the check or all have given up.
/// Returns the counts, and why there is no answer if there is none.
pub(crate) fn run<P: Portfolio>(
    portfolio: &P,
    control: Control,
    first: P::Method,
) -> (Reason, Stats) {
    let Control { options, cancel, .. } = control;
    let job = Job {
        control,
        has_ended: Arc::default(),
        work: 0.into(),
        most_work: u64::MAX.into(),
        memory: MemoryBudget::new(options.memory_bytes),
        states: 0.into(),
        lp_solves: 0.into(),
        reason: Reason::Incomplete.into(),
        last_progress: cancel.now().into(),
    };
    let run_method = |method, turns: &Turns<P::Method>| job.run_method(portfolio, method, turns);
    Scheduler::run(options.threads, cancel, first, &run_method);
    let (markings, lp_solves) = (job.states.load(Relaxed), job.lp_solves.load(Relaxed));
    let reason = *locked(&job.reason);
    (reason, Stats { markings, lp_solves, work: job.work.load(Relaxed), ..Stats::default() })
}

impl Job<'_> {
    fn run_method<P: Portfolio>(&self, portfolio: &P, method: P::Method, turns: &Turns<P::Method>) {
        #[cfg(test)]
        crate::lp::sabotage::begin(self.control.options.sabotage);
        let (reported, favour) = (Cell::new(0), portfolio.favour(&method));
        let account = &self.memory.open();
        let on_report = |work: u64| {
            postpone_look();
            account.measure()?;
            self.work.fetch_add(work - reported.replace(work), Relaxed);
            let goes_on = self.is_within_limits()
                && favour().is_some_and(|favour| turns.report(work, favour));
            if goes_on { Ok(()) } else { Err(Stop::Interrupted) }
        };
        let worker = Worker { meter: &Meter::new(&on_report), job: self, account };
        let start = |method, share| turns.add(method, share);
        let run = || {
            interruptible(self.end_test(), || portfolio.run(method, &worker, &start))
                .unwrap_or_else(|| {
                    // That notes why the check has ended.
                    self.is_within_limits();
                    Err(Stop::Interrupted)
                })
        };
        let result = match account.has_room() {
            true => catch_unwind(AssertUnwindSafe(run)),
            false => Ok(Err(Stop::Memory)),
        };
        match result {
            Ok(Ok(()) | Err(Stop::Interrupted)) => {}
            Ok(Err(Stop::Memory)) => {
                let most = WORK_FACTOR_AFTER_CEILING * self.work.load(Relaxed);
                self.most_work.fetch_min(most + EXTRA_WORK_AFTER_CEILING, Relaxed);
                self.give_reason(Reason::Memory);
                // Its room goes to methods on other threads, which cannot use this thread's pool.
                heap::return_free_memory();
            }
            Ok(Err(Stop::Overflow)) => self.give_reason(Reason::Overflow),
            Ok(Err(Stop::Rejected)) | Err(_) => self.give_reason(Reason::Internal),
        }
        if self.has_ended.load(Relaxed) {
            turns.close();
        }
    }

    /// For the stretches of a method that spend on no meter.
    fn end_test(&self) -> impl Fn() -> bool + use<> {
        let Control { options, cancel, .. } = self.control;
        let ends = [Some(Arc::clone(&self.has_ended)), options.outer_end.clone()];
        let (cancel, deadline) = (cancel.clone(), options.deadline);
        move || cancel.is_over(deadline) || ends.iter().flatten().any(|end| end.load(Relaxed))
    }

    fn is_within_limits(&self) -> bool {
        let Control { options, cancel, events } = self.control;
        let (now, work) = (cancel.now(), self.work.load(Relaxed));
        if cancel.is_cancelled() || options.outer_end.as_ref().is_some_and(|end| end.load(Relaxed))
        {
            self.give_up(Reason::Cancelled);
        } else if work >= self.most_work.load(Relaxed) {
            self.give_up(Reason::Memory);
        } else if options.deadline.is_some_and(|deadline| now >= deadline) {
            self.give_reason(Reason::Timeout);
            self.has_ended.store(true, Relaxed);
        } else if options.effort.is_some_and(|effort| Duration::from_nanos(work) >= effort) {
            // Whatever has stopped single methods, the others gain from more effort.
            self.give_up(Reason::Timeout);
        }
        let mut last_progress = locked(&self.last_progress);
        if now > *last_progress + PROGRESS_EVERY {
            *last_progress = now;
            let (markings, lp_solves) = (self.states.load(Relaxed), self.lp_solves.load(Relaxed));
            events(Event::Progress { markings, lp_solves });
        }
        !self.has_ended.load(Relaxed)
    }

    fn give_up(&self, reason: Reason) {
        *locked(&self.reason) = reason;
        self.has_ended.store(true, Relaxed);
    }

    /// Keeps the reason that the user can do most about.
    fn give_reason(&self, reason: Reason) {
        let mut known = locked(&self.reason);
        *known = reason.max(*known);
    }
}

impl Worker<'_> {
    pub(crate) fn count_states(&self, states: usize) {
        self.job.states.fetch_add(states as u64, Relaxed);
    }

    pub(crate) fn count_lp_solve(&self) {
        self.job.lp_solves.fetch_add(1, Relaxed);
    }

    /// The options for a check within this method, which ends when this check does.
    pub(crate) fn nested(&self, options: &Options) -> Options {
        Options { outer_end: Some(Arc::clone(&self.job.has_ended)), ..options.clone() }
    }

    /// Adds the counts of such a check.
    pub(crate) fn count(&self, stats: &Stats) {
        self.job.states.fetch_add(stats.markings, Relaxed);
        self.job.lp_solves.fetch_add(stats.lp_solves, Relaxed);
    }

    /// Declares all that this method holds.
    pub(crate) fn hold(&self, bytes: usize) -> Result<(), Stop> {
        self.account.declare(bytes)
    }

    /// Ends the check. Each method is interrupted when it next spends work.
    pub(crate) fn end(&self) {
        self.job.has_ended.store(true, Relaxed);
    }

    /// The same, with the reason why there is no answer.
    pub(crate) fn give_up(&self, reason: Reason) {
        self.job.give_up(reason);
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.job.has_ended.load(Relaxed)
    }
}
