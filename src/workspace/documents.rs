//! The open documents, the models that they are parts of, and whose turn it is.
//!
//! One loop owns a [`Workspace`] and never waits in it: jobs run on other threads.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, unbounded};

use super::worker::{JobId, News, Reporter};
use super::{Live, Overlay, Policy, Trigger, Update};
use crate::formats;

pub(crate) struct Workspace {
    policy: Policy,
    documents: BTreeMap<PathBuf, Document>,
    /// By the path of the net, which need not be open.
    models: BTreeMap<PathBuf, Live>,
    last_revision: u64,
    last_job: JobId,
    sender: Sender<News>,
}

pub(crate) struct Document {
    pub(crate) text: Arc<str>,
    /// The net of its model. It has none if it is no net, or holds properties of no net.
    pub(crate) net: Option<PathBuf>,
}

impl Workspace {
    /// The owner passes all that arrives on the channel to [`Self::receive`].
    pub(crate) fn new(policy: Policy) -> (Self, Receiver<News>) {
        let (sender, receiver) = unbounded();
        let (documents, models, last_revision, last_job) = Default::default();
        (Self { policy, documents, models, last_revision, last_job, sender }, receiver)
    }

    pub(crate) fn document(&self, path: &Path) -> Option<&Document> {
        self.documents.get(path)
    }

    /// The open documents of the model of `net`.
    pub(crate) fn parts<'a>(&'a self, net: &'a Path) -> impl Iterator<Item = &'a Path> {
        let parts = self.documents.iter().filter(move |(_, doc)| doc.net.as_deref() == Some(net));
        parts.map(|(path, _)| path.as_path())
    }

    /// The open document that speaks for the model of `net`: the net itself, if it is open.
    pub(crate) fn host<'a>(&'a self, net: &'a Path) -> Option<&'a Path> {
        self.parts(net).min_by_key(|&part| part != net)
    }

    pub(crate) fn models(&self) -> impl Iterator<Item = (&Path, &Live)> {
        self.models.iter().map(|(net, live)| (net.as_path(), live))
    }

    /// The model that the open document `path` is a part of.
    pub(crate) fn model(&self, path: &Path) -> Option<&Live> {
        self.models.get(self.documents.get(path)?.net.as_ref()?)
    }

    /// The same for a command, which puts the model's checks first.
    pub(crate) fn model_mut(&mut self, path: &Path) -> Option<(&mut Live, &Policy)> {
        let net = self.documents.get(path)?.net.as_ref()?;
        let live = self.models.get_mut(net)?;
        self.last_revision += 1;
        live.last_command = self.last_revision;
        Some((live, &self.policy))
    }

    /// Opens a document, or replaces its text. Returns the documents that this may affect.
    pub(crate) fn set_text(&mut self, path: &Path, text: Arc<str>) -> Vec<PathBuf> {
        let old = self.documents.remove(path);
        let trigger = if old.is_some() { Trigger::Change } else { Trigger::Open };
        let net = old.and_then(|old| old.net);
        self.documents.insert(path.to_owned(), Document { text, net });
        self.changed(path, |live, revision| live.edit(revision, trigger))
    }

    pub(crate) fn close(&mut self, path: &Path) -> Vec<PathBuf> {
        self.documents.remove(path);
        self.changed(path, |live, revision| live.edit(revision, Trigger::Open))
    }

    /// The file `path` has been written or removed.
    pub(crate) fn saved(&mut self, path: &Path) -> Vec<PathBuf> {
        self.changed(path, |live, _| live.refresh(Trigger::Open))
    }

    pub(crate) fn cancel_all(&mut self) {
        self.models.values_mut().for_each(Live::cancel);
    }

    /// Returns whether it differs from the old one.
    pub(crate) fn set_policy(&mut self, policy: Policy) -> bool {
        let differs = self.policy != policy;
        if differs {
            self.models.values_mut().for_each(|live| live.adopt(&policy));
            self.policy = policy;
        }
        differs
    }

    /// Takes in a job's report. Returns the model's net if what is known of it has changed.
    pub(crate) fn receive(&mut self, news: News) -> Option<(PathBuf, Update)> {
        let live = self.models.get_mut(&news.net)?;
        let update = live.receive(news.job, news.event, &self.policy)?;
        if update == Update::Sources {
            self.last_revision += 1;
            live.revision = self.last_revision;
        }
        Some((news.net, update))
    }

    /// Starts the jobs that are due, for the models used last first. The owner calls it once it
    /// has passed on a burst of changes.
    pub(crate) fn schedule(&mut self) {
        let mut reporter = |net: &Path| {
            self.last_job.0 += 1;
            Reporter { net: net.to_owned(), job: self.last_job, sender: self.sender.clone() }
        };
        for (net, live) in self.models.iter_mut().filter(|(_, live)| live.needs_reader()) {
            let texts = self.documents.iter().filter(|(path, _)| reads(net, path));
            let texts = texts.map(|(path, document)| (path.clone(), Arc::clone(&document.text)));
            live.start_reading(Overlay(texts.collect()), reporter(net));
        }
        let mut busy: Vec<_> = self.models.iter_mut().filter(|(_, live)| live.has_work()).collect();
        busy.sort_by_key(|(_, live)| {
            Reverse((live.is_probing(), live.revision.max(live.last_command)))
        });
        let parts = busy.len().min(self.policy.most_checks());
        for (rank, (net, live)) in busy.into_iter().enumerate() {
            if rank < parts {
                live.run(&self.policy, parts, reporter(net));
            } else {
                live.interrupt();
            }
        }
    }

    /// Tells each model that reads `path`, after finding out which models there now are.
    fn changed(&mut self, path: &Path, tell: impl Fn(&mut Live, u64)) -> Vec<PathBuf> {
        let is_related = |other: &&PathBuf| reads(path, other) || reads(other, path);
        let mut affected: Vec<_> = self.documents.keys().filter(is_related).cloned().collect();
        self.last_revision += 1;
        let revision = self.last_revision;
        for (_, live) in self.models.iter_mut().filter(|(net, _)| reads(net, path)) {
            tell(live, revision);
        }
        for part in &affected {
            let net = self.net_of(part);
            if let Some(net) = net.as_ref().filter(|net| !self.models.contains_key(*net)) {
                self.models.entry(net.clone()).or_default().edit(revision, Trigger::Open);
            }
            self.documents.entry(part.clone()).and_modify(|document| document.net = net);
        }
        let documents = &self.documents;
        self.models.retain(|net, _| documents.values().any(|doc| doc.net.as_ref() == Some(net)));
        let others = documents.iter().filter(|(other, document)| {
            !affected.contains(other) && document.net.as_ref().is_some_and(|net| reads(net, path))
        });
        affected.extend(others.map(|(other, _)| other.clone()).collect::<Vec<_>>());
        affected
    }

    fn net_of(&self, path: &Path) -> Option<PathBuf> {
        let is_open_net = |path: &Path| {
            self.documents.get(path).is_some_and(|document| formats::is_net(path, &document.text))
        };
        if is_open_net(path) {
            return Some(path.to_owned());
        }
        let nets = formats::nets_of(path);
        let is_on_disk = |net: &&PathBuf| !self.documents.contains_key(*net) && net.is_file();
        nets.iter().find(|net| is_open_net(net)).or_else(|| nets.iter().find(is_on_disk)).cloned()
    }
}

/// Whether reading the net at `net` may look at `path`.
fn reads(net: &Path, path: &Path) -> bool {
    net == path
        || (net.parent() == path.parent() && formats::siblings(net).iter().any(|file| file == path))
}
