//! Turns the properties of `.pn` into questions.

use super::syntax::{self, Expression, Form, PropertyKind, Quantifier, Reference};
use crate::base::text::quoted;
use crate::base::{Declaration, Span};
use crate::formats::builder::Builder;
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::linear::Linear;
use crate::formats::modalities::Modality;
use crate::formats::{Question, expectations, temporal};
use crate::logic::Formula;
use crate::net::{Claim, Predicate, Relation, TransitionId, Whole};

pub(super) fn property(builder: &mut Builder, written: &syntax::Property) {
    let question = written.predicate.as_ref().ok_or(Reported).and_then(|body| {
        Ok(match written.kind {
            PropertyKind::Never => Claim::never(condition(builder, body)?).into(),
            PropertyKind::Always => Claim::always(condition(builder, body)?).into(),
            PropertyKind::Reach => Claim::Reachable(condition(builder, body)?).into(),
            PropertyKind::Ltl => {
                let formula = formula(builder, body)?;
                if formula.contains(&Formula::is_quantifier) {
                    return Err(builder
                        .diagnostics
                        .error(body.span, "`ltl` speaks of all runs, and has no `A` or `E`"));
                }
                builder.ltl(formula)
            }
            PropertyKind::Ctl => {
                let formula = formula(builder, body)?;
                temporal::require_ctl(builder, &formula, body.span)?;
                Question::ctl(formula, builder.has_one_start())
            }
            PropertyKind::Bound => Question::Whole(Whole::Bound(
                number(builder, body)?.into_sum(body.span, &mut builder.diagnostics)?,
            )),
            PropertyKind::Expect => match &body.form {
                Form::Name(Reference { name, indices: None }) => {
                    expectations::expectation(builder, name)?
                }
                _ => {
                    let message =
                        format!("expected one of the words {}", expectations::WORDS.join(", "));
                    return Err(builder.diagnostics.error(body.span, message));
                }
            },
        })
    });
    let word = written.predicate.as_ref().and_then(|body| match &body.form {
        Form::Name(word) if written.kind == PropertyKind::Expect => Some(&word.name),
        _ => None,
    });
    let name = written.name.as_ref().or(word);
    let declaration =
        Declaration { name: name.map_or(written.keyword, |name| name.span), whole: written.span };
    builder.add_property(name.map(|name| &*name.text), declaration, question);
}

fn formula(builder: &mut Builder, expression: &Expression) -> Parsed<Formula<Predicate>> {
    Ok(match &expression.form {
        Form::Parenthesised(inner) => formula(builder, inner)?,
        Form::Not(inner) => formula(builder, inner)?.negated(),
        Form::And(parts) => Formula::And(each(builder, parts, formula)?),
        Form::Or(parts) => Formula::Or(each(builder, parts, formula)?),
        Form::Implies(left, right) | Form::Until(left, right) => {
            let (left, right) = (formula(builder, left), formula(builder, right));
            if matches!(expression.form, Form::Until(..)) {
                left?.until(right?)
            } else {
                left?.implies(right?)
            }
        }
        Form::Temporal(modalities, inner) => {
            Modality::applied(modalities, formula(builder, inner)?)
        }
        Form::Quantified(quantifier @ (Quantifier::Forall | Quantifier::Exists), binders, body) => {
            let parts = builder
                .for_each(binders, expression.span, &mut |builder| formula(builder, body))?;
            match (quantifier, parts.is_empty()) {
                (_, true) => Formula::Atom(Predicate::Constant(*quantifier == Quantifier::Forall)),
                (Quantifier::Forall, _) => Formula::And(parts),
                _ => Formula::Or(parts),
            }
        }
        _ => Formula::Atom(condition(builder, expression)?),
    })
}

fn condition(builder: &mut Builder, expression: &Expression) -> Parsed<Predicate> {
    Ok(match &expression.form {
        Form::Boolean(value) => Predicate::Constant(*value),
        Form::Deadlock => Predicate::Deadlock,
        Form::Enabled(reference) => match builder.transitions(reference)? {
            one if one.len() == 1 => Predicate::Enabled(TransitionId::from_index(one.start)),
            all => {
                builder.expand(all.len(), expression.span).map(|()| Predicate::any_enabled(all))?
            }
        },
        Form::Quantified(quantifier @ (Quantifier::Forall | Quantifier::Exists), binders, body) => {
            let parts = builder
                .for_each(binders, expression.span, &mut |builder| condition(builder, body))?;
            if *quantifier == Quantifier::Forall {
                Predicate::And(parts)
            } else {
                Predicate::Or(parts)
            }
        }
        Form::Exactly(counts) => exactly(builder, counts, expression.span)?,
        Form::Parenthesised(inner) => condition(builder, inner)?,
        Form::Not(inner) => condition(builder, inner)?.negated(),
        Form::And(parts) => Predicate::And(each(builder, parts, condition)?),
        Form::Or(parts) => Predicate::Or(each(builder, parts, condition)?),
        Form::Implies(premise, conclusion) => {
            let (premise, conclusion) =
                (condition(builder, premise), condition(builder, conclusion));
            Predicate::Or(vec![premise?.negated(), conclusion?])
        }
        Form::Until(..) | Form::Temporal(..) => {
            return Err(builder.diagnostics.error(
                expression.span,
                "only the formula of an `ltl` or `ctl` property can speak of time",
            ));
        }
        Form::Compare(left, relation, right) => {
            let (left, right) = (number(builder, left), number(builder, right));
            left?.compare(*relation, right?, expression.span, &mut builder.diagnostics)?
        }
        Form::Name(_)
        | Form::Number(_)
        | Form::Negative(_)
        | Form::Product(_)
        | Form::Sum(_)
        | Form::Quotient(..)
        | Form::Remainder(..)
        | Form::Quantified(..) => {
            number(builder, expression)?;
            let message = "this is a number, not a condition: compare it, as with `>= 1`";
            return Err(builder.diagnostics.error(expression.span, message));
        }
    })
}

fn number(builder: &mut Builder, expression: &Expression) -> Parsed<Linear> {
    match &expression.form {
        Form::Name(reference) if let Some(value) = builder.named_number(reference) => {
            Ok(Linear::number(value.value(&[]).unwrap_or_default()))
        }
        Form::Name(reference) => {
            let places = builder.places(reference)?;
            builder.expand(places.len().saturating_sub(1), expression.span)?;
            Ok(Linear::sum(places.map(Linear::place)))
        }
        Form::Quotient(..) | Form::Remainder(..) => builder.fixed(expression).map(Linear::number),
        Form::Quantified(Quantifier::Sum, binders, body) => builder
            .for_each(binders, expression.span, &mut |builder| number(builder, body))
            .map(Linear::sum),
        Form::Number(count) => Ok(Linear::number(*count)),
        Form::Parenthesised(inner) => number(builder, inner),
        Form::Negative(inner) => number(builder, inner).map(Linear::negated),
        Form::Product(factors) => {
            let factors = each(builder, factors, number)?;
            Linear::product(factors, expression.span, &mut builder.diagnostics)
        }
        Form::Sum(parts) => each(builder, parts, number).map(Linear::sum),
        _ => Err(builder.diagnostics.error(expression.span, "this is a condition, not a number")),
    }
}

fn exactly(
    builder: &mut Builder,
    counts: &[(Reference, Relation, Expression)],
    span: Span,
) -> Parsed<Predicate> {
    let listed = each(builder, counts, |builder, own| {
        Ok((builder.places(&own.0)?, builder.count(&own.2)?))
    })?;
    builder.expand(builder.net().places.len(), span)?;
    let empty =
        builder.net().place_ids().map(|place| Some(Predicate::count(place, Relation::Equal, 0)));
    let mut parts: Vec<_> = empty.collect();
    let mut is_listed = vec![false; parts.len()];
    for ((places, count), (reference, relation, _)) in listed.into_iter().zip(counts) {
        for place in places.clone() {
            if std::mem::replace(&mut is_listed[place.index()], true) {
                let message =
                    format!("{} is listed twice", quoted(&builder.net().place(place).name));
                return Err(builder.diagnostics.error(reference.span(), message));
            }
            parts[place.index()] = None;
        }
        let sum = Linear::sum(places.clone().map(Linear::place));
        let comparison =
            Some(sum.compare(*relation, Linear::number(count), span, &mut builder.diagnostics)?);
        match places.min() {
            Some(first) => parts[first.index()] = comparison,
            None => parts.push(comparison),
        }
    }
    Ok(Predicate::And(parts.into_iter().flatten().collect()))
}

/// Lowers all the parts even if one fails, so that each error is reported.
fn each<Part, Lowered>(
    builder: &mut Builder,
    parts: &[Part],
    lower: fn(&mut Builder, &Part) -> Parsed<Lowered>,
) -> Parsed<Vec<Lowered>> {
    let lowered: Vec<_> = parts.iter().filter_map(|part| lower(builder, part).ok()).collect();
    if lowered.len() == parts.len() { Ok(lowered) } else { Err(Reported) }
}
