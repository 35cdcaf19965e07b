//! Turns the syntax tree of `.pn` into a net.

use rustc_hash::FxHashSet;

use super::property::property;
use super::syntax::{self, Clause, Counts, Item, Name};
use crate::base::text::quoted;
use crate::formats::builder::{Builder, repeated};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::net::{
    Cost, Guard, Interval, PlaceId, Relation, Transfer, Transition, TransitionId, Weights,
};

/// Declarations come in any order, so each kind is done before those that refer to it.
/// All the constants and places are in `head`.
pub(super) fn items<'a>(
    builder: &mut Builder<'a>,
    head: Vec<Item<'a>>,
    rest: impl Iterator<Item = Item<'a>>,
) {
    for item in &head {
        if let Item::Constants(constants, _) = item {
            constants.iter().for_each(|constant| builder.declare_constant(constant));
        }
    }
    for item in &head {
        if let Item::Places(declaration) = item {
            places(builder, declaration);
        }
    }
    let (mut properties, mut fair, mut large, in_head) =
        (Vec::new(), Vec::new(), Vec::new(), head.len());
    for (index, item) in head.into_iter().chain(rest).enumerate() {
        match item {
            // Only a misspelt keyword hides from the search for the last `place`.
            Item::Places(declaration) if index >= in_head => places(builder, &declaration),
            Item::Places(_) | Item::Constants(..) => {}
            Item::Transition(written) => match &written.binders {
                Some(binders) => large
                    .extend(builder.transition_family(&written, binders).map(|own| (written, own))),
                None => plain_transition(builder, &written),
            },
            Item::Property(declaration) => properties.push(declaration),
            Item::Fair(declaration) => fair.extend(
                declaration.transitions.into_iter().map(|name| (name, declaration.fairness)),
            ),
        }
        if builder.diagnostics.has_given_up() {
            return;
        }
    }
    if !large.is_empty() {
        builder.large_families(large);
    }
    let fair = fair.iter().flat_map(|(name, fairness)| {
        builder
            .transitions(name)
            .unwrap_or_default()
            .map(|own| (TransitionId::from_index(own), *fairness))
    });
    let fair: Vec<_> = fair.collect();
    builder.assume(fair);
    properties.iter().for_each(|declaration| property(builder, declaration));
}

fn places<'a>(builder: &mut Builder<'a>, declaration: &syntax::Places<'a>) {
    for written in &declaration.places {
        let whole = if declaration.places.len() == 1 { declaration.span } else { written.span };
        let declare = &mut |builder: &mut Builder, name: Option<Name>| {
            let labels = place_labels(builder, written);
            if let (Some(Ok(place)), Ok(labels)) =
                (name.map(|name| builder.declare_place(name, whole)), labels)
            {
                (place.initial, place.capacity) = labels;
            }
        };
        let has_rivals = !builder.scope.constants.is_empty() || !builder.scope.places.is_empty();
        match &written.binders {
            Some(binders) => builder.place_family(&written.name, binders, whole, declare),
            None if has_rivals && !builder.is_free("place", &written.name) => {}
            None => declare(builder, Some(written.name.clone())),
        }
    }
}

/// The tokens at the start, and the capacity.
fn place_labels(builder: &mut Builder, written: &syntax::Place) -> Parsed<(Interval, Option<u64>)> {
    let initial =
        written.initial.as_ref().map_or(Ok(Interval::exactly(0)), |own| interval(builder, own))?;
    let Some(capacity) = &written.capacity else { return Ok((initial, None)) };
    match builder.count(capacity)? {
        most if most < initial.min => {
            Err(builder.fault(capacity.span, "this place starts above its capacity"))
        }
        most => Ok((initial, Some(most))),
    }
}

fn interval(builder: &mut Builder, written: &Counts) -> Parsed<Interval> {
    let (count, span) = (builder.count(&written.first)?, written.span);
    let allowed = match (written.relation, &written.last) {
        (_, Some(last)) => match builder.count(last)? {
            most if most < count => {
                return Err(builder.fault(written.first.span.to(last.span), "this range is empty"));
            }
            most => Interval { min: count, max: Some(most) },
        },
        (Relation::Equal, _) => Interval::exactly(count),
        (Relation::AtLeast, _) => Interval::at_least(count),
        (Relation::AtMost, _) => Interval::at_most(count),
        (Relation::Greater, _) => Interval::at_least(count + 1),
        (Relation::Less, _) if count > 0 => Interval::at_most(count - 1),
        (Relation::Less, _) => return Err(builder.fault(span, "no count is below 0")),
        (Relation::NotEqual, _) => {
            let message = "a test cannot use `!=`: write one transition with `<`, and one with `>`";
            return Err(builder.diagnostics.error(span, message));
        }
    };
    builder.diagnostics.within_limit(allowed.min, span).map(|_| allowed)
}

fn plain_transition(builder: &mut Builder, written: &syntax::Transition) {
    match builder.scope.transitions.get(&*written.name.text) {
        Some(family) => {
            let earlier = builder.map().symbols.all[family.symbol].declaration.name;
            builder.diagnostics.push(repeated(
                "transition",
                &written.name.text,
                written.name.span,
                earlier,
            ));
        }
        None => transition(builder, written, Some(written.name.clone())),
    }
}

/// With no name, it is read and not declared.
pub(super) fn transition(builder: &mut Builder, written: &syntax::Transition, name: Option<Name>) {
    let (consume, produce) =
        (weights(builder, &written.inputs), weights(builder, &written.outputs));
    let mut guards = Vec::new();
    for test in &written.tests {
        _ = add_guards(builder, test, &mut guards);
    }
    let (transfers, debit) = if written.clauses.is_empty() {
        Default::default()
    } else {
        clauses(builder, &written.clauses)
    };
    if let Some(Ok(transition)) = name.map(|name| builder.declare_transition(name, written.span)) {
        let (name, cost) =
            (std::mem::take(&mut transition.name), written.cost.unwrap_or(Cost::ONE));
        *transition = Transition { name, cost, guards, consume, transfers, produce, debit };
    }
}

fn add_guards(builder: &mut Builder, test: &syntax::Test, guards: &mut Vec<Guard>) -> Parsed<()> {
    let (places, allowed) = (builder.places(&test.place), interval(builder, &test.allowed));
    let (places, allowed) = (places?, allowed?);
    if places.len() != 1 && allowed.max != Some(0) {
        let message = "a whole family can be tested only with `= 0`: name a member";
        return Err(builder.diagnostics.error(test.place.name.span, message));
    }
    guards.extend(places.map(|place| Guard { place, allowed }));
    Ok(())
}

fn clauses(builder: &mut Builder, written: &[Clause]) -> (Vec<Transfer>, Weights) {
    let taken = written.iter().flat_map(|clause| match clause {
        Clause::Take(arcs) => &arcs[..],
        Clause::Each { .. } => &[],
    });
    let debit = weights(builder, taken);
    let (mut transfers, mut sources) = (Vec::new(), FxHashSet::default());
    for clause in written {
        let Clause::Each { from, options } = clause else { continue };
        let options: Vec<_> = options.iter().map(|option| weights(builder, option)).collect();
        let size: usize = options.iter().map(|option| option.len()).sum();
        let places = builder.places(from).and_then(|all| {
            builder.repeat(8 * size * (all.len().max(1) - 1), from.span()).map(|()| all)
        });
        let Ok(mut places) = places else { continue };
        let is_limited =
            |&place: &_| builder.net().place(place).capacity.is_some() || debit.get(place) > 0;
        let limited = options.iter().flat_map(Weights::places).find(is_limited);
        let name = |place: PlaceId| quoted(&builder.net().place(place).name);
        let all = places.clone();
        let message = match (places.find(|&place| !sources.insert(place)), limited) {
            (Some(place), _) => format!("{} has a `reset` or an `each` already", name(place)),
            (_, Some(limited)) if options.len() > 1 => format!(
                "a choice may not decide whether a step is possible, but {} has a capacity or a `take`",
                name(limited)
            ),
            _ => {
                transfers.extend(all.map(|from| Transfer { from, options: options.clone() }));
                continue;
            }
        };
        builder.fault(from.span(), &message);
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
        whole = Some(whole.unwrap_or(arc.span()).to(arc.span()));
        let weight: Result<_, Reported> =
            arc.weight.as_ref().map_or(Ok(1), |weight| builder.count(weight));
        if let (Ok(places), Ok(weight)) = (builder.places(&arc.place), weight) {
            known.extend(places.map(|place| (place, weight)));
        }
    }
    whole.map_or_else(Weights::default, |span| builder.weights(known, span))
}
