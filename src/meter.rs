//! Counts the work of a long computation, and lets its owner pause or end it.

use std::cell::Cell;

/// Why a computation gave up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// Its owner ended it.
    Interrupted,
    Memory,
    /// A count passed the largest one that we hold.
    Overflow,
    /// Evidence failed its check.
    Rejected,
}

/// Work is counted in rough nanoseconds. It is never read from a clock, so a run repeats exactly.
pub(crate) struct Meter<'a> {
    spent: Cell<u64>,
    next_report: Cell<u64>,
    owner: &'a dyn Fn(u64) -> Result<(), Stop>,
}

const REPORT_EVERY: u64 = 100_000;

impl<'a> Meter<'a> {
    /// `owner` is told the total now and then. It may block, or end the computation.
    pub(crate) fn new(owner: &'a dyn Fn(u64) -> Result<(), Stop>) -> Self {
        Self { spent: Cell::new(0), next_report: Cell::new(REPORT_EVERY), owner }
    }

    #[cfg(test)]
    pub(crate) fn unlimited() -> Self {
        Self::new(&|_| Ok(()))
    }

    #[inline]
    pub(crate) fn spend(&self, work: usize) -> Result<(), Stop> {
        let spent = self.spent.get() + work as u64;
        self.spent.set(spent);
        if spent < self.next_report.get() {
            return Ok(());
        }
        self.next_report.set(spent + REPORT_EVERY);
        (self.owner)(spent)
    }

    pub(crate) fn spent(&self) -> u64 {
        self.spent.get()
    }
}
