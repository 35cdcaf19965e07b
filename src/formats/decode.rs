//! The one step from a file's bytes to text, shared by all formats.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits::MAX_FILE_BYTES;
use crate::base::checkpoint;

pub(super) fn read(path: &Path) -> io::Result<Arc<str>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    check_size(size)?;
    let mut bytes = Vec::with_capacity(size as usize);
    // A pipe has no size in advance.
    let mut file = file.take(MAX_FILE_BYTES + 1);
    while let length @ 1.. = file.by_ref().take(1 << 20).read_to_end(&mut bytes)? {
        checkpoint(length / 2);
    }
    check_size(bytes.len() as u64)?;
    Ok(decode(&bytes).into())
}

pub(super) fn check_size(bytes: u64) -> io::Result<()> {
    if bytes > MAX_FILE_BYTES {
        let why = format!("the file is too large: the limit is {} GiB", MAX_FILE_BYTES >> 30);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, why));
    }
    Ok(())
}

/// Goes by the byte-order mark, then by an XML declaration, then tries UTF-16 and UTF-8, and
/// falls back on Windows-1252.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let text = match Encoding::for_bom(bytes).or_else(|| Some((unmarked_utf16(bytes)?, 0))) {
        Some((encoding, mark)) => encoding.decode_without_bom_handling(&bytes[mark..]).0,
        None => match (declared_in_xml(bytes), str::from_utf8(bytes)) {
            (None, Ok(text)) => text.into(),
            (declared, _) => declared.unwrap_or(WINDOWS_1252).decode_without_bom_handling(bytes).0,
        },
    };
    // Lines that end in a lone CR would all be counted as line 1.
    if text.contains('\r') && !text.contains('\n') { text.replace('\r', "\n").into() } else { text }
}

/// The encoding in `<?xml … encoding="…"?>`, unless it is one that the bytes themselves show.
fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let rest = bytes.strip_prefix(b"<?xml")?;
    let declaration = str::from_utf8(rest.split(|&byte| byte == b'>').next()?).ok()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    let encoding = Encoding::for_label(label.as_bytes())?;
    (encoding.output_encoding() != UTF_8).then_some(encoding)
}

/// Every format starts with an ASCII character, which in UTF-16 has one zero byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "place café\r\n";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            assert_eq!(decode(marked.as_bytes()), text);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(
                    decode(&marked.encode_utf16().flat_map(order).collect::<Vec<_>>()),
                    text
                );
            }
        }
        assert_eq!(decode(b"place caf\xe9\r\n"), text);
    }

    #[test]
    fn xml_may_declare_its_encoding() {
        let declared = |label: &str, body: &[u8]| {
            let bytes =
                [format!("<?xml version='1.0' encoding='{label}'?>").as_bytes(), body].concat();
            decode(&bytes).split_once('>').unwrap().1.to_owned()
        };
        assert_eq!(declared("ISO-8859-2", b"\xb3"), "ł");
        assert_eq!(declared("ISO-8859-1", "é".as_bytes()), "Ã©");
        assert_eq!(declared("UTF-16", "é".as_bytes()), "é");
        assert_eq!(declared("UTF-8", b"\xe9"), "é");
    }

    #[test]
    fn lone_carriage_returns_end_lines() {
        assert_eq!(decode(b"place a\rplace b\r"), "place a\nplace b\n");
    }
}
