//! Between LSP's URIs and UTF-16 positions, and our paths and byte offsets.

use std::path::{Path, PathBuf};

use line_index::WideEncoding;
use lsp_types::{Position, Range, Uri};
use url::Url;

use crate::base::{SourceId, Span};
use crate::workspace::Snapshot;

/// A document that is no file, such as an unsaved one, is named by its whole URI.
pub(super) fn path(uri: &Uri) -> PathBuf {
    let file = Url::parse(uri.as_str()).ok().filter(|url| url.scheme() == "file");
    file.and_then(|url| url.to_file_path().ok()).unwrap_or_else(|| uri.as_str().into())
}

pub(super) fn file_uri(path: &Path) -> Option<Uri> {
    crate::base::uri::of_file(path)?.parse().ok()
}

pub(super) fn range(snapshot: &Snapshot, span: Span) -> Range {
    let position = |offset| {
        let (line, width) = snapshot.line_and_width(span.source, offset);
        Position::new(line, width.utf16)
    };
    Range::new(position(span.start), position(span.end))
}

pub(super) fn first_line(text: &str) -> Range {
    let line = text.split(['\n', '\r']).next().unwrap_or_default();
    Range::new(Position::new(0, 0), Position::new(0, WideEncoding::Utf16.measure(line) as u32))
}

pub(super) fn offset(snapshot: &Snapshot, source: SourceId, position: Position) -> usize {
    let text = &snapshot.source(source).text;
    let line = snapshot.lines(source).line(position.line);
    line.map_or(text.len(), |line| in_line(text, line.start().into(), position.character))
}

/// A column past the end of its line means that end.
fn in_line(text: &str, start: usize, column: u32) -> usize {
    let mut units = 0;
    let beyond = text[start..].char_indices().find(|&(_, character)| {
        units += character.len_utf16();
        units > column as usize || matches!(character, '\r' | '\n')
    });
    beyond.map_or(text.len(), |(at, _)| start + at)
}
