//! The loop that owns all of the server's state. It never reads a net or searches itself.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, at, never, select};
use lsp_server::{Message, Notification, RequestId, Response};
use lsp_types::notification::{
    Cancel, DidChangeConfiguration, DidChangeTextDocument, DidChangeWatchedFiles,
    DidCloseTextDocument, DidOpenTextDocument, DidSaveTextDocument, Exit, Initialized,
    Notification as _, PublishDiagnostics, WorkDoneProgressCancel,
};
use lsp_types::request::{CodeLensRefresh, RegisterCapability, WorkspaceConfiguration};
use lsp_types::{
    ConfigurationItem, ConfigurationParams, DidChangeWatchedFilesParams, MessageType,
    PublishDiagnosticsParams, Registration, RegistrationParams, WorkDoneProgressCancelParams,
};
use serde_json::{Value, from_value, json};

use super::messages::DidChangeStatus;
use super::progress::Bars;
use super::requests::Requests;
use super::text::Halves;
use super::trace_files::TraceFiles;
use super::view::{Documents, Opened};
use super::{Client, positions, settings};
use crate::workspace::{Analysis, News, Update, Workspace};

/// How long news may wait for the first verdicts, so that a quick check does not flicker.
const PATIENCE: Duration = Duration::from_millis(100);
/// How long those may then wait for cheaper traces and for the dimming.
const LINGERING: Duration = Duration::from_millis(15);
/// An editor that watches these files tells of a change a little sooner than the workspace sees it.
const WATCHED: &str = "**/*.{formula,task,prop,xml,lola,llnet,net,tts,pnml}";

pub(super) struct Server {
    pub(super) client: Client,
    pub(super) workspace: Workspace,
    pub(super) opened: HashMap<PathBuf, Opened>,
    pub(super) halves: HashMap<PathBuf, Halves>,
    /// The documents whose news the editor has not had, and when it must have it.
    pub(super) unpublished: HashMap<PathBuf, Instant>,
    pub(super) requests: Requests,
    pub(super) trace_files: TraceFiles,
    pub(super) is_shut_down: bool,
    bars: Bars,
    initial_settings: Value,
    settings_request: Option<RequestId>,
}

enum Event {
    Message(Message),
    News(News),
    Due,
}

impl Server {
    pub(super) fn run(client: Client, settings: &Value, messages: &Receiver<Message>) -> ExitCode {
        let (workspace, news) = Workspace::new(settings::policy(&[]).0);
        let mut server = Self {
            client,
            workspace,
            opened: HashMap::new(),
            halves: HashMap::new(),
            unpublished: HashMap::new(),
            requests: Requests::new(),
            trace_files: TraceFiles::default(),
            is_shut_down: false,
            bars: Bars::default(),
            initial_settings: settings.clone(),
            settings_request: None,
        };
        server.configure(&Value::Null);
        while let Some(event) = server.next_event(messages, &news) {
            if matches!(&event, Event::Message(Message::Notification(n)) if n.method == Exit::METHOD)
            {
                return if server.is_shut_down { ExitCode::SUCCESS } else { ExitCode::FAILURE };
            }
            let turn = || server.turn(event, !messages.is_empty());
            if catch_unwind(AssertUnwindSafe(turn)).is_err() {
                server.client.log_error("internal error: this is a bug in Petrilens");
            }
        }
        ExitCode::SUCCESS
    }

    pub(super) fn documents(&self) -> Documents<'_> {
        Documents { workspace: &self.workspace, opened: &self.opened }
    }

    /// Waits for something to happen. There is nothing more once the editor has gone.
    fn next_event(&self, messages: &Receiver<Message>, news: &Receiver<News>) -> Option<Event> {
        let bar = self.bars.due(&self.workspace, &self.client);
        let timers = [bar, self.workspace.next_turn(), self.workspace.next_look_at_disk()];
        let due = self.unpublished.values().copied().chain(timers.into_iter().flatten()).min();
        select! {
            recv(messages) -> message => message.ok().map(Event::Message),
            recv(news) -> news => news.ok().map(Event::News),
            recv(due.map_or_else(never, at)) -> _ => Some(Event::Due),
        }
    }

    fn turn(&mut self, event: Event, is_in_burst: bool) {
        let is_message = matches!(event, Event::Message(_));
        // No request is answered from a file that has changed on the disk.
        if matches!(event, Event::Message(Message::Request(_)))
            || self.workspace.next_look_at_disk().is_some_and(|due| due <= Instant::now())
        {
            let affected = self.workspace.look_at_disk();
            self.note(affected);
        }
        match event {
            Event::Message(Message::Request(request)) => self.take_request(request),
            Event::Message(Message::Response(response)) => self.on_response(response),
            Event::Message(Message::Notification(Notification { method, params })) => {
                if let Err(error) = self.on_notification(&method, params) {
                    self.client.log_error(&format!("malformed {method}: {error}"));
                }
            }
            Event::News(news) => self.on_news(news),
            Event::Due => {}
        }
        self.publish();
        self.answer_waiting();
        if !(is_message && is_in_burst) {
            self.workspace.schedule();
        }
        self.bars.update(&self.workspace, &mut self.client);
    }

    fn on_news(&mut self, news: News) {
        let Some((net, update)) = self.workspace.receive(news) else { return };
        self.note_model(&net);
        if update == Update::Probe {
            self.show_probe(&net);
        }
    }

    fn on_response(&mut self, response: Response) {
        let Ok(result) = response.response_result else { return };
        if self.settings_request.take_if(|id| *id == response.id).is_some() {
            self.configure(&result[0]);
        }
        self.bars.granted(&response.id, &self.client);
    }

    fn on_notification(&mut self, method: &str, parameters: Value) -> serde_json::Result<()> {
        match method {
            _ if self.is_shut_down => {}
            Initialized::METHOD => self.begin(),
            DidOpenTextDocument::METHOD => self.open(from_value(parameters)?),
            DidChangeTextDocument::METHOD => self.change(parameters)?,
            DidCloseTextDocument::METHOD => self.close(from_value(parameters)?),
            DidSaveTextDocument::METHOD => self.save(from_value(parameters)?),
            DidChangeWatchedFiles::METHOD => {
                for change in from_value::<DidChangeWatchedFilesParams>(parameters)?.changes {
                    let path = positions::path(&change.uri);
                    if !self.opened.contains_key(&path) {
                        self.written(&path);
                    }
                }
            }
            DidChangeConfiguration::METHOD => match &parameters["settings"] {
                given if given[settings::SECTION].is_object() => self.configure(given),
                _ if self.client.can.give_settings => self.ask_for_settings(),
                given => self.configure(given),
            },
            Cancel::METHOD => self.withdraw(&from_value(parameters["id"].clone())?),
            WorkDoneProgressCancel::METHOD => {
                let token = from_value::<WorkDoneProgressCancelParams>(parameters)?.token;
                let part = self.bars.net_of(&token).and_then(|net| self.workspace.host(net));
                if let Some(part) = part.map(Path::to_owned) {
                    self.cancel(&part);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn begin(&mut self) {
        self.ask_for_settings();
        if self.client.can.watch_files {
            let registrations = vec![Registration {
                id: "petrilens/files".to_owned(),
                method: DidChangeWatchedFiles::METHOD.to_owned(),
                register_options: Some(json!({"watchers": [{"globPattern": WATCHED}]})),
            }];
            self.client.request::<RegisterCapability>(RegistrationParams { registrations });
        }
    }

    fn ask_for_settings(&mut self) {
        if self.client.can.give_settings {
            let section = Some(settings::SECTION.to_owned());
            let items = vec![ConfigurationItem { scope_uri: None, section }];
            let id = self.client.request::<WorkspaceConfiguration>(ConfigurationParams { items });
            self.settings_request = Some(id);
        }
    }

    fn configure(&mut self, given: &Value) {
        let (policy, complaints) = settings::policy(&[&self.initial_settings, given]);
        if let Some(complaint) = complaints.last() {
            self.client.show(MessageType::WARNING, complaint);
        }
        if self.workspace.set_policy(policy) {
            self.note_all();
        }
    }

    pub(super) fn note_all(&mut self) {
        self.note(self.opened.keys().cloned().collect());
    }

    pub(super) fn note_model(&mut self, net: &Path) {
        self.note(self.workspace.parts(net).map(Path::to_owned).collect());
    }

    /// What the editor shows of these documents is out of date.
    pub(super) fn note(&mut self, paths: Vec<PathBuf>) {
        for path in paths {
            let analysis = self.workspace.model(&path).and_then(|live| live.analysis());
            let wait =
                if analysis.is_some_and(Analysis::has_verdicts) { LINGERING } else { PATIENCE };
            let due = Instant::now() + wait;
            self.unpublished.entry(path).and_modify(|old| *old = due.min(*old)).or_insert(due);
        }
    }

    /// Sends the news of each document whose checks have ended, or that has waited long enough.
    fn publish(&mut self) {
        let now = Instant::now();
        let is_ready = |path: &PathBuf, due: &mut Instant| {
            *due <= now || self.workspace.model(path).is_none_or(|live| live.is_settled())
        };
        let ready: Vec<_> = self.unpublished.extract_if(is_ready).collect();
        for (path, _) in &ready {
            let Some(Opened { uri, version }) = self.opened.get(path) else { continue };
            let diagnostics = self.documents().diagnostics(path);
            let news = PublishDiagnosticsParams::new(uri.clone(), diagnostics, Some(*version));
            self.client.notify::<PublishDiagnostics>(news);
            if self.client.can.show_traces
                && let Some(status) = self.documents().status(path)
            {
                self.client.notify::<DidChangeStatus>(status);
            }
        }
        if !ready.is_empty() && self.client.can.refresh_lenses && !self.is_shut_down {
            self.client.request::<CodeLensRefresh>(());
        }
    }
}
