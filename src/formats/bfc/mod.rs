//! The reader of Bfc's thread transition systems, with their targets and initial states.
//!
//! Shared state 3 is the place `shared3`, and exactly one such place has a token. The place
//! `local7` has one for each thread in local state 7. Only states that occur get a place.

mod states;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::builder::{Builder, verbatim};
use super::diagnostics::{Parsed, is_digits};
use super::scanner::Scanner;
use crate::base::{Declaration, Span};
use crate::net::{Claim, Interval, PlaceId, Predicate, Relation, Transfer, Transition, Weights};
use states::Kind::{Local, Shared};
pub(super) use states::States;

pub(super) fn starts_like_net(first_line: &str) -> bool {
    let mut words = first_line.split_whitespace();
    words.by_ref().take(2).filter(|word| is_digits(word)).count() == 2 && words.next().is_none()
}

/// Whether a text starts as `3|` does.
pub(super) fn starts_like_target(text: &str) -> bool {
    let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
    rest.len() < text.len() && rest.trim_start_matches([' ', '\t']).starts_with(['|', 'B'])
}

pub(super) fn read_net(
    builder: &mut Builder,
    path: &Path,
    text: &Arc<str>,
    initial: Option<&str>,
) -> States {
    let source = builder.add_source(path, text, verbatim);
    let text = &mut Scanner::new(source, text, true, builder);
    while text.eat("\n") || text.eat("\r") {}
    let Ok(states) = States::declare(text) else { return States::default() };
    let mut reader = Reader { states, rules: Vec::new(), has_pairs: false };
    each_line(text, |text| reader.line(text));
    reader.warn_of_twins(builder);
    let mut states = reader.states;
    match initial {
        Some(initial) => {
            let initial = initial.into();
            let source = builder.add_source("--initial".as_ref(), &initial, verbatim);
            _ = start(&mut Scanner::new(source, &initial, false, builder), &mut states);
        }
        None => {
            for (kind, initial) in [(Shared, Interval::exactly(1)), (Local, Interval::at_least(0))]
            {
                if let Ok(place) = states.zero(builder, kind) {
                    builder.place_mut(place).initial = initial;
                }
            }
        }
    }
    states
}

/// Reads a `.prop` file. Each line is a bad state.
pub(super) fn read_targets(
    builder: &mut Builder,
    path: &Path,
    text: &Arc<str>,
    states: &mut States,
) {
    let source = builder.add_source(path, text, verbatim);
    each_line(&mut Scanner::new(source, text, true, builder), |text| target(text, states));
}

fn each_line(text: &mut Scanner, mut line: impl FnMut(&mut Scanner) -> Parsed<()>) {
    loop {
        while text.eat("\n") || text.eat("\r") {}
        if text.peek().is_none() {
            return;
        }
        if line(text).is_ok() && !text.at_line_end() {
            text.expected("the end of the line");
        }
        while !text.at_line_end() {
            text.skip();
        }
    }
}

struct Reader {
    states: States,
    /// For each rule, its four states if it has the arrow `->`.
    rules: Vec<Option<[PlaceId; 4]>>,
    has_pairs: bool,
}

impl Reader {
    fn line(&mut self, text: &mut Scanner) -> Parsed<()> {
        if starts_like_target(text.rest()) {
            return target(text, &mut self.states);
        }
        let start = text.here();
        let (shared, local) = (self.states.read(text, Shared)?, self.states.read(text, Local)?);
        let Some(arrow) = ["->", "+>", "~>"].into_iter().find(|arrow| text.eat(arrow)) else {
            return Err(text.expected("`->`, `+>` or `~>`"));
        };
        let (new_shared, new_local) =
            (self.states.read(text, Shared)?, self.states.read(text, Local)?);
        let name = text.since(start);
        let plain = |from: &[PlaceId], to: &[PlaceId]| {
            Transition::plain(
                "",
                Weights::of(from.iter().copied()),
                Weights::of(to.iter().copied()),
            )
        };
        let transition = match arrow {
            "->" => {
                let is_loop = (shared, local) == (new_shared, new_local);
                let transfers = transfers(self.pairs(text, name, is_loop)?);
                Transition { transfers, ..plain(&[shared, local], &[new_shared, new_local]) }
            }
            "+>" => plain(&[shared, local], &[new_shared, local, new_local]),
            _ => Transition {
                transfers: transfers(vec![(local, new_local)]),
                ..plain(&[shared], &[new_shared])
            },
        };
        self.rules.push((arrow == "->").then_some([shared, local, new_shared, new_local]));
        text.builder.add_rule(transition, Declaration { name, whole: text.since(start) });
        Ok(())
    }

    fn pairs(
        &mut self,
        text: &mut Scanner,
        rule: Span,
        is_loop: bool,
    ) -> Parsed<Vec<(PlaceId, PlaceId)>> {
        let mut pairs = Vec::new();
        while !text.at_line_end() {
            let from = self.states.read(text, Local)?;
            text.expect("~>")?;
            pairs.push((from, self.states.read(text, Local)?));
            self.has_pairs = true;
        }
        if is_loop && !pairs.is_empty() {
            text.warn(
                rule,
                "this is read as written; Bfc refuses `~>` pairs on a rule with equal sides",
            );
        }
        Ok(pairs)
    }

    fn warn_of_twins(&self, builder: &mut Builder) {
        if !self.has_pairs {
            return;
        }
        let mut latest = FxHashMap::default();
        for (index, states) in self.rules.iter().enumerate().filter(|rule| rule.1.is_some()) {
            let transitions = &builder.net().transitions;
            if let Some(earlier) = latest.insert(states, index)
                && transitions[earlier].transfers != transitions[index].transfers
            {
                let message = "an earlier rule differs only in its `~>` pairs: both are read, \
                               while Bfc keeps the pairs of this one alone";
                builder.diagnostics.warn(builder.map().transitions[index].name, message);
            }
        }
    }
}

/// Where a state has several destinations, each thread in it chooses.
fn transfers(mut pairs: Vec<(PlaceId, PlaceId)>) -> Vec<Transfer> {
    pairs.sort_unstable();
    pairs.dedup();
    let by_source = pairs.chunk_by(|a, b| a.0 == b.0);
    let moving = by_source.filter(|pairs| pairs.iter().any(|(from, to)| from != to));
    let transfer = |pairs: &[(PlaceId, PlaceId)]| Transfer {
        from: pairs[0].0,
        options: pairs.iter().map(|pair| Weights::of([pair.1])).collect(),
    };
    moving.map(transfer).collect()
}

/// `s|a,b`: the shared state `s`, and at least these threads.
fn target(text: &mut Scanner, states: &mut States) -> Parsed<()> {
    let start = text.here();
    states.in_target = true;
    let places = states.read(text, Shared).and_then(|shared| {
        if !text.eat("|") && !text.eat("B") {
            return Err(text.expected("`|`, as in the target `0|1,2`"));
        }
        Ok([shared].into_iter().chain(locals(text, states)?))
    });
    states.in_target = false;
    let at_least = |&(place, count): &_| Predicate::count(place, Relation::AtLeast, count);
    let bad = Predicate::And(Weights::of(places?).iter().map(at_least).collect());
    let whole = text.since(start);
    text.builder.add_property(None, Declaration { name: whole, whole }, Ok(Claim::never(bad)));
    Ok(())
}

/// `s|a,b/c,d`: the shared state `s`, one thread each in `a` and `b`, any number in `c` and `d`.
fn start(text: &mut Scanner, states: &mut States) -> Parsed<()> {
    let mut places = vec![states.read(text, Shared)?];
    let has_bounded = text.eat("|") || text.eat("B");
    if has_bounded {
        places.extend(locals(text, states)?);
    }
    for &(place, count) in Weights::of(places).iter() {
        text.builder.place_mut(place).initial = Interval::exactly(count);
    }
    let has_unbounded = text.eat("/") || text.eat("U");
    if has_unbounded {
        for place in locals(text, states)? {
            text.builder.place_mut(place).initial.max = None;
        }
    }
    if text.peek().is_some() || !(has_bounded || has_unbounded) {
        return Err(text.expected("a state such as `0/0`, `0|0` or `0|0,1/2`"));
    }
    Ok(())
}

fn locals(text: &mut Scanner, states: &mut States) -> Parsed<Vec<PlaceId>> {
    let mut places = Vec::new();
    let mut more = text.peek().is_some_and(|byte| byte.is_ascii_digit());
    while more {
        places.push(states.read(text, Local)?);
        more = text.eat(",");
    }
    Ok(places)
}
