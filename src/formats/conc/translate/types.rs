//! The types of `.conc`, and how their values lie in cells.

use std::rc::Rc;
use std::sync::Arc;

use crate::base::text::quoted;
use crate::program::ir::{self, Bounds, Cell, Expr, Shape};

#[derive(Clone)]
pub(super) enum Type {
    Boolean,
    /// The bounds matter only where a value is stored.
    Integer(Bounds),
    Enumeration(Rc<Enumeration>),
    Array(Rc<Array>),
    Record(Rc<Record>),
    Object(Object),
}

pub(super) struct Enumeration {
    pub(super) name: String,
    pub(super) values: Arc<[String]>,
}

pub(super) struct Array {
    pub(super) index: Type,
    pub(super) element: Type,
}

pub(super) struct Record {
    pub(super) name: String,
    pub(super) fields: Vec<Field>,
    pub(super) cells: usize,
}

pub(super) struct Field {
    pub(super) name: String,
    pub(super) of_type: Type,
    pub(super) offset: usize,
    pub(super) initial: Vec<i64>,
    pub(super) symbol: usize,
}

/// What threads meet at. It is no value, so it cannot be assigned or compared.
#[derive(Clone)]
pub(super) enum Object {
    Mutex,
    ReadWriteLock,
    Semaphore { permits: i64 },
    Barrier { parties: i64 },
    Condition { is_spurious: bool },
    Channel(Rc<Channel>),
}

pub(super) struct Channel {
    /// A channel with none carries bare signals.
    pub(super) message: Option<Type>,
    pub(super) capacity: usize,
}

/// An expression for each cell.
#[derive(Clone)]
pub(super) struct Value {
    pub(super) of_type: Type,
    pub(super) cells: Vec<Expr>,
}

pub(super) const INTEGER: Type = Type::Integer(Bounds { min: 0, max: 0 });

impl Value {
    pub(super) fn scalar(of_type: Type, value: Expr) -> Self {
        Self { of_type, cells: vec![value] }
    }

    pub(super) fn constants(&self) -> Option<Vec<i64>> {
        self.cells.iter().map(Expr::constant).collect()
    }
}

impl Channel {
    pub(super) fn message_cells(&self) -> Vec<Cell> {
        self.message.as_ref().map_or(Vec::new(), Type::cells)
    }
}

impl Type {
    /// Those of a scalar.
    pub(super) fn bounds(&self) -> Option<Bounds> {
        match self {
            Self::Boolean => Some(Bounds::BOOLEAN),
            Self::Integer(bounds) => Some(*bounds),
            Self::Enumeration(enumeration) => Some(Bounds::below(enumeration.values.len())),
            _ => None,
        }
    }

    /// Its number of cells, or more than can ever be allocated.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Array(array) => {
                array.element.size().saturating_mul(array.indices().size() as usize)
            }
            Self::Record(record) => record.cells,
            Self::Object(Object::Channel(channel)) => channel
                .message
                .as_ref()
                .map_or(0, Self::size)
                .saturating_mul(channel.capacity)
                .saturating_add(2),
            _ => 1,
        }
    }

    /// Each starts at 0 if it can, and else at its least value.
    pub(super) fn cells(&self) -> Vec<Cell> {
        match self {
            Self::Array(array) => array.element.cells().repeat(array.indices().size() as usize),
            Self::Record(record) => {
                let fields = record
                    .fields
                    .iter()
                    .flat_map(|field| field.of_type.cells().into_iter().zip(&field.initial));
                fields.map(|(cell, &initial)| Cell { initial, ..cell }).collect()
            }
            Self::Object(Object::Mutex | Object::ReadWriteLock) => {
                vec![Cell::new(Bounds::BOOLEAN, 1)]
            }
            Self::Object(Object::Semaphore { permits }) => {
                vec![Cell::new(Bounds::COUNTER, *permits)]
            }
            Self::Object(Object::Barrier { parties }) => {
                vec![Cell::new(Bounds::below(*parties as usize), 0)]
            }
            Self::Object(Object::Condition { .. }) => vec![Cell::new(Bounds::exactly(0), 0)],
            Self::Object(Object::Channel(channel)) => {
                let head = [Bounds::below(channel.capacity + 1), Bounds::BOOLEAN]
                    .map(|bounds| Cell::new(bounds, 0));
                [&head[..], &channel.message_cells().repeat(channel.capacity)].concat()
            }
            scalar => {
                let bounds = scalar.bounds().expect("all other types are scalars");
                vec![Cell::new(bounds, if bounds.contains(0) { 0 } else { bounds.min })]
            }
        }
    }

    pub(super) fn shape(&self) -> Shape {
        match self {
            Self::Array(array) => {
                let element = array.element.shape().into();
                Shape::Array { indices: array.indices(), index_type: array.index.shown(), element }
            }
            Self::Record(record) => Shape::Record(
                record
                    .fields
                    .iter()
                    .map(|field| (field.name.clone(), field.of_type.shape()))
                    .collect(),
            ),
            Self::Object(Object::Mutex | Object::ReadWriteLock) => Shape::Mutex,
            Self::Object(Object::Semaphore { .. }) => Shape::Semaphore,
            Self::Object(Object::Barrier { .. } | Object::Condition { .. }) => Shape::Hidden,
            Self::Object(Object::Channel(channel)) => {
                let message =
                    channel.message.as_ref().map_or(Shape::Record(Vec::new()), Self::shape);
                Shape::Channel { capacity: channel.capacity, message: message.into() }
            }
            scalar => Shape::Scalar(scalar.shown()),
        }
    }

    pub(super) fn shown(&self) -> ir::Type {
        match self {
            Self::Boolean => ir::Type::Boolean,
            Self::Enumeration(enumeration) => ir::Type::Named(Arc::clone(&enumeration.values)),
            _ => ir::Type::Integer,
        }
    }

    /// Whether a value of one can stand for a value of the other, ranges aside.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Boolean, Self::Boolean) | (Self::Integer(_), Self::Integer(_)) => true,
            (Self::Enumeration(one), Self::Enumeration(other)) => Rc::ptr_eq(one, other),
            (Self::Record(one), Self::Record(other)) => Rc::ptr_eq(one, other),
            (Self::Array(one), Self::Array(other)) => {
                one.indices().size() == other.indices().size()
                    && one.element.agrees_with(&other.element)
            }
            _ => false,
        }
    }

    pub(super) fn noun(&self) -> String {
        match self {
            Self::Boolean => "a Boolean".to_owned(),
            Self::Integer(_) => "an integer".to_owned(),
            Self::Enumeration(enumeration) => format!("a value of {}", quoted(&enumeration.name)),
            Self::Record(record) => format!("a record {}", quoted(&record.name)),
            Self::Array(array) => {
                format!("an array of {}, each {}", array.indices().size(), array.element.noun())
            }
            Self::Object(Object::Mutex) => "a mutex".to_owned(),
            Self::Object(Object::ReadWriteLock) => "a read-write lock".to_owned(),
            Self::Object(Object::Semaphore { .. }) => "a semaphore".to_owned(),
            Self::Object(Object::Barrier { .. }) => "a barrier".to_owned(),
            Self::Object(Object::Condition { .. }) => "a condition variable".to_owned(),
            Self::Object(Object::Channel(_)) => "a channel".to_owned(),
        }
    }

    pub(super) fn array(index: Self, element: Self) -> Self {
        Self::Array(Rc::new(Array { index, element }))
    }
}

impl Array {
    pub(super) fn indices(&self) -> Bounds {
        self.index.bounds().expect("an index is a scalar")
    }
}
