//! Expressions. Each value is a whole number: false is 0, and all else is true.
//!
//! Arithmetic is exact. In an instruction a bad index, a division by zero, a bad shift and a result
//! beyond 128 bits are each a [`Fault::Range`](super::Fault::Range). In a property, a priority or a
//! note nothing fails: the load or the operation at fault gives 0.

use std::ops::Range;

use super::{Bounds, KindId, LocationId};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expr {
    Constant(i64),
    Load(Address),
    Not(Box<Expr>),
    /// From the left, and only as far as needed. It gives 0 or 1, as do `Or` and comparisons.
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// Flat, so that a long sum is not deep.
    Sum(Vec<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// Only the chosen side is evaluated.
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// The number within the bounds that equals the value modulo their size, a power of two.
    Wrap(Box<Expr>, Bounds),
    /// The value, which is at fault outside the bounds.
    Within(Box<Expr>, Bounds),
    /// The sum over all threads of a kind, with the value evaluated in the scope of each. A thread
    /// that takes part in the step is where the step found it, until its `Pause`.
    Total(KindId, Box<Expr>),
    /// Whether the thread in scope is at one of these locations.
    At(Vec<LocationId>),
    /// How many threads are older than the one in scope: Promela's `_pid`.
    ThreadIndex,
    ThreadCount,
    /// Whether the state has no step without this being true.
    Timeout,
    /// In properties only.
    Deadlock,
    /// In properties only: whether there is no step, be it a deadlock or not.
    Stopped,
    /// In properties only: whether two threads touch one of these shared cells, and one writes it.
    /// A thread reads what any way from its location loads, even one that then blocks, and writes
    /// what its steps assign. What a listener does counts for the thread whose step it is.
    Race(Range<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Subtract,
    Multiply,
    /// Rounds toward zero, as in C and Rust.
    Divide,
    /// Has the sign of the left side.
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    /// By 0 to 63 bits. To the right it rounds down.
    ShiftLeft,
    ShiftRight,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// The cell `base + index × stride + …` of a scope.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    pub(crate) scope: Scope,
    pub(crate) base: usize,
    /// Evaluated from the left.
    pub(crate) indices: Vec<Index>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Index {
    pub(crate) value: Expr,
    /// The value must be within these. The least one adds nothing to the address.
    pub(crate) bounds: Bounds,
    pub(crate) stride: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Scope {
    Shared,
    /// Of the thread in scope, which is the one that runs the instruction, except in a `Total`.
    Local,
    /// Any 64-bit numbers, which last for one step, and pass messages and arguments between the
    /// threads that take part in it. A step assigns each before it loads it. For the setup of the
    /// first threads they are 0.
    Register,
}

impl Address {
    pub(crate) fn cell(scope: Scope, base: usize) -> Self {
        Self { scope, base, indices: Vec::new() }
    }

    pub(crate) fn register(number: usize) -> Self {
        Self::cell(Scope::Register, number)
    }

    pub(crate) fn plus(&self, cells: usize) -> Self {
        Self { base: self.base + cells, ..self.clone() }
    }

    /// One element of the array that starts here.
    pub(crate) fn element(mut self, index: Index) -> Self {
        match index.value {
            Expr::Constant(value) if index.bounds.contains(value.into()) => {
                self.base += (value - index.bounds.min) as usize * index.stride;
            }
            _ => self.indices.push(index),
        }
        self
    }

    /// Each cell that it may be.
    pub(crate) fn cells(&self) -> Vec<usize> {
        self.indices.iter().fold(vec![self.base], |bases, index| {
            let steps = (0..index.bounds.size() as usize).map(|step| step * index.stride);
            steps.flat_map(|step| bases.iter().map(move |base| base + step)).collect()
        })
    }

    pub(crate) fn load(&self) -> Expr {
        Expr::Load(self.clone())
    }
}

impl Expr {
    /// The number of threads at these locations, which are all of one kind.
    pub(crate) fn threads_at(kind: KindId, locations: Vec<LocationId>) -> Self {
        Self::Total(kind, Box::new(Self::At(locations)))
    }

    /// The expressions directly inside this one, the indices of an address included.
    pub(crate) fn operands(&self) -> Vec<&Self> {
        match self {
            Self::Load(address) => address.indices.iter().map(|index| &index.value).collect(),
            Self::Not(inner)
            | Self::Wrap(inner, _)
            | Self::Within(inner, _)
            | Self::Total(_, inner) => vec![inner],
            Self::And(parts) | Self::Or(parts) | Self::Sum(parts) => parts.iter().collect(),
            Self::Binary(_, left, right) => vec![left, right],
            Self::Conditional { condition, then, otherwise } => vec![condition, then, otherwise],
            Self::Constant(_)
            | Self::At(_)
            | Self::ThreadIndex
            | Self::ThreadCount
            | Self::Timeout
            | Self::Deadlock
            | Self::Stopped
            | Self::Race(_) => Vec::new(),
        }
    }

    /// Visits this expression, and each one within it.
    pub(crate) fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.operands().into_iter().for_each(|operand| operand.visit(visit));
    }

    /// Whether this expression or one within it passes the test.
    pub(crate) fn any(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        test(self) || self.operands().into_iter().any(|operand| operand.any(test))
    }
}
