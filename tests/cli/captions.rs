//! Nets whose nodes have captions beside their ids.

use serde_json::json;

use crate::folder::Folder;

const MINED: &str = "<pnml><net><place id='n1'><name><text>order\n received</text></name>\
    <initialMarking><text>1</text></initialMarking></place>\
    <place id='n2'><name><text>paid</text></name></place>\
    <place id='n3'><name><text>twin</text></name></place><place id='n4'><name><text>twin</text></name></place>\
    <transition id='n5'><name><text>take payment</text></name></transition>\
    <transition id='n6'><toolspecific tool='ProM' activity='$invisible$'/></transition>\
    <arc source='n1' target='n5'/><arc source='n5' target='n3'/>\
    <arc source='n3' target='n6'/><arc source='n6' target='n2'/></net></pnml>";

fn check(options: &[&str]) -> crate::folder::Outcome {
    Folder::with(&[("m.pnml", MINED)]).run(&[&["check", "m.pnml"], options].concat())
}

#[test]
fn people_read_captions_and_programs_get_both() {
    let report = check(&["--reach", "paid = 1"]).stdout;
    for shown in ["take payment", "order received 1 → 0", "twin (n3) 0 → 1", "n6 (silent)"] {
        assert!(report.contains(shown), "{shown} in {report}");
    }
    let trace = &check(&["--reach", "paid = 1", "--json"]).results()[0]["trace"];
    assert_eq!(
        (&trace["steps"], &trace["captions"]["n5"]),
        (&json!(["n5", "n6"]), &json!("take payment"))
    );
    assert!(check(&["--never", "paid = 1", "--sarif"]).stdout.contains("step 1: take payment"));
}

#[test]
fn a_caption_names_a_node_only_if_it_is_unique() {
    assert!(check(&["--reach", "twin = 1"]).stderr.contains("name one of `n3`, `n4`"));
    assert!(check(&["--reach", "payd = 1"]).stderr.contains("paid"));
}
