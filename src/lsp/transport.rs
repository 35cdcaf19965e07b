//! Messages to and from the editor. A bad one gets an error, and the next one is read.

use std::io::{self, BufRead, Write};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use lsp_server::{ErrorCode, Message, Notification, Request};
use lsp_types::notification::{DidChangeTextDocument, Notification as _};
use serde_json::{Value, json};

use super::text;
use super::uris::Spellings;
use crate::base::{framing, locked};
use crate::report::json::syntax_error;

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
    Error(Unreadable),
    /// Is dropped once all before it is written.
    Marker(Sender<()>),
}

pub(crate) struct Unreadable {
    code: ErrorCode,
    why: String,
    may_be_an_edit: bool,
}

impl Transport {
    pub(super) fn new(
        mut input: impl BufRead + Send + 'static,
        mut output: impl Write + Send + 'static,
    ) -> Self {
        let (outbox, outgoing) = unbounded();
        let (incoming, inbox) = bounded(64);
        let errors = outbox.clone();
        let spellings = Arc::new(Mutex::new(Spellings::default()));
        let known = Arc::clone(&spellings);
        thread::spawn(move || {
            outgoing.iter().try_for_each(|item| write(item, &known, &mut output))
        });
        thread::spawn(move || {
            while let Ok(next) = read(&mut input) {
                let mut message = match next {
                    Ok(message) => message,
                    Err(unreadable) => {
                        let may_be_an_edit = unreadable.may_be_an_edit;
                        drop(errors.send(Outgoing::Error(unreadable)));
                        if !may_be_an_edit {
                            continue;
                        }
                        // The server deals with it as with any edit that names no document.
                        Notification::new(DidChangeTextDocument::METHOD.to_owned(), ()).into()
                    }
                };
                if let Message::Request(Request { method, params, .. })
                | Message::Notification(Notification { method, params }) = &mut message
                {
                    locked(&spellings).admit(method, params);
                }
                drop(incoming.send(message));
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

fn write(item: Outgoing, spellings: &Mutex<Spellings>, output: &mut impl Write) -> io::Result<()> {
    match item {
        Outgoing::Message(mut message) => {
            if let Some(content) = content(&mut message) {
                locked(spellings).restore(content);
            }
            message.write(output)
        }
        Outgoing::Error(Unreadable { code, why, .. }) => {
            let error = json!({"code": code as i32, "message": why});
            let reply = json!({"jsonrpc": "2.0", "id": null, "error": error});
            framing::write(output, &reply.to_string())
        }
        Outgoing::Marker(marker) => {
            drop(marker);
            Ok(())
        }
    }
}

fn content(message: &mut Message) -> Option<&mut Value> {
    match message {
        Message::Request(request) => Some(&mut request.params),
        Message::Notification(notification) => Some(&mut notification.params),
        Message::Response(response) => response.response_result.as_mut().ok(),
    }
}

/// The next message, or what is wrong with it. The end of the input is an I/O error.
pub(crate) fn read(input: &mut impl BufRead) -> io::Result<Result<Message, Unreadable>> {
    let body = match framing::read(input)? {
        Ok(body) => body,
        Err(fault) => {
            // Only a document's text makes a real message that long.
            let may_be_an_edit = fault.stated.parse::<u32>().is_ok();
            let (code, why) = (ErrorCode::InvalidRequest, fault.to_string());
            return Ok(Err(Unreadable { code, why, may_be_an_edit }));
        }
    };
    let message =
        serde_json::from_slice(&body).or_else(|_| serde_json::from_str(&text::repaired(&body)));
    Ok(message.map_err(|error| {
        let (code, why) = match error.is_data() {
            true => (ErrorCode::InvalidRequest, "this is no JSON-RPC message".to_owned()),
            false => {
                (ErrorCode::ParseError, format!("cannot read this JSON: {}", syntax_error(&error)))
            }
        };
        let may_be_an_edit = String::from_utf8_lossy(&body).contains("didChange\"");
        Unreadable { code, why, may_be_an_edit }
    }))
}
