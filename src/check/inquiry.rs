//! Sends each kind of question to the inquiry that answers it.
//!
//! A new kind is a variant of [`Question`], a file with its [`Inquiry`], and a line in [`open`].

use std::time::Duration;

use super::UnknownReason;
use super::answer::Evidence;
use super::attempt::Attempt;
use super::claim::Goal;
use super::coloured::OfColoured;
use super::liveness::{Liveness, OfNet, OfProgram};
use super::program::{ProgramBound, ProgramCtl, Safety};
use super::whole::{OfWholeNet, Subject};
use crate::engine::Branching;
use crate::engine::Hints;
use crate::formats::{Model, Question};

/// A question, with what is known of it so far. It gets attempts of growing effort, until it has no
/// open search or its time is up.
pub(super) trait Inquiry {
    /// Works on it within the limits of the attempt.
    fn advance(&mut self, attempt: &mut Attempt);

    /// How many of its searches more time could help. With `shortest`, one for a cheaper trace
    /// counts. A run's last property gets all its time at once if it has just one.
    fn open_searches(&mut self, shortest: bool) -> usize;

    /// Whether an attempt with no limit on its effort ends after a turn, and the next goes on there.
    fn takes_turns(&self) -> bool {
        false
    }

    /// What it asks of the exploration that all questions about a program share.
    fn goal(&self) -> Option<&crate::program::ir::Goal> {
        None
    }

    /// Before the first attempt, the reason is a time-out.
    fn truth(&self) -> Result<bool, UnknownReason>;

    /// The evidence for the truth, or what is known in spite of the reason.
    fn evidence(&self) -> Vec<Evidence>;

    /// Whether it was given up because as much time had failed before an edit.
    fn is_futile(&self) -> bool {
        false
    }

    /// What [`open`] gets after an edit. `budget` is the time that the inquiry has had.
    fn take_hints(&mut self, _budget: Duration) -> Vec<Hints> {
        Vec::new()
    }
}

/// `hints` may be from a question of another kind.
pub(super) fn open<'a>(
    model: &'a Model,
    question: &'a Question,
    hints: &[Hints],
) -> Box<dyn Inquiry + 'a> {
    match model.coloured.as_ref().filter(|_| !matches!(question, Question::Refused(_))) {
        Some(coloured) => Box::new(OfColoured::new(model, &coloured.colours, question)),
        None => open_plain(model, question, hints),
    }
}

/// It pays no heed to colours.
pub(super) fn open_plain<'a>(
    model: &'a Model,
    question: &'a Question,
    hints: &[Hints],
) -> Box<dyn Inquiry + 'a> {
    let program = || model.program.as_deref().expect("only a program has such a question");
    match question {
        Question::Reachability(claim) | Question::Ctl { claim: Some(claim), .. } => {
            Box::new(Goal::with_hints(&model.net, claim, hints))
        }
        Question::Program { goal, is_sought }
        | Question::ProgramCtl { goal: Some((goal, is_sought)), .. } => {
            Box::new(Safety::new(program(), goal, *is_sought, hints))
        }
        Question::Ltl(ltl) => Box::new(Liveness::new(OfNet(&model.net), ltl, hints)),
        Question::ProgramLtl(ltl) => Box::new(Liveness::new(OfProgram::new(program()), ltl, hints)),
        Question::Ctl { formula, .. } => {
            Box::new(OfWholeNet::new(Subject::Ctl(Branching::new(&model.net, formula).into())))
        }
        Question::ProgramCtl { formula, .. } => Box::new(ProgramCtl::new(program(), formula)),
        Question::Whole(question) => Box::new(OfWholeNet::new(Subject::Whole(question))),
        Question::ProgramBound(expression) => Box::new(ProgramBound::new(program(), expression)),
        Question::Refused(why) => Box::new(Refusal(why)),
    }
}

struct Refusal<'a>(&'a str);

impl Inquiry for Refusal<'_> {
    fn advance(&mut self, _: &mut Attempt) {}

    fn open_searches(&mut self, _: bool) -> usize {
        0
    }

    fn truth(&self) -> Result<bool, UnknownReason> {
        Err(UnknownReason::Unsupported(self.0.to_owned()))
    }

    fn evidence(&self) -> Vec<Evidence> {
        Vec::new()
    }
}
