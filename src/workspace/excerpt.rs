//! The part of a net that a picture has room for.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::net::{Net, PlaceId, Tokens, Transition, TransitionId};

#[derive(Default)]
pub(crate) struct Excerpt {
    pub(crate) places: Vec<PlaceId>,
    pub(crate) transitions: Vec<TransitionId>,
    pub(crate) links: Vec<Link>,
}

/// An arc between positions in an [`Excerpt`]'s lists.
pub(crate) struct Link {
    pub(crate) place: usize,
    pub(crate) transition: usize,
    pub(crate) kind: LinkKind,
    pub(crate) weight: Tokens,
}

#[derive(Clone, Copy)]
pub(crate) enum LinkKind {
    Input,
    Output,
    Read,
    Inhibitor,
    Reset,
    Transfer,
}

impl Excerpt {
    /// The whole net if it has at most `limit` nodes. Else as much as fits of the transitions
    /// `fired`, or with none of the first ones, and of their places.
    pub(crate) fn new(net: &Net, fired: &[TransitionId], limit: usize) -> Self {
        let is_small = net.places.len() + net.transitions.len() <= limit;
        let mut excerpt = Self::default();
        if is_small || net.transitions.is_empty() {
            excerpt.places.extend(net.place_ids().take(limit));
        }
        let mut positions: FxHashMap<_, _> = excerpt.places.iter().copied().zip(0..).collect();
        let first = net.transition_ids().take_while(|_| is_small || fired.is_empty());
        let mut seen = FxHashSet::default();
        for id in first.chain(fired.iter().copied()).filter(|&id| seen.insert(id)) {
            let transition = excerpt.transitions.len();
            if excerpt.places.len() + transition >= limit {
                break;
            }
            excerpt.transitions.push(id);
            for (place, kind, weight) in arcs(net.transition(id)) {
                if !positions.contains_key(&place) && excerpt.places.len() + transition + 1 < limit
                {
                    positions.insert(place, excerpt.places.len());
                    excerpt.places.push(place);
                }
                let link = |&place| Link { place, transition, kind, weight };
                excerpt.links.extend(positions.get(&place).map(link));
            }
        }
        excerpt
    }
}

fn arcs(transition: &Transition) -> Vec<(PlaceId, LinkKind, Tokens)> {
    let mut arcs = Vec::new();
    let mut add = |kind, list: &[(PlaceId, Tokens)]| {
        arcs.extend(list.iter().filter(|arc| arc.1 > 0).map(|arc| (arc.0, kind, arc.1)));
    };
    add(LinkKind::Input, &transition.consume);
    add(LinkKind::Input, &transition.debit);
    add(LinkKind::Output, &transition.produce);
    for guard in &transition.guards {
        add(LinkKind::Read, &[(guard.place, guard.allowed.min)]);
        add(LinkKind::Inhibitor, &[(guard.place, guard.allowed.max.map_or(0, |most| most + 1))]);
    }
    for transfer in &transition.transfers {
        add(LinkKind::Reset, &[(transfer.from, 1)]);
        transfer.options.iter().for_each(|option| add(LinkKind::Transfer, option));
    }
    arcs
}
