//! Gives variables their cells and first values, and each process its kind of thread.

use std::ops::RangeInclusive;
use std::rc::Rc;

use super::graph::Graph;
use super::types::{BYTE, Binding, Field, Meaning, Place, Record, Scope as Names, Type};
use super::{Translator, VALUES};
use crate::base::Span;
use crate::formats::MAX_NESTING;
use crate::formats::builder::repeated;
use crate::formats::diagnostics::Parsed;
use crate::formats::promela::lexer::Token;
use crate::formats::promela::limits::{MAX_CELLS, MAX_OF_A_KIND};
use crate::formats::promela::names::declaration;
use crate::formats::promela::syntax::{self, Expression, Initial, Process, Variable};
use crate::program::SymbolKind;
use crate::program::ir::{self, Address, Bounds, Cell, Expr, KindSource, Pc, Scope, ThreadKind};

/// Room for the channels of so many processes of one type, if a loop may start any number, and if
/// they may start each other.
const MANY_INSTANCES: usize = 32;
const MOST_INSTANCES: usize = 120;

pub(super) struct Kind<'a> {
    pub(super) written: &'a Process,
    pub(super) symbol: usize,
    /// How many of it there may be at once.
    pub(super) instances: usize,
    /// For how many of those its channels have room.
    pub(super) room: usize,
    /// Of its first active process.
    pub(super) first_pid: usize,
    /// The cells that `run` fills.
    pub(super) parameters: usize,
    pub(super) setup: Vec<(Address, Expr)>,
    /// If it has channels and many instances, the shared cell that counts those.
    pub(super) counter: Option<Address>,
    /// Those of its own channels.
    pub(super) families: Vec<usize>,
    pub(super) locals: Vec<(&'a str, Binding<'a>)>,
    /// What `provided` may name.
    pub(super) scope: Names<'a>,
    pub(super) graph: Rc<Graph<'a>>,
}

/// Where a variable gets its first value from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    Initialiser,
    Argument,
    /// Its declaration is a statement, which assigns a scalar.
    Statement,
}

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn declare_all(&mut self) {
        let file = self.file;
        file.enumerations
            .iter()
            .for_each(|(subtype, names)| self.enumeration(subtype.as_ref(), names));
        // A length may be the value of an earlier variable, and a variable may be an earlier record.
        let mut records = file.records.iter().peekable();
        for global in &file.globals {
            while !self.records.contains_key(&*global.of_type.name.text)
                && let Some(record) = records.next()
            {
                _ = self.record(record);
            }
            self.variable(global, Start::Initialiser);
        }
        records.for_each(|record| _ = self.record(record));
        let count = |this: &mut Self, process: &'a Process| {
            process.active.as_ref().map_or(0, |count| {
                this.count(count, 0..=MAX_OF_A_KIND, "the number of processes").unwrap_or(0)
            })
        };
        let active: Vec<usize> =
            file.processes.iter().map(|process| count(self, process)).collect();
        let instances = instances(&file.processes, &active);
        self.most_processes = instances.iter().sum::<usize>().clamp(1, MAX_OF_A_KIND);
        if file.has_priorities {
            self.priorities = Some(
                self.assembler
                    .allocate(Scope::Shared, vec![Cell::new(BYTE, 0); self.most_processes]),
            );
        }
        let mut first_pid = 0;
        for ((process, active), instances) in file.processes.iter().zip(active).zip(instances) {
            self.process(process, active, instances, first_pid);
            first_pid += active;
            if first_pid > MAX_OF_A_KIND {
                self.error(
                    process.keyword.span,
                    format!("there are too many processes: the limit is {MAX_OF_A_KIND}"),
                );
            }
        }
        (self.scope, self.owner) = Default::default();
    }

    /// As in Spin, the last name of a declaration gets the least number.
    fn enumeration(&mut self, subtype: Option<&'a Token>, names: &'a [Token]) {
        let key = subtype.map_or("", |subtype| &subtype.text);
        let mut all =
            self.enumerations.get(key).map_or(vec!["0".to_owned()], |known| known.to_vec());
        for name in names.iter().rev() {
            if all.len() > MAX_OF_A_KIND {
                self.error(name.span, format!("an `mtype` has at most {MAX_OF_A_KIND} names"));
                break;
            }
            let symbol = self.recorder.declare(
                name,
                SymbolKind::Value,
                name.span,
                format!("mtype {} = {}", name.text, all.len()),
            );
            self.bind(name, Binding { symbol, meaning: Ok(Meaning::Value(all.len() as i64)) });
            all.push(name.text.to_string());
        }
        self.enumerations.insert(key, all.into());
    }

    fn record(&mut self, written: &'a syntax::Record) -> Parsed<()> {
        let symbol = self.recorder.declare(
            &written.name,
            SymbolKind::Record,
            written.span,
            format!("typedef {}", written.name.text),
        );
        let mut cells = 0;
        let fields = self.each(&written.fields, |this, written| {
            let (symbol, of_type) =
                (this.symbol_of(written, SymbolKind::Field), this.type_of(written)?);
            cells += of_type.cells();
            Ok(Field { written, offset: cells - of_type.cells(), of_type, symbol })
        })?;
        let depth = 1 + fields.iter().map(|field| field.of_type.depth()).max().unwrap_or(0);
        if depth > MAX_NESTING {
            return Err(self.builder.diagnostics.too_deep(written.name.span));
        }
        if !(1..=MAX_CELLS).contains(&cells) {
            return Err(self.error(
                written.name.span,
                format!("a record holds from 1 to {MAX_CELLS} numbers"),
            ));
        }
        self.records.insert(
            &written.name.text,
            (Rc::new(Record { name: &written.name.text, fields, cells, depth }), symbol),
        );
        Ok(())
    }

    fn process(&mut self, written: &'a Process, active: usize, instances: usize, first_pid: usize) {
        let (name, text) = (&written.name, written.name.text.to_string());
        if let Some(other) = self.kinds.iter().find(|other| other.written.name.text == name.text) {
            self.report(repeated("the process", &name.text, name.span, other.written.name.span));
        }
        let symbol =
            self.recorder.declare(name, SymbolKind::Thread, written.span, written.heading.clone());
        let (locals, setup) = (Vec::new(), Pc::from_index(0));
        self.assembler.code.kinds.push(ThreadKind {
            count: active as u32,
            is_open: false,
            locals,
            setup,
            priority: None,
        });
        let (declaration, is_numbered) = (declaration(name.spelled, written.span), instances > 1);
        self.assembler.source.kinds.push(KindSource {
            name: text.clone(),
            family: text,
            declaration,
            is_numbered,
            locals: Vec::new(),
        });
        let declared =
            written.locals.iter().filter(|local| matches!(local.initial, Initial::Channel { .. }));
        let channels: usize =
            declared.map(|local| self.type_of(local).map_or(1, |own| own.cells())).sum();
        // Half of the numbers that are left stay for the processes that follow.
        let room = ((MAX_OF_A_KIND - self.channel_count()) / 2 / channels.max(1))
            .max(active)
            .clamp(2, instances.max(2));
        let (setup, counter, families, locals, scope, graph) = Default::default();
        self.kinds.push(Kind {
            written,
            symbol,
            instances,
            room,
            first_pid,
            parameters: 0,
            setup,
            counter,
            families,
            locals,
            scope,
            graph,
        });
        (self.scope, self.owner) = (Names::default(), Some(self.assembler.kind()));
        let first_symbol = self.recorder.count();
        written.parameters.iter().for_each(|parameter| self.variable(parameter, Start::Argument));
        written.locals.iter().for_each(|local| self.variable(local, Start::Initialiser));
        let (scope, graph) = (self.scope.clone(), self.graph(written));
        let kind = self.kinds.last_mut().expect("it was just added");
        (kind.scope, kind.graph) = (scope, graph.into());
        self.recorder.confine(first_symbol, written.span);
    }

    pub(super) fn variable(&mut self, written: &'a Variable, start: Start) {
        let is_channel = matches!(written.initial, Initial::Channel { .. });
        let symbol = self
            .symbol_of(written, if is_channel { SymbolKind::Object } else { SymbolKind::Variable });
        let meaning = self.allocate(written, symbol, start).map(Meaning::Place);
        self.bind(&written.name, Binding { symbol, meaning });
    }

    fn bind(&mut self, name: &'a Token, binding: Binding<'a>) {
        if let Some(owner) = self.owner {
            self.kinds[owner.index()].locals.push((&name.text, binding.clone()));
            if self.spend(self.scope.names.len() / 4, name.span).is_ok() {
                Rc::make_mut(&mut self.scope.names).push((&name.text, binding));
            }
        } else if let Some(other) = self.globals.insert(&name.text, binding) {
            let earlier = self.recorder.symbol(other.symbol).declaration.name;
            self.report(repeated("the name", &name.text, name.span, earlier));
        }
    }

    fn allocate(
        &mut self,
        written: &'a Variable,
        symbol: usize,
        start: Start,
    ) -> Parsed<Place<'a>> {
        let of_type = self.type_of(written)?;
        self.count_cells(of_type.cells(), written.span)?;
        let (scope, kind) = (
            if self.owner.is_some() { Scope::Local } else { Scope::Shared },
            self.assembler.kind(),
        );
        let address = self
            .assembler
            .allocate(scope, of_type.bounds().into_iter().map(|bounds| Cell::new(bounds, 0)));
        let is_fixed = matches!(written.initial, Initial::Channel { .. })
            && !self.file.assigned.contains(&written.name.text);
        let place = Place { address, of_type, family: is_fixed.then_some(self.families.len()) };
        let (cell, name) = (place.address.base, written.name.text.to_string());
        if !is_fixed && !written.text.is_empty() {
            let declaration = declaration(written.name.spelled, written.span);
            self.show(
                scope,
                ir::Variable {
                    name: name.clone(),
                    declaration,
                    cell,
                    shape: place.of_type.shape(),
                },
            );
            self.recorder.symbol(symbol).storage.push((
                scope,
                kind,
                cell..cell + place.of_type.cells(),
            ));
        }
        match (start, &place.of_type, &written.initial) {
            (Start::Argument, ..) => {
                for (offset, bounds) in place.of_type.bounds().into_iter().enumerate() {
                    let own = &mut self.kinds[kind.index()];
                    own.setup.push((
                        place.address.plus(offset),
                        Address::register(VALUES + own.parameters).load().wrapped(bounds),
                    ));
                    own.parameters += 1;
                }
            }
            (Start::Statement, Type::Number(..), Initial::Value(_)) => {}
            _ => self.initialise(&place.address, &place.of_type, written, &name)?,
        }
        Ok(place)
    }

    pub(super) fn show(&mut self, scope: Scope, variable: ir::Variable) {
        let source = &mut self.assembler.source;
        match source.kinds.last_mut().filter(|_| scope == Scope::Local) {
            Some(kind) => kind.locals.push(variable),
            None => source.shared.push(variable),
        }
    }

    pub(super) fn count_cells(&mut self, cells: usize, span: Span) -> Parsed<()> {
        self.cells = self.cells.saturating_add(cells);
        if self.cells > MAX_CELLS {
            return Err(self.error(
                span,
                format!(
                    "the variables and channels are too large: the limit is {MAX_CELLS} numbers"
                ),
            ));
        }
        Ok(())
    }

    fn initialise(
        &mut self,
        address: &Address,
        of_type: &Type<'a>,
        written: &'a Variable,
        name: &str,
    ) -> Parsed<()> {
        let (length, element) = match of_type {
            Type::Array(length, element) => (Some(*length), &**element),
            _ => (None, of_type),
        };
        let count = length.unwrap_or(1);
        let (bounds, values) = match (element, &written.initial) {
            (Type::Record(record), Initial::None) => {
                for position in 0..count {
                    let whole = length.map_or(name.to_owned(), |_| format!("{name}[{position}]"));
                    for field in &record.fields {
                        self.spend(1, written.span)?;
                        let (first, name) = (
                            position * record.cells + field.offset,
                            format!("{whole}.{}", field.written.name.text),
                        );
                        self.initialise(
                            &address.plus(first),
                            &field.of_type,
                            field.written,
                            &name,
                        )?;
                    }
                }
                return Ok(());
            }
            (_, Initial::None) => return Ok(()),
            (&Type::Number(bounds, _), Initial::Value(value)) => (bounds, vec![self.value(value)?]),
            (&Type::Number(bounds, _), Initial::List(values)) if length.is_some() => {
                (bounds, self.each(values, Self::value)?)
            }
            (&Type::Number(bounds, _), Initial::Channel { capacity, fields })
                if written.of_type.name.is("chan") =>
            {
                let first = self.family(written, name, length, capacity, fields)?;
                (bounds, (0..count).map(|position| first.clone().plus(position as i64)).collect())
            }
            _ => return Err(self.error(written.span, "this type cannot start with such a value")),
        };
        // The last value of a short list fills the rest.
        for (position, value) in
            values.iter().chain(values.last().into_iter().cycle()).take(count).enumerate()
        {
            self.spend(value.size() / 4, written.span)?;
            let (cell, value) = (address.plus(position), value.clone().wrapped(bounds));
            match (self.owner, value.constant()) {
                (Some(owner), Some(known)) => {
                    self.assembler.code.kinds[owner.index()].locals[cell.base].initial = known
                }
                (Some(owner), None) => self.kinds[owner.index()].setup.push((cell, value)),
                (None, _) => {
                    self.assembler.code.shared[cell.base].initial =
                        self.at_start(&value, written.span)?
                }
            }
        }
        Ok(())
    }

    /// Global variables count with their first values.
    fn at_start(&mut self, value: &Expr, span: Span) -> Parsed<i64> {
        let code = &self.assembler.code;
        let first = |cell: &Address| {
            Some(code.cells(cell.scope, self.assembler.kind()).get(cell.base)?.initial)
        };
        value
            .substituted(&first)
            .constant()
            .ok_or_else(|| self.error(span, "expected a value that is known at the start"))
    }

    pub(super) fn count(
        &mut self,
        written: &'a Expression,
        allowed: RangeInclusive<usize>,
        what: &str,
    ) -> Parsed<usize> {
        let value = self.value(written)?;
        let count = usize::try_from(self.at_start(&value, written.span)?)
            .ok()
            .filter(|count| allowed.contains(count));
        count.ok_or_else(|| {
            self.error(
                written.span,
                format!("{what} must be from {} to {}", allowed.start(), allowed.end()),
            )
        })
    }

    /// The shared cell that counts the present kind's processes. Nothing if there is only one.
    pub(super) fn instance_counter(&mut self) -> Option<(Address, usize)> {
        let kind = Some(&mut self.kinds[self.owner?.index()]).filter(|kind| kind.instances > 1)?;
        let (assembler, cell) = (&mut self.assembler, Cell::new(Bounds::below(kind.room + 1), 0));
        let counter = kind.counter.get_or_insert_with(|| assembler.allocate(Scope::Shared, [cell]));
        Some((counter.clone(), kind.room))
    }
}

/// For each process, its active ones and those that others run.
fn instances(processes: &[Process], active: &[usize]) -> Vec<usize> {
    let positions: foldhash::HashMap<_, _> =
        processes.iter().map(|process| &process.name.text).zip(0..).collect();
    let mut counts = active.to_vec();
    // In a cycle of `run` the counts grow with each round.
    for _ in 0..MOST_INSTANCES {
        let mut started = vec![0_usize; processes.len()];
        for (process, count) in processes.iter().zip(&counts) {
            for (name, repeats) in &process.runs {
                let Some(&position) = positions.get(name) else { continue };
                started[position] += count * if *repeats { MANY_INSTANCES } else { 1 };
            }
        }
        counts = active
            .iter()
            .zip(started)
            .map(|(active, started)| active + started.min(MOST_INSTANCES))
            .collect();
    }
    counts
}
