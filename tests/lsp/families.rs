//! Families in the editor.

use serde_json::{Value, json};

use crate::editor::{Editor, at};
use crate::{column, text};

const RING: &str = "const N = 3
place p[i in 0..N-1] = (i = 0), q[i in 0..N-1]
transition go[i in 0..N-2]: p[i] -> p[i+1]
transition some[i in 0..N-1]: (i + 1)*p[i] -> p[i]
transition none[i in 0..N-1]: q[i] -> p[i]
never last: p[N-1] = 1";

fn opened() -> Editor {
    let mut editor = Editor::start();
    editor.open("m.pn", RING);
    editor.settled("m.pn", 1);
    editor
}

#[test]
fn only_a_family_with_no_live_member_is_dimmed() {
    let mut editor = opened();
    let is_dimmed = |one: &&Value| one["tags"] == json!([1]);
    let all = editor.diagnostics("m.pn", 1, |all| all.iter().any(|one| is_dimmed(&one)));
    let messages: Vec<_> = all.iter().filter(is_dimmed).map(|one| text(&one["message"])).collect();
    assert_eq!(messages, ["q can never get a token", "none can never fire"]);
    let hover = editor.hover("m.pn", 2, 28);
    assert!(hover.contains("3 members") && hover.contains("together: 1."), "{hover}");
}

#[test]
fn constants_indices_and_families_are_renamed_and_completed() {
    let mut editor = opened();
    for ((line, character), count) in [((0, 6), 7), ((1, 6), 7), ((2, 14), 3)] {
        let mut call = at(line, character);
        call["newName"] = json!("other");
        let reply = editor.ask("rename", "m.pn", call);
        assert_eq!(
            reply["result"]["changes"][editor.uri("m.pn")].as_array().unwrap().len(),
            count,
            "{reply}"
        );
    }
    let mut labels = |line, character| {
        column(
            editor.ask("completion", "m.pn", at(line, character))["result"]["items"]
                .as_array()
                .unwrap(),
            "label",
        )
    };
    assert_eq!(labels(2, 30), json!(["N", "i"]));
    assert_eq!(labels(2, 28), json!(["N", "p", "q", "i"]));
    assert_eq!(
        editor.ask("formatting", "m.pn", json!({"options": {"tabSize": 4, "insertSpaces": true}}))
            ["result"][0]["range"]["start"]["line"],
        5
    );
}

#[test]
fn the_picture_has_one_node_for_a_family() {
    let mut editor = opened();
    let subject = json!({"uri": editor.uri("m.pn"), "property": "last"});
    let graph = editor.request("petrilens/graph", subject.clone())["result"].take();
    assert_eq!(
        column(graph["transitions"].as_array().unwrap(), "name"),
        json!(["go", "some", "none"])
    );
    assert_eq!(column(graph["places"].as_array().unwrap(), "tokens"), json!([1, 0]));
    let trace = editor.request("petrilens/trace", subject)["result"].take();
    assert_eq!(
        [
            &trace["actions"][1]["name"],
            &trace["actions"][1]["family"],
            &trace["places"][2]["family"]
        ],
        ["go[1]", "go", "p"]
    );
}
