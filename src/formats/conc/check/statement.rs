//! Checks statements, and what may stand inside a loop or an `atomic` block.

use super::Checker;
use super::expression::Context;
use super::scope::Meaning;
use crate::base::Declaration;
use crate::formats::Diagnostic;
use crate::formats::conc::SymbolKind;
use crate::formats::conc::lexer::on_one_line;
use crate::formats::conc::syntax::{self, Form, Name, Verb};
use crate::formats::conc::tree::{
    Action, Block, Demand, Fault, Goal, Label, Statement, StatementId, Type, Value,
};
use crate::formats::diagnostics::{Parsed, Reported};

#[derive(Clone, Copy)]
struct Surroundings {
    kind: usize,
    in_loop: bool,
    in_atomic: bool,
}

impl<'a> Checker<'a, '_> {
    pub(super) fn body(&mut self, kind: usize, written: &syntax::Block<'a>) -> Block {
        let around = Surroundings { kind, in_loop: false, in_atomic: false };
        let body = written.statements.iter().map(|inner| self.statement(inner, around)).collect();
        self.labels(&written.last_labels, None, around);
        body
    }

    fn block(&mut self, written: &syntax::Block<'a>, around: Surroundings) -> Block {
        let block = written.statements.iter().map(|inner| self.statement(inner, around)).collect();
        if let Some(label) = written.last_labels.first() {
            let message = "this label needs a statement after it, such as `skip`";
            self.diagnostics.error(label.span, message);
        }
        self.labels(&written.last_labels, None, around);
        block
    }

    fn labels(&mut self, names: &[Name<'a>], at: Option<StatementId>, around: Surroundings) {
        for &name in names {
            if around.in_atomic {
                let message = "a label cannot stand inside `atomic`, where no thread ever rests";
                self.diagnostics.error(name.span, message);
            }
            let meaning = Meaning::Label(self.tree.labels.len());
            self.tree.labels.push((name.text.to_owned(), Label { kind: around.kind, at }));
            let thread = &self.tree.kinds[around.kind].named.name;
            let detail =
                format!("{}: the number of {thread} threads at line {}", name.text, name.line);
            self.declare_word(name, SymbolKind::Label, detail, meaning);
        }
    }

    fn statement(&mut self, written: &syntax::Statement<'a>, around: Surroundings) -> StatementId {
        let id = StatementId::from_index(self.tree.statements.len());
        self.tree.statements.push(Statement {
            action: Action::Skip,
            span: written.span,
            line: written.first.line,
            text: on_one_line(self.text, written.span),
            in_atomic: around.in_atomic,
        });
        let first_label = self.tree.labels.len();
        self.labels(&written.labels, Some(id), around);
        if let Ok(action) = self.action(id, written, around) {
            self.tree.statements[id.index()].action = action;
        }
        let mut first_step = id;
        while let Action::Loop(body) = &self.tree.statement(first_step).action {
            first_step = body[0];
        }
        let labels = &mut self.tree.labels[first_label..][..written.labels.len()];
        labels.iter_mut().for_each(|(_, label)| label.at = Some(first_step));
        id
    }

    fn action(
        &mut self,
        id: StatementId,
        written: &syntax::Statement<'a>,
        around: Surroundings,
    ) -> Parsed<Action> {
        use syntax::Action as Written;
        let keyword = written.first;
        let needs_own_step = matches!(
            written.action,
            Written::While(..)
                | Written::Loop(_)
                | Written::Wait(..)
                | Written::Call(Verb::Notify | Verb::NotifyAll, _)
        );
        if around.in_atomic && needs_own_step {
            let message = format!("`{}` cannot stand inside `atomic`", keyword.text);
            self.diagnostics.error(keyword.span, message);
        }
        let looping = Surroundings { in_loop: true, ..around };
        Ok(match &written.action {
            Written::Assign(name, value) => self.assignment(*name, value)?,
            Written::If(test, then, otherwise) => {
                let test = self.value(test, &Type::Boolean);
                let (then, otherwise) = (self.block(then, around), self.block(otherwise, around));
                Action::If(test?, then, otherwise)
            }
            Written::While(test, body) => {
                let (test, body) = (self.value(test, &Type::Boolean), self.block(body, looping));
                Action::While(test?, body)
            }
            Written::Loop(body) => match self.block(body, looping) {
                body if body.is_empty() => {
                    let message = "this loop needs a statement, such as `skip`";
                    return Err(self.diagnostics.error(keyword.span, message));
                }
                body => Action::Loop(body),
            },
            Written::Atomic(body) => {
                Action::Atomic(self.block(body, Surroundings { in_atomic: true, ..around }))
            }
            Written::Await(test) => {
                Action::Await(self.typed(test, &Type::Boolean, Context::Statement)?)
            }
            Written::Assert(test) => {
                self.demand_assertion(id, written);
                Action::Assert(self.typed(test, &Type::Boolean, Context::Statement)?)
            }
            Written::Break if around.in_loop => Action::Break,
            Written::Break => {
                return Err(self.diagnostics.error(keyword.span, "`break` is outside any loop"));
            }
            Written::Skip => Action::Skip,
            Written::Call(verb, name) => self.call(keyword, *verb, *name)?,
            Written::Wait(condition, mutex) => self.wait(*condition, *mutex)?,
            Written::Broken(blocks) => {
                blocks.iter().for_each(|block| _ = self.block(block, looping));
                return Err(Reported);
            }
        })
    }

    fn assignment(&mut self, name: Name<'a>, value: &syntax::Expression<'a>) -> Parsed<Action> {
        match self.scope.resolve(name, self.diagnostics) {
            Ok(Meaning::Variable(slot, of_type)) => {
                return Ok(Action::Assign(slot, self.value(value, &of_type)?));
            }
            Ok(other) => _ = self.diagnostics.push(other.mismatch(name, "a variable")),
            Err(Reported) => {}
        }
        if !matches!(value.form, Form::Any) {
            self.expression(value, Context::Statement)?;
        }
        Err(Reported)
    }

    fn value(&mut self, written: &syntax::Expression<'a>, wanted: &Type) -> Parsed<Value> {
        match written.form {
            Form::Any => Ok(Value::Any),
            _ => self.typed(written, wanted, Context::Statement).map(Value::Of),
        }
    }

    fn call(&mut self, keyword: Name, verb: Verb, name: Name<'a>) -> Parsed<Action> {
        let meaning = self.scope.resolve(name, self.diagnostics)?;
        let (wanted, meant) = match (verb, &meaning) {
            (Verb::Lock, &Meaning::Mutex(mutex)) => return Ok(Action::Lock(mutex)),
            (Verb::Unlock, &Meaning::Mutex(mutex)) => return Ok(Action::Unlock(mutex)),
            (Verb::Acquire, &Meaning::Semaphore(index)) => return Ok(Action::Acquire(index)),
            (Verb::Release, &Meaning::Semaphore(index)) => return Ok(Action::Release(index)),
            (Verb::Notify, &Meaning::Condition(index)) => return Ok(Action::Notify(index)),
            (Verb::NotifyAll, &Meaning::Condition(index)) => return Ok(Action::NotifyAll(index)),
            (Verb::Spawn, &Meaning::Thread(kind)) => return Ok(Action::Spawn(kind)),
            (Verb::Lock, Meaning::Semaphore(_)) => ("a mutex", Some("acquire")),
            (Verb::Unlock, Meaning::Semaphore(_)) => ("a mutex", Some("release")),
            (Verb::Acquire, Meaning::Mutex(_)) => ("a semaphore", Some("lock")),
            (Verb::Release, Meaning::Mutex(_)) => ("a semaphore", Some("unlock")),
            (Verb::Lock | Verb::Unlock, _) => ("a mutex", None),
            (Verb::Acquire | Verb::Release, _) => ("a semaphore", None),
            (Verb::Notify | Verb::NotifyAll, _) => ("a condition variable", None),
            (Verb::Spawn, _) => ("a kind of thread", None),
        };
        let error = meaning.mismatch(name, wanted);
        Err(self.diagnostics.push(match meant {
            Some(meant) => Diagnostic { span: keyword.span, ..error }.suggesting(meant),
            None => error,
        }))
    }

    fn wait(&mut self, first: Name<'a>, second: Name<'a>) -> Parsed<Action> {
        let [condition, mutex] = [first, second].map(|n| self.scope.resolve(n, self.diagnostics));
        Err(self.diagnostics.push(match (condition?, mutex?) {
            (Meaning::Condition(condition), Meaning::Mutex(mutex)) => {
                return Ok(Action::Wait { condition, mutex });
            }
            (Meaning::Condition(_), other) => other.mismatch(second, "a mutex"),
            (other, _) => other.mismatch(first, "a condition variable"),
        }))
    }

    fn demand_assertion(&mut self, id: StatementId, written: &syntax::Statement) {
        let line = written.first.line;
        let (last_line, so_far) = self.asserts_on_line;
        let number = if line == last_line { so_far + 1 } else { 1 };
        self.asserts_on_line = (line, number);
        let suffix = if number == 1 { String::new() } else { format!(".{number}") };
        self.demands.push(Demand {
            name: Some(format!("assert@{line}{suffix}")),
            declaration: Declaration { name: written.first.span, whole: written.span },
            goal: Some(Goal::Fault(Fault::Assertion(id))),
        });
    }
}
