//! What a net with no property is told, and asking one.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::{ERROR, WARNING, has, text};

const LEAKY: &str = "place new = 1, a, b, end
transition fork: new -> a, b
transition join: a, b -> end
transition cancel: a -> end
transition twice: 2*a -> end";

fn warnings(all: &[Value]) -> Vec<&Value> {
    all.iter().filter(|one| one["severity"] == WARNING).collect()
}

#[test]
fn only_sure_faults_are_warnings_and_they_stand_at_the_culprit() {
    let mut editor = Editor::start();
    editor.open("m.pn", LEAKY);
    let all = editor.diagnostics("m.pn", 1, |all| warnings(all).len() == 2);
    let lines: Vec<_> = warnings(&all).iter().map(|one| &one["range"]["start"]["line"]).collect();
    assert!(lines.contains(&&json!(4)) && !has(ERROR)(&all), "{all:?}");
    let titles: Vec<_> =
        editor.lenses("m.pn").iter().map(|lens| lens["command"]["title"].clone()).collect();
    assert!(text(&titles[0]).starts_with("not sound"), "{titles:?}");

    let repaired = &LEAKY[..LEAKY.find("transition cancel").unwrap()];
    editor.change("m.pn", 2, json!({"text": repaired}));
    editor.wait_for(|message| message["params"]["report"][0]["state"] == "holds");
}

#[test]
fn a_question_needs_no_edit_and_a_bad_one_harms_nothing() {
    let mut editor = Editor::start();
    editor.open("m.pn", &format!("{LEAKY}\nnever own: end > 1"));
    editor.settled("m.pn", 1);
    editor.command("ask", "m.pn", &["bound a + b"]);
    editor.properties("m.pn", 1, |all| all.len() == 2 && all[1]["value"] == "2");

    editor.catch_up();
    editor.command("ask", "m.pn", &["never nowhere > 0"]);
    editor.diagnostics("m.pn", 1, |all| {
        all.iter().any(|one| text(&one["message"]).contains("nowhere"))
    });
    editor.properties("m.pn", 1, |all| all.len() == 1 && all[0]["state"] == "holds");
}
