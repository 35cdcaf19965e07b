//! The value of a formula of LTL on one run, straight from the definitions. It uses no automaton.

use super::Formula;

/// Kleene's three values. `and` is the least of its parts, and `or` the greatest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    False,
    Unknown,
    True,
}

/// The states of a run, as the value of each atom in each.
pub(crate) struct Word<'a> {
    pub(crate) letters: &'a [Vec<bool>],
    /// The position that follows the last. With none, nothing is known of what follows.
    pub(crate) cycle: Option<usize>,
}

impl Truth {
    fn of(value: bool) -> Self {
        if value { Self::True } else { Self::False }
    }

    fn negated(self) -> Self {
        if self == Self::Unknown { self } else { Self::of(self == Self::False) }
    }
}

impl Word<'_> {
    pub(crate) fn violates(&self, formula: &Formula<usize>) -> bool {
        self.values(formula)[0] == Truth::False
    }

    /// By position. An unknown rest is one more position, which follows itself.
    fn values(&self, formula: &Formula<usize>) -> Vec<Truth> {
        let length = self.letters.len() + usize::from(self.cycle.is_none());
        let after = |at: usize| if at + 1 < length { at + 1 } else { self.cycle.unwrap_or(at) };
        let parts: Vec<_> = formula.parts().iter().map(|part| self.values(part)).collect();
        let each = |value: &dyn Fn(usize) -> Truth| (0..length).map(value).collect();
        // Two passes backward reach the fixed point: the second knows the cycle's first position.
        let fixed_point = |start: bool, value: &dyn Fn(usize, Truth) -> Truth| {
            let mut values = vec![Truth::of(start); length];
            for at in (0..length).rev().chain((0..length).rev()) {
                values[at] = value(at, values[after(at)]);
            }
            values
        };
        match formula {
            Formula::Constant(value) => each(&|_| Truth::of(*value)),
            Formula::Atom(atom) => each(&|at| {
                self.letters.get(at).map_or(Truth::Unknown, |letter| Truth::of(letter[*atom]))
            }),
            Formula::Not(_) => each(&|at| parts[0][at].negated()),
            Formula::And(_) => each(&|at| parts.iter().map(|p| p[at]).fold(Truth::True, Ord::min)),
            Formula::Or(_) => each(&|at| parts.iter().map(|p| p[at]).fold(Truth::False, Ord::max)),
            Formula::Implies(_) => each(&|at| parts[0][at].negated().max(parts[1][at])),
            Formula::Xor(_) => each(&|at| {
                let values = parts.iter().map(|part| part[at]);
                values.fold(Truth::False, |a, b| a.min(b.negated()).max(b.min(a.negated())))
            }),
            Formula::Next(_) => each(&|at| parts[0][after(at)]),
            Formula::Eventually(_) => fixed_point(false, &|at, next| parts[0][at].max(next)),
            Formula::Always(_) => fixed_point(true, &|at, next| parts[0][at].min(next)),
            Formula::Until(_) => {
                fixed_point(false, &|at, next| parts[1][at].max(parts[0][at].min(next)))
            }
            Formula::Release(_) => {
                fixed_point(true, &|at, next| parts[1][at].min(parts[0][at].max(next)))
            }
            // Only its value at the start is ever asked for.
            Formula::Accepted(automaton, _) => {
                let holds = |condition: usize, at: usize| parts[condition][at] == Truth::True;
                let is_accepted = automaton.accepts(length, after, holds);
                vec![
                    if is_accepted || self.cycle.is_some() {
                        Truth::of(is_accepted)
                    } else {
                        Truth::Unknown
                    };
                    length
                ]
            }
            Formula::SomePath(_) | Formula::AllPaths(_) => unreachable!("LTL has no quantifier"),
        }
    }
}
