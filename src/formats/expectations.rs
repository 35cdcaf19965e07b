//! The questions that are asked by name: the words of `expect`, the contest's examinations, and the
//! report on a net that has no property.

use super::builder::{Builder, Name, verbatim};
use super::diagnostics::Parsed;
use super::spelling::Speller;
use super::{Diagnostic, Question, temporal};
use crate::base::text::quoted;
use crate::base::{Declaration, SourceId, Span};
use crate::logic::Formula;
use crate::net::{Claim, Figure, Interval, Predicate, Relation, Sum, Whole, Workflow};

pub(crate) const WORDS: [&str; 6] =
    ["bounded", "safe", "quasi_live", "live", "reversible", "sound"];

/// The contest gives the formulas of these in a file of that name, beside the net.
pub(super) const WITH_FORMULAS: [&str; 7] = [
    "UpperBounds",
    "ReachabilityCardinality",
    "ReachabilityFireability",
    "CTLCardinality",
    "CTLFireability",
    "LTLCardinality",
    "LTLFireability",
];
const WITHOUT_FORMULAS: [&str; 6] =
    ["StateSpace", "ReachabilityDeadlock", "Liveness", "QuasiLiveness", "OneSafe", "StableMarking"];

pub(super) fn expectation(builder: &mut Builder, word: &Name) -> Parsed<Question> {
    let question = match &*word.text {
        "bounded" => Whole::Bounded { sum: Sum::of_all(builder.net()), is_expected: true },
        "safe" => Whole::Safe,
        "quasi_live" => Whole::QuasiLive,
        "live" => Whole::Live,
        "reversible" if builder.has_one_start() => Whole::Reversible,
        "reversible" => {
            let why = "`reversible` needs one initial marking, and this net has many";
            return Ok(temporal::refuse(builder, word.span, why));
        }
        "sound" if builder.is_coloured() => {
            return Ok(temporal::refuse(
                builder,
                word.span,
                "`sound` is defined for nets with no colours",
            ));
        }
        "sound" => Whole::Sound(builder.finals.clone()),
        _ => return Err(builder.diagnostics.push(unknown("word for `expect`", word, &WORDS))),
    };
    Ok(of_net(builder, question))
}

/// In a coloured net, as in the contest, a place counts all its tokens, and a transition fires if
/// any binding does.
fn of_net(builder: &Builder, question: Whole) -> Question {
    let net = builder.net();
    let enabled = || net.transition_ids().map(Predicate::Enabled);
    let count = |relation, count| move |place| Predicate::count(place, relation, count);
    match question {
        _ if !builder.is_coloured() => Question::Whole(question),
        Whole::Safe => {
            Claim::never(Predicate::Or(net.place_ids().map(count(Relation::Greater, 1)).collect()))
                .into()
        }
        Whole::QuasiLive => Claim::And(enabled().map(Claim::Reachable).collect()).into(),
        Whole::Live => {
            let recurs =
                |atom| Formula::Atom(atom).eventually().on_some_path().always().on_all_paths();
            Question::ctl(Formula::And(enabled().map(recurs).collect()), true)
        }
        Whole::Stable => {
            let stays = |place| {
                Claim::never(count(Relation::NotEqual, net.place(place).initial.min)(place))
            };
            Claim::Or(net.place_ids().map(stays).collect()).into()
        }
        _ => Question::Whole(question),
    }
}

/// Adds the properties of an examination that has no file.
pub(super) fn examine(builder: &mut Builder, name: &str) {
    let span = Span::new(
        builder.add_source("--examination".as_ref(), &name.into(), verbatim),
        0..name.len(),
    );
    let questions = match name {
        "StateSpace" => {
            let names = ["STATES", "TRANSITIONS", "MAX_TOKEN_IN_PLACE", "MAX_TOKEN_PER_MARKING"];
            let figures =
                [Figure::Markings, Figure::Steps, Figure::MostInPlace, Figure::MostInMarking];
            names
                .into_iter()
                .zip(figures.map(|figure| Question::Whole(Whole::Count(figure))))
                .collect()
        }
        "ReachabilityDeadlock" => vec![(name, Claim::Reachable(Predicate::Deadlock).into())],
        "Liveness" => vec![(name, of_net(builder, Whole::Live))],
        "QuasiLiveness" => vec![(name, of_net(builder, Whole::QuasiLive))],
        "OneSafe" => vec![(name, of_net(builder, Whole::Safe))],
        "StableMarking" => vec![(name, of_net(builder, Whole::Stable))],
        _ => {
            let known = [&WITHOUT_FORMULAS[..], &WITH_FORMULAS].concat();
            builder.diagnostics.push(unknown(
                "examination",
                &Name { text: name.into(), span },
                &known,
            ));
            return;
        }
    };
    for (name, question) in questions {
        builder.add_property(Some(name), Declaration { name: span, whole: span }, Ok(question));
    }
}

/// Adds what is worth knowing of any net. For a workflow that is soundness first, and its proper
/// end is no deadlock.
pub(super) fn report(builder: &mut Builder) {
    let workflow = Workflow::of(builder.net(), &builder.finals);
    let is_empty = builder.net().places.iter().all(|place| place.start().max == Some(0));
    let source = workflow.source().filter(|_| !builder.is_coloured());
    if let Some(source) = source.filter(|_| is_empty && !builder.has_properties()) {
        builder.place_mut(source).initial = Interval::exactly(1);
        builder.diagnostics.withdraw(super::pnml::NO_TOKENS);
        let (name, span) =
            (quoted(&builder.net().place(source).name), builder.map().places[source.index()].name);
        builder
            .diagnostics
            .warn(span, format!("no place has a token, so the source {name} is given one"));
    }
    let is_workflow = source.is_some() && (is_empty || workflow.misplaced(builder.net()).is_none());
    let stuck = match is_workflow {
        true => Predicate::And(vec![workflow.end().negated(), Predicate::Deadlock]),
        false => Predicate::Deadlock,
    };
    let span = Span::new(SourceId::from_index(0), 0..0);
    for name in
        ["sound", "deadlock", "states", "bounded", "safe", "quasi_live", "live", "reversible"]
    {
        let question = match name {
            "sound" if !is_workflow => continue,
            "reversible" if !builder.has_one_start() => continue,
            "deadlock" => Ok(Claim::never(stuck.clone()).into()),
            "states" => Ok(Question::Whole(Whole::Count(Figure::Markings))),
            _ => expectation(builder, &Name { text: name.into(), span }),
        };
        builder.add_property(Some(name), Declaration { name: span, whole: span }, question);
        builder.last_property().into_iter().for_each(|property| property.is_in_report = true);
    }
}

fn unknown(what: &str, word: &Name, known: &[&'static str]) -> Diagnostic {
    let error = Diagnostic::error(
        word.span,
        format!("{} is no {what}: there are {}", quoted(&word.text), known.join(", ")),
    );
    match Speller::default().nearest(&word.text, known.iter().copied()) {
        Some(nearest) => error.suggesting(nearest),
        None => error,
    }
}
