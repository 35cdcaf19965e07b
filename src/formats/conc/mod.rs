//! The reader of `.conc` programs, described in `docs/conc.md`.
//!
//! The text is parsed, and then checked and translated to the representation in `program::ir`.

pub(crate) mod editing;
mod lexer;
mod parser;
mod syntax;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod translate;

use std::path::Path;
use std::sync::Arc;

use super::Query;
use super::builder::{Builder, verbatim};
pub(crate) use lexer::is_name;
use parser::Parser;
use syntax::PropertyKind;
use translate::Translator;

/// The largest size of a number in the text, or of a constant.
const MAX_NUMBER: i64 = 1_000_000_000;

/// Whether a line starts with a declaration that `.pn` does not have.
pub(super) fn starts_like_program(first_line: &str) -> bool {
    let is_shared =
        |word: &&str| matches!(*word, "never" | "always" | "reach" | "ltl" | "ctl" | "bound");
    let word = first_line.split_whitespace().next().filter(|word| !is_shared(word));
    word.is_some_and(|word| parser::declaration::KEYWORDS.contains(&word))
}

/// Reads a program. Any `queries` take the place of all its own properties.
pub(super) fn read(builder: &mut Builder, path: &Path, text: &Arc<str>, queries: &[Query]) {
    let source = builder.add_source(path, text, verbatim);
    let file = Parser::new(source, text, &mut builder.diagnostics).file();
    let texts: Vec<_> = queries.iter().filter_map(|query| text_of(builder, query)).collect();
    let asked = texts.iter().filter_map(|(option, kind, text)| {
        let source = builder.add_source(option.as_ref(), text, verbatim);
        let condition =
            Parser::new(source, text, &mut builder.diagnostics).lone_expression(*kind).ok()?;
        let (kind, keyword, span) = (*kind, condition.span, condition.span);
        Some(syntax::Property { kind, keyword, name: None, condition: Some(condition), span })
    });
    let asked: Vec<_> = asked.collect();
    let watch = queries.iter().find_map(|query| {
        let Query::Watch(text, at) = query else { return None };
        let source = builder.add_source(query.option().as_ref(), text, verbatim);
        let parser = Parser::new(source, text, &mut builder.diagnostics);
        Some((parser.lone_expression(PropertyKind::Reach).ok()?, *at))
    });
    Translator::new(builder, text, &file)
        .watching(watch.as_ref())
        .translate((!queries.is_empty()).then_some(&asked));
}

/// The option's name, its kind and its text, if a program can take this query.
fn text_of(builder: &mut Builder, query: &Query) -> Option<(&'static str, PropertyKind, Arc<str>)> {
    let (kind, text) = match query {
        Query::Never(text) => (PropertyKind::Never, text),
        Query::Reach(text) => (PropertyKind::Reach, text),
        Query::Ltl(text) => (PropertyKind::Ltl, text),
        Query::Ctl(text) => (PropertyKind::Ctl, text),
        Query::Bound(text) => (PropertyKind::Bound, text),
        Query::Watch(..) => return None,
        _ => {
            super::programs::refuse_query(builder, query);
            return None;
        }
    };
    Some((query.option(), kind, (**text).into()))
}
