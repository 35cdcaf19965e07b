//! Translates declarations: constants, types, variables and objects.

use std::rc::Rc;

use super::scope::{Entry, Meaning, Place, Role};
use super::types::{self, Channel, Enumeration, Field, INTEGER, Record, Type, Value};
use super::{Context, Translator};
use crate::base::text::quoted;
use crate::base::{Declaration, Span};
use crate::formats::conc::MAX_NUMBER;
use crate::formats::conc::lexer::on_one_line;
use crate::formats::conc::syntax::{self, Binder, Declared, Dimension, Form, Name};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::program::SymbolKind;
use crate::program::ir::{Address, Bounds, Cell, Expr, PortId, Scope, Shape, Variable};

/// How many cells one variable may have.
const MAX_CELLS: usize = 100_000;

/// A lock, a barrier, a condition variable or a channel, or an array of them.
#[derive(Clone)]
pub(super) struct Object {
    pub(super) cells: std::ops::Range<usize>,
    /// For a lock: the local cells that say that a thread holds it, and that it reads.
    pub(super) holds: Vec<Variable>,
    /// A rendezvous has one port for its receivers and one for its senders.
    pub(super) ports: [PortId; 2],
}

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn global(&mut self, written: &'a syntax::Declaration<'a>) {
        let (name, mut detail) = (written.name, on_one_line(self.text, written.span));
        let (kind, meaning) = match &written.declared {
            None => (SymbolKind::Variable, Err(Reported)),
            Some(
                Declared::Constant(_)
                | Declared::Enumeration(_)
                | Declared::Record(_)
                | Declared::Procedure(_),
            ) if !written.dimensions.is_empty() => (
                SymbolKind::Constant,
                Err(self.error(
                    written.dimensions[0].domain().span(),
                    "this kind of name takes no brackets",
                )),
            ),
            Some(Declared::Constant(value)) => {
                let value = self.constant_value(value).and_then(|value| self.defined(name, value));
                if let Some((value, numbers)) =
                    value.iter().find_map(|value| Some((value, value.constants()?)))
                {
                    detail =
                        format!("const {} = {}", name.text, value.of_type.shape().show(&numbers));
                }
                (SymbolKind::Constant, value.map(Meaning::Value))
            }
            Some(Declared::Enumeration(values)) => {
                (SymbolKind::Enumeration, Ok(self.enumeration(name, values)))
            }
            Some(Declared::Record(fields)) => (SymbolKind::Record, self.record(name, fields)),
            Some(Declared::Procedure(procedure)) => {
                detail = on_one_line(self.text, procedure.heading);
                (SymbolKind::Procedure, Ok(Meaning::Procedure(procedure)))
            }
            Some(Declared::Thread { heading, .. }) => {
                detail = on_one_line(self.text, *heading);
                (SymbolKind::Thread, self.thread_kinds(written, *heading))
            }
            Some(Declared::Variable { .. }) => {
                let cells = self.typed_cells(written);
                let place = cells.and_then(|(of_type, cells)| {
                    self.allocate(Scope::Shared, written, of_type, cells)
                });
                (SymbolKind::Variable, place.map(Meaning::Place))
            }
            Some(object) => {
                let keyword = ["mutex", "rwlock", "semaphore", "barrier", "condition", "channel"];
                let position = match object {
                    Declared::Mutex => 0,
                    Declared::ReadWriteLock => 1,
                    Declared::Semaphore { .. } => 2,
                    Declared::Barrier { .. } => 3,
                    Declared::Condition { .. } => 4,
                    _ => 5,
                };
                detail = format!(
                    "{} {}",
                    keyword[position],
                    on_one_line(self.text, name.span.to(written.span))
                );
                (SymbolKind::Object, self.object(written, object).map(Meaning::Place))
            }
        };
        let symbol = self.scope.symbol(name, kind, written.span, || detail);
        self.note_storage(symbol, &meaning);
        self.declare(name, Entry { symbol, meaning }, false);
    }

    pub(super) fn note_storage(&mut self, symbol: usize, meaning: &Parsed<Meaning>) {
        if let Ok(Meaning::Place(Place { address, of_type, role: Role::Variable })) = meaning {
            let cells = address.base..address.base + of_type.size();
            self.scope.symbols.all[symbol].storage.push((
                address.scope,
                self.assembler.kind(),
                cells,
            ));
        }
    }

    /// The value that `-D` gives the constant, or else its own.
    fn defined(&mut self, name: Name, own: Value) -> Parsed<Value> {
        let Some(text) = self.builder.definitions.value(name.text).map(str::to_owned) else {
            return Ok(own);
        };
        let number = match &own.of_type {
            Type::Integer(_) => {
                text.parse().ok().filter(|number| (-MAX_NUMBER..=MAX_NUMBER).contains(number))
            }
            Type::Boolean => ["false", "true", "0", "1"]
                .iter()
                .position(|word| *word == text)
                .map(|at| at as i64 % 2),
            Type::Enumeration(enumeration) => {
                enumeration.values.iter().position(|value| *value == text).map(|at| at as i64)
            }
            _ => None,
        };
        let (shown, wanted) = (quoted(name.text), own.of_type.noun());
        let why = || {
            format!(
                "{shown} is defined as {}, but it needs {wanted} within the limits",
                quoted(&text)
            )
        };
        let number = number.ok_or_else(|| self.error(name.span, why()))?;
        Ok(Value::scalar(own.of_type, Expr::Constant(number)))
    }

    fn enumeration(&mut self, name: Name<'a>, values: &[Name<'a>]) -> Meaning<'a> {
        let names = values.iter().map(|value| value.text.to_owned()).collect();
        let of_type =
            Type::Enumeration(Rc::new(Enumeration { name: name.text.to_owned(), values: names }));
        for (number, &value) in (0..).zip(values) {
            let symbol = self.scope.symbol(value, SymbolKind::Value, value.span, || {
                format!("{}: {}", value.text, name.text)
            });
            let meaning =
                Ok(Meaning::Value(Value::scalar(of_type.clone(), Expr::Constant(number))));
            self.declare(value, Entry { symbol, meaning }, false);
        }
        Meaning::Type(of_type)
    }

    fn record(
        &mut self,
        name: Name<'a>,
        written: &'a [syntax::Declaration<'a>],
    ) -> Parsed<Meaning<'a>> {
        let (mut size, text) = (0, self.text);
        let fields = self.each(written.iter().enumerate(), |this, (position, field)| {
            if let Some(first) =
                written[..position].iter().find(|other| other.name.text == field.name.text)
            {
                let error = crate::formats::builder::repeated(
                    "the field",
                    field.name.text,
                    field.name.span,
                    first.name.span,
                );
                return Err(this.report(error));
            }
            this.spend(position / 16, field.span)?;
            let symbol = this.scope.symbol(field.name, SymbolKind::Field, field.span, || {
                on_one_line(text, field.span)
            });
            let (of_type, cells) = this.typed_cells(field)?;
            let (offset, initial) = (size, cells.iter().map(|cell| cell.initial).collect());
            size += cells.len();
            Ok(Field { name: field.name.text.to_owned(), of_type, offset, initial, symbol })
        })?;
        let record =
            Type::Record(Rc::new(Record { name: name.text.to_owned(), fields, cells: size }));
        if nesting(&record) > 32 {
            return Err(self.error(name.span, "records and arrays nest at most 32 levels deep"));
        }
        Ok(Meaning::Type(record))
    }

    /// The type of a variable, a field or a parameter, with its brackets.
    pub(super) fn declared_type(&mut self, written: &'a syntax::Declaration<'a>) -> Parsed<Type> {
        let Some(Declared::Variable { of_type, .. }) = &written.declared else {
            return Err(Reported);
        };
        let element = self.written_type(of_type);
        self.with_dimensions(written, element)
    }

    fn with_dimensions(
        &mut self,
        written: &'a syntax::Declaration<'a>,
        element: Parsed<Type>,
    ) -> Parsed<Type> {
        let indices =
            self.each(&written.dimensions, |this, dimension| this.index_type(dimension.domain()));
        let whole =
            indices?.into_iter().rfold(element?, |element, index| Type::array(index, element));
        if whole.size() > MAX_CELLS {
            return Err(self.error(
                written.name.span,
                format!("this is too large: the limit is {MAX_CELLS} values"),
            ));
        }
        self.spend(whole.size(), written.name.span).map(|()| whole)
    }

    /// The same, and its cells with their constant first values.
    fn typed_cells(&mut self, written: &'a syntax::Declaration<'a>) -> Parsed<(Type, Vec<Cell>)> {
        let of_type = self.declared_type(written)?;
        let mut cells = of_type.cells();
        if let Some(Declared::Variable { initial: Some(initial), .. }) = &written.declared {
            let values = self.within(Context::Constant, |this| {
                this.initial_values(&written.dimensions, &of_type, initial)
            })?;
            self.set_initial(&mut cells, &values, initial.span)?;
        }
        Ok((of_type, cells))
    }

    pub(super) fn set_initial(
        &mut self,
        cells: &mut [Cell],
        values: &[Expr],
        span: Span,
    ) -> Parsed<()> {
        for (cell, value) in cells.iter_mut().zip(values) {
            cell.initial = self.folded(value, span)?;
            if !cell.bounds.contains(cell.initial.into()) {
                return Err(self.error(
                    span,
                    format!("{} is outside the range {}", cell.initial, cell.bounds),
                ));
            }
        }
        Ok(())
    }

    /// One value may stand for each element, and it may use the names in the brackets.
    pub(super) fn initial_values(
        &mut self,
        dimensions: &'a [Dimension<'a>],
        of_type: &Type,
        written: &'a syntax::Expression<'a>,
    ) -> Parsed<Vec<Expr>> {
        let is_indexed =
            dimensions.iter().any(|dimension| matches!(dimension, Dimension::Indexed(_)));
        let (Type::Array(array), true) = (of_type, is_indexed) else {
            let value = self.expression(written)?;
            return self.filled(value, of_type, written.span);
        };
        let mut values = Vec::new();
        for index in array.indices().min..=array.indices().max {
            values.extend(self.scoped(Some(written.span), |this| {
                if let Dimension::Indexed(binder) = &dimensions[0] {
                    this.bind(binder, &array.index, index);
                }
                this.initial_values(&dimensions[1..], &array.element, written)
            })?);
        }
        Ok(values)
    }

    /// Makes the binder's name a constant.
    pub(super) fn bind(&mut self, binder: &'a Binder<'a>, of_type: &Type, value: i64) {
        self.declare_binder(
            binder,
            Ok(Meaning::Value(Value::scalar(of_type.clone(), Expr::Constant(value)))),
        );
    }

    pub(super) fn declare_binder(&mut self, binder: &'a Binder<'a>, meaning: Parsed<Meaning<'a>>) {
        let whole = binder.name.span.to(binder.domain.span());
        let detail = on_one_line(self.builder.whole_text(whole), whole);
        let symbol = self.scope.symbol(binder.name, SymbolKind::Constant, whole, || detail);
        self.declare(binder.name, Entry { symbol, meaning }, true);
    }

    pub(super) fn allocate(
        &mut self,
        scope: Scope,
        written: &syntax::Declaration,
        of_type: Type,
        cells: Vec<Cell>,
    ) -> Parsed<Place> {
        let declaration = Declaration { name: written.name.span, whole: written.span };
        let address =
            self.add_variable(scope, written.name.text, declaration, of_type.shape(), cells)?;
        Ok(Place { address, of_type, role: Role::Variable })
    }

    pub(super) fn add_variable(
        &mut self,
        scope: Scope,
        name: &str,
        declaration: Declaration,
        shape: Shape,
        cells: Vec<Cell>,
    ) -> Parsed<Address> {
        self.spend(cells.len(), declaration.name)?;
        let address = self.assembler.allocate(scope, cells);
        let (variable, source) = (
            Variable { name: name.to_owned(), declaration, cell: address.base, shape },
            &mut self.assembler.source,
        );
        match source.kinds.last_mut().filter(|_| scope == Scope::Local) {
            Some(kind) => kind.locals.push(variable),
            None => source.shared.push(variable),
        }
        Ok(address)
    }

    /// Local cells that traces do not list.
    pub(super) fn hidden_local(
        &mut self,
        name: &str,
        span: Span,
        cells: Vec<Cell>,
    ) -> Parsed<Address> {
        let shape = match cells.len() {
            1 => Shape::Hidden,
            length => Shape::Array {
                indices: Bounds::below(length),
                index_type: INTEGER.shown(),
                element: Shape::Hidden.into(),
            },
        };
        self.add_variable(Scope::Local, name, Declaration { name: span, whole: span }, shape, cells)
    }

    fn object(
        &mut self,
        written: &'a syntax::Declaration<'a>,
        declared: &'a Declared<'a>,
    ) -> Parsed<Place> {
        let object = match declared {
            Declared::Mutex => Ok(types::Object::Mutex),
            Declared::ReadWriteLock => Ok(types::Object::ReadWriteLock),
            Declared::Semaphore { permits } => {
                self.count(permits).map(|permits| types::Object::Semaphore { permits })
            }
            Declared::Barrier { parties } => match self.count(parties)? {
                0 => Err(self.error(parties.span, "a barrier needs at least one thread")),
                parties => Ok(types::Object::Barrier { parties }),
            },
            Declared::Condition { is_spurious } => {
                Ok(types::Object::Condition { is_spurious: *is_spurious })
            }
            Declared::Channel { message, size } => {
                let message =
                    message.as_ref().map(|message| self.written_type(message)).transpose();
                let capacity = size.as_ref().map_or(Ok(0), |size| self.count(size))? as usize;
                Ok(types::Object::Channel(Rc::new(Channel { message: message?, capacity })))
            }
            _ => Err(Reported),
        }?;
        let ways_to_hold = match object {
            types::Object::Mutex => 1,
            types::Object::ReadWriteLock => 2,
            _ => 0,
        };
        let of_type = self.with_dimensions(written, Ok(Type::Object(object)))?;
        let place = self.allocate(Scope::Shared, written, of_type.clone(), of_type.cells())?;
        let variable = self.assembler.source.shared.last().expect("it has just been allocated");
        let taken: usize =
            self.objects.iter().map(|object| object.holds.len() * object.cells.len()).sum();
        let holds = (0..ways_to_hold).map(|way| {
            let name = if way == 0 {
                variable.name.clone()
            } else {
                format!("the read side of {}", variable.name)
            };
            Variable { name, cell: taken + way * of_type.size(), ..variable.clone() }
        });
        let (number, first) = (self.objects.len(), place.address.base);
        let ports = [0, 1].map(|side| PortId::from_index(2 * number + side));
        self.objects.push(Object {
            cells: first..first + of_type.size(),
            holds: holds.collect(),
            ports,
        });
        self.spend(number / 16, written.span)?;
        Ok(Place { role: Role::Object(number), ..place })
    }

    pub(super) fn written_type(&mut self, written: &'a syntax::Type<'a>) -> Parsed<Type> {
        let wanted = "a type: `bool`, a range such as `0..3`, an enumeration or a record";
        match written {
            syntax::Type::Boolean(_) => Ok(Type::Boolean),
            syntax::Type::Range(first, last) => match self.range(first, last)? {
                bounds if bounds.size() == 0 => {
                    Err(self.error(written.span(), format!("the range {bounds} is empty")))
                }
                bounds => Ok(Type::Integer(bounds)),
            },
            syntax::Type::Other(other) => match other.form {
                Form::Name(name)
                    if self.scope.find(name.text).is_some()
                        || !matches!(name.text, "int" | "boolean") =>
                {
                    match self.resolve(name)? {
                        Meaning::Type(of_type) => Ok(of_type),
                        other => Err(self.refuse(&other, name.span, "a type")),
                    }
                }
                _ => Err(self.error(
                    other.span,
                    format!("expected {wanted}, found {}", quoted(self.builder.text(other.span))),
                )),
            },
        }
    }

    fn range(
        &mut self,
        first: &'a syntax::Expression<'a>,
        last: &'a syntax::Expression<'a>,
    ) -> Parsed<Bounds> {
        let [min, max] = [first, last].map(|end| self.integer_constant(end));
        Ok(Bounds { min: min?, max: max? })
    }

    /// The values that a name runs through. There may be none.
    pub(super) fn domain(&mut self, written: &'a syntax::Type<'a>) -> Parsed<(Type, Bounds)> {
        let of_type = match written {
            syntax::Type::Range(first, last) => Type::Integer(self.range(first, last)?),
            _ => self.written_type(written)?,
        };
        let bounds = of_type.bounds().ok_or_else(|| {
            self.error(written.span(), "expected a range, `bool` or an enumeration")
        })?;
        Ok((of_type, bounds))
    }

    /// In brackets, a number is a length.
    pub(super) fn index_type(&mut self, written: &'a syntax::Type<'a>) -> Parsed<Type> {
        let (of_type, bounds) = match written {
            syntax::Type::Other(length) if !self.names_type(length) => {
                let bounds = Bounds::below(self.count(length)? as usize);
                (Type::Integer(bounds), bounds)
            }
            _ => self.domain(written)?,
        };
        if bounds.size() == 0 {
            return Err(self.error(written.span(), "an array needs at least one element"));
        }
        Ok(of_type)
    }

    pub(super) fn names_type(&self, written: &syntax::Expression) -> bool {
        let Form::Name(name) = written.form else { return false };
        self.scope
            .find(name.text)
            .is_some_and(|entry| matches!(entry.meaning, Ok(Meaning::Type(_))))
    }

    pub(super) fn count(&mut self, written: &'a syntax::Expression<'a>) -> Parsed<i64> {
        let count = self.integer_constant(written)?;
        if count < 0 {
            Err(self.error(written.span, "a count cannot be negative"))
        } else {
            Ok(count)
        }
    }
}

fn nesting(of_type: &Type) -> usize {
    match of_type {
        Type::Array(array) => 1 + nesting(&array.element),
        Type::Record(record) => {
            1 + record.fields.iter().map(|field| nesting(&field.of_type)).max().unwrap_or(0)
        }
        _ => 0,
    }
}
