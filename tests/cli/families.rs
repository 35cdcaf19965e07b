//! Families in `.pn`, and coloured nets.

use serde_json::json;

use crate::folder::Folder;

const POST: &str = include_str!("../../src/fuzz/seeds/xml/symmetric");

/// Any two of so many sites can be paired, and there is one bus.
fn pairs(sites: u32) -> String {
    let sort = "<usersort declaration='s'/>";
    let label = |name, term: &str| format!("<{name}><structure>{term}</structure></{name}>");
    let [x, y] = ["x", "y"].map(|id| format!("<subterm><variable refvariable='{id}'/></subterm>"));
    format!(
        "<pnml><net><declaration><structure><declarations>\
         <namedsort id='s'><finiteintrange start='1' end='{sites}'/></namedsort>\
         <variabledecl id='x'>{sort}</variabledecl><variabledecl id='y'>{sort}</variabledecl>\
         </declarations></structure></declaration>\
         <place id='site'>{}{}</place><place id='bus' initialMarking='1'/><place id='busy'/><transition id='pair'/>\
         <arc source='site' target='pair'>{}</arc><arc source='bus' target='pair'/><arc source='pair' target='busy'/>\
         </net></pnml>",
        label("type", sort),
        label("hlinitialMarking", &format!("<all>{sort}</all>")),
        label("hlinscription", &format!("<add>{x}{y}</add>")),
    )
}

#[test]
fn a_family_follows_its_constant() {
    let outcome =
        Folder::repository().run_line("check examples/philosophers.pn -D N=7 --json --shortest");
    assert_eq!(outcome.field("verdict"), json!(["holds", "violated", "holds"]));
    let results = outcome.results();
    let mut steps = results[1]["trace"]["steps"].as_array().unwrap().clone();
    steps.sort_by_key(ToString::to_string);
    assert_eq!(steps, Vec::from_iter((0..7).map(|seat| json!(format!("left[{seat}]")))));
    assert_eq!(results[2]["value"], "3");

    let ring = Folder::repository().run_line("check examples/token-ring.pn --json");
    assert_eq!(ring.field("verdict"), json!(["holds", "holds"]));
}

#[test]
fn a_coloured_trace_has_bindings_and_multisets() {
    let folder = Folder::with(&[("m.pnml", POST)]);
    let report = folder.run(&["check", "m.pnml", "--shortest", "--never", "deadlock"]).stdout;
    for part in [
        "ready = {a}, stamps = {2'2}",
        "send(from = a, to = b)",
        "read(to = c, n = 2)",
        "mail[b,c] 1 → 0",
        "end   ready = {c}",
    ] {
        assert!(report.contains(part), "{report}");
    }
}

#[test]
fn convert_writes_the_unfolded_net_with_only_what_can_occur() {
    let folder = Folder::with(&[("m.pnml", POST)]);
    let text = folder.run(&["convert", "m.pnml", "--to", "pn", "--reach", "mail = 1"]).clean();
    assert_eq!(text.matches("transition ").count(), 4, "{text}");
    folder.write("m.pn", &text);
    assert_eq!(folder.run_line("check m.pn --json").field("verdict"), json!(["holds"]));
}

#[test]
fn a_net_too_large_to_unfold_gets_what_the_erased_net_proves() {
    let folder = Folder::with(&[("m.pnml", &pairs(20_000))]);
    let results = folder
        .run(&["check", "m.pnml", "--json", "--never", "busy > 1", "--never", "busy = 1"])
        .results();
    assert!(results[0]["proof"]["text"].as_str().unwrap().starts_with("with the colours erased"));
    assert_eq!(results[1]["reason"], "unsupported");
    assert!(
        results[1]["warning"].as_str().unwrap().contains("`pair` has up to 400,000,000 bindings")
    );
}

#[test]
fn a_transition_that_only_the_erased_net_enables_stays_dead() {
    let folder =
        Folder::with(&[("m.pnml", &pairs(2).replace("refvariable='y'", "refvariable='x'"))]);
    let outcome = folder.run(&[
        "check",
        "m.pnml",
        "--json",
        "--reach",
        "busy = 1",
        "--reach",
        "deadlock and bus = 1",
    ]);
    assert_eq!(outcome.field("verdict"), json!(["violated", "holds"]));
}

#[test]
fn what_is_beyond_a_symmetric_net_is_refused_by_name() {
    for (old, new, cause) in [
        (
            "<finiteintrange start=\"1\" end=\"2\"/></namedsort>",
            "<string/></namedsort>",
            "`string` is not supported",
        ),
        ("predecessor>", "addition>", "`addition` is not supported"),
        ("<variable refvariable=\"n\"/>", "<variable refvariable=\"x\"/>", "not of the sort"),
        ("<variable refvariable=\"n\"/>", "<variable refvariable=\"m\"/>", "unknown variable `m`"),
        (
            "<productsort><usersort declaration=\"site\"/>",
            "<productsort><usersort declaration=\"link\"/>",
            "made of itself",
        ),
    ] {
        let outcome =
            Folder::with(&[("m.pnml", &POST.replace(old, new))]).run_line("analyze m.pnml");
        assert!(outcome.status == 2 && outcome.stderr.contains(cause), "{outcome:?}");
    }
}
