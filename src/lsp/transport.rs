//! LSP's framing of messages.
//!
//! lsp-server's own reader allocates whatever length a header states, and gives up at the first
//! bad message. This one answers a bad message with an error, and looks for the next header.

use std::io::{self, BufRead, Read, Write};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use lsp_server::{ErrorCode, Message};
use serde_json::json;

use crate::report::json::syntax_error;

const MOST_BYTES: u64 = 256 << 20;
const LONGEST_HEADER: usize = 256;
const LENGTH_HEADER: &str = "content-length:";
/// An editor that has stopped reading must not keep the process alive.
const LAST_WRITES: Duration = Duration::from_millis(500);

pub(super) struct Transport {
    /// It closes at the end of the input.
    pub(super) inbox: Receiver<Message>,
    pub(super) outbox: Outbox,
}

#[derive(Clone)]
pub(super) struct Outbox(Sender<Outgoing>);

enum Outgoing {
    Message(Message),
    /// The reply to something that has no id that we could read.
    Error(ErrorCode, String),
    /// Is dropped once all before it is written.
    Marker(Sender<()>),
}

impl Transport {
    pub(super) fn new(
        mut input: impl BufRead + Send + 'static,
        mut output: impl Write + Send + 'static,
    ) -> Self {
        let (outbox, outgoing) = unbounded();
        let (incoming, inbox) = bounded(64);
        let errors = outbox.clone();
        thread::spawn(move || outgoing.iter().try_for_each(|item| write(item, &mut output)));
        thread::spawn(move || {
            while let Ok(next) = read(&mut input) {
                match next {
                    Ok(message) => drop(incoming.send(message)),
                    Err((code, why)) => drop(errors.send(Outgoing::Error(code, why))),
                }
            }
        });
        Self { inbox, outbox: Outbox(outbox) }
    }

    pub(super) fn flush(&self) {
        let (marker, written) = bounded(0);
        let _ = self.outbox.0.send(Outgoing::Marker(marker));
        let _ = written.recv_timeout(LAST_WRITES);
    }
}

impl Outbox {
    pub(super) fn send(&self, message: impl Into<Message>) {
        // If the editor is gone, the end of its input stops the server.
        let _ = self.0.send(Outgoing::Message(message.into()));
    }
}

fn write(item: Outgoing, output: &mut impl Write) -> io::Result<()> {
    match item {
        Outgoing::Message(message) => message.write(output),
        Outgoing::Error(code, message) => {
            let error = json!({"code": code as i32, "message": message});
            let text = json!({"jsonrpc": "2.0", "id": null, "error": error}).to_string();
            write!(output, "Content-Length: {}\r\n\r\n{text}", text.len())?;
            output.flush()
        }
        Outgoing::Marker(marker) => {
            drop(marker);
            Ok(())
        }
    }
}

/// The next message, or what is wrong with it. The end of the input is an I/O error.
pub(crate) fn read(input: &mut impl BufRead) -> io::Result<Result<Message, (ErrorCode, String)>> {
    let stated = stated_length(input)?;
    let Some(length) = stated.parse().ok().filter(|&length| length <= MOST_BYTES) else {
        let why = format!("Content-Length must be a number up to {MOST_BYTES}, not {stated:?}");
        return Ok(Err((ErrorCode::InvalidRequest, why)));
    };
    let mut body = Vec::new();
    if (input.take(length).read_to_end(&mut body)? as u64) < length {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(serde_json::from_slice(&body).map_err(|error| match error.is_data() {
        true => (ErrorCode::InvalidRequest, "this is no JSON-RPC message".to_owned()),
        false => {
            (ErrorCode::ParseError, format!("cannot read this JSON: {}", syntax_error(&error)))
        }
    }))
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
