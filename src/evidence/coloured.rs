//! Replays a trace of an unfolded net on the coloured net. It shares no code with the unfolder.

use std::collections::{BTreeMap, BTreeSet};

use super::Witness;
use crate::net::coloured::{Bag, ColouredTransition, Colours, Unfolding};
use crate::net::{Net, PlaceId, Tokens};

/// Tokens by coloured place and colour. No count is zero.
pub(crate) type ColouredMarking = BTreeMap<(usize, Vec<i64>), u128>;

/// The witness has been replayed on `net`. So it is a run of the coloured net if it starts alike,
/// and each of its steps is a binding that needs, takes and gives the same.
pub(crate) fn is_coloured_run(
    colours: &Colours,
    net: &Net,
    unfolding: &Unfolding,
    witness: &Witness,
) -> bool {
    let owner = |ranges: &[std::ops::Range<usize>], member: usize| {
        ranges.partition_point(|own| own.end <= member)
    };
    let coloured = |counts: &mut dyn Iterator<Item = (PlaceId, Tokens)>| -> ColouredMarking {
        let key = |place: PlaceId| {
            (owner(&unfolding.places, place.index()), unfolding.colours[place.index()].to_vec())
        };
        counts
            .filter(|entry| entry.1 > 0)
            .map(|(place, count)| (key(place), count.into()))
            .collect()
    };
    let fired: BTreeSet<_> = witness.written_steps().map(|step| step.transition).collect();
    let does_the_same = |id: crate::net::TransitionId| {
        let (plain, binding) = (net.transition(id), &unfolding.bindings[id.index()]);
        let own = &colours.transitions[owner(&unfolding.transitions, id.index())];
        let limits = own.inhibitors.iter().flat_map(|&(place, count)| {
            unfolding.places[place.index()].clone().map(move |member| (member, Some(count - 1)))
        });
        allows(colours, own, binding)
            && marking(&own.inputs, binding) == coloured(&mut plain.consume.iter().copied())
            && marking(&own.outputs, binding) == coloured(&mut plain.produce.iter().copied())
            && limits.eq(plain.guards.iter().map(|guard| (guard.place.index(), guard.allowed.max)))
    };
    start(colours) == coloured(&mut net.place_ids().zip(witness.initial().iter().copied()))
        && fired.into_iter().all(does_the_same)
}

pub(crate) fn start(colours: &Colours) -> ColouredMarking {
    let each = colours
        .places
        .iter()
        .enumerate()
        .map(|(place, own)| (PlaceId::from_index(place), own.initial.clone()));
    marking(&each.collect::<Vec<_>>(), &[])
}

pub(crate) fn allows(colours: &Colours, transition: &ColouredTransition, binding: &[i64]) -> bool {
    let ranges = colours.ranges(transition);
    ranges.len() == binding.len()
        && ranges.iter().zip(binding).all(|(range, value)| range.contains(value))
        && transition.guards.iter().all(|guard| guard.value(binding) == Some(1))
}

pub(crate) fn marking(arcs: &[(PlaceId, Bag)], binding: &[i64]) -> ColouredMarking {
    let mut marking = ColouredMarking::new();
    for (place, bag) in arcs {
        for (colour, count) in tokens(bag, binding).into_iter().filter(|entry| entry.1 > 0) {
            *marking.entry((place.index(), colour)).or_default() += count;
        }
    }
    marking
}

fn tokens(bag: &Bag, binding: &[i64]) -> BTreeMap<Vec<i64>, u128> {
    let mut all = BTreeMap::new();
    match bag {
        Bag::One(term) => all.extend(term.value(binding).map(|value| (vec![value], 1))),
        Bag::Each(values) => all.extend(values.clone().map(|value| (vec![value], 1))),
        Bag::Tuples(parts) => {
            all.insert(Vec::new(), 1_u128);
            for tails in parts.iter().map(|part| tokens(part, binding)) {
                for (head, count) in std::mem::take(&mut all) {
                    all.extend(tails.iter().map(|(tail, more)| {
                        ([&head[..], tail].concat(), count.saturating_mul(*more))
                    }));
                }
            }
        }
        Bag::Times(times, inner) => {
            all = tokens(inner, binding);
            all.values_mut().for_each(|count| *count = count.saturating_mul((*times).into()));
        }
        Bag::Sum(parts) => {
            for (colour, more) in parts.iter().flat_map(|part| tokens(part, binding)) {
                all.entry(colour)
                    .and_modify(|count| *count = count.saturating_add(more))
                    .or_insert(more);
            }
        }
        Bag::Difference(pair) => {
            all = tokens(&pair[0], binding);
            for (colour, fewer) in tokens(&pair[1], binding) {
                all.entry(colour).and_modify(|count| *count = count.saturating_sub(fewer));
            }
        }
    }
    all
}
