//! Prints what `petrilens check` finds, in the form that was asked for.

use std::cell::RefCell;
use std::io::{self, Write};

use super::{CheckArguments, contest, diagnostics, report};
use crate::base::SourceId;
use crate::check::{Answer, Verdict};
use crate::report::json::{self, PropertyResult};
use crate::report::sarif;
use crate::workspace::Snapshot;

pub(super) enum Output {
    Report {
        stats: bool,
    },
    Json {
        stats: bool,
    },
    Contest,
    /// Nothing is printed before [`Output::finish`].
    Sarif(RefCell<sarif::Log>),
}

impl Output {
    pub(super) fn new(arguments: &CheckArguments) -> Self {
        let stats = arguments.stats;
        match arguments {
            CheckArguments { json: true, .. } => Self::Json { stats },
            CheckArguments { mcc: true, .. } => Self::Contest,
            CheckArguments { sarif: true, .. } => {
                Self::Sarif(sarif::Log::new(arguments.no_passes).into())
            }
            _ => Self::Report { stats },
        }
    }

    /// An error that has no place in a file.
    pub(super) fn error(&self, message: &str) {
        diagnostics::error(message);
        self.log(|log| log.add_error(message));
    }

    /// Everything that the readers reported.
    pub(super) fn problems(&self, snapshot: &Snapshot) {
        diagnostics::of_model(snapshot);
        self.log(|log| log.add_problems(snapshot));
    }

    pub(super) fn no_property(&self, snapshot: &Snapshot) {
        let location = snapshot.location(SourceId::from_index(0), 0);
        let message = "there is no property to check: add one, or give one with --never, --reach, \
                       --formula or --query. `petrilens analyze` needs none";
        diagnostics::error_at(&location, message);
        self.log(|log| log.add_error(&format!("{location}: {message}")));
    }

    pub(super) fn answer(
        &self,
        snapshot: &Snapshot,
        property: usize,
        answer: &Answer,
    ) -> io::Result<()> {
        let model = &snapshot.model;
        match self {
            Self::Report { stats } => print(&report::answer(snapshot, property, answer, *stats)),
            Self::Contest => print(&contest::line(model, property, answer)),
            Self::Json { stats } => {
                let file = model.sources[0].path.to_string_lossy();
                let result = PropertyResult::new(&file, model, property, answer);
                print_json(&if *stats { result.with_stats(&answer.stats) } else { result })
            }
            Self::Sarif(log) => {
                log.borrow_mut().add_answer(snapshot, property, answer);
                Ok(())
            }
        }
    }

    pub(super) fn finish(&self, verdicts: &[Verdict], bad_input: bool) -> io::Result<()> {
        match self {
            Self::Report { .. } => print(&report::totals(verdicts)),
            Self::Json { .. } | Self::Contest => Ok(()),
            Self::Sarif(log) => print_json(&log.take().finish(!bad_input)),
        }
    }

    fn log(&self, add: impl FnOnce(&mut sarif::Log)) {
        if let Self::Sarif(log) = self {
            add(&mut log.borrow_mut());
        }
    }
}

/// Writes to standard output at once, with colour only on a terminal.
pub(super) fn print(text: &str) -> io::Result<()> {
    if anstream::AutoStream::choice(&io::stdout()) == anstream::ColorChoice::Never {
        // Stripping in one go saves a system call for each styled piece.
        let plain = anstream::adapter::strip_str(text).to_string();
        return io::stdout().write_all(plain.as_bytes());
    }
    anstream::stdout().write_all(text.as_bytes())
}

pub(super) fn print_json(value: &impl serde::Serialize) -> io::Result<()> {
    io::stdout().write_all(json::line(value).as_bytes())
}
