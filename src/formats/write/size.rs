//! Tells in advance whether a text would be too large. Shorthands and aliases let a small file stand
//! for gigabytes of repeated names.

use super::Target;
use crate::formats::Model;
use crate::net::{Claim, Net, PlaceId, Predicate, Transition, Weights};

/// The bytes of the names in arcs and in properties, each counted at every use.
pub(super) fn of_names(model: &Model, target: Target) -> usize {
    let net = &model.net;
    let arcs = net.transitions.iter().map(|transition| in_arcs(net, transition, target));
    let claims = model.properties.iter().filter_map(|property| property.question.claim());
    sum(arcs.chain(claims.filter(|_| target != Target::Dot).map(|claim| in_claim(net, claim))))
}

fn in_arcs(net: &Net, transition: &Transition, target: Target) -> usize {
    let Transition { name, guards, consume, transfers, produce, debit, .. } = transition;
    let length = |place: PlaceId| net.place(place).name.len();
    let options = transfers.iter().flat_map(|t| t.options.iter().map(|option| (t.from, option)));
    if target == Target::Dot {
        return sum(options.map(|(from, option)| length(from).saturating_mul(option.len())));
    }
    let lists = [consume, produce, debit].into_iter().chain(options.map(|(_, option)| option));
    let places = (lists.flat_map(|list: &Weights| list.iter().map(|arc| arc.0)))
        .chain(guards.iter().map(|guard| guard.place))
        .chain(transfers.iter().map(|transfer| transfer.from));
    sum(places.map(|place| length(place) + if target == Target::Pnml { name.len() } else { 0 }))
}

fn in_claim(net: &Net, claim: &Claim) -> usize {
    match claim {
        Claim::Reachable(predicate) | Claim::Initially(predicate) => in_predicate(net, predicate),
        Claim::Not(inner) => in_claim(net, inner),
        Claim::And(parts) | Claim::Or(parts) => sum(parts.iter().map(|part| in_claim(net, part))),
    }
}

fn in_predicate(net: &Net, predicate: &Predicate) -> usize {
    match predicate {
        Predicate::Constant(_) | Predicate::Deadlock => 0,
        Predicate::Enabled(transition) => net.transition(*transition).name.len(),
        Predicate::Compare(sides) => sum(sides.terms.iter().map(|t| net.place(t.0).name.len())),
        Predicate::Not(inner) => in_predicate(net, inner),
        Predicate::And(parts) | Predicate::Or(parts) => {
            sum(parts.iter().map(|part| in_predicate(net, part)))
        }
    }
}

fn sum(sizes: impl Iterator<Item = usize>) -> usize {
    sizes.fold(0, usize::saturating_add)
}
