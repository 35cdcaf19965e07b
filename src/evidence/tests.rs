//! Each kind of evidence is accepted when true, and rejected when falsified in each possible way.

use std::sync::Arc;

use super::*;
use crate::base::Meter;
use crate::net::*;

fn p(index: usize) -> PlaceId {
    PlaceId::from_index(index)
}

fn f(index: usize) -> FormId {
    FormId::from_index(index)
}

fn steps(transitions: &[usize]) -> Vec<Step> {
    transitions.iter().map(|&index| TransitionId::from_index(index).into()).collect()
}

/// One token goes 0 → 1 → 2, or straight 0 → 2.
fn triangle() -> Net {
    let places = [("a", 1), ("b", 0), ("c", 0)].map(|(name, tokens)| Place::new(name, tokens));
    let arc = |(from, to)| Transition::plain("t", Weights::of([p(from)]), Weights::of([p(to)]));
    Net { places: places.into(), transitions: [(0, 1), (1, 2), (0, 2)].map(arc).into() }
}

fn at_least(place: usize, count: Tokens) -> Predicate {
    Predicate::count(p(place), Relation::AtLeast, count)
}

fn preprocessed(net: &Net, target: &Predicate) -> Arc<Preprocessed> {
    Arc::new(
        Preprocessed::new(net, target, &vec![true; net.places.len()], &Meter::unlimited()).unwrap(),
    )
}

fn cases<'s>(preprocessed: &'s Arc<Preprocessed>, tree: &Tree<'s>) -> Result<Cases, Stop> {
    Cases::check(Context::new(preprocessed), tree, &Meter::unlimited())
}

fn store(marked: &[usize]) -> MarkingStore {
    let mut store = MarkingStore::default();
    for &place in marked {
        store.insert(&vec![(p(place), 1)], &mut Key::default());
    }
    store
}

#[test]
fn false_traces_are_rejected() {
    let replay = |initial: [Tokens; 3], run: &[usize]| {
        Witness::replay(&triangle(), &at_least(2, 1), initial.into(), steps(run))
    };
    assert!(replay([1, 0, 0], &[0, 1]).is_some_and(|witness| !witness.is_shortest()));
    assert!(replay([1, 0, 0], &[1, 0]).is_none(), "a step that is not enabled");
    assert!(replay([1, 0, 0], &[0]).is_none(), "an end that is no target");
    assert!(replay([0, 1, 0], &[1]).is_none(), "a start that is not initial");
    assert!(replay([1, 0, 0], &[7]).is_none(), "no such transition");
}

#[test]
fn a_markable_place_cannot_be_called_unmarkable() {
    for markable in [[true, true, false], [false, false, false], [true, false, true]] {
        assert!(
            Preprocessed::new(&triangle(), &at_least(2, 1), &markable, &Meter::unlimited())
                .is_err()
        );
    }
}

#[test]
fn false_farkas_vectors_are_rejected() {
    let accepts = |count, multipliers: &[i64]| {
        let tree = Tree::Farkas((0..).map(f).zip(multipliers.iter().copied()).collect());
        cases(&preprocessed(&triangle(), &at_least(2, count)), &tree)
            .is_ok_and(|c| c.proof().is_some())
    };
    assert!(accepts(2, &[1, 1, 1]));
    assert!(!accepts(1, &[1, 1, 1]), "the target is within the invariant");
    assert!(!accepts(2, &[0, 0, 1]), "a rule raises the sum");
    assert!(!accepts(2, &[-1, -1, -1]), "the places have no upper ends");
    assert!(!accepts(2, &[]), "nothing follows from nothing");
    assert!(!accepts(2, &[i64::MAX; 3]), "the sums could overflow");
}

#[test]
fn an_invariant_must_survive_transfers() {
    let mut net = triangle();
    net.transitions[0]
        .transfers
        .push(Transfer { from: p(1), options: vec![Weights::of([p(2); 2])] });
    let tree = Tree::Farkas(vec![(f(0), 1), (f(1), 1), (f(2), 1)]);
    assert!(cases(&preprocessed(&net, &at_least(2, 2)), &tree).is_err());
}

#[test]
fn a_tree_must_cover_every_alternative() {
    let preprocessed =
        preprocessed(&triangle(), &Predicate::Or(vec![at_least(1, 2), at_least(2, 1)]));
    let goal = Context::new(&preprocessed).goals()[0].0;
    let farkas = || Tree::Farkas(vec![(f(0), 1), (f(1), 1), (f(2), 1)]);
    let honest = cases(&preprocessed, &Tree::Choose(goal, vec![farkas(), Tree::Open])).unwrap();
    assert!(honest.open().len() == 1 && honest.proof().is_none());
    assert!(cases(&preprocessed, &Tree::Choose(goal, vec![farkas()])).is_err());
    assert!(cases(&preprocessed, &Tree::Choose(goal, vec![farkas(), Tree::Conflict])).is_err());
    assert!(cases(&preprocessed, &Tree::Choose(&Formula::FALSE, vec![])).is_err(), "not a goal");
}

#[test]
fn a_potential_may_not_overestimate() {
    let preprocessed = preprocessed(&triangle(), &at_least(2, 1));
    let cases = cases(&preprocessed, &Tree::Open).unwrap();
    let check =
        |weight, scale| Potential::check(&cases, &cases.open()[0], &[(f(2), weight)], scale);
    assert_eq!(check(4, Some(2)).unwrap().distance(&vec![(p(0), 1)]), 1);
    assert!(check(5, Some(2)).is_err());
    assert!(check(1, None).is_err());
}

#[test]
fn an_exhausted_search_must_be_closed() {
    let accepts = |count, marked: &[usize]| {
        let (preprocessed, markings) =
            (&preprocessed(&triangle(), &at_least(2, count)), &store(marked));
        let explored = Exploration::plain(preprocessed, markings);
        explored.prove_unreachable(&Meter::unlimited()).is_ok()
    };
    assert!(accepts(2, &[0, 1, 2]));
    assert!(!accepts(2, &[0, 2]), "a successor is missing");
    assert!(!accepts(2, &[1, 2]), "the initial marking is missing");
    assert!(!accepts(1, &[0, 1, 2]), "one of them is a target");
}

#[test]
fn a_longer_trace_cannot_be_called_shortest() {
    let (net, target) = (triangle(), at_least(2, 1));
    let (preprocessed, markings) = (preprocessed(&net, &target), store(&[0, 1, 2]));
    let accepts = |run: &[usize], costs: [u64; 3]| {
        let witness = Witness::replay(&net, &target, net.least_initial(), steps(run)).unwrap();
        let label = |id: MarkingId| Label { cost: costs[id.index()], estimate: None };
        let explored =
            Exploration { label: &label, ..Exploration::plain(&preprocessed, &markings) };
        explored.prove_shortest(&witness, &Meter::unlimited()).is_ok()
    };
    assert!(accepts(&[2], [0, 1, 1]));
    assert!(!accepts(&[0, 1], [0, 1, 1]), "a cheaper target is among them");
    assert!(!accepts(&[0, 1], [0, 1, 2]), "the target's cost is overstated");
    assert!(!accepts(&[0, 1], [2, 3, 3]), "the start's cost is overstated");
}

#[test]
fn a_false_exclusion_teaches_nothing() {
    let preprocessed = preprocessed(&triangle(), &at_least(2, 1));
    let refined = |least| {
        let multipliers = vec![(f(0), 1), (f(1), 1), (f(2), 1)];
        preprocessed.refined(
            &[Exclusion { atom: Atom::at_least(f(2), least), multipliers }],
            &Meter::unlimited(),
        )
    };
    assert!(refined(2).is_ok_and(|s| s.known().end(f(1), true) == Some(1) && s.proof().is_none()));
    assert!(refined(1).is_err());
}

#[test]
fn a_false_congruence_is_rejected() {
    let grow = Transition::plain("t", Weights::default(), Weights::of([p(0); 2]));
    let net = Net { places: vec![Place::new("a", 0)], transitions: vec![grow] };
    let accepts = |relation, count, modulus| {
        let preprocessed = preprocessed(&net, &Predicate::count(p(0), relation, count));
        cases(&preprocessed, &Tree::Congruence(vec![(f(0), 1)], modulus)).is_ok()
    };
    assert!(accepts(Relation::Equal, 3, 2));
    assert!(!accepts(Relation::Equal, 4, 2), "the remainder is right");
    assert!(!accepts(Relation::Equal, 4, 3), "a rule changes the remainder");
    assert!(!accepts(Relation::AtLeast, 3, 2), "the count is not fixed");
    assert!(!accepts(Relation::Equal, 3, 0));
}

#[test]
fn lemmas_about_any_set_of_places_leave_a_reachable_target_open() {
    let preprocessed = preprocessed(&triangle(), &at_least(2, 1));
    let mut context = Context::new(&preprocessed);
    for members in 0..8 {
        let places: PlaceSet = (0..3).map(|place| members >> place & 1 == 1).collect();
        context.learn_trap(&places);
        context.learn_siphon(&places);
    }
    let cases = Cases::check(context, &Tree::Open, &Meter::unlimited()).unwrap();
    assert!(cases.proof().is_none());
}

#[test]
fn a_basis_must_be_closed_backward_and_miss_the_start() {
    let accepts = |count, cut: &[i64], basis: &[&[(usize, Tokens)]]| {
        let preprocessed = preprocessed(&triangle(), &at_least(2, count));
        let mut cuts = Cuts::new(&preprocessed);
        let element =
            |entries: &&[(usize, Tokens)]| entries.iter().map(|&(at, n)| (p(at), n)).collect();
        let basis: Vec<Counts> = basis.iter().map(element).collect();
        cuts.add((0..).map(p).zip(cut.iter().copied()).collect()).is_ok()
            && cuts.prove_closed(&basis, &Meter::unlimited()).is_ok()
    };
    let pairs: [&[_]; 6] =
        [&[(2, 2)], &[(1, 2)], &[(0, 2)], &[(0, 1), (1, 1)], &[(0, 1), (2, 1)], &[(1, 1), (2, 1)]];
    assert!(accepts(2, &[], &pairs));
    assert!(accepts(2, &[1, 1, 1], &[]));
    assert!(!accepts(2, &[], &pairs[..5]), "a predecessor is missing");
    assert!(!accepts(2, &[], &pairs[1..]), "the target is missing");
    assert!(!accepts(1, &[], &[&[(0, 1)], &[(1, 1)], &[(2, 1)]]), "the start is in it");
    assert!(!accepts(1, &[1, 1, 2], &[]), "the cut is no invariant");
}

#[test]
fn capped_markings_must_be_closed_and_stand_for_no_target() {
    let accepts = |count, cap, marked: &[usize]| {
        let preprocessed = preprocessed(&triangle(), &at_least(2, count));
        let caps = Caps::new(&preprocessed.problem().system, vec![cap; 3], 0).unwrap();
        prove_by_counters(&preprocessed, &caps, &store(marked), &Meter::unlimited()).is_ok()
    };
    assert!(accepts(2, 2, &[0, 1, 2]));
    assert!(!accepts(2, 2, &[0, 1]), "a successor is missing");
    assert!(!accepts(2, 1, &[0, 1, 2]), "a count at its cap may be 2");
}

#[test]
fn a_repeated_block_replays_just_if_its_steps_do_one_by_one() {
    use crate::net::{Guard, Interval, Place, PlaceId, Repeated, Transition, Weights};
    let (mut random, mut fired) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..3000 {
        let mut net = Net::default();
        for _ in 0..2 {
            let capacity = random.bool().then(|| random.u64(6..20));
            net.add_place(Place { capacity, ..Place::new("p", random.u64(..7)) });
        }
        let mut steps = Vec::new();
        for _ in 0..random.usize(1..4) {
            let mut arcs = || {
                Weights::of((0..random.usize(..3)).map(|_| PlaceId::from_index(random.usize(..2))))
            };
            let plain = Transition::plain("t", arcs(), arcs());
            let allowed = Interval { min: random.u64(..2), max: Some(random.u64(4..30)) };
            let guards = vec![Guard { place: PlaceId::from_index(0), allowed }];
            steps.push(net.add_transition(Transition { guards, ..plain }).into());
        }
        let (block, target) =
            (Repeated { steps, times: random.u64(1..8) }, &Predicate::Constant(true));
        let plain =
            Witness::replay(&net, target, net.least_initial(), block.unrolled().cloned().collect());
        let quick = Witness::replay_blocks(&net, target, net.least_initial(), vec![block]);
        let ending = |witness: Witness| (witness.last().clone(), witness.cost());
        fired += usize::from(plain.is_some());
        assert_eq!(quick.map(ending), plain.map(ending));
    }
    assert!((300..2700).contains(&fired), "{fired}");
}
