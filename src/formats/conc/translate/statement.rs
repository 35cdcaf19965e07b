//! Translates statements, and decides where each step begins.
//!
//! The operands of a statement are translated before its step begins, so that the steps of a call
//! among them come first.

use std::sync::Arc;

use super::scope::{Entry, Meaning, Place};
use super::{Surroundings, Translator};
use crate::formats::conc::lexer::on_one_line;
use crate::formats::conc::syntax::{self, Action, Block, Declared, Expression, Form, Name};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::program::SymbolKind;
use crate::program::ir::{
    self, Expr, Fault, Instruction, LocationId, Mark, Note, NoteId, Part, Scope, StatementId,
};

impl<'a> Translator<'a, '_, '_> {
    /// A thread's body, whose last labels count the threads that have finished.
    pub(super) fn body(&mut self, written: &'a Block<'a>) {
        written.statements.iter().for_each(|statement| self.statement(statement));
        self.add_labels(&written.last_labels);
    }

    pub(super) fn block(&mut self, written: &'a Block<'a>) {
        self.scoped(written.span, |this| {
            written.statements.iter().for_each(|statement| this.statement(statement))
        });
        let waiting = self.labels.len();
        self.add_labels(&written.last_labels);
        self.refuse_labels(&written.last_labels, waiting);
    }

    pub(super) fn block_within(&mut self, written: &'a Block<'a>, around: Surroundings) {
        let outer = std::mem::replace(&mut self.around, around);
        self.block(written);
        self.around = outer;
    }

    pub(super) fn loop_body(&mut self, written: &'a Block<'a>, exit: Mark, next_round: Mark) {
        self.block_within(
            written,
            Surroundings { looping: Some([exit, next_round]), ..self.around.clone() },
        );
    }

    fn add_labels(&mut self, names: &[Name<'a>]) {
        for &name in names {
            if self.around.atomic.is_some() {
                self.error(
                    name.span,
                    "a label cannot stand inside `atomic`, where no thread ever rests",
                );
            }
            let source = &mut self.assembler.source;
            let thread = source
                .kinds
                .last()
                .filter(|_| self.calls.is_empty())
                .map_or(String::new(), |kind| format!("{} ", kind.family));
            let detail =
                || format!("{}: the number of {thread}threads at line {}", name.text, name.line);
            let symbol = self.scope.symbol(name, SymbolKind::Label, name.span, detail);
            let label = match self.scope.find(name.text) {
                Some(&Entry { symbol: own, meaning: Ok(Meaning::Label(label)) })
                    if own == symbol =>
                {
                    label
                }
                _ => {
                    source.labels.push((name.text.to_owned(), Vec::new()));
                    source.labels.len() - 1
                }
            };
            self.declare(name, Entry { symbol, meaning: Ok(Meaning::Label(label)) }, false);
            self.labels.extend(self.around.atomic.is_none().then_some(label));
        }
    }

    /// Reports labels that have found no step. `waiting` others were there before them.
    fn refuse_labels(&mut self, names: &[Name], waiting: usize) {
        if let Some(label) = names.first().filter(|_| self.labels.len() > waiting) {
            self.labels.truncate(waiting);
            self.error(label.span, "this label needs a statement after it, such as `skip`");
        }
    }

    pub(super) fn attach_labels(&mut self, at: LocationId) {
        for label in std::mem::take(&mut self.labels) {
            self.assembler.source.labels[label].1.push(at);
            self.assembler.location(at).is_watched = true;
        }
    }

    /// Has the labels of one location count the threads at another too.
    pub(super) fn share_labels(&mut self, first: LocationId, other: LocationId) {
        if self.assembler.location(first).is_watched {
            let labels = self.assembler.source.labels.iter().enumerate();
            self.labels.extend(
                labels
                    .filter(|(_, (_, locations))| locations.contains(&first))
                    .map(|(label, _)| label),
            );
            self.attach_labels(other);
        }
    }

    /// Begins the step of the present statement, unless that has been done. Gives its location.
    pub(super) fn begin_step(&mut self) -> Option<LocationId> {
        if self.around.atomic.is_none() && self.step.is_none() {
            let at = self.assembler.next_step(false);
            self.attach_labels(at);
            self.step = Some(at);
        }
        self.step.filter(|_| self.around.atomic.is_none())
    }

    /// The same for a statement that must be a step of its own.
    pub(super) fn own_step(&mut self, keyword: Name) -> Parsed<LocationId> {
        self.begin_step().ok_or_else(|| {
            self.error(keyword.span, format!("`{}` cannot stand inside `atomic`", keyword.text))
        })
    }

    pub(super) fn add_statement(&mut self, written: &syntax::Statement) -> StatementId {
        let (span, whole) = (written.span, self.text);
        let text =
            Arc::clone(self.texts.entry(span).or_insert_with(|| on_one_line(whole, span).into()));
        let id = self.assembler.statement(ir::Statement {
            span,
            line: written.first.line,
            text,
            within: self.around.atomic,
            call: self.call.clone(),
        });
        if let Some(watch) = self.watch.as_mut().filter(|watch| watch.at == Some(id)) {
            watch.locals = self.scope.locals[self.scope.floor..].to_vec();
        }
        id
    }

    fn statement(&mut self, written: &'a syntax::Statement<'a>) {
        let (id, waiting) = (self.add_statement(written), self.labels.len());
        let outer = self.assembler.origin.replace(id);
        self.step = None;
        self.add_labels(&written.labels);
        if self
            .spend(8, written.span)
            .and_then(|()| self.nested(written.span, |this| this.action(id, written)))
            .is_err()
        {
            // The statement still counts as a step, so that no loop or label seems to lack one.
            self.begin_step();
        }
        self.refuse_labels(&written.labels, waiting);
        (self.assembler.origin, self.step) = (outer, None);
    }

    fn action(&mut self, id: StatementId, written: &'a syntax::Statement<'a>) -> Parsed<()> {
        let keyword = written.first;
        match &written.action {
            Action::Local(declarations) => return self.each(declarations, Self::local).map(drop),
            Action::Assign { target, value } => return self.assignment(target, value),
            Action::If { test, then, otherwise } => {
                let (other, end) = (self.test(test), self.assembler.mark());
                self.block(then);
                self.assembler.jump(end);
                self.begin_otherwise(other, id);
                self.block(otherwise);
                self.assembler.place(end);
            }
            Action::While { test, body } => {
                let (head, exit) = (self.assembler.mark_here(), self.assembler.mark());
                let other = self.test(test);
                _ = self.own_step(keyword);
                self.loop_body(body, exit, head);
                self.assembler.jump(head);
                self.begin_otherwise(other, id);
                self.assembler.place(exit);
            }
            Action::Loop(body) => {
                let (head, exit, steps) = (
                    self.assembler.mark_here(),
                    self.assembler.mark(),
                    self.assembler.code.locations.len(),
                );
                self.loop_body(body, exit, head);
                if self.around.atomic.is_some() {
                    self.own_step(keyword)?;
                } else if steps == self.assembler.code.locations.len() {
                    return Err(
                        self.error(keyword.span, "this loop needs a statement, such as `skip`")
                    );
                }
                self.assembler.jump(head);
                self.assembler.place(exit);
            }
            Action::For { binder, body } => {
                return self.scoped(body.span, |this| this.for_loop(keyword, binder, body));
            }
            Action::Atomic(body) => {
                self.begin_step();
                self.block_within(
                    body,
                    Surroundings { atomic: self.around.atomic.or(Some(id)), ..self.around.clone() },
                );
            }
            Action::Select { cases, otherwise } => {
                return self.select(keyword, cases, otherwise.as_ref());
            }
            Action::Await(test) => return self.wait_until(test),
            Action::Assert(test) => {
                let number = self.assertions.len() as u32;
                let fault =
                    *self.assertions.entry(written.span).or_insert(Fault::Assertion(number));
                let condition = self.condition(test)?;
                self.begin_step();
                self.insist(condition, fault, ["the assertion fails".into()]);
            }
            Action::Break | Action::Continue => {
                let outside = || format!("`{}` is outside any loop", keyword.text);
                let [exit, next_round] =
                    self.around.looping.ok_or_else(|| self.error(keyword.span, outside()))?;
                self.begin_step();
                self.assembler.jump(if matches!(written.action, Action::Break) {
                    exit
                } else {
                    next_round
                });
            }
            Action::Return(value) => return self.return_from(keyword, value.as_ref()),
            Action::Skip => _ = self.begin_step(),
            Action::Call(call) => {
                let Form::Call { callee, arguments } = &call.form else { return Err(Reported) };
                self.call(*callee, arguments, call.span)?;
            }
            Action::Operation(verb, operands) => return self.operation(keyword, *verb, operands),
            Action::Broken(blocks) => {
                let anywhere = self.assembler.mark();
                blocks.iter().for_each(|block| self.loop_body(block, anywhere, anywhere));
                return Err(Reported);
            }
        }
        Ok(())
    }

    pub(super) fn note(&mut self, parts: impl IntoIterator<Item = Part>) -> Option<NoteId> {
        Some(self.assembler.note(Note::of(parts)))
    }

    /// Has the step fail unless the condition is true.
    pub(super) fn insist(
        &mut self,
        condition: Expr,
        fault: Fault,
        cause: impl IntoIterator<Item = Part>,
    ) {
        let cause = self.note(cause);
        self.assembler.emit(Instruction::Require { condition, fault, cause });
    }

    /// Has the step block unless the condition is true.
    pub(super) fn need(&mut self, condition: Expr, need: impl IntoIterator<Item = Part>) {
        if condition.constant() != Some(1) {
            let need = self.note(need);
            self.assembler.emit(Instruction::Await { condition, need });
        }
    }

    pub(super) fn remark(&mut self, parts: impl IntoIterator<Item = Part>) {
        if self.around.atomic.is_none() {
            self.assembler.remark(Note::of(parts));
        }
    }

    pub(super) fn wait_until(&mut self, test: &'a Expression<'a>) -> Parsed<()> {
        let condition = self.guarded(|this| this.condition(test))?;
        self.begin_step();
        self.need(condition, ["waits for this to be true".into()]);
        Ok(())
    }

    /// Takes the step of a test. Gives the mark of the way for "false".
    fn test(&mut self, test: &'a Expression<'a>) -> Mark {
        let condition =
            (!matches!(test.form, Form::Any)).then(|| self.condition(test).unwrap_or(true.into()));
        self.begin_step();
        let otherwise = match condition {
            Some(condition) => self.assembler.branch(condition),
            None => {
                let ways = self.assembler.fork(2);
                self.assembler.place(ways[1]);
                ways[0]
            }
        };
        self.remark(["is true".into()]);
        otherwise
    }

    fn begin_otherwise(&mut self, mark: Mark, id: StatementId) {
        self.assembler.place(mark);
        self.assembler.origin = Some(id);
        self.remark(["is false".into()]);
    }

    fn assignment(
        &mut self,
        target: &'a Expression<'a>,
        written: &'a Expression<'a>,
    ) -> Parsed<()> {
        let place = self.variable(target);
        if let Form::Any = written.form {
            let Place { mut address, of_type, .. } = place?;
            self.begin_step();
            if of_type.size() > 1 {
                address = self.held_in_registers(address);
            }
            (0..of_type.size())
                .for_each(|cell| self.assembler.emit(Instruction::Choose(address.plus(cell))));
            return Ok(());
        }
        let (value, place) = (self.expression(written), place?);
        let values = self.filled(value?, &place.of_type, written.span)?;
        self.begin_step();
        self.assembler.assign_all(&place.address, values, 0);
        Ok(())
    }

    /// A constant first value takes no step: the variable has it when the thread gets here.
    fn local(&mut self, written: &'a syntax::Declaration<'a>) -> Parsed<()> {
        let place = self.declared_type(written).and_then(|of_type| {
            let mut cells = of_type.cells();
            let values = match &written.declared {
                Some(Declared::Variable { initial: Some(initial), .. })
                    if !matches!(initial.form, Form::Any) =>
                {
                    Some((
                        self.initial_values(&written.dimensions, &of_type, initial)?,
                        initial.span,
                    ))
                }
                Some(Declared::Variable { initial: Some(_), .. }) => None,
                _ => Some((
                    cells.iter().map(|cell| Expr::Constant(cell.initial)).collect(),
                    written.span,
                )),
            };
            let is_constant = values
                .as_ref()
                .is_some_and(|(values, _)| values.iter().all(|value| value.constant().is_some()));
            let is_first = self
                .assembler
                .code
                .kinds
                .last()
                .is_some_and(|kind| kind.setup == self.assembler.here());
            if let Some((values, span)) = values.as_ref().filter(|_| is_constant) {
                self.set_initial(&mut cells, values, *span)?;
            } else {
                self.begin_step();
            }
            let place = self.allocate(Scope::Local, written, of_type, cells)?;
            let origin = self.assembler.origin.take_if(|_| is_constant);
            match values {
                Some(_)
                    if is_constant
                        && is_first
                        && self.around.looping.is_none()
                        && self.calls.is_empty() => {}
                Some((values, _)) => (0..).zip(values).for_each(|(cell, value)| {
                    self.assembler.assign(&place.address.plus(cell), value)
                }),
                None => (0..place.of_type.size()).for_each(|cell| {
                    self.assembler.emit(Instruction::Choose(place.address.plus(cell)))
                }),
            }
            self.assembler.origin = self.assembler.origin.or(origin);
            Ok(Meaning::Place(place))
        });
        let text = self.text;
        let symbol = self.scope.symbol(written.name, SymbolKind::Variable, written.span, || {
            on_one_line(text, written.span)
        });
        self.note_storage(symbol, &place);
        self.declare(written.name, Entry { symbol, meaning: place.clone() }, true);
        place.map(drop)
    }

    fn return_from(&mut self, keyword: Name, value: Option<&'a Expression<'a>>) -> Parsed<()> {
        let Some((end, result)) = self.around.returning.clone() else {
            value.map_or(Ok(()), |value| Err(self.error(value.span, "a thread has no result")))?;
            self.begin_step();
            let finished = self.kinds.get(self.assembler.kind().index()).ok_or(Reported)?.finished;
            self.assembler.emit(Instruction::Pause { at: finished, is_exclusive: false });
            return Ok(());
        };
        match (value, result) {
            (Some(written), Some(result)) => {
                let value = self.expression(written)?;
                let values = self.filled(value, &result.of_type, written.span)?;
                self.begin_step();
                self.assembler.assign_all(&result.address, values, 0);
            }
            (Some(value), None) => {
                return Err(self
                    .error(value.span, "this procedure has no result: give its type behind `->`"));
            }
            (None, Some(result)) => {
                return Err(
                    self.error(keyword.span, format!("this must return {}", result.of_type.noun()))
                );
            }
            (None, None) => _ = self.begin_step(),
        }
        self.assembler.jump(end);
        Ok(())
    }
}
