//! The syntax tree of `.pn`. After an error a declaration holds the parts that were understood.
//!
//! A chain of one operator is one node, so the depth of a tree is bounded by its brackets.

use crate::base::Span;
pub(crate) use crate::formats::builder::Name;
use crate::net::{Cost, Interval, Relation, Tokens};

#[derive(Debug)]
pub(crate) enum Item<'a> {
    Places(Places<'a>),
    Transition(Transition<'a>),
    Property(Property<'a>),
    Fair(Fair<'a>),
}

impl Item<'_> {
    pub(crate) fn span(&self) -> Span {
        match self {
            Self::Places(places) => places.span,
            Self::Transition(transition) => transition.span,
            Self::Property(property) => property.span,
            Self::Fair(fair) => fair.span,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Places<'a> {
    pub(crate) places: Vec<Place<'a>>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Place<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) initial: Option<Interval>,
    pub(crate) capacity: Option<Tokens>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Transition<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) cost: Option<Cost>,
    pub(crate) inputs: Vec<Arc<'a>>,
    pub(crate) tests: Vec<Test<'a>>,
    pub(crate) outputs: Vec<Arc<'a>>,
    pub(crate) clauses: Vec<Clause<'a>>,
    pub(crate) span: Span,
}

/// A comparison among the inputs.
#[derive(Debug)]
pub(crate) struct Test<'a> {
    pub(crate) place: Name<'a>,
    pub(crate) allowed: Interval,
}

#[derive(Debug)]
pub(crate) enum Clause<'a> {
    /// Also each place of a `reset`, with one option that is empty.
    Each {
        from: Name<'a>,
        options: Vec<Vec<Arc<'a>>>,
    },
    Take(Vec<Arc<'a>>),
}

#[derive(Debug)]
pub(crate) struct Arc<'a> {
    pub(crate) weight: Tokens,
    pub(crate) place: Name<'a>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Property<'a> {
    pub(crate) kind: PropertyKind,
    pub(crate) keyword: Span,
    pub(crate) name: Option<Name<'a>>,
    /// Missing after an error.
    pub(crate) predicate: Option<Expression<'a>>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PropertyKind {
    Never,
    Always,
    Reach,
    Ltl,
    Ctl,
    Bound,
    Expect,
}

#[derive(Debug)]
pub(crate) struct Fair<'a> {
    pub(crate) fairness: crate::logic::Fairness,
    pub(crate) transitions: Vec<Name<'a>>,
    pub(crate) span: Span,
}

impl PropertyKind {
    /// The kinds whose keywords can also be names.
    pub(crate) fn of_word(word: &str) -> Option<Self> {
        Some(match word {
            "ltl" => Self::Ltl,
            "ctl" => Self::Ctl,
            "bound" => Self::Bound,
            "expect" => Self::Expect,
            _ => return None,
        })
    }

    pub(crate) fn is_temporal(self) -> bool {
        matches!(self, Self::Ltl | Self::Ctl)
    }
}

/// A condition or a number: the grammar does not tell them apart.
#[derive(Debug)]
pub(crate) struct Expression<'a> {
    pub(crate) form: Form<'a>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Form<'a> {
    Name(Name<'a>),
    Number(Tokens),
    Boolean(bool),
    Deadlock,
    Enabled(Name<'a>),
    Exactly(Vec<(Name<'a>, Relation, Tokens)>),
    Parenthesised(Box<Expression<'a>>),
    /// A unary minus, or a subtracted part of a sum.
    Negative(Box<Expression<'a>>),
    Product(Vec<Expression<'a>>),
    Sum(Vec<Expression<'a>>),
    Compare(Box<Expression<'a>>, Relation, Box<Expression<'a>>),
    Not(Box<Expression<'a>>),
    And(Vec<Expression<'a>>),
    Or(Vec<Expression<'a>>),
    Implies(Box<Expression<'a>>, Box<Expression<'a>>),
    Until(Box<Expression<'a>>, Box<Expression<'a>>),
    Temporal(&'static [crate::formats::modalities::Modality], Box<Expression<'a>>),
}
