//! Translates what threads do with locks, semaphores, condition variables, barriers and each other.
//!
//! A lock is a shared cell that is 1 while it is free, and a local cell in its owner. So no cell
//! names a thread, and threads stay interchangeable.

use super::Translator;
use super::scope::{Meaning, Place, Role, Threads};
use super::types::{Object, Type, Value};
use crate::base::Span;
use crate::formats::Diagnostic;
use crate::formats::conc::syntax::{Expression, Name, Verb};
use crate::formats::diagnostics::Parsed;
use crate::program::ir::{
    Address, Audience, Binary, Bounds, Cell, Expr, Fault, Index, Instruction, Listener, LocationId,
    LocationSource, Part, PortId, Scope,
};

/// The register that says which element of an array a signal is for.
pub(super) const ELEMENT: usize = 0;
/// The registers for the indices of an address, and after them those for a message.
const INDICES: usize = 1;
pub(super) const MESSAGE: usize = 64;

/// One lock, barrier, condition variable or channel.
#[derive(Clone)]
pub(super) struct Target {
    pub(super) address: Address,
    pub(super) object: Object,
    /// A position among the declared objects.
    number: usize,
    pub(super) span: Span,
}

impl Target {
    pub(super) fn name(&self) -> Part {
        Part::Name(self.address.clone())
    }

    /// The position of its first cell, which tells it from the other elements of its array.
    fn identity(&self) -> Expr {
        let offsets = self.address.indices.iter().map(|Index { value, bounds, stride }| {
            Expr::binary(
                Binary::Multiply,
                value.clone().within(*bounds).plus(-bounds.min),
                Expr::Constant(*stride as i64),
            )
        });
        Expr::sum(offsets.chain([Expr::Constant(self.address.base as i64)]).collect())
    }
}

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn operation(
        &mut self,
        keyword: Name,
        verb: Verb,
        operands: &'a [Expression<'a>],
    ) -> Parsed<()> {
        match verb {
            Verb::Spawn | Verb::Join => {
                let threads = match self.path(&operands[0])? {
                    Meaning::Threads(threads) => threads,
                    other => return Err(self.refuse(&other, operands[0].span, "a kind of thread")),
                };
                return if verb == Verb::Spawn {
                    self.spawn(threads, operands[0].span)
                } else {
                    self.join(&threads, operands[0].span)
                };
            }
            Verb::Send | Verb::Receive => return self.communicate(keyword, verb, operands, true),
            _ => {}
        }
        let target = self.target(keyword, verb, &operands[0]);
        let mutex =
            operands.get(1).map(|mutex| self.target(keyword, Verb::Unlock, mutex)).transpose();
        let (target, mutex) = (target?, mutex?);
        self.begin_step();
        match (verb, &target.object, mutex) {
            (Verb::Lock, ..) => self.lock(&target),
            (Verb::Unlock, ..) => self.unlock(&target),
            (Verb::ReadLock, ..) => self.read_lock(&target),
            (Verb::ReadUnlock, ..) => self.give_up_hold(&target, 1, " for reading"),
            (Verb::Acquire, ..) => {
                self.add(&target, -1, vec!["waits for a permit of ".into(), target.name()])
            }
            (Verb::Release, ..) => self.add(&target, 1, Vec::new()),
            (Verb::Close, ..) => self.close(&target),
            (Verb::Wait, &Object::Barrier { parties }, None) => {
                self.meet(keyword, target, parties)?
            }
            (Verb::Wait, &Object::Condition { is_spurious }, Some(mutex)) => {
                self.sleep(keyword, target, mutex, is_spurious)?
            }
            (Verb::Wait, _, None) => {
                return Err(self.error(target.span, "this needs its mutex too, as in `wait c, m`"));
            }
            (Verb::Wait, _, Some(mutex)) => {
                return Err(self.error(mutex.span, "a barrier needs no mutex"));
            }
            _ => {
                self.own_step(keyword)?;
                self.notify(
                    &target,
                    if verb == Verb::Notify { Audience::One } else { Audience::All },
                );
            }
        }
        Ok(())
    }

    /// Resolves the first operand of a verb.
    pub(super) fn target(
        &mut self,
        keyword: Name,
        verb: Verb,
        written: &'a Expression<'a>,
    ) -> Parsed<Target> {
        let meaning = self.path(written)?;
        self.target_of(meaning, keyword, verb, written.span)
    }

    pub(super) fn target_of(
        &mut self,
        meaning: Meaning,
        keyword: Name,
        verb: Verb,
        span: Span,
    ) -> Parsed<Target> {
        let target = match &meaning {
            Meaning::Place(Place {
                address,
                of_type: Type::Object(object),
                role: Role::Object(number),
            }) => Some(Target {
                address: address.clone(),
                object: object.clone(),
                number: *number,
                span,
            }),
            _ => None,
        };
        let (wanted, meant) = match (verb, target.as_ref().map(|target| &target.object)) {
            (Verb::Lock | Verb::Unlock, Some(Object::Mutex | Object::ReadWriteLock))
            | (Verb::ReadLock | Verb::ReadUnlock, Some(Object::ReadWriteLock))
            | (Verb::Acquire | Verb::Release, Some(Object::Semaphore { .. }))
            | (Verb::Wait | Verb::Notify | Verb::NotifyAll, Some(Object::Condition { .. }))
            | (Verb::Wait, Some(Object::Barrier { .. }))
            | (Verb::Send | Verb::Receive | Verb::Close, Some(Object::Channel(_))) => {
                return Ok(target.expect("it has an object"));
            }
            (Verb::Lock, Some(Object::Semaphore { .. })) => ("a mutex", Some("acquire")),
            (Verb::Unlock, Some(Object::Semaphore { .. })) => {
                ("a mutex", (keyword.text == "unlock").then_some("release"))
            }
            (Verb::Acquire, Some(Object::Mutex)) => ("a semaphore", Some("lock")),
            (Verb::Release, Some(Object::Mutex)) => ("a semaphore", Some("unlock")),
            (Verb::Lock | Verb::Unlock, _) => ("a mutex", None),
            (Verb::ReadLock | Verb::ReadUnlock, _) => ("a read-write lock", None),
            (Verb::Acquire | Verb::Release, _) => ("a semaphore", None),
            (Verb::Wait | Verb::Notify | Verb::NotifyAll, _) => ("a condition variable", None),
            _ => ("a channel", None),
        };
        let error = self.mismatch(&meaning, span, wanted);
        Err(self.report(match meant {
            Some(meant) if keyword.span != span => {
                Diagnostic { span: keyword.span, ..error }.suggesting(meant)
            }
            _ => error,
        }))
    }

    /// The local cell that says whether this thread holds the lock: to write with 0, to read with 1.
    fn hold(&self, lock: &Target, way: usize) -> Address {
        let object = &self.objects[lock.number];
        Address {
            scope: Scope::Local,
            base: object.holds[way].cell + lock.address.base - object.cells.start,
            ..lock.address.clone()
        }
    }

    fn add(&mut self, target: &Target, amount: i64, need: Vec<Part>) {
        let need = if amount < 0 { self.note(need) } else { None };
        self.assembler.emit(Instruction::Add { cell: target.address.clone(), amount, need });
    }

    fn waiting_for(&self, lock: &Target, way: usize) -> Vec<Part> {
        vec!["waits for ".into(), lock.name(), Part::Holders(self.hold(lock, way))]
    }

    /// The number of threads that read under the lock, if it can have any.
    fn readers(&mut self, lock: &Target) -> Option<Expr> {
        matches!(lock.object, Object::ReadWriteLock).then_some(())?;
        let reading = self.held_in_registers(self.hold(lock, 1)).load();
        let kinds = (0..self.kinds.len()).map(crate::program::ir::KindId::from_index);
        Some(Expr::Sum(kinds.map(|kind| Expr::Total(kind, reading.clone().into())).collect()))
    }

    fn lock(&mut self, lock: &Target) {
        self.need(self.hold(lock, 0).load().negated(), self.waiting_for(lock, 0));
        self.add(lock, -1, self.waiting_for(lock, 0));
        if let Some(readers) = self.readers(lock) {
            self.need(readers.compared(Binary::Equal, 0), self.waiting_for(lock, 1));
        }
        self.assembler.assign(&self.hold(lock, 0), true.into());
    }

    fn unlock(&mut self, lock: &Target) {
        self.give_up_hold(lock, 0, "");
        self.add(lock, 1, Vec::new());
    }

    fn give_up_hold(&mut self, lock: &Target, way: usize, how: &str) {
        let hold = self.hold(lock, way);
        self.insist(
            hold.load(),
            Fault::Misuse,
            ["the thread does not hold ".into(), lock.name(), how.into()],
        );
        self.assembler.assign(&hold, false.into());
    }

    fn read_lock(&mut self, lock: &Target) {
        let hold = self.hold(lock, 1);
        self.insist(
            hold.load().negated(),
            Fault::Misuse,
            ["the thread already reads under ".into(), lock.name()],
        );
        self.add(lock, -1, self.waiting_for(lock, 0));
        self.add(lock, 1, Vec::new());
        self.assembler.assign(&hold, true.into());
    }

    /// It is part of the step of the statement that it stands in.
    pub(super) fn try_lock(&mut self, written: &'a Expression<'a>) -> Parsed<Value> {
        let meaning = self.path(written)?;
        let keyword = Name {
            span: written.span,
            text: "",
            kind: crate::formats::conc::lexer::Kind::Word,
            line: 0,
        };
        let lock = self.target_of(meaning, keyword, Verb::Lock, written.span)?;
        let success =
            self.hidden_local("try_lock()", written.span, vec![Cell::new(Bounds::BOOLEAN, 0)])?;
        self.begin_step();
        let no_readers = self.readers(&lock).map(|readers| readers.compared(Binary::Equal, 0));
        self.assembler.assign(
            &success,
            Expr::all([lock.address.load()].into_iter().chain(no_readers).collect()),
        );
        let end = self.assembler.branch(success.load());
        self.add(&lock, -1, Vec::new());
        self.assembler.assign(&self.hold(&lock, 0), true.into());
        self.assembler.place(end);
        Ok(Value::scalar(Type::Boolean, success.load()))
    }

    /// The same address, whatever the step assigns from here on.
    pub(super) fn held_in_registers(&mut self, mut address: Address) -> Address {
        for (register, index) in (INDICES..).zip(&mut address.indices) {
            index.value = self.assembler.save(register, index.value.clone());
        }
        address
    }

    /// The same object, whatever happens until the thread's next steps. It has one cell.
    fn remembered(&mut self, target: Target) -> Parsed<Target> {
        if target.address.indices.is_empty() {
            return Ok(target);
        }
        let cells = self.objects[target.number].cells.clone();
        let bounds = Bounds { min: cells.start as i64, max: cells.end as i64 - 1 };
        let which = self.hidden_local(
            "what it waits on",
            target.span,
            vec![Cell::new(bounds, bounds.min)],
        )?;
        self.assembler.assign(&which, target.identity());
        let address = Address::cell(Scope::Shared, cells.start).element(Index {
            value: which.load(),
            bounds,
            stride: 1,
        });
        Ok(Target { address, ..target })
    }

    fn is_in_array(&self, target: &Target) -> bool {
        self.objects[target.number].cells.len() > Type::Object(target.object.clone()).size()
    }

    pub(super) fn port(&self, target: &Target, side: usize) -> PortId {
        self.objects[target.number].ports[side]
    }

    /// Says which element the next signal is for.
    pub(super) fn announce(&mut self, target: &Target) {
        if self.is_in_array(target) {
            self.assembler.save(ELEMENT, target.identity());
        }
    }

    /// What follows is what a thread at `at` does when this element is signalled.
    pub(super) fn listen(&mut self, at: LocationId, target: &Target, side: usize) {
        let listener = Listener { port: self.port(target, side), entry: self.assembler.here() };
        self.assembler.location(at).listeners.push(listener);
        if self.is_in_array(target) {
            self.assembler.code.registers = self.assembler.code.registers.max(ELEMENT + 1);
            self.need(
                Expr::binary(Binary::Equal, Address::register(ELEMENT).load(), target.identity()),
                [],
            );
        }
    }

    /// Ends the step at a location where the thread only listens.
    fn rest(&mut self, first: LocationId, target: &Target, phase: &'static str, need: Vec<Part>) {
        let (statement, need) = (self.assembler.origin, self.note(need));
        let at =
            self.assembler.pause(LocationSource { statement, phase: Some(phase), need }, false);
        self.share_labels(first, at);
        self.listen(at, target, 0);
    }

    /// A spurious wake-up is a choice at the start of the wait. So a thread may still sleep for
    /// ever, and a lost wake-up stays a deadlock.
    fn sleep(
        &mut self,
        keyword: Name,
        condition: Target,
        mutex: Target,
        is_spurious: bool,
    ) -> Parsed<()> {
        let first = self.own_step(keyword)?;
        let (condition, mutex) = (self.remembered(condition)?, self.remembered(mutex)?);
        self.unlock(&mutex);
        let awake = self.assembler.mark();
        if is_spurious {
            let ways = self.assembler.fork(2);
            self.assembler.place(ways[1]);
            self.remark(["falls asleep, and wakes for no reason".into()]);
            self.assembler.jump(awake);
            self.assembler.place(ways[0]);
        }
        self.remark(["falls asleep".into()]);
        self.rest(
            first,
            &condition,
            "asleep",
            vec!["is asleep, and no thread is left to notify it".into()],
        );
        self.assembler.place(awake);
        let woken = self.assembler.next_step(false);
        self.assembler.source.locations[woken.index()].phase = Some("woken");
        self.share_labels(first, woken);
        self.lock(&mutex);
        self.remark(["resumes".into()]);
        Ok(())
    }

    fn notify(&mut self, condition: &Target, audience: Audience) {
        self.announce(condition);
        let nobody = (audience == Audience::One).then(|| self.assembler.prefer());
        self.assembler.emit(Instruction::Signal {
            port: self.port(condition, 0),
            audience,
            need: None,
        });
        nobody.into_iter().for_each(|mark| self.assembler.place(mark));
        self.remark(["wakes ".into(), Part::Partners]);
    }

    fn meet(&mut self, keyword: Name, barrier: Target, parties: i64) -> Parsed<()> {
        let first = self.own_step(keyword)?;
        let barrier = self.remembered(barrier)?;
        let (count, end) = (&barrier.address, self.assembler.mark());
        let early = self.assembler.branch(count.load().compared(Binary::Equal, parties - 1));
        self.assembler.assign(count, false.into());
        self.notify(&barrier, Audience::All);
        self.assembler.jump(end);
        self.assembler.place(early);
        self.assembler.assign(count, count.load().plus(1));
        self.remark(["waits for the others".into()]);
        self.rest(
            first,
            &barrier,
            "waiting",
            vec!["waits at ".into(), barrier.name(), ", which too few threads reach".into()],
        );
        self.assembler.place(end);
        Ok(())
    }

    fn spawn(&mut self, threads: Threads, span: Span) -> Parsed<()> {
        if !threads.indices.is_empty() {
            return Err(self.error(span, "say which of these threads to start, as in `spawn p[0]`"));
        }
        self.begin_step();
        for (kind, condition, _) in threads.kinds {
            let other = self.assembler.branch(condition);
            self.assembler.emit(Instruction::Spawn(kind));
            self.assembler.place(other);
        }
        Ok(())
    }

    fn join(&mut self, threads: &Threads, span: Span) -> Parsed<()> {
        self.spend(8 * threads.kinds.len(), span)?;
        self.begin_step();
        let need = format!("waits for {} to finish", self.builder.text(span));
        for (kind, condition, _) in &threads.kinds {
            let other = self.assembler.branch(condition.clone());
            let running = Expr::Total(
                *kind,
                Expr::At(vec![self.kinds[kind.index()].finished]).negated().into(),
            );
            self.need(running.compared(Binary::Equal, 0), [Part::Text(need.clone())]);
            self.assembler.place(other);
        }
        Ok(())
    }
}
