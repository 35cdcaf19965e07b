//! The open documents, and what is known about each.
//!
//! One loop owns a [`Workspace`] and never waits in it: jobs run on other threads. Each change
//! starts a new generation and forgets the old answers, and news from an older generation is
//! dropped. So no verdict is ever shown for a text other than the one that it was reached on.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, unbounded};

use super::worker::{Event, Generation, Job, News, Reporter};
use super::{Answer, Overlay, Settings, Snapshot};
use crate::engine::Cancel;

/// How many documents are checked at once. Those changed last go first.
const MOST_CHECKS: usize = 2;

pub(crate) struct Workspace {
    settings: Settings,
    documents: BTreeMap<PathBuf, Document>,
    /// At most one for each path, so the edits made while it winds down merge into one job.
    jobs: HashMap<PathBuf, Cancel>,
    latest: Generation,
    sender: Sender<News>,
}

pub(crate) struct Document {
    pub(crate) text: Arc<str>,
    pub(crate) state: State,
    generation: Generation,
}

pub(crate) enum State {
    Unread,
    /// It holds only properties, and is read as a part of the net beside it.
    Companion,
    Failed(String),
    Read(Analysis),
}

pub(crate) struct Analysis {
    pub(crate) snapshot: Arc<Snapshot>,
    /// One for each property, `None` while its check runs. Empty if the model has errors.
    pub(crate) answers: Vec<Option<Answer>>,
}

impl Workspace {
    /// The owner passes all that arrives on the channel to [`Self::receive`].
    pub(crate) fn new(settings: Settings) -> (Self, Receiver<News>) {
        let (sender, receiver) = unbounded();
        let (documents, jobs, latest) = Default::default();
        (Self { settings, documents, jobs, latest, sender }, receiver)
    }

    pub(crate) fn document(&self, path: &Path) -> Option<&Document> {
        self.documents.get(path)
    }

    /// Opens a document, or replaces its text.
    pub(crate) fn set_text(&mut self, path: &Path, text: Arc<str>) {
        let state = if holds_only_properties(path) { State::Companion } else { State::Unread };
        self.documents.insert(path.to_owned(), Document { text, state, generation: self.latest });
        self.refresh(path);
    }

    pub(crate) fn close(&mut self, path: &Path) {
        self.documents.remove(path);
        self.refresh(path);
    }

    /// Reads and checks again every net that `path` may be a part of.
    pub(crate) fn refresh(&mut self, path: &Path) {
        for (net, document) in &mut self.documents {
            if may_read(net, path) && !matches!(document.state, State::Companion) {
                self.latest.0 += 1;
                document.generation = self.latest;
                document.state = State::Unread;
            }
        }
        self.jobs.iter().filter(|(net, _)| may_read(net, path)).for_each(|(_, job)| job.cancel());
        self.schedule();
    }

    /// The open documents that may be parts of one model with `path`, itself included.
    pub(crate) fn related<'a>(
        &'a self,
        path: &'a Path,
    ) -> impl Iterator<Item = (&'a Path, &'a Document)> {
        let documents = self.documents.iter().map(|(other, document)| (other.as_path(), document));
        documents.filter(move |(other, _)| may_read(other, path) || may_read(path, other))
    }

    /// Whether all that `path` is a part of has been read and checked.
    pub(crate) fn is_settled(&self, path: &Path) -> bool {
        self.related(path).all(|(_, document)| !document.has_work())
    }

    /// Takes in a job's report. Returns the document's path if what is known about it has changed.
    pub(crate) fn receive(&mut self, news: News) -> Option<PathBuf> {
        if matches!(news.event, Event::Finished) {
            self.jobs.remove(&news.path);
            self.schedule();
            return None;
        }
        let document = self.documents.get_mut(&news.path)?;
        if document.generation != news.generation {
            return None;
        }
        match (news.event, &mut document.state) {
            (Event::Read(snapshot), state) => *state = State::Read(Analysis::new(snapshot)),
            (Event::Failed(cause), state) => *state = State::Failed(cause),
            (Event::Answered(property, answer), State::Read(analysis)) => {
                analysis.answers[property] = Some(*answer);
            }
            _ => return None,
        }
        Some(news.path)
    }

    fn schedule(&mut self) {
        let mut waiting: Vec<_> = self.documents.iter().filter(|(_, doc)| doc.has_work()).collect();
        waiting.sort_by_key(|(_, document)| Reverse(document.generation));
        for (rank, (path, document)) in waiting.into_iter().enumerate() {
            let may_check = rank < MOST_CHECKS;
            if let Some(job) = self.jobs.get(path) {
                if !may_check {
                    job.cancel();
                }
                continue;
            }
            let cancel = Cancel::default();
            let job = match &document.state {
                State::Unread => Job::Read(self.overlay()),
                State::Read(analysis) if may_check => Job::Check {
                    snapshot: Arc::clone(&analysis.snapshot),
                    properties: analysis.unanswered().collect(),
                    settings: self.settings.clone(),
                    cancel: cancel.clone(),
                },
                _ => continue,
            };
            let (generation, sender) = (document.generation, self.sender.clone());
            job.start(Reporter { path: path.clone(), generation, sender });
            self.jobs.insert(path.clone(), cancel);
        }
    }

    fn overlay(&self) -> Overlay {
        let documents = self.documents.iter();
        Overlay(documents.map(|(path, doc)| (path.clone(), Arc::clone(&doc.text))).collect())
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        self.jobs.values().for_each(Cancel::cancel);
    }
}

impl Document {
    fn has_work(&self) -> bool {
        match &self.state {
            State::Unread => true,
            State::Companion | State::Failed(_) => false,
            State::Read(analysis) => analysis.unanswered().next().is_some(),
        }
    }
}

impl Analysis {
    fn new(snapshot: Arc<Snapshot>) -> Self {
        let model = &snapshot.model;
        let checked = if model.has_errors() { 0 } else { model.properties.len() };
        Self { answers: vec![None; checked], snapshot }
    }

    fn unanswered(&self) -> impl Iterator<Item = usize> {
        (0..self.answers.len()).filter(|&property| self.answers[property].is_none())
    }
}

/// Whether reading the net at `net` may look at `path`.
fn may_read(net: &Path, path: &Path) -> bool {
    net == path || (holds_only_properties(path) && net.parent() == path.parent())
}

fn holds_only_properties(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["formula", "task", "prop"].iter().any(|known| extension.eq_ignore_ascii_case(known))
}
