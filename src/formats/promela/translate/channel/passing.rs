//! Writes the code that sends and receives. A rendezvous is the sender's step, and each receiver
//! listens for it.

use super::{Case, Family, Pattern, tests};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::promela::syntax::{Action, Expression, Message, Statement};
use crate::formats::promela::translate::{CHANNEL, SLOT, Translator, VALUES};
use crate::program::ir::{
    Address, Audience, Binary, Expr, Fault, Instruction, Mark, Note, Part, PortId,
};

impl<'a> Translator<'a, '_, '_> {
    /// Writes each case, and the failure where none applies.
    fn dispatch(
        &mut self,
        cases: &[Case],
        written: &Expression,
        mut write: impl FnMut(&mut Self, &Case),
    ) {
        let end = self.assembler.mark();
        for case in cases {
            let otherwise = self.assembler.branch(case.applies.clone());
            write(self, case);
            self.assembler.jump(end);
            self.assembler.place(otherwise);
        }
        let why = "this is no channel whose messages have that number of fields";
        if cases.is_empty() && self.reported.insert(written.span) {
            self.builder.diagnostics.warn(written.span, why);
        }
        self.require(false.into(), Fault::Misuse, [why.into()]);
        self.assembler.place(end);
    }

    pub(in super::super) fn send(
        &mut self,
        channel: &'a Expression,
        is_sorted: bool,
        values: &'a [Expression],
    ) -> Parsed<Option<Mark>> {
        let values = self.each(values, Self::values)?.concat();
        let (number, cases) = self.cases(channel, true, |fields| fields == values.len())?;
        let mut handed_over = None;
        self.dispatch(&cases, channel, |this, case| {
            let name = || Part::Name(case.queue.clone());
            this.need(case.has_room(), ["waits for room in ".into(), name()]);
            let fitted: Vec<_> = values
                .iter()
                .zip(case.family.fields.iter())
                .map(|(value, &(bounds, _))| this.fitted(value.clone(), bounds))
                .collect();
            let saved = (VALUES..).zip(fitted).zip(case.family.fields.iter()).map(
                |((register, value), &(bounds, _))| match value {
                    Expr::Constant(_) if case.family.capacity > 0 => value,
                    _ => this.assembler.save(register, value).wrapped(bounds),
                },
            );
            let message: Vec<_> = saved.collect();
            this.remark(case.words("sends ", message.clone()));
            if case.family.capacity > 0 {
                return this.enqueue(case, &message, is_sorted);
            }
            number
                .constant()
                .into_iter()
                .for_each(|known| _ = this.assembler.save(CHANNEL, Expr::Constant(known)));
            let need =
                Some(this.assembler.note(Note::of(["waits for a receiver on ".into(), name()])));
            this.assembler.emit(Instruction::Signal {
                port: case.port,
                audience: Audience::One,
                need,
            });
            this.remark(["to ".into(), Part::Partners]);
            let mark = *handed_over.get_or_insert_with(|| this.assembler.mark());
            this.assembler.jump(mark);
        });
        Ok(handed_over)
    }

    fn enqueue(&mut self, case: &Case, message: &[Expr], is_sorted: bool) {
        let mut slot = case.length();
        if is_sorted {
            slot = self.assembler.save(SLOT, slot);
            // The first message that is greater gives way, and so do all behind it.
            for other in (0..case.family.capacity - 1).rev() {
                let pairs = message.iter().zip(case.message(Expr::Constant(other as i64))).rev();
                let is_less = pairs.fold(Expr::from(false), |later, (own, field)| {
                    let compared = |operator| Expr::binary(operator, own.clone(), field.clone());
                    Expr::conditional(compared(Binary::Equal), later, compared(Binary::Less))
                });
                let gives_way =
                    Expr::all(vec![case.length().compared(Binary::Greater, other as i64), is_less]);
                self.assembler.save(
                    SLOT,
                    Expr::conditional(gives_way, Expr::Constant(other as i64), slot.clone()),
                );
            }
            for other in (0..case.family.capacity as i64 - 1).rev() {
                let stays =
                    self.assembler.branch(slot.clone().compared(Binary::LessOrEqual, other));
                self.put(case, Expr::Constant(other + 1), case.message(Expr::Constant(other)));
                self.assembler.place(stays);
            }
        }
        self.put(case, slot, message.to_vec());
        self.assembler.assign(&case.queue, case.length().plus(1));
    }

    fn put(&mut self, case: &Case, slot: Expr, message: Vec<Expr>) {
        for (field, value) in message.into_iter().enumerate() {
            self.assembler.assign(&case.field(slot.clone(), field), value);
        }
    }

    pub(in super::super) fn receive(&mut self, message: &'a Message, keeps: bool) -> Parsed<()> {
        let patterns = &self.patterns(&message.patterns)?;
        let (_, cases) = self.cases(&message.channel, true, |fields| fields >= patterns.len())?;
        self.dispatch(&cases, &message.channel, |this, case| {
            let need = ["waits for a message on ".into(), Part::Name(case.queue.clone())];
            this.need(case.has_match(message.is_random, patterns), need);
            if case.family.capacity == 0 {
                return;
            }
            let mut slot = Expr::Constant(0);
            for other in (0..case.family.capacity).rev().filter(|_| message.is_random) {
                slot = this.assembler.save(
                    SLOT,
                    Expr::conditional(
                        case.matches(other, patterns),
                        Expr::Constant(other as i64),
                        slot,
                    ),
                );
            }
            this.remark(
                case.words(if keeps { "reads " } else { "receives " }, case.message(slot.clone())),
            );
            this.deliver(patterns, case.message(slot.clone()));
            if !keeps {
                this.dequeue(case, &slot);
            }
        });
        Ok(())
    }

    fn deliver(&mut self, patterns: &[Pattern], message: Vec<Expr>) {
        for (pattern, value) in patterns.iter().zip(message) {
            if let Pattern::Into(cell, bounds) = pattern {
                self.assembler.assign(cell, self.fitted(value, *bounds));
            }
        }
    }

    /// Moves up the messages behind the slot. Unused slots hold zeros.
    fn dequeue(&mut self, case: &Case, slot: &Expr) {
        /// With no more slots than this, to move them all is quicker than to ask which are in use.
        const FEW: usize = 2;
        let (end, last) = (self.assembler.mark(), case.family.capacity - 1);
        for other in 0..=last {
            if other > 0 && last >= FEW {
                let condition = case.length().compared(Binary::Greater, other as i64);
                self.assembler.emit(Instruction::Branch { condition, otherwise: end.0 });
            }
            let stays =
                self.assembler.branch(slot.clone().compared(Binary::LessOrEqual, other as i64));
            let behind = if other < last {
                case.message(Expr::Constant(other as i64 + 1))
            } else {
                vec![Expr::Constant(0); case.family.fields.len()]
            };
            self.put(case, Expr::Constant(other as i64), behind);
            self.assembler.place(stays);
        }
        self.assembler.place(end);
        self.assembler.assign(&case.queue, case.length().plus(-1));
    }

    /// Those on which the statement may answer a sender.
    pub(in super::super) fn ports(&mut self, written: &'a Statement) -> Vec<PortId> {
        let Action::Receive { message, .. } = &written.action else { return Vec::new() };
        let count = self.patterns(&message.patterns).map_or(usize::MAX, |patterns| patterns.len());
        let cases = self
            .cases(&message.channel, false, |fields| fields >= count)
            .map_or(Vec::new(), |(_, cases)| cases);
        cases.iter().filter(|case| case.family.capacity == 0).map(|case| case.port).collect()
    }

    pub(in super::super) fn answer(&mut self, written: &'a Statement, port: PortId) -> Parsed<()> {
        let Action::Receive { message, .. } = &written.action else { return Err(Reported) };
        let (patterns, number) = (self.patterns(&message.patterns)?, self.value(&message.channel)?);
        let Family { numbers, fields, .. } = self.families[port.index()].clone();
        let sent = (VALUES..)
            .zip(fields.iter())
            .map(|(register, &(bounds, _))| Address::register(register).load().wrapped(bounds));
        let sent: Vec<_> = sent.collect();
        self.assembler.code.registers = self.assembler.code.registers.max(VALUES + fields.len());
        let offered = if numbers.size() == 1 {
            Expr::Constant(numbers.min)
        } else {
            Address::register(CHANNEL).load()
        };
        let is_meant = [Expr::binary(Binary::Equal, number, offered)]
            .into_iter()
            .chain(tests(&patterns, &sent));
        self.need(Expr::all(is_meant.collect()), []);
        self.remark([]);
        self.deliver(&patterns, sent);
        Ok(())
    }
}
