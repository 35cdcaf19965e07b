//! The open documents, the models that they are parts of, and whose turn it is.
//!
//! One loop owns a [`Workspace`] and never waits in it: jobs run on other threads.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, unbounded};

use super::dependencies::Reading;
use super::worker::{JobId, News, Reporter};
use super::{Analysis, Live, Policy, ResultCache, Snapshot, Trigger, Update};
use crate::base::path::identity;
use crate::formats::{self, LoadOptions};

/// How often the files that are not open are looked at. That takes microseconds for each.
const DISK_INTERVAL: Duration = Duration::from_millis(250);

pub(crate) struct Workspace {
    policy: Policy,
    documents: BTreeMap<PathBuf, Document>,
    /// By the path of the net, which need not be open.
    models: BTreeMap<PathBuf, Live>,
    last_revision: u64,
    last_job: JobId,
    last_look_at_disk: Instant,
    sender: Sender<News>,
}

#[derive(Clone)]
pub(crate) struct Document {
    pub(crate) text: Arc<str>,
    /// An edit could not be read, so `text` is no longer the editor's.
    pub(crate) is_lost: bool,
    /// The net of its model. It has none if it is no net, or holds properties of no net.
    pub(crate) net: Option<PathBuf>,
    pub(super) identity: PathBuf,
    /// The workspace's revision at its last change.
    pub(super) revision: u64,
}

impl Document {
    pub(super) fn read(&self) -> io::Result<Arc<str>> {
        if self.is_lost {
            let why = "an edit from the editor was unreadable. Save the file, or open it again";
            return Err(io::Error::other(why));
        }
        Ok(Arc::clone(&self.text))
    }
}

impl Workspace {
    /// The owner passes all that arrives on the channel to [`Self::receive`].
    pub(crate) fn new(policy: Policy) -> (Self, Receiver<News>) {
        let (sender, receiver) = unbounded();
        let (documents, models, last_revision, last_job) = Default::default();
        let last_look_at_disk = Instant::now();
        let workspace =
            Self { policy, documents, models, last_revision, last_job, last_look_at_disk, sender };
        (workspace, receiver)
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
        live.put_first(self.last_revision);
        Some((live, &self.policy))
    }

    /// Reads the model of `path` as it is now, whenever and on whichever thread it is called. The
    /// analysis has no verdicts.
    pub(crate) fn reader(&self, path: &Path) -> Option<impl FnOnce() -> Option<Analysis> + use<>> {
        let reading = self.reading(self.documents.get(path)?.net.as_ref()?);
        Some(move || {
            let snapshot = Arc::new(Snapshot::new(reading.load().0.ok()?));
            Some(Analysis::new(snapshot, None, &ResultCache::default()))
        })
    }

    /// Opens a document, or replaces its text. Returns the documents that this may affect.
    pub(crate) fn set_text(&mut self, path: &Path, text: Arc<str>) -> Vec<PathBuf> {
        let (trigger, net, identity) = match self.documents.remove(path) {
            Some(old) => (Trigger::Change, old.net, old.identity),
            None => (Trigger::Open, None, identity(path)),
        };
        let document = Document { text, is_lost: false, net, identity, revision: 0 };
        self.documents.insert(path.to_owned(), document);
        self.edited(path, trigger)
    }

    /// The editor has changed a document in a way that is not known.
    pub(crate) fn lose_text(&mut self, path: &Path) -> Vec<PathBuf> {
        let Some(document) = self.documents.get_mut(path) else { return Vec::new() };
        document.is_lost = true;
        self.edited(path, Trigger::Change)
    }

    pub(crate) fn close(&mut self, path: &Path) -> Vec<PathBuf> {
        self.documents.remove(path);
        self.edited(path, Trigger::Open)
    }

    /// The file `path` has been written or removed.
    pub(crate) fn saved(&mut self, path: &Path) -> Vec<PathBuf> {
        self.changed(path, |live, _| live.refresh(Some(Trigger::Open)))
    }

    /// Takes note of each file that has changed, come or gone while it was not open.
    pub(crate) fn look_at_disk(&mut self) -> Vec<PathBuf> {
        self.last_look_at_disk = Instant::now();
        let mut outdated = Vec::new();
        for (net, live) in self.models.iter_mut().filter(|(_, live)| live.is_read()) {
            if live.dependencies.differ_on_disk() {
                self.last_revision += 1;
                live.edit(self.last_revision, Trigger::Open);
                outdated.push(net.clone());
            } else if live.dependencies.need_a_second_look() {
                live.refresh(None);
            }
        }
        let outdated = outdated.iter().flat_map(|net| self.parts(net)).map(Path::to_owned);
        let mut affected: Vec<_> = outdated.collect();
        affected.extend(self.assign_nets(formats::holds_only_properties));
        affected
    }

    /// When [`Self::look_at_disk`] is next due, if any model needs it.
    pub(crate) fn next_look_at_disk(&self) -> Option<Instant> {
        let is_needed = self.models.values().any(|live| live.dependencies.reach_the_disk())
            || self.documents.keys().any(|path| formats::holds_only_properties(path));
        is_needed.then_some(self.last_look_at_disk + DISK_INTERVAL)
    }

    /// When a running check's turn ends, so that [`Self::schedule`] may give another one its turn.
    pub(crate) fn next_turn(&self) -> Option<Instant> {
        self.models.values().filter_map(Live::end_of_turn).min()
    }

    pub(crate) fn cancel_all(&mut self) {
        self.models.values_mut().for_each(Live::cancel);
    }

    /// Returns whether it differs from the old one.
    pub(crate) fn set_policy(&mut self, policy: Policy) -> bool {
        let differs = self.policy != policy;
        if differs {
            self.last_revision += 1;
            for live in self.models.values_mut() {
                live.adopt(&policy);
                if self.policy.variant != policy.variant {
                    live.edit(self.last_revision, Trigger::Open);
                }
            }
            self.policy = policy;
        }
        differs
    }

    /// From now on, only the skeleton of the model of `path` is read, whatever the policy says.
    pub(crate) fn read_skeleton(&mut self, path: &Path) {
        let revision = self.last_revision + 1;
        if let Some((live, _)) = self.model_mut(path) {
            live.is_skeleton = true;
            live.edit(revision, Trigger::Open);
        }
    }

    /// From now on the model of `path` has this property too, in place of the last that was asked.
    pub(crate) fn ask(&mut self, path: &Path, question: Option<String>) {
        let revision = self.last_revision + 1;
        if let Some((live, _)) = self.model_mut(path) {
            live.ask(question, revision);
        }
    }

    /// Takes in a job's report. Returns the model's net if what is known of it has changed.
    pub(crate) fn receive(&mut self, news: News) -> Option<(PathBuf, Update)> {
        let live = self.models.get_mut(&news.net)?;
        let update = live.receive(news.job, news.event, &self.policy, &self.documents)?;
        if update == Update::Sources {
            self.last_revision += 1;
            live.revision = self.last_revision;
        }
        Some((news.net, update))
    }

    /// Starts the jobs that are due. The owner calls it once it has passed on a burst of changes.
    ///
    /// The models that have had the fewest turns go first, and of those the ones used last.
    pub(crate) fn schedule(&mut self) {
        let unread = self.models.iter().filter(|(_, live)| live.needs_reader());
        let readings: Vec<_> = unread.map(|(net, _)| self.reading(net)).collect();
        let mut reporter = |net: &Path| {
            self.last_job.0 += 1;
            Reporter { net: net.to_owned(), job: self.last_job, sender: self.sender.clone() }
        };
        for reading in readings {
            let (reporter, live) = (reporter(&reading.net), self.models.get_mut(&reading.net));
            live.expect("it was just listed").start_reading(reading, reporter);
        }
        self.models.values_mut().for_each(Live::count_turns);
        let mut busy: Vec<_> = self.models.iter_mut().filter(|(_, live)| live.has_work()).collect();
        busy.sort_by_key(|(_, live)| {
            (!live.is_probing(), live.turns, Reverse(live.revision.max(live.last_command)))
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

    fn reading(&self, net: &Path) -> Reading {
        let mut options =
            LoadOptions { variant: self.policy.variant.clone(), ..LoadOptions::default() };
        options.reports_unasked = true;
        options.asked = self.models.get(net).and_then(|live| live.asked.clone());
        options.variant.skeleton |= self.models.get(net).is_some_and(|live| live.is_skeleton);
        Reading { net: net.to_owned(), options, documents: self.documents.clone() }
    }

    fn edited(&mut self, path: &Path, trigger: Trigger) -> Vec<PathBuf> {
        let affected = self.changed(path, |live, revision| live.edit(revision, trigger));
        if let Some(document) = self.documents.get_mut(path) {
            document.revision = self.last_revision;
        }
        affected
    }

    /// Tells each model that depends on `path`, and finds out which models there now are.
    fn changed(&mut self, path: &Path, tell: impl Fn(&mut Live, u64)) -> Vec<PathBuf> {
        self.last_revision += 1;
        let (revision, document) = (self.last_revision, self.documents.get(path));
        let identity = document.map_or_else(|| identity(path), |open| open.identity.clone());
        let nets = formats::nets_of(path);
        let mut told = Vec::new();
        for (net, live) in &mut self.models {
            if net == path || nets.contains(net) || live.dependencies.contains(&identity) {
                tell(live, revision);
                told.push(net.clone());
            }
        }
        let mut affected = Vec::from_iter(document.map(|_| path.to_owned()));
        affected.extend(self.assign_nets(|part| {
            part == path || formats::nets_of(part).iter().any(|net| net == path)
        }));
        affected.extend(told.iter().flat_map(|net| self.parts(net)).map(Path::to_owned));
        affected
    }

    /// Finds the net of each of the chosen documents. Returns those whose net is another now.
    fn assign_nets(&mut self, is_chosen: impl Fn(&Path) -> bool) -> Vec<PathBuf> {
        let chosen = self.documents.iter().filter(|(path, _)| is_chosen(path));
        let moved = chosen.filter_map(|(path, document)| {
            Some((path.clone(), self.net_of(path))).filter(|(_, net)| *net != document.net)
        });
        let moved: Vec<_> = moved.collect();
        for (part, net) in &moved {
            if let Some(net) = net.as_ref().filter(|net| !self.models.contains_key(*net)) {
                self.last_revision += 1;
                self.models.entry(net.clone()).or_default().edit(self.last_revision, Trigger::Open);
            }
            self.documents.entry(part.clone()).and_modify(|document| document.net.clone_from(net));
        }
        let documents = &self.documents;
        self.models.retain(|net, _| documents.values().any(|doc| doc.net.as_ref() == Some(net)));
        moved.into_iter().map(|(part, _)| part).collect()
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
