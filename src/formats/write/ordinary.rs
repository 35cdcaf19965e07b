//! Rewrites a net for a format that has one initial marking, no costs, and few kinds of arc.
//!
//! A read arc becomes a pair of ordinary arcs. A `>=` start becomes a transition that makes one
//! token, which keeps the cost. That is only faithful if it cannot matter when the token arrives.

use foldhash::HashSet;

use super::names::Scope;
use super::predicate::any_atom;
use crate::base::text::quoted;
use crate::formats::Model;
use crate::formats::diagnostics::Diagnostics;
use crate::net::{Cost, Interval, Net, PlaceId, Predicate, Transfer, Transition, Weights};

pub(super) struct Abilities {
    pub(super) name: &'static str,
    pub(super) inhibitors_and_resets: bool,
}

/// In the result, all guards are upper bounds and all transfers are resets.
pub(super) fn rewrite(model: &Model, format: &Abilities, log: &mut Diagnostics) -> Net {
    let mut net = model.net.clone();
    let mut reported = HashSet::default();
    let mut lacks = |what: &'static str, name: &str, span| {
        if reported.insert(what) {
            log.error(
                span,
                format!("cannot write {}: {} has no {what}", quoted(name), format.name),
            );
        }
    };
    let mut is_monotone = vec![true; net.places.len()];
    for (transition, declaration) in net.transitions.iter_mut().zip(&model.map.transitions) {
        if let Some(what) = missing(transition, format).or_else(|| fold_reads(transition).err()) {
            lacks(what, &transition.name, declaration.name);
        }
        let tested = transition.guards.iter().map(|guard| guard.place);
        for place in tested.chain(transition.transfers.iter().map(|transfer| transfer.from)) {
            is_monotone[place.index()] = false;
        }
    }
    let mut claims = model.properties.iter().filter_map(|property| property.question.claim());
    let asks_for_deadlock =
        claims.any(|claim| any_atom(claim, |atom| matches!(atom, Predicate::Deadlock)));
    let mut scope = Scope::of(net.transitions.iter().map(|transition| transition.name.clone()));
    let mut generated = Vec::new();
    for (id, declaration) in model.net.place_ids().zip(&model.map.places) {
        let place = model.net.place(id);
        let what = match place.initial.max {
            _ if place.capacity.is_some() => "capacities",
            _ if place.initial.is_exact() => continue,
            Some(_) => "ranges of initial tokens",
            None if asks_for_deadlock => "`>=` start that works with a deadlock property",
            None if !is_monotone[id.index()] => {
                "`>=` start that works with an inhibitor arc or a reset"
            }
            None => {
                let name = scope.fresh(&format!("add_{}", place.name));
                generated.push(declaration.name);
                net.places[id.index()].initial = Interval::exactly(place.initial.min);
                net.add_transition(Transition::plain(name, Weights::default(), Weights::of([id])));
                continue;
            }
        };
        lacks(what, &place.name, declaration.name);
    }
    for span in generated {
        let message = format!(
            "{} has no `>=` start, so a new transition `add_…` makes these tokens; the result \
             never deadlocks",
            format.name
        );
        log.warn(span, message);
    }
    net
}

fn missing(transition: &Transition, format: &Abilities) -> Option<&'static str> {
    let is_reset = |transfer: &Transfer| transfer.options == [Weights::default()];
    Some(match transition {
        _ if transition.cost != Cost::ONE => "costs",
        _ if !transition.transfers.iter().all(is_reset) => "transfers",
        _ if !transition.debit.is_empty() => "arcs that take tokens last",
        _ if format.inhibitors_and_resets => return None,
        _ if !transition.transfers.is_empty() => "resets",
        _ if transition.guards.iter().any(|guard| guard.allowed.max.is_some()) => "inhibitor arcs",
        _ => return None,
    })
}

fn fold_reads(transition: &mut Transition) -> Result<(), &'static str> {
    let mut reads: Vec<_> =
        transition.guards.iter().map(|guard| (guard.place, guard.allowed.min)).collect();
    reads.sort_unstable_by(|a, b| b.cmp(a));
    reads.dedup_by_key(|read| read.0);
    for (place, count) in &mut reads {
        *count = count.saturating_sub(transition.consume.get(*place));
    }
    let reset: HashSet<PlaceId> =
        transition.transfers.iter().map(|transfer| transfer.from).collect();
    let returned = reads.iter().filter(|read| !reset.contains(&read.0));
    let sum = |arcs| Weights::new(arcs).map_err(|_| "weights this large");
    transition.produce = sum(returned.chain(transition.produce.iter()).copied().collect())?;
    transition.consume = sum(reads.iter().chain(transition.consume.iter()).copied().collect())?;
    transition.guards.retain(|guard| guard.allowed.max.is_some());
    transition.guards.iter_mut().for_each(|guard| guard.allowed.min = 0);
    Ok(())
}
