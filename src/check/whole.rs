//! Questions about a whole net, and CTL on a net. The engine races its methods for each, and keeps
//! what one question has learnt for the next.

use std::sync::Arc;

use super::attempt::Attempt;
use super::inquiry::Inquiry;
use super::{Evidence, UnknownReason};
use crate::engine::{self, Branching, Reason};
use crate::evidence::Conclusion;
use crate::net::Whole;

pub(super) enum Subject<'a> {
    Whole(&'a Whole),
    Ctl(Box<Branching<'a>>),
}

pub(super) struct OfWholeNet<'a> {
    subject: Subject<'a>,
    outcome: Result<Arc<Conclusion>, Reason>,
}

impl<'a> OfWholeNet<'a> {
    pub(super) fn new(subject: Subject<'a>) -> Self {
        Self { subject, outcome: Err(Reason::Timeout) }
    }
}

impl Inquiry for OfWholeNet<'_> {
    fn advance(&mut self, attempt: &mut Attempt) {
        let (net, knowledge) = (&attempt.model.net, Arc::clone(&attempt.commons.knowledge));
        let outcome = attempt.raced(|control| match &self.subject {
            Subject::Whole(question) => engine::conclude(net, question, &knowledge, control),
            Subject::Ctl(formula) => formula.conclude(&knowledge, control),
        });
        self.outcome = outcome.map(Arc::new);
    }

    fn open_searches(&mut self, _shortest: bool) -> usize {
        matches!(self.outcome, Err(Reason::Timeout)).into()
    }

    fn truth(&self) -> Result<bool, UnknownReason> {
        self.outcome.as_ref().map(|found| found.truth).map_err(|&why| UnknownReason::Stopped(why))
    }

    fn evidence(&self) -> Vec<Evidence> {
        self.outcome.iter().cloned().map(Evidence::Conclusion).collect()
    }
}
