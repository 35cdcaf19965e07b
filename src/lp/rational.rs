//! Turns floating-point multipliers into whole numbers, for an exact check.

use num_integer::Integer;

const LARGEST_DENOMINATOR: i64 = 1 << 24;
const LARGEST_ENTRY: f64 = 1e15;

/// Small whole numbers in the same ratio as `vector`, if there seem to be any.
pub(crate) fn to_whole_ratio(vector: &[(u32, f64)]) -> Option<Vec<(u32, i64)>> {
    let sizes = vector.iter().map(|entry| entry.1.abs());
    let largest = sizes.clone().fold(0.0, f64::max);
    let unit = sizes.filter(|&size| size > largest * 1e-13).fold(f64::INFINITY, f64::min);
    let mut scale: i64 = 1;
    for &(_, value) in vector {
        scale = scale.checked_mul(denominator(value.abs() / unit * scale as f64)?)?;
    }
    let mut whole = scaled(vector, scale as f64 / unit)?;
    let divisor = whole.iter().fold(0, |divisor, entry| entry.1.gcd(&divisor));
    whole.iter_mut().for_each(|entry| entry.1 /= divisor);
    Some(whole)
}

/// `vector` times a large power of two, rounded, and the exponent.
pub(crate) fn to_fixed_point(vector: &[(u32, f64)]) -> Option<(Vec<(u32, i64)>, u32)> {
    let attempt = |bits: u32| Some((scaled(vector, f64::from(1_u32 << bits))?, bits));
    [30, 20, 10, 0].into_iter().find_map(attempt)
}

fn scaled(vector: &[(u32, f64)], scale: f64) -> Option<Vec<(u32, i64)>> {
    let rounded = vector.iter().map(|&(at, value)| (at, (value * scale).round()));
    rounded
        .filter(|entry| entry.1 != 0.0)
        .map(|(at, value)| (value.abs() < LARGEST_ENTRY).then_some((at, value as i64)))
        .collect()
}

/// The least denominator of a fraction that is as good as equal to `value`, by continued fractions.
fn denominator(value: f64) -> Option<i64> {
    let (mut previous, mut current, mut rest) = (0_i64, 1_i64, value);
    loop {
        let multiple = value * current as f64;
        if (multiple - multiple.round()).abs() <= 1e-7 + 1e-11 * multiple {
            return Some(current);
        }
        rest = 1.0 / rest.fract();
        let next = (rest as i64).checked_mul(current)?.checked_add(previous)?;
        if next > LARGEST_DENOMINATOR || !rest.is_finite() {
            return None;
        }
        (previous, current) = (current, next);
    }
}
