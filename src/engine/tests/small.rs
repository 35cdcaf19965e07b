//! Small nets with known answers.

use super::*;
use crate::net::{PlaceId, TransitionId};

const PAPER: &str = "transition t1: -> p1\ntransition t2: p1 -> p1, p2\ntransition t3: p1 ->
    reach goal: p1 = 0 and p2 = 1\n";

fn answer(text: &str) -> String {
    check(text, &Options::default()).0
}

fn alone(text: &str, method: fn(&Worker, Arc<Preprocessed>) -> Result<(), Stop>) -> String {
    let (net, target) = parse(text);
    summary(&net, &run_alone(&net, &target, &Options::default(), method))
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

fn root_estimate(text: &str, distance: Distance) -> f64 {
    check(text, &Options { distance, ..with(Strategy::AStar) }).1.root_estimate.unwrap()
}

#[test]
fn structural_distance_of_the_papers_second_example() {
    let text = "place p1, p2 = 1, p3 = 1
        transition t1: -> p1\ntransition t2: p1 -> p2\ntransition t3: p2 -> p3
        transition t4: p3 ->\ntransition t5: p3 -> p3, p1\nreach r: exactly(p1 = 1)";
    assert_eq!(root_estimate(text, Distance::Structural), 2.0);
}

#[test]
fn each_distance_beats_the_rational_one_somewhere() {
    let fractions =
        "place a\ntransition three: -> 3*a\ntransition two cost 5: 2*a ->\nreach r: a = 1";
    let stuck_key = "place key, goal\ntransition make: -> key\ntransition open: key -> key, goal
        transition force cost 7: -> goal\nreach r: goal >= 1 and key = 0";
    // The state equation does not see that `cheat` needs a token that is dear to get rid of.
    let borrowed = "place a = 1, b, c\ntransition out cost 4: a -> b\ntransition on cost 4: b ->
        transition cheat: a, c -> c\ntransition make: -> c\ntransition lose cost 9: c ->
        reach r: a = 0 and b = 0 and c = 0";
    for (text, distance, rational, stronger) in [
        (fractions, Distance::Integer, 1.0, 6.0),
        (stuck_key, Distance::Continuous, 1.0, 7.0),
        (borrowed, Distance::Structural, 1.0, 8.0),
    ] {
        assert_eq!(root_estimate(text, Distance::Rational), rational);
        assert_eq!(root_estimate(text, distance), stronger, "{distance:?}");
    }
}

#[test]
fn parity_is_an_argument() {
    let text = "place a = 1, b\ntransition up: -> 2*a\ntransition move: a -> b
        transition down: 2*b ->\nreach r: a = 3 and b = 1";
    assert_eq!(
        alone(text, |w, preprocessed| equation::branch::prove(w, &preprocessed)),
        "modular: a + b = 1 (mod 2)"
    );
}

#[test]
fn a_trap_keeps_the_last_token() {
    let text = "place a = 1, b\ntransition more: -> b\ntransition merge: a, b -> a
        transition turn: 2*a -> a\nreach r: a = 0";
    assert_eq!(
        alone(text, |w, preprocessed| equation::branch::prove(w, &preprocessed)),
        "trap: a >= 1"
    );
}

#[test]
fn backward_search_proves_what_a_transfer_ensures() {
    let text = "place idle >= 1, owner\ntransition grab: idle -> owner; each owner -> idle
        reach r: owner >= 2";
    assert!(check(text, &with(Strategy::Backward)).0.starts_with("backward: "));
}

#[test]
fn forty_two_way_choices_are_easy() {
    let pair = |i| {
        format!("place a{i}, b{i}\ntransition l{i}: pool -> a{i}\ntransition r{i}: pool -> b{i}\n")
    };
    let clauses: Vec<_> = (0..40).map(|i| format!("(a{i} = 1 or b{i} = 1)")).collect();
    let net: String = (0..40).map(pair).collect();
    let with_pool =
        |pool| answer(&format!("place pool = {pool}\n{net}reach r: {}", clauses.join(" and ")));
    assert!(with_pool(39).starts_with("invariant: "));
    assert!(with_pool(40).contains(" 40: "));
}

#[test]
fn one_thread_finds_the_same_trace_each_time() {
    let seat = |i: usize| {
        let next = (i + 1) % 60;
        format!(
            "place thinks{i} = 1, fork{i} = 1, waits{i}, eats{i}
            transition first{i}: thinks{i}, fork{i} -> waits{i}
            transition second{i}: waits{i}, fork{next} -> eats{i}
            transition done{i}: eats{i} -> thinks{i}, fork{i}, fork{next}\n"
        )
    };
    let text = (0..60).map(seat).collect::<String>() + "reach r: deadlock";
    let (first, stats) = check(&text, &Options::default());
    assert_ne!(stats.decided_by, Some("A*"), "several methods must have taken turns");
    (0..3).for_each(|_| assert_eq!(answer(&text), first));
}

#[test]
fn evidence_is_reused_after_an_edit_that_leaves_it_true() {
    let lock = "place idle = 3, lock = 2, busy, log
        transition enter: idle, lock -> busy\ntransition leave: busy -> idle, lock\n";
    let after_edit = |target: &str, addition: &str| {
        let (net, target_before) = parse(&format!("{lock}reach r: {target}"));
        let hints = run(&net, &target_before, &Options::default()).hints.renamed(&Some, &Some);
        let (net, target) = parse(&format!("{lock}{addition}\nreach r: {target}"));
        let options = Options { shortest: true, ..Options::default() };
        let report = decide(&net, &target, &options, &Cancel::default(), &hints, &|_| {});
        (summary(&net, &report.outcome), report.reused, report.stats.lp_solves == 0)
    };
    let (harmless, shortcut) =
        ("transition note: busy -> busy, log", "transition cheat: -> 3*busy");
    assert_eq!(after_edit("busy >= 2", harmless), ("shortest 2: enter enter".into(), true, true));
    assert_eq!(
        after_edit("busy >= 3", harmless),
        ("invariant: lock + busy = 2".into(), true, true)
    );
    assert_eq!(after_edit("busy >= 2", shortcut), ("shortest 1: cheat".into(), false, false));
    assert_eq!(after_edit("busy >= 3", shortcut), ("shortest 1: cheat".into(), false, false));
}

/// Its one trace is easy to find, and hard to prove cheapest.
const DEAR: &str = "place a, b, key = 1, end\ntransition x: -> a\ntransition y: a -> b
    transition cheat: 2*key, b -> 2*key, end\ntransition pay cost 1000000: -> end
    reach r: end >= 1\n";

#[test]
fn a_futile_search_for_a_cheaper_trace_is_not_repeated() {
    let time = Duration::from_secs(1);
    let effort = Some(Duration::from_millis(20));
    let options = Options { shortest: true, effort, ..Options::default() };
    let (old, target) = parse(DEAR);
    let mut hints = run(&old, &target, &options).hints;
    hints.record_time(time);
    let is_searched = |addition: &str, wanted: Duration| {
        let (net, target) = parse(&format!("{DEAR}{addition}"));
        let options = Options { futile_after: Some(wanted), ..options.clone() };
        let hints = hints.renamed(&Some, &Some);
        let report = decide(&net, &target, &options, &Cancel::default(), &hints, &|_| {});
        assert_eq!(summary(&net, &report.outcome), "trace 1000000: pay");
        report.stats.markings > 0
    };
    assert!(!is_searched("place c\ntransition apart: a -> c", time));
    assert!(is_searched("place c\ntransition apart: a -> c", 2 * time));
    assert!(is_searched("transition near: -> b", time));
}

#[test]
fn a_search_is_repeated_once_a_large_unrelated_part_is_gone() {
    let apart: String =
        (0..1000).map(|i| format!("place p{i}\ntransition t{i}: -> p{i}\n")).collect();
    let time = Duration::from_millis(20);
    let options = Options { shortest: true, effort: Some(time), ..Options::default() };
    let (old, target) = parse(&format!("{DEAR}{apart}"));
    let mut hints = run(&old, &target, &options).hints;
    hints.record_time(time);
    let is_futile = |net: &Net, hints: &Hints| {
        let options = Options { futile_after: Some(time), ..options.clone() };
        let place = |id: PlaceId| (id.index() < net.places.len()).then_some(id);
        let step = |id: TransitionId| (id.index() < net.transitions.len()).then_some(id);
        let hints = hints.renamed(&place, &step);
        decide(net, &target, &options, &Cancel::default(), &hints, &|_| {}).is_futile
    };
    assert!(is_futile(&old, &hints));
    assert!(!is_futile(&parse(DEAR).0, &hints));
    // With no room the copy of the net is dropped, and so nothing is known to be futile.
    assert!(hints.fit_into(usize::MAX) > 0);
    assert_eq!(hints.fit_into(1000), 0);
    assert!(!is_futile(&old, &hints));
}

#[test]
fn backward_search_keeps_its_limit_among_countless_ways_to_share_tokens() {
    let text = "place a >= 1, b, c, k = 1\ntransition move: k -> ; each a -> b; reset c
        transition make: k -> c\nreach r: b >= 1000000000000 and c >= 1";
    let brief = Options { effort: Some(Duration::from_millis(5)), ..with(Strategy::Backward) };
    assert_eq!(check(text, &brief).0, "Timeout");
}

#[test]
fn a_long_program_does_not_hold_up_the_provers() {
    let link = |i: usize| format!("place p{}\ntransition t{i}: p{i} -> p{}\n", i + 1, i + 1);
    let chain: String = (0..3000).map(link).collect();
    let (net, target) = parse(&format!("place p0 = 1\n{chain}reach r: p3000 >= 2"));
    let brief = Options { effort: Some(Duration::from_millis(10)), ..Options::default() };
    let outcome = run_alone(&net, &target, &brief, |worker, preprocessed| {
        let (preprocessed, is_complete) = equation::refine::refine(worker, &preprocessed, 100_000)?;
        assert!(!is_complete);
        explicit::net::exhaustive::search(worker, &preprocessed, false)
    });
    assert!(summary(&net, &outcome).starts_with("exhaustive"), "{outcome:?}");
}

#[test]
fn a_very_wide_transition_overflows_no_stack() {
    let places = (0..20_000).map(|i| format!("a{i}")).collect::<Vec<_>>().join(", ");
    let text = format!(
        "place {places}, z = 1, g\ntransition make: -> {places}; reset z
        transition end: {places} -> g\nreach r: g >= 1"
    );
    assert_eq!(check(&text, &with(Strategy::Backward)).0, "trace 2: make end");
}

#[test]
fn an_old_proof_is_not_told_of_other_places() {
    let text = |a: u64, target: &str| {
        parse(&format!(
            "place a = {a}, b = 1\ntransition x: -> 2*a\ntransition y: -> 2*b\nreach r: {target} = 200"
        ))
    };
    let ((old, old_target), (net, target), options) =
        (text(1, "a"), text(2, "b"), Options::default());
    let hints = run(&old, &old_target, &options).hints.renamed(&Some, &Some);
    let report = decide(&net, &target, &options, &Cancel::default(), &hints, &|_| {});
    assert!(summary(&net, &report.outcome).ends_with("b = 1 (mod 2)"));
}
