//! Source texts, and positions in them.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::typed_id;

typed_id!(
    /// A position in a model's list of sources.
    SourceId
);

#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// For text from the command line, the option's name, such as `--formula`.
    pub(crate) path: PathBuf,
    pub(crate) text: Arc<str>,
}

/// A range of bytes in the decoded text of a source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub(crate) source: SourceId,
    pub(crate) start: u32,
    pub(crate) end: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Declaration {
    /// The name, or for something unnamed its first words.
    pub(crate) name: Span,
    pub(crate) whole: Span,
}

impl Span {
    /// The range must lie in a text within the size limit of files.
    pub(crate) fn new(source: SourceId, range: Range<usize>) -> Self {
        Self { source, start: range.start as u32, end: range.end as u32 }
    }

    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `last`.
    pub(crate) fn to(self, last: Self) -> Self {
        Self { end: last.end.max(self.start), ..self }
    }

    /// The empty span just behind this one.
    pub(crate) fn after(self) -> Self {
        Self { start: self.end, ..self }
    }
}
