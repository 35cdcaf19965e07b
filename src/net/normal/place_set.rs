//! Sets of places, and how a rule can empty or fill one: the notions behind traps and siphons.

use crate::net::{PlaceId, Rule, Weights, lookup};

#[derive(Clone, Debug)]
pub(crate) struct PlaceSet(Vec<bool>);

impl FromIterator<bool> for PlaceSet {
    /// Takes one value for each place.
    fn from_iter<I: IntoIterator<Item = bool>>(members: I) -> Self {
        Self(members.into_iter().collect())
    }
}

impl PlaceSet {
    pub(crate) fn empty(place_count: usize) -> Self {
        Self(vec![false; place_count])
    }

    pub(crate) fn contains(&self, place: PlaceId) -> bool {
        self.0[place.index()]
    }

    /// True if that is a change.
    pub(crate) fn set(&mut self, place: PlaceId, member: bool) -> bool {
        std::mem::replace(&mut self.0[place.index()], member) != member
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = PlaceId> + '_ {
        (0..self.0.len()).map(PlaceId::from_index).filter(|&place| self.contains(place))
    }

    fn meets(&self, arcs: &Weights) -> bool {
        arcs.places().any(|place| self.contains(place))
    }
}

impl Rule {
    pub(crate) fn needs_any(&self, set: &PlaceSet) -> bool {
        self.lower_guards.iter().any(|arc| set.contains(arc.0))
    }

    /// The places that are sure to hold a token after a step. A place may repeat.
    pub(crate) fn sure_outputs(&self) -> impl Iterator<Item = PlaceId> + '_ {
        let kept =
            |place: PlaceId| match self.transfers.iter().find(|transfer| transfer.from == place) {
                Some(transfer) => transfer.taken,
                None => lookup(&self.lower_guards, place),
            };
        let places =
            self.effect.iter().map(|arc| arc.0).chain(self.lower_guards.iter().map(|arc| arc.0));
        places.filter(move |&p| i128::from(kept(p)) + i128::from(lookup(&self.effect, p)) > 0)
    }

    pub(crate) fn leaves_token(&self, set: &PlaceSet) -> bool {
        self.sure_outputs().any(|place| set.contains(place))
    }

    /// The places of `set` from which a step may take tokens out of it.
    pub(crate) fn outflows<'a>(&'a self, set: &'a PlaceSet) -> impl Iterator<Item = PlaceId> + 'a {
        let taken = self.effect.iter().filter(|arc| arc.1 < 0).map(|arc| arc.0);
        let moved =
            self.transfers.iter().filter(|s| !s.options.iter().all(|option| set.meets(option)));
        taken.chain(moved.map(|transfer| transfer.from)).filter(|&place| set.contains(place))
    }

    /// Whether a step may take the last token from `set`.
    pub(crate) fn may_drain(&self, set: &PlaceSet) -> bool {
        self.outflows(set).next().is_some() && !self.leaves_token(set)
    }

    /// Whether a step may put the first token into `set`.
    pub(crate) fn may_enter(&self, set: &PlaceSet) -> bool {
        !self.needs_any(set) && self.changes().any(|(place, gains)| gains && set.contains(place))
    }
}
