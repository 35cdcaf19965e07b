//! A scripted editor that talks to the real binary.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, unbounded};
use lsp_server::{Message, Notification, Request, Response};
use serde_json::{Value, json};
use tempfile::TempDir;
use url::Url;

/// Long enough for any loaded machine: it only turns a hang into a failure.
const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    pub folder: TempDir,
    pub server: Child,
    /// The result of `initialize`.
    pub introduction: Value,
    incoming: Receiver<Value>,
    /// Messages that came while another was awaited.
    pub backlog: VecDeque<Value>,
    requests_sent: i32,
}

impl Editor {
    /// An editor with our plugin, and the default settings.
    pub fn start() -> Self {
        Self::with(json!({}))
    }

    pub fn with(settings: Value) -> Self {
        Self::launch(true, settings)
    }

    /// In a debug build, the check of a `never` property called `doomed` panics.
    pub fn launch(has_plugin: bool, settings: Value) -> Self {
        let mut server = Command::new(env!("CARGO_BIN_EXE_petrilens"))
            .args(["lsp", "--stdio"])
            .env("PETRILENS_TEST_PANIC", "doomed")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, incoming) = unbounded();
        thread::spawn(move || {
            while let Some(message) = read(&mut output) {
                let _ = sender.send(message);
            }
        });
        let folder = TempDir::new().unwrap();
        let mut editor = Self {
            folder,
            server,
            introduction: Value::Null,
            incoming,
            backlog: VecDeque::new(),
            requests_sent: 0,
        };
        let capabilities = json!({
            "window": {"showDocument": {"support": true}, "workDoneProgress": true},
            "textDocument": {"hover": {"contentFormat": ["markdown"]}},
            "experimental": {"petrilens": has_plugin},
        });
        let parameters = json!({"capabilities": capabilities, "initializationOptions": settings});
        editor.introduction = editor.request("initialize", parameters)["result"].take();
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

    pub fn configure(&mut self, settings: Value) {
        self.notify(
            "workspace/didChangeConfiguration",
            json!({"settings": {"petrilens": settings}}),
        );
    }

    /// Sends `textDocument/didSave` or the like.
    pub fn tell(&mut self, event: &str, name: &str) {
        let parameters = json!({"textDocument": {"uri": self.uri(name)}});
        self.notify(&format!("textDocument/{event}"), parameters);
    }

    /// The response to `textDocument/METHOD`.
    pub fn ask(&mut self, method: &str, name: &str, mut parameters: Value) -> Value {
        parameters["textDocument"] = json!({"uri": self.uri(name)});
        self.request(&format!("textDocument/{method}"), parameters)
    }

    pub fn hover(&mut self, name: &str, line: u32, character: u32) -> String {
        let reply = self.ask("hover", name, at(line, character));
        reply["result"]["contents"]["value"].as_str().unwrap_or_default().to_owned()
    }

    /// Runs `petrilens.COMMAND` on a document, with any further arguments.
    pub fn command(&mut self, command: &str, name: &str, more: &[&str]) -> Value {
        let uri = self.uri(name);
        let arguments = [&[uri.as_str()], more].concat();
        let call = json!({"command": format!("petrilens.{command}"), "arguments": arguments});
        self.request("workspace/executeCommand", call)
    }

    /// The parameters of the next message with this method.
    pub fn next(&mut self, method: &str) -> Value {
        self.wait_for(|message| message["method"] == method)["params"].take()
    }

    /// Waits for a status of this version whose properties `accept` agrees to.
    pub fn properties(
        &mut self,
        name: &str,
        version: i32,
        accept: impl Fn(&[Value]) -> bool,
    ) -> Vec<Value> {
        self.news("petrilens/didChangeStatus", "properties", (name, version), |status, all| {
            status["state"] == "ready" && accept(all)
        })
    }

    /// The properties of this version, once no check of them runs.
    pub fn settled(&mut self, name: &str, version: i32) -> Vec<Value> {
        self.properties(name, version, |all| all.iter().all(|one| one["running"] == false))
    }

    /// Forgets all that the server has sent so far.
    pub fn catch_up(&mut self) {
        self.request("petrilens/status", json!({"uri": "file:///"}));
        self.backlog.clear();
    }

    pub fn send_bytes(&mut self, bytes: &[u8]) {
        self.server.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    /// Waits for diagnostics of this version that `accept` agrees to.
    pub fn diagnostics(
        &mut self,
        name: &str,
        version: i32,
        accept: impl Fn(&[Value]) -> bool,
    ) -> Vec<Value> {
        self.news("textDocument/publishDiagnostics", "diagnostics", (name, version), |_, all| {
            accept(all)
        })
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
                Ok(message) if message["method"] == "window/workDoneProgress/create" => {
                    let id = serde_json::from_value(message["id"].clone()).unwrap();
                    self.send(Response::new_ok(id, ()).into());
                }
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

    /// Waits for a notification about one version of a document, and returns its list `field`.
    fn news(
        &mut self,
        method: &str,
        field: &str,
        (name, version): (&str, i32),
        accept: impl Fn(&Value, &[Value]) -> bool,
    ) -> Vec<Value> {
        let uri = self.uri(name);
        let found = self.wait_for(|message| {
            let news = &message["params"];
            (message["method"] == method && news["uri"] == uri && news["version"] == version)
                && accept(news, news[field].as_array().unwrap())
        });
        found["params"][field].as_array().unwrap().clone()
    }

    fn send(&mut self, message: Message) {
        message.write(self.server.stdin.as_mut().unwrap()).unwrap();
    }
}

pub fn at(line: u32, character: u32) -> Value {
    json!({"position": {"line": line, "character": character}})
}

pub fn range(line: u32, start: u32, end: u32) -> Value {
    json!({"start": {"line": line, "character": start}, "end": {"line": line, "character": end}})
}

fn read(output: &mut impl BufRead) -> Option<Value> {
    let mut lines = output.lines().map_while(Result::ok);
    let length = lines.next()?.strip_prefix("Content-Length: ")?.parse().ok()?;
    lines.next()?;
    let mut body = vec![0; length];
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}

impl Drop for Editor {
    fn drop(&mut self) {
        // The end of its input lets the server remove its files.
        self.close_input();
        while self.incoming.recv_timeout(Duration::from_secs(2)).is_ok() {}
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
