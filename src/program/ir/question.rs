//! What can be asked of a program. Conditions have no thread in scope, outside of a `Total`.

use super::{Expr, Fault};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    /// No run comes to the goal.
    Never(Goal),
    /// Some run does.
    Reach(Goal),
    /// The largest value in a reachable state.
    Bound(Expr),
}

/// What a trace ends in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    /// A step that fails so.
    Fault(Fault),
    /// A state in which this is true.
    State(Expr),
}
