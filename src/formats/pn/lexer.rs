//! Splits `.pn` text into tokens. It never fails, and all but blanks is in some token.

use std::borrow::Cow;

use crate::base::text::escaped_json;
use crate::base::{SourceId, Span, checkpoint};
use crate::formats::limits::WORK_OF_TOKEN;
use crate::net::Relation;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Word,
    Keyword(Keyword),
    /// A name in double quotes. It may lack its closing quote.
    Quoted,
    /// A digit, with any letters and digits that follow it, and at most one point among them.
    Number,
    Relation(Relation),
    Arrow,
    Plus,
    Minus,
    Star,
    Slash,
    Percent,
    Range,
    Comma,
    Colon,
    Semicolon,
    Open,
    Close,
    OpenBracket,
    CloseBracket,
    Comment,
    LineBreak,
    Unknown,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    Place,
    Transition,
    Never,
    Always,
    Reach,
    And,
    Or,
    Not,
    True,
    False,
    Deadlock,
    Enabled,
    Exactly,
}

impl Keyword {
    fn of(word: &str) -> Option<Self> {
        Some(match word {
            "place" => Self::Place,
            "transition" => Self::Transition,
            "never" => Self::Never,
            "always" => Self::Always,
            "reach" => Self::Reach,
            "and" => Self::And,
            "or" => Self::Or,
            "not" => Self::Not,
            "true" => Self::True,
            "false" => Self::False,
            "deadlock" => Self::Deadlock,
            "enabled" => Self::Enabled,
            "exactly" => Self::Exactly,
            _ => return None,
        })
    }

    pub(crate) fn starts_declaration(self) -> bool {
        matches!(self, Self::Place | Self::Transition | Self::Never | Self::Always | Self::Reach)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Token<'a> {
    pub(crate) kind: Kind,
    pub(crate) text: &'a str,
    pub(crate) span: Span,
}

#[derive(Clone)]
pub(crate) struct Lexer<'a> {
    source: SourceId,
    text: &'a str,
    offset: usize,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(source: SourceId, text: &'a str) -> Self {
        Self { source, text, offset: 0 }
    }

    /// The next token, and [`Kind::End`] for ever after the last.
    pub(crate) fn next_token(&mut self) -> Token<'a> {
        checkpoint(WORK_OF_TOKEN);
        let rest = &self.text[self.offset..];
        let rest = &rest[length_while(rest, is_blank)..];
        let start = self.text.len() - rest.len();
        let (kind, length) = first_token(rest);
        self.offset = start + length;
        Token { kind, text: &rest[..length], span: Span::new(self.source, start..self.offset) }
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    pub(crate) fn next_code_token(&mut self) -> Token<'a> {
        let token = self.next_token();
        // A comment runs to the end of its line, so no second one follows it.
        if token.kind == Kind::Comment { self.next_token() } else { token }
    }
}

/// The offset of the last `word` that has only blanks in front of it on its line.
pub(super) fn last_line_starting(word: &str, text: &str) -> Option<usize> {
    let starts_line = |&offset: &usize| {
        matches!(text[..offset].chars().rfind(|&c| !is_blank(c)), None | Some('\r' | '\n'))
    };
    text.rmatch_indices(word).map(|found| found.0).find(starts_line)
}

/// Writes a name so that it reads back as itself: bare if it can be, and else in quotes.
pub(crate) fn spell(name: &str) -> Cow<'_, str> {
    if first_token(name) == (Kind::Word, name.len()) { name.into() } else { in_quotes(name).into() }
}

fn in_quotes(name: &str) -> String {
    escaped_json(&serde_json::Value::from(name).to_string()).into_owned()
}

fn first_token(text: &str) -> (Kind, usize) {
    let Some(first) = text.chars().next() else { return (Kind::End, 0) };
    match text.as_bytes() {
        _ if first.is_alphabetic() || first == '_' => {
            let length = length_while(text, continues_word);
            (Keyword::of(&text[..length]).map_or(Kind::Word, Kind::Keyword), length)
        }
        [b'0'..=b'9', ..] => {
            let length = length_while(text, continues_word);
            let has_fraction = text[length..].starts_with('.') && !text[length..].starts_with("..");
            let fraction = || 1 + length_while(&text[length + 1..], continues_word);
            (Kind::Number, length + if has_fraction { fraction() } else { 0 })
        }
        [b'.', b'.', ..] => (Kind::Range, 2),
        [b'"', ..] => (Kind::Quoted, quoted_length(text.as_bytes())),
        [b'#', ..] => (Kind::Comment, length_while(text, |c| c != '\r' && c != '\n')),
        [b'\r', b'\n', ..] => (Kind::LineBreak, 2),
        [b'\r' | b'\n', ..] => (Kind::LineBreak, 1),
        // Other languages' operators stay whole, so that an error can name ours.
        [b'=', b'=' | b'>' | b'<', ..] | [b'<', b'>', ..] => (Kind::Unknown, 2),
        [b'&', b'&', ..] | [b'|', b'|', ..] | [b'/', b'/', ..] => (Kind::Unknown, 2),
        [b'-', b'>', ..] => (Kind::Arrow, 2),
        [b'!', b'=', ..] => (Kind::Relation(Relation::NotEqual), 2),
        [b'<', b'=', ..] => (Kind::Relation(Relation::AtMost), 2),
        [b'>', b'=', ..] => (Kind::Relation(Relation::AtLeast), 2),
        [b'=', ..] => (Kind::Relation(Relation::Equal), 1),
        [b'<', ..] => (Kind::Relation(Relation::Less), 1),
        [b'>', ..] => (Kind::Relation(Relation::Greater), 1),
        [b'+', ..] => (Kind::Plus, 1),
        [b'-', ..] => (Kind::Minus, 1),
        [b'*', ..] => (Kind::Star, 1),
        [b'/', ..] => (Kind::Slash, 1),
        [b'%', ..] => (Kind::Percent, 1),
        [b'[', ..] => (Kind::OpenBracket, 1),
        [b']', ..] => (Kind::CloseBracket, 1),
        [b',', ..] => (Kind::Comma, 1),
        [b':', ..] => (Kind::Colon, 1),
        [b';', ..] => (Kind::Semicolon, 1),
        [b'(', ..] => (Kind::Open, 1),
        [b')', ..] => (Kind::Close, 1),
        _ => (Kind::Unknown, first.len_utf8()),
    }
}

fn quoted_length(bytes: &[u8]) -> usize {
    let mut escaped = false;
    for (offset, &byte) in bytes.iter().enumerate().skip(1) {
        match byte {
            b'\r' | b'\n' => return offset,
            b'"' if !escaped => return offset + 1,
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    bytes.len()
}

#[inline]
pub(crate) fn length_while(text: &str, accept: impl Fn(char) -> bool) -> usize {
    // Nearly all text is ASCII, which needs no decoding.
    let ascii = text.bytes().take_while(|&byte| byte.is_ascii() && accept(byte.into())).count();
    if text.as_bytes().get(ascii).is_none_or(u8::is_ascii) {
        return ascii;
    }
    text.find(|c| !accept(c)).unwrap_or(text.len())
}

#[inline]
pub(crate) fn continues_word(c: char) -> bool {
    let combining_accents = '\u{300}'..='\u{36f}';
    c.is_ascii_alphanumeric()
        || c == '_'
        || (!c.is_ascii() && (c.is_alphanumeric() || combining_accents.contains(&c)))
}

/// An editor may hand over a byte-order mark, and DOS tools end a file with Ctrl-Z.
pub(crate) fn is_blank(c: char) -> bool {
    (c.is_whitespace() && c != '\r' && c != '\n') || c == '\u{feff}' || c == '\u{1a}'
}
