//! Translates channels: sending, receiving, closing and `select`.
//!
//! A rendezvous is the sender's step, and each receiver listens for it. Only a `select` with `else`,
//! which never waits, takes a message in a step of its own, so senders listen for that.

use std::rc::Rc;

use super::Translator;
use super::scope::{Meaning, Place};
use super::synchronisation::{MESSAGE, Target};
use super::types::{Channel, INTEGER, Object, Type, Value};
use crate::base::Span;
use crate::formats::conc::syntax::{Action, Binder, Block, Case, Expression, Name, Verb};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::program::ir::{
    Address, Audience, Binary, Bounds, Expr, Fault, Index, Instruction, LocationId, Mark, Part,
};

/// The sides of a rendezvous that listen, and the cells of a channel.
const RECEIVERS: usize = 0;
const SENDERS: usize = 1;
const CLOSED: usize = 1;
const SLOTS: usize = 2;

/// What to do with a message, and with the news that there will be no more.
struct Receiver {
    message: Option<Address>,
    is_open: Option<Address>,
    after_last: Option<Mark>,
}

impl Target {
    fn channel(&self) -> Rc<Channel> {
        match &self.object {
            Object::Channel(channel) => Rc::clone(channel),
            _ => unreachable!("the verb has asked for a channel"),
        }
    }
}

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn channel_query(
        &mut self,
        written: &'a Expression<'a>,
        is_length: bool,
    ) -> Parsed<Value> {
        match self.path(written)? {
            Meaning::Place(Place { of_type: Type::Array(array), .. })
            | Meaning::Value(Value { of_type: Type::Array(array), .. })
                if is_length =>
            {
                Ok(Value::scalar(INTEGER, Expr::Constant(array.indices().size() as i64)))
            }
            Meaning::Place(Place {
                address, of_type: Type::Object(Object::Channel(_)), ..
            }) => Ok(match is_length {
                true => Value::scalar(INTEGER, address.load()),
                false => Value::scalar(Type::Boolean, address.plus(CLOSED).load()),
            }),
            other => Err(self.refuse(
                &other,
                written.span,
                if is_length { "a channel or an array" } else { "a channel" },
            )),
        }
    }

    fn is_closed(&self, target: &Target) -> Expr {
        if self.file.closes { target.address.plus(CLOSED).load() } else { false.into() }
    }

    fn insist_on_open(&mut self, target: &Target) {
        if self.file.closes {
            self.insist(
                self.is_closed(target).negated(),
                Fault::Misuse,
                [target.name(), " is closed".into()],
            );
        }
    }

    pub(super) fn close(&mut self, target: &Target) {
        self.insist_on_open(target);
        self.assembler.assign(&target.address.plus(CLOSED), true.into());
    }

    /// A `send` or a `receive`. Unless it `waits`, no other thread can complete it.
    pub(super) fn communicate(
        &mut self,
        keyword: Name,
        verb: Verb,
        operands: &'a [Expression<'a>],
        waits: bool,
    ) -> Parsed<()> {
        let target = self.target(keyword, verb, &operands[0])?;
        let channel = target.channel();
        let mut rest = operands[1..].iter();
        let message = channel.message.as_ref().map(|of_type| (of_type, rest.next()));
        let is_open = rest
            .next()
            .filter(|_| verb == Verb::Receive)
            .map(|flag| self.destination(flag, &Type::Boolean));
        if let Some(extra) = operands
            .get(1 + usize::from(channel.message.is_some()) + usize::from(verb == Verb::Receive))
        {
            return Err(self.error(extra.span, "this channel carries no values"));
        }
        if verb == Verb::Receive {
            let message =
                message.and_then(|(of_type, written)| Some(self.destination(written?, of_type)));
            let receiver = Receiver {
                message: message.transpose()?,
                is_open: is_open.transpose()?,
                after_last: None,
            };
            return self.receive(keyword, target, &receiver, waits);
        }
        let values = match message {
            Some((of_type, Some(written))) => self.checked(written, of_type)?,
            Some((of_type, None)) => {
                return Err(self.error(
                    target.span,
                    format!("this needs {} to send, behind a comma", of_type.noun()),
                ));
            }
            None => Vec::new(),
        };
        self.send(keyword, target, values, waits)
    }

    fn destination(&mut self, written: &'a Expression<'a>, of_type: &Type) -> Parsed<Address> {
        let place = self.variable(written)?;
        self.require(of_type, &place.of_type, written.span).map(|()| place.address)
    }

    /// The location that a rendezvous listens at.
    fn rendezvous_step(&mut self, keyword: Name) -> Parsed<LocationId> {
        self.begin_step()
            .ok_or_else(|| self.error(keyword.span, "a rendezvous cannot stand inside `atomic`"))
    }

    fn send(
        &mut self,
        keyword: Name,
        mut target: Target,
        values: Vec<Expr>,
        waits: bool,
    ) -> Parsed<()> {
        let capacity = target.channel().capacity;
        if capacity > 0 {
            self.begin_step();
            target.address = self.held_in_registers(target.address);
            self.insist_on_open(&target);
            let length = &target.address;
            self.need(
                length.load().compared(Binary::Less, capacity as i64),
                ["waits for room in ".into(), target.name()],
            );
            let free = Index {
                value: length.load(),
                bounds: Bounds::below(capacity),
                stride: values.len(),
            };
            if !values.is_empty() {
                self.assembler.assign_all(&length.plus(SLOTS).element(free), values, MESSAGE);
            }
            self.assembler.assign(length, length.load().plus(1));
            return Ok(());
        }
        let (at, end) = (self.rendezvous_step(keyword)?, self.assembler.mark());
        self.insist_on_open(&target);
        self.offer(&values);
        self.signal(&target, RECEIVERS, "waits for a receiver on ");
        self.remark(["to ".into(), Part::Partners]);
        self.assembler.jump(end);
        if waits {
            self.listen(at, &target, SENDERS);
            self.offer(&values);
        }
        self.assembler.place(end);
        Ok(())
    }

    fn offer(&mut self, values: &[Expr]) {
        (MESSAGE..)
            .zip(values)
            .for_each(|(register, value)| _ = self.assembler.save(register, value.clone()));
    }

    fn signal(&mut self, target: &Target, side: usize, need: &str) {
        self.announce(target);
        let need = self.note([need.into(), target.name()]);
        self.assembler.emit(Instruction::Signal {
            port: self.port(target, side),
            audience: Audience::One,
            need,
        });
    }

    fn receive(
        &mut self,
        keyword: Name,
        mut target: Target,
        receiver: &Receiver,
        waits: bool,
    ) -> Parsed<()> {
        let (channel, end) = (target.channel(), self.assembler.mark());
        let empty: Vec<_> =
            channel.message_cells().iter().map(|cell| Expr::Constant(cell.initial)).collect();
        self.spend(8 * empty.len() * (channel.capacity + 1), target.span)?;
        let need = |target: &Target| ["waits for a message on ".into(), target.name()];
        let received: Vec<_> = (MESSAGE..MESSAGE + empty.len())
            .map(|register| Address::register(register).load())
            .collect();
        self.assembler.code.registers = self.assembler.code.registers.max(MESSAGE + empty.len());
        let has_ended = if channel.capacity > 0 {
            self.begin_step();
            target.address = self.held_in_registers(target.address);
            let has_message = target.address.load().compared(Binary::Greater, 0);
            self.need(
                Expr::some(vec![has_message.clone(), self.is_closed(&target)]),
                need(&target),
            );
            let has_ended =
                self.assembler.branch(if self.file.closes { has_message } else { true.into() });
            self.dequeue(&target, &empty, receiver.message.is_some());
            has_ended
        } else if waits {
            let (at, has_ended) = (self.rendezvous_step(keyword)?, self.assembler.mark());
            self.need(self.is_closed(&target), need(&target));
            self.assembler.jump(has_ended);
            self.listen(at, &target, RECEIVERS);
            has_ended
        } else {
            let has_ended = self.assembler.branch(self.is_closed(&target).negated());
            self.signal(&target, SENDERS, "waits for a message on ");
            self.remark(["from ".into(), Part::Partners]);
            has_ended
        };
        self.deliver(receiver, received, true);
        self.assembler.jump(end);
        self.assembler.place(has_ended);
        self.remark([target.name(), " is closed".into()]);
        match receiver.after_last {
            Some(exit) => self.assembler.jump(exit),
            None => self.deliver(receiver, empty, false),
        }
        self.assembler.place(end);
        Ok(())
    }

    /// Takes the oldest message, and moves the others up.
    fn dequeue(&mut self, target: &Target, empty: &[Expr], is_wanted: bool) {
        let (slots, width) = (target.address.plus(SLOTS), empty.len());
        let last = width * (target.channel().capacity - 1);
        if is_wanted {
            self.offer(&(0..width).map(|cell| slots.plus(cell).load()).collect::<Vec<_>>());
        }
        (0..last).for_each(|cell| {
            self.assembler.assign(&slots.plus(cell), slots.plus(cell + width).load())
        });
        (last..)
            .zip(empty)
            .for_each(|(cell, value)| self.assembler.assign(&slots.plus(cell), value.clone()));
        self.assembler.assign(&target.address, target.address.load().plus(-1));
    }

    fn deliver(&mut self, receiver: &Receiver, values: Vec<Expr>, is_open: bool) {
        if let Some(message) = &receiver.message {
            let free = MESSAGE + values.len();
            self.assembler.assign_all(message, values, free);
        }
        receiver.is_open.iter().for_each(|flag| self.assembler.assign(flag, is_open.into()));
    }

    /// `for x in c`: one step for each message, and one that finds the channel closed.
    pub(super) fn for_messages(
        &mut self,
        keyword: Name,
        binder: &'a Binder<'a>,
        body: &'a Block<'a>,
        exit: Mark,
        (place, span): (Place, Span),
    ) -> Parsed<()> {
        let target = self.target_of(Meaning::Place(place), keyword, Verb::Receive, span)?;
        let of_type = target
            .channel()
            .message
            .clone()
            .ok_or_else(|| self.error(span, "this channel carries no values"))?;
        let (variable, head) = (self.loop_variable(binder, of_type)?, self.assembler.mark_here());
        self.own_step(keyword)?;
        self.receive(
            keyword,
            target,
            &Receiver { message: Some(variable.address), is_open: None, after_last: Some(exit) },
            true,
        )?;
        self.loop_body(body, exit, head);
        self.assembler.jump(head);
        Ok(())
    }

    pub(super) fn select(
        &mut self,
        keyword: Name,
        cases: &'a [Case<'a>],
        otherwise: Option<&'a Block<'a>>,
    ) -> Parsed<()> {
        let (at, origin, end) =
            (self.own_step(keyword), self.assembler.origin, self.assembler.mark());
        let fallback = otherwise.map(|_| self.assembler.prefer());
        let mut outcome = at.map(drop);
        for (case, mark) in cases.iter().zip(self.assembler.fork(cases.len())) {
            self.assembler.place(mark);
            (self.assembler.origin, self.step) = (Some(self.add_statement(&case.guard)), at.ok());
            let guard = self.guarded(|this| match &case.guard.action {
                Action::Operation(verb, operands) => {
                    this.communicate(case.guard.first, *verb, operands, otherwise.is_none())
                }
                Action::Await(test) => this.wait_until(test),
                _ => Err(Reported),
            });
            // It shows the step as this case, even if the guard has needed no instruction.
            self.remark([]);
            outcome = outcome.and(guard);
            self.block(&case.body);
            self.assembler.jump(end);
        }
        if let Some((mark, block)) = fallback.zip(otherwise) {
            self.assembler.place(mark);
            self.assembler.origin = origin;
            self.remark(["takes `else`".into()]);
            self.block(block);
        }
        self.assembler.place(end);
        outcome
    }
}
