//! Each method alone on seeded random nets, against their plain reachability graphs.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;

use super::survey::Part;
use super::*;
use crate::base::Cancel;
use crate::engine::Options;
use crate::evidence::Finding;
use crate::logic::Formula;
use crate::logic::testing::{Graph, random_ctl};
use crate::net::testing::{Arcs, random_net, random_predicate, seeds_or, steps_of};
use crate::net::{Interval, Marking, Place, PlaceId, Predicate, Transition, TransitionId, Weights};

fn graph_from(net: &Net, starts: Vec<Marking>, most: usize) -> Option<Graph<Marking>> {
    Graph::of(starts, most, |marking| {
        let mut all = Vec::new();
        for id in net.transition_ids().filter(|&id| net.obstacle(id, marking).is_none()) {
            for step in steps_of(net, id, marking)? {
                let mut next = marking.clone();
                net.fire(&step, &mut next).ok()?;
                all.push((id.index(), next));
            }
        }
        Some(all)
    })
}

fn graph(net: &Net, most: usize) -> Option<Graph<Marking>> {
    let mut starts = vec![Vec::new()];
    for place in &net.places {
        let counts = place.start().min..=place.start().max?;
        starts = starts
            .iter()
            .flat_map(|own| counts.clone().map(|n| [&own[..], &[n]].concat()))
            .collect();
    }
    graph_from(net, starts, most)
}

/// Few random nets are live or sound, so some are made of processes that keep their tokens.
fn any_net(seed: u64) -> Net {
    let random = &mut Rng::with_seed(seed);
    if seed % 4 < 2 {
        return random_net(random, if seed.is_multiple_of(4) { Arcs::Plain } else { Arcs::All });
    }
    let (mut net, is_workflow) = (Net::default(), seed % 4 == 3);
    let first = net.add_place(Place::new("first", if is_workflow { 1 } else { random.u64(1..3) }));
    let last = if is_workflow { net.add_place(Place::new("last", 0)) } else { first };
    let (mut arcs, mut pending) = (Vec::new(), vec![(first, last, 3)]);
    while let Some((from, to, depth)) = pending.pop() {
        let kind = if depth == 0 { 0 } else { random.u8(..4) };
        let [a, b, c, d] = [0; 4].map(|_| net.add_place(Place::new("", 0)));
        let parts = match kind {
            0 => vec![],
            1 => vec![(from, a), (a, to)],
            2 => vec![(from, to), (from, to)],
            _ => vec![(a, b), (c, d)],
        };
        arcs.extend((kind == 0).then(|| (vec![from], vec![to])));
        arcs.extend(
            [(vec![from], vec![a, c]), (vec![b, d], vec![to])].into_iter().filter(|_| kind == 3),
        );
        pending.extend(parts.into_iter().map(|(from, to)| (from, to, depth - 1)));
    }
    let used: Vec<PlaceId> = arcs.iter().flat_map(|arc| arc.1.clone()).collect();
    for _ in 0..random.usize(..3) / 2 + random.usize(..2) {
        let (at, place) = (random.usize(..arcs.len()), *random.choice(&used).unwrap());
        (if random.bool() { &mut arcs[at].0 } else { &mut arcs[at].1 }).push(place);
    }
    for (from, to) in arcs {
        net.add_transition(Transition::plain("", Weights::of(from), Weights::of(to)));
    }
    net
}

fn stays_within_reach(net: &Net, graph: &Graph<Marking>, goal: Predicate) -> bool {
    let formula = Formula::Atom(goal).eventually().on_some_path();
    graph.satisfying(&formula, &|goal, marking| goal.holds(net, marking)).iter().all(|&holds| holds)
}

fn is_sound(net: &Net, graph: &Graph<Marking>) -> bool {
    let reads =
        |own: &Transition, place| own.guards.iter().any(|g| g.place == place && g.allowed.min > 0);
    let gives = |place| {
        net.transitions.iter().any(|own| {
            let mut options = own.transfers.iter().flat_map(|transfer| &transfer.options);
            own.produce.get(place) > 0
                || reads(own, place)
                || options.any(|arcs| arcs.get(place) > 0)
        })
    };
    let takes = |place| {
        net.transitions.iter().any(|own| {
            let moves = own.transfers.iter().any(|transfer| transfer.from == place);
            own.consume.get(place) + own.debit.get(place) > 0 || reads(own, place) || moves
        })
    };
    let places: Vec<_> = net.place_ids().filter(|&place| gives(place) || takes(place)).collect();
    let at_end = |&place: &PlaceId| {
        Predicate::count(place, crate::net::Relation::AtMost, (!takes(place)).into())
    };
    places.iter().filter(|&&place| !gives(place)).count() == 1
        && places
            .iter()
            .all(|&place| net.place(place).start() == Interval::exactly((!gives(place)).into()))
        && stays_within_reach(net, graph, Predicate::And(places.iter().map(at_end).collect()))
        && net.transition_ids().all(|id| fires(graph, id))
}

fn fires(graph: &Graph<Marking>, id: TransitionId) -> bool {
    graph.steps.iter().flatten().any(|step| step.0 == id.index())
}

fn expected(net: &Net, graph: &Graph<Marking>, question: &Whole) -> (bool, Option<Amount>) {
    let counts = || graph.states.iter().flatten().copied();
    let most = |sum: &Sum| graph.states.iter().map(|marking| sum.value(marking)).max().unwrap();
    let number = |value: i128| (true, Some(Amount::Exactly(value.into())));
    let truth = match question {
        Whole::Bounded { is_expected, .. } => *is_expected,
        Whole::Safe => counts().all(|count| count < 2),
        Whole::QuasiLive => net.transition_ids().all(|id| fires(graph, id)),
        Whole::Live => {
            net.transition_ids().all(|id| stays_within_reach(net, graph, Predicate::Enabled(id)))
        }
        Whole::Reversible => stays_within_reach(net, graph, net.exactly(&graph.states[0])),
        Whole::Sound(_) => is_sound(net, graph),
        Whole::Stable => (0..net.places.len())
            .any(|at| graph.states.iter().all(|own| own[at] == graph.states[0][at])),
        Whole::Bound(sum) => return number(most(sum)),
        Whole::Count(Figure::Markings) => return number(graph.states.len() as i128),
        Whole::Count(Figure::Steps) => return number(graph.steps.iter().flatten().count() as i128),
        Whole::Count(Figure::MostInPlace) => return number(counts().max().unwrap().into()),
        Whole::Count(Figure::MostInMarking) => return number(most(&Sum::of_all(net))),
    };
    (truth, None)
}

/// What a finding says must be so, too.
fn check_finding(net: &Net, whole: &Graph<Marking>, conclusion: &Conclusion) {
    let can_reach = |marking: &Marking, goal: &Home| {
        let onward = graph_from(net, vec![marking.clone()], usize::MAX).unwrap();
        onward.states.iter().any(|marking| goal.predicate(net).holds(net, marking))
    };
    match (&conclusion.finding, &conclusion.run) {
        (Some(Finding::Dead { transitions, is_complete }), _) => {
            let dead: Vec<_> = net.transition_ids().filter(|&id| !fires(whole, id)).collect();
            assert!(if *is_complete {
                *transitions == dead
            } else {
                dead.contains(&transitions[0])
            });
        }
        (Some(Finding::Lost { goal, by_last_step }), Some(run)) => {
            assert!(!can_reach(run.last(), goal));
            let mut before = run.initial().clone();
            run.steps()
                .take(run.len().saturating_sub(1) as usize)
                .for_each(|step| net.fire(step, &mut before).unwrap());
            assert!(!by_last_step || can_reach(&before, goal));
        }
        (Some(Finding::Holds(formula)), Some(run)) => {
            let holds = whole.satisfying(formula, &|atom, marking| atom.holds(net, marking));
            assert!(holds[whole.states.iter().position(|marking| marking == run.last()).unwrap()]);
        }
        _ => {}
    }
}

fn within<T>(
    milliseconds: u64,
    task: impl FnOnce(Control) -> (Result<T, Reason>, Stats),
) -> Option<T> {
    let options =
        &Options { effort: Some(Duration::from_millis(milliseconds)), ..Options::default() };
    let (outcome, _) = task(Control { options, cancel: &Cancel::default(), events: &|_| {} });
    assert_ne!(outcome.as_ref().err(), Some(&Reason::Internal));
    outcome.ok()
}

fn alone(net: &Net, method: &(dyn Fn(Survey) -> Outcome + Sync)) -> Option<Conclusion> {
    let part: Part<_> = ("", Share::of(1.0), method);
    within(3, |control| Knowledge::default().race(net, control, &[part]))
}

fn random_sum(random: &mut Rng, net: &Net) -> Sum {
    let terms =
        net.place_ids().map(|place| (place, random.i64(-3..8) / 3)).filter(|term| term.1 != 0);
    Sum { terms: terms.collect(), constant: -1 }
}

#[test]
fn each_method_agrees_with_the_reachability_graph() {
    let mut answers = BTreeMap::<_, usize>::new();
    for seed in seeds_or(0..500) {
        let net = &any_net(seed);
        let Some(graph) = &graph(net, 300) else { continue };
        let figures = [Figure::Markings, Figure::Steps, Figure::MostInPlace, Figure::MostInMarking];
        let bounded = Whole::Bounded { sum: Sum::of_all(net), is_expected: true };
        let bound = Whole::Bound(random_sum(&mut Rng::with_seed(seed), net));
        let questions = [
            Whole::Live,
            Whole::Sound(Vec::new()),
            Whole::Safe,
            Whole::QuasiLive,
            Whole::Stable,
            bounded,
            bound,
        ];
        let questions = questions
            .into_iter()
            .chain(figures.map(Whole::Count))
            .chain(net.has_one_start().then_some(Whole::Reversible));
        let shared = &Knowledge::default();
        for (kind, question) in questions.enumerate() {
            let (question, goal) = (&question, goal_of(net, &question));
            let is_asked = !matches!(&goal, Some(Home::End(workflow)) if Conclusion::bad_start(net, workflow).is_some());
            let mut found = vec![Some(
                within(200, |control| conclude(net, question, shared, control)).expect("an answer"),
            )];
            for method in
                [directed, diagrams::conclude, listing::conclude].into_iter().filter(|_| is_asked)
            {
                found.push(alone(net, &|survey| method(survey, question, goal.as_ref())));
            }
            for (method, found) in
                found.iter().enumerate().filter_map(|(at, found)| Some((at, found.as_ref()?)))
            {
                let told = (found.truth, found.value.clone());
                assert_eq!(
                    told,
                    expected(net, graph, question),
                    "seed {seed}, method {method}, {question:?}"
                );
                check_finding(net, graph, found);
                *answers.entry((kind, method, found.truth)).or_default() += 1;
            }
        }
    }
    // Live by the arcs, sound by diagrams and by listing, and the opposite by each method.
    for case in [
        (0, 1, true),
        (1, 2, true),
        (1, 3, true),
        (0, 1, false),
        (0, 2, false),
        (0, 3, false),
        (1, 1, false),
    ] {
        assert!(answers.get(&case) > Some(&5), "{case:?} in {answers:?}");
    }
}

#[test]
fn a_sum_that_is_called_unbounded_outgrows_any_listing() {
    let mut verdicts = [0, 0];
    for seed in seeds_or(0..400) {
        let net = &any_net(seed);
        let sum = random_sum(&mut Rng::with_seed(seed), net);
        let question = &Whole::Bound(sum.clone());
        let found = graph(net, 300)
            .is_none()
            .then(|| within(10, |control| conclude(net, question, &Knowledge::default(), control)));
        let Some(found) = found.flatten() else { continue };
        let exceeds =
            |value| crate::net::testing::explore(net, &sum.at_least(value + 1).unwrap(), 3000);
        match found.value.unwrap() {
            Amount::Exactly(most) => {
                let most = i128::try_from(most).unwrap();
                assert_eq!(sum.value(found.run.unwrap().last()), most, "seed {seed}");
                assert!(
                    !matches!(exceeds(most), crate::net::testing::Truth::Cheapest(_)),
                    "seed {seed}"
                );
                verdicts[0] += 1;
            }
            Amount::Unbounded => {
                // The run is replayed, so this shows that it can be pumped.
                let run = found.run.unwrap();
                let steps: Vec<_> =
                    run.steps().take(found.cycle.map_or(0, |_| usize::MAX)).collect();
                let mut marking = run.last().clone();
                let rounds =
                    steps[found.cycle.unwrap_or(0)..].iter().cycle().take(1000 * steps.len());
                rounds.for_each(|step| net.fire(step, &mut marking).unwrap());
                assert!(sum.value(&marking) > 500, "seed {seed}");
                verdicts[1] += 1;
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 10), "{verdicts:?}");
}

#[test]
fn each_method_for_ctl_agrees_with_fixed_points() {
    let (mut answers, mut stories) = ([[0; 2]; 5], 0);
    for seed in seeds_or(0..1200) {
        let (net, random) = (&any_net(seed), &mut Rng::with_seed(seed));
        let Some(graph) = &graph(net, 300) else { continue };
        let formula = &random_ctl(random, 3, &|random| random_predicate(random, net, 0));
        let truth = graph.satisfying(formula, &|atom, marking| atom.holds(net, marking))
            [..graph.starts]
            .iter()
            .all(|&own| own);
        let all = within(200, |control| {
            Branching::new(net, formula).conclude(&Knowledge::default(), control)
        });
        let each = Branching::METHODS.map(|(_, _, method)| {
            alone(net, &|survey| method(&Branching::new(net, formula), survey))
        });
        for (method, found) in [Some(all.expect("an answer"))].into_iter().chain(each).enumerate() {
            let Some(found) = found else { continue };
            assert_eq!(found.truth, truth, "seed {seed}, method {method}");
            check_finding(net, graph, &found);
            answers[method][usize::from(truth)] += 1;
            stories += usize::from(found.run.is_some_and(|run| run.len() > 0));
        }
    }
    assert!(
        answers.as_flattened().iter().all(|&count| count > 50) && stories > 200,
        "{answers:?} {stories}"
    );
}
