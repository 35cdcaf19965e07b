//! Runs the operations of one step, in place. Each write is logged, and a choice undoes those of
//! one option before it tries the next.
//!
//! With `NOTES`, a run also keeps what a schedule, a coverage or a race needs to know.

use super::Machine;
use super::compile::{Access, Frame, OVERFLOW, Op, Operation, Target};
use super::layout::Field;
use crate::program::ir::{Audience, Fault, KindId, MOST_LOOP_ROUNDS, PortId};

/// In a record of choices, it ends one step and begins the thread's next.
pub(super) const NEXT_STEP: i64 = i64::MIN;
/// Beyond these, a state has too many ways to list, and the search proves nothing.
const MOST_NESTED_CHOICES: usize = 500;
const MOST_WORK: u64 = 1 << 24;
const MOST_THREADS: usize = 1 << 15;
/// One round of ours may be several backward jumps of the interpreter's.
const MOST_ROUNDS: usize = MOST_LOOP_ROUNDS / 4;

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
    /// The old values of words, and of registers.
    overwritten: Vec<(usize, u64)>,
    overwritten_registers: Vec<(usize, i64)>,
    /// The writes of this way to cells that may race.
    writes: Vec<usize>,
    partner: Option<usize>,
    is_merged: bool,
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
        pc: u32,
        me: u32,
    },
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Blocked,
    Done,
    Failed(Fault),
}

/// How far the stacks reached before a choice.
#[derive(Default)]
struct Checkpoint {
    overwritten: usize,
    registers: usize,
    words: usize,
    choices: usize,
    writes: usize,
    trail: usize,
}

impl Runner {
    /// Puts the source into the frame, as each step finds it.
    #[inline]
    pub(super) fn begin(&mut self, machine: &Machine) {
        self.results.clear();
        self.result_words.clear();
        self.frame.accesses.get_mut().clear();
        self.frame.words.clone_from(&self.source);
        machine.layout.exclusive.set(&mut self.frame.words, 0, 0);
        self.overwritten.clear();
        self.overwritten_registers.clear();
        self.trail.iter_mut().for_each(Trail::begin);
        (self.is_incomplete, self.work) = (false, 30 + self.source.len() as u64);
    }

    /// Adds the results of a thread's step. False if it has none.
    #[inline]
    pub(super) fn step(&mut self, machine: &Machine, me: usize) -> bool {
        let layout = &machine.layout;
        let Some(entry) = machine.locations[layout.location(&self.source, me)].entry else {
            return false;
        };
        (self.frame.thread, self.rounds) = (layout.thread(me), 0);
        let takes_notes = machine.takes_notes || self.records.is_some();
        let outcome = match takes_notes {
            true => self.attempt::<true>(machine, entry, me, Then::Finish, &[]),
            false => self.attempt::<false>(machine, entry, me, Then::Finish, &[]),
        };
        outcome != Outcome::Blocked
    }

    /// Adds a thread to the frame. False if its setup fails.
    pub(super) fn start_thread(&mut self, machine: &Machine, kind: KindId) -> bool {
        self.spawn::<true>(machine, kind) == Outcome::Done
    }

    /// Runs one option, and leaves the frame as it was. Most options block at once.
    #[inline(always)]
    fn attempt<const NOTES: bool>(
        &mut self,
        machine: &Machine,
        mut pc: usize,
        me: usize,
        then: Then,
        choices: &[i64],
    ) -> Outcome {
        if !NOTES && let Operation { op: Op::Await(test), next } = &machine.operations[pc] {
            self.work += 8;
            match test(&self.frame, me) {
                _ if self.frame.trouble.get() != 0 => self.frame.trouble.set(0),
                0 => return Outcome::Blocked,
                _ => pc = *next,
            }
        }
        let checkpoint = self.checkpoint::<NOTES>();
        if NOTES {
            self.choices.extend(choices);
        }
        let outcome = self.run::<NOTES>(machine, pc, me, then);
        self.restore::<NOTES>(&checkpoint);
        outcome
    }

    #[inline(always)]
    fn run<const NOTES: bool>(
        &mut self,
        machine: &Machine,
        pc: usize,
        me: usize,
        then: Then,
    ) -> Outcome {
        self.depth += 1;
        let is_within_limits = self.depth <= MOST_NESTED_CHOICES && self.work <= MOST_WORK;
        let outcome = if is_within_limits {
            self.run_operations::<NOTES>(machine, pc, me, then)
        } else {
            self.give_up()
        };
        self.depth -= 1;
        match (outcome, then) {
            (Outcome::Failed(fault), Then::Finish | Then::Resume { .. }) => {
                self.keep_result::<NOTES>(Err(fault))
            }
            _ => outcome,
        }
    }

    fn run_operations<const NOTES: bool>(
        &mut self,
        machine: &Machine,
        mut pc: usize,
        mut me: usize,
        mut then: Then,
    ) -> Outcome {
        macro_rules! value {
            ($eval:expr) => {{
                let value = $eval;
                if self.frame.trouble.get() != 0 {
                    return self.troubled();
                }
                value
            }};
        }
        loop {
            self.work += 8;
            if NOTES && let Some(trail) = &mut self.trail {
                trail.way.push(Passed { pc, assigned: None });
            }
            let Operation { op, next } = &machine.operations[pc];
            let mut next = *next;
            match op {
                Op::Assign(target, eval) => {
                    let place = self.locate(target, me);
                    let value = value!(eval(&self.frame, me));
                    if value < target.bounds.min || value > target.bounds.max {
                        return Outcome::Failed(Fault::Range);
                    }
                    self.store::<NOTES>(pc, target, place, me, value);
                }
                Op::Save(register, eval) => {
                    let value = value!(eval(&self.frame, me));
                    self.overwritten_registers.push((
                        *register,
                        std::mem::replace(&mut self.frame.registers[*register], value),
                    ));
                }
                Op::Add(target, amount) => {
                    let place @ (_, field) = value!(self.locate(target, me));
                    let value =
                        field.get(&self.frame.words, usize::from(target.is_local) * me) + amount;
                    match value {
                        _ if value < target.bounds.min => return Outcome::Blocked,
                        _ if value > target.bounds.max => return Outcome::Failed(Fault::Range),
                        _ if (value - field.min) as u64 > field.mask => return self.give_up(),
                        _ => self.store::<NOTES>(pc, target, place, me, value),
                    }
                }
                Op::Await(test) if value!(test(&self.frame, me)) == 0 => return Outcome::Blocked,
                Op::Require(test, fault) if value!(test(&self.frame, me)) == 0 => {
                    return Outcome::Failed(*fault);
                }
                Op::Branch(test, otherwise) if value!(test(&self.frame, me)) == 0 => {
                    next = *otherwise
                }
                Op::Await(_) | Op::Require(..) | Op::Branch(..) | Op::Jump => {}
                Op::Choose(target) => {
                    let place = value!(self.locate(target, me));
                    return self.any_of(target.bounds.min..=target.bounds.max, |runner, value| {
                        let checkpoint = runner.checkpoint::<NOTES>();
                        runner.store::<NOTES>(pc, target, place, me, value);
                        let outcome = runner.attempt::<NOTES>(machine, next, me, then, &[value]);
                        runner.restore::<NOTES>(&checkpoint);
                        outcome
                    });
                }
                Op::Fork(targets) => {
                    return self.any_of(targets.iter().zip(0..), |runner, (&target, choice)| {
                        runner.attempt::<NOTES>(machine, target, me, then, &[choice])
                    });
                }
                Op::Prefer(fallback) => match self.attempt::<NOTES>(machine, next, me, then, &[]) {
                    Outcome::Blocked => next = *fallback,
                    outcome => return outcome,
                },
                Op::Spawn(kind) => match self.spawn::<NOTES>(machine, *kind) {
                    Outcome::Done => {}
                    outcome => return outcome,
                },
                Op::Signal(port, Audience::One) => {
                    return self.signal_one::<NOTES>(machine, *port, next, me);
                }
                Op::Signal(port, Audience::All) => self.signal_all::<NOTES>(machine, *port, me),
                &Op::Pause { at, is_exclusive } => {
                    let layout = &machine.layout;
                    (me..me + layout.stride)
                        .for_each(|word| self.overwritten.push((word, self.frame.words[word])));
                    layout.move_to(&mut self.frame.words, me, at);
                    if is_exclusive {
                        self.set(layout.exclusive, 0, layout.thread(me) as i64 + 1);
                    }
                    match then {
                        Then::Finish => return self.finish::<NOTES>(machine, me, at, is_exclusive),
                        Then::Return => return Outcome::Done,
                        Then::Resume { pc, me: own } => {
                            (next, me, then) = (pc as usize, own as usize, Then::Finish)
                        }
                    }
                }
                Op::Exit if me + machine.layout.stride == self.frame.words.len() => {
                    return self.keep_result::<NOTES>(Ok(me));
                }
                Op::Exit => return Outcome::Blocked,
            }
            if next <= pc {
                self.rounds += 1;
                if self.rounds >= MOST_ROUNDS {
                    return self.give_up();
                }
            }
            pc = next;
        }
    }

    /// Goes on with the thread's next steps for as long as nobody else could tell.
    #[inline(always)]
    fn finish<const NOTES: bool>(
        &mut self,
        machine: &Machine,
        me: usize,
        at: usize,
        is_exclusive: bool,
    ) -> Outcome {
        let (location, layout) = (&machine.locations[at], &machine.layout);
        let merges = if is_exclusive {
            location.merges_if_exclusive
        } else {
            location.merges && layout.exclusive.get(&self.frame.words, 0) == 0
        };
        if let Some(entry) =
            location.entry.filter(|_| merges && self.depth < MOST_NESTED_CHOICES / 2)
        {
            let (first, checkpoint) = (self.results.len(), self.checkpoint::<NOTES>());
            let outer = (
                std::mem::take(&mut self.frame.is_timeout),
                std::mem::replace(&mut self.is_merged, true),
            );
            self.set(layout.exclusive, 0, 0);
            let outcome = self.attempt::<NOTES>(machine, entry, me, Then::Finish, &[NEXT_STEP]);
            self.restore::<NOTES>(&checkpoint);
            (self.frame.is_timeout, self.is_merged) = outer;
            // Where the later step fails, the others can still go on from here.
            let is_needed = !is_exclusive || layout.halted.mask != 0;
            if outcome != Outcome::Blocked
                && !(is_needed && self.results[first..].iter().any(|result| result.fault.is_some()))
            {
                return outcome;
            }
        }
        self.keep_result::<NOTES>(Ok(self.frame.words.len()))
    }

    /// The way has failed, or has led to the first so many words of the frame.
    #[inline(always)]
    fn keep_result<const NOTES: bool>(&mut self, end: Result<usize, Fault>) -> Outcome {
        let (start, thread, fault) = (self.result_words.len(), self.frame.thread, end.err());
        self.result_words.extend_from_slice(&self.frame.words[..end.unwrap_or(0)]);
        self.is_incomplete |= fault == Some(Fault::Limit);
        self.work += 15 + self.frame.words.len() as u64;
        let (partner, fails_later) = (self.partner, self.is_merged && fault.is_some());
        self.results.push(Stepped {
            thread,
            partner,
            fault,
            fails_later,
            start,
            end: self.result_words.len(),
        });
        if NOTES {
            let writes = self.writes.iter().filter(|_| fault.is_none()).map(|&cell| Access {
                thread,
                cell,
                is_write: true,
            });
            self.frame.accesses.get_mut().extend(writes);
            self.records.iter_mut().for_each(|records| records.push(self.choices.clone()));
            self.trail.iter_mut().for_each(|trail| trail.keep(fault.is_none()));
        }
        Outcome::Done
    }

    #[inline(always)]
    fn any_of<T>(
        &mut self,
        options: impl IntoIterator<Item = T>,
        mut attempt: impl FnMut(&mut Self, T) -> Outcome,
    ) -> Outcome {
        let mut outcome = Outcome::Blocked;
        for option in options {
            if attempt(self, option) != Outcome::Blocked {
                outcome = Outcome::Done;
            }
            if self.work > MOST_WORK {
                return self.give_up();
            }
        }
        outcome
    }

    #[inline(always)]
    fn checkpoint<const NOTES: bool>(&self) -> Checkpoint {
        let (overwritten, registers, words) =
            (self.overwritten.len(), self.overwritten_registers.len(), self.frame.words.len());
        let trail = self.trail.as_ref().filter(|_| NOTES).map_or(0, |trail| trail.way.len());
        Checkpoint {
            overwritten,
            registers,
            words,
            choices: self.choices.len(),
            writes: self.writes.len(),
            trail,
        }
    }

    #[inline(always)]
    fn restore<const NOTES: bool>(&mut self, checkpoint: &Checkpoint) {
        for &(word, old) in self.overwritten[checkpoint.overwritten..].iter().rev() {
            self.frame.words[word] = old;
        }
        for &(register, old) in self.overwritten_registers[checkpoint.registers..].iter().rev() {
            self.frame.registers[register] = old;
        }
        self.overwritten.truncate(checkpoint.overwritten);
        self.overwritten_registers.truncate(checkpoint.registers);
        self.frame.words.truncate(checkpoint.words);
        if NOTES {
            self.choices.truncate(checkpoint.choices);
            self.writes.truncate(checkpoint.writes);
            self.trail.iter_mut().for_each(|trail| trail.way.truncate(checkpoint.trail));
        }
    }

    fn signal_one<const NOTES: bool>(
        &mut self,
        machine: &Machine,
        port: PortId,
        next: usize,
        me: usize,
    ) -> Outcome {
        let (layout, outer, mut outcome) = (&machine.layout, self.partner, Outcome::Blocked);
        for other in layout.bases(&self.frame.words).filter(|&other| other != me) {
            let listeners = &machine.locations[layout.location(&self.frame.words, other)].listeners;
            for (&(_, entry), position) in
                listeners.iter().zip(0..).filter(|((own, _), _)| *own == port)
            {
                let (partner, then) =
                    (layout.thread(other), Then::Resume { pc: next as u32, me: me as u32 });
                self.partner = Some(partner);
                if self.attempt::<NOTES>(machine, entry, other, then, &[partner as i64, position])
                    != Outcome::Blocked
                {
                    outcome = Outcome::Done;
                }
            }
        }
        self.partner = outer;
        outcome
    }

    fn signal_all<const NOTES: bool>(&mut self, machine: &Machine, port: PortId, me: usize) {
        for other in machine.layout.bases(&self.frame.words).filter(|&other| other != me) {
            let listeners =
                &machine.locations[machine.layout.location(&self.frame.words, other)].listeners;
            if let Some(&(_, entry)) = listeners.iter().find(|(own, _)| *own == port) {
                let checkpoint = self.checkpoint::<NOTES>();
                if self.run::<NOTES>(machine, entry, other, Then::Return) != Outcome::Done {
                    self.restore::<NOTES>(&checkpoint);
                }
            }
        }
    }

    fn spawn<const NOTES: bool>(&mut self, machine: &Machine, kind: KindId) -> Outcome {
        let (base, start) = (self.frame.words.len(), &machine.kinds[kind.index()]);
        if machine.layout.thread(base) >= MOST_THREADS {
            return self.give_up();
        }
        self.frame.words.extend_from_slice(&start.words);
        self.run::<NOTES>(machine, start.setup, base, Then::Return)
    }

    #[inline(always)]
    fn locate(&self, target: &Target, me: usize) -> (usize, Field) {
        let Some((locate, fields)) = &target.element else { return (target.cell, target.field) };
        let cell = usize::try_from(locate(&self.frame, me)).unwrap_or(target.cell);
        (cell, fields[cell])
    }

    #[inline(always)]
    fn set(&mut self, field: Field, base: usize, value: i64) {
        let word = base + field.word as usize;
        self.overwritten.push((word, self.frame.words[word]));
        field.set(&mut self.frame.words, base, value);
    }

    #[inline(always)]
    fn store<const NOTES: bool>(
        &mut self,
        pc: usize,
        target: &Target,
        (cell, field): (usize, Field),
        me: usize,
        value: i64,
    ) {
        self.set(field, usize::from(target.is_local) * me, value);
        if NOTES {
            self.writes.extend(target.may_race.then_some(cell));
            self.trail
                .iter_mut()
                .for_each(|trail| trail.way.push(Passed { pc, assigned: Some((cell, value)) }));
        }
    }

    #[cold]
    fn troubled(&mut self) -> Outcome {
        if self.frame.trouble.take() & OVERFLOW != 0 {
            self.give_up()
        } else {
            Outcome::Failed(Fault::Range)
        }
    }

    /// The way is not followed to its end. It counts as a step, so that it makes no deadlock.
    #[cold]
    fn give_up(&mut self) -> Outcome {
        self.is_incomplete = true;
        Outcome::Failed(Fault::Limit)
    }
}
