//! Checks a Promela model, and translates it.
//!
//! First each process gets its variables, and its statements become a graph. Code is written only
//! when all have theirs, since one process may name the labels and variables of another.

mod channel;
mod claim;
mod declaration;
mod emit;
mod expression;
mod graph;
mod property;
mod statement;
mod types;

use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::limits::MAX_INSTRUCTIONS;
use super::names::Recorder;
use super::syntax::File;
use crate::base::{SourceId, Span, checkpoint};
use crate::formats::Diagnostic;
use crate::formats::builder::Builder;
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::spelling::Speller;
use crate::program::ir::{Address, Assembler, Fault, KindId};
use channel::Family;
use declaration::Kind;
use types::{Binding, Record, Scope};

/// The registers for the number of a channel, for a slot in it, and from there on for values.
const CHANNEL: usize = 0;
const SLOT: usize = 1;
const VALUES: usize = 2;

struct Translator<'a, 'b, 'c> {
    builder: &'b mut Builder<'c>,
    recorder: Recorder,
    file: &'a File,
    assembler: Assembler,
    /// By subtype, the name of each value.
    enumerations: HashMap<&'a str, Arc<[String]>>,
    records: HashMap<&'a str, (Rc<Record<'a>>, usize)>,
    globals: HashMap<&'a str, Binding<'a>>,
    /// The local names that the present statement knows, and whose they are.
    scope: Scope<'a>,
    owner: Option<KindId>,
    kinds: Vec<Kind<'a>>,
    families: Vec<Family>,
    /// The most processes that are likely to exist at once.
    most_processes: usize,
    /// By `_pid`.
    priorities: Option<Address>,
    assertions: HashMap<Span, Fault>,
    /// Where each line of a source begins.
    lines: HashMap<SourceId, Vec<u32>>,
    speller: Speller,
    reported: HashSet<Span>,
    cells: usize,
    work: usize,
}

pub(super) fn translate(
    builder: &mut Builder,
    recorder: Recorder,
    file: &File,
    has_own_properties: bool,
) {
    let mut translator = Translator {
        builder,
        recorder,
        file,
        assembler: Assembler::default(),
        enumerations: HashMap::default(),
        records: HashMap::default(),
        globals: HashMap::default(),
        scope: Scope::default(),
        owner: None,
        kinds: Vec::new(),
        families: Vec::new(),
        most_processes: 0,
        priorities: None,
        assertions: HashMap::default(),
        lines: HashMap::default(),
        speller: Speller::default(),
        reported: HashSet::default(),
        cells: 0,
        work: 0,
    };
    translator.declare_all();
    (0..translator.kinds.len()).for_each(|kind| translator.emit_process(KindId::from_index(kind)));
    translator.finish(has_own_properties);
}

impl Translator<'_, '_, '_> {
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

    /// Accounts for operands and instructions, before they are made.
    fn spend(&mut self, work: usize, span: Span) -> Parsed<()> {
        checkpoint(work.saturating_mul(100));
        let was_within = self.work <= MAX_INSTRUCTIONS;
        self.work = self.work.saturating_add(work);
        match self.work <= MAX_INSTRUCTIONS {
            true => Ok(()),
            false if was_within => Err(self.error(
                span,
                format!(
                    "written out, the model is too large: the limit is {MAX_INSTRUCTIONS} parts"
                ),
            )),
            false => Err(Reported),
        }
    }

    /// From 1.
    fn line(&mut self, span: Span) -> usize {
        let text = self.builder.whole_text(span).as_bytes();
        let starts = self.lines.entry(span.source).or_insert_with(|| {
            let ends_line = |&at: &usize| {
                text[at] == b'\n' || text[at] == b'\r' && text.get(at + 1) != Some(&b'\n')
            };
            (0..text.len()).filter(ends_line).map(|at| at as u32 + 1).collect()
        });
        1 + starts.partition_point(|&start| start <= span.start)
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
