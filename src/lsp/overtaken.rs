//! Requests that an edit has overtaken while their text was being read.
//!
//! LSP 3.17 wants them answered for the text that they were asked on, and leaves it to the editor
//! to cancel those that it no longer needs. That text is read on a thread that holds up nothing else.

use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex};

use crossbeam_channel::{Sender, unbounded};
use lsp_server::RequestId;

use super::client::Reply;
use super::server::Server;
use super::transport::Outbox;
use super::view::View;
use crate::base::locked;
use crate::workspace::spawn;

type Job<T = ()> = Box<dyn FnOnce() -> T + Send>;

pub(super) struct Overtaken {
    queue: Sender<Job>,
    /// Whoever takes an id out of this list answers that request.
    unbegun: Arc<Mutex<Vec<RequestId>>>,
}

/// A document as it was before an edit. It is read when the first request needs it.
#[derive(Clone)]
pub(super) struct OldText(Arc<LazyLock<Option<View>, Job<Option<View>>>>);

impl Overtaken {
    pub(super) fn new() -> Self {
        let (queue, jobs) = unbounded::<Job>();
        // With no thread the queue closes, and the loop does that work too.
        let _ = spawn(move || jobs.iter().for_each(|job| job()));
        Self { queue, unbegun: Arc::default() }
    }

    pub(super) fn add(
        &self,
        id: RequestId,
        outbox: Outbox,
        answer: impl FnOnce() -> Reply + Send + 'static,
    ) {
        locked(&self.unbegun).push(id.clone());
        let unbegun = Arc::clone(&self.unbegun);
        let job = move || {
            if take(&unbegun, &id) {
                outbox.reply(id, answer());
            }
        };
        self.queue.send(Box::new(job)).unwrap_or_else(|unsent| unsent.into_inner()());
    }

    /// Returns whether the request was still to be answered, which is now left to the caller.
    pub(super) fn withdraw(&self, id: &RequestId) -> bool {
        take(&self.unbegun, id)
    }
}

impl OldText {
    pub(super) fn of(server: &Server, path: &Path) -> Self {
        let (reader, viewer) = (server.workspace.reader(path), server.documents().viewer(path));
        let shows_markdown = server.client.can.show_markdown;
        Self(Arc::new(LazyLock::new(Box::new(move || {
            let mut view = viewer?(reader?()?);
            view.shows_markdown = shows_markdown;
            Some(view)
        }))))
    }

    pub(super) fn view(&self) -> Option<&View> {
        LazyLock::force(&self.0).as_ref()
    }
}

fn take(ids: &Mutex<Vec<RequestId>>, id: &RequestId) -> bool {
    let mut ids = locked(ids);
    ids.iter().position(|other| other == id).map(|found| ids.swap_remove(found)).is_some()
}
