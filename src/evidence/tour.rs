//! What some replayed runs have shown: the transitions that can fire, and the places that can change.

use fixedbitset::FixedBitSet;

use super::{Ground, Witness};
use crate::net::{Net, PlaceId, Tokens, TransitionId};

#[derive(Clone, Debug)]
pub(crate) struct Tour {
    fired: FixedBitSet,
    changed: FixedBitSet,
    traces: usize,
}

impl Tour {
    pub(crate) fn new(net: &Net) -> Self {
        let fired = FixedBitSet::with_capacity(net.transitions.len());
        let mut changed = FixedBitSet::with_capacity(net.places.len());
        changed
            .extend((0..net.places.len()).filter(|&place| !net.places[place].start().is_exact()));
        Self { fired, changed, traces: 0 }
    }

    /// Each sighting is a number of steps, and a transition that may be enabled after so many.
    /// They are sorted.
    pub(crate) fn record(&mut self, net: &Net, run: &Witness, sightings: &[(usize, TransitionId)]) {
        let (mut marking, mut steps, mut taken) = (run.initial().clone(), run.steps(), 0);
        for &(after, transition) in sightings {
            for step in steps.by_ref().take(after - std::mem::replace(&mut taken, after)) {
                net.fire(step, &mut marking).expect("a witness was replayed");
            }
            self.sight(net, transition, &marking);
        }
        self.traces += 1;
    }

    /// Looks at everything in the last marking of the run.
    pub(crate) fn record_end(&mut self, net: &Net, run: &Witness) {
        self.unfired()
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|id| self.sight(net, id, run.last()));
        let differs = |&place: &usize| run.last()[place] != run.initial()[place];
        self.changed.extend((0..net.places.len()).filter(differs));
        self.traces += 1;
    }

    pub(crate) fn has_fired(&self, transition: TransitionId) -> bool {
        self.fired.contains(transition.index())
    }

    pub(crate) fn unfired(&self) -> impl Iterator<Item = TransitionId> {
        self.fired.zeroes().map(TransitionId::from_index)
    }

    pub(crate) fn unchanged(&self) -> impl Iterator<Item = PlaceId> {
        self.changed.zeroes().map(PlaceId::from_index)
    }

    pub(crate) fn ground(&self) -> Ground {
        Ground::Traces(self.traces)
    }

    fn sight(&mut self, net: &Net, transition: TransitionId, marking: &[Tokens]) {
        if net.obstacle(transition, marking).is_none() {
            self.fired.insert(transition.index());
            let changes = net.changes(&transition.into(), marking).unwrap_or_default();
            self.changed.extend(changes.into_iter().map(|(place, _)| place.index()));
        }
    }
}
