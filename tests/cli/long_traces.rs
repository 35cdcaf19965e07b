//! Traces that are too long to find or to list step by step.

use serde_json::json;

use crate::folder::Folder;

fn trace(text: &str, options: &str) -> serde_json::Value {
    let outcome = Folder::with(&[("m.pn", text)]).run_line(&format!("check m.pn --json {options}"));
    outcome.results()[0]["trace"].clone()
}

#[test]
fn ten_million_steps_are_one_block() {
    let trace = trace("place a\ntransition t: -> a\nnever n: a >= 10000000", "--shortest");
    assert_eq!(trace["repeats"], json!([{"steps": ["t"], "times": 10_000_000}]));
    assert_eq!((&trace["cost"], &trace["shortest"]), (&json!(10_000_000), &json!(true)));
    assert_eq!(trace["steps"].as_array().unwrap().len(), 1000);
}

#[test]
fn a_shorter_trace_in_blocks_lists_each_step() {
    let trace = trace("place a\ntransition t: -> a\nnever n: a >= 300000", "");
    assert_eq!(trace["steps"].as_array().unwrap().len(), 300_000);
}

#[test]
fn cycles_of_several_steps_are_repeated() {
    for (text, cost) in [
        (
            "place off = 1, a, b, c, end\ntransition on: off -> a\ntransition go: a -> b\n\
             transition back: b -> a, c\ntransition stop: a -> end\nreach r: c = 1000000000 and end = 1",
            2_000_000_002_u64,
        ),
        (
            "place a capacity 4, c\ntransition make: -> 2*a\ntransition use: 3*a -> c\nreach r: c >= 200000000",
            500_000_000,
        ),
        (
            "place key, lock = 1, a\ntransition open: lock -> key\ntransition t: key >= 1 -> 3*a\n\
             reach r: a >= 30000001",
            10_000_002,
        ),
    ] {
        assert_eq!(trace(text, "--threads 1")["cost"], cost, "{text}");
    }
}

#[test]
fn a_wrong_remainder_ends_a_search_by_the_integer_distance() {
    let text = "place a\ntransition up: -> 2*a\ntransition down: 2*a ->\nreach r: a = 7";
    let line = "check m.pn --json --strategy astar --distance integer --timeout 20";
    assert_eq!(
        Folder::with(&[("m.pn", text)]).run_line(line).results()[0]["proof"]["kind"],
        "modular"
    );
}
