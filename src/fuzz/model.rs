//! What every model must satisfy, whatever text it was read from.

use rustc_hash::FxHashSet;

use super::readers::read;
use crate::base::Span;
use crate::base::text::printable;
use crate::formats::write::{Target, write};
use crate::formats::{Diagnostic, LoadOptions, Model};
use crate::net::{MAX_TOKENS, Net};

/// A short program can compile to a net so large that writing it would take most of the time.
const MOST_WRITTEN: usize = 500;

pub(super) fn check_model(model: &Model) {
    let (net, map) = (&model.net, &model.map);
    assert_eq!(map.places.len(), net.places.len());
    assert_eq!(map.transitions.len(), net.transitions.len());
    let symbols = model.symbols().all.iter();
    let declarations = (map.places.iter().chain(&map.transitions))
        .chain(model.properties.iter().map(|property| &property.declaration))
        .chain(symbols.map(|symbol| &symbol.declaration));
    for declaration in declarations {
        let (name, whole) = (declaration.name, declaration.whole);
        check_span(model, name);
        check_span(model, whole);
        // Editors refuse a whole outline in which one name is outside its declaration.
        let is_inside = whole.start <= name.start && name.end <= whole.end;
        assert!(name.source == whole.source && is_inside, "{declaration:?}");
    }
    map.references.iter().for_each(|&(span, _)| check_span(model, span));
    model.diagnostics.iter().for_each(|diagnostic| check_diagnostic(model, diagnostic));
    if !model.has_errors() {
        check_net(net);
        check_distinct(model.properties.iter().map(|property| &property.name));
    }
}

/// Each writer's text reads back, and `.pn` gives the very same net.
pub(super) fn check_written(model: &Model) {
    if let Some(Ok(plain)) = model.coloured.as_ref().and_then(|_| model.plain()) {
        assert_eq!(plain.map.transitions.len(), plain.net.transitions.len());
    }
    if model.net.places.len() + model.net.transitions.len() > MOST_WRITTEN {
        return;
    }
    for target in [Target::Pn, Target::Lola, Target::Pnml, Target::Dot] {
        let (written, remarks) = write(model, target);
        for remark in &remarks {
            check_diagnostic(model, remark);
            // A writer reads its own text, and takes any error in it for a limit.
            let cause = remark.message.strip_prefix("the result would pass a limit");
            assert!(cause.is_none_or(|cause| cause.contains("limit")), "{target:?}: {remark:?}");
        }
        let Some(written) = written else { continue };
        for line in written.net.lines() {
            assert_eq!(printable(line), line, "{target:?} has a control character");
        }
        if target == Target::Pn {
            let text = Some(written.net);
            let again = read(&[("m.pn", &text)], LoadOptions::default());
            assert_eq!(again.net, model.net);
            assert_eq!(again.properties.len(), model.properties.len());
        }
    }
}

fn check_span(model: &Model, span: Span) {
    let text = &model.sources[span.source.index()].text;
    assert!(text.get(span.range()).is_some(), "{span:?} is no part of the text");
}

fn check_diagnostic(model: &Model, diagnostic: &Diagnostic) {
    check_span(model, diagnostic.span);
    diagnostic.related.iter().for_each(|&(span, _)| check_span(model, span));
    diagnostic.fixes.iter().for_each(|fix| check_span(model, fix.span));
    assert_eq!(printable(&diagnostic.message), diagnostic.message);
}

/// What the engine takes for granted.
fn check_net(net: &Net) {
    check_distinct(net.places.iter().map(|place| &place.name));
    check_distinct(net.transitions.iter().map(|transition| &transition.name));
    for place in &net.places {
        let most = [place.initial.max, place.capacity].map(|most| most.unwrap_or(MAX_TOKENS));
        assert!(
            most.iter().all(|most| (place.initial.min..=MAX_TOKENS).contains(most)),
            "{place:?}"
        );
    }
    for transition in &net.transitions {
        assert!(transition.touched().iter().all(|place| place.index() < net.places.len()));
        let mut sources = FxHashSet::default();
        for transfer in &transition.transfers {
            assert!(
                sources.insert(transfer.from) && !transfer.options.is_empty(),
                "{transition:?}"
            );
            let choices = transfer.options.iter().filter(|_| transfer.options.len() > 1);
            for &(place, _) in choices.flat_map(|option| option.iter()) {
                assert!(net.place(place).capacity.is_none() && transition.debit.get(place) == 0);
            }
        }
    }
}

fn check_distinct<'a>(mut names: impl Iterator<Item = &'a String>) {
    let mut seen = FxHashSet::default();
    assert_eq!(names.find(|&name| !seen.insert(name)), None, "a name stands for two things");
}
