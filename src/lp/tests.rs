use super::*;
use crate::base::Meter;

fn random_range(random: &mut fastrand::Rng) -> (f64, f64) {
    let at = f64::from(random.i32(-6..4));
    match random.u8(0..8) {
        0 => (at, at),
        1 => (at, at + 3.0),
        2 => (f64::NEG_INFINITY, -at),
        3 => (f64::NEG_INFINITY, f64::INFINITY),
        _ => (at, f64::INFINITY),
    }
}

fn random_row(random: &mut fastrand::Rng, width: u32) -> Row {
    let entries =
        (0..width).map(|column| (column, f64::from(random.i32(-2..3) * random.i32(0..2))));
    let entries = entries.filter(|entry| entry.1 != 0.0).collect();
    let (lower, upper) = random_range(random);
    Row { entries, lower, upper }
}

/// Checks that the multipliers respect every column, and gives the bound that they prove.
fn proved_bound(program: &Program, multipliers: &Sparse, cost_share: f64) -> f64 {
    let mut sums = vec![0.0; program.costs.len()];
    let mut bound = 0.0;
    for &(row, multiplier) in multipliers {
        let row = &program.rows[row as usize];
        row.entries.iter().for_each(|&(column, entry)| sums[column as usize] += multiplier * entry);
        bound += multiplier * if multiplier > 0.0 { row.lower } else { row.upper };
    }
    assert!(sums.iter().zip(&program.costs).all(|(sum, cost)| *sum <= cost * cost_share + 1e-6));
    bound
}

fn certified_value(program: &Program, solution: &Solution) -> Option<f64> {
    match solution {
        Solution::Optimal { value, duals, .. } => {
            assert!((proved_bound(program, duals, 1.0) - value).abs() < 1e-5 * (1.0 + value));
            Some(*value)
        }
        Solution::Infeasible { ray } => {
            assert!(proved_bound(program, ray, 0.0) > 1e-7);
            None
        }
        Solution::Failed => panic!("no answer for {program:?}"),
    }
}

#[test]
fn warm_starts_agree_with_the_reference_solver() {
    let meter = Meter::unlimited();
    let (mut feasible, mut infeasible) = (0, 0);
    for seed in 0..150 {
        let mut random = fastrand::Rng::with_seed(seed);
        let width = random.u32(1..30);
        let costs = (0..width).map(|_| f64::from(random.u8(0..4))).collect();
        let rows = (0..random.usize(1..20)).map(|_| random_row(&mut random, width)).collect();
        let mut simplex = Simplex::new(Program { costs, rows });
        simplex.shuffle(seed);
        let mut earlier = simplex.basis();
        for _ in 0..12 {
            let mut ours = simplex.iterate(&meter).unwrap();
            if matches!(ours, Solution::Failed) {
                simplex.restore(&Basis::default());
                ours = simplex.iterate(&meter).unwrap();
            }
            let program = simplex.program();
            let theirs = reference::solve(program, &meter).unwrap();
            match (certified_value(program, &ours), certified_value(program, &theirs)) {
                (Some(a), Some(b)) if (a - b).abs() < 1e-5 * (1.0 + a) => feasible += 1,
                (None, None) => infeasible += 1,
                other => panic!("seed {seed}: {other:?}"),
            }
            let (lower, upper) = random_range(&mut random);
            simplex.set_range(random.usize(..program.rows.len()), lower, upper);
            match random.u8(0..6) {
                0 => drop(simplex.add_row(random_row(&mut random, width))),
                1 => earlier = simplex.basis(),
                2 => simplex.restore(&earlier),
                _ => {}
            }
        }
    }
    assert!(feasible > 300 && infeasible > 300, "{feasible} and {infeasible}");
}

#[test]
fn ratios_become_small_whole_numbers() {
    let vector = [(0, 1.0 / 3.0), (1, -0.5 + 1e-13), (4, 3.0 / 7.0)];
    assert_eq!(to_whole_ratio(&vector), Some(vec![(0, 14), (1, -21), (4, 18)]));
}
