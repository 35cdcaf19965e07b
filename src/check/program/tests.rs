//! The fast executor and the lowering against the plain interpreter, on random programs.
//!
//! `PETRILENS_SEEDS=0..100000 cargo test --release random_programs` runs a longer campaign.

use std::collections::BTreeSet;
use std::ops::Range;
use std::time::Duration;

use crate::base::{Cancel, Meter};
use crate::check::testing::answer;
use crate::engine::{self, Exploration, Finding, Hints, Options, Outcome, Shortening};
use crate::evidence::Amount;
use crate::evidence::{Execution, ProgramProof};
use crate::formats::conc::testing::random_program;
use crate::formats::promela::testing::random_model;
use crate::formats::{self, Model, Question};
use crate::logic::testing::{Graph, random_ctl};
use crate::program::Program;
use crate::program::interpreter::World;
use crate::program::ir::{Code, Expr, Fault, Goal, Move, Schedule};
use crate::program::testing::explore;

const MOST_STATES: usize = 1500;

fn seeds() -> Range<u64> {
    crate::net::testing::seeds_or(0..400)
}

fn read(text: &str) -> Model {
    let model = formats::testing::model(&[("p.conc", text)], &[]);
    assert!(!model.has_errors(), "{:?} in {text}", model.diagnostics);
    model
}

/// Those of the built-in properties, and then those of all that the model has.
fn goals(model: &Model) -> Vec<Goal> {
    let asked = model.properties.iter().filter_map(|property| match &property.question {
        Question::Program { goal, .. } => Some(goal.clone()),
        _ => None,
    });
    [Goal::State(Expr::Deadlock), Goal::Fault(Fault::Range), Goal::Fault(Fault::Misuse)]
        .into_iter()
        .chain(asked)
        .collect()
}

fn options(effort: Duration) -> Options {
    Options { shortest: true, effort: Some(effort), ..Options::default() }
}

/// What one exploration for all of `goals` finds of each.
pub(crate) fn searched(code: &Code, goals: &[Goal]) -> Vec<Option<Finding>> {
    let mut exploration = Exploration::new(goals.to_vec());
    for _ in 0..=goals.len() {
        let is_over =
            goals.iter().all(|goal| exploration.finding(exploration.position(goal)).is_some());
        if !is_over && exploration.obstacle.is_none() {
            let (outcome, _) =
                exploration.advance(code, &options(Duration::from_millis(20)), &Cancel::default());
            assert_ne!(outcome, Err(engine::Reason::Internal));
        }
    }
    goals.iter().map(|goal| exploration.finding(exploration.position(goal)).cloned()).collect()
}

pub(crate) fn shortened(code: &Code, goal: &Goal, run: &Execution) -> Option<usize> {
    if run.is_shortest() {
        return Some(run.whole_cost() as usize);
    }
    let (cheapest, _) = Shortening::new(code, goal, run).advance(
        code,
        goal,
        run,
        &options(Duration::from_millis(50)),
        &Cancel::default(),
    );
    cheapest.unwrap().map(|run| run.whole_cost() as usize)
}

/// The cost of the cheapest run by the program's net, if there is one. Nothing if that stays unknown.
fn cheapest_by_net(program: &Program, goal: &Goal, effort: Duration) -> Option<Option<usize>> {
    let lowered = program.lowered(&Meter::unlimited()).ok()?;
    let target = lowered.target(&program.code, goal)?;
    match engine::decide(
        &lowered.net,
        &target,
        &options(effort),
        &Cancel::default(),
        &Hints::default(),
        &|_| {},
    )
    .outcome
    {
        Outcome::Reachable(witness) => {
            let run = Execution::of_net(&program.code, goal, &lowered, &witness)
                .expect("the program follows its net");
            assert!(lowered.firings(run.schedule()).is_some());
            run.is_shortest().then_some(Some(run.whole_cost() as usize))
        }
        Outcome::Unreachable(_) => Some(None),
        Outcome::Unknown(_) => None,
    }
}

/// For each seed a `.conc` program, and for some a Promela model too.
fn closed_programs() -> impl Iterator<Item = (u64, String, Model)> {
    let own = seeds().map(|seed| (seed, "p.conc", random_program(seed, false)));
    let promela = seeds().step_by(3).map(|seed| (seed, "p.pml", random_model(seed)));
    own.chain(promela).map(|(seed, path, text)| {
        let model = formats::testing::model(&[(path, &text)], &[]);
        assert!(!model.has_errors(), "{:?} in {text}", model.diagnostics);
        (seed, text, model)
    })
}

#[test]
fn random_programs_get_the_verdicts_and_lengths_of_all_interleavings_from_the_search() {
    let (mut traces, mut proofs, mut trusted) = (0, 0, BTreeSet::new());
    for (seed, text, model) in closed_programs() {
        let (code, goals) = (&model.program.as_ref().unwrap().code, goals(&model));
        let truth = explore(code, &goals, 0, MOST_STATES);
        for (name, found) in ["deadlock", "range", "misuse"].into_iter().zip(&truth.shortest) {
            let is_asked = model.properties.iter().any(|property| property.name == name);
            assert!(is_asked || found.is_none(), "seed {seed}: {name} is left out of {text}");
        }
        // Alone, a goal leaves more to be reduced.
        let alone = goals.iter().map(|goal| searched(code, std::slice::from_ref(goal)).remove(0));
        for (position, finding) in
            searched(code, &goals).into_iter().enumerate().chain(alone.enumerate())
        {
            let (goal, expected) = (&goals[position], truth.shortest[position]);
            let context = || format!("seed {seed}: goal {position} in {text}");
            match finding {
                Some(Finding::Reached(run)) if expected.is_some() => {
                    assert!(
                        shortened(code, goal, &run).is_none_or(|least| Some(least) == expected),
                        "{}",
                        context()
                    );
                    traces += 1;
                }
                Some(Finding::Unreachable(ProgramProof::Exhaustive { trusts, .. })) => {
                    assert_eq!(expected, None, "{}", context());
                    trusted.extend(trusts);
                    proofs += 1;
                }
                _ => assert!(!truth.is_complete, "{}", context()),
            }
        }
    }
    assert!(traces.min(proofs) >= seeds().count(), "{traces} traces and {proofs} proofs");
    assert_eq!(trusted.len(), 5, "{trusted:?}");
}

#[test]
fn random_programs_get_the_same_from_their_nets() {
    let (mut traces, mut proofs) = (0, 0);
    for (seed, text, model) in closed_programs() {
        let (program, goals) = (model.program.as_ref().unwrap(), goals(&model));
        let truth = explore(&program.code, &goals, 0, MOST_STATES);
        for (position, &expected) in truth
            .shortest
            .iter()
            .enumerate()
            .filter(|(_, found)| found.is_some() || truth.is_complete)
        {
            let found = cheapest_by_net(program, &goals[position], Duration::from_secs(1));
            let is_version_1 = seed % 2 == 0 && model.format == formats::Format::Conc;
            assert!(
                found == Some(expected) || found.is_none() && !is_version_1,
                "seed {seed}: goal {position}, {found:?} in {text}"
            );
            *(if expected.is_some() { &mut traces } else { &mut proofs }) +=
                usize::from(found.is_some() && !is_version_1);
        }
    }
    assert!(traces.min(proofs) >= seeds().count() / 4, "{traces} traces and {proofs} proofs");
}

#[test]
fn random_programs_with_any_number_of_threads_agree_with_each_small_number() {
    let (mut traces, mut proofs) = (0, 0);
    for seed in seeds().step_by(3) {
        let text = random_program(seed, true);
        let model = read(&text);
        let (program, goals) = (model.program.as_ref().unwrap(), goals(&model));
        let truths = [0, 1, 2].map(|extra| explore(&program.code, &goals, extra, MOST_STATES / 3));
        for (position, (goal, finding)) in
            goals.iter().zip(searched(&program.code, &goals)).enumerate()
        {
            let context = format!("seed {seed}: goal {position} in {text}");
            let by_search = finding.and_then(|finding| match finding {
                Finding::Reached(run) => shortened(&program.code, goal, &run),
                Finding::Unreachable(_) => panic!("a few threads prove nothing: {context}"),
            });
            let Some(found) = cheapest_by_net(program, goal, Duration::from_millis(20)) else {
                continue;
            };
            let least = truths
                .iter()
                .enumerate()
                .filter_map(|(extra, truth)| Some(truth.shortest[position]? + extra))
                .min();
            // A cheaper trace than these has more threads, or lies beyond the states that were seen.
            assert!(least.is_none_or(|least| found.is_some_and(|cost| cost <= least)), "{context}");
            assert!(by_search.is_none_or(|cost| Some(cost) == found), "{context}");
            *(if found.is_some() { &mut traces } else { &mut proofs }) += 1;
        }
    }
    assert!(traces.min(proofs) >= seeds().count() / 6, "{traces} traces and {proofs} proofs");
}

#[test]
fn random_programs_get_the_ctl_verdicts_and_bounds_of_their_state_graphs() {
    let mut verdicts = [0; 2];
    for seed in seeds().step_by(2) {
        let (text, random) = (random_program(seed, false), &mut fastrand::Rng::with_seed(seed));
        let model = read(&text);
        let code = &model.program.as_ref().unwrap().code;
        let start = World::start(code, &Vec::from_iter(code.kinds.iter().map(|kind| kind.count)));
        let next =
            |world: &World| Some(world.steps(code).into_iter().map(|way| (0, way.world)).collect());
        let Some(graph) = Graph::of(vec![start.unwrap()], 300, next) else { continue };
        let conditions = goals(&model).into_iter().filter_map(|goal| match goal {
            Goal::State(condition) => Some(condition),
            Goal::Fault(_) => None,
        });
        let atoms: Vec<_> = conditions.collect();
        let ask = |question| answer(&model, question, Duration::from_secs(60));

        let formula = random_ctl(random, 3, &|random| atoms[random.usize(..atoms.len())].clone());
        let truth = graph.satisfying(&formula, &|atom, world| world.value(code, atom) != 0)[0];
        let found = ask(Question::ProgramCtl { formula: formula.clone(), goal: None });
        assert_eq!(found.truth, Ok(truth), "seed {seed}: {formula:?} in {text}");
        verdicts[usize::from(truth)] += 1;

        let sum = Expr::Sum(atoms);
        let sound = graph.states.iter().filter(|world| world.failure.is_none());
        let most = sound.map(|world| world.value(code, &sum)).max().unwrap();
        let found = ask(Question::ProgramBound(sum));
        assert_eq!(found.amount(), Some(&Amount::Exactly(most.into())), "seed {seed} in {text}");
    }
    assert!(verdicts.iter().all(|&count| count >= seeds().count() / 20), "{verdicts:?}");
}

#[test]
fn the_interpreter_refuses_a_run_that_the_program_cannot_take() {
    let model = read(
        "shared go: bool = false\nthread t { await go; assert false }\nthread u { go = true }",
    );
    let (code, goal) = (&model.program.as_ref().unwrap().code, &goals(&model)[3]);
    let confirms = |threads: [u32; 2], movers: &[usize]| {
        let moves = movers.iter().map(|&thread| Move { thread, choices: Vec::new() }).collect();
        Execution::replay(code, goal, Schedule { threads: threads.into(), moves }).is_some()
    };
    assert!(confirms([1, 1], &[1, 0, 0]));
    assert!(
        !confirms([1, 1], &[0, 0]) && !confirms([1, 1], &[1, 0]) && !confirms([1, 2], &[1, 0, 0])
    );
}

#[test]
fn many_threads_of_the_search_find_what_one_does() {
    let model = read(
        "shared n[3]: 0..40\nthread t[i in 0..2] { loop { n[i] = (n[i] + n[(i + 1) % 3] + 1) % 41 } }\nnever n[0] + n[1] + n[2] > 120",
    );
    let (code, goals) = (&model.program.as_ref().unwrap().code, &goals(&model)[3..]);
    let states = [1, 3].map(|threads| {
        let mut exploration = Exploration::new(goals.to_vec());
        let (outcome, extent) = exploration.advance(
            code,
            &Options { threads, ..Options::default() },
            &Cancel::default(),
        );
        assert!(outcome.is_ok() && matches!(exploration.finding(0), Some(Finding::Unreachable(_))));
        extent.states
    });
    assert!(states[0] == states[1] && states[0] > 60_000, "{states:?}");
}
