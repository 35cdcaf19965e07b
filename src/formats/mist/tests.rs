//! Tests of the MIST reader, above all where MIST itself does not do what a file says.

use fastrand::Rng;

use crate::formats::testing::{as_pn, claims, diagnostics, fixed, model};
use crate::formats::{Model, Query};
use crate::net::TransitionId;

fn read(text: &str) -> Model {
    model(&[("m.spec", text)], &[])
}

fn rule(text: &str) -> Model {
    read(&format!("vars x y z rules {text}; init x = 0, y = 0, z = 0"))
}

#[test]
fn rules_become_the_plainest_transitions_that_mean_the_same() {
    for (text, expected) in [
        ("x >= 2 -> x' = x - 1, y' = y + 3", "2*x -> x, 3*y"),
        ("true -> x'=x-2", "2*x ->"),
        ("x >= 1 -> x' = x - 2", "2*x ->"),
        ("x = 0, y in [1,2] ->", "y, x = 0, y <= 2 -> y"),
        ("x >= 1 -> y' = y + x - 1, x' = 0", "x ->; each x -> y"),
        ("true -> y' = y + x - 1, x' = 2", "-> 2*x; each x -> y; take y"),
        ("true -> x' = 3", "-> 3*x; reset x"),
    ] {
        let model = rule(text);
        assert!(
            as_pn(&model).ends_with(&format!("transition rule1: {expected}\n")),
            "{}",
            as_pn(&model)
        );
        assert_eq!(model.diagnostics, []);
    }
}

#[test]
fn a_random_rule_does_what_it_says() {
    let mut random = Rng::with_seed(5);
    for _ in 0..1000 {
        let least = [(); 3].map(|()| random.i64(0..3));
        let most = least.map(|least| least + random.i64(0..4));
        let updates = [(); 3].map(|()| {
            let sum: Vec<usize> = (0..random.usize(..4)).map(|_| random.usize(..3)).collect();
            random.bool().then_some((sum, random.i64(-3..3)))
        });
        let name = |index: usize| ["x", "y", "z"][index];
        let guards = [0, 1, 2].map(|i| format!("{} in [{},{}]", name(i), least[i], most[i]));
        let written = (0..3).filter_map(|i| {
            let (sum, constant) = updates[i].as_ref()?;
            let sum: String = sum.iter().map(|&j| format!("{} + ", name(j))).collect();
            Some(format!("{}' = {sum}0 {constant:+}", name(i)))
        });
        let text = format!("{} -> {}", guards.join(", "), written.collect::<Vec<_>>().join(", "));
        let net = rule(&text).net;
        for _ in 0..30 {
            let old = [(); 3].map(|()| random.i64(0..5));
            let new = [0, 1, 2].map(|i| match &updates[i] {
                Some((sum, constant)) => sum.iter().map(|&j| old[j]).sum::<i64>() + constant,
                None => old[i],
            });
            let enabled = (0..3).all(|i| (least[i]..=most[i]).contains(&old[i]) && new[i] >= 0);
            let mut marking = old.map(|count| count as u64);
            let fired = net.fire(&TransitionId::from_index(0).into(), &mut marking).is_ok();
            let result = fired.then_some(marking.map(|count| count as i64));
            assert_eq!(result, enabled.then_some(new), "{text} at {old:?}");
        }
    }
}

#[test]
fn where_mist_differs_there_is_a_warning() {
    for (text, expected) in [
        ("true -> y' = y + x", "1 [y' = y + x] the value of `x` is copied"),
        ("true -> x' = 0", "1 [x' = 0] the old value of `x` is dropped"),
        ("true -> y' = x + 0, x' = 0", "1 [y' = x + 0] the old value of `y` is dropped"),
        ("true -> z' = z + y, y' = x, x' = 0", "1 [y' = x] the old value of `y` is replaced"),
        ("true -> x' = x + 1, x' = x + 2", "1 [x' = x + 1] this update has no effect"),
    ] {
        let warnings = diagnostics(&rule(text));
        assert!(warnings.len() == 1 && warnings[0].starts_with(expected), "{warnings:?}");
    }
}

#[test]
fn a_variable_missing_from_init_starts_with_any_value() {
    let model = read("vars x y z\r\nrules init x >= 1, y in [1,3] # caf\u{e9}");
    assert_eq!(as_pn(&model), "place x >= 1\nplace y = 1..3\nplace z >= 0\n");
    assert_eq!(
        diagnostics(&model),
        ["1 [z] `z` is missing from `init`, so it may start with any value"]
    );
}

#[test]
fn a_missing_comma_means_or_wherever_the_lines_break() {
    let model = read("vars x y rules init x = 0, y = 0 target x >= 1,\ny = 2 x in [3,4]");
    assert_eq!(claims(&model), "!EF ((x>=1 & y=2) | (x>=3 & x<=4))");
}

#[test]
fn invariants_are_weights_that_change_nothing() {
    let net = "vars x y rules x >= 2 -> x' = x - 2, y' = y + 1; init x = 2, y = 0 target y >= 1";
    let model = read(&format!("{net} invariants x = 1, y = 2\nx = 1, y = 1"));
    assert_eq!(as_pn(&model), as_pn(&read(net)));
    let warnings = diagnostics(&model);
    assert!(warnings.len() == 1 && warnings[0].starts_with("2 [x = 1, y = 1] `rule1` changes"));
}

#[test]
fn rules_are_named_by_their_position() {
    let files = [("m.spec", "vars x rules true ->; true ->; init x = 0")];
    let query = |name: &str| model(&files, &[Query::Reach(format!("enabled({name})"))]);
    assert_eq!(claims(&query("rule2")), "EF enabled(rule2)");
    assert!(["rule0", "rule02", "rule3"].iter().all(|name| query(name).has_errors()));
}

#[test]
fn reading_goes_on_after_an_error() {
    let model = read(
        "vars lock\nrules\nlokc >= 1 -> ;\nlock > 1 -> ;\ntrue -> lock = 1;\ninit lock = 1, lock = 2",
    );
    assert_eq!(
        diagnostics(&model),
        [
            "3 [lokc] unknown place `lokc`; did you mean `lock`?",
            "4 [>] expected `>=`, `=` or `in`, found `>`",
            "5 [=] expected `'`, found `=`",
            "6 [lock = 2] this contradicts an earlier constraint, so nothing can start",
        ]
    );
    assert!(fixed(&model)[1].starts_with("vars lock lokc\n"));
}
