//! A run, as the decisions that lead to it. Searches propose one, and the interpreter replays it.

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Schedule {
    /// For each kind, how many threads start.
    pub(crate) threads: Vec<u32>,
    pub(crate) moves: Vec<Move>,
}

/// One step.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Move {
    /// How many threads are older than the one that takes it.
    pub(crate) thread: usize,
    /// In the order in which the step comes to them: for a `Fork` the position of the target, for a
    /// `Choose` the value, and for a `Signal` to one thread two numbers: how many threads are older
    /// than that one, and the position of its listener.
    pub(crate) choices: Vec<i64>,
}
