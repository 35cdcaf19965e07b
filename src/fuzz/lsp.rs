//! Runs the language server on the lines of the input, each of which is one message. Each request
//! must get exactly one answer, and none may be an internal error.

use std::io::{self, BufReader};
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, unbounded};
use lsp_server::{ErrorCode, Message, RequestId};
use serde_json::Value;
use url::Url;

use super::folder::Folder;
use crate::lsp::{serve_on, transport};

const PATIENCE: Duration = Duration::from_secs(120);
/// The lists whose texts are never taken for URIs.
const WORD_LISTS: [&str; 2] = ["contentFormat", "only"];

pub(super) fn session(input: &[u8]) {
    // The framing gets the bytes as they are, with no server behind it.
    let mut unread = input;
    while transport::read(&mut unread).is_ok() {}

    let folder = Folder::new();
    let (from_editor, mut to_server) = io::pipe().expect("a pipe");
    let (from_server, to_editor) = io::pipe().expect("a pipe");
    let server = thread::spawn(move || serve_on(from_editor, to_editor));
    let mut editor = Editor::listening_to(BufReader::new(from_server));
    for line in input.split(|&byte| byte == b'\n') {
        let Ok(mut value) = serde_json::from_slice(line) else { continue };
        confine(&mut value, &folder);
        let Ok(message) = serde_json::from_value::<Message>(value) else { continue };
        match &message {
            Message::Request(request) => editor.open.push(request.id.clone()),
            Message::Notification(news) if news.method == "exit" => break,
            _ => {}
        }
        message.write(&mut to_server).expect("the server reads on");
        // A line that starts with a blank lets the next message overtake its answer.
        if !line.starts_with(b" ") {
            editor.await_answers();
        }
    }
    editor.await_answers();
    drop(to_server);
    while editor.receive() {}
    server.join().expect("the server does not panic");
}

struct Editor {
    messages: Receiver<io::Result<Message>>,
    /// The requests that have no answer yet.
    open: Vec<RequestId>,
}

impl Editor {
    fn listening_to(mut stream: BufReader<io::PipeReader>) -> Self {
        let (sender, messages) = unbounded();
        let mut all = std::iter::from_fn(move || Message::read(&mut stream).transpose());
        thread::spawn(move || all.all(|message| sender.send(message).is_ok()));
        Self { messages, open: Vec::new() }
    }

    fn await_answers(&mut self) {
        while !self.open.is_empty() {
            assert!(self.receive(), "the server has left without answering {:?}", self.open);
        }
    }

    /// Takes one message, unless the server has left.
    fn receive(&mut self) -> bool {
        match self.messages.recv_timeout(PATIENCE).map(|read| read.expect("a message of LSP")) {
            Ok(Message::Response(response)) => {
                let request = self.open.iter().position(|id| *id == response.id);
                self.open.swap_remove(request.expect("an answer belongs to an open request"));
                let code = response.response_result.err().map(|error| error.code);
                assert_ne!(code, Some(ErrorCode::InternalError as i32));
            }
            Ok(Message::Notification(news)) => {
                let message = news.params["message"].as_str().unwrap_or_default();
                assert!(!message.starts_with("internal error"), "{message}");
                assert_eq!(crate::base::text::printable(message), message);
            }
            Ok(Message::Request(_)) => {}
            Err(RecvTimeoutError::Disconnected) => return false,
            Err(RecvTimeoutError::Timeout) => panic!("the server hangs, with {:?}", self.open),
        }
        true
    }
}

/// Points whatever could be taken for a document into `folder`. That includes the texts in a list,
/// since serde reads a list as the fields of a structure.
fn confine(value: &mut Value, folder: &Folder) {
    match value {
        Value::String(text) => {
            *text = Url::from_file_path(folder.file(text)).expect("an absolute path").into();
        }
        Value::Array(items) => items.iter_mut().for_each(|item| confine(item, folder)),
        Value::Object(fields) => {
            for (name, field) in fields {
                match (name.as_str(), field) {
                    ("arguments", Value::Array(items)) => {
                        items.iter_mut().take(1).for_each(|first| confine(first, folder));
                    }
                    (name, Value::String(_)) if name != "uri" => {}
                    (name, _) if WORD_LISTS.contains(&name) => {}
                    (_, field) => confine(field, folder),
                }
            }
        }
        _ => {}
    }
}
