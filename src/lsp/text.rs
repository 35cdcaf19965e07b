//! Keeps a document's text in step with the editor's, even where that is no valid Unicode.
//!
//! An editor's text may hold half of a surrogate pair, or a byte that is no UTF-8. Each is one
//! unit in positions, and readers see U+FFFD for it. Two halves may meet again in a later edit.

use std::fmt::Write;

use lsp_types::{Position, Range, TextDocumentContentChangeEvent};
use ropey::Rope;

/// Stands before the four hexadecimal digits of a lone surrogate, which no string can hold.
/// Unicode keeps this code point for a program's own use.
const HALF: char = '\u{ffff}';
const SURROGATES: std::ops::Range<u16> = 0xD800..0xE000;

/// The exact text of a document, kept only while it has a lone surrogate.
#[derive(Clone, Default)]
pub(super) struct Halves(Option<Vec<u16>>);

/// JSON that serde can read, for JSON whose strings are no valid Unicode.
pub(super) fn repaired(json: &[u8]) -> String {
    let (mut repaired, mut rest) = (String::new(), json);
    while let Some(&first) = rest.first() {
        let length = if let Some((unit, length)) = surrogate(rest) {
            let _ = write!(repaired, "{HALF}{unit:04x}");
            length
        } else if rest.starts_with(br"\\") {
            repaired.push_str(r"\\");
            2
        } else if first.is_ascii() {
            repaired.push(first.into());
            1
        } else {
            let mut chunks = rest[..rest.len().min(4)].utf8_chunks();
            let character = chunks.next().and_then(|chunk| chunk.valid().chars().next());
            repaired.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
            character.map_or(1, char::len_utf8)
        };
        rest = &rest[length..];
    }
    repaired
}

/// The surrogate at the start of `json`, as an escape or in three bytes, and its length there.
fn surrogate(json: &[u8]) -> Option<(u16, usize)> {
    match *json {
        [b'\\', b'u', ..] => Some((surrogate_in_hex(str::from_utf8(json.get(2..6)?).ok()?)?, 6)),
        [0xED, high @ 0xA0..=0xBF, low @ 0x80..=0xBF, ..] => {
            Some((0xD000 | u16::from(high & 0x3F) << 6 | u16::from(low & 0x3F), 3))
        }
        _ => None,
    }
}

fn surrogate_in_hex(digits: &str) -> Option<u16> {
    u16::from_str_radix(digits, 16).ok().filter(|unit| SURROGATES.contains(unit))
}

impl Halves {
    /// The text that readers get of a whole document.
    pub(super) fn opened(&mut self, text: String) -> String {
        self.0 = None;
        if text.contains(HALF) { self.keep(units(&text)) } else { text }
    }

    /// The text after the changes.
    pub(super) fn edited(
        &mut self,
        text: &str,
        changes: &[TextDocumentContentChangeEvent],
    ) -> String {
        if self.0.is_none()
            && let Some(edited) = in_whole_characters(text, changes)
        {
            return edited;
        }
        let mut text = self.0.take().unwrap_or_else(|| text.encode_utf16().collect());
        for change in changes {
            let range = change.range.map_or(0..text.len(), |Range { start, end }| {
                unit_at(&text, start.min(end))..unit_at(&text, start.max(end))
            });
            text.splice(range, units(&change.text));
        }
        self.keep(text)
    }

    fn keep(&mut self, units: Vec<u16>) -> String {
        String::from_utf16(&units)
            .unwrap_or_else(|_| String::from_utf16_lossy(self.0.insert(units)))
    }
}

/// Nothing if a change brings or leaves half a character. A rope keeps many changes from costing a
/// pass over the text each.
fn in_whole_characters(text: &str, changes: &[TextDocumentContentChangeEvent]) -> Option<String> {
    let mut rope = Rope::from_str(text);
    for change in changes {
        if change.text.contains(HALF) {
            return None;
        }
        let Some(Range { start, end }) = change.range else {
            rope = Rope::from_str(&change.text);
            continue;
        };
        let first = character_at(&rope, start.min(end))?;
        rope.remove(first..character_at(&rope, start.max(end))?);
        rope.insert(first, &change.text);
    }
    Some(rope.into())
}

/// A column past the end of its line means that end.
fn character_at(rope: &Rope, position: Position) -> Option<usize> {
    let Some(line) = rope.get_line(position.line as usize) else { return Some(rope.len_chars()) };
    let from_the_end = line.chars_at(line.len_chars()).reversed();
    let line_break = from_the_end.take_while(|character| matches!(character, '\r' | '\n')).count();
    let column = (position.character as usize).min(line.len_utf16_cu() - line_break);
    let character = line.utf16_cu_to_char(column);
    (line.char_to_utf16_cu(character) == column)
        .then(|| rope.line_to_char(position.line as usize) + character)
}

fn unit_at(text: &[u16], position: Position) -> usize {
    const CR_LF: [u16; 2] = [b'\r' as u16, b'\n' as u16];
    let length_from = |start| text[start..].iter().take_while(|unit| !CR_LF.contains(unit)).count();
    let mut start = 0;
    for _ in 0..position.line {
        start += length_from(start);
        if start == text.len() {
            break;
        }
        start += if text[start..].starts_with(&CR_LF) { 2 } else { 1 };
    }
    start + length_from(start).min(position.character as usize)
}

/// The UTF-16 of a string that has come through [`repaired`].
fn units(text: &str) -> Vec<u16> {
    let mut pieces = text.split(HALF);
    let mut units: Vec<_> = pieces.next().unwrap_or_default().encode_utf16().collect();
    for piece in pieces {
        let half = piece.get(..4).and_then(surrogate_in_hex);
        units.push(half.unwrap_or(HALF as u16));
        units.extend(piece[if half.is_some() { 4 } else { 0 }..].encode_utf16());
    }
    units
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
        Halves::default().edited(text, &[change])
    }

    #[test]
    fn changes_do_the_same_together_and_in_turn_and_in_units() {
        let mut random = fastrand::Rng::with_seed(1);
        let texts = ["", "\r", "\n", "\r\n", "😀\n\n", "x", "\u{ffff}d83d", "\u{ffff}de00"];
        for _ in 0..2000 {
            let changes = [(); 6].map(|()| {
                let mut position = || Position::new(random.u32(0..5), random.u32(0..4));
                let range = Some(Range::new(position(), position()));
                let text = random.choice(texts).unwrap().into();
                TextDocumentContentChangeEvent { range, range_length: None, text }
            });
            let (start, mut halves) = ("a\r\nb\r😀\n\nc".to_owned(), Halves::default());
            let together = Halves::default().edited(&start, &changes);
            let mut in_units = Halves(Some(start.encode_utf16().collect()));
            assert_eq!(together, in_units.edited("", &changes));
            let in_turn = |text: String, change| halves.edited(&text, &[change]);
            assert_eq!(together, changes.into_iter().fold(start, in_turn));
        }
    }

    #[test]
    fn columns_count_utf16_units() {
        assert_eq!(edited("é😀ab", (0, 3), (0, 4)), "é😀Xb");
        assert_eq!(edited("é😀ab", (0, 2), (0, 2)), "é\u{fffd}X\u{fffd}ab");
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

    #[test]
    fn what_is_no_unicode_keeps_its_length() {
        let json = b"\"\\ud83d \\\\ud83d \\ud83d\\ude00 \xe2\x82 \xed\xa0\xbd \xc3\xa9\"";
        let text = Halves::default().opened(serde_json::from_str(&repaired(json)).unwrap());
        assert_eq!(text, "\u{fffd} \\ud83d 😀 \u{fffd}\u{fffd} \u{fffd} é");
    }
}
