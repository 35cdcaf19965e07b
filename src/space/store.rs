//! A set of states, each stored once and numbered in the order of its arrival.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use crate::base::{checkpoint, typed_id};

typed_id!(
    /// A state in a [`StateStore`].
    StateId
);

const FIRST_SLOTS: usize = 16;

#[derive(Debug, Default)]
pub(crate) struct StateStore {
    bytes: Vec<u8>,
    len: usize,
    /// The length of every state, for as long as `ends` is empty.
    width: usize,
    /// Where each state ends, once two have differed in length.
    ends: Vec<usize>,
    /// Open addressing with linear probing. A slot has the upper half of a hash above 1 plus an id,
    /// so neither growing nor a failed comparison touches the states.
    slots: Vec<u64>,
    /// It grows this many 2048ths of its slots early, at most 64.
    haste: usize,
}

impl StateStore {
    /// One of several that fill alike. They grow one after another, so that no pause is long.
    pub(crate) fn staggered(position: usize) -> Self {
        Self { haste: position % 64, ..Self::default() }
    }

    /// The store uses the upper half. The lower one is free, to choose among several stores.
    #[inline]
    pub(crate) fn hash(state: &[u8]) -> u64 {
        FixedState::default().hash_one(state).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// What it will take on top of [`Self::memory`] when it grows, if that is soon.
    pub(crate) fn next_growth(&self) -> usize {
        if self.len >= self.slots.len() / 32 * 23 { size_of_val(&self.slots[..]) } else { 0 }
    }

    /// Starts to fetch the slot of a state that is about to be inserted.
    #[inline]
    pub(crate) fn prefetch(&self, hash: u64) {
        prefetch(self.slots.as_ptr().wrapping_add(home(hash, self.slots.len())));
    }

    /// Once that slot is there, starts to fetch the state that it will be compared with.
    #[inline]
    pub(crate) fn prefetch_state(&self, hash: u64) {
        let slot =
            self.slots.get(home(hash, self.slots.len())).filter(|&&slot| slot >> 32 == hash >> 32);
        let Some(index) = slot.and_then(|&slot| (slot as u32 as usize).checked_sub(1)) else {
            return;
        };
        match self.ends.is_empty() {
            true => prefetch(self.bytes.as_ptr().wrapping_add(index * self.width)),
            false => prefetch(self.ends.as_ptr().wrapping_add(index)),
        }
    }

    /// The bytes in use.
    pub(crate) fn memory(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..]) + size_of_val(&self.slots[..])
    }

    #[inline]
    pub(crate) fn get(&self, id: StateId) -> &[u8] {
        let index = id.index();
        if self.ends.is_empty() {
            return &self.bytes[index * self.width..][..self.width];
        }
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[index]]
    }

    /// Gives the state's id, and whether it is new.
    #[inline]
    pub(crate) fn insert(&mut self, state: &[u8]) -> (StateId, bool) {
        self.insert_hashed(state, Self::hash(state))
    }

    #[inline]
    pub(crate) fn insert_hashed(&mut self, state: &[u8], hash: u64) -> (StateId, bool) {
        if self.len >= self.slots.len() / 4 * 3 - self.slots.len() / 2048 * self.haste {
            self.grow();
        }
        let free = match self.probe(state, hash) {
            Ok(id) => return (id, false),
            Err(free) => free,
        };
        let id = StateId::from_index(self.len);
        if self.len == 0 {
            self.width = state.len();
        } else if self.ends.is_empty() && state.len() != self.width {
            self.ends = (1..=self.len).map(|count| count * self.width).collect();
        }
        self.bytes.extend_from_slice(state);
        if !self.ends.is_empty() {
            self.ends.push(self.bytes.len());
        }
        self.len += 1;
        self.slots[free] = (hash >> 32 << 32) | self.len as u64;
        (id, true)
    }

    /// The state's id, or the free slot where it belongs.
    #[inline]
    fn probe(&self, state: &[u8], hash: u64) -> Result<StateId, usize> {
        let mut position = home(hash, self.slots.len());
        loop {
            let slot = self.slots[position];
            if slot == 0 {
                return Err(position);
            }
            if slot >> 32 == hash >> 32 {
                let id = StateId::from_index(slot as u32 as usize - 1);
                if self.get(id) == state {
                    return Ok(id);
                }
            }
            position = (position + 1) & (self.slots.len() - 1);
        }
    }

    /// Slots lie in the order of their hashes, so this reads and writes memory in sequence.
    #[cold]
    fn grow(&mut self) {
        let mut slots = vec![0; (2 * self.slots.len()).max(FIRST_SLOTS)];
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            checkpoint(10);
            let mut position = home(slot, slots.len());
            while slots[position] != 0 {
                position = (position + 1) & (slots.len() - 1);
            }
            slots[position] = slot;
        }
        self.slots = slots;
    }
}

#[inline]
fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: A prefetch reads nothing that the program sees, and takes any address.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    let _ = address;
}

#[inline]
fn home(hash: u64, slots: usize) -> usize {
    (((hash >> 32) * slots as u64) >> 32) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_come_back_as_stored_before_and_after_their_lengths_differ() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut store, mut seen) = (StateStore::default(), Vec::<Vec<u8>>::new());
        for round in 0..2000 {
            let length = if round < 500 { 3 } else { random.usize(..5) };
            let state: Vec<u8> = (0..length).map(|_| random.u8(..6)).collect();
            let known = seen.iter().position(|other| *other == state);
            let (id, is_new) = store.insert(&state);
            assert_eq!((id.index(), is_new), (known.unwrap_or(seen.len()), known.is_none()));
            seen.extend(is_new.then_some(state));
        }
        assert!(
            (0..store.len())
                .map(|id| store.get(StateId::from_index(id)))
                .eq(seen.iter().map(Vec::as_slice))
        );
    }
}
