//! Lets the owner of some checks pause or end them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::{Stop, interruptible, locked};

/// It acts on every check that was given a clone of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cancel(Arc<Shared>);

#[derive(Debug, Default)]
struct Shared {
    is_cancelled: AtomicBool,
    pause: Mutex<Pause>,
    resumed: Condvar,
}

#[derive(Debug, Default)]
struct Pause {
    since: Option<Instant>,
    earlier: Duration,
}

impl Cancel {
    pub(crate) fn cancel(&self) {
        self.0.is_cancelled.store(true, Ordering::Relaxed);
        self.resume();
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Ordering::Relaxed)
    }

    /// Holds the checks, and their clock, until they are resumed or cancelled.
    pub(crate) fn pause(&self) {
        let mut pause = self.lock();
        if !self.is_cancelled() {
            pause.since.get_or_insert_with(Instant::now);
        }
    }

    pub(crate) fn resume(&self) {
        let mut pause = self.lock();
        if let Some(since) = pause.since.take() {
            pause.earlier += since.elapsed();
            self.0.resumed.notify_all();
        }
    }

    /// Waits out a pause, and gives the time by the checks' clock, which deadlines are set on.
    pub(crate) fn now(&self) -> Instant {
        let pause = self.0.resumed.wait_while(self.lock(), |pause| pause.since.is_some());
        Instant::now() - pause.unwrap_or_else(PoisonError::into_inner).earlier
    }

    pub(crate) fn is_over(&self, deadline: Option<Instant>) -> bool {
        self.is_cancelled() || deadline.is_some_and(|end| self.now() >= end)
    }

    /// For a meter that ends with this cancel, or at the deadline.
    pub(crate) fn owner(&self, deadline: Option<Instant>) -> impl Fn(u64) -> Result<(), Stop> {
        move |_| if self.is_over(deadline) { Err(Stop::Interrupted) } else { Ok(()) }
    }

    /// Runs work that has no meter. Nothing if it is cancelled at a checkpoint.
    pub(crate) fn unless_cancelled<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        self.unless_over(None, work)
    }

    pub(crate) fn unless_over<T>(
        &self,
        end: Option<Instant>,
        work: impl FnOnce() -> T,
    ) -> Option<T> {
        let cancel = self.clone();
        interruptible(move || cancel.is_over(end), work)
    }

    fn lock(&self) -> MutexGuard<'_, Pause> {
        locked(&self.0.pause)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_takes_nothing_from_a_time_limit_and_a_cancel_ends_it() {
        const PAUSE: Duration = Duration::from_millis(20);
        let cancel = Cancel::default();
        cancel.pause();
        let now = std::thread::scope(|threads| {
            let waiter = threads.spawn(|| cancel.now());
            std::thread::sleep(PAUSE);
            assert!(!waiter.is_finished());
            cancel.cancel();
            waiter.join().unwrap()
        });
        assert!(now.elapsed() >= PAUSE);
    }
}
