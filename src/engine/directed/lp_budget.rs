//! Lets a search solve linear programs in a share of its time that follows how often they pay.

use crate::base::Meter;

/// The work that programs may take in any case.
const FREE_WORK: f64 = 2e6;

pub(crate) struct LpBudget {
    work_in_lp: u64,
    /// A moving average, from 0 to 1.
    success: f64,
}

impl Default for LpBudget {
    fn default() -> Self {
        Self { work_in_lp: 0, success: 1.0 }
    }
}

impl LpBudget {
    /// `share` gives the programs' share of all work, for a rate of success.
    pub(crate) fn affords(&self, meter: &Meter, share: impl Fn(f64) -> f64) -> bool {
        self.work_in_lp as f64 <= FREE_WORK + share(self.success) * meter.spent() as f64
    }

    pub(crate) fn record(&mut self, work: u64, has_paid: bool) {
        self.work_in_lp += work;
        self.success += 0.02 * (f64::from(has_paid) - self.success);
    }
}
