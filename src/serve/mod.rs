//! The line protocol, described in `protocol/README.md`.
//!
//! One thread reads requests and keeps the documents. A check takes the texts as they are when it
//! arrives, and runs on one of a few other threads.

mod check;
mod messages;
mod output;

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, Weak};

use crossbeam_channel::{Sender, bounded, unbounded};
use serde::Deserialize;
use serde_json::Value;

use crate::engine::Cancel;
use crate::formats::{self, Disk, Files};
use crate::json;
use crate::workspace::{Memory, Overlay, clipped, spawn};
use check::Check;
use messages::{Body, Code, Error, Id, Limits, Operation, Request};
use output::Output;

const PROTOCOL: u32 = 1;
const LONGEST_LINE: u64 = 64 << 20;
/// Further checks wait for their turn.
const MOST_CHECKS: usize = 8;

struct Server {
    documents: HashMap<PathBuf, Document>,
    /// The flag of a check lives as long as the check.
    running: Vec<(Id, Weak<Cancel>)>,
    queue: Sender<Check>,
    output: Output,
}

struct Document {
    text: Arc<str>,
    memory: Arc<Memory>,
}

/// Serves standard input to its end, and finishes the checks.
pub(crate) fn serve() -> ExitCode {
    serve_on(&mut io::stdin().lock(), io::stdout())
}

pub(crate) fn serve_on(input: &mut impl BufRead, output: impl Write + Send + 'static) -> ExitCode {
    let output = Output::new(output);
    let (queue, checks) = unbounded::<Check>();
    let (alive, all_ended) = bounded::<()>(0);
    let workers = (0..MOST_CHECKS).try_for_each(|_| {
        let (checks, alive) = (checks.clone(), alive.clone());
        spawn(move || {
            checks.iter().for_each(Check::run);
            drop(alive);
        })
    });
    drop(alive);
    let server = Server { documents: HashMap::new(), running: Vec::new(), queue, output };
    let outcome = workers.and_then(|()| server.run(input));
    if let Err(error) = outcome {
        let _ = writeln!(io::stderr(), "error: {error}");
        return ExitCode::FAILURE;
    }
    let _ = all_ended.recv();
    ExitCode::SUCCESS
}

impl Server {
    fn run(mut self, input: &mut impl BufRead) -> io::Result<()> {
        loop {
            let mut line = Vec::new();
            let length = input.take(LONGEST_LINE + 1).read_until(b'\n', &mut line)? as u64;
            if length == 0 {
                return Ok(());
            }
            if length > LONGEST_LINE && !line.ends_with(b"\n") {
                let why =
                    format!("a line may have {LONGEST_LINE} bytes: open a larger net by its path");
                self.output.finish(None, Err(Error::new(Code::TooLarge, why)));
                input.skip_until(b'\n')?;
                continue;
            }
            let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii();
            if !line.is_empty() {
                self.take_line(line);
            }
        }
    }

    fn take_line(&mut self, line: &[u8]) {
        let malformed = |error: serde_json::Error| {
            Err(Error::new(Code::Malformed, clipped(&json::syntax_error(&error), 400)))
        };
        let value: Value = match serde_json::from_slice(line) {
            Ok(value) => value,
            Err(error) => return self.output.finish(None, malformed(error)),
        };
        let id = value.get("id").and_then(|id| Id::deserialize(id).ok());
        match serde_json::from_value::<Request>(value) {
            Ok(request) => self.take(request),
            Err(error) => self.output.finish(id, malformed(error)),
        }
    }

    fn take(&mut self, Request { id, operation }: Request) {
        let outcome = match operation {
            Operation::Hello => {
                return self
                    .output
                    .write(Some(id), Body::Done { done: true, protocol: Some(PROTOCOL) });
            }
            Operation::Open { doc, text } => self.open(doc, text),
            Operation::Change { doc, text } => {
                self.document(&doc).map(|document| document.text = text.into())
            }
            Operation::Close { doc } => {
                self.documents.remove(Path::new(&doc)).map(drop).ok_or_else(|| not_open(&doc))
            }
            Operation::Cancel { request } => {
                let flags = self.running.iter().filter(|(id, _)| *id == request);
                flags.filter_map(|(_, flag)| flag.upgrade()).for_each(|flag| flag.cancel());
                Ok(())
            }
            Operation::Check { doc, properties, limits } => {
                return self.start(id, doc, properties, limits, false);
            }
            Operation::Trace { doc, property, limits } => {
                return self.start(id, doc, Some(vec![property]), limits, true);
            }
        };
        self.output.finish(Some(id), outcome);
    }

    fn open(&mut self, doc: String, text: Option<String>) -> Result<(), Error> {
        let unreadable =
            |cause| Error::new(Code::Unreadable, format!("cannot read {doc}: {cause}"));
        let text = text.map_or_else(|| Disk.read(doc.as_ref()), |text| Ok(text.into()));
        let text = text.map_err(unreadable)?;
        let memory =
            self.documents.remove(Path::new(&doc)).map(|old| old.memory).unwrap_or_default();
        self.documents.insert(doc.into(), Document { text, memory });
        Ok(())
    }

    fn document(&mut self, doc: &str) -> Result<&mut Document, Error> {
        self.documents.get_mut(Path::new(doc)).ok_or_else(|| not_open(doc))
    }

    fn start(
        &mut self,
        id: Id,
        doc: String,
        properties: Option<Vec<String>>,
        limits: Limits,
        with_markings: bool,
    ) {
        let memory = match self.document(&doc) {
            Ok(document) => Arc::clone(&document.memory),
            Err(error) => return self.output.finish(Some(id), Err(error)),
        };
        let paths = formats::siblings(doc.as_ref()).into_iter().chain([PathBuf::from(&doc)]);
        let text = |path| self.documents.get(&path).map(|open| (path, Arc::clone(&open.text)));
        let files = Overlay(paths.filter_map(text).collect());
        let cancel = Arc::new(Cancel::default());
        if self.running.len() == self.running.capacity() {
            self.running.retain(|(_, flag)| flag.strong_count() > 0);
        }
        self.running.push((id.clone(), Arc::downgrade(&cancel)));
        let output = self.output.clone();
        let check =
            Check { id, doc, files, memory, properties, limits, with_markings, cancel, output };
        self.queue.send(check).expect("the workers outlive the queue");
    }
}

fn not_open(doc: &str) -> Error {
    Error::new(Code::NotOpen, format!("{doc} is not open"))
}
