//! For the readers' tests: files in memory, and a model written out in short.

use std::io;
use std::path::Path;
use std::sync::Arc;

use super::write::{Target, write};
use super::{Files, LoadOptions, Model, Query, Question, load};
use crate::base::Span;
use crate::logic::Formula;
use crate::net::{Claim, Net, PlaceId, Predicate, Weights, Whole};

impl Files for &[(&str, &str)] {
    fn read(&self, path: &Path) -> io::Result<Arc<str>> {
        let file = self.iter().find(|file| Path::new(file.0) == path);
        file.map(|file| file.1.into()).ok_or(io::ErrorKind::NotFound.into())
    }
}

/// Loads the first of the files.
pub(crate) fn model(files: &[(&str, &str)], queries: &[Query]) -> Model {
    load(
        files[0].0.as_ref(),
        &LoadOptions { queries: queries.to_vec(), ..LoadOptions::default() },
        &files,
    )
    .unwrap()
}

pub(super) fn text(model: &Model, span: Span) -> &str {
    &model.sources[span.source.index()].text[span.range()]
}

/// Each diagnostic as `line [text at fault] message`.
pub(super) fn diagnostics(model: &Model) -> Vec<String> {
    let lines = model.diagnostics.iter().map(|diagnostic| {
        let span = diagnostic.span;
        let line = text(model, Span { start: 0, end: span.start, ..span }).split('\n').count();
        format!("{line} [{}] {}", text(model, span), diagnostic.message)
    });
    lines.collect()
}

/// The net's text after each fix of the first diagnostic.
pub(super) fn fixed(model: &Model) -> Vec<String> {
    let texts = model.diagnostics[0].fixes.iter().map(|fix| {
        let mut text = model.sources[0].text.to_string();
        text.replace_range(fix.span.range(), &fix.replacement);
        text
    });
    texts.collect()
}

/// The places and transitions of a model that has no error.
pub(super) fn net(model: &Model) -> String {
    assert!(!model.has_errors(), "{:?}", diagnostics(model));
    let net = &model.net;
    let arcs = |arcs: &Weights| join(arcs, " ", |&(p, n)| format!("{n}*{}", net.place(p).name));
    let places = join(&net.places, " ", |place| {
        let relation = if place.initial.is_exact() { "=" } else { ">=" };
        format!("{}{relation}{}", place.name, place.initial.min)
    });
    let transitions = join(&net.transitions, "", |t| {
        format!("; {} ${} [{}] [{}]", t.name, t.cost, arcs(&t.consume), arcs(&t.produce))
    });
    places + &transitions
}

/// A model that has no error, in the syntax of `.pn`.
pub(super) fn as_pn(model: &Model) -> String {
    assert!(!model.has_errors(), "{:?}", diagnostics(model));
    write(model, Target::Pn).0.unwrap().net
}

/// The claims of a model that has no error.
pub(super) fn claims(model: &Model) -> String {
    assert!(!model.has_errors(), "{:?}", diagnostics(model));
    join(&model.properties, "; ", |property| match &property.question {
        Question::Reachability(whole) => claim(&model.net, whole),
        Question::Ltl(ltl) => format!("ltl {}", formula(&model.net, &ltl.formula)),
        Question::Ctl { formula: whole, .. } => format!("ctl {}", formula(&model.net, whole)),
        Question::Whole(Whole::Bound(own)) => format!("bound {}", sum(&model.net, &own.terms)),
        Question::Whole(Whole::Bounded { sum: own, is_expected: true }) => {
            format!("bounded {}", sum(&model.net, &own.terms))
        }
        Question::Refused(_) => "refused".to_owned(),
        other => format!("{other:?}"),
    })
}

fn formula(net: &Net, whole: &Formula<Predicate>) -> String {
    let parts = |between| join(whole.parts(), between, |part| formula(net, part));
    match whole {
        Formula::Accepted(..) => unreachable!("no net has one"),
        Formula::Constant(value) => value.to_string(),
        Formula::Atom(atom) => predicate(net, atom),
        Formula::Not(_) => format!("!{}", parts("")),
        Formula::And(_) => format!("({})", parts(" & ")),
        Formula::Or(_) => format!("({})", parts(" | ")),
        Formula::Implies(_) => format!("({})", parts(" -> ")),
        Formula::Xor(_) => format!("({})", parts(" ^ ")),
        Formula::Next(_) => format!("X {}", parts("")),
        Formula::Eventually(_) => format!("F {}", parts("")),
        Formula::Always(_) => format!("G {}", parts("")),
        Formula::Until(_) => format!("({})", parts(" U ")),
        Formula::Release(_) => format!("({})", parts(" R ")),
        Formula::SomePath(_) => format!("E {}", parts("")),
        Formula::AllPaths(_) => format!("A {}", parts("")),
    }
}

fn claim(net: &Net, whole: &Claim) -> String {
    match whole {
        Claim::Reachable(target) => format!("EF {}", predicate(net, target)),
        Claim::Initially(condition) => format!("initially {}", predicate(net, condition)),
        Claim::Not(inner) => format!("!{}", claim(net, inner)),
        Claim::And(parts) => format!("[{}]", join(parts, " & ", |part| claim(net, part))),
        Claim::Or(parts) => format!("[{}]", join(parts, " | ", |part| claim(net, part))),
    }
}

fn predicate(net: &Net, whole: &Predicate) -> String {
    match whole {
        Predicate::Constant(value) => value.to_string(),
        Predicate::Compare(comparison) => {
            let sum = sum(net, &comparison.terms);
            format!("{sum}{}{}", comparison.relation.symbol(), comparison.bound)
        }
        Predicate::Enabled(transition) => format!("enabled({})", net.transition(*transition).name),
        Predicate::Deadlock => "deadlock".to_owned(),
        Predicate::Not(inner) => format!("!{}", predicate(net, inner)),
        Predicate::And(parts) => format!("({})", join(parts, " & ", |part| predicate(net, part))),
        Predicate::Or(parts) => format!("({})", join(parts, " | ", |part| predicate(net, part))),
    }
}

fn sum(net: &Net, terms: &[(PlaceId, i64)]) -> String {
    join(terms, "+", |&(place, factor)| match factor {
        1 => net.place(place).name.clone(),
        _ => format!("{factor}*{}", net.place(place).name),
    })
}

fn join<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}
