//! The rational distance: the cheapest solution of the state equation, solved as seldom as can be.
//!
//! The dual solution of one program bounds every marking, and a Farkas vector cuts off many, so
//! both are kept and tried before another program is solved.

use std::sync::Arc;

use crate::base::Stop;
use crate::engine::equation::Equation;
use crate::engine::equation::split::Split;
use crate::engine::job::Worker;
use crate::evidence::{Estimate, Potential};
use crate::lp::{Solution, Sparse};
use crate::net::{Counts, View};

const POOL_SIZE: usize = 48;
/// The solver lowers each cost a little, which takes a whole step off a distance beyond this.
const BLURRED_ABOVE: f64 = 50_000.0;

/// The duals as the simple fractions that they are near, and then a hair below those.
fn unperturbed(duals: &Sparse) -> impl Iterator<Item = Sparse> {
    /// It is a multiple of most small denominators.
    const PARTS: f64 = 2520.0;
    [1.0, 1.0 - 4e-9].into_iter().map(|factor| {
        duals.iter().map(|&(row, dual)| (row, (dual * PARTS).round() / PARTS * factor)).collect()
    })
}

pub(crate) struct Rational<'a> {
    split: &'a Split,
    /// By case, copied when first used.
    equations: Vec<Option<Equation>>,
    /// By case: the potentials that helped last come first.
    pools: Vec<Vec<Arc<Potential>>>,
    /// How many potentials have been made.
    pub(crate) made: usize,
    seed: u64,
}

/// How often each column fires in a cheapest solution.
pub(crate) type ParikhVector = Sparse;

impl<'a> Rational<'a> {
    pub(crate) fn new(split: &'a Split) -> Self {
        let count = split.cases.open().len();
        Self {
            split,
            equations: vec![None; count],
            pools: vec![Vec::new(); count],
            made: 0,
            seed: 0,
        }
    }

    /// Makes other solutions of equal cost come up from now on.
    pub(crate) fn shuffle(&mut self, seed: u64) {
        self.seed = seed;
        self.equations.fill(None);
    }

    /// A better estimate for `marking` from the potentials at hand, and the work done.
    pub(crate) fn recall(&mut self, marking: &Counts, old: &Estimate) -> (Option<Estimate>, usize) {
        let mut better: Option<Estimate> = None;
        let mut work = 0;
        for (pool, own) in self.pools.iter_mut().zip(old.potentials()) {
            let mut best = (own.as_ref().map_or(0, |own| own.distance(marking)), None);
            for (index, potential) in pool.iter().enumerate() {
                if best.0 == Estimate::INFINITE {
                    break;
                }
                work += 5 + marking.len();
                let distance = potential.distance(marking);
                if distance > best.0 {
                    best = (distance, Some(index));
                }
            }
            if let Some(index) = best.1 {
                pool[..=index].rotate_right(1);
                let estimate = better.get_or_insert_with(|| old.clone());
                estimate.replace(&self.split.cases, Arc::clone(&pool[0]));
            }
        }
        (better, work)
    }

    /// Solves the program of the nearest case, until that case stays the nearest. Gives a better
    /// estimate if it found one, and a Parikh vector if the target is not out of reach.
    pub(crate) fn solve(
        &mut self,
        worker: &Worker,
        view: &View,
        old: &Estimate,
    ) -> Result<(Option<Estimate>, Option<ParikhVector>), Stop> {
        let marking = view.counts();
        let known = old.potentials().iter().map(|p| p.as_ref().map_or(0, |p| p.distance(marking)));
        let mut distances: Vec<u64> = known.collect();
        let mut solved: Vec<Option<Option<ParikhVector>>> = vec![None; distances.len()];
        let mut better: Option<Estimate> = None;
        loop {
            let order = |&case: &usize| (distances[case], solved[case].is_none());
            let nearest = (0..distances.len()).min_by_key(order);
            let Some(case) = nearest.filter(|&case| distances[case] != Estimate::INFINITE) else {
                return Ok((better, None));
            };
            if let Some(parikh) = solved[case].take() {
                return Ok((better, parikh));
            }
            let (potential, parikh) = self.solve_case(worker, view, case, distances[case])?;
            solved[case] = Some(parikh);
            if let Some(potential) = potential.filter(|p| p.distance(marking) > distances[case]) {
                distances[case] = potential.distance(marking);
                let potential = Arc::new(potential);
                self.made += 1;
                self.pools[case].truncate(POOL_SIZE - 1);
                self.pools[case].insert(0, Arc::clone(&potential));
                better.get_or_insert_with(|| old.clone()).replace(&self.split.cases, potential);
            }
        }
    }

    fn solve_case(
        &mut self,
        worker: &Worker,
        view: &View,
        index: usize,
        known: u64,
    ) -> Result<(Option<Potential>, Option<ParikhVector>), Stop> {
        let cases = &self.split.cases;
        let (problem, case) = (cases.preprocessed().problem(), &cases.open()[index]);
        let equation = self.equations[index].get_or_insert_with(|| {
            let mut equation = self.split.equations[index].clone();
            if self.seed != 0 {
                equation.simplex.shuffle(self.seed);
            }
            equation
        });
        worker.count_lp_solve();
        let solution = equation.solve(&problem.forms, case.ranges(), view.dense(), worker.meter)?;
        let (multipliers, scale, parikh) = match solution {
            Solution::Optimal { value, columns, .. } if value <= known as f64 => {
                return Ok((None, Some(columns)));
            }
            Solution::Optimal { value, columns, duals } => {
                let check = |duals: Sparse| {
                    let (multipliers, bits) = equation.dual_multipliers(&duals);
                    Potential::check(cases, case, &multipliers, Some(bits)).ok()
                };
                let is_tight = |found: &Potential| found.distance(view.counts()) as f64 >= value;
                if value > BLURRED_ABOVE
                    && let Some(exact) = unperturbed(&duals).filter_map(check).find(is_tight)
                {
                    return Ok((Some(exact), Some(columns)));
                }
                let (multipliers, bits) = equation.dual_multipliers(&duals);
                (multipliers, Some(bits), Some(columns))
            }
            Solution::Infeasible { ray } => (equation.ray_multipliers(&ray), None, None),
            Solution::Failed => return Ok((None, None)),
        };
        worker.meter.spend(10 * problem.system.rules.len())?;
        Ok((Potential::check(cases, case, &multipliers, scale).ok(), parikh))
    }
}
