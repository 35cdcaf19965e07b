//! Finds the conditions and the reachability questions among temporal formulas.

use super::{Claim, Predicate};
use crate::logic::Formula;

impl Predicate {
    /// Nothing unless the formula speaks of one marking.
    pub(crate) fn of(formula: &Formula<Self>) -> Option<Self> {
        let each = |parts: &[Formula<Self>]| parts.iter().map(Self::of).collect::<Option<_>>();
        match formula {
            Formula::Constant(value) => Some(Self::Constant(*value)),
            Formula::Atom(atom) => Some(atom.clone()),
            Formula::Not(inner) => Self::of(inner).map(Self::negated),
            Formula::And(parts) => each(parts).map(Self::And),
            Formula::Or(parts) => each(parts).map(Self::Or),
            Formula::Implies(pair) => {
                Some(Self::Or(vec![Self::of(&pair[0])?.negated(), Self::of(&pair[1])?]))
            }
            Formula::Xor(parts) => Self::of(&Formula::without_xor(parts)),
            _ => None,
        }
    }
}

impl Claim {
    /// Nothing unless the formula is a Boolean combination of conditions, and of `EF` and `AG` of
    /// conditions.
    pub(crate) fn of(formula: &Formula<Predicate>) -> Option<Self> {
        use Formula::{AllPaths, Always, Eventually, Not, SomePath};
        if formula.is_condition() {
            return Predicate::of(formula).map(Self::Initially);
        }
        let each = |parts: &[Formula<Predicate>]| parts.iter().map(Self::of).collect::<Option<_>>();
        let path = match formula {
            Not(inner) => return Self::of(inner).map(Self::negated),
            Formula::And(parts) => return each(parts).map(Self::And),
            Formula::Or(parts) => return each(parts).map(Self::Or),
            Formula::Implies(pair) => {
                return Some(Self::Or(vec![Self::of(&pair[0])?.negated(), Self::of(&pair[1])?]));
            }
            Formula::Xor(parts) => return Self::of(&Formula::without_xor(parts)),
            SomePath(path) | AllPaths(path) => &**path,
            _ => return None,
        };
        let (is_negated, path) =
            if let Not(inner) = path { (true, &**inner) } else { (false, path) };
        match (formula, is_negated, path) {
            (SomePath(_), false, Eventually(goal)) => Predicate::of(goal).map(Self::Reachable),
            (SomePath(_), true, Always(good)) => {
                Some(Self::Reachable(Predicate::of(good)?.negated()))
            }
            (AllPaths(_), false, Always(good)) => Predicate::of(good).map(Self::always),
            (AllPaths(_), true, Eventually(bad)) => Predicate::of(bad).map(Self::never),
            _ => None,
        }
    }

    fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(other.into()),
        }
    }
}
