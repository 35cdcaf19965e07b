//! The syntax tree of `.pn`. After an error a declaration holds the parts that were understood.
//!
//! A chain of one operator is one node, so the depth of a tree is bounded by its brackets.

use crate::base::Span;
pub(crate) use crate::formats::builder::Name;
use crate::net::{Cost, Relation, Tokens};

#[derive(Debug)]
pub(crate) enum Item<'a> {
    Constants(Vec<Constant<'a>>, Span),
    Places(Places<'a>),
    Transition(Transition<'a>),
    Property(Property<'a>),
    Fair(Fair<'a>),
}

impl Item<'_> {
    pub(crate) fn span(&self) -> Span {
        match self {
            Self::Constants(_, span) => *span,
            Self::Places(places) => places.span,
            Self::Transition(transition) => transition.span,
            Self::Property(property) => property.span,
            Self::Fair(fair) => fair.span,
        }
    }
}

#[derive(Debug)]
pub(crate) struct Constant<'a> {
    pub(crate) name: Name<'a>,
    /// Missing after an error.
    pub(crate) value: Option<Expression<'a>>,
    pub(crate) span: Span,
}

/// Such as `i in 0..2, j in 0..2 if i != j`.
#[derive(Debug)]
pub(crate) struct Binders<'a> {
    pub(crate) variables: Vec<Binder<'a>>,
    pub(crate) guard: Option<Expression<'a>>,
}

#[derive(Debug)]
pub(crate) struct Binder<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) first: Expression<'a>,
    pub(crate) last: Expression<'a>,
}

/// A use of a name.
#[derive(Debug)]
pub(crate) struct Reference<'a> {
    pub(crate) name: Name<'a>,
    /// With the closing bracket.
    pub(crate) indices: Option<Box<(Vec<Expression<'a>>, Span)>>,
}

impl Reference<'_> {
    pub(crate) fn span(&self) -> Span {
        self.indices.as_ref().map_or(self.name.span, |indices| self.name.span.to(indices.1))
    }
}

/// Such as `>= 1`, or `= 2..N`.
#[derive(Debug)]
pub(crate) struct Counts<'a> {
    pub(crate) relation: Relation,
    pub(crate) first: Expression<'a>,
    pub(crate) last: Option<Box<Expression<'a>>>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Places<'a> {
    pub(crate) places: Vec<Place<'a>>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Place<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) binders: Option<Box<Binders<'a>>>,
    pub(crate) initial: Option<Box<Counts<'a>>>,
    pub(crate) capacity: Option<Box<Expression<'a>>>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Transition<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) binders: Option<Box<Binders<'a>>>,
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
    pub(crate) place: Reference<'a>,
    pub(crate) allowed: Counts<'a>,
}

#[derive(Debug)]
pub(crate) enum Clause<'a> {
    /// Also each place of a `reset`, with one option that is empty.
    Each {
        from: Reference<'a>,
        options: Vec<Vec<Arc<'a>>>,
    },
    Take(Vec<Arc<'a>>),
}

#[derive(Debug)]
pub(crate) struct Arc<'a> {
    pub(crate) weight: Option<Box<Expression<'a>>>,
    pub(crate) place: Reference<'a>,
}

impl Arc<'_> {
    pub(crate) fn span(&self) -> Span {
        self.weight.as_ref().map_or(self.place.span(), |weight| weight.span.to(self.place.span()))
    }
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
    pub(crate) transitions: Vec<Reference<'a>>,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Forall,
    Exists,
    Sum,
}

/// A condition or a number: the grammar does not tell them apart.
#[derive(Debug)]
pub(crate) struct Expression<'a> {
    pub(crate) form: Form<'a>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) enum Form<'a> {
    Name(Reference<'a>),
    Number(Tokens),
    Boolean(bool),
    Deadlock,
    Enabled(Reference<'a>),
    Exactly(Vec<(Reference<'a>, Relation, Expression<'a>)>),
    Quantified(Quantifier, Box<Binders<'a>>, Box<Expression<'a>>),
    Quotient(Box<Expression<'a>>, Box<Expression<'a>>),
    Remainder(Box<Expression<'a>>, Box<Expression<'a>>),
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
