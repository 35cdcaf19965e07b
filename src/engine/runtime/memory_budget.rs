//! Shares one memory ceiling among the methods of a check.
//!
//! There are two counts, and either can end a method. What the allocator has seen misses nothing,
//! but a program that uses our library has no such count. What methods declare covers the large
//! stores only, but with room for their next growth.

use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use crate::base::{Stop, heap};

pub(crate) struct MemoryBudget {
    ceiling: isize,
    allocated: AtomicIsize,
    declared: AtomicIsize,
}

/// One method's part. It belongs to that method's thread.
pub(crate) struct Account<'a> {
    budget: &'a MemoryBudget,
    opening_balance: isize,
    allocated: Cell<isize>,
    declared: Cell<isize>,
}

impl MemoryBudget {
    pub(crate) fn new(ceiling: usize) -> Self {
        let ceiling = ceiling.try_into().unwrap_or(isize::MAX);
        Self { ceiling, allocated: 0.into(), declared: 0.into() }
    }

    pub(crate) fn open(&self) -> Account<'_> {
        let (allocated, declared) = Default::default();
        Account { budget: self, opening_balance: heap::balance(), allocated, declared }
    }
}

impl Account<'_> {
    pub(crate) fn declare(&self, bytes: usize) -> Result<(), Stop> {
        self.enter(
            bytes.try_into().unwrap_or(isize::MAX / 64),
            &self.declared,
            &self.budget.declared,
        )
    }

    pub(crate) fn measure(&self) -> Result<(), Stop> {
        let bytes = heap::balance().wrapping_sub(self.opening_balance);
        self.enter(bytes, &self.allocated, &self.budget.allocated)
    }

    /// Whether a new method would have any room.
    pub(crate) fn has_room(&self) -> bool {
        self.budget.allocated.load(Relaxed) < self.budget.ceiling / 8 * 7
    }

    /// Only a method that grows is ended, and near the ceiling the large ones go first.
    fn enter(&self, bytes: isize, own: &Cell<isize>, all: &AtomicIsize) -> Result<(), Stop> {
        let growth = bytes - own.replace(bytes);
        let (total, ceiling) = (all.fetch_add(growth, Relaxed) + growth, self.budget.ceiling);
        let is_over = total > ceiling || total > ceiling / 8 * 7 && bytes > total / 4;
        if growth > 0 && is_over { Err(Stop::Memory) } else { Ok(()) }
    }
}

/// What the method has handed to others stays in the count, until they free it.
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
        let budget = MemoryBudget::new(800);
        let (small, large) = (budget.open(), budget.open());
        assert!(large.declare(690).is_ok());
        assert!(small.declare(50).is_ok());
        assert!(large.declare(690).is_ok());
        assert!(large.declare(691).is_err());
        assert!(small.declare(150).is_err());
        drop(large);
        assert!(small.declare(700).is_ok());
    }
}
