//! The markings of a set that satisfy a condition.
//!
//! Bounds on single places are tested as rules are, so one pass serves thousands of them.

use std::collections::BTreeMap;

use super::Space;
use crate::base::{Meter, Stop};
use crate::dd::{Set, Touch};
use crate::net::{Atom, Forms, Formula};

/// By level, the least and the greatest count.
type Ranges = BTreeMap<usize, [i128; 2]>;

impl Space {
    pub(in crate::engine) fn satisfying(
        &mut self,
        set: Set,
        forms: &Forms,
        formula: &Formula,
        meter: &Meter,
    ) -> Result<Set, Stop> {
        self.with_truth(set, forms, formula, true, meter)
    }

    pub(super) fn with_truth(
        &mut self,
        mut set: Set,
        forms: &Forms,
        formula: &Formula,
        truth: bool,
        meter: &Meter,
    ) -> Result<Set, Stop> {
        let parts = match (formula, truth) {
            _ if set.is_empty() => return Ok(set),
            (Formula::Atom(atom), true) => return self.within_bound(set, forms, *atom, meter),
            (Formula::Atom(atom), false) => {
                return self.within_bound(set, forms, atom.negated(), meter);
            }
            (Formula::And(parts), true) | (Formula::Or(parts), false) => parts,
            _ => {
                let others = self.with_truth(set, forms, formula, !truth, meter)?;
                return self.forest.difference(set, others, meter);
            }
        };
        let (mut excluded, mut rest) = (Vec::new(), Vec::new());
        for part in parts {
            meter.spend(200)?;
            let mut ranges = Ranges::new();
            match self.narrow(&mut ranges, forms, part, !truth) {
                Some(true) => excluded.extend(test_of(ranges)),
                Some(false) => {}
                None => rest.push(part),
            }
        }
        let tests = self.forest.relation(excluded, u32::MAX);
        set = self.forest.disabled(set, &tests, meter)?;
        rest.into_iter().try_fold(set, |set, part| self.with_truth(set, forms, part, truth, meter))
    }

    /// Adds the ranges in which the formula has this truth, and says whether it can. Nothing if
    /// ranges cannot state it.
    fn narrow(
        &self,
        ranges: &mut Ranges,
        forms: &Forms,
        formula: &Formula,
        truth: bool,
    ) -> Option<bool> {
        let atom = match (formula, truth) {
            (Formula::Atom(atom), true) => *atom,
            (Formula::Atom(atom), false) => atom.negated(),
            (Formula::And(parts), true) | (Formula::Or(parts), false) => {
                let mut each = parts.iter().map(|part| self.narrow(ranges, forms, part, truth));
                return each.try_fold(true, |all, own| Some(all & own?));
            }
            _ => return None,
        };
        let &[(place, 1)] = forms.get(atom.form).terms() else { return None };
        let Some(level) = self.layout.levels[place.index()] else {
            return Some(atom.shortfall(self.layout.initial[place.index()].into()) <= 0);
        };
        let [least, most] = ranges.entry(level).or_insert([0, u32::MAX.into()]);
        if atom.upper {
            *most = atom.bound.min(*most)
        } else {
            *least = atom.bound.max(*least)
        }
        Some(true)
    }

    fn within_bound(
        &mut self,
        set: Set,
        forms: &Forms,
        atom: Atom,
        meter: &Meter,
    ) -> Result<Set, Stop> {
        let (mut weights, constant) = self.layout.weights(forms.get(atom.form).terms());
        let sign = if atom.upper { -1 } else { 1 };
        weights.iter_mut().for_each(|weight| *weight *= sign);
        self.forest.at_least(set, &weights, i128::from(sign) * (atom.bound - constant), meter)
    }
}

/// Nothing if some range is empty.
fn test_of(ranges: Ranges) -> Option<Vec<Touch>> {
    let touch = |(level, [least, most]): (usize, [i128; 2])| {
        (least <= most).then_some(Touch {
            level,
            least: least as u32,
            most: most as u32,
            change: 0,
        })
    };
    ranges.into_iter().map(touch).collect()
}
