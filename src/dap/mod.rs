//! The debug adapter, described in `docs/debugging.md`.
//!
//! One thread reads messages, so that `pause`, `cancel` and `disconnect` can end a long request.
//! Another answers them in their order.

mod breakpoints;
mod console;
mod launch;
mod sources;
mod stepping;
mod variables;
mod wire;

use std::io::{self, BufRead, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::base::text::{clipped, quoted};
use crate::base::{Cancel, framing, locked};
use crate::check::Settings;
use crate::play::{Frame, Outcome, Session, Watches};
use crate::workspace::spawn;
use breakpoints::Breakpoints;
use sources::{Client, Sources};
use variables::Handle;
use wire::{Request, Wire};

struct Adapter {
    wire: Wire,
    client: Client,
    is_configured: bool,
    breakpoints: Breakpoints,
    debuggee: Option<Debuggee>,
}

/// All that exists from `launch` on.
struct Debuggee {
    session: Session,
    watches: Watches,
    settings: Settings,
    sources: Sources,
    /// The identities of the threads that the client knows.
    threads: Vec<usize>,
    /// The thread that the last stop named.
    focus: usize,
    /// What the numbers that the client has got since the last stop stand for, from 1.
    frames: Vec<Frame>,
    handles: Vec<Handle>,
}

/// The requests that have not been answered, by their numbers.
type Open = Arc<Mutex<Vec<(i64, Cancel)>>>;

pub(crate) fn serve() -> ExitCode {
    serve_on(io::BufReader::new(io::stdin()), io::stdout())
}

pub(crate) fn serve_on(
    input: impl BufRead + Send + 'static,
    output: impl Write + Send + 'static,
) -> ExitCode {
    let (wire, open) = (Wire::new(output), Open::default());
    let ((queue, requests), (done, ended)) =
        (crossbeam_channel::unbounded(), crossbeam_channel::bounded::<()>(0));
    let (reader_wire, reader_open) = (wire.clone(), Arc::clone(&open));
    let reading = spawn(move || read(input, &reader_wire, &reader_open, &queue));
    let answering = spawn(move || {
        let mut adapter = Adapter {
            wire,
            client: Client::default(),
            is_configured: false,
            breakpoints: Breakpoints::default(),
            debuggee: None,
        };
        for (request, cancel) in requests {
            let outcome = catch_unwind(AssertUnwindSafe(|| adapter.answer(&request, &cancel)));
            adapter.wire.respond(
                &request,
                outcome.unwrap_or_else(|_| Err("this is a bug in Petrilens".to_owned())),
            );
            locked(&open).retain(|&(number, _)| number != request.seq);
            if request.command == "disconnect" {
                break;
            }
        }
        drop(done);
    });
    if reading.is_err() || answering.is_err() {
        return ExitCode::FAILURE;
    }
    _ = ended.recv();
    ExitCode::SUCCESS
}

fn read(
    mut input: impl BufRead,
    wire: &Wire,
    open: &Open,
    queue: &crossbeam_channel::Sender<(Request, Cancel)>,
) {
    while let Ok(body) = framing::read(&mut input) {
        let parsed = body.map_err(|bad| bad.to_string()).and_then(|body| Request::parse(&body));
        let request = match parsed {
            Ok(Some(request)) => request,
            Ok(None) => continue,
            Err(why) => {
                wire.warn(&format!("A message could not be read: {}", clipped(&why, 400)));
                continue;
            }
        };
        let (mut open, cancel) = (locked(open), Cancel::default());
        if matches!(&*request.command, "pause" | "cancel" | "disconnect" | "terminate") {
            let only = request.arguments["requestId"].as_i64();
            open.iter()
                .filter(|(number, _)| only.is_none_or(|only| only == *number))
                .for_each(|(_, own)| own.cancel());
        }
        open.push((request.seq, cancel.clone()));
        _ = queue.send((request, cancel));
    }
}

impl Adapter {
    /// The body of the response.
    fn answer(&mut self, request: &Request, cancel: &Cancel) -> Outcome<Value> {
        let arguments = &request.arguments;
        if self.debuggee.as_mut().is_some_and(|own| own.sources.notice_changes(&own.session)) {
            self.outdate();
        }
        match &*request.command {
            "initialize" => {
                self.client = parsed(arguments)?;
                self.wire.later("initialized", json!({}));
                return Ok(capabilities());
            }
            "launch" => self.launch(parsed(arguments)?, cancel)?,
            "attach" => return Err("there is nothing to attach to: launch a model".to_owned()),
            "configurationDone" => {
                self.is_configured = true;
                self.stop("entry", None);
            }
            "setBreakpoints" => return self.set_breakpoints(parsed(arguments)?),
            "setDataBreakpoints" => return self.set_data_breakpoints(parsed(arguments)?),
            "setExceptionBreakpoints" | "cancel" | "disconnect" => {}
            "terminate" => {
                self.debuggee = None;
                self.wire.later("terminated", json!({}));
            }
            "threads" => {
                return Ok(
                    json!({ "threads": self.debuggee.as_ref().map_or(Vec::new(), Debuggee::thread_list) }),
                );
            }
            "pause" => {
                self.launched()?;
                self.stop("pause", None);
            }
            "restart" => {
                self.launched()?.session.seek(0);
                self.stop("entry", None);
            }
            "next" | "stepIn" | "stepOut" | "stepBack" | "continue" | "reverseContinue" => {
                return self.step(&request.command, parsed(arguments)?, cancel);
            }
            "stepInTargets" => return Ok(self.launched()?.targets()),
            "stackTrace" => return self.stack_trace(parsed(arguments)?),
            "scopes" => return self.launched()?.scopes(parsed(arguments)?),
            "variables" => return self.launched()?.variables(parsed(arguments)?),
            "dataBreakpointInfo" => {
                return Ok(self.launched()?.data_breakpoint(parsed(arguments)?));
            }
            "evaluate" => return self.evaluate(parsed(arguments)?, cancel),
            "source" => {
                let number = arguments["source"]["sourceReference"]
                    .as_u64()
                    .or(arguments["sourceReference"].as_u64());
                return sources::content(&self.launched()?.session, number);
            }
            "petrilens/play" => {
                return self.obey(parsed(arguments)?, cancel).map(|standing| json!(standing));
            }
            "petrilens/edited" => {
                let path: String = parsed(&arguments["path"])?;
                let own = self.launched()?;
                if own.sources.notice_edit(&own.session, path.as_ref()) {
                    self.outdate();
                }
            }
            other => return Err(format!("the request {} is not supported", quoted(other))),
        }
        Ok(json!({}))
    }

    fn launched(&mut self) -> Outcome<&mut Debuggee> {
        self.debuggee.as_mut().ok_or_else(|| "no model is launched".to_owned())
    }

    fn outdate(&mut self) {
        self.wire.say("The text has changed, so the steps now show in a copy of the old one. Debug again to see the new.");
        self.stop("pause", Some("The text has changed".to_owned()));
    }
}

fn parsed<T: DeserializeOwned>(arguments: &Value) -> Outcome<T> {
    let none = json!({});
    T::deserialize(if arguments.is_null() { &none } else { arguments })
        .map_err(|error| format!("bad arguments: {}", clipped(&error.to_string(), 400)))
}

fn capabilities() -> Value {
    let supported = [
        "ConfigurationDoneRequest",
        "StepBack",
        "ConditionalBreakpoints",
        "DataBreakpoints",
        "EvaluateForHovers",
        "StepInTargetsRequest",
        "RestartRequest",
        "TerminateRequest",
        "CancelRequest",
    ];
    Value::Object(
        supported.into_iter().map(|name| (format!("supports{name}"), true.into())).collect(),
    )
}
