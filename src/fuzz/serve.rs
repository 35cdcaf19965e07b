//! Runs the line protocol on the lines of the input. Each must get exactly one last line.

use std::io::{self, Read};
use std::thread;

use serde_json::{Value, json};

use super::folder::Folder;
use crate::serve::serve_on;

const LONGEST_CHECK: f64 = 0.02;

pub(super) fn session(input: &[u8]) {
    let folder = Folder::new();
    let lines = input.split(|&byte| byte == b'\n').map(|line| confined(line, &folder));
    let (mut requests, mut open) = (Vec::new(), Vec::new());
    for (line, id) in lines {
        let is_blank =
            line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii().is_empty();
        open.extend((!is_blank).then_some(id));
        requests.extend(line.into_iter().chain([b'\n']));
    }

    let (mut replies, output) = io::pipe().expect("a pipe");
    let server = thread::spawn(move || serve_on(&mut &requests[..], output));
    let mut text = String::new();
    replies.read_to_string(&mut text).expect("replies are UTF-8");
    server.join().expect("the server does not panic");

    for line in text.lines() {
        let reply: Value = serde_json::from_str(line).expect("replies are JSON");
        let request = open.iter().position(|id| *id == reply["id"]);
        let request = request.unwrap_or_else(|| panic!("{line} answers no open request"));
        assert!(reply["error"]["code"] != "internal" && reply["result"]["reason"] != "internal");
        if reply.get("result").or(reply.get("play")).is_none() {
            open.swap_remove(request);
        }
    }
    assert!(open.is_empty(), "no last line for {open:?}");
}

/// The line with its document in `folder` and with little time, and the id that its reply will have.
fn confined(line: &[u8], folder: &Folder) -> (Vec<u8>, Value) {
    let Ok(Value::Object(mut request)) = serde_json::from_slice(line) else {
        // With no brace, not even a more lenient server could find a path in it.
        return (line.iter().copied().filter(|&byte| byte != b'{').collect(), Value::Null);
    };
    if let Some(Value::String(doc)) = request.get_mut("doc") {
        *doc = folder.file(doc).display().to_string();
    }
    let timeout = request.entry("timeout").or_insert(Value::Null);
    if timeout.is_null() || timeout.as_f64().is_some_and(|s| s == 0.0 || s > LONGEST_CHECK) {
        *timeout = json!(LONGEST_CHECK);
    }
    let id = request.get("id").filter(|id| id.is_number() || id.is_string()).cloned();
    (Value::Object(request).to_string().into_bytes(), id.unwrap_or_default())
}
