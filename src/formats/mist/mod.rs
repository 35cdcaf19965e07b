//! The reader of MIST's `.spec`: `vars`, `rules`, `init`, `target` and `invariants`.

mod invariants;
mod rule;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use super::builder::{Builder, Name, PlaceTemplate, verbatim};
use super::diagnostics::{Parsed, Reported};
use super::scanner::Scanner;
use crate::base::text::quoted;
use crate::base::{Declaration, Span};
use crate::net::{Claim, Interval, PlaceId, Predicate, Relation};
use rule::{Constraint, Rule, Update};

/// The text of a net outlives the builder, which borrows its names.
type Text<'a, 'b> = Scanner<'a, 'b, 'a>;

pub(super) fn starts_like_net(first_line: &str) -> bool {
    first_line.split_whitespace().next() == Some("vars")
}

pub(super) fn read_net<'a>(builder: &mut Builder<'a>, path: &Path, text: &'a Arc<str>) {
    let source = builder.add_source(path, text, verbatim);
    let text = &mut Scanner::new(source, text, false, builder);
    if !text.eat_word("vars") {
        text.expected("`vars`, with which a MIST net starts");
        return;
    }
    variables(text);
    if section(text, "rules") {
        rules(text);
    }
    if section(text, "init") && init(text).is_err() {
        skip_section(text);
    }
    let start = text.here();
    if text.eat_word("target") {
        let name = text.since(start);
        let claim = target(text).inspect_err(|_| skip_section(text)).map(Claim::never);
        text.builder.add_property(None, Declaration { name, whole: text.since(start) }, claim);
    }
    if text.eat_word("invariants") {
        let Ok(claims) = conjunctions(text) else { return };
        if !text.builder.diagnostics.has_errors() {
            invariants::warn_of_false(text.builder, &claims);
        }
    }
    if text.peek().is_some() {
        text.expected(
            "the end of the text: the order is `vars`, `rules`, `init`, `target`, `invariants`",
        );
    }
}

fn variables(text: &mut Text) {
    while !at_section(text) {
        match name(text) {
            Ok(name) => _ = text.builder.declare_place(name.clone(), name.span),
            Err(Reported) => text.skip(),
        }
    }
    let at = text.since(Span { start: 0, ..text.here() }).after();
    text.builder.place_template =
        Some(PlaceTemplate { at, before: " ".into(), after: String::new() });
}

fn rules(text: &mut Text) {
    let mut rule = Rule::default();
    while !at_section(text) {
        let start = text.here();
        rule.clear();
        let mut name = start;
        let parsed = guards(text, &mut rule).and_then(|()| {
            name = text.since(start);
            updates(text, &mut rule)
        });
        if parsed.is_err() {
            while !at_section(text) && !text.eat(";") {
                text.skip();
            }
        }
        let whole = text.since(start);
        let transition = rule.transition(text.builder, whole);
        text.builder.add_rule(transition, Declaration { name, whole });
    }
}

fn guards(text: &mut Text, rule: &mut Rule) -> Parsed<()> {
    if text.eat_word("true") { Ok(()) } else { conjunction(text, &mut rule.guards) }
}

fn updates(text: &mut Text, rule: &mut Rule) -> Parsed<()> {
    if !text.eat("->") {
        return Err(text.expected("`,` or `->`"));
    }
    if text.eat(";") {
        return Ok(());
    }
    loop {
        update(text, rule)?;
        if !text.eat(",") {
            return if text.eat(";") { Ok(()) } else { Err(text.expected("`,` or `;`")) };
        }
    }
}

fn update(text: &mut Text, rule: &mut Rule) -> Parsed<()> {
    let start = text.here();
    let place = variable(text)?;
    text.expect("'")?;
    text.expect("=")?;
    let (first, mut constant) = (rule.summands.len(), 0);
    loop {
        if text.peek().is_some_and(|byte| byte.is_ascii_digit()) {
            constant += i128::from(text.number()?.0);
        } else {
            rule.summands.push(variable(text)?);
        }
        while text.eat("-") {
            constant -= i128::from(text.number()?.0);
        }
        if !text.eat("+") {
            let (summands, span) = (first..rule.summands.len(), text.since(start));
            rule.updates.push(Update { place, summands, constant, span });
            return Ok(());
        }
    }
}

fn init(text: &mut Text) -> Parsed<()> {
    let mut constraints = Vec::new();
    if !at_section(text) {
        conjunction(text, &mut constraints)?;
    }
    if !at_section(text) {
        return Err(text.expected("`,` or `target`"));
    }
    let mut starts = vec![None; text.builder.net().places.len()];
    for Constraint { place, allowed, span } in constraints {
        let both = starts[place.index()].map_or(allowed, |earlier| allowed.intersect(earlier));
        if !both.contains(both.min) {
            return Err(
                text.error(span, "this contradicts an earlier constraint, so nothing can start")
            );
        }
        starts[place.index()] = Some(both);
    }
    for (id, start) in text.builder.net().place_ids().zip(starts) {
        let place = text.builder.place_mut(id);
        place.initial = start.unwrap_or(Interval::at_least(0));
        if start.is_none() {
            let name = quoted(&place.name);
            let message = format!("{name} is missing from `init`, so it may start with any value");
            text.warn(text.builder.map().places[id.index()].name, message);
        }
    }
    Ok(())
}

fn target(text: &mut Text) -> Parsed<Predicate> {
    let comparisons = |&Constraint { place, allowed, .. }: &Constraint| {
        let relation = if allowed.is_exact() { Relation::Equal } else { Relation::AtLeast };
        let upper = allowed.max.filter(|_| !allowed.is_exact());
        let upper = upper.map(|max| Predicate::count(place, Relation::AtMost, max));
        [Predicate::count(place, relation, allowed.min)].into_iter().chain(upper)
    };
    if at_section(text) {
        return Err(text.expected("a variable"));
    }
    let all =
        |parts: &Vec<Constraint>| Predicate::And(parts.iter().flat_map(comparisons).collect());
    Ok(Predicate::Or(conjunctions(text)?.iter().map(all).collect()))
}

/// Where a comma is missing, the next conjunction starts.
fn conjunctions(text: &mut Text) -> Parsed<Vec<Vec<Constraint>>> {
    let mut all = Vec::new();
    while !at_section(text) {
        let mut constraints = Vec::new();
        conjunction(text, &mut constraints)?;
        all.push(constraints);
    }
    Ok(all)
}

fn conjunction(text: &mut Text, constraints: &mut Vec<Constraint>) -> Parsed<()> {
    loop {
        let start = text.here();
        let place = variable(text)?;
        let allowed = interval(text, start)?;
        constraints.push(Constraint { place, allowed, span: text.since(start) });
        if !text.eat(",") {
            return Ok(());
        }
    }
}

fn interval(text: &mut Text, start: Span) -> Parsed<Interval> {
    if text.eat(">=") {
        return Ok(Interval::at_least(text.number()?.0));
    }
    if text.eat("=") {
        return Ok(Interval::exactly(text.number()?.0));
    }
    if !text.eat_word("in") {
        return Err(text.expected("`>=`, `=` or `in`"));
    }
    text.expect("[")?;
    let (min, _) = text.number()?;
    text.expect(",")?;
    let (max, _) = text.number()?;
    text.expect("]")?;
    if max < min {
        return Err(text.error(text.since(start), "this interval is empty"));
    }
    Ok(Interval { min, max: Some(max) })
}

#[inline]
fn variable(text: &mut Text) -> Parsed<PlaceId> {
    let name = name(text)?;
    text.builder.place(&name)
}

#[inline]
fn name<'a>(text: &mut Text<'a, '_>) -> Parsed<Name<'a>> {
    let word = text.word();
    let starts_well = word.bytes().next().is_some_and(|byte| !byte.is_ascii_digit());
    if !starts_well || is_section(word) || matches!(word, "in" | "true") {
        return Err(text.expected("a variable"));
    }
    Ok(text.take_name(word))
}

fn section(text: &mut Text, word: &str) -> bool {
    let found = text.eat_word(word);
    if !found {
        text.expected(&format!("`{word}`"));
    }
    found
}

fn skip_section(text: &mut Text) {
    while !at_section(text) {
        text.skip();
    }
}

fn at_section(text: &Text) -> bool {
    text.peek().is_none() || is_section(text.word())
}

fn is_section(word: &str) -> bool {
    matches!(word, "vars" | "rules" | "init" | "target" | "invariants")
}
