//! Decides whether a target is reachable. It knows nothing of files or editors.

mod hints;
mod request;

pub(crate) use hints::Hints;
pub(crate) use request::{
    Cancel, Distance, Event, Options, Outcome, Reason, Report, Stats, Strategy,
};

use crate::net::{Net, Predicate};

/// Blocks until there is an answer or a limit is reached.
pub(crate) fn decide(
    _net: &Net,
    _target: &Predicate,
    _options: &Options,
    _cancel: &Cancel,
    _hints: &Hints,
    _events: &(dyn Fn(Event) + Sync),
) -> Report {
    Report {
        outcome: Outcome::Unknown(Reason::Incomplete),
        reused: false,
        hints: Hints::default(),
        stats: Stats::default(),
    }
}
