//! For tests: makes the solvers give wrong answers, to show that no verdict rests on them.

use std::cell::Cell;

use fastrand::Rng;

use super::{Solution, Sparse};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sabotage {
    WrongSign,
    WrongInfeasible,
    WrongFeasible,
    /// The optimum and its duals are too large, so they would cut off the cheapest trace.
    Overestimate,
    /// Any number may be off by a little, huge, infinite or not a number.
    Noise,
}

thread_local! {
    static CURRENT: Cell<Option<(Sabotage, u64)>> = const { Cell::new(None) };
}

impl Sabotage {
    pub(crate) const ALL: [Self; 5] = [
        Self::WrongSign,
        Self::WrongInfeasible,
        Self::WrongFeasible,
        Self::Overestimate,
        Self::Noise,
    ];
}

/// From now on, three in four answers on this thread are wrong. The number is a seed.
pub(crate) fn begin(sabotage: Option<(Sabotage, u64)>) {
    CURRENT.set(sabotage);
}

fn next() -> Option<(Sabotage, Rng)> {
    let (sabotage, seed) = CURRENT.get()?;
    let mut random = Rng::with_seed(seed);
    CURRENT.set(Some((sabotage, random.u64(..))));
    (random.u8(..4) != 0).then_some((sabotage, random))
}

pub(super) fn spoil(solution: Solution, rows: usize) -> Solution {
    use Sabotage::*;
    let Some((sabotage, mut random)) = next() else { return solution };
    let mut change = |vector: &mut Sparse| {
        for (_, number) in vector {
            let noisy = [1.001, 0.5, 1e18, 1e300, 1e-300, f64::INFINITY, f64::NAN];
            *number *= match sabotage {
                WrongSign if random.bool() => -1.0,
                Overestimate => 3.0,
                Noise if random.bool() => noisy[random.usize(..noisy.len())],
                _ => 1.0,
            };
        }
    };
    match (sabotage, solution) {
        (WrongInfeasible, Solution::Optimal { duals, .. }) if !duals.is_empty() => {
            Solution::Infeasible { ray: duals }
        }
        (WrongInfeasible, _) => {
            let entries = (0..rows as u32).map(|row| (row, f64::from(random.i8(-1..=1))));
            Solution::Infeasible { ray: entries.filter(|entry| entry.1 != 0.0).collect() }
        }
        (WrongFeasible, Solution::Infeasible { ray }) => {
            Solution::Optimal { value: 1.0, columns: Vec::new(), duals: ray }
        }
        (_, Solution::Optimal { value, mut columns, mut duals }) => {
            let mut value = vec![(0, value)];
            [&mut value, &mut columns, &mut duals].into_iter().for_each(change);
            Solution::Optimal { value: value[0].1, columns, duals }
        }
        (_, Solution::Infeasible { mut ray }) => {
            change(&mut ray);
            Solution::Infeasible { ray }
        }
        (_, Solution::Failed) => Solution::Failed,
    }
}

pub(super) fn spoil_minimum(minimum: f64) -> f64 {
    match spoil(Solution::Optimal { value: minimum, columns: vec![], duals: vec![] }, 0) {
        Solution::Optimal { value, .. } => value,
        _ => f64::INFINITY,
    }
}
