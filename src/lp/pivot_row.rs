//! One row of the tableau. It is held densely, with a list of its entries only while they are few:
//! beyond that, passes over the whole row are faster.

use super::Row;
use super::factor::NOISE;

#[derive(Clone, Debug, Default)]
pub(super) struct PivotRow {
    /// By variable. All zero between pivots.
    entries: Vec<f64>,
    /// The variables with an entry, apart from the first `dense`.
    listed: Vec<usize>,
    dense: usize,
}

impl PivotRow {
    /// Becomes `weights` times the rows, with their slacks after the `width` columns.
    /// Returns the work done.
    pub(super) fn compute(&mut self, weights: &[f64], rows: &[Row], width: usize) -> usize {
        self.entries[..self.dense].fill(0.0);
        self.listed.drain(..).for_each(|variable| self.entries[variable] = 0.0);
        self.entries.resize(width + rows.len(), 0.0);
        let mut work = 0;
        for (index, &weight) in weights.iter().enumerate().filter(|entry| entry.1.abs() > NOISE) {
            self.entries[width + index] = weight;
            self.listed.push(width + index);
            work += rows[index].entries.len();
        }
        self.dense = if work > width / 6 { width } else { 0 };
        for at in 0..self.listed.len() {
            let index = self.listed[at] - width;
            let (weight, row) = (weights[index], &rows[index].entries);
            if self.dense > 0 {
                row.iter()
                    .for_each(|&(column, entry)| self.entries[column as usize] += weight * entry);
                continue;
            }
            for &(column, entry) in row {
                let sum = &mut self.entries[column as usize];
                if *sum == 0.0 {
                    self.listed.push(column as usize);
                }
                // The tiny term keeps a cancelled entry from being listed twice.
                *sum = (*sum + weight * entry) + 1e-200;
            }
        }
        work + self.dense + 6 * self.listed.len()
    }

    pub(super) fn get(&self, variable: usize) -> f64 {
        self.entries[variable]
    }

    /// The first variables, which are all columns, and then the others that have an entry.
    pub(super) fn parts(&self) -> (&[f64], &[usize]) {
        (&self.entries[..self.dense], &self.listed)
    }

    /// Takes `factor` times this row from `values`.
    pub(super) fn subtract_from(&self, values: &mut [f64], factor: f64) {
        let (dense, listed) = self.parts();
        values.iter_mut().zip(dense).for_each(|(value, entry)| *value -= factor * entry);
        listed.iter().for_each(|&variable| values[variable] -= factor * self.entries[variable]);
    }
}
