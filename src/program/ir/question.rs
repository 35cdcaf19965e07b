//! What can be asked of a program. Conditions have no thread in scope, outside of a `Total`.

use super::{Expr, Fault};

/// What a trace ends in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    /// A step that fails so.
    Fault(Fault),
    /// A state in which this is true.
    State(Expr),
}
