//! LTL on random models and formulas, against a naive checker that shares no code with the engine:
//! the full tableau of Lichtenstein and Pnueli, over the whole state graph.

use std::collections::{BTreeSet, HashMap};
use std::hash::Hash;
use std::time::Duration;

use fastrand::Rng;

use crate::check::testing::answer;
use crate::check::{Answer, Evidence};
use crate::evidence::RunsProof;
use crate::formats::conc::testing::random_program;
use crate::formats::{self, Model, Question};
use crate::logic::{Assumptions, Fairness, Formula, Ltl};
use crate::net::testing::{Arcs, random_net, random_predicate, seeds_or, steps_of};
use crate::net::{Interval, Net, Predicate};
use crate::program::interpreter::World;
use crate::program::ir::{Expr, Goal};

const MOST_STATES: usize = 60;

/// Each state with its atoms, and its successors with who moves. It may be only a part.
struct Kripke {
    letters: Vec<Vec<bool>>,
    steps: Vec<Vec<(usize, Vec<usize>)>>,
    able: Vec<BTreeSet<usize>>,
    starts: usize,
    is_whole: bool,
}

impl Kripke {
    fn new<S: Clone + Eq + Hash>(
        starts: Vec<S>,
        letter: impl Fn(&S) -> Vec<bool>,
        next: impl Fn(&S) -> Option<Vec<(S, Vec<usize>)>>,
    ) -> Option<Self> {
        let mut numbers: HashMap<S, usize> = starts.iter().cloned().zip(0..).collect();
        let (mut steps, mut able, mut is_whole, count) =
            (Vec::new(), Vec::new(), true, starts.len());
        let mut states = starts;
        while let Some(state) = states.get(steps.len()).cloned() {
            let mut successors = next(&state)?;
            if successors.is_empty() {
                successors.push((state, Vec::new()));
            }
            able.push(successors.iter().flat_map(|(_, movers)| movers.clone()).collect());
            let mut own = Vec::new();
            for (successor, movers) in successors {
                if !numbers.contains_key(&successor) && states.len() < MOST_STATES {
                    numbers.insert(successor.clone(), states.len());
                    states.push(successor.clone());
                }
                is_whole &= numbers.contains_key(&successor);
                own.extend(numbers.get(&successor).map(|&number| (number, movers)));
            }
            steps.push(own);
        }
        Some(Self {
            letters: states.iter().map(letter).collect(),
            steps,
            able,
            starts: count,
            is_whole,
        })
    }

    /// A node is a state, with a guess for each temporal operator at whether it holds there.
    fn has_violation(&self, formula: &Formula<usize>, fairness: &Assumptions) -> bool {
        use Formula::*;
        let (mut operators, mut pending) = (Vec::new(), vec![formula]);
        while let Some(part) = pending.pop() {
            operators.extend(
                (part.is_temporal_operator() && !operators.contains(&part)).then_some(part),
            );
            pending.extend(part.parts());
        }
        let guesses = 1 << operators.len();
        let holds = |formula: &Formula<usize>, node: usize| {
            value(formula, &self.letters[node / guesses], &operators, node % guesses)
        };
        let follows = |from: usize, to: usize| {
            operators.iter().all(|&operator| {
                let (parts, later) = (operator.parts(), holds(operator, to));
                holds(operator, from)
                    == match operator {
                        Next(_) => holds(&parts[0], to),
                        Eventually(_) => holds(&parts[0], from) || later,
                        Always(_) => holds(&parts[0], from) && later,
                        Until(_) => holds(&parts[1], from) || holds(&parts[0], from) && later,
                        _ => holds(&parts[1], from) && (holds(&parts[0], from) || later),
                    }
            })
        };
        let of_node = |from: usize| -> Vec<(usize, &[usize])> {
            let steps = self.steps[from / guesses].iter();
            let all = steps.flat_map(|(state, movers)| {
                (0..guesses).map(move |guess| (state * guesses + guess, &movers[..]))
            });
            all.filter(|&(to, _)| follows(from, to)).collect()
        };
        let edges: Vec<_> = (0..self.steps.len() * guesses).map(of_node).collect();
        let closure = |mut set: BTreeSet<usize>, within: &BTreeSet<usize>| {
            let mut pending = Vec::from_iter(set.clone());
            while let Some(from) = pending.pop() {
                pending.extend(
                    edges[from]
                        .iter()
                        .map(|&(to, _)| to)
                        .filter(|to| within.contains(to) && set.insert(*to)),
                );
            }
            set
        };
        let starts = (0..self.starts * guesses).filter(|&node| !holds(formula, node)).collect();
        let mut sets = vec![closure(starts, &(0..edges.len()).collect())];
        while let Some(set) = sets.pop() {
            let reach: HashMap<_, _> =
                set.iter().map(|&node| (node, closure([node].into(), &set))).collect();
            let component = |node: &usize| {
                reach[node].iter().copied().filter(|other| reach[other].contains(node)).collect()
            };
            for component in set.iter().map(component).collect::<BTreeSet<BTreeSet<usize>>>() {
                let inner: Vec<_> = component
                    .iter()
                    .flat_map(|&from| &edges[from])
                    .filter(|(to, _)| component.contains(to))
                    .collect();
                let is_kept = |&operator: &&Formula<usize>| {
                    let (goal, promised) = (
                        operator.parts().last().unwrap(),
                        matches!(operator, Eventually(_) | Until(_)),
                    );
                    matches!(operator, Next(_))
                        || component.iter().any(|&node| {
                            holds(operator, node) != promised || holds(goal, node) == promised
                        })
                };
                let able = |node: &usize| &self.able[node / guesses];
                let neglected = component
                    .iter()
                    .flat_map(able)
                    .filter(|own| !inner.iter().any(|(_, movers)| movers.contains(own)));
                let with =
                    |wanted| neglected.clone().filter(move |&&own| fairness.of(own) == wanted);
                if inner.is_empty()
                    || !operators.iter().all(is_kept)
                    || with(Fairness::Weak)
                        .any(|own| component.iter().all(|node| able(node).contains(own)))
                {
                    continue;
                }
                match with(Fairness::Strong).next() {
                    Some(own) => sets.push(
                        component
                            .iter()
                            .copied()
                            .filter(|node| !able(node).contains(own))
                            .collect(),
                    ),
                    None => return true,
                }
            }
        }
        false
    }
}

fn value(
    formula: &Formula<usize>,
    letter: &[bool],
    operators: &[&Formula<usize>],
    guess: usize,
) -> bool {
    let mut parts = formula.parts().iter().map(|part| value(part, letter, operators, guess));
    match formula {
        Formula::Constant(value) => *value,
        Formula::Atom(atom) => letter[*atom],
        Formula::Not(_) => !parts.all(|part| part),
        Formula::And(_) => parts.all(|part| part),
        Formula::Or(_) => parts.any(|part| part),
        Formula::Implies(_) => parts.next() <= parts.next(),
        Formula::Xor(_) => parts.filter(|&part| part).count() % 2 == 1,
        _ => guess >> operators.iter().position(|&operator| operator == formula).unwrap() & 1 == 1,
    }
}

/// It has just so many temporal operators.
fn random_formula(random: &mut Rng, atoms: usize, operators: usize) -> Formula<usize> {
    let pair = |random: &mut Rng, operators: usize| {
        let left = random.usize(..=operators);
        [random_formula(random, atoms, left), random_formula(random, atoms, operators - left)]
    };
    match random.u8(..if operators == 0 { 30 } else { 15 }) {
        0 => random_formula(random, atoms, operators).negated(),
        1 => Formula::And(pair(random, operators).into()),
        2 => Formula::Or(pair(random, operators).into()),
        3 => Formula::Implies(pair(random, operators).into()),
        4 if random.bool() => Formula::Xor(pair(random, operators).into()),
        5 if operators == 0 => Formula::Constant(random.bool()),
        _ if operators == 0 => Formula::Atom(random.usize(..atoms)),
        4 | 5 => random_formula(random, atoms, operators - 1).next(),
        6..=8 => random_formula(random, atoms, operators - 1).eventually(),
        9..=11 => random_formula(random, atoms, operators - 1).always(),
        12 | 13 => Formula::Until(pair(random, operators - 1).into()),
        _ => Formula::Release(pair(random, operators - 1).into()),
    }
}

/// Compares, and says what kind of evidence there was.
#[track_caller]
fn compare(
    kripke: &Kripke,
    formula: &Formula<usize>,
    fairness: &Assumptions,
    ask: impl Fn(Duration) -> Answer,
    context: &str,
) -> &'static str {
    let is_violated = kripke.has_violation(formula, fairness);
    let expected = (is_violated || kripke.is_whole).then_some(!is_violated);
    let answer = ask(Duration::from_millis(if expected.is_some() { 20_000 } else { 60 }));
    assert!(
        answer.truth.as_ref().err().is_none_or(|reason| reason.word() != "internal"),
        "{context}"
    );
    assert!(
        expected.is_none_or(|truth| answer.truth == Ok(truth)),
        "{:?}, {context}",
        answer.truth
    );
    let kinds = answer.evidence.iter().filter_map(|evidence| match evidence {
        Evidence::Lasso(lasso) if lasso.cycle().is_none() => Some("prefix"),
        Evidence::Lasso(_) => Some("lasso"),
        Evidence::RunsProof(RunsProof::Exhaustive { .. }) => Some("exhaustive"),
        Evidence::RunsProof(RunsProof::Logic) => Some("logic"),
        Evidence::RunsProof(RunsProof::Termination { .. }) => Some("termination"),
        _ => None,
    });
    kinds.into_iter().next().unwrap_or("none")
}

fn kripke_of_net(net: &Net, atoms: &[Predicate]) -> Option<Kripke> {
    let mut starts = vec![Vec::new()];
    for Interval { min, max } in net.places.iter().map(|place| place.start()) {
        let longer = |count| starts.iter().map(move |start| [&start[..], &[count]].concat());
        starts = (min..=max.unwrap_or(min + 1)).flat_map(longer).collect();
    }
    let next = |marking: &Vec<u64>| {
        let mut successors = Vec::new();
        for id in net.transition_ids().filter(|&id| net.obstacle(id, marking).is_none()) {
            for step in steps_of(net, id, marking)? {
                let mut next = marking.clone();
                net.fire(&step, &mut next).ok()?;
                successors.push((next, vec![id.index()]));
            }
        }
        Some(successors)
    };
    let mut kripke = Kripke::new(
        starts,
        |marking| atoms.iter().map(|atom| atom.holds(net, marking)).collect(),
        next,
    )?;
    kripke.is_whole &= net.places.iter().all(|place| place.start().max.is_some());
    Some(kripke)
}

#[test]
fn random_nets_and_formulas_agree_with_the_naive_checker() {
    let mut kinds = BTreeSet::new();
    for seed in seeds_or(0..500) {
        let random = &mut Rng::with_seed(seed);
        let net = random_net(random, if seed % 3 == 0 { Arcs::All } else { Arcs::Plain });
        let atoms: Vec<_> = (0..3).map(|_| random_predicate(random, &net, 0)).collect();
        let formula = random_formula(random, atoms.len(), 1 + seed as usize % 4);
        let some = net
            .transition_ids()
            .filter(|_| seed % 5 > 1)
            .map(|id| (id.index(), Fairness::ALL[random.usize(..3)]));
        let fairness = Assumptions::of_some(some);
        let Some(kripke) = kripke_of_net(&net, &atoms) else { continue };
        let ltl = Ltl { formula: formula.map(&mut |&atom| atoms[atom].clone()), fairness };
        let model = Model { net, ..Model::default() };
        let ask = |timeout| answer(&model, Question::Ltl(ltl.clone()), timeout);
        kinds.insert(compare(&kripke, &formula, &ltl.fairness, ask, &format!("seed {seed}")));
    }
    assert!(kinds.is_superset(&["exhaustive", "lasso", "logic"].into()), "{kinds:?}");
}

#[test]
fn random_programs_and_formulas_agree_with_the_naive_checker() {
    let mut kinds = BTreeSet::new();
    for seed in seeds_or(0..300) {
        let (random, is_open) = (&mut Rng::with_seed(seed), seed % 7 == 0);
        let text = random_program(seed, is_open);
        let model = formats::testing::model(&[("p.conc", &text)], &[]);
        let code = &model.program.as_ref().unwrap().code;
        let conditions = model.properties.iter().filter_map(|property| match &property.question {
            Question::Program { goal: Goal::State(condition), .. } => Some(condition.clone()),
            _ => None,
        });
        let atoms: Vec<_> = conditions.chain([Expr::Deadlock]).collect();
        let formula = random_formula(random, atoms.len(), 1 + seed as usize % 3);
        let fairness = Assumptions::of_all(Fairness::ALL[random.usize(..3)]);
        let start =
            World::start(code, &Vec::from_iter(code.kinds.iter().map(|kind| kind.count))).unwrap();
        let letter =
            |world: &World| atoms.iter().map(|atom| world.value(code, atom) != 0).collect();
        let next = |world: &World| {
            Some(
                world
                    .steps(code)
                    .into_iter()
                    .map(|way| (way.world.clone(), way.movers()))
                    .collect(),
            )
        };
        let mut kripke = Kripke::new(vec![start], letter, next).unwrap();
        kripke.is_whole &= !code.is_open();
        let ltl = Ltl { formula: formula.map(&mut |&atom| atoms[atom].clone()), fairness };
        let ask = |timeout| answer(&model, Question::ProgramLtl(ltl.clone()), timeout);
        kinds.insert(compare(
            &kripke,
            &formula,
            &ltl.fairness,
            ask,
            &format!("seed {seed}: {formula:?} in {text}"),
        ));
    }
    assert!(kinds.is_superset(&["exhaustive", "lasso", "logic"].into()), "{kinds:?}");
}
