//! Translates the declarations of threads, and then their bodies.

use super::scope::{Meaning, Threads};
use super::types::Type;
use super::{Context, Translator};
use crate::base::{Declaration, Span};
use crate::formats::conc::syntax::{self, Binder, Declared, Dimension, Form};
use crate::formats::diagnostics::Parsed;
use crate::program::ir::{
    Bounds, Cell, Instruction, KindId, KindSource, Location, LocationId, LocationSource, ThreadKind,
};

/// How many threads may start with fixed counts, over all kinds.
const MAX_THREADS: u64 = 10_000;

#[derive(Clone)]
pub(super) struct Kind<'a> {
    written: &'a syntax::Declaration<'a>,
    indices: Vec<(&'a Binder<'a>, Type, i64)>,
    pub(super) count: u32,
    pub(super) is_open: bool,
    pub(super) finished: LocationId,
}

impl<'a> Translator<'a, '_, '_> {
    /// An indexed thread is one kind for each index. After an error there is one kind, whose body
    /// is still checked.
    pub(super) fn thread_kinds(
        &mut self,
        written: &'a syntax::Declaration<'a>,
        heading: Span,
    ) -> Parsed<Meaning<'a>> {
        let (mut all, mut count, mut is_open) = (vec![Vec::new()], Ok(1), false);
        for (position, dimension) in written.dimensions.iter().enumerate() {
            match dimension {
                Dimension::Indexed(binder) => {
                    let (of_type, bounds) = self.domain(&binder.domain)?;
                    self.spend(100 * all.len().saturating_mul(bounds.size() as usize), heading)?;
                    let longer = |known: &Vec<_>| {
                        (bounds.min..=bounds.max)
                            .map(|index| [&known[..], &[(binder, of_type.clone(), index)]].concat())
                            .collect::<Vec<_>>()
                    };
                    all = all.iter().flat_map(longer).collect();
                }
                Dimension::Plain(syntax::Type::Other(number))
                    if position + 1 == written.dimensions.len() =>
                {
                    match number.form {
                        Form::Any => is_open = true,
                        _ => count = self.count(number),
                    }
                }
                Dimension::Plain(other) => {
                    count = Err(self.error(
                        other.span(),
                        "expected an index, as in `[i in 0..2]`, or at the end a count",
                    ));
                }
            }
        }
        let count = count.unwrap_or(0) as u64;
        if self.kinds.iter().map(|kind| u64::from(kind.count)).sum::<u64>()
            + count * all.len() as u64
            > MAX_THREADS
        {
            let message = format!(
                "a program starts with at most {MAX_THREADS} threads: `[*]` stands for any number"
            );
            self.error(heading, message);
        }
        let types =
            all.first().into_iter().flatten().map(|(_, of_type, _)| of_type.clone()).collect();
        let mut threads = Threads { indices: types, kinds: Vec::new() };
        for indices in all {
            let (kind, finished) =
                (KindId::from_index(self.kinds.len()), LocationId::from_index(self.kinds.len()));
            threads.kinds.push((
                kind,
                true.into(),
                indices.iter().map(|&(_, _, index)| index).collect(),
            ));
            self.kinds.push(Kind {
                written,
                indices,
                count: count.min(MAX_THREADS) as u32,
                is_open,
                finished,
            });
            self.assembler.code.locations.push(Location {
                kind,
                entry: None,
                listeners: Vec::new(),
                is_end: true,
                is_watched: false,
            });
            self.assembler.source.locations.push(LocationSource::default());
        }
        Ok(Meaning::Threads(threads))
    }

    pub(super) fn threads(&mut self) {
        for kind in self.kinds.clone() {
            let Some(Declared::Thread { body, .. }) = &kind.written.declared else { continue };
            let family = kind.written.name.text;
            let indices = kind
                .indices
                .iter()
                .map(|(_, of_type, index)| format!("[{}]", of_type.shown().show((*index).into())));
            let name = family.to_owned() + &indices.collect::<String>();
            let declaration =
                Declaration { name: kind.written.name.span, whole: kind.written.span };
            let is_numbered = kind.indices.is_empty() || kind.count != 1 || kind.is_open;
            self.begin_kind(
                KindSource {
                    name,
                    family: family.to_owned(),
                    declaration,
                    is_numbered,
                    locals: Vec::new(),
                },
                kind.count,
                kind.is_open,
            );
            self.scoped(body.span, |this| {
                kind.indices
                    .iter()
                    .for_each(|(binder, of_type, index)| this.bind(binder, of_type, *index));
                this.within(Context::Statement, |this| this.body(body));
                this.thread_locals.push(this.scope.locals.clone());
            });
            self.assembler.emit(Instruction::Pause { at: kind.finished, is_exclusive: false });
            self.attach_labels(kind.finished);
        }
    }

    /// Each kind has the cells for holding locks in the same positions.
    pub(super) fn begin_kind(&mut self, mut source: KindSource, count: u32, is_open: bool) {
        let holds = self.objects.iter().flat_map(|object| object.holds.iter().cloned());
        source.locals.extend(holds);
        let cells = source.locals.iter().map(|variable| variable.shape.cells()).sum();
        let cells = if self.spend(cells, source.declaration.name).is_ok() { cells } else { 0 };
        let (locals, setup) = (vec![Cell::new(Bounds::BOOLEAN, 0); cells], self.assembler.here());
        self.assembler.code.kinds.push(ThreadKind {
            count,
            is_open,
            locals,
            setup,
            priority: None,
        });
        self.assembler.source.kinds.push(source);
    }
}
