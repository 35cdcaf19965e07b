//! Follows the instructions of one step, on a copy of the world.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::RangeInclusive;

use super::{Thread, Viewer, World};
use crate::program::ir::{
    Address, Audience, Code, Expr, Fault, Instruction, KindId, LocationId, MOST_LOOP_ROUNDS, Move,
    Pc, PortId, Scope, Slip,
};

pub(super) type Visit<'a> = dyn FnMut(Way) -> ControlFlow<Box<Way>> + 'a;

/// One way through a step.
#[derive(Clone, Debug)]
pub(crate) struct Way {
    pub(crate) chosen: Move,
    /// After a failure it is as before the step, but for the failure.
    pub(crate) world: World,
    pub(crate) end: End,
    /// The instructions that it ran, each with its thread. Those of a new thread are left out.
    pub(crate) events: Vec<Event>,
    /// The threads that its signal moved.
    pub(crate) partners: Vec<usize>,
    pub(crate) accesses: Vec<Access>,
    pub(crate) registers: Vec<i64>,
    /// The thread that runs now.
    thread: usize,
    /// Where the step's own thread goes on after a listener.
    resume: Option<Pc>,
    is_timeout: bool,
    rounds: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub(crate) thread: usize,
    pub(crate) pc: Pc,
    /// For a remark, the world and the registers at that moment.
    pub(crate) scene: Option<Box<(World, Vec<i64>)>>,
}

/// Of a shared cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub(crate) cell: usize,
    pub(crate) is_write: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum End {
    Done,
    Blocked(Pc),
    Failed(Fault, Pc, Cause),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Cause {
    /// The instruction's own note says why.
    Stated,
    Slip(Slip),
    Assigned {
        scope: Scope,
        kind: KindId,
        cell: usize,
        value: i128,
    },
}

/// What an instruction leads to.
enum Next {
    At(Pc),
    End(End),
}

impl Way {
    pub(super) fn new(world: World, thread: usize, is_timeout: bool) -> Self {
        Self {
            chosen: Move { thread, choices: Vec::new() },
            world,
            end: End::Done,
            events: Vec::new(),
            partners: Vec::new(),
            accesses: Vec::new(),
            registers: Vec::new(),
            thread,
            resume: None,
            is_timeout,
            rounds: 0,
        }
    }

    /// The threads whose step it is: its own, and one that it has signalled alone.
    pub(crate) fn movers(&self) -> Vec<usize> {
        let mut threads: Vec<_> = self.events.iter().map(|event| event.thread).collect();
        threads.sort_unstable();
        threads.dedup();
        threads
    }

    /// Visits each way on from `pc`. With a `guide`, it makes only those choices.
    pub(super) fn follow(
        mut self,
        code: &Code,
        mut pc: Pc,
        guide: Option<&[i64]>,
        visit: &mut Visit,
    ) -> ControlFlow<Box<Self>> {
        self.registers.resize(code.registers, 0);
        self.end = loop {
            let instruction = code.instruction(pc);
            let is_remark = matches!(instruction, Instruction::Remark(_));
            let scene = is_remark.then(|| Box::new((self.world.clone(), self.registers.clone())));
            self.events.push(Event { thread: self.thread, pc, scene });
            let next = match instruction {
                Instruction::Fork(targets) if !targets.is_empty() => {
                    return self.choose(0..=targets.len() as i64 - 1, guide, &mut |way, choice| {
                        way.follow(code, targets[choice as usize], guide, visit)
                    });
                }
                Instruction::Choose(address) => match self.locate(code, address) {
                    Ok(cell) => {
                        let bounds = code.cells(address.scope, self.kind())[cell].bounds;
                        return self.choose(
                            bounds.min..=bounds.max,
                            guide,
                            &mut |mut way, value| {
                                way.store(address.scope, cell, value);
                                way.follow(code, pc.next(), guide, visit)
                            },
                        );
                    }
                    Err(slip) => Err(Cause::Slip(slip)),
                },
                Instruction::Prefer { fallback } => {
                    let mut blocked = Vec::<Access>::new();
                    let is_possible =
                        self.clone().follow(code, pc.next(), None, &mut |way| match way.end {
                            End::Blocked(_) => {
                                blocked.extend(way.accesses.iter().filter(|at| !at.is_write));
                                Continue(())
                            }
                            _ => Break(Box::new(way)),
                        });
                    self.accesses.extend(blocked);
                    Ok(Next::At(if is_possible.is_break() { pc.next() } else { *fallback }))
                }
                Instruction::Signal { port, audience: Audience::One, .. } => {
                    self.signal_one(code, *port, pc, guide, visit)?;
                    Ok(Next::End(End::Blocked(pc)))
                }
                Instruction::Signal { port, .. } => {
                    self = self.signal_all(code, *port);
                    Ok(Next::At(pc.next()))
                }
                Instruction::Spawn(kind) => match self.spawn(code, *kind) {
                    Ok(way) => {
                        self = way;
                        Ok(Next::At(pc.next()))
                    }
                    Err(failed) => return visit(*failed),
                },
                _ => self.run(code, pc),
            };
            match next {
                Err(cause) => break End::Failed(Fault::Range, pc, cause),
                Ok(Next::End(end)) => break end,
                Ok(Next::At(next)) => {
                    self.rounds += usize::from(next <= pc);
                    if self.rounds >= MOST_LOOP_ROUNDS {
                        break End::Failed(Fault::Limit, pc, Cause::Stated);
                    }
                    pc = next;
                }
            }
        };
        visit(self)
    }

    /// Runs an instruction that leads one way at most.
    fn run(&mut self, code: &Code, pc: Pc) -> Result<Next, Cause> {
        let blocked = Ok(Next::End(End::Blocked(pc)));
        match code.instruction(pc) {
            Instruction::Assign(address, value) => {
                let cell = self.locate(code, address).map_err(Cause::Slip)?;
                let value = self.evaluate(code, value)?;
                self.assign(code, address.scope, cell, value)?;
            }
            Instruction::Add { cell: address, amount, .. } => {
                let cell = self.locate(code, address).map_err(Cause::Slip)?;
                let value = self.evaluate(code, &Address::cell(address.scope, cell).load())?
                    + i128::from(*amount);
                if value < code.cells(address.scope, self.kind())[cell].bounds.min.into() {
                    return blocked;
                }
                self.assign(code, address.scope, cell, value)?;
            }
            Instruction::Await { condition, .. } if self.evaluate(code, condition)? == 0 => {
                return blocked;
            }
            Instruction::Require { condition, fault, .. }
                if self.evaluate(code, condition)? == 0 =>
            {
                return Ok(Next::End(End::Failed(*fault, pc, Cause::Stated)));
            }
            Instruction::Jump(target) => return Ok(Next::At(*target)),
            Instruction::Branch { condition, otherwise }
                if self.evaluate(code, condition)? == 0 =>
            {
                return Ok(Next::At(*otherwise));
            }
            Instruction::Pause { at, is_exclusive } => {
                self.world.threads[self.thread].at = *at;
                self.world.exclusive = is_exclusive.then_some(self.thread).or(self.world.exclusive);
                self.thread = self.chosen.thread;
                return Ok(self.resume.take().map_or(Next::End(End::Done), Next::At));
            }
            Instruction::Exit if self.thread + 1 == self.world.threads.len() => {
                self.world.threads.pop();
                return Ok(Next::End(End::Done));
            }
            Instruction::Exit | Instruction::Fork(_) => return blocked,
            _ => {}
        }
        Ok(Next::At(pc.next()))
    }

    fn choose(
        &self,
        options: RangeInclusive<i64>,
        guide: Option<&[i64]>,
        go_on: &mut dyn FnMut(Self, i64) -> ControlFlow<Box<Self>>,
    ) -> ControlFlow<Box<Self>> {
        let mut options = match guide.map(|choices| choices.get(self.chosen.choices.len())) {
            None => options,
            Some(Some(choice)) if options.contains(choice) => *choice..=*choice,
            Some(_) => return Continue(()),
        };
        options.try_for_each(|choice| {
            let mut way = self.clone();
            way.chosen.choices.push(choice);
            go_on(way, choice)
        })
    }

    fn signal_one(
        &self,
        code: &Code,
        port: PortId,
        pc: Pc,
        guide: Option<&[i64]>,
        visit: &mut Visit,
    ) -> ControlFlow<Box<Self>> {
        self.choose(0..=self.world.threads.len() as i64 - 1, guide, &mut |way, partner| {
            let listeners = &code.location(way.world.threads[partner as usize].at).listeners;
            way.choose(0..=listeners.len() as i64 - 1, guide, &mut |mut way, position| {
                let listener = listeners[position as usize];
                if listener.port != port || partner as usize == way.thread {
                    return Continue(());
                }
                (way.thread, way.resume) = (partner as usize, Some(pc.next()));
                way.partners.push(way.thread);
                way.follow(code, listener.entry, guide, visit)
            })
        })
    }

    fn signal_all(mut self, code: &Code, port: PortId) -> Self {
        for partner in 0..self.world.threads.len() {
            let listeners = &code.location(self.world.threads[partner].at).listeners;
            let listener =
                listeners.iter().find(|listener| listener.port == port && partner != self.thread);
            if let Some(Ok(way)) =
                listener.map(|listener| self.clone().run_as(code, partner, listener.entry))
            {
                self = way;
                self.partners.push(partner);
            }
        }
        self
    }

    pub(super) fn spawn(mut self, code: &Code, kind: KindId) -> Result<Self, Box<Self>> {
        let locals = code.kind(kind).locals.iter().map(|cell| cell.initial).collect();
        self.world.threads.push(Thread { kind, at: LocationId::from_index(0), locals });
        let youngest = self.world.threads.len() - 1;
        self.run_as(code, youngest, code.kind(kind).setup)
    }

    /// Has another thread run up to its `Pause`, with no choice on the way.
    fn run_as(mut self, code: &Code, thread: usize, entry: Pc) -> Result<Self, Box<Self>> {
        let (own, resume, events) = (self.thread, self.resume.take(), self.events.len());
        self.thread = thread;
        let way = self.follow(code, entry, None, &mut |way| Break(Box::new(way)));
        let mut way = way.break_value().expect("with no guide there is always a way");
        if !matches!(way.end, End::Done) {
            return Err(way);
        }
        (way.thread, way.resume) = (own, resume);
        way.events.truncate(events);
        Ok(*way)
    }

    fn kind(&self) -> KindId {
        self.world.threads[self.thread].kind
    }

    fn viewer<'a>(&'a mut self, code: &'a Code) -> Viewer<'a> {
        let mut viewer = Viewer::of(code, &self.world, self.thread, &self.registers);
        (viewer.is_timeout, viewer.accesses) = (self.is_timeout, Some(&mut self.accesses));
        viewer
    }

    fn evaluate(&mut self, code: &Code, expression: &Expr) -> Result<i128, Cause> {
        expression.evaluate(&mut self.viewer(code)).map_err(Cause::Slip)
    }

    fn locate(&mut self, code: &Code, address: &Address) -> Result<usize, Slip> {
        address.locate(&mut self.viewer(code)).map(Option::unwrap_or_default)
    }

    fn assign(&mut self, code: &Code, scope: Scope, cell: usize, value: i128) -> Result<(), Cause> {
        let fits =
            code.cells(scope, self.kind()).get(cell).is_none_or(|cell| cell.bounds.contains(value));
        let narrow = i64::try_from(value).ok().filter(|_| fits);
        self.store(
            scope,
            cell,
            narrow.ok_or(Cause::Assigned { scope, kind: self.kind(), cell, value })?,
        );
        Ok(())
    }

    fn store(&mut self, scope: Scope, cell: usize, value: i64) {
        match scope {
            Scope::Shared => {
                self.accesses.push(Access { cell, is_write: true });
                self.world.shared[cell] = value;
            }
            Scope::Local => self.world.threads[self.thread].locals[cell] = value,
            Scope::Register => self.registers[cell] = value,
        }
    }
}
