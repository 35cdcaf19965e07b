//! The only folder that a fuzzed server gets to see.

use std::fs;
use std::path::PathBuf;

use tempfile::TempDir;

/// For the documents that are not opened with a text.
const FILES: [(&str, &str); 2] = [
    ("disk.lola", "PLACE a, b; MARKING a; TRANSITION t CONSUME a; PRODUCE b;"),
    ("disk.formula", "EF b = 1"),
];

pub(super) struct Folder(TempDir);

impl Folder {
    pub(super) fn new() -> Self {
        let folder = TempDir::with_prefix("petrilens-fuzz-").expect("a temporary folder");
        for (name, text) in FILES {
            fs::write(folder.path().join(name), text).expect("a temporary file");
        }
        Self(folder)
    }

    /// A file in this folder, whatever path or URI the input has made up.
    pub(super) fn file(&self, wanted: &str) -> PathBuf {
        let name = wanted.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "");
        let is_plain = name.starts_with(|c: char| c != '.');
        self.0.path().join(if is_plain { &name } else { "unnamed" })
    }
}
