//! A program as it is written. Where a part is `None`, an error has been reported.

use super::lexer::Token;
use crate::base::Span;
use crate::net::Relation;

pub(super) type Name<'a> = Token<'a>;

#[derive(Default)]
pub(super) struct File<'a> {
    pub(super) declarations: Vec<Declaration<'a>>,
    pub(super) properties: Vec<Property<'a>>,
    pub(super) allows_deadlock: bool,
    /// Whether any statement closes a channel.
    pub(super) closes: bool,
    /// The word behind each `fairness`.
    pub(super) fairness: Vec<Name<'a>>,
}

pub(super) struct Declaration<'a> {
    pub(super) name: Name<'a>,
    pub(super) span: Span,
    /// What stands in brackets behind the name.
    pub(super) dimensions: Vec<Dimension<'a>>,
    pub(super) declared: Option<Declared<'a>>,
}

pub(super) enum Dimension<'a> {
    /// `[N]`, `[1..N]` or `[Colour]`
    Plain(Type<'a>),
    /// `[i in 0..N-1]`
    Indexed(Binder<'a>),
}

/// `i in 0..N-1`
pub(super) struct Binder<'a> {
    pub(super) name: Name<'a>,
    pub(super) domain: Type<'a>,
}

pub(super) enum Declared<'a> {
    Constant(Expression<'a>),
    Enumeration(Vec<Name<'a>>),
    Record(Vec<Declaration<'a>>),
    /// Also a field or a parameter.
    Variable {
        of_type: Type<'a>,
        initial: Option<Expression<'a>>,
    },
    Mutex,
    ReadWriteLock,
    Semaphore {
        permits: Expression<'a>,
    },
    Barrier {
        parties: Expression<'a>,
    },
    Condition {
        is_spurious: bool,
    },
    Channel {
        message: Option<Type<'a>>,
        size: Option<Expression<'a>>,
    },
    Procedure(Procedure<'a>),
    Thread {
        heading: Span,
        body: Block<'a>,
    },
}

pub(super) enum Type<'a> {
    Boolean(Span),
    Range(Expression<'a>, Expression<'a>),
    /// A type's name. In brackets it may be a length instead, and behind `for` a channel.
    Other(Expression<'a>),
}

pub(super) struct Procedure<'a> {
    /// The text before the body.
    pub(super) heading: Span,
    pub(super) parameters: Vec<Declaration<'a>>,
    pub(super) result: Option<Type<'a>>,
    /// What its body calls.
    pub(super) callees: Vec<Name<'a>>,
    pub(super) body: Block<'a>,
}

#[derive(Default)]
pub(super) struct Block<'a> {
    pub(super) statements: Vec<Statement<'a>>,
    /// The labels that no statement follows.
    pub(super) last_labels: Vec<Name<'a>>,
    /// From brace to brace, if it has any.
    pub(super) span: Option<Span>,
}

pub(super) struct Statement<'a> {
    pub(super) labels: Vec<Name<'a>>,
    pub(super) first: Token<'a>,
    /// What runs as one step: for `if`, `while` and `for`, only the heading.
    pub(super) span: Span,
    pub(super) action: Action<'a>,
}

pub(super) enum Action<'a> {
    Local(Vec<Declaration<'a>>),
    Assign {
        target: Expression<'a>,
        value: Expression<'a>,
    },
    If {
        test: Expression<'a>,
        then: Block<'a>,
        otherwise: Block<'a>,
    },
    While {
        test: Expression<'a>,
        body: Block<'a>,
    },
    For {
        binder: Binder<'a>,
        body: Block<'a>,
    },
    Loop(Block<'a>),
    Atomic(Block<'a>),
    Select {
        cases: Vec<Case<'a>>,
        otherwise: Option<Block<'a>>,
    },
    Await(Expression<'a>),
    Assert(Expression<'a>),
    Break,
    Continue,
    Return(Option<Expression<'a>>),
    Skip,
    /// A call whose result, if it has one, is dropped.
    Call(Expression<'a>),
    /// There is at least one operand, and no more than the verb takes.
    Operation(Verb, Vec<Expression<'a>>),
    /// A statement with an error, and the blocks that were found in it.
    Broken(Vec<Block<'a>>),
}

pub(super) struct Case<'a> {
    /// A `send`, a `receive` or an `await`.
    pub(super) guard: Statement<'a>,
    pub(super) body: Block<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verb {
    Lock,
    Unlock,
    ReadLock,
    ReadUnlock,
    Acquire,
    Release,
    Wait,
    Notify,
    NotifyAll,
    Send,
    Receive,
    Close,
    Spawn,
    Join,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PropertyKind {
    Never,
    Always,
    Reach,
    Ltl,
    Ctl,
    Bound,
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

type Operand<'a> = Box<Expression<'a>>;

pub(super) enum Form<'a> {
    Name(Name<'a>),
    Number(i64),
    Boolean(bool),
    /// `*`
    Any,
    Deadlock,
    /// `[1, 2, 3]`
    List(Vec<Expression<'a>>),
    Index {
        array: Operand<'a>,
        index: Operand<'a>,
    },
    Field {
        owner: Operand<'a>,
        field: Name<'a>,
    },
    /// Of a procedure or a built-in function, or the making of a record.
    Call {
        callee: Name<'a>,
        arguments: Vec<Argument<'a>>,
    },
    Not(Operand<'a>),
    Negative(Operand<'a>),
    Compare(Operand<'a>, Relation, Operand<'a>),
    And(Vec<Expression<'a>>),
    Or(Vec<Expression<'a>>),
    Implies(Operand<'a>, Operand<'a>),
    Sum(Vec<Expression<'a>>),
    Product {
        first: Operand<'a>,
        rest: Vec<(Scaling, Expression<'a>)>,
    },
    Conditional {
        test: Operand<'a>,
        then: Operand<'a>,
        otherwise: Operand<'a>,
    },
    Quantified {
        quantifier: Quantifier,
        binder: Box<Binder<'a>>,
        body: Operand<'a>,
    },
    /// `always`, `AG` and the like, with one entry for each letter of the latter.
    Temporal(&'static [Modality], Operand<'a>),
    Until(Operand<'a>, Operand<'a>),
}

pub(super) struct Argument<'a> {
    /// The name of the field or the parameter, if it is given.
    pub(super) name: Option<Name<'a>>,
    pub(super) value: Expression<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scaling {
    Times,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantifier {
    Forall,
    Exists,
    Count,
    Sum,
}

pub(super) use crate::formats::modalities::Modality;

impl Type<'_> {
    pub(super) fn span(&self) -> Span {
        match self {
            Self::Boolean(span) => *span,
            Self::Range(first, last) => first.span.to(last.span),
            Self::Other(written) => written.span,
        }
    }
}

impl<'a> Dimension<'a> {
    pub(super) fn domain(&self) -> &Type<'a> {
        match self {
            Self::Plain(domain) | Self::Indexed(Binder { domain, .. }) => domain,
        }
    }
}

impl Expression<'_> {
    pub(super) fn is_temporal(&self) -> bool {
        match &self.form {
            Form::Temporal(..) | Form::Until(..) => true,
            Form::Not(inner) | Form::Quantified { body: inner, .. } => inner.is_temporal(),
            Form::And(parts) | Form::Or(parts) => parts.iter().any(Self::is_temporal),
            Form::Implies(left, right) => left.is_temporal() || right.is_temporal(),
            _ => false,
        }
    }
}
