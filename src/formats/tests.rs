//! Tests of what the formats share: the choice of reader and of properties.

use super::format::sibling_groups;
use super::testing::{claims, diagnostics, model, net};
use super::{Disk, Format, LoadOptions, Query, is_net, load, nets_of};

const LOLA: &str = "PLACE a; MARKING a; TRANSITION t CONSUME a; PRODUCE;";

#[test]
fn the_sibling_gives_the_properties_in_any_letter_case() {
    for (net, sibling) in [("m.1.lola", "m.1.formula"), ("M.LOLA", "M.FORMULA")] {
        assert_eq!(claims(&model(&[(net, LOLA), (sibling, "EF a = 0")], &[])), "EF a=0");
    }
    assert_eq!(claims(&model(&[("m.lola", LOLA)], &[])), "");
}

#[test]
fn an_empty_file_gets_no_verdict() {
    for path in ["m.pn", "m.conc", "m.net", "m.lola", "m.spec", "m.tts", "m.pnml"] {
        let empty = model(&[(path, " \n")], &[Query::Never("deadlock".into())]);
        assert_eq!(diagnostics(&empty), ["1 [] the file is empty"]);
    }
    assert!(!model(&[("new.pn", "")], &[]).has_errors());
}

#[test]
fn a_message_has_no_control_character_of_an_elements_name() {
    let text = "<pnml><net type='symmetricnet'><declaration><structure><declarations>
        <namedsort id='s'><finiteenumeration><feconstant id='c'/></finiteenumeration></namedsort>
        <partition id='p'><usersort declaration='s'/>
        <partitionelement id='e'><a\u{1b}/></partitionelement></partition>
        </declarations></structure></declaration>
        <place id='q'><type><structure><usersort declaration='s'/></structure></type>
        <hlinitialMarking><structure><useroperator declaration='e'/></structure></hlinitialMarking>
        </place></net></pnml>";
    let found = model(&[("m.pnml", text)], &[]).diagnostics;
    let messages: Vec<_> = found.iter().map(|own| own.message.as_str()).collect();
    assert!(messages.contains(&r"this `a\u{1b}` has no `declaration`"), "{messages:?}");
}

#[test]
fn the_content_decides_where_the_extension_does_not() {
    let expected = "a=1; t $1 [1*a] []";
    assert_eq!(net(&model(&[("m.net", &format!("{{ hi }}\n{LOLA}"))], &[])), expected);
    assert_eq!(net(&model(&[("m", "place a = 1\ntransition t: a ->")], &[])), expected);
    assert!(model(&[("m.formula", "")], &[]).has_errors());
}

#[test]
fn other_languages_with_our_extensions_are_not_nets() {
    for (path, ours, theirs) in [
        ("a.spec", "# c\nvars x", "Name: tool\nVersion: 1"),
        ("a.net", "tr t ->", "(export (version D))"),
        ("a.XML", "<?xml version='1.0'?><!-- c --><pnml><net", "<project><pnml/></project>"),
        ("a.tts", "2 3\n0 0", "Hello"),
    ] {
        assert!(is_net(path.as_ref(), ours) && !is_net(path.as_ref(), theirs), "{path}");
        assert!(model(&[(path, theirs)], &[]).has_errors(), "{path}");
    }
}

#[test]
fn a_net_and_its_siblings_find_each_other() {
    let siblings = |net: &std::path::Path| sibling_groups(net, Format::of(net, "")).concat();
    for net in ["d/m.1.lola", "d/m.tts", "d/model.pnml"].map(std::path::PathBuf::from) {
        let found = |sibling: &std::path::PathBuf| nets_of(sibling).contains(&net);
        assert!(siblings(&net).iter().any(found), "{net:?}");
    }
    assert!(siblings("m.pn".as_ref()).is_empty() && nets_of("pom.xml".as_ref()).is_empty());
}

#[test]
fn queries_replace_the_properties_of_the_file() {
    let queries = [
        Query::Never("a >= 2".into()),
        Query::Reach("a = 0\nor a = 5\n".into()),
        Query::Formula("EF a > 3".into()),
        Query::File("q.formula".into()),
    ];
    let files = [("m.pn", "place a\nnever property1: a = 9"), ("q.formula", "AG a < 4")];
    let model = model(&files, &queries);
    assert_eq!(claims(&model), "!EF a>=2; EF (a=0 | a=5); EF a>3; !EF !a<4");
    let names: Vec<_> = model.properties.iter().map(|property| &property.name).collect();
    assert_eq!(names, ["property1", "property2", "property3", "property4"]);
    assert_eq!(model.sources[1].path.to_str(), Some("--never"));
}

#[test]
fn a_missing_query_file_is_named() {
    let options =
        LoadOptions { queries: vec![Query::File("q.formula".into())], ..LoadOptions::default() };
    let error = load("m.lola".as_ref(), &options, &[("m.lola", LOLA)].as_slice()).unwrap_err();
    assert_eq!(error.path.to_str(), Some("q.formula"));
}

#[test]
fn a_flood_of_errors_is_cut_off() {
    let lines: String =
        (0..3000).map(|n| format!("place p{n}\ntransition t{n}: q{n} ->\n")).collect();
    let errors = diagnostics(&model(&[("m.pn", &lines)], &[]));
    assert_eq!(errors.len(), 1001);
    assert_eq!(errors[0], "2 [q0] unknown place `q0`; did you mean `p0`?");
    assert!(errors[1000].ends_with("the rest are not shown"));
}

#[test]
fn the_examples_have_no_diagnostics() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    for name in ["lock.pn", "lock-repaired.pn", "synthesis.pn"] {
        let model = load(&folder.join(name), &LoadOptions::default(), &Disk).unwrap();
        assert_eq!(diagnostics(&model), [""; 0], "{name}");
        assert!(!model.properties.is_empty());
    }
}
