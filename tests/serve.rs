//! `petrilens serve`, as a script sees it.

mod support;

use std::fs;
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};
use support::{BROKEN_LOCK, endless_counter};

struct Script {
    server: Child,
    output: Lines<BufReader<ChildStdout>>,
}

impl Script {
    fn start() -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_petrilens"));
        command.arg("serve").current_dir(env!("CARGO_MANIFEST_DIR"));
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { output: BufReader::new(server.stdout.take().unwrap()).lines(), server }
    }

    fn send(&mut self, line: impl ToString) {
        let line = line.to_string() + "\n";
        self.server.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
    }

    fn receive(&mut self) -> Value {
        self.output.next().unwrap().unwrap().parse().unwrap()
    }

    /// The lines up to the last one for this request.
    fn call(&mut self, request: Value) -> Vec<Value> {
        self.send(&request);
        let mut lines = vec![self.receive()];
        while lines.last().is_some_and(|l| {
            l["id"] != request["id"] || l["result"].is_object() || l["play"].is_object()
        }) {
            lines.push(self.receive());
        }
        lines
    }

    /// Ends the input, and returns all further lines.
    fn finish(mut self) -> Vec<Value> {
        self.server.stdin = None;
        let lines = self.output.by_ref().map(|line| line.unwrap().parse().unwrap()).collect();
        assert!(self.server.wait().unwrap().success());
        lines
    }
}

impl Drop for Script {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

#[test]
fn the_transcripts_replay() {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/protocol/transcripts"));
    let files: Vec<_> = folder.unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let mut script = Script::start();
        for line in fs::read_to_string(&file).unwrap().lines() {
            match line.split_at(2) {
                ("> ", request) => script.send(request),
                ("< ", expected) => assert_eq!(script.receive().to_string(), expected, "{file:?}"),
                (comment, _) => assert_eq!(comment, "# "),
            }
        }
        assert_eq!(script.finish(), Vec::<Value>::new());
    }
}

#[test]
fn a_check_keeps_its_text_and_outlives_the_input() {
    let mut script = Script::start();
    for tokens in 0..20 {
        let text = format!("place a = {tokens}\nnever n: a = 7");
        script.send(json!({"id": "text", "op": "open", "doc": "m.pn", "text": text}));
        script.send(json!({"id": tokens, "op": "check", "doc": "m.pn"}));
    }
    script.send(json!({"id": "text", "op": "close", "doc": "m.pn"}));
    let lines = script.finish();
    for tokens in 0..20 {
        let own: Vec<_> = lines.iter().filter(|line| line["id"] == tokens).collect();
        assert_eq!(own[0]["result"]["verdict"], if tokens == 7 { "violated" } else { "holds" });
        assert_eq!(own[1..], [&json!({"id": tokens, "done": true})]);
    }
}

#[test]
fn an_endless_check_streams_holds_up_nothing_and_can_be_cancelled() {
    let mut script = Script::start();
    script.call(json!({"id": 1, "op": "open", "doc": "hard.pn", "text": endless_counter()}));
    script.send(json!({"id": 2, "op": "check", "doc": "hard.pn", "timeout": 0}));
    assert_eq!(script.receive()["result"]["property"], "started");
    script.call(json!({"id": 3, "op": "open", "doc": "easy.pn", "text": BROKEN_LOCK}));
    assert_eq!(script.call(json!({"id": 4, "op": "check", "doc": "easy.pn"})).len(), 4);
    script.send(json!({"id": 5, "op": "cancel", "request": 2}));
    let lines: Vec<_> = script.finish().into_iter().filter(|line| line["id"] == 2).collect();
    assert_eq!(
        (&lines[0]["result"]["reason"], &lines[1]["done"]),
        (&json!("cancelled"), &json!(true))
    );
}

#[test]
fn a_check_that_still_waits_for_its_turn_can_be_cancelled() {
    let mut script = Script::start();
    script.call(json!({"id": "o", "op": "open", "doc": "hard.pn", "text": endless_counter()}));
    for id in 0..9 {
        let full = ["full"];
        script.send(
            json!({"id": id, "op": "check", "doc": "hard.pn", "timeout": 0, "properties": full}),
        );
    }
    for id in (0..9).rev() {
        script.send(json!({"id": "c", "op": "cancel", "request": id}));
        let lines = [(); 3].map(|()| script.receive());
        let own: Vec<_> = lines.iter().filter(|line| line["id"] == id).collect();
        assert_eq!(
            (&own[0]["result"]["reason"], &own[1]["done"]),
            (&json!("cancelled"), &json!(true))
        );
    }
}

#[test]
fn a_check_that_is_cancelled_while_its_document_is_read_ends_with_no_result() {
    let mut script = Script::start();
    let places: String = (0..300_000).map(|at| format!("place p{at}\n")).collect();
    let text = places + "never marked: p0 >= 1\n";
    script.call(json!({"id": "o", "op": "open", "doc": "wide.pn", "text": text}));
    script.send(json!({"id": 1, "op": "check", "doc": "wide.pn"}));
    script.send(json!({"id": "c", "op": "cancel", "request": 1}));
    let lines = [(); 2].map(|()| script.receive());
    let own: Vec<_> = lines.iter().filter(|line| line["id"] == 1).collect();
    assert_eq!((own.len(), &own[0]["done"]), (1, &json!(true)), "{lines:?}");

    let lines = script.call(json!({"id": 2, "op": "check", "doc": "wide.pn"}));
    assert_eq!(lines[0]["result"]["verdict"], "holds");
}

#[test]
fn an_open_sibling_counts_however_its_path_is_spelt() {
    let mut script = Script::start();
    let absolute = std::path::absolute("s.formula").unwrap();
    script.call(json!({"id": 1, "op": "open", "doc": "./s.lola", "text": "PLACE a; MARKING a; TRANSITION t CONSUME; PRODUCE;"}));
    for (doc, text, verdict) in
        [("s.formula", "AG a = 1", "holds"), (absolute.to_str().unwrap(), "AG a = 0", "violated")]
    {
        script.call(json!({"id": 2, "op": "open", "doc": doc, "text": text}));
        let lines = script.call(json!({"id": 3, "op": "check", "doc": "./s.lola"}));
        assert_eq!(lines[0]["result"]["verdict"], verdict);
    }
}

#[test]
fn a_file_is_opened_by_its_path() {
    let mut script = Script::start();
    script.call(json!({"id": 1, "op": "open", "doc": "examples/lock.pn"}));
    let lines = script.call(json!({"id": 2, "op": "check", "doc": "examples/lock.pn"}));
    assert_eq!(lines[0]["result"]["verdict"], "violated");
    let lines = script.call(json!({"id": 3, "op": "open", "doc": "examples/none.pn"}));
    assert_eq!(lines[0]["error"]["code"], "unreadable");
}

#[test]
fn n_steps_have_one_more_marking() {
    let mut script = Script::start();
    for steps in [0, 1, 3] {
        let text = format!("place a = {steps}\ntransition t: a ->\nnever n: a = 0");
        script.call(json!({"id": 1, "op": "open", "doc": "m.pn", "text": text}));
        let lines = script.call(json!({"id": 2, "op": "trace", "doc": "m.pn", "property": "n"}));
        let expected: Value =
            (1..=steps).rev().map(|a| json!({"a": a})).chain([json!({})]).collect();
        assert_eq!(lines[0]["result"]["trace"]["markings"], expected);
    }
}

#[test]
fn the_markings_of_a_trace_have_a_limit() {
    let marked: String = (0..2000).map(|number| format!("place p{number} = 1\n")).collect();
    let text = marked + "place a = 1000\ntransition t: a ->\nnever n: a = 0";
    let mut script = Script::start();
    script.call(json!({"id": 1, "op": "open", "doc": "m.pn", "text": text}));
    let lines = script.call(json!({"id": 2, "op": "trace", "doc": "m.pn", "property": "n"}));
    assert_eq!(lines[0]["error"]["message"], "the markings of this trace have over 2000000 counts");
}

#[test]
fn an_id_with_a_fraction_comes_back_to_its_last_digit() {
    let (mut script, mut random) = (Script::start(), fastrand::Rng::with_seed(1));
    for id in (0..200).map(|_| random.f64()) {
        script.send(json!({"id": id, "op": "hello"}));
        assert_eq!(script.receive()["id"], id);
    }
}

#[test]
fn oversized_and_deep_lines_get_an_error() {
    let mut script = Script::start();
    for (line, code, cause) in [
        ("x".repeat((64 << 20) + 9), "too_large", "may have 67108864 bytes"),
        ("[".repeat(99_999), "malformed", "the limit is 127 levels"),
        ("[".repeat(128) + &"]".repeat(128), "malformed", "the limit is 127 levels"),
        ("[".repeat(127) + &"]".repeat(127), "malformed", "invalid type"),
    ] {
        script.send(line);
        let error = &script.receive()["error"];
        assert_eq!(error["code"], code);
        assert!(error["message"].as_str().unwrap().contains(cause), "{error}");
    }
    assert_eq!(script.call(json!({"id": 1, "op": "hello"})).len(), 1);
}

#[test]
fn all_spellings_of_a_path_are_one_document() {
    let mut script = Script::start();
    let net = "PLACE a; MARKING a; TRANSITION t CONSUME a; PRODUCE ;";
    script.call(json!({"id": 1, "op": "open", "doc": "docs/../m.lola", "text": net}));
    script.call(json!({"id": 2, "op": "open", "doc": "src/../m.formula", "text": "AG a = 1"}));
    let lines = script.call(json!({"id": 3, "op": "check", "doc": "m.lola"}));
    assert_eq!(lines[0]["result"]["verdict"], "violated");
}

#[test]
fn analyze_gives_the_report() {
    let mut script = Script::start();
    let text = "place a = 2, b\ntransition t: a -> b\ntransition u: b -> a";
    script.call(json!({"id": 1, "op": "open", "doc": "m.pn", "text": text}));
    let lines = script.call(json!({"id": 2, "op": "analyze", "doc": "m.pn"}));
    let result =
        |name| &lines.iter().find(|line| line["result"]["property"] == name).unwrap()["result"];
    assert_eq!(result("states")["value"], "3");
    assert_eq!([&result("live")["verdict"], &result("safe")["verdict"]], ["holds", "violated"]);
}

#[test]
fn a_net_is_played_from_its_trace_and_an_edit_ends_that() {
    let mut script = Script::start();
    script.call(json!({"id": 0, "op": "open", "doc": "a.pn", "text": BROKEN_LOCK}));
    let mut send = |op: &str, mut request: Value| {
        (request["id"], request["op"], request["doc"]) = (json!(1), json!(op), json!("a.pn"));
        script.call(request).remove(0)
    };
    assert_eq!(send("move", json!({"do": "look"}))["error"]["code"], "not_playing");
    let start = send("play", json!({"property": "overlap"}))["play"].take();
    assert_eq!(
        (&start["length"], &start["state"]),
        (&json!(2), &json!({"idle": "2", "lock": "2"}))
    );
    assert_eq!(start["blocked"][0]["detail"], "needs 1 in busy, which has 0");
    assert_eq!(
        send("move", json!({"do": "take", "step": "leave"}))["error"]["message"],
        "leave needs 1 in busy, which has 0"
    );
    assert_eq!(send("move", json!({"do": "take", "step": 0}))["play"]["original"], true);
    assert_eq!(send("move", json!({"do": "take", "step": "leave"}))["play"]["original"], false);
    assert_eq!(
        send("move", json!({"do": "evaluate", "expression": "done + 2*lock"}))["play"]["value"],
        "6"
    );
    let verdicts = send("move", json!({"do": "check_from_here"}))["play"]["verdicts"].take();
    assert_eq!(
        [&verdicts[0]["verdict"], &verdicts[2]["verdict"], &verdicts[2]["steps"]],
        [&json!("holds"), &json!("holds"), &json!(0)]
    );
    send("move", json!({"do": "undo"}));
    let back = send("move", json!({"do": "undo"}))["play"].take();
    assert_eq!(
        [&back["position"], &back["length"], &back["original"]],
        [&json!(1), &json!(2), &json!(true)]
    );
    send("change", json!({"text": "place other"}));
    assert_eq!(send("move", json!({"do": "undo"}))["error"]["code"], "not_playing");
}
