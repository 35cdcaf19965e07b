//! The inverse of a basis as a product of elementary matrices: a sparse LU factorisation with
//! Markowitz-style pivoting, followed by one factor for each later change of basis.

use super::Sparse;
use crate::base::{Meter, Stop};

/// Entries this small are taken for rounding noise.
pub(super) const NOISE: f64 = 1e-12;
/// A pivot must be at least this share of the largest entry in its column.
const STABILITY: f64 = 0.1;

#[derive(Clone, Debug, Default)]
pub(super) struct Factor {
    etas: Vec<Eta>,
    entries: Sparse,
}

/// The identity matrix with the column `row` replaced.
#[derive(Clone, Copy, Debug)]
struct Eta {
    row: u32,
    pivot: f64,
    start: usize,
    end: usize,
}

impl Factor {
    /// Factorises the basis of `columns` and of the unit columns of the rows in `has_unit`.
    /// Gives the pivot row of each of `columns`, or nothing if the basis is singular.
    pub(super) fn new(
        columns: &[&Sparse],
        has_unit: &[bool],
        meter: &Meter,
    ) -> Result<Option<(Self, Vec<u32>)>, Stop> {
        let mut factor = Self::default();
        let mut active = Active::new(columns, has_unit);
        let mut pivots = Vec::with_capacity(columns.len());
        for _ in columns {
            let Some((row, column)) = active.choose_pivot() else { return Ok(None) };
            let (pivot, multipliers) = active.eliminate(row, column, meter)?;
            factor.push(row, 1.0, multipliers);
            pivots.push((row, column, pivot));
        }
        let mut pivot_rows = vec![0; columns.len()];
        for (row, column, pivot) in pivots.into_iter().rev() {
            let in_unit_rows = columns[column].iter().filter(|entry| has_unit[entry.0 as usize]);
            factor.push(row, pivot, in_unit_rows.chain(&active.upper[column]).copied());
            pivot_rows[column] = row;
        }
        Ok(Some((factor, pivot_rows)))
    }

    /// The work of one solve.
    pub(super) fn size(&self) -> usize {
        self.etas.len() + self.entries.len()
    }

    /// Puts a column into the basis at `row`. `solved` is that column after [`Self::solve`].
    pub(super) fn replace(&mut self, row: usize, solved: &[f64]) {
        let others = (0..).zip(solved.iter().copied());
        let others = others.filter(|&(at, value)| value.abs() > NOISE && at as usize != row);
        self.push(row as u32, solved[row], others);
    }

    /// Multiplies by the inverse.
    pub(super) fn solve(&self, vector: &mut [f64]) {
        for eta in &self.etas {
            let value = vector[eta.row as usize];
            if value.abs() > NOISE {
                let value = value / eta.pivot;
                vector[eta.row as usize] = value;
                for &(row, entry) in &self.entries[eta.start..eta.end] {
                    vector[row as usize] -= entry * value;
                }
            }
        }
    }

    /// Multiplies by the inverse's transpose.
    pub(super) fn solve_transposed(&self, vector: &mut [f64]) {
        for eta in self.etas.iter().rev() {
            let entries = self.entries[eta.start..eta.end].iter();
            let sum: f64 = entries.map(|&(row, entry)| entry * vector[row as usize]).sum();
            let value = vector[eta.row as usize] - sum;
            vector[eta.row as usize] = if value.abs() > NOISE { value / eta.pivot } else { 0.0 };
        }
    }

    fn push(&mut self, row: u32, pivot: f64, others: impl IntoIterator<Item = (u32, f64)>) {
        let start = self.entries.len();
        self.entries.extend(others);
        if pivot != 1.0 || self.entries.len() > start {
            self.etas.push(Eta { row, pivot, start, end: self.entries.len() });
        }
    }
}

/// The part of the matrix that is not eliminated yet.
struct Active {
    columns: Vec<Sparse>,
    /// The columns that have an entry in each row.
    rows: Vec<Vec<usize>>,
    /// For each column, its entries in rows that are eliminated.
    upper: Vec<Sparse>,
    remaining: Vec<usize>,
    done: Vec<bool>,
    single_columns: Vec<usize>,
    single_rows: Vec<u32>,
}

impl Active {
    fn new(columns: &[&Sparse], has_unit: &[bool]) -> Self {
        let outside_units = |column: &&Sparse| -> Sparse {
            column.iter().copied().filter(|entry| !has_unit[entry.0 as usize]).collect()
        };
        let columns: Vec<Sparse> = columns.iter().map(outside_units).collect();
        let mut rows = vec![Vec::new(); has_unit.len()];
        for (index, column) in columns.iter().enumerate() {
            for &(row, _) in column {
                rows[row as usize].push(index);
            }
        }
        let count = columns.len();
        Self {
            single_columns: (0..count).filter(|&c| columns[c].len() == 1).collect(),
            single_rows: (0..rows.len() as u32).filter(|&r| rows[r as usize].len() == 1).collect(),
            upper: vec![Vec::new(); count],
            remaining: (0..count).collect(),
            done: vec![false; count],
            columns,
            rows,
        }
    }

    /// Singletons come first, since they cause no fill.
    fn choose_pivot(&mut self) -> Option<(u32, usize)> {
        while let Some(column) = self.single_columns.pop() {
            if let [(row, _)] = self.columns[column][..] {
                return Some((row, column));
            }
        }
        while let Some(row) = self.single_rows.pop() {
            if let [column] = self.rows[row as usize][..] {
                return Some((row, column));
            }
        }
        self.remaining.retain(|&column| !self.done[column]);
        let column = *self.remaining.iter().min_by_key(|&&column| self.columns[column].len())?;
        let entries = &self.columns[column];
        let largest = entries.iter().map(|entry| entry.1.abs()).fold(0.0, f64::max);
        let stable = entries.iter().filter(|entry| entry.1.abs() >= STABILITY * largest);
        let &(row, _) = stable.min_by_key(|entry| self.rows[entry.0 as usize].len())?;
        Some((row, column))
    }

    /// Gives the pivot, and the multiples of its row that were taken from the other rows.
    fn eliminate(&mut self, row: u32, column: usize, meter: &Meter) -> Result<(f64, Sparse), Stop> {
        self.done[column] = true;
        let mut multipliers = std::mem::take(&mut self.columns[column]);
        let pivot = take_entry(&mut multipliers, row);
        for (other_row, value) in &mut multipliers {
            *value /= pivot;
            self.unlink(*other_row, column);
        }
        for other in std::mem::take(&mut self.rows[row as usize]) {
            if other == column {
                continue;
            }
            meter.spend(multipliers.len() * self.columns[other].len() / 4)?;
            let value = take_entry(&mut self.columns[other], row);
            self.upper[other].push((row, value));
            for &(other_row, multiplier) in &multipliers {
                self.add(other_row, other, -multiplier * value);
            }
            if self.columns[other].len() == 1 {
                self.single_columns.push(other);
            }
        }
        Ok((pivot, multipliers))
    }

    fn add(&mut self, row: u32, column: usize, change: f64) {
        let entries = &mut self.columns[column];
        let Some(at) = entries.iter().position(|entry| entry.0 == row) else {
            entries.push((row, change));
            return self.rows[row as usize].push(column);
        };
        entries[at].1 += change;
        if entries[at].1.abs() <= NOISE {
            entries.swap_remove(at);
            self.unlink(row, column);
        }
    }

    fn unlink(&mut self, row: u32, column: usize) {
        let columns = &mut self.rows[row as usize];
        columns.retain(|&other| other != column);
        if columns.len() == 1 {
            self.single_rows.push(row);
        }
    }
}

fn take_entry(column: &mut Sparse, row: u32) -> f64 {
    let at = column.iter().position(|entry| entry.0 == row);
    column.swap_remove(at.expect("the row and column patterns agree")).1
}
