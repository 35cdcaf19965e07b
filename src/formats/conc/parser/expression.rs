//! Parses expressions, whose operators bind as those of `.pn` do.

use super::Parser;
use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::conc::lexer::Kind;
use crate::formats::conc::syntax::{Expression, Form};
use crate::formats::conc::tree::MAX_NUMBER;
use crate::formats::diagnostics::{Parsed, is_digits};
use crate::net::Relation;

/// From the loosest binding to the tightest.
#[derive(Clone, Copy)]
enum Level {
    Or,
    And,
    Not,
    Sum,
    Product,
    Factor,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn expression(&mut self) -> Parsed<Expression<'a>> {
        self.at_level(Level::Or)
    }

    pub(super) fn sum(&mut self) -> Parsed<Expression<'a>> {
        self.at_level(Level::Sum)
    }

    fn at_level(&mut self, level: Level) -> Parsed<Expression<'a>> {
        let (operators, tighter, form): (&[&str], _, fn(_) -> _) = match level {
            Level::Or => (&["or"], Level::And, Form::Or),
            Level::And => (&["and"], Level::Not, Form::And),
            Level::Not => return self.comparison(),
            Level::Sum => (&["+", "-"], Level::Product, Form::Sum),
            Level::Product => (&["*"], Level::Factor, Form::Product),
            Level::Factor => return self.factor(),
        };
        let start = self.token.span;
        let mut parts = vec![self.at_level(tighter)?];
        while operators.contains(&self.token.text) {
            let operator = self.take();
            self.continue_line();
            let part = self.at_level(tighter)?;
            parts.push(match operator.text {
                "-" => self.since(operator.span, Form::Negative(part.into())),
                _ => part,
            });
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { self.since(start, form(parts)) })
    }

    fn comparison(&mut self) -> Parsed<Expression<'a>> {
        let start = self.token.span;
        if self.eat_and_continue("not") {
            let operand = self.nested(Self::comparison)?;
            return Ok(self.since(start, Form::Not(operand.into())));
        }
        let left = self.sum()?;
        let Some(relation) = self.relation() else { return Ok(left) };
        self.eat_and_continue(relation.symbol());
        let right = self.sum()?;
        if self.relation().is_some() {
            let message = "comparisons cannot be chained: join two of them with `and`";
            return Err(self.diagnostics.error(self.token.span, message));
        }
        Ok(self.since(start, Form::Compare(left.into(), relation, right.into())))
    }

    fn relation(&self) -> Option<Relation> {
        use Relation::{AtLeast, AtMost, Equal, Greater, Less, NotEqual};
        let relations = [Equal, NotEqual, Less, AtMost, Greater, AtLeast];
        relations.into_iter().find(|relation| relation.symbol() == self.token.text)
    }

    fn factor(&mut self) -> Parsed<Expression<'a>> {
        let start = self.token.span;
        let form = if self.eat_and_continue("-") {
            Form::Negative(self.nested(Self::factor)?.into())
        } else if self.eat("(") {
            let inner = self.nested(Self::expression)?;
            if !self.eat(")") {
                return Err(self.expected("an operator or `)`"));
            }
            inner.form
        } else if self.eat("*") {
            Form::Any
        } else if self.eat("deadlock") {
            Form::Deadlock
        } else if matches!(self.token.text, "true" | "false") {
            Form::Boolean(self.take().text == "true")
        } else if self.token.kind == Kind::Number {
            Form::Number(self.number()?)
        } else {
            Form::Name(self.name("a value")?)
        };
        Ok(self.since(start, form))
    }

    fn number(&mut self) -> Parsed<i64> {
        let token = self.take();
        let message = match token.text.parse() {
            Ok(number) if number <= MAX_NUMBER => return Ok(number),
            _ if is_digits(token.text) => {
                format!("this number is too large: the limit is {MAX_NUMBER}")
            }
            _ => format!("expected a whole number, found {}", quoted(token.text)),
        };
        Err(self.diagnostics.error(token.span, message))
    }

    fn since(&self, start: Span, form: Form<'a>) -> Expression<'a> {
        Expression { form, span: start.to(self.previous) }
    }
}
