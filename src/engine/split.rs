//! Splits the target into a few cases that are each one linear program, and refutes those that the
//! state equation excludes. What would need more cases stays unsplit, and is only relaxed.

use std::sync::Arc;

use super::equation::{Columns, Equation};
use super::job::Worker;
use crate::evidence::{Cases, Context, Scope, Tree};
use crate::lp::Solution;
use crate::meter::Stop;
use crate::net::Formula;

const MOST_OPEN_CASES: usize = 32;
const MOST_PROGRAMS: usize = 1000;
/// Rows beyond the places.
const MOST_EXTRA_ROWS: usize = 200;

/// The open cases, each with its equation, solved at the initial marking.
pub(super) struct Split {
    pub(super) cases: Cases,
    pub(super) equations: Vec<Equation>,
}

struct Splitter<'a, 's> {
    worker: &'a Worker<'a>,
    scope: &'s Scope,
    context: Context<'s>,
    equation: Equation,
    open: Vec<Equation>,
    programs: usize,
}

pub(super) fn split(worker: &Worker, scope: &Arc<Scope>) -> Result<Split, Stop> {
    let system = &scope.problem().system;
    worker.meter.spend(30 * system.size())?;
    let (context, equation) = (Context::new(scope), Equation::new(system, Columns::Shared, 0));
    let mut splitter = Splitter { worker, scope, context, equation, open: vec![], programs: 0 };
    let tree = match splitter.context.propagate() {
        Ok(()) => splitter.node(MOST_OPEN_CASES)?.ok_or(Stop::Rejected)?,
        Err(_) => Tree::Conflict,
    };
    let cases = Cases::check(splitter.context, &tree, worker.meter)?;
    Ok(Split { cases, equations: splitter.open })
}

impl<'s> Splitter<'_, 's> {
    /// A tree with at most `room` open leaves, if there is one.
    fn node(&mut self, room: usize) -> Result<Option<Tree<'s>>, Stop> {
        if let Some(refutation) = self.refute()? {
            return Ok(Some(refutation));
        }
        let ranges = self.context.ranges();
        let undecided = self.context.goals().iter().filter_map(|&(goal, _)| match goal {
            Formula::Or(parts) if !ranges.proves(goal) && !self.is_chosen(parts) => {
                Some((goal, parts))
            }
            _ => None,
        });
        let narrowest = undecided.min_by_key(|(_, parts)| parts.len());
        if let Some((goal, parts)) = narrowest.filter(|_| room > 1) {
            let open_before = self.open.len();
            if let Some(subtrees) = self.alternatives(parts, room)? {
                return Ok(Some(Tree::Choose(goal, subtrees)));
            }
            self.open.truncate(open_before);
        }
        self.open.extend((room > 0).then(|| self.equation.clone()));
        Ok((room > 0).then_some(Tree::Open))
    }

    fn is_chosen(&self, parts: &[Formula]) -> bool {
        let goals = self.context.goals().iter().filter(|goal| goal.1.is_some());
        goals.map(|goal| goal.0).any(|goal| {
            parts
                .iter()
                .any(|part| matches!(part, Formula::And(all) if std::ptr::eq(&all[0], goal)))
        })
    }

    fn alternatives(
        &mut self,
        parts: &'s [Formula],
        room: usize,
    ) -> Result<Option<Vec<Tree<'s>>>, Stop> {
        let (level, basis) = (self.context.level(), self.equation.simplex.basis());
        let open_before = self.open.len();
        let mut subtrees = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let left = room - (self.open.len() - open_before);
            let share = (left / (parts.len() - index)).max(left.min(1));
            self.worker.meter.spend(30 * self.context.goals().len())?;
            let subtree = match self.context.choose(part) {
                Err(_) => Some(Tree::Conflict),
                Ok(()) if self.programs < MOST_PROGRAMS => self.node(share)?,
                Ok(()) => None,
            };
            self.context.undo_to(level);
            self.equation.simplex.restore(&basis);
            let Some(subtree) = subtree else { return Ok(None) };
            subtrees.push(subtree);
        }
        Ok(Some(subtrees))
    }

    fn refute(&mut self) -> Result<Option<Tree<'s>>, Stop> {
        let system = &self.scope.problem().system;
        let (forms, ranges) = (self.context.forms(), self.context.ranges());
        for form in forms.ids().skip(system.place_count()) {
            let is_assumed = ranges.cause(form, false).or(ranges.cause(form, true)).is_some();
            let rows = self.equation.simplex.program().rows.len() - system.place_count();
            if is_assumed && !self.equation.has_row(form) && rows < MOST_EXTRA_ROWS {
                self.equation.add_row(forms, form);
            }
        }
        self.programs += 1;
        self.worker.count_program();
        let solution = self.equation.solve(forms, ranges, &system.initial, self.worker.meter)?;
        let Solution::Infeasible { ray } = solution else { return Ok(None) };
        let multipliers = self.equation.ray_multipliers(&ray);
        Ok(self.context.is_refuted_by(&multipliers).then_some(Tree::Farkas(multipliers)))
    }
}
