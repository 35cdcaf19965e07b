//! What each name means. All global names share one space, and no local name hides one of them.

use std::sync::Arc;

use foldhash::HashMap;

use crate::base::text::quoted;
use crate::formats::Diagnostic;
use crate::formats::builder::repeated;
use crate::formats::conc::syntax::Name;
use crate::formats::conc::tree::{Enumeration, Slot, Type};
use crate::formats::conc::{Symbol, Symbols};
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
use crate::formats::spelling::Speller;

#[derive(Clone)]
pub(super) enum Meaning {
    Constant(i64, Type),
    Enumeration(Arc<Enumeration>),
    Variable(Slot, Type),
    Mutex(usize),
    Semaphore(usize),
    Condition(usize),
    Thread(usize),
    Label(usize),
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    symbols: Symbols,
    /// By symbol. A name whose declaration has an error has none, and its uses raise no more.
    meanings: Vec<Parsed<Meaning>>,
    visible: HashMap<&'a str, usize>,
    /// The local variables of the thread being checked, and of those before it.
    locals: Vec<&'a str>,
    earlier_locals: HashMap<&'a str, usize>,
    speller: Speller,
}

impl<'a> Scope<'a> {
    pub(super) fn declare(
        &mut self,
        name: Name<'a>,
        symbol: Symbol,
        meaning: Parsed<Meaning>,
        is_local: bool,
        diagnostics: &mut Diagnostics,
    ) {
        let hidden = self.earlier_locals.get(name.text).filter(|_| !is_local);
        if let Some(&other) = self.visible.get(name.text).or(hidden) {
            let mut spans = [self.symbols.all[other].declaration.name, name.span];
            spans.sort_by_key(|span| span.start);
            diagnostics.push(repeated("the name", name.text, spans[1], spans[0]));
            return;
        }
        self.visible.insert(name.text, self.meanings.len());
        self.locals.extend(is_local.then_some(name.text));
        self.meanings.push(meaning);
        self.symbols.all.push(symbol);
    }

    pub(super) fn leave_thread(&mut self) {
        let locals = self.locals.drain(..).filter_map(|name| self.visible.remove_entry(name));
        self.earlier_locals.extend(locals);
    }

    pub(super) fn knows(&self, name: &str) -> bool {
        self.visible.contains_key(name)
    }

    /// Looks up a use of a name, and records it.
    pub(super) fn resolve(&mut self, name: Name, diagnostics: &mut Diagnostics) -> Parsed<Meaning> {
        if let Some(&symbol) = self.visible.get(name.text) {
            self.symbols.references.push((name.span, symbol));
            return self.meanings[symbol].clone();
        }
        if diagnostics.is_full() {
            return Err(Reported);
        }
        let shown = quoted(name.text);
        if self.earlier_locals.contains_key(name.text) {
            let message = format!("{shown} is a local variable, known only inside its thread");
            return Err(diagnostics.error(name.span, message));
        }
        let error = Diagnostic::error(name.span, format!("unknown name {shown}"));
        let candidates = self.symbols.all.iter().map(|symbol| symbol.name.as_str());
        let nearest = self.speller.nearest(name.text, candidates.chain(["true", "false"]));
        let nearest =
            nearest.filter(|other| !self.earlier_locals.contains_key(other) || self.knows(other));
        Err(diagnostics.push(match nearest {
            Some(other) => error.suggesting(other),
            None => error,
        }))
    }

    pub(super) fn into_symbols(mut self) -> Symbols {
        self.symbols.references.sort_by_key(|(span, _)| (span.source, span.start));
        self.symbols
    }
}

impl Meaning {
    /// The error for a name with this meaning in a position that needs another.
    pub(super) fn mismatch(&self, name: Name, wanted: &str) -> Diagnostic {
        let noun = match self {
            Self::Constant(..) => "a constant",
            Self::Enumeration(_) => "a type",
            Self::Variable(..) => "a variable",
            Self::Mutex(_) => "a mutex",
            Self::Semaphore(_) => "a semaphore",
            Self::Condition(_) => "a condition variable",
            Self::Thread(_) => "a kind of thread",
            Self::Label(_) => "a label",
        };
        Diagnostic::error(
            name.span,
            format!("expected {wanted}, but {} is {noun}", quoted(name.text)),
        )
    }
}
