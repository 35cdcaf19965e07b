//! How the code relates to the text. Only what people are shown depends on it.

use std::sync::Arc;

use super::{Address, Bounds, Expr, KindId, LocationId, Pc, Scope, StatementId};
use crate::base::{Declaration, Span};

#[derive(Clone, Debug, Default)]
pub(crate) struct SourceInfo {
    /// A shared cell that belongs to none of these is not shown.
    pub(crate) shared: Vec<Variable>,
    /// Indexed by `KindId`.
    pub(crate) kinds: Vec<KindSource>,
    /// Indexed by `LocationId`.
    pub(crate) locations: Vec<LocationSource>,
    /// Indexed by `Pc`. A step is shown as the last statement among its instructions, or as what that
    /// is `within`. With none it is shown as the statement of its location.
    pub(crate) origins: Vec<Option<StatementId>>,
    pub(crate) statements: Vec<Statement>,
    pub(crate) notes: Vec<Note>,
    /// Each label with its locations, in the order of the text.
    pub(crate) labels: Vec<(String, Vec<LocationId>)>,
}

#[derive(Clone, Debug)]
pub(crate) struct KindSource {
    /// Such as `worker`, or `p[2]` for one of an indexed thread's kinds.
    pub(crate) name: String,
    /// The name as it is declared, with no index.
    pub(crate) family: String,
    pub(crate) declaration: Declaration,
    /// Its threads are `worker#1`, `worker#2` and so on. Otherwise the name alone is its one thread.
    pub(crate) is_numbered: bool,
    pub(crate) locals: Vec<Variable>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct LocationSource {
    /// What runs next. With none, the thread has finished.
    pub(crate) statement: Option<StatementId>,
    /// For a statement that takes several steps, how far it has come, such as `asleep`.
    pub(crate) phase: Option<&'static str>,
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
    /// For a statement of a procedure, its name and the statement that calls it.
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
    /// One cell, which is 1 while it is free. Traces do not list it.
    Mutex,
    /// One cell that only the translation needs. Traces do not list it.
    Hidden,
    Array {
        indices: Bounds,
        index_type: Type,
        element: Arc<Shape>,
    },
    Record(Vec<(String, Shape)>),
    /// A cell for its length, one that is 1 once it is closed, and then its messages from the
    /// oldest. Unused slots hold their initial values.
    Channel {
        capacity: usize,
        message: Arc<Shape>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Boolean,
    Integer,
    Hexadecimal,
    /// The name of each value from 0 up. Other values show as numbers.
    Named(Arc<[String]>),
}

/// Words for people, filled in when the instruction that has them runs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Note {
    pub(crate) parts: Vec<Part>,
    /// As a remark, it is what the program prints.
    pub(crate) is_output: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Part {
    Text(String),
    Value(Expr, Type),
    /// The name of a cell, such as `fork[2]`.
    Name(Address),
    /// The threads that the step's signal has moved, or `nobody`.
    Partners,
    /// Who has a lock, by the local cell that says so, as in `, held by worker#1`.
    Holders(Address),
}

impl Shape {
    pub(crate) fn cells(&self) -> usize {
        match self {
            Self::Scalar(_) | Self::Semaphore | Self::Mutex | Self::Hidden => 1,
            Self::Array { indices, element, .. } => indices.size() as usize * element.cells(),
            Self::Record(fields) => fields.iter().map(|(_, shape)| shape.cells()).sum(),
            Self::Channel { capacity, message } => 2 + capacity * message.cells(),
        }
    }

    /// The value that starts at the first of `cells`.
    pub(crate) fn show(&self, cells: &[i64]) -> String {
        let list = |element: &Self, cells: &[i64], length: usize| {
            let values = (0..length).map(|at| element.show(&cells[at * element.cells()..]));
            format!("[{}]", values.collect::<Vec<_>>().join(", "))
        };
        match self {
            Self::Scalar(of_type) => of_type.show(cells[0].into()),
            Self::Semaphore | Self::Mutex | Self::Hidden => cells[0].to_string(),
            Self::Array { indices, element, .. } => list(element, cells, indices.size() as usize),
            Self::Record(fields) => {
                let values = fields.iter().scan(0, |at, (_, shape)| {
                    *at += shape.cells();
                    Some(shape.show(&cells[*at - shape.cells()..]))
                });
                format!("({})", values.collect::<Vec<_>>().join(", "))
            }
            Self::Channel { message, .. } => {
                list(message, &cells[2..], cells[0] as usize)
                    + if cells[1] == 1 { " closed" } else { "" }
            }
        }
    }
}

impl Type {
    pub(crate) fn show(&self, value: i128) -> String {
        let name = |names: &[String]| names.get(usize::try_from(value).ok()?).cloned();
        match self {
            Self::Boolean => (value != 0).to_string(),
            Self::Integer => value.to_string(),
            Self::Hexadecimal => format!("{:x}", value as u32),
            Self::Named(names) => name(names).unwrap_or_else(|| value.to_string()),
        }
    }
}

impl Variable {
    /// The part of a variable that has this cell, and is shown as one value: a scalar or a channel.
    pub(crate) fn part_with(all: &[Self], cell: usize) -> Option<Self> {
        let whole = all[..all.partition_point(|variable| variable.cell <= cell)].last()?;
        let (mut name, mut start, mut shape) = (whole.name.clone(), whole.cell, &whole.shape);
        (cell < start + shape.cells()).then_some(())?;
        loop {
            match shape {
                Shape::Array { indices, index_type, element } => {
                    let position = (cell - start) / element.cells();
                    name += &format!(
                        "[{}]",
                        index_type.show(i128::from(indices.min) + position as i128)
                    );
                    (start, shape) = (start + position * element.cells(), element);
                }
                Shape::Record(fields) => {
                    for (field, inner) in fields {
                        if cell < start + inner.cells() {
                            (name, shape) = (format!("{name}.{field}"), inner);
                            break;
                        }
                        start += inner.cells();
                    }
                }
                _ => return Some(Self { name, cell: start, shape: shape.clone(), ..*whole }),
            }
        }
    }

    pub(crate) fn is_listed(&self) -> bool {
        !matches!(self.shape, Shape::Mutex | Shape::Hidden)
    }
}

impl SourceInfo {
    pub(crate) fn statement(&self, id: StatementId) -> &Statement {
        &self.statements[id.index()]
    }

    /// What a thread there runs next.
    pub(crate) fn statement_at(&self, location: LocationId) -> Option<&Statement> {
        self.locations[location.index()].statement.map(|id| self.statement(id))
    }

    pub(crate) fn origin(&self, pc: Pc) -> Option<&Statement> {
        self.origins[pc.index()].map(|id| self.statement(id))
    }

    /// The variables of a scope, in the order of their cells.
    pub(crate) fn variables(&self, scope: Scope, kind: KindId) -> &[Variable] {
        match scope {
            Scope::Shared => &self.shared,
            Scope::Local => &self.kinds[kind.index()].locals,
            Scope::Register => &[],
        }
    }
}

impl Note {
    pub(crate) fn of(parts: impl IntoIterator<Item = Part>) -> Self {
        Self { parts: parts.into_iter().collect(), is_output: false }
    }
}

impl From<&str> for Part {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}
