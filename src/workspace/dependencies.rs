//! The files that one reading of a model has looked at or for, and whether they have changed since.
//!
//! Many editors report no change on the disk, so the workspace looks for itself.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use std::{fs, io};

use super::documents::Document;
use crate::base::path::identity;
use crate::formats::{self, Disk, Files, LoadOptions, Model};

/// A file that is written twice within this time may keep its stamp. FAT has the coarsest clock.
const CLOCK_TICK: Duration = Duration::from_secs(2);

/// All that it takes to read a model as it is at one moment.
pub(super) struct Reading {
    pub(super) net: PathBuf,
    pub(super) options: LoadOptions,
    pub(super) documents: BTreeMap<PathBuf, Document>,
}

#[derive(Default)]
pub(super) struct Dependencies(Vec<Dependency>);

struct Dependency {
    /// As the reader has spelt it.
    path: PathBuf,
    identity: PathBuf,
    origin: Origin,
}

enum Origin {
    Editor {
        revision: u64,
    },
    Disk {
        /// With none, there was no such file.
        stamp: Option<Stamp>,
        /// It was so new that another write could have left the stamp as it is.
        is_racy: bool,
    },
}

#[derive(PartialEq)]
struct Stamp {
    modified: Option<SystemTime>,
    bytes: u64,
    /// These tell of a file that is replaced by one as old, or that becomes readable.
    #[cfg(unix)]
    inode_and_change: (u64, i64, i64),
}

/// The open documents in front of the disk, with a record of what is asked for.
struct Recorder<'a> {
    documents: &'a BTreeMap<PathBuf, Document>,
    asked: RefCell<Vec<Dependency>>,
}

impl Reading {
    pub(super) fn load(&self) -> (Result<Model, String>, Dependencies) {
        let recorder = Recorder { documents: &self.documents, asked: RefCell::default() };
        let model = formats::load(&self.net, &self.options, &recorder);
        (model.map_err(|error| error.to_string()), Dependencies(recorder.asked.into_inner()))
    }
}

impl Dependencies {
    pub(super) fn contains(&self, identity: &Path) -> bool {
        self.0.iter().any(|file| file.identity == identity)
    }

    /// Whether one of the files has been edited, opened or closed since.
    pub(super) fn differ_in(&self, documents: &BTreeMap<PathBuf, Document>) -> bool {
        self.0.iter().any(|file| {
            let now = open(documents, &file.path, &file.identity).map(|open| open.revision);
            match file.origin {
                Origin::Editor { revision } => now != Some(revision),
                Origin::Disk { .. } => now.is_some(),
            }
        })
    }

    pub(super) fn reach_the_disk(&self) -> bool {
        self.0.iter().any(|file| matches!(file.origin, Origin::Disk { .. }))
    }

    /// Whether a file that is not open has been written, made or removed since.
    pub(super) fn differ_on_disk(&self) -> bool {
        self.0.iter().any(|file| match &file.origin {
            Origin::Disk { stamp, .. } => *stamp != Stamp::of(&file.path),
            Origin::Editor { .. } => false,
        })
    }

    /// Whether a stamp that could not be trusted now can, so that one more reading settles it.
    pub(super) fn need_a_second_look(&self) -> bool {
        self.0.iter().any(|file| match &file.origin {
            Origin::Disk { stamp: Some(stamp), is_racy: true } => !stamp.is_recent(),
            _ => false,
        })
    }
}

impl Files for Recorder<'_> {
    fn read(&self, path: &Path) -> io::Result<Arc<str>> {
        let identity = identity(path);
        let (origin, text) = match open(self.documents, path, &identity) {
            Some(document) => (Origin::Editor { revision: document.revision }, document.read()),
            None => {
                // The stamp comes first, so that a write during the reading counts as a change.
                let stamp = Stamp::of(path);
                let is_racy = stamp.as_ref().is_some_and(Stamp::is_recent);
                (Origin::Disk { stamp, is_racy }, Disk.read(path))
            }
        };
        self.asked.borrow_mut().push(Dependency { path: path.to_owned(), identity, origin });
        text
    }
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let found = fs::metadata(path).ok()?;
        Some(Self {
            modified: found.modified().ok(),
            bytes: found.len(),
            #[cfg(unix)]
            inode_and_change: {
                use std::os::unix::fs::MetadataExt;
                (found.ino(), found.ctime(), found.ctime_nsec())
            },
        })
    }

    fn is_recent(&self) -> bool {
        let age = |time: SystemTime| time.elapsed().unwrap_or_else(|ahead| ahead.duration());
        self.modified.is_some_and(|modified| age(modified) < CLOCK_TICK)
    }
}

/// The document that is open under this path, or else under another spelling of it.
fn open<'a>(
    documents: &'a BTreeMap<PathBuf, Document>,
    path: &Path,
    identity: &Path,
) -> Option<&'a Document> {
    documents.get(path).or_else(|| documents.values().find(|open| open.identity == identity))
}
