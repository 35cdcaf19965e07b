//! Adds to each disjunction one linear consequence, which a linear program can use with no case
//! split: `a ≥ 1 or b ≥ 1` gives `a + b ≥ 1`.

use crate::base::{Meter, Stop};
use crate::net::{Atom, Forms, Formula, Ranges, Terms};

/// Keeps the weights of a consequence small.
const LARGEST_NUMBER: i128 = 1 << 12;

/// A formula that is equivalent to `formula` within `known`.
pub(super) fn strengthened(
    formula: &Formula,
    forms: &mut Forms,
    known: &mut Ranges,
    meter: &Meter,
) -> Result<Formula, Stop> {
    let (Formula::And(parts) | Formula::Or(parts)) = formula else { return Ok(formula.clone()) };
    meter.spend(50 * parts.len())?;
    let parts = parts.iter().map(|part| strengthened(part, forms, known, meter));
    let parts: Vec<Formula> = parts.collect::<Result<_, _>>()?;
    if let Formula::And(_) = formula {
        return Ok(Formula::all(parts));
    }
    let consequence = consequence(&parts, forms, known);
    known.cover(forms);
    Ok(Formula::all([Formula::any(parts)].into_iter().chain(consequence)))
}

/// Each alternative moves some form away from its known end by a gap, and no form can move the
/// other way. So the moves, each weighted to make its gap count as the widest, add up to that.
fn consequence(parts: &[Formula], forms: &mut Forms, known: &Ranges) -> Option<Formula> {
    let usable = |formula: &Formula| {
        let Formula::Atom(atom) = *formula else { return None };
        let end = known.end(atom.form, atom.upper)?;
        let gap = atom.shortfall(end);
        let mut weights = forms.get(atom.form).terms().iter().map(|term| i128::from(term.1));
        let is_small = weights.all(|weight| weight.abs() <= LARGEST_NUMBER) && end.abs() < 1 << 64;
        (is_small && (1..=LARGEST_NUMBER).contains(&gap)).then_some((atom, end, gap))
    };
    let moves = parts.iter().map(|part| match part {
        Formula::And(conjuncts) => conjuncts.iter().find_map(usable),
        _ => usable(part),
    });
    let moves: Vec<(Atom, i128, i128)> = moves.collect::<Option<_>>()?;
    let widest = moves.iter().map(|&(_, _, gap)| gap).max()?;
    let (mut terms, mut least) = (Terms::new(), widest);
    for (atom, end, gap) in moves {
        let weight = (widest + gap - 1) / gap * if atom.upper { -1 } else { 1 };
        terms.extend(forms.get(atom.form).terms().iter().map(|&(p, w)| (p, w * weight as i64)));
        least += weight * end;
    }
    Some(forms.at_least(terms, least))
}
