//! Tests of the Tina reader.

use crate::formats::Model;
use crate::formats::testing::{as_pn, diagnostics, model, net, text};

fn read(text: &str) -> Model {
    model(&[("m.net", text)], &[])
}

#[test]
fn each_kind_of_arc_is_read() {
    let model =
        read("net n\n# c\ntr t' : l [0,w[ a*2K b?1 c?-3 -> {x\\} y}\npl a : {l} (1M)\nnt n 1 {tr}");
    assert_eq!(
        as_pn(&model),
        "place a = 1000000\nplace b\nplace c\nplace \"x} y\"\n\n\
         transition \"t'\": 2000*a, b >= 1, c <= 2 -> \"x} y\"\n"
    );
    assert_eq!(model.diagnostics, []);
}

#[test]
fn declarations_merge_and_places_may_carry_arcs() {
    let model = read("tr t p ->\npl p (1) u -> t*2\ntr t -> p\npl p (2)");
    assert_eq!(net(&model), "p=3; t $1 [3*p] [1*p]; u $1 [] [1*p]");
    assert_eq!(text(&model, model.map.places[0].whole), "pl p (1) u -> t*2");
    assert_eq!(model.map.references[0].0.range(), 5..6);
}

#[test]
fn the_order_of_arcs_never_matters() {
    assert_eq!(read("tr t p?2 p p?-5 p?-4 ->").net, read("tr t p?-4 p?-5 p p?2 ->").net);
}

#[test]
fn time_is_refused_only_where_it_can_forbid_a_run() {
    for harmless in ["tr t [0,3] ->\ntr u [0,0] ->", "tr t ]0,w[ ->\ntr u [5,w[ ->"] {
        assert!(!read(harmless).has_errors());
    }
    for (text, cause) in [
        ("tr t [2,5] ->", "[[2,5]] time intervals"),
        ("tr t ]0,w[ ->\ntr u [0,0] ->", "time intervals"),
        ("tr t [0,0[ ->", "empty"),
        ("pr t > u", "[pr] priorities"),
        ("tr t p!1 ->", "[p!1] stopwatch"),
        ("tr t -> p?1", "expected a name"),
        ("pl p (1E)", "too large"),
    ] {
        let model = read(text);
        assert!(model.has_errors() && diagnostics(&model)[0].contains(cause), "{text}");
    }
}

#[test]
fn a_reduced_net_may_be_empty() {
    assert_eq!(net(&read("# R |- a = b\nnet {n}\n")), "");
}

#[test]
fn a_keyword_meant_as_a_name_does_not_swallow_the_next_line() {
    let message = "1 [lb] `lb` starts a declaration: as a name, write `{lb}`";
    assert_eq!(diagnostics(&read("tr t p -> lb\ntr u\n")), [message]);
}
