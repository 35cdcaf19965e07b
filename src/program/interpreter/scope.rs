//! Evaluates expressions in a world, with one thread in scope.

use super::{Access, World};
use crate::program::ir::{Address, Code, Environment, Expr, Scope, Slip};

pub(crate) struct Viewer<'a> {
    code: &'a Code,
    world: &'a World,
    thread: usize,
    registers: &'a [i64],
    pub(super) is_timeout: bool,
    /// In an instruction a slip is a fault, and each load of a shared cell is noted here.
    pub(super) accesses: Option<&'a mut Vec<Access>>,
}

impl<'a> Viewer<'a> {
    pub(crate) fn of(
        code: &'a Code,
        world: &'a World,
        thread: usize,
        registers: &'a [i64],
    ) -> Self {
        Self { code, world, thread, registers, is_timeout: false, accesses: None }
    }

    /// As in a property, where nothing fails.
    pub(crate) fn value(&mut self, expression: &Expr) -> i128 {
        expression.evaluate(self).unwrap_or(0)
    }

    /// As in a statement.
    pub(crate) fn strict_value(&self, expression: &Expr) -> Result<i128, Slip> {
        let accesses = Some(&mut Vec::new());
        expression.evaluate(&mut Viewer { accesses, ..*self })
    }

    pub(crate) fn cell(&mut self, address: &Address) -> Option<usize> {
        address.locate(self).ok().flatten()
    }
}

impl Environment for Viewer<'_> {
    type Halt = Slip;

    fn load(&mut self, scope: Scope, cell: usize) -> Result<i64, Slip> {
        Ok(match scope {
            Scope::Shared => {
                self.accesses.iter_mut().for_each(|all| all.push(Access { cell, is_write: false }));
                self.world.shared[cell]
            }
            Scope::Local => self.world.threads[self.thread].locals[cell],
            Scope::Register => self.registers[cell],
        })
    }

    fn observe(&mut self, expression: &Expr) -> Result<i128, Slip> {
        let Self { code, world, thread, .. } = *self;
        Ok(match expression {
            Expr::Total(kind, inner) => {
                let mut total = 0;
                for other in (0..world.threads.len()).filter(|&at| world.threads[at].kind == *kind)
                {
                    self.thread = other;
                    total += inner.evaluate(self)?;
                }
                self.thread = thread;
                total
            }
            Expr::At(locations) => locations.contains(&world.threads[thread].at).into(),
            Expr::ThreadIndex => thread as i128,
            Expr::ThreadCount => world.threads.len() as i128,
            Expr::Timeout => self.is_timeout.into(),
            Expr::Deadlock => world.is_deadlock(code).into(),
            Expr::Stopped => world.has_stopped(code).into(),
            Expr::Race(cells) => world.race(code, cells).is_some().into(),
            _ => unreachable!("`evaluate` knows all other expressions"),
        })
    }

    fn slip(&mut self, slip: Slip) -> Result<(), Slip> {
        if self.accesses.is_some() { Err(slip) } else { Ok(()) }
    }
}
