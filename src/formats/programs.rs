//! What the readers of programs share, and how a program is shown as a net.

use super::builder::Builder;
use super::{Diagnostic, Model, Property, Query, Question, SourceMap};
use crate::base::{Meter, SourceId, Span};
use crate::net::Claim;
use crate::program::ir::{Goal, LocationId};
use crate::program::lowering::Refusal;

/// The properties that a program gets unasked, in their order.
pub(crate) const IMPLICIT: [&str; 3] = ["deadlock", "range", "misuse"];

/// `assert@5`, and `assert@5.2` for the second on that line.
pub(super) fn assertion_names(lines: impl Iterator<Item = usize>) -> impl Iterator<Item = String> {
    let mut seen = foldhash::HashMap::<usize, usize>::default();
    lines.map(move |line| match *seen.entry(line).and_modify(|count| *count += 1).or_insert(1) {
        1 => format!("assert@{line}"),
        number => format!("assert@{line}.{number}"),
    })
}

/// What a token of a program is, as far as the text alone tells.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    Keyword,
    Name,
    /// A keyword, unless it names something.
    Word,
    Number,
    Operator,
    Comment,
}

/// What may be typed at a position.
pub(crate) struct Expected {
    /// The part of a word that is there already.
    pub(crate) typed: std::ops::Range<usize>,
    pub(crate) keywords: Vec<&'static str>,
    pub(crate) names: bool,
    /// It follows a dot.
    pub(crate) members: bool,
}

/// For a query in a syntax of nets.
pub(super) fn refuse_query(builder: &mut Builder, query: &Query) {
    let why = match query {
        Query::Report => {
            "only a net can be analyzed: `check` this program, or `convert` it to its net"
        }
        Query::Ctl(_) | Query::Bound(_) => "Promela has no such property: only nets and `.conc` do",
        Query::Expect(_) | Query::Examination(_) => {
            "only a net has such a property, and this is a program"
        }
        _ => "a program takes its properties from its own text, or from --never, --reach and --ltl",
    };
    builder.refuse_source(query.option().as_ref(), &query.option().into(), why);
}

impl Model {
    /// The plain net that a program or a coloured net stands for. Nothing for a plain net.
    pub(crate) fn plain(&self) -> Option<Result<Self, Diagnostic>> {
        self.lowered().or_else(|| self.unfolded_whole())
    }

    /// For a program, the model of the net that it is lowered to. Nothing for a net.
    pub(crate) fn lowered(&self) -> Option<Result<Self, Diagnostic>> {
        let program = self.program.as_ref()?;
        let refuse = |at: Option<LocationId>, why: &str| {
            let statement = at.and_then(|at| program.source.statement_at(at));
            let span = statement
                .map_or(Span::new(SourceId::from_index(0), 0..0), |statement| statement.span);
            Diagnostic::error(span, format!("this program has no net: {why}"))
        };
        let lowered = match program.lowered(&Meter::unlimited()) {
            Ok(lowered) => lowered,
            Err(Refusal::TooLarge(at)) => {
                let why = "this step has a case for each value that it reads, and the limit is about 100000 transitions";
                return Some(Err(refuse(at, why)));
            }
            Err(Refusal::Unsupported(at)) => {
                return Some(Err(refuse(at, "no transition can stand for this step")));
            }
            Err(Refusal::Stopped) => unreachable!("nothing stops this meter"),
        };
        let names = lowered.names(program);
        let places: Vec<_> = names.iter().map(|names| names.declaration).collect();
        let transitions = lowered.sources().map(|place| places[place.index()]).collect();
        let properties = self.properties.iter().map(|property| {
            let target = |goal: &Goal| lowered.target(&program.code, goal);
            let question = match &property.question {
                Question::Program { goal, is_sought: true } => {
                    target(goal).map(|goal| Claim::Reachable(goal).into())
                }
                Question::Program { goal, .. } => target(goal).map(|bad| Claim::never(bad).into()),
                _ => None,
            };
            Property {
                question: question
                    .unwrap_or_else(|| Question::Refused("the net cannot state it".into())),
                ..property.clone()
            }
        });
        Some(Ok(Self {
            net: lowered.named_net(&names),
            program: None,
            properties: properties.collect(),
            map: SourceMap { places, transitions, ..SourceMap::default() },
            ..self.clone()
        }))
    }
}
