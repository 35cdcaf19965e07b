//! Parses a transition: its arcs and tests, and the clauses behind `;`.

use super::lexer::{Keyword, Kind};
use super::parser::Parser;
use super::syntax::{Arc, Clause, Expression, Form, Item, Test, Transition};
use crate::formats::diagnostics::Parsed;
use crate::net::Cost;

impl<'a> Parser<'a, '_> {
    pub(super) fn transition(&mut self) -> Option<Item<'a>> {
        let span = self.take().span;
        let Ok(name) = self.name("the transition's name") else {
            self.skip_declaration();
            return None;
        };
        let (inputs, tests, outputs, clauses) = Default::default();
        let mut transition =
            Transition { name, binders: None, cost: None, inputs, tests, outputs, clauses, span };
        if self.transition_body(&mut transition).is_err() {
            self.skip_declaration();
        }
        transition.span = span.to(self.previous);
        Some(Item::Transition(transition))
    }

    fn transition_body(&mut self, transition: &mut Transition<'a>) -> Parsed<()> {
        transition.binders = self.family()?;
        if self.eat_word("cost") {
            let number = self.expect(Kind::Number, "a cost greater than 0, such as 2 or 0.25")?;
            let report = |error| self.diagnostics.error(number.span, format!("{error}"));
            transition.cost = Cost::parse(number.text).map_err(report).ok();
            self.expect(Kind::Colon, "`:`")?;
        } else {
            self.expect(Kind::Colon, "`:` or `cost`")?;
        }
        let has_inputs = self.token.kind != Kind::Arrow && !self.at_line_end();
        if has_inputs {
            self.inputs(transition)?;
        }
        self.expect(Kind::Arrow, if has_inputs { "`,` or `->`" } else { "`->`" })?;
        if !self.at_line_end() && self.token.kind != Kind::Semicolon {
            self.arcs(&mut transition.outputs)?;
        }
        while self.eat_and_continue(Kind::Semicolon) {
            self.clause(&mut transition.clauses)?;
        }
        self.expect_line_end("`,`, `;` or the end of the line")
    }

    fn inputs(&mut self, transition: &mut Transition<'a>) -> Parsed<()> {
        loop {
            let arc = self.arc()?;
            match self.token.kind {
                Kind::Relation(relation) if arc.weight.is_none() => {
                    transition
                        .tests
                        .push(Test { allowed: self.counts(relation)?, place: arc.place });
                }
                _ => transition.inputs.push(arc),
            }
            if !self.eat_and_continue(Kind::Comma) {
                return Ok(());
            }
        }
    }

    fn clause(&mut self, clauses: &mut Vec<Clause<'a>>) -> Parsed<()> {
        if self.eat_word("reset") {
            loop {
                clauses.push(Clause::Each {
                    from: self.place_reference()?,
                    options: vec![Vec::new()],
                });
                if !self.eat_and_continue(Kind::Comma) {
                    return Ok(());
                }
            }
        } else if self.eat_word("each") {
            let from = self.place_reference()?;
            self.expect(Kind::Arrow, "`->`")?;
            clauses.push(Clause::Each { from, options: self.options()? });
        } else if self.eat_word("take") {
            let mut arcs = Vec::new();
            self.arcs(&mut arcs)?;
            clauses.push(Clause::Take(arcs));
        } else {
            return Err(self.expected("`reset`, `each` or `take`"));
        }
        Ok(())
    }

    fn options(&mut self) -> Parsed<Vec<Vec<Arc<'a>>>> {
        const OR: Kind = Kind::Keyword(Keyword::Or);
        let mut options = Vec::new();
        loop {
            let (start, mut arcs) = (self.token.span, Vec::new());
            if self.eat(Kind::Open) {
                if self.token.kind != Kind::Close {
                    self.arcs(&mut arcs)?;
                }
                self.expect(Kind::Close, "`,` or `)`")?;
            } else {
                self.arcs(&mut arcs)?;
                if arcs.len() > 1 && (self.token.kind == OR || !options.is_empty()) {
                    let message = "beside `or`, several places need parentheses around them";
                    return Err(self.diagnostics.error(start.to(self.previous), message));
                }
            }
            options.push(arcs);
            if !self.eat_and_continue(OR) {
                return Ok(options);
            }
        }
    }

    fn arcs(&mut self, arcs: &mut Vec<Arc<'a>>) -> Parsed<()> {
        loop {
            arcs.push(self.arc()?);
            if !self.eat_and_continue(Kind::Comma) {
                return Ok(());
            }
        }
    }

    #[inline]
    fn arc(&mut self) -> Parsed<Arc<'a>> {
        let (start, mut factors) = (self.token.span, Vec::new());
        while match self.token.kind {
            Kind::Number | Kind::Open => true,
            kind => kind == Kind::Word && self.is_before_star(),
        } {
            factors.push(self.factor()?);
            self.expect(Kind::Star, "`*` between a weight and its place")?;
        }
        let weight = match factors.last() {
            Some(last) if factors.len() > 1 => {
                Some(Expression { span: start.to(last.span), form: Form::Product(factors) })
            }
            _ => factors.pop(),
        };
        Ok(Arc { weight: weight.map(Box::new), place: self.place_reference()? })
    }
}
