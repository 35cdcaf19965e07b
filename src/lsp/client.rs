//! The editor at the other end: what it can do, and how to send to it.

use lsp_server::{ErrorCode, Notification, Request, RequestId, Response};
use lsp_types::notification::{self, LogMessage, ShowMessage};
use lsp_types::{LogMessageParams, MessageType, ShowMessageParams, request};
use serde_json::Value;

use super::transport::Outbox;
use crate::base::text::printable;
use crate::report::sentences::{clip, unlinked};

pub(super) struct Client {
    pub(super) can: Abilities,
    pub(super) outbox: Outbox,
    requests_sent: i32,
}

#[derive(Clone, Copy)]
pub(super) struct Abilities {
    pub(super) refresh_lenses: bool,
    pub(super) show_documents: bool,
    pub(super) show_progress: bool,
    pub(super) show_markdown: bool,
    pub(super) give_settings: bool,
    pub(super) watch_files: bool,
    /// It has a plugin of ours.
    pub(super) show_traces: bool,
}

/// Why a request gets an error for its reply.
pub(super) struct Refusal(pub(super) ErrorCode, pub(super) String);

pub(super) type Reply<T = Value> = Result<T, Refusal>;

impl From<serde_json::Error> for Refusal {
    fn from(error: serde_json::Error) -> Self {
        Self(ErrorCode::InvalidParams, error.to_string())
    }
}

impl Refusal {
    pub(super) fn failed(why: &str) -> Self {
        Self(ErrorCode::RequestFailed, why.to_owned())
    }
}

impl Client {
    /// `initialize` holds the parameters of that request.
    pub(super) fn new(outbox: Outbox, initialize: &Value) -> Self {
        let stated = |path| initialize["capabilities"].pointer(path);
        let supports = |path| stated(path) == Some(&Value::Bool(true));
        let hover_formats = stated("/textDocument/hover/contentFormat").and_then(Value::as_array);
        let can = Abilities {
            refresh_lenses: supports("/workspace/codeLens/refreshSupport"),
            // Helix obeys this request, and does not say so.
            show_documents: supports("/window/showDocument/support")
                || initialize["clientInfo"]["name"] == "helix",
            show_progress: supports("/window/workDoneProgress"),
            show_markdown: hover_formats.is_some_and(|all| all.contains(&"markdown".into())),
            give_settings: supports("/workspace/configuration"),
            watch_files: supports("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            show_traces: supports("/experimental/petrilens"),
        };
        Self { can, outbox, requests_sent: 0 }
    }

    pub(super) fn notify<N: notification::Notification>(&self, parameters: N::Params) {
        self.outbox.send(Notification::new(N::METHOD.to_owned(), parameters));
    }

    pub(super) fn request<R: request::Request>(&mut self, parameters: R::Params) -> RequestId {
        self.requests_sent = self.requests_sent.wrapping_add(1);
        let id = RequestId::from(self.requests_sent);
        self.outbox.send(Request::new(id.clone(), R::METHOD.to_owned(), parameters));
        id
    }

    pub(super) fn show(&self, typ: MessageType, message: &str) {
        self.notify::<ShowMessage>(ShowMessageParams { typ, message: unlinked(message) });
    }

    pub(super) fn log_error(&self, message: &str) {
        let message = printable(&clip(message)).into_owned();
        self.notify::<LogMessage>(LogMessageParams { typ: MessageType::ERROR, message });
    }
}

impl Outbox {
    pub(super) fn reply(&self, id: RequestId, reply: Reply) {
        self.send(match reply {
            Ok(result) => Response { id, response_result: Ok(result) },
            Err(Refusal(code, why)) => {
                let why = printable(&clip(&why)).into_owned();
                Response::new_err(id, code as i32, why)
            }
        });
    }
}
