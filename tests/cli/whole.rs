//! Questions about a whole net, bounds and CTL.

use serde_json::{Value, json};

use crate::folder::Folder;

const LEAKY: &str = "place new = 1, a, b, end
transition fork: new -> a, b
transition join: a, b -> end
transition cancel: a -> end";

fn ask(file: (&str, &str), arguments: &[&str]) -> Vec<Value> {
    let arguments = [&["check", file.0, "--json", "--shortest"], arguments].concat();
    Folder::with(&[file]).run(&arguments).results()
}

/// Independent switches, whose markings are far too many to list.
fn switches(count: usize) -> String {
    let one = |n| {
        format!(
            "place off{n} = 1, on{n}\ntransition up{n}: off{n} -> on{n}\ntransition down{n}: on{n} -> off{n}\n"
        )
    };
    (0..count).map(one).collect()
}

#[test]
fn analyze_answers_each_question_and_exits_with_zero() {
    let outcome = Folder::with(&[("m.pn", LEAKY)]).run_line("analyze m.pn --json");
    let names =
        ["sound", "deadlock", "states", "bounded", "safe", "quasi_live", "live", "reversible"];
    assert_eq!((outcome.status, outcome.field("property")), (0, json!(names)));
    let (no, yes) = ("violated", "holds");
    assert_eq!(outcome.field("verdict"), json!([no, no, yes, yes, yes, yes, no, no]));
    let results = outcome.results();
    assert_eq!(results[0]["trace"]["steps"], json!(["fork", "cancel"]));
    assert_eq!((&results[2]["value"], &results[2]["net"]["arcs"]), (&json!("4"), &json!(8)));
}

#[test]
fn a_workflow_with_no_token_is_given_one_and_its_end_is_no_deadlock() {
    let folder = Folder::with(&[("m.pn", "place i, o\ntransition t: i -> o")]);
    let outcome = folder.run_line("analyze m.pn --json");
    assert!(outcome.stderr.contains("the source `i` is given one"), "{outcome:?}");
    assert!(outcome.results()[..2].iter().all(|result| result["verdict"] == "holds"));
}

#[test]
fn each_failure_names_its_culprit() {
    for (word, net, culprit) in [
        ("bounded", "place a = 1, heap\ntransition t: a -> a, heap", "heap"),
        ("safe", "place a = 1, b = 1\ntransition t: a -> b", "b"),
        (
            "quasi_live",
            "place a >= 1, b\ntransition t: a -> a\ntransition never_: b -> a",
            "never_",
        ),
        ("live", "place a = 1, b\ntransition once: a -> b\ntransition spin: b -> b", "once"),
        ("sound", LEAKY, "b"),
    ] {
        let result = &ask(("m.pn", net), &["--expect", word])[0];
        assert_eq!(result["verdict"], "violated", "{result}");
        assert!(result["culprits"].as_array().unwrap().contains(&json!(culprit)), "{result}");
    }
}

#[test]
fn a_bound_has_its_value_and_a_trace_that_reaches_it() {
    let net = "place a = 3, b, heap\ntransition t: a -> 2*b\ntransition u: b -> b, heap";
    let results = ask(("m.pn", net), &["--bound", "b - a + 1", "--bound", "heap"]);
    assert_eq!([&results[0]["value"], &results[1]["value"]], ["7", "unbounded"]);
    assert_eq!(results[0]["trace"]["steps"], json!(["t", "t", "t"]));

    let program = "shared n: 0..9 = 0\nthread t[3] { n = n + 2 }\nbound most: n";
    assert_eq!(ask(("m.conc", program), &[])[0]["value"], "6");
}

#[test]
fn markings_are_counted_exactly_at_any_size() {
    let folder = Folder::with(&[("m.pn", &switches(100))]);
    let lines = folder.run_line("check m.pn --examination StateSpace --mcc").clean();
    let figures: Vec<_> = lines.lines().map(|line| line.split(' ').nth(2).unwrap()).collect();
    let markings = 1_u128 << 100;
    assert_eq!(figures, [markings, 100 * markings, 1, 100].map(|figure| figure.to_string()));
}

#[test]
fn the_examinations_answer_in_the_contests_form() {
    let folder = Folder::with(&[("m.pn", &switches(80))]);
    for (name, truth) in [
        ("Liveness", "TRUE"),
        ("QuasiLiveness", "TRUE"),
        ("OneSafe", "TRUE"),
        ("StableMarking", "FALSE"),
    ] {
        let line = folder.run(&["check", "m.pn", "--examination", name, "--mcc"]).clean();
        assert!(line.starts_with(&format!("FORMULA {name} {truth} TECHNIQUES")), "{line}");
    }
    let misspelt = folder.run_line("check m.pn --examination Livenes");
    assert!(misspelt.status == 2 && misspelt.stderr.contains("did you mean `Liveness`"));
}

#[test]
fn a_run_explains_a_verdict_of_ctl() {
    let result = &ask(("m.pn", LEAKY), &["--ctl", "AG EF (end = 1 and b = 0)"])[0];
    assert_eq!(
        (&result["verdict"], &result["trace"]["steps"]),
        (&json!("violated"), &json!(["fork", "cancel"]))
    );
    assert!(result["finding"].as_str().unwrap().starts_with("at the end of this run"));
}
