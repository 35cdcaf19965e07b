//! Runs the operations of one step, in place. Each choice saves the words and comes back to them.

use super::Machine;
use super::compile::{Access, Frame, OVERFLOW, Op, Target};
use super::layout::Field;
use crate::program::ir::{Audience, Fault, KindId, MOST_LOOP_ROUNDS, PortId};

/// In a record of choices, it ends one step and begins the thread's next.
pub(super) const NEXT_STEP: i64 = i64::MIN;
/// Beyond these, a state has too many ways to list, and the search proves nothing.
const MOST_NESTED_CHOICES: usize = 500;
const MOST_WORK: u64 = 1 << 24;
const MOST_THREADS: usize = 1 << 15;

/// The buffers of one searching thread.
#[derive(Default)]
pub(crate) struct Runner {
    pub(super) frame: Frame,
    /// The state being expanded.
    pub(super) source: Vec<u64>,
    pub(super) results: Vec<Stepped>,
    pub(super) result_words: Vec<u64>,
    pub(super) is_incomplete: bool,
    /// Its steps are there only because it has no others.
    pub(super) has_timed_out: bool,
    pub(super) footprints: Vec<super::Independence>,
    pub(super) work: u64,
    /// If it is there, it gets the choices of each result.
    pub(super) records: Option<Vec<Vec<i64>>>,
    /// If it is there, it gets what the steps do.
    pub(super) trail: Option<Trail>,
    choices: Vec<i64>,
    saved: Vec<u64>,
    /// The writes of this way to cells that may race.
    writes: Vec<usize>,
    partner: Option<usize>,
    depth: usize,
    rounds: usize,
}

/// The end of one way.
#[derive(Clone, Copy)]
pub(super) struct Stepped {
    pub(super) thread: usize,
    pub(super) partner: Option<usize>,
    pub(super) fault: Option<Fault>,
    /// It fails, but only in a later step that was merged into this one.
    pub(super) fails_later: bool,
    /// Its words in [`Runner::result_words`].
    pub(super) start: usize,
    pub(super) end: usize,
}

#[derive(Default)]
pub(super) struct Trail {
    /// Each operation of this way, and for an assignment the cell and the value.
    way: Vec<Passed>,
    pub(super) passed: rustc_hash::FxHashSet<Passed>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Passed {
    pub(super) pc: usize,
    pub(super) assigned: Option<(usize, i64)>,
}

impl Trail {
    pub(super) fn begin(&mut self) {
        self.way.clear();
    }

    pub(super) fn keep(&mut self, with_values: bool) {
        self.passed
            .extend(self.way.iter().filter(|passed| with_values || passed.assigned.is_none()));
    }
}

/// What follows the thread's `Pause`.
#[derive(Clone, Copy)]
enum Then {
    Finish,
    Return,
    /// The thread with this first word goes on there.
    Resume {
        pc: usize,
        me: usize,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Blocked,
    Done,
    Failed(Fault),
}

/// How far the stacks reached before a choice.
struct Checkpoint {
    saved: usize,
    words: usize,
    choices: usize,
    writes: usize,
    trail: usize,
    partner: Option<usize>,
}

impl Runner {
    /// Adds the results of a thread's step from `source`. False if it has none.
    #[inline]
    pub(super) fn step(&mut self, machine: &Machine, me: usize) -> bool {
        let layout = &machine.layout;
        let Some(entry) = machine.locations[layout.location(&self.source, me)].entry else {
            return false;
        };
        self.frame.words.clone_from(&self.source);
        layout.exclusive.set(&mut self.frame.words, 0, 0);
        (self.frame.thread, self.partner, self.rounds) = (layout.thread(me), None, 0);
        self.choices.clear();
        self.writes.clear();
        self.trail.iter_mut().for_each(Trail::begin);
        self.work += 25 + self.source.len() as u64;
        self.run(machine, entry, me, Then::Finish) != Outcome::Blocked
    }

    /// Adds a thread to the frame. False if its setup fails.
    pub(super) fn start_thread(&mut self, machine: &Machine, kind: KindId) -> bool {
        self.spawn(machine, kind) == Outcome::Done
    }

    fn run(&mut self, machine: &Machine, pc: usize, me: usize, then: Then) -> Outcome {
        if self.depth > MOST_NESTED_CHOICES || self.work > MOST_WORK {
            return self.give_up();
        }
        self.depth += 1;
        let outcome = self.run_operations(machine, pc, me, then);
        self.depth -= 1;
        match (outcome, then) {
            (Outcome::Failed(fault), Then::Finish | Then::Resume { .. }) => {
                self.keep_result(Some(fault))
            }
            _ => outcome,
        }
    }

    #[inline]
    fn run_operations(
        &mut self,
        machine: &Machine,
        mut pc: usize,
        mut me: usize,
        mut then: Then,
    ) -> Outcome {
        macro_rules! value {
            ($eval:expr) => {{
                let value = $eval;
                match self.frame.trouble.take() {
                    0 => value,
                    trouble if trouble & OVERFLOW != 0 => return self.give_up(),
                    _ => return Outcome::Failed(Fault::Range),
                }
            }};
        }
        loop {
            self.work += 6;
            if let Some(trail) = &mut self.trail {
                trail.way.push(Passed { pc, assigned: None });
            }
            let mut next = pc + 1;
            match &machine.operations[pc] {
                Op::Assign(target, eval) => {
                    let place = value!(self.locate(target, me));
                    let value = value!(eval(&self.frame, me));
                    if value < target.bounds.min || value > target.bounds.max {
                        return Outcome::Failed(Fault::Range);
                    }
                    self.store(pc, target, place, me, value);
                }
                Op::Save(register, eval) => {
                    self.frame.registers[*register] = value!(eval(&self.frame, me))
                }
                Op::Add(target, amount) => {
                    let place @ (_, field) = value!(self.locate(target, me));
                    let value =
                        field.get(&self.frame.words, usize::from(target.is_local) * me) + amount;
                    match value {
                        _ if value < target.bounds.min => return Outcome::Blocked,
                        _ if value > target.bounds.max => return Outcome::Failed(Fault::Range),
                        _ if (value - field.min) as u64 > field.mask => return self.give_up(),
                        _ => self.store(pc, target, place, me, value),
                    }
                }
                Op::Await(test) if value!(test(&self.frame, me)) == 0 => return Outcome::Blocked,
                Op::Require(test, fault) if value!(test(&self.frame, me)) == 0 => {
                    return Outcome::Failed(*fault);
                }
                Op::Branch(test, otherwise) if value!(test(&self.frame, me)) == 0 => {
                    next = *otherwise
                }
                Op::Await(_) | Op::Require(..) | Op::Branch(..) => {}
                Op::Jump(target) => next = *target,
                Op::Choose(target) => {
                    let place = value!(self.locate(target, me));
                    return self.try_each(
                        target.bounds.min..=target.bounds.max,
                        |runner, value| {
                            runner.choices.push(value);
                            runner.store(pc, target, place, me, value);
                            runner.run(machine, next, me, then)
                        },
                    );
                }
                Op::Fork(targets) => {
                    return self.try_each(targets.iter().zip(0..), |runner, (&target, choice)| {
                        runner.choices.push(choice);
                        runner.run(machine, target, me, then)
                    });
                }
                Op::Prefer(fallback) => {
                    match self.try_each([()], |runner, ()| runner.run(machine, next, me, then)) {
                        Outcome::Blocked => next = *fallback,
                        outcome => return outcome,
                    }
                }
                Op::Spawn(kind) => match self.spawn(machine, *kind) {
                    Outcome::Done => {}
                    outcome => return outcome,
                },
                Op::Signal(port, Audience::One) => {
                    return self.signal_one(machine, *port, next, me);
                }
                Op::Signal(port, Audience::All) => self.signal_all(machine, *port, me),
                &Op::Pause { at, is_exclusive } => {
                    machine.layout.move_to(&mut self.frame.words, me, at);
                    if is_exclusive {
                        let thread = machine.layout.thread(me) as i64;
                        machine.layout.exclusive.set(&mut self.frame.words, 0, thread + 1);
                    }
                    match then {
                        Then::Finish => return self.finish(machine, me, at, is_exclusive),
                        Then::Return => return Outcome::Done,
                        Then::Resume { pc, me: own } => (next, me, then) = (pc, own, Then::Finish),
                    }
                }
                Op::Exit if me + machine.layout.stride == self.frame.words.len() => {
                    self.frame.words.truncate(me);
                    return self.keep_result(None);
                }
                Op::Exit => return Outcome::Blocked,
            }
            self.rounds += usize::from(next <= pc);
            if self.rounds >= MOST_LOOP_ROUNDS {
                return self.give_up();
            }
            pc = next;
        }
    }

    /// Goes on with the thread's next steps for as long as nobody else could tell.
    #[inline]
    fn finish(&mut self, machine: &Machine, me: usize, at: usize, is_exclusive: bool) -> Outcome {
        let location = &machine.locations[at];
        let is_merged = if is_exclusive { location.merges_if_exclusive } else { location.merges };
        let is_alone = is_exclusive || machine.layout.exclusive.get(&self.frame.words, 0) == 0;
        if let Some(entry) =
            location.entry.filter(|_| is_merged && is_alone && self.depth < MOST_NESTED_CHOICES / 2)
        {
            let (is_timeout, first) =
                (std::mem::take(&mut self.frame.is_timeout), self.results.len());
            let outcome = self.try_each([()], |runner, ()| {
                runner.choices.push(NEXT_STEP);
                machine.layout.exclusive.set(&mut runner.frame.words, 0, 0);
                runner.run(machine, entry, me, Then::Finish)
            });
            self.frame.is_timeout = is_timeout;
            // Where the later step fails, the others can still go on from here.
            let has_failed = (!is_exclusive || machine.layout.halted.mask != 0)
                && self.results[first..].iter().any(|result| result.fault.is_some());
            if outcome != Outcome::Blocked && !has_failed {
                return outcome;
            }
        }
        self.keep_result(None)
    }

    #[inline]
    fn keep_result(&mut self, fault: Option<Fault>) -> Outcome {
        let (start, thread) = (self.result_words.len(), self.frame.thread);
        if fault.is_none() {
            self.result_words.extend_from_slice(&self.frame.words);
            let writes = self.writes.iter().map(|&cell| Access { thread, cell, is_write: true });
            self.frame.accesses.get_mut().extend(writes);
        }
        self.is_incomplete |= fault == Some(Fault::Limit);
        self.work += 10 + self.frame.words.len() as u64;
        self.results.push(Stepped {
            thread,
            partner: self.partner,
            fault,
            fails_later: fault.is_some() && self.choices.contains(&NEXT_STEP),
            start,
            end: self.result_words.len(),
        });
        self.records.iter_mut().for_each(|records| records.push(self.choices.clone()));
        self.trail.iter_mut().for_each(|trail| trail.keep(fault.is_none()));
        Outcome::Done
    }

    /// Tries each option from the present words, which it leaves as they were.
    #[inline]
    fn try_each<T>(
        &mut self,
        options: impl IntoIterator<Item = T>,
        mut attempt: impl FnMut(&mut Self, T) -> Outcome,
    ) -> Outcome {
        let checkpoint = self.checkpoint();
        let mut outcome = Outcome::Blocked;
        for option in options {
            if attempt(self, option) != Outcome::Blocked {
                outcome = Outcome::Done;
            }
            self.restore(&checkpoint);
            if self.work > MOST_WORK {
                outcome = self.give_up();
                break;
            }
        }
        self.saved.truncate(checkpoint.saved);
        outcome
    }

    #[inline]
    fn checkpoint(&mut self) -> Checkpoint {
        let checkpoint = Checkpoint {
            saved: self.saved.len(),
            words: self.frame.words.len(),
            choices: self.choices.len(),
            writes: self.writes.len(),
            trail: self.trail.as_ref().map_or(0, |trail| trail.way.len()),
            partner: self.partner,
        };
        self.saved.extend_from_slice(&self.frame.words);
        self.saved.extend(self.frame.registers.iter().map(|&value| value as u64));
        checkpoint
    }

    #[inline]
    fn restore(&mut self, checkpoint: &Checkpoint) {
        let (words, registers) = self.saved[checkpoint.saved..].split_at(checkpoint.words);
        self.frame.words.clear();
        self.frame.words.extend_from_slice(words);
        self.frame
            .registers
            .iter_mut()
            .zip(registers)
            .for_each(|(register, &value)| *register = value as i64);
        self.choices.truncate(checkpoint.choices);
        self.writes.truncate(checkpoint.writes);
        self.trail.iter_mut().for_each(|trail| trail.way.truncate(checkpoint.trail));
        self.partner = checkpoint.partner;
        self.work += 10 + words.len() as u64;
    }

    fn signal_one(&mut self, machine: &Machine, port: PortId, next: usize, me: usize) -> Outcome {
        let (layout, mut outcome) = (&machine.layout, Outcome::Blocked);
        for other in layout.bases(&self.frame.words).filter(|&other| other != me) {
            let listeners = &machine.locations[layout.location(&self.frame.words, other)].listeners;
            for (listener, position) in
                listeners.iter().zip(0..).filter(|(listener, _)| listener.port == port)
            {
                let heard = self.try_each([layout.thread(other)], |runner, partner| {
                    runner.choices.extend([partner as i64, position]);
                    runner.partner = Some(partner);
                    runner.run(
                        machine,
                        listener.entry.index(),
                        other,
                        Then::Resume { pc: next, me },
                    )
                });
                outcome = if heard == Outcome::Blocked { outcome } else { heard };
            }
        }
        outcome
    }

    fn signal_all(&mut self, machine: &Machine, port: PortId, me: usize) {
        for other in machine.layout.bases(&self.frame.words).filter(|&other| other != me) {
            let listeners =
                &machine.locations[machine.layout.location(&self.frame.words, other)].listeners;
            if let Some(listener) = listeners.iter().find(|listener| listener.port == port) {
                let checkpoint = self.checkpoint();
                if self.run(machine, listener.entry.index(), other, Then::Return) != Outcome::Done {
                    self.restore(&checkpoint);
                }
                self.saved.truncate(checkpoint.saved);
            }
        }
    }

    fn spawn(&mut self, machine: &Machine, kind: KindId) -> Outcome {
        let (base, start) = (self.frame.words.len(), &machine.kinds[kind.index()]);
        if machine.layout.thread(base) >= MOST_THREADS {
            self.is_incomplete = true;
            return Outcome::Failed(Fault::Limit);
        }
        self.frame.words.extend_from_slice(&start.words);
        self.run(machine, start.setup, base, Then::Return)
    }

    #[inline(always)]
    fn locate(&self, target: &Target, me: usize) -> (usize, Field) {
        let Some((locate, fields)) = &target.element else { return (target.cell, target.field) };
        let cell = usize::try_from(locate(&self.frame, me)).unwrap_or(target.cell);
        (cell, fields[cell])
    }

    #[inline(always)]
    fn store(
        &mut self,
        pc: usize,
        target: &Target,
        (cell, field): (usize, Field),
        me: usize,
        value: i64,
    ) {
        field.set(&mut self.frame.words, usize::from(target.is_local) * me, value);
        if target.may_race {
            self.writes.push(cell);
        }
        if let Some(trail) = &mut self.trail {
            trail.way.push(Passed { pc, assigned: Some((cell, value)) });
        }
    }

    /// The way is not followed to its end. It counts as a step, so that it makes no deadlock.
    #[cold]
    fn give_up(&mut self) -> Outcome {
        self.is_incomplete = true;
        Outcome::Failed(Fault::Limit)
    }
}
