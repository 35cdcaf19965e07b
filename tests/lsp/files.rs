//! Files, names and edits as real editors have them.

use std::fs;

use serde_json::{Value, json};

use crate::editor::{Editor, range};
use crate::support::{BROKEN_LOCK, endless_counter};
use crate::{ERROR, INFORMATION, column, has, text};

const NET: &str = "PLACE a, b;\nMARKING a;\nTRANSITION t CONSUME a; PRODUCE b;\n";

fn states(editor: &mut Editor, name: &str, expected: Value) {
    editor.properties(name, 1, |all| column(all, "state") == expected);
    editor.backlog.clear();
}

#[test]
fn changes_on_the_disk_are_noticed_with_no_help() {
    let mut editor = Editor::start();
    let formula = editor.folder.path().join("m.formula");
    editor.open("m.lola", NET);
    states(&mut editor, "m.lola", json!([]));
    for (text, state) in [("AG b < 2", "holds"), ("AG b < 1", "violated")] {
        fs::write(&formula, text).unwrap();
        states(&mut editor, "m.lola", json!([state]));
    }
    fs::remove_file(&formula).unwrap();
    states(&mut editor, "m.lola", json!([]));

    let net = editor.folder.path().join("other.lola");
    editor.open("other.formula", "AG b < 1");
    editor.diagnostics("other.formula", 1, has(INFORMATION));
    fs::write(&net, NET).unwrap();
    states(&mut editor, "other.formula", json!(["violated"]));
    fs::remove_file(&net).unwrap();
    editor.diagnostics("other.formula", 1, has(INFORMATION));
}

#[test]
fn no_request_is_answered_from_a_file_that_has_changed() {
    let mut editor = Editor::start();
    let formula = editor.folder.path().join("m.formula");
    fs::write(&formula, "AG b < 2").unwrap();
    editor.open("m.lola", NET);
    states(&mut editor, "m.lola", json!(["holds"]));
    fs::write(&formula, "AG b <= 0").unwrap();
    assert!(!text(&editor.lenses("m.lola")[0]["command"]["title"]).contains("holds"));
}

#[test]
fn a_violated_net_has_an_error_also_while_its_formula_is_open() {
    let mut editor = Editor::start();
    editor.open("m.formula", "\nAG b = 0");
    editor.open("m.lola", NET);
    assert_eq!(editor.diagnostics("m.lola", 1, has(ERROR))[0]["range"], range(0, 0, 11));
}

fn send_edit(editor: &mut Editor, version: i32, range: Value, text: &[u8]) {
    let document = json!({"uri": editor.uri("m.pn"), "version": version});
    let parameters =
        json!({"textDocument": document, "contentChanges": [{"range": range, "text": "\0"}]});
    let message = json!({"method": "textDocument/didChange", "params": parameters}).to_string();
    let (head, tail) = message.split_once(r"\u0000").unwrap();
    let body = [head.as_bytes(), text, tail.as_bytes()].concat();
    editor.send_bytes(
        &[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), &body].concat(),
    );
}

#[test]
fn an_edit_that_is_no_unicode_keeps_the_text_in_step() {
    let mut editor = Editor::start();
    editor.open("m.pn", "place \"\", b");
    send_edit(&mut editor, 2, range(0, 7, 7), br"\ud83d");
    send_edit(&mut editor, 3, range(0, 8, 8), b"\\ude00\xe2\x82x");
    send_edit(&mut editor, 4, range(0, 9, 11), b"");
    let symbols = editor.ask("documentSymbol", "m.pn", json!({}))["result"].take();
    assert_eq!(column(symbols.as_array().unwrap(), "name"), json!(["😀x", "b"]));
}

#[test]
fn after_an_unreadable_edit_there_is_no_verdict_until_the_text_is_known() {
    let net = "place a = 1\nnever n: a = 2\n";
    for (is_json, is_saved) in [(true, true), (false, false)] {
        let mut editor = Editor::start();
        editor.open("m.pn", net);
        editor.settled("m.pn", 1);
        match is_json {
            true => send_edit(&mut editor, 2, json!({"start": -1}), b"2"),
            false => send_edit(&mut editor, 2, range(0, 10, 11), b"\""),
        }
        editor.change("m.pn", 3, json!({"range": range(0, 0, 0), "text": " "}));
        let error = editor.diagnostics("m.pn", 3, has(ERROR)).remove(0);
        assert!(text(&error["message"]).contains("Save the file"), "{error}");
        let known = net.replace("= 1", "= 2");
        if is_saved {
            fs::write(editor.folder.path().join("m.pn"), known).unwrap();
            editor.tell("didSave", "m.pn");
        } else {
            editor.change("m.pn", 3, json!({"text": known}));
        }
        assert_eq!(editor.settled("m.pn", 3)[0]["state"], "violated");
    }
}

#[test]
fn a_document_is_answered_in_the_spelling_of_its_uri() {
    let mut editor = Editor::start();
    let raw = ["[1] ^é|.pn", "50%.pn", "a#1.pn", "a#2.pn"].map(|name| editor.uri("") + name);
    for uri in raw.iter().map(String::as_str).chain(["file://", "untitled:new [1]"]) {
        let document = json!({"uri": uri, "languageId": "pn", "version": 1, "text": BROKEN_LOCK});
        editor.notify("textDocument/didOpen", json!({"textDocument": document}));
        let news = editor.wait_for(|message| {
            let news = &message["params"];
            news["uri"] == uri && news["diagnostics"][0]["severity"] == ERROR
        });
        let error = &news["params"]["diagnostics"][0];
        assert_eq!(error["relatedInformation"][0]["location"]["uri"], uri);

        let context = json!({"diagnostics": [error]});
        let at = json!({"textDocument": {"uri": uri}, "range": error["range"], "context": context});
        let show = editor.request("textDocument/codeAction", at)["result"][0]["command"].take();
        editor.request("workspace/executeCommand", show);
        assert_eq!(editor.next("petrilens/showTrace")["uri"], uri);

        let position = json!({"line": 0, "character": 7});
        let call = json!({"textDocument": {"uri": uri}, "position": position, "newName": "new"});
        assert!(editor.request("textDocument/rename", call)["result"]["changes"][uri].is_array());
    }
}

#[test]
fn an_odd_uri_spoils_no_batch_of_file_events() {
    let mut editor = Editor::start();
    let changes = json!({"changes": [{"uri": editor.uri("") + "[é].xml", "type": 2}]});
    editor.notify("workspace/didChangeWatchedFiles", changes);
    editor.request("petrilens/status", json!({"uri": "file:///"}));
    assert_eq!(editor.backlog, [Value::Null; 0]);
}

#[test]
fn small_nets_wait_behind_no_endless_search_that_was_opened_later() {
    let mut editor = Editor::with(json!({"timeout": 0, "threads": 1}));
    // Comments make them the slower to read.
    let small = "# why\n".repeat(50_000) + BROKEN_LOCK;
    let names = ["a.pn", "b.pn", "c.pn", "d.pn", "e.pn"];
    names.iter().for_each(|name| editor.open(name, &small));
    editor.open("hard.pn", &endless_counter());
    for name in names {
        editor.diagnostics(name, 1, has(ERROR));
    }
}

#[test]
fn a_request_is_answered_for_its_own_text_when_an_edit_follows_at_once() {
    let mut editor = Editor::start();
    editor.open("m.pn", &(0..30_000).map(|i| format!("place p{i}\n")).collect::<String>());
    let position = json!({"line": 0, "character": 7});
    let at = json!({"textDocument": {"uri": editor.uri("m.pn")}, "position": position});
    let body = json!({"id": "early", "method": "textDocument/hover", "params": at}).to_string();
    editor.send_bytes(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    editor.change("m.pn", 2, json!({"range": range(0, 0, 0), "text": "place first\n"}));
    let reply = editor.wait_for(|message| message["id"] == "early");
    assert!(text(&reply["result"]["contents"]["value"]).starts_with("Place `p0`"), "{reply}");
}

#[test]
fn a_timed_net_is_checked_as_a_skeleton_by_a_quick_fix_or_a_setting() {
    let net = "<pnml><net><place id='p' initialMarking='1' invariant='&lt;= 2'/><finalmarkings>\
               <marking><place idref='p'>2</place></marking></finalmarkings></net></pnml>";
    let mut editor = Editor::start();
    editor.open("a.pnml", net);
    editor.open("b.pnml", net);
    let refusal = editor.diagnostics("a.pnml", 1, has(ERROR)).remove(0);
    let at = json!({"range": refusal["range"], "context": {"diagnostics": []}});
    let fix = editor.ask("codeAction", "a.pnml", at)["result"][0]["command"].take();
    editor.request("workspace/executeCommand", fix);
    let is_skeleton = |all: &[Value]| {
        all.iter().any(|found| text(&found["message"]).contains("violated in the skeleton"))
    };
    editor.diagnostics("a.pnml", 1, is_skeleton);
    assert!(text(&editor.lenses("a.pnml")[0]["command"]["title"]).contains("skeleton"));
    assert!(editor.lenses("b.pnml").is_empty());
    editor.configure(json!({"skeleton": true}));
    editor.diagnostics("b.pnml", 1, is_skeleton);
}
