//! For tests: seeded random coloured nets.

use fastrand::Rng;

use super::{Bag, ColouredPlace, ColouredTransition, Colours, Domain, Term};
use crate::net::{PlaceId, Relation};

const VALUES: std::ops::RangeInclusive<i64> = 0..=2;

pub(crate) fn random_colours(random: &mut Rng) -> Colours {
    let mut colours = Colours {
        domains: vec![Domain { values: VALUES, names: Vec::new() }],
        ..Colours::default()
    };
    for _ in 0..random.usize(2..4) {
        let width = random.usize(..3);
        let initial = Bag::Sum((0..random.usize(..3)).map(|_| bag(random, width, 0, 1)).collect());
        colours.places.push(ColouredPlace { sort: vec![0; width], initial });
    }
    for _ in 0..random.usize(1..4) {
        let (variables, places) = (random.usize(..4), &colours.places);
        let place = |random: &mut Rng| PlaceId::from_index(random.usize(..places.len()));
        let arcs = |random: &mut Rng, least| {
            let arc = |_| {
                let place = place(random);
                (place, bag(random, places[place.index()].sort.len(), variables, 1))
            };
            (0..least).map(arc).collect()
        };
        let (takes, gives) = (random.usize(1..3), random.usize(..3));
        let relation = [Relation::Equal, Relation::NotEqual, Relation::Less, Relation::AtLeast];
        let guard = |random: &mut Rng| {
            term(random, variables).compared(relation[random.usize(..4)], term(random, variables))
        };
        colours.transitions.push(ColouredTransition {
            variables: (0..variables).map(|number| (format!("x{number}"), vec![0])).collect(),
            guards: (0..random.usize(..3)).map(|_| guard(random)).collect(),
            inputs: arcs(random, takes),
            outputs: arcs(random, gives.min(takes)),
            inhibitors: Vec::from_iter((random.u8(..8) == 0).then(|| (place(random), 1))),
        });
    }
    colours
}

fn term(random: &mut Rng, variables: usize) -> Term {
    match random.u8(..6) {
        1 if variables > 0 => {
            Term::Variable(random.usize(..variables)).shifted([-1, 1][random.usize(..2)], &VALUES)
        }
        2.. if variables > 0 => Term::Variable(random.usize(..variables)),
        _ => Term::Constant(random.i64(VALUES)),
    }
}

fn bag(random: &mut Rng, width: usize, variables: usize, depth: u32) -> Bag {
    let kind = if depth == 0 { u8::MAX } else { random.u8(..10) };
    let mut part = || bag(random, width, variables, 0);
    match kind {
        0 => Bag::Sum(vec![part(), part()]),
        1 => Bag::Times(2, part().into()),
        2 => Bag::Difference([Bag::Tuples(vec![Bag::Each(VALUES); width]), part()].into()),
        3 => Bag::Difference([part(), part()].into()),
        _ => {
            let part = |_| {
                if random.u8(..7) == 0 {
                    Bag::Each(VALUES)
                } else {
                    Bag::One(term(random, variables))
                }
            };
            Bag::Tuples((0..width).map(part).collect())
        }
    }
}
