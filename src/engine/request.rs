//! What goes into a check, and what comes out.

use std::time::{Duration, Instant};

use super::Hints;
use crate::evidence::{Proof, Witness};

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub(crate) strategy: Strategy,
    pub(crate) distance: Distance,
    /// Go on after the first trace until one is proved cheapest.
    pub(crate) shortest: bool,
    /// It only looks for a proof, which trusts nothing and has a derivation.
    pub(crate) certifies: bool,
    /// By the clock of the check's [`Cancel`](super::Cancel).
    pub(crate) deadline: Option<Instant>,
    /// A limit like the deadline, but counted in work done, so that one thread always stops at the
    /// same point. It is given as the time that this work roughly takes.
    pub(crate) effort: Option<Duration>,
    /// No search starts if one with this much time has failed before an edit that left alone all
    /// that the target depends on.
    pub(crate) futile_after: Option<Duration>,
    pub(crate) memory_bytes: usize,
    /// How many threads may run at once.
    pub(crate) threads: usize,
    /// For a check within a method of another one. It is set when that one has ended.
    pub(crate) outer_end: Option<std::sync::Arc<std::sync::atomic::AtomicBool>>,
    #[cfg(test)]
    pub(crate) sabotage: Option<(crate::lp::sabotage::Sabotage, u64)>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            strategy: Strategy::Auto,
            distance: Distance::Rational,
            shortest: false,
            certifies: false,
            deadline: None,
            effort: None,
            futile_after: None,
            memory_bytes: 1 << 30,
            threads: 1,
            outer_end: None,
            #[cfg(test)]
            sabotage: None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    Auto,
    AStar,
    Greedy,
    Dijkstra,
    Backward,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Distance {
    Rational,
    Integer,
    Continuous,
    Structural,
}

/// News from a running check. It may come from any thread.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    /// The first trace, or a cheaper one.
    Trace(Witness),
    /// Sent about ten times a second.
    Progress { markings: u64, lp_solves: u64 },
}

#[derive(Clone, Debug)]
pub(crate) struct Report {
    pub(crate) outcome: Outcome,
    /// The answer came from the hints, with no search.
    pub(crate) reused: bool,
    /// The check ended by [`Options::futile_after`].
    pub(crate) is_futile: bool,
    /// What was learnt, for another target on this net or for this target on an edited net.
    pub(crate) hints: Hints,
    pub(crate) stats: Stats,
}

#[derive(Clone, Debug)]
pub(crate) enum Outcome {
    Reachable(Witness),
    Unreachable(Proof),
    Unknown(Reason),
}

/// Why a check ended with no answer. The user can do more about a later one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reason {
    /// The chosen method ended with no answer.
    Incomplete,
    /// A fault of ours, such as a panic or evidence that failed its check.
    Internal,
    /// A count passed the largest one that we hold.
    Overflow,
    /// The deadline or the effort limit was reached.
    Timeout,
    Memory,
    Cancelled,
}

impl From<crate::base::Stop> for Reason {
    fn from(stop: crate::base::Stop) -> Self {
        use crate::base::Stop;
        match stop {
            Stop::Interrupted => Self::Timeout,
            Stop::Memory => Self::Memory,
            Stop::Overflow => Self::Overflow,
            Stop::Rejected => Self::Internal,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Stats {
    /// Markings explored, over all searches.
    pub(crate) markings: u64,
    /// Linear programs solved.
    pub(crate) lp_solves: u64,
    /// In rough nanoseconds.
    pub(crate) work: u64,
    /// The shares, from 0 to 1, that were removed before any search.
    pub(crate) places_pruned: f64,
    pub(crate) transitions_pruned: f64,
    /// The distance estimate at the initial marking, if one was computed and is finite.
    pub(crate) root_estimate: Option<f64>,
    /// The method that gave the answer.
    pub(crate) decided_by: Option<&'static str>,
    pub(crate) phases: Vec<(&'static str, Duration)>,
}
