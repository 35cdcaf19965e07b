//! Sign analysis: the places that may ever hold a token, if amounts are ignored.

use crate::base::checkpoint;
use crate::net::{Net, PlaceId, Transfer, Transition, Weights};

#[derive(Clone, Copy)]
enum Waiter<'a> {
    /// With the number of its inputs that are known to be markable. It waits for one at a time, so
    /// most arcs of a dead transition are never looked at.
    Transition(&'a Transition, usize),
    Transfer(&'a Transfer),
}

pub(crate) fn markable_places(net: &Net) -> Vec<bool> {
    let mut waiting: Vec<Vec<Waiter>> = vec![Vec::new(); net.places.len()];
    let mut markable: Vec<bool> = net.places.iter().map(|p| p.start().max != Some(0)).collect();
    let mut pending: Vec<Waiter> = Vec::new();
    for transition in &net.transitions {
        pending.push(Waiter::Transition(transition, 0));
        while let Some(waiter) = pending.pop() {
            checkpoint(50);
            let outputs: &[Weights] = match waiter {
                Waiter::Transfer(transfer) if markable[transfer.from.index()] => &transfer.options,
                Waiter::Transfer(transfer) => {
                    waiting[transfer.from.index()].push(waiter);
                    continue;
                }
                Waiter::Transition(transition, seen) => {
                    let count = transition.consume.len() + transition.guards.len();
                    let inputs = (seen..count).filter_map(|at| Some((at, input(transition, at)?)));
                    if let Some((at, place)) = inputs.into_iter().find(|i| !markable[i.1.index()]) {
                        waiting[place.index()].push(Waiter::Transition(transition, at));
                        continue;
                    }
                    pending.extend(transition.transfers.iter().map(Waiter::Transfer));
                    std::slice::from_ref(&transition.produce)
                }
            };
            for place in outputs.iter().flat_map(Weights::places) {
                markable[place.index()] = true;
                pending.append(&mut waiting[place.index()]);
            }
        }
    }
    markable
}

/// Counts through the consumed places and then the guards. Nothing for a guard that needs no token.
fn input(transition: &Transition, at: usize) -> Option<PlaceId> {
    match at.checked_sub(transition.consume.len()) {
        None => Some(transition.consume[at].0),
        Some(at) => Some(transition.guards[at]).filter(|g| g.allowed.min > 0).map(|g| g.place),
    }
}
