//! The framing that LSP and the Debug Adapter Protocol share: JSON behind a header with its length.
//!
//! lsp-server's own reader allocates whatever length a header states, and gives up at the first
//! bad message. This one reports a bad length, and looks for the next header.

use std::io::{self, BufRead, Read, Write};

const MOST_BYTES: u64 = 256 << 20;
const LONGEST_HEADER: usize = 256;
const LENGTH_HEADER: &str = "content-length:";

#[derive(Debug, thiserror::Error)]
#[error("Content-Length must be a number up to {MOST_BYTES}, not {stated:?}")]
pub(crate) struct BadLength {
    pub(crate) stated: String,
}

/// The next message's body. The end of the input is an I/O error.
pub(crate) fn read(input: &mut impl BufRead) -> io::Result<Result<Vec<u8>, BadLength>> {
    let stated = stated_length(input)?;
    let Some(length) = stated.parse().ok().filter(|&length| length <= MOST_BYTES) else {
        return Ok(Err(BadLength { stated }));
    };
    let mut body = Vec::new();
    if (input.take(length).read_to_end(&mut body)? as u64) < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(Ok(body))
}

pub(crate) fn write(output: &mut impl Write, body: &str) -> io::Result<()> {
    write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
    output.flush()
}

/// Reads to the end of the next headers that state a length, past anything before them.
fn stated_length(input: &mut impl BufRead) -> io::Result<String> {
    let (mut line, mut stated) = (Vec::new(), None);
    loop {
        if input.take(1 << 16).read_until(b'\n', &mut line)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        line.drain(..line.len().saturating_sub(LONGEST_HEADER));
        if !line.ends_with(b"\n") {
            continue;
        }
        let header = String::from_utf8_lossy(&line).to_ascii_lowercase();
        line.clear();
        if let Some((_, length)) = header.rsplit_once(LENGTH_HEADER) {
            stated = Some(length.trim().to_owned());
        } else if let Some(length) = stated.take_if(|_| header.trim().is_empty()) {
            return Ok(length);
        }
    }
}
