//! Parses blocks and statements.

use super::{Parser, declaration};
use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::Diagnostic;
use crate::formats::conc::lexer::Kind;
use crate::formats::conc::syntax::{Action, Block, Name, Statement, Verb};
use crate::formats::diagnostics::{Parsed, Reported};

const VERBS: [(&str, Verb, &str); 7] = [
    ("lock", Verb::Lock, "a mutex"),
    ("unlock", Verb::Unlock, "a mutex"),
    ("acquire", Verb::Acquire, "a semaphore"),
    ("release", Verb::Release, "a semaphore"),
    ("notify", Verb::Notify, "a condition variable"),
    ("notify_all", Verb::NotifyAll, "a condition variable"),
    ("spawn", Verb::Spawn, "a kind of thread"),
];

const OTHER_KEYWORDS: [&str; 9] =
    ["if", "while", "loop", "atomic", "await", "assert", "break", "skip", "wait"];

impl<'a> Parser<'a, '_> {
    pub(super) fn open_block(&mut self) -> Parsed<Span> {
        if self.token.kind == Kind::LineBreak && self.second.text == "{" {
            self.take();
        }
        self.expect("{").map(|()| self.previous)
    }

    /// The statements behind the brace at `open`, and the brace that closes them.
    pub(super) fn rest_of_block(&mut self, open: Span) -> Block<'a> {
        let mut block = Block::default();
        loop {
            self.skip_separators();
            if self.eat("}") {
                return block;
            }
            if self.token.kind == Kind::End || (self.at_declaration() && !self.is_balanced) {
                if !self.gave_up {
                    self.diagnostics.push(Diagnostic::error(open, "this `{` is never closed"));
                }
                return block;
            }
            if self.at_declaration() {
                let keyword = self.take();
                let message = format!("`{}` belongs outside all threads", keyword.text);
                self.diagnostics.error(keyword.span, message);
                self.skip_statement();
            } else if self.token.kind == Kind::Word && self.second.text == ":" {
                block.last_labels.extend(self.name("a label").inspect_err(|_| _ = self.take()));
                self.take();
            } else {
                let labels = std::mem::take(&mut block.last_labels);
                block.statements.push(self.statement(labels));
            }
        }
    }

    /// Moves to the end of a faulty statement. The names in its blocks still count.
    pub(super) fn skip_statement(&mut self) -> Vec<Block<'a>> {
        let mut blocks = Vec::new();
        while !self.at_statement_end() {
            self.open_parentheses = 0;
            if self.token.text == "{" {
                blocks.extend(self.block());
            } else {
                self.take();
            }
        }
        blocks
    }

    /// Whether a line that can only be a declaration starts here.
    pub(super) fn at_declaration(&self) -> bool {
        self.token.line > self.previous_line
            && declaration::KEYWORDS.contains(&self.token.text)
            && self.second.kind == Kind::Word
    }

    fn block(&mut self) -> Parsed<Block<'a>> {
        let open = self.open_block()?;
        self.nested(|parser| Ok(parser.rest_of_block(open)))
    }

    fn statement(&mut self, labels: Vec<Name<'a>>) -> Statement<'a> {
        let first = self.token;
        let mut test_end = None;
        let action = self.action(&mut test_end);
        let span = first.span.to(test_end.unwrap_or(self.previous));
        let action = action.unwrap_or_else(|_| Action::Broken(self.skip_statement()));
        if self.expect_statement_end().is_err() {
            self.skip_statement();
        }
        Statement { labels, first, span, action }
    }

    fn action(&mut self, test_end: &mut Option<Span>) -> Parsed<Action<'a>> {
        if self.token.kind == Kind::Word && matches!(self.second.text, "=" | ":=" | "==") {
            let variable = self.name("a variable")?;
            if !self.eat_and_continue("=") {
                return Err(self.expected("`=`"));
            }
            return Ok(Action::Assign(variable, self.expression()?));
        }
        if let Some(&(_, verb, what)) = VERBS.iter().find(|verb| verb.0 == self.token.text) {
            self.take();
            return Ok(Action::Call(verb, self.name(what)?));
        }
        if !OTHER_KEYWORDS.contains(&self.token.text) {
            return Err(self.no_statement());
        }
        Ok(match self.take().text {
            keyword @ ("if" | "while") => {
                let test = self.expression()?;
                *test_end = Some(self.previous);
                let body = self.block()?;
                match keyword {
                    "if" => Action::If(test, body, self.otherwise()?),
                    _ => Action::While(test, body),
                }
            }
            "loop" => Action::Loop(self.block()?),
            "atomic" => Action::Atomic(self.block()?),
            "await" => Action::Await(self.expression()?),
            "assert" => Action::Assert(self.expression()?),
            "break" => Action::Break,
            "skip" => Action::Skip,
            _ => {
                let condition = self.name("a condition variable")?;
                if !self.eat_and_continue(",") {
                    return Err(self.expected("`,` and the mutex to release while waiting"));
                }
                Action::Wait(condition, self.name("a mutex")?)
            }
        })
    }

    /// The `else` part of an `if`, which may start on a later line.
    fn otherwise(&mut self) -> Parsed<Block<'a>> {
        while self.token.kind == Kind::LineBreak
            && (self.second.kind == Kind::LineBreak || self.second.text == "else")
        {
            self.take();
        }
        if !self.eat("else") {
            return Ok(Block::default());
        }
        if self.token.text != "if" {
            return self.block();
        }
        let statement = self.nested(|parser| Ok(parser.statement(Vec::new())))?;
        Ok(Block { statements: vec![statement], last_labels: Vec::new() })
    }

    fn no_statement(&mut self) -> Reported {
        if self.token.text == "local" {
            let message = "local variables are declared at the start of their thread";
            return self.diagnostics.error(self.token.span, message);
        }
        if self.token.kind == Kind::Word && matches!(self.second.text, "+=" | "-=" | "++") {
            let (name, sign) = (self.token.text, &self.second.text[..1]);
            let example = quoted(&format!("{name} = {name} {sign} 1"));
            let message = format!("there is no `{}`: write as in {example}", self.second.text);
            return self.diagnostics.error(self.second.span, message);
        }
        let keywords: Vec<&str> = VERBS.iter().map(|verb| verb.0).chain(OTHER_KEYWORDS).collect();
        self.expected_among("a statement", &keywords)
    }
}
