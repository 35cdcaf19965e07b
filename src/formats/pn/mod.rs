//! The reader of `.pn`, described in `docs/pn.md`.
//!
//! The lexer loses nothing but blanks, and the syntax tree knows nothing of nets, so both can
//! serve editor features. Names are resolved after that.

pub(crate) mod completion;
mod expression;
mod family;
pub(crate) mod layout;
pub(crate) mod lexer;
mod lower;
mod parser;
mod property;
mod scope;
pub(crate) mod syntax;
#[cfg(test)]
mod tests;
mod transition;

use std::path::Path;
use std::sync::Arc;

use super::builder::{Builder, PlaceTemplate};
use super::diagnostics::Diagnostics;
use crate::base::{SourceId, Span};
use parser::Parser;
pub(super) use parser::our_spelling;
pub(super) use scope::Scope;
use syntax::{Item, PropertyKind};

pub(super) fn read_net<'a>(builder: &mut Builder<'a>, path: &Path, text: &'a Arc<str>) {
    let source = builder.add_source(path, text, lexer::spell);
    let mut log = Diagnostics::default();
    let mut parser = Parser::new(source, text, &mut log);
    // Only the declarations up to the last `place` or `const` wait in memory, which is seldom many.
    let [places, constants] = ["place", "const"].map(|word| lexer::last_line_starting(word, text));
    let (mut head, last_place) = (Vec::new(), places.max(constants).unwrap_or(0));
    while (head.is_empty() || parser.token.span.range().start <= last_place)
        && let Some(item) = parser.next_item()
    {
        head.push(item);
    }
    builder.place_template = Some(place_template(source, text, &head));
    lower::items(builder, head, std::iter::from_fn(|| parser.next_item()));
    builder.diagnostics.prepend(log);
}

/// Reads a text that is one predicate, as a property with no name.
pub(super) fn read_query(builder: &mut Builder, path: &Path, text: &Arc<str>, kind: PropertyKind) {
    let source = builder.add_source(path, text, lexer::spell);
    if let Ok(predicate) = Parser::new(source, text, &mut builder.diagnostics).lone_predicate(kind)
    {
        let (keyword, span) = (predicate.span, predicate.span);
        let property =
            syntax::Property { kind, keyword, name: None, predicate: Some(predicate), span };
        property::property(builder, &property);
    }
}

/// Reads one property that somebody asks of the open net. It is named after its text, and what is
/// wrong with it must not keep the net from being checked.
pub(super) fn read_asked(builder: &mut Builder, text: &Arc<str>) {
    let source = builder.add_source("the question".as_ref(), text, lexer::spell);
    let (log, whole) = (std::mem::take(&mut builder.diagnostics), Span::new(source, 0..text.len()));
    let mut parser = Parser::new(source, text, &mut builder.diagnostics);
    match (parser.next_item(), parser.next_item()) {
        (Some(Item::Property(property)), None) => {
            let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
            let name = syntax::Name { text: crate::base::text::clipped(&words, 80), span: whole };
            property::property(builder, &syntax::Property { name: Some(name), ..property });
        }
        _ => {
            _ = builder
                .diagnostics
                .error(whole, "expected one property, such as `never a >= 2` or `expect live`")
        }
    }
    for problem in
        std::mem::replace(&mut builder.diagnostics, log).into_sorted().into_iter().take(1)
    {
        builder.diagnostics.warn(problem.span, problem.message);
    }
}

/// A new place gets a line below the last `place`, or else above the first declaration.
fn place_template(source: SourceId, text: &str, items: &[Item]) -> PlaceTemplate {
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let (offset, before, after) = match items.iter().rfind(|item| matches!(item, Item::Places(_))) {
        Some(last) => {
            let end = last.span().range().end;
            let line_end = text[end..].find(['\r', '\n']).map_or(text.len(), |length| end + length);
            (line_end, format!("{newline}place "), "")
        }
        None => {
            (items.first().map_or(0, |item| item.span().range().start), "place ".into(), newline)
        }
    };
    PlaceTemplate { at: Span::new(source, offset..offset), before, after: after.to_owned() }
}
