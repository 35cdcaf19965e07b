//! Positions in files, as the client counts them. Once a file has changed, its steps show in a copy
//! of the text that they belong to.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::Deserialize;
use serde_json::{Value, json};

use crate::base::path::identity;
use crate::base::{SourceId, Span};
use crate::formats::{Disk, Files};
use crate::play::{Outcome, Session};

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Client {
    lines_start_at1: Option<bool>,
    columns_start_at1: Option<bool>,
    path_format: Option<String>,
    pub(super) supports_progress_reporting: bool,
}

/// For each source of the model.
pub(super) struct Sources(Vec<Watched>);

struct Watched {
    stamp: Option<(SystemTime, u64)>,
    has_changed: bool,
}

impl Client {
    pub(super) fn first_line(&self) -> u32 {
        self.lines_start_at1.unwrap_or(true).into()
    }

    fn has_uris(&self) -> bool {
        self.path_format.as_deref() == Some("uri")
    }

    pub(super) fn path(&self, written: &str) -> PathBuf {
        let decoded = url::Url::parse(written)
            .ok()
            .filter(|_| self.has_uris())
            .and_then(|own| own.to_file_path().ok());
        identity(&decoded.unwrap_or_else(|| written.into()))
    }
}

impl Sources {
    pub(super) fn of(session: &Session) -> Self {
        let each = session.game.snapshot.model.sources.iter();
        Self(each.map(|own| Watched { stamp: stamp(&own.path), has_changed: false }).collect())
    }

    /// Returns whether a file has just been found changed on the disk.
    pub(super) fn notice_changes(&mut self, session: &Session) -> bool {
        let mut is_news = false;
        for (own, source) in self.0.iter_mut().zip(&session.game.snapshot.model.sources) {
            let now = stamp(&source.path);
            if !own.has_changed && std::mem::replace(&mut own.stamp, now) != now {
                own.has_changed = Disk.read(&source.path).ok().as_ref() != Some(&source.text);
                is_news |= own.has_changed;
            }
        }
        is_news
    }

    /// The same for an edit that has not been saved.
    pub(super) fn notice_edit(&mut self, session: &Session, path: &Path) -> bool {
        id_of(session, &identity(path))
            .is_some_and(|id| !std::mem::replace(&mut self.0[id.index()].has_changed, true))
    }

    pub(super) fn has_changed(&self, id: SourceId) -> bool {
        self.0[id.index()].has_changed
    }

    /// The fields of a stack frame that say where it is.
    pub(super) fn locate(&self, session: &Session, client: &Client, span: Span) -> Value {
        let snapshot = &session.game.snapshot;
        let path = &snapshot.source(span.source).path;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let source = match self.has_changed(span.source) {
            true => {
                json!({ "name": format!("before the edit: {name}"), "sourceReference": span.source.index() + 1 })
            }
            false if client.has_uris() => {
                json!({ "name": name, "path": url::Url::from_file_path(path).map(String::from).ok() })
            }
            false => json!({ "name": name, "path": path.to_string_lossy() }),
        };
        let (line, width) = snapshot.line_and_width(span.source, span.start);
        let column = width.utf16 + u32::from(client.columns_start_at1.unwrap_or(true));
        json!({ "source": source, "line": line + client.first_line(), "column": column })
    }
}

/// `path` is an [`identity`].
pub(super) fn id_of(session: &Session, path: &Path) -> Option<SourceId> {
    session
        .game
        .snapshot
        .model
        .sources
        .iter()
        .position(|own| identity(&own.path) == path)
        .map(SourceId::from_index)
}

pub(super) fn content(session: &Session, reference: Option<u64>) -> Outcome<Value> {
    let source = reference
        .and_then(|own| session.game.snapshot.model.sources.get(own.checked_sub(1)? as usize));
    Ok(json!({ "content": *source.ok_or("there is no such source")?.text }))
}

fn stamp(path: &Path) -> Option<(SystemTime, u64)> {
    fs::metadata(path).and_then(|found| Ok((found.modified()?, found.len()))).ok()
}
