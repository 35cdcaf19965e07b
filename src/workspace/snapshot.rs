//! A model as it was read at one moment, with the line tables of its sources.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use line_index::{LineCol, LineIndex, TextSize};

use super::columns::{Columns, Width};
use super::fingerprint::Content;
use crate::base::{Source, SourceId};
use crate::formats::Model;

/// A text of up to this many bytes is read within milliseconds.
const QUICK_TO_READ: usize = 256 << 10;

/// It never changes, so any thread may hold it.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub(crate) model: Model,
    /// One for each source, built on first use: many runs never show a position.
    lines: Vec<OnceLock<LineIndex>>,
    columns: Vec<Columns>,
    content: OnceLock<Content>,
}

impl Snapshot {
    pub(crate) fn new(model: Model) -> Self {
        let lines = model.sources.iter().map(|_| OnceLock::new()).collect();
        let columns = model.sources.iter().map(|_| Columns::default()).collect();
        Self { lines, columns, content: OnceLock::new(), model }
    }

    /// Does at once what [`Self::new`] leaves for later, so that an editor's loop need not.
    pub(super) fn prepared(model: Model) -> Self {
        let snapshot = Self::new(model);
        snapshot.content();
        for index in 0..snapshot.lines.len() {
            snapshot.lines(SourceId::from_index(index));
        }
        snapshot
    }

    #[cfg(test)]
    pub(crate) fn parse(path: &str, text: &str) -> Self {
        let files = super::Overlay([(path.into(), text.into())].into());
        Self::new(crate::formats::load(path.as_ref(), &Default::default(), &files).unwrap())
    }

    pub(super) fn content(&self) -> &Content {
        self.content.get_or_init(|| Content::of(&self.model))
    }

    /// The size of all its text.
    fn bytes(&self) -> usize {
        self.model.sources.iter().map(|source| source.text.len()).sum()
    }

    /// Lets go of it. Freeing a large net takes long enough to be left to another thread.
    pub(super) fn discard(self: Arc<Self>) {
        if self.bytes() > QUICK_TO_READ {
            let _ = super::spawn(move || drop(self));
        }
    }

    pub(super) fn has_sources_of(&self, other: &Self) -> bool {
        let (own, others) = (self.model.sources.iter(), other.model.sources.iter());
        own.map(|own| (&own.path, &own.text)).eq(others.map(|other| (&other.path, &other.text)))
    }

    pub(crate) fn source_id(&self, path: &Path) -> Option<SourceId> {
        self.model.sources.iter().position(|source| source.path == path).map(SourceId::from_index)
    }

    pub(crate) fn source(&self, id: SourceId) -> &Source {
        &self.model.sources[id.index()]
    }

    pub(crate) fn lines(&self, id: SourceId) -> &LineIndex {
        self.lines[id.index()].get_or_init(|| line_index(&self.source(id).text))
    }

    /// The line and the column in bytes, both from 0.
    pub(crate) fn line_col(&self, id: SourceId, offset: u32) -> LineCol {
        let offset = self.source(id).text.floor_char_boundary(offset as usize);
        self.lines(id).line_col(TextSize::new(offset as u32))
    }

    /// The line from 0, and the width of what is in front of `offset` in it.
    pub(crate) fn line_and_width(&self, id: SourceId, offset: u32) -> (u32, Width) {
        let (text, at) = (&self.source(id).text, self.line_col(id, offset));
        let end = text.floor_char_boundary(offset as usize);
        (at.line, self.columns[id.index()].width(text, end - at.col as usize..end))
    }

    /// The line and the column in characters, both from 1.
    pub(crate) fn position(&self, id: SourceId, offset: u32) -> (u32, u32) {
        let (line, width) = self.line_and_width(id, offset);
        (line + 1, width.characters + 1)
    }

    /// `file:line:column`.
    pub(crate) fn location(&self, id: SourceId, offset: u32) -> String {
        let (line, column) = self.position(id, offset);
        format!("{}:{line}:{column}", self.source(id).path.display())
    }
}

/// A line table in which, as in editors, a carriage return on its own also ends a line.
fn line_index(text: &str) -> LineIndex {
    if text.contains('\r') {
        LineIndex::new(&text.replace("\r\n", " \n").replace('\r', "\n"))
    } else {
        LineIndex::new(text)
    }
}
