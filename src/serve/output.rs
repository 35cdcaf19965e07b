//! Writes the replies, from any thread.

use std::io::Write;
use std::process;
use std::sync::{Arc, Mutex};

use super::messages::{Body, Error, Id, Response};
use crate::base::locked;
use crate::report::json;

/// What shells report for a process that a closed pipe has ended.
const PIPE_CLOSED: i32 = 141;

#[derive(Clone)]
pub(super) struct Output(Arc<Mutex<dyn Write + Send>>);

impl Output {
    pub(super) fn new(stream: impl Write + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new(stream)))
    }

    /// Writes the last line for a request.
    pub(super) fn finish(&self, id: Option<Id>, outcome: Result<(), Error>) {
        match outcome {
            Ok(()) => self.write(id, Body::Done { done: true, protocol: None }),
            Err(error) => self.write(id, Body::Error { error }),
        }
    }

    /// Writes a whole line at once. If nobody reads, there is no point in going on.
    pub(super) fn write(&self, id: Option<Id>, body: Body) {
        let line = json::line(&Response { id, body });
        if locked(&self.0).write_all(line.as_bytes()).is_err() {
            process::exit(PIPE_CLOSED);
        }
    }
}
