//! Turns the syntax tree of `.pn` into a net and its claims.

use super::syntax::{self, Expression, Form, Item, Name, PropertyKind};
use crate::formats::builder::Builder;
use crate::formats::diagnostics::{Parsed, Reported, quoted};
use crate::formats::linear::Linear;
use crate::formats::{Declaration, Span};
use crate::net::{Claim, Cost, Predicate, Relation, Tokens, Weights};

/// Declarations come in any order, so each kind is done before those that refer to it.
pub(super) fn items<'a>(builder: &mut Builder<'a>, items: &[Item<'a>]) {
    for item in items {
        if let Item::Places(declaration) = item {
            places(builder, declaration);
        }
    }
    for item in items {
        if let Item::Transition(declaration) = item {
            transition(builder, declaration);
        }
    }
    for item in items {
        if let Item::Property(declaration) = item {
            property(builder, declaration);
        }
    }
}

fn places<'a>(builder: &mut Builder<'a>, declaration: &syntax::Places<'a>) {
    for written in &declaration.places {
        let whole = if declaration.places.len() == 1 { declaration.span } else { written.span };
        if let Ok(place) = builder.declare_place(written.name.clone(), whole)
            && let Some(initial) = written.initial
        {
            place.initial = initial;
        }
    }
}

fn transition<'a>(builder: &mut Builder<'a>, written: &syntax::Transition<'a>) {
    let (consume, produce) =
        (weights(builder, &written.inputs), weights(builder, &written.outputs));
    if let Ok(transition) = builder.declare_transition(written.name.clone(), written.span) {
        transition.cost = written.cost.unwrap_or(Cost::ONE);
        (transition.consume, transition.produce) = (consume, produce);
    }
}

fn weights(builder: &mut Builder, arcs: &[syntax::Arc]) -> Weights {
    let (Some(first), Some(last)) = (arcs.first(), arcs.last()) else { return Weights::default() };
    let known = arcs.iter().filter_map(|arc| Some((builder.place(&arc.place).ok()?, arc.weight)));
    let known = known.collect();
    builder.weights(known, first.span.to(last.span))
}

pub(super) fn property(builder: &mut Builder, written: &syntax::Property) {
    let claim = match written.kind {
        PropertyKind::Never => Claim::never,
        PropertyKind::Always => Claim::always,
        PropertyKind::Reach => Claim::Reachable,
    };
    let predicate = written.predicate.as_ref().ok_or(Reported).and_then(|p| condition(builder, p));
    let name = written.name.as_ref();
    let declaration =
        Declaration { name: name.map_or(written.keyword, |name| name.span), whole: written.span };
    builder.add_property(name.map(|name| &*name.text), declaration, predicate.map(claim).map(Ok));
}

fn condition(builder: &mut Builder, expression: &Expression) -> Parsed<Predicate> {
    Ok(match &expression.form {
        Form::Boolean(value) => Predicate::Constant(*value),
        Form::Deadlock => Predicate::Deadlock,
        Form::Enabled(transition) => Predicate::Enabled(builder.transition(transition)?),
        Form::Exactly(counts) => exactly(builder, counts, expression.span)?,
        Form::Parenthesised(inner) => condition(builder, inner)?,
        Form::Not(inner) => condition(builder, inner)?.negated(),
        Form::And(parts) => Predicate::And(each(builder, parts, condition)?),
        Form::Or(parts) => Predicate::Or(each(builder, parts, condition)?),
        Form::Compare(left, relation, right) => {
            let (left, right) = (number(builder, left), number(builder, right));
            left?.compare(*relation, right?, expression.span, &mut builder.diagnostics)?
        }
        Form::Name(_) | Form::Number(_) | Form::Negative(_) | Form::Product(_) | Form::Sum(_) => {
            number(builder, expression)?;
            let message = "this is a number, not a condition: compare it, as with `>= 1`";
            return Err(builder.diagnostics.error(expression.span, message));
        }
    })
}

fn number(builder: &mut Builder, expression: &Expression) -> Parsed<Linear> {
    match &expression.form {
        Form::Name(place) => builder.place(place).map(Linear::place),
        Form::Number(count) => Ok(Linear::number(*count)),
        Form::Parenthesised(inner) => number(builder, inner),
        Form::Negative(inner) => number(builder, inner).map(Linear::negated),
        Form::Product(factors) => {
            let factors = each(builder, factors, number)?;
            Linear::product(factors, expression.span, &mut builder.diagnostics)
        }
        Form::Sum(parts) => {
            let mut sum = Linear::default();
            each(builder, parts, number)?.into_iter().for_each(|part| sum.add(part));
            Ok(sum)
        }
        _ => Err(builder.diagnostics.error(expression.span, "this is a condition, not a number")),
    }
}

fn exactly(
    builder: &mut Builder,
    counts: &[(Name, Relation, Tokens)],
    span: Span,
) -> Parsed<Predicate> {
    let places = each(builder, counts, |builder, count| builder.place(&count.0))?;
    builder.expand(builder.net().places.len(), span)?;
    let mut wanted = vec![None; builder.net().places.len()];
    for (place, (name, relation, count)) in places.into_iter().zip(counts) {
        if wanted[place.index()].replace((*relation, *count)).is_some() {
            let message = format!("{} is listed twice", quoted(&name.text));
            return Err(builder.diagnostics.error(name.span, message));
        }
    }
    let comparisons = builder.net().place_ids().zip(wanted).map(|(place, wanted)| {
        let (relation, count) = wanted.unwrap_or((Relation::Equal, 0));
        Predicate::count(place, relation, count)
    });
    Ok(Predicate::And(comparisons.collect()))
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
