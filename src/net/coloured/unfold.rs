//! Makes a plain net of a coloured one: a place for each colour that can occur, and a transition for
//! each binding that may fire.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{
    Bag, ColouredTransition, Colours, MOST_MEMBERS, Need, Obstacle, Schema, Sort, Term, Tuple,
    reach,
};
use crate::base::Meter;
use crate::net::{Guard, Interval, Net, Place, PlaceId, Tokens, Transition, Weights};

const MOST_ARCS: u128 = 20 * MOST_MEMBERS as u128;

/// What the nodes of an unfolded net stand for.
#[derive(Debug, Default)]
pub(crate) struct Unfolding {
    /// By coloured node, the positions of its members.
    pub(crate) places: Vec<Range<usize>>,
    pub(crate) transitions: Vec<Range<usize>>,
    /// By unfolded node.
    pub(crate) colours: Vec<Tuple>,
    pub(crate) bindings: Vec<Tuple>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Refusal {
    /// The position of the transition, and how many values its variables have together.
    Bindings(usize, u128),
    /// The position of the place, and how many colours it starts with.
    Colours(usize, u128),
    Stopped,
}

type Tokenful = Vec<(Tuple, Tokens)>;

impl Colours {
    /// `erased` has the names.
    pub(crate) fn unfold(&self, erased: &Net, meter: &Meter) -> Result<(Net, Unfolding), Refusal> {
        let schemas: Vec<_> = self.transitions.iter().map(|own| self.schema(own)).collect();
        let too_many = |own: usize| Refusal::Bindings(own, schemas[own].combinations());
        let breadth = |own: &ColouredTransition| {
            own.inputs
                .iter()
                .chain(&own.outputs)
                .map(|arc| arc.1.breadth())
                .fold(0, u128::saturating_add)
        };
        let breadths: Vec<_> = self.transitions.iter().map(breadth).collect();
        let starts = self.starts()?;
        let colours = starts
            .iter()
            .enumerate()
            .flat_map(|(place, own)| own.iter().map(move |entry| (place, entry.0.clone())));
        let (mut arcs, mut culprit, mut list) = (0_u128, None, Vec::new());
        let gifts = &mut |own: usize, binding: &[i64], given: &mut Vec<(usize, Tuple)>| {
            arcs = arcs.saturating_add(breadths[own]);
            culprit = culprit
                .or((arcs > MOST_ARCS || breadths[own] > MOST_MEMBERS as u128).then_some(own));
            for (place, bag) in self.transitions[own].outputs.iter().filter(|_| culprit.is_none()) {
                bag.list(binding, 1, &mut list);
                given.extend(list.drain(..).map(|entry| (place.index(), entry.0)));
            }
        };
        let found = reach(&schemas, self.places.len(), colours.collect(), gifts, meter).map_err(
            |obstacle| match obstacle {
                Obstacle::TooMany(own) | Obstacle::Undefined(own) => too_many(own),
                Obstacle::Stopped => Refusal::Stopped,
            },
        )?;
        culprit.map_or(Ok(()), |own| Err(too_many(own)))?;

        let (mut net, mut unfolding, mut ids) = (Net::default(), Unfolding::default(), Vec::new());
        for (place, colours) in found.colours.into_iter().enumerate() {
            let (first, name, sort) =
                (net.places.len(), &erased.places[place].name, &self.places[place].sort);
            meter.spend(200 * colours.len()).map_err(|_| Refusal::Stopped)?;
            let each = colours.iter().map(|colour| {
                (colour.clone(), net.add_place(Place::new(self.place_name(name, sort, colour), 0)))
            });
            let own: FxHashMap<_, _> = each.collect();
            starts[place].iter().for_each(|(colour, count)| {
                net.places[own[colour].index()].initial = Interval::exactly(*count)
            });
            ids.push(own);
            unfolding.places.push(first..net.places.len());
            unfolding.colours.extend(colours);
        }
        for (own, bindings) in found.bindings.into_iter().enumerate() {
            let (first, coloured) = (net.transitions.len(), &self.transitions[own]);
            let inhibited = coloured.inhibitors.iter().flat_map(|&(place, count)| {
                let allowed = Interval::at_most(count - 1);
                unfolding.places[place.index()]
                    .clone()
                    .map(move |at| Guard { place: PlaceId::from_index(at), allowed })
            });
            let guards: Vec<_> = inhibited.collect();
            arcs += (guards.len() * bindings.len()) as u128;
            (arcs <= MOST_ARCS).then_some(()).ok_or(too_many(own))?;
            for binding in bindings {
                meter.spend(300 + 60 * breadths[own] as usize).map_err(|_| Refusal::Stopped)?;
                let mut weights = |arcs: &[(PlaceId, Bag)]| {
                    let mut weights = Vec::new();
                    for (place, bag) in arcs {
                        bag.list(&binding, 1, &mut list);
                        for (colour, count) in list.drain(..) {
                            weights.push((*ids[place.index()].get(&colour)?, count));
                        }
                    }
                    Weights::new(weights).ok()
                };
                let Some((consume, produce)) =
                    weights(&coloured.inputs).zip(weights(&coloured.outputs))
                else {
                    continue;
                };
                let name = self.transition_name(&erased.transitions[own].name, coloured, &binding);
                net.add_transition(Transition {
                    guards: guards.clone(),
                    ..Transition::plain(name, consume, produce)
                });
                unfolding.bindings.push(binding);
            }
            unfolding.transitions.push(first..net.transitions.len());
        }
        Ok((net, unfolding))
    }

    /// By place, with each colour once.
    fn starts(&self) -> Result<Vec<Tokenful>, Refusal> {
        let mut room = MOST_MEMBERS as u128;
        let each = self.places.iter().enumerate().map(|(place, own)| {
            room = room
                .checked_sub(own.initial.breadth())
                .ok_or(Refusal::Colours(place, own.initial.breadth()))?;
            Ok(own.initial.merged(&[]))
        });
        each.collect()
    }

    fn schema(&self, transition: &ColouredTransition) -> Schema {
        let guard = Term::And(transition.guards.clone());
        let mut schema = Schema { ranges: self.ranges(transition), guard, needs: Vec::new() };
        let (mut pending, mut needs) =
            (Vec::from_iter(transition.inputs.iter().map(|arc| (arc.0, &arc.1))), Vec::new());
        while let Some((place, bag)) = pending.pop() {
            match bag {
                Bag::Times(1.., inner) => pending.push((place, inner)),
                Bag::Sum(parts) => pending.extend(parts.iter().map(|part| (place, part))),
                _ => needs.extend(bag.single().map(|colour| Need { place: place.index(), colour })),
            }
        }
        needs.sort_by_cached_key(|need| need.colour.iter().all(|part| part.variables().is_empty()));
        needs.into_iter().for_each(|need| schema.need(need));
        schema
    }

    /// Such as `fork[2,left]`.
    fn place_name(&self, name: &str, sort: &Sort, colour: &[i64]) -> String {
        let mut text = name.to_owned();
        self.write(sort, colour, ["[", ",", "]"], &mut text);
        text
    }

    /// Such as `send(from = a, to = b)`.
    fn transition_name(
        &self,
        name: &str,
        transition: &ColouredTransition,
        mut binding: &[i64],
    ) -> String {
        let mut text = String::with_capacity(name.len() + 12 * binding.len()) + name;
        for (position, (variable, sort)) in transition.variables.iter().enumerate() {
            text.extend([if position == 0 { "(" } else { ", " }, variable, " = "]);
            self.write(
                sort,
                binding,
                if sort.len() > 1 { ["(", ", ", ")"] } else { [""; 3] },
                &mut text,
            );
            binding = &binding[sort.len()..];
        }
        text + if transition.variables.is_empty() { "" } else { ")" }
    }

    fn write(
        &self,
        sort: &Sort,
        colour: &[i64],
        [open, between, close]: [&str; 3],
        text: &mut String,
    ) {
        for (position, (&domain, &value)) in sort.iter().zip(colour).enumerate() {
            *text += if position == 0 { open } else { between };
            self.domains[domain].write(value, text);
        }
        *text += if sort.is_empty() { "" } else { close };
    }
}

impl Bag {
    /// The number of its tokens, for one with no variable. Nothing if it has too many colours to list.
    pub(crate) fn tokens(&self) -> Option<u128> {
        let listed = || self.merged(&[]).into_iter().map(|entry| u128::from(entry.1)).sum();
        self.size().or_else(|| (self.breadth() <= MOST_MEMBERS as u128).then(listed))
    }

    /// Adds its tokens, so many times over. A colour may repeat, and no count is zero.
    fn list(&self, binding: &[i64], times: Tokens, list: &mut Tokenful) {
        let one = |value| (Tuple::from_slice(&[value]), times);
        match self {
            Self::One(term) => list.extend(term.value(binding).map(one)),
            Self::Each(values) => list.extend(values.clone().map(one)),
            Self::Tuples(parts) if parts.iter().all(|part| matches!(part, Self::One(_))) => {
                let values = parts.iter().map(|part| {
                    if let Self::One(term) = part { term.value(binding) } else { None }
                });
                list.extend(values.collect::<Option<_>>().map(|colour| (colour, times)));
            }
            Self::Tuples(parts) => {
                list.extend(parts.iter().fold(vec![(Tuple::new(), times)], |heads, part| {
                    let tails = part.merged(binding);
                    let joined = heads.iter().flat_map(|(head, count)| {
                        tails.iter().map(move |(tail, more)| {
                            (
                                head.iter().chain(tail).copied().collect(),
                                count.saturating_mul(*more),
                            )
                        })
                    });
                    joined.collect()
                }))
            }
            Self::Times(0, _) => {}
            Self::Times(more, inner) => inner.list(binding, times.saturating_mul(*more), list),
            Self::Sum(parts) => parts.iter().for_each(|part| part.list(binding, times, list)),
            Self::Difference(pair) => {
                let taken: FxHashMap<_, _> = pair[1].merged(binding).into_iter().collect();
                for (colour, count) in pair[0].merged(binding) {
                    let left = count.saturating_sub(taken.get(&colour).copied().unwrap_or(0));
                    list.extend((left > 0).then(|| (colour, left.saturating_mul(times))));
                }
            }
        }
    }

    fn merged(&self, binding: &[i64]) -> Tokenful {
        let mut list = Vec::new();
        self.list(binding, 1, &mut list);
        list.sort_unstable();
        list.dedup_by(|later, kept| {
            kept.1 = kept.1.saturating_add(if later.0 == kept.0 { later.1 } else { 0 });
            later.0 == kept.0
        });
        list
    }
}
