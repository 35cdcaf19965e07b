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

    /// It never fails, but it passes checkpoints.
    pub(crate) fn unlimited() -> Self {
        Self::new(&|_| {
            super::checkpoint(REPORT_EVERY as usize);
            Ok(())
        })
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

    /// Gives up on `task` once it has done about `most` work. That work counts here too.
    pub(crate) fn within<T>(
        &self,
        most: u64,
        task: impl FnOnce(&Meter) -> Result<T, Stop>,
    ) -> Result<Option<T>, Stop> {
        let (before, is_over) = (self.spent(), Cell::new(false));
        let pass_on = |spent: u64| self.spend((before + spent - self.spent()) as usize);
        let owner = |spent: u64| {
            pass_on(spent)?;
            is_over.set(spent >= most);
            if is_over.get() { Err(Stop::Interrupted) } else { Ok(()) }
        };
        let part = Meter::new(&owner);
        match task(&part) {
            Err(_) if is_over.get() => Ok(None),
            Err(stop) => Err(stop),
            Ok(result) => pass_on(part.spent()).map(|()| Some(result)),
        }
    }

    pub(crate) fn spent(&self) -> u64 {
        self.spent.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn endless(meter: &Meter) -> Result<(), Stop> {
        loop {
            meter.spend(1000)?;
        }
    }

    #[test]
    fn a_part_ends_at_its_own_limit_or_with_the_whole() {
        let owner = |spent| if spent < 1_000_000 { Ok(()) } else { Err(Stop::Interrupted) };
        let whole = Meter::new(&owner);
        assert_eq!(whole.within(300_000, |part| part.spend(7)), Ok(Some(())));
        assert_eq!(whole.within(300_000, endless), Ok(None));
        assert_eq!(whole.spent(), 300_007);
        assert_eq!(whole.within(u64::MAX, endless), Err(Stop::Interrupted));
    }
}
