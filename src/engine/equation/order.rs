//! Finds the siphon or trap that keeps a solution of the state equation from being a run.
//!
//! A solution with neither can fire in fractions, so together they decide the continuous relaxation
//! of Fraca and Haddad.

use std::collections::VecDeque;

use crate::net::{Adjacency, PlaceId, PlaceSet, Rule, RuleId, System};

/// The places that stay empty if only the `used` rules fire, in any amounts.
pub(crate) fn unreached(
    system: &System,
    adjacency: &Adjacency,
    marked: PlaceSet,
    used: &[bool],
) -> PlaceSet {
    let mut empty: PlaceSet = system.places().map(|place| !marked.contains(place)).collect();
    let empty_inputs =
        |rule: &Rule| rule.lower_guards.iter().filter(|arc| empty.contains(arc.0)).count();
    let mut lacking: Vec<usize> = system.rules.iter().map(empty_inputs).collect();
    let mut ready = chosen(used);
    ready.retain(|id| lacking[id.index()] == 0);
    while let Some(id) = ready.pop() {
        let gains = system.rule(id).changes().filter(|change| change.1);
        for (place, _) in gains.filter(|change| empty.set(change.0, false)) {
            for &id in &adjacency.of(place).needing {
                lacking[id.index()] -= 1;
                ready.extend((lacking[id.index()] == 0 && used[id.index()]).then_some(id));
            }
        }
    }
    empty
}

/// The largest part of `places` that no `used` rule can drain.
pub(crate) fn largest_trap(
    system: &System,
    adjacency: &Adjacency,
    mut places: PlaceSet,
    used: &[bool],
) -> PlaceSet {
    let mut pending = VecDeque::from(chosen(used));
    let mut is_pending = used.to_vec();
    while let Some(id) = pending.pop_front() {
        let rule = system.rule(id);
        while rule.may_drain(&places) {
            for place in rule.outflows(&places).collect::<Vec<_>>() {
                places.set(place, false);
                let near = adjacency.of(place);
                let affected =
                    near.raising.iter().chain(&near.needing).filter(|id| used[id.index()]);
                pending.extend(
                    affected.filter(|id| !std::mem::replace(&mut is_pending[id.index()], true)),
                );
            }
        }
        is_pending[id.index()] = false;
    }
    places
}

/// A small set of places that starts empty, that a used rule needs, and that none fills first.
pub(super) fn siphon(system: &System, adjacency: &Adjacency, used: &[bool]) -> Option<PlaceSet> {
    let marked = system.initial.iter().map(|&count| count > 0).collect();
    let empty = unreached(system, adjacency, marked, used);
    let missing = |id: RuleId| {
        let inputs =
            system.rule(id).lower_guards.iter().map(|arc| arc.0).filter(|&p| empty.contains(p));
        inputs.min_by_key(|&place| adjacency.of(place).raising.len())
    };
    let seed = chosen(used).into_iter().find_map(missing)?;
    Some(grow(system, seed, |place, set, pending| {
        for &id in &adjacency.of(place).raising {
            if used[id.index()] && system.rule(id).may_enter(set) {
                pending.extend(missing(id).filter(|&input| set.set(input, true)));
            }
        }
    }))
}

/// A small set of places that is marked on the way, that no rule of `among` drains, and that
/// `empty` says is empty at the end.
pub(super) fn trap(
    system: &System,
    adjacency: &Adjacency,
    empty: &PlaceSet,
    used: &[bool],
    among: &[bool],
) -> Option<PlaceSet> {
    let largest = largest_trap(system, adjacency, empty.clone(), among);
    let output = |id: RuleId| {
        let outputs = system.rule(id).sure_outputs().filter(|&place| largest.contains(place));
        outputs.min_by_key(|&place| adjacency.of(place).lowering.len())
    };
    let marked = largest.iter().find(|place| system.initial[place.index()] > 0);
    let seed = marked.or_else(|| chosen(used).into_iter().find_map(output))?;
    let small = grow(system, seed, |place, set, pending| {
        for &id in &adjacency.of(place).lowering {
            if among[id.index()] && system.rule(id).may_drain(set) {
                pending.extend(output(id).filter(|&output| set.set(output, true)));
            }
        }
    });
    // A transfer keeps its tokens in the trap with no sure output, and growing misses that.
    let is_closed = chosen(among).into_iter().all(|id| !system.rule(id).may_drain(&small));
    Some(if is_closed { small } else { largest })
}

fn grow(
    system: &System,
    seed: PlaceId,
    close: impl Fn(PlaceId, &mut PlaceSet, &mut Vec<PlaceId>),
) -> PlaceSet {
    let (mut set, mut pending) = (PlaceSet::empty(system.place_count()), vec![seed]);
    set.set(seed, true);
    while let Some(place) = pending.pop() {
        close(place, &mut set, &mut pending);
    }
    set
}

fn chosen(used: &[bool]) -> Vec<RuleId> {
    (0..used.len()).filter(|&index| used[index]).map(RuleId::from_index).collect()
}
