//! For tests: random small nets, and a plain exhaustive search that shares no code with the engine.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::ops::Range;

use fastrand::Rng;

use super::*;

/// `PETRILENS_SEEDS=0..100000` chooses others.
pub(crate) fn seeds_or(default: Range<u64>) -> Range<u64> {
    let Ok(chosen) = std::env::var("PETRILENS_SEEDS") else { return default };
    let (first, end) = chosen.split_once("..").expect("a range such as 0..1000");
    first.parse().unwrap()..end.parse().unwrap()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arcs {
    Plain,
    /// Also guards, transfers, debits, capacities and starts in a range.
    All,
    /// Plain, with large weights that are nearly equal.
    Huge,
    /// The same, and half the transitions repeat or undo another but for a token or two.
    NearlySingular,
}

impl Arcs {
    pub(crate) fn are_huge(self) -> bool {
        matches!(self, Self::Huge | Self::NearlySingular)
    }
}

fn place(random: &mut Rng, count: usize) -> PlaceId {
    PlaceId::from_index(random.usize(..count))
}

fn amount(random: &mut Rng, arcs: Arcs, units: Tokens, scale: Tokens) -> Tokens {
    if arcs.are_huge() { units * scale + random.u64(..2) } else { units }
}

pub(crate) fn random_net(random: &mut Rng, arcs: Arcs) -> Net {
    let count = random.usize(1..8);
    let scale = 10_u64.pow(random.u32(2..14));
    let mut net = Net::default();
    for index in 0..count {
        let units = [0, 0, 0, 1, 1, 2, 3][random.usize(..7)];
        let mut new = Place::new(format!("p{index}"), amount(random, arcs, units, scale));
        match random.u8(..16) {
            0 if !arcs.are_huge() => new.initial.max = None,
            1 if arcs == Arcs::All => new.initial.max = Some(units + 2),
            2 | 3 if arcs == Arcs::All => new.capacity = Some(units + random.u64(..3)),
            _ => {}
        }
        net.add_place(new);
    }
    let weights = |random: &mut Rng, tokens: usize| {
        let arc = |_| (place(random, count), amount(random, arcs, 1, scale));
        Weights::new((0..tokens).map(arc).collect()).unwrap()
    };
    let has_costs = random.bool();
    for index in 0..random.usize(1..10) {
        let taken = [0, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3][random.usize(..12)];
        let given = if random.u8(..3) == 0 { random.usize(..taken + 2) } else { taken };
        let (mut consume, mut produce) = (weights(random, taken), weights(random, given));
        if arcs == Arcs::NearlySingular && index % 2 == 1 {
            let other = &net.transitions[random.usize(..index)];
            [consume, produce] = [&other.consume, &other.produce].map(|arcs| nudged(random, arcs));
            if random.bool() {
                std::mem::swap(&mut consume, &mut produce);
            }
        }
        let mut transition = Transition::plain(format!("t{index}"), consume, produce);
        if has_costs {
            transition.cost =
                Cost::parse(["1", "2", "0.5", "2.25", "7"][random.usize(..5)]).unwrap();
        }
        while arcs == Arcs::All && random.u8(..3) == 0 {
            add_special_arc(random, &net, &mut transition);
        }
        net.add_transition(transition);
    }
    net
}

fn nudged(random: &mut Rng, arcs: &Weights) -> Weights {
    let nudge = |&(place, weight): &(PlaceId, Tokens)| (place, weight + random.u64(1..5) / 2 - 1);
    Weights::new(arcs.iter().map(nudge).collect()).unwrap()
}

fn add_special_arc(random: &mut Rng, net: &Net, transition: &mut Transition) {
    let count = net.places.len();
    let (from, to, other) = (place(random, count), place(random, count), place(random, count));
    let guard = |allowed| Guard { place: from, allowed };
    let options = match random.u8(..9) {
        0 => return transition.guards.push(guard(Interval::at_least(random.u64(1..3)))),
        1 | 2 => return transition.guards.push(guard(Interval::at_most(random.u64(..2)))),
        3 if transition.transfers.iter().all(|t| t.options.len() == 1) => {
            return transition.debit = Weights::of([to]);
        }
        4 => vec![Weights::default()],
        5 => vec![Weights::of([from, to])],
        6 | 7 => vec![Weights::of([to])],
        _ if [to, other].iter().all(|&p| net.place(p).capacity.is_none())
            && transition.debit.is_empty() =>
        {
            vec![Weights::of([to]), Weights::of([other])]
        }
        _ => return,
    };
    if transition.transfers.iter().all(|transfer| transfer.from != from) {
        transition.transfers.push(Transfer { from, options });
    }
}

/// Its numbers are near those of the net, so that it is neither nearly always true nor false.
pub(crate) fn random_predicate(random: &mut Rng, net: &Net, depth: u32) -> Predicate {
    use Relation::*;
    let count = net.places.len();
    let parts = |random: &mut Rng| {
        (0..random.usize(2..4)).map(|_| random_predicate(random, net, depth - 1)).collect()
    };
    let near = |random: &mut Rng| {
        let arcs = net.transitions.iter().flat_map(|t| t.produce.iter().map(|arc| arc.1));
        random.choice(arcs.chain([1]).collect::<Vec<_>>()).unwrap() * random.u64(..3)
            + random.u64(..2)
    };
    match random.u8(if depth == 0 { 6 } else { 0 }..13) {
        0..=2 => Predicate::And(parts(random)),
        3 => Predicate::Or(parts(random)),
        4 => random_predicate(random, net, depth - 1).negated(),
        5 => {
            let exact = |place| Predicate::count(place, Equal, near(random) / 2);
            Predicate::And(net.place_ids().map(exact).collect())
        }
        6 => Predicate::Deadlock,
        7 => Predicate::Enabled(TransitionId::from_index(random.usize(..net.transitions.len()))),
        8 | 9 => Predicate::count(place(random, count), AtLeast, near(random) + 1),
        10 => Predicate::count(place(random, count), Equal, near(random)),
        _ => Predicate::Compare(Comparison {
            terms: (0..random.usize(1..4))
                .map(|_| (place(random, count), random.i64(-2..4)))
                .collect(),
            relation: [Equal, NotEqual, Less, AtMost, Greater, AtLeast][random.usize(..6)],
            bound: near(random) as i64,
        }),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Truth {
    Cheapest(Cost),
    Unreachable,
    /// The search gave up, having seen that no trace costs less than this.
    NotBelow(Cost),
}

/// Dijkstra's algorithm over at most `limit` markings of the net as written.
pub(crate) fn explore(net: &Net, target: &Predicate, limit: usize) -> Truth {
    let mut queue = BinaryHeap::from([Reverse((Cost::ZERO, false, net.least_initial()))]);
    let mut seen = HashSet::new();
    while let Some(Reverse((cost, started, marking))) = queue.pop() {
        if !seen.insert((started, marking.clone())) {
            continue;
        }
        if target.holds(net, &marking) {
            return Truth::Cheapest(cost);
        }
        if seen.len() > limit {
            return Truth::NotBelow(cost);
        }
        for (index, place) in net.places.iter().enumerate() {
            if !started && place.start().contains(marking[index] + 1) {
                let mut more = marking.clone();
                more[index] += 1;
                queue.push(Reverse(([cost, Cost::ONE].into_iter().sum(), false, more)));
            }
        }
        for id in net.transition_ids().filter(|&id| net.obstacle(id, &marking).is_none()) {
            let Some(steps) = steps_of(net, id, &marking) else { return Truth::NotBelow(cost) };
            for step in steps {
                let mut next = marking.clone();
                if net.fire(&step, &mut next).is_err() {
                    return Truth::NotBelow(cost);
                }
                queue.push(Reverse((
                    [cost, net.transition(id).cost].into_iter().sum(),
                    true,
                    next,
                )));
            }
        }
    }
    Truth::Unreachable
}

/// Every way to fire the transition, unless there are too many.
pub(crate) fn steps_of(net: &Net, id: TransitionId, marking: &[Tokens]) -> Option<Vec<Step>> {
    let transition = net.transition(id);
    let mut steps = vec![Step::from(id)];
    for Transfer { from, options } in &transition.transfers {
        let moving = marking[from.index()] - transition.consume.get(*from);
        for option in 1..options.len() {
            for step in std::mem::take(&mut steps) {
                let sent = step.choices.iter().filter(|c| c.from == *from).map(|c| c.tokens);
                for tokens in 0..=moving - sent.sum::<Tokens>() {
                    steps.push(step.clone());
                    steps.last_mut()?.choices.push(Choice { from: *from, option, tokens });
                    (steps.len() < 200).then_some(())?;
                }
            }
        }
    }
    Some(steps)
}
