//! Asks the state equation which atoms of the target have the same value in all reachable markings,
//! and which places are bounded. The invariants that answer also show rules to be dead.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Columns, Equation, Point};
use crate::base::Stop;
use crate::engine::job::Worker;
use crate::engine::runtime;
use crate::evidence::{Exclusion, Preprocessed};
use crate::lp::{Basis, Solution};
use crate::net::{Atom, Problem, Ranges};

pub(crate) struct Refiner<'a> {
    worker: &'a runtime::Worker<'a>,
    problem: &'a Problem,
    equation: Equation,
    known: Ranges,
    /// The latest solutions. A question that one of them satisfies needs no program.
    points: Vec<Point>,
    /// On a large net one program can take longer than all else, so it is given up after this work.
    patience: u64,
    pub(crate) exclusions: Vec<Exclusion>,
}

/// A preprocessed problem with what can be learnt in about `work` nanoseconds, and whether that was time enough.
pub(crate) fn refine(
    worker: &Worker,
    preprocessed: &Arc<Preprocessed>,
    work: u64,
) -> Result<(Arc<Preprocessed>, bool), Stop> {
    let Problem { system, target, .. } = preprocessed.problem();
    let atoms = target.atoms();
    // A place that the target wants low is wanted bounded, to make disjunctions linear.
    let beyond = atoms.iter().filter(|a| a.upper).map(|a| Atom::at_least(a.form, a.bound + 2));
    let unsafe_places = system.places().map(|place| {
        Atom::at_least(place.into(), i128::from(system.initial[place.index()].max(1)) + 1)
    });
    let questions = atoms.iter().flat_map(|&atom| [atom, atom.negated()]);
    let mut refiner = Refiner::new(worker.runtime, preprocessed, 4 * work)?;
    let (mut asked, end) = (FxHashSet::default(), worker.meter.spent() + work);
    for atom in beyond.chain(questions).chain(unsafe_places) {
        if worker.meter.spent() >= end {
            break;
        }
        if asked.insert(atom) {
            refiner.ask(atom)?;
        }
    }
    let is_complete = worker.meter.spent() < end;
    if refiner.exclusions.is_empty() {
        return Ok((Arc::clone(preprocessed), is_complete));
    }
    Ok((Arc::new(preprocessed.refined(&refiner.exclusions, worker.meter)?), is_complete))
}

impl<'a> Refiner<'a> {
    pub(crate) fn new(
        worker: &'a runtime::Worker<'a>,
        preprocessed: &'a Preprocessed,
        patience: u64,
    ) -> Result<Self, Stop> {
        let problem = preprocessed.problem();
        let equation = Equation::new(&problem.system, Columns::Shared, worker.meter)?;
        let points = vec![equation.point(&problem.system, &Vec::new())];
        let known = preprocessed.known().clone();
        Ok(Self { worker, problem, equation, known, points, patience, exclusions: vec![] })
    }

    pub(crate) fn known(&self) -> &Ranges {
        &self.known
    }

    /// Tries to show that no reachable marking satisfies `atom`. True if that is newly shown.
    pub(crate) fn ask(&mut self, atom: Atom) -> Result<bool, Stop> {
        const POINTS_KEPT: usize = 16;
        let Problem { system, forms, .. } = self.problem;
        self.worker.meter.spend(200)?;
        let level = self.known.trail_len();
        if self.points.iter().any(|point| point.satisfies(forms, atom))
            || self.known.assume(atom, &[]).is_err()
        {
            return Ok(false);
        }
        if !self.equation.has_row(atom.form) {
            self.equation.add_row(forms, atom.form);
        }
        self.worker.count_lp_solve();
        self.equation.simplex.restore(&Basis::default());
        let solution = self.worker.meter.within(self.patience, |meter| {
            self.equation.solve(forms, &self.known, &system.initial, meter)
        })?;
        let exclusion = match solution.unwrap_or(Solution::Failed) {
            Solution::Optimal { columns, .. } => {
                self.points.truncate(POINTS_KEPT);
                self.points.insert(0, self.equation.point(system, &columns));
                None
            }
            Solution::Infeasible { ray } => {
                Some(Exclusion { atom, multipliers: self.equation.ray_multipliers(&ray) })
            }
            Solution::Failed => None,
        };
        self.known.undo_to(level);
        self.worker.meter.spend(5 * system.size())?;
        let learnt =
            exclusion.filter(|exclusion| exclusion.apply(self.problem, &mut self.known).is_ok());
        let is_excluded = learnt.is_some();
        self.exclusions.extend(learnt);
        Ok(is_excluded)
    }
}
