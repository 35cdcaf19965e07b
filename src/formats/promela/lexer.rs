//! Splits a text into the tokens that the preprocessor and the parser share.

use std::sync::Arc;

use crate::base::{SourceId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    /// A digit with the letters and digits behind it.
    Number,
    Character,
    String,
    /// An operator, a bracket, or any other single character.
    Symbol,
    /// A quote with the rest of its line. It is no error in a skipped group.
    OpenQuote,
    OpenComment,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) text: Arc<str>,
    /// What it stands for in its statement: itself, the use of a macro, or an inline's parameter.
    pub(super) span: Span,
    /// Where its characters are.
    pub(super) spelled: Span,
    pub(super) is_from_macro_body: bool,
    pub(super) starts_line: bool,
    pub(super) follows_blank: bool,
}

impl Token {
    pub(super) fn end(span: Span) -> Self {
        Self {
            kind: Kind::End,
            text: Arc::default(),
            span,
            spelled: span,
            is_from_macro_body: false,
            starts_line: true,
            follows_blank: true,
        }
    }

    pub(super) fn is(&self, text: &str) -> bool {
        *self.text == *text
    }

    /// Where an error about it belongs. A macro's body is right in one use and wrong in another.
    pub(super) fn blamed(&self) -> Span {
        if self.is_from_macro_body { self.span } else { self.spelled }
    }
}

const PAIRS: [&[u8; 2]; 16] = [
    b"::", b"->", b"--", b"++", b"<<", b">>", b"<=", b">=", b"==", b"!=", b"!!", b"??", b"&&",
    b"||", b"..", b"##",
];

/// Gives no [`Kind::End`]. A backslash at the end of a line joins it with the next, anywhere.
pub(super) struct Lexer<'a> {
    source: SourceId,
    text: &'a str,
    /// Never at a joining backslash.
    at: usize,
    /// Just behind the last character taken.
    end: usize,
    starts_line: bool,
    /// Those passed since the last call of [`Self::take_comments`].
    comments: Vec<Span>,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(source: SourceId, text: &'a str) -> Self {
        let start = text.len() - text.trim_start_matches('\u{feff}').len();
        let at = past_joins(text, start);
        Self { source, text, at, end: at, starts_line: true, comments: Vec::new() }
    }

    pub(super) fn take_comments(&mut self) -> Vec<Span> {
        std::mem::take(&mut self.comments)
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.at).copied()
    }

    fn is_at(&self, [first, second]: &[u8; 2]) -> bool {
        self.peek() == Some(*first)
            && self.text.as_bytes().get(past_joins(self.text, self.at + 1)) == Some(second)
    }

    fn advance(&mut self) {
        self.end = self.at + self.text[self.at..].chars().next().map_or(0, char::len_utf8);
        self.at = past_joins(self.text, self.end);
    }

    fn advance_while(&mut self, test: impl Fn(u8) -> bool) {
        while self.peek().is_some_and(&test) {
            self.advance();
        }
    }

    /// Gives the start of a comment that has no end.
    fn skip_blanks(&mut self) -> Result<(), usize> {
        while let Some(next) = self.text[self.at..].chars().next() {
            let start = self.at;
            if self.is_at(b"//") {
                self.advance_while(|byte| !is_line_end(byte));
            } else if self.is_at(b"/*") {
                (0..2).for_each(|_| self.advance());
                while !self.is_at(b"*/") {
                    self.peek().ok_or(start)?;
                    self.advance();
                }
                (0..2).for_each(|_| self.advance());
            } else if next.is_whitespace() || matches!(next, '\0' | '\u{1a}') {
                self.starts_line |= matches!(next, '\n' | '\r');
                self.advance();
                continue;
            } else {
                break;
            }
            self.comments.push(Span::new(self.source, start..self.end));
        }
        Ok(())
    }

    fn quotation(&mut self, quote: u8, kind: Kind) -> Kind {
        while let Some(byte) = self.peek().filter(|&byte| !is_line_end(byte)) {
            self.advance();
            if byte == quote {
                return kind;
            } else if byte == b'\\' {
                self.advance();
            }
        }
        Kind::OpenQuote
    }

    fn token(&mut self, kind: Kind, range: std::ops::Range<usize>, follows_blank: bool) -> Token {
        let span = Span::new(self.source, range.clone());
        let text = &self.text[range];
        Token {
            kind,
            text: if text.contains(['\n', '\r']) { joined(text).into() } else { text.into() },
            span,
            spelled: span,
            is_from_macro_body: false,
            starts_line: std::mem::take(&mut self.starts_line),
            follows_blank,
        }
    }
}

impl Iterator for Lexer<'_> {
    type Item = Token;

    fn next(&mut self) -> Option<Token> {
        let before = self.at;
        if let Err(start) = self.skip_blanks() {
            return Some(self.token(Kind::OpenComment, start..start + 1, true));
        }
        let (start, first) = (self.at, self.peek()?);
        let is_pair = first.is_ascii_punctuation() && PAIRS.iter().any(|pair| self.is_at(pair));
        self.advance();
        let kind = match first {
            _ if is_word_byte(first) => {
                self.advance_while(is_word_byte);
                if first.is_ascii_digit() { Kind::Number } else { Kind::Word }
            }
            b'"' => self.quotation(first, Kind::String),
            b'\'' => self.quotation(first, Kind::Character),
            _ => {
                if is_pair {
                    self.advance();
                }
                Kind::Symbol
            }
        };
        Some(self.token(kind, start..self.end, start > before))
    }
}

fn is_line_end(byte: u8) -> bool {
    matches!(byte, b'\n' | b'\r')
}

pub(super) fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Like gcc, this overlooks blanks between the backslash and the end of its line.
fn past_joins(text: &str, mut at: usize) -> usize {
    while text.as_bytes().get(at) == Some(&b'\\') {
        let rest = text[at + 1..].trim_start_matches([' ', '\t']);
        let Some(rest) = rest.strip_prefix("\r\n").or_else(|| rest.strip_prefix(['\n', '\r']))
        else {
            break;
        };
        at = text.len() - rest.len();
    }
    at
}

fn joined(text: &str) -> String {
    let (mut whole, mut at) = (String::new(), 0);
    while let Some(character) = text[at..].chars().next() {
        whole.push(character);
        at = past_joins(text, at + character.len_utf8());
    }
    whole
}

/// The text between the quotes of a string or a character, with its escapes resolved.
pub(super) fn unquoted(literal: &str) -> String {
    let mut characters = literal[1..literal.len() - 1].chars();
    let resolved = std::iter::from_fn(|| match characters.next()? {
        '\\' => characters.next().map(|escaped| match escaped {
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'f' => '\u{c}',
            other => other,
        }),
        plain => Some(plain),
    });
    resolved.collect()
}

/// The code of a character literal that holds one ASCII character.
pub(super) fn character_code(literal: &str) -> Option<u8> {
    match unquoted(literal).as_bytes() {
        &[code] => Some(code),
        _ => None,
    }
}

/// The tokens on one line, with a blank where the text has any.
pub(super) fn written(tokens: &[Token]) -> String {
    let mut text = String::new();
    for token in tokens {
        if token.follows_blank && !text.is_empty() {
            text.push(' ');
        }
        text += &token.text;
    }
    text
}
