//! What the state equation says about covering a marking from the start.

use crate::base::Stop;
use crate::engine::directed::lp_budget::LpBudget;
use crate::engine::equation::{Columns, Equation};
use crate::engine::incremental::hints::{Portable, portable};
use crate::engine::job::Worker;
use crate::evidence::{Cuts, Preprocessed};
use crate::lp::Solution;
use crate::net::{Atom, Counts, PlaceId, Problem, Ranges, Terms};

pub(super) struct CoverCost<'a> {
    worker: &'a Worker<'a>,
    problem: &'a Problem,
    pub(super) cuts: Cuts<'a>,
    /// The same cuts, for use after an edit.
    pub(super) kept: Vec<Portable<i64>>,
    pub(super) bytes: usize,
    equation: Equation,
    signs: Ranges,
    lp_budget: LpBudget,
}

impl<'a> CoverCost<'a> {
    pub(super) fn new(
        worker: &'a Worker<'a>,
        preprocessed: &'a Preprocessed,
    ) -> Result<Self, Stop> {
        let problem = preprocessed.problem();
        let mut signs = Ranges::default();
        signs.cover(&problem.forms);
        Ok(Self {
            worker,
            problem,
            cuts: Cuts::new(preprocessed),
            kept: Vec::new(),
            bytes: 0,
            equation: Equation::new(&problem.system, Columns::Shared, worker.meter)?,
            signs,
            lp_budget: LpBudget::default(),
        })
    }

    /// An estimate of the cost, or `fallback` where programs have not been paying.
    /// Nothing if a cut excludes the marking.
    pub(super) fn estimate(
        &mut self,
        marking: &Counts,
        fallback: u64,
    ) -> Result<Option<u64>, Stop> {
        let (Problem { system, forms, .. }, meter) = (self.problem, self.worker.meter);
        if self.cuts.exclude(marking, meter)? {
            return Ok(None);
        }
        let before = meter.spent();
        if !self.lp_budget.affords(meter, |success| 0.2 + 4.0 * success) {
            return Ok(Some(fallback));
        }
        for &(place, count) in marking {
            self.signs.assume(Atom::at_least(place.into(), count.into()), &[]).ok();
        }
        self.worker.count_lp_solve();
        let solution = self.equation.solve(forms, &self.signs, &system.initial, meter)?;
        self.signs.undo_to(0);
        self.lp_budget
            .record(meter.spent() - before, matches!(solution, Solution::Infeasible { .. }));
        Ok(match solution {
            Solution::Optimal { value, .. } => Some(value.ceil() as u64),
            Solution::Failed => Some(fallback),
            Solution::Infeasible { ray } => {
                let weights = self.equation.ray_multipliers(&ray).into_iter();
                let terms: Terms =
                    weights.map(|(form, w)| (PlaceId::from_index(form.index()), w)).collect();
                self.kept.push(portable(self.problem, &terms));
                self.bytes += 48 * terms.len();
                meter.spend(10 * system.rules.len())?;
                let is_cut = self.cuts.add(terms).is_ok() && self.cuts.exclude(marking, meter)?;
                (!is_cut).then_some(fallback)
            }
        })
    }
}
