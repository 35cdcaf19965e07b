//! Lists the bindings of transitions with variables, for families and coloured nets alike.
//!
//! A binding counts if its guard holds and each colour that it needs can get into its place. Each
//! new colour is joined with those before it, so a binding is met once, and no other is tried.

use std::collections::VecDeque;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Term;
use super::plan::{Operation, Plan};
use crate::base::{Meter, checkpoint};
use crate::net::Relation;

/// The most transitions, and the most places, that an unfolding may have.
pub(crate) const MOST_MEMBERS: usize = if cfg!(test) { 50_000 } else { 2_000_000 };
/// For each binding that is allowed, so many operations are.
const TRIES_FOR_EACH: usize = 40;
/// More needs and conditions make planning slow, and seldom rule out more.
const MOST_NEEDS: usize = 12;
pub(crate) const MOST_VARIABLES: usize = 64;

/// The values of a transition's variables, or the parts of a token's colour.
pub(crate) type Tuple = SmallVec<[i64; 4]>;

/// What decides which bindings a transition has.
#[derive(Clone, Debug)]
pub(crate) struct Schema {
    pub(crate) ranges: Vec<RangeInclusive<i64>>,
    pub(crate) guard: Term,
    pub(crate) needs: Vec<Need>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Need {
    pub(crate) place: usize,
    pub(crate) colour: Vec<Term>,
}

/// Each has the position of the schema to blame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Obstacle {
    TooMany(usize),
    /// Its guard overflows, or divides by zero.
    Undefined(usize),
    Stopped,
}

/// Is told a schema and a binding, and adds each place and colour that this gives tokens to.
pub(crate) type Gifts<'a> = dyn FnMut(usize, &[i64], &mut Vec<(usize, Tuple)>) + 'a;

/// Each list is sorted.
pub(crate) struct Reach {
    /// By schema.
    pub(crate) bindings: Vec<Vec<Tuple>>,
    /// By place.
    pub(crate) colours: Vec<Vec<Tuple>>,
}

/// The colours of a place, in the order in which they were found.
#[derive(Clone, Default)]
struct Palette {
    colours: Vec<Tuple>,
    numbers: FxHashMap<Tuple, usize>,
    /// So many have had their turn. Joins see only these.
    released: usize,
    /// Those, by a position and the value there.
    with: FxHashMap<(usize, i64), Vec<u32>>,
}

impl Schema {
    /// Of all values of its variables, whatever rules some out.
    pub(crate) fn combinations(&self) -> u128 {
        let sizes = self
            .ranges
            .iter()
            .map(|own| (i128::from(*own.end()) - i128::from(*own.start()) + 1).max(0) as u128);
        sizes.fold(1, u128::saturating_mul)
    }

    pub(crate) fn need(&mut self, need: Need) {
        if self.needs.len() < MOST_NEEDS && !self.needs.contains(&need) {
            self.needs.push(need);
        }
    }

    /// Visits the bindings that the guard allows, in no set order, until `visit` returns false.
    /// Returns how many operations that took.
    pub(crate) fn visit(&self, visit: &mut dyn FnMut(&[i64]) -> bool) -> Result<usize, Obstacle> {
        let schema = &Self { needs: Vec::new(), ..self.clone() };
        let (plan, meter, tries) = (&Plan::new(schema, None), &Meter::unlimited(), &mut 0);
        let mut join =
            Join { schema, position: 0, plan, palettes: &[], given: None, tries, meter, visit };
        join.run(0, &mut vec![0; self.ranges.len()]).map(|_| *join.tries)
    }
}

/// `start` has each colour that a place has at first.
pub(crate) fn reach(
    schemas: &[Schema],
    places: usize,
    start: Vec<(usize, Tuple)>,
    gifts: &mut Gifts,
    meter: &Meter,
) -> Result<Reach, Obstacle> {
    let (mut palettes, mut waiting) = (vec![Palette::default(); places], VecDeque::new());
    let mut triggers: Vec<Vec<_>> = (0..=places).map(|_| Vec::new()).collect();
    for (position, schema) in schemas.iter().enumerate() {
        meter.spend(20_000).map_err(|_| Obstacle::Stopped)?;
        let needs = schema.needs.iter().enumerate().map(|(need, own)| (own.place, Some(need)));
        for (place, need) in needs.chain(schema.needs.is_empty().then_some((places, None))) {
            triggers[place].push((position, need, Plan::new(schema, need)));
        }
    }
    let (mut bindings, mut given, mut slots) = (vec![Vec::new(); schemas.len()], start, Vec::new());
    let (mut found, mut colours, mut tries) = (0, 0, 0);
    // The schemas with no need go first, under a place that does not exist.
    let mut turn = Some(places);
    while let Some(place) = turn {
        let colour = palettes.get_mut(place).map(Palette::release).unwrap_or_default();
        for &(position, need, ref plan) in &triggers[place] {
            let schema = &schemas[position];
            slots.resize(plan.slots[schema.needs.len()], 0);
            need.inspect(|&need| {
                slots[plan.slots[need]..][..colour.len()].copy_from_slice(&colour)
            });
            let visit = &mut |binding: &[i64]| {
                let before = given.len();
                gifts(position, binding, &mut given);
                let is_new = |(place, colour): &(usize, Tuple)| {
                    !palettes[*place].numbers.contains_key(colour)
                };
                let kept = given.extract_if(before.., |gift| !is_new(gift));
                kept.for_each(drop);
                bindings[position].push(Tuple::from_slice(binding));
                found += 1;
                found <= MOST_MEMBERS && given.len() <= 4 * MOST_MEMBERS
            };
            let (palettes, tries) = (&palettes[..], &mut tries);
            if !(Join { schema, position, plan, palettes, given: need, tries, meter, visit })
                .run(0, &mut slots)?
            {
                let largest = (0..schemas.len()).max_by_key(|&own| bindings[own].len());
                return Err(Obstacle::TooMany(largest.unwrap_or(position)));
            }
        }
        for (own, colour) in given.drain(..) {
            let palette = &mut palettes[own];
            if *palette.numbers.entry(colour.clone()).or_insert(palette.colours.len())
                == palette.colours.len()
            {
                palette.colours.push(colour);
                waiting.push_back(own);
                colours += 1;
            }
        }
        if let Some(largest) = (0..schemas.len())
            .filter(|_| colours > MOST_MEMBERS)
            .max_by_key(|&own| bindings[own].len())
        {
            return Err(Obstacle::TooMany(largest));
        }
        turn = waiting.pop_front();
    }
    let mut colours: Vec<_> = palettes.into_iter().map(|palette| palette.colours).collect();
    for list in bindings.iter_mut().chain(&mut colours) {
        list.sort_unstable_by(|one, other| {
            checkpoint(10);
            one.cmp(other)
        });
    }
    Ok(Reach { bindings, colours })
}

impl Palette {
    fn release(&mut self) -> Tuple {
        let colour = self.colours[self.released].clone();
        for (position, &value) in colour.iter().enumerate().filter(|_| colour.len() > 1) {
            self.with.entry((position, value)).or_default().push(self.released as u32);
        }
        self.released += 1;
        colour
    }
}

struct Join<'a> {
    schema: &'a Schema,
    position: usize,
    plan: &'a Plan,
    palettes: &'a [Palette],
    /// The need that has the latest colour.
    given: Option<usize>,
    tries: &'a mut usize,
    meter: &'a Meter<'a>,
    visit: &'a mut dyn FnMut(&[i64]) -> bool,
}

impl Join<'_> {
    /// Runs the operations from `first` on. False once the visitor has had enough.
    fn run(&mut self, first: usize, slots: &mut [i64]) -> Result<bool, Obstacle> {
        let Self { schema, plan, palettes, position, .. } = *self;
        for (operation, next) in plan.operations[first..].iter().zip(first + 1..) {
            self.spend(1)?;
            let goes_on = match operation {
                Operation::Check(condition) => {
                    condition.value(slots).ok_or(Obstacle::Undefined(position))? != 0
                }
                Operation::Probe(need) => {
                    let Need { place, colour } = &schema.needs[*need];
                    let colour: Option<Tuple> =
                        colour.iter().map(|part| part.value(slots)).collect();
                    let number = colour.and_then(|colour| palettes[*place].numbers.get(&colour));
                    number.is_some_and(|&number| number < self.visible(*need))
                }
                Operation::Scan { need, key } => {
                    let (palette, visible) =
                        (&palettes[schema.needs[*need].place], self.visible(*need));
                    let key = key.as_ref().map(|(at, value)| {
                        value.value(slots).and_then(|value| palette.with.get(&(*at, value)))
                    });
                    let keyed = key.flatten().into_iter().flatten().map(|&number| number as usize);
                    let numbers = (0..if key.is_some() { 0 } else { visible }).chain(keyed);
                    return self.each(
                        numbers.filter(|&number| number < visible),
                        next,
                        slots,
                        |slots, number| {
                            let colour = &palette.colours[number];
                            slots[plan.slots[*need]..][..colour.len()].copy_from_slice(colour);
                        },
                    );
                }
                Operation::Solve { variable, unknown: Term::Variable(_), known, .. } => {
                    slots[*variable] = known.value(slots).ok_or(Obstacle::Undefined(position))?;
                    schema.ranges[*variable].contains(&slots[*variable])
                }
                Operation::Solve { variable, unknown, known, inverse } => {
                    if inverse.get().is_none() {
                        _ = inverse.set(self.inverse(unknown, *variable, slots)?);
                    }
                    let known = known.value(slots).ok_or(Obstacle::Undefined(position))?;
                    let values =
                        inverse.get().and_then(|table| table.get(&known)).into_iter().flatten();
                    return self
                        .each(values, next, slots, |slots, &value| slots[*variable] = value);
                }
                Operation::Range { variable, limits } => {
                    let (mut least, mut most) = schema.ranges[*variable].clone().into_inner();
                    for (relation, limit) in
                        limits.iter().filter_map(|(own, limit)| Some((own, limit.value(slots)?)))
                    {
                        match relation {
                            Relation::Less | Relation::AtMost => most = most.min(limit),
                            Relation::Greater | Relation::AtLeast => least = least.max(limit),
                            Relation::Equal | Relation::NotEqual => {}
                        }
                    }
                    return self
                        .each(least..=most, next, slots, |slots, value| slots[*variable] = value);
                }
            };
            if !goes_on {
                return Ok(true);
            }
        }
        self.spend(1)?;
        Ok((self.visit)(&slots[..schema.ranges.len()]))
    }

    fn each<T>(
        &mut self,
        items: impl Iterator<Item = T>,
        next: usize,
        slots: &mut [i64],
        set: impl Fn(&mut [i64], T),
    ) -> Result<bool, Obstacle> {
        for item in items {
            set(slots, item);
            if !self.run(next, slots)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// How many colours a need may take. Where several could take the latest, only the first does.
    fn visible(&self, need: usize) -> usize {
        let place = self.schema.needs[need].place;
        let is_rival =
            self.given.is_some_and(|given| need < given && self.schema.needs[given].place == place);
        self.palettes[place].released - usize::from(is_rival)
    }

    fn inverse(
        &mut self,
        term: &Term,
        variable: usize,
        slots: &mut [i64],
    ) -> Result<FxHashMap<i64, Vec<i64>>, Obstacle> {
        let mut table = FxHashMap::<_, Vec<_>>::default();
        for value in self.schema.ranges[variable].clone() {
            self.spend(TRIES_FOR_EACH / 4)?;
            slots[variable] = value;
            term.value(slots).inspect(|&result| table.entry(result).or_default().push(value));
        }
        Ok(table)
    }

    #[inline]
    fn spend(&mut self, tries: usize) -> Result<(), Obstacle> {
        *self.tries += tries;
        self.meter.spend(30 * tries).map_err(|_| Obstacle::Stopped)?;
        if *self.tries > TRIES_FOR_EACH * MOST_MEMBERS {
            Err(Obstacle::TooMany(self.position))
        } else {
            Ok(())
        }
    }
}
