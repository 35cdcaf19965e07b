//! When an editor's documents are checked, and within which ceilings.

use std::thread;
use std::time::Duration;

use crate::check::Settings;
use crate::formats::Variant;

/// How many models are checked at once.
const MOST_CHECKS: usize = 2;

/// A time limit of [`Duration::MAX`] is none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Policy {
    /// The least event that starts a check. With none, only a request does.
    pub(crate) starts_on: Option<Trigger>,
    /// For each property, after an edit.
    pub(crate) change_timeout: Duration,
    /// For each property, otherwise.
    pub(crate) timeout: Duration,
    /// For all checks together, as are the threads.
    pub(crate) memory_megabytes: u64,
    pub(crate) threads: usize,
    pub(crate) shortest: bool,
    /// How every document is read.
    pub(crate) variant: Variant,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Trigger {
    Change,
    /// Opening or saving.
    Open,
}

impl Policy {
    /// Leaves a core to the editor.
    pub(crate) fn default_threads() -> usize {
        thread::available_parallelism().map_or(1, |cores| (cores.get() - 1).clamp(1, 4))
    }

    /// The time for each property after `trigger`, if that starts a check.
    pub(super) fn budget(&self, trigger: Trigger) -> Option<Duration> {
        (trigger >= self.starts_on?).then_some(match trigger {
            Trigger::Change => self.change_timeout,
            Trigger::Open => self.timeout,
        })
    }

    pub(super) fn most_checks(&self) -> usize {
        self.threads.clamp(1, MOST_CHECKS)
    }

    /// The settings of one of `parts` checks that run at once.
    pub(super) fn settings(&self, parts: usize) -> Settings {
        Settings {
            shortest: self.shortest,
            memory_megabytes: Some((self.memory_megabytes / parts as u64).max(1)),
            threads: Some((self.threads / parts).max(1)),
            ..Settings::default()
        }
    }
}
