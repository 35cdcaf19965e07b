//! A sparse dual simplex with steepest-edge pricing and Harris's ratio test.
//!
//! Costs are never negative, so the basis of slacks is dual feasible, and a basis stays so when
//! only the rows' ranges move. Each solve therefore starts from the last basis.
//!
//! Variables `0..n` are the columns. Variable `n + i` is the slack of row `i`: minus its value.

use super::factor::Factor;
use super::pivot_row::PivotRow;
use super::{Program, Row, Solution, Sparse, reference};
use crate::base::{Meter, Stop};

const PRIMAL_TOLERANCE: f64 = 1e-7;
const DUAL_TOLERANCE: f64 = 1e-9;
const SMALLEST_PIVOT: f64 = 1e-8;
/// Costs are lowered at random by about this share. That breaks the ties that stall a simplex, and
/// it leaves the duals feasible for the true costs even after rounding.
const PERTURBATION: f64 = 1e-5;
const UPDATES_PER_FACTORISATION: usize = 40;

#[derive(Clone)]
pub(crate) struct Simplex {
    /// With the lowered costs.
    program: Program,
    true_costs: Vec<f64>,
    columns: Vec<Sparse>,
    /// The variable that is basic in each row, and its value.
    basic: Vec<usize>,
    values: Vec<f64>,
    /// By variable.
    status: Vec<Status>,
    reduced_costs: Vec<f64>,
    edge_weights: Vec<f64>,
    factor: Factor,
    /// Pivots since the last factorisation, or nothing if one is due.
    updates: Option<usize>,
    pivot_row: PivotRow,
}

/// A basis to come back to.
#[derive(Clone, Debug, Default)]
pub(crate) struct Basis(Vec<usize>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Basic,
    Lower,
    Upper,
    Fixed,
    Free,
}

impl Simplex {
    pub(crate) fn new(program: Program) -> Self {
        let count = program.costs.len();
        let mut simplex = Self {
            program: Program::default(),
            true_costs: program.costs,
            columns: vec![Vec::new(); count],
            basic: Vec::new(),
            values: Vec::new(),
            status: vec![Status::Lower; count],
            reduced_costs: vec![0.0; count],
            edge_weights: vec![1.0; count],
            factor: Factor::default(),
            updates: None,
            pivot_row: PivotRow::default(),
        };
        for row in program.rows {
            simplex.add_row(row);
        }
        simplex.shuffle(0);
        simplex
    }

    /// Starts afresh, so that another of several optimal solutions may be found.
    pub(crate) fn shuffle(&mut self, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let lowered = |cost: &f64| cost * (1.0 - PERTURBATION * (0.5 + random.f64()));
        self.program.costs = self.true_costs.iter().map(lowered).collect();
        self.restore(&Basis::default());
        self.updates = None;
    }

    pub(crate) fn program(&self) -> &Program {
        &self.program
    }

    pub(crate) fn column(&self, index: u32) -> &Sparse {
        &self.columns[index as usize]
    }

    pub(crate) fn add_row(&mut self, row: Row) -> usize {
        let index = self.program.rows.len();
        for &(column, entry) in &row.entries {
            self.columns[column as usize].push((index as u32, entry));
        }
        self.program.rows.push(row);
        self.basic.push(self.status.len());
        self.values.push(0.0);
        self.status.push(Status::Basic);
        self.reduced_costs.push(0.0);
        self.edge_weights.push(1.0);
        self.updates = None;
        index
    }

    pub(crate) fn set_range(&mut self, row: usize, lower: f64, upper: f64) {
        let row = &mut self.program.rows[row];
        (row.lower, row.upper) = (lower, upper);
    }

    pub(crate) fn basis(&self) -> Basis {
        Basis(self.basic.clone())
    }

    /// Goes back to an earlier basis. That pays when a range loses an end that the present basis
    /// rests on, which otherwise means starting afresh.
    pub(crate) fn restore(&mut self, basis: &Basis) {
        let later_slacks = self.columns.len() + basis.0.len()..self.status.len();
        let basic: Vec<usize> = basis.0.iter().copied().chain(later_slacks).collect();
        if basic.iter().all(|&variable| self.status[variable] == Status::Basic) {
            return;
        }
        self.basic = basic;
        self.status.fill(Status::Lower);
        self.edge_weights.fill(1.0);
        for &variable in &self.basic {
            self.status[variable] = Status::Basic;
        }
        self.updates = None;
    }

    /// Solves from the last basis; failing that afresh; failing that with the reference solver.
    pub(crate) fn solve(&mut self, meter: &Meter) -> Result<Solution, Stop> {
        for _ in 0..2 {
            match self.iterate(meter)? {
                Solution::Failed => self.restore(&Basis::default()),
                solution => {
                    #[cfg(test)]
                    let solution = super::sabotage::spoil(solution, self.basic.len());
                    return Ok(solution);
                }
            }
        }
        reference::solve(&self.program, meter)
    }

    pub(super) fn iterate(&mut self, meter: &Meter) -> Result<Solution, Stop> {
        let height = self.basic.len();
        let mut inverse_row = vec![0.0; height];
        let mut column = vec![0.0; height];
        for iteration in 0..1000 + 30 * height {
            let due = self.updates.is_none_or(|updates| updates >= UPDATES_PER_FACTORISATION);
            if due {
                meter.spend(10 * self.status.len() + 100 * height)?;
            }
            if due && !self.factorise(meter)? || (due || iteration == 0) && !self.place_variables()
            {
                return Ok(Solution::Failed);
            }
            meter.spend(300 + 8 * height + 3 * self.factor.size())?;
            let Some((row, excess)) = self.leaving_row() else { return Ok(self.optimum()) };
            inverse_row.fill(0.0);
            inverse_row[row] = 1.0;
            self.factor.solve_transposed(&mut inverse_row);
            let work = self.pivot_row.compute(&inverse_row, &self.program.rows, self.columns.len());
            let entering = self.entering_variable(excess.signum());
            let stable =
                entering.map(|e| self.pivot(row, e, excess, &mut inverse_row, &mut column));
            meter.spend(work)?;
            match stable {
                Some(true) => {}
                Some(false) if self.updates == Some(0) => return Ok(Solution::Failed),
                Some(false) => self.updates = None,
                None => {
                    let ray = sparse(inverse_row.iter().map(|entry| entry * excess.signum()));
                    return Ok(Solution::Infeasible { ray });
                }
            }
        }
        Ok(Solution::Failed)
    }

    fn range(&self, variable: usize) -> (f64, f64) {
        match variable.checked_sub(self.columns.len()) {
            Some(row) => (-self.program.rows[row].upper, -self.program.rows[row].lower),
            None => (0.0, f64::INFINITY),
        }
    }

    fn resting_value(&self, variable: usize) -> f64 {
        match self.status[variable] {
            Status::Lower | Status::Fixed => self.range(variable).0,
            Status::Upper => self.range(variable).1,
            Status::Basic | Status::Free => 0.0,
        }
    }

    /// Factorises the basis and computes the reduced costs anew. False if it is singular.
    fn factorise(&mut self, meter: &Meter) -> Result<bool, Stop> {
        let count = self.columns.len();
        let has_unit: Vec<bool> =
            self.status[count..].iter().map(|&s| s == Status::Basic).collect();
        let chosen: Vec<usize> = self.basic.iter().copied().filter(|&v| v < count).collect();
        let columns: Vec<&Sparse> = chosen.iter().map(|&column| &self.columns[column]).collect();
        let Some((factor, pivot_rows)) = Factor::new(&columns, &has_unit, meter)? else {
            return Ok(false);
        };
        self.factor = factor;
        self.basic = (count..self.status.len()).collect();
        let mut duals = vec![0.0; self.basic.len()];
        for (column, row) in chosen.into_iter().zip(pivot_rows) {
            self.basic[row as usize] = column;
            duals[row as usize] = self.program.costs[column];
        }
        self.factor.solve_transposed(&mut duals);
        self.reduced_costs[..count].copy_from_slice(&self.program.costs);
        for (index, (row, dual)) in self.program.rows.iter().zip(duals).enumerate() {
            self.reduced_costs[count + index] = -dual;
            if dual != 0.0 {
                for &(column, entry) in &row.entries {
                    self.reduced_costs[column as usize] -= dual * entry;
                }
            }
        }
        self.updates = Some(0);
        Ok(true)
    }

    /// Rests each slack outside the basis at the end that its reduced cost asks for, and computes
    /// the basic values. False if such an end is infinite.
    fn place_variables(&mut self) -> bool {
        for row in 0..self.basic.len() {
            let slack = self.columns.len() + row;
            if self.status[slack] != Status::Basic {
                let (lower, upper) = self.range(slack);
                let slope = self.reduced_costs[slack];
                let flat = slope.abs() <= 100.0 * DUAL_TOLERANCE;
                self.status[slack] = match (lower.is_finite(), upper.is_finite()) {
                    _ if lower == upper => Status::Fixed,
                    (_, true) if flat && self.status[slack] == Status::Upper => Status::Upper,
                    (true, _) if flat || slope > 0.0 => Status::Lower,
                    (_, true) if flat || slope < 0.0 => Status::Upper,
                    _ if flat => Status::Free,
                    _ => return false,
                };
            }
            self.values[row] = -self.resting_value(slack);
        }
        self.factor.solve(&mut self.values);
        true
    }

    /// The row whose variable is furthest outside its range, and by how much, with sign.
    fn leaving_row(&self) -> Option<(usize, f64)> {
        let (mut best, mut best_score) = (None, 0.0);
        for (row, (&variable, &value)) in self.basic.iter().zip(&self.values).enumerate() {
            let (lower, upper) = self.range(variable);
            let excess = value - value.max(lower).min(upper);
            if excess.abs() > PRIMAL_TOLERANCE + 1e-14 * value.abs() {
                let score = excess * excess / self.edge_weights[variable];
                if best.is_none() || score > best_score {
                    (best, best_score) = (Some((row, excess)), score);
                }
            }
        }
        best
    }

    /// Among the variables whose reduced cost reaches zero first, the one with the largest pivot.
    fn entering_variable(&self, direction: f64) -> Option<usize> {
        let mut limit = f64::INFINITY;
        let mut candidates = Vec::new();
        let mut consider = |variable: usize, limit: &mut f64| {
            let entry = self.pivot_row.get(variable) * direction;
            let room = match self.status[variable] {
                Status::Lower if entry > SMALLEST_PIVOT => self.reduced_costs[variable].max(0.0),
                Status::Upper if entry < -SMALLEST_PIVOT => -self.reduced_costs[variable].min(0.0),
                Status::Free if entry.abs() > SMALLEST_PIVOT => 0.0,
                _ => return,
            };
            if room <= *limit * entry.abs() {
                *limit = limit.min((room + DUAL_TOLERANCE) / entry.abs());
                candidates.push((variable, room, entry.abs()));
            }
        };
        let (dense, listed) = self.pivot_row.parts();
        listed.iter().for_each(|&variable| consider(variable, &mut limit));
        for (chunk, (entries, costs)) in
            dense.chunks(16).zip(self.reduced_costs.chunks(16)).enumerate()
        {
            // With no branch inside, the compiler tests a whole chunk at once.
            let may_enter = |any: bool, (entry, &cost): (&f64, &f64)| {
                any | (entry * direction > SMALLEST_PIVOT) & (cost <= limit * (entry * direction))
            };
            if entries.iter().zip(costs).fold(false, may_enter) {
                (0..entries.len()).for_each(|at| consider(16 * chunk + at, &mut limit));
            }
        }
        let near = candidates.into_iter().filter(|&(_, room, size)| room <= limit * size);
        near.max_by(|a, b| a.2.total_cmp(&b.2)).map(|candidate| candidate.0)
    }

    /// Swaps `entering` for the variable of `row`. False, with no change, if the factors have
    /// drifted too far for that.
    fn pivot(
        &mut self,
        row: usize,
        entering: usize,
        excess: f64,
        inverse_row: &mut [f64],
        column: &mut [f64],
    ) -> bool {
        column.fill(0.0);
        match self.columns.get(entering) {
            Some(entries) => entries.iter().for_each(|&(at, entry)| column[at as usize] = entry),
            None => column[entering - self.columns.len()] = 1.0,
        }
        self.factor.solve(column);
        let pivot = column[row];
        let agrees = (pivot - self.pivot_row.get(entering)).abs() < 1e-6 * pivot.abs();
        if !agrees {
            return false;
        }
        let dual_step = self.reduced_costs[entering] / pivot;
        self.pivot_row.subtract_from(&mut self.reduced_costs, dual_step);
        let leaving = self.basic[row];
        (self.reduced_costs[entering], self.reduced_costs[leaving]) = (0.0, -dual_step);

        let weight: f64 = inverse_row.iter().map(|entry| entry * entry).sum();
        self.factor.solve(inverse_row);
        let primal_step = excess / pivot;
        for (at, &entry) in column.iter().enumerate().filter(|(_, entry)| **entry != 0.0) {
            self.values[at] -= primal_step * entry;
            let ratio = entry / pivot;
            let edge = &mut self.edge_weights[self.basic[at]];
            *edge = (*edge + ratio * (ratio * weight - 2.0 * inverse_row[at])).max(1e-4);
        }
        self.edge_weights[entering] = (weight / (pivot * pivot)).max(1e-4);
        self.values[row] = self.resting_value(entering) + primal_step;

        let (lower, upper) = self.range(leaving);
        self.status[leaving] = match excess > 0.0 {
            _ if lower == upper => Status::Fixed,
            true => Status::Upper,
            false => Status::Lower,
        };
        self.status[entering] = Status::Basic;
        self.basic[row] = entering;
        self.factor.replace(row, column);
        self.updates = self.updates.map(|updates| updates + 1);
        true
    }

    fn optimum(&self) -> Solution {
        let count = self.columns.len();
        let basics = self.basic.iter().zip(&self.values);
        let used = basics.filter(|&(&variable, &value)| variable < count && value > 1e-9);
        let mut columns: Sparse = used.map(|(&column, &value)| (column as u32, value)).collect();
        columns.sort_unstable_by_key(|entry| entry.0);
        let value = columns.iter().map(|&(c, value)| self.program.costs[c as usize] * value).sum();
        let duals = sparse((count..self.status.len()).map(|slack| match self.status[slack] {
            Status::Fixed => -self.reduced_costs[slack],
            Status::Lower => -self.reduced_costs[slack].max(0.0),
            Status::Upper => -self.reduced_costs[slack].min(0.0),
            Status::Basic | Status::Free => 0.0,
        }));
        Solution::Optimal { value, columns, duals }
    }
}

pub(super) fn sparse(dense: impl Iterator<Item = f64>) -> Sparse {
    (0..).zip(dense).filter(|entry| entry.1.abs() > 1e-10).collect()
}
