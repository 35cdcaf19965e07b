//! What every reader returns: a net, its properties, and where each part is in the text.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::Format;
use super::conc::Program;
use crate::net::{Claim, Net, PlaceId, TransitionId, typed_id};

typed_id!(
    /// A position in [`Model::sources`].
    SourceId
);

/// A net with its properties. With an error among the diagnostics it is only what could be
/// understood: good for navigation, never to be checked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub(crate) format: Format,
    /// The net's file first, and then whatever the properties came from.
    pub(crate) sources: Vec<Source>,
    pub(crate) net: Net,
    /// For `.conc`, what the net was compiled from. People are shown that, and never the net.
    pub(crate) program: Option<Arc<Program>>,
    pub(crate) properties: Vec<Property>,
    pub(crate) map: SourceMap,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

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

#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub(crate) name: String,
    pub(crate) declaration: Declaration,
    /// The claim, or why we refuse to decide it. A refusal is also a warning among the diagnostics.
    pub(crate) claim: Result<Claim, String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Declaration {
    /// The name, or for something unnamed its first words.
    pub(crate) name: Span,
    pub(crate) whole: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Place(PlaceId),
    Transition(TransitionId),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SourceMap {
    /// Indexed by [`PlaceId`].
    pub(crate) places: Vec<Declaration>,
    /// Indexed by [`TransitionId`].
    pub(crate) transitions: Vec<Declaration>,
    /// Each use of a node outside its declaration.
    pub(crate) references: Vec<(Span, Node)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Diagnostic {
    pub(crate) severity: Severity,
    pub(crate) span: Span,
    pub(crate) message: String,
    /// Other places that explain it, such as the first of two declarations.
    pub(crate) related: Vec<(Span, String)>,
    pub(crate) fixes: Vec<Fix>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Severity {
    Error,
    Warning,
}

/// An edit that would mend what a diagnostic reports.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fix {
    pub(crate) title: String,
    pub(crate) span: Span,
    pub(crate) replacement: String,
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

impl Model {
    pub(crate) fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }
}
