//! What each name means. All global names share one space, and no local name hides one of them.
//!
//! Loops are unrolled and procedures inlined, so one declaration may be met many times. It is still
//! one symbol.

use std::rc::Rc;

use foldhash::HashMap;

use super::Translator;
use super::types::{Type, Value};
use crate::base::text::quoted;
use crate::base::{Declaration, Span};
use crate::formats::Diagnostic;
use crate::formats::builder::repeated;
use crate::formats::conc::syntax::{Name, Procedure};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::spelling::Speller;
use crate::program::ir::{Address, Expr, KindId};
use crate::program::{Symbol, SymbolKind, Symbols};

#[derive(Clone)]
pub(super) enum Meaning<'a> {
    /// A constant, or in a function the argument of a parameter.
    Value(Value),
    Type(Type),
    Place(Place),
    Procedure(&'a Procedure<'a>),
    Threads(Threads),
    /// A position among the labels of the source information.
    Label(usize),
}

/// A variable or an object, or a part of one.
#[derive(Clone)]
pub(super) struct Place {
    pub(super) address: Address,
    pub(super) of_type: Type,
    pub(super) role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Variable,
    /// A parameter or the variable of a `for`.
    ReadOnly,
    /// With its position among the objects.
    Object(usize),
}

/// Some of the kinds that one `thread` declares.
#[derive(Clone)]
pub(super) struct Threads {
    /// The types of the indices that are not given yet.
    pub(super) indices: Rc<[Type]>,
    /// Each kind with the condition on the given indices, and with its other indices.
    pub(super) kinds: Vec<(KindId, Expr, Vec<i64>)>,
}

#[derive(Clone)]
pub(super) struct Entry<'a> {
    pub(super) symbol: usize,
    /// A name whose declaration has an error has none, and its uses raise no more.
    pub(super) meaning: Parsed<Meaning<'a>>,
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    pub(super) symbols: Symbols,
    by_span: HashMap<Span, usize>,
    globals: HashMap<&'a str, Entry<'a>>,
    /// From the outermost. An inlined procedure sees only those from `floor` on.
    pub(super) locals: Vec<(&'a str, Entry<'a>)>,
    pub(super) floor: usize,
    /// The block that the next local name is known in.
    pub(super) block: Option<Span>,
    speller: Speller,
}

impl<'a> Scope<'a> {
    pub(super) fn find(&self, name: &str) -> Option<&Entry<'a>> {
        let local = self.locals[self.floor..].iter().rfind(|(own, _)| *own == name);
        local.map(|(_, entry)| entry).or_else(|| self.globals.get(name))
    }

    pub(super) fn symbol(
        &mut self,
        name: Name,
        kind: SymbolKind,
        whole: Span,
        detail: impl FnOnce() -> String,
    ) -> usize {
        *self.by_span.entry(name.span).or_insert_with(|| {
            self.symbols.all.push(Symbol::new(
                name.text,
                kind,
                Declaration { name: name.span, whole },
                detail(),
            ));
            self.symbols.all.len() - 1
        })
    }

    pub(super) fn into_symbols(mut self) -> Symbols {
        self.symbols.references.sort_by_key(|(span, _)| (span.source, span.start));
        self.symbols.references.dedup();
        self.symbols
    }
}

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn declare(&mut self, name: Name<'a>, entry: Entry<'a>, is_local: bool) {
        match self.scope.find(name.text) {
            Some(other) if other.symbol == entry.symbol && !is_local => {}
            Some(other) => {
                let mut spans = [self.scope.symbols.all[other.symbol].declaration.name, name.span];
                spans.sort_by_key(|span| (span.source, span.start));
                self.report(repeated("the name", name.text, spans[1], spans[0]));
            }
            None if is_local => {
                let end = self
                    .scope
                    .block
                    .filter(|block| block.source == name.span.source)
                    .unwrap_or(name.span);
                self.scope.symbols.all[entry.symbol].visible_in = Some(name.span.to(end));
                self.scope.locals.push((name.text, entry));
            }
            None => _ = self.scope.globals.insert(name.text, entry),
        }
    }

    /// Runs `inner` with the names that it declares known only until `block` ends.
    pub(super) fn scoped<T>(
        &mut self,
        block: Option<Span>,
        inner: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (known, outer) = (self.scope.locals.len(), self.scope.block);
        self.scope.block = block.or(outer);
        let result = inner(self);
        self.scope.locals.truncate(known);
        self.scope.block = outer;
        result
    }

    /// Looks up a use of a name, and records it.
    pub(super) fn resolve(&mut self, name: Name) -> Parsed<Meaning<'a>> {
        self.spend(1 + self.scope.locals.len() / 16, name.span)?;
        if let Some(Entry { symbol, meaning }) = self.scope.find(name.text).cloned() {
            self.scope.symbols.references.push((name.span, symbol));
            return meaning;
        }
        if self.builder.diagnostics.is_full() || self.reported.contains(&name.span) {
            return Err(Reported);
        }
        let (shown, scope) = (quoted(name.text), &mut self.scope);
        if scope
            .symbols
            .all
            .iter()
            .any(|symbol| symbol.name == name.text && symbol.visible_in.is_some())
        {
            return Err(self.error(
                name.span,
                format!("{shown} is a local variable, known only inside its block"),
            ));
        }
        let is_known = |symbol: &&Symbol| {
            symbol.visible_in.is_none_or(|block| block.range().contains(&name.span.range().start))
        };
        let candidates = scope
            .symbols
            .all
            .iter()
            .filter(|symbol| symbol.kind != SymbolKind::Field)
            .filter(is_known);
        let nearest = scope
            .speller
            .nearest(name.text, candidates.map(|symbol| &*symbol.name).chain(["true", "false"]));
        let error = Diagnostic::error(name.span, format!("unknown name {shown}"));
        let error = match nearest {
            Some(other) => error.suggesting(other),
            None => error,
        };
        Err(self.report(error))
    }

    /// The error for a path with this meaning in a position that needs another.
    pub(super) fn mismatch(&self, meaning: &Meaning, span: Span, wanted: &str) -> Diagnostic {
        let noun = match meaning {
            Meaning::Value(_) => "a constant".to_owned(),
            Meaning::Type(_) => "a type".to_owned(),
            Meaning::Place(Place { role: Role::Variable, .. }) => "a variable".to_owned(),
            Meaning::Place(Place { role: Role::ReadOnly, .. }) => "read-only".to_owned(),
            Meaning::Place(place) => place.of_type.noun(),
            Meaning::Procedure(_) => "a procedure".to_owned(),
            Meaning::Threads(_) => "a kind of thread".to_owned(),
            Meaning::Label(_) => "a label".to_owned(),
        };
        Diagnostic::error(
            span,
            format!("expected {wanted}, but {} is {noun}", quoted(self.builder.text(span))),
        )
    }

    pub(super) fn refuse(&mut self, meaning: &Meaning, span: Span, wanted: &str) -> Reported {
        self.report(self.mismatch(meaning, span, wanted))
    }
}
