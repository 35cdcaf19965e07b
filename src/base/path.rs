//! Tells when two paths name one file.

use std::path::{self, Component, Path, PathBuf};

/// The same for every spelling of a path: absolute, with links and `..` resolved. The file and its
/// folders need not exist.
pub(crate) fn identity(path: &Path) -> PathBuf {
    let Ok(absolute) = path::absolute(path) else { return path.to_owned() };
    if let Ok(existing) = absolute.canonicalize() {
        return existing;
    }
    let mut resolved = PathBuf::new();
    for component in absolute.components() {
        match component {
            Component::ParentDir => drop(resolved.pop()),
            other => resolved.push(other),
        }
        if resolved.is_absolute() {
            resolved = resolved.canonicalize().unwrap_or(resolved);
        }
    }
    resolved
}
