//! The names that a program declares, and where it uses them. The families of a net have them too.

use std::ops::Range;

use super::ir::{KindId, Scope};
use crate::base::{Declaration, Span};

#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    pub(crate) all: Vec<Symbol>,
    /// Each use outside a declaration, with a position in `all`, in the order of the text.
    pub(crate) references: Vec<(Span, usize)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Symbol {
    pub(crate) name: String,
    pub(crate) kind: SymbolKind,
    pub(crate) declaration: Declaration,
    /// What it is, on one line, such as `shared n: 0..3 = 0`.
    pub(crate) detail: String,
    /// The text in which it can be used, unless that is all.
    pub(crate) visible_in: Option<Span>,
    /// For a variable, the cells of each of its copies.
    pub(crate) storage: Vec<(Scope, KindId, Range<usize>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SymbolKind {
    Constant,
    Enumeration,
    /// One of an enumeration's values.
    Value,
    Record,
    Field,
    Variable,
    /// A lock, a semaphore, a barrier, a condition variable or a channel.
    Object,
    Procedure,
    Thread,
    Label,
}

impl Symbol {
    /// Whether the two could not have one name.
    pub(crate) fn clashes_with(&self, other: &Self) -> bool {
        let overlap = |(one, other): (Span, Span)| one.start <= other.end && other.start <= one.end;
        (self.kind == SymbolKind::Field) == (other.kind == SymbolKind::Field)
            && self.visible_in.zip(other.visible_in).is_none_or(overlap)
    }

    pub(crate) fn new(
        name: &str,
        kind: SymbolKind,
        declaration: Declaration,
        detail: String,
    ) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            declaration,
            detail,
            visible_in: None,
            storage: Vec::new(),
        }
    }
}
