//! What the methods for one question of reachability share: the question, and the best answer so far.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::incremental::hints::{CachedUnknown, CandidateTrace};
use super::runtime::{self, Control, Portfolio, Share};
use super::{Event, Hints, Options, Outcome, Reason, Report, Stats};
use crate::base::{Cancel, Meter, Stop, locked};
use crate::evidence::{CachedVerdict, Preprocessed, Proof, Witness};
use crate::net::{Net, Predicate};

/// What is left of its share to a search of the whole net, while a much smaller one is searched too.
const FAVOUR_WHEN_SUPERSEDED: f64 = 0.15;

const FAVOUR_WHEN_CLOSING: f64 = 8.0;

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
    pub(super) runtime: &'a runtime::Worker<'a>,
    start: &'a dyn Fn(Method, Share),
}

struct Job<'a> {
    question: Question<'a>,
    has_trace: AtomicBool,
    has_smaller_problem: AtomicBool,
    /// The method that expects to end soon, if there is one.
    closing: Mutex<Option<&'static str>>,
    /// The cost of the best trace in millionths, if that fits.
    best_cost: AtomicU64,
    findings: Mutex<Findings>,
}

#[derive(Default)]
pub(super) struct Findings {
    outcome: Option<Outcome>,
    reused: bool,
    is_futile: bool,
    /// The question as it was asked, in normal form.
    pub(super) preprocessed: Option<Arc<Preprocessed>>,
    pub(super) hints: Hints,
    pub(super) stats: Stats,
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
    let job = Job {
        question,
        has_trace: false.into(),
        has_smaller_problem: false.into(),
        closing: Mutex::default(),
        best_cost: u64::MAX.into(),
        findings: Mutex::default(),
    };
    let Question { options, cancel, events, .. } = question;
    let (reason, counted) = runtime::run(&job, Control { options, cancel, events }, first);
    let Findings { outcome, reused, is_futile, preprocessed, mut hints, mut stats } =
        job.findings.into_inner().unwrap_or_else(PoisonError::into_inner);
    let outcome = outcome.unwrap_or(Outcome::Unknown(reason));
    (stats.markings, stats.lp_solves, stats.work) =
        (counted.markings, counted.lp_solves, counted.work);
    hints.cached_unknown = match &preprocessed {
        Some(preprocessed) if !is_futile && !cancel.is_cancelled() => {
            CachedUnknown::of(preprocessed, &outcome)
        }
        _ => question.hints.cached_unknown.clone(),
    };
    match &outcome {
        Outcome::Reachable(witness) => {
            hints.own.traces.push(Arc::new(CandidateTrace::of(question.net, witness)));
            hints.own.cached_verdict =
                preprocessed.and_then(|problem| CachedVerdict::of_witness(problem, witness));
        }
        // Certificates are as quick to check as a cached verdict, need no trust, and give the
        // better reason.
        Outcome::Unreachable(_) if !hints.own.certificates.is_empty() => {}
        Outcome::Unreachable(proof) => {
            hints.own.cached_verdict =
                preprocessed.map(|problem| CachedVerdict::of_proof(problem, proof));
        }
        Outcome::Unknown(_) => hints.earlier = question.hints.earlier.clone(),
    }
    Report { outcome, reused, is_futile, hints, stats }
}

impl<'a> Portfolio for Job<'a> {
    type Method = Method;

    fn run(
        &self,
        method: Method,
        runtime: &runtime::Worker,
        start: &dyn Fn(Method, Share),
    ) -> Result<(), Stop> {
        let (question, meter, name) = (self.question, runtime.meter, method.name);
        (method.body)(&Worker { question, meter, name, job: self, runtime, start })
    }

    /// Once there is a trace, only the methods that can find a cheaper one go on.
    fn favour<'s>(&'s self, method: &Method) -> impl Fn() -> Option<f64> + use<'s, 'a> {
        let (keeps_costs, name) = (method.keeps_costs, method.name);
        move || match self.has_trace.load(Relaxed) {
            true => keeps_costs.then_some(1.0),
            false if self.closing.lock().is_ok_and(|closing| *closing == Some(name)) => {
                Some(FAVOUR_WHEN_CLOSING)
            }
            false if keeps_costs && self.has_smaller_problem.load(Relaxed) => {
                Some(FAVOUR_WHEN_SUPERSEDED)
            }
            false => Some(1.0),
        }
    }
}

impl Worker<'_> {
    /// Queues another method.
    pub(super) fn start(&self, method: Method, share: Share) {
        (self.start)(method, share);
    }

    pub(super) fn findings(&self) -> MutexGuard<'_, Findings> {
        locked(&self.job.findings)
    }

    /// Lowers the share of the methods that keep costs, until there is a trace to improve.
    pub(super) fn favour_smaller_problem(&self) {
        self.job.has_smaller_problem.store(true, Relaxed);
    }

    /// Raises the share of this method for as long as it expects to end soon.
    pub(super) fn set_closing(&self, is_closing: bool) {
        *locked(&self.job.closing) = is_closing.then_some(self.name);
    }

    pub(super) fn count_markings(&self, markings: usize) {
        self.runtime.count_states(markings);
    }

    pub(super) fn count_lp_solve(&self) {
        self.runtime.count_lp_solve();
    }

    /// Declares all that this method holds.
    pub(super) fn hold(&self, bytes: usize) -> Result<(), Stop> {
        self.runtime.hold(bytes)
    }

    /// Ends the check as an earlier one has ended, with no search.
    pub(super) fn give_up_again(&self, reason: Reason) {
        self.runtime.give_up(reason);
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
            Some(Outcome::Reachable(witness)) => Some(witness.clone()),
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
        let best = match &findings.outcome {
            Some(Outcome::Reachable(best)) => Some(best),
            _ => None,
        };
        if witness.is_shortest() || !self.question.options.shortest {
            self.runtime.end();
        }
        let rank = |witness: &Witness| (witness.cost(), !witness.is_shortest());
        if best.is_none_or(|best| rank(&witness) < rank(best)) {
            let cost = u64::try_from(witness.cost().millionths()).unwrap_or(u64::MAX);
            self.job.best_cost.store(cost, Relaxed);
            self.job.has_trace.store(true, Relaxed);
            (self.question.events)(Event::Trace(witness.clone()));
            let is_same = best.is_some_and(|best| best.blocks() == witness.blocks());
            findings.reused = reused || findings.reused && is_same;
            findings.outcome = Some(Outcome::Reachable(witness));
            findings.stats.decided_by = Some(self.name);
        }
        if self.runtime.has_ended() { Err(Stop::Interrupted) } else { Ok(()) }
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
        if findings.outcome.is_none() {
            (findings.outcome, findings.reused) = (Some(Outcome::Unreachable(proof)), reused);
            findings.stats.decided_by = Some(self.name);
        }
        self.runtime.end();
        Err(Stop::Interrupted)
    }
}
