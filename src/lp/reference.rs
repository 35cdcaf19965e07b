//! The same programs through `good_lp`: the solver for whole numbers, the fallback when our
//! simplex stalls, and its test oracle.

use good_lp::solvers::{SolutionStatus, WithTimeLimit};
use good_lp::{
    Constraint, Expression, ProblemVariables, ResolutionError, Solution as _, SolverModel,
    Variable, VariableDefinition, microlp, variable,
};

use super::simplex::sparse;
use super::{Program, Solution, Sparse};
use crate::base::{Meter, Stop};

/// A call cannot be interrupted, so it is kept short enough for a cancel to be prompt.
const SECONDS_PER_CALL: f64 = if cfg!(test) { 0.5 } else { 0.04 };
/// A larger program would use up that time just to be set up.
const MOST_ENTRIES: usize = 100_000;

pub(crate) fn solve(program: &Program, meter: &Meter) -> Result<Solution, Stop> {
    if entries(program) > MOST_ENTRIES {
        return Ok(Solution::Failed);
    }
    meter.spend(work(program))?;
    let primal = primal(program, variable().min(0));
    meter.spend(work(program))?;
    let solution = match primal {
        Ok((value, columns)) => {
            dual(program, false).map(|duals| Solution::Optimal { value, columns, duals })
        }
        Err(ResolutionError::Infeasible) => {
            dual(program, true).map(|ray| Solution::Infeasible { ray })
        }
        Err(error) => Err(error),
    };
    Ok(solution.unwrap_or(Solution::Failed))
}

/// The least value in whole numbers, which is infinite if there is no solution.
/// Nothing unless the solver has proved it.
pub(crate) fn integer_minimum(program: &Program, meter: &Meter) -> Result<Option<f64>, Stop> {
    if entries(program) > MOST_ENTRIES {
        return Ok(None);
    }
    meter.spend(10 * work(program))?;
    // The solver keeps whole numbers in 32 bits.
    let numbers = program.rows.iter().flat_map(|row| [row.lower, row.upper]);
    let entries = program.rows.iter().flat_map(|row| &row.entries).map(|entry| entry.1);
    if numbers.chain(entries).any(|number| number.is_finite() && number.abs() > 1e6) {
        return Ok(None);
    }
    let minimum = match primal(program, variable().integer().min(0)) {
        Ok((value, _)) => Some(value),
        Err(ResolutionError::Infeasible) => Some(f64::INFINITY),
        Err(_) => None,
    };
    #[cfg(test)]
    let minimum = minimum.map(super::sabotage::spoil_minimum);
    Ok(minimum)
}

fn work(program: &Program) -> usize {
    100_000 + 1000 * entries(program)
}

fn entries(program: &Program) -> usize {
    program.rows.iter().map(|row| row.entries.len()).sum()
}

fn primal(program: &Program, kind: VariableDefinition) -> Result<(f64, Sparse), ResolutionError> {
    let mut variables = ProblemVariables::new();
    let columns = variables.add_vector(kind, program.costs.len());
    let objective: Expression = columns.iter().zip(&program.costs).map(|(&x, &c)| x * c).sum();
    let mut constraints = Vec::new();
    for row in &program.rows {
        let sum: Expression = row.entries.iter().map(|&(at, a)| columns[at as usize] * a).sum();
        constraints.extend(row.lower.is_finite().then(|| sum.clone().geq(row.lower)));
        constraints.extend(row.upper.is_finite().then(|| sum.leq(row.upper)));
    }
    let solution = minimise(variables, &objective, constraints)?;
    Ok((solution.eval(objective), sparse(columns.iter().map(|&x| solution.value(x)))))
}

/// `good_lp` gives no duals with this solver, so the dual program is written out. A ray is its
/// solution for zero costs, within a box.
fn dual(program: &Program, ray: bool) -> Result<Sparse, ResolutionError> {
    let mut variables = ProblemVariables::new();
    let mut objective = Expression::default();
    let mut sums = vec![Expression::default(); program.costs.len()];
    let mut duals = Vec::new();
    for row in &program.rows {
        let mut dual = Expression::default();
        for (end, sign) in [(row.lower, 1.0), (row.upper, -1.0)] {
            if end.is_finite() {
                let most = if ray { 1.0 } else { f64::INFINITY };
                let part: Variable = variables.add(variable().min(0).max(most));
                dual += part * sign;
                objective -= part * (sign * end);
            }
        }
        for &(column, entry) in &row.entries {
            sums[column as usize] += dual.clone() * entry;
        }
        duals.push(dual);
    }
    let limits = sums.into_iter().zip(&program.costs);
    let constraints = limits.map(|(sum, &cost)| sum.leq(if ray { 0.0 } else { cost })).collect();
    let solution = minimise(variables, &objective, constraints)?;
    Ok(sparse(duals.into_iter().map(|dual| solution.eval(dual))))
}

fn minimise(
    variables: ProblemVariables,
    objective: &Expression,
    constraints: Vec<Constraint>,
) -> Result<impl good_lp::Solution + use<>, ResolutionError> {
    let model = variables.minimise(objective.clone()).using(microlp);
    let solution = model.with_time_limit(SECONDS_PER_CALL).with_all(constraints).solve()?;
    match solution.status() {
        SolutionStatus::Optimal => Ok(solution),
        _ => Err(ResolutionError::Other("stopped before the optimum was proved")),
    }
}
