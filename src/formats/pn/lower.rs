//! Turns the syntax tree of `.pn` into a net and its claims.

use rustc_hash::FxHashSet;

use super::syntax::{self, Clause, Expression, Form, Item, Name, PropertyKind};
use crate::base::text::quoted;
use crate::base::{Declaration, Span};
use crate::formats::builder::Builder;
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::linear::Linear;
use crate::formats::modalities::Modality;
use crate::formats::{Question, expectations, temporal};
use crate::logic::Formula;
use crate::net::Whole;
use crate::net::{Claim, Cost, Guard, Predicate, Relation, Tokens, Transfer, Transition, Weights};

/// Declarations come in any order, so each kind is done before those that refer to it.
/// All the places are in `head`.
pub(super) fn items<'a>(
    builder: &mut Builder<'a>,
    head: Vec<Item<'a>>,
    rest: impl Iterator<Item = Item<'a>>,
) {
    for item in &head {
        if let Item::Places(declaration) = item {
            places(builder, declaration);
        }
    }
    let (mut properties, mut fair, in_head) = (Vec::new(), Vec::new(), head.len());
    for (index, item) in head.into_iter().chain(rest).enumerate() {
        match item {
            // Only a misspelt keyword hides from the search for the last `place`.
            Item::Places(declaration) if index >= in_head => places(builder, &declaration),
            Item::Places(_) => {}
            Item::Transition(declaration) => transition(builder, &declaration),
            Item::Property(declaration) => properties.push(declaration),
            Item::Fair(declaration) => fair.extend(
                declaration.transitions.into_iter().map(|name| (name, declaration.fairness)),
            ),
        }
        if builder.diagnostics.has_given_up() {
            return;
        }
    }
    let fair: Vec<_> = fair
        .iter()
        .filter_map(|(name, fairness)| Some((builder.transition(name).ok()?, *fairness)))
        .collect();
    builder.assume(fair);
    properties.iter().for_each(|declaration| property(builder, declaration));
}

fn places<'a>(builder: &mut Builder<'a>, declaration: &syntax::Places<'a>) {
    for written in &declaration.places {
        let whole = if declaration.places.len() == 1 { declaration.span } else { written.span };
        if let Ok(place) = builder.declare_place(written.name.clone(), whole) {
            place.initial = written.initial.unwrap_or(place.initial);
            place.capacity = written.capacity;
        }
    }
}

fn transition<'a>(builder: &mut Builder<'a>, written: &syntax::Transition<'a>) {
    let (consume, produce) =
        (weights(builder, &written.inputs), weights(builder, &written.outputs));
    let guard = |test: &syntax::Test| {
        Some(Guard { place: builder.place(&test.place).ok()?, allowed: test.allowed })
    };
    let guards = written.tests.iter().filter_map(guard).collect();
    let (transfers, debit) = if written.clauses.is_empty() {
        Default::default()
    } else {
        clauses(builder, &written.clauses)
    };
    if let Ok(transition) = builder.declare_transition(written.name.clone(), written.span) {
        let (name, cost) =
            (std::mem::take(&mut transition.name), written.cost.unwrap_or(Cost::ONE));
        *transition = Transition { name, cost, guards, consume, transfers, produce, debit };
    }
}

fn clauses(builder: &mut Builder, written: &[Clause]) -> (Vec<Transfer>, Weights) {
    let taken = written.iter().flat_map(|clause| match clause {
        Clause::Take(arcs) => &arcs[..],
        Clause::Each { .. } => &[],
    });
    let debit = weights(builder, taken);
    let (mut transfers, mut sources) = (Vec::new(), FxHashSet::default());
    for clause in written {
        let Clause::Each { from: name, options } = clause else { continue };
        let options: Vec<_> = options.iter().map(|option| weights(builder, option)).collect();
        let Ok(from) = builder.place(name) else { continue };
        let is_limited =
            |&place: &_| builder.net().place(place).capacity.is_some() || debit.get(place) > 0;
        let limited = options.iter().flat_map(Weights::places).find(is_limited);
        let message = match limited {
            _ if !sources.insert(from) => {
                format!("{} has a `reset` or an `each` already", quoted(&name.text))
            }
            Some(limited) if options.len() > 1 => format!(
                "a choice may not decide whether a step is possible, but {} has a capacity or a `take`",
                quoted(&builder.net().place(limited).name)
            ),
            _ => {
                transfers.push(Transfer { from, options });
                continue;
            }
        };
        builder.diagnostics.error(name.span, message);
    }
    (transfers, debit)
}

fn weights<'s>(
    builder: &mut Builder,
    arcs: impl IntoIterator<Item = &'s syntax::Arc<'s>>,
) -> Weights {
    let arcs = arcs.into_iter();
    let (mut known, mut whole) = (Vec::with_capacity(arcs.size_hint().0), None);
    for arc in arcs {
        whole = Some(whole.unwrap_or(arc.span).to(arc.span));
        known.extend(builder.place(&arc.place).map(|place| (place, arc.weight)));
    }
    whole.map_or_else(Weights::default, |span| builder.weights(known, span))
}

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
                Form::Name(word) => expectations::expectation(builder, word)?,
                _ => {
                    let message =
                        format!("expected one of the words {}", expectations::WORDS.join(", "));
                    return Err(builder.diagnostics.error(body.span, message));
                }
            },
        })
    });
    let word = written.predicate.as_ref().and_then(|body| match &body.form {
        Form::Name(word) if written.kind == PropertyKind::Expect => Some(word),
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
        _ => Formula::Atom(condition(builder, expression)?),
    })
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
        Form::Sum(parts) => each(builder, parts, number).map(Linear::sum),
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
