//! Each operation against the same on plain sets of vectors.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::order::Ties;
use super::{Forest, Set, Touch};
use crate::base::Meter;

const LEVELS: usize = 4;
const VALUES: u32 = 4;
type Plain = BTreeSet<Vec<u32>>;

fn random_set(random: &mut Rng) -> Plain {
    let vector = |random: &mut Rng| (0..LEVELS).map(|_| random.u32(..VALUES)).collect();
    (0..[0, 1, 10, 300][random.usize(..4)]).map(|_| vector(random)).collect()
}

fn random_event(random: &mut Rng) -> Vec<Touch> {
    let touch = |level| {
        let (before, after, slack) = (random.u32(..3), random.u32(..3), random.u32(..2));
        let change = after as i32 - before as i32;
        random.bool().then_some(Touch { level, least: before, most: before + slack, change })
    };
    (1..=LEVELS).filter_map(touch).collect()
}

fn fired(event: &[Touch], vector: &[u32]) -> Option<Vec<u32>> {
    let mut next = vector.to_vec();
    for touch in event {
        let count = &mut next[touch.level - 1];
        (touch.least..=touch.most).contains(count).then_some(())?;
        *count = count.checked_add_signed(touch.change)?;
    }
    Some(next)
}

fn image(events: &[Vec<Touch>], set: &Plain) -> Plain {
    set.iter().flat_map(|vector| events.iter().filter_map(|event| fired(event, vector))).collect()
}

fn built(forest: &mut Forest, plain: &Plain) -> Set {
    plain.iter().fold(Set::EMPTY, |set, vector| {
        let single = forest.single(vector);
        forest.union(set, single, &Meter::unlimited()).unwrap()
    })
}

#[test]
fn diagrams_agree_with_plain_sets() {
    let meter = &Meter::unlimited();
    for seed in 0..400 {
        let (random, forest) = (&mut Rng::with_seed(seed), &mut Forest::new(LEVELS, usize::MAX));
        let (a, b) = (random_set(random), random_set(random));
        let (first, second) = (built(forest, &a), built(forest, &b));
        let events: Vec<_> = (0..random.usize(..8)).map(|_| random_event(random)).collect();
        let tests = events.iter().map(|event| {
            event.iter().map(|&touch| Touch { change: 0, ..touch }).collect::<Vec<_>>()
        });
        let (relation, tests) = (forest.relation(events.clone(), 99), forest.relation(tests, 99));
        let weights: Vec<_> = (0..LEVELS).map(|_| random.i64(-2..3)).collect();
        let sum = |vector: &Vec<u32>| -> i64 {
            vector.iter().zip(&weights).map(|(&count, weight)| i64::from(count) * weight).sum()
        };
        let closure = |mut set: Plain, is_allowed: &dyn Fn(&Vec<u32>) -> bool| {
            set.retain(is_allowed);
            while let Some(new) = image(&events, &set).difference(&set).find(|new| is_allowed(new))
            {
                set.insert(new.clone());
            }
            set
        };
        let steps = |vector: &Vec<u32>| {
            events.iter().filter(|event| fired(event, vector).is_some()).count()
        };
        let cases = [
            (forest.union(first, second, meter), &a | &b),
            (forest.intersection(first, second, meter), &a & &b),
            (forest.difference(first, second, meter), &a - &b),
            (forest.image(first, &relation, meter), image(&events, &a)),
            (forest.closure(first, &relation, None, meter), closure(a.clone(), &|_| true)),
            (
                forest.closure(first, &relation, Some(second), meter),
                closure(a.clone(), &|vector| b.contains(vector)),
            ),
            (
                forest.disabled(first, &tests, meter),
                a.iter().filter(|v| steps(v) == 0).cloned().collect(),
            ),
            (
                forest.at_least(first, &weights, 1, meter),
                a.iter().filter(|v| sum(v) >= 1).cloned().collect(),
            ),
        ];
        for (case, (set, plain)) in cases.into_iter().enumerate() {
            assert_eq!(set, Ok(built(forest, &plain)), "seed {seed}, case {case}");
            assert_eq!(forest.count(set.unwrap(), meter), Ok(plain.len().into()));
        }
        assert!(b.iter().all(|vector| forest.contains(first, vector) == a.contains(vector)));
        let all_steps: usize = a.iter().map(steps).sum();
        assert_eq!(forest.count_steps(first, &tests, meter), Ok(all_steps.into()), "seed {seed}");
        if let Some(most) = a.iter().map(sum).max() {
            let heaviest = forest.heaviest(first, &weights, meter).unwrap();
            assert!(a.contains(&heaviest) && sum(&heaviest) == most, "seed {seed}");
        }
    }
}

#[test]
fn each_heuristic_finds_a_shuffled_chain_again() {
    let (mut chain, meter) = (Vec::from_iter(0..30), &Meter::unlimited());
    Rng::with_seed(1).shuffle(&mut chain);
    let ties = Ties::new(30, chain.windows(2).map(|pair| (pair.to_vec(), 1.0)).collect());
    let shuffled = Vec::from_iter(0..30);
    assert_eq!(ties.grown(chain[0], meter).unwrap(), chain);
    let sifted = ties.sifted(shuffled.clone(), u64::MAX / 2, meter).unwrap();
    for order in [ties.relaxed(shuffled.clone(), meter).unwrap(), sifted] {
        assert!(ties.span(&order) < ties.span(&shuffled) / 3.0);
    }
}
