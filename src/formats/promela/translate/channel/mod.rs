//! Translates channels. A `chan` holds a number, and each declaration makes a family of channels
//! with numbers in a row. Where the text does not tell the family, the code has a case for each.

mod passing;

use std::rc::Rc;

use super::types::{Meaning, array_of};
use super::{CHANNEL, Translator};
use crate::formats::diagnostics::Parsed;
use crate::formats::promela::limits::{MAX_CELLS, MAX_FIELDS, MAX_OF_A_KIND};
use crate::formats::promela::names::declaration;
use crate::formats::promela::syntax::{Expression, Form, Message, TypeName, Variable};
use crate::program::ir::{
    self, Address, Binary, Bounds, Cell, Expr, Index, Part, PortId, Scope, Shape,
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
}
