//! The continuous distance: rules fire in fractions, and no place goes negative on the way.
//!
//! By the fixpoint of Fraca and Haddad: take a solution of largest support, keep the rules that can
//! fire forward from the start and backward from its end, repeat, and only then minimise.

use crate::base::{Meter, Stop};
use crate::engine::equation::order::{largest_trap, unreached};
use crate::lp::{Program, Row, Simplex, Solution, Sparse};
use crate::net::{Adjacency, PlaceSet, System, View};

pub(super) struct Start<'a> {
    pub(super) system: &'a System,
    pub(super) adjacency: &'a Adjacency,
    pub(super) view: &'a View,
}

/// The columns that fire, and the places that are empty at the end.
struct Support {
    columns: Vec<bool>,
    empty: PlaceSet,
}

impl Start<'_> {
    /// `program` is the state equation with a column for each rule, and `cheapest` its solution.
    /// Nothing if there is nothing to add to that.
    pub(super) fn infimum(
        &self,
        program: &Program,
        cheapest: &Sparse,
        meter: &Meter,
    ) -> Result<Option<f64>, Stop> {
        let mut amounts = vec![0.0; program.costs.len()];
        cheapest.iter().for_each(|&(column, amount)| amounts[column as usize] = amount);
        let ends = program.rows.iter().zip(self.view.dense());
        let empty =
            ends.map(|(row, &now)| now as f64 + dot(&row.entries, &amounts) < 1e-7).collect();
        let columns = amounts.iter().map(|&amount| amount > 0.0).collect();
        if !self.drop_unfirable(&mut Support { columns, empty }) {
            return Ok(None);
        }
        let empty = PlaceSet::empty(self.system.place_count());
        let mut support = Support { columns: vec![true; amounts.len()], empty };
        loop {
            meter.spend(200 * self.system.size())?;
            let cone = self.cone(program, &support);
            match Simplex::new(cone.clone()).solve(meter)? {
                Solution::Failed => return Ok(None),
                Solution::Optimal { .. } if self.drop_unfirable(&mut support) => {}
                Solution::Optimal { .. } => break,
                Solution::Infeasible { ray } => {
                    match self.drop_forced_zeros(&cone, &ray, &mut support) {
                        Some(true) => {}
                        Some(false) => return Ok(None),
                        None => return Ok(Some(f64::INFINITY)),
                    }
                }
            }
        }
        let mut restricted = program.clone();
        for row in &mut restricted.rows {
            row.entries.retain(|entry| support.columns[entry.0 as usize]);
        }
        Ok(match Simplex::new(restricted).solve(meter)? {
            Solution::Optimal { value, .. } => Some(value),
            Solution::Infeasible { .. } | Solution::Failed => None,
        })
    }

    /// Feasible if a solution uses all of `support`. Solutions can be scaled, with the constants in
    /// one more column, so "positive" can be "at least 1". Each variable is its excess over that 1.
    fn cone(&self, program: &Program, support: &Support) -> Program {
        let scale = program.costs.len() as u32;
        let at_least = |row: &Row, sign: f64, constant: f64, least: f64| {
            let kept = row.entries.iter().filter(|entry| support.columns[entry.0 as usize]);
            let entries = kept.copied().chain([(scale, constant)]).filter(|entry| entry.1 != 0.0);
            let entries: Sparse = entries.map(|(column, entry)| (column, sign * entry)).collect();
            let lower = least - entries.iter().map(|entry| entry.1).sum::<f64>();
            Row { entries, lower, upper: f64::INFINITY }
        };
        let marked = self.system.places().zip(&program.rows).map(|(place, row)| {
            let now = self.view.dense()[place.index()] as f64;
            at_least(row, 1.0, now, f64::from(!support.empty.contains(place)))
        });
        let ranges = program.rows.iter().flat_map(|row| {
            let ends =
                [(1.0, row.lower), (-1.0, row.upper)].into_iter().filter(|end| end.1.is_finite());
            ends.map(move |(sign, end)| at_least(row, sign, -end, 0.0))
        });
        Program { costs: vec![1.0; scale as usize + 1], rows: marked.chain(ranges).collect() }
    }

    /// In a cone, each term of a ray's sum is zero. True if that drops anything, and nothing if it
    /// leaves no solution.
    fn drop_forced_zeros(
        &self,
        cone: &Program,
        ray: &Sparse,
        support: &mut Support,
    ) -> Option<bool> {
        let mut sums = vec![0.0; cone.costs.len()];
        let mut dropped = false;
        for &(row, weight) in ray {
            for &(column, entry) in &cone.rows[row as usize].entries {
                sums[column as usize] += weight * entry;
            }
            let place = self.system.places().nth(row as usize).filter(|_| weight > 1e-7);
            dropped |= place.is_some_and(|place| support.empty.set(place, true));
        }
        (sums.pop()? > -1e-7).then_some(())?;
        for (used, sum) in support.columns.iter_mut().zip(sums) {
            dropped |= sum < -1e-7 && std::mem::take(used);
        }
        Some(dropped)
    }

    /// True if a rule of the support can never start, or would leave a token that cannot go.
    fn drop_unfirable(&self, support: &mut Support) -> bool {
        let used = &mut support.columns[..self.system.rules.len()];
        let marked = self.view.dense().iter().map(|&count| count > 0).collect();
        let never_marked = unreached(self.system, self.adjacency, marked, used);
        let trap = largest_trap(self.system, self.adjacency, support.empty.clone(), used);
        let mut dropped = false;
        for (used, rule) in used.iter_mut().zip(&self.system.rules) {
            dropped |=
                (rule.needs_any(&never_marked) || rule.leaves_token(&trap)) && std::mem::take(used);
        }
        dropped
    }
}

fn dot(entries: &Sparse, amounts: &[f64]) -> f64 {
    entries.iter().map(|&(column, entry)| entry * amounts[column as usize]).sum()
}
