//! `petrilens check`, run as a user runs it.

use std::process::{Command, Stdio};

use expect_test::{Expect, expect};
use serde_json::json;

use crate::folder::{Folder, Outcome};
use crate::support::{BROKEN_LOCK, endless_counter};

/// The command, in a new folder that holds `files`.
fn command(files: &[(&str, &str)], arguments: &[&str]) -> (Folder, Command) {
    let folder = Folder::with(files);
    let command = folder.command(&[&["check"], arguments].concat());
    (folder, command)
}

fn check_files(files: &[(&str, &str)], arguments: &[&str]) -> Outcome {
    Folder::with(files).run(&[&["check"], arguments].concat())
}

fn check(net: &str, options: &[&str]) -> Outcome {
    check_files(&[("m.pn", net)], &[&["m.pn"], options].concat())
}

fn refused(net: &str, options: &[&str], message: Expect) {
    let outcome = check(net, options);
    message.assert_eq(&outcome.stderr);
    assert_eq!((outcome.status, outcome.stdout.as_str()), (2, ""));
}

#[test]
fn json_has_one_line_for_each_property_in_file_order() {
    let outcome = check(BROKEN_LOCK, &["--json", "--shortest"]);
    assert_eq!((outcome.status, outcome.stderr.as_str()), (1, ""));
    assert_eq!(
        outcome.stdout.lines().next().unwrap(),
        r#"{"file":"m.pn","property":"overlap","verdict":"violated","trace":{"initial":{"idle":2,"lock":2},"steps":["enter","enter"],"cost":3,"shortest":true}}"#
    );
    assert_eq!(outcome.field("verdict"), json!(["violated", "holds", "holds"]));
    let results = outcome.results();
    assert_eq!(results[1]["proof"], json!({"kind": "invariant", "text": "lock + busy = 2"}));
    assert_eq!(results[2]["trace"]["cost"], json!(3.5));
}

#[test]
fn a_person_sees_each_verdict_at_its_line() {
    expect![[r#"
        m.pn:8:7: overlap is violated
              8 | never overlap: busy >= 2
          trace   2 steps, cost 3, proved cheapest
          start   idle = 2, lock = 2
              1   enter  idle 2 → 1, lock 2 → 1, busy 0 → 1
              2   enter  idle 1 → 0, lock 1 → 0, busy 1 → 2
            end   busy = 2

        m.pn:9:8: conserved holds
              9 | always conserved: lock + busy = 2
          proof   lock + busy = 2

        m.pn:10:7: finished holds
             10 | reach finished: done = 2 and busy = 0
          trace   2 steps, cost 3.5, proved cheapest
          start   idle = 1, lock = 2
              1   enter  idle 1 → 0, lock 2 → 1, busy 0 → 1
              2   leave  busy 1 → 0, lock 1 → 2, done 0 → 2
            end   lock = 2, done = 2

        3 properties: 1 violated, 2 hold
    "#]]
    .assert_eq(&check(BROKEN_LOCK, &["--shortest"]).stdout);
}

#[test]
fn a_deadlock_says_what_each_transition_waits_for() {
    let net = "place a = 1, b, key\ntransition go: a -> b\ntransition back: b, 2*key -> a\n\
               never stuck: deadlock\n";
    expect![[r#"
        m.pn:4:7: stuck is violated
              4 | never stuck: deadlock
          trace   1 step, proved shortest
          start   a = 1
              1   go  a 1 → 0, b 0 → 1
            end   b = 1
          stuck   back  needs 2 in key, which has 0
                  go    needs 1 in a, which has 0

    "#]]
    .assert_eq(&check(net, &["--shortest"]).stdout);
}

#[test]
fn queries_replace_the_properties_in_the_order_typed() {
    let options =
        ["--json", "--reach", "busy = 1", "--never", "busy = 1", "--formula", "EF done > 0"];
    let outcome = check(BROKEN_LOCK, &options);
    assert_eq!(outcome.field("verdict"), json!(["holds", "violated", "holds"]));
}

#[test]
fn properties_can_be_picked_by_name() {
    let outcome =
        check(BROKEN_LOCK, &["--json", "--property", "finished", "--property", "conserved"]);
    assert_eq!(outcome.field("property"), json!(["conserved", "finished"]));
    assert_eq!(outcome.status, 0);
}

#[test]
fn a_lola_net_takes_its_sibling_formula() {
    let net = "PLACE a, b; MARKING a: 1; TRANSITION t CONSUME a: 1; PRODUCE b: 2;";
    let outcome = check_files(&[("m.lola", net), ("m.formula", "EF b = 2")], &["m.lola", "--json"]);
    assert_eq!(outcome.results()[0]["trace"]["steps"], json!(["t"]));
    assert_eq!(outcome.status, 0);
}

#[test]
fn combinations_follow_three_valued_logic() {
    let net = "place a = 1, b, c\ntransition t: a -> b\n";
    for (formula, verdict) in [
        ("(EF b = 1) AND (AG c = 0)", "holds"),
        ("(EF b = 1) AND (EF c = 1)", "violated"),
        ("(EF c = 1) OR (EF b = 1)", "holds"),
        ("(EF c = 1) OR b = 1", "violated"),
        ("a = 1", "holds"),
    ] {
        let outcome = check(net, &["--json", "--formula", formula]);
        assert_eq!(outcome.field("verdict"), json!([verdict]), "{formula}");
    }
}

#[test]
fn an_endless_part_does_not_hide_the_part_that_decides() {
    let all_on: Vec<String> = (0..60).map(|bit| format!("on{bit} = 1")).collect();
    let formula = format!("(EF ({})) OR (EF on0 = 1)", all_on.join(" AND "));
    let outcome = check(&endless_counter(), &["--json", "--timeout", "0", "--formula", &formula]);
    assert_eq!(outcome.field("verdict"), json!(["holds"]));
}

#[test]
fn a_refused_property_is_unknown() {
    let outcome = check(BROKEN_LOCK, &["--json", "--formula", "EGF busy = 0"]);
    assert_eq!((outcome.status, outcome.field("reason")), (3, json!(["unsupported"])));
}

#[test]
fn the_time_limit_gives_unknown() {
    let outcome = check(&endless_counter(), &["--json", "--timeout", "0.2", "--property", "full"]);
    assert_eq!((outcome.status, outcome.field("reason")), (3, json!(["timeout"])));
}

#[test]
fn stats_come_only_when_asked_for() {
    assert!(check(BROKEN_LOCK, &["--json"]).results()[0].get("stats").is_none());
    let stats = &check(BROKEN_LOCK, &["--json", "--stats"]).results()[0]["stats"];
    assert!(stats["markings"].is_u64() && stats["seconds"]["reading"].is_f64(), "{stats}");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let net = format!("reach at_once: off0 = 1\n{}", endless_counter());
    let (_folder, mut command) = command(&[("m.pn", &net)], &["m.pn", "--timeout", "0"]);
    let output = command.stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(141), Vec::new()));
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_verdicts_so_far() {
    use std::io::{BufRead, BufReader};

    let net = format!("reach at_once: off0 = 1\n{}", endless_counter());
    let arguments = ["m.pn", "--json", "--timeout", "0", "--property=at_once", "--property=full"];
    let (_folder, mut command) = command(&[("m.pn", &net)], &arguments);
    let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().contains(r#""verdict":"holds""#));
    Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap();
    assert!(lines.next().unwrap().contains(r#""reason":"cancelled""#));
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn an_unknown_place_gets_a_suggestion() {
    refused(
        "place busy\nnever \"é\": bussy >= 2\n",
        &[],
        expect![[r#"
        m.pn:2:12: error: unknown place `bussy`; did you mean `busy`?
          |
        2 | never "é": bussy >= 2
          |            ^^^^^
    "#]],
    );
}

#[test]
fn a_repeated_name_shows_both_declarations() {
    refused(
        "place a\r\nplace a\r\nnever n: a = 1\r\n",
        &[],
        expect![[r#"
        m.pn:2:7: error: place `a` is declared twice
          |
        2 | place a
          |       ^
        m.pn:1:7: note: first declared here
          |
        1 | place a
          |       -
    "#]],
    );
}

#[test]
fn a_number_too_large_is_refused() {
    refused(
        "place a = 18446744073709551617\nnever n: a = 1\n",
        &[],
        expect![[r#"
        m.pn:1:11: error: this number is too large: the limit is 1000000000000000
          |
        1 | place a = 18446744073709551617
          |           ^^^^^^^^^^^^^^^^^^^^
    "#]],
    );
}

#[test]
fn a_file_with_no_property_is_refused() {
    refused(
        "place a\n",
        &[],
        expect![[r#"
            m.pn:1:1: error: there is no property to check: add one, or give one with --never, --reach, --formula or --query. `petrilens analyze` needs none
        "#]],
    );
}

#[test]
fn an_error_in_an_option_is_shown_in_its_text() {
    refused(
        BROKEN_LOCK,
        &["--never", "busy >="],
        expect![[r#"
        --never:1:8: error: expected a place, a number or a condition, found the end of the line
          |
        1 | busy >=
          |        ^
    "#]],
    );
}

#[test]
fn an_unknown_property_lists_the_nearest_first() {
    refused(
        BROKEN_LOCK,
        &["--property", "finishd"],
        expect![[r#"
        error: no property is named `finishd`: m.pn has `finished`, `overlap`, `conserved`
    "#]],
    );
}

#[test]
fn bad_limits_are_refused() {
    for option in ["--timeout=-1", "--timeout=nan", "--threads=0", "--memory=0"] {
        assert_eq!(check(BROKEN_LOCK, &[option]).status, 2, "{option}");
    }
}

#[test]
fn a_missing_file_does_not_stop_the_others() {
    let outcome = check_files(&[("m.pn", BROKEN_LOCK)], &["gone.pn", "m.pn", "--json"]);
    assert!(outcome.stderr.starts_with("error: cannot read gone.pn: "), "{}", outcome.stderr);
    assert_eq!((outcome.status, outcome.results().len()), (2, 3));
}

#[test]
fn a_refused_net_names_its_skeleton_and_each_verdict_on_that_says_so() {
    let folder =
        Folder::with(&[("m.net", "pl a (1)\ntr t [1,2] a b!-1 -> b\ntr u a ->\npr u > t")]);
    let refused = folder.run_line("check m.net --reach b=1");
    assert_eq!((refused.status, refused.stderr.matches("--skeleton").count()), (2, 2));
    let run = |form| folder.run_line(&format!("check m.net --reach b=1 --skeleton {form}")).clean();
    assert!(run("").contains("only the skeleton, with no time or priorities"));
    assert!(run("--json").contains("\"skeleton\":true"));
    assert!(run("--sarif").contains("holds in the skeleton"));
    assert!(run("--mcc").ends_with("TRUE TECHNIQUES EXPLICIT SKELETON\n"));
}
