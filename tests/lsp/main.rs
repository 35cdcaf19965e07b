//! `petrilens lsp`, as an editor sees it.

mod editor;
mod families;
mod faults;
mod features;
mod files;
mod languages;
#[path = "../support/markdown.rs"]
mod markdown;
mod programs;
mod random;
mod report;
#[path = "../support/mod.rs"]
mod support;
mod surface;
mod traces;

use std::fs;

use editor::{Editor, range};
use serde_json::{Value, json};
use support::{BROKEN_LOCK, endless_counter};

const ERROR: i32 = 1;
const WARNING: i32 = 2;
const INFORMATION: i32 = 3;

fn has(severity: i32) -> impl Fn(&[Value]) -> bool {
    move |diagnostics| diagnostics.iter().any(|diagnostic| diagnostic["severity"] == severity)
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// One field of each item.
fn column(items: &[Value], field: &str) -> Value {
    items.iter().map(|item| item[field].clone()).collect()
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
fn a_property_file_is_checked_while_its_net_is_closed() {
    let mut editor = Editor::start();
    let net = editor.folder.path().join("m.lola");
    fs::write(&net, "PLACE a, b;\nMARKING a;\nTRANSITION t CONSUME a; PRODUCE b;\n").unwrap();
    editor.open("m.formula", "AG b = 0");
    let error = editor.diagnostics("m.formula", 1, has(ERROR)).remove(0);
    assert_eq!(error["relatedInformation"][0]["location"]["uri"], editor.uri("m.lola"));

    editor.catch_up();
    fs::write(&net, "PLACE a, b;\nMARKING ;\nTRANSITION t CONSUME a; PRODUCE b;\n").unwrap();
    let changes = json!({"changes": [{"uri": editor.uri("m.lola"), "type": 2}]});
    editor.notify("workspace/didChangeWatchedFiles", changes);
    editor.properties("m.formula", 1, |all| all[0]["state"] == "holds");

    editor.catch_up();
    editor.open("m.lola", "PLACE a, b;\nMARKING b;\nTRANSITION t CONSUME a; PRODUCE b;\n");
    editor.properties("m.formula", 1, |all| all[0]["state"] == "violated");
}

#[test]
fn files_of_other_languages_are_left_alone() {
    let mut editor = Editor::start();
    for (name, text) in [("pom.xml", "<project/>"), ("tool.spec", "Name: tool\n")] {
        editor.open(name, text);
        assert_eq!(editor.diagnostics(name, 1, |_| true), Vec::<Value>::new());
    }
}

#[test]
fn old_evidence_answers_after_an_edit_and_after_its_undo() {
    let mut editor = Editor::start();
    editor.open("m.pn", BROKEN_LOCK);
    let first = editor.settled("m.pn", 1);
    assert_eq!(column(&first, "reused"), json!([false, false, false]));
    let apart = format!("place x = 1, y\ntransition apart: x -> y\n{BROKEN_LOCK}");
    for (version, text) in [(2, apart.as_str()), (3, BROKEN_LOCK)] {
        editor.change("m.pn", version, json!({"text": text}));
        let later = editor.settled("m.pn", version);
        assert_eq!(column(&later, "reused"), json!([true, true, true]), "{later:#?}");
        assert_eq!(column(&later, "title"), column(&first, "title"));
    }
}

#[test]
fn a_reused_trace_gives_way_to_a_new_short_cut() {
    let mut editor = Editor::start();
    let net = "place a = 1, b, c\ntransition s: a -> b\ntransition t: b -> c\nnever n: c = 1\n";
    editor.open("m.pn", net);
    assert_eq!(editor.settled("m.pn", 1)[0]["title"], "violated: 2 steps, proved shortest");
    editor.change("m.pn", 2, json!({"text": format!("{net}transition u: a -> c")}));
    assert_eq!(editor.settled("m.pn", 2)[0]["title"], "violated: 1 step, proved shortest");
}

#[test]
fn the_settings_say_when_to_check() {
    let mut editor = Editor::with(json!({"check": "onRequest"}));
    editor.open("m.pn", "place a = 1\nnever n: a = 1");
    assert_eq!(editor.settled("m.pn", 1)[0]["state"], "unchecked");
    let lens = editor.lenses("m.pn").remove(0);
    editor.request("workspace/executeCommand", lens["command"].clone());
    editor.diagnostics("m.pn", 1, has(ERROR));

    editor.configure(json!({"check": "onSave", "memory": "plenty"}));
    assert!(text(&editor.next("window/showMessage")["message"]).contains("petrilens.memory"));
    editor.change("m.pn", 2, json!({"range": range(0, 10, 11), "text": "2"}));
    assert_eq!(editor.settled("m.pn", 2)[0]["state"], "unchecked");
    editor.tell("didSave", "m.pn");
    editor.properties("m.pn", 2, |all| all[0]["state"] == "holds");
}

#[test]
fn an_edit_that_follows_at_once_does_not_lose_the_check_on_opening() {
    let mut editor = Editor::with(json!({"check": "onSave"}));
    let places: String = (0..20_000).map(|i| format!("place p{i}\n")).collect();
    editor.open("m.pn", &(places + "never n: p0 = 0"));
    editor.change("m.pn", 2, json!({"range": range(0, 0, 0), "text": "# why\n"}));
    assert_eq!(editor.settled("m.pn", 2)[0]["state"], "violated");
}

#[test]
fn a_request_waits_behind_no_endless_search_and_a_cancel_outlasts_a_comment() {
    let mut editor = Editor::with(json!({"check": "onRequest", "timeout": 0, "threads": 1}));
    for (name, text) in [("easy.pn", "place a\nnever n: a = 1"), ("m.pn", &endless_counter())] {
        editor.open(name, text);
        editor.settled(name, 1);
    }
    editor.command("check", "m.pn", &["full"]);
    editor.command("check", "m.pn", &["started"]);
    editor.properties("m.pn", 1, |all| all[1]["state"] == "holds");
    editor.command("check", "easy.pn", &[]);
    editor.properties("easy.pn", 1, |all| all[0]["state"] == "holds");

    editor.configure(json!({"changeTimeout": 0, "timeout": 0}));
    editor.catch_up();
    editor.command("cancel", "m.pn", &[]);
    editor.change("m.pn", 2, json!({"range": range(0, 0, 0), "text": "# why\n"}));
    assert_eq!(editor.settled("m.pn", 2)[0]["reason"], "cancelled");
}
