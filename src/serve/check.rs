//! Runs one request that reads a model, or searches.

use std::collections::HashSet;
use std::num::{NonZeroU64, NonZeroUsize};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use super::messages::{Body, Checked, Code, Diagnostic, Error, Id, Limits};
use super::output::Output;
use crate::base::Cancel;
use crate::check::Settings;
use crate::formats::{self, LoadOptions, Model, Severity, Variant};
use crate::play::{Order, Script, Search, Session, Watches};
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

/// The play of one document, once it has begun.
pub(super) type Table = Arc<Mutex<Option<(Session, Watches)>>>;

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

    fn play(&self) -> Result<(), Error> {
        let refused = |why| Error::new(Code::Refused, why);
        if self.cancel.is_cancelled() {
            return Err(refused("the request was cancelled".to_owned()));
        }
        let search = Search { settings: &self.settings(), cancel: &self.cancel, progress: &|_| {} };
        let mut table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        if let Wanted::Play(property, run) = &self.wanted {
            let snapshot = self.read()?;
            let session = match property.as_ref().filter(|_| run.is_none()) {
                Some(name) => self
                    .selected(&snapshot.model)
                    .map(|_| Session::of_property(snapshot, name, search))?,
                None => Session::new(snapshot, run.as_ref()),
            };
            *table = Some((session.map_err(refused)?, Watches::default()));
        }
        let (session, watches) = table.as_mut().ok_or_else(|| {
            Error::new(
                Code::NotPlaying,
                format!("send `play` for the present text of {} first", self.doc),
            )
        })?;
        let order =
            if let Wanted::Move(order) = &self.wanted { order.clone() } else { Order::Look };
        let play = session.obey(order, watches, search).map_err(refused)?.into();
        self.output.write(Some(self.id.clone()), Body::Play { play });
        Ok(())
    }

    fn stream_results(&self) -> Result<(), Error> {
        let snapshot = &self.read()?;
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

    fn read(&self) -> Result<Arc<Snapshot>, Error> {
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

    fn selected(&self, model: &Model) -> Result<Vec<usize>, Error> {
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

    fn settings(&self) -> Settings {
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
