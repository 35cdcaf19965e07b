//! `.conc` programs in the editor.

use serde_json::{Value, json};

use crate::editor::Editor;

const FILE: &str = "p.conc";

const PROGRAM: &str = "\
const N = 2
shared s: bool = false
shared n: 0..N = 0
thread main { spawn worker }
thread worker[*] {
  s = true
  busy: s = false
  assert not s
}
never crowded: busy > N and n = N
";

fn opened(text: &str) -> Editor {
    let mut editor = Editor::start();
    editor.open(FILE, text);
    editor
}

fn range(line: u32, start: u32, end: u32) -> Value {
    json!({"start": {"line": line, "character": start}, "end": {"line": line, "character": end}})
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// The status of each property, once all checks of this version have ended.
fn settled(editor: &mut Editor, version: i32) -> Vec<Value> {
    loop {
        let status =
            &editor.request("petrilens/status", json!({"uri": editor.uri(FILE)}))["result"];
        let properties = status["properties"].as_array().cloned().unwrap_or_default();
        let is_done = |property: &Value| property["running"] == false;
        if status["version"] == version
            && status["state"] == "ready"
            && properties.iter().all(is_done)
        {
            return properties;
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

/// The first error of a check whose trace is proved shortest.
fn violation(editor: &mut Editor, version: i32) -> Value {
    let is_final = |found: &Value| text(&found["message"]).contains(", proved shortest");
    let found = editor.diagnostics(FILE, version, |all| all.iter().any(is_final));
    found.into_iter().find(is_final).unwrap()
}

fn links(diagnostic: &Value) -> Vec<(u64, &str)> {
    let links = diagnostic["relatedInformation"].as_array().unwrap().iter();
    let line = |link: &Value| link["location"]["range"]["start"]["line"].as_u64().unwrap() + 1;
    links.map(|link| (line(link), text(&link["message"]))).collect()
}

fn ask(editor: &mut Editor, method: &str, (line, character): (u32, u32), more: Value) -> Value {
    let mut parameters = more;
    parameters["textDocument"] = json!({"uri": editor.uri(FILE)});
    parameters["position"] = json!({"line": line, "character": character});
    editor.request(&format!("textDocument/{method}"), parameters)
}

#[test]
fn a_failing_assert_has_a_link_for_each_step() {
    let mut editor = opened(PROGRAM);
    let error = violation(&mut editor, 1);
    assert_eq!(error["range"], range(7, 2, 14));
    assert!(text(&error["message"]).starts_with("assert@8 is violated: "), "{error}");
    let links = links(&error);
    assert_eq!(
        links.last(),
        Some(&(
            8,
            &*format!("step {}: worker#1@8: assert not s (the assertion fails)", links.len())
        ))
    );
    for (line, message) in &links {
        assert!(message.contains(&format!("@{line}: ")), "{message}");
    }
    settled(&mut editor, 1);
    let lenses = editor.lenses(FILE);
    let titles: Vec<_> = lenses.iter().map(|lens| text(&lens["command"]["title"])).collect();
    assert!(titles[0].starts_with("violated: 3 threads, "), "{titles:?}");
    assert!(titles[1].starts_with("holds: for any number of threads"), "{titles:?}");
}

#[test]
fn a_deadlock_is_marked_where_a_thread_is_stuck() {
    let mut editor = opened("mutex m\nthread t {\n  lock m\n  await false\n}\n");
    let error = violation(&mut editor, 1);
    assert_eq!(error["range"], range(3, 2, 13));
    let stuck = "t#1 line 4: await false — waits for this to be true";
    assert_eq!(links(&error), [(3, "step 1: t#1@3: lock m"), (4, stuck)]);
    assert!(text(&error["message"]).ends_with(stuck), "{error}");
}

#[test]
fn a_trace_is_reused_after_an_edit_and_moves_with_its_lines() {
    let mut editor = opened(PROGRAM);
    settled(&mut editor, 1);
    let edits = [(range(0, 0, 0), "# a comment\n"), (range(4, 26, 26), "; skip")];
    for (version, (range, text)) in (2..).zip(edits) {
        editor.change(FILE, version, json!({"range": range, "text": text}));
        let properties = settled(&mut editor, version);
        assert_eq!(properties[0]["name"], "assert@9");
        assert_eq!(properties[0]["reused"], true);
        assert_eq!(links(&violation(&mut editor, version)).last().unwrap().0, 9);
    }
}

#[test]
fn a_proof_is_reused_after_an_edit() {
    let lock = "shared held: bool = false
        thread t[*] { loop { atomic { await not held; held = true }
            inside: held = false } }
        never both: inside >= 2\n";
    let mut editor = opened(lock);
    settled(&mut editor, 1);
    editor.change(FILE, 2, json!({"range": range(0, 0, 0), "text": "thread other { skip }\n"}));
    let both = &settled(&mut editor, 2)[0];
    assert_eq!((&both["state"], &both["reused"]), (&json!("holds"), &json!(true)));
    assert!(text(&both["title"]).contains("at most one thread is at line 4"), "{both}");
}

#[test]
fn each_kind_of_name_has_a_hover_a_definition_and_a_rename() {
    let mut editor = opened(PROGRAM);
    settled(&mut editor, 1);
    let names = [
        ((7, 13), range(1, 7, 8), 4, "shared s: bool = false"),
        ((9, 22), range(0, 6, 7), 4, "const N = 2"),
        ((9, 16), range(6, 2, 6), 2, "busy: the number of worker threads at line 7"),
        ((3, 22), range(4, 7, 13), 2, "thread worker[*]"),
    ];
    for (at, declared, mentions, hover) in names {
        let mut result = |method, more| ask(&mut editor, method, at, more)["result"].clone();
        assert!(text(&result("hover", json!({}))["contents"]["value"]).contains(hover), "{hover}");
        assert_eq!(result("definition", json!({}))["range"], declared);
        let found = result("references", json!({"context": {"includeDeclaration": true}}));
        assert_eq!(found.as_array().unwrap().len(), mentions);
        let renamed = result("rename", json!({"newName": "fresh"}));
        assert_eq!(renamed["changes"][editor.uri(FILE)].as_array().unwrap().len(), mentions);
    }
    for refused in ["n", "while", "two words"] {
        assert!(
            ask(&mut editor, "rename", (7, 13), json!({"newName": refused}))["error"].is_object()
        );
    }
}

#[test]
fn locals_of_one_name_are_told_apart() {
    let local = "{ local x: bool = false; x = not x; assert x }";
    let mut editor = opened(&format!("thread a {local}\nthread b {local}\n"));
    settled(&mut editor, 1);
    let renamed = ask(&mut editor, "rename", (1, 34), json!({"newName": "y"}));
    let edits = renamed["result"]["changes"][editor.uri(FILE)].as_array().unwrap();
    assert_eq!(edits.len(), 4);
    assert!(edits.iter().all(|edit| edit["range"]["start"]["line"] == 1));
}

#[test]
fn a_type_error_has_its_exact_range() {
    let mut editor = opened(&PROGRAM.replace("s = true", "s = n + 1"));
    let errors = editor.diagnostics(FILE, 1, |all| !all.is_empty());
    assert_eq!((errors.len(), &errors[0]["range"]), (1, &range(5, 6, 11)));
    assert_eq!(
        ask(&mut editor, "definition", (7, 13), json!({}))["result"]["range"],
        range(1, 7, 8)
    );
}

#[test]
fn the_picture_has_the_places_and_transitions_of_a_trace() {
    let mut editor = opened(&format!("{PROGRAM}ltl calm: eventually always s\n"));
    let properties = settled(&mut editor, 1);
    let violated = properties.iter().filter(|property| property["state"] == "violated");
    assert_eq!(violated.clone().count(), 2);
    for property in violated {
        let subject = json!({"uri": editor.uri(FILE), "property": property["name"]});
        let trace = editor.request("petrilens/trace", subject.clone())["result"].clone();
        let graph = editor.request("petrilens/graph", subject)["result"].clone();
        let names = |list: &Value| -> Vec<Value> {
            list.as_array().unwrap().iter().map(|node| node["name"].clone()).collect()
        };
        for (used, drawn) in [("places", "places"), ("actions", "transitions")] {
            let (used, drawn) = (names(&trace[used]), names(&graph[drawn]));
            assert!(!used.is_empty() && used.iter().all(|name| drawn.contains(name)), "{used:?}");
        }
    }
}
