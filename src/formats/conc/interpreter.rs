//! Runs a program thread by thread, as `docs/conc.md` describes it.
//!
//! It shares no code with the compiler and knows nothing of nets, so that each checks the other.

use super::tree::{Action, Expression, Fault, Operand, Slot, StatementId, Tree, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct World<'a> {
    pub(super) store: Store,
    /// In the order in which they started.
    pub(super) threads: Vec<Thread<'a>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Store {
    pub(super) shared: Vec<i64>,
    pub(super) permits: Vec<u64>,
    /// By mutex, the thread that holds it.
    pub(super) owners: Vec<Option<usize>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Thread<'a> {
    pub(super) kind: usize,
    pub(super) locals: Vec<i64>,
    /// What is left of each block that it is in. A loop stays first in its block while it runs.
    blocks: Vec<&'a [StatementId]>,
    pub(super) sleep: Sleep,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Sleep {
    Awake,
    On(usize),
    Notified,
}

/// A step that has run on copies, and that [`World::commit`] can make real.
pub(super) struct Trial<'a> {
    tree: &'a Tree,
    id: usize,
    pub(super) store: Store,
    pub(super) thread: Thread<'a>,
    choices: std::vec::IntoIter<i64>,
    pub(super) spawns: Vec<usize>,
    /// The value of the last test of `if` or `while`.
    pub(super) test: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    /// At this statement, or with none, because the thread has finished.
    Waits(Option<StatementId>),
    /// With the value that is out of range, if that is the fault.
    Fails(Fault, StatementId, i128),
    /// A `*` needs one more choice, between these two values.
    Undecided(i64, i64),
}

impl<'a> World<'a> {
    /// `counts` has the number of threads of each kind.
    pub(super) fn new(tree: &'a Tree, counts: &[u64]) -> Self {
        let store = Store {
            shared: tree.shared.iter().map(|variable| variable.initial).collect(),
            permits: tree.semaphores.iter().map(|semaphore| semaphore.1).collect(),
            owners: vec![None; tree.mutexes.len()],
        };
        let kinds = counts.iter().enumerate().flat_map(|(kind, &n)| (0..n).map(move |_| kind));
        Self { store, threads: kinds.map(|kind| Thread::new(tree, kind)).collect() }
    }

    /// Tries the next step of a thread, with these values for its `*`.
    pub(super) fn attempt(
        &self,
        tree: &'a Tree,
        id: usize,
        choices: &[i64],
    ) -> Result<Trial<'a>, Halt> {
        let mut trial = Trial {
            tree,
            id,
            store: self.store.clone(),
            thread: self.threads[id].clone(),
            choices: Vec::from(choices).into_iter(),
            spawns: Vec::new(),
            test: None,
        };
        loop {
            trial.run(trial.thread.next().ok_or(Halt::Waits(None))?)?;
            trial.thread.settle(tree);
            if !trial.thread.next().is_some_and(|next| tree.statement(next).in_atomic) {
                return Ok(trial);
            }
        }
    }

    /// How the next step of a thread ends, for each way to make its choices.
    pub(super) fn attempts(
        &self,
        tree: &'a Tree,
        id: usize,
    ) -> impl Iterator<Item = Result<Trial<'a>, Halt>> {
        let mut pending = vec![Vec::new()];
        std::iter::from_fn(move || {
            loop {
                let choices = pending.pop()?;
                match self.attempt(tree, id, &choices) {
                    Err(Halt::Undecided(min, max)) => {
                        pending.extend((min..=max).map(|value| [&choices[..], &[value]].concat()));
                    }
                    outcome => return Some(outcome),
                }
            }
        })
    }

    /// The sets of threads that the next step of a thread may wake, of which it must wake one.
    pub(super) fn wakings(&self, tree: &Tree, id: usize) -> Vec<Vec<usize>> {
        let asleep = |condition| {
            (0..self.threads.len())
                .filter(move |&at| self.threads[at].sleep == Sleep::On(condition))
        };
        match self.threads[id].next().map(|next| &tree.statement(next).action) {
            Some(&Action::NotifyAll(condition)) => vec![asleep(condition).collect()],
            Some(&Action::Notify(condition)) if asleep(condition).next().is_some() => {
                asleep(condition).map(|thread| vec![thread]).collect()
            }
            _ => vec![Vec::new()],
        }
    }

    /// `woken` is one of the [`Self::wakings`].
    pub(super) fn commit(&mut self, trial: Trial<'a>, woken: &[usize]) {
        (self.store, self.threads[trial.id]) = (trial.store, trial.thread);
        woken.iter().for_each(|&thread| self.threads[thread].sleep = Sleep::Notified);
        self.threads.extend(trial.spawns.iter().map(|&kind| Thread::new(trial.tree, kind)));
    }

    /// In a deadlock, each thread that has not finished, with the statement at which it waits.
    pub(super) fn stuck(&self, tree: &'a Tree) -> Option<Vec<(usize, StatementId)>> {
        let mut stuck = Vec::new();
        for id in 0..self.threads.len() {
            let mut obstacle = None;
            for outcome in self.attempts(tree, id) {
                let Err(Halt::Waits(at)) = outcome else { return None };
                obstacle = at;
            }
            stuck.extend(obstacle.map(|at| (id, at)));
        }
        (!stuck.is_empty()).then_some(stuck)
    }

    /// The value of a property's condition.
    pub(super) fn satisfies(&self, tree: &'a Tree, condition: &Expression) -> bool {
        let leaf = |operand| match operand {
            None => self.stuck(tree).is_some().into(),
            Some(Operand::Variable(slot)) => read(&self.store, &[], slot),
            Some(Operand::Label(label)) => {
                let label = tree.labels[label].1;
                let is_there = |t: &&Thread| t.kind == label.kind && t.next() == label.at;
                self.threads.iter().filter(is_there).count() as i128
            }
        };
        evaluate(condition, &leaf) != 0
    }
}

impl<'a> Thread<'a> {
    fn new(tree: &'a Tree, kind: usize) -> Self {
        let written = &tree.kinds[kind];
        let locals = written.locals.iter().map(|local| local.initial).collect();
        let mut thread = Self { kind, locals, blocks: vec![&written.body], sleep: Sleep::Awake };
        thread.settle(tree);
        thread
    }

    /// The statement that it runs next, unless it has finished.
    pub(super) fn next(&self) -> Option<StatementId> {
        self.blocks.last()?.first().copied()
    }

    /// Leaves the blocks that are done and enters each `loop`, neither of which takes a step.
    fn settle(&mut self, tree: &'a Tree) {
        while !self.blocks.is_empty() {
            match self.next().map(|next| &tree.statement(next).action) {
                None => _ = self.blocks.pop(),
                Some(Action::Loop(body)) => self.blocks.push(body),
                Some(_) => return,
            }
        }
    }

    fn advance(&mut self) {
        if let Some(block) = self.blocks.last_mut() {
            *block = &block[1..];
        }
    }

    /// Moves past the statement that is next, and into one of its blocks.
    fn enter(&mut self, block: &'a [StatementId]) {
        self.advance();
        self.blocks.push(block);
    }

    /// Makes the innermost loop around the statement `at` the next statement.
    fn return_to_loop(&mut self, at: StatementId) {
        // Of all that is left to run, only the loops around a statement come before it in the text.
        while self.blocks.pop_if(|block| block.first().is_none_or(|&next| next >= at)).is_some() {}
    }
}

impl<'a> Trial<'a> {
    fn run(&mut self, id: StatementId) -> Result<(), Halt> {
        let waits = Err(Halt::Waits(Some(id)));
        match &self.tree.statement(id).action {
            Action::Assign(slot, value) => {
                let variable = self.tree.variable(self.thread.kind, *slot);
                let value = self.value(value, variable.min, variable.max)?;
                if value < variable.min.into() || value > variable.max.into() {
                    return Err(Halt::Fails(Fault::Range, id, value));
                }
                match *slot {
                    Slot::Shared(index) => self.store.shared[index] = value as i64,
                    Slot::Local(index) => self.thread.locals[index] = value as i64,
                }
            }
            Action::If(test, then, otherwise) => {
                let branch = if self.test(test)? { then } else { otherwise };
                self.thread.enter(branch);
                return Ok(());
            }
            Action::While(test, body) => {
                if self.test(test)? {
                    self.thread.blocks.push(body);
                    return Ok(());
                }
            }
            Action::Atomic(body) => {
                self.thread.enter(body);
                return Ok(());
            }
            Action::Await(test) if self.evaluate(test) == 0 => return waits,
            Action::Assert(test) if self.evaluate(test) == 0 => {
                return Err(Halt::Fails(Fault::Assertion(id), id, 0));
            }
            Action::Break => self.thread.return_to_loop(id),
            &Action::Lock(mutex) => self.lock(mutex, id)?,
            &Action::Unlock(mutex) => self.unlock(mutex, id)?,
            &Action::Acquire(semaphore) if self.store.permits[semaphore] == 0 => return waits,
            &Action::Acquire(semaphore) => self.store.permits[semaphore] -= 1,
            &Action::Release(semaphore) => self.store.permits[semaphore] += 1,
            &Action::Wait { condition, mutex } => match self.thread.sleep {
                Sleep::Awake => {
                    self.thread.sleep = Sleep::On(condition);
                    return self.unlock(mutex, id);
                }
                Sleep::On(_) => return waits,
                Sleep::Notified => {
                    self.thread.sleep = Sleep::Awake;
                    self.lock(mutex, id)?;
                }
            },
            &Action::Spawn(kind) => self.spawns.push(kind),
            Action::Await(_) | Action::Assert(_) | Action::Skip | Action::Loop(_) => {}
            Action::Notify(_) | Action::NotifyAll(_) => {}
        }
        self.thread.advance();
        Ok(())
    }

    fn lock(&mut self, mutex: usize, at: StatementId) -> Result<(), Halt> {
        match self.store.owners[mutex].replace(self.id) {
            None => Ok(()),
            Some(_) => Err(Halt::Waits(Some(at))),
        }
    }

    fn unlock(&mut self, mutex: usize, at: StatementId) -> Result<(), Halt> {
        let was_owner = self.store.owners[mutex].take() == Some(self.id);
        if was_owner { Ok(()) } else { Err(Halt::Fails(Fault::Misuse, at, 0)) }
    }

    fn test(&mut self, test: &Value) -> Result<bool, Halt> {
        let value = self.value(test, 0, 1)? != 0;
        Ok(*self.test.insert(value))
    }

    fn value(&mut self, value: &Value, min: i64, max: i64) -> Result<i128, Halt> {
        match value {
            Value::Any => self.choices.next().map(i128::from).ok_or(Halt::Undecided(min, max)),
            Value::Of(expression) => Ok(self.evaluate(expression)),
        }
    }

    fn evaluate(&self, expression: &Expression) -> i128 {
        evaluate(expression, &|operand| match operand {
            Some(Operand::Variable(slot)) => read(&self.store, &self.thread.locals, slot),
            _ => unreachable!("a statement reads only variables"),
        })
    }
}

fn read(store: &Store, locals: &[i64], slot: Slot) -> i128 {
    match slot {
        Slot::Shared(index) => store.shared[index].into(),
        Slot::Local(index) => locals[index].into(),
    }
}

/// `leaf` gives the value of an operand, and for none, that of `deadlock`.
fn evaluate(expression: &Expression, leaf: &dyn Fn(Option<Operand>) -> i128) -> i128 {
    let is_true = |part: &Expression| evaluate(part, leaf) != 0;
    match expression {
        Expression::Sum(sum) => {
            let terms = sum.terms.iter().map(|&(o, factor)| leaf(Some(o)) * i128::from(factor));
            terms.sum::<i128>() + i128::from(sum.constant)
        }
        Expression::Compare(left, relation, right) => {
            relation.holds(evaluate(left, leaf), evaluate(right, leaf)).into()
        }
        Expression::Not(inner) => (!is_true(inner)).into(),
        Expression::And(parts) => parts.iter().all(is_true).into(),
        Expression::Or(parts) => parts.iter().any(is_true).into(),
        Expression::Deadlock => leaf(None),
    }
}
