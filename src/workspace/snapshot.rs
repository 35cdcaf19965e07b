//! A model as it was read at one moment, with the line tables of its sources.

use std::sync::OnceLock;

use line_index::{LineCol, LineIndex, TextSize, WideEncoding};

use crate::formats::{Model, Source, SourceId};

/// It never changes, so any thread may hold it.
#[derive(Debug)]
pub(crate) struct Snapshot {
    pub(crate) model: Model,
    /// One for each source, built on first use: many runs never show a position.
    lines: Vec<OnceLock<LineIndex>>,
}

impl Snapshot {
    pub(crate) fn new(model: Model) -> Self {
        Self { lines: model.sources.iter().map(|_| OnceLock::new()).collect(), model }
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

    /// `file:line:column`, counting lines and characters from 1.
    pub(crate) fn location(&self, id: SourceId, offset: u32) -> String {
        let at = self.line_col(id, offset);
        let column = self.lines(id).to_wide(WideEncoding::Utf32, at).map_or(at.col, |at| at.col);
        format!("{}:{}:{}", self.source(id).path.display(), at.line + 1, column + 1)
    }
}

/// A line table in which, as in editors, a carriage return on its own also ends a line.
pub(crate) fn line_index(text: &str) -> LineIndex {
    if text.contains('\r') {
        LineIndex::new(&text.replace("\r\n", " \n").replace('\r', "\n"))
    } else {
        LineIndex::new(text)
    }
}
