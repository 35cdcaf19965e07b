//! `petrilens check --sarif`.

use expect_test::{expect, expect_file};
use serde_json::{Value, json};

use crate::folder::Folder;
use crate::support::BROKEN_LOCK;

/// The exit status, and the log's only run.
fn scan(files: &[(&str, &str)], arguments: &[&str]) -> (i32, Value) {
    let options = ["check", "--sarif", "--shortest", "--threads=1"];
    let outcome = Folder::with(files).run(&[&options, arguments].concat());
    let [log] = &outcome.results()[..] else { panic!("{outcome:?}") };
    assert_eq!(log["version"], "2.1.0");
    (outcome.status, log["runs"][0].clone())
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Each result, and below it each location of its flows.
fn outline(run: &Value) -> String {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let place = |location: &Value| {
        let at = &location["physicalLocation"];
        let (file, region) = (text(&at["artifactLocation"]["uri"]), &at["region"]);
        format!("{file}:{}:{}", region["startLine"], region["startColumn"])
    };
    let mut lines = String::new();
    for result in list(&run["results"]) {
        let [rule, kind, level] = ["ruleId", "kind", "level"].map(|field| text(&result[field]));
        let (at, message) = (place(&result["locations"][0]), text(&result["message"]["text"]));
        lines += &format!("{at} {rule} {kind} {level}: {message}\n");
        for thread in list(&result["codeFlows"]).iter().flat_map(|flow| list(&flow["threadFlows"]))
        {
            for visit in list(&thread["locations"]) {
                let (id, order, at) = (
                    thread["id"].as_str().unwrap_or("-"),
                    &visit["executionOrder"],
                    &visit["location"],
                );
                lines +=
                    &format!("  {id} {order} {} {}\n", place(at), text(&at["message"]["text"]));
            }
        }
    }
    lines
}

#[test]
fn the_whole_log_is_pinned() {
    let net = "place a = 1, b\ntransition t: a -> b\nnever n: b = 1\nalways kept: a + b = 1\n";
    let outcome = Folder::with(&[("m.pn", net)]).run_line("check m.pn --sarif --shortest");
    let mut log = outcome.results().remove(0);
    assert_eq!(log["runs"][0]["tool"]["driver"]["version"].take(), env!("CARGO_PKG_VERSION"));
    expect_file!["../snapshots/sarif.json"].assert_eq(&format!("{log:#}\n"));
    assert_eq!((outcome.status, &*outcome.stderr), (1, ""));
}

#[test]
fn each_trace_is_a_code_flow_and_a_proved_property_has_no_result() {
    let (_, run) = scan(&[("nets/my lock.pn", BROKEN_LOCK)], &["./nets/my lock.pn"]);
    expect![[r#"
        nets/my%20lock.pn:8:1 violated fail error: overlap is violated: enter → enter (2 steps, cost 3, proved cheapest), starting with idle = 2, lock = 2
          - 1 nets/my%20lock.pn:5:12 step 1: enter (idle 2 → 1, lock 2 → 1, busy 0 → 1)
          - 2 nets/my%20lock.pn:5:12 step 2: enter (idle 1 → 0, lock 1 → 0, busy 1 → 2)
          - 3 nets/my%20lock.pn:8:1 end: busy = 2
        nets/my%20lock.pn:10:1 witness pass none: finished holds: enter → leave (2 steps, cost 3.5, proved cheapest), starting with idle = 1, lock = 2
          - 1 nets/my%20lock.pn:5:12 step 1: enter (idle 1 → 0, lock 2 → 1, busy 0 → 1)
          - 2 nets/my%20lock.pn:6:12 step 2: leave (busy 1 → 0, lock 1 → 2, done 0 → 2)
          - 3 nets/my%20lock.pn:10:1 end: lock = 2, done = 2
    "#]].assert_eq(&outline(&run));
    let (status, run) = scan(&[("m.pn", BROKEN_LOCK)], &["m.pn", "--property=conserved"]);
    assert_eq!((status, &run["results"]), (0, &json!([])));
}

#[test]
fn each_thread_has_a_flow_of_its_own() {
    let program = "shared n: 0..2 = 0\nmutex m\nthread t { lock m; n = 1; await n = 2; await false }\n\
                   thread u { await n = 1; n = 2; lock m }\n";
    let still = "thread t { here: skip }\nnever n: here = 1\n";
    let (_, run) = scan(&[("p.conc", program), ("q.conc", still)], &["p.conc", "q.conc"]);
    expect![[r#"
        p.conc:3:40 violated fail error: deadlock is violated: t#1@3 → t#1@3 → u#1@4 → u#1@4 → t#1@3 (2 threads, 5 steps, proved shortest), starting with t[1], u[1], n = 0; t#1 line 3: await false — waits for this to be true; u#1 line 4: lock m — waits for m, held by t#1
          t#1 1 p.conc:3:12 step 1: t#1@3: lock m
          t#1 2 p.conc:3:20 step 2: t#1@3: n = 1 (n 0 → 1)
          t#1 5 p.conc:3:27 step 5: t#1@3: await n = 2
          t#1 6 p.conc:3:40 t#1 line 3: await false — waits for this to be true
          u#1 3 p.conc:4:12 step 3: u#1@4: await n = 1
          u#1 4 p.conc:4:25 step 4: u#1@4: n = 2 (n 1 → 2)
          u#1 7 p.conc:4:32 u#1 line 4: lock m — waits for m, held by t#1
        q.conc:2:1 violated fail error: n is violated: already at the start, with t[1]; t#1 at here
          - 1 q.conc:2:1 end: no shared variables; t#1 at here
    "#]].assert_eq(&outline(&run));
}

#[test]
fn a_property_from_the_command_line_is_at_the_start_of_the_net() {
    let arguments = ["m.pn", "--never=a = 1", "--reach=a = 2", "--formula=EGF a = 0"];
    let (_, run) = scan(&[("m.pn", "place a = 1\n")], &arguments);
    expect![[r#"
        m.pn:1:1 input fail warning: not checked: this formula is CTL*: in LTL only the whole has a quantifier, which is `A`, and in CTL each temporal operator has its own
        m.pn:1:1 violated fail error: property1 is violated: already at the start, with a = 1
          - 1 m.pn:1:1 end: a = 1
        m.pn:1:1 violated fail error: property2 is violated: a = 1
        m.pn:1:1 unknown open none: property3 is unknown: this formula is CTL*: in LTL only the whole has a quantifier, which is `A`, and in CTL each temporal operator has its own
    "#]].assert_eq(&outline(&run));
    assert_eq!(run["results"][3]["properties"]["reason"], "unsupported");
    assert_eq!(run["invocations"][0]["executionSuccessful"], true);
}

#[test]
fn bad_input_fails_the_run_and_is_in_the_log() {
    let files = [("twice.pn", "place \"😀\", a, a\n"), ("none.pn", "place a\n")];
    let (status, run) = scan(&files, &["twice.pn", "none.pn", "gone.pn"]);
    expect![[r#"
        twice.pn:1:15 input fail error: place `a` is declared twice
    "#]]
    .assert_eq(&outline(&run));
    assert_eq!(run["results"][0]["relatedLocations"][0]["message"]["text"], "first declared here");
    let invocation = &run["invocations"][0];
    assert_eq!((status, &invocation["executionSuccessful"]), (2, &json!(false)));
    let errors = list(&invocation["toolExecutionNotifications"]);
    let errors: Vec<_> =
        errors.iter().map(|error| error["message"]["text"].as_str().unwrap()).collect();
    assert!(errors[0].starts_with("none.pn:1:1: there is no property"), "{errors:?}");
    assert!(errors[1].starts_with("cannot read gone.pn"), "{errors:?}");
}

#[test]
fn names_are_neither_placeholders_nor_links() {
    let net = "place a\nreach \"{0} [x](y) \\u009b\": a = 1\n";
    let (_, run) = scan(&[("m.pn", net)], &["m.pn"]);
    let message = run["results"][0]["message"]["text"].as_str().unwrap();
    assert!(message.starts_with("{{0}} [x] (y) \\u{{9b}} is violated"), "{message}");
    assert!(!run.to_string().contains('\u{9b}'));
}

#[test]
fn a_long_flow_is_cut_and_says_so() {
    let net = "place a = 2500\ntransition t: a ->\nnever n: a = 0\n";
    let (_, run) = scan(&[("m.pn", net)], &["m.pn"]);
    let flow = &run["results"][0]["codeFlows"][0];
    assert_eq!(list(&flow["threadFlows"][0]["locations"]).len(), 2001);
    expect![
        "2500 steps, proved shortest, starting with a = 2500; only the first 2000 steps are listed"
    ]
    .assert_eq(flow["message"]["text"].as_str().unwrap());
}

#[test]
fn passes_are_left_out_on_request() {
    let files = [("m.pn", "place a = 1\nreach r: a = 1\nnever n: a = 1")];
    let count = |options: &[&str]| list(&scan(&files, options).1["results"]).len();
    assert_eq!((count(&["m.pn"]), count(&["m.pn", "--no-passes"])), (2, 1));
}

#[test]
fn all_traces_of_a_result_share_its_locations() {
    let formula: Vec<_> = (0..6).map(|more| format!("EF a >= {}", 2000 + more)).collect();
    let formula = formula.iter().map(|part| format!("({part})")).collect::<Vec<_>>().join(" AND ");
    let (_, run) =
        scan(&[("m.pn", "place a\ntransition t: -> a")], &["m.pn", "--formula", &formula]);
    let flows = list(&run["results"][0]["codeFlows"]);
    let locations: usize =
        flows.iter().map(|flow| list(&flow["threadFlows"][0]["locations"]).len()).sum();
    assert!(flows.len() == 6 && (9000..=10_000).contains(&locations), "{locations}");
}
