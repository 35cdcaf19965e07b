//! A position in a text of words, signs and `#` comments, as MIST, Bfc and Tina write them.

use super::builder::{Builder, Name};
use super::diagnostics::{Parsed, Reported};
use super::limits::WORK_OF_TOKEN;
use crate::base::text::quoted;
use crate::base::{SourceId, Span, checkpoint};
use crate::net::{MAX_TOKENS, Tokens};

/// It rests on the next thing to be taken, or at the end of the text.
pub(super) struct Scanner<'t, 'b, 'a> {
    source: SourceId,
    text: &'t str,
    offset: usize,
    /// The end of what was taken last.
    end: usize,
    /// If so, it also rests on line breaks.
    by_lines: bool,
    pub(super) builder: &'b mut Builder<'a>,
}

impl<'t, 'b, 'a> Scanner<'t, 'b, 'a> {
    pub(super) fn new(
        source: SourceId,
        text: &'t str,
        by_lines: bool,
        builder: &'b mut Builder<'a>,
    ) -> Self {
        let offset = text.len() - text.trim_start_matches('\u{feff}').len();
        let mut scanner = Self { source, text, offset, end: offset, by_lines, builder };
        scanner.take(0);
        scanner
    }

    #[inline]
    pub(super) fn rest(&self) -> &'t str {
        &self.text[self.offset..]
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.offset).copied()
    }

    /// The empty span in front of the next thing.
    pub(super) fn here(&self) -> Span {
        Span::new(self.source, self.offset..self.offset)
    }

    /// From `start` to the end of what was taken last.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(Span::new(self.source, self.end..self.end))
    }

    /// Takes `length` bytes, and the blanks and comments behind them.
    #[inline]
    pub(super) fn take(&mut self, length: usize) -> Span {
        checkpoint(WORK_OF_TOKEN);
        let (bytes, start) = (self.text.as_bytes(), self.offset);
        self.end = start + length;
        let mut offset =
            if self.builder.diagnostics.has_given_up() { bytes.len() } else { self.end };
        loop {
            offset += match bytes.get(offset) {
                // DOS tools end a file with Ctrl-Z.
                Some(b' ' | b'\t' | 0x0c | 0x1a) => 1,
                Some(b'\r' | b'\n') if !self.by_lines => 1,
                Some(b'#') => bytes[offset..].iter().take_while(|b| !b"\r\n".contains(b)).count(),
                Some(0xc2) if bytes[offset..].starts_with("\u{a0}".as_bytes()) => 2,
                _ => break,
            };
        }
        self.offset = offset;
        Span::new(self.source, start..self.end)
    }

    /// Takes a word, or else one character.
    pub(super) fn skip(&mut self) {
        self.take(self.next_thing().len());
    }

    /// The letters, digits and `_` that come next.
    #[inline]
    pub(super) fn word(&self) -> &'t str {
        let rest = self.rest();
        let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
        let ascii = rest.bytes().take_while(in_word).count();
        if rest.as_bytes().get(ascii).is_none_or(u8::is_ascii) {
            return &rest[..ascii];
        }
        &rest[..rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len())]
    }

    #[inline]
    pub(super) fn take_name(&mut self, word: &'t str) -> Name<'t> {
        Name { text: word.into(), span: self.take(word.len()) }
    }

    #[inline]
    pub(super) fn eat(&mut self, sign: &str) -> bool {
        let found = self.text.as_bytes()[self.offset..].starts_with(sign.as_bytes());
        if found {
            self.take(sign.len());
        }
        found
    }

    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        self.word() == word && self.eat(word)
    }

    #[inline]
    pub(super) fn expect(&mut self, sign: &str) -> Parsed<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"))) }
    }

    /// Takes decimal digits, whatever follows them.
    #[inline]
    pub(super) fn number(&mut self) -> Parsed<(Tokens, Span)> {
        let (mut value, mut length) = (0, 0);
        while let Some(digit @ b'0'..=b'9') = self.text.as_bytes().get(self.offset + length) {
            value = (value * 10 + Tokens::from(digit - b'0')).min(MAX_TOKENS + 1);
            length += 1;
        }
        if length == 0 {
            return Err(self.expected("a whole number from 0 up"));
        }
        let span = self.take(length);
        Ok((self.builder.diagnostics.within_limit(value, span)?, span))
    }

    pub(super) fn at_line_end(&self) -> bool {
        matches!(self.peek(), None | Some(b'\r' | b'\n'))
    }

    #[cold]
    pub(super) fn expected(&mut self, what: &str) -> Reported {
        if self.at_line_end() {
            let whole = if self.peek().is_some() { "line" } else { "text" };
            let span = Span::new(self.source, self.end..self.end);
            return self.error(span, format!("expected {what}, found the end of the {whole}"));
        }
        let found = self.next_thing();
        let span = Span::new(self.source, self.offset..self.offset + found.len());
        self.error(span, format!("expected {what}, found {}", quoted(found)))
    }

    pub(super) fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.builder.diagnostics.error(span, message)
    }

    pub(super) fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.builder.diagnostics.warn(span, message);
    }

    fn next_thing(&self) -> &'t str {
        let (rest, word) = (self.rest(), self.word());
        &rest[..word.len().max(rest.chars().next().map_or(0, char::len_utf8))]
    }
}
