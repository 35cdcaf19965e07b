//! The compiler and the engine against the interpreter, on random programs.
//!
//! `PETRILENS_SEEDS=0..100000 cargo test --release random_programs` runs a longer campaign.

use std::ops::Range;
use std::time::Duration;

use crate::base::Cancel;
use crate::engine::{self, Hints, Options, Outcome};
use crate::formats::conc::testing::random_program;
use crate::formats::{self, Model};
use crate::net::{Claim, Cost};

const MOST_STATES: usize = 1500;

fn seeds() -> Range<u64> {
    crate::net::testing::seeds_or(0..300)
}

fn read(text: &str) -> Model {
    let model = formats::testing::model(&[("p.conc", text)], &[]);
    assert!(!model.has_errors(), "{:?} in {text}", model.diagnostics);
    model
}

/// The cost of a property's cheapest trace, if it has one. Nothing if that stays unknown.
fn cheapest(model: &Model, property: usize, effort: Duration) -> Option<Option<usize>> {
    let mut claim = model.properties[property].question.claim().unwrap();
    if let Claim::Not(inner) = claim {
        claim = inner;
    }
    let Claim::Reachable(target) = claim else { panic!("a program asks one question at a time") };
    let options = Options { shortest: true, effort: Some(effort), ..Options::default() };
    let (cancel, hints) = (Cancel::default(), Hints::default());
    match engine::decide(&model.net, target, &options, &cancel, &hints, &|_| {}).outcome {
        Outcome::Reachable(witness) => {
            let program = model.program.as_ref().unwrap();
            assert!(program.confirms(
                &model.net,
                property,
                witness.initial(),
                &witness.steps().cloned().collect::<Vec<_>>()
            ));
            let cost = witness.cost().millionths() / Cost::ONE.millionths();
            witness.is_shortest().then_some(Some(cost as usize))
        }
        Outcome::Unreachable(_) => Some(None),
        Outcome::Unknown(_) => None,
    }
}

#[test]
fn random_programs_get_the_verdicts_and_lengths_of_all_interleavings() {
    let (mut traces, mut proofs) = (0, 0);
    for seed in seeds() {
        let text = random_program(seed, false);
        let model = read(&text);
        let truth = model.program.as_ref().unwrap().explore(0, MOST_STATES);
        for (name, found) in ["deadlock", "range", "misuse"].into_iter().zip(truth.implicit) {
            let is_asked = model.properties.iter().any(|property| property.name == name);
            assert!(is_asked || found.is_none(), "seed {seed}: {name} is left out of {text}");
        }
        for (property, &expected) in truth.shortest.iter().enumerate() {
            if expected.is_some() || truth.horizon.is_none() {
                let found = cheapest(&model, property, Duration::from_secs(20));
                let name = &model.properties[property].name;
                assert_eq!(found, Some(expected), "seed {seed}: {name} in {text}");
                *(if expected.is_some() { &mut traces } else { &mut proofs }) += 1;
            }
        }
    }
    assert!(traces.min(proofs) >= seeds().count(), "{traces} traces and {proofs} proofs");
}

#[test]
fn random_programs_with_any_number_of_threads_agree_with_each_small_number() {
    let (mut traces, mut proofs) = (0, 0);
    for seed in seeds().step_by(2) {
        let text = random_program(seed, true);
        let model = read(&text);
        let program = model.program.as_ref().unwrap();
        let truths = [1, 2, 3].map(|threads| program.explore(threads, MOST_STATES));
        for (index, property) in model.properties.iter().enumerate() {
            let Some(found) = cheapest(&model, index, Duration::from_millis(20)) else { continue };
            let costs = truths.iter().enumerate();
            let least =
                costs.filter_map(|(extra, truth)| Some(truth.shortest[index]? + extra)).min();
            let context = format!("seed {seed}: {} in {text}", property.name);
            match found {
                None => assert_eq!(least, None, "{context}"),
                // A cheaper trace than these has more threads, or lies beyond a horizon.
                Some(cost) => assert!(least.is_none_or(|least| cost <= least), "{context}"),
            }
            *(if found.is_some() { &mut traces } else { &mut proofs }) += 1;
        }
    }
    assert!(traces.min(proofs) >= seeds().count() / 6, "{traces} traces and {proofs} proofs");
}
