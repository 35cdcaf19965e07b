//! Parses a LoLA net in one pass: places, marking, transitions.
//!
//! `SAFE` is a promise that blocks nothing, so it leaves no trace in the net.

use super::lexer::{Cursor, Token};
use crate::formats::builder::PlaceTemplate;
use crate::formats::diagnostics::{Parsed, Reported};
use crate::logic::Fairness;
use crate::net::{Interval, PlaceId, Tokens, TransitionId, Weights};

/// The words with which a high-level net can start.
pub(super) const HIGH_LEVEL_WORDS: [&str; 3] = ["SORT", "FUNCTION", "CONSTANT"];

/// The text of a net outlives the builder, which borrows its names.
type NetCursor<'a, 'b> = Cursor<'a, 'b, 'a>;

pub(super) fn read(cursor: &mut NetCursor) {
    if HIGH_LEVEL_WORDS.contains(&cursor.token.text) {
        refuse_high_level(cursor);
        return;
    }
    if cursor.expect("PLACE").is_err() {
        skip_to(cursor, &["PLACE"]);
        if !cursor.eat("PLACE") {
            return;
        }
    }
    places(cursor);
    if cursor.expect("MARKING").is_ok() {
        for &(place, tokens) in list(cursor).iter() {
            cursor.builder.place_mut(place).initial = Interval::exactly(tokens);
        }
    }
    let mut fair = Vec::new();
    loop {
        if transition(cursor, &mut fair).is_err() {
            skip_to(cursor, &["TRANSITION"]);
        }
        if cursor.at_end() || at_task(cursor) {
            return cursor.builder.assume(fair);
        }
    }
}

pub(super) fn at_task(cursor: &Cursor) -> bool {
    matches!(cursor.token.text, "FORMULA" | "ANALYSE")
}

fn places(cursor: &mut NetCursor) {
    loop {
        if cursor.eat("SAFE") && bound(cursor).is_err() && !at_name(cursor) {
            skip_entry(cursor);
        }
        entries(cursor, |cursor| {
            let name = name(cursor, "a place's name")?;
            // A repeated name leaves the list readable.
            _ = cursor.builder.declare_place(name.name(), name.span);
            if cursor.at(":") {
                let message = "a place with a sort belongs to a high-level net: only \
                               place/transition nets are read";
                return Err(cursor.error(cursor.token.span, message));
            }
            Ok(())
        });
        if at_section(cursor) {
            break;
        }
    }
    let (before, after) = (" ".to_owned(), ";".to_owned());
    cursor.builder.place_template =
        Some(PlaceTemplate { at: cursor.previous.after(), before, after });
}

fn bound(cursor: &mut NetCursor) -> Parsed<()> {
    if cursor.eat(":") {
        return Ok(());
    }
    if !cursor.token.text.starts_with(|c: char| c.is_ascii_digit()) {
        return Err(cursor.expected("a bound or `:`"));
    }
    count(cursor)?;
    cursor.expect(":")
}

fn transition(cursor: &mut NetCursor, fair: &mut Vec<(TransitionId, Fairness)>) -> Parsed<()> {
    let start = cursor.token.span;
    cursor.expect("TRANSITION")?;
    let name = name(cursor, "the transition's name")?;
    let fairness = match cursor.token.text {
        "WEAK" => Fairness::Weak,
        "STRONG" => Fairness::Strong,
        _ => Fairness::None,
    };
    let arcs = transition_body(cursor);
    let id = TransitionId::from_index(cursor.builder.net().transitions.len());
    let declared = cursor.builder.declare_transition(name.name(), start.to(cursor.previous));
    let arcs = arcs?;
    if let Ok(transition) = declared {
        (transition.consume, transition.produce) = arcs;
        fair.extend((fairness != Fairness::None).then_some((id, fairness)));
    }
    Ok(())
}

fn transition_body(cursor: &mut NetCursor) -> Parsed<(Weights, Weights)> {
    if cursor.eat("WEAK") || cursor.eat("STRONG") {
        cursor.expect("FAIR")?;
    }
    if cursor.at("VAR") || cursor.at("GUARD") {
        return Err(refuse_high_level(cursor));
    }
    cursor.expect("CONSUME")?;
    let consume = list(cursor);
    cursor.expect("PRODUCE")?;
    Ok((consume, list(cursor)))
}

/// A marking or a list of arcs, with its `;`.
fn list(cursor: &mut NetCursor) -> Weights {
    let start = cursor.token.span;
    let mut arcs: Vec<(PlaceId, Tokens)> = Vec::new();
    if !cursor.eat(";") {
        entries(cursor, |cursor| {
            let name = name(cursor, "a place's name")?;
            let place = cursor.builder.place(&name.name());
            let weight = match cursor.eat_small_weight() {
                Some(weight) => weight.into(),
                None if cursor.eat(":") => count(cursor)?,
                None => 1,
            };
            if let Ok(place) = place {
                arcs.push((place, weight));
            }
            Ok(())
        });
    }
    cursor.builder.weights(arcs, start.to(cursor.previous))
}

/// Entries between commas, up to a `;`. A faulty entry does not stop the list.
fn entries<'a>(
    cursor: &mut NetCursor<'a, '_>,
    mut entry: impl FnMut(&mut NetCursor<'a, '_>) -> Parsed<()>,
) {
    loop {
        if entry(cursor).is_err() {
            skip_entry(cursor);
        } else if !cursor.at(",") && !cursor.at(";") {
            cursor.expected("`,` or `;`");
            if at_name(cursor) {
                continue;
            }
            skip_entry(cursor);
        }
        if !cursor.eat(",") {
            cursor.eat(";");
            return;
        }
    }
}

#[inline]
fn name<'a>(cursor: &mut NetCursor<'a, '_>, what: &str) -> Parsed<Token<'a>> {
    if at_name(cursor) { Ok(cursor.take()) } else { Err(cursor.expected(what)) }
}

fn count(cursor: &mut NetCursor) -> Parsed<Tokens> {
    let number = name(cursor, "a number")?;
    cursor.builder.diagnostics.count(number.text, number.span)
}

#[inline]
fn at_name(cursor: &NetCursor) -> bool {
    cursor.token.is_word() && !at_section(cursor) && !cursor.at("SAFE") && !cursor.at("PLACE")
}

fn at_section(cursor: &NetCursor) -> bool {
    matches!(cursor.token.text, "" | "MARKING" | "TRANSITION" | "CONSUME" | "PRODUCE")
}

fn skip_entry(cursor: &mut NetCursor) {
    while !at_section(cursor) && !cursor.at(",") && !cursor.at(";") {
        cursor.take();
    }
}

fn skip_to(cursor: &mut NetCursor, words: &[&str]) {
    while !cursor.at_end() && !words.contains(&cursor.token.text) {
        cursor.take();
    }
}

fn refuse_high_level(cursor: &mut NetCursor) -> Reported {
    let Token { text, span } = cursor.token;
    let message =
        format!("`{text}` belongs to a high-level net: only place/transition nets are read");
    cursor.error(span, message)
}
