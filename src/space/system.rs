//! What an explicit search needs to know of a model.
//!
//! It follows the next-state interface of LTSmin (Kant and others, TACAS 2015).

use super::{StateId, StateStore};
use crate::base::{Meter, Stop};

/// Who takes a step. Fairness is owed to participants: a net's transitions, or a program's threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Action {
    pub(crate) mover: u32,
    /// The other side of a rendezvous, or else the mover again.
    pub(crate) partner: u32,
    /// From this number on, participants are others after the step than before it.
    pub(crate) first_replaced: u32,
}

impl Action {
    /// A state with no step follows itself.
    pub(crate) const REST: Self = Self::of(u32::MAX);

    pub(crate) const fn of(mover: u32) -> Self {
        Self { mover, partner: mover, first_replaced: u32::MAX }
    }

    /// Whether a run that takes it again and again is fair to the participant.
    pub(crate) fn serves(self, participant: u32) -> bool {
        participant == self.mover
            || participant == self.partner
            || participant >= self.first_replaced
    }
}

/// A state is a string of bytes, and equal states have equal bytes. A system is built for a list of
/// atoms, the conditions that its question is about. It may leave out steps that cannot matter to
/// that question.
pub(crate) trait TransitionSystem: Sync {
    /// The buffers of one searching thread.
    type Scratch: Send;

    fn scratch(&self) -> Self::Scratch;

    /// Gives the initial states of this cost as successors, and says whether dearer ones exist.
    fn initial(
        &self,
        cost: u32,
        scratch: &mut Self::Scratch,
        out: &mut Expansion,
    ) -> Result<bool, Stop>;

    /// Fills `out`, always in the same order. After [`Stop::Overflow`] it has only a part.
    fn expand(
        &self,
        state: &[u8],
        scratch: &mut Self::Scratch,
        out: &mut Expansion,
    ) -> Result<(), Stop>;

    /// The same, but it need not list the successors unless they are wanted, given the atoms. Where
    /// they are many, it spends a part of the work on the meter, and `out` has the rest.
    fn expand_if(
        &self,
        state: &[u8],
        scratch: &mut Self::Scratch,
        out: &mut Expansion,
        _meter: &Meter,
        is_wanted: impl FnOnce(&[usize]) -> bool,
    ) -> Result<(), Stop> {
        self.expand(state, scratch, out).inspect(|()| _ = !out.is_hidden && is_wanted(&out.atoms))
    }

    /// Whether the steps from `earlier` to `later` may well repeat for ever, and gain something in
    /// each round.
    fn may_pump(&self, _earlier: &[u8], _later: &[u8]) -> bool {
        false
    }

    /// From now on successors have a distance to these atoms, and may be left out if they cannot
    /// lead to any.
    fn aim_at(&mut self, _atoms: &[usize]) {}
}

/// A liking for some participants, which stays the same from state to state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Habit {
    pub(crate) seed: u64,
    /// How much of the rank is drawn anew in each state, in bits. The liking has 16.
    pub(crate) noise: u32,
    pub(crate) draw: u64,
}

impl Habit {
    pub(crate) const FEW: usize = 6;

    /// The least is liked best.
    pub(crate) fn rank(self, participant: u32) -> u32 {
        let hash = |seed: u64| fastrand::Rng::with_seed(seed ^ u64::from(participant)).u32(..);
        (hash(self.seed) >> 16) + (hash(self.draw) >> 10) % (1 << self.noise)
    }
}

/// What a system says of one state.
#[derive(Debug, Default)]
pub(crate) struct Expansion {
    /// The positions of the atoms that hold in it.
    pub(crate) atoms: Vec<usize>,
    /// If a search sets it, the system need list only the few successors that it ranks first.
    pub(crate) habit: Option<Habit>,
    /// Because of the habit, some successors are left out.
    pub(crate) is_partial: bool,
    /// The state lies within a sequence of steps that properties see as one.
    pub(crate) is_hidden: bool,
    /// In rough nanoseconds.
    pub(crate) work: u64,
    bytes: Vec<u8>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Successor<'a> {
    pub(crate) action: Action,
    /// No run from it comes to an atom that is aimed at in fewer steps.
    pub(crate) distance: u32,
    pub(crate) state: &'a [u8],
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    action: Action,
    distance: u32,
    end: usize,
}

impl Expansion {
    /// `write` appends the state.
    #[inline]
    pub(crate) fn push(&mut self, action: Action, distance: u32, write: impl FnOnce(&mut Vec<u8>)) {
        write(&mut self.bytes);
        self.entries.push(Entry { action, distance, end: self.bytes.len() });
    }

    #[inline]
    pub(crate) fn successors(&self) -> impl Iterator<Item = Successor<'_>> {
        self.entries.iter().scan(0, |start, &Entry { action, distance, end }| {
            Some(Successor {
                action,
                distance,
                state: &self.bytes[std::mem::replace(start, end)..end],
            })
        })
    }

    /// Puts the successors into the store, and adds the step to each to `steps`.
    pub(crate) fn store(
        &self,
        store: &mut StateStore,
        steps: &mut Vec<(Action, StateId)>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        self.successors().try_for_each(|next| {
            steps.push((next.action, store.insert(next.state).0));
            meter.spend(65 + next.state.len() / 4)
        })
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.atoms.clear();
        self.bytes.clear();
        self.entries.clear();
        (self.is_hidden, self.is_partial, self.work) = (false, false, 0);
    }
}
