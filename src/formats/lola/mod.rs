//! The reader of LoLA 2's nets and formulas.

mod claim;
mod formula;
mod lexer;
mod net;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use super::SourceId;
use super::builder::{Builder, verbatim};
use lexer::Cursor;

pub(super) fn read_net<'a>(builder: &mut Builder<'a>, path: &Path, text: &'a Arc<str>) {
    let source = builder.add_source(path, text, verbatim);
    net::read(&mut Cursor::new(source, text, builder));
}

/// Reads formulas about a net of any format, as properties with no names.
pub(super) fn read_formulas(builder: &mut Builder, path: &Path, text: &Arc<str>) {
    let source = builder.add_source(path, text, verbatim);
    formula::read(&mut Cursor::new(source, text, builder));
}

pub(super) fn starts_like_net(text: &str) -> bool {
    let first = Cursor::new(SourceId::from_index(0), text, &mut Builder::default()).token.text;
    first == "PLACE" || net::HIGH_LEVEL_WORDS.contains(&first)
}
