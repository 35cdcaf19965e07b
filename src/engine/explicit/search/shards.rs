//! The two halves of a batch: hands expand states into parcels, and shards store those.

use super::{Order, WORK_OF_BATCH};
use crate::base::Stop;
use crate::space::{Expansion, StateId, StateStore, TransitionSystem};

/// Small shards grow one at a time, which keeps both the pauses and the peaks of memory low.
pub(super) const SHARD_BITS: u32 = 6;
pub(super) const SHARDS: usize = 1 << SHARD_BITS;
const WORK_OF_STORING: u64 = 40;

/// A shard, and a state in it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Handle(u32);

#[derive(Clone, Copy)]
pub(super) struct Waiting {
    pub(super) state: Handle,
    pub(super) cost: u32,
}

#[derive(Default)]
pub(super) struct Shard {
    pub(super) store: StateStore,
    /// An initial state is its own parent.
    pub(super) parents: Vec<Handle>,
    /// Only for [`Order::Cheapest`].
    pub(super) costs: Vec<u32>,
    /// What the last batch has added, each with its distance.
    pub(super) arrivals: Vec<(Waiting, u32)>,
}

/// One thread's buffers.
pub(super) struct Hand<Scratch> {
    pub(super) scratch: Scratch,
    pub(super) expansion: Expansion,
    /// By shard.
    pub(super) parcels: Vec<Vec<Parcel>>,
    pub(super) bytes: Vec<u8>,
    pub(super) found: Vec<(usize, Handle)>,
    pub(super) work: u64,
    pub(super) expanded: usize,
    pub(super) is_incomplete: bool,
}

/// A successor on its way to its shard.
#[derive(Clone, Copy)]
pub(super) struct Parcel {
    hash: u64,
    start: u32,
    end: u32,
    parent: Option<Handle>,
    cost: u32,
    distance: u32,
}

impl Handle {
    pub(super) fn shard(self) -> usize {
        self.0 as usize % SHARDS
    }

    pub(super) fn id(self) -> StateId {
        StateId::from_index((self.0 >> SHARD_BITS) as usize)
    }
}

impl<Scratch> Hand<Scratch> {
    pub(super) fn new(scratch: Scratch) -> Self {
        let (expansion, bytes, found) = Default::default();
        Self {
            scratch,
            expansion,
            parcels: vec![Vec::new(); SHARDS],
            bytes,
            found,
            work: 0,
            expanded: 0,
            is_incomplete: false,
        }
    }

    pub(super) fn clear(&mut self) {
        self.parcels.iter_mut().for_each(Vec::clear);
        self.bytes.clear();
        (self.work, self.expanded) = (0, 0);
    }

    /// It stops early if the states take much more work than expected.
    pub(super) fn expand<S>(
        &mut self,
        system: &S,
        shards: &[Shard],
        is_open: &[bool],
        part: &[Waiting],
        order: Order,
    ) where
        S: TransitionSystem<Scratch = Scratch>,
    {
        self.clear();
        for &Waiting { state, cost } in part {
            if self.work > 3 * WORK_OF_BATCH {
                break;
            }
            self.expansion.clear();
            let outcome = system.expand(
                shards[state.shard()].store.get(state.id()),
                &mut self.scratch,
                &mut self.expansion,
            );
            self.is_incomplete |= outcome == Err(Stop::Overflow);
            self.found.extend(
                self.expansion
                    .atoms
                    .iter()
                    .filter(|&&atom| is_open[atom])
                    .map(|&atom| (atom, state)),
            );
            self.send(Some(state), cost + 1, order);
            self.expanded += 1;
        }
    }

    #[inline]
    pub(super) fn send(&mut self, parent: Option<Handle>, cost: u32, order: Order) {
        self.work += 30 + self.expansion.work;
        for successor in self.expansion.successors() {
            let distance = successor.distance;
            if matches!(order, Order::Cheapest { below } if cost.saturating_add(distance) >= below)
            {
                continue;
            }
            let (hash, start) = (StateStore::hash(successor.state), self.bytes.len() as u32);
            self.bytes.extend_from_slice(successor.state);
            let parcel =
                Parcel { hash, start, end: self.bytes.len() as u32, parent, cost, distance };
            self.parcels[(hash >> 24) as usize % SHARDS].push(parcel);
            self.work += WORK_OF_STORING;
        }
    }
}

impl Shard {
    pub(super) fn new(number: usize) -> Self {
        Self { store: StateStore::staggered(number), ..Self::default() }
    }

    pub(super) fn receive(
        &mut self,
        number: usize,
        parcels: &[Parcel],
        bytes: &[u8],
        keeps_costs: bool,
    ) {
        /// How far ahead the slots are fetched from memory.
        const LOOKAHEAD: usize = 12;
        parcels.iter().take(LOOKAHEAD).for_each(|parcel| self.store.prefetch(parcel.hash));
        for (index, parcel) in parcels.iter().enumerate() {
            parcels
                .get(index + LOOKAHEAD)
                .into_iter()
                .for_each(|later| self.store.prefetch(later.hash));
            parcels
                .get(index + LOOKAHEAD / 2)
                .into_iter()
                .for_each(|later| self.store.prefetch_state(later.hash));
            let (id, is_new) = self
                .store
                .insert_hashed(&bytes[parcel.start as usize..parcel.end as usize], parcel.hash);
            let state = Handle((id.index() << SHARD_BITS | number) as u32);
            let parent = parcel.parent.unwrap_or(state);
            if is_new {
                self.parents.push(parent);
                self.costs.extend(keeps_costs.then_some(parcel.cost));
            } else if keeps_costs && parcel.cost < self.costs[id.index()] {
                (self.parents[id.index()], self.costs[id.index()]) = (parent, parcel.cost);
            } else {
                continue;
            }
            self.arrivals.push((Waiting { state, cost: parcel.cost }, parcel.distance));
        }
    }
}
