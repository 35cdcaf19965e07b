//! Resolves the names of a program, checks its types, and writes its code.

mod call;
mod channel;
mod counting;
mod declaration;
mod expression;
mod path;
mod property;
mod scope;
mod statement;
mod synchronisation;
mod thread;
mod types;

use foldhash::{HashMap, HashSet};

use super::syntax::{self, Declared, File};
use crate::base::{Span, checkpoint};
use crate::formats::Diagnostic;
use crate::formats::builder::Builder;
use crate::formats::diagnostics::{Parsed, Reported};
use crate::program::ir::{Assembler, Fault, LocationId, Mark, StatementId};
pub(super) use call::BUILT_IN;
use declaration::Object;
use property::Demand;
use scope::{Entry, Place, Scope};
use thread::Kind;

/// The operands, statements and cells that a program may have, once it is written out.
const MOST_WORK: usize = 4_000_000;
/// Of blocks, calls and expressions together.
const MOST_DEPTH: usize = 300;

/// Where an expression stands, which decides what it may name.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Context {
    Constant,
    Statement,
    /// In a statement, but not evaluated just once before it, so it can take no step of its own.
    Guard,
    Property,
}

/// What the statements being translated are within.
#[derive(Clone, Default)]
struct Surroundings {
    /// Where `break` and `continue` lead.
    looping: Option<[Mark; 2]>,
    atomic: Option<StatementId>,
    /// Where `return` leads, and where it puts its value.
    returning: Option<(Mark, Option<Place>)>,
}

/// An expression that a debugger wants the value of, with the local names of its statement.
struct Watch<'a> {
    written: &'a syntax::Expression<'a>,
    at: Option<StatementId>,
    locals: Vec<(&'a str, Entry<'a>)>,
}

pub(super) struct Translator<'a, 'b, 'c> {
    builder: &'b mut Builder<'c>,
    text: &'a str,
    file: &'a File<'a>,
    assembler: Assembler,
    scope: Scope<'a>,
    context: Context,
    around: Surroundings,
    objects: Vec<Object>,
    kinds: Vec<Kind<'a>>,
    /// The location of the step that the present statement has begun.
    step: Option<LocationId>,
    /// The labels that wait for the next step.
    labels: Vec<usize>,
    /// The procedures being inlined, and those that have been, by their headings.
    calls: Vec<Span>,
    called: HashSet<Span>,
    /// The innermost of those, with its caller.
    call: Option<(std::sync::Arc<str>, StatementId)>,
    watch: Option<Watch<'a>>,
    functions: HashMap<Span, bool>,
    assertions: HashMap<Span, Fault>,
    demands: Vec<Demand>,
    /// By kind, the names of its outermost block.
    thread_locals: Vec<Vec<(&'a str, Entry<'a>)>>,
    texts: HashMap<Span, std::sync::Arc<str>>,
    reported: HashSet<Span>,
    work: usize,
    depth: usize,
}

impl<'a, 'b, 'c> Translator<'a, 'b, 'c> {
    pub(super) fn new(builder: &'b mut Builder<'c>, text: &'a str, file: &'a File<'a>) -> Self {
        Self {
            builder,
            text,
            file,
            assembler: Assembler::default(),
            scope: Scope::default(),
            context: Context::Constant,
            around: Surroundings::default(),
            objects: Vec::new(),
            kinds: Vec::new(),
            step: None,
            labels: Vec::new(),
            calls: Vec::new(),
            called: HashSet::default(),
            call: None,
            watch: None,
            functions: HashMap::default(),
            assertions: HashMap::default(),
            demands: Vec::new(),
            thread_locals: Vec::new(),
            texts: HashMap::default(),
            reported: HashSet::default(),
            work: 0,
            depth: 0,
        }
    }

    pub(super) fn watching(
        self,
        watch: Option<&'a (syntax::Expression<'a>, Option<StatementId>)>,
    ) -> Self {
        Self {
            watch: watch.map(|(written, at)| Watch { written, at: *at, locals: Vec::new() }),
            ..self
        }
    }

    /// Declarations come in any order, so each sort is done before those that can refer to it.
    /// What is `asked` takes the place of the program's own properties.
    pub(super) fn translate(mut self, asked: Option<&'a [syntax::Property<'a>]>) {
        let mut declarations: Vec<_> = self.file.declarations.iter().collect();
        declarations.sort_by_key(|written| match written.declared {
            None | Some(Declared::Enumeration(_) | Declared::Procedure(_)) => 0,
            Some(Declared::Constant(_) | Declared::Record(_)) => 1,
            _ => 2,
        });
        declarations.iter().for_each(|written| self.global(written));
        self.threads();
        self.check_unused_procedures();
        self.demand_assertions();
        self.file.properties.iter().for_each(|property| self.property(property));
        self.demands.sort_by_key(|demand| demand.declaration.whole.start);
        if let Some(asked) = asked {
            self.demands.clear();
            asked.iter().for_each(|property| self.property(property));
        }
        if let Some(Watch { written, locals, .. }) = self.watch.take() {
            self.scope.locals = locals;
            if let Ok(value) = self.within(Context::Property, |this| this.expression(written)) {
                self.builder.note_watched(value.of_type.shape(), value.cells);
            }
        }
        self.finish(asked.is_none());
    }

    /// Each place in the text gets one error, however often it is translated.
    fn report(&mut self, diagnostic: Diagnostic) -> Reported {
        if self.reported.insert(diagnostic.span) {
            self.builder.diagnostics.push(diagnostic)
        } else {
            Reported
        }
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.report(Diagnostic::error(span, message))
    }

    fn spend(&mut self, work: usize, span: Span) -> Parsed<()> {
        checkpoint(work.saturating_mul(100));
        let was_over = self.work > MOST_WORK;
        self.work = self.work.saturating_add(work);
        match (was_over, self.work > MOST_WORK) {
            (_, false) => Ok(()),
            (true, _) => Err(Reported),
            _ => {
                let why = "with its arrays, loops and calls written out, the program is too large";
                Err(self
                    .builder
                    .diagnostics
                    .error(span, format!("{why}: the limit is {MOST_WORK} parts")))
            }
        }
    }

    fn nested<T>(&mut self, span: Span, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.spend(1, span)?;
        if self.depth == MOST_DEPTH {
            return Err(self.error(
                span,
                format!(
                    "with its calls, this is nested too deeply: the limit is {MOST_DEPTH} levels"
                ),
            ));
        }
        self.depth += 1;
        let result = inner(self);
        self.depth -= 1;
        result
    }

    fn within<T>(&mut self, context: Context, inner: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context, context);
        let result = inner(self);
        self.context = outer;
        result
    }

    /// For a part of an expression that may be skipped, or evaluated again.
    fn guarded<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        self.within(
            if self.context == Context::Statement { Context::Guard } else { self.context },
            inner,
        )
    }

    /// Checks all the parts even if one fails, so that each error is reported.
    fn each<P, T>(
        &mut self,
        parts: impl IntoIterator<Item = P>,
        mut check: impl FnMut(&mut Self, P) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let results: Vec<_> = parts.into_iter().map(|part| check(self, part)).collect();
        results.into_iter().collect()
    }
}
