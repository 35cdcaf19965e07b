//! Runs one step of a thread, knowing only some of the shared variables.
//!
//! A step asks for a value when it first needs it, so its cases cover only what it really reads.

use std::collections::{BTreeMap, BTreeSet};

use super::flow::{Flow, Point};
use crate::formats::conc::tree::{
    Action, Expression, Fault, Operand, Slot, StatementId, Tree, Value,
};

/// A step that overwrites variables unread has a case for each of their old values, which keeps
/// the net plain. Past this many cases, transfers collect the old values.
const MOST_BLIND_CASES: i64 = 64;

/// All that sets one thread apart from another of its kind.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct LocalState {
    pub(super) kind: usize,
    pub(super) at: Point,
    pub(super) phase: Phase,
    /// A variable that no longer matters is 0, so that states which differ only in it are one.
    pub(super) locals: Vec<i64>,
    pub(super) held: BTreeSet<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Phase {
    Ready,
    /// In a `wait` on this condition variable, and not yet notified.
    Asleep(usize),
    /// In a `wait`, and notified.
    Woken,
}

/// What one case of a step assumes.
#[derive(Clone, Default)]
pub(super) struct Case {
    /// Values of shared variables before the step.
    pub(super) reads: BTreeMap<usize, i64>,
    /// The value of each `*`, in the order met.
    pub(super) choices: Vec<i64>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Resource {
    Mutex(usize),
    Semaphore(usize),
}

#[derive(Clone, Copy)]
pub(super) enum Signal {
    One(usize),
    All(usize),
}

#[derive(Default)]
pub(super) struct Effect {
    pub(super) writes: BTreeMap<usize, i64>,
    /// How many tokens of each the step takes, and how many it then leaves.
    pub(super) resources: BTreeMap<Resource, (u64, u64)>,
    pub(super) spawns: Vec<usize>,
    pub(super) signal: Option<Signal>,
}

/// Why a step did not get to its end.
pub(super) enum Stop {
    /// The case lacks this shared variable.
    Read(usize),
    /// The case lacks a choice between these two values, both included.
    Choose(i64, i64),
    Blocked,
    Failed(Fault, StatementId),
}

pub(super) struct Attempt<'a> {
    tree: &'a Tree,
    flow: &'a Flow,
    case: &'a Case,
    choices_used: usize,
    pub(super) state: LocalState,
    pub(super) effect: Effect,
    pub(super) work: usize,
}

impl LocalState {
    pub(super) fn start(tree: &Tree, flow: &Flow, kind: usize) -> Self {
        let locals = tree.kinds[kind].locals.iter().map(|local| local.initial).collect();
        let held = BTreeSet::new();
        let mut state = Self { kind, at: flow.starts[kind], phase: Phase::Ready, locals, held };
        state.forget(flow);
        state
    }

    fn forget(&mut self, flow: &Flow) {
        for (local, value) in self.locals.iter_mut().enumerate() {
            if !flow.is_live(self.at, local) {
                *value = 0;
            }
        }
        if self.at.is_none() {
            self.held.clear();
        }
    }
}

impl<'a> Attempt<'a> {
    pub(super) fn new(tree: &'a Tree, flow: &'a Flow, state: &LocalState, case: &'a Case) -> Self {
        let work = state.locals.len() + state.held.len() + case.reads.len() + case.choices.len();
        let (state, effect) = (state.clone(), Effect::default());
        Self { tree, flow, case, choices_used: 0, state, effect, work }
    }

    pub(super) fn run(&mut self) -> Result<(), Stop> {
        let mut point = self.state.at;
        while let Some(id) = point {
            self.state.at = self.statement(id)?;
            point = self.state.at.filter(|&next| self.tree.statement(next).in_atomic);
        }
        self.state.forget(self.flow);
        self.read_overwritten()
    }

    fn read_overwritten(&self) -> Result<(), Stop> {
        let size = |&index: &usize| self.tree.shared[index].max - self.tree.shared[index].min + 1;
        let written = self.effect.writes.keys();
        let mut cases = 1_i64;
        for (position, index) in written.enumerate() {
            cases = cases.saturating_mul(size(index));
            if position > 0 && cases > MOST_BLIND_CASES {
                break;
            }
            if !self.case.reads.contains_key(index) {
                return Err(Stop::Read(*index));
            }
        }
        Ok(())
    }

    fn statement(&mut self, id: StatementId) -> Result<Point, Stop> {
        self.work += 1;
        let exits = self.flow.exits(id);
        match &self.tree.statement(id).action {
            Action::Assign(slot, value) => {
                let variable = self.tree.variable(self.state.kind, *slot);
                let value = self.value(value, variable.min, variable.max)?;
                let value = variable.admits(value).ok_or(Stop::Failed(Fault::Range, id))?;
                match *slot {
                    Slot::Local(index) => self.state.locals[index] = value,
                    Slot::Shared(index) => _ = self.effect.writes.insert(index, value),
                }
            }
            Action::If(test, ..) | Action::While(test, _) => {
                if self.value(test, 0, 1)? == 0 {
                    return Ok(exits.otherwise);
                }
            }
            Action::Await(test) => {
                if self.evaluate(test)? == 0 {
                    return Err(Stop::Blocked);
                }
            }
            Action::Assert(test) => {
                if self.evaluate(test)? == 0 {
                    return Err(Stop::Failed(Fault::Assertion(id), id));
                }
            }
            Action::Loop(_) | Action::Atomic(_) | Action::Break | Action::Skip => {}
            &Action::Lock(mutex) => self.lock(mutex)?,
            &Action::Unlock(mutex) => self.unlock(mutex, id)?,
            &Action::Acquire(semaphore) => self.take(Resource::Semaphore(semaphore)),
            &Action::Release(semaphore) => self.give(Resource::Semaphore(semaphore)),
            &Action::Wait { condition, mutex } => match self.state.phase {
                Phase::Ready => {
                    self.unlock(mutex, id)?;
                    self.state.phase = Phase::Asleep(condition);
                    return Ok(Some(id));
                }
                Phase::Asleep(_) => return Err(Stop::Blocked),
                Phase::Woken => {
                    self.lock(mutex)?;
                    self.state.phase = Phase::Ready;
                }
            },
            &Action::Notify(condition) => self.effect.signal = Some(Signal::One(condition)),
            &Action::NotifyAll(condition) => self.effect.signal = Some(Signal::All(condition)),
            &Action::Spawn(kind) => self.effect.spawns.push(kind),
        }
        Ok(exits.next)
    }

    fn lock(&mut self, mutex: usize) -> Result<(), Stop> {
        if !self.state.held.insert(mutex) {
            return Err(Stop::Blocked);
        }
        self.take(Resource::Mutex(mutex));
        Ok(())
    }

    fn unlock(&mut self, mutex: usize, id: StatementId) -> Result<(), Stop> {
        if !self.state.held.remove(&mutex) {
            return Err(Stop::Failed(Fault::Misuse, id));
        }
        self.give(Resource::Mutex(mutex));
        Ok(())
    }

    fn take(&mut self, resource: Resource) {
        match self.effect.resources.entry(resource).or_default() {
            (taken, 0) => *taken += 1,
            (_, left) => *left -= 1,
        }
    }

    fn give(&mut self, resource: Resource) {
        self.effect.resources.entry(resource).or_default().1 += 1;
    }

    fn value(&mut self, value: &Value, min: i64, max: i64) -> Result<i128, Stop> {
        let Value::Of(expression) = value else {
            let chosen = self.case.choices.get(self.choices_used).ok_or(Stop::Choose(min, max))?;
            self.choices_used += 1;
            return Ok((*chosen).into());
        };
        self.evaluate(expression)
    }

    fn evaluate(&mut self, expression: &Expression) -> Result<i128, Stop> {
        self.work += 1;
        Ok(match expression {
            Expression::Sum(sum) => {
                self.work += sum.terms.len();
                let mut total = i128::from(sum.constant);
                for &(operand, factor) in &sum.terms {
                    total += i128::from(factor) * i128::from(self.read(operand)?);
                }
                total
            }
            Expression::Compare(left, relation, right) => {
                relation.holds(self.evaluate(left)?, self.evaluate(right)?).into()
            }
            Expression::Not(inner) => 1 - self.evaluate(inner)?,
            Expression::And(parts) => self.junction(parts, 0)?,
            Expression::Or(parts) => self.junction(parts, 1)?,
            Expression::Deadlock => unreachable!("only properties speak of deadlock"),
        })
    }

    fn junction(&mut self, parts: &[Expression], decisive: i128) -> Result<i128, Stop> {
        for part in parts {
            if self.evaluate(part)? == decisive {
                return Ok(decisive);
            }
        }
        Ok(1 - decisive)
    }

    fn read(&self, operand: Operand) -> Result<i64, Stop> {
        match operand {
            Operand::Variable(Slot::Local(index)) => Ok(self.state.locals[index]),
            Operand::Variable(Slot::Shared(index)) => {
                let known = self.effect.writes.get(&index).or(self.case.reads.get(&index));
                known.copied().ok_or(Stop::Read(index))
            }
            Operand::Label(_) => unreachable!("only properties count threads"),
        }
    }
}
