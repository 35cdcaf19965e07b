//! Answers every request exactly once, from the text as it is.
//!
//! A request about a document that is being read waits for that. One whose work grows with the
//! whole text runs on a thread beside the loop.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use crossbeam_channel::{Sender, unbounded};
use lsp_server::{ErrorCode, Request, RequestId};
use lsp_types::request::{
    CodeActionRequest, CodeLensRequest, Completion, DocumentHighlightRequest,
    DocumentSymbolRequest, ExecuteCommand, Formatting, GotoDefinition, HoverRequest,
    PrepareRenameRequest, References, Rename, Request as _, SemanticTokensFullRequest,
    SemanticTokensRangeRequest, Shutdown,
};
use serde_json::{Value, from_value, to_value};

use super::client::{Refusal, Reply};
use super::messages::{
    DiagramRequest, GraphRequest, LaunchRequest, StatusRequest, Subject, TraceRequest,
};
use super::overtaken::{OldText, Overtaken};
use super::server::Server;
use super::view::View;
use super::{commands, editing, highlighting, navigation, plugin, positions, verdicts};
use crate::workspace::{Live, spawn};

pub(super) struct Requests {
    /// Each with the document that it waits for.
    waiting: Vec<(PathBuf, Request)>,
    aside: Sender<Box<dyn FnOnce() + Send>>,
    overtaken: Overtaken,
}

#[derive(Clone, Copy, PartialEq)]
enum Lane {
    Loop,
    Aside,
}

impl Requests {
    pub(super) fn new() -> Self {
        let (aside, queue) = unbounded::<Box<dyn FnOnce() + Send>>();
        // With no thread the queue closes, and the loop does that work too.
        let _ = spawn(move || queue.iter().for_each(|work| work()));
        Self { waiting: Vec::new(), aside, overtaken: Overtaken::new() }
    }
}

impl Server {
    pub(super) fn take_request(&mut self, request: Request) {
        match subject(&request.params) {
            Some(path) if self.must_wait(&path, &request) => {
                self.requests.waiting.push((path, request));
            }
            path => self.answer(&path.unwrap_or_default(), request, None),
        }
    }

    pub(super) fn answer_waiting(&mut self) {
        for (_, request) in std::mem::take(&mut self.requests.waiting) {
            self.take_request(request);
        }
    }

    pub(super) fn withdraw(&mut self, id: &RequestId) {
        let waiting = self.requests.waiting.extract_if(.., |(_, request)| request.id == *id);
        for _ in 0..waiting.count() + usize::from(self.requests.overtaken.withdraw(id)) {
            let refusal = Refusal(ErrorCode::RequestCanceled, "cancelled".to_owned());
            self.client.outbox.reply(id.clone(), Err(refusal));
        }
    }

    /// The waiting requests about this document have their positions in the text before its edit.
    pub(super) fn answer_before_edit(&mut self, edited: &Path) {
        let is_overtaken = |(path, request): &mut (PathBuf, Request)| {
            let method = &request.method;
            path == edited
                && method.starts_with("textDocument/")
                && method != CodeLensRequest::METHOD
        };
        let overtaken: Vec<_> = self.requests.waiting.extract_if(.., is_overtaken).collect();
        if overtaken.is_empty() {
            return;
        }
        let old_text = OldText::of(self, edited);
        for (path, request) in overtaken {
            self.answer(&path, request, Some(&old_text));
        }
    }

    fn must_wait(&self, path: &Path, request: &Request) -> bool {
        let is_unread = !self.workspace.model(path).is_none_or(Live::is_read);
        match request.method.as_str() {
            StatusRequest::METHOD => false,
            ExecuteCommand::METHOD if request.params["command"] == commands::CANCEL => false,
            // Lenses come along with the news, since not every editor asks twice.
            CodeLensRequest::METHOD => is_unread || self.unpublished.contains_key(path),
            _ => is_unread,
        }
    }

    fn answer(&mut self, path: &Path, request: Request, old_text: Option<&OldText>) {
        let id = request.id.clone();
        if let Some(reply) = guarded(|| self.dispatch(path, request, old_text)).transpose() {
            self.client.outbox.reply(id, reply);
        }
    }

    /// The result, or none if it is sent otherwise.
    fn dispatch(
        &mut self,
        path: &Path,
        request: Request,
        old_text: Option<&OldText>,
    ) -> Reply<Option<Value>> {
        use Lane::{Aside, Loop};
        if self.is_shut_down {
            return Err(Refusal(ErrorCode::InvalidRequest, "the server has shut down".into()));
        }
        let call = Call { server: self, path, request, old_text };
        match call.request.method.as_str() {
            CodeLensRequest::METHOD => call.on::<CodeLensRequest>(Loop, verdicts::lenses),
            HoverRequest::METHOD => call.on::<HoverRequest>(Loop, navigation::hover),
            GotoDefinition::METHOD => call.on::<GotoDefinition>(Loop, navigation::definition),
            References::METHOD => call.on::<References>(Aside, navigation::references),
            DocumentHighlightRequest::METHOD => {
                call.on::<DocumentHighlightRequest>(Aside, navigation::highlights)
            }
            DocumentSymbolRequest::METHOD => {
                call.on::<DocumentSymbolRequest>(Aside, navigation::symbols)
            }
            CodeActionRequest::METHOD => call.on::<CodeActionRequest>(Loop, editing::actions),
            PrepareRenameRequest::METHOD => {
                call.on::<PrepareRenameRequest>(Loop, editing::prepare_rename)
            }
            Rename::METHOD => call.on::<Rename>(Aside, editing::rename),
            Completion::METHOD => call.on::<Completion>(Aside, editing::completions),
            Formatting::METHOD => call.on::<Formatting>(Aside, editing::format),
            SemanticTokensFullRequest::METHOD => {
                call.on::<SemanticTokensFullRequest>(Aside, highlighting::of_document)
            }
            SemanticTokensRangeRequest::METHOD => {
                call.on::<SemanticTokensRangeRequest>(Aside, highlighting::of_range)
            }
            TraceRequest::METHOD => call.on::<TraceRequest>(Aside, plugin::trace),
            LaunchRequest::METHOD => call.on::<LaunchRequest>(Aside, plugin::launch),
            DiagramRequest::METHOD => call.on::<DiagramRequest>(Aside, plugin::diagram),
            GraphRequest::METHOD => call.on::<GraphRequest>(Aside, plugin::graph),
            StatusRequest::METHOD => {
                from_value::<Subject>(call.request.params)?;
                Ok(Some(to_value(self.documents().status(path))?))
            }
            ExecuteCommand::METHOD => {
                let parameters = from_value(call.request.params)?;
                self.execute(path, parameters).map(|()| Some(Value::Null))
            }
            Shutdown::METHOD => {
                self.is_shut_down = true;
                self.opened.drain().for_each(|(path, _)| drop(self.workspace.close(&path)));
                Ok(Some(Value::Null))
            }
            other => Err(Refusal(ErrorCode::MethodNotFound, format!("unknown method {other}"))),
        }
    }
}

struct Call<'a> {
    server: &'a Server,
    path: &'a Path,
    request: Request,
    old_text: Option<&'a OldText>,
}

impl Call<'_> {
    /// A document with no model has `null` for every answer.
    fn on<R: lsp_types::request::Request + 'static>(
        self,
        lane: Lane,
        handler: fn(&View, R::Params) -> Reply<R::Result>,
    ) -> Reply<Option<Value>> {
        let Self { server, path, request, old_text } = self;
        let parameters = from_value(request.params)?;
        let outbox = server.client.outbox.clone();
        if let Some(old_text) = old_text.cloned() {
            server.requests.overtaken.add(request.id, outbox, move || {
                guarded(|| match old_text.view() {
                    Some(view) => Ok(to_value(handler(view, parameters)?)?),
                    None => Ok(Value::Null),
                })
            });
            return Ok(None);
        }
        let Some(mut view) = server.documents().view(path) else { return Ok(Some(Value::Null)) };
        view.shows_markdown = server.client.can.show_markdown;
        let work = move || {
            outbox.reply(request.id, guarded(|| Ok(to_value(handler(&view, parameters)?)?)));
        };
        match lane {
            Lane::Loop => work(),
            Lane::Aside => {
                server.requests.aside.send(Box::new(work)).unwrap_or_else(|unsent| (unsent.0)());
            }
        }
        Ok(None)
    }
}

/// The document that a request is about.
fn subject(parameters: &Value) -> Option<PathBuf> {
    let places = ["/textDocument/uri", "/uri", "/arguments/0"];
    let uri = places.iter().find_map(|place| parameters.pointer(place)?.as_str())?;
    Some(positions::path(&uri.parse().ok()?))
}

/// A panic costs one request.
fn guarded<T>(work: impl FnOnce() -> Reply<T>) -> Reply<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(Refusal(ErrorCode::InternalError, "internal error".into())))
}
