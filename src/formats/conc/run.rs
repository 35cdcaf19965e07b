//! A run of a program in its own terms, as the interpreter saw it.

use crate::base::Span;

#[derive(Clone, Debug, Default)]
pub(crate) struct Run {
    /// Each kind that has threads at the start, and how many.
    pub(crate) initial: Vec<(String, u64)>,
    /// How many of those are beyond the one that `[*]` asks for. Each adds 1 to the cost.
    pub(crate) extra_threads: u64,
    /// Such as `worker#2`, in the order in which they start.
    pub(crate) threads: Vec<String>,
    /// The value of each shared variable and semaphore, before and after the run.
    pub(crate) start: Vec<(String, String)>,
    pub(crate) end: Vec<(String, String)>,
    pub(crate) steps: Vec<Executed>,
    /// Each label that has threads at the end, with their positions in `threads`. Of several
    /// labels on one statement, it has the first.
    pub(crate) labels: Vec<(String, Vec<usize>)>,
    /// Present if the last step failed.
    pub(crate) failure: Option<Failure>,
    /// If the run ends in a deadlock, the threads that have not finished.
    pub(crate) stuck: Vec<Stuck>,
}

#[derive(Clone, Debug)]
pub(crate) struct Executed {
    /// A position in [`Run::threads`].
    pub(crate) thread: usize,
    pub(crate) span: Span,
    /// From 1.
    pub(crate) line: usize,
    /// The statement on one line, cut short.
    pub(crate) text: String,
    pub(crate) updates: Vec<Update>,
    /// What else happened, such as `wakes consumer#1`.
    pub(crate) remarks: Vec<String>,
}

/// A variable or a semaphore that a step changed.
#[derive(Clone, Debug)]
pub(crate) struct Update {
    pub(crate) name: String,
    pub(crate) before: String,
    pub(crate) after: String,
    pub(crate) is_local: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    /// The statement at fault, which may be inside an `atomic` block.
    pub(crate) span: Span,
    pub(crate) cause: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Stuck {
    /// A position in [`Run::threads`].
    pub(crate) thread: usize,
    pub(crate) span: Span,
    pub(crate) line: usize,
    pub(crate) text: String,
    /// Such as `waits for m, held by worker#1`.
    pub(crate) need: String,
}
