//! What an editor needs of `.conc` text alone: its tokens, its keywords and its layout.

use super::lexer::{Kind, Lexer, RESERVED, Token};
use super::parser::{declaration, expression, statement};
use super::translate::BUILT_IN;
use crate::base::{SourceId, Span};
use crate::formats::programs::{Class, Expected};

const INDENT: &str = "  ";

/// Each token with the comment before it, which the lexer drops.
fn with_comments(source: SourceId, text: &str) -> impl Iterator<Item = (Option<Span>, Token<'_>)> {
    let (mut lexer, mut end, mut is_over) = (Lexer::new(source, text), 0, false);
    std::iter::from_fn(move || {
        let token = Some(lexer.next_token()).filter(|_| !is_over)?;
        let (gap, start) =
            (std::mem::replace(&mut end, token.span.range().end), token.span.range().start);
        is_over = token.kind == Kind::End;
        Some((text[gap..start].find('#').map(|at| Span::new(source, gap + at..start)), token))
    })
}

pub(crate) fn tokens(source: SourceId, text: &str) -> impl Iterator<Item = (Span, Class)> {
    with_comments(source, text).flat_map(|(comment, token)| {
        let class = match token.kind {
            Kind::Word => Some(Class::Word),
            Kind::Number => Some(Class::Number),
            Kind::Symbol
                if token.text.starts_with(['+', '-', '*', '/', '%', '=', '<', '>', '!']) =>
            {
                Some(Class::Operator)
            }
            _ => None,
        };
        comment
            .map(|span| (span, Class::Comment))
            .into_iter()
            .chain(class.map(|class| (token.span, class)))
    })
}

pub(crate) fn expected(text: &str, cursor: usize) -> Expected {
    let (mut depth, mut previous, mut typed) = (0_usize, "\n", cursor..cursor);
    for (comment, token) in with_comments(SourceId::from_index(0), text) {
        let range = token.span.range();
        if comment.is_some_and(|comment| comment.range().start < cursor && cursor <= range.start) {
            return Expected { typed, keywords: Vec::new(), names: false, members: false };
        }
        if token.kind == Kind::Word && (range.start..=range.end).contains(&cursor) {
            typed = range;
            break;
        }
        if range.start >= cursor {
            break;
        }
        depth = depth
            .saturating_add_signed(isize::from(token.text == "{") - isize::from(token.text == "}"));
        previous = if token.kind == Kind::LineBreak { "\n" } else { token.text };
    }
    let starts_line = matches!(previous, "\n" | ";" | "{" | "}") || previous == ":" && depth > 0;
    let keywords: Vec<_> = match (starts_line, depth) {
        _ if previous == "." => Vec::new(),
        (true, 0) => declaration::KEYWORDS.into(),
        (true, _) => statement::KEYWORDS
            .into_iter()
            .chain(statement::VERBS.map(|(word, ..)| word))
            .chain(["else", "case", "bool"])
            .collect(),
        (false, _) => {
            let words = RESERVED[..7]
                .iter()
                .copied()
                .chain(["implies", "in"])
                .chain(BUILT_IN.map(|(word, _)| word));
            let temporal =
                ["always", "eventually", "next", "until"].into_iter().filter(|_| depth == 0);
            words.chain(expression::QUANTIFIERS.map(|(word, _)| word)).chain(temporal).collect()
        }
    };
    Expected { typed, keywords, names: !(starts_line && depth == 0), members: previous == "." }
}

/// `text` has no syntax error. Line breaks stay, and so does the gap before a comment, which may
/// line it up with others. Only indentation and the blanks between tokens change.
pub(crate) fn formatted(text: &str) -> String {
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let (mut laid_out, mut breaks, mut end) = (String::with_capacity(text.len()), 0, 0);
    let (mut blocks, mut brackets, mut previous, mut is_sign) =
        (0_usize, 0_usize, None::<Token>, false);
    for (comment, token) in with_comments(SourceId::from_index(0), text) {
        let goes_on =
            brackets > 0 || previous.is_some_and(|previous| continues_line(previous) && !is_sign);
        let mut begin_line = |laid_out: &mut String, levels: usize| {
            let starts_line = breaks > 0 || laid_out.is_empty();
            if starts_line {
                *laid_out += &newline.repeat(if laid_out.is_empty() { 0 } else { breaks.min(2) });
                *laid_out += &INDENT.repeat(levels);
            }
            breaks = 0;
            starts_line
        };
        if let Some(comment) = comment.map(Span::range) {
            if !begin_line(&mut laid_out, blocks) {
                laid_out += if end < comment.start { &text[end..comment.start] } else { " " };
            }
            laid_out += text[comment].trim_end();
        }
        match token.kind {
            Kind::End => return laid_out.clone() + if laid_out.is_empty() { "" } else { newline },
            Kind::LineBreak => breaks += 1,
            _ => {
                blocks -= usize::from(token.text == "}" && blocks > 0);
                let is_closing = matches!(token.text, "}" | ")" | "]");
                let was_apart = end < token.span.range().start;
                if !begin_line(&mut laid_out, blocks + usize::from(goes_on && !is_closing))
                    && previous.is_some_and(|previous| {
                        !(is_sign && previous.text == "-") && are_apart(previous, token, was_apart)
                    })
                {
                    laid_out.push(' ');
                }
                laid_out += token.text;
                blocks += usize::from(token.text == "{");
                brackets = brackets.saturating_add_signed(
                    isize::from(matches!(token.text, "(" | "["))
                        - isize::from(matches!(token.text, ")" | "]")),
                );
                is_sign = matches!(token.text, "-" | "*") && !previous.is_some_and(ends_operand);
                previous = Some(token);
            }
        }
        end = token.span.range().end;
    }
    laid_out
}

fn continues_line(token: Token) -> bool {
    matches!(
        token.text,
        "," | "="
            | "+"
            | "-"
            | "*"
            | "/"
            | "%"
            | "<"
            | "<="
            | ">"
            | ">="
            | "!="
            | "and"
            | "or"
            | "not"
            | "implies"
    )
}

fn ends_operand(token: Token) -> bool {
    let is_keyword =
        RESERVED.contains(&token.text) || matches!(token.text, "return" | "in" | "implies");
    matches!(token.kind, Kind::Word | Kind::Number) && !is_keyword
        || matches!(token.text, ")" | "]")
}

/// Where both forms are usual, as with `N-1` and `N - 1`, the author's stays.
fn are_apart(left: Token, right: Token, was_apart: bool) -> bool {
    match (left.text, right.text) {
        ("(" | "[" | "." | "..", _)
        | (_, ")" | "]" | "," | ";" | ":" | "." | "..")
        | ("{", "}") => false,
        (_, "{" | "}" | "=") | ("," | ";" | ":" | "{" | "=", _) => true,
        ("+" | "-" | "*" | "/" | "%", _) | (_, "+" | "-" | "*" | "/" | "%" | "(" | "[") => {
            was_apart
        }
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blanks_become_regular_and_stay_so() {
        let messy = "\n shared a[ N ]:0 .. N-1=-1   # why \n\n\n\nthread t[*]{\n# note\nif a[0]>=f(1 ,2)and\nb{x=*}\n      else {\nskip\n}}";
        let tidy = "shared a[N]: 0..N-1 = -1   # why\n\nthread t[*] {\n  # note\n  if a[0] >= f(1, 2) and\n    b { x = * }\n  else {\n    skip\n  } }\n";
        assert_eq!(formatted(messy), tidy);
        assert_eq!(formatted(tidy), tidy);
    }

    #[test]
    fn keywords_depend_on_the_position() {
        let offers = |text: &str, word| expected(text, text.len()).keywords.contains(&word);
        assert!(offers("mutex m\nth", "thread") && !offers("mutex m\nth", "lock"));
        assert!(offers("thread t { lo", "lock") && !offers("thread t { x = lo", "lock"));
        assert!(!offers("thread t { # lo", "lock"));
    }
}
