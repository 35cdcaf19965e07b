//! Faults that verifiers in editors are known to have had.

use serde_json::{Value, json};

use crate::editor::{Editor, range};
use crate::support::{BROKEN_LOCK, counter, endless_counter};
use crate::{ERROR, INFORMATION, WARNING, column, has, text};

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

fn unlimited() -> Editor {
    Editor::with(json!({"timeout": 0, "changeTimeout": 0}))
}

fn progress(editor: &mut Editor, kind: &str) -> Value {
    editor.wait_for(|message| message["params"]["value"]["kind"] == kind)["params"]["token"].take()
}

#[test]
fn a_hard_property_is_running_and_then_unknown() {
    let mut editor = unlimited();
    editor.open("m.pn", &endless_counter().replace("reach full", "never full"));
    let never_holds = |state: &'static str| {
        move |all: &[Value]| {
            assert_ne!(all[0]["state"], "holds");
            all[0]["state"] == state
        }
    };
    editor.properties("m.pn", 1, never_holds("running"));
    editor.configure(json!({"timeout": 0.05}));
    assert_eq!(editor.properties("m.pn", 1, never_holds("unknown"))[0]["reason"], "timeout");
    editor.diagnostics("m.pn", 1, has(WARNING));

    let lens = editor.lenses("m.pn").remove(0);
    assert_eq!(lens["command"]["title"], "unknown: the time limit was reached · search longer");
    assert_eq!(lens["command"]["command"], "petrilens.searchLonger");
    editor.catch_up();
    editor.request("workspace/executeCommand", lens["command"].clone());
    editor.properties("m.pn", 1, never_holds("running"));
    editor.properties("m.pn", 1, never_holds("unknown"));
}

#[test]
fn a_comment_starts_no_search() {
    let mut editor = unlimited();
    let comment = json!({"range": range(0, 0, 0), "text": "# why\n".repeat(100_000)});
    editor.open("m.pn", &endless_counter());
    editor.properties("m.pn", 1, |all| all[1]["running"] == false);
    let token = progress(&mut editor, "begin");

    editor.change("m.pn", 2, comment.clone());
    let properties = editor.properties("m.pn", 2, |_| true);
    assert_eq!(column(&properties, "state"), json!(["running", "holds"]));
    assert_eq!(properties[1]["reused"], true);
    editor.catch_up();
    assert_eq!(progress(&mut editor, "report"), token, "the search has started over");

    editor.configure(json!({"timeout": 0.05, "changeTimeout": 0.05}));
    editor.settled("m.pn", 2);
    assert_eq!(progress(&mut editor, "end"), token);
    editor.change("m.pn", 3, comment);
    let properties = editor.properties("m.pn", 3, |_| true);
    assert_eq!(column(&properties, "state"), json!(["unknown", "holds"]));
    assert_eq!(column(&properties, "reused"), json!([true, true]));
}

#[test]
fn a_search_that_has_failed_is_not_repeated_after_an_edit_that_cannot_matter() {
    let mut editor = Editor::with(json!({"timeout": 1, "changeTimeout": 1}));
    let mut version = 1;
    editor.open("m.pn", &endless_counter());
    editor.settled("m.pn", 1);
    let mut edit = |editor: &mut Editor, line: &str| {
        version += 1;
        editor.change("m.pn", version, json!({"range": range(0, 0, 0), "text": line}));
        let full = editor.settled("m.pn", version).remove(0);
        json!([full["state"], full["reused"]])
    };
    assert_eq!(edit(&mut editor, "place x = 1, y\n"), json!(["unknown", true]));
    assert_eq!(edit(&mut editor, "transition apart cost 0.5: x -> y\n"), json!(["unknown", true]));
    assert_eq!(edit(&mut editor, "transition lose: on0 -> off0\n"), json!(["unknown", false]));
}

#[test]
fn a_part_of_a_property_is_not_spared_for_time_that_another_part_has_used() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.pn");
    std::fs::write(&path, endless_counter()).unwrap();
    let mut convert = std::process::Command::new(env!("CARGO_BIN_EXE_petrilens"));
    let net = convert.arg("convert").arg(path).args(["--to", "lola", "--no-properties"]).output();
    let mut editor = Editor::with(json!({"timeout": 0.5, "changeTimeout": 0.5}));
    editor.open("m.lola", std::str::from_utf8(&net.unwrap().stdout).unwrap());
    editor.open("m.formula", "(EF on59 = 1) AND EF on58 = 1");
    assert_eq!(editor.settled("m.formula", 1)[0]["reason"], "timeout");
    editor.change("m.formula", 2, json!({"text": "(EF on0 = 1) AND EF on58 = 1"}));
    assert_eq!(editor.settled("m.formula", 2)[0]["reused"], false);
}

#[test]
fn an_unknown_does_not_outlive_the_edit_that_removes_its_cause() {
    let net = |weight: u64| {
        format!("place a = 2, b, junk\ntransition t: a -> b, {weight}*junk\nnever n: b >= 2\n")
    };
    let link = |i: usize| format!("place p{}\ntransition t{i}: p{i} -> p{}\n", i + 1, i + 1);
    let chain = (0..30_000).map(link).collect::<String>() + "place p0 = 1\n";
    for (text, reason) in [(net(10_u64.pow(15)), "overflow"), (net(1) + &chain, "memory")] {
        let mut editor = Editor::with(json!({"memory": 16}));
        editor.open("m.pn", &text);
        assert_eq!(editor.settled("m.pn", 1)[0]["reason"], reason);
        editor.change("m.pn", 2, json!({"text": net(1)}));
        assert_eq!(editor.settled("m.pn", 2)[0]["state"], "violated");
    }
}

#[test]
fn a_long_check_can_be_cancelled_or_edited_away() {
    // The wide counter spends its time in large linear programs.
    for (net, by_token) in [(endless_counter(), true), (counter(300), false)] {
        let mut editor = unlimited();
        editor.open("m.pn", &net);
        editor.properties("m.pn", 1, |all| all[1]["state"] == "holds");
        let token = progress(&mut editor, "begin");
        assert!(editor.hover("m.pn", 0, 7).starts_with("Place `off0`"));
        if by_token {
            editor.notify("window/workDoneProgress/cancel", json!({"token": token}));
        } else {
            editor.command("cancel", "m.pn", &[]);
        }
        let properties = editor.settled("m.pn", 1);
        assert_eq!(column(&properties, "state"), json!(["unknown", "holds"]));
        assert_eq!(properties[0]["reason"], "cancelled");
        assert_eq!(progress(&mut editor, "end"), token);

        // A model has one check at a time, so a new one shows that the old one has stopped.
        editor.command("check", "m.pn", &[]);
        progress(&mut editor, "begin");
        editor.change("m.pn", 2, json!({"text": BROKEN_LOCK}));
        editor.diagnostics("m.pn", 2, has(ERROR));
    }
}

#[test]
fn an_unbounded_search_ends_at_the_memory_ceiling() {
    let mut editor = Editor::with(json!({"memory": 1, "timeout": 1}));
    let net = endless_counter().replace("-> on0\n", "-> on0, heap\n") + "place heap\n";
    editor.open("m.pn", &net);
    while editor.settled("m.pn", 1)[0]["reason"] == "timeout" {
        editor.catch_up();
        editor.command("searchLonger", "m.pn", &["full"]);
        editor.properties("m.pn", 1, |all| all[0]["running"] == true);
    }
    assert_eq!(
        editor.lenses("m.pn")[0]["command"]["title"],
        "unknown: the memory limit was reached"
    );
    editor.catch_up();
    editor.tell("didClose", "m.pn");
    editor.wait_for(|message| message["params"]["diagnostics"] == json!([]));
}

#[test]
fn edits_around_emoji_and_line_ends_keep_the_text_in_step() {
    let mut editor = Editor::start();
    editor.open("m.pn", "place \"😀😀\"\r\nplace b\r\nplace c");
    let across = json!({"start": {"line": 1, "character": 99}, "end": {"line": 2, "character": 6}});
    let changes = [
        (range(0, 9, 9), "é"),
        (range(0, 10, 12), "🎉x"),
        (range(0, 99, 99), ", a"),
        (across, "b\r\nplace c"),
        (range(9, 0, 0), "d"),
    ];
    for (version, (range, text)) in (2..).zip(changes) {
        editor.change("m.pn", version, json!({"range": range, "text": text}));
    }
    let symbols = editor.ask("documentSymbol", "m.pn", json!({}))["result"].take();
    assert_eq!(column(symbols.as_array().unwrap(), "name"), json!(["😀é🎉x", "a", "bb", "ccd"]));
    assert_eq!(symbols[1]["location"]["range"], range(0, 16, 17));
}

#[test]
fn bad_frames_get_errors_and_the_server_goes_on() {
    let mut editor = Editor::start();
    let frames = [
        ("Content-Length: 3\r\n\r\n{{{".to_owned(), -32700, "JSON"),
        (format!("Content-Length: 100000\r\n\r\n{}", "[".repeat(100_000)), -32700, "127 levels"),
        ("Content-Length: 2\r\n\r\n42".to_owned(), -32600, "no JSON-RPC"),
        ("Content-Length: many\r\n\r\n{}".to_owned(), -32600, "a number"),
        (
            format!("Content-Length: {}\r\n\r\n{}", 1_u64 << 60, "x".repeat(200_000)),
            -32600,
            "up to 268435456",
        ),
    ];
    for (frame, code, cause) in frames {
        editor.send_bytes(frame.as_bytes());
        let reply = editor.wait_for(|message| message.get("error").is_some());
        assert_eq!((&reply["id"], &reply["error"]["code"]), (&Value::Null, &json!(code)));
        assert!(text(&reply["error"]["message"]).contains(cause), "{reply}");
    }
    editor.open("m.pn", BROKEN_LOCK);
    editor.diagnostics("m.pn", 1, has(ERROR));
}

#[cfg(debug_assertions)]
#[test]
fn a_panic_costs_one_property() {
    let mut editor = Editor::start();
    editor.open("m.pn", "place a = 1\nnever doomed: a = 2\nnever fine: a = 3\n");
    assert_eq!(column(&editor.settled("m.pn", 1), "state"), json!(["unknown", "holds"]));
    let diagnostics = editor.diagnostics("m.pn", 1, has(WARNING));
    assert_eq!(diagnostics.len(), 1);
    assert!(text(&diagnostics[0]["message"]).starts_with("doomed is unknown: internal error"));
    editor.change("m.pn", 2, json!({"text": BROKEN_LOCK}));
    editor.diagnostics("m.pn", 2, has(ERROR));
}

#[test]
fn large_numbers_are_exact_or_refused() {
    let mut editor = Editor::start();
    for (count, fits) in
        [(1 << 31, true), (1 << 32, true), ((1 << 53) + 1, false), (u64::MAX, false)]
    {
        let name = format!("m{count}.pn");
        let net = format!(
            "place a = {count}, b\ntransition t: {count}*a -> {count}*b\n\
             reach all: b = {count}\nreach nearly: b = {}",
            count - 1
        );
        editor.open(&name, &net);
        if fits {
            assert_eq!(column(&editor.settled(&name, 1), "state"), json!(["holds", "violated"]));
            let subject = json!({"uri": editor.uri(&name), "property": "all"});
            let trace = editor.request("petrilens/trace", subject)["result"].take();
            assert_eq!(trace["steps"][0]["changes"], json!([[0, 0], [1, count]]));
        } else {
            assert!(
                text(&editor.diagnostics(&name, 1, has(ERROR))[0]["message"]).contains("too large")
            );
            assert_eq!(editor.lenses(&name), Vec::<Value>::new());
        }
    }

    editor.configure(json!({"timeout": 1}));
    let link = |i| format!("place p{}\ntransition t{i}: p{i} -> 1000*p{}\n", i + 1, i + 1);
    let chain: String = (0..30).map(link).collect();
    editor.open("chain.pn", &format!("place p0 = 1\n{chain}never n: p30 >= 1"));
    assert_ne!(editor.settled("chain.pn", 1)[0]["state"], "holds");
}

#[test]
fn names_stay_text() {
    let mut editor = Editor::start();
    let names = [
        ("never", "`never`"),
        ("rule1", "`rule1`"),
        ("[a](command:b) <img src=x>", "`[a](command:b) <img src=x>`"),
        ("`` *b* `", "``` `` *b* ` ```"),
        ("\u{1b}[31m\n", r"`\u{1b}[31m\n`"),
    ];
    for (index, (name, shown)) in names.into_iter().enumerate() {
        let (file, n) = (format!("m{index}.pn"), json!(name));
        editor.open(&file, &format!("place {n} = 1\ntransition {n}: {n} ->\nnever {n}: {n} = 0"));
        assert_eq!(editor.settled(&file, 1)[0]["title"], "violated: 1 step, proved shortest");
        let error = editor.diagnostics(&file, 1, has(ERROR)).remove(0);
        assert!(!text(&error["message"]).contains(char::is_control));
        assert_eq!(editor.hover(&file, 0, 7).lines().next().unwrap(), format!("Place {shown}"));
    }
}
