//! Text that is in memory, in front of the disk.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::formats::{Disk, Files};

pub(crate) struct Overlay(pub(crate) HashMap<PathBuf, Arc<str>>);

impl Files for Overlay {
    fn read(&self, path: &Path) -> io::Result<Arc<str>> {
        self.0.get(path).map_or_else(|| Disk.read(path), |text| Ok(Arc::clone(text)))
    }
}
