//! The editor at the other end: what it can do, and how to send to it.

use crossbeam_channel::Sender;
use lsp_server::{Message, Notification, Request, Response};
use lsp_types::notification::{self, LogMessage};
use lsp_types::{LogMessageParams, MessageType, request};
use serde_json::Value;

pub(super) struct Client {
    pub(super) refreshes_lenses: bool,
    pub(super) shows_documents: bool,
    sender: Sender<Message>,
    requests_sent: i32,
}

impl Client {
    /// `initialize` holds the parameters of that request.
    pub(super) fn new(sender: Sender<Message>, initialize: &Value) -> Self {
        let supports = |path| initialize["capabilities"].pointer(path) == Some(&Value::Bool(true));
        Self {
            refreshes_lenses: supports("/workspace/codeLens/refreshSupport"),
            shows_documents: supports("/window/showDocument/support"),
            sender,
            requests_sent: 0,
        }
    }

    pub(super) fn notify<N: notification::Notification>(&self, parameters: N::Params) {
        self.send(Notification::new(N::METHOD.to_owned(), parameters).into());
    }

    /// Sends a request whose reply does not matter.
    pub(super) fn request<R: request::Request>(&mut self, parameters: R::Params) {
        self.requests_sent = self.requests_sent.wrapping_add(1);
        self.send(Request::new(self.requests_sent.into(), R::METHOD.to_owned(), parameters).into());
    }

    pub(super) fn respond(&self, response: Response) {
        self.send(response.into());
    }

    pub(super) fn log_error(&self, message: String) {
        self.notify::<LogMessage>(LogMessageParams { typ: MessageType::ERROR, message });
    }

    fn send(&self, message: Message) {
        // If the editor is gone, the end of its input stops the server.
        let _ = self.sender.send(message);
    }
}
