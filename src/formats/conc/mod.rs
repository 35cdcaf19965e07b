//! The reader of `.conc` programs, described in `docs/conc.md`.
//!
//! The text is parsed, checked into a tree, and compiled to a net. An interpreter of the same tree
//! replays each trace that is found on that net.

mod check;
mod compile;
mod interpreter;
mod lexer;
mod parser;
mod replay;
pub(crate) mod run;
mod syntax;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod tree;

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::Query;
use super::builder::{Builder, verbatim};
use super::diagnostics::Reported;
use super::pn::syntax::PropertyKind;
use crate::base::{Declaration, Span};
use crate::net::{Net, Place, Step, Tokens};
use check::Checker;
use compile::Unasked;
pub(crate) use lexer::is_name;
use parser::Parser;
use replay::{Compiled, Replay};
use run::Run;
use tree::Tree;

/// The properties that a program gets unasked, in their order.
pub(crate) const IMPLICIT: [&str; 3] = ["deadlock", "range", "misuse"];

/// The program that a net was compiled from. After an error, only its symbols mean anything.
#[derive(Debug)]
pub(crate) struct Program {
    pub(crate) symbols: Symbols,
    tree: Tree,
    compiled: Compiled,
    net_for_proofs: OnceLock<Net>,
}

/// The names that a program declares, and where it uses them.
#[derive(Debug, Default)]
pub(crate) struct Symbols {
    pub(crate) all: Vec<Symbol>,
    /// Each use outside a declaration, with a position in `all`, in the order of the text.
    pub(crate) references: Vec<(Span, usize)>,
}

#[derive(Debug)]
pub(crate) struct Symbol {
    pub(crate) name: String,
    pub(crate) kind: SymbolKind,
    pub(crate) declaration: Declaration,
    /// What it is, on one line, such as `shared n: 0..3 = 0`.
    pub(crate) detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SymbolKind {
    Constant,
    Enumeration,
    /// One of an enumeration's values.
    Value,
    Variable,
    Mutex,
    Semaphore,
    Condition,
    Thread,
    Label,
}

/// Whether a line starts with a declaration that `.pn` does not have.
pub(super) fn starts_like_program(first_line: &str) -> bool {
    matches!(
        first_line.split_whitespace().next(),
        Some(
            "const" | "enum" | "shared" | "mutex" | "semaphore" | "condition" | "thread" | "allow"
        )
    )
}

/// Reads a program. Any `queries` take the place of all its own properties.
pub(super) fn read(builder: &mut Builder, path: &Path, text: &Arc<str>, queries: &[Query]) {
    let source = builder.add_source(path, text, verbatim);
    let file = Parser::new(source, text, &mut builder.diagnostics).file();
    let predicates = queries.iter().filter_map(|query| predicate_of(builder, query));
    let predicates: Vec<_> = predicates.collect();
    let asked = predicates.iter().filter_map(|(option, kind, text)| {
        let source = builder.add_source(option.as_ref(), text, verbatim);
        let condition =
            Parser::new(source, text, &mut builder.diagnostics).lone_expression().ok()?;
        let (kind, keyword, span) = (*kind, condition.span, condition.span);
        Some(syntax::Property { kind, keyword, name: None, condition: Some(condition), span })
    });
    let asked: Vec<_> = asked.collect();

    let mut checker = Checker::new(text, &mut builder.diagnostics);
    checker.program(&file);
    if !queries.is_empty() {
        checker.replace_properties(&asked);
    }
    let (tree, demands, symbols) = checker.finish();
    let faults = queries.is_empty();
    let unasked = Unasked { deadlock: faults && !file.allows_deadlock, faults };
    let outcome = if builder.diagnostics.has_errors() {
        for demand in demands {
            builder.add_property(
                demand.name.as_deref(),
                demand.declaration,
                Err::<crate::formats::Question, _>(Reported),
            );
        }
        Err(Reported)
    } else {
        compile::compile(builder, &tree, demands, unasked)
    };
    let (net, map, compiled) = outcome.unwrap_or_default();
    builder.adopt_program(
        net,
        map,
        Program { symbols, tree, compiled, net_for_proofs: OnceLock::new() },
    );
}

/// The option's name, its kind and its text, if a program can take this query.
fn predicate_of(
    builder: &mut Builder,
    query: &Query,
) -> Option<(&'static str, PropertyKind, Arc<str>)> {
    let option = match query {
        Query::Never(text) => return Some(("--never", PropertyKind::Never, (**text).into())),
        Query::Reach(text) => return Some(("--reach", PropertyKind::Reach, (**text).into())),
        Query::File(_) => "--query",
        Query::Formula(_) => "--formula",
    };
    let why = "a program takes its properties from its own text, or from --never and --reach";
    builder.refuse_source(option.as_ref(), &option.into(), why);
    None
}

impl Program {
    /// Runs a trace of `net` as a program. Gives nothing if the program cannot follow it.
    pub(crate) fn replay(&self, net: &Net, initial: &[Tokens], steps: &[Step]) -> Option<Run> {
        Replay::new(&self.tree, &self.compiled, net, initial, steps).map(Replay::into_run)
    }

    /// Whether the program can follow this trace of `net`, and ends as the property describes.
    pub(crate) fn confirms(
        &self,
        net: &Net,
        property: usize,
        initial: &[Tokens],
        steps: &[Step],
    ) -> bool {
        Replay::new(&self.tree, &self.compiled, net, initial, steps)
            .is_some_and(|replay| replay.meets(&self.compiled.goals[property]))
    }

    /// Threads may have locals of one name. The one that a statement means is the last before it.
    pub(crate) fn declaration(&self, name: &str, before: u32) -> Option<Span> {
        let symbols = self.symbols.all.iter().filter(|symbol| symbol.name == name);
        let mut spans = symbols.map(|symbol| symbol.declaration.name);
        spans.clone().rfind(|span| span.start < before).or(spans.next())
    }

    /// Such as `any number of threads`, if some kind of thread has `[*]`.
    pub(crate) fn generality(&self) -> Option<String> {
        let open = self.tree.kinds.iter().filter(|kind| kind.count.max.is_none());
        let open: Vec<&str> = open.map(|kind| kind.named.name.as_str()).collect();
        match open.len() {
            0 => None,
            all if all == self.tree.kinds.len() => Some("any number of threads".to_owned()),
            _ => Some(format!("any number of threads running {}", open.join(", "))),
        }
    }

    /// The net with each place named for a proof, as in `[worker at line 4]`.
    pub(crate) fn net_for_proofs(&self, net: &Net) -> &Net {
        self.net_for_proofs.get_or_init(|| {
            let named = net.places.iter().zip(&self.compiled.shown);
            let places = named.map(|(place, name)| Place { name: name.clone(), ..*place });
            Net { places: places.collect(), transitions: net.transitions.clone() }
        })
    }
}
