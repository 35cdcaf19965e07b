//! What an explicit search needs to know of a model.
//!
//! It follows the next-state interface of LTSmin (Kant and others, TACAS 2015).

use crate::base::{Meter, Stop};

/// What leads from one state to the next. Only the system knows what the number means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Action(pub(crate) u32);

/// A state is a string of bytes, and equal states have equal bytes. A system is built for a list of
/// atoms, the conditions that its question is about.
pub(crate) trait TransitionSystem: Sync {
    /// The buffers of one searching thread.
    type Scratch: Send;

    fn scratch(&self) -> Self::Scratch;

    /// Appends the initial states, whose actions mean nothing.
    fn initial(&self, scratch: &mut Self::Scratch, out: &mut Successors) -> Result<(), Stop>;

    /// Appends every successor, always in the same order, and spends the work on `meter`.
    fn successors(
        &self,
        state: &[u8],
        scratch: &mut Self::Scratch,
        out: &mut Successors,
        meter: &Meter,
    ) -> Result<(), Stop>;

    /// Appends the successors by a stubborn set, and says whether any was left out. If so, some are
    /// appended, and none of their actions changes an atom. That keeps deadlocks. It keeps all
    /// formulas without `next` if the caller expands one state of each cycle in full.
    fn stubborn_successors(
        &self,
        state: &[u8],
        scratch: &mut Self::Scratch,
        out: &mut Successors,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        self.successors(state, scratch, out, meter).map(|()| false)
    }

    /// `atom` is a position in the system's list of atoms.
    fn holds(&self, atom: usize, state: &[u8], scratch: &mut Self::Scratch) -> bool;

    /// The transitions or threads that take part in the action, for fairness. One of them is
    /// enabled in a state if it takes part in the action of some successor.
    fn participants(&self, action: Action) -> impl Iterator<Item = usize>;
}

/// States with the actions that lead to them. A depth-first search keeps one of these as its stack.
#[derive(Debug, Default)]
pub(crate) struct Successors {
    bytes: Vec<u8>,
    entries: Vec<Entry>,
}

#[derive(Clone, Copy, Debug)]
struct Entry {
    action: Action,
    start: usize,
}

impl Successors {
    #[inline]
    pub(crate) fn push(&mut self, action: Action, state: &[u8]) {
        self.entries.push(Entry { action, start: self.bytes.len() });
        self.bytes.extend_from_slice(state);
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> (Action, &[u8]) {
        let Entry { action, start } = self.entries[index];
        let end = self.entries.get(index + 1).map_or(self.bytes.len(), |next| next.start);
        (action, &self.bytes[start..end])
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (Action, &[u8])> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Keeps the first `len` states.
    #[inline]
    pub(crate) fn truncate(&mut self, len: usize) {
        if let Some(first_dropped) = self.entries.get(len) {
            self.bytes.truncate(first_dropped.start);
            self.entries.truncate(len);
        }
    }

    pub(crate) fn clear(&mut self) {
        self.truncate(0);
    }
}
