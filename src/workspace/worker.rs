//! The background jobs: reading a document, and checking its properties.
//!
//! A job owns a copy of all that it needs, and reports over a channel. It ends with
//! [`Event::Finished`] whatever happens to it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread;

use crossbeam_channel::Sender;

use super::{Answer, Overlay, Run, Settings, Snapshot};
use crate::engine::Cancel;
use crate::formats::{self, LoadOptions};

/// As much as a main thread has, so that a file that works in a terminal works here.
const STACK_BYTES: usize = 8 << 20;

/// Names one state of a document and of the files that it depends on. Later ones are greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Generation(pub(super) u64);

/// A report from a job, to be handed to [`super::Workspace::receive`].
pub(crate) struct News {
    pub(super) path: PathBuf,
    pub(super) generation: Generation,
    pub(super) event: Event,
}

pub(super) enum Event {
    Read(Arc<Snapshot>),
    Answered(usize, Box<Answer>),
    /// The job could not do its work, for this reason.
    Failed(String),
    Finished,
}

pub(super) enum Job {
    Read(Overlay),
    Check { snapshot: Arc<Snapshot>, properties: Vec<usize>, settings: Settings, cancel: Cancel },
}

/// Stamps the events of one job.
#[derive(Clone)]
pub(super) struct Reporter {
    pub(super) path: PathBuf,
    pub(super) generation: Generation,
    pub(super) sender: Sender<News>,
}

impl Job {
    pub(super) fn start(self, reporter: Reporter) {
        let own = reporter.clone();
        let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            if catch_unwind(AssertUnwindSafe(|| self.run(&own))).is_err() {
                own.send(Event::Failed("internal error: this is a bug in Petrilens".to_owned()));
            }
            own.send(Event::Finished);
        });
        if let Err(error) = spawned {
            reporter.send(Event::Failed(format!("cannot start a thread: {error}")));
            reporter.send(Event::Finished);
        }
    }

    fn run(self, reporter: &Reporter) {
        match self {
            Self::Read(files) => {
                reporter.send(
                    match formats::load(&reporter.path, &LoadOptions::default(), &files) {
                        Ok(model) => Event::Read(Arc::new(Snapshot::new(model))),
                        Err(error) => Event::Failed(error.to_string()),
                    },
                );
            }
            Self::Check { snapshot, properties, settings, cancel } => {
                let run = Run {
                    model: &snapshot.model,
                    settings: &settings,
                    deadline: None,
                    cancel: &cancel,
                    progress: &|_| {},
                };
                run.check(&properties, &mut |property, answer| {
                    // A cancelled check is outdated, or will be taken up again.
                    if !cancel.is_cancelled() {
                        reporter.send(Event::Answered(property, Box::new(answer)));
                    }
                });
            }
        }
    }
}

impl Reporter {
    fn send(&self, event: Event) {
        let news = News { path: self.path.clone(), generation: self.generation, event };
        // With the workspace gone, nobody waits for this.
        let _ = self.sender.send(news);
    }
}
