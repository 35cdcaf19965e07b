//! Runs the debug adapter on the lines of the input, one message each. Each request must get exactly
//! one response.

use std::io::{self, BufReader, Cursor};
use std::thread;

use serde_json::{Value, json};

use super::folder::Folder;
use crate::base::framing;
use crate::dap::serve_on;

pub(super) fn session(input: &[u8]) {
    let (folder, mut requests, mut open) = (Folder::new(), Vec::new(), Vec::new());
    for line in input.split(|&byte| byte == b'\n') {
        let Ok(mut message @ Value::Object(_)) = serde_json::from_slice(line) else {
            framing::write(&mut requests, &String::from_utf8_lossy(line).replace('{', ""))
                .expect("memory");
            continue;
        };
        confine(&mut message["arguments"], &folder);
        let is_request = !matches!(message["type"].as_str(), Some("response" | "event"));
        open.extend(message["seq"].as_i64().filter(|_| is_request));
        framing::write(&mut requests, &message.to_string()).expect("memory");
        if message["command"] == "disconnect" {
            break;
        }
    }
    let (replies, output) = io::pipe().expect("a pipe");
    let (adapter, mut replies) =
        (thread::spawn(move || serve_on(Cursor::new(requests), output)), BufReader::new(replies));
    let mut answered = Vec::new();
    while let Ok(body) = framing::read(&mut replies) {
        let reply: Value =
            serde_json::from_slice(&body.expect("a length")).expect("replies are JSON");
        assert_ne!(reply["message"], "this is a bug in Petrilens");
        answered.extend(reply["request_seq"].as_i64());
    }
    adapter.join().expect("the adapter does not panic");
    assert_eq!(answered, open);
}

/// Keeps its files in `folder`, and gives it little time.
fn confine(arguments: &mut Value, folder: &Folder) {
    let Value::Object(fields) = arguments else { return *arguments = Value::Null };
    let inside = |path: &str| folder.file(path).display().to_string();
    if let Some(Value::String(program)) = fields.get_mut("program") {
        *program = inside(program);
    }
    if let Some(Value::Object(texts)) = fields.get_mut("texts") {
        let harmless = std::mem::take(texts)
            .into_iter()
            .filter(|(_, text)| !text.to_string().contains("include"));
        *texts = harmless.map(|(path, text)| (inside(&path), text)).collect();
    }
    if let Some(Value::String(path)) =
        fields.get_mut("source").and_then(|source| source.get_mut("path"))
    {
        *path = inside(path);
    }
    fields.insert("timeout".to_owned(), json!(0.02));
}
