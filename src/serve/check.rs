//! Runs one request that reads a model, or searches.

use std::collections::HashSet;
use std::num::{NonZeroU64, NonZeroUsize};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::messages::{Body, Checked, Code, Diagnostic, Error, Id, Limits};
use super::output::Output;
use super::play::Table;
use crate::base::Cancel;
use crate::check::Settings;
use crate::formats::{self, LoadOptions, Model, Severity, Variant};
use crate::play::{Order, Script};
use crate::report::json::PropertyResult;
use crate::workspace::{Overlay, Recheck, ResultCache, Snapshot};

const MEMORY_MEGABYTES: u64 = 1024;

pub(super) enum Wanted {
    /// With no names, all.
    Properties(Option<Vec<String>>),
    /// One property, with the markings of its trace.
    Trace(String),
    Report,
    Play(Option<String>, Option<Script>),
    Move(Order),
}

pub(super) struct Check {
    pub(super) id: Id,
    pub(super) doc: String,
    pub(super) files: Overlay,
    pub(super) cache: Arc<ResultCache>,
    pub(super) table: Table,
    pub(super) wanted: Wanted,
    pub(super) limits: Limits,
    pub(super) variant: Variant,

    pub(super) cancel: Cancel,
    pub(super) output: Output,
}

impl Check {
    pub(super) fn run(self) {
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            if self.is_play() { self.play() } else { self.stream_results() }
        }));
        let bug = |_| Err(Error::new(Code::Internal, "this is a bug in Petrilens"));
        self.output.finish(Some(self.id), outcome.unwrap_or_else(bug));
    }

    pub(super) fn is_play(&self) -> bool {
        matches!(self.wanted, Wanted::Play(..) | Wanted::Move(_))
    }

    fn stream_results(&self) -> Result<(), Error> {
        let Some(snapshot) = &self.cancel.unless_cancelled(|| self.read()).transpose()? else {
            return Ok(());
        };
        let model = &snapshot.model;
        let (cache, cancel, settings) = (&*self.cache, &self.cancel, &self.settings());
        let recheck = Recheck { snapshot, cache, settings, cancel, progress: &|_| {} };
        let mut outcome = Ok(());
        recheck.check(&self.selected(model)?, &mut |property, answer| {
            let mut result = PropertyResult::new(&self.doc, model, property, answer);
            if matches!(self.wanted, Wanted::Trace(_))
                && let Err(why) = result.add_markings(model, answer)
            {
                outcome = Err(Error::new(Code::TooLarge, why));
                return;
            }
            let result = Box::new(Checked { result, reused: answer.reused });
            self.output.write(Some(self.id.clone()), Body::Result { result });
        });
        outcome
    }

    pub(super) fn read(&self) -> Result<Arc<Snapshot>, Error> {
        let variant = self.variant.clone();
        let options = LoadOptions {
            queries: Vec::from_iter(
                matches!(self.wanted, Wanted::Report).then_some(formats::Query::Report),
            ),
            variant,
            skip_references: true,
            ..LoadOptions::default()
        };
        let model = formats::load(self.doc.as_ref(), &options, &self.files);
        let snapshot = Snapshot::new(model.map_err(|error| Error::new(Code::Unreadable, error))?);
        let errors = snapshot.model.diagnostics.iter().filter(|d| d.severity == Severity::Error);
        let errors = errors.map(|error| {
            let (line, column) = snapshot.position(error.span.source, error.span.start);
            let file = snapshot.source(error.span.source).path.display().to_string();
            Diagnostic { file, line, column, message: error.message.clone() }
        });
        let diagnostics: Vec<_> = errors.collect();
        let Some(Diagnostic { file, line, column, message }) = diagnostics.first() else {
            return Ok(Arc::new(snapshot));
        };
        let message = format!("{file}:{line}:{column}: {message}");
        Err(Error { code: Code::Invalid, message, diagnostics })
    }

    pub(super) fn selected(&self, model: &Model) -> Result<Vec<usize>, Error> {
        let all = 0..model.properties.len();
        let names = match &self.wanted {
            Wanted::Properties(Some(names)) => names,
            Wanted::Trace(name) | Wanted::Play(Some(name), _) => std::slice::from_ref(name),
            _ => return Ok(all.collect()),
        };
        let mut unseen: HashSet<_> = names.iter().collect();
        let selected = all.filter(|&index| unseen.remove(&model.properties[index].name)).collect();
        match names.iter().find(|name| unseen.contains(name)) {
            Some(name) => Err(Error::new(
                Code::UnknownProperty,
                format!("{} has no property {name}", self.doc),
            )),
            None => Ok(selected),
        }
    }

    pub(super) fn settings(&self) -> Settings {
        let (limits, usual) = (&self.limits, Settings::default());
        Settings {
            shortest: limits.shortest,
            timeout: limits.timeout.map_or(usual.timeout, |seconds| seconds.0),
            memory_megabytes: Some(limits.memory.map_or(MEMORY_MEGABYTES, NonZeroU64::get)),
            threads: limits.threads.map(NonZeroUsize::get),
            ..usual
        }
    }
}
