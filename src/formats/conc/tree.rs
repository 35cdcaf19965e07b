//! A program with its names resolved and its types checked.
//!
//! It is all that the compiler and the interpreter have in common. Every value is a number:
//! `false` is 0, `true` is 1, and the values of an enumeration count from 0.

use std::sync::Arc;

use crate::base::{Declaration, Span, typed_id};
use crate::formats::pn::syntax::PropertyKind;
use crate::net::{Interval, Relation};

/// The largest size of a number. No sum of products of two such numbers overflows an `i128`.
pub(super) const MAX_NUMBER: i64 = 1_000_000_000;
/// The local variables of one thread fit in a mask of bits.
pub(super) const MAX_LOCALS: usize = 64;

typed_id!(
    /// A position in [`Tree::statements`].
    StatementId
);

/// Parts refer to each other by their positions in these lists.
#[derive(Debug, Default)]
pub(super) struct Tree {
    pub(super) shared: Vec<Variable>,
    pub(super) mutexes: Vec<Named>,
    /// Each with its permits at the start.
    pub(super) semaphores: Vec<(Named, u64)>,
    pub(super) kinds: Vec<ThreadKind>,
    pub(super) labels: Vec<(String, Label)>,
    /// In the order of the text.
    pub(super) statements: Vec<Statement>,
}

#[derive(Clone, Debug)]
pub(super) struct Named {
    pub(super) name: String,
    pub(super) declaration: Declaration,
}

#[derive(Debug)]
pub(super) struct Variable {
    pub(super) named: Named,
    pub(super) of_type: Type,
    pub(super) min: i64,
    pub(super) max: i64,
    pub(super) initial: i64,
}

#[derive(Clone, Debug)]
pub(super) enum Type {
    Boolean,
    Integer,
    Enumeration(Arc<Enumeration>),
}

#[derive(Debug)]
pub(super) struct Enumeration {
    pub(super) name: String,
    pub(super) values: Vec<String>,
}

#[derive(Debug)]
pub(super) struct ThreadKind {
    pub(super) named: Named,
    /// How many threads there are at the start.
    pub(super) count: Interval,
    pub(super) locals: Vec<Variable>,
    pub(super) body: Block,
}

/// A point in the code of one kind of thread.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Label {
    pub(super) kind: usize,
    /// The statement that runs next, which is no `loop`. With none, the thread has finished.
    pub(super) at: Option<StatementId>,
}

pub(super) type Block = Vec<StatementId>;

#[derive(Debug)]
pub(super) struct Statement {
    pub(super) action: Action,
    pub(super) span: Span,
    pub(super) line: usize,
    /// On one line, and cut short.
    pub(super) text: String,
    pub(super) in_atomic: bool,
}

#[derive(Debug)]
pub(super) enum Action {
    Assign(Slot, Value),
    If(Value, Block, Block),
    While(Value, Block),
    /// Its block is not empty.
    Loop(Block),
    /// It holds no loop, and nothing that uses a condition variable.
    Atomic(Block),
    Await(Expression),
    Assert(Expression),
    Break,
    Skip,
    Lock(usize),
    Unlock(usize),
    Acquire(usize),
    Release(usize),
    Wait {
        condition: usize,
        mutex: usize,
    },
    Notify(usize),
    NotifyAll(usize),
    Spawn(usize),
}

#[derive(Debug)]
pub(super) enum Value {
    /// `*`
    Any,
    Of(Expression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Slot {
    Shared(usize),
    Local(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Operand {
    Variable(Slot),
    /// The number of threads at a label. Only properties have it.
    Label(usize),
}

#[derive(Debug)]
pub(super) enum Expression {
    /// Also a lone variable or constant, of any type.
    Sum(Sum),
    Compare(Box<Expression>, Relation, Box<Expression>),
    Not(Box<Expression>),
    And(Vec<Expression>),
    Or(Vec<Expression>),
    /// Only properties have it.
    Deadlock,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    pub(super) terms: Vec<(Operand, i64)>,
    pub(super) constant: i64,
}

/// What ends a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Fault {
    Assertion(StatementId),
    Range,
    Misuse,
}

/// What a trace for a property ends in.
#[derive(Debug)]
pub(super) enum Goal {
    Fault(Fault),
    State(PropertyKind, Expression),
}

/// A property before it is compiled.
#[derive(Debug)]
pub(super) struct Demand {
    pub(super) name: Option<String>,
    pub(super) declaration: Declaration,
    /// With none, an error has been reported.
    pub(super) goal: Option<Goal>,
}

impl Tree {
    pub(super) fn statement(&self, id: StatementId) -> &Statement {
        &self.statements[id.index()]
    }

    pub(super) fn variable(&self, kind: usize, slot: Slot) -> &Variable {
        match slot {
            Slot::Shared(index) => &self.shared[index],
            Slot::Local(index) => &self.kinds[kind].locals[index],
        }
    }
}

impl Variable {
    pub(super) fn admits(&self, value: i128) -> Option<i64> {
        i64::try_from(value).ok().filter(|value| (self.min..=self.max).contains(value))
    }

    /// Such as `ready = true`.
    pub(super) fn equation(&self, value: i64) -> String {
        format!("{} = {}", self.named.name, self.of_type.show(value))
    }
}

impl Type {
    pub(super) fn show(&self, value: i64) -> String {
        match self {
            Self::Boolean => (value != 0).to_string(),
            Self::Integer => value.to_string(),
            Self::Enumeration(enumeration) => enumeration.values[value as usize].clone(),
        }
    }
}

impl PartialEq for Type {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Enumeration(one), Self::Enumeration(other)) => Arc::ptr_eq(one, other),
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl Expression {
    pub(super) fn constant(constant: i64) -> Self {
        Self::Sum(Sum { terms: Vec::new(), constant })
    }

    /// Visits each operand, repeats included.
    pub(super) fn visit(&self, visit: &mut impl FnMut(Operand)) {
        match self {
            Self::Sum(sum) => sum.terms.iter().for_each(|term| visit(term.0)),
            Self::Compare(left, _, right) => {
                [left, right].iter().for_each(|side| side.visit(visit))
            }
            Self::Not(inner) => inner.visit(visit),
            Self::And(parts) | Self::Or(parts) => parts.iter().for_each(|part| part.visit(visit)),
            Self::Deadlock => {}
        }
    }
}
