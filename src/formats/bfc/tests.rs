//! Tests of the Bfc reader.

use crate::formats::testing::{as_pn, claims, diagnostics, model, net};
use crate::formats::{LoadOptions, Model, Query, load};

fn read(text: &str) -> Model {
    model(&[("m.tts", text)], &[])
}

fn starting(initial: &str) -> Model {
    let options = LoadOptions { initial: Some(initial.into()), ..LoadOptions::default() };
    load("m.tts".as_ref(), &options, &[("m.tts", "2 3")].as_slice()).unwrap()
}

#[test]
fn each_arrow_has_its_meaning() {
    for (rule, expected) in [
        ("0 0 -> 1 1", "shared0, local0 -> shared1, local1"),
        ("0 0 +> 1 1", "shared0, local0 -> local0, shared1, local1"),
        ("0 0 ~> 1 1", "shared0 -> shared1; each local0 -> local1"),
        ("0 0 ~> 1 0", "shared0 -> shared1"),
        (
            "0 0 -> 0 1 0 ~> 2 0 ~> 0",
            "shared0, local0 -> shared0, local1; each local0 -> local0 or local2",
        ),
    ] {
        let text = as_pn(&read(&format!("# c\r\n2 3 # d\r\n\r\n{rule}\r\n")));
        assert!(text.ends_with(&format!("transition rule1: {expected}\n")), "{text}");
    }
}

#[test]
fn pairs_act_at_once_and_leave_out_the_moving_thread() {
    let net = read("1 3\n0 0 -> 0 1 0 ~> 1 1 ~> 2").net;
    let mut marking = [1, 3, 5, 0];
    net.fire(&net.transition_ids().next().unwrap().into(), &mut marking).unwrap();
    assert_eq!(marking, [1, 0, 1 + 2, 5]);
}

#[test]
fn only_states_that_occur_get_a_place() {
    assert_eq!(net(&read("999999999999 999999999999")), "shared0=1 local0>=0");
}

#[test]
fn the_initial_state_is_spelt_as_in_bfc() {
    for (initial, expected) in [
        ("0/0", "shared0=1 local0>=0"),
        ("1|0", "shared1=1 local0=1"),
        ("0|0,1,1/1,2", "shared0=1 local0=1 local1>=2 local2>=0"),
        ("0BU0,2", "shared0=1 local0>=0 local2>=0"),
    ] {
        assert_eq!(net(&starting(initial)), expected);
    }
    assert!(
        ["", "0", "2/0", "0|3", "0|1,", "0/0/0"].iter().all(|text| starting(text).has_errors())
    );
}

#[test]
fn a_target_asks_for_at_least_its_threads() {
    let target = |text| model(&[("m.tts", "2 3"), ("m.prop", text)], &[]);
    assert_eq!(claims(&target("1|1,2,2\n")), "!EF (shared1>=1 & local1>=1 & local2>=2)");
    assert_eq!(claims(&target("1|")), "!EF (shared1>=1)");
    assert_eq!(claims(&target("1|7")), "!EF (shared1>=1 & local7>=1)");
    assert!(diagnostics(&target("1|7"))[0].contains("no local state 7"));
    assert_eq!(claims(&read("2 3\n1|2")), "!EF (shared1>=1 & local2>=1)");
    let converted = [("m.pn", "place shared1, local2"), ("q.prop", "1|2")];
    assert_eq!(
        claims(&model(&converted, &[Query::File("q.prop".into())])),
        claims(&read("2 3\n1|2"))
    );
}

#[test]
fn faults_and_differences_from_bfc_are_reported_by_line() {
    let text = "2 3\n0 0 -> 0 0 1 ~> 2\n0 0 -> 0 0\n0 3 -> 0 0\n0 0 +> 0 0 1 ~> 2\n0 0 -> 1";
    let expected =
        ["equal sides", "both are read", "no local state 3", "end of the line", "whole number"];
    let found = diagnostics(&read(text));
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for (line, (found, expected)) in (2..).zip(found.iter().zip(expected)) {
        assert!(found.starts_with(&line.to_string()) && found.contains(expected), "{found}");
    }
}
