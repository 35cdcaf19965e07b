//! Parses expressions and formulas, whose operators bind as those of `.pn` do.

use super::Parser;
use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::conc::MAX_NUMBER;
use crate::formats::conc::lexer::Kind;
use crate::formats::conc::syntax::{
    Argument, Expression, Form, Modality, PropertyKind, Quantifier, Scaling,
};
use crate::formats::diagnostics::{Parsed, is_digits};
use crate::net::Relation;

pub(in crate::formats::conc) const QUANTIFIERS: [(&str, Quantifier); 4] = [
    ("forall", Quantifier::Forall),
    ("exists", Quantifier::Exists),
    ("count", Quantifier::Count),
    ("sum", Quantifier::Sum),
];

pub(in crate::formats::conc) use crate::formats::modalities::MODALITIES;

pub(in crate::formats::conc) const CONNECTIVES: [&str; 4] = ["and", "or", "implies", "until"];

type Rule<'a, P> = fn(&mut P) -> Parsed<Expression<'a>>;

impl<'a> Parser<'a, '_> {
    /// What a property of this kind says.
    pub(super) fn condition(&mut self, kind: PropertyKind) -> Parsed<Expression<'a>> {
        self.in_formula = matches!(kind, PropertyKind::Ltl | PropertyKind::Ctl);
        let condition = self.expression();
        self.in_formula = false;
        condition
    }

    pub(super) fn expression(&mut self) -> Parsed<Expression<'a>> {
        let left = self.junction("or", Self::conjunction, Form::Or)?;
        if !self.eat_and_continue("implies") {
            return Ok(left);
        }
        let right = self.nested(Self::expression)?;
        Ok(self.since(left.span, Form::Implies(left.into(), right.into())))
    }

    fn conjunction(&mut self) -> Parsed<Expression<'a>> {
        self.junction("and", Self::until, Form::And)
    }

    fn junction(
        &mut self,
        operator: &str,
        operand: Rule<'a, Self>,
        form: fn(Vec<Expression<'a>>) -> Form<'a>,
    ) -> Parsed<Expression<'a>> {
        let start = self.token.span;
        let mut parts = vec![operand(self)?];
        while self.eat_and_continue(operator) {
            parts.push(operand(self)?);
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { self.since(start, form(parts)) })
    }

    fn until(&mut self) -> Parsed<Expression<'a>> {
        let left = self.prefixed()?;
        if !self.eat_and_continue("until") {
            return Ok(left);
        }
        let right = self.nested(Self::until)?;
        Ok(self.since(left.span, Form::Until(left.into(), right.into())))
    }

    fn prefixed(&mut self) -> Parsed<Expression<'a>> {
        let start = self.token.span;
        let form = if self.eat_and_continue("not") {
            Form::Not(self.nested(Self::prefixed)?.into())
        } else if let Some(modalities) = self.modality() {
            self.take();
            Form::Temporal(modalities, self.nested(Self::prefixed)?.into())
        } else {
            return self.comparison();
        };
        Ok(self.since(start, form))
    }

    /// A word such as `next` is an operator only before an operand, so it can name a variable too.
    fn modality(&self) -> Option<&'static [Modality]> {
        let &(_, modalities) = MODALITIES.iter().find(|(word, _)| *word == self.token.text)?;
        let after = self.after_next();
        let is_operand = match after.kind {
            Kind::Word => !CONNECTIVES.contains(&after.text),
            Kind::Number => true,
            _ => self.in_formula && after.text == "(",
        };
        is_operand.then_some(modalities)
    }

    fn comparison(&mut self) -> Parsed<Expression<'a>> {
        let start = self.token.span;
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

    pub(super) fn sum(&mut self) -> Parsed<Expression<'a>> {
        let start = self.token.span;
        let mut parts = vec![self.product()?];
        while matches!(self.token.text, "+" | "-") {
            let operator = self.take();
            self.continue_line();
            let part = self.product()?;
            parts.push(match operator.text {
                "-" => self.since(operator.span, Form::Negative(part.into())),
                _ => part,
            });
        }
        Ok(if parts.len() == 1 { parts.remove(0) } else { self.since(start, Form::Sum(parts)) })
    }

    fn product(&mut self) -> Parsed<Expression<'a>> {
        let (first, mut rest) = (self.factor()?, Vec::new());
        loop {
            let scaling = match self.token.text {
                "*" => Scaling::Times,
                "/" => Scaling::Divide,
                "%" => Scaling::Remainder,
                _ if rest.is_empty() => return Ok(first),
                _ => return Ok(self.since(first.span, Form::Product { first: first.into(), rest })),
            };
            self.eat_and_continue(self.token.text);
            rest.push((scaling, self.factor()?));
        }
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
        } else if self.eat("[") {
            Form::List(self.nested(|parser| parser.list("]", Self::expression))?)
        } else if self.eat("*") {
            Form::Any
        } else if self.eat("deadlock") {
            Form::Deadlock
        } else if self.token.text == "if" {
            self.nested(Self::conditional)?
        } else if matches!(self.token.text, "true" | "false") {
            Form::Boolean(self.take().text == "true")
        } else if self.token.kind == Kind::Number {
            Form::Number(self.number()?)
        } else if let Some(quantifier) = self.quantifier() {
            self.nested(|parser| parser.quantified(quantifier))?
        } else {
            return self.path("a value");
        };
        Ok(self.since(start, form))
    }

    fn conditional(&mut self) -> Parsed<Form<'a>> {
        self.take();
        let (test, then) = (self.expression()?.into(), self.braced()?.into());
        if !self.eat_else() {
            return Err(self.expected("`else`, since this `if` is a value"));
        }
        let otherwise = if self.token.text == "if" { self.factor()? } else { self.braced()? };
        Ok(Form::Conditional { test, then, otherwise: otherwise.into() })
    }

    fn braced(&mut self) -> Parsed<Expression<'a>> {
        self.open_block()?;
        self.skip_line_breaks();
        let inner = self.expression()?;
        self.skip_line_breaks();
        self.expect("}").map(|()| inner)
    }

    fn quantifier(&self) -> Option<Quantifier> {
        let &(_, quantifier) = QUANTIFIERS.iter().find(|(word, _)| *word == self.token.text)?;
        let is_binder =
            self.second.kind == Kind::Word && self.lexer.clone().next_token().text == "in";
        is_binder.then_some(quantifier)
    }

    fn quantified(&mut self, quantifier: Quantifier) -> Parsed<Form<'a>> {
        self.take();
        let binder = self.binder()?.into();
        if !self.eat_and_continue(":") {
            return Err(self.expected("`:`"));
        }
        Ok(Form::Quantified { quantifier, binder, body: self.expression()?.into() })
    }

    /// A name or a call, with any indices and fields behind it.
    pub(super) fn path(&mut self, what: &str) -> Parsed<Expression<'a>> {
        let name = self.name(what)?;
        let form = if self.eat("(") {
            let arguments = self.nested(|parser| parser.list(")", Self::argument))?;
            self.callees.push(name);
            Form::Call { callee: name, arguments }
        } else {
            Form::Name(name)
        };
        self.selectors(self.since(name.span, form))
    }

    fn selectors(&mut self, base: Expression<'a>) -> Parsed<Expression<'a>> {
        if !matches!(self.token.text, "[" | ".") {
            return Ok(base);
        }
        self.nested(|parser| {
            let start = base.span;
            let form = if parser.take().text == "." {
                Form::Field { owner: base.into(), field: parser.name("a field or a label")? }
            } else {
                let index = parser.expression()?;
                parser.close_index()?;
                match (&base.form, &index.form) {
                    (Form::Name(name), Form::Until(..)) if matches!(name.text, "A" | "E") => {
                        let path: &[_] = if name.text == "A" {
                            &[Modality::AllPaths]
                        } else {
                            &[Modality::SomePath]
                        };
                        Form::Temporal(path, index.into())
                    }
                    _ => Form::Index { array: base.into(), index: index.into() },
                }
            };
            parser.selectors(parser.since(start, form))
        })
    }

    pub(super) fn close_index(&mut self) -> Parsed<()> {
        if self.token.text == "," {
            let message = "each index has brackets of its own, as in `a[i][j]`";
            return Err(self.diagnostics.error(self.token.span, message));
        }
        self.expect("]")
    }

    fn argument(&mut self) -> Parsed<Argument<'a>> {
        let name = (self.token.kind == Kind::Word && self.second.text == ":").then(|| self.take());
        if name.is_some() {
            self.take();
        }
        Ok(Argument { name, value: self.expression()? })
    }

    fn list<T>(&mut self, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(",") && self.token.text != close {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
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
