//! Decides a Boolean combination of reachability questions, in three-valued logic.
//!
//! It keeps each answer between attempts, and asks no question that can no longer matter.

use std::time::Duration;

use super::UnknownReason;
use super::answer::Evidence;
use super::attempt::Attempt;
use super::inquiry::Inquiry;
use crate::engine::{Hints, Outcome, Reason};
use crate::evidence::Witness;
use crate::net::{Claim, Net, Predicate};

/// A claim, with what is known so far of each part.
pub(super) enum Goal<'a> {
    Search(Box<Search<'a>>),
    Initially(bool),
    Not(Box<Goal<'a>>),
    /// One part with the value `decisive` gives the whole that value: `false` makes it an "and".
    Junction {
        decisive: bool,
        parts: Vec<Goal<'a>>,
    },
}

pub(super) struct Search<'a> {
    target: &'a Predicate,
    outcome: Outcome,
    /// What has been learnt about it, on this net or before an edit.
    hints: Option<Hints>,
    /// As much time has been spent on it in vain, before an edit that it cannot depend on.
    is_futile: bool,
    /// What its hints take of the run's room for them.
    hint_bytes: usize,
    time_spent: Duration,
}

impl Inquiry for Goal<'_> {
    fn advance(&mut self, attempt: &mut Attempt) {
        let shortest = attempt.options.shortest;
        let truth_by_trace = self.truth_by_trace().filter(|_| shortest);
        self.visit_open(shortest, &mut |question| question.advance(attempt, truth_by_trace));
    }

    fn open_searches(&mut self, shortest: bool) -> usize {
        let mut count = 0;
        self.visit_open(shortest, &mut |_| count += 1);
        count
    }

    fn truth(&self) -> Result<bool, UnknownReason> {
        self.value().map_err(UnknownReason::Stopped)
    }

    fn evidence(&self) -> Vec<Evidence> {
        let mut evidence = Vec::new();
        if self.value().is_ok() {
            self.collect_evidence(&mut evidence);
        }
        evidence
    }

    fn is_futile(&self) -> bool {
        match self {
            Self::Search(question) => question.is_futile,
            Self::Initially(_) => false,
            Self::Not(inner) => inner.is_futile(),
            Self::Junction { parts, .. } => parts.iter().any(Self::is_futile),
        }
    }

    fn take_hints(&mut self, budget: Duration) -> Vec<Hints> {
        let (is_alone, mut hints) = (self.truth_by_trace().is_some(), Vec::new());
        self.visit_all(&mut |question| {
            let mut learnt = question.hints.take().unwrap_or_default();
            learnt.record_time(if is_alone { budget } else { question.time_spent.min(budget) });
            hints.push(learnt);
        });
        hints
    }
}

impl<'a> Goal<'a> {
    pub(super) fn with_hints(net: &Net, claim: &'a Claim, hints: &[Hints]) -> Self {
        let (mut goal, mut hints) = (Self::new(net, claim), hints.iter().cloned());
        goal.visit_all(&mut |question| question.hints = hints.next());
        goal
    }

    fn new(net: &Net, claim: &'a Claim) -> Self {
        let junction = |decisive, parts: &'a [Claim]| Self::Junction {
            decisive,
            parts: parts.iter().map(|part| Self::new(net, part)).collect(),
        };
        match claim {
            Claim::Reachable(target) => Self::Search(Box::new(Search {
                target,
                outcome: Outcome::Unknown(Reason::Timeout),
                hints: None,
                is_futile: false,
                hint_bytes: 0,
                time_spent: Duration::ZERO,
            })),
            Claim::Initially(predicate) => {
                Self::Initially(predicate.holds(net, &net.least_initial()))
            }
            Claim::Not(inner) => Self::Not(Box::new(Self::new(net, inner))),
            Claim::And(parts) => junction(false, parts),
            Claim::Or(parts) => junction(true, parts),
        }
    }

    /// The claim's value, or why the first open part has none.
    fn value(&self) -> Result<bool, Reason> {
        match self {
            Self::Search(question) => match question.outcome {
                Outcome::Reachable(_) => Ok(true),
                Outcome::Unreachable(_) => Ok(false),
                Outcome::Unknown(reason) => Err(reason),
            },
            Self::Initially(value) => Ok(*value),
            Self::Not(inner) => inner.value().map(|value| !value),
            Self::Junction { decisive, parts } => {
                let mut unknown = None;
                for part in parts {
                    match part.value() {
                        Ok(value) if value == *decisive => return Ok(value),
                        Ok(_) => {}
                        Err(reason) => unknown = unknown.or(Some(reason)),
                    }
                }
                unknown.map_or(Ok(!decisive), Err)
            }
        }
    }

    /// Visits, in order, the questions that still matter and that more time could help.
    /// With `shortest`, a trace that is not proved cheapest is one of them.
    fn visit_open(&mut self, shortest: bool, visit: &mut dyn FnMut(&mut Search<'a>)) {
        match self {
            Self::Search(question) if question.is_open(shortest) => visit(question),
            Self::Search(_) | Self::Initially(_) => {}
            Self::Not(inner) => inner.visit_open(shortest, visit),
            Self::Junction { decisive, parts } => {
                let first = deciding(parts, *decisive).unwrap_or(0);
                for part in &mut parts[first..] {
                    part.visit_open(shortest, visit);
                    if part.value() == Ok(*decisive) {
                        break;
                    }
                }
            }
        }
    }

    /// Visits every question, in order.
    fn visit_all(&mut self, visit: &mut dyn FnMut(&mut Search<'a>)) {
        match self {
            Self::Search(question) => visit(question),
            Self::Initially(_) => {}
            Self::Not(inner) => inner.visit_all(visit),
            Self::Junction { parts, .. } => parts.iter_mut().for_each(|part| part.visit_all(visit)),
        }
    }

    /// The value that a trace gives the claim, if it has only one question.
    fn truth_by_trace(&self) -> Option<bool> {
        match self {
            Self::Search(_) => Some(true),
            Self::Not(inner) => inner.truth_by_trace().map(|value| !value),
            Self::Initially(_) | Self::Junction { .. } => None,
        }
    }

    /// Collects the evidence that the claim's value follows from.
    fn collect_evidence(&self, evidence: &mut Vec<Evidence>) {
        match self {
            Self::Search(question) => match &question.outcome {
                Outcome::Reachable(witness) => evidence.push(question.evidence(witness.clone())),
                Outcome::Unreachable(proof) => evidence.push(Evidence::Proof(proof.clone())),
                Outcome::Unknown(_) => {}
            },
            Self::Initially(value) => evidence.push(Evidence::Initially(*value)),
            Self::Not(inner) => inner.collect_evidence(evidence),
            Self::Junction { decisive, parts } => match deciding(parts, *decisive) {
                Some(index) => parts[index].collect_evidence(evidence),
                None => parts.iter().for_each(|part| part.collect_evidence(evidence)),
            },
        }
    }
}

impl Search<'_> {
    /// With `truth_by_trace`, each better trace is shown at once, as that verdict.
    fn advance(&mut self, attempt: &mut Attempt, truth_by_trace: Option<bool>) {
        let (audience, asked) = (attempt.audience, attempt.cancel.now());
        let on_trace = |witness: Witness| {
            if let Some(truth) = truth_by_trace.filter(|_| !witness.is_shortest()) {
                audience.improved(truth, vec![self.evidence(witness)]);
            }
        };
        match attempt.reach(
            &attempt.model.net,
            self.target,
            &attempt.options.clone(),
            self.next_hints(),
            &on_trace,
        ) {
            Ok(report) => {
                self.is_futile = report.is_futile;
                if !matches!(report.outcome, Outcome::Unknown(_)) || !self.has_trace() {
                    self.hints = Some(report.hints);
                }
                self.record(report.outcome);
            }
            Err(reason) => self.record(Outcome::Unknown(reason)),
        }
        self.time_spent += attempt.cancel.now() - asked;
        let room = attempt.commons.room + self.hint_bytes;
        self.hint_bytes = self.hints.as_mut().map_or(0, |hints| hints.fit_into(room));
        attempt.commons.room = room - self.hint_bytes;
    }

    /// Takes the outcome of an attempt, unless it has a better trace already.
    fn record(&mut self, outcome: Outcome) {
        let is_better = match (&self.outcome, &outcome) {
            (Outcome::Reachable(old), Outcome::Reachable(new)) => new.cost() <= old.cost(),
            (Outcome::Reachable(_), _) => false,
            _ => true,
        };
        if is_better {
            self.outcome = outcome;
        }
    }

    fn has_trace(&self) -> bool {
        matches!(self.outcome, Outcome::Reachable(_))
    }

    /// With these, an attempt at a cheaper trace starts from the one in hand.
    fn next_hints(&self) -> Hints {
        match &self.hints {
            Some(hints) if self.has_trace() => hints.renamed(&Some, &Some),
            hints => hints.clone().unwrap_or_default(),
        }
    }

    fn evidence(&self, witness: Witness) -> Evidence {
        Evidence::Trace { witness, asks_for_deadlock: mentions_deadlock(self.target) }
    }

    fn is_open(&self, shortest: bool) -> bool {
        match &self.outcome {
            _ if self.is_futile => false,
            Outcome::Reachable(witness) => shortest && !witness.is_shortest(),
            Outcome::Unreachable(_) => false,
            Outcome::Unknown(reason) => *reason == Reason::Timeout,
        }
    }
}

fn deciding(parts: &[Goal], decisive: bool) -> Option<usize> {
    parts.iter().position(|part| part.value() == Ok(decisive))
}

fn mentions_deadlock(predicate: &Predicate) -> bool {
    match predicate {
        Predicate::Deadlock => true,
        Predicate::Not(inner) => mentions_deadlock(inner),
        Predicate::And(parts) | Predicate::Or(parts) => parts.iter().any(mentions_deadlock),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::{Transition, Weights};

    const ANYWHERE: Predicate = Predicate::Constant(true);

    /// A trace of this many steps, in a net where a step does nothing.
    fn reached(steps: usize) -> Outcome {
        let mut net = Net::default();
        let idle =
            net.add_transition(Transition::plain("t", Weights::default(), Weights::default()));
        let witness = Witness::replay(&net, &ANYWHERE, Vec::new(), vec![idle.into(); steps]);
        Outcome::Reachable(witness.unwrap())
    }

    #[test]
    fn the_cheapest_trace_outlives_later_attempts() {
        let claim = Claim::never(ANYWHERE);
        let mut goal = Goal::new(&Net::default(), &claim);
        for outcome in [reached(3), reached(2), Outcome::Unknown(Reason::Cancelled), reached(4)] {
            goal.visit_open(true, &mut |question| question.record(outcome.clone()));
        }
        assert_eq!((goal.value(), goal.open_searches(false)), (Ok(false), 0));
        let mut evidence = Vec::new();
        goal.collect_evidence(&mut evidence);
        assert!(matches!(&evidence[..], [Evidence::Trace { witness, .. }] if witness.len() == 2));
    }

    #[test]
    fn an_unknown_part_matters_only_while_no_other_part_decides() {
        let parts = || vec![Claim::Reachable(ANYWHERE), Claim::Reachable(ANYWHERE)];
        for (claim, truth) in
            [(Claim::Or(parts()), Ok(true)), (Claim::And(parts()), Err(Reason::Memory))]
        {
            let mut goal = Goal::new(&Net::default(), &claim);
            let mut outcomes = vec![reached(1), Outcome::Unknown(Reason::Memory)];
            goal.visit_open(false, &mut |question| question.record(outcomes.pop().unwrap()));
            assert_eq!((goal.value(), goal.open_searches(false)), (truth, 0));
        }
    }
}
