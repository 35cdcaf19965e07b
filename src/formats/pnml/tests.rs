//! Tests of the readers of PNML, in each dialect, and of the contest's properties.

use crate::formats::testing::{as_pn, claims, diagnostics, model, net, text};
use crate::formats::{Model, Query};

const NODES: &str = "<place id='p'/><place id='q'/><transition id='t'/>";

fn read(text: &str) -> Model {
    model(&[("m.pnml", text)], &[])
}

fn in_net(content: &str) -> String {
    format!("<pnml><net id='n'>{content}</net></pnml>")
}

#[track_caller]
fn refused(model: &Model, cause: &str) {
    let found = diagnostics(model);
    assert!(model.has_errors() && found[0].contains(cause), "{found:?}");
}

fn property_set(formulas: &[&str]) -> String {
    let property = |(index, formula)| {
        format!("<property><id>f-{index}</id><formula>{formula}</formula></property>")
    };
    format!(
        "<property-set>{}</property-set>",
        formulas.iter().enumerate().map(property).collect::<String>()
    )
}

fn properties(formulas: &[&str]) -> Model {
    let files = [("m.pnml", &*in_net(NODES)), ("q.xml", &*property_set(formulas))];
    model(&files, &[Query::File("q.xml".into())])
}

#[test]
fn the_net_is_the_union_of_its_pages_and_ids_are_its_names() {
    let model = read(&in_net(
        "<!-- a -- b --><page><arc source='r2' target='t'><name><text>9</text></name></arc>\
         <page><x:place id='a&amp;b'><name><text>other</text></name><initialMarking><text> <![CDATA[1]]>&#50; </text>\
         </initialMarking></x:place><referencePlace id='r2' ref='r1'/></page></page>\
         <page><referencePlace id='r1' ref='a&amp;b'/><transition id='t'/>\
         <arc source='r1' target='t'><inscription><text>2</text></inscription></arc></page>",
    ));
    assert_eq!(net(&model), "a&b=12; t $1 [3*a&b] []");
    assert_eq!(model.diagnostics, []);
    assert_eq!(text(&model, model.map.transitions[0].whole), "<transition id='t'/>");
    assert_eq!(text(&model, model.map.places[0].name), "a&amp;b");
}

#[test]
fn each_dialect_has_its_special_arcs() {
    let two = "<inscription><value>Default,2</value></inscription>";
    let arc = |attributes: &str, inner: &str| {
        format!("<arc source='p' target='t' {attributes}>{inner}</arc>")
    };
    for (arcs, expected) in [
        (arc("type='inhibitor'", two), "p <= 1 ->"),
        (arc("", &format!("<type value='inhibitor'/>{two}")), "p = 0 ->"),
        (arc("", "<type value='inhibitor'/><inscription><text>2</text></inscription>"), "p <= 1 ->"),
        (arc("type='tapnInhibitor' weight='3' inscription='[0,inf)'", two), "p <= 2 ->"),
        (arc("", "<type value='inhibitor'/>"), "p = 0 ->"),
        (arc("", &format!("<type value='test'/>{two}")), "p >= 2 ->"),
        (arc("", &format!("<arctype><text>inhibitor</text></arctype>{two}")), "p = 0 ->"),
        (arc("", "<arctype><text>reset</text></arctype>") + &arc("", ""), "p ->; reset p"),
        ("<inhibitorArc source='p' target='t'/><outputArc source='t' target='q' inscription='2'/>".into(), "p = 0 -> 2*q"),
        (format!("<transportArc source='p' transition='t' target='q'>{two}</transportArc>"), "2*p -> 2*q"),
    ] {
        let text = as_pn(&read(&in_net(&format!("{NODES}{arcs}"))));
        assert!(text.ends_with(&format!("transition t: {expected}\n")), "{arcs}: {text}");
    }
}

#[test]
fn a_capacity_of_zero_is_no_limit() {
    let place = |id, capacity| {
        format!(
            "<place id='{id}' initialMarking='1'><capacity><value>{capacity}</value></capacity></place>"
        )
    };
    assert_eq!(
        as_pn(&read(&in_net(&(place("p", 0) + &place("q", 2))))),
        "place p = 1\nplace q = 1 capacity 2\n"
    );
}

#[test]
fn tapaal_components_are_joined_by_their_shared_nodes() {
    let component = |id, active| {
        format!(
            "<net id='{id}' active='{active}'><place id='s' initialMarking='1'/><place id='p'/><transition id='t'/>\
             <arc source='s' target='t'/><arc source='t' target='p' weight='k'/></net>"
        )
    };
    let nets = component("A", true) + &component("B", false) + &component("C", true);
    let model =
        read(&format!("<pnml><shared-place name='s'/><constant name='k' value='2'/>{nets}</pnml>"));
    assert_eq!(net(&model), "s=1 A.p=0 C.p=0; A.t $1 [1*s] [2*A.p]; C.t $1 [1*s] [2*C.p]");
}

#[test]
fn a_shared_place_has_the_marking_of_its_declaration() {
    let shared = |labels: &str| {
        read(&format!("<pnml><shared-place name='p' {labels}/><net>{NODES}</net></pnml>"))
    };
    assert_eq!(net(&shared("initialMarking='3'")), "p=3 q=0; t $1 [] []");
    refused(&shared("initialMarking='3' invariant='&lt;= 1'"), "timed-arc");
}

#[test]
fn a_subprocess_may_have_pages() {
    let inner = "<page><transition id='u'/><arc source='p' target='u'/></page>";
    let model = read(&in_net(&format!("{NODES}<page id='t'><net>{inner}</net></page>")));
    assert_eq!(net(&model), "p=0 q=0; u $1 [1*p] []");
}

#[test]
fn an_unknown_attribute_is_not_skipped_in_silence() {
    let model = read(&in_net(
        "<place id='p' initialMarking='1' tokens='1' positionX='2'/><transition id='t' delay='1' angle='0'/>\
         <arc source='p' target='t' multiplicity='2'/>",
    ));
    let warning = |name| format!("1 [{name}] `{name}` is unknown, and is read as having no effect");
    assert_eq!(diagnostics(&model), ["tokens", "delay", "multiplicity"].map(warning));
}

#[test]
fn a_subprocess_stands_in_for_its_transition() {
    let inner = "<place id='p'/><transition id='u'/><arc source='p' target='u'/>";
    let model = read(&in_net(&format!(
        "{NODES}<arc source='t' target='q'/><page id='t'><net>{inner}</net></page>"
    )));
    assert_eq!(net(&model), "p=0 q=0; u $1 [1*p] []");
}

#[test]
fn final_markings_are_one_exact_property() {
    let markings = "<marking><place idref='q'><text>2</text></place></marking><marking/>";
    let model = read(&format!(
        "<pnml><module><net>{NODES}</net><finalmarkings>{markings}</finalmarkings></module></pnml>"
    ));
    assert_eq!(claims(&model), "EF ((p=0 & q=2))");
    assert_eq!(
        claims(&read(&in_net(&format!("{NODES}<finalmarkings><marking/></finalmarkings>")))),
        ""
    );
}

#[test]
fn tapaal_4_says_whether_its_colours_and_distributions_count() {
    let file = |features: &str| {
        read(&format!(
            "<pnml><declaration><structure><declarations><namedsort id='dot'><dot/></namedsort>\
             </declarations></structure></declaration><net active='true' type='P/T net'>\
             <place id='p' initialMarking='2'><type><text>dot</text><structure>\
             <usersort declaration='dot'/></structure></type><hlinitialMarking/></place>\
             <transition id='t' weight='1.0' firingMode='Random' distribution='constant' value='1'/>\
             <arc source='p' target='t' weight='2'><hlinscription/></arc></net><feature {features}/></pnml>"
        ))
    };
    let plain = file("isColored='false' isStochastic='false'");
    assert_eq!((&*net(&plain), plain.diagnostics.len()), ("p=2; t $1 [2*p] []", 0));
    assert!(diagnostics(&file("isColored='true'"))[0].contains("no `structure`"));
    refused(&file("isColored='false' isStochastic='true'"), "stochastic nets");
}

#[test]
fn a_net_that_cannot_start_gets_a_warning() {
    let found = diagnostics(&read(&in_net(&format!("{NODES}<arc source='p' target='t'/>"))));
    assert!(found[0].contains("no initial marking"), "{found:?}");
}

#[test]
fn yasper_and_basic_pnml_are_plain_nets() {
    for kind in ["http://www.yasper.org/specs/epnml-1.1", "http://example.org/pnml/basicPNML.rng"] {
        assert_eq!(read(&format!("<pnml><net type='{kind}'>{NODES}</net></pnml>")).diagnostics, []);
    }
}

#[test]
fn what_cannot_be_decided_faithfully_is_refused() {
    let timed = "<transition id='u'><timed><value>true</value></timed></transition>";
    let delay = "<delay><interval closure='closed'><cn>1</cn><cn>2</cn></interval></delay>";
    for (content, cause) in [
        (
            "<place id='c'><hlinitialMarking/></place>",
            "[hlinitialMarking] this `hlinitialMarking` has no `structure`",
        ),
        ("<place id='c' initialMarking='Red,1,Blue,1'/>", "coloured"),
        ("<place id='c' invariant='&lt;= 2'/>", "timed-arc"),
        ("<arc source='p' target='t' inscription='[1,inf)'/>", "timed-arc"),
        ("<transition id='u' guard='x &gt; 1'/>", "guards on data"),
        (timed, "priorities"),
        ("<transition id='u' priority='2'/>", "priorities"),
        ("<transition id='u' timed='true'/>", "priorities"),
        ("<place id='c'><initialMarking><token/></initialMarking></place>", "one number"),
        ("<place id='c'><initialMarking><a>1</a><a>2</a></initialMarking></place>", "one number"),
        (&format!("<transition id='u'>{delay}</transition>"), "[delay] time intervals"),
        ("<arc source='p' target='t' type='stopwatch'/>", "type `stopwatch`"),
        ("<arc source='t' target='p' type='inhibitor'/>", "from a place"),
        ("<arc source='p' target='q'/>", "[q] unknown transition `q`: that is a place"),
        ("<referencePlace id='a' ref='b'/><referencePlace id='b' ref='a'/>", "cycle"),
        ("<place id='p'/>", "declared twice"),
        ("<place/>", "no `id`"),
    ] {
        refused(&read(&in_net(&format!("{NODES}{content}"))), cause);
    }

    refused(&read("<svg/>"), "not a net");
}

#[test]
fn nothing_is_skipped_in_silence() {
    let model = read("<pnml><net><place id='p'><odd/></place></net><net/></pnml>");
    let found = diagnostics(&model);
    assert!(found[0].contains("`odd` is unknown") && found[1].contains("only the first net"));
}

#[test]
fn entities_are_never_expanded_and_broken_xml_is_an_error() {
    for declaration in ["'1'", "SYSTEM 'other.txt'"] {
        for place in
            ["<place id='&e;'/>", "<place id='p'><initialMarking>&e;</initialMarking></place>"]
        {
            refused(
                &read(&format!("<!DOCTYPE pnml [<!ENTITY e {declaration}>]>{}", in_net(place))),
                "not predefine",
            );
        }
    }
    for broken in
        ["", "<pnml><net>", "<pnml></net>", "<pnml a=b/>", "<pnml a='1' a='2'/>", "<pnml/><pnml/>"]
    {
        refused(&read(broken), "cannot read this XML");
    }
}

#[test]
fn no_depth_of_nesting_overflows_the_stack() {
    let nest = |tag: &str, inner: &str| {
        format!("<{tag}>").repeat(50_000) + inner + &format!("</{tag}>").repeat(50_000)
    };
    assert_eq!(net(&read(&in_net(&nest("page", "<place id='p'/>")))), "p=0");
    refused(&properties(&[&nest("negation", "<true/>")]), "nested too deeply");
}

#[test]
fn contest_atoms_sum_places_and_need_one_transition() {
    let sum = "<tokens-count><place>p</place><place>q</place></tokens-count>";
    let fireable =
        "<is-fireable><transition>t</transition><transition>t</transition></is-fireable>";
    let model = properties(&[
        &format!(
            "<exists-path><finally><integer-le><integer-constant>2</integer-constant>{sum}</integer-le></finally></exists-path>"
        ),
        &format!("<all-paths><globally>{fireable}</globally></all-paths>"),
        "<impossibility><implication><deadlock/><false/></implication></impossibility>",
    ]);
    assert_eq!(
        claims(&model),
        "EF p+q>=2; !EF !(enabled(t) | enabled(t)); !EF (!deadlock | false)"
    );
    assert_eq!(model.properties[1].name, "f-1");
}

#[test]
fn a_refused_contest_property_does_not_stop_the_others() {
    let model = properties(&[
        "<all-paths><finally><deadlock/></finally></all-paths>",
        "<place-bound><place>p</place></place-bound>",
        "<exists-path><globally><finally><deadlock/></finally></globally></exists-path>",
        "<possibility><deadlock/></possibility>",
    ]);
    assert_eq!(claims(&model), "ltl F deadlock; bound p; refused; EF deadlock");
}

#[test]
fn a_contest_model_has_the_properties_beside_it() {
    let (net, set) = (in_net(NODES), property_set(&["<possibility><deadlock/></possibility>"]));
    let beside = |name| claims(&model(&[(name, &net), ("d/ReachabilityDeadlock.xml", &set)], &[]));
    assert_eq!((&*beside("d/model.pnml"), &*beside("d/other.pnml")), ("EF deadlock", ""));
}
