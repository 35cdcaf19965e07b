//! Shares one memory ceiling among the members of a check.
//!
//! There are two counts, and either can end a member. What the allocator has seen misses nothing,
//! but a program that uses our library has no such count. What members declare covers the large
//! stores only, but with room for their next growth.

use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use crate::base::{Stop, heap};

pub(super) struct Ledger {
    ceiling: isize,
    allocated: AtomicIsize,
    declared: AtomicIsize,
}

/// One member's part. It belongs to that member's thread.
pub(super) struct Account<'a> {
    ledger: &'a Ledger,
    opening_balance: isize,
    allocated: Cell<isize>,
    declared: Cell<isize>,
}

impl Ledger {
    pub(super) fn new(ceiling: usize) -> Self {
        let ceiling = ceiling.try_into().unwrap_or(isize::MAX);
        Self { ceiling, allocated: 0.into(), declared: 0.into() }
    }

    pub(super) fn open(&self) -> Account<'_> {
        let (allocated, declared) = Default::default();
        Account { ledger: self, opening_balance: heap::balance(), allocated, declared }
    }
}

impl Account<'_> {
    pub(super) fn declare(&self, bytes: usize) -> Result<(), Stop> {
        self.enter(
            bytes.try_into().unwrap_or(isize::MAX / 64),
            &self.declared,
            &self.ledger.declared,
        )
    }

    pub(super) fn measure(&self) -> Result<(), Stop> {
        let bytes = heap::balance().wrapping_sub(self.opening_balance);
        self.enter(bytes, &self.allocated, &self.ledger.allocated)
    }

    /// Whether a new member would have any room.
    pub(super) fn has_room(&self) -> bool {
        self.ledger.allocated.load(Relaxed) < self.ledger.ceiling / 8 * 7
    }

    /// Only a member that grows is ended, and near the ceiling the large ones go first.
    fn enter(&self, bytes: isize, own: &Cell<isize>, all: &AtomicIsize) -> Result<(), Stop> {
        let growth = bytes - own.replace(bytes);
        let (total, ceiling) = (all.fetch_add(growth, Relaxed) + growth, self.ledger.ceiling);
        let is_over = total > ceiling || total > ceiling / 8 * 7 && bytes > total / 4;
        if growth > 0 && is_over { Err(Stop::Memory) } else { Ok(()) }
    }
}

/// What the member has handed to others stays in the count, until they free it.
impl Drop for Account<'_> {
    fn drop(&mut self) {
        let _ = (self.declare(0), self.measure());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_the_ceiling_the_large_member_ends_and_its_room_comes_free() {
        let ledger = Ledger::new(800);
        let (small, large) = (ledger.open(), ledger.open());
        assert!(large.declare(690).is_ok());
        assert!(small.declare(50).is_ok());
        assert!(large.declare(690).is_ok());
        assert!(large.declare(691).is_err());
        assert!(small.declare(150).is_err());
        drop(large);
        assert!(small.declare(700).is_ok());
    }
}
