//! Markings that are known to be coverable. A small marking that none of them covers is a good
//! guess at something that is not.

use rustc_hash::FxHashMap;

use crate::base::{Meter, Stop};
use crate::net::{Counts, Key, MarkingId, MarkingStore, PlaceId, Tokens};

pub(super) struct Samples {
    store: MarkingStore,
    key: Key,
    /// By place: the samples that mark it, with their counts.
    marking: Vec<Vec<(u32, Tokens)>>,
    /// For a place and a count: a bit for each sample with at least that many, and how much of the
    /// place's list has been taken in.
    bits: FxHashMap<(PlaceId, Tokens), (Vec<u64>, usize)>,
    entries: usize,
}

impl Samples {
    pub(super) fn new(place_count: usize) -> Self {
        let (store, key, bits) = Default::default();
        Self { store, key, marking: vec![Vec::new(); place_count], bits, entries: 0 }
    }

    pub(super) fn add(&mut self, marking: &Counts) {
        if let (id, true) = self.store.insert(marking, &mut self.key) {
            self.entries += marking.len();
            for &(place, count) in marking {
                self.marking[place.index()].push((id.index() as u32, count));
            }
        }
    }

    pub(super) fn memory(&self) -> usize {
        self.store.memory() + 32 * self.entries + self.bits.len() * (80 + self.store.len() / 8)
    }

    pub(super) fn read(&self, id: MarkingId, counts: &mut Counts) {
        self.store.read(id, counts);
    }

    /// A sample that covers `marking`.
    pub(super) fn covering(
        &mut self,
        marking: &Counts,
        meter: &Meter,
    ) -> Result<Option<MarkingId>, Stop> {
        let words = self.store.len().div_ceil(64);
        let mut work = 50 + marking.len() * (30 + words / 2);
        for &(place, least) in marking {
            let (bits, taken) = self.bits.entry((place, least)).or_default();
            bits.resize(words, 0);
            let new = &self.marking[place.index()][*taken..];
            for &(sample, _) in new.iter().filter(|entry| entry.1 >= least) {
                bits[sample as usize / 64] |= 1 << (sample % 64);
            }
            (*taken, work) = (*taken + new.len(), work + 2 * new.len());
        }
        meter.spend(work)?;
        let sets: Vec<&[u64]> = marking.iter().map(|entry| self.bits[entry].0.as_slice()).collect();
        Ok((0..words).find_map(|at| {
            let common = sets
                .iter()
                .try_fold(u64::MAX, |all, set| Some(all & set[at]).filter(|&w| w != 0))?;
            Some(MarkingId::from_index(64 * at + common.trailing_zeros() as usize))
        }))
    }

    /// A minimal marking below `marking`, which no sample covers, such that none covers it either.
    pub(super) fn generalise(&mut self, marking: &Counts, meter: &Meter) -> Result<Counts, Stop> {
        let mut guess = marking.clone();
        for at in (0..guess.len()).rev() {
            let entry = guess.remove(at);
            if self.covering(&guess, meter)?.is_some() {
                guess.insert(at, entry);
            }
        }
        for at in 0..guess.len() {
            let (mut covered, mut uncovered) = (0, guess[at].1);
            while uncovered - covered > 1 {
                guess[at].1 = covered.midpoint(uncovered);
                let is_covered = self.covering(&guess, meter)?.is_some();
                *if is_covered { &mut covered } else { &mut uncovered } = guess[at].1;
            }
            guess[at].1 = uncovered;
        }
        Ok(guess)
    }
}
