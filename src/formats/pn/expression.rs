//! Parses predicates and formulas. From loosest to tightest: `implies`, `or`, `and`, `until`, `not`
//! and the temporal prefixes, comparisons, `+ -`, `* / %`.

use super::lexer::{Keyword, Kind};
use super::parser::Parser;
use super::syntax::{Binder, Binders, Expression, Form, Name, Quantifier, Reference};
use crate::base::Span;
use crate::formats::MAX_NESTING;
use crate::formats::diagnostics::Parsed;
use crate::formats::modalities::{MODALITIES, Modality};

type Rule<'a, P> = fn(&mut P) -> Parsed<Expression<'a>>;

impl<'a> Parser<'a, '_> {
    pub(super) fn expression(&mut self) -> Parsed<Expression<'a>> {
        let left = self.chain(Kind::Keyword(Keyword::Or), Self::conjunction, Form::Or)?;
        if !self.eat_connective("implies") {
            return Ok(left);
        }
        let right = self.nested(Self::expression)?;
        Ok(self.since(left.span, Form::Implies(left.into(), right)))
    }

    /// Behind an operand no name can stand, so there the word is an operator.
    fn eat_connective(&mut self, word: &str) -> bool {
        self.token.text == word && self.eat_and_continue(Kind::Word)
    }

    fn until(&mut self) -> Parsed<Expression<'a>> {
        let left = self.negation()?;
        if !self.eat_connective("until") {
            return Ok(left);
        }
        let right = self.nested(Self::until)?;
        Ok(self.since(left.span, Form::Until(left.into(), right)))
    }

    /// `next` is an operator only before an operand, so it can name a place too.
    fn modality(&self) -> Option<&'static [Modality]> {
        let &(word, modality) = MODALITIES.iter().find(|(word, _)| *word == self.token.text)?;
        if word == "always" {
            return self.in_formula.then_some(modality);
        }
        let after = self.peek();
        let is_operand = match after.kind {
            Kind::Word => !matches!(after.text, "implies" | "until"),
            Kind::Keyword(keyword) => !matches!(keyword, Keyword::And | Keyword::Or),
            kind => matches!(kind, Kind::Quoted | Kind::Number | Kind::Open),
        };
        is_operand.then_some(modality)
    }

    fn conjunction(&mut self) -> Parsed<Expression<'a>> {
        self.chain(Kind::Keyword(Keyword::And), Self::until, Form::And)
    }

    fn negation(&mut self) -> Parsed<Expression<'a>> {
        let start = self.token.span;
        if let Some(quantifier) = self.quantifier().filter(|&own| own != Quantifier::Sum) {
            return self.quantified(quantifier, Self::expression);
        }
        if let Some(modality) = self.modality() {
            self.take();
            let operand = self.nested(Self::negation)?;
            return Ok(self.since(start, Form::Temporal(modality, operand)));
        }
        if !self.eat_and_continue(Kind::Keyword(Keyword::Not)) {
            return self.comparison();
        }
        let operand = self.nested(Self::negation)?;
        Ok(self.since(start, Form::Not(operand)))
    }

    fn comparison(&mut self) -> Parsed<Expression<'a>> {
        let left = self.sum()?;
        let Kind::Relation(relation) = self.token.kind else { return Ok(left) };
        self.eat_and_continue(self.token.kind);
        let right = self.sum()?;
        if let Kind::Relation(_) = self.token.kind {
            let message = "comparisons cannot be chained: join two of them with `and`";
            return Err(self.diagnostics.error(self.token.span, message));
        }
        Ok(self.since(left.span, Form::Compare(left.into(), relation, right.into())))
    }

    fn sum(&mut self) -> Parsed<Expression<'a>> {
        let first = self.product()?;
        if !matches!(self.token.kind, Kind::Plus | Kind::Minus) {
            return Ok(first);
        }
        let (start, mut parts) = (first.span, vec![first]);
        loop {
            let sign = self.token.span;
            if self.eat_and_continue(Kind::Plus) {
                parts.push(self.product()?);
            } else if self.eat_and_continue(Kind::Minus) {
                let part = self.product()?;
                parts.push(self.since(sign, Form::Negative(part.into())));
            } else {
                return Ok(self.since(start, Form::Sum(parts)));
            }
        }
    }

    fn product(&mut self) -> Parsed<Expression<'a>> {
        let (mut left, mut depth) =
            (self.chain(Kind::Star, Self::factor, Form::Product)?, self.nesting);
        while let operator @ (Kind::Slash | Kind::Percent | Kind::Star) = self.token.kind {
            depth += 1;
            if depth > MAX_NESTING {
                return Err(self.diagnostics.too_deep(self.token.span));
            }
            self.eat_and_continue(operator);
            let (start, right) = (left.span, self.factor()?);
            left = self.since(
                start,
                match operator {
                    Kind::Slash => Form::Quotient(left.into(), right.into()),
                    Kind::Percent => Form::Remainder(left.into(), right.into()),
                    _ => Form::Product(vec![left, right]),
                },
            );
        }
        Ok(left)
    }

    /// A sum where only a fixed number can stand.
    pub(super) fn number(&mut self) -> Parsed<Expression<'a>> {
        match self.token.kind {
            Kind::Number | Kind::Word | Kind::Quoted | Kind::Open | Kind::Minus => self.sum(),
            _ => Err(self.expected("a whole number from 0 up")),
        }
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        body: Rule<'a, Self>,
    ) -> Parsed<Expression<'a>> {
        let start = self.take().span;
        let binders = self.nested(Self::binders)?;
        if !self.eat_and_continue(Kind::Colon) {
            return Err(self.expected("`,`, `if` or `:`"));
        }
        let body = self.nested(body)?;
        Ok(self.since(start, Form::Quantified(quantifier, binders, body)))
    }

    /// The brackets that make a declaration a family, if it has them.
    pub(super) fn family(&mut self) -> Parsed<Option<Box<Binders<'a>>>> {
        let open = self.token.span;
        if !self.eat(Kind::OpenBracket) {
            return Ok(None);
        }
        let binders = self.binders()?;
        self.close(open, Kind::CloseBracket, "`,`, `if` or `]`").map(|()| Some(binders.into()))
    }

    fn binders(&mut self) -> Parsed<Binders<'a>> {
        let mut variables = Vec::new();
        loop {
            let name = self.name("an index with its range, such as `i in 0..2`")?;
            if !self.eat_word("in") {
                return Err(self.expected("`in` and a range, such as `in 0..2`"));
            }
            let first = self.number()?;
            self.expect(Kind::Range, "`..`")?;
            variables.push(Binder { name, first, last: self.number()? });
            if !self.eat_and_continue(Kind::Comma) {
                let guard = self.eat_word("if").then(|| self.expression()).transpose()?;
                return Ok(Binders { variables, guard });
            }
        }
    }

    #[inline]
    pub(super) fn place_reference(&mut self) -> Parsed<Reference<'a>> {
        self.place_name().and_then(|name| self.reference(name))
    }

    pub(super) fn transition_reference(&mut self) -> Parsed<Reference<'a>> {
        self.name("a transition's name").and_then(|name| self.reference(name))
    }

    #[inline]
    fn reference(&mut self, name: Name<'a>) -> Parsed<Reference<'a>> {
        let (open, mut indices) = (self.token.span, Vec::new());
        if !self.eat(Kind::OpenBracket) {
            return Ok(Reference { name, indices: None });
        }
        while indices.is_empty() || self.eat(Kind::Comma) {
            indices.push(*self.nested(Self::number)?);
        }
        self.close(open, Kind::CloseBracket, "an operator, `,` or `]`")?;
        Ok(Reference { name, indices: Some((indices, self.previous).into()) })
    }

    pub(super) fn factor(&mut self) -> Parsed<Expression<'a>> {
        if self.quantifier() == Some(Quantifier::Sum) {
            return self.quantified(Quantifier::Sum, Self::sum);
        }
        let start = self.token.span;
        let form = if self.eat_and_continue(Kind::Minus) {
            Form::Negative(self.nested(Self::factor)?)
        } else if self.eat(Kind::Open) {
            let inner = self.nested(Self::expression)?;
            self.close(start, Kind::Close, "an operator or `)`")?;
            Form::Parenthesised(inner)
        } else {
            self.atom()?
        };
        Ok(self.since(start, form))
    }

    fn atom(&mut self) -> Parsed<Form<'a>> {
        let word = match self.token.kind {
            Kind::Word | Kind::Quoted => return self.place_reference().map(Form::Name),
            Kind::Number => return self.count().map(Form::Number),
            Kind::Keyword(Keyword::Enabled) => return self.enabled(),
            Kind::Keyword(Keyword::Exactly) => return self.exactly(),
            Kind::Keyword(Keyword::True) => Form::Boolean(true),
            Kind::Keyword(Keyword::False) => Form::Boolean(false),
            Kind::Keyword(Keyword::Deadlock) => Form::Deadlock,
            _ => return Err(self.expected("a place, a number or a condition")),
        };
        self.take();
        Ok(word)
    }

    fn enabled(&mut self) -> Parsed<Form<'a>> {
        self.take();
        let open = self.expect(Kind::Open, "`(`")?.span;
        let transition = self.transition_reference()?;
        self.close(open, Kind::Close, "`)`")?;
        Ok(Form::Enabled(transition))
    }

    fn exactly(&mut self) -> Parsed<Form<'a>> {
        self.take();
        let open = self.expect(Kind::Open, "`(`")?.span;
        let mut counts = Vec::new();
        while self.token.kind != Kind::Close {
            let place = self.place_reference()?;
            let Kind::Relation(relation) = self.token.kind else {
                return Err(self.expected("`=` and a count"));
            };
            self.take();
            counts.push((place, relation, *self.nested(Self::number)?));
            if !self.eat(Kind::Comma) {
                break;
            }
        }
        self.close(open, Kind::Close, "`,` or `)`")?;
        Ok(Form::Exactly(counts))
    }

    fn close(&mut self, open: Span, kind: Kind, what: &str) -> Parsed<()> {
        if self.eat(kind) {
            return Ok(());
        }
        let mut error = self.mismatch(what);
        error.related.push((
            open,
            format!(
                "the {} opens here",
                if kind == Kind::Close { "parenthesis" } else { "bracket" }
            ),
        ));
        Err(self.diagnostics.push(error))
    }

    fn chain(
        &mut self,
        operator: Kind,
        operand: Rule<'a, Self>,
        form: fn(Vec<Expression<'a>>) -> Form<'a>,
    ) -> Parsed<Expression<'a>> {
        let first = operand(self)?;
        if self.token.kind != operator {
            return Ok(first);
        }
        let (start, mut parts) = (first.span, vec![first]);
        while self.eat_and_continue(operator) {
            parts.push(operand(self)?);
        }
        Ok(self.since(start, form(parts)))
    }

    fn nested<T>(&mut self, rule: fn(&mut Self) -> Parsed<T>) -> Parsed<Box<T>> {
        if self.nesting == MAX_NESTING {
            return Err(self.diagnostics.too_deep(self.previous));
        }
        self.nesting += 1;
        let inner = rule(self);
        self.nesting -= 1;
        inner.map(Box::new)
    }

    fn since(&self, start: Span, form: Form<'a>) -> Expression<'a> {
        Expression { form, span: start.to(self.previous) }
    }
}
