//! Traces and graphs, with and without a plugin.

use std::fs;

use serde_json::{Value, json};
use url::Url;

use crate::editor::{Editor, range};
use crate::{ERROR, column, has, text};

fn countdown(steps: usize) -> String {
    format!("place a = {steps}, b\ntransition t: a -> b\nnever n: a = 0\n")
}

fn fetch(editor: &mut Editor, what: &str, name: &str, mut parameters: Value) -> Value {
    parameters["uri"] = editor.uri(name).into();
    editor.request(&format!("petrilens/{what}"), parameters)["result"].take()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// The tokens in the place `name`, at the start and after each step.
fn history(trace: &Value, name: &str) -> Vec<u64> {
    let place = list(&trace["places"]).iter().position(|place| place["name"] == name);
    let mut counts = vec![place.map_or(0, |at| trace["places"][at]["initial"].as_u64().unwrap())];
    for step in list(&trace["steps"]) {
        let change = list(&step["changes"]).iter().find(|change| change[0] == json!(place));
        counts.push(change.map_or(counts[counts.len() - 1], |change| change[1].as_u64().unwrap()));
    }
    counts
}

#[test]
fn n_steps_have_one_more_marking() {
    let mut editor = Editor::start();
    for steps in [0, 1, 3, 10_000] {
        let name = format!("m{steps}.pn");
        editor.open(&name, &countdown(steps));
        let error = editor.diagnostics(&name, 1, has(ERROR)).remove(0);
        assert_eq!(list(&error["relatedInformation"]).len(), steps.min(1000));
        let trace = fetch(&mut editor, "trace", &name, json!({"property": "n"}));
        assert!(history(&trace, "a").into_iter().eq((0..=steps as u64).rev()));
        assert_eq!(list(&trace["actions"]).len(), steps.min(1));
    }
}

#[test]
fn a_lens_opens_a_trace_document() {
    let mut editor = Editor::launch(false, json!({}));
    for steps in [0, 1, 3] {
        let name = format!("m{steps}.pn");
        editor.open(&name, &countdown(steps));
        editor.diagnostics(&name, 1, has(ERROR));
        let lens = editor.lenses(&name).remove(0);
        editor.request("workspace/executeCommand", lens["command"].clone());
        let shown = Url::parse(text(&editor.next("window/showDocument")["uri"])).unwrap();
        let document = fs::read_to_string(shown.to_file_path().unwrap()).unwrap();
        let position = format!("{}:2:12", editor.folder.path().join(&name).display());
        assert_eq!(document.matches(&position).count(), steps, "{document}");
        let ending = match steps {
            0 => "start  no tokens\n".to_owned(),
            _ => format!(
                "t  a 1 → 0, b {} → {steps}\n         {position}\n  end  b = {steps}\n",
                steps - 1
            ),
        };
        assert!(
            document.starts_with("n is violated: ") && document.ends_with(&ending),
            "{document}"
        );
    }
}

#[test]
fn a_code_action_shows_how_a_transition_can_fire() {
    let mut editor = Editor::start();
    editor.open("m.pn", &(countdown(3) + "transition pair: 2*b ->\ntransition dead: 4*b ->\n"));
    let mut run_action = |line| {
        let place = json!({"range": range(line, 20, 20), "context": {"diagnostics": []}});
        let action = editor.ask("codeAction", "m.pn", place)["result"][0].take();
        editor.request("workspace/executeCommand", action["command"].clone());
        let is_shown =
            |message: &Value| message["method"].as_str().is_some_and(|m| m.contains("/show"));
        let shown = editor.wait_for(is_shown)["params"].take();
        (editor.request("petrilens/trace", shown.clone())["result"].take(), shown)
    };
    let (trace, _) = run_action(3);
    assert_eq!((history(&trace, "b"), &trace["shortest"]), (vec![0, 1, 2], &json!(true)));
    assert!(text(&run_action(4).1["message"]).starts_with("dead can never fire: "));
}

#[test]
fn a_quick_fix_leads_from_a_verdict_to_its_trace() {
    let mut editor = Editor::start();
    editor.open("m.pn", "place a = 1\nnever marked: a = 1\nnever full: a = 2\n");
    editor.settled("m.pn", 1);
    let mut fixes = |line| {
        let context = json!({"diagnostics": [], "only": ["quickfix"]});
        let place = json!({"range": range(line, 8, 8), "context": context});
        editor.ask("codeAction", "m.pn", place)["result"].take()
    };
    assert_eq!(fixes(2), json!([]));
    let command = fixes(1)[0]["command"].take();
    assert_eq!(command["command"], "petrilens.showWitness");
    assert_eq!(command["arguments"], json!([editor.uri("m.pn"), "marked"]));
}

#[test]
fn a_program_has_threads_and_variables() {
    let mut editor = Editor::start();
    let program =
        "shared s: bool = false\nthread worker[*] {\n  s = true\n  s = false\n  assert not s\n}\n";
    editor.open("m.conc", program);
    assert_eq!(editor.settled("m.conc", 1)[0]["state"], "violated");
    let trace = fetch(&mut editor, "trace", "m.conc", json!({"property": "assert@5"}));
    assert_eq!(trace["threads"], json!(["worker#1", "worker#2"]));
    let (first, last) = (&trace["steps"][0], &trace["steps"][3]);
    assert_eq!((&first["thread"], &first["assignments"]), (&json!(0), &json!([[0, "true"]])));
    assert_eq!(trace["actions"][last["action"].as_u64().unwrap() as usize]["text"], "assert not s");
    assert_eq!(trace["variables"][0]["location"]["range"], range(0, 7, 8));

    editor.change("m.conc", 2, json!({"range": range(0, 0, 0), "text": "\n"}));
    assert_eq!(editor.settled("m.conc", 2)[0]["reused"], true);
    let moved = fetch(&mut editor, "trace", "m.conc", json!({"property": "assert@6"}));
    assert_eq!(moved["variables"][0]["location"]["range"], range(1, 7, 8));
    assert_ne!(moved["revision"], trace["revision"]);
}

#[test]
fn a_large_graph_is_cut_down_to_the_trace() {
    let mut editor = Editor::start();
    editor.open("m.pn", &("place x = 1, y\ntransition u: x -> 2*y\n".to_owned() + &countdown(1)));
    editor.settled("m.pn", 1);
    let whole = fetch(&mut editor, "graph", "m.pn", json!({}));
    assert_eq!((&whole["complete"], list(&whole["arcs"]).len()), (&json!(true), 4));
    assert_eq!(
        whole["arcs"][1],
        json!({"place": 1, "transition": 0, "kind": "output", "weight": 2})
    );
    let part = fetch(&mut editor, "graph", "m.pn", json!({"property": "n", "limit": 5}));
    assert_eq!(part["complete"], false);
    assert_eq!(column(list(&part["places"]), "name"), json!(["a", "b"]));
    assert_eq!(column(list(&part["transitions"]), "name"), json!(["t"]));
}
