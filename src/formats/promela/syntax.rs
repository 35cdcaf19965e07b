//! The syntax tree of Promela. Inlines are written out, and `for` and `select` are loops.

use std::sync::Arc;

use foldhash::HashSet;

use super::lexer::Token;
use crate::base::Span;

#[derive(Default)]
pub(super) struct File {
    /// The names of each `mtype` declaration, with its subtype.
    pub(super) enumerations: Vec<(Option<Token>, Vec<Token>)>,
    pub(super) records: Vec<Record>,
    pub(super) globals: Vec<Variable>,
    pub(super) processes: Vec<Process>,
    pub(super) claims: Vec<Process>,
    pub(super) properties: Vec<Property>,
    /// The variables that a statement assigns as a whole or by element.
    pub(super) assigned: HashSet<Arc<str>>,
    pub(super) has_priorities: bool,
    /// Whether it starts or counts processes, so that it matters when one is removed.
    pub(super) counts_processes: bool,
}

pub(super) struct Record {
    pub(super) name: Token,
    pub(super) fields: Vec<Variable>,
    pub(super) span: Span,
}

/// A `proctype`, `init` or a `never` claim.
pub(super) struct Process {
    pub(super) keyword: Token,
    /// The keyword again, if it has no name.
    pub(super) name: Token,
    pub(super) active: Option<Expression>,
    pub(super) parameters: Vec<Variable>,
    pub(super) priority: Option<Expression>,
    pub(super) provided: Option<Expression>,
    /// Those before its first statement, which get their values when it starts.
    pub(super) locals: Vec<Variable>,
    pub(super) body: Vec<Statement>,
    /// Each process that it runs, with whether that may happen many times.
    pub(super) runs: Vec<(Arc<str>, bool)>,
    pub(super) heading: String,
    pub(super) end: Span,
    pub(super) span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Demand {
    Never,
    Reach,
    Ltl,
    /// The value, with the names that this statement knows.
    Watch(Option<crate::program::ir::StatementId>),
}

pub(super) struct Property {
    pub(super) demand: Demand,
    pub(super) name: Option<String>,
    pub(super) declared: Span,
    pub(super) formula: Expression,
    pub(super) span: Span,
}

#[derive(Clone)]
pub(super) struct TypeName {
    pub(super) name: Token,
    /// Of an `mtype`.
    pub(super) subtype: Option<Token>,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub(super) of_type: TypeName,
    pub(super) name: Token,
    pub(super) length: Option<Expression>,
    /// Of an `unsigned`.
    pub(super) bits: Option<Expression>,
    pub(super) initial: Initial,
    pub(super) text: String,
    pub(super) span: Span,
}

#[derive(Clone)]
pub(super) enum Initial {
    None,
    Value(Expression),
    List(Vec<Expression>),
    Channel { capacity: Expression, fields: Vec<TypeName> },
}

pub(super) struct Statement {
    pub(super) labels: Vec<Token>,
    pub(super) action: Action,
    pub(super) span: Span,
    /// Its first tokens, on one line.
    pub(super) text: Arc<str>,
}

pub(super) enum Action {
    /// The body of the `inline` with this name.
    Call(Arc<str>, Vec<Statement>),
    Declare(Box<Variable>),
    Condition(Expression),
    Assign(Expression, Expression),
    Assert(Expression),
    Print(String, Vec<Expression>),
    SetPriority(Expression, Expression),
    Send {
        channel: Expression,
        is_sorted: bool,
        values: Vec<Expression>,
    },
    Receive {
        message: Message,
        keeps: bool,
    },
    Skip,
    Else,
    Break,
    Goto(Token),
    Choice {
        loops: bool,
        options: Vec<Vec<Statement>>,
    },
    Block(Block, Vec<Statement>),
    Unless(Box<[Statement; 2]>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Block {
    Plain,
    Atomic,
    Deterministic,
}

/// What a receive or a poll asks of a channel.
#[derive(Clone)]
pub(super) struct Message {
    pub(super) channel: Expression,
    /// Any message may match, and not only the first.
    pub(super) is_random: bool,
    pub(super) patterns: Vec<Expression>,
}

#[derive(Clone)]
pub(super) struct Expression {
    pub(super) form: Box<Form>,
    pub(super) span: Span,
    pub(super) height: usize,
}

#[derive(Clone)]
pub(super) enum Form {
    Number(i64),
    Name(Token),
    Index(Expression, Expression),
    Field(Expression, Token),
    /// With the operator as Promela spells it in symbols, or with the name of a built-in function.
    Operation(&'static str, Vec<Expression>),
    Run {
        process: Token,
        arguments: Vec<Expression>,
        priority: Option<Expression>,
    },
    Poll(Message),
    /// `P[pid]@label`, or else `P[pid]:variable`.
    Remote {
        process: Token,
        pid: Option<Expression>,
        name: Token,
        is_label: bool,
        index: Option<Expression>,
    },
}

/// The operators that are no functions of Promela, but that `for` and `select` need.
pub(super) const LAST_INDEX: &str = "last index";
pub(super) const TEMPORAL: [&str; 6] = ["[]", "<>", "X", "U", "V", "W"];

impl Expression {
    pub(super) fn new(form: Form, span: Span) -> Self {
        let inner = match &form {
            Form::Number(_) | Form::Name(_) => 0,
            Form::Index(array, index) => array.height.max(index.height),
            Form::Field(record, _) => record.height,
            Form::Operation(_, parts) | Form::Run { arguments: parts, .. } => highest(parts),
            Form::Poll(message) => message.channel.height.max(highest(&message.patterns)),
            Form::Remote { pid, index, .. } => highest(pid).max(highest(index)),
        };
        Self { form: form.into(), span, height: inner + 1 }
    }

    pub(super) fn is_temporal(&self) -> bool {
        matches!(&*self.form, Form::Operation(operator, parts) if TEMPORAL.contains(operator) || parts.iter().any(Self::is_temporal))
    }

    /// The variable that it is, or is an element of.
    pub(super) fn variable(&self) -> Option<&Token> {
        match &*self.form {
            Form::Name(name) => Some(name),
            Form::Index(array, _) => array.variable(),
            _ => None,
        }
    }
}

fn highest<'a>(parts: impl IntoIterator<Item = &'a Expression>) -> usize {
    parts.into_iter().map(|part| part.height).max().unwrap_or(0)
}
