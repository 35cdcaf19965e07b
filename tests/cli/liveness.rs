//! LTL through the real binary.

use expect_test::expect;
use serde_json::{Value, json};

use crate::folder::Folder;

const RALLY: &str = "place start = 1, ping, pong, out
transition begin: start -> ping
transition there: ping -> pong
transition back: pong -> ping
transition miss: ping -> out
";

fn check(file: &str, text: &str, options: &[&str]) -> Value {
    let outcome =
        Folder::with(&[(file, text)]).run(&[&["check", file, "--json"], options].concat());
    outcome.results().into_iter().next().unwrap_or_else(|| panic!("{outcome:?}"))
}

fn verdict(net: &str, formula: &str) -> Value {
    check("m.pn", net, &["--ltl", formula])["verdict"].take()
}

#[test]
fn a_lasso_has_its_cycle_marked_and_explained() {
    let folder = Folder::with(&[("m.pn", &format!("{RALLY}ltl ends: eventually out = 1\n"))]);
    expect![[r#"
        m.pn:6:5: ends is violated
              6 | ltl ends: eventually out = 1
        assumes   no fairness
          trace   3 steps, the last 2 for ever
          start   start = 1
              1   begin  start 1 → 0, ping 0 → 1
           loop   the steps below repeat for ever
              2   there  ping 1 → 0, pong 0 → 1
              3   back   pong 1 → 0, ping 0 → 1
            end   ping = 1
           then   only there and back fire from step 2 on

    "#]]
    .assert_eq(&folder.run_line("check m.pn").clean());
    let trace = folder.run_line("check m.pn --json").field("trace")[0].take();
    assert_eq!((&trace["steps"], &trace["loop"]), (&json!(["begin", "there", "back"]), &json!(1)));
    assert!(
        folder.run_line("check m.pn --sarif").stdout.contains("step 2, where the cycle begins")
    );
    assert_eq!(folder.run_line("check m.pn --safety --json").stdout, "");
}

#[test]
fn a_run_that_stops_repeats_its_last_state() {
    let result = check("m.pn", RALLY, &["--ltl", "always eventually ping = 1"]);
    assert_eq!(
        (&result["trace"]["steps"], &result["trace"]["loop"]),
        (&json!(["begin", "miss"]), &json!(2))
    );
    assert_eq!(verdict(RALLY, "always (out = 1 implies next out = 1)"), "holds");
}

#[test]
fn weak_fairness_is_not_enough_for_what_is_enabled_now_and_then() {
    for (fairness, expected) in
        [("", "violated"), ("fair weak miss", "violated"), ("fair strong miss", "holds")]
    {
        assert_eq!(verdict(&format!("{RALLY}{fairness}"), "eventually out = 1"), expected);
    }
    let lola = "PLACE a, b; MARKING a; TRANSITION idle CONSUME a; PRODUCE a; TRANSITION go WEAK FAIR CONSUME a; PRODUCE b;";
    let result = check("m.lola", lola, &["--formula", "A F b = 1"]);
    assert_eq!(
        (&result["verdict"], &result["assumes"]),
        (&json!("holds"), &json!("weak fairness of go"))
    );
    // The transition with no effect is a step like any other.
    assert_eq!(
        check("m.lola", &lola.replace("WEAK FAIR", ""), &["--formula", "A F b = 1"])["trace"]["steps"],
        json!(["idle"])
    );
}

#[test]
fn a_cycle_may_gain_tokens_only_if_every_round_is_alike() {
    let source = "place made\ntransition make: -> made\n";
    let trace = check("m.pn", source, &["--ltl", "always eventually made < 3"])["trace"].take();
    assert!(
        trace["forever"].as_str().unwrap().ends_with("each round adds 1 to made")
            && trace["loop"].as_u64() >= Some(3),
        "{trace}"
    );
    let result = check("m.pn", source, &["--ltl", "eventually made >= 100"]);
    assert_eq!(result["verdict"], "holds");
}

#[test]
fn the_state_equation_proves_what_no_search_can() {
    let jobs = "place todo >= 1, doing, done, lock = 1\ntransition take: todo, lock -> doing\ntransition finish: doing -> done, lock\n";
    let ended = check("m.pn", jobs, &["--ltl", "eventually always todo + doing = 0"]);
    assert_eq!(ended["verdict"], "holds", "{ended}");
    assert!(ended["proof"]["text"].as_str().unwrap().contains("each run does"), "{ended}");
    assert_eq!(verdict(jobs, "always (done >= 1 implies next always doing <= 1)"), "holds");
    assert_eq!(verdict(jobs, "eventually always done <= 4"), "violated");
}

#[test]
fn an_implication_that_never_applies_is_warned_of() {
    let warning = |formula| check("m.pn", RALLY, &["--ltl", formula])["warning"].take();
    assert_eq!(
        warning("always (ping = 2 implies eventually out = 1)"),
        "the left side of its implication never holds"
    );
    assert_eq!(warning("always (start = 1 implies eventually ping = 1)"), Value::Null);
}

#[test]
fn threads_get_the_fairness_of_the_option_or_else_of_the_file() {
    let lock = Folder::repository().read("examples/ticket-lock-bug.conc");
    let starves = |text: &str, more: &[&str]| {
        check("p.conc", text, &[&["--property", "nobody_starves"], more].concat())
    };
    let trace = &starves(&lock, &[])["trace"];
    assert!(
        trace["forever"].as_str().unwrap().contains("stays at line 7 for ever, while"),
        "{trace}"
    );
    assert_eq!(starves(&lock, &["--fairness", "strong"])["verdict"], "holds");
    assert_eq!(
        starves(&format!("{lock}fairness strong"), &[])["assumes"],
        "strong fairness of threads"
    );
    assert_eq!(
        starves(&format!("{lock}fairness strong"), &["--fairness", "none"])["verdict"],
        "violated"
    );
}

#[test]
fn threads_that_come_and_go_make_a_cycle() {
    let program = "shared n: 0..1\nthread main { loop { spawn helper; join helper } }\nthread helper[0] { n = 1 - n }";
    assert_eq!(check("p.conc", program, &["--ltl", "always eventually n = 1"])["verdict"], "holds");
    assert_eq!(
        check("p.conc", program, &["--ltl", "eventually always n = 1"])["verdict"],
        "violated"
    );
}

#[test]
fn a_few_threads_prove_nothing_of_any_number() {
    let program =
        "shared n: 0..3\nthread t[*] { atomic { if n < 3 { n = n + 1 } }; loop { skip } }";
    let lasso = check("p.conc", program, &["--ltl", "eventually always n < 3"]);
    assert_eq!(lasso["trace"]["initial"], json!({"t": 3}));
    let open = check("p.conc", program, &["--ltl", "eventually n > 0", "--timeout", "1"]);
    assert!(open["verdict"] == "unknown" && open["checked_threads"].as_u64() >= Some(1), "{open}");
    let ending =
        check("p.conc", &program.replace("loop { skip }", "skip"), &["--ltl", "eventually n > 0"]);
    assert_eq!(ending["verdict"], "holds");
}

#[test]
fn a_formula_and_its_fairness_survive_conversion() {
    let folder = Folder::with(&[(
        "m.pn",
        &format!(
            "{RALLY}fair strong miss\nltl ends: not (out = 0 until false) and eventually out = 1"
        ),
    )]);
    folder.run_line("convert m.pn --to pn --output copy.pn").clean();
    assert_eq!(folder.run_line("check copy.pn --json").field("verdict"), json!(["holds"]));
}
