//! What an editor needs of Promela text alone: its words, and what may be typed.

use super::lexer::{Kind, Lexer, is_word_byte};
use super::parser::{KEYWORDS, TYPES};
use crate::base::{SourceId, Span};
use crate::formats::programs::{Class, Expected};

const PREDEFINED: [&str; 8] =
    ["_pid", "_nr_pr", "_priority", "in", "always", "eventually", "until", "implies"];

/// A comment comes in one part for each of its lines.
pub(crate) fn tokens(source: SourceId, text: &str) -> impl Iterator<Item = (Span, Class)> {
    let mut lexer = Lexer::new(source, text);
    let whole = lexer.by_ref().filter(|token| token.text.len() == token.span.range().len());
    let classified = whole.filter_map(|token| match token.kind {
        Kind::Word if is_keyword(&token.text) => Some((token.span, Class::Keyword)),
        Kind::Word => Some((token.span, Class::Name)),
        Kind::Number => Some((token.span, Class::Number)),
        _ => None,
    });
    let mut all: Vec<_> = classified.collect();
    for comment in lexer.take_comments().into_iter().map(Span::range) {
        let mut start = comment.start;
        for line in text[comment].split(['\r', '\n']) {
            all.extend(
                (!line.is_empty())
                    .then(|| (Span::new(source, start..start + line.len()), Class::Comment)),
            );
            start += line.len() + 1;
        }
    }
    all.sort_by_key(|(span, _)| span.start);
    all.into_iter()
}

pub(crate) fn is_name(text: &str) -> bool {
    text.bytes().all(is_word_byte)
        && text.starts_with(|first: char| !first.is_ascii_digit())
        && !is_keyword(text)
}

fn is_keyword(word: &str) -> bool {
    KEYWORDS.contains(&word) || TYPES.contains(&word) || PREDEFINED[..3].contains(&word)
}

pub(crate) fn expected(text: &str, cursor: usize) -> Expected {
    let (mut lexer, mut typed, mut members) =
        (Lexer::new(SourceId::from_index(0), text), cursor..cursor, false);
    let mut is_in_text = false;
    for token in lexer.by_ref() {
        let range = token.span.range();
        if token.kind == Kind::Word && (range.start..=range.end).contains(&cursor) {
            typed = range;
            break;
        }
        if range.start >= cursor {
            break;
        }
        is_in_text =
            token.kind == Kind::String && cursor < range.end || token.kind == Kind::OpenComment;
        members = token.is(".") || token.is("@");
    }
    let is_around = |comment: &Span| {
        comment.range().start < cursor
            && cursor < comment.range().end + usize::from(text[comment.range()].starts_with("//"))
    };
    let names = !is_in_text && !lexer.take_comments().iter().any(is_around);
    let keywords = [&KEYWORDS[..], &TYPES, &PREDEFINED].concat();
    Expected {
        typed,
        keywords: if names && !members { keywords } else { Vec::new() },
        names,
        members: members && names,
    }
}
