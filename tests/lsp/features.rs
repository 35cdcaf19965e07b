//! Navigation, dimming, and the features that edit.

use serde_json::{Value, json};

use crate::editor::{Editor, at, range};
use crate::support::BROKEN_LOCK;
use crate::{column, has, text};

const HINT: i32 = 4;

fn result(editor: &mut Editor, method: &str, name: &str, parameters: Value) -> Vec<Value> {
    let reply = editor.ask(method, name, parameters);
    reply["result"].as_array().unwrap_or_else(|| panic!("{reply}")).clone()
}

#[test]
fn what_is_proved_shows_in_dimming_and_hovers() {
    let mut editor = Editor::start();
    editor.open("m.pn", &format!("{BROKEN_LOCK}place crash\ntransition three: 3*busy -> crash\n"));
    let mut hints = editor.diagnostics("m.pn", 1, has(HINT));
    hints.retain(|diagnostic| diagnostic["tags"] == json!([1]));
    assert_eq!(
        column(&hints, "message"),
        json!(["crash can never get a token", "three can never fire"])
    );
    let hover = editor.hover("m.pn", 2, 7);
    assert!(
        hover.contains("more than 2 tokens") && hover.contains("Invariant: `lock + busy"),
        "{hover}"
    );
}

#[test]
fn names_are_found_across_the_files_of_a_model() {
    let mut editor = Editor::start();
    editor.open("m.lola", "PLACE a, b;\nMARKING a;\nTRANSITION t CONSUME a; PRODUCE b;\n");
    editor.open("m.formula", "AG b = 0");
    let definition = editor.ask("definition", "m.formula", at(0, 3))["result"].take();
    assert_eq!(definition, json!({"uri": editor.uri("m.lola"), "range": range(0, 9, 10)}));
    let mut place = at(0, 9);
    place["context"] = json!({"includeDeclaration": false});
    let uses = result(&mut editor, "references", "m.lola", place);
    assert_eq!(column(&uses, "range"), json!([range(2, 32, 33), range(0, 3, 4)]));
    assert_eq!(result(&mut editor, "documentHighlight", "m.lola", at(0, 9)).len(), 2);
}

#[test]
fn every_format_has_symbols_and_hovers() {
    let mut editor = Editor::start();
    let pnml = "<pnml><net id='n' type='http://www.pnml.org/version-2009/grammar/ptnet'>\
                <page id='g'><place id='a'/><transition id='t'/></page></net></pnml>";
    let files = [
        ("m.spec", "vars a\nrules\na >= 1 -> a' = a - 1;\ninit a = 1\ntarget a >= 2\n"),
        ("m.tts", "2 2\n0 0 -> 1 1\n"),
        ("m.net", "pl a (1)\ntr t a ->\n"),
        ("m.pnml", pnml),
        ("m.conc", "shared s: bool = false\nthread worker[1] {\n  s = true\n}\n"),
    ];
    for (name, content) in files {
        editor.open(name, content);
        let symbols = result(&mut editor, "documentSymbol", name, json!({}));
        assert!(symbols.len() >= 2, "{name}: {symbols:?}");
        let lines = (0..).zip(content.lines());
        let mut positions =
            lines.flat_map(|(line, text)| (0..text.len() as u32).map(move |at| (line, at)));
        assert!(positions.any(|(line, at)| !editor.hover(name, line, at).is_empty()), "{name}");
    }
}

#[test]
fn a_rename_spells_the_name_and_refuses_a_clash() {
    let mut editor = Editor::start();
    editor.open("m.pn", "place a, b\ntransition a: a -> b\nnever: enabled(a) and a = 1\n");
    editor.open("m.conc", "shared s: bool = false\nthread worker[1] {\n  s = true\n}\n");
    let mut rename = |file: &str, mut place: Value, name: &str| {
        place["newName"] = name.into();
        let reply = editor.ask("rename", file, place);
        (
            reply["result"]["changes"][editor.uri(file)].as_array().cloned(),
            reply["error"].is_object(),
        )
    };
    let edits = rename("m.pn", at(0, 6), "not").0.unwrap();
    assert_eq!(
        column(&edits, "range"),
        json!([range(0, 6, 7), range(1, 14, 15), range(2, 22, 23)])
    );
    assert_eq!(edits[0]["newText"], "\"not\"");
    assert_eq!(rename("m.pn", at(0, 6), "b"), (None, true));
    assert_eq!(rename("m.pn", at(1, 11), "b").0.unwrap().len(), 2);
    assert_eq!(rename("m.pn", at(2, 1), "keyword"), (None, false));
    assert_eq!(rename("m.conc", at(2, 2), "flag").0.unwrap().len(), 2);
    assert_eq!(rename("m.conc", at(2, 2), "not"), (None, true));
}

#[test]
fn a_half_typed_name_is_completed_or_mended() {
    let mut editor = Editor::start();
    editor.open("m.pn", "place idle, \"idle too\", busy\ntransition t: idl");
    let items = editor.ask("completion", "m.pn", at(1, 17))["result"]["items"].take();
    assert_eq!(column(items.as_array().unwrap(), "label"), json!(["idle", "\"idle too\""]));
    assert_eq!(items[0]["textEdit"]["range"], range(1, 14, 17));

    let place = json!({"range": range(1, 15, 15), "context": {"diagnostics": []}});
    let fixes = result(&mut editor, "codeAction", "m.pn", place);
    assert_eq!(column(&fixes, "title"), json!(["Change to `idle`", "Declare place `idl`"]));
    assert_eq!(fixes[1]["edit"]["changes"][editor.uri("m.pn")][0]["newText"], "\nplace idl");
}

#[test]
fn formatting_edits_only_the_lines_that_change() {
    let mut editor = Editor::start();
    editor.open("m.pn", "place a\nplace  b=1\nplace c\n");
    let options = json!({"options": {"tabSize": 4, "insertSpaces": true}});
    let edits = result(&mut editor, "formatting", "m.pn", options.clone());
    assert_eq!(
        (text(&edits[0]["newText"]), &edits[0]["range"]["end"]["line"]),
        ("place b = 1\n", &json!(2))
    );
    editor.open("tidy.pn", BROKEN_LOCK);
    assert_eq!(result(&mut editor, "formatting", "tidy.pn", options), Vec::<Value>::new());
}

#[test]
fn semantic_tokens_tell_places_from_transitions() {
    let mut editor = Editor::start();
    editor.open("m.pn", "place \"😀\" # c\r\ntransition t: \"😀\" ->");
    let first_line = [0, 0, 5, 0, 0, 0, 6, 4, 4, 0, 0, 5, 3, 1, 0];
    let second_line = [1, 0, 10, 0, 0, 0, 11, 1, 5, 0, 0, 3, 4, 4, 0, 0, 5, 2, 3, 0];
    let all = editor.ask("semanticTokens/full", "m.pn", json!({}));
    assert_eq!(all["result"]["data"], json!([&first_line[..], &second_line].concat()));
    let part = editor.ask("semanticTokens/range", "m.pn", json!({"range": range(1, 3, 4)}));
    assert_eq!(part["result"]["data"], json!(second_line));
}
