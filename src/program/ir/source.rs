//! How the code relates to the text. Only what people are shown depends on it.

use std::sync::Arc;

use super::{Address, Expr, StatementId};
use crate::base::{Declaration, Span};

#[derive(Clone, Debug, Default)]
pub(crate) struct SourceInfo {
    /// A shared cell that belongs to none of these is not shown.
    pub(crate) shared: Vec<Variable>,
    /// Indexed by `KindId`.
    pub(crate) kinds: Vec<KindSource>,
    /// Indexed by `LocationId`.
    pub(crate) locations: Vec<LocationSource>,
    /// Indexed by `Pc`. A step is shown as the statement of the instruction that ends it, or as
    /// what that statement is `within`.
    pub(crate) origins: Vec<StatementId>,
    pub(crate) statements: Vec<Statement>,
    pub(crate) notes: Vec<Note>,
}

#[derive(Clone, Debug)]
pub(crate) struct KindSource {
    /// Such as `worker`, or `p[2]` for one of an indexed thread's kinds.
    pub(crate) name: String,
    pub(crate) declaration: Declaration,
    /// Its threads are `worker#1`, `worker#2` and so on. Otherwise the name alone is its one thread.
    pub(crate) is_numbered: bool,
    pub(crate) locals: Vec<Variable>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct LocationSource {
    /// What runs next. With none, the thread has finished.
    pub(crate) statement: Option<StatementId>,
    pub(crate) labels: Vec<String>,
    /// What a thread that only listens here waits for.
    pub(crate) need: Option<super::NoteId>,
}

/// Each inlined or unrolled copy of a statement is one of these.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub(crate) span: Span,
    /// From 1.
    pub(crate) line: usize,
    /// On one line, and cut short.
    pub(crate) text: Arc<str>,
    /// The block that is one step, with this statement in it.
    pub(crate) within: Option<StatementId>,
    /// The procedure that it is in, and the call that it was inlined at.
    pub(crate) call: Option<(Arc<str>, StatementId)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) declaration: Declaration,
    /// The first of its cells, which lie in a row.
    pub(crate) cell: usize,
    pub(crate) shape: Shape,
}

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    Scalar(Type),
    /// One cell that counts permits.
    Semaphore,
    /// One cell, which is 1 while it is free.
    Mutex,
    Array {
        length: usize,
        element: Arc<Shape>,
    },
    Record(Vec<(String, Shape)>),
    /// A cell for its length, and then its messages from the oldest. Unused slots hold their
    /// initial values.
    Channel {
        capacity: usize,
        message: Arc<Shape>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Boolean,
    Integer,
    /// The name of each value from 0 up. Other values show as numbers.
    Named(Arc<[String]>),
}

/// Words for people, filled in when the instruction that has them runs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Note {
    pub(crate) parts: Vec<Part>,
    pub(crate) event: Option<Event>,
}

#[derive(Clone, Debug)]
pub(crate) enum Part {
    Text(String),
    Value(Expr, Type),
    /// The name of a cell, such as `fork[2]`.
    Name(Address),
    /// The threads that this thread's latest `Signal` or `Spawn` in the step has moved or started.
    Partners,
    /// The other threads for which the condition is true in their own scope, after `prefix`. With
    /// none it is left out. In a need, these are whom the thread waits for.
    Threads {
        prefix: String,
        condition: Vec<(super::KindId, Expr)>,
    },
}

/// What a remark tells of, for those who draw a trace. An address is that of a channel or a lock.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    /// The program prints the note.
    Output,
    Send(Address),
    Receive(Address),
    Lock(Address),
    Unlock(Address),
}

impl Shape {
    pub(crate) fn cells(&self) -> usize {
        match self {
            Self::Scalar(_) | Self::Semaphore | Self::Mutex => 1,
            Self::Array { length, element } => length * element.cells(),
            Self::Record(fields) => fields.iter().map(|(_, shape)| shape.cells()).sum(),
            Self::Channel { capacity, message } => 1 + capacity * message.cells(),
        }
    }
}
