//! Between LSP's URIs and UTF-16 positions, and our paths and byte offsets. Nothing else converts.

use std::path::{Path, PathBuf};

use line_index::WideEncoding;
use lsp_types::{Position, Range, TextDocumentContentChangeEvent, Uri};
use url::Url;

use crate::formats::{SourceId, Span};
use crate::workspace::Snapshot;

/// A document that is no file, such as an unsaved one, is named by its whole URI.
pub(super) fn path(uri: &Uri) -> PathBuf {
    let file = Url::parse(uri.as_str()).ok().filter(|url| url.scheme() == "file");
    file.and_then(|url| url.to_file_path().ok()).unwrap_or_else(|| uri.as_str().into())
}

pub(super) fn file_uri(path: &Path) -> Option<Uri> {
    crate::uri::of_file(path)?.parse().ok()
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

pub(super) fn offset(snapshot: &Snapshot, source: SourceId, position: Position) -> usize {
    let text = &snapshot.source(source).text;
    let line = snapshot.lines(source).line(position.line);
    line.map_or(text.len(), |line| in_line(text, line.start().into(), position.character))
}

/// The text after the changes. Many changes in either direction cost one pass over its lines.
pub(super) fn edited(text: &str, changes: Vec<TextDocumentContentChangeEvent>) -> String {
    let mut text = text.to_owned();
    // Where the first lines start: those that have been looked for, and that no change has moved.
    let mut starts = vec![0];
    for change in changes {
        let Some(Range { start, end }) = change.range else {
            (text, starts) = (change.text, vec![0]);
            continue;
        };
        let (first, last) = (start.min(end), start.max(end));
        let range = locate(&text, &mut starts, first)..locate(&text, &mut starts, last);
        // The change may join a carriage return before it with a line feed.
        starts.truncate(starts.partition_point(|&start| start < range.start).max(1));
        text.replace_range(range, &change.text);
    }
    text
}

fn locate(text: &str, starts: &mut Vec<usize>, position: Position) -> usize {
    while starts.len() <= position.line as usize {
        let end = line_end(text, starts[starts.len() - 1]);
        if end == text.len() {
            return end;
        }
        starts.push(end + if text[end..].starts_with("\r\n") { 2 } else { 1 });
    }
    in_line(text, starts[position.line as usize], position.character)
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

fn line_end(text: &str, start: usize) -> usize {
    let length = text.as_bytes()[start..].iter().position(|byte| matches!(byte, b'\r' | b'\n'));
    length.map_or(text.len(), |length| start + length)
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
        super::edited(text, vec![change])
    }

    #[test]
    fn changes_together_do_what_they_do_one_by_one() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let changes = [(); 6].map(|()| {
                let mut position = || Position::new(random.u32(0..5), random.u32(0..4));
                let range = Some(Range::new(position(), position()));
                let text = random.choice(["", "\r", "\n", "\r\n", "😀\n\n", "x"]).unwrap().into();
                TextDocumentContentChangeEvent { range, range_length: None, text }
            });
            let start = "a\r\nb\r😀\n\nc".to_owned();
            let in_turn = |text: String, change| super::edited(&text, vec![change]);
            let together = super::edited(&start, changes.to_vec());
            assert_eq!(together, changes.into_iter().fold(start, in_turn));
        }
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
