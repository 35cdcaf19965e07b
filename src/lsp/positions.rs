//! Between LSP's URIs and UTF-16 positions, and our paths and byte offsets. Nothing else converts.

use std::path::{Path, PathBuf};

use line_index::WideEncoding;
use lsp_types::{Position, Range, TextDocumentContentChangeEvent, Uri};
use ropey::Rope;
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

/// The text after the changes. A rope keeps many of them from costing a pass over the text each.
pub(super) fn edited(text: &str, changes: Vec<TextDocumentContentChangeEvent>) -> String {
    let mut rope = Rope::from_str(text);
    for change in changes {
        let Some(Range { start, end }) = change.range else {
            rope = Rope::from_str(&change.text);
            continue;
        };
        let (first, last) = (locate(&rope, start.min(end)), locate(&rope, start.max(end)));
        rope.remove(first..last);
        rope.insert(first, &change.text);
    }
    rope.into()
}

/// As [`offset`], but in characters.
fn locate(rope: &Rope, position: Position) -> usize {
    let Some(line) = rope.get_line(position.line as usize) else { return rope.len_chars() };
    let from_the_end = line.chars_at(line.len_chars()).reversed();
    let line_break = from_the_end.take_while(|character| matches!(character, '\r' | '\n')).count();
    let column = (position.character as usize).min(line.len_utf16_cu() - line_break);
    rope.line_to_char(position.line as usize) + line.utf16_cu_to_char(column)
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
