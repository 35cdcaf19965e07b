//! Splits the target into a few cases that are each one linear program, and refutes those that the
//! state equation excludes. What would need more cases stays unsplit, and is only relaxed.

use std::sync::Arc;

use super::{Columns, Equation};
use crate::base::{Stop, checkpoint};
use crate::engine::incremental::hints::Localiser;
use crate::engine::job::Worker;
use crate::evidence::{Cases, Context, Multipliers, Preprocessed, Tree};
use crate::lp::Solution;
use crate::net::{Formula, Problem};

const MOST_OPEN_CASES: usize = 32;
const MOST_LP_SOLVES: usize = 1000;
/// Rows beyond two for each place.
const MOST_EXTRA_ROWS: usize = 200;

/// The open cases, each with its equation, solved at the initial marking.
pub(crate) struct Split {
    pub(crate) cases: Cases,
    pub(crate) equations: Vec<Equation>,
}

struct Splitter<'a, 's> {
    worker: &'a Worker<'a>,
    preprocessed: &'s Preprocessed,
    context: Context<'s>,
    equation: Equation,
    open: Vec<Equation>,
    lp_solves: usize,
    /// The positions of the goals of which an alternative has been chosen.
    chosen: Vec<usize>,
    /// Farkas certificates from other checks, each with whether it is from before an edit.
    old_certificates: Vec<(Multipliers, bool)>,
    /// The Farkas certificates of the leaves, each with the same.
    used_certificates: Vec<(Multipliers, bool)>,
}

/// Ends the check if no case stays open.
pub(crate) fn split(worker: &Worker, preprocessed: &Arc<Preprocessed>) -> Result<Split, Stop> {
    let system = &preprocessed.problem().system;
    let context = Context::new(preprocessed);
    let equation = Equation::new(system, Columns::Shared, worker.meter)?;
    let mut splitter = Splitter {
        worker,
        preprocessed,
        context,
        equation,
        open: Vec::new(),
        lp_solves: 0,
        chosen: Vec::new(),
        old_certificates: old_certificates(worker, preprocessed.problem()),
        used_certificates: Vec::new(),
    };
    let tree = match splitter.context.propagate() {
        Ok(()) => splitter.node(MOST_OPEN_CASES)?.ok_or(Stop::Rejected)?,
        Err(_) => Tree::Conflict,
    };
    let cases = Cases::check(splitter.context, &tree, worker.meter)?;
    if let Some(proof) = cases.proof() {
        let certificates = &splitter.used_certificates;
        certificates.iter().for_each(|certificate| {
            worker.findings().hints.own.add_certificate(preprocessed.problem(), &certificate.0)
        });
        let is_reused =
            !certificates.is_empty() && certificates.iter().all(|certificate| certificate.1);
        if is_reused { worker.proved_again(proof) } else { worker.proved(proof) }?;
    }
    Ok(Split { cases, equations: splitter.open })
}

fn old_certificates(worker: &Worker, problem: &Problem) -> Vec<(Multipliers, bool)> {
    let (hints, localiser) =
        (worker.question.hints, std::cell::LazyCell::new(|| Localiser::new(problem)));
    let earlier = hints
        .earlier
        .iter()
        .flat_map(|hint_set| &hint_set.certificates)
        .map(|certificate| (certificate, true));
    let certificates =
        earlier.chain(hints.shared.certificates.iter().map(|certificate| (certificate, false)));
    certificates
        .map(|(certificate, is_earlier)| {
            (localiser.multipliers(&problem.forms, certificate), is_earlier)
        })
        .collect()
}

impl<'s> Splitter<'_, 's> {
    /// A tree with at most `room` open leaves, if there is one.
    fn node(&mut self, room: usize) -> Result<Option<Tree<'s>>, Stop> {
        if let Some(refutation) = self.refute()? {
            return Ok(Some(refutation));
        }
        let ranges = self.context.ranges();
        let goals = self.context.goals().iter().enumerate();
        let undecided = goals.filter_map(|(at, &(goal, _))| match goal {
            Formula::Or(parts) if !ranges.proves(goal) && !self.chosen.contains(&at) => {
                Some((at, goal, parts))
            }
            _ => None,
        });
        let narrowest = undecided.min_by_key(|(_, _, parts)| parts.len());
        if let Some((at, goal, parts)) =
            narrowest.filter(|_| room > 1 && self.chosen.len() < MOST_OPEN_CASES)
        {
            let open_before = self.open.len();
            self.chosen.push(at);
            let subtrees = self.alternatives(parts, room)?;
            self.chosen.pop();
            if let Some(subtrees) = subtrees {
                return Ok(Some(Tree::Choose(goal, subtrees)));
            }
            while self.open.len() > open_before {
                checkpoint(20 * self.preprocessed.problem().system.size());
                self.open.pop();
            }
        }
        self.open.extend((room > 0).then(|| self.equation.clone()));
        Ok((room > 0).then_some(Tree::Open))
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
                Ok(()) if self.lp_solves < MOST_LP_SOLVES => self.node(share)?,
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
        let system = &self.preprocessed.problem().system;
        self.worker.meter.spend(self.old_certificates.len() * (100 + system.place_count()))?;
        if let Some(old) = self
            .old_certificates
            .iter()
            .find(|certificate| self.context.is_refuted_by(&certificate.0))
        {
            self.used_certificates.push(old.clone());
            return Ok(Some(Tree::Farkas(old.0.clone())));
        }
        let (forms, ranges) = (self.context.forms(), self.context.ranges());
        for form in forms.ids().skip(system.place_count()) {
            let is_assumed = ranges.cause(form, false).or(ranges.cause(form, true)).is_some();
            let rows =
                self.equation.simplex.program().rows.len().saturating_sub(2 * system.place_count());
            if is_assumed && !self.equation.has_row(form) && rows < MOST_EXTRA_ROWS {
                self.equation.add_row(forms, form);
            }
        }
        self.lp_solves += 1;
        self.worker.count_lp_solve();
        let solution = self.equation.solve(forms, ranges, &system.initial, self.worker.meter)?;
        let Solution::Infeasible { ray } = solution else { return Ok(None) };
        let multipliers = self.equation.ray_multipliers(&ray);
        let is_valid = self.context.is_refuted_by(&multipliers);
        self.used_certificates.extend(is_valid.then(|| (multipliers.clone(), false)));
        Ok(is_valid.then_some(Tree::Farkas(multipliers)))
    }
}
