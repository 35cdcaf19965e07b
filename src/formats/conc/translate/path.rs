//! Resolves a name with its indices and fields.

use super::scope::{Meaning, Place, Role, Threads};
use super::types::{Type, Value};
use super::{Context, Translator};
use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::Diagnostic;
use crate::formats::conc::syntax::{Expression, Form, Name};
use crate::formats::diagnostics::Parsed;
use crate::formats::spelling::Speller;
use crate::program::ir::{Binary, Expr, Index, KindId, Scope};

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn path(&mut self, written: &'a Expression<'a>) -> Parsed<Meaning<'a>> {
        match &written.form {
            Form::Name(name) => self.resolve(*name),
            Form::Index { array, index } => {
                match self.nested(written.span, |this| this.path(array)) {
                    Ok(whole) => self.element(whole, array.span, index),
                    Err(reported) => self.expression(index).and(Err(reported)),
                }
            }
            Form::Field { owner, field } => {
                let whole = self.nested(written.span, |this| this.path(owner))?;
                self.field(whole, owner.span, *field)
            }
            _ => self.expression(written).map(Meaning::Value),
        }
    }

    /// What may be assigned.
    pub(super) fn variable(&mut self, written: &'a Expression<'a>) -> Parsed<Place> {
        match self.path(written)? {
            Meaning::Place(place) if place.role == Role::Variable => Ok(place),
            other => Err(self.refuse(&other, written.span, "a variable")),
        }
    }

    pub(super) fn value_of(&mut self, meaning: Meaning, span: Span) -> Parsed<Value> {
        match meaning {
            Meaning::Value(value) => {
                self.spend(value.cells.iter().map(Expr::size).sum(), span).map(|()| value)
            }
            other if self.context == Context::Constant => {
                Err(self.refuse(&other, span, "a constant"))
            }
            Meaning::Place(Place { address, of_type, role: Role::Variable | Role::ReadOnly }) => {
                self.spend(of_type.size().saturating_mul(address.load().size()), span)?;
                Ok(Value {
                    cells: (0..of_type.size()).map(|cell| address.plus(cell).load()).collect(),
                    of_type,
                })
            }
            Meaning::Label(label) if self.context == Context::Property => {
                let counts =
                    self.assembler.code.kind_ids().filter_map(|kind| self.threads_at(kind, label));
                Ok(Value::scalar(super::types::INTEGER, Expr::sum(counts.collect())))
            }
            Meaning::Label(_) => {
                Err(self.error(span, "only a property can count the threads at a label"))
            }
            other => Err(self.refuse(&other, span, "a value")),
        }
    }

    fn threads_at(&self, kind: KindId, label: usize) -> Option<Expr> {
        let (code, (_, locations)) = (&self.assembler.code, &self.assembler.source.labels[label]);
        let own: Vec<_> =
            locations.iter().copied().filter(|&at| code.location(at).kind == kind).collect();
        (!own.is_empty()).then(|| Expr::threads_at(kind, own))
    }

    fn element(
        &mut self,
        whole: Meaning<'a>,
        span: Span,
        index: &'a Expression<'a>,
    ) -> Parsed<Meaning<'a>> {
        Ok(match whole {
            Meaning::Place(Place { address, of_type: Type::Array(array), role }) => {
                let value = self.typed(index, &array.index)?;
                let address = address.element(Index {
                    value,
                    bounds: array.indices(),
                    stride: array.element.size(),
                });
                Meaning::Place(Place { address, of_type: array.element.clone(), role })
            }
            Meaning::Value(Value { of_type: Type::Array(array), cells }) => {
                let (indices, size) = (array.indices(), array.element.size());
                let index = self.typed(index, &array.index)?.within(indices);
                self.spend(cells.len().saturating_mul(index.size()), span)?;
                let chosen = |cell: usize| {
                    let options = (indices.min..).zip(cells.iter().skip(cell).step_by(size));
                    let options = options.map(|(at, value)| {
                        Expr::conditional(
                            index.clone().compared(Binary::Equal, at),
                            value.clone(),
                            false.into(),
                        )
                    });
                    Expr::sum(options.collect())
                };
                Meaning::Value(Value {
                    of_type: array.element.clone(),
                    cells: (0..size).map(chosen).collect(),
                })
            }
            Meaning::Threads(Threads { indices, kinds }) if !indices.is_empty() => {
                let value = self.typed(index, &indices[0])?;
                self.spend(kinds.len().saturating_mul(value.size()), span)?;
                let bounds = indices[0].bounds().expect("an index is a scalar");
                let value = self.fitted(value, bounds);
                let narrowed = kinds.into_iter().map(|(kind, condition, rest)| {
                    (
                        kind,
                        Expr::all(vec![condition, value.clone().compared(Binary::Equal, rest[0])]),
                        rest[1..].to_vec(),
                    )
                });
                let kinds =
                    narrowed.filter(|(_, condition, _)| condition.constant() != Some(0)).collect();
                Meaning::Threads(Threads { indices: indices[1..].into(), kinds })
            }
            other => return Err(self.refuse(&other, span, "an array")),
        })
    }

    fn field(&mut self, whole: Meaning<'a>, span: Span, name: Name<'a>) -> Parsed<Meaning<'a>> {
        let record = match &whole {
            Meaning::Threads(threads) => return self.of_threads(threads, name).map(Meaning::Value),
            Meaning::Place(Place { of_type: Type::Record(record), .. })
            | Meaning::Value(Value { of_type: Type::Record(record), .. }) => record.clone(),
            other => return Err(self.refuse(other, span, "a record")),
        };
        let Some(field) = record.fields.iter().find(|field| field.name == name.text) else {
            return Err(self.unknown_member(
                &record.name,
                "field",
                name,
                record.fields.iter().map(|field| &*field.name),
            ));
        };
        self.scope.symbols.references.push((name.span, field.symbol));
        let of_type = field.of_type.clone();
        Ok(match whole {
            Meaning::Place(place) => Meaning::Place(Place {
                address: place.address.plus(field.offset),
                of_type,
                ..place
            }),
            other => Meaning::Value(Value {
                cells: self.value_of(other, span)?.cells[field.offset..][..of_type.size()].to_vec(),
                of_type,
            }),
        })
    }

    pub(super) fn unknown_member<'m>(
        &mut self,
        owner: &str,
        noun: &str,
        name: Name,
        members: impl Iterator<Item = &'m str>,
    ) -> crate::formats::diagnostics::Reported {
        let error = Diagnostic::error(
            name.span,
            format!("{} has no {noun} {}", quoted(owner), quoted(name.text)),
        );
        self.report(match Speller::default().nearest(name.text, members) {
            Some(meant) => error.suggesting(meant),
            None => error,
        })
    }

    /// Whether one of the threads is at a label, or the value of one thread's local variable.
    fn of_threads(&mut self, threads: &Threads, name: Name<'a>) -> Parsed<Value> {
        if self.context != Context::Property {
            return Err(self.error(name.span, "only a property can look into a thread"));
        }
        let local = |kind: KindId| {
            self.thread_locals.get(kind.index())?.iter().find(|(own, _)| *own == name.text).cloned()
        };
        let locals: Option<Vec<_>> = threads
            .kinds
            .iter()
            .map(|(kind, condition, _)| Some((*kind, condition, local(*kind)?.1)))
            .collect();
        let Some(locals) = locals.filter(|locals| !locals.is_empty()) else {
            return self.at_label(threads, name);
        };
        let is_alone = |kind: &KindId| {
            self.kinds[kind.index()].count == 1
                && !self.kinds[kind.index()].is_open
                && !self.is_spawned(*kind)
        };
        if !threads.indices.is_empty() || !locals.iter().all(|(kind, ..)| is_alone(kind)) {
            return Err(self.error(name.span, "a property can read the local variable of one thread only, and there may be several"));
        }
        self.scope.symbols.references.push((name.span, locals[0].2.symbol));
        let mut sums: Option<(Type, Vec<Vec<Expr>>)> = None;
        for (kind, condition, entry) in locals {
            let meaning = entry.meaning?;
            if let Meaning::Place(Place { address, of_type, .. }) = &meaning {
                debug_assert!(address.scope == Scope::Local);
                let cells = &mut self.assembler.code.kinds[kind.index()].locals[address.base..]
                    [..of_type.size()];
                cells.iter_mut().for_each(|cell| cell.is_watched = true);
            }
            let Value { of_type, cells } = self.value_of(meaning, name.span)?;
            let (_, sums) = sums.get_or_insert((of_type, vec![Vec::new(); cells.len()]));
            for (sum, cell) in sums.iter_mut().zip(cells) {
                sum.push(Expr::conditional(
                    condition.clone(),
                    Expr::Total(kind, cell.into()),
                    false.into(),
                ));
            }
        }
        let (of_type, sums) = sums.expect("there is a thread");
        Ok(Value { of_type, cells: sums.into_iter().map(Expr::sum).collect() })
    }

    fn at_label(&mut self, threads: &Threads, name: Name<'a>) -> Parsed<Value> {
        let label = match self.resolve(name)? {
            Meaning::Label(label) => label,
            other => return Err(self.refuse(&other, name.span, "a label or a local variable")),
        };
        let is_there = |(kind, condition, _): &(KindId, Expr, _)| {
            Some(Expr::all(vec![
                condition.clone(),
                self.threads_at(*kind, label)?.compared(Binary::GreaterOrEqual, 1),
            ]))
        };
        let cases: Vec<_> = threads.kinds.iter().filter_map(is_there).collect();
        if cases.is_empty() && !threads.kinds.is_empty() {
            return Err(self.error(
                name.span,
                format!("the label {} is in another thread", quoted(name.text)),
            ));
        }
        Ok(Value::scalar(Type::Boolean, Expr::some(cases)))
    }

    fn is_spawned(&self, kind: KindId) -> bool {
        self.assembler
            .code
            .has(|instruction| *instruction == crate::program::ir::Instruction::Spawn(kind))
    }
}
