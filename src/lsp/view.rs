//! One open document and its model at one moment: all that a request's handler may look at.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use lsp_types::{Location, Position, Range, Uri};

use super::messages::Subject;
use super::positions;
use crate::base::{SourceId, Span};
use crate::formats::Model;
use crate::workspace::{Analysis, Finding, Symbol, Symbols, Workspace};

/// How the editor knows an open document.
#[derive(Clone)]
pub(super) struct Opened {
    pub(super) uri: Uri,
    pub(super) version: i32,
}

pub(super) struct Documents<'a> {
    pub(super) workspace: &'a Workspace,
    pub(super) opened: &'a HashMap<PathBuf, Opened>,
}

pub(super) struct View {
    pub(super) uri: Uri,
    pub(super) version: i32,
    pub(super) revision: u64,
    pub(super) analysis: Analysis,
    /// This document among the model's sources. A net need not read the file beside it.
    pub(super) source: Option<SourceId>,
    pub(super) shows_markdown: bool,
    is_net: bool,
    first_line: Range,
    /// By source. For an open document, as the editor spelt it.
    uris: Vec<Option<Uri>>,
    /// By source, whether it is not open, and this document stands in for it.
    stands_in: Vec<bool>,
}

impl Documents<'_> {
    /// There is none until the document's model has been read.
    pub(super) fn view(&self, path: &Path) -> Option<View> {
        let analysis = self.workspace.model(path)?.analysis()?.clone();
        Some(self.viewer(path)?(analysis))
    }

    /// Makes the view of the document as it is now, once it has the analysis of that text.
    pub(super) fn viewer(&self, path: &Path) -> Option<impl FnOnce(Analysis) -> View + use<>> {
        let (own, document) = self.opened.get(path).zip(self.workspace.document(path))?;
        let (net, live) = document.net.as_deref().zip(self.workspace.model(path))?;
        let (uri, version, revision) = (own.uri.clone(), own.version, live.revision);
        let (is_net, is_host) = (net == path, self.workspace.host(net)? == path);
        let parts: Vec<_> = self.workspace.parts(net).map(Path::to_owned).collect();
        let first_line = positions::first_line(&document.text);
        let (path, opened) = (path.to_owned(), self.opened.clone());
        Some(move |analysis: Analysis| {
            let paths = analysis.snapshot.model.sources.iter().map(|source| &source.path);
            let spelling = |path: &PathBuf| match opened.get(path) {
                Some(opened) => Some(opened.uri.clone()),
                None => positions::file_uri(path),
            };
            View {
                uri,
                version,
                revision,
                source: analysis.snapshot.source_id(&path),
                shows_markdown: false,
                is_net,
                first_line,
                uris: paths.clone().map(spelling).collect(),
                stands_in: paths.map(|source| is_host && !parts.contains(source)).collect(),
                analysis,
            }
        })
    }
}

impl View {
    pub(super) fn model(&self) -> &Model {
        &self.analysis.snapshot.model
    }

    pub(super) fn symbols(&self) -> Symbols<'_> {
        Symbols(self.model())
    }

    pub(super) fn text(&self, span: Span) -> &str {
        self.analysis.snapshot.source(span.source).text.get(span.range()).unwrap_or_default()
    }

    pub(super) fn has(&self, span: Span) -> bool {
        self.source == Some(span.source)
    }

    /// The range in the span's own file.
    pub(super) fn range(&self, span: Span) -> Range {
        positions::range(&self.analysis.snapshot, span)
    }

    /// Where `span` shows in this document, if it does.
    pub(super) fn shown_at(&self, span: Span) -> Option<Range> {
        match self.has(span) {
            true => Some(self.range(span)),
            false => self.stands_in[span.source.index()].then_some(self.first_line),
        }
    }

    /// The same for an error. The net shows those of all its files, since an open one may be hidden.
    pub(super) fn error_at(&self, span: Span) -> Option<Range> {
        self.shown_at(span).or(self.is_net.then_some(self.first_line))
    }

    pub(super) fn location(&self, span: Span) -> Option<Location> {
        Some(Location::new(self.uris[span.source.index()].clone()?, self.range(span)))
    }

    pub(super) fn span(&self, range: Range) -> Option<Span> {
        let source = self.source?;
        let offset = |position| positions::offset(&self.analysis.snapshot, source, position);
        Some(Span::new(source, offset(range.start)..offset(range.end.max(range.start))))
    }

    pub(super) fn symbol_at(&self, position: Position) -> Option<(Span, Symbol)> {
        let at = self.span(Range::new(position, position))?;
        self.symbols().at(at.source, at.start)
    }

    pub(super) fn finding(&self, subject: &Subject) -> Option<&Finding> {
        let model = self.model();
        if let Some(name) = &subject.transition {
            let probe = self.analysis.probe.as_ref()?;
            return probe.status.shown().filter(|_| probe.subject.name == *name);
        }
        let name = subject.property.as_ref()?;
        let property = model.properties.iter().position(|property| property.name == *name)?;
        self.analysis.statuses.get(property)?.shown()
    }
}
