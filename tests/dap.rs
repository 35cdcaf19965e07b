//! `petrilens dap`, as an editor sees it.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

const BANK: &str = "\
record Account { balance: 0..9, open: bool }
shared accounts[2]: Account
channel log: 0..9 size 4
mutex m
procedure deposit(which: 0..1, amount: 0..3) {
  local old: 0..9 = 0
  old = accounts[which].balance
  accounts[which].balance = old + amount
}
thread teller[i in 0..1] {
  deposit(0, 1)
  deposit(1, i + 2)
  send log, i + 5
}
never rich: accounts[1].balance = 5 and len(log) = 2
";

struct Editor {
    adapter: Child,
    output: BufReader<ChildStdout>,
    path: std::path::PathBuf,
    sent: u64,
    _folder: TempDir,
}

impl Editor {
    fn start(name: &str, text: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_petrilens"));
        let mut adapter =
            command.arg("dap").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(adapter.stdout.take().unwrap());
        let mut editor = Self { adapter, output, path, sent: 0, _folder: folder };
        assert_eq!(
            editor.ask("initialize", json!({"adapterID": "petrilens"}))["supportsStepBack"],
            true
        );
        editor
    }

    fn launch(name: &str, text: &str, property: Option<&str>) -> Self {
        let mut editor = Self::start(name, text);
        editor.ask("launch", json!({"program": editor.path, "property": property}));
        assert_eq!(editor.go("configurationDone", 1)["reason"], "entry");
        editor
    }

    fn send(&mut self, body: &str) {
        write!(
            self.adapter.stdin.as_mut().unwrap(),
            "Content-Length: {}\r\n\r\n{body}",
            body.len()
        )
        .unwrap();
    }

    fn receive(&mut self, field: &str, value: Value) -> Value {
        loop {
            let mut header = String::new();
            (0..2).for_each(|_| _ = self.output.read_line(&mut header).unwrap());
            let mut body = vec![0; header.trim().rsplit(' ').next().unwrap().parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message: Value = serde_json::from_slice(&body).unwrap();
            if message[field] == value {
                return message;
            }
        }
    }

    fn request(&mut self, command: &str, arguments: Value) -> Value {
        self.sent += 1;
        self.send(&json!({"seq": self.sent, "type": "request", "command": command, "arguments": arguments}).to_string());
        self.receive("request_seq", json!(self.sent))
    }

    #[track_caller]
    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let mut response = self.request(command, arguments);
        assert_eq!(response["success"], true, "{response}");
        response["body"].take()
    }

    /// The stop that follows the request.
    fn go(&mut self, command: &str, thread: impl Into<Value>) -> Value {
        self.ask(command, json!({"threadId": thread.into()}));
        self.receive("event", json!("stopped"))["body"].take()
    }

    fn stack(&mut self, thread: impl Into<Value>) -> Value {
        self.ask("stackTrace", json!({"threadId": thread.into()}))["stackFrames"].take()
    }

    fn value(&mut self, thread: impl Into<Value>, expression: &str) -> Value {
        let frame = self.stack(thread)[0]["id"].take();
        let reply = self.request(
            "evaluate",
            json!({"expression": expression, "frameId": frame, "context": "repl"}),
        );
        reply["body"].get("result").unwrap_or(&reply["message"]).clone()
    }

    fn position(&mut self) -> Value {
        self.ask("petrilens/play", json!({"do": "look"}))["position"].take()
    }

    fn variables(&mut self, owner: &Value) -> Value {
        self.ask("variables", json!({"variablesReference": owner["variablesReference"]}))["variables"].take()
    }

    fn break_at(&mut self, breakpoints: Value) -> Value {
        self.ask(
            "setBreakpoints",
            json!({"source": {"path": self.path}, "breakpoints": breakpoints}),
        )["breakpoints"]
            .take()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.adapter.stdin = None;
        self.adapter.wait().unwrap();
    }
}

fn column(rows: &Value, field: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[test]
fn a_breakpoint_in_a_procedure_shows_its_stack_and_its_own_locals() {
    let mut editor = Editor::launch("bank.conc", BANK, Some("rich"));
    assert_eq!(
        column(&editor.ask("threads", json!({}))["threads"], "name"),
        json!(["teller[0]", "teller[1]"])
    );
    let placed = editor.break_at(json!([{"line": 8, "condition": "amount = 3"}, {"line": 8, "condition": "nonsense"}, {"line": 15}]));
    assert_eq!(column(&placed, "verified"), json!([true, false, false]));
    let stop = editor.go("continue", 1);
    assert_eq!((&stop["reason"], &stop["threadId"]), (&json!("breakpoint"), &json!(2)));
    let stack = editor.stack(2);
    assert_eq!(
        [column(&stack, "name"), column(&stack, "line")],
        [json!(["deposit", "teller[1]"]), json!([8, 12])]
    );
    let scopes = editor.ask("scopes", json!({"frameId": stack[0]["id"]}))["scopes"].take();
    let locals = editor.variables(&scopes[0]);
    assert_eq!(
        column(&locals, "name").as_array().unwrap().iter().filter(|name| *name == "old").count(),
        1,
        "{locals}"
    );
    assert_eq!(editor.value(2, "old = accounts[which].balance"), "true");
    assert_eq!(editor.value(2, "10 * which + amount"), "13");

    let here = editor.position();
    assert_eq!(editor.go("continue", 1)["description"], "rich is violated");
    let frame = editor.stack(1)[0]["id"].take();
    let scopes = editor.ask("scopes", json!({"frameId": frame}))["scopes"].take();
    let shared = editor.variables(&scopes[1]);
    assert_eq!(column(&shared, "name"), json!(["accounts", "log", "m"]));
    let accounts = editor.variables(&shared[0]);
    assert_eq!(column(&editor.variables(&accounts[1]), "value"), json!(["5", "false"]));
    assert_eq!(editor.variables(&shared[1]).as_array().unwrap().len(), 2);
    assert_eq!(editor.go("reverseContinue", 1)["reason"], "breakpoint");
    assert_eq!(editor.position(), here);
    assert_eq!(editor.go("reverseContinue", 1)["reason"], "entry");
}

#[test]
fn a_data_breakpoint_stops_after_the_change_and_backward_before_it() {
    let mut editor = Editor::launch(
        "a.pn",
        "place a = 300, b\ntransition t: a -> b\nnever gone: a = 0",
        Some("gone"),
    );
    let id = editor.ask("dataBreakpointInfo", json!({"name": "b"}))["dataId"].take();
    editor.ask(
        "setDataBreakpoints",
        json!({"breakpoints": [{"dataId": id, "condition": "b = 100 or b = 200"}]}),
    );
    for (command, tokens) in [
        ("continue", "100"),
        ("continue", "200"),
        ("continue", "300"),
        ("reverseContinue", "199"),
        ("reverseContinue", "99"),
        ("stepBack", "98"),
        ("next", "99"),
    ] {
        editor.go(command, 1);
        assert_eq!(editor.value(1, "300 - a"), tokens, "{command}");
    }
}

#[test]
fn a_lasso_goes_round_and_gains_its_tokens() {
    let mut editor = Editor::launch(
        "a.pn",
        "place n, done\ntransition add: -> n\nltl ends: eventually done = 1",
        Some("ends"),
    );
    (0..7).for_each(|_| _ = editor.go("stepIn", 1));
    assert_eq!(editor.value(1, "n"), "7");
    editor.value(1, ":random 3 1");
    editor.value(1, ":undo");
    editor.go("next", 1);
    assert_eq!(editor.value(1, "n"), "8");
}

#[test]
fn promela_is_played_thread_by_thread_and_checked_from_there() {
    let text = "byte n;\ninline add(x) {\n  x = n;\n  n = x + 1\n}\nactive [2] proctype p() {\n  byte t;\n  add(t);\n  assert(n == 1 || t == 1)\n}\n";
    let mut editor = Editor::launch("a.pml", text, None);
    assert_eq!(column(&editor.stack(2), "line"), json!([3, 8]));
    assert!(editor.value(1, ":check").as_str().unwrap().contains("assert@9: violated from here"));
    editor.value(1, ":undo");
    for thread in [2, 2, 1] {
        editor.go("next", thread);
    }
    assert_eq!([editor.value(1, "t + 10 * _pid"), editor.value(2, "t + 10 * _pid")], ["1", "10"]);
    assert!(
        editor
            .value(1, ":check assert@9")
            .as_str()
            .unwrap()
            .contains("violated from here (2 steps)")
    );
    editor.value(1, ":undo");
    editor.go("next", 2);
    assert_eq!(editor.value(1, ":check assert@9"), "assert@9: holds from here");
}

#[test]
fn a_lock_is_shared_and_says_who_waits() {
    let text = include_str!("../examples/philosophers-bug.conc");
    let mut editor = Editor::launch("a.conc", text, None);
    for thread in [2, 1] {
        editor.go("next", thread);
    }
    assert_eq!(editor.value(1, "fork"), "[held, held, free]");
    assert!(
        editor
            .value(1, ":steps")
            .as_str()
            .unwrap()
            .ends_with("waits for fork[1], held by philosopher[1]")
    );
}

#[test]
fn expressions_have_values_when_no_thread_is_left() {
    let mut editor = Editor::launch("a.pml", "byte n;\ninit { n = _nr_pr }", None);
    editor.go("continue", 1);
    assert_eq!(editor.value(1, "n + 10 * _nr_pr"), "1");
}

#[test]
fn after_an_edit_the_steps_show_in_the_old_text() {
    let mut editor = Editor::launch("bank.conc", BANK, Some("rich"));
    std::fs::write(&editor.path, format!("# new\n{BANK}")).unwrap();
    let source = editor.stack(1)[0]["source"].take();
    assert_eq!(source.get("path"), None);
    assert_eq!(
        editor.ask("source", json!({"sourceReference": source["sourceReference"]}))["content"],
        BANK
    );
    assert_eq!(editor.break_at(json!([{"line": 8}]))[0]["verified"], false);
}

#[test]
fn bad_requests_get_errors_and_the_adapter_goes_on() {
    let mut editor = Editor::start("a.pn", "place a = 1\nnever safe: a = 2");
    editor.send("{");
    let path = editor.path.clone();
    for (command, arguments, error) in [
        ("next", json!({"threadId": 1}), "no model is launched"),
        ("launch", json!({}), "missing field `program`"),
        ("launch", json!({"program": path, "property": "safe"}), "safe holds, and has no trace"),
        ("launch", json!({"program": path, "property": "other"}), "there is no property `other`"),
        (
            "launch",
            json!({"program": path, "texts": {path.to_str().unwrap(): "place ="}}),
            "a.pn:1:7: expected",
        ),
        ("fly", json!(null), "not supported"),
    ] {
        let response = editor.request(command, arguments);
        assert!(response["message"].as_str().unwrap().contains(error), "{response}");
    }
    editor.ask("launch", json!({"program": path}));
    editor.go("configurationDone", 1);
    for (command, arguments) in [
        ("next", json!({"threadId": 9})),
        ("scopes", json!({"frameId": 0})),
        ("variables", json!({"variablesReference": 77})),
        ("stepIn", json!({"targetId": 0})),
    ] {
        assert_eq!(editor.request(command, arguments)["success"], false);
    }
    assert_eq!(editor.value(1, "a"), "1");
}
