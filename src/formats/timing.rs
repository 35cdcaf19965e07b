//! Decides whether the firing intervals of a time net can be left out.
//!
//! If each transition may fire at once, every run of the untimed net is possible in no time. If
//! none has a deadline, every run is possible by waiting. Otherwise time may remove runs.

use super::diagnostics::Diagnostics;
use super::{Diagnostic, Restriction};
use crate::base::Span;

#[derive(Default)]
pub(super) struct Timing {
    delay: Option<Span>,
    deadline: Option<Span>,
}

impl Timing {
    pub(super) fn add(&mut self, interval: Span, has_delay: bool, has_deadline: bool) {
        self.delay = self.delay.or(has_delay.then_some(interval));
        self.deadline = self.deadline.or(has_deadline.then_some(interval));
    }

    pub(super) fn report(&self, log: &mut Diagnostics) {
        match (self.delay, self.deadline) {
            (Some(delay), Some(deadline)) => {
                let message = "time intervals are not supported: a delay together with a deadline \
                               can forbid runs of the untimed net";
                let mut error = Diagnostic::error(delay, message);
                if deadline != delay {
                    error.related.push((deadline, "this interval has a deadline".to_owned()));
                }
                log.restriction(Restriction::Time, error);
            }
            (Some(interval), None) | (None, Some(interval)) => {
                log.warn(interval, "time intervals are left out: in this net they forbid no run");
            }
            (None, None) => {}
        }
    }
}
