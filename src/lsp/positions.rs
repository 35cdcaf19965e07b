//! Between LSP's URIs and UTF-16 positions, and our paths and byte offsets. Nothing else converts.

use std::path::{Path, PathBuf};

use line_index::{LineIndex, WideEncoding};
use lsp_types::{Position, Range, TextDocumentContentChangeEvent, Uri};
use url::Url;

use crate::formats::Span;
use crate::workspace::{Snapshot, line_index};

/// A document that is no file, such as an unsaved one, is named by its whole URI.
pub(super) fn path(uri: &Uri) -> PathBuf {
    let file = Url::parse(uri.as_str()).ok().filter(|url| url.scheme() == "file");
    file.and_then(|url| url.to_file_path().ok()).unwrap_or_else(|| uri.as_str().into())
}

pub(super) fn file_uri(path: &Path) -> Option<Uri> {
    Url::from_file_path(path).ok()?.as_str().parse().ok()
}

pub(super) fn range(snapshot: &Snapshot, span: Span) -> Range {
    let position = |offset| {
        let at = snapshot.line_col(span.source, offset);
        let wide = snapshot.lines(span.source).to_wide(WideEncoding::Utf16, at);
        Position::new(at.line, wide.map_or(at.col, |wide| wide.col))
    };
    Range::new(position(span.start), position(span.end))
}

pub(super) fn first_line(text: &str) -> Range {
    let line = text.split(['\n', '\r']).next().unwrap_or_default();
    Range::new(Position::new(0, 0), Position::new(0, WideEncoding::Utf16.measure(line) as u32))
}

pub(super) fn apply(text: &mut String, change: TextDocumentContentChangeEvent) {
    let Some(range) = change.range else {
        *text = change.text;
        return;
    };
    let lines = line_index(text);
    let (start, end) = (offset(text, &lines, range.start), offset(text, &lines, range.end));
    text.replace_range(start.min(end)..start.max(end), &change.text);
}

/// A position past the end of its line, or of the text, means that end.
fn offset(text: &str, lines: &LineIndex, position: Position) -> usize {
    let Some(line) = lines.line(position.line) else { return text.len() };
    let start = usize::from(line.start());
    let content = text[start..line.end().into()].trim_end_matches(['\n', '\r']);
    let mut units = 0;
    let beyond = content.char_indices().find(|(_, character)| {
        units += character.len_utf16();
        units > position.character as usize
    });
    start + beyond.map_or(content.len(), |(at, _)| at)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edited(text: &str, start: (u32, u32), end: (u32, u32)) -> String {
        let range = Range::new(Position::new(start.0, start.1), Position::new(end.0, end.1));
        let change = TextDocumentContentChangeEvent {
            range: Some(range),
            range_length: None,
            text: "X".to_owned(),
        };
        let mut text = text.to_owned();
        apply(&mut text, change);
        text
    }

    #[test]
    fn columns_count_utf16_units() {
        assert_eq!(edited("é😀ab", (0, 3), (0, 4)), "é😀Xb");
        assert_eq!(edited("é😀ab", (0, 2), (0, 2)), "éX😀ab");
    }

    #[test]
    fn every_kind_of_line_end_counts() {
        assert_eq!(edited("a\r\nb\rc\nd", (2, 0), (3, 0)), "a\r\nb\rXd");
    }

    #[test]
    fn positions_past_an_end_mean_that_end() {
        assert_eq!(edited("a\r\nb", (0, 9), (0, 9)), "aX\r\nb");
        assert_eq!(edited("a\nb", (1, 0), (7, 7)), "a\nX");
        assert_eq!(edited("", (0, 0), (0, 0)), "X");
    }
}
