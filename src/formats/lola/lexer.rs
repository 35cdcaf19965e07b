//! LoLA's tokens. All but `, ; : ( )` and comments is a word: names, numbers and operators alike.

use crate::base::text::quoted;
use crate::base::{SourceId, Span, checkpoint};
use crate::formats::builder::{Builder, Name};
use crate::formats::diagnostics::{Parsed, Reported};

#[derive(Clone, Copy)]
pub(super) struct Token<'t> {
    /// Empty at the end of the text.
    pub(super) text: &'t str,
    pub(super) span: Span,
}

impl<'t> Token<'t> {
    pub(super) fn is_word(self) -> bool {
        self.text.bytes().next().is_some_and(|byte| IN_WORD[usize::from(byte)])
    }

    pub(super) fn name(self) -> Name<'t> {
        Name { text: self.text.into(), span: self.span }
    }
}

/// A position in a text that lives for `'t`, with the builder that the reader fills.
pub(super) struct Cursor<'t, 'b, 'a> {
    text: &'t str,
    /// The next token to be taken.
    pub(super) token: Token<'t>,
    pub(super) previous: Span,
    pub(super) builder: &'b mut Builder<'a>,
}

const IN_WORD: [bool; 256] = {
    let (mut table, separators) = ([true; 256], b" \t\r\n\x1a,;:(){}");
    let mut index = 0;
    while index < separators.len() {
        table[separators[index] as usize] = false;
        index += 1;
    }
    table
};

fn first_word(bytes: &[u8]) -> &[u8] {
    let ends_word = |&byte: &u8| !IN_WORD[usize::from(byte)];
    &bytes[..bytes.iter().position(ends_word).unwrap_or(bytes.len())]
}

impl<'t, 'b, 'a> Cursor<'t, 'b, 'a> {
    pub(super) fn new(source: SourceId, text: &'t str, builder: &'b mut Builder<'a>) -> Self {
        let start = text.len() - text.trim_start_matches('\u{feff}').len();
        let span = Span::new(source, start..start);
        let mut cursor = Self { text, token: Token { text: "", span }, previous: span, builder };
        cursor.take();
        cursor
    }

    #[inline]
    pub(super) fn take(&mut self) -> Token<'t> {
        checkpoint(crate::formats::limits::WORK_OF_TOKEN);
        let taken = self.token;
        self.previous = taken.span;
        let has_given_up = self.builder.diagnostics.has_given_up();
        self.scan(if has_given_up { self.text.len() } else { taken.span.end as usize });
        taken
    }

    fn scan(&mut self, mut start: usize) {
        let bytes = self.text.as_bytes();
        let end = loop {
            match bytes.get(start) {
                None => break start,
                // DOS tools end a file with Ctrl-Z.
                Some(b' ' | b'\t' | b'\r' | b'\n' | 0x1a) => start += 1,
                Some(b',' | b';' | b':' | b'(' | b')' | b'}') => break start + 1,
                Some(b'{') => start = self.skip_brace_comment(start),
                Some(_) => match first_word(&bytes[start..]) {
                    b"/*" => start = self.skip_block_comment(start),
                    word => break start + word.len(),
                },
            }
        };
        self.token = Token { text: &self.text[start..end], span: self.span(start, end) };
    }

    /// Takes `: 1` or another single digit that ends its entry. Generated nets are mostly these,
    /// and one look at the bytes is much cheaper than three tokens.
    #[inline]
    pub(super) fn eat_small_weight(&mut self) -> Option<u8> {
        let start = self.token.span.start as usize;
        let &[b':', b' ', digit @ b'0'..=b'9', b',' | b';', ..] = &self.text.as_bytes()[start..]
        else {
            return None;
        };
        self.previous = self.span(start + 2, start + 3);
        let span = self.span(start + 3, start + 4);
        self.token = Token { text: &self.text[span.range()], span };
        Some(digit - b'0')
    }

    pub(super) fn at(&self, text: &str) -> bool {
        self.token.text == text
    }

    pub(super) fn at_end(&self) -> bool {
        self.token.text.is_empty()
    }

    #[inline]
    pub(super) fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.take();
        }
        found
    }

    #[inline]
    pub(super) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub(super) fn name(&mut self, what: &str) -> Parsed<Name<'t>> {
        if self.token.is_word() { Ok(self.take().name()) } else { Err(self.expected(what)) }
    }

    #[cold]
    pub(super) fn expected(&mut self, what: &str) -> Reported {
        let Token { text, span } = self.token;
        if self.at_end() {
            let message = format!("expected {what}, found the end of the text");
            return self.error(self.previous.after(), message);
        }
        let hint = if text.starts_with("/*") {
            ": a comment needs a blank after `/*`"
        } else if text.starts_with('#') || text.starts_with("//") {
            ": comments are written `/* … */` or `{ … }`"
        } else if text.len() > 1 && text.starts_with(['<', '>', '=', '!', '+', '-', '*']) {
            ": operators need blanks around them"
        } else {
            ""
        };
        self.error(span, format!("expected {what}, found {}{hint}", quoted(text)))
    }

    pub(super) fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.builder.diagnostics.error(span, message)
    }

    fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.token.span.source, start..end)
    }

    #[cold]
    fn skip_block_comment(&mut self, start: usize) -> usize {
        let body = start + "/*".len();
        let end = self.text[body..].find("*/").map(|length| body + length + "*/".len());
        end.unwrap_or_else(|| {
            self.error(self.span(start, body), "this comment lacks its closing `*/`");
            self.text.len()
        })
    }

    /// As in LoLA, the comment reaches the last `}` of its line.
    #[cold]
    fn skip_brace_comment(&mut self, start: usize) -> usize {
        let rest = &self.text[start..];
        let line = &rest[..rest.find(['\r', '\n']).unwrap_or(rest.len())];
        let Some(last) = line.rfind('}') else {
            self.error(self.span(start, start + 1), "this comment lacks a closing `}` on its line");
            return start + line.len();
        };
        let is_hidden =
            |after: &str| after.split_once('{').is_some_and(|(gap, _)| !gap.trim().is_empty());
        if line[..last].split('}').skip(1).any(is_hidden) {
            let message = "a comment reaches the last `}` of its line, so the text between these \
                           comments is not read";
            self.builder.diagnostics.warn(self.span(start, start + last + 1), message);
        }
        start + last + 1
    }
}
