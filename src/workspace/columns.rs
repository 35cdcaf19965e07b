//! Counts the characters in front of a position, in a time that does not grow with its line.
//!
//! Generated files may be one line, and `line_index` walks a line for each column in it.

use std::ops::Range;
use std::sync::OnceLock;

const BLOCK: usize = 512;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Width {
    pub(crate) characters: u32,
    pub(crate) utf16: u32,
}

/// For one text, the width of all that is in front of each block. Only a long line needs that.
#[derive(Debug, Default)]
pub(super) struct Columns(OnceLock<Vec<Width>>);

impl Columns {
    pub(super) fn width(&self, text: &str, part: Range<usize>) -> Width {
        let bytes = text.as_bytes();
        if part.len() <= BLOCK {
            return Width::default().plus(&bytes[part]);
        }
        let blocks = self.0.get_or_init(|| {
            let mut blocks = vec![Width::default()];
            for block in bytes.chunks(BLOCK) {
                blocks.push(blocks[blocks.len() - 1].plus(block));
            }
            blocks
        });
        let [start, end] = [part.start, part.end]
            .map(|offset| blocks[offset / BLOCK].plus(&bytes[offset - offset % BLOCK..offset]));
        Width { characters: end.characters - start.characters, utf16: end.utf16 - start.utf16 }
    }
}

impl Width {
    /// A character counts at its first byte, so the bytes may end in the middle of one.
    fn plus(self, bytes: &[u8]) -> Self {
        let first_bytes = bytes.iter().filter(|&&byte| byte & 0xc0 != 0x80).count() as u32;
        let pairs = bytes.iter().filter(|&&byte| byte >= 0xf0).count() as u32;
        Self { characters: self.characters + first_bytes, utf16: self.utf16 + first_bytes + pairs }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_blocks_agree_with_counting() {
        let (text, columns) = ("aé😀→b".repeat(300), Columns::default());
        for (end, _) in text.char_indices().chain([(text.len(), ' ')]) {
            let start = text.floor_char_boundary(end / 3);
            let part = &text[start..end];
            let (characters, utf16) = (part.chars().count(), part.encode_utf16().count());
            let counted = Width { characters: characters as u32, utf16: utf16 as u32 };
            assert_eq!(columns.width(&text, start..end), counted);
        }
    }
}
