//! Translates calls: of built-in functions, of records' names, and of procedures, which are inlined.

use super::scope::{Entry, Meaning, Place, Role};
use super::types::{INTEGER, Record, Type, Value};
use super::{Context, MOST_DEPTH, Surroundings, Translator};
use crate::base::text::{counted, quoted};
use crate::base::{Declaration, Span};
use crate::formats::conc::lexer::on_one_line;
use crate::formats::conc::syntax::{
    Action, Argument, Block, Declared, Expression, Name, Procedure, Statement,
};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::program::SymbolKind;
use crate::program::ir::{Binary, Expr, KindSource, Scope};

/// Each with its number of arguments. A declared name comes before these.
pub(in crate::formats::conc) const BUILT_IN: [(&str, usize); 7] =
    [("len", 1), ("closed", 1), ("try_lock", 1), ("race", 1), ("min", 2), ("max", 2), ("abs", 1)];

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn call(
        &mut self,
        callee: Name<'a>,
        arguments: &'a [Argument<'a>],
        span: Span,
    ) -> Parsed<Option<Value>> {
        let declared = self.scope.find(callee.text).map(|entry| &entry.meaning);
        let is_callable =
            matches!(declared, Some(Ok(Meaning::Procedure(_) | Meaning::Type(_)) | Err(_)));
        if let Some(&(_, wanted)) =
            BUILT_IN.iter().find(|(name, _)| *name == callee.text && !is_callable)
        {
            if arguments.len() != wanted || arguments.iter().any(|argument| argument.name.is_some())
            {
                return Err(self.error(
                    span,
                    format!("`{}` takes {}", callee.text, counted(wanted, "argument")),
                ));
            }
            return self.built_in(callee, arguments).map(Some);
        }
        match self.resolve(callee)? {
            Meaning::Type(Type::Record(record)) => {
                let cells = self.construct(&record, arguments)?;
                Ok(Some(Value { of_type: Type::Record(record), cells }))
            }
            Meaning::Procedure(procedure) if self.calls.contains(&procedure.heading) => Err(self
                .error(
                    callee.span,
                    format!("{} calls itself, and calls do not recurse", quoted(callee.text)),
                )),
            Meaning::Procedure(procedure) => {
                let values = self.arguments(callee, procedure, arguments, span)?;
                if !self.is_function(procedure) {
                    self.need_own_step(callee)?;
                }
                self.inline(procedure, callee, values)
            }
            other => Err(self.refuse(&other, callee.span, "a procedure or a record")),
        }
    }

    fn need_own_step(&mut self, callee: Name) -> Parsed<()> {
        let place = match self.context {
            Context::Statement => return Ok(()),
            Context::Guard => {
                "where it may be skipped or repeated: assign its result to a variable first"
            }
            Context::Constant => "in a constant",
            Context::Property => "in a property",
        };
        Err(self.error(
            callee.span,
            format!("{} acts on the state, so it cannot stand {place}", quoted(callee.text)),
        ))
    }

    fn built_in(&mut self, callee: Name<'a>, arguments: &'a [Argument<'a>]) -> Parsed<Value> {
        let first = &arguments[0].value;
        match callee.text {
            "len" | "closed" => self.channel_query(first, callee.text == "len"),
            "try_lock" => self.need_own_step(callee).and_then(|()| self.try_lock(first)),
            "race" => self.race(first, callee.span),
            _ => {
                let mut values =
                    self.each(arguments, |this, argument| this.typed(&argument.value, &INTEGER))?;
                let first = values.remove(0);
                let second = values
                    .pop()
                    .unwrap_or_else(|| Expr::binary(Binary::Subtract, false.into(), first.clone()));
                self.spend(2 * (first.size() + second.size()), callee.span)?;
                let order = if callee.text == "min" { Binary::Less } else { Binary::Greater };
                Ok(Value::scalar(
                    INTEGER,
                    Expr::conditional(
                        Expr::binary(order, first.clone(), second.clone()),
                        first,
                        second,
                    ),
                ))
            }
        }
    }

    fn race(&mut self, written: &'a Expression<'a>, keyword: Span) -> Parsed<Value> {
        if self.context != Context::Property {
            return Err(self.error(keyword, "only a property can use `race`"));
        }
        let Place { address, of_type, .. } = self.variable(written)?;
        if !address.indices.is_empty() {
            return Err(
                self.error(written.span, "an index in `race` must be a constant within its range")
            );
        }
        Ok(Value::scalar(Type::Boolean, Expr::Race(address.base..address.base + of_type.size())))
    }

    /// For each name, the argument that is given by position or by that name.
    fn match_arguments(
        &mut self,
        owner: &str,
        noun: &str,
        names: &[&str],
        arguments: &'a [Argument<'a>],
    ) -> Parsed<Vec<Option<&'a Argument<'a>>>> {
        let mut matched = vec![None; names.len()];
        for (position, argument) in arguments.iter().enumerate() {
            let position = match argument.name {
                Some(name) => {
                    let found = names.iter().position(|own| *own == name.text);
                    found.ok_or_else(|| {
                        self.unknown_member(owner, noun, name, names.iter().copied())
                    })?
                }
                None if position < names.len() => position,
                None => {
                    return Err(self.error(
                        argument.value.span,
                        format!("{} has only {}", quoted(owner), counted(names.len(), noun)),
                    ));
                }
            };
            if matched[position].replace(argument).is_some() {
                return Err(self.error(
                    argument.value.span,
                    format!("{} is given twice", quoted(names[position])),
                ));
            }
        }
        Ok(matched)
    }

    /// A field that is left out has its first value.
    fn construct(&mut self, record: &Record, arguments: &'a [Argument<'a>]) -> Parsed<Vec<Expr>> {
        let names: Vec<_> = record.fields.iter().map(|field| &*field.name).collect();
        let matched = self.match_arguments(&record.name, "field", &names, arguments)?;
        let fields = self.each(record.fields.iter().zip(matched), |this, (field, argument)| {
            let Some(argument) = argument else {
                return Ok(field.initial.iter().copied().map(Expr::Constant).collect());
            };
            this.scope
                .symbols
                .references
                .extend(argument.name.map(|name| (name.span, field.symbol)));
            this.checked(&argument.value, &field.of_type)
        })?;
        Ok(fields.concat())
    }

    fn arguments(
        &mut self,
        callee: Name,
        procedure: &'a Procedure<'a>,
        arguments: &'a [Argument<'a>],
        span: Span,
    ) -> Parsed<Vec<Value>> {
        let names: Vec<_> =
            procedure.parameters.iter().map(|parameter| parameter.name.text).collect();
        let matched = self.match_arguments(callee.text, "parameter", &names, arguments)?;
        self.each(procedure.parameters.iter().zip(matched), |this, (parameter, argument)| {
            let missing = || format!("this call lacks a value for {}", quoted(parameter.name.text));
            let argument = argument.ok_or_else(|| this.error(span, missing()))?;
            let symbol = this.parameter_symbol(parameter);
            this.scope.symbols.references.extend(argument.name.map(|name| (name.span, symbol)));
            let of_type = this.apart(|this| this.declared_type(parameter))?;
            Ok(Value { cells: this.checked(&argument.value, &of_type)?, of_type })
        })
    }

    fn parameter_symbol(&mut self, parameter: &crate::formats::conc::syntax::Declaration) -> usize {
        let text = self.text;
        self.scope.symbol(parameter.name, SymbolKind::Variable, parameter.span, || {
            on_one_line(text, parameter.span)
        })
    }

    /// Runs `inner` where no local name of the caller is known.
    fn apart<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let floor = std::mem::replace(&mut self.scope.floor, self.scope.locals.len());
        let result = inner(self);
        self.scope.floor = floor;
        result
    }

    fn inline(
        &mut self,
        procedure: &'a Procedure<'a>,
        callee: Name,
        values: Vec<Value>,
    ) -> Parsed<Option<Value>> {
        self.calls.push(procedure.heading);
        self.called.insert(procedure.heading);
        let call = self.assembler.origin.map(|caller| (callee.text.into(), caller));
        let outer = std::mem::replace(&mut self.call, call);
        let result = self.apart(|this| {
            this.scoped(procedure.body.span, |this| {
                let result = procedure
                    .result
                    .as_ref()
                    .map(|written| this.written_type(written))
                    .transpose()?;
                match result {
                    Some(result) if this.is_function(procedure) => {
                        this.function(procedure, values, result).map(Some)
                    }
                    _ => this.steps_of(procedure, callee, values, result),
                }
            })
        });
        self.calls.pop();
        self.call = outer;
        result
    }

    /// A function only returns values, so a call of it is an expression, and takes no step.
    fn is_function(&mut self, procedure: &'a Procedure<'a>) -> bool {
        fn only_returns(block: &Block) -> bool {
            let is_pure = |statement: &Statement| match &statement.action {
                Action::Return(value) => value.is_some(),
                Action::If { test, then, otherwise } => {
                    !matches!(test.form, crate::formats::conc::syntax::Form::Any)
                        && only_returns(then)
                        && only_returns(otherwise)
                }
                _ => false,
            };
            block.last_labels.is_empty()
                && block
                    .statements
                    .iter()
                    .all(|statement| statement.labels.is_empty() && is_pure(statement))
        }
        if let Some(&known) = self.functions.get(&procedure.heading) {
            return known;
        }
        // A cycle of calls is reported where it closes.
        self.functions.insert(procedure.heading, true);
        self.depth += 1;
        let is_function = procedure.result.is_some()
            && only_returns(&procedure.body)
            && self.depth < MOST_DEPTH
            && procedure.callees.iter().all(|callee| {
                match self.apart(|this| this.scope.find(callee.text).cloned()) {
                    Some(Entry { meaning: Ok(Meaning::Procedure(other)), .. }) => {
                        self.is_function(other)
                    }
                    _ => callee.text != "try_lock",
                }
            });
        self.depth -= 1;
        self.functions.insert(procedure.heading, is_function);
        is_function
    }

    fn function(
        &mut self,
        procedure: &'a Procedure<'a>,
        values: Vec<Value>,
        result: Type,
    ) -> Parsed<Value> {
        for (parameter, value) in procedure.parameters.iter().zip(values) {
            let symbol = self.parameter_symbol(parameter);
            self.declare(
                parameter.name,
                Entry { symbol, meaning: Ok(Meaning::Value(value)) },
                true,
            );
        }
        let body = &procedure.body.statements;
        let cells =
            self.guarded(|this| this.returned(body.iter().collect(), &result, procedure.heading))?;
        if cells.iter().any(|cell| depth(cell) > MOST_DEPTH) {
            return Err(self.builder.diagnostics.too_deep(procedure.heading));
        }
        Ok(Value { of_type: result, cells })
    }

    /// The value that these statements return.
    fn returned(
        &mut self,
        statements: Vec<&'a Statement<'a>>,
        result: &Type,
        heading: Span,
    ) -> Parsed<Vec<Expr>> {
        self.nested(heading, |this| match statements.first().map(|statement| &statement.action) {
            Some(Action::Return(Some(value))) => this.checked(value, result),
            Some(Action::If { test, then, otherwise }) => {
                let condition = this.condition(test);
                let [first, second] = [then, otherwise].map(|side| {
                    this.returned(
                        side.statements.iter().chain(statements[1..].iter().copied()).collect(),
                        result,
                        heading,
                    )
                });
                this.either(&condition?, first?, second?, test.span)
            }
            _ => Err(this.lacks_return(heading)),
        })
    }

    fn lacks_return(&mut self, heading: Span) -> Reported {
        self.error(heading, "this procedure may come to its end with no `return`")
    }

    /// Passing arguments that are not constant takes one step.
    fn steps_of(
        &mut self,
        procedure: &'a Procedure<'a>,
        callee: Name,
        values: Vec<Value>,
        result: Option<Type>,
    ) -> Parsed<Option<Value>> {
        if result.is_some() && !always_returns(&procedure.body) {
            self.lacks_return(procedure.heading);
        }
        for (parameter, value) in procedure.parameters.iter().zip(values) {
            let meaning = if value.constants().is_some() {
                Meaning::Value(value)
            } else {
                let place = self.allocate(
                    Scope::Local,
                    parameter,
                    value.of_type.clone(),
                    value.of_type.cells(),
                )?;
                self.begin_step();
                (0..).zip(value.cells).for_each(|(cell, value)| {
                    self.assembler.assign(&place.address.plus(cell), value)
                });
                Meaning::Place(Place { role: Role::ReadOnly, ..place })
            };
            let symbol = self.parameter_symbol(parameter);
            self.declare(parameter.name, Entry { symbol, meaning: Ok(meaning) }, true);
        }
        let result = result.map(|of_type| {
            let declaration = Declaration { name: callee.span, whole: callee.span };
            let address = self.add_variable(
                Scope::Local,
                &format!("{}()", callee.text),
                declaration,
                of_type.shape(),
                of_type.cells(),
            )?;
            Ok(Place { address, of_type, role: Role::ReadOnly })
        });
        let (result, end) = (result.transpose()?, self.assembler.mark());
        let around =
            Surroundings { looping: None, returning: Some((end, result.clone())), ..self.around };
        self.block_within(&procedure.body, around);
        self.assembler.place(end);
        self.step = None;
        result.map(|place| self.value_of(Meaning::Place(place), callee.span)).transpose()
    }

    /// Translates each procedure that nothing calls, for its errors alone.
    pub(super) fn check_unused_procedures(&mut self) {
        let mut kept = None;
        for written in &self.file.declarations {
            let Some(Declared::Procedure(procedure)) = &written.declared else { continue };
            if self.called.contains(&procedure.heading) {
                continue;
            }
            if kept.is_none() {
                let stored: Vec<_> =
                    self.scope.symbols.all.iter().map(|symbol| symbol.storage.len()).collect();
                kept = Some((self.assembler.clone(), stored));
                let (name, declaration) =
                    (String::new(), Declaration { name: written.name.span, whole: written.span });
                self.begin_kind(
                    KindSource {
                        family: name.clone(),
                        name,
                        declaration,
                        is_numbered: true,
                        locals: Vec::new(),
                    },
                    0,
                    false,
                );
            }
            let values = self.each(&procedure.parameters, |this, parameter| {
                let of_type = this.declared_type(parameter)?;
                let address = this.hidden_local("", parameter.span, of_type.cells())?;
                Ok(Value {
                    cells: (0..of_type.size()).map(|cell| address.plus(cell).load()).collect(),
                    of_type,
                })
            });
            _ = values.and_then(|values| {
                self.within(Context::Statement, |this| this.inline(procedure, written.name, values))
            });
        }
        if let Some((assembler, stored)) = kept {
            let labels =
                std::mem::replace(&mut self.assembler, assembler).source.labels.into_iter();
            let new =
                labels.skip(self.assembler.source.labels.len()).map(|(name, _)| (name, Vec::new()));
            self.assembler.source.labels.extend(new);
            let lengths = stored.into_iter().chain(std::iter::repeat(0));
            self.scope
                .symbols
                .all
                .iter_mut()
                .zip(lengths)
                .for_each(|(symbol, length)| symbol.storage.truncate(length));
        }
    }
}

fn depth(expression: &Expr) -> usize {
    1 + expression.operands().into_iter().map(depth).max().unwrap_or(0)
}

fn always_returns(block: &Block) -> bool {
    block.statements.iter().any(|statement| match &statement.action {
        Action::Return(_) | Action::Broken(_) => true,
        Action::If { then, otherwise, .. } => always_returns(then) && always_returns(otherwise),
        Action::Atomic(body) => always_returns(body),
        Action::Select { cases, otherwise } => {
            cases.iter().map(|case| &case.body).chain(otherwise).all(always_returns)
        }
        Action::Loop(body) => !breaks(body),
        _ => false,
    })
}

/// Whether it may leave the loop that it is the body of.
fn breaks(block: &Block) -> bool {
    block.statements.iter().any(|statement| match &statement.action {
        Action::Break => true,
        Action::If { then, otherwise, .. } => breaks(then) || breaks(otherwise),
        Action::Atomic(body) => breaks(body),
        Action::Select { cases, otherwise } => {
            cases.iter().map(|case| &case.body).chain(otherwise).any(breaks)
        }
        _ => false,
    })
}
