//! Decides a Boolean combination of reachability questions, in three-valued logic.
//!
//! It keeps each answer between attempts, and asks no question that can no longer matter.

use std::time::Duration;

use super::answer::Evidence;
use crate::engine::{Hints, Outcome, Reason};
use crate::evidence::Witness;
use crate::net::{Claim, Net, Predicate};

/// A claim, with what is known so far of each part.
pub(super) enum Goal<'a> {
    Question(Box<Question<'a>>),
    Initially(bool),
    Not(Box<Goal<'a>>),
    /// One part with the value `decisive` gives the whole that value: `false` makes it an "and".
    Junction {
        decisive: bool,
        parts: Vec<Goal<'a>>,
    },
}

pub(super) struct Question<'a> {
    pub(super) target: &'a Predicate,
    outcome: Outcome,
    /// What has been learnt about it, on this net or before an edit.
    pub(super) hints: Option<Hints>,
    /// As much time has been spent on it in vain, before an edit that it cannot depend on.
    pub(super) is_futile: bool,
    /// What its hints take of the run's room for them.
    pub(super) hint_bytes: usize,
    pub(super) time_spent: Duration,
}

impl<'a> Goal<'a> {
    pub(super) fn new(net: &Net, claim: &'a Claim) -> Self {
        let junction = |decisive, parts: &'a [Claim]| Self::Junction {
            decisive,
            parts: parts.iter().map(|part| Self::new(net, part)).collect(),
        };
        match claim {
            Claim::Reachable(target) => Self::Question(Box::new(Question {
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
    pub(super) fn truth(&self) -> Result<bool, Reason> {
        match self {
            Self::Question(question) => match question.outcome {
                Outcome::Reachable(_) => Ok(true),
                Outcome::Unreachable(_) => Ok(false),
                Outcome::Unknown(reason) => Err(reason),
            },
            Self::Initially(value) => Ok(*value),
            Self::Not(inner) => inner.truth().map(|value| !value),
            Self::Junction { decisive, parts } => {
                let mut unknown = None;
                for part in parts {
                    match part.truth() {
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
    pub(super) fn visit_open(&mut self, shortest: bool, visit: &mut dyn FnMut(&mut Question<'a>)) {
        match self {
            Self::Question(question) if question.is_open(shortest) => visit(question),
            Self::Question(_) | Self::Initially(_) => {}
            Self::Not(inner) => inner.visit_open(shortest, visit),
            Self::Junction { decisive, parts } => {
                let first = deciding(parts, *decisive).unwrap_or(0);
                for part in &mut parts[first..] {
                    part.visit_open(shortest, visit);
                    if part.truth() == Ok(*decisive) {
                        break;
                    }
                }
            }
        }
    }

    /// Visits every question, in order.
    pub(super) fn visit_all(&mut self, visit: &mut dyn FnMut(&mut Question<'a>)) {
        match self {
            Self::Question(question) => visit(question),
            Self::Initially(_) => {}
            Self::Not(inner) => inner.visit_all(visit),
            Self::Junction { parts, .. } => parts.iter_mut().for_each(|part| part.visit_all(visit)),
        }
    }

    /// The value that a trace gives the claim, if it has only one question.
    pub(super) fn truth_by_trace(&self) -> Option<bool> {
        match self {
            Self::Question(_) => Some(true),
            Self::Not(inner) => inner.truth_by_trace().map(|value| !value),
            Self::Initially(_) | Self::Junction { .. } => None,
        }
    }

    pub(super) fn is_futile(&self) -> bool {
        match self {
            Self::Question(question) => question.is_futile,
            Self::Initially(_) => false,
            Self::Not(inner) => inner.is_futile(),
            Self::Junction { parts, .. } => parts.iter().any(Self::is_futile),
        }
    }

    pub(super) fn open_questions(&mut self, shortest: bool) -> usize {
        let mut count = 0;
        self.visit_open(shortest, &mut |_| count += 1);
        count
    }

    /// Collects the evidence that the claim's value follows from.
    pub(super) fn collect_evidence(&self, evidence: &mut Vec<Evidence>) {
        match self {
            Self::Question(question) => match &question.outcome {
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

impl Question<'_> {
    /// Takes the outcome of an attempt, unless it has a better trace already.
    pub(super) fn record(&mut self, outcome: Outcome) {
        let is_better = match (&self.outcome, &outcome) {
            (Outcome::Reachable(old), Outcome::Reachable(new)) => new.cost() <= old.cost(),
            (Outcome::Reachable(_), _) => false,
            _ => true,
        };
        if is_better {
            self.outcome = outcome;
        }
    }

    pub(super) fn has_trace(&self) -> bool {
        matches!(self.outcome, Outcome::Reachable(_))
    }

    /// With these, an attempt at a cheaper trace starts from the one in hand.
    pub(super) fn next_hints(&self) -> Hints {
        match &self.hints {
            Some(hints) if self.has_trace() => hints.renamed(&Some, &Some),
            hints => hints.clone().unwrap_or_default(),
        }
    }

    pub(super) fn evidence(&self, witness: Witness) -> Evidence {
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
    parts.iter().position(|part| part.truth() == Ok(decisive))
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
        assert_eq!((goal.truth(), goal.open_questions(false)), (Ok(false), 0));
        let mut evidence = Vec::new();
        goal.collect_evidence(&mut evidence);
        assert!(
            matches!(&evidence[..], [Evidence::Trace { witness, .. }] if witness.steps().len() == 2)
        );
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
            assert_eq!((goal.truth(), goal.open_questions(false)), (truth, 0));
        }
    }
}
