//! The background jobs: reading a model, and answering what is wanted of it.
//!
//! A job owns a copy of all that it needs, and reports over a channel. It ends with
//! [`Event::Finished`] whatever happens to it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{io, thread};

use crossbeam_channel::Sender;

use super::dependencies::{Dependencies, Reading};
use super::result_cache::Known;
use super::{Probed, Recheck, ResultCache, Snapshot};
use crate::base::{Cancel, heap};
use crate::check::{Answer, Listener, Progress, Run, Settings, Task};
use crate::engine::{self, Options, StructuralAnalysis};

/// As much as a main thread has, so that a file that works in a terminal works here.
const STACK_BYTES: usize = 8 << 20;
const STRUCTURE_TIME: Duration = Duration::from_millis(500);
const LONG_ENOUGH_TO_GROW: Duration = Duration::from_millis(300);

/// Later ones are greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct JobId(pub(super) u64);

/// A report from a job, to be handed to [`super::Workspace::receive`].
pub(crate) struct News {
    pub(super) net: PathBuf,
    pub(super) job: JobId,
    pub(super) event: Event,
}

pub(super) enum Event {
    Read(Result<Arc<Snapshot>, String>, Dependencies),
    Progress(Progress),
    /// A verdict for a property whose check goes on, for a cheaper trace.
    Improved(usize, Arc<Answer>),
    Answered(usize, Known),
    Probed(Probed, Known),
    StructureAnalysed(Arc<StructuralAnalysis>),
    /// With `false`, the job has panicked or could not start.
    Finished(bool),
}

pub(super) struct Check {
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) cache: Arc<ResultCache>,
    pub(super) settings: Settings,
    pub(super) cancel: Cancel,
    pub(super) budgets: Vec<(usize, Duration)>,
    pub(super) probe: Option<(Probed, Duration)>,
    pub(super) wants_structure: AtomicBool,
    pub(super) reporter: Reporter,
}

/// Stamps the events of one job.
#[derive(Clone)]
pub(super) struct Reporter {
    pub(super) net: PathBuf,
    pub(super) job: JobId,
    pub(super) sender: Sender<News>,
}

/// Starts a thread that can read and check any file.
pub(crate) fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().stack_size(STACK_BYTES).spawn(work).map(drop)
}

/// If it is cancelled, it may end with no [`Event::Read`].
pub(super) fn start_reading(reading: Reading, cancel: Cancel, reporter: Reporter) {
    reporter.clone().start(move || {
        let Some((model, dependencies)) = cancel.unless_cancelled(|| reading.load()) else {
            return;
        };
        let snapshot = model.map(|model| Arc::new(Snapshot::prepared(model)));
        reporter.send(Event::Read(snapshot, dependencies));
    });
}

impl Check {
    pub(super) fn start(self) {
        self.reporter.clone().start(move || {
            if let Some((subject, budget)) = &self.probe {
                self.probe(subject, *budget);
            }
            let started = Instant::now();
            self.search();
            self.analyse_structure();
            if started.elapsed() > LONG_ENOUGH_TO_GROW {
                heap::return_free_memory();
            }
        });
    }

    fn search(&self) {
        let Self { snapshot, cache, settings, cancel, reporter, .. } = self;
        let progress = &|progress| reporter.send(Event::Progress(progress));
        let recheck = Recheck { snapshot, cache, settings, cancel, progress };
        recheck.search(&self.budgets, Some(self), &mut |property, known| {
            // What a cancelled check leaves open is outdated, or will be taken up again.
            if known.answer.truth.is_ok() || !cancel.is_cancelled() {
                reporter.send(Event::Answered(property, known));
            }
        });
    }

    fn probe(&self, subject: &Probed, budget: Duration) {
        let model = &self.snapshot.model;
        let settings = &Settings { shortest: true, ..self.settings.clone() };
        let run = Run { model, settings, deadline: None, cancel: &self.cancel, progress: &|_| {} };
        run.work(
            vec![Task::of_question(model, &subject.question, budget)],
            None,
            0,
            &mut |finished| {
                if finished.answer.truth.is_ok() || !self.cancel.is_cancelled() {
                    let known = Known { answer: Arc::new(finished.answer), budget };
                    self.reporter.send(Event::Probed(subject.clone(), known));
                }
            },
        );
    }

    fn analyse_structure(&self) {
        if !self.wants_structure.swap(false, Ordering::Relaxed) || self.cancel.is_cancelled() {
            return;
        }
        let options = Options {
            deadline: Some(self.cancel.now() + STRUCTURE_TIME),
            ..self.settings.options()
        };
        let structure = match &self.snapshot.model.program {
            Some(program) => engine::analyse_program(program, &options, &self.cancel),
            None => engine::analyse_structure(&self.snapshot.model.net, &options, &self.cancel),
        };
        if !self.cancel.is_cancelled() {
            self.reporter.send(Event::StructureAnalysed(Arc::new(structure)));
        }
    }
}

impl Listener for Check {
    fn improved(&self, property: usize, answer: Answer) {
        self.reporter.send(Event::Improved(property, Arc::new(answer)));
    }

    fn before_long_searches(&self) {
        self.analyse_structure();
    }
}

impl Reporter {
    fn start(self, work: impl FnOnce() + Send + 'static) {
        let own = self.clone();
        let job = move || own.send(Event::Finished(catch_unwind(AssertUnwindSafe(work)).is_ok()));
        if spawn(job).is_err() {
            self.send(Event::Finished(false));
        }
    }

    fn send(&self, event: Event) {
        // With the workspace gone, nobody waits for this.
        let _ = self.sender.send(News { net: self.net.clone(), job: self.job, event });
    }
}
