//! The line protocol, described in `protocol/README.md`.
//!
//! One thread reads requests and keeps the documents. A check takes the texts as they are when it
//! arrives, and runs on one of a few other threads.

mod check;
mod messages;
mod output;
mod play;
mod pool;

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value;

use crate::base::text::clipped;
use crate::base::{Cancel, path};
use crate::formats::{Disk, Files, Variant};
use crate::report::json;
use crate::workspace::{Overlay, ResultCache};
use check::{Check, Wanted};
use messages::{Body, Code, Error, Id, Limits, Operation, Request};
use output::Output;
use play::Table;
use pool::Pool;

const PROTOCOL: u32 = 1;
const LONGEST_LINE: u64 = 64 << 20;

struct Server {
    /// By [`key`].
    documents: HashMap<PathBuf, Document>,
    pool: Pool,
    output: Output,
}

struct Document {
    text: Arc<str>,
    cache: Arc<ResultCache>,
    /// A new text gets a new one, so that no step of the old is taken on it.
    table: Table,
}

/// Serves standard input to its end, and finishes the checks.
pub(crate) fn serve() -> ExitCode {
    serve_on(&mut io::stdin().lock(), io::stdout())
}

pub(crate) fn serve_on(input: &mut impl BufRead, output: impl Write + Send + 'static) -> ExitCode {
    let output = Output::new(output);
    let outcome = Pool::start().and_then(|pool| {
        let mut server = Server { documents: HashMap::new(), pool, output };
        server.run(input).map(|()| server.pool.finish())
    });
    if let Err(error) = outcome {
        let _ = writeln!(io::stderr(), "error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

impl Server {
    fn run(&mut self, input: &mut impl BufRead) -> io::Result<()> {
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
            Operation::Change { doc, text } => self
                .document(&doc)
                .map(|document| (document.text, document.table) = (text.into(), Table::default())),
            Operation::Close { doc } => {
                self.documents.remove(&key(&doc)).map(drop).ok_or_else(|| not_open(&doc))
            }
            Operation::Cancel { request } => {
                self.pool.cancel(&request);
                Ok(())
            }
            Operation::Check { doc, properties, limits, reading } => {
                return self.start(id, doc, Wanted::Properties(properties), limits, reading.into());
            }
            Operation::Analyze { doc, limits, reading } => {
                return self.start(id, doc, Wanted::Report, limits, reading.into());
            }
            Operation::Play { doc, property, run, limits, reading } => {
                return self.start(id, doc, Wanted::Play(property, run), limits, reading.into());
            }
            Operation::Move { doc, order, limits } => {
                return self.start(id, doc, Wanted::Move(order), limits, Variant::default());
            }
            Operation::Trace { doc, property, limits, reading } => {
                return self.start(id, doc, Wanted::Trace(property), limits, reading.into());
            }
        };
        self.output.finish(Some(id), outcome);
    }

    fn open(&mut self, doc: String, text: Option<String>) -> Result<(), Error> {
        let unreadable =
            |cause| Error::new(Code::Unreadable, format!("cannot read {doc}: {cause}"));
        let text = text.map_or_else(|| Disk.read(doc.as_ref()), |text| Ok(text.into()));
        let text = text.map_err(unreadable)?;
        let cache = self.documents.remove(&key(&doc)).map(|old| old.cache).unwrap_or_default();
        self.documents.insert(key(&doc), Document { text, cache, table: Table::default() });
        Ok(())
    }

    fn document(&mut self, doc: &str) -> Result<&mut Document, Error> {
        self.documents.get_mut(&key(&doc)).ok_or_else(|| not_open(doc))
    }

    fn start(&mut self, id: Id, doc: String, wanted: Wanted, limits: Limits, variant: Variant) {
        let (cache, table) = match self.document(&doc) {
            Ok(document) => (Arc::clone(&document.cache), Arc::clone(&document.table)),
            Err(error) => return self.output.finish(Some(id), Err(error)),
        };
        let texts = self.documents.iter().map(|(path, open)| (path.clone(), open.text.clone()));
        let files = Overlay(texts.collect());
        let (cancel, output) = (Cancel::default(), self.output.clone());
        let check = Check { id, doc, files, cache, table, wanted, limits, variant, cancel, output };
        self.pool.add(check);
    }
}

/// All spellings of a path are one document.
fn key(doc: &impl AsRef<Path>) -> PathBuf {
    path::identity(doc.as_ref())
}

fn not_open(doc: &str) -> Error {
    Error::new(Code::NotOpen, format!("{doc} is not open"))
}
