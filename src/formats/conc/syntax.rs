//! A program as it is written. Where a part is `None`, an error has been reported.

use super::lexer::Token;
use crate::base::Span;
use crate::formats::pn::syntax::PropertyKind;
use crate::net::Relation;

pub(super) type Name<'a> = Token<'a>;

#[derive(Default)]
pub(super) struct File<'a> {
    pub(super) declarations: Vec<Declaration<'a>>,
    pub(super) properties: Vec<Property<'a>>,
    pub(super) allows_deadlock: bool,
}

pub(super) struct Declaration<'a> {
    pub(super) name: Name<'a>,
    pub(super) span: Span,
    pub(super) declared: Option<Declared<'a>>,
}

pub(super) enum Declared<'a> {
    Constant(Expression<'a>),
    Enumeration(Vec<Name<'a>>),
    Variable(Type<'a>, Expression<'a>),
    Mutex,
    Semaphore(Expression<'a>),
    Condition,
    Thread(Thread<'a>),
}

pub(super) enum Type<'a> {
    Boolean,
    Range(Expression<'a>, Expression<'a>),
    Named(Name<'a>),
}

pub(super) struct Thread<'a> {
    /// The text before the body.
    pub(super) heading: Span,
    /// With none, there is one thread.
    pub(super) count: Option<Expression<'a>>,
    pub(super) locals: Vec<Declaration<'a>>,
    pub(super) body: Block<'a>,
}

#[derive(Default)]
pub(super) struct Block<'a> {
    pub(super) statements: Vec<Statement<'a>>,
    /// The labels that no statement follows.
    pub(super) last_labels: Vec<Name<'a>>,
}

pub(super) struct Statement<'a> {
    pub(super) labels: Vec<Name<'a>>,
    pub(super) first: Token<'a>,
    /// What runs as one step: for `if` and `while`, only the test.
    pub(super) span: Span,
    pub(super) action: Action<'a>,
}

pub(super) enum Action<'a> {
    Assign(Name<'a>, Expression<'a>),
    If(Expression<'a>, Block<'a>, Block<'a>),
    While(Expression<'a>, Block<'a>),
    Loop(Block<'a>),
    Atomic(Block<'a>),
    Await(Expression<'a>),
    Assert(Expression<'a>),
    Break,
    Skip,
    Call(Verb, Name<'a>),
    Wait(Name<'a>, Name<'a>),
    /// A statement with an error, and the blocks that were found in it.
    Broken(Vec<Block<'a>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verb {
    Lock,
    Unlock,
    Acquire,
    Release,
    Notify,
    NotifyAll,
    Spawn,
}

pub(super) struct Property<'a> {
    pub(super) kind: PropertyKind,
    pub(super) keyword: Span,
    pub(super) name: Option<Name<'a>>,
    pub(super) condition: Option<Expression<'a>>,
    pub(super) span: Span,
}

pub(super) struct Expression<'a> {
    pub(super) form: Form<'a>,
    pub(super) span: Span,
}

pub(super) enum Form<'a> {
    Name(Name<'a>),
    Number(i64),
    Boolean(bool),
    /// `*`
    Any,
    Deadlock,
    Not(Box<Expression<'a>>),
    Negative(Box<Expression<'a>>),
    Compare(Box<Expression<'a>>, Relation, Box<Expression<'a>>),
    And(Vec<Expression<'a>>),
    Or(Vec<Expression<'a>>),
    Sum(Vec<Expression<'a>>),
    Product(Vec<Expression<'a>>),
}
