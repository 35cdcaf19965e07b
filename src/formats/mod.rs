//! Text in; a net, its properties, a source map and diagnostics out.
//!
//! Readers go on after an error. They know nothing of the engine.

mod model;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use model::*;

/// Where readers get their text: the disk, or an editor's unsaved documents in front of it.
pub(crate) trait Files {
    fn read(&self, path: &Path) -> io::Result<Arc<str>>;
}

/// Reads files from the disk and decodes them.
pub(crate) struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Arc<str>> {
        std::fs::read_to_string(path).map(Arc::from)
    }
}

/// Properties that replace a file's own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Query {
    File(PathBuf),
    /// A formula in LoLA's syntax.
    Formula(String),
    /// A predicate in the syntax of `.pn`.
    Never(String),
    Reach(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct LoadOptions {
    /// With none, the properties are the file's own, or else those of its sibling file.
    pub(crate) queries: Vec<Query>,
}

/// A file that could not be read at all.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
pub(crate) struct Unreadable {
    pub(crate) path: PathBuf,
    pub(crate) cause: io::Error,
}

/// Reads the net at `path` with its properties. To have no property is not an error here.
pub(crate) fn load(
    _path: &Path,
    _options: &LoadOptions,
    _files: &dyn Files,
) -> Result<Model, Unreadable> {
    todo!()
}
