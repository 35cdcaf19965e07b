//! The loop that owns all of the server's state. It never reads a net or searches itself.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, at, never, select};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidCloseTextDocument, DidOpenTextDocument, DidSaveTextDocument, Exit,
    Notification as _, PublishDiagnostics, ShowMessage,
};
use lsp_types::request::{
    CodeLensRefresh, CodeLensRequest, ExecuteCommand, Request as _, ShowDocument, Shutdown,
};
use lsp_types::{
    CodeLensParams, DidChangeTextDocumentParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, DidSaveTextDocumentParams, ExecuteCommandParams, MessageType,
    PublishDiagnosticsParams, ShowDocumentParams, ShowMessageParams, Uri,
};
use serde_json::{Value, from_value};

use super::view::{Opened, View, Witness};
use super::{Client, SHOW_WITNESS, positions};
use crate::workspace::{News, Settings, Workspace};

/// How long news may wait for the remaining verdicts, so that a quick check does not flicker.
const PATIENCE: Duration = Duration::from_millis(100);
const TIMEOUT: Duration = Duration::from_secs(10);
const MEMORY_MEGABYTES: u64 = 1024;

pub(super) struct Server {
    client: Client,
    workspace: Workspace,
    opened: HashMap<PathBuf, Opened>,
    /// The documents whose news the editor has not had.
    unpublished: HashMap<PathBuf, Unpublished>,
    is_shut_down: bool,
}

struct Unpublished {
    due: Instant,
    /// These are answered along with the news, since not every editor asks twice.
    lens_requests: Vec<RequestId>,
}

enum Event {
    Message(Message),
    News(News),
    Due,
}

/// Why a request gets an error for its reply.
struct Refusal(ErrorCode, String);

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Self {
        Self(ErrorCode::InvalidParams, error.to_string())
    }
}

impl Server {
    pub(super) fn run(client: Client, messages: &Receiver<Message>) -> ExitCode {
        let (workspace, news) = Workspace::new(Settings {
            timeout: Some(TIMEOUT),
            memory_megabytes: Some(MEMORY_MEGABYTES),
            ..Settings::default()
        });
        let (opened, unpublished) = Default::default();
        let mut server = Self { client, workspace, opened, unpublished, is_shut_down: false };
        while let Some(event) = server.next_event(messages, &news) {
            if matches!(&event, Event::Message(Message::Notification(n)) if n.method == Exit::METHOD)
            {
                return if server.is_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE };
            }
            if catch_unwind(AssertUnwindSafe(|| server.turn(event))).is_err() {
                server.client.log_error("internal error: this is a bug in Petrilens".to_owned());
            }
        }
        ExitCode::SUCCESS
    }

    /// Waits for something to happen. There is nothing more once the editor has gone.
    fn next_event(&self, messages: &Receiver<Message>, news: &Receiver<News>) -> Option<Event> {
        let due = self.unpublished.values().map(|unpublished| unpublished.due).min();
        select! {
            recv(messages) -> message => message.ok().map(Event::Message),
            recv(news) -> news => news.ok().map(Event::News),
            recv(due.map_or_else(never, at)) -> _ => Some(Event::Due),
        }
    }

    fn turn(&mut self, event: Event) {
        match event {
            Event::Message(Message::Request(request)) => self.reply_to(request),
            Event::Message(Message::Notification(Notification { method, params })) => {
                if let Err(error) = self.on_notification(&method, params) {
                    self.client.log_error(format!("malformed {method}: {error}"));
                }
            }
            Event::News(news) => {
                if let Some(path) = self.workspace.receive(news) {
                    self.note_change(&path);
                }
            }
            Event::Message(Message::Response(_)) | Event::Due => {}
        }
        self.publish();
    }

    fn reply_to(&mut self, request: Request) {
        let id = request.id.clone();
        let outcome = catch_unwind(AssertUnwindSafe(|| self.on_request(request)))
            .unwrap_or_else(|_| Err(Refusal(ErrorCode::InternalError, "internal error".into())));
        match outcome {
            Ok(Some(result)) => self.client.respond(Response::new_ok(id, result)),
            Ok(None) => {}
            Err(Refusal(code, why)) => self.client.respond(Response::new_err(id, code as i32, why)),
        }
    }

    /// The result, or none if the reply comes later.
    fn on_request(&mut self, request: Request) -> Result<Option<Value>, Refusal> {
        if self.is_shut_down {
            return Err(Refusal(ErrorCode::InvalidRequest, "the server has shut down".into()));
        }
        match request.method.as_str() {
            Shutdown::METHOD => {
                self.is_shut_down = true;
                self.opened.drain().for_each(|(path, _)| self.workspace.close(&path));
                self.publish();
            }
            ExecuteCommand::METHOD => self.execute(from_value(request.params)?)?,
            CodeLensRequest::METHOD => {
                let parameters: CodeLensParams = from_value(request.params)?;
                let path = positions::path(&parameters.text_document.uri);
                let Some(unpublished) = self.unpublished.get_mut(&path) else {
                    return Ok(Some(serde_json::to_value(self.view().lenses(&path))?));
                };
                unpublished.lens_requests.push(request.id);
                return Ok(None);
            }
            other => {
                return Err(Refusal(ErrorCode::MethodNotFound, format!("unknown method {other}")));
            }
        }
        Ok(Some(Value::Null))
    }

    fn execute(&mut self, parameters: ExecuteCommandParams) -> Result<(), Refusal> {
        if parameters.command != SHOW_WITNESS {
            let why = format!("unknown command {}", parameters.command);
            return Err(Refusal(ErrorCode::InvalidParams, why));
        }
        let (net, property): (Uri, String) = from_value(parameters.arguments.into())?;
        let message = match self.view().witness(&positions::path(&net), &property) {
            Some(Witness { start: Some(start), .. }) if self.client.shows_documents => {
                self.client.request::<ShowDocument>(ShowDocumentParams {
                    uri: start.uri,
                    external: None,
                    take_focus: Some(true),
                    selection: Some(start.range),
                });
                return Ok(());
            }
            Some(witness) => witness.message,
            None => "This property has no verdict yet.".to_owned(),
        };
        self.client.notify::<ShowMessage>(ShowMessageParams { typ: MessageType::INFO, message });
        Ok(())
    }

    fn on_notification(&mut self, method: &str, parameters: Value) -> serde_json::Result<()> {
        match method {
            _ if self.is_shut_down => {}
            DidOpenTextDocument::METHOD => self.open(from_value(parameters)?),
            DidChangeTextDocument::METHOD => self.change(from_value(parameters)?),
            DidSaveTextDocument::METHOD => self.save(&from_value(parameters)?),
            DidCloseTextDocument::METHOD => self.close(from_value(parameters)?),
            _ => {}
        }
        Ok(())
    }

    fn open(&mut self, parameters: DidOpenTextDocumentParams) {
        let document = parameters.text_document;
        let path = positions::path(&document.uri);
        self.opened.insert(path.clone(), Opened { uri: document.uri, version: document.version });
        self.workspace.set_text(&path, document.text.into());
        self.note_change(&path);
    }

    fn change(&mut self, parameters: DidChangeTextDocumentParams) {
        let path = positions::path(&parameters.text_document.uri);
        let known = self.opened.get_mut(&path).zip(self.workspace.document(&path));
        let Some((opened, document)) = known else { return };
        opened.version = parameters.text_document.version;
        let mut text = document.text.to_string();
        for change in parameters.content_changes {
            positions::apply(&mut text, change);
        }
        self.workspace.set_text(&path, text.into());
        self.note_change(&path);
    }

    fn save(&mut self, parameters: &DidSaveTextDocumentParams) {
        let path = positions::path(&parameters.text_document.uri);
        self.workspace.refresh(&path);
        self.note_change(&path);
    }

    fn close(&mut self, parameters: DidCloseTextDocumentParams) {
        let uri = parameters.text_document.uri;
        let path = positions::path(&uri);
        self.opened.remove(&path);
        self.workspace.close(&path);
        self.note_change(&path);
        self.client.notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(uri, vec![], None));
    }

    fn note_change(&mut self, path: &Path) {
        let due = Instant::now() + PATIENCE;
        for (path, _) in self.workspace.related(path) {
            let fresh = Unpublished { due, lens_requests: Vec::new() };
            self.unpublished.entry(path.to_owned()).or_insert(fresh);
        }
    }

    /// Sends the news of each document that has all its verdicts, or that has waited long enough.
    fn publish(&mut self) {
        let now = Instant::now();
        let is_ready = |path: &PathBuf, unpublished: &mut Unpublished| {
            unpublished.due <= now || self.workspace.is_settled(path)
        };
        let ready: Vec<_> = self.unpublished.extract_if(is_ready).collect();
        let wants_refresh = !ready.is_empty() && self.client.refreshes_lenses && !self.is_shut_down;
        for (path, unpublished) in ready {
            if let Some(Opened { uri, version }) = self.opened.get(&path) {
                let diagnostics = self.view().diagnostics(&path);
                let news = PublishDiagnosticsParams::new(uri.clone(), diagnostics, Some(*version));
                self.client.notify::<PublishDiagnostics>(news);
            }
            for id in unpublished.lens_requests {
                self.client.respond(Response::new_ok(id, self.view().lenses(&path)));
            }
        }
        if wants_refresh {
            self.client.request::<CodeLensRefresh>(());
        }
    }

    fn view(&self) -> View<'_> {
        View { workspace: &self.workspace, opened: &self.opened }
    }
}
