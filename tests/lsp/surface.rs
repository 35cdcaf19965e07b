//! Pins what the server offers, and compares its messages with those that the manual shows.

use expect_test::expect_file;
use serde_json::{Value, json};

use crate::editor::Editor;
use crate::markdown::blocks;

/// The manual makes up these fields, or leaves them empty.
const ELIDED: [&str; 4] = ["uri", "version", "revision", "location"];

fn elide(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(elide),
        Value::Object(fields) => {
            for (name, field) in fields {
                if ELIDED.contains(&name.as_str()) { *field = Value::Null } else { elide(field) }
            }
        }
        _ => {}
    }
}

#[test]
fn the_capabilities_and_commands() {
    let capabilities = &Editor::start().introduction["capabilities"];
    expect_file!["../snapshots/capabilities.json"].assert_eq(&format!("{capabilities:#}\n"));
}

#[test]
fn the_messages_for_plugins_are_as_the_manual_shows() {
    let mut blocks = blocks(include_str!("../../docs/lsp.md")).map(|(_, text)| text);
    let mut editor = Editor::start();
    editor.open("m.pn", blocks.next().unwrap());
    editor.settled("m.pn", 1);
    for method in ["petrilens/status", "petrilens/trace", "petrilens/graph"] {
        let subject = json!({"uri": editor.uri("m.pn"), "property": "overlap"});
        let mut both = json!([
            editor.request(method, subject)["result"],
            blocks.next().unwrap().parse::<Value>().unwrap()
        ]);
        elide(&mut both);
        assert_eq!(both[0], both[1], "{method}");
    }
}
