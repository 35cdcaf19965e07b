//! Sign analysis: the places that may ever hold a token, if amounts are ignored.

use crate::net::{Net, PlaceId, Transition};

pub(super) fn markable_places(net: &Net) -> Vec<bool> {
    // A transition waits for one place at a time, so most arcs of dead ones are never looked at.
    let mut waiting: Vec<Vec<&Transition>> = vec![Vec::new(); net.places.len()];
    let mut markable: Vec<bool> = net.places.iter().map(|p| p.start().max != Some(0)).collect();
    let mut pending: Vec<&Transition> = net.transitions.iter().rev().collect();
    while let Some(transition) = pending.pop() {
        let read = transition.guards.iter().filter(|guard| guard.allowed.min > 0);
        let mut inputs = transition.consume.places().chain(read.map(|guard| guard.place));
        if let Some(missing) = inputs.find(|place| !markable[place.index()]) {
            waiting[missing.index()].push(transition);
            continue;
        }
        let mut outputs: Vec<PlaceId> = transition.produce.places().collect();
        for transfer in &transition.transfers {
            let source = &mut waiting[transfer.from.index()];
            if markable[transfer.from.index()] {
                outputs.extend(transfer.options.iter().flat_map(|option| option.places()));
            } else if !source.iter().any(|&other| std::ptr::eq(other, transition)) {
                source.push(transition);
            }
        }
        for place in outputs {
            markable[place.index()] = true;
            pending.append(&mut waiting[place.index()]);
        }
    }
    markable
}
