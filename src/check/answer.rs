//! What a check says about one property.

use std::fmt;

use super::Trace;
use crate::base::Meter;
use crate::engine::{Reason, Stats};
use crate::evidence::{
    Amount, Conclusion, Execution, Lasso, ProgramProof, Proof, Run, RunsProof, Witness,
};
use crate::formats::{Model, Unfolded};
use crate::net::{Cost, Marking, Step};
use crate::program::ir::{Goal, Schedule};

/// The truth of a whole property. There will never be a fourth.
///
/// ```
/// assert_eq!(petrilens::Verdict::Violated.to_string(), "violated");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// The property is true, on evidence that has been checked.
    Holds,
    /// The property is false, on evidence that has been checked.
    Violated,
    /// The check ended with no answer.
    Unknown,
}

#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub(crate) truth: Result<bool, UnknownReason>,
    /// What the truth follows from: several things only for a Boolean combination of questions.
    pub(crate) evidence: Vec<Evidence>,
    pub(crate) stats: Stats,
    /// It came from earlier evidence, with no search.
    pub(crate) reused: bool,
}

/// Why a verdict is unknown.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum UnknownReason {
    Stopped(Reason),
    /// The reader refused the property, with these words.
    Unsupported(String),
}

#[derive(Clone, Debug)]
pub(crate) enum Evidence {
    Trace {
        witness: Witness,
        asks_for_deadlock: bool,
    },
    Proof(Proof),
    /// A predicate has this value in the initial marking.
    Initially(bool),
    /// A program's run, with the goal that it comes to.
    Execution(Execution, Goal),
    ProgramProof(ProgramProof),
    Lasso(Lasso),
    RunsProof(RunsProof),
    Conclusion(std::sync::Arc<Conclusion>),
    /// The run that explains a program's verdict of CTL, and what holds at its end or on its cycle.
    Branch {
        run: Execution,
        cycle: Option<usize>,
        lasting: crate::logic::Formula<crate::program::ir::Expr>,
    },
    /// The value of a program's bound.
    Amount(Amount),
    /// The left side of this implication, of so many in the formula, never holds.
    IdlePremise {
        position: usize,
        of: usize,
    },
    /// With no verdict: no run with up to this many threads of each `[*]` kind comes to the goal.
    CheckedThreads(u32),
    /// The rest is about a coloured net with its colours erased, and not about the unfolded net.
    Erased,
}

impl Answer {
    pub(crate) fn of(truth: Result<bool, UnknownReason>, evidence: Vec<Evidence>) -> Self {
        Self { truth, evidence, stats: Stats::default(), reused: false }
    }

    pub(crate) fn unknown(reason: UnknownReason) -> Self {
        Self::of(Err(reason), Vec::new())
    }

    /// The answer for a text that means the same as the one that it was reached on.
    pub(crate) fn recalled(&self) -> Self {
        Self { reused: true, ..self.clone() }
    }

    pub(crate) fn is_of_erased_net(&self) -> bool {
        matches!(self.evidence.last(), Some(Evidence::Erased))
    }

    /// For a coloured net, the unfolding that its evidence is about, if it is about that.
    pub(crate) fn unfolded<'a>(&self, model: &'a Model) -> Option<&'a Unfolded> {
        let is_needed = !self.evidence.is_empty() && !self.is_of_erased_net();
        is_needed.then(|| model.unfolded(&Meter::unlimited())?.ok())?
    }

    /// The model whose nodes its evidence names.
    pub(crate) fn subject<'a>(&self, model: &'a Model) -> &'a Model {
        self.unfolded(model).map_or(model, |own| &own.model)
    }

    /// Each run of a net that it has.
    pub(crate) fn witnesses(&self) -> impl Iterator<Item = &Witness> {
        self.evidence.iter().filter_map(|evidence| match evidence {
            Evidence::Trace { witness, .. } => Some(witness),
            Evidence::Conclusion(conclusion) => conclusion.run.as_ref(),
            Evidence::Lasso(lasso) if let Run::OfNet(witness) = lasso.run() => Some(witness),
            _ => None,
        })
    }

    pub(crate) fn checked_threads(&self) -> Option<u32> {
        self.evidence.iter().find_map(|evidence| match evidence {
            Evidence::CheckedThreads(threads) => Some(*threads),
            _ => None,
        })
    }

    pub(crate) fn conclusion(&self) -> Option<&Conclusion> {
        self.evidence.iter().find_map(|evidence| match evidence {
            Evidence::Conclusion(conclusion) => Some(&**conclusion),
            _ => None,
        })
    }

    /// The value of a bound or a count.
    pub(crate) fn amount(&self) -> Option<&Amount> {
        self.evidence.iter().find_map(|evidence| match evidence {
            Evidence::Conclusion(conclusion) => conclusion.value.as_ref(),
            Evidence::Amount(amount) => Some(amount),
            _ => None,
        })
    }

    /// The cost of each trace, and whether that is proved to be the least.
    fn costs(&self) -> impl Iterator<Item = (Cost, bool)> {
        self.evidence.iter().filter_map(|evidence| match evidence {
            Evidence::Trace { witness, .. } => Some((witness.cost(), witness.is_shortest())),
            Evidence::Execution(run, _) if self.amount().is_none() => {
                Some((run.cost(), run.is_shortest()))
            }
            _ => None,
        })
    }

    /// Whether no further check could add to it. `shortest` asks for traces proved cheapest.
    pub(crate) fn is_final(&self, shortest: bool) -> bool {
        !matches!(self.truth, Err(UnknownReason::Stopped(_))) && !self.gains_from_time(shortest)
    }

    pub(crate) fn gains_from_time(&self, shortest: bool) -> bool {
        match &self.truth {
            Ok(_) => shortest && self.costs().any(|(_, is_least)| !is_least),
            Err(reason) => {
                matches!(reason, UnknownReason::Stopped(Reason::Timeout | Reason::Cancelled))
            }
        }
    }

    /// Of two answers to one question, a verdict beats none, and a cheaper trace a dearer one.
    pub(crate) fn is_better_than(&self, other: &Self) -> bool {
        let rank = |answer: &Self| {
            let cost: Cost = answer.costs().map(|(cost, _)| cost).sum();
            (answer.truth.is_err(), cost, answer.truth.is_ok() && answer.gains_from_time(true))
        };
        rank(self) < rank(other)
    }

    /// Roughly what it takes in memory.
    pub(crate) fn bytes(&self) -> usize {
        const OVERHEAD: usize = 1024;
        let of_witness = |witness: &Witness| {
            witness.written_steps().map(size_of_val).sum::<usize>()
                + 2 * size_of_val(witness.initial().as_slice())
        };
        let of_execution = |run: &Execution| 2 * size_of_val(&run.schedule().moves[..]);
        let size = |evidence: &Evidence| match evidence {
            Evidence::Trace { witness, .. } => of_witness(witness),
            Evidence::Conclusion(conclusion) => conclusion.run.as_ref().map_or(0, of_witness),
            Evidence::Execution(run, _) | Evidence::Branch { run, .. } => of_execution(run),
            Evidence::Lasso(lasso) => match lasso.run() {
                Run::OfNet(witness) => of_witness(witness),
                Run::OfProgram(run) => of_execution(run),
            },
            Evidence::ProgramProof(ProgramProof::OfNet(_, lowered)) => {
                400 * lowered.net.transitions.len()
            }
            _ => 0,
        };
        OVERHEAD + self.evidence.iter().map(size).sum::<usize>()
    }

    /// Its first run of a program.
    pub(crate) fn schedule(&self) -> Option<&Schedule> {
        self.evidence.iter().find_map(|evidence| match evidence {
            Evidence::Execution(run, _) | Evidence::Branch { run, .. } => Some(&**run.schedule()),
            Evidence::Lasso(lasso) if let Run::OfProgram(run) = lasso.run() => {
                Some(&**run.schedule())
            }
            _ => None,
        })
    }

    /// Its first trace as a run of the model's net. A program's net must have been built.
    pub(crate) fn firings<'a>(
        &'a self,
        model: &Model,
    ) -> Option<(Marking, Box<dyn Iterator<Item = Step> + 'a>)> {
        let Some(schedule) = self.schedule() else {
            let witness = self.witnesses().next()?;
            return Some((witness.initial().clone(), Box::new(witness.steps().cloned())));
        };
        let (initial, fired) = model.program.as_ref()?.net_at_hand()?.firings(schedule)?;
        Some((initial, Box::new(fired.into_iter().map(Step::from))))
    }

    pub(crate) fn verdict(&self) -> Verdict {
        match self.truth {
            Ok(true) => Verdict::Holds,
            Ok(false) => Verdict::Violated,
            Err(_) => Verdict::Unknown,
        }
    }

    /// The traces that the verdict rests on, in the order of the property's parts.
    pub(crate) fn traces<'a>(&'a self, model: &'a Model) -> impl Iterator<Item = Trace> + 'a {
        self.previews(model, usize::MAX)
    }

    /// The same, each with at most `most_steps` of its steps.
    pub(crate) fn previews<'a>(
        &'a self,
        model: &'a Model,
        most_steps: usize,
    ) -> impl Iterator<Item = Trace> + 'a {
        let model = self.subject(model);
        self.evidence.iter().filter_map(move |evidence| match evidence {
            Evidence::Trace { witness, asks_for_deadlock } => {
                Some(Trace::of_net(model, witness, *asks_for_deadlock, most_steps))
            }
            Evidence::Execution(run, goal) => {
                let trace = Trace::of_program(
                    model.program.as_ref()?,
                    run.schedule(),
                    Some(goal),
                    None,
                    most_steps,
                );
                Some(Trace { cost: run.cost(), shortest: run.is_shortest(), ..trace })
            }
            Evidence::Lasso(lasso) => Trace::of_lasso(model, lasso, most_steps),
            Evidence::Conclusion(conclusion) => Trace::of_conclusion(model, conclusion, most_steps),
            Evidence::Branch { run, cycle, .. } => Some(
                Trace::of_endless(model.program.as_ref()?, run, *cycle)
                    .going_round(*cycle, most_steps),
            ),
            _ => None,
        })
    }
}

impl Verdict {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Violated => "violated",
            Self::Unknown => "unknown",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.word())
    }
}

impl UnknownReason {
    /// The one word that programs see.
    pub(crate) fn word(&self) -> &'static str {
        match self {
            Self::Stopped(Reason::Timeout) => "timeout",
            Self::Stopped(Reason::Memory) => "memory",
            Self::Stopped(Reason::Cancelled) => "cancelled",
            Self::Stopped(Reason::Overflow) => "overflow",
            Self::Stopped(Reason::Incomplete) => "incomplete",
            Self::Stopped(Reason::Internal) => "internal",
            Self::Unsupported(_) => "unsupported",
        }
    }
}

impl fmt::Display for UnknownReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Stopped(Reason::Timeout) => "the time limit was reached",
            Self::Stopped(Reason::Memory) => "the memory limit was reached",
            Self::Stopped(Reason::Cancelled) => "the check was cancelled",
            Self::Stopped(Reason::Overflow) => {
                "a count, or the ways through one step, grew too large to hold"
            }
            Self::Stopped(Reason::Incomplete) => "the chosen method ended with no answer",
            Self::Stopped(Reason::Internal) => "internal error: this is a bug in Petrilens",
            Self::Unsupported(refusal) => refusal,
        })
    }
}
