//! Ends work that has no meter to ask: readers, replays, and the passes that set up a search.
//!
//! The work unwinds, as rust-analyzer's does, so nothing that is half done can pass for a result.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;

/// In rough nanoseconds. Work that takes less is never interrupted.
const BETWEEN_LOOKS: usize = 2_000_000;

type Test = Rc<dyn Fn() -> bool>;

thread_local! {
    static UNTIL_LOOK: Cell<usize> = const { Cell::new(BETWEEN_LOOKS) };
    static IS_OVER: RefCell<Option<Test>> = const { RefCell::new(None) };
}

struct Interruption;

/// Nothing if `is_over` says so at a [`checkpoint`] that `work` passes on this thread.
pub(crate) fn interruptible<T>(
    is_over: impl Fn() -> bool + 'static,
    work: impl FnOnce() -> T,
) -> Option<T> {
    let outer = IS_OVER.replace(Some(Rc::new(is_over)));
    postpone_look();
    let outcome = catch_unwind(AssertUnwindSafe(work));
    IS_OVER.set(outer);
    match outcome {
        Err(panic) if !panic.is::<Interruption>() => resume_unwind(panic),
        outcome => outcome.ok(),
    }
}

/// `work` is what has been done since the last one, in rough nanoseconds.
#[inline]
pub(crate) fn checkpoint(work: usize) {
    match UNTIL_LOOK.get().checked_sub(work) {
        Some(left) => UNTIL_LOOK.set(left),
        None => look(),
    }
}

/// For work that has just asked its meter, which is the gentler way to end.
pub(crate) fn postpone_look() {
    UNTIL_LOOK.set(BETWEEN_LOOKS);
}

#[cold]
fn look() {
    postpone_look();
    if IS_OVER.with_borrow(Clone::clone).is_some_and(|is_over| is_over()) {
        resume_unwind(Box::new(Interruption));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn long_work() {
        (0..100).for_each(|_| checkpoint(BETWEEN_LOOKS / 10));
    }

    #[test]
    fn only_long_work_is_ended_and_only_by_the_innermost_test() {
        assert_eq!(interruptible(|| true, || checkpoint(1000)), Some(()));
        assert_eq!(interruptible(|| true, long_work), None);
        assert_eq!(interruptible(|| true, || interruptible(|| false, long_work)), Some(Some(())));
        let after_inner = || {
            interruptible(|| false, long_work);
            long_work();
        };
        assert_eq!(interruptible(|| true, after_inner), None);
        long_work();
    }

    #[test]
    fn a_panic_is_no_interruption() {
        assert!(catch_unwind(|| interruptible(|| false, || resume_unwind(Box::new(7)))).is_err());
    }
}
