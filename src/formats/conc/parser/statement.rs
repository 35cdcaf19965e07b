//! Parses blocks and statements.

use super::{Parser, declaration};
use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::Diagnostic;
use crate::formats::conc::lexer::Kind;
use crate::formats::conc::syntax::{Action, Block, Case, Form, Name, Statement, Verb};
use crate::formats::diagnostics::{Parsed, Reported};

/// Each with what its operands are. Only the first is always there.
pub(in crate::formats::conc) const VERBS: [(&str, Verb, &[&str]); 14] = [
    ("lock", Verb::Lock, &["a mutex"]),
    ("unlock", Verb::Unlock, &["a mutex"]),
    ("read_lock", Verb::ReadLock, &["a read-write lock"]),
    ("read_unlock", Verb::ReadUnlock, &["a read-write lock"]),
    ("acquire", Verb::Acquire, &["a semaphore"]),
    ("release", Verb::Release, &["a semaphore"]),
    ("wait", Verb::Wait, &["a condition variable", "a mutex"]),
    ("notify", Verb::Notify, &["a condition variable"]),
    ("notify_all", Verb::NotifyAll, &["a condition variable"]),
    ("send", Verb::Send, &["a channel", "a value"]),
    ("receive", Verb::Receive, &["a channel", "a variable", "a variable"]),
    ("close", Verb::Close, &["a channel"]),
    ("spawn", Verb::Spawn, &["a kind of thread"]),
    ("join", Verb::Join, &["a kind of thread"]),
];

pub(in crate::formats::conc) const KEYWORDS: [&str; 13] = [
    "if", "while", "for", "loop", "atomic", "select", "await", "assert", "break", "continue",
    "return", "skip", "local",
];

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
                return Block { span: Some(open.to(self.previous)), ..block };
            }
            if self.token.kind == Kind::End || (self.at_declaration() && !self.is_balanced) {
                self.never_closed(open);
                return Block { span: Some(open.to(self.token.span)), ..block };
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
            self.open_brackets = 0;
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
        let mut heading_end = None;
        let action = self.action(&mut heading_end);
        let span = first.span.to(heading_end.unwrap_or(self.previous));
        let action = action.unwrap_or_else(|_| Action::Broken(self.skip_statement()));
        if self.expect_statement_end().is_err() {
            self.skip_statement();
        }
        Statement { labels, first, span, action }
    }

    fn action(&mut self, heading_end: &mut Option<Span>) -> Parsed<Action<'a>> {
        if self.at_path() {
            return self.assignment_or_call();
        }
        if let Some(&(_, verb, operands)) = VERBS.iter().find(|verb| verb.0 == self.token.text) {
            return self.operation(verb, operands);
        }
        if self.token.text == "local" {
            let mut locals = Vec::new();
            if self.declarations(Self::variable, &mut locals).is_err() {
                self.skip_statement();
            }
            return Ok(Action::Local(locals));
        }
        if !KEYWORDS.contains(&self.token.text) {
            return Err(self.no_statement());
        }
        Ok(match self.take().text {
            keyword @ ("if" | "while") => {
                let test = self.expression()?;
                *heading_end = Some(self.previous);
                let body = self.block()?;
                match keyword {
                    "if" => Action::If { test, then: body, otherwise: self.otherwise()? },
                    _ => Action::While { test, body },
                }
            }
            "for" => {
                let binder = self.binder()?;
                *heading_end = Some(self.previous);
                Action::For { binder, body: self.block()? }
            }
            "select" => {
                *heading_end = Some(self.previous);
                self.select()?
            }
            "loop" => Action::Loop(self.block()?),
            "atomic" => Action::Atomic(self.block()?),
            "await" => Action::Await(self.expression()?),
            "assert" => Action::Assert(self.expression()?),
            "break" => Action::Break,
            "continue" => Action::Continue,
            "return" if self.at_statement_end() => Action::Return(None),
            "return" => Action::Return(Some(self.expression()?)),
            _ => Action::Skip,
        })
    }

    /// Whether the next word is a name, though it may be spelt as a keyword.
    fn at_path(&self) -> bool {
        let takes_value = matches!(self.token.text, "if" | "while" | "await" | "assert" | "return");
        self.token.kind == Kind::Word
            && match self.second.text {
                "=" | ":=" | "==" | "+=" | "-=" | "++" | "." => true,
                "[" | "(" => !takes_value,
                _ => false,
            }
    }

    fn assignment_or_call(&mut self) -> Parsed<Action<'a>> {
        let target = self.path("a variable")?;
        if self.eat_and_continue("=") {
            return Ok(Action::Assign { target, value: self.expression()? });
        }
        if let Form::Call { .. } = target.form {
            return Ok(Action::Call(target));
        }
        if matches!(self.token.text, "+=" | "-=" | "++") {
            let (name, sign) = (self.lexer.text(target.span), &self.token.text[..1]);
            let example = quoted(&format!("{name} = {name} {sign} 1"));
            let message = format!("there is no `{}`: write as in {example}", self.token.text);
            return Err(self.diagnostics.error(self.token.span, message));
        }
        Err(self.expected("`=`"))
    }

    fn operation(&mut self, verb: Verb, wanted: &[&str]) -> Parsed<Action<'a>> {
        self.take();
        self.closes |= verb == Verb::Close;
        let mut operands = vec![self.path(wanted[0])?];
        while operands.len() < wanted.len() && self.eat_and_continue(",") {
            operands.push(match verb {
                Verb::Send => self.expression()?,
                _ => self.path(wanted[operands.len()])?,
            });
        }
        Ok(Action::Operation(verb, operands))
    }

    /// After an error in one case it goes on with the next.
    fn select(&mut self) -> Parsed<Action<'a>> {
        let open = self.open_block()?;
        let (mut cases, mut otherwise) = (Vec::new(), None);
        loop {
            self.skip_separators();
            if self.eat("}") {
                return Ok(Action::Select { cases, otherwise });
            }
            if self.token.kind == Kind::End || self.at_declaration() {
                self.never_closed(open);
                return Ok(Action::Select { cases, otherwise });
            }
            let parsed = if otherwise.is_some() {
                Err(self.expected("`}`, since `else` comes last"))
            } else if self.eat("else") {
                self.block().map(|block| otherwise = Some(block))
            } else {
                self.case().map(|case| cases.push(case))
            };
            if parsed.is_err() {
                self.skip_statement();
            }
        }
    }

    fn case(&mut self) -> Parsed<Case<'a>> {
        const GUARDS: [&str; 3] = ["send", "receive", "await"];
        let start = self.token.span;
        if !self.eat("case") {
            return Err(self.expected_among("`case` or `else`", &["case", "else"]));
        }
        if !GUARDS.contains(&self.token.text) || self.at_path() {
            return Err(self.expected_among("`send`, `receive` or `await`", &GUARDS));
        }
        let (first, action) = (self.token, self.action(&mut None)?);
        let guard = Statement { labels: Vec::new(), first, span: start.to(self.previous), action };
        Ok(Case { guard, body: self.block()? })
    }

    /// Takes an `else`, which may start a later line.
    pub(super) fn eat_else(&mut self) -> bool {
        while self.token.kind == Kind::LineBreak
            && (self.second.kind == Kind::LineBreak || self.second.text == "else")
        {
            self.take();
        }
        self.eat("else")
    }

    fn otherwise(&mut self) -> Parsed<Block<'a>> {
        if !self.eat_else() {
            return Ok(Block::default());
        }
        if self.token.text != "if" {
            return self.block();
        }
        let statement = self.nested(|parser| Ok(parser.statement(Vec::new())))?;
        Ok(Block { statements: vec![statement], ..Block::default() })
    }

    fn never_closed(&mut self, open: Span) {
        if !self.gave_up {
            self.diagnostics.push(Diagnostic::error(open, "this `{` is never closed"));
        }
    }

    fn no_statement(&mut self) -> Reported {
        let keywords: Vec<&str> = VERBS.iter().map(|verb| verb.0).chain(KEYWORDS).collect();
        self.expected_among("a statement", &keywords)
    }
}
