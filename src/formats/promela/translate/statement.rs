//! Translates what one statement does, and how a process starts and ends.

use super::types::{BYTE, Meaning, Type};
use super::{CHANNEL, SLOT, Translator, VALUES};
use crate::base::text::{clipped, counted, quoted};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::promela::limits::MAX_OF_A_KIND;
use crate::formats::promela::syntax::{Action, Expression, Form, Initial, Statement, Variable};
use crate::program::ir::{
    self, Address, Binary, Bounds, Expr, Fault, Instruction, KindId, Mark, Note, Part,
};

const LONGEST_CONDITION: usize = 60;

impl<'a> Translator<'a, '_, '_> {
    /// When the statement is executable. Nothing if that takes another process.
    pub(super) fn guard(&mut self, written: &'a Statement) -> Parsed<Option<Expr>> {
        match &written.action {
            Action::Condition(condition) if !matches!(*condition.form, Form::Run { .. }) => {
                self.value(condition).map(Some)
            }
            Action::Send { channel, values, .. } => self.can_send(channel, values),
            Action::Receive { message, .. } => self.can_receive(message),
            _ => Ok(Some(true.into())),
        }
    }

    pub(super) fn wait_until(&mut self, condition: Expr, written: &Statement) {
        self.need(
            condition,
            [format!("waits until {}", clipped(&written.text, LONGEST_CONDITION)).as_str().into()],
        );
    }

    pub(super) fn wait_until_provided(&mut self, kind: KindId) -> Parsed<()> {
        let own = &self.kinds[kind.index()];
        let Some(written) = &own.written.provided else { return Ok(()) };
        self.scope = own.scope.clone();
        let condition = self.value(written)?;
        self.need(condition, ["waits for its `provided` clause".into()]);
        Ok(())
    }

    pub(super) fn need(&mut self, condition: Expr, words: impl IntoIterator<Item = Part>) {
        if condition.constant().is_none_or(|value| value == 0) {
            let need = Some(self.assembler.note(Note::of(words)));
            self.assembler.emit(Instruction::Await { condition, need });
        }
    }

    pub(super) fn require(
        &mut self,
        condition: Expr,
        fault: Fault,
        words: impl IntoIterator<Item = Part>,
    ) {
        if condition.constant().is_none_or(|value| value == 0) {
            let cause = Some(self.assembler.note(Note::of(words)));
            self.assembler.emit(Instruction::Require { condition, fault, cause });
        }
    }

    /// With no words, it only shows the step as the present statement.
    pub(super) fn remark(&mut self, words: impl IntoIterator<Item = Part>) {
        self.assembler.remark(Note::of(words));
    }

    /// Gives the mark at which to go on after a rendezvous, if there may be one.
    pub(super) fn act(&mut self, written: &'a Statement) -> Parsed<Option<Mark>> {
        self.remark([]);
        match &written.action {
            Action::Send { channel, is_sorted, values } => {
                return self.send(channel, *is_sorted, values);
            }
            Action::Receive { message, keeps } => self.receive(message, *keeps)?,
            Action::Condition(run) if matches!(*run.form, Form::Run { .. }) => self.run(run)?,
            Action::Assign(target, run) if matches!(*run.form, Form::Run { .. }) => {
                self.run(run)?;
                self.assign(target, vec![Expr::ThreadCount.plus(-1)])?;
            }
            Action::Assign(target, value) => {
                let values = self.values(value).inspect_err(|_| _ = self.destination(target))?;
                self.assign(target, values)?;
            }
            Action::Declare(variable) => self.declaration(variable)?,
            Action::Assert(condition) => {
                let count = self.assertions.len() as u32;
                let fault = *self.assertions.entry(written.span).or_insert(Fault::Assertion(count));
                let (condition, cause) = (
                    self.value(condition)?,
                    Some(self.assembler.note(Note::of(["the assertion fails".into()]))),
                );
                self.assembler.emit(Instruction::Require { condition, fault, cause });
            }
            Action::Print(format, arguments) => self.print(format, arguments)?,
            Action::SetPriority(pid, priority) => {
                let (pid, priority) = (self.value(pid), self.value(priority));
                let cell = self.priority_of(pid?).ok_or(Reported)?;
                self.assembler.assign(&cell, priority?.wrapped(BYTE));
            }
            _ => {}
        }
        Ok(None)
    }

    /// The cells that an assignment or a receive fills. `_` has none.
    pub(super) fn destination(
        &mut self,
        written: &'a Expression,
    ) -> Parsed<Option<Vec<(Address, Bounds)>>> {
        match &*written.form {
            Form::Name(name) if name.is("_") => Ok(None),
            Form::Name(name) if name.is("_priority") => {
                Ok(self.priority_of(Expr::ThreadIndex).map(|cell| vec![(cell, BYTE)]))
            }
            _ => {
                let place = self.place(written)?;
                self.cells_of(&place, written).map(Some)
            }
        }
    }

    fn assign(&mut self, target: &'a Expression, values: Vec<Expr>) -> Parsed<()> {
        let Some(cells) = self.destination(target)? else {
            values.into_iter().for_each(|value| self.evaluate(value));
            return Ok(());
        };
        if cells.len() != values.len() {
            let message =
                format!("this holds {}, and gets {}", counted(cells.len(), "number"), values.len());
            return Err(self.error(target.span, message));
        }
        let values = values
            .into_iter()
            .zip(&cells)
            .map(|(value, &(_, bounds))| self.fitted(value, bounds))
            .collect();
        self.assembler.assign_all(&cells[0].0, values, VALUES);
        Ok(())
    }

    /// The value is of no use, but a bad index in it is still a fault.
    fn evaluate(&mut self, value: Expr) {
        if value.any(&mut |part| part.may_slip(&|_| None)) {
            self.assembler.save(SLOT, value);
        }
    }

    /// After the first statement, Spin assigns a variable each time that its declaration is passed.
    fn declaration(&mut self, written: &'a Variable) -> Parsed<()> {
        let Meaning::Place(place) = self.resolve(&written.name)? else { return Ok(()) };
        let value = match (&written.initial, &place.of_type) {
            (Initial::Value(value), Type::Number(..)) => self.value(value)?,
            (Initial::None, Type::Number(..)) => Expr::Constant(0),
            // Of an array it resets only the first element.
            (Initial::None, Type::Array(_, element)) if matches!(**element, Type::Number(..)) => {
                Expr::Constant(0)
            }
            _ => return Ok(()),
        };
        let value = self.fitted(
            value,
            self.assembler.code.cells(place.address.scope, self.owner.ok_or(Reported)?)
                [place.address.base]
                .bounds,
        );
        self.assembler.assign(&place.address, value);
        Ok(())
    }

    fn print(&mut self, format: &str, arguments: &'a [Expression]) -> Parsed<()> {
        let values = self.each(arguments, Self::value)?;
        let (mut parts, mut rest, mut unused) = (Vec::new(), format, values.iter().cloned());
        while let Some((before, after)) = rest.split_once('%') {
            let mut letters = after
                .trim_start_matches(|flag: char| flag.is_ascii_digit() || "-.l".contains(flag))
                .chars();
            let shown = match letters.next() {
                Some('e') => Some(self.mtype("")),
                Some('c') => Some(ir::Type::Named(
                    (0..128_u8).map(|code| char::from(code).to_string()).collect(),
                )),
                Some('x') => Some(ir::Type::Hexadecimal),
                Some('%') | None => None,
                Some(_) => Some(ir::Type::Integer),
            };
            let value = shown.and_then(|shown| Some(Part::Value(unused.next()?, shown)));
            parts.extend([before.into(), value.unwrap_or("%".into())]);
            rest = letters.as_str();
        }
        parts.push(rest.into());
        values.into_iter().for_each(|value| self.evaluate(value));
        self.assembler.remark(Note { parts, is_output: true });
        Ok(())
    }

    fn run(&mut self, written: &'a Expression) -> Parsed<()> {
        let Form::Run { process, arguments, priority } = &*written.form else {
            unreachable!("the caller has looked")
        };
        let (kind, values) = (self.kind_named(process), self.each(arguments, Self::values));
        let (kind, mut values) = (kind?, values?.concat());
        let wanted = self.kinds[kind.index()].parameters;
        if values.len() > wanted {
            return Err(self.error(
                written.span,
                format!("{} takes {}", quoted(&process.text), counted(wanted, "number")),
            ));
        }
        values.resize(wanted, Expr::Constant(0));
        let has_room = Expr::ThreadCount.compared(Binary::Less, MAX_OF_A_KIND as i64);
        self.require(
            has_room,
            Fault::Misuse,
            [format!("there are {MAX_OF_A_KIND} processes already").as_str().into()],
        );
        if self.priorities.is_some() {
            let priority =
                priority.as_ref().map_or(Ok(Expr::Constant(0)), |priority| self.value(priority))?;
            self.assembler.save(CHANNEL, priority);
        }
        (VALUES..)
            .zip(values)
            .for_each(|(register, value)| _ = self.assembler.save(register, value));
        self.assembler.emit(Instruction::Spawn(kind));
        Ok(())
    }

    pub(super) fn start_process(&mut self, kind: KindId) -> Parsed<()> {
        let own = &self.kinds[kind.index()];
        let (written, setup, counter, instances) =
            (own.written, own.setup.clone(), own.counter.clone(), own.room);
        self.assembler.code.registers = self.assembler.code.registers.max(VALUES + own.parameters);
        let beyond_room = || ["more processes run than there is room for".into()];
        if let Some(counter) = &counter {
            self.require(
                counter.load().compared(Binary::Less, instances as i64),
                Fault::Limit,
                beyond_room(),
            );
        }
        if let Some(cell) = self.priority_of(Expr::ThreadIndex) {
            self.require(
                Expr::ThreadIndex.compared(Binary::Less, self.most_processes as i64),
                Fault::Limit,
                beyond_room(),
            );
            let (given, usual) = (Address::register(CHANNEL).load(), written.priority.as_ref());
            let usual =
                usual.map_or(Ok(1), |priority| self.count(priority, 1..=255, "a priority"))?;
            self.assembler.assign(
                &cell,
                Expr::conditional(given.clone(), given, Expr::Constant(usual as i64)).wrapped(BYTE),
            );
            self.assembler.code.kinds[kind.index()].priority = Some(cell.load());
        }
        setup.into_iter().for_each(|(cell, value)| self.assembler.assign(&cell, value));
        counter.iter().for_each(|counter| self.assembler.assign(counter, counter.load().plus(1)));
        Ok(())
    }

    /// Processes go in the reverse of the order in which they came, and take their channels along.
    pub(super) fn end_process(&mut self) {
        let Some(kind) = self.owner.map(|owner| &self.kinds[owner.index()]) else { return };
        let (span, counter, families) =
            (kind.written.end, kind.counter.clone(), kind.families.clone());
        let line = self.line(span);
        self.assembler.origin = self.file.counts_processes.then(|| {
            self.assembler.statement(ir::Statement {
                span,
                line,
                text: "}".into(),
                within: None,
                call: None,
            })
        });
        self.remark(["ends".into()]);
        counter.iter().for_each(|counter| self.assembler.assign(counter, counter.load().plus(-1)));
        families.into_iter().for_each(|family| self.clear(family, counter.as_ref()));
        self.priority_of(Expr::ThreadIndex)
            .iter()
            .for_each(|cell| self.assembler.assign(cell, Expr::Constant(0)));
        self.assembler.emit(Instruction::Exit);
    }
}
