//! `--timeout` and `--memory` end every method, in every phase.

use serde_json::json;

use crate::folder::Folder;
use crate::support::endless_counter;

const METHODS: [&str; 8] = [
    "auto",
    "astar",
    "astar --distance integer",
    "astar --distance continuous",
    "astar --distance structural",
    "gbfs",
    "dijkstra",
    "backward",
];

fn reason(net: &str, options: &str) -> serde_json::Value {
    let outcome = Folder::with(&[("m.pn", net)]).run_line(&format!("check m.pn --json {options}"));
    assert_eq!((outcome.status, outcome.field("verdict")), (3, json!(["unknown"])), "{options}");
    outcome.field("reason")[0].clone()
}

#[test]
fn every_method_ends_at_the_time_limit() {
    for method in METHODS {
        let options = format!("--property full --timeout 0.1 --strategy {method}");
        assert_eq!(reason(&endless_counter(), &options), "timeout", "{method}");
    }
}

/// Random walks never grow and never give up, so this would run for ever on its own.
#[test]
fn every_method_ends_at_the_memory_ceiling_with_no_time_limit() {
    for method in METHODS {
        let options = format!("--property full --timeout 0 --memory 1 --strategy {method}");
        assert_eq!(reason(&endless_counter(), &options), "memory", "{method}");
    }
}

/// Spelt out, this target has 9,000,000 comparisons, and the start is one.
#[test]
fn spelling_out_a_target_counts_against_the_limits() {
    let each = |text: &dyn Fn(usize) -> String| (0..3000).map(text).collect::<String>();
    let net = each(&|i| format!("place p{i} = 1\ntransition t{i}: 2*p{i} ->\n"));
    let target = each(&|i| format!("(deadlock or p{i} >= 2) and "));
    assert_eq!(reason(&format!("{net}reach {target} p0 = 1"), "--memory 40"), "memory");
}

#[test]
fn the_net_and_its_preparation_count_against_the_limits() {
    let link = |i: usize| format!("place p{}\ntransition t{i}: p{i} -> p{}\n", i + 1, i + 1);
    let chain: String = (0..30_000).map(link).collect();
    let net = chain + "place p0 = 1\nreach first: p1 = 1\n";
    assert_eq!(reason(&net, "--timeout 0.001"), "timeout");
    assert_eq!(reason(&net, "--memory 4"), "memory");
    let with_room = Folder::with(&[("m.pn", &net)]).run_line("check m.pn --memory 200");
    assert_eq!(with_room.status, 0);
}
