//! Translates channels. A `chan` holds a number, and each declaration makes a family of channels
//! with numbers in a row. Where the text does not tell the family, the code has a case for each.
//!
//! A rendezvous is the sender's step, and each receiver listens for it.

use std::rc::Rc;

use super::types::{Meaning, array_of};
use super::{CHANNEL, SLOT, Translator, VALUES};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::promela::limits::{MAX_CELLS, MAX_FIELDS, MAX_OF_A_KIND};
use crate::formats::promela::names::declaration;
use crate::formats::promela::syntax::{
    Action, Expression, Form, Message, Statement, TypeName, Variable,
};
use crate::program::ir::{
    self, Address, Audience, Binary, Bounds, Cell, Expr, Fault, Index, Instruction, Mark, Note,
    Part, PortId, Scope, Shape,
};

/// The cells of a channel before its messages, as [`Shape::Channel`] has them.
const HEAD: usize = 2;

#[derive(Clone)]
pub(super) struct Family {
    numbers: Bounds,
    /// Each process that declares it has an equal part of the numbers.
    pub(super) instances: usize,
    capacity: usize,
    fields: Rc<[(Bounds, ir::Type)]>,
    first_cell: Address,
}

/// One family that a channel may be of.
struct Case {
    applies: Expr,
    family: Family,
    port: PortId,
    /// The channel's first cell, which has its length.
    queue: Address,
}

/// What a receive does with one field.
enum Pattern {
    Equals(Expr),
    Into(Address, Bounds),
    Ignored,
}

impl Case {
    fn length(&self) -> Expr {
        if self.family.capacity == 0 { Expr::Constant(0) } else { self.queue.load() }
    }

    fn has_room(&self) -> Expr {
        self.length().compared(Binary::Less, self.family.capacity.max(1) as i64)
    }

    fn field(&self, slot: Expr, field: usize) -> Address {
        let (bounds, stride) = (Bounds::below(self.family.capacity), self.family.fields.len());
        self.queue.plus(HEAD + field).element(Index { value: slot, bounds, stride })
    }

    fn message(&self, slot: Expr) -> Vec<Expr> {
        (0..self.family.fields.len()).map(|field| self.field(slot.clone(), field).load()).collect()
    }

    fn matches(&self, slot: usize, patterns: &[Pattern]) -> Expr {
        let is_there = self.length().compared(Binary::Greater, slot as i64);
        Expr::all(
            [is_there]
                .into_iter()
                .chain(tests(patterns, &self.message(Expr::Constant(slot as i64))))
                .collect(),
        )
    }

    fn has_match(&self, is_random: bool, patterns: &[Pattern]) -> Expr {
        let slots = (0..self.family.capacity).take(if is_random { usize::MAX } else { 1 });
        Expr::some(slots.map(|slot| self.matches(slot, patterns)).collect())
    }

    /// Such as `sends ack, 1 on c`.
    fn words(&self, verb: &str, values: Vec<Expr>) -> Vec<Part> {
        let values = values
            .into_iter()
            .zip(self.family.fields.iter())
            .map(|(value, (_, shown))| Part::Value(value, shown.clone()));
        let listed = values.flat_map(|value| [", ".into(), value]).skip(1);
        [verb.into()]
            .into_iter()
            .chain(listed)
            .chain([" on ".into(), Part::Name(self.queue.clone())])
            .collect()
    }
}

fn tests<'p>(patterns: &'p [Pattern], message: &'p [Expr]) -> impl Iterator<Item = Expr> + 'p {
    patterns.iter().zip(message).filter_map(|(pattern, field)| match pattern {
        Pattern::Equals(value) => Some(Expr::binary(Binary::Equal, field.clone(), value.clone())),
        _ => None,
    })
}

/// The value in the case that applies.
fn by_cases(cases: &[Case], otherwise: Expr, value: impl Fn(&Case) -> Expr) -> Expr {
    cases
        .iter()
        .rev()
        .fold(otherwise, |rest, case| Expr::conditional(case.applies.clone(), value(case), rest))
}

impl<'a> Translator<'a, '_, '_> {
    /// Makes the channels of one declaration, and gives the number of the first.
    pub(super) fn family(
        &mut self,
        written: &Variable,
        name: &str,
        length: Option<usize>,
        capacity: &'a Expression,
        fields: &[TypeName],
    ) -> Parsed<Expr> {
        let capacity = self.count(capacity, 0..=MAX_CELLS, "the size of a channel")?;
        let mut types = self.each(fields, Self::named_type)?;
        if types.iter().map(|field| field.cells()).sum::<usize>() > MAX_FIELDS {
            return Err(
                self.error(written.span, format!("a message has at most {MAX_FIELDS} fields"))
            );
        }
        if let [only] = &mut types[..] {
            *only = only.clone().unpacked();
        }
        let fields: Rc<[_]> = types.iter().flat_map(|field| field.scalars()).collect();
        let (first, count) = (self.channel_count() as i64 + 1, length.unwrap_or(1));
        let (counter, instances) = self
            .instance_counter()
            .map_or((Expr::Constant(0), 1), |(cell, most)| (cell.load(), most));
        let numbers = Bounds { min: first, max: first + (count * instances) as i64 - 1 };
        if numbers.max > MAX_OF_A_KIND as i64 {
            return Err(self.error(
                written.span,
                format!("there may be too many channels: the limit is {MAX_OF_A_KIND}"),
            ));
        }
        self.count_cells(count * instances * (HEAD + capacity * fields.len()), written.span)?;
        let head = [capacity + 1, 1].map(|values| Cell::new(Bounds::below(values), 0));
        let message: Vec<_> = fields.iter().map(|&(bounds, _)| Cell::new(bounds, 0)).collect();
        let first_cell = self.assembler.allocate(
            Scope::Shared,
            [&head[..], &message.repeat(capacity)].concat().repeat(count * instances),
        );
        let message = match &types[..] {
            [only] => only.shape(),
            _ => Shape::Record(types.iter().map(|field| (String::new(), field.shape())).collect()),
        };
        let dimensions = length.into_iter().chain((instances > 1).then_some(instances));
        let shape = dimensions
            .fold(Shape::Channel { capacity, message: message.into() }, |inner, length| {
                array_of(length, inner)
            });
        let name = match self.owner.map(|owner| &mut self.kinds[owner.index()]) {
            Some(kind) => {
                kind.families.push(self.families.len());
                format!("{}:{name}", kind.written.name.text)
            }
            None => name.to_owned(),
        };
        let declaration = declaration(written.name.spelled, written.span);
        self.show(Scope::Shared, ir::Variable { name, declaration, cell: first_cell.base, shape });
        self.families.push(Family { numbers, instances, capacity, fields, first_cell });
        Ok(counter.compared(Binary::Multiply, count as i64).plus(first))
    }

    pub(super) fn channel_count(&self) -> usize {
        self.families.last().map_or(0, |last| last.numbers.max as usize)
    }

    /// Empties the channels of the process that `counter` has just stopped counting.
    pub(super) fn clear(&mut self, family: usize, counter: Option<&Address>) {
        let Family { numbers, instances, capacity, fields, first_cell } =
            self.families[family].clone();
        let (width, value) =
            (HEAD + capacity * fields.len(), counter.map_or(Expr::Constant(0), Address::load));
        let stride = numbers.size() as usize / instances * width;
        let first = first_cell.element(Index { value, bounds: Bounds::below(instances), stride });
        (0..stride)
            .filter(|cell| capacity > 0 && cell % width != 1)
            .for_each(|cell| self.assembler.assign(&first.plus(cell), Expr::Constant(0)));
    }

    /// The number of a channel, and the families that it may be of whose messages `fit`.
    fn cases(
        &mut self,
        written: &'a Expression,
        is_saved: bool,
        fits: impl Fn(usize) -> bool,
    ) -> Parsed<(Expr, Vec<Case>)> {
        let (place, number) = (self.place(written)?, self.value(written)?);
        let number = if is_saved && number.constant().is_none() {
            self.assembler.save(CHANNEL, number)
        } else {
            number
        };
        let families = self.families.iter().enumerate().filter(|&(at, family)| {
            place.family.is_none_or(|own| own == at) && fits(family.fields.len())
        });
        let cases: Vec<_> = families
            .map(|(at, family)| {
                let Family { numbers, capacity, ref fields, ref first_cell, .. } = *family;
                let compared = |operator, bound| number.clone().compared(operator, bound);
                let applies = match place.family {
                    Some(_) => true.into(),
                    None if numbers.size() == 1 => compared(Binary::Equal, numbers.min),
                    None => Expr::all(vec![
                        compared(Binary::GreaterOrEqual, numbers.min),
                        compared(Binary::LessOrEqual, numbers.max),
                    ]),
                };
                let value =
                    if numbers.size() == 1 { Expr::Constant(numbers.min) } else { number.clone() };
                let queue = first_cell.clone().element(Index {
                    value,
                    bounds: numbers,
                    stride: HEAD + capacity * fields.len(),
                });
                Case { applies, family: family.clone(), port: PortId::from_index(at), queue }
            })
            .collect();
        let cells = cases
            .iter()
            .map(|case| (1 + case.family.capacity) * case.family.fields.len())
            .sum::<usize>();
        self.spend(cells * number.size(), written.span)?;
        Ok((number, cases))
    }

    /// `len` and its like.
    pub(super) fn probe(&mut self, function: &str, channel: &'a Expression) -> Parsed<Expr> {
        let (number, cases) = self.cases(channel, false, |_| true)?;
        Ok(by_cases(&cases, self.no_channel(number), |case| match function {
            "len" => case.length(),
            "empty" => case.length().negated(),
            "nempty" => case.length().compared(Binary::Greater, 0),
            "full" => case.has_room().negated(),
            _ => case.has_room(),
        }))
    }

    /// A fault of range, unless the number is that of a channel. Then it is 0.
    fn no_channel(&self, number: Expr) -> Expr {
        number
            .within(Bounds { min: 1, max: self.channel_count() as i64 })
            .compared(Binary::Multiply, 0)
    }

    pub(super) fn poll(&mut self, message: &'a Message) -> Parsed<Expr> {
        let patterns = self.patterns(&message.patterns)?;
        let (number, cases) =
            self.cases(&message.channel, false, |fields| fields >= patterns.len())?;
        Ok(by_cases(&cases, self.no_channel(number), |case| {
            case.has_match(message.is_random, &patterns)
        }))
    }

    /// A statement that has no case is executable, and fails.
    pub(super) fn can_receive(&mut self, message: &'a Message) -> Parsed<Option<Expr>> {
        let patterns = self.patterns(&message.patterns)?;
        let (_, cases) = self.cases(&message.channel, false, |fields| fields >= patterns.len())?;
        Ok(Some(by_cases(&cases, true.into(), |case| case.has_match(message.is_random, &patterns))))
    }

    pub(super) fn can_send(
        &mut self,
        channel: &'a Expression,
        values: &'a [Expression],
    ) -> Parsed<Option<Expr>> {
        let count = self.each(values, Self::values)?.concat().len();
        let (_, cases) = self.cases(channel, false, |fields| fields == count)?;
        Ok(cases
            .iter()
            .all(|case| case.family.capacity > 0)
            .then(|| by_cases(&cases, true.into(), Case::has_room)))
    }

    fn patterns(&mut self, written: &'a [Expression]) -> Parsed<Vec<Pattern>> {
        let each = self.each(written, |this, written| {
            let is_variable = match &*written.form {
                Form::Name(name) => {
                    name.is("_")
                        || !name.is("_pid") && matches!(this.resolve(name)?, Meaning::Place(_))
                }
                form => matches!(form, Form::Index(..) | Form::Field(..)),
            };
            Ok(match is_variable.then(|| this.destination(written)).transpose()? {
                None => this.values(written)?.into_iter().map(Pattern::Equals).collect(),
                Some(None) => vec![Pattern::Ignored],
                Some(Some(cells)) => {
                    cells.into_iter().map(|(cell, bounds)| Pattern::Into(cell, bounds)).collect()
                }
            })
        })?;
        Ok(each.into_iter().flatten().collect())
    }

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

    pub(super) fn send(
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

    pub(super) fn receive(&mut self, message: &'a Message, keeps: bool) -> Parsed<()> {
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
    pub(super) fn ports(&mut self, written: &'a Statement) -> Vec<PortId> {
        let Action::Receive { message, .. } = &written.action else { return Vec::new() };
        let count = self.patterns(&message.patterns).map_or(usize::MAX, |patterns| patterns.len());
        let cases = self
            .cases(&message.channel, false, |fields| fields >= count)
            .map_or(Vec::new(), |(_, cases)| cases);
        cases.iter().filter(|case| case.family.capacity == 0).map(|case| case.port).collect()
    }

    pub(super) fn answer(&mut self, written: &'a Statement, port: PortId) -> Parsed<()> {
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
