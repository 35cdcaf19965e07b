//! What may be assumed at one node of a tree of case splits.

use std::sync::Arc;

use super::linear::Combination;
use super::{Multipliers, Scope};
use crate::meter::Stop;
use crate::net::{Atom, Conflict, Forms, Formula, Ranges};

/// Holds of every run that ends in a target and agrees with the splits so far.
#[derive(Debug)]
pub(crate) struct Context<'s> {
    pub(super) scope: &'s Arc<Scope>,
    pub(super) forms: Forms,
    pub(super) ranges: Ranges,
    /// Parts of the target that must hold, each with the trail position of the choice behind it.
    goals: Vec<(&'s Formula, Option<usize>)>,
}

/// A state to come back to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub(crate) trail: usize,
    goals: usize,
}

impl<'s> Context<'s> {
    pub(crate) fn new(scope: &'s Arc<Scope>) -> Self {
        let problem = scope.problem();
        let (forms, ranges) = (problem.forms.clone(), scope.known().clone());
        let mut context = Self { scope, forms, ranges, goals: Vec::new() };
        context.add_goal(&problem.target, None);
        context
    }

    pub(crate) fn forms(&self) -> &Forms {
        &self.forms
    }

    pub(crate) fn ranges(&self) -> &Ranges {
        &self.ranges
    }

    pub(crate) fn goals(&self) -> &[(&'s Formula, Option<usize>)] {
        &self.goals
    }

    pub(crate) fn level(&self) -> Level {
        Level { trail: self.ranges.trail_len(), goals: self.goals.len() }
    }

    pub(crate) fn undo_to(&mut self, level: Level) {
        self.ranges.undo_to(level.trail);
        self.goals.truncate(level.goals);
    }

    pub(crate) fn assume(&mut self, atom: Atom) -> Result<(), Conflict> {
        let decision = self.ranges.mark();
        self.ranges.assume(atom, &[decision])?;
        self.propagate()
    }

    pub(crate) fn choose(&mut self, alternative: &'s Formula) -> Result<(), Conflict> {
        let decision = self.ranges.mark();
        self.add_goal(alternative, Some(decision));
        self.propagate()
    }

    /// Assumes what the goals force.
    pub(crate) fn propagate(&mut self) -> Result<(), Conflict> {
        // More passes could only add to what is known. The limit keeps the work linear.
        const MOST_PASSES: usize = 8;
        for _ in 0..MOST_PASSES {
            let before = self.ranges.trail_len();
            for (goal, cause) in &self.goals {
                self.ranges.enforce(goal, cause.as_slice())?;
            }
            if self.ranges.trail_len() == before {
                break;
            }
        }
        Ok(())
    }

    /// Whether these multipliers would be accepted as a leaf here.
    pub(crate) fn is_refuted_by(&self, multipliers: &Multipliers) -> bool {
        self.farkas(multipliers).is_ok()
    }

    pub(super) fn farkas(&self, multipliers: &Multipliers) -> Result<Combination, Stop> {
        let system = &self.scope.problem().system;
        let sum = Combination::new(system, &self.forms, &self.ranges, multipliers)?;
        sum.check_out_of_reach(system)?;
        Ok(sum)
    }

    fn add_goal(&mut self, goal: &'s Formula, cause: Option<usize>) {
        match goal {
            Formula::And(parts) => self.goals.extend(parts.iter().map(|part| (part, cause))),
            _ => self.goals.push((goal, cause)),
        }
    }
}
