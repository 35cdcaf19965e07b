//! Follows the editor as it opens, edits, saves and closes documents.

use std::path::{Path, PathBuf};

use lsp_types::notification::PublishDiagnostics;
use lsp_types::{
    DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    DidSaveTextDocumentParams, PublishDiagnosticsParams, VersionedTextDocumentIdentifier,
};
use serde::Deserialize;
use serde_json::Value;

use super::positions;
use super::server::Server;
use super::text::Halves;
use super::view::Opened;
use crate::formats::{Disk, Files};

impl Server {
    pub(super) fn open(&mut self, parameters: DidOpenTextDocumentParams) {
        let document = parameters.text_document;
        let path = positions::path(&document.uri);
        let mut halves = Halves::default();
        let text = halves.opened(document.text);
        self.opened.insert(path.clone(), Opened { uri: document.uri, version: document.version });
        self.halves.insert(path.clone(), halves);
        let affected = self.workspace.set_text(&path, text.into());
        self.note(affected);
    }

    /// After an edit that cannot be read, nothing is said of the document until its text is known.
    pub(super) fn change(&mut self, parameters: Value) -> serde_json::Result<()> {
        let named = VersionedTextDocumentIdentifier::deserialize(&parameters["textDocument"]);
        let edited: Vec<PathBuf> = match parameters["textDocument"]["uri"].as_str() {
            Some(uri) => uri.parse().iter().map(positions::path).collect(),
            None => self.opened.keys().cloned().collect(),
        };
        for path in &edited {
            self.answer_before_edit(path);
            if let (Some(opened), Ok(named)) = (self.opened.get_mut(path), &named) {
                opened.version = named.version;
            }
        }
        serde_json::from_value(parameters).map(|edit| self.edit(edit)).inspect_err(|_| {
            for path in &edited {
                let affected = self.workspace.lose_text(path);
                self.note(affected);
            }
        })
    }

    fn edit(&mut self, edit: DidChangeTextDocumentParams) {
        let (path, changes) = (positions::path(&edit.text_document.uri), edit.content_changes);
        let known = self.halves.get_mut(&path).zip(self.workspace.document(&path));
        let Some((halves, document)) = known else { return };
        let affected = if document.is_lost && changes.iter().all(|change| change.range.is_some()) {
            vec![path]
        } else {
            let text = halves.edited(&document.text, &changes);
            self.workspace.set_text(&path, text.into())
        };
        self.note(affected);
    }

    pub(super) fn save(&mut self, parameters: DidSaveTextDocumentParams) {
        let path = positions::path(&parameters.text_document.uri);
        // For this moment, the disk has the editor's text.
        if self.workspace.document(&path).is_some_and(|document| document.is_lost)
            && let Ok(text) = Disk.read(&path)
        {
            self.halves.insert(path.clone(), Halves::default());
            self.workspace.set_text(&path, text);
        }
        self.written(&path);
    }

    pub(super) fn written(&mut self, path: &Path) {
        let affected = self.workspace.saved(path);
        self.note(affected);
    }

    pub(super) fn close(&mut self, parameters: DidCloseTextDocumentParams) {
        let uri = parameters.text_document.uri;
        let path = positions::path(&uri);
        self.opened.remove(&path);
        self.halves.remove(&path);
        let affected = self.workspace.close(&path);
        self.note(affected);
        self.client.notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(uri, vec![], None));
    }
}
