//! Text that is in memory, in front of the disk.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::path::identity;
use crate::formats::{Disk, Files};

/// A text that is listed under its [`identity`] is found under every spelling of its path.
pub(crate) struct Overlay(pub(crate) HashMap<PathBuf, Arc<str>>);

impl Files for Overlay {
    fn read(&self, path: &Path) -> io::Result<Arc<str>> {
        let text = self.0.get(path).or_else(|| self.0.get(&identity(path)));
        text.map_or_else(|| Disk.read(path), |text| Ok(Arc::clone(text)))
    }
}
