//! Translates properties, and adds those that a program gets unasked.

use super::{Context, Translator};
use crate::base::{Declaration, Span};
use crate::formats::Question;
use crate::formats::conc::syntax::{
    self, Declared, Expression, Form, Modality, PropertyKind, Quantifier,
};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::programs::{IMPLICIT, assertion_names};
use crate::logic::{Assumptions, Fairness, Formula, Ltl};
use crate::program::Program;
use crate::program::ir::{Expr, Fault, Goal};
use crate::program::lowering::{self, Hazards};

/// Which built-in properties a file of version 1 has must not change, so it gets the whole budget
/// of the lowering to rule them out. Others get what a keystroke can spare.
const QUICK_BUDGET: usize = 200_000;

pub(super) struct Demand {
    name: Option<String>,
    pub(super) declaration: Declaration,
    question: Parsed<Question>,
}

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn demand_assertions(&mut self) {
        let mut assertions: Vec<_> =
            self.assertions.iter().map(|(&span, &fault)| (span, fault)).collect();
        assertions.sort_by_key(|(span, _)| span.start);
        let (text, mut line, mut counted) = (self.text, 1, 0);
        let lines = assertions.iter().map(|(span, _)| {
            let between =
                &text[std::mem::replace(&mut counted, span.range().start)..span.range().start];
            line += between.matches(['\n', '\r']).count() - between.matches("\r\n").count();
            line
        });
        for (name, &(whole, fault)) in assertion_names(lines).zip(&assertions) {
            let keyword =
                Span::new(whole.source, whole.range().start..whole.range().start + "assert".len());
            let question = Ok(Question::never(Goal::Fault(fault)));
            self.demands.push(Demand {
                name: Some(name),
                declaration: Declaration { name: keyword, whole },
                question,
            });
        }
    }

    pub(super) fn property(&mut self, written: &'a syntax::Property<'a>) {
        if let Some(name) = written.name.filter(|name| IMPLICIT.contains(&name.text)) {
            self.error(
                name.span,
                format!("`{}` names a built-in property: choose another", name.text),
            );
        }
        let condition = written.condition.as_ref().ok_or(Reported);
        let question = condition.and_then(|condition| {
            self.within(Context::Property, |this| this.question(written.kind, condition))
        });
        let declaration = Declaration {
            name: written.name.map_or(written.keyword, |name| name.span),
            whole: written.span,
        };
        self.demands.push(Demand {
            name: written.name.map(|name| name.text.to_owned()),
            declaration,
            question,
        });
    }

    fn question(&mut self, kind: PropertyKind, written: &'a Expression<'a>) -> Parsed<Question> {
        Ok(match kind {
            PropertyKind::Never => Question::never(Goal::State(self.condition(written)?)),
            PropertyKind::Always => {
                Question::never(Goal::State(self.condition(written)?.negated()))
            }
            PropertyKind::Reach => {
                Question::Program { goal: Goal::State(self.condition(written)?), is_sought: true }
            }
            PropertyKind::Ltl => {
                let own = self.file.fairness.last().and_then(|word| Fairness::from_word(word.text));
                let fairness =
                    Assumptions::of_all(self.builder.fairness.or(own).unwrap_or(Fairness::Weak));
                let formula = self.formula(written)?;
                if formula.contains(&Formula::is_quantifier) {
                    return Err(
                        self.error(written.span, "`ltl` speaks of all runs, and has no `A` or `E`")
                    );
                }
                Question::ProgramLtl(Ltl { formula, fairness })
            }
            PropertyKind::Ctl => {
                let formula = self.formula(written)?;
                crate::formats::temporal::require_ctl(self.builder, &formula, written.span)?;
                let goal = match (&formula, formula.parts()) {
                    (Formula::AllPaths(_), [Formula::Always(inner)])
                        if let Formula::Atom(good) = &**inner =>
                    {
                        Some((Goal::State(good.clone().negated()), false))
                    }
                    _ => None,
                };
                Question::ProgramCtl { formula, goal }
            }
            PropertyKind::Bound => {
                Question::ProgramBound(self.typed(written, &super::types::INTEGER)?)
            }
        })
    }

    fn formula(&mut self, written: &'a Expression<'a>) -> Parsed<Formula<Expr>> {
        if !written.is_temporal() {
            let atom = self.condition(written)?;
            self.builder.note_condition(atom.clone(), written.span);
            return Ok(Formula::Atom(atom));
        }
        self.nested(written.span, |this| {
            Ok(match &written.form {
                Form::Not(inner) => this.formula(inner)?.negated(),
                Form::And(parts) => Formula::And(this.each(parts, Self::formula)?),
                Form::Or(parts) => Formula::Or(this.each(parts, Self::formula)?),
                Form::Implies(left, right) | Form::Until(left, right) => {
                    let (left, right) = (this.formula(left), this.formula(right));
                    if matches!(written.form, Form::Until(..)) {
                        left?.until(right?)
                    } else {
                        left?.implies(right?)
                    }
                }
                Form::Quantified {
                    quantifier: quantifier @ (Quantifier::Forall | Quantifier::Exists),
                    binder,
                    body,
                } => {
                    let parts =
                        this.for_each_value(binder, body.span, |this| this.formula(body))?;
                    if *quantifier == Quantifier::Forall {
                        Formula::And(parts)
                    } else {
                        Formula::Or(parts)
                    }
                }
                Form::Temporal(modalities, inner) => {
                    Modality::applied(modalities, this.formula(inner)?)
                }
                _ => {
                    return Err(
                        this.error(written.span, "a temporal formula cannot be counted or added")
                    );
                }
            })
        })
    }

    pub(super) fn finish(self, has_own_properties: bool) {
        let Self { builder, file, assembler, scope, mut demands, .. } = self;
        if let Some(second) = file.fairness.get(1) {
            builder.diagnostics.error(second.span, "the fairness is set twice");
        }
        let (code, source) =
            if builder.diagnostics.has_errors() { Default::default() } else { assembler.finish() };
        if let Some(first) = source.kinds.first().filter(|_| has_own_properties) {
            let is_new = |written: &syntax::Declaration| match written.declared {
                Some(Declared::Thread { .. }) => {
                    matches!(written.dimensions.first(), Some(syntax::Dimension::Indexed(_)))
                }
                Some(Declared::Record(_) | Declared::Channel { .. } | Declared::Procedure(_)) => {
                    true
                }
                _ => !written.dimensions.is_empty(),
            };
            let hazards = Hazards::of(
                &code,
                if file.declarations.iter().any(is_new) { QUICK_BUDGET } else { lowering::BUDGET },
            );
            let whole = first.declaration.whole;
            let keyword =
                Span::new(whole.source, whole.range().start..whole.range().start + "thread".len());
            let deadlock = (hazards.deadlock && !file.allows_deadlock)
                .then_some((keyword, Goal::State(Expr::Deadlock)));
            let failure = |pc: Option<_>, fault| {
                Some((source.origin(pc?).map_or(keyword, |at| at.span), Goal::Fault(fault)))
            };
            for (name, found) in IMPLICIT.into_iter().zip([
                deadlock,
                failure(hazards.range, Fault::Range),
                failure(hazards.misuse, Fault::Misuse),
            ]) {
                demands.extend(found.map(|(span, goal)| Demand {
                    name: Some(name.to_owned()),
                    declaration: Declaration { name: span, whole: span },
                    question: Ok(Question::never(goal)),
                }));
            }
        }
        for Demand { name, declaration, question } in demands {
            builder.add_property(name.as_deref(), declaration, question);
        }
        builder.adopt_program(Program::new(code, source, scope.into_symbols()));
    }
}
