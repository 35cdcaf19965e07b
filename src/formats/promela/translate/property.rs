//! Gives a model its properties: those that it states, and those that Spin checks unasked.

use super::Translator;
use super::graph::{ACCEPT, PROGRESS};
use crate::base::{Declaration, Span};
use crate::formats::Question;
use crate::formats::diagnostics::Parsed;
use crate::formats::programs::{IMPLICIT, assertion_names};
use crate::formats::promela::syntax::{Demand, Expression, Form, Property};
use crate::logic::{Assumptions, Formula, Ltl};
use crate::program::Program;
use crate::program::flow::Flow;
use crate::program::ir::{Expr, Fault, Goal, KindId, Shape, StatementId, Type};

type Demanded = (Option<String>, Declaration, Parsed<Question>);

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn finish(mut self, has_own_properties: bool) {
        (self.scope, self.owner) = Default::default();
        let file = self.file;
        let mut stated: Vec<_> =
            file.properties.iter().map(|property| self.property(property)).collect();
        if has_own_properties {
            stated.splice(..0, self.assertions());
            for (position, claim) in file.claims.iter().enumerate() {
                let name = if position > 0 && claim.name.is("never") {
                    format!("never_{position}")
                } else {
                    claim.name.text.to_string()
                };
                let question = self.claim(claim).map(|formula| self.ltl(formula));
                stated.push((
                    Some(name),
                    Declaration { name: claim.name.span, whole: claim.span },
                    question,
                ));
            }
            stated.extend([ACCEPT, PROGRESS].into_iter().filter_map(|start| self.cycles(start)));
        }
        let Self { builder, recorder, assembler, .. } = self;
        let first = file.processes.first().map(|process| process.keyword.span);
        if let Some(keyword) =
            first.filter(|_| assembler.code.kinds.iter().all(|kind| kind.count == 0))
        {
            builder
                .diagnostics
                .warn(keyword, "no process ever runs: none is `active`, and there is no `init`");
        }
        let (code, source) =
            if builder.diagnostics.has_errors() { Default::default() } else { assembler.finish() };
        if let Some(keyword) = first.filter(|_| has_own_properties) {
            let flow = Flow::new(&code);
            let failure = |fault| {
                let (pc, ..) = flow.instructions().find(|&(pc, ..)| flow.may_fail(pc, fault))?;
                Some((source.origin(pc).map_or(keyword, |at| at.span), Goal::Fault(fault)))
            };
            let goals = [
                Some((keyword, Goal::State(Expr::Deadlock))),
                failure(Fault::Range),
                failure(Fault::Misuse),
            ];
            // A name that the model has taken stays its own.
            for (name, (span, goal)) in
                IMPLICIT.into_iter().zip(goals).filter_map(|(name, goal)| Some((name, goal?)))
            {
                let is_taken = stated.iter().any(|(own, ..)| own.as_deref() == Some(name));
                let name = if is_taken { format!("{name}.2") } else { name.to_owned() };
                stated.push((
                    Some(name),
                    Declaration { name: span, whole: span },
                    Ok(Question::never(goal)),
                ));
            }
        }
        stated.into_iter().for_each(|(name, declaration, question)| {
            builder.add_property(name.as_deref(), declaration, question)
        });
        builder.adopt_program(Program::new(code, source, recorder.finish()));
    }

    fn assertions(&mut self) -> Vec<Demanded> {
        let mut assertions: Vec<_> =
            self.assertions.iter().map(|(&span, &fault)| (span, fault)).collect();
        assertions.sort_by_key(|(span, _)| (span.source, span.start, span.end));
        let lines: Vec<_> = assertions.iter().map(|&(span, _)| self.line(span)).collect();
        let named =
            assertion_names(lines.into_iter()).zip(assertions).map(|(name, (whole, fault))| {
                let word = self
                    .builder
                    .text(whole)
                    .bytes()
                    .take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
                    .count();
                let keyword = Span { end: whole.start + word as u32, ..whole };
                (
                    Some(name),
                    Declaration { name: keyword, whole },
                    Ok(Question::never(Goal::Fault(fault))),
                )
            });
        named.collect()
    }

    fn property(&mut self, written: &'a Property) -> Demanded {
        let question = match written.demand {
            Demand::Ltl => self.formula(&written.formula).map(|formula| self.ltl(formula)),
            Demand::Watch(at) => self.watch(&written.formula, at),
            demand => self.value(&written.formula).map(|value| Question::Program {
                goal: Goal::State(value),
                is_sought: demand == Demand::Reach,
            }),
        };
        (
            written.name.clone(),
            Declaration { name: written.declared, whole: written.span },
            question,
        )
    }

    fn watch(&mut self, written: &'a Expression, at: Option<StatementId>) -> Parsed<Question> {
        for (kind, own) in self.kinds.iter().enumerate() {
            if let Some(node) =
                own.graph.nodes.iter().rfind(|node| at.is_some() && node.statement == at)
            {
                (self.scope, self.owner) = (node.scope.clone(), Some(KindId::from_index(kind)));
            }
        }
        let value = self.value(written)?;
        self.builder.note_watched(Shape::Scalar(Type::Integer), vec![value.clone()]);
        Ok(Question::ProgramBound(value))
    }

    fn ltl(&self, formula: Formula<Expr>) -> Question {
        Question::ProgramLtl(Ltl {
            formula,
            fairness: Assumptions::of_all(self.builder.fairness.unwrap_or_default()),
        })
    }

    fn formula(&mut self, written: &'a Expression) -> Parsed<Formula<Expr>> {
        let (Form::Operation(operator, parts), true) = (&*written.form, written.is_temporal())
        else {
            return self.value(written).map(Formula::Atom);
        };
        let mut parts = self.each(parts, Self::formula)?;
        // `W` and `<->` copy their operands.
        self.spend(
            parts.iter().map(Formula::size).sum::<usize>()
                * if matches!(*operator, "W" | "<->") { 4 } else { 0 },
            written.span,
        )?;
        let mut next = || parts.remove(0);
        Ok(match *operator {
            "&&" => Formula::And(parts),
            "||" => Formula::Or(parts),
            "!" => next().negated(),
            "[]" => next().always(),
            "<>" => next().eventually(),
            "X" => next().next(),
            "->" => next().implies(next()),
            "<->" => Formula::without_xor(&parts).negated(),
            "U" => next().until(next()),
            "V" => next().releases(next()),
            "W" => next().weak_until(next()),
            _ => {
                return Err(
                    self.error(written.span, "a temporal formula has no value to compute with")
                );
            }
        })
    }

    /// No endless run passes `accept` labels for ever, or none keeps off `progress` labels for ever.
    fn cycles(&mut self, start: &'static str) -> Option<Demanded> {
        let mut labels = self.kinds.iter().flat_map(|kind| &kind.graph.labels);
        let span = labels.find(|label| label.name.text.starts_with(start))?.name.span;
        let kinds = (0..self.kinds.len()).map(KindId::from_index);
        let totals = kinds.map(|kind| {
            Expr::Total(kind, self.at_labels(kind, |label| label.starts_with(start)).into())
        });
        let is_there = Formula::Atom(Expr::some(totals.collect()));
        let wanted = if start == ACCEPT {
            is_there.negated().always().eventually()
        } else {
            is_there.eventually().always()
        };
        let question =
            self.ltl(Formula::Or(vec![wanted, Formula::Atom(Expr::Stopped).eventually()]));
        let is_free = !self.file.properties.iter().any(|own| own.name.as_deref() == Some(start));
        Some((
            Some(if is_free { start.to_owned() } else { format!("{start}.2") }),
            Declaration { name: span, whole: span },
            Ok(question),
        ))
    }
}
