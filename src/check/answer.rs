//! What a check says about one property.

use std::fmt;

use super::Trace;
use crate::engine::{Reason, Stats};
use crate::evidence::{Proof, Witness};
use crate::formats::Model;
use crate::net::Cost;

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
}

/// A proof in the net's own names.
#[derive(Clone, Debug)]
pub(crate) struct Argument {
    pub(crate) kind: &'static str,
    pub(crate) text: String,
    /// The techniques that it relies on and that are not checked.
    pub(crate) trusts: Vec<&'static str>,
}

impl Answer {
    pub(crate) fn unknown(reason: UnknownReason) -> Self {
        Self { truth: Err(reason), evidence: Vec::new(), stats: Stats::default(), reused: false }
    }

    /// The answer for a text that has the same net and claim as the one that it was reached on.
    pub(crate) fn recalled(&self, model: &Model, property: usize) -> Option<Self> {
        let answer = Self { reused: true, ..self.clone() }.confirmed(model, property);
        (answer.truth == self.truth).then_some(answer)
    }

    /// Whether no further check could add to it. `shortest` asks for traces proved cheapest.
    pub(crate) fn is_final(&self, shortest: bool) -> bool {
        !matches!(self.truth, Err(UnknownReason::Stopped(_))) && !self.gains_from_time(shortest)
    }

    pub(crate) fn gains_from_time(&self, shortest: bool) -> bool {
        match &self.truth {
            Ok(_) => shortest && self.witnesses().any(|witness| !witness.is_shortest()),
            Err(reason) => {
                matches!(reason, UnknownReason::Stopped(Reason::Timeout | Reason::Cancelled))
            }
        }
    }

    /// Of two answers to one question, a verdict beats none, and a cheaper trace a dearer one.
    pub(crate) fn is_better_than(&self, other: &Self) -> bool {
        let rank = |answer: &Self| {
            let cost: Cost = answer.witnesses().map(Witness::cost).sum();
            (answer.truth.is_err(), cost, answer.truth.is_ok() && answer.gains_from_time(true))
        };
        rank(self) < rank(other)
    }

    /// Roughly what it takes in memory.
    pub(crate) fn bytes(&self) -> usize {
        const OVERHEAD: usize = 1024;
        let size = |witness: &Witness| {
            witness.written_steps().map(size_of_val).sum::<usize>()
                + 2 * size_of_val(witness.initial().as_slice())
        };
        OVERHEAD + self.witnesses().map(size).sum::<usize>()
    }

    pub(crate) fn witnesses(&self) -> impl Iterator<Item = &Witness> {
        self.evidence.iter().filter_map(|evidence| match evidence {
            Evidence::Trace { witness, .. } => Some(witness),
            Evidence::Proof(_) | Evidence::Initially(_) => None,
        })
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
        self.evidence.iter().filter_map(move |evidence| match evidence {
            Evidence::Trace { witness, asks_for_deadlock } => Some(match &model.program {
                Some(program) => Trace::of_program(program, &model.net, witness, most_steps),
                None => Trace::of_net(model, witness, *asks_for_deadlock, most_steps),
            }),
            Evidence::Proof(_) | Evidence::Initially(_) => None,
        })
    }

    /// Everything but traces that the verdict rests on, as one argument.
    pub(crate) fn argument(&self, model: &Model) -> Option<Argument> {
        let arguments = self.evidence.iter().filter_map(|evidence| match evidence {
            Evidence::Trace { .. } => None,
            Evidence::Proof(proof) => Some(Argument {
                kind: proof.kind(),
                text: match &model.program {
                    Some(program) => {
                        super::program::proof_text(program, &model.net, proof, self.verdict())
                    }
                    None => proof.describe(&model.net),
                },
                trusts: proof.trusts(),
            }),
            Evidence::Initially(value) => Some(Argument {
                kind: "initial",
                text: format!("the condition is {value} in the initial marking"),
                trusts: Vec::new(),
            }),
        });
        arguments.reduce(Argument::and)
    }
}

impl Argument {
    fn and(mut self, other: Self) -> Self {
        self.kind = "combination";
        self.text.push_str("; ");
        self.text.push_str(&other.text);
        self.trusts.extend(other.trusts);
        self.trusts.sort_unstable();
        self.trusts.dedup();
        self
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
            Self::Stopped(Reason::Overflow) => "a token count grew too large to hold",
            Self::Stopped(Reason::Incomplete) => "the chosen method ended with no answer",
            Self::Stopped(Reason::Internal) => "internal error: this is a bug in Petrilens",
            Self::Unsupported(refusal) => refusal,
        })
    }
}
