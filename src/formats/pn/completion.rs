//! Tells what may be written at a position of `.pn` text, which is usually half typed.

use std::ops::Range;

use super::lexer::{Keyword, Kind, Lexer};
use crate::base::SourceId;

pub(super) const DECLARATIONS: &[&str] = &[
    "place",
    "transition",
    "never",
    "always",
    "reach",
    "ltl",
    "ctl",
    "bound",
    "expect",
    "fair",
    "const",
];
const IN_CTL: &[&str] = &[
    "not", "true", "false", "deadlock", "enabled", "AG", "AF", "AX", "EG", "EF", "EX", "A", "E",
    "forall", "exists", "sum",
];
const IN_FORMULA: &[&str] = &[
    "not",
    "true",
    "false",
    "deadlock",
    "enabled",
    "always",
    "eventually",
    "next",
    "forall",
    "exists",
    "sum",
];
const OPERANDS: &[&str] =
    &["not", "true", "false", "deadlock", "enabled", "exactly", "forall", "exists", "sum"];

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Expected {
    /// The word that is being typed, up to the position.
    pub(crate) typed: Range<usize>,
    pub(crate) keywords: &'static [&'static str],
    /// Constants and indices. They fit wherever places do, too.
    pub(crate) numbers: bool,
    pub(crate) places: bool,
    pub(crate) transitions: bool,
}

pub(crate) fn expected(text: &str, offset: usize) -> Expected {
    let mut lexer = Lexer::new(SourceId::from_index(0), &text[..offset]);
    let mut expected = Expected { typed: offset..offset, ..Expected::default() };
    // The tokens of the declaration so far.
    let (mut before, mut depth) = (Vec::new(), 0_usize);
    let mut first_word = "";
    loop {
        let token = lexer.next_token();
        let is_last = token.span.range().end == offset;
        match token.kind {
            Kind::End => break,
            Kind::Comment | Kind::Number if is_last => return expected,
            Kind::Word | Kind::Keyword(_) | Kind::Quoted if is_last => {
                expected.typed = token.span.range();
            }
            Kind::LineBreak if depth == 0 && !before.last().copied().is_some_and(continues) => {
                before.clear();
            }
            Kind::Comment | Kind::LineBreak => {}
            Kind::Keyword(keyword)
                if keyword.starts_declaration()
                    && (!is_temporal(first_word) || before.is_empty()) =>
            {
                first_word = token.text;
                (before, depth) = (vec![token.kind], 0);
            }
            kind => {
                depth = (depth + usize::from(kind == Kind::Open))
                    .saturating_sub(usize::from(kind == Kind::Close));
                first_word = if before.is_empty() { token.text } else { first_word };
                let is_prefix =
                    crate::formats::modalities::MODALITIES.iter().any(|own| own.0 == token.text);
                let is_operator = (is_prefix || matches!(token.text, "implies" | "until"))
                    && is_temporal(first_word);
                let is_operator = is_operator
                    || matches!(token.text, "in" | "if")
                        && before
                            .last()
                            .is_some_and(|last| matches!(last, Kind::Word | Kind::Number));
                before.push(if is_operator { Kind::Keyword(Keyword::And) } else { kind });
            }
        }
    }
    let after_operand = matches!(
        before.last(),
        Some(Kind::Word | Kind::Quoted | Kind::Number | Kind::Close | Kind::CloseBracket)
            | Some(Kind::Keyword(Keyword::True | Keyword::False | Keyword::Deadlock))
    );
    let bracket =
        before.iter().rfind(|kind| matches!(kind, Kind::OpenBracket | Kind::CloseBracket));
    match before[..] {
        [] => expected.keywords = DECLARATIONS,
        _ if bracket == Some(&Kind::OpenBracket) && after_operand => {
            expected.keywords = &["in", "if"]
        }
        _ if bracket == Some(&Kind::OpenBracket) || first_word == "const" => {
            expected.numbers = true
        }
        [.., Kind::Range] | [Kind::Keyword(Keyword::Place), .., Kind::Relation(_)] => {
            expected.numbers = true
        }
        [_] if first_word == "fair" => expected.keywords = &["weak", "strong"],
        _ if first_word == "fair" => expected.transitions = true,
        [_] if first_word == "expect" => expected.keywords = &crate::formats::expectations::WORDS,
        _ if first_word == "expect" => {}
        _ if first_word == "bound" => expected.places = before.len() == 1 || !after_operand,
        [Kind::Keyword(Keyword::Place), ..] if after_operand => expected.keywords = &["capacity"],
        [Kind::Keyword(Keyword::Place), ..] => {}
        [Kind::Keyword(Keyword::Transition), _] => expected.keywords = &["cost"],
        [Kind::Keyword(Keyword::Transition), ..] => expected.places = before.contains(&Kind::Colon),
        [.., Kind::Keyword(Keyword::Enabled), Kind::Open] => expected.transitions = true,
        [_, _, ..] if after_operand && is_temporal(first_word) => {
            expected.keywords = &["and", "or", "implies", "until"]
        }
        _ if first_word == "ltl" => (expected.keywords, expected.places) = (IN_FORMULA, true),
        _ if first_word == "ctl" => (expected.keywords, expected.places) = (IN_CTL, true),
        _ if after_operand => expected.keywords = &["and", "or", "implies"],
        _ => (expected.keywords, expected.places) = (OPERANDS, true),
    }
    expected
}

fn is_temporal(first_word: &str) -> bool {
    matches!(first_word, "ltl" | "ctl")
}

/// Whether a declaration goes on in the next line after this token.
fn continues(kind: Kind) -> bool {
    use Kind::{Comma, Minus, Plus, Relation, Semicolon, Star};
    matches!(kind, Comma | Semicolon | Plus | Minus | Star | Relation(_))
        || matches!(kind, Kind::Keyword(Keyword::And | Keyword::Or | Keyword::Not))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_position_tells_what_fits() {
        let cases = [
            ("place a\ntra", "tra", "place", false, false),
            ("place a", "a", "", false, false),
            ("transition t: a,\n  b", "b", "", true, false),
            ("transition t: a -> ", "", "", true, false),
            ("never n: a = 1 and # why\n", "", "not", true, false),
            ("never n: a = 1 a", "a", "and", false, false),
            ("never n: enabled(\"t", "\"t", "", false, true),
            ("never n: # a", "", "", false, false),
        ];
        for (text, typed, keyword, places, transitions) in cases {
            let found = expected(text, text.len());
            let first = found.keywords.first().copied().unwrap_or_default();
            let found = (&text[found.typed], first, found.places, found.transitions);
            assert_eq!(found, (typed, keyword, places, transitions), "{text}");
        }
    }
}
