//! Keeps the tokens of each `inline`, and writes them out at each call.

use std::sync::Arc;

use super::Parser;
use crate::base::text::{counted, quoted};
use crate::formats::diagnostics::Parsed;
use crate::formats::promela::lexer::{Kind, Token};
use crate::formats::promela::syntax::{Action, Expression};
use crate::program::SymbolKind;

pub(super) struct Inline {
    parameters: Vec<Token>,
    /// With its braces.
    body: Vec<Token>,
    symbol: usize,
}

impl Parser<'_> {
    pub(super) fn inline(&mut self) -> Parsed<()> {
        self.take();
        let name = self.name()?;
        let parameters = self.between("(", ")", |this| {
            if this.is_at(")") { Ok(Vec::new()) } else { this.list(Self::name) }
        })?;
        let (heading, first) = (self.text_since(0), self.taken.len());
        self.skip_between("{", "}")?;
        let (body, whole) = (self.taken[first..].to_vec(), self.span_since(0));
        let symbol = self.recorder.declare(&name, SymbolKind::Procedure, whole, heading);
        for parameter in &parameters {
            let detail = format!("parameter of {}", name.text);
            let own =
                self.recorder.declare(parameter, SymbolKind::Variable, parameter.span, detail);
            body.iter()
                .filter(|token| token.text == parameter.text)
                .for_each(|token| self.recorder.refer(token, own));
        }
        self.recorder.confine(symbol + 1, whole);
        if self
            .inlines
            .insert(Arc::clone(&name.text), Arc::new(Inline { parameters, body, symbol }))
            .is_some()
        {
            self.error(name.span, format!("the inline {} is declared twice", quoted(&name.text)));
        }
        Ok(())
    }

    pub(super) fn is_at_call(&self) -> bool {
        self.inlines.contains_key(&self.peek().text) && self.peek_at(1).is("(")
    }

    /// `result` is the variable that a `return` assigns.
    pub(super) fn call(&mut self, result: Option<Expression>) -> Parsed<Action> {
        let (first, name) = (self.taken.len(), self.take());
        let inline = Arc::clone(&self.inlines[&name.text]);
        self.recorder.refer(&name, inline.symbol);
        self.skip_between("(", ")")?;
        let (span, end) = (self.span_since(first), self.taken.len());
        let (inner, mut depth) = (&self.taken[first + 2..end - 1], 0);
        let is_separator = |token: &Token| {
            depth += isize::from(token.is("(") || token.is("["))
                - isize::from(token.is(")") || token.is("]"));
            depth == 0 && token.is(",")
        };
        let arguments: Vec<_> = inner.split(is_separator).filter(|_| !inner.is_empty()).collect();
        if arguments.len() != inline.parameters.len()
            || arguments.iter().any(|argument| argument.is_empty())
        {
            let wanted = counted(inline.parameters.len(), "argument");
            return Err(self.error(span, format!("{} takes {wanted}", quoted(&name.text))));
        }
        if self.calls.iter().any(|(outer, _)| *outer == name.text) {
            return Err(self.error(
                span,
                format!("{} calls itself, and an inline cannot", quoted(&name.text)),
            ));
        }
        let mut written = Vec::new();
        for (position, token) in inline.body.iter().enumerate() {
            let parameter =
                inline.parameters.iter().position(|parameter| parameter.text == token.text);
            let argument =
                parameter.filter(|_| !inline.body[position - 1].is(".")).map(|at| arguments[at]);
            self.budget.spend(argument.map_or(1, <[Token]>::len), span, self.diagnostics)?;
            match argument {
                Some(argument) => written.extend(in_place_of(token, argument)),
                None => written.push(token.clone()),
            }
        }
        self.rest.extend(written.into_iter().rev());
        self.calls.push((Arc::clone(&name.text), result));
        let block = self.braced().map(|body| Action::Call(name.text, body));
        self.calls.pop();
        // The call, and not its body, is the text of the statement.
        self.taken.truncate(end);
        block
    }

    fn skip_between(&mut self, open: &str, close: &str) -> Parsed<()> {
        let (start, mut depth) = (self.expect(open)?, 1);
        while depth > 0 {
            let token = self.take();
            depth += isize::from(token.is(open)) - isize::from(token.is(close));
            if token.kind == Kind::End {
                return Err(self.error(start.span, format!("this `{open}` has no `{close}`")));
            }
        }
        Ok(())
    }
}

/// An argument keeps its own meaning, so one with an operator gets parentheses.
fn in_place_of(parameter: &Token, argument: &[Token]) -> Vec<Token> {
    let mut depths = argument.iter().scan(0, |depth, token| {
        *depth += isize::from(token.is("(") || token.is("["))
            - isize::from(token.is(")") || token.is("]"));
        Some((*depth, token))
    });
    let has_operator = depths.any(|(depth, token)| {
        depth == 0 && token.kind == Kind::Symbol && ![".", "]", ")"].contains(&&*token.text)
    });
    let bracket = |text: &str| {
        has_operator.then(|| Token {
            kind: Kind::Symbol,
            text: text.into(),
            follows_blank: false,
            ..parameter.clone()
        })
    };
    let own = argument.iter().enumerate().map(|(at, token)| Token {
        span: parameter.span,
        starts_line: false,
        follows_blank: token.follows_blank && at > 0,
        ..token.clone()
    });
    let mut tokens: Vec<_> = bracket("(").into_iter().chain(own).chain(bracket(")")).collect();
    tokens.iter_mut().for_each(|token| token.starts_line = false);
    (tokens[0].starts_line, tokens[0].follows_blank) =
        (parameter.starts_line, parameter.follows_blank);
    tokens
}
