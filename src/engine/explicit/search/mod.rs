//! Searches any transition system for several atoms at once, on all the cores that it is given.
//!
//! States are taken from the queue in batches. Each thread expands a part of a batch, and then each
//! stores the successors that belong to its shards, so no thread ever waits for a lock: the
//! hash-distributed search of Kishimoto, Fukunaga and Botea (2009).

mod shards;

use std::collections::BTreeMap;
use std::thread;

use crate::base::Cancel;
use crate::engine::{Options, Reason};
use crate::space::TransitionSystem;
use shards::{Hand, Handle, Parcel, SHARD_BITS, SHARDS, Shard, Waiting};

/// The work of one thread in one batch, in rough nanoseconds. A cancel waits for no more.
const WORK_OF_BATCH: u64 = 3_000_000;
/// Fewer states than this are not worth starting a thread for.
const FEWEST_FOR_A_THREAD: usize = 400;
const MOST_IN_BATCH: usize = 8192;
/// How much the distance counts against the cost so far, when any trace will do.
const GREED: u32 = 3;
/// From this many states on, one in so many is spent on diving for deep goals.
const FIRST_DIVE: u64 = 20_000;
const SHARE_OF_DIVES: u64 = 16;
const STACK_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    /// Near states first, with dives in between. Each state is expanded once.
    Any,
    /// A*, which finds only what costs less than this, and each atom at its least cost.
    Cheapest { below: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pause {
    /// An atom has been reached for the first time.
    Found,
    OutOfEffort,
    /// No state that could lead to an open atom is left.
    Exhausted,
}

pub(crate) struct Search<S: TransitionSystem> {
    pub(crate) system: S,
    order: Order,
    shards: Vec<Shard>,
    hands: Vec<Hand<S::Scratch>>,
    queue: BTreeMap<u32, Vec<Waiting>>,
    waiting: usize,
    /// By atom: whether it is still sought, and where it holds.
    is_open: Vec<bool>,
    found: Vec<Option<Handle>>,
    /// The cost of the next initial states, if there are more.
    next_start: Option<u32>,
    /// Some state has had more successors than the system could list.
    pub(crate) is_incomplete: bool,
    random: fastrand::Rng,
    dived: u64,
    pub(crate) expanded: u64,
    /// The greatest cost of an expanded state.
    pub(crate) depth: u32,
    /// That of the thread with the most, summed over the batches.
    pub(crate) work: u64,
}

impl<S: TransitionSystem> Search<S> {
    /// `is_open` says for each atom whether to seek it. With none, it visits every state.
    pub(crate) fn new(mut system: S, is_open: Vec<bool>, order: Order) -> Self {
        system.aim_at(&open_atoms(&is_open));
        Self {
            system,
            order,
            shards: (0..SHARDS).map(Shard::new).collect(),
            hands: Vec::new(),
            queue: BTreeMap::new(),
            waiting: 0,
            found: vec![None; is_open.len()],
            is_open,
            next_start: Some(0),
            is_incomplete: false,
            random: fastrand::Rng::with_seed(0),
            dived: 0,
            expanded: 0,
            depth: 0,
            work: 0,
        }
    }

    /// Goes on from where it paused.
    pub(crate) fn advance(&mut self, options: &Options, cancel: &Cancel) -> Result<Pause, Reason> {
        let last_work =
            options.effort.map(|effort| self.work.saturating_add(effort.as_nanos() as u64));
        self.hands.resize_with(self.hands.len().max(options.threads).max(1), || {
            Hand::new(self.system.scratch())
        });
        let mut next_look = 0;
        loop {
            if self.work >= next_look {
                next_look = self.work + WORK_OF_BATCH / 8;
                self.check_limits(options, cancel)?;
            }
            if last_work.is_some_and(|last| self.work >= last) {
                return Ok(Pause::OutOfEffort);
            }
            let lowest = self.queue.keys().next().copied();
            match self.next_start {
                Some(cost) if lowest.is_none_or(|rank| cost <= rank) => self.start(cost),
                _ if lowest.is_none() && self.is_incomplete => return Err(Reason::Overflow),
                _ if lowest.is_none() => return Ok(Pause::Exhausted),
                _ if self.order == Order::Any
                    && self.expanded > FIRST_DIVE + self.dived * SHARE_OF_DIVES =>
                {
                    self.dive()
                }
                _ => {
                    let batch = self.take_batch(options.threads.max(1));
                    self.expand(&batch, options.threads.max(1));
                    self.enqueue_arrivals();
                }
            }
            if self.note_findings() {
                return Ok(Pause::Found);
            }
        }
    }

    /// The atom is no longer sought.
    pub(crate) fn close(&mut self, atom: usize) {
        if std::mem::take(&mut self.is_open[atom]) {
            self.system.aim_at(&open_atoms(&self.is_open));
        }
    }

    /// The states from an initial one to one in which the atom holds, and the cost of the first.
    pub(crate) fn path_to(&self, atom: usize) -> Option<(u32, Vec<&[u8]>)> {
        let parent = |state: &Handle| {
            Some(self.shards[state.shard()].parents[state.id().index()])
                .filter(|parent| parent != state)
        };
        let mut path: Vec<_> = std::iter::successors(Some(self.found[atom]?), parent).collect();
        path.reverse();
        let cost =
            self.shards[path[0].shard()].costs.get(path[0].id().index()).copied().unwrap_or(0);
        Some((
            cost,
            path.into_iter()
                .map(|state| self.shards[state.shard()].store.get(state.id()))
                .collect(),
        ))
    }

    pub(crate) fn states(&self) -> usize {
        self.shards.iter().map(|shard| shard.store.len()).sum()
    }

    pub(crate) fn memory(&self) -> usize {
        let of_shard =
            |shard: &Shard| shard.store.memory() + 4 * (shard.parents.len() + shard.costs.len());
        let of_hand = |hand: &Hand<_>| {
            hand.bytes.capacity()
                + hand
                    .parcels
                    .iter()
                    .map(|list| list.capacity() * size_of::<Parcel>())
                    .sum::<usize>()
        };
        self.shards.iter().map(of_shard).sum::<usize>()
            + self.hands.iter().map(of_hand).sum::<usize>()
            + 2 * self.waiting * size_of::<Waiting>()
            + 64 * self.queue.len()
    }

    pub(crate) fn scratches(&self) -> impl Iterator<Item = &S::Scratch> {
        self.hands.iter().map(|hand| &hand.scratch)
    }

    fn check_limits(&self, options: &Options, cancel: &Cancel) -> Result<(), Reason> {
        let now = cancel.now();
        // All tables double at about the same time, so there must be room for that.
        let growth: usize = self.shards.iter().map(|shard| shard.store.next_growth()).sum();
        let is_full = self.shards[0].store.len() >= (u32::MAX >> SHARD_BITS >> 1) as usize;
        match () {
            () if cancel.is_cancelled() => Err(Reason::Cancelled),
            () if options.deadline.is_some_and(|deadline| now >= deadline) => Err(Reason::Timeout),
            () if is_full || self.memory() + growth > options.memory_bytes / 16 * 15 => {
                Err(Reason::Memory)
            }
            () => Ok(()),
        }
    }

    fn start(&mut self, cost: u32) {
        let hand = &mut self.hands[0];
        hand.clear();
        hand.expansion.clear();
        let has_more = self.system.initial(cost, &mut hand.scratch, &mut hand.expansion);
        self.is_incomplete |= has_more.is_err();
        let is_wanted = !matches!(self.order, Order::Cheapest { below } if cost + 1 >= below);
        self.next_start = (has_more == Ok(true) && is_wanted).then_some(cost + 1);
        hand.send(None, cost, self.order);
        self.work += hand.work;
        self.store(1);
        self.enqueue_arrivals();
    }

    /// A* takes only states of one rank together.
    fn take_batch(&mut self, threads: usize) -> Vec<Waiting> {
        let average = self.work.max(1).div_ceil(self.expanded.max(1));
        let for_a_thread =
            (WORK_OF_BATCH / average).clamp(1, MOST_IN_BATCH as u64).min(1 + self.expanded / 8);
        let (wanted, mut batch) = (threads * for_a_thread as usize, Vec::new());
        while let Some(mut lowest) = self.queue.first_entry().filter(|_| batch.len() < wanted) {
            let rest = lowest.get().len().saturating_sub(wanted - batch.len());
            batch.extend(lowest.get_mut().drain(rest..));
            if rest == 0 {
                lowest.remove();
            }
            if self.order != Order::Any || self.expanded < FIRST_DIVE {
                break;
            }
        }
        self.waiting -= batch.len();
        if self.order != Order::Any {
            batch.retain(|entry| {
                self.shards[entry.state.shard()].costs[entry.state.id().index()] == entry.cost
            });
        }
        batch
    }

    /// Follows new states from the farthest one, and prefers those that are near a goal.
    fn dive(&mut self) {
        const LONGEST: usize = 2000;
        let Some(mut last) = self.queue.last_entry() else { return };
        let mut stack = Vec::from_iter(last.get_mut().pop().map(|entry| (entry, 0)));
        if last.get().is_empty() {
            last.remove();
        }
        self.waiting -= 1;
        let last_work = self.work + WORK_OF_BATCH;
        for _ in 0..LONGEST {
            let Some((entry, _)) = stack.pop() else { break };
            self.dived += 1;
            self.expand(&[entry], 1);
            let first = stack.len();
            self.shards.iter_mut().for_each(|shard| stack.append(&mut shard.arrivals));
            self.random.shuffle(&mut stack[first..]);
            if self.random.bool() {
                stack[first..].sort_by_key(|&(_, distance)| std::cmp::Reverse(distance));
            }
            if self.work > last_work
                || self.hands[0].found.iter().any(|&(atom, _)| self.is_open[atom])
            {
                break;
            }
        }
        self.shards[0].arrivals = stack;
        self.enqueue_arrivals();
    }

    fn expand(&mut self, batch: &[Waiting], threads: usize) {
        let threads = threads.min(batch.len() / FEWEST_FOR_A_THREAD).max(1);
        let (system, shards, order, is_open) =
            (&self.system, &self.shards, self.order, &self.is_open);
        let part = batch.len().div_ceil(threads).max(1);
        let parts = (0..threads)
            .map(|at| &batch[(at * part).min(batch.len())..((at + 1) * part).min(batch.len())]);
        in_parallel(self.hands.iter_mut().zip(parts.clone()), |(hand, part)| {
            hand.expand(system, shards, is_open, part, order)
        });
        self.work += self.hands[..threads].iter().map(|hand| hand.work).max().unwrap_or(0);
        for (hand, part) in self.hands.iter().zip(parts) {
            let (done, left) = part.split_at(hand.expanded);
            self.expanded += done.len() as u64;
            self.depth = done.iter().fold(self.depth, |depth, entry| depth.max(entry.cost));
            self.is_incomplete |= hand.is_incomplete;
            // With no distance they come up again first.
            self.shards[0].arrivals.extend(left.iter().map(|&entry| (entry, 0)));
        }
        self.store(threads);
    }

    fn store(&mut self, threads: usize) {
        let (hands, keeps_costs) = (&self.hands[..threads], self.order != Order::Any);
        let parcels: Vec<_> = hands.iter().map(|hand| (&hand.parcels, &hand.bytes)).collect();
        let part = SHARDS.div_ceil(threads);
        in_parallel(self.shards.chunks_mut(part).enumerate(), |(chunk, shards)| {
            for (number, shard) in (chunk * part..).zip(shards) {
                for (parcels, bytes) in
                    parcels.iter().filter(|(parcels, _)| !parcels[number].is_empty())
                {
                    shard.receive(number, &parcels[number], bytes, keeps_costs);
                }
            }
        });
    }

    fn enqueue_arrivals(&mut self) {
        let greed = if self.order == Order::Any { GREED } else { 1 };
        let rank = |&(entry, distance): &(Waiting, u32)| {
            entry.cost.saturating_add(distance.saturating_mul(greed))
        };
        for shard in self.shards.iter_mut().filter(|shard| !shard.arrivals.is_empty()) {
            self.waiting += shard.arrivals.len();
            for run in shard.arrivals.chunk_by(|a, b| rank(a) == rank(b)) {
                self.queue
                    .entry(rank(&run[0]))
                    .or_default()
                    .extend(run.iter().map(|&(entry, _)| entry));
            }
            shard.arrivals.clear();
        }
    }

    fn note_findings(&mut self) -> bool {
        let mut is_new = false;
        for (atom, state) in self.hands.iter_mut().flat_map(|hand| hand.found.drain(..)) {
            if std::mem::take(&mut self.is_open[atom]) {
                (self.found[atom], is_new) = (Some(state), true);
            }
        }
        if is_new {
            self.system.aim_at(&open_atoms(&self.is_open));
        }
        is_new
    }
}

fn open_atoms(is_open: &[bool]) -> Vec<usize> {
    (0..is_open.len()).filter(|&atom| is_open[atom]).collect()
}

/// The first part runs on this thread, so one part starts no other.
fn in_parallel<T: Send>(parts: impl Iterator<Item = T>, work: impl Fn(T) + Sync) {
    let mut parts = parts.peekable();
    let Some(first) = parts.next() else { return };
    if parts.peek().is_none() {
        return work(first);
    }
    thread::scope(|threads| {
        for part in parts {
            let started =
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(threads, || work(part));
            started.expect("the system can start a thread");
        }
        work(first);
    });
}
