//! Linear programs: minimise `costs · x` over `x ≥ 0`, with each row's value in a range.
//!
//! All of it is floating point, so an answer from here is a suggestion until it has been checked.

mod factor;
mod pivot_row;
mod rational;
pub(crate) mod reference;
#[cfg(test)]
pub(crate) mod sabotage;
mod simplex;
#[cfg(test)]
mod tests;

pub(crate) use rational::{to_fixed_point, to_whole_ratio};
pub(crate) use simplex::{Basis, Simplex};

/// The entries of a vector that are not zero.
pub(crate) type Sparse = Vec<(u32, f64)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    /// One for each column, none negative.
    pub(crate) costs: Vec<f64>,
    pub(crate) rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub(crate) entries: Sparse,
    /// Either end may be infinite.
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Row {
    pub(crate) fn free(entries: Sparse) -> Self {
        Self { entries, lower: f64::NEG_INFINITY, upper: f64::INFINITY }
    }
}

/// In `duals` and `ray`, a positive entry rests on the row's lower end, a negative on its upper.
#[derive(Clone, Debug)]
pub(crate) enum Solution {
    Optimal {
        value: f64,
        columns: Sparse,
        duals: Sparse,
    },
    /// A sum of rows that no column can raise, but that the ranges force above zero.
    Infeasible {
        ray: Sparse,
    },
    /// Numerical trouble. It says nothing about the program.
    Failed,
}
