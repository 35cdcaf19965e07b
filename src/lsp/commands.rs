//! The commands that lenses, code actions and plugins run.

use std::path::Path;

use lsp_server::ErrorCode;
use lsp_types::request::ShowDocument;
use lsp_types::{ExecuteCommandParams, MessageType, Range, ShowDocumentParams};

use super::client::{Refusal, Reply};
use super::messages::{ShowTrace, Subject};
use super::server::Server;
use super::{positions, trace_files, wording};
use crate::workspace::{Analysis, Live, Policy, Probed};

pub(super) const SHOW_WITNESS: &str = "petrilens.showWitness";
pub(super) const CHECK: &str = "petrilens.check";
pub(super) const SEARCH_LONGER: &str = "petrilens.searchLonger";
pub(super) const CANCEL: &str = "petrilens.cancel";
pub(super) const HOW_TO_FIRE: &str = "petrilens.howToFire";
pub(super) const READ_SKELETON: &str = "petrilens.readSkeleton";
pub(super) const ASK: &str = "petrilens.ask";
pub(super) const ALL: [&str; 7] =
    [SHOW_WITNESS, CHECK, SEARCH_LONGER, CANCEL, HOW_TO_FIRE, READ_SKELETON, ASK];

impl Server {
    /// `path` is the document that the first argument names.
    pub(super) fn execute(&mut self, path: &Path, call: ExecuteCommandParams) -> Reply<()> {
        let arguments: Vec<String> = serde_json::from_value(call.arguments.into())?;
        match (call.command.as_str(), &arguments[..]) {
            (CANCEL, []) => {
                self.workspace.cancel_all();
                self.note_all();
            }
            (CANCEL, [_]) => self.cancel(path),
            (CHECK, [_]) => {
                self.checkable(path)?;
                self.steer(path, |live, policy| live.check(None, policy));
            }
            (CHECK, [_, name]) => {
                let property = self.property(path, name)?;
                self.steer(path, |live, policy| live.check(Some(property), policy));
            }
            (SEARCH_LONGER, [_, name]) => {
                let property = self.property(path, name)?;
                self.steer(path, |live, policy| live.search_longer(property, policy));
            }
            (SHOW_WITNESS, [_, name]) => {
                self.property(path, name)?;
                self.show(path, Some(name.clone()), None);
            }
            (HOW_TO_FIRE, [_, name]) => {
                let subject = Probed::named(&self.checkable(path)?.snapshot.model, name);
                let subject = subject
                    .ok_or_else(|| Refusal::failed(&format!("there is no transition {name}")))?;
                self.steer(path, |live, policy| live.probe(subject, policy));
            }
            (ASK, [_, question @ ..]) if question.len() < 2 => {
                if self.checkable(path)?.snapshot.model.program.is_some() {
                    return Err(Refusal::failed(
                        "only a net can be asked: write the property into the program",
                    ));
                }
                self.workspace
                    .ask(path, question.first().filter(|text| !text.trim().is_empty()).cloned());
                self.note_all();
            }
            (READ_SKELETON, [_]) => {
                self.workspace.read_skeleton(path);
                self.note_all();
            }
            (command, _) => {
                let fault = if ALL.contains(&command) { "wrong arguments for" } else { "unknown" };
                return Err(Refusal(
                    ErrorCode::InvalidParams,
                    format!("{fault} command {command}"),
                ));
            }
        }
        Ok(())
    }

    pub(super) fn cancel(&mut self, path: &Path) {
        self.steer(path, |live, _| live.cancel());
    }

    /// Shows the answer to "how can this fire?".
    pub(super) fn show_probe(&mut self, net: &Path) {
        let Some(path) = self.workspace.host(net).map(Path::to_owned) else { return };
        let name = self
            .workspace
            .model(&path)
            .and_then(Live::analysis)
            .and_then(|analysis| Some(analysis.probe.as_ref()?.subject.name.clone()));
        if name.is_some() {
            self.show(&path, None, name);
        }
    }

    fn steer(&mut self, path: &Path, order: impl FnOnce(&mut Live, &Policy)) {
        if let Some((live, policy)) = self.workspace.model_mut(path) {
            order(live, policy);
        }
        if let Some(net) = self.workspace.document(path).and_then(|document| document.net.clone()) {
            self.note_model(&net);
        }
    }

    fn checkable(&self, path: &Path) -> Reply<&Analysis> {
        let live = self.workspace.model(path).ok_or(Refusal::failed("this is no open net"))?;
        let analysis = live.analysis().filter(|analysis| !analysis.snapshot.model.has_errors());
        analysis.ok_or(Refusal::failed("the text has errors, so nothing can be checked"))
    }

    fn property(&self, path: &Path, name: &str) -> Reply<usize> {
        let properties = &self.checkable(path)?.snapshot.model.properties;
        let found = properties.iter().position(|property| property.name == name);
        found.ok_or_else(|| Refusal::failed(&format!("there is no property {name}")))
    }

    /// Shows a trace in the best way that the editor has, and anything else as a message.
    fn show(&mut self, path: &Path, property: Option<String>, transition: Option<String>) {
        let Some(view) = self.documents().view(path) else { return };
        let subject = Subject { uri: view.uri.clone(), property, transition };
        let Some(finding) = view.finding(&subject) else {
            return self.client.show(MessageType::INFO, "This property has no verdict yet.");
        };
        let model = view.model();
        let headline = wording::headline(model, &subject, &finding.answer);
        if finding.preview(model).is_some() {
            if self.client.can.show_traces {
                return self.client.notify::<ShowTrace>(subject);
            }
            if self.client.can.show_documents
                && let Some(trace) = finding.answer.previews(model, trace_files::MOST_STEPS).next()
            {
                let text = trace_files::text(&view.analysis.snapshot, &headline, &trace);
                let name = subject.property.or(subject.transition).unwrap_or_default();
                let file = self.trace_files.write(&name, &text);
                if let Some(uri) = file.ok().as_deref().and_then(positions::file_uri) {
                    let (take_focus, selection) = (Some(true), Some(Range::default()));
                    let shown = ShowDocumentParams { uri, external: None, take_focus, selection };
                    self.client.request::<ShowDocument>(shown);
                    return;
                }
            }
        }
        self.client.show(MessageType::INFO, &wording::message(model, &headline, finding));
    }
}
