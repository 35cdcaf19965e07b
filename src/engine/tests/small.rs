//! Small nets with known answers.

use std::time::Duration;

use super::*;

const PAPER: &str = "transition t1: -> p1\ntransition t2: p1 -> p1, p2\ntransition t3: p1 ->
    reach goal: p1 = 0 and p2 = 1\n";

fn answer(text: &str) -> String {
    check(text, &Options::default()).0
}

fn with(strategy: Strategy) -> Options {
    Options { strategy, ..Options::default() }
}

#[test]
fn rational_distances_of_the_papers_example() {
    for (p1, p2, distance) in [(0, 0, 1.0), (1, 0, 2.0), (2, 0, 3.0), (1, 1, 1.0), (2, 1, 2.0)] {
        let text = format!("place p1 = {p1}, p2 = {p2}\n{PAPER}");
        assert_eq!(check(&text, &with(Strategy::AStar)).1.root_estimate, Some(distance));
    }
    assert_eq!(answer(&format!("place p1 = 1, p2 = 2\n{PAPER}")), "invariant: p2 >= 2");
}

#[test]
fn a_star_goes_straight_through_the_papers_example() {
    let (answer, stats) = check(&format!("place p1, p2\n{PAPER}"), &with(Strategy::AStar));
    assert_eq!(answer, "shortest 3: t1 t2 t3");
    assert_eq!(stats.markings, 4, "only the markings of the path are explored");
}

#[test]
fn proofs_speak_in_the_nets_names() {
    let lock = "place idle >= 1, lock = 2, busy, broken
        transition enter: idle, lock -> busy\ntransition leave: busy -> idle, lock\n";
    assert_eq!(answer(&format!("{lock}reach r: lock + busy != 2")), "invariant: lock + busy = 2");
    assert_eq!(
        answer(&format!("{lock}reach r: broken > 0")),
        "unmarkable: no token ever reaches broken"
    );
    assert_eq!(answer(&format!("{lock}reach r: busy >= 2")), "shortest 3: enter enter");
}

#[test]
fn the_cheapest_trace_need_not_have_the_fewest_steps() {
    let text = "place a = 1, b, c\ntransition direct cost 2.5: a -> c
        transition first cost 0.75: a -> b\ntransition second: b -> c\nreach r: c = 1";
    for strategy in [Strategy::AStar, Strategy::Dijkstra] {
        assert_eq!(check(text, &with(strategy)).0, "shortest 1.75: first second");
    }
}

#[test]
fn a_count_that_grows_too_large_is_never_a_proof() {
    let text = "place a = 1, b, c, d = 1\ntransition grow: a -> a, 600000000000000*b
        transition end: 1000000000000000*b, d -> c\nreach r: c >= 1";
    assert_eq!(check(text, &with(Strategy::Dijkstra)).0, "Overflow");
}

#[test]
fn limits_give_their_own_reasons() {
    let text = "place a, b, c, key = 1, end\ntransition x: -> a\ntransition y: -> b
        transition z: -> c\ntransition finish: 2*key -> 2*key, end\nreach r: end >= 1";
    let blind = with(Strategy::Dijkstra);
    let brief = Options { effort: Some(Duration::from_millis(2)), ..blind.clone() };
    assert_eq!(check(text, &brief).0, "Timeout");
    assert_eq!(check(text, &Options { memory_bytes: 100_000, ..blind.clone() }).0, "Memory");
    let ((net, target), cancel) = (parse(text), Cancel::default());
    cancel.cancel();
    let report = decide(&net, &target, &blind, &cancel, &Hints::default(), &|_| {});
    assert_eq!(summary(&net, &report.outcome), "Cancelled");
}
