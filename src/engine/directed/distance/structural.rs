//! The structural distance: each token has to travel to a place where the target lets it be, or
//! leave the net.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::HOPELESS;
use crate::net::{PlaceId, Ranges, System, lookup};

/// For each place, the cheapest way for a token in it.
pub(super) fn distances(system: &System, target: &Ranges) -> Vec<u64> {
    // The nodes are the places, then the outside, and then one for each rule's outputs.
    let outside = system.place_count();
    let mut incoming: Vec<Vec<(usize, u64)>> = vec![Vec::new(); outside + 1 + system.rules.len()];
    let mut connect = |from: usize, cost: u64, to: &mut dyn Iterator<Item = PlaceId>| {
        let first = to.next().map_or(outside, PlaceId::index);
        to.map(PlaceId::index).chain([first]).for_each(|to| incoming[to].push((from, cost)));
    };
    let mut takings = Vec::new();
    for (rule, outputs) in system.rules.iter().zip(outside + 1..) {
        connect(outputs, 0, &mut rule.sure_outputs());
        let consumed = rule.effect.iter().filter(|arc| arc.1 < 0).map(|arc| arc.0);
        let before_transfer = rule
            .transfers
            .iter()
            .filter(|transfer| transfer.taken > 0)
            .map(|transfer| transfer.from);
        takings.extend(
            consumed.chain(before_transfer).map(|place| (outputs, place.index(), rule.cost)),
        );
        for transfer in &rule.transfers {
            for option in &transfer.options {
                let mut lasting = option.places().filter(|&place| lookup(&rule.effect, place) >= 0);
                connect(transfer.from.index(), rule.cost, &mut lasting);
            }
        }
    }
    takings.into_iter().for_each(|(to, from, cost)| incoming[to].push((from, cost)));

    let allowed = system.places().filter(|&place| target.end(place.into(), true) != Some(0));
    let ends = allowed.map(PlaceId::index).chain([outside]);
    let mut queue: BinaryHeap<Reverse<(u64, usize)>> =
        ends.map(|node| Reverse((0, node))).collect();
    let mut distances = vec![HOPELESS; incoming.len()];
    while let Some(Reverse((distance, node))) = queue.pop() {
        if distance < distances[node] {
            distances[node] = distance;
            queue.extend(
                incoming[node].iter().map(|&(from, cost)| Reverse((distance + cost, from))),
            );
        }
    }
    distances.truncate(outside);
    distances
}
