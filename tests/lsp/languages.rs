//! What the editor does for programs in either language, and for formulas of LTL.

use serde_json::{Value, json};

use crate::editor::{Editor, at, range};
use crate::{column, has, text};

const WARNING: i32 = 2;
const HINT: i32 = 4;

const CONC: &str =
    "shared count: 0..3\nthread t {\n  count = 2\n  if count = 1 { assert false; skip }\n}\n";
const PROMELA: &str =
    "byte   count\ninit {\n  count = 2\n  if :: count == 1 -> assert(false); skip :: else fi\n}\n";

fn result(editor: &mut Editor, method: &str, name: &str, parameters: Value) -> Value {
    editor.ask(method, name, parameters)["result"].take()
}

fn renaming(editor: &mut Editor, name: &str, mut position: Value) -> Value {
    position["newName"] = "total".into();
    editor.ask("rename", name, position)
}

#[test]
fn both_languages_have_dimming_values_completion_and_rename() {
    for (name, program) in [("p.conc", CONC), ("p.pml", PROMELA)] {
        let mut editor = Editor::start();
        editor.open(name, program);
        let flagged = editor.diagnostics(name, 1, has(HINT));
        let expected = [
            "this assertion holds only because no thread ever gets here",
            "this statement never runs",
        ];
        // In Promela the condition before them is a statement too.
        let messages = column(&flagged, "message");
        assert_eq!(
            messages.as_array().unwrap()[usize::from(name == "p.pml")..],
            expected,
            "{name}"
        );
        assert!(editor.hover(name, 0, 8).contains("0, 2"), "{name}");
        assert_eq!(result(&mut editor, "completion", name, at(2, 7))["items"][0]["label"], "count");
        assert_eq!(result(&mut editor, "definition", name, at(2, 3))["range"], range(0, 7, 12));
        assert!(
            result(&mut editor, "semanticTokens/full", name, json!({}))["data"]
                .as_array()
                .unwrap()
                .len()
                > 40
        );
        let edits =
            renaming(&mut editor, name, at(2, 3))["result"]["changes"][editor.uri(name)].take();
        assert_eq!(edits.as_array().unwrap().len(), 3, "{name}");
    }
}

#[test]
fn a_name_is_not_renamed_where_the_preprocessor_hides_a_use() {
    let mut editor = Editor::start();
    editor.open("p.pml", &format!("{PROMELA}#ifdef MORE\nltl {{ [] count < 3 }}\n#endif\n"));
    assert!(text(&renaming(&mut editor, "p.pml", at(2, 3))["error"]["message"]).contains("line 7"));
}

#[test]
fn an_edit_of_an_included_file_checks_its_user_again() {
    let mut editor = Editor::start();
    editor.open("size.pml", "#define N 1\n");
    editor.open("p.pml", "#include \"size.pml\"\ninit { assert(N == 1) }\n");
    assert_eq!(editor.settled("p.pml", 1)[0]["state"], "holds");
    editor.change("size.pml", 2, json!({"text": "#define N 2\n"}));
    let errors = editor.diagnostics("p.pml", 1, has(1));
    assert!(text(&errors[0]["message"]).starts_with("assert@2 is violated"));
}

#[test]
fn an_old_lasso_is_tried_first_and_fairness_is_part_of_the_question() {
    let net = "place a = 1, b\ntransition idle: a -> a\ntransition go: a -> b\nltl goes: eventually b = 1\n";
    let program = "shared b: bool\nthread idle { loop { skip } }\nthread go { b = true }\nltl goes: eventually b\nfairness none\n";
    for (name, model, harmless, fair) in [
        ("m.pn", net, format!("place spare\n{net}"), format!("{net}fair weak go")),
        ("p.conc", program, format!("mutex spare\n{program}"), program.replace("none", "weak")),
    ] {
        let mut editor = Editor::start();
        editor.open(name, model);
        assert_eq!(editor.settled(name, 1)[0]["state"], "violated");
        let trace =
            editor.request("petrilens/trace", json!({"uri": editor.uri(name), "property": "goes"}));
        assert_eq!(trace["result"]["loop"], 0);
        editor.change(name, 2, json!({"text": harmless}));
        assert_eq!(editor.settled(name, 2)[0]["reused"], true);
        editor.change(name, 3, json!({"text": fair}));
        assert_eq!(editor.settled(name, 3)[0]["state"], "holds");
    }
}

#[test]
fn a_formula_that_holds_for_no_good_reason_is_a_warning() {
    let mut editor = Editor::start();
    editor.open(
        "m.pn",
        "place a = 1\ntransition t: a -> a\nltl idle: always (a = 2 implies eventually a = 3)",
    );
    let warnings = editor.diagnostics("m.pn", 1, has(WARNING));
    assert!(
        text(&warnings[0]["message"]).ends_with("but the left side of its implication never holds")
    );
}
