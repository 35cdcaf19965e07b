//! A scripted editor that talks to the real binary.

use std::collections::VecDeque;
use std::io::BufReader;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, unbounded};
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use tempfile::TempDir;
use url::Url;

/// Long enough for any loaded machine: it only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    pub folder: TempDir,
    server: Child,
    incoming: Receiver<Value>,
    /// Messages that came while another was awaited.
    backlog: VecDeque<Value>,
    requests_sent: i32,
}

impl Editor {
    pub fn start() -> Self {
        let mut server = Command::new(env!("CARGO_BIN_EXE_petrilens"))
            .args(["lsp", "--stdio"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, incoming) = unbounded();
        thread::spawn(move || {
            while let Ok(Some(message)) = Message::read(&mut output) {
                let _ = sender.send(serde_json::to_value(message).unwrap());
            }
        });
        let folder = TempDir::new().unwrap();
        let mut editor =
            Self { folder, server, incoming, backlog: VecDeque::new(), requests_sent: 0 };
        let capabilities = json!({"window": {"showDocument": {"support": true}}});
        editor.request("initialize", json!({"capabilities": capabilities}));
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        Url::from_file_path(self.folder.path().join(name)).unwrap().into()
    }

    /// Opens a document at version 1.
    pub fn open(&mut self, name: &str, text: &str) {
        let document = json!({"uri": self.uri(name), "languageId": "", "version": 1, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn change(&mut self, name: &str, version: i32, change: Value) {
        let document = json!({"uri": self.uri(name), "version": version});
        let parameters = json!({"textDocument": document, "contentChanges": [change]});
        self.notify("textDocument/didChange", parameters);
    }

    pub fn lenses(&mut self, name: &str) -> Vec<Value> {
        let parameters = json!({"textDocument": {"uri": self.uri(name)}});
        self.request("textDocument/codeLens", parameters)["result"].as_array().unwrap().clone()
    }

    /// Waits for diagnostics of this version that `accept` agrees to.
    pub fn diagnostics(
        &mut self,
        name: &str,
        version: i32,
        accept: impl Fn(&[Value]) -> bool,
    ) -> Vec<Value> {
        let uri = self.uri(name);
        let list = |message: &Value| message["params"]["diagnostics"].as_array().unwrap().clone();
        list(&self.wait_for(|message| {
            message["method"] == "textDocument/publishDiagnostics"
                && message["params"]["uri"] == uri
                && message["params"]["version"] == version
                && accept(&list(message))
        }))
    }

    /// The whole response, with its `result` or `error`.
    pub fn request(&mut self, method: &str, parameters: Value) -> Value {
        self.requests_sent += 1;
        let id = self.requests_sent;
        self.send(Request::new(id.into(), method.to_owned(), parameters).into());
        self.wait_for(|message| message["id"] == id && message.get("method").is_none())
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        self.send(Notification::new(method.to_owned(), parameters).into());
    }

    pub fn wait_for(&mut self, accept: impl Fn(&Value) -> bool) -> Value {
        if let Some(index) = self.backlog.iter().position(&accept) {
            return self.backlog.remove(index).unwrap();
        }
        loop {
            match self.incoming.recv_timeout(PATIENCE) {
                Ok(message) if accept(&message) => return message,
                Ok(message) => self.backlog.push_back(message),
                Err(error) => panic!("{error}, after {:#?}", self.backlog),
            }
        }
    }

    pub fn close_input(&mut self) {
        self.server.stdin = None;
    }

    pub fn exit_status(&mut self) -> Option<i32> {
        loop {
            match self.incoming.recv_timeout(PATIENCE) {
                Ok(_) => {}
                Err(RecvTimeoutError::Timeout) => panic!("the server is still running"),
                Err(RecvTimeoutError::Disconnected) => return self.server.wait().unwrap().code(),
            }
        }
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
