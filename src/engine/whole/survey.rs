//! What the methods for one net share, within a question and from one question to the next.

use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use crate::base::{Cancel, Meter, Stop, locked};
use crate::engine::runtime::{Control, Method, Share, Worker, race};
use crate::engine::symbolic::Space;
use crate::engine::{Hints, Options, Outcome, Reason, Stats, decide};
use crate::evidence::{Conclusion, Tour, Witness};
use crate::net::{Marking, Net, Predicate, RuleId, Step, System, Tokens, TransitionId};

/// What a question of reachability gets for each node, beside its effort, to set up.
const SET_UP: Duration = Duration::from_micros(3);

/// What is known of one net.
#[derive(Default)]
pub(crate) struct Knowledge {
    steps: OnceLock<(System, Vec<TransitionId>)>,
    pub(super) space: OnceLock<Space>,
    tour: OnceLock<Mutex<Tour>>,
    hints: Mutex<Hints>,
    /// Whether the net is bounded, and that a transition is dead.
    pub(super) bounded: OnceLock<Conclusion>,
    pub(super) dead: OnceLock<Conclusion>,
}

/// A method's view of the net.
#[derive(Clone, Copy)]
pub(super) struct Survey<'a> {
    pub(super) net: &'a Net,
    /// It has a rule for each transition that is not dead at a glance.
    pub(super) system: &'a System,
    /// By rule.
    pub(super) transitions: &'a [TransitionId],
    pub(super) knowledge: &'a Knowledge,
    pub(super) worker: &'a Worker<'a>,
    pub(super) meter: &'a Meter<'a>,
    pub(super) options: &'a Options,
    cancel: &'a Cancel,
}

/// A method with its name and share.
pub(super) type Part<'a, A> =
    (&'static str, Share, &'a (dyn Fn(Survey) -> Result<Option<A>, Stop> + Sync));

impl Knowledge {
    pub(crate) fn memory(&self) -> usize {
        self.space.get().map_or(0, Space::bytes)
    }

    pub(super) fn race<A: Send>(
        &self,
        net: &Net,
        control: Control,
        parts: &[Part<A>],
    ) -> (Result<A, Reason>, Stats) {
        let Control { options, cancel, .. } = control;
        // The questions of reachability keep an account of their own, with the rest of the memory.
        let memory_bytes = options.memory_bytes.saturating_sub(self.memory()) / 4 * 3;
        let options = &Options { memory_bytes, ..options.clone() };
        let methods = parts.iter().map(|&(name, share, body)| {
            Method::new(name, share, move |worker| {
                if self.steps.get().is_none() {
                    _ = self.steps.set(System::with_all_steps(net, worker.meter)?);
                }
                let (system, transitions) = self.steps.get().ok_or(Stop::Rejected)?;
                body(Survey {
                    net,
                    system,
                    transitions,
                    knowledge: self,
                    worker,
                    meter: worker.meter,
                    options,
                    cancel,
                })
            })
        });
        race(Control { options, ..control }, methods.collect())
    }
}

/// The efforts of the rounds of a method that starts its questions anew each time.
pub(super) fn efforts() -> impl Iterator<Item = Duration> {
    std::iter::successors(Some(Duration::from_micros(600)), |effort| Some(effort.saturating_mul(4)))
}

impl<'a> Survey<'a> {
    pub(super) fn tour(&self) -> MutexGuard<'a, Tour> {
        locked(self.knowledge.tour.get_or_init(|| Tour::new(self.net).into()))
    }

    /// When a part with this effort, begun now, should end.
    pub(super) fn end_of(&self, effort: Duration) -> u64 {
        self.meter.spent().saturating_add(effort.as_nanos().try_into().unwrap_or(u64::MAX))
    }

    pub(super) fn ask(&self, target: &Predicate, effort: Duration) -> Result<Outcome, Stop> {
        self.ask_for(target, effort, false)
    }

    pub(super) fn ask_for(
        &self,
        target: &Predicate,
        effort: Duration,
        shortest: bool,
    ) -> Result<Outcome, Stop> {
        let mut hints = locked(&self.knowledge.hints).clone();
        let outcome = self.decide(self.net, target, effort, shortest, &mut hints)?;
        locked(&self.knowledge.hints).merge(&hints);
        Ok(outcome)
    }

    /// The same question, of the net that starts in `marking`.
    pub(super) fn ask_from(
        &self,
        marking: &[Tokens],
        target: &Predicate,
        effort: Duration,
    ) -> Result<Outcome, Stop> {
        self.meter.spend(30 * self.system.size())?;
        self.decide(&self.net.restarted(marking), target, effort, false, &mut Hints::default())
    }

    /// Has the evidence layer replay the rules.
    pub(super) fn witness(&self, initial: Marking, rules: &[RuleId]) -> Result<Witness, Stop> {
        self.replayed(initial, rules.iter().map(|&rule| self.step(rule)).collect())
    }

    pub(super) fn replayed(&self, initial: Marking, steps: Vec<Step>) -> Result<Witness, Stop> {
        self.meter.spend(250 * steps.len() + 10 * initial.len())?;
        Witness::replay(self.net, &Predicate::Constant(true), initial, steps).ok_or(Stop::Rejected)
    }

    pub(super) fn step(&self, rule: RuleId) -> Step {
        self.transitions[rule.index()].into()
    }

    fn decide(
        &self,
        net: &Net,
        target: &Predicate,
        effort: Duration,
        shortest: bool,
        hints: &mut Hints,
    ) -> Result<Outcome, Stop> {
        let nodes = (net.places.len() + net.transitions.len()).try_into().unwrap_or(u32::MAX);
        let effort =
            self.options.effort.into_iter().chain([effort.saturating_add(SET_UP * nodes)]).min();
        let options = Options {
            effort,
            shortest,
            futile_after: None,
            threads: self.options.threads.div_ceil(2),
            memory_bytes: self.options.memory_bytes / 3,
            ..self.worker.nested(self.options)
        };
        let report = decide(net, target, &options, self.cancel, hints, &|_| {});
        *hints = report.hints;
        self.worker.count(&report.stats);
        // The meter must report, since that is where a method learns that the check is over.
        self.meter.spend(report.stats.work as usize + 100_000)?;
        match report.outcome {
            Outcome::Unknown(Reason::Memory) => Err(Stop::Memory),
            Outcome::Unknown(Reason::Overflow) => Err(Stop::Overflow),
            Outcome::Unknown(Reason::Internal) => Err(Stop::Rejected),
            outcome => Ok(outcome),
        }
    }
}
