//! Resolves the names of a program and checks its types.

mod expression;
mod scope;
mod statement;

use std::sync::Arc;

use super::lexer::on_one_line;
use super::syntax::{self, Declared, Form};
use super::tree::{
    Demand, Enumeration, Goal, MAX_LOCALS, Named, Slot, ThreadKind, Tree, Type, Variable,
};
use super::{IMPLICIT, Symbol, SymbolKind, Symbols};
use crate::base::Declaration;
use crate::base::text::quoted;
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
use crate::net::Interval;
use expression::Context;
use scope::{Meaning, Scope};

/// How many threads may start with fixed counts, over all kinds.
const MAX_THREADS: u64 = 10_000;

pub(super) struct Checker<'a, 'd> {
    text: &'a str,
    tree: Tree,
    scope: Scope<'a>,
    /// The asserts, and then the other properties.
    demands: Vec<Demand>,
    /// The line of the last assert, and how many that line has had.
    asserts_on_line: (usize, usize),
    conditions: usize,
    threads: u64,
    diagnostics: &'d mut Diagnostics,
}

impl<'a, 'd> Checker<'a, 'd> {
    pub(super) fn new(text: &'a str, diagnostics: &'d mut Diagnostics) -> Self {
        Self {
            text,
            tree: Tree::default(),
            scope: Scope::default(),
            demands: Vec::new(),
            asserts_on_line: (0, 0),
            conditions: 0,
            threads: 0,
            diagnostics,
        }
    }

    /// Declarations come in any order, so each sort is done before those that can refer to it.
    pub(super) fn program(&mut self, file: &syntax::File<'a>) {
        let mut declarations: Vec<_> = file.declarations.iter().collect();
        declarations.sort_by_key(|written| match written.declared {
            None | Some(Declared::Enumeration(_)) => 0,
            Some(Declared::Constant(_)) => 1,
            _ => 2,
        });
        for written in &declarations {
            self.declaration(written, None);
        }
        let threads = declarations.iter().filter_map(|written| match &written.declared {
            Some(Declared::Thread(thread)) => Some(thread),
            _ => None,
        });
        for (kind, thread) in threads.enumerate() {
            for local in &thread.locals {
                self.declaration(local, Some(kind));
            }
            self.tree.kinds[kind].body = self.body(kind, &thread.body);
            self.scope.leave_thread();
        }
        file.properties.iter().for_each(|property| self.property(property));
        self.demands.sort_by_key(|demand| demand.declaration.whole.start);
    }

    /// Puts these properties in the place of the program's own.
    pub(super) fn replace_properties(&mut self, properties: &[syntax::Property<'a>]) {
        self.demands.clear();
        properties.iter().for_each(|property| self.property(property));
    }

    /// After an error, the tree is good for nothing.
    pub(super) fn finish(self) -> (Tree, Vec<Demand>, Symbols) {
        (self.tree, self.demands, self.scope.into_symbols())
    }

    /// `owner` is the kind of thread that a local variable belongs to.
    fn declaration(&mut self, written: &syntax::Declaration<'a>, owner: Option<usize>) {
        let declaration = Declaration { name: written.name.span, whole: written.span };
        let named = Named { name: written.name.text.to_owned(), declaration };
        let mut detail = None;
        let (kind, meaning) = match &written.declared {
            None => (SymbolKind::Variable, Err(Reported)),
            Some(Declared::Constant(value)) => {
                let known = self.constant(value, None);
                if let Ok((value, of_type)) = &known {
                    detail = Some(format!("const {} = {}", named.name, of_type.show(*value)));
                }
                (SymbolKind::Constant, known.map(|(value, t)| Meaning::Constant(value, t)))
            }
            Some(Declared::Enumeration(values)) => {
                (SymbolKind::Enumeration, Ok(self.enumeration(named, values)))
            }
            Some(Declared::Variable(of_type, initial)) => {
                (SymbolKind::Variable, self.variable(named, of_type, initial, owner))
            }
            Some(Declared::Mutex) => {
                detail = Some(format!("mutex {}", named.name));
                self.tree.mutexes.push(named);
                (SymbolKind::Mutex, Ok(Meaning::Mutex(self.tree.mutexes.len() - 1)))
            }
            Some(Declared::Semaphore(permits)) => {
                let permits = self.count(permits).unwrap_or(0);
                detail = Some(format!("semaphore {} = {permits}", named.name));
                self.tree.semaphores.push((named, permits));
                (SymbolKind::Semaphore, Ok(Meaning::Semaphore(self.tree.semaphores.len() - 1)))
            }
            Some(Declared::Condition) => {
                detail = Some(format!("condition {}", named.name));
                self.conditions += 1;
                (SymbolKind::Condition, Ok(Meaning::Condition(self.conditions - 1)))
            }
            Some(Declared::Thread(thread)) => {
                detail = Some(on_one_line(self.text, thread.heading));
                let count = self.thread_count(thread).unwrap_or(Interval::exactly(0));
                let (locals, body) = (Vec::new(), Vec::new());
                self.tree.kinds.push(ThreadKind { named, count, locals, body });
                (SymbolKind::Thread, Ok(Meaning::Thread(self.tree.kinds.len() - 1)))
            }
        };
        let detail = detail.unwrap_or_else(|| on_one_line(self.text, written.span));
        let symbol = Symbol { name: written.name.text.to_owned(), kind, declaration, detail };
        self.scope.declare(written.name, symbol, meaning, owner.is_some(), self.diagnostics);
    }

    fn enumeration(&mut self, named: Named, values: &[syntax::Name<'a>]) -> Meaning {
        let names = values.iter().map(|value| value.text.to_owned()).collect();
        let enumeration = Arc::new(Enumeration { name: named.name, values: names });
        for (number, &value) in (0..).zip(values) {
            let meaning = Meaning::Constant(number, Type::Enumeration(Arc::clone(&enumeration)));
            let detail = format!("{}: {}", value.text, enumeration.name);
            self.declare_word(value, SymbolKind::Value, detail, meaning);
        }
        Meaning::Enumeration(enumeration)
    }

    /// Declares a global name whose declaration is that name alone.
    fn declare_word(
        &mut self,
        word: syntax::Name<'a>,
        kind: SymbolKind,
        detail: String,
        meaning: Meaning,
    ) {
        let declaration = Declaration { name: word.span, whole: word.span };
        let symbol = Symbol { name: word.text.to_owned(), kind, declaration, detail };
        self.scope.declare(word, symbol, Ok(meaning), false, self.diagnostics);
    }

    fn variable(
        &mut self,
        named: Named,
        written: &syntax::Type<'a>,
        initial: &syntax::Expression<'a>,
        owner: Option<usize>,
    ) -> Parsed<Meaning> {
        let (of_type, min, max) = self.domain(written)?;
        let (value, _) = self.constant(initial, Some(&of_type))?;
        if !(min..=max).contains(&value) {
            let message = format!("{value} is outside the range {min}..{max}");
            return Err(self.diagnostics.error(initial.span, message));
        }
        let (list, slot): (_, fn(usize) -> Slot) = match owner {
            Some(kind) => (&mut self.tree.kinds[kind].locals, Slot::Local),
            None => (&mut self.tree.shared, Slot::Shared),
        };
        if owner.is_some() && list.len() == MAX_LOCALS {
            let message = format!("a thread has at most {MAX_LOCALS} local variables");
            return Err(self.diagnostics.error(named.declaration.name, message));
        }
        list.push(Variable { named, of_type: of_type.clone(), min, max, initial: value });
        Ok(Meaning::Variable(slot(list.len() - 1), of_type))
    }

    /// A type with its least and its largest value.
    fn domain(&mut self, written: &syntax::Type<'a>) -> Parsed<(Type, i64, i64)> {
        match written {
            syntax::Type::Boolean => Ok((Type::Boolean, 0, 1)),
            syntax::Type::Range(first, last) => {
                let ends = [first, last].map(|end| self.constant(end, Some(&Type::Integer)));
                let [min, max] = ends.map(|end| end.map(|end| end.0));
                let (min, max) = (min?, max?);
                if min > max {
                    let message = format!("the range {min}..{max} is empty");
                    return Err(self.diagnostics.error(first.span.to(last.span), message));
                }
                Ok((Type::Integer, min, max))
            }
            syntax::Type::Named(name) => {
                let wanted = "a type: `bool`, a range such as `0..3`, or an enumeration";
                if !self.scope.knows(name.text) && matches!(name.text, "int" | "boolean") {
                    let message = format!("expected {wanted}, found {}", quoted(name.text));
                    return Err(self.diagnostics.error(name.span, message));
                }
                match self.scope.resolve(*name, self.diagnostics)? {
                    Meaning::Enumeration(enumeration) => {
                        let max = enumeration.values.len() as i64 - 1;
                        Ok((Type::Enumeration(enumeration), 0, max))
                    }
                    other => Err(self.diagnostics.push(other.mismatch(*name, "a type"))),
                }
            }
        }
    }

    fn thread_count(&mut self, thread: &syntax::Thread<'a>) -> Parsed<Interval> {
        let count = match &thread.count {
            None => Interval::exactly(1),
            Some(syntax::Expression { form: Form::Any, .. }) => Interval::at_least(1),
            Some(count) => Interval::exactly(self.count(count)?),
        };
        if self.threads + count.min > MAX_THREADS {
            let message = format!(
                "a program starts with at most {MAX_THREADS} threads: `[*]` stands for any number"
            );
            return Err(self.diagnostics.error(thread.heading, message));
        }
        self.threads += count.min;
        Ok(count)
    }

    fn count(&mut self, written: &syntax::Expression<'a>) -> Parsed<u64> {
        let (count, _) = self.constant(written, Some(&Type::Integer))?;
        let negative = |_| self.diagnostics.error(written.span, "a count cannot be negative");
        u64::try_from(count).map_err(negative)
    }

    fn property(&mut self, written: &syntax::Property<'a>) {
        if let Some(name) = written.name.filter(|name| IMPLICIT.contains(&name.text)) {
            let message = format!("`{}` names a built-in property: choose another", name.text);
            self.diagnostics.error(name.span, message);
        }
        let condition = written.condition.as_ref();
        let condition =
            condition.and_then(|c| self.typed(c, &Type::Boolean, Context::Property).ok());
        let at = written.name.map_or(written.keyword, |name| name.span);
        self.demands.push(Demand {
            name: written.name.map(|name| name.text.to_owned()),
            declaration: Declaration { name: at, whole: written.span },
            goal: condition.map(|condition| Goal::State(written.kind, condition)),
        });
    }
}
