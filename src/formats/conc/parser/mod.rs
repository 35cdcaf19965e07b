//! Parses `.conc`. After an error it goes on with the next statement or declaration.

pub(super) mod declaration;
pub(super) mod expression;
pub(super) mod statement;

use super::lexer::{Kind, LONGEST_NAME, Lexer, RESERVED, Token};
use super::syntax::{Expression, Name, PropertyKind};
use crate::base::text::quoted;
use crate::base::{SourceId, Span};
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
use crate::formats::pn::our_spelling;
use crate::formats::spelling::Speller;
use crate::formats::{Diagnostic, MAX_NESTING};

pub(super) struct Parser<'a, 'd> {
    lexer: Lexer<'a>,
    /// The next token to be taken, and the one behind it.
    token: Token<'a>,
    second: Token<'a>,
    /// The last token taken, line breaks aside.
    previous: Span,
    previous_line: usize,
    /// Inside parentheses and square brackets a line break is a blank.
    open_brackets: usize,
    nesting: usize,
    /// In `ltl` and `ctl`, where `always (…)` is no call.
    in_formula: bool,
    /// There are enough `}` for all blocks. If not, a declaration ends any that is open.
    is_balanced: bool,
    /// The nesting limit was passed, and the rest of the text was dropped.
    gave_up: bool,
    /// What the text has called since the last procedure began, and whether it has closed a channel.
    callees: Vec<Name<'a>>,
    closes: bool,
    diagnostics: &'d mut Diagnostics,
}

impl<'a, 'd> Parser<'a, 'd> {
    pub(super) fn new(source: SourceId, text: &'a str, diagnostics: &'d mut Diagnostics) -> Self {
        let mut lexer = Lexer::new(source, text);
        let (token, second) = (lexer.next_token(), lexer.next_token());
        Self {
            lexer,
            token,
            second,
            previous: Span::new(source, 0..0),
            previous_line: 0,
            open_brackets: 0,
            nesting: 0,
            in_formula: false,
            is_balanced: is_balanced(Lexer::new(source, text)),
            gave_up: false,
            callees: Vec::new(),
            closes: false,
            diagnostics,
        }
    }

    /// A text that is one expression, in which any line break is a blank.
    pub(super) fn lone_expression(mut self, kind: PropertyKind) -> Parsed<Expression<'a>> {
        self.open_brackets = 1;
        self.continue_line();
        let expression = self.condition(kind)?;
        if self.token.kind != Kind::End {
            return Err(self.expected("an operator or the end of the predicate"));
        }
        Ok(expression)
    }

    fn take(&mut self) -> Token<'a> {
        let taken = self.token;
        self.token = std::mem::replace(&mut self.second, self.lexer.next_token());
        if matches!(taken.kind, Kind::LineBreak | Kind::End) {
            return taken;
        }
        match taken.text {
            "(" | "[" => self.open_brackets += 1,
            ")" | "]" => self.open_brackets = self.open_brackets.saturating_sub(1),
            _ => {}
        }
        (self.previous, self.previous_line) = (taken.span, taken.line);
        if self.open_brackets > 0 {
            self.continue_line();
        }
        taken
    }

    /// The token behind the next one. In brackets it is no line break.
    fn after_next(&self) -> Token<'a> {
        let (mut token, mut lexer) = (self.second, self.lexer.clone());
        while token.kind == Kind::LineBreak && self.open_brackets > 0 {
            token = lexer.next_token();
        }
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.token.text == text;
        if found {
            self.take();
        }
        found
    }

    /// Takes a comma or an operator, after which the text may go on in the next line.
    fn eat_and_continue(&mut self, text: &str) -> bool {
        let found = self.eat(text);
        if found {
            self.continue_line();
        }
        found
    }

    fn continue_line(&mut self) {
        while self.token.kind == Kind::LineBreak && self.second.text != "}" {
            self.take();
        }
    }

    fn skip_line_breaks(&mut self) {
        while self.token.kind == Kind::LineBreak {
            self.take();
        }
    }

    fn skip_separators(&mut self) {
        self.open_brackets = 0;
        while self.token.kind == Kind::LineBreak || self.token.text == ";" {
            self.take();
        }
    }

    fn at_statement_end(&self) -> bool {
        matches!(self.token.kind, Kind::LineBreak | Kind::End)
            || matches!(self.token.text, ";" | "}")
            || self.at_declaration()
    }

    fn expect_statement_end(&mut self) -> Parsed<()> {
        if self.at_statement_end() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&quoted(text))) }
    }

    fn name(&mut self, what: &str) -> Parsed<Name<'a>> {
        if self.token.kind != Kind::Word {
            return Err(self.expected(what));
        }
        if RESERVED.contains(&self.token.text) {
            let message = format!("expected {what}, found the keyword `{}`", self.token.text);
            return Err(self.diagnostics.error(self.token.span, message));
        }
        if self.token.text.chars().count() > LONGEST_NAME {
            let message = format!("this name is too long: the limit is {LONGEST_NAME} characters");
            return Err(self.diagnostics.error(self.token.span, message));
        }
        Ok(self.take())
    }

    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting == MAX_NESTING {
            self.diagnostics.too_deep(self.previous);
            self.gave_up = true;
            while self.take().kind != Kind::End {}
            return Err(Reported);
        }
        self.nesting += 1;
        let inner = rule(self);
        self.nesting -= 1;
        inner
    }

    fn expected(&mut self, what: &str) -> Reported {
        self.expected_among(what, &[])
    }

    /// Reports the next token, and suggests the nearest of the `keywords` for it.
    fn expected_among(&mut self, what: &str, keywords: &[&str]) -> Reported {
        if self.gave_up || self.diagnostics.is_full() {
            return Reported;
        }
        let Token { kind, text, span, .. } = self.token;
        if matches!(kind, Kind::LineBreak | Kind::End) {
            let message = format!("expected {what}, found the end of the line");
            return self.diagnostics.error(self.previous.after(), message);
        }
        let error = Diagnostic::error(span, format!("expected {what}, found {}", quoted(text)));
        let ours = if text == ":=" { Some("=") } else { our_spelling(text) };
        let nearest = || Speller::default().nearest(text, keywords.iter().copied());
        self.diagnostics.push(match ours.filter(|&ours| ours != "->").or_else(nearest) {
            Some(meant) if meant != text => error.suggesting(meant),
            _ => error,
        })
    }
}

fn is_balanced(mut lexer: Lexer) -> bool {
    let tokens = std::iter::repeat_with(|| lexer.next_token()).take_while(|t| t.kind != Kind::End);
    tokens.map(|token| i64::from(token.text == "{") - i64::from(token.text == "}")).sum::<i64>()
        <= 0
}
