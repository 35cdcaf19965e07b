//! Translates expressions. Spin computes in C's `int`, so each operation wraps at 32 bits.

use super::Translator;
use super::types::{INT, Meaning, Place, Type};
use crate::base::text::quoted;
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::promela::lexer::Token;
use crate::formats::promela::limits::MAX_FIELDS;
use crate::formats::promela::syntax::{Expression, Form, LAST_INDEX, TEMPORAL};
use crate::program::ir::{Address, Binary, Bounds, Expr, Index, KindId, Scope};

const OPERATORS: [(&str, Binary); 15] = [
    ("-", Binary::Subtract),
    ("*", Binary::Multiply),
    ("/", Binary::Divide),
    ("%", Binary::Remainder),
    ("&", Binary::BitAnd),
    ("|", Binary::BitOr),
    ("^", Binary::BitXor),
    ("<<", Binary::ShiftLeft),
    (">>", Binary::ShiftRight),
    ("==", Binary::Equal),
    ("!=", Binary::NotEqual),
    ("<", Binary::Less),
    ("<=", Binary::LessOrEqual),
    (">", Binary::Greater),
    (">=", Binary::GreaterOrEqual),
];

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn value(&mut self, written: &'a Expression) -> Parsed<Expr> {
        match <[Expr; 1]>::try_from(self.values(written)?) {
            Ok([only]) => Ok(only),
            Err(_) => {
                Err(self.error(written.span, "expected a number, found a whole array or record"))
            }
        }
    }

    /// An array or a record gives all its numbers.
    pub(super) fn values(&mut self, written: &'a Expression) -> Parsed<Vec<Expr>> {
        self.spend(1, written.span)?;
        Ok(vec![match &*written.form {
            Form::Number(number) => Expr::Constant(*number),
            Form::Name(name) if let Some(predefined) = self.predefined(name) => predefined?,
            Form::Name(_) | Form::Index(..) | Form::Field(..) => match self.meaning(written)? {
                Meaning::Value(value) => Expr::Constant(value),
                Meaning::Place(place) => {
                    return Ok(self
                        .cells_of(&place, written)?
                        .iter()
                        .map(|(cell, _)| self.load(&place, cell))
                        .collect());
                }
            },
            Form::Operation(operator, parts) => self.operation(written, operator, parts)?,
            Form::Poll(message) => self.poll(message)?,
            Form::Remote { process, pid, name, is_label, index } => {
                self.remote(process, pid.as_ref(), name, *is_label, index.as_ref())?
            }
            Form::Run { .. } => {
                return Err(self
                    .error(written.span, "`run` stands alone, or as the value of an assignment"));
            }
        }])
    }

    fn predefined(&mut self, name: &Token) -> Option<Parsed<Expr>> {
        Some(match &*name.text {
            "_pid" | "_priority" if self.owner.is_none() => {
                Err(self.error(name.span, format!("only a process has a `{}`", name.text)))
            }
            "_pid" => Ok(self.own_pid()),
            "_priority" => Ok(self.priority_of(Expr::ThreadIndex)?.load()),
            "_nr_pr" => Ok(Expr::ThreadCount),
            "timeout" => Ok(if self.owner.is_some() { Expr::Timeout } else { Expr::Stopped }),
            "_" => Err(self.error(name.span, "`_` takes values, and has none")),
            _ => return None,
        })
    }

    /// A constant, where it can be, tells which element of an array is meant.
    fn own_pid(&self) -> Expr {
        match self
            .owner
            .map(|owner| (&self.kinds[owner.index()], self.assembler.code.kind(owner).count))
        {
            Some((kind, 1)) if kind.instances == 1 => Expr::Constant(kind.first_pid as i64),
            _ => Expr::ThreadIndex,
        }
    }

    pub(super) fn priority_of(&self, pid: Expr) -> Option<Address> {
        Some(self.priorities.clone()?.element(Index {
            value: pid,
            bounds: Bounds::below(self.most_processes),
            stride: 1,
        }))
    }

    fn load(&self, place: &Place, cell: &Address) -> Expr {
        let is_constant = place.family.is_some_and(|family| self.families[family].instances == 1)
            && cell.indices.is_empty();
        if is_constant {
            Expr::Constant(self.cells(cell.scope)[cell.base].initial)
        } else {
            cell.load()
        }
    }

    fn cells(&self, scope: Scope) -> &[crate::program::ir::Cell] {
        self.assembler.code.cells(scope, self.owner.unwrap_or(KindId::from_index(0)))
    }

    pub(super) fn cells_of(
        &mut self,
        place: &Place,
        written: &Expression,
    ) -> Parsed<Vec<(Address, Bounds)>> {
        if place.of_type.cells() > MAX_FIELDS {
            return Err(self.error(
                written.span,
                format!("this is too large to pass as a whole: the limit is {MAX_FIELDS} numbers"),
            ));
        }
        self.spend(place.of_type.cells() * place.address.load().size(), written.span)?;
        Ok(place
            .of_type
            .bounds()
            .into_iter()
            .enumerate()
            .map(|(offset, bounds)| (place.address.plus(offset), bounds))
            .collect())
    }

    pub(super) fn meaning(&mut self, written: &'a Expression) -> Parsed<Meaning<'a>> {
        match &*written.form {
            Form::Name(name) => self.resolve(name),
            Form::Index(array, index) => {
                let (place, index) = (self.place(array), self.value(index));
                self.element(place?, index?, array.span).map(Meaning::Place)
            }
            Form::Field(whole, name) => {
                let Place { address, of_type: Type::Record(record), .. } = self.place(whole)?
                else {
                    return Err(self.error(whole.span, "this is no record, so it has no fields"));
                };
                let Some(field) =
                    record.fields.iter().find(|field| field.written.name.text == name.text)
                else {
                    let known = record.fields.iter().map(|field| &*field.written.name.text);
                    return Err(self.unknown(
                        &format!("field of {}:", quoted(record.name)),
                        name,
                        known,
                    ));
                };
                self.recorder.refer(name, field.symbol);
                Ok(Meaning::Place(Place {
                    address: address.plus(field.offset),
                    of_type: field.of_type.clone(),
                    family: None,
                }))
            }
            _ => Err(self.error(written.span, "expected a variable")),
        }
    }

    fn element(
        &mut self,
        array: Place<'a>,
        value: Expr,
        span: crate::base::Span,
    ) -> Parsed<Place<'a>> {
        let Type::Array(length, element) = &array.of_type else {
            return Err(self.error(span, "this is no array, so it takes no index"));
        };
        let index = Index { value, bounds: Bounds::below(*length), stride: element.cells() };
        Ok(Place {
            address: array.address.element(index),
            of_type: (**element).clone(),
            family: array.family,
        })
    }

    pub(super) fn place(&mut self, written: &'a Expression) -> Parsed<Place<'a>> {
        match self.meaning(written)? {
            Meaning::Place(place) => Ok(place),
            Meaning::Value(_) => {
                Err(self.error(written.span, "expected a variable, found the name of an `mtype`"))
            }
        }
    }

    /// The value as a cell with these bounds holds it.
    pub(super) fn fitted(&self, value: Expr, bounds: Bounds) -> Expr {
        let of_cell = |cell: &Address| Some(self.cells(cell.scope).get(cell.base)?.bounds);
        let is_remote = value.any(&mut |part| matches!(part, Expr::Total(..)));
        if !is_remote && value.is_within(bounds, &of_cell) { value } else { value.wrapped(bounds) }
    }

    fn operation(
        &mut self,
        whole: &Expression,
        operator: &str,
        written: &'a [Expression],
    ) -> Parsed<Expr> {
        match operator {
            "len" | "empty" | "nempty" | "full" | "nfull" => {
                return self.probe(operator, &written[0]);
            }
            LAST_INDEX => {
                let Type::Array(length, _) = self.place(&written[0])?.of_type else {
                    return Err(self.error(written[0].span, "expected an array"));
                };
                return Ok(Expr::Constant(length as i64 - 1));
            }
            _ if TEMPORAL.contains(&operator) => {
                return Err(
                    self.error(whole.span, "a temporal formula has no value to compute with")
                );
            }
            _ => {}
        }
        let mut parts = self.each(written, Self::value)?;
        let mut next = || parts.remove(0);
        let value = match (operator, written.len()) {
            ("&&", _) => Expr::all(parts),
            ("||", _) => Expr::some(parts),
            ("+", _) => Expr::sum(parts),
            ("!", _) => next().negated(),
            ("eval", _) => next(),
            ("-", 1) => Expr::binary(Binary::Subtract, Expr::Constant(0), next()),
            ("~", _) => Expr::binary(Binary::Subtract, Expr::Constant(-1), next()),
            ("->", _) => Expr::some(vec![next().negated(), next()]),
            ("<->", _) => Expr::binary(Binary::Equal, next().negated(), next().negated()),
            ("?:", _) => Expr::conditional(next(), next(), next()),
            ("get_priority", _) => self.priority_of(next()).ok_or(Reported)?.load(),
            _ => {
                let &(_, operator) = OPERATORS
                    .iter()
                    .find(|(text, _)| *text == operator)
                    .expect("the parser knows no other");
                let (left, right) = (next(), next());
                let is_shift = matches!(operator, Binary::ShiftLeft | Binary::ShiftRight);
                Expr::binary(
                    operator,
                    left,
                    if is_shift { self.fitted(right, Bounds::below(32)) } else { right },
                )
            }
        };
        let may_overflow = matches!(operator, "+" | "-" | "*" | "/" | "<<");
        Ok(if may_overflow { self.fitted(value, INT) } else { value })
    }

    pub(super) fn kind_named(&mut self, name: &Token) -> Parsed<KindId> {
        let Some(position) = self.kinds.iter().position(|kind| kind.written.name.text == name.text)
        else {
            let known: Vec<_> =
                self.file.processes.iter().map(|process| &*process.name.text).collect();
            return Err(if known.contains(&&*name.text) {
                self.error(name.span, "this process is declared later, and cannot be named here")
            } else {
                self.unknown("process", name, known)
            });
        };
        self.recorder.refer(name, self.kinds[position].symbol);
        Ok(KindId::from_index(position))
    }

    fn remote(
        &mut self,
        process: &Token,
        pid: Option<&'a Expression>,
        name: &Token,
        is_label: bool,
        index: Option<&'a Expression>,
    ) -> Parsed<Expr> {
        let kind = self.kind_named(process)?;
        let inner = if is_label {
            self.at_label(kind, name)?
        } else {
            self.remote_variable(kind, name, index)?
        };
        let of_pid = |pid: Expr| {
            let is_meant = Expr::binary(Binary::Equal, Expr::ThreadIndex, pid);
            Expr::Total(kind, Expr::conditional(is_meant, inner.clone(), Expr::Constant(0)).into())
        };
        let (own, active) = (&self.kinds[kind.index()], self.assembler.code.kind(kind).count);
        let (instances, first_pid) = (own.instances, own.first_pid);
        match pid.map(|pid| self.value(pid)).transpose()? {
            None if instances <= 1 => Ok(Expr::Total(kind, inner.into())),
            None if active > 0 => Ok(of_pid(Expr::Constant(first_pid as i64))),
            None if is_label => Ok(Expr::Total(kind, inner.into()).compared(Binary::Greater, 0)),
            None => Err(self.error(
                process.span,
                format!(
                    "there may be several of {}: say which, as in `{}[1]:{}`",
                    quoted(&process.text),
                    process.text,
                    name.text
                ),
            )),
            Some(pid) if !is_own(&pid) => Ok(of_pid(pid)),
            // Within a total, the variables of the process that asks are out of scope.
            Some(pid) => {
                self.spend(self.most_processes * (pid.size() + inner.size()), process.span)?;
                let cases = (0..self.most_processes as i64).map(|case| {
                    Expr::conditional(
                        pid.clone().compared(Binary::Equal, case),
                        of_pid(Expr::Constant(case)),
                        Expr::Constant(0),
                    )
                });
                Ok(Expr::sum(cases.collect()))
            }
        }
    }

    fn at_label(&mut self, kind: KindId, name: &Token) -> Parsed<Expr> {
        let graph = &self.kinds[kind.index()].graph.clone();
        let Some(label) = graph.labels.iter().find(|label| label.name.text == name.text) else {
            return Err(self.unknown(
                "label",
                name,
                graph.labels.iter().map(|label| &*label.name.text),
            ));
        };
        self.recorder.refer(name, label.symbol);
        Ok(self.at_labels(kind, |label| name.is(label)))
    }

    pub(super) fn at_labels(&mut self, kind: KindId, test: impl Fn(&str) -> bool) -> Expr {
        let locations: Vec<_> = self.kinds[kind.index()]
            .graph
            .labelled(test)
            .filter_map(|node| node.location)
            .collect();
        locations.iter().for_each(|&at| self.assembler.location(at).is_watched = true);
        Expr::At(locations)
    }

    fn remote_variable(
        &mut self,
        kind: KindId,
        name: &Token,
        index: Option<&'a Expression>,
    ) -> Parsed<Expr> {
        let locals = self.kinds[kind.index()].locals.clone();
        let Some((_, binding)) = locals.iter().find(|(own, _)| name.is(own)) else {
            return Err(self.unknown("local variable", name, locals.iter().map(|&(own, _)| own)));
        };
        self.recorder.refer(name, binding.symbol);
        let Meaning::Place(mut place) = binding.meaning.clone()? else {
            unreachable!("only variables are local")
        };
        if let Some(written) = index {
            let index = Some(self.value(written)?).filter(|index| !is_own(index));
            let index = index.ok_or_else(|| {
                self.error(written.span, "this index cannot depend on the process that asks")
            })?;
            place = self.element(place, index, name.span)?;
        }
        if !matches!(place.of_type, Type::Number(..)) {
            return Err(self.error(name.span, "expected a number, found a whole array or record"));
        }
        let cells = &mut self.assembler.code.kinds[kind.index()].locals;
        place.address.cells().into_iter().for_each(|cell| cells[cell].is_watched = true);
        Ok(place.address.load())
    }
}

/// Whether it depends on the thread in scope.
fn is_own(value: &Expr) -> bool {
    value.any(&mut |part| {
        matches!(part, Expr::ThreadIndex | Expr::Load(Address { scope: Scope::Local, .. }))
    })
}
