//! What the methods of one check share: the question, the limits, and the best answer so far.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::incremental::hints::{CachedUnknown, CandidateTrace};
use super::runtime::memory_budget::{Account, MemoryBudget};
use super::runtime::scheduler::{Scheduler, Turns};
use super::{Event, Hints, Options, Outcome, Reason, Report, Stats};
use crate::base::{Cancel, Meter, Stop, heap};
use crate::evidence::{CachedVerdict, Preprocessed, Proof, Witness};
use crate::net::{Net, Predicate};

const PROGRESS_EVERY: Duration = Duration::from_millis(100);
/// Once a method has met the memory ceiling, the others may do this many times the work so far, and
/// this much more. Some never grow and never give up.
const AFTER_THE_CEILING: (u64, u64) = (4, 1_000_000_000);

#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub(super) net: &'a Net,
    pub(super) target: &'a Predicate,
    pub(super) options: &'a Options,
    pub(super) cancel: &'a Cancel,
    pub(super) hints: &'a Hints,
    pub(super) events: &'a (dyn Fn(Event) + Sync),
}

type Body = Box<dyn FnOnce(&Worker) -> Result<(), Stop> + Send>;

/// One method of the portfolio.
pub(super) struct Method {
    name: &'static str,
    /// Whether it works on the problem as it was asked, where it can find a cheapest trace.
    keeps_costs: bool,
    body: Body,
}

/// A running method's view of the check.
pub(super) struct Worker<'a> {
    pub(super) question: Question<'a>,
    pub(super) meter: &'a Meter<'a>,
    name: &'static str,
    job: &'a Job<'a>,
    turns: &'a Turns<'a, Method>,
    account: &'a Account<'a>,
}

struct Job<'a> {
    question: Question<'a>,
    ended: AtomicBool,
    has_trace: AtomicBool,
    has_smaller_problem: AtomicBool,
    work: AtomicU64,
    most_work: AtomicU64,
    memory: MemoryBudget,
    markings: AtomicU64,
    lp_solves: AtomicU64,
    /// The cost of the best trace in millionths, if that fits.
    best_cost: AtomicU64,
    findings: Mutex<Findings>,
}

pub(super) struct Findings {
    outcome: Outcome,
    reused: bool,
    is_futile: bool,
    /// The preprocessed problem of the question as it was asked.
    pub(super) preprocessed: Option<Arc<Preprocessed>>,
    pub(super) hints: Hints,
    pub(super) stats: Stats,
    last_progress: Instant,
}

impl Method {
    pub(super) fn new(
        name: &'static str,
        method: impl FnOnce(&Worker) -> Result<(), Stop> + Send + 'static,
    ) -> Self {
        Self { name, keeps_costs: false, body: Box::new(method) }
    }

    pub(super) fn keeping_costs(self, keeps_costs: bool) -> Self {
        Self { keeps_costs, ..self }
    }
}

/// Runs `first`, and the methods that it starts, until one answers or all have given up.
pub(super) fn run(question: Question, first: Method) -> Report {
    let findings = Findings {
        outcome: Outcome::Unknown(Reason::Incomplete),
        reused: false,
        is_futile: false,
        preprocessed: None,
        hints: Hints::default(),
        stats: Stats::default(),
        last_progress: question.cancel.now(),
    };
    let job = Job {
        question,
        ended: false.into(),
        has_trace: false.into(),
        has_smaller_problem: false.into(),
        work: 0.into(),
        most_work: u64::MAX.into(),
        memory: MemoryBudget::new(question.options.memory_bytes),
        markings: 0.into(),
        lp_solves: 0.into(),
        best_cost: u64::MAX.into(),
        findings: findings.into(),
    };
    let Question { options, cancel, .. } = question;
    Scheduler::run(options.threads, cancel, first, &|method, turns| job.run_method(method, turns));
    let Findings { outcome, reused, is_futile, preprocessed, mut hints, mut stats, .. } =
        job.findings.into_inner().unwrap_or_else(PoisonError::into_inner);
    (stats.markings, stats.lp_solves) = (job.markings.into_inner(), job.lp_solves.into_inner());
    hints.cached_unknown = match &preprocessed {
        Some(preprocessed) if !is_futile && !cancel.is_cancelled() => {
            CachedUnknown::of(preprocessed, &outcome)
        }
        _ => question.hints.cached_unknown.clone(),
    };
    match &outcome {
        Outcome::Reachable(witness) => {
            hints.own.traces.push(Arc::new(CandidateTrace::of(question.net, witness)));
            hints.own.cached_verdict = preprocessed
                .and_then(|preprocessed| CachedVerdict::of_witness(preprocessed, witness));
        }
        // Farkas certificates are as quick to check as a cached verdict, need no trust, and give the better reason.
        Outcome::Unreachable(_) if !hints.own.certificates.is_empty() => {}
        Outcome::Unreachable(proof) => {
            hints.own.cached_verdict =
                preprocessed.map(|preprocessed| CachedVerdict::of_proof(preprocessed, proof));
        }
        Outcome::Unknown(_) => hints.earlier = question.hints.earlier.clone(),
    }
    Report { outcome, reused, is_futile, hints, stats }
}

impl Job<'_> {
    fn run_method(&self, method: Method, turns: &Turns<Method>) {
        #[cfg(test)]
        crate::lp::sabotage::begin(self.question.options.sabotage);
        let (reported, keeps_costs) = (Cell::new(0), method.keeps_costs);
        let account = &self.memory.open();
        let on_report = |work: u64| {
            account.measure()?;
            self.work.fetch_add(work - reported.replace(work), Relaxed);
            let has_trace = self.has_trace.load(Relaxed);
            let is_superseded = keeps_costs && !has_trace && self.has_smaller_problem.load(Relaxed);
            let goes_on = self.is_within_limits()
                && (keeps_costs || !has_trace)
                && turns.report(work, if is_superseded { 0.15 } else { 1.0 });
            goes_on.then_some(()).ok_or(Stop::Interrupted)
        };
        let (meter, name) = (&Meter::new(&on_report), method.name);
        let worker = Worker { question: self.question, meter, name, job: self, turns, account };
        let result = match account.has_room() {
            true => catch_unwind(AssertUnwindSafe(|| (method.body)(&worker))),
            false => Ok(Err(Stop::Memory)),
        };
        match result {
            Ok(Ok(()) | Err(Stop::Interrupted)) => {}
            Ok(Err(Stop::Memory)) => {
                let (times, more) = AFTER_THE_CEILING;
                self.most_work.fetch_min(times * self.work.load(Relaxed) + more, Relaxed);
                self.give_reason(Reason::Memory);
                // Its room goes to methods on other threads, which cannot use this thread's pool.
                heap::return_free_memory();
            }
            Ok(Err(Stop::Overflow)) => self.give_reason(Reason::Overflow),
            Ok(Err(Stop::Rejected)) | Err(_) => self.give_reason(Reason::Internal),
        }
        if self.ended.load(Relaxed) {
            turns.close();
        }
    }

    fn is_within_limits(&self) -> bool {
        let Question { options, cancel, events, .. } = self.question;
        let (now, work) = (cancel.now(), self.work.load(Relaxed));
        if cancel.is_cancelled() {
            self.end(Reason::Cancelled);
        } else if work >= self.most_work.load(Relaxed) {
            self.end(Reason::Memory);
        } else if options.deadline.is_some_and(|deadline| now >= deadline) {
            self.give_reason(Reason::Timeout);
            self.ended.store(true, Relaxed);
        } else if options.effort.is_some_and(|effort| Duration::from_nanos(work) >= effort) {
            // Whatever has stopped single methods, the others gain from more effort.
            self.end(Reason::Timeout);
        }
        let mut findings = self.findings();
        if now > findings.last_progress + PROGRESS_EVERY {
            findings.last_progress = now;
            let (markings, lp_solves) = (self.markings.load(Relaxed), self.lp_solves.load(Relaxed));
            events(Event::Progress { markings, lp_solves });
        }
        !self.ended.load(Relaxed)
    }

    fn end(&self, reason: Reason) {
        if let Outcome::Unknown(known) = &mut self.findings().outcome {
            *known = reason;
        }
        self.ended.store(true, Relaxed);
    }

    /// Keeps the reason that the user can do most about.
    fn give_reason(&self, reason: Reason) {
        use Reason::*;
        let order = [Incomplete, Internal, Overflow, Timeout, Memory, Cancelled];
        let rank = |reason: Reason| order.iter().position(|&other| other == reason);
        if let Outcome::Unknown(known) = &mut self.findings().outcome
            && rank(reason) > rank(*known)
        {
            *known = reason;
        }
    }

    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Worker<'_> {
    /// Queues another method. See [`Turns::add`].
    pub(super) fn start(&self, share: f64, delay: f64, method: Method) {
        self.turns.add(method, share, delay);
    }

    pub(super) fn findings(&self) -> MutexGuard<'_, Findings> {
        self.job.findings()
    }

    /// Lowers the share of the methods that keep costs, until there is a trace to improve.
    pub(super) fn favour_smaller_problem(&self) {
        self.job.has_smaller_problem.store(true, Relaxed);
    }

    pub(super) fn count_markings(&self, markings: usize) {
        self.job.markings.fetch_add(markings as u64, Relaxed);
    }

    pub(super) fn count_lp_solve(&self) {
        self.job.lp_solves.fetch_add(1, Relaxed);
    }

    /// Declares all that this method holds.
    pub(super) fn hold(&self, bytes: usize) -> Result<(), Stop> {
        self.account.declare(bytes)
    }

    /// Ends the check as an earlier one has ended, with no search.
    pub(super) fn give_up_again(&self, reason: Reason) {
        self.job.end(reason);
        let mut findings = self.findings();
        (findings.reused, findings.is_futile) = (true, true);
    }

    /// The cost that a trace has to beat, in `unit`s, rounded up.
    pub(super) fn cost_to_beat(&self, unit: u128) -> Option<u64> {
        let cost = self.job.best_cost.load(Relaxed);
        (cost != u64::MAX).then(|| cost.div_ceil(unit as u64))
    }

    pub(super) fn best_witness(&self) -> Option<Witness> {
        match &self.findings().outcome {
            Outcome::Reachable(witness) => Some(witness.clone()),
            _ => None,
        }
    }

    /// Takes a trace if it is the best so far. Interrupts the method if the check is over.
    pub(super) fn found(&self, witness: Witness) -> Result<(), Stop> {
        self.take_witness(witness, false)
    }

    /// The same for a trace from before an edit.
    pub(super) fn found_again(&self, witness: Witness) -> Result<(), Stop> {
        self.take_witness(witness, true)
    }

    fn take_witness(&self, witness: Witness, reused: bool) -> Result<(), Stop> {
        let mut findings = self.findings();
        let rank = |witness: &Witness| (witness.cost(), !witness.is_shortest());
        let is_better = match &findings.outcome {
            Outcome::Reachable(best) => rank(&witness) < rank(best),
            Outcome::Unreachable(_) | Outcome::Unknown(_) => true,
        };
        if witness.is_shortest() || !self.question.options.shortest {
            self.job.ended.store(true, Relaxed);
        }
        if is_better {
            let cost = u64::try_from(witness.cost().millionths()).unwrap_or(u64::MAX);
            self.job.best_cost.store(cost, Relaxed);
            self.job.has_trace.store(true, Relaxed);
            (self.question.events)(Event::Trace(witness.clone()));
            let is_same = matches!(&findings.outcome, Outcome::Reachable(old) if old.steps() == witness.steps());
            findings.reused = reused || findings.reused && is_same;
            findings.outcome = Outcome::Reachable(witness);
            findings.stats.decided_by = Some(self.name);
        }
        if self.job.ended.load(Relaxed) { Err(Stop::Interrupted) } else { Ok(()) }
    }

    /// Ends the check, and so interrupts the method.
    pub(super) fn proved(&self, proof: Proof) -> Result<(), Stop> {
        self.take_proof(proof, false)
    }

    /// The same for a proof from before an edit.
    pub(super) fn proved_again(&self, proof: Proof) -> Result<(), Stop> {
        self.take_proof(proof, true)
    }

    fn take_proof(&self, proof: Proof, reused: bool) -> Result<(), Stop> {
        let mut findings = self.findings();
        if let Outcome::Unknown(_) = findings.outcome {
            (findings.outcome, findings.reused) = (Outcome::Unreachable(proof), reused);
            findings.stats.decided_by = Some(self.name);
        }
        self.job.ended.store(true, Relaxed);
        Err(Stop::Interrupted)
    }
}
