//! Lower bounds on the cost from a marking to the target.
//!
//! The rational distance comes with certificates, so it may cut markings off. The other three have
//! none, so they only order the search: a marking that they call hopeless goes last.

mod continuous;
pub(super) mod rational;
mod structural;

use crate::base::{Meter, Stop};
use crate::engine::Distance;
use crate::engine::equation::split::Split;
use crate::engine::equation::{Columns, Equation, lattice};
use crate::engine::job::Worker;
use crate::lp::{Solution, reference};
use crate::net::{Adjacency, View};

/// What a heuristic says of a marking from which it sees no way to the target.
pub(super) const HOPELESS: u64 = u64::MAX / 8;

/// Each variant has one entry for each open case.
pub(super) enum Heuristic {
    Integer(Vec<Equation>),
    Continuous(Vec<Equation>, Adjacency),
    /// The distance from each place.
    Structural(Vec<Vec<u64>>),
}

impl Heuristic {
    pub(super) fn new(
        distance: Distance,
        split: &Split,
        meter: &Meter,
    ) -> Result<Option<Self>, Stop> {
        let problem = split.cases.preprocessed().problem();
        let system = &problem.system;
        Ok(match distance {
            Distance::Rational => None,
            Distance::Integer => Some(Self::Integer(split.equations.clone())),
            Distance::Continuous => {
                let separate = |shared: &Equation| {
                    let mut equation = Equation::new(system, Columns::Separate, meter)?;
                    let extra = shared.rows().skip(system.place_count());
                    extra.for_each(|(form, _)| equation.add_row(&problem.forms, form));
                    Ok(equation)
                };
                let equations =
                    split.equations.iter().map(separate).collect::<Result<_, Stop>>()?;
                Some(Self::Continuous(equations, Adjacency::new(system, meter)?))
            }
            Distance::Structural => {
                let cases = split.cases.open().iter();
                Some(Self::Structural(
                    cases.map(|c| structural::distances(system, c.ranges())).collect(),
                ))
            }
        })
    }

    pub(super) fn distance(
        &mut self,
        worker: &Worker,
        split: &Split,
        view: &View,
    ) -> Result<u64, Stop> {
        let (problem, meter) = (split.cases.preprocessed().problem(), worker.meter);
        let mut least = HOPELESS;
        for (index, case) in split.cases.open().iter().enumerate() {
            let (equation, adjacency) = match self {
                Self::Structural(tables) => {
                    let of_marked =
                        view.counts().iter().map(|entry| tables[index][entry.0.index()]);
                    least = least.min(of_marked.max().unwrap_or(0));
                    continue;
                }
                Self::Integer(equations) => (&mut equations[index], None),
                Self::Continuous(equations, adjacency) => {
                    (&mut equations[index], Some(&*adjacency))
                }
            };
            worker.count_lp_solve();
            let value = match (
                equation.solve(&problem.forms, case.ranges(), view.dense(), meter)?,
                adjacency,
            ) {
                (Solution::Infeasible { .. }, _) => f64::INFINITY,
                (Solution::Failed, _) => 0.0,
                (Solution::Optimal { value, columns, .. }, Some(adjacency)) => {
                    let start = continuous::Start { system: &problem.system, adjacency, view };
                    start
                        .infimum(equation.simplex.program(), &columns, meter)?
                        .unwrap_or(value)
                        .max(value)
                }
                (Solution::Optimal { value, columns, .. }, None) => {
                    let is_whole =
                        columns.iter().all(|entry| (entry.1 - entry.1.round()).abs() < 1e-6);
                    let (forms, ranges) = (&problem.forms, case.ranges());
                    if is_whole {
                        value
                    } else if lattice::congruence(forms, ranges, equation, view.dense(), meter)
                        .is_some()
                    {
                        // Branching never ends on a wrong remainder.
                        f64::INFINITY
                    } else {
                        reference::integer_minimum(equation.simplex.program(), meter)?
                            .unwrap_or(value)
                    }
                }
            };
            least = least.min((value - 1e-6).ceil() as u64);
        }
        Ok(least)
    }
}
