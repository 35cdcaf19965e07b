//! How to check, and within which ceilings.

use std::thread;
use std::time::Duration;

use sysinfo::{MemoryRefreshKind, System};

use crate::engine::{Distance, Options, Strategy};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    pub(crate) strategy: Strategy,
    pub(crate) distance: Distance,
    pub(crate) shortest: bool,
    /// The most that one property may take.
    pub(crate) timeout: Option<Duration>,
    /// With none, half the machine's memory, at most 4096.
    pub(crate) memory_megabytes: Option<u64>,
    /// The part of that ceiling that the model itself takes.
    pub(crate) bytes_in_use: usize,
    /// Whether a search that has failed is left out after an edit that it cannot depend on.
    pub(crate) spares_futile_searches: bool,
    /// With none, the machine's cores, at most 8.
    pub(crate) threads: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strategy: Strategy::Auto,
            distance: Distance::Rational,
            shortest: false,
            timeout: Some(Duration::from_secs(60)),
            memory_megabytes: None,
            bytes_in_use: 0,
            spares_futile_searches: false,
            threads: None,
        }
    }
}

impl Settings {
    /// The engine's options, with no limit on time yet.
    pub(crate) fn options(&self) -> Options {
        let megabytes = self.memory_megabytes.unwrap_or_else(default_megabytes);
        let bytes: usize = megabytes.saturating_mul(1 << 20).try_into().unwrap_or(usize::MAX);
        Options {
            strategy: self.strategy,
            distance: self.distance,
            shortest: self.shortest,
            memory_bytes: bytes.saturating_sub(self.bytes_in_use),
            threads: self.threads.unwrap_or_else(default_threads),
            ..Options::default()
        }
    }
}

fn default_megabytes() -> u64 {
    const MOST: u64 = 4096;
    let Ok(mut system) = System::new() else { return MOST };
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let machine = system.total_memory();
    if machine == 0 {
        return MOST;
    }
    let container = system.cgroup_limits().map_or(machine, |limits| limits.total_memory);
    ((machine.min(container) / 2) >> 20).min(MOST)
}

fn default_threads() -> usize {
    thread::available_parallelism().map_or(1, |cores| cores.get().min(8))
}
