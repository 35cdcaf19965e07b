mod instances;
mod lies;
mod random;
mod small;

use std::sync::Arc;
use std::time::Duration;

use super::job::{Method, Question, Worker};
use super::reduce::sign;
use super::*;
use crate::base::{Meter, Stop};
use crate::evidence::Preprocessed;
use crate::formats;
use crate::net::Claim;

/// The net of a `.pn` text, and the target of its one `reach` property.
pub(crate) fn parse(text: &str) -> (Net, Predicate) {
    let model = formats::testing::model(&[("test.pn", text)], &[]);
    assert_eq!(model.diagnostics, []);
    let Some(Claim::Reachable(target)) = model.properties[0].question.claim().cloned() else {
        panic!()
    };
    (model.net, target)
}

fn run(net: &Net, target: &Predicate, options: &Options) -> Report {
    decide(net, target, options, &Cancel::default(), &Hints::default(), &|_| {})
}

/// Runs one method with no other beside it.
fn run_alone(
    net: &Net,
    target: &Predicate,
    options: &Options,
    method: impl FnOnce(&Worker, Arc<Preprocessed>) -> Result<(), Stop> + Send + 'static,
) -> Outcome {
    let cancel = &Cancel::default();
    let preprocessed = Arc::new(
        Preprocessed::new(net, target, &sign::markable_places(net), &Meter::unlimited()).unwrap(),
    );
    let question =
        Question { net, target, options, cancel, hints: &Hints::default(), events: &|_| {} };
    job::run(question, Method::new("alone", |worker| method(worker, preprocessed))).outcome
}

fn check(text: &str, options: &Options) -> (String, Stats) {
    let (net, target) = parse(text);
    let effort = options.effort.or(Some(Duration::from_secs(5)));
    let report = run(&net, &target, &Options { effort, ..options.clone() });
    (summary(&net, &report.outcome), report.stats)
}

fn summary(net: &Net, outcome: &Outcome) -> String {
    match outcome {
        Outcome::Reachable(witness) => {
            let names = witness.steps().map(|step| &*net.transition(step.transition).name);
            let kind = if witness.is_shortest() { "shortest" } else { "trace" };
            format!("{kind} {}: {}", witness.cost(), names.collect::<Vec<_>>().join(" "))
        }
        Outcome::Unreachable(proof) => {
            let model = crate::formats::Model { net: net.clone(), ..Default::default() };
            let answer = crate::check::Answer::of(
                Ok(false),
                vec![crate::check::Evidence::Proof(proof.clone())],
            );
            let argument = crate::report::proofs::argument(
                &model,
                &answer,
                crate::report::proofs::Naming::Ids,
            )
            .unwrap();
            format!("{}: {}", argument.kind, argument.text)
        }
        Outcome::Unknown(reason) => format!("{reason:?}"),
    }
}
