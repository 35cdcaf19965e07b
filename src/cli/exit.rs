//! The exit statuses.

use std::io;
use std::process::ExitCode;

use super::diagnostics;

pub(super) const VIOLATED: u8 = 1;
pub(super) const BAD_INPUT: u8 = 2;
pub(super) const UNKNOWN: u8 = 3;
/// What shells report for a process that Ctrl-C or a closed pipe has ended.
pub(super) const INTERRUPTED: u8 = 130;
const PIPE_CLOSED: u8 = 141;

/// The status of a command that has ended, or has failed with an error that explains itself.
pub(super) fn after(outcome: io::Result<u8>) -> ExitCode {
    ExitCode::from(match outcome {
        Ok(status) => status,
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => PIPE_CLOSED,
        Err(error) => {
            diagnostics::error(&error.to_string());
            BAD_INPUT
        }
    })
}

/// The same for a command that can fail only in writing to standard output.
pub(super) fn after_writing(outcome: io::Result<u8>) -> ExitCode {
    after(outcome.map_err(|e| io::Error::new(e.kind(), format!("cannot write the results: {e}"))))
}
