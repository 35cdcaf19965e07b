//! Splits `.conc` text into tokens. It never fails, and it drops comments.

use crate::base::{SourceId, Span, checkpoint};
use crate::formats::limits::WORK_OF_TOKEN;
use crate::formats::pn::lexer::{continues_word, is_blank, length_while};

/// The words that can name nothing. All other keywords are known by their position.
pub(super) const RESERVED: [&str; 16] = [
    "and", "or", "not", "true", "false", "deadlock", "bool", "if", "else", "while", "loop",
    "break", "skip", "atomic", "await", "assert",
];

/// In characters. The net repeats each name many times.
pub(super) const LONGEST_NAME: usize = 100;

/// Other languages' operators are among them, so that an error can name ours.
const PAIRS: [&str; 15] =
    ["!=", "<=", ">=", "..", "==", "<>", "=<", "&&", "||", "//", ":=", "+=", "-=", "++", "->"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    /// A digit, with any letters and digits that follow it.
    Number,
    Symbol,
    LineBreak,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) text: &'a str,
    pub(super) span: Span,
    /// From 1.
    pub(super) line: usize,
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    source: SourceId,
    text: &'a str,
    offset: usize,
    line: usize,
}

impl<'a> Lexer<'a> {
    pub(super) fn new(source: SourceId, text: &'a str) -> Self {
        Self { source, text, offset: 0, line: 1 }
    }

    pub(super) fn text(&self, span: Span) -> &'a str {
        &self.text[span.range()]
    }

    /// The next token, and [`Kind::End`] for ever after the last.
    pub(super) fn next_token(&mut self) -> Token<'a> {
        checkpoint(WORK_OF_TOKEN);
        let mut rest = self.text[self.offset..].trim_start_matches(is_blank);
        if rest.starts_with('#') {
            rest = rest.trim_start_matches(|c| c != '\r' && c != '\n');
        }
        let start = self.text.len() - rest.len();
        let (kind, length) = first_token(rest);
        let line = self.line;
        self.offset = start + length;
        self.line += usize::from(kind == Kind::LineBreak);
        let span = Span::new(self.source, start..self.offset);
        Token { kind, text: &rest[..length], span, line }
    }
}

/// Whether a declaration could introduce this name.
pub(crate) fn is_name(text: &str) -> bool {
    first_token(text) == (Kind::Word, text.len())
        && !RESERVED.contains(&text)
        && text.chars().count() <= LONGEST_NAME
}

/// The start of the code at `span` on one line, with no comments and no runs of blanks.
pub(super) fn on_one_line(text: &str, span: Span) -> String {
    const MOST_CHARS: usize = 160;
    let mut lexer = Lexer::new(span.source, &text[span.range()]);
    let (mut shown, mut end, mut after_break) = (String::new(), 0, false);
    loop {
        let token = lexer.next_token();
        match token.kind {
            Kind::End => return shown,
            Kind::LineBreak => after_break = true,
            _ => {
                let ends_statement = shown.ends_with(|c| continues_word(c) || c == ')' || c == '}')
                    && !shown.ends_with(" and")
                    && !shown.ends_with(" or");
                if std::mem::take(&mut after_break) && ends_statement && token.text != "}" {
                    shown.push(';');
                }
                if token.span.start > end {
                    shown.push(' ');
                }
                shown.push_str(token.text);
                end = token.span.end;
                if let Some((cut, _)) = shown.char_indices().nth(MOST_CHARS) {
                    shown.truncate(cut);
                    return shown + "…";
                }
            }
        }
    }
}

fn first_token(text: &str) -> (Kind, usize) {
    match text.chars().next() {
        None => (Kind::End, 0),
        Some('\r' | '\n') => (Kind::LineBreak, if text.starts_with("\r\n") { 2 } else { 1 }),
        Some('0'..='9') => (Kind::Number, length_while(text, continues_word)),
        Some(c) if c.is_alphabetic() || c == '_' => {
            (Kind::Word, length_while(text, continues_word))
        }
        Some(_) if PAIRS.iter().any(|pair| text.starts_with(pair)) => (Kind::Symbol, 2),
        Some(c) => (Kind::Symbol, c.len_utf8()),
    }
}
