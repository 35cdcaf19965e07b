//! Arguments like parity: whether some whole numbers of firings, of either sign, give the forms that
//! the target fixes their values. If none do, a sum of those forms keeps a wrong remainder.

use std::collections::BTreeMap;

use num_integer::Integer;

use super::Equation;
use crate::base::Meter;
use crate::evidence::Multipliers;
use crate::net::{FormId, Forms, Ranges, Tokens, collect_terms};

type Vector = Vec<(usize, i128)>;

/// Gives up beyond this, so that products of two entries cannot overflow.
const LARGEST_ENTRY: i128 = 1 << 52;

/// The weights and the modulus. Nothing if there are none, or if finding them takes too long.
pub(crate) fn congruence(
    forms: &Forms,
    ranges: &Ranges,
    equation: &Equation,
    initial: &[Tokens],
    meter: &Meter,
) -> Option<(Multipliers, i64)> {
    let mut fixed: Vec<FormId> = Vec::new();
    let mut columns = vec![Vector::new(); equation.simplex.program().costs.len()];
    let mut wanted = Vector::new();
    for (form, entries) in equation.rows() {
        let ends = [false, true].map(|upper| ranges.end(form, upper));
        if let Some(value) = ends[0].filter(|_| ends[0] == ends[1]) {
            for &(column, entry) in entries {
                columns[column as usize].push((fixed.len(), entry as i128));
            }
            wanted.push((fixed.len(), value - forms.value(form, initial)));
            fixed.push(form);
        }
    }
    let last_chance = meter.spent() + 20_000_000;
    let combine = |a: i128, one: &Vector, b: i128, other: &Vector| -> Option<Vector> {
        meter.spend(50 + 30 * (one.len() + other.len())).ok()?;
        (meter.spent() < last_chance).then_some(())?;
        let scaled = |factor: i128, &(row, entry): &(usize, i128)| {
            (factor.abs().max(entry.abs()) < LARGEST_ENTRY).then(|| (row, factor * entry))
        };
        let terms = one.iter().map(|e| scaled(a, e)).chain(other.iter().map(|e| scaled(b, e)));
        Some(collect_terms(terms.collect::<Option<_>>()?))
    };
    // An echelon basis of the columns' lattice, by the first row of each vector.
    let mut basis: BTreeMap<usize, Vector> = BTreeMap::new();
    for mut column in columns {
        while let Some(&(row, entry)) = column.first() {
            let Some(held) = basis.get_mut(&row) else {
                basis.insert(row, column);
                break;
            };
            let pivot = held[0].1;
            let common = pivot.extended_gcd(&entry);
            let rest = combine(entry / common.gcd, held, -pivot / common.gcd, &column)?;
            if entry % pivot != 0 {
                *held = combine(common.x, held, common.y, &column)?;
            }
            column = rest;
        }
    }
    wanted.retain(|entry| entry.1 != 0);
    let (row, mut modulus) = loop {
        let &(row, entry) = wanted.first()?;
        let held = basis.get(&row)?;
        if entry % held[0].1 != 0 {
            break (row, held[0].1.abs());
        }
        wanted = combine(1, &wanted, -entry / held[0].1, held)?;
    };
    // Extend the weight of that row so that the earlier basis vectors weigh nothing.
    let mut weights: Vector = vec![(row, 1)];
    for (&row, held) in basis.range(..row).rev() {
        let weight =
            |at: usize| weights.binary_search_by_key(&at, |e| e.0).map_or(0, |i| weights[i].1);
        let sum = held
            .iter()
            .try_fold(0_i128, |sum, e| sum.checked_add(e.1.checked_mul(weight(e.0))?))?;
        let scale = held[0].1.abs() / held[0].1.gcd(&sum);
        weights =
            combine(scale, &weights, -(sum.checked_mul(scale)? / held[0].1), &vec![(row, 1)])?;
        modulus = modulus.checked_mul(scale)?;
    }
    let modulus = i64::try_from(modulus).ok().filter(|&modulus| modulus < 1 << 24)?;
    let reduced = weights.iter().map(|&(row, w)| (fixed[row], w.rem_euclid(modulus.into()) as i64));
    Some((reduced.filter(|term| term.1 != 0).collect(), modulus))
}
