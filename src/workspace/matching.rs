//! Finds the nodes of a net again after an edit. A wrong match can cost time, and nothing else.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use crate::base::{Meter, Stop};
use crate::engine::Hints;
use crate::formats::Model;
use crate::net::{Guard, Net, PlaceId, Transfer, Transition, TransitionId, Weights};
use crate::program::Program;

/// For each old node, its position in the new net.
pub(super) struct Matching {
    places: Vec<Option<usize>>,
    transitions: Vec<Option<usize>>,
}

impl Matching {
    pub(super) fn new(old: &Model, new: &Model) -> Self {
        Self::of_nets(&old.net, &new.net, new.format.generates_transition_names())
    }

    /// Of the nets that they are lowered to. A large new one is not worth the wait.
    pub(super) fn of_programs(old: &Program, new: &Program) -> Self {
        const MOST_WORK: u64 = 20_000_000;
        let meter =
            Meter::new(&|work| if work < MOST_WORK { Ok(()) } else { Err(Stop::Interrupted) });
        let nets = old.net_at_hand().and_then(|before| {
            Some(
                [(&**before, old), (&*new.lowered(&meter).ok()?, new)]
                    .map(|(net, program)| net.named_net(&net.names(program))),
            )
        });
        let [old, new] = nets.unwrap_or_default();
        Self::of_nets(&old, &new, false)
    }

    fn of_nets(old: &Net, new: &Net, by_content: bool) -> Self {
        fn place_names(net: &Net) -> impl ExactSizeIterator<Item = Option<&String>> {
            net.places.iter().map(|place| Some(&place.name))
        }
        fn transition_names(net: &Net) -> impl ExactSizeIterator<Item = Option<&String>> {
            net.transitions.iter().map(|transition| Some(&transition.name))
        }
        let places = pair(place_names(old), place_names(new));
        let transitions = if by_content {
            let moved = |place: PlaceId| places[place.index()].map(PlaceId::from_index);
            pair(
                old.transitions.iter().map(|rule| nameless(rule, &moved)),
                new.transitions.iter().map(|rule| nameless(rule, &Some)),
            )
        } else {
            pair(transition_names(old), transition_names(new))
        };
        Self { places, transitions }
    }

    pub(super) fn rename(&self, hints: &Hints) -> Hints {
        let place = |old: PlaceId| Some(PlaceId::from_index((*self.places.get(old.index())?)?));
        let transition = |old: TransitionId| {
            Some(TransitionId::from_index((*self.transitions.get(old.index())?)?))
        };
        hints.renamed(&place, &transition)
    }
}

/// Pairs equal keys, in order. An old one that is left over then takes the free position behind
/// its predecessor, since it has probably been edited where it stood.
fn pair<Key: Hash + Eq>(
    old: impl Iterator<Item = Option<Key>>,
    new: impl ExactSizeIterator<Item = Option<Key>>,
) -> Vec<Option<usize>> {
    let mut is_free = vec![true; new.len()];
    // Equal keys form a chain, from the first position to the last.
    let mut next = vec![None; new.len()];
    let mut ends: FxHashMap<Option<Key>, (Option<usize>, usize)> = FxHashMap::default();
    ends.reserve(new.len());
    for (position, key) in new.enumerate() {
        ends.entry(key)
            .and_modify(|(_, last)| next[std::mem::replace(last, position)] = Some(position))
            .or_insert((Some(position), position));
    }
    let pairs = old.map(|key| {
        let (first, _) = ends.get_mut(&key)?;
        let position = (*first)?;
        (*first, is_free[position]) = (next[position], false);
        Some(position)
    });
    let mut pairs: Vec<_> = pairs.collect();
    let mut expected = 0;
    for paired in &mut pairs {
        if paired.is_none() && is_free.get(expected) == Some(&true) {
            (*paired, is_free[expected]) = (Some(expected), false);
        }
        expected = paired.map_or(expected, |position| position + 1);
    }
    pairs
}

/// The transition without its name, over the places that `moved` gives, if they all exist.
fn nameless(rule: &Transition, moved: &dyn Fn(PlaceId) -> Option<PlaceId>) -> Option<Transition> {
    let weights = |arcs: &Weights| {
        let arcs = arcs.iter().map(|&(place, weight)| Some((moved(place)?, weight)));
        Weights::new(arcs.collect::<Option<_>>()?).ok()
    };
    let guard = |guard: &Guard| Some(Guard { place: moved(guard.place)?, ..*guard });
    let transfer = |transfer: &Transfer| {
        let options = transfer.options.iter().map(weights).collect::<Option<_>>()?;
        Some(Transfer { from: moved(transfer.from)?, options })
    };
    Some(Transition {
        name: String::new(),
        cost: rule.cost,
        guards: rule.guards.iter().map(guard).collect::<Option<_>>()?,
        consume: weights(&rule.consume)?,
        transfers: rule.transfers.iter().map(transfer).collect::<Option<_>>()?,
        produce: weights(&rule.produce)?,
        debit: weights(&rule.debit)?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workspace::Snapshot;

    fn matching(file: &str, old: &str, new: &str) -> Matching {
        Matching::new(&Snapshot::parse(file, old).model, &Snapshot::parse(file, new).model)
    }

    #[test]
    fn nodes_are_found_by_name_and_else_by_position() {
        let found = matching("m.pn", "place a, b, c, gone", "place new, a, renamed, c");
        assert_eq!(found.places, [Some(1), Some(2), Some(3), None]);
    }

    #[test]
    fn unnamed_rules_are_found_by_content() {
        let spec = |vars: &str, rules: &[&str]| {
            format!("vars {vars}\nrules\n{}\ninit a = 1, b = 0\ntarget b >= 1", rules.join("\n"))
        };
        let (take, give) = ("a >= 1 -> a' = a - 1;", "a >= 0 -> b' = b + 1;");
        let new = spec("b a", &["a >= 2 -> a' = a - 2;", give, take, take]);
        let found = matching("m.spec", &spec("a b", &[take, take, give]), &new);
        assert_eq!(found.transitions, [Some(2), Some(3), Some(1)]);
    }
}
