//! The reader of LoLA's low-level nets, LoLA 2's formulas and LoLA 1's tasks.

mod formula;
mod lexer;
mod net;
mod quantity;
mod task;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use super::builder::{Builder, verbatim};
use crate::base::SourceId;
use lexer::Cursor;

pub(super) fn read_net<'a>(builder: &mut Builder<'a>, path: &Path, text: &'a Arc<str>) {
    let source = builder.add_source(path, text, verbatim);
    let cursor = &mut Cursor::new(source, text, builder);
    net::read(cursor);
    if net::at_task(cursor) {
        let rest = &text[cursor.token.span.range().start..];
        let version = task::version(&mut Cursor::new(source, rest, &mut Builder::default()));
        task::read(cursor, version);
    }
}

/// Reads formulas about a net of any format, as properties with no names.
pub(super) fn read_formulas(builder: &mut Builder, path: &Path, text: &Arc<str>) {
    let source = builder.add_source(path, text, verbatim);
    task::read(&mut Cursor::new(source, text, builder), formula::Version::Second);
}

/// Reads a `.task` file, which may be of either version.
pub(super) fn read_task(builder: &mut Builder, path: &Path, text: &Arc<str>) {
    let source = builder.add_source(path, text, verbatim);
    let version = task::version(&mut Cursor::new(source, text, &mut Builder::default()));
    task::read(&mut Cursor::new(source, text, builder), version);
}

pub(super) fn starts_like_net(text: &str) -> bool {
    let first = Cursor::new(SourceId::from_index(0), text, &mut Builder::default()).token.text;
    first == "PLACE" || net::HIGH_LEVEL_WORDS.contains(&first)
}
