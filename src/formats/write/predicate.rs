//! Writes predicates in the infix syntaxes, `.pn` and LoLA, which differ in little but their words.

use super::join;
use super::names::Names;
use crate::net::{Claim, Comparison, PlaceId, Predicate, Relation};

pub(super) struct Infix<'n> {
    pub(super) names: &'n Names,
    pub(super) is_lola: bool,
}

impl Infix<'_> {
    pub(super) fn predicate(&self, predicate: &Predicate) -> String {
        match predicate {
            Predicate::Constant(value) => self.word(&value.to_string()),
            Predicate::Deadlock => self.word("deadlock"),
            Predicate::Enabled(transition) => {
                let word = if self.is_lola { "FIREABLE" } else { "enabled" };
                format!("{word}({})", self.names.transitions[transition.index()])
            }
            Predicate::Compare(comparison) => self.comparison(comparison),
            Predicate::Not(inner) => format!("{} {}", self.word("not"), self.operand(inner)),
            Predicate::And(parts) => {
                self.exactly(parts).unwrap_or_else(|| self.chain(parts, "and", true))
            }
            Predicate::Or(parts) => self.chain(parts, "or", false),
        }
    }

    fn chain(&self, parts: &[Predicate], operator: &str, of_none: bool) -> String {
        match parts {
            [] => self.predicate(&Predicate::Constant(of_none)),
            [only] => self.predicate(only),
            _ => join(
                parts.iter().map(|part| self.operand(part)),
                &format!(" {} ", self.word(operator)),
            ),
        }
    }

    pub(super) fn operand(&self, predicate: &Predicate) -> String {
        match predicate {
            Predicate::And(parts) | Predicate::Or(parts) => match &parts[..] {
                [only] => self.operand(only),
                _ => format!("({})", self.predicate(predicate)),
            },
            _ => self.predicate(predicate),
        }
    }

    /// The short form of a conjunction that lists every place in order, some of them as empty.
    fn exactly(&self, parts: &[Predicate]) -> Option<String> {
        if self.is_lola || parts.len() != self.names.places.len() || parts.len() < 2 {
            return None;
        }
        let mut listed = Vec::new();
        for (index, part) in parts.iter().enumerate() {
            let Predicate::Compare(comparison) = part else { return None };
            if comparison.terms != [(PlaceId::from_index(index), 1)] || comparison.bound < 0 {
                return None;
            }
            if (comparison.relation, comparison.bound) != (Relation::Equal, 0) {
                listed.push(self.comparison(comparison));
            }
        }
        (listed.len() < parts.len()).then(|| format!("exactly({})", listed.join(", ")))
    }

    fn comparison(&self, comparison: &Comparison) -> String {
        format!(
            "{} {} {}",
            self.sum(&comparison.terms),
            comparison.relation.symbol(),
            comparison.bound
        )
    }

    pub(super) fn sum(&self, terms: &[(PlaceId, i64)]) -> String {
        let times = if self.is_lola { " * " } else { "*" };
        let mut sum = String::new();
        for &(place, mut factor) in terms {
            if !sum.is_empty() {
                sum += if factor < 0 { " - " } else { " + " };
                factor = factor.abs();
            }
            if factor != 1 {
                sum += &format!("{factor}{times}");
            }
            sum += &self.names.places[place.index()];
        }
        if sum.is_empty() { "0".to_owned() } else { sum }
    }

    fn word(&self, word: &str) -> String {
        if self.is_lola { word.to_uppercase() } else { word.to_owned() }
    }
}

/// Whether a claim has an atom that passes the test, such as one that a format lacks.
pub(super) fn any_atom(claim: &Claim, test: fn(&Predicate) -> bool) -> bool {
    match claim {
        Claim::Reachable(predicate) | Claim::Initially(predicate) => has_atom(predicate, test),
        Claim::Not(inner) => any_atom(inner, test),
        Claim::And(parts) | Claim::Or(parts) => parts.iter().any(|part| any_atom(part, test)),
    }
}

fn has_atom(predicate: &Predicate, test: fn(&Predicate) -> bool) -> bool {
    match predicate {
        Predicate::Not(inner) => has_atom(inner, test),
        Predicate::And(parts) | Predicate::Or(parts) => {
            parts.iter().any(|part| has_atom(part, test))
        }
        atom => test(atom),
    }
}
