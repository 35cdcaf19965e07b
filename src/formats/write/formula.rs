//! Writes formulas of LTL and CTL in the syntax of `.pn` and `.conc`.

use super::join;
use crate::logic::Formula;

/// `atom` must put a condition with a connective in parentheses.
pub(crate) fn formula<A: Clone>(whole: &Formula<A>, atom: &impl Fn(&A) -> String) -> String {
    let operand = |part: &Formula<A>| match part.parts() {
        [_, _, ..] => format!("({})", formula(part, atom)),
        _ => formula(part, atom),
    };
    let parts = |between: &str| join(whole.parts().iter().map(operand), between);
    // A word before a minus sign would be read as a name.
    let prefixed = |word: &str, part: &Formula<A>| match operand(part) {
        text if text.starts_with('-') => format!("{word} ({text})"),
        text => format!("{word} {text}"),
    };
    let dual = |pair: &[Formula<A>; 2]| pair[0].clone().negated().until(pair[1].clone().negated());
    match whole {
        Formula::Constant(value) => value.to_string(),
        Formula::Atom(condition) => atom(condition),
        Formula::Not(inner) => prefixed("not", inner),
        Formula::Next(inner) => prefixed("next", inner),
        Formula::Eventually(inner) => prefixed("eventually", inner),
        Formula::Always(inner) => prefixed("always", inner),
        Formula::And(_) => parts(" and "),
        Formula::Or(_) => parts(" or "),
        Formula::Implies(_) => parts(" implies "),
        Formula::Until(_) => parts(" until "),
        Formula::Release(pair) => formula(&dual(pair).negated(), atom),
        Formula::Xor(parts) => operand(&Formula::without_xor(parts)),
        Formula::SomePath(path) | Formula::AllPaths(path) => {
            let is_universal = matches!(whole, Formula::AllPaths(_));
            let letter = if is_universal { 'A' } else { 'E' };
            match &**path {
                Formula::Next(inner) => prefixed(&format!("{letter}X"), inner),
                Formula::Eventually(inner) => prefixed(&format!("{letter}F"), inner),
                Formula::Always(inner) => prefixed(&format!("{letter}G"), inner),
                Formula::Release(pair) if is_universal => {
                    formula(&dual(pair).on_some_path().negated(), atom)
                }
                Formula::Release(pair) => formula(&dual(pair).on_all_paths().negated(), atom),
                other => prefixed(&letter.to_string(), other),
            }
        }
        Formula::Accepted(..) => unreachable!("only Promela has claims"),
    }
}
