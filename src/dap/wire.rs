//! The protocol's envelopes: requests in, and numbered responses and events out.

use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};

use crate::base::text::printable;
use crate::base::{framing, locked};
use crate::play::Outcome;

pub(super) struct Request {
    pub(super) seq: i64,
    pub(super) command: String,
    pub(super) arguments: Value,
}

#[derive(Clone)]
pub(super) struct Wire(Arc<Mutex<Outgoing>>);

struct Outgoing {
    stream: Box<dyn Write + Send>,
    sent: u64,
    /// The events that have to follow the next response.
    waiting: Vec<Value>,
}

impl Request {
    /// Nothing for a response or an event.
    pub(super) fn parse(body: &[u8]) -> Outcome<Option<Self>> {
        let mut message: Value = serde_json::from_slice(body).map_err(|error| error.to_string())?;
        if matches!(message["type"].as_str(), Some("response" | "event")) {
            return Ok(None);
        }
        let seq = message["seq"].as_i64().ok_or("it has no `seq`")?;
        let command = message["command"].as_str().unwrap_or_default().to_owned();
        Ok(Some(Self { seq, command, arguments: message["arguments"].take() }))
    }
}

impl Wire {
    pub(super) fn new(stream: impl Write + Send + 'static) -> Self {
        Self(Arc::new(Outgoing { stream: Box::new(stream), sent: 0, waiting: Vec::new() }.into()))
    }

    pub(super) fn respond(&self, request: &Request, outcome: Outcome<Value>) {
        let mut response = json!({ "type": "response", "request_seq": request.seq, "command": request.command, "success": outcome.is_ok() });
        match outcome {
            Ok(body) => response["body"] = body,
            Err(why) => {
                // As a variable, the user's text is not taken for a format.
                let is_shown = request.command == "launch";
                response["body"] = json!({ "error": { "id": 1, "format": "{_why}", "variables": { "_why": why }, "showUser": is_shown } });
                response["message"] = why.into();
            }
        }
        let mut outgoing = self.lock();
        let waiting = std::mem::take(&mut outgoing.waiting);
        [response].into_iter().chain(waiting).for_each(|message| outgoing.send(message));
    }

    pub(super) fn now(&self, name: &str, body: Value) {
        self.lock().send(event(name, body));
    }

    /// Sends the event after the response to the present request.
    pub(super) fn later(&self, name: &str, body: Value) {
        self.lock().waiting.push(event(name, body));
    }

    /// Writes lines to the debug console.
    pub(super) fn say(&self, text: &str) {
        self.later("output", output("console", text));
    }

    pub(super) fn warn(&self, text: &str) {
        self.now("output", output("stderr", text));
    }

    fn lock(&self) -> MutexGuard<'_, Outgoing> {
        locked(&self.0)
    }
}

impl Outgoing {
    fn send(&mut self, mut message: Value) {
        self.sent += 1;
        message["seq"] = self.sent.into();
        // A client that has gone also closes the input, which ends the adapter.
        _ = framing::write(&mut self.stream, &message.to_string());
    }
}

fn event(name: &str, body: Value) -> Value {
    json!({ "type": "event", "event": name, "body": body })
}

/// A console would act on escape sequences.
pub(super) fn output(category: &str, text: &str) -> Value {
    json!({ "category": category, "output": text.lines().map(|line| printable(line) + "\n").collect::<String>() })
}
