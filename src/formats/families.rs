//! Nodes that one declaration stands for: a family of `.pn`, or a coloured node once it is unfolded.

use std::borrow::Cow;
use std::ops::Range;

use super::{Model, Node, SourceMap};
use crate::net::{Interval, Net, Place, PlaceId, Transfer, Transition, TransitionId, Weights};

#[derive(Clone, Debug)]
pub(crate) struct Family {
    /// The name of each member starts with it.
    pub(crate) name: String,
    pub(crate) caption: Option<String>,
    /// The positions of its places, or of its transitions.
    pub(crate) members: Range<usize>,
    /// Its position among the symbols of the source map, if it has one.
    pub(crate) symbol: Option<usize>,
}

/// Each list is in the order of the members.
#[derive(Clone, Debug, Default)]
pub(crate) struct Families {
    pub(crate) places: Vec<Family>,
    pub(crate) transitions: Vec<Family>,
}

impl Families {
    pub(crate) fn of(&self, node: Node) -> Option<&Family> {
        let (all, member) = match node {
            Node::Place(id) => (&self.places, id.index()),
            Node::Transition(id) => (&self.transitions, id.index()),
        };
        all.get(all.partition_point(|own| own.members.end <= member))
            .filter(|own| own.members.contains(&member))
    }

    /// The members of the family that has this symbol.
    pub(crate) fn members_of(&self, symbol: usize) -> Option<Vec<Node>> {
        let members = |all: &[Family]| {
            all.iter().find(|own| own.symbol == Some(symbol)).map(|own| own.members.clone())
        };
        let places = members(&self.places)
            .map(|all| all.map(PlaceId::from_index).map(Node::Place).collect());
        places.or_else(|| {
            members(&self.transitions)
                .map(|all| all.map(TransitionId::from_index).map(Node::Transition).collect())
        })
    }
}

impl Model {
    /// The name of its family, or else its own.
    pub(crate) fn folded_name(&self, node: Node) -> &str {
        self.map.families.of(node).map_or(self.name(node), |family| &family.name)
    }

    /// For a picture: one node for each family. A place has all the tokens of its members, and a
    /// transition the arcs of its first.
    pub(crate) fn folded(&self) -> Cow<'_, Self> {
        let Self { net, map, .. } = self;
        if map.families.places.is_empty() && map.families.transitions.is_empty() {
            return Cow::Borrowed(self);
        }
        let is_first =
            |node, at| map.families.of(node).is_none_or(|family| family.members.start == at);
        let (mut folded, mut sites, mut ids) = (Net::default(), SourceMap::default(), Vec::new());
        for id in net.place_ids() {
            if is_first(Node::Place(id), id.index()) {
                folded.add_place(Place::new(self.folded_name(Node::Place(id)), 0));
                sites.places.push(map.places[id.index()]);
            }
            ids.push(PlaceId::from_index(folded.places.len() - 1));
            let (all, own) =
                (&mut folded.places[ids[id.index()].index()].initial, net.place(id).start());
            *all = Interval {
                min: all.min.saturating_add(own.min),
                max: all.max.zip(own.max).map(|(a, b)| a.saturating_add(b)),
            };
        }
        let moved = |arcs: &Weights| {
            Weights::new(arcs.iter().map(|arc| (ids[arc.0.index()], arc.1)).collect())
                .unwrap_or_default()
        };
        for id in net.transition_ids().filter(|&id| is_first(Node::Transition(id), id.index())) {
            let own = net.transition(id);
            let mut guards = own.guards.clone();
            guards.iter_mut().for_each(|guard| guard.place = ids[guard.place.index()]);
            guards.dedup();
            let transfer = |own: &Transfer| Transfer {
                from: ids[own.from.index()],
                options: own.options.iter().map(moved).collect(),
            };
            let mut transfers: Vec<_> = own.transfers.iter().map(transfer).collect();
            transfers.dedup();
            let plain = Transition::plain(
                self.folded_name(Node::Transition(id)),
                moved(&own.consume),
                moved(&own.produce),
            );
            folded.add_transition(Transition {
                cost: own.cost,
                guards,
                transfers,
                debit: moved(&own.debit),
                ..plain
            });
            sites.transitions.push(map.transitions[id.index()]);
        }
        Cow::Owned(Self {
            format: self.format,
            sources: self.sources.clone(),
            net: folded,
            map: sites,
            ..Self::default()
        })
    }
}
