//! `petrilens lsp`, as an editor sees it.

mod editor;
mod programs;
#[path = "../support/mod.rs"]
mod support;

use std::fs;

use editor::Editor;
use serde_json::{Value, json};
use support::{BROKEN_LOCK, endless_counter};

const ERROR: i32 = 1;
const INFORMATION: i32 = 3;

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({"start": {"line": line, "character": start}, "end": {"line": line, "character": end}})
}

fn has(severity: i32) -> impl Fn(&[Value]) -> bool {
    move |diagnostics| diagnostics.iter().any(|diagnostic| diagnostic["severity"] == severity)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

#[test]
fn an_edit_repairs_a_broken_net() {
    let mut editor = Editor::start();
    editor.open("m.pn", BROKEN_LOCK);
    let error = editor.diagnostics("m.pn", 1, has(ERROR)).remove(0);
    assert_eq!(error["range"], range(7, 0, 24));
    let message = text(&error["message"]);
    let steps = message.strip_prefix("overlap is violated: ").unwrap().split(" (").next().unwrap();
    let links = error["relatedInformation"].as_array().unwrap();
    assert_eq!(links.len(), steps.split(" → ").count());
    for (step, link) in steps.split(" → ").zip(links) {
        let line = if step == "enter" { 4 } else { 5 };
        assert_eq!(
            link["location"],
            json!({"uri": editor.uri("m.pn"), "range": range(line, 11, 16)})
        );
    }

    editor.change("m.pn", 2, json!({"range": range(1, 13, 14), "text": "1"}));
    editor.change("m.pn", 3, json!({"range": range(8, 32, 33), "text": "1"}));
    let titles = loop {
        assert!(!has(ERROR)(&editor.diagnostics("m.pn", 3, |_| true)));
        let titles: Vec<Value> =
            editor.lenses("m.pn").iter().map(|lens| lens["command"]["title"].clone()).collect();
        if titles.len() == 3 && !titles.contains(&json!("running…")) {
            break titles;
        }
    };
    assert!(titles.iter().all(|title| text(title).starts_with("holds: ")), "{titles:?}");
}

#[test]
fn a_lens_jumps_to_the_witness() {
    let mut editor = Editor::start();
    editor.open(
        "m.pn",
        "place \"😀\" = 1\r\ntransition \"😀é\": \"😀\" ->\r\nnever n: \"😀\" = 0\r\n",
    );
    editor.diagnostics("m.pn", 1, has(ERROR));
    let lens = editor.lenses("m.pn").remove(0);
    assert!(text(&lens["command"]["title"]).starts_with("violated: 1 step"), "{lens}");
    editor.request("workspace/executeCommand", lens["command"].clone());
    let shown = editor.wait_for(|message| message["method"] == "window/showDocument");
    assert_eq!(shown["params"]["selection"], range(1, 11, 16));
}

#[test]
fn a_syntax_error_takes_every_verdict_away() {
    let mut editor = Editor::start();
    editor.open("m.pn", BROKEN_LOCK);
    editor.diagnostics("m.pn", 1, has(INFORMATION));
    editor.change("m.pn", 2, json!({"range": range(3, 0, 0), "text": "transition"}));
    let diagnostics = editor.diagnostics("m.pn", 2, has(ERROR));
    assert!(diagnostics.iter().all(|diagnostic| diagnostic["range"]["start"]["line"] == 3));
    assert_eq!(editor.lenses("m.pn"), Vec::<Value>::new());
}

#[test]
fn a_burst_of_edits_ends_with_shifted_ranges() {
    let mut editor = Editor::start();
    editor.open("m.pn", BROKEN_LOCK);
    for version in 2..=51 {
        editor.change("m.pn", version, json!({"range": range(0, 0, 0), "text": "\n"}));
    }
    assert_eq!(editor.diagnostics("m.pn", 51, has(ERROR))[0]["range"], range(57, 0, 24));
}

#[test]
fn an_endless_check_holds_up_neither_its_neighbour_nor_an_edit() {
    let mut editor = Editor::start();
    editor.open("m.pn", &endless_counter());
    editor.diagnostics("m.pn", 1, has(INFORMATION));
    assert!(!text(&editor.lenses("m.pn")[0]["command"]["title"]).starts_with("holds"));
    editor.change("m.pn", 2, json!({"text": BROKEN_LOCK}));
    editor.diagnostics("m.pn", 2, has(ERROR));
}

#[test]
fn every_open_document_gets_its_turn() {
    let mut editor = Editor::start();
    let names = ["a.pn", "b.pn", "c.pn", "d.pn", "e.pn"];
    names.iter().for_each(|name| editor.open(name, BROKEN_LOCK));
    for name in names {
        editor.diagnostics(name, 1, has(ERROR));
    }
}

#[test]
fn a_formula_file_is_a_part_of_its_net() {
    let mut editor = Editor::start();
    fs::write(editor.folder.path().join("m.formula"), "AG b = 0").unwrap();
    editor.open("m.lola", "PLACE a, b;\nMARKING a;\nTRANSITION t CONSUME a; PRODUCE b;\n");
    assert_eq!(editor.diagnostics("m.lola", 1, has(ERROR))[0]["range"], range(0, 0, 11));
    editor.open("m.formula", "\nEF b = 1");
    assert_eq!(editor.diagnostics("m.formula", 1, has(INFORMATION))[0]["range"], range(1, 0, 8));
    editor.diagnostics("m.lola", 1, <[Value]>::is_empty);
}

#[test]
fn bad_messages_get_errors_and_the_server_goes_on() {
    let mut editor = Editor::start();
    assert_eq!(editor.request("textDocument/codeLens", json!([7]))["error"]["code"], -32602);
    assert_eq!(editor.request("no/suchMethod", json!({}))["error"]["code"], -32601);
    editor.notify("textDocument/didOpen", json!({"textDocument": 7}));
    editor.open("m.pn", BROKEN_LOCK);
    editor.diagnostics("m.pn", 1, has(ERROR));
}

#[test]
fn the_server_leaves_in_mid_search() {
    for says_goodbye in [true, false] {
        let mut editor = Editor::start();
        editor.open("m.pn", &endless_counter());
        editor.diagnostics("m.pn", 1, has(INFORMATION));
        if says_goodbye {
            editor.request("shutdown", Value::Null);
            editor.notify("exit", Value::Null);
        } else {
            editor.close_input();
        }
        assert_eq!(editor.exit_status(), Some(0));
    }
}
