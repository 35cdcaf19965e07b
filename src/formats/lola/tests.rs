//! Tests of the LoLA reader, above all where the format is easy to misread.

use crate::formats::testing::{claims, diagnostics, fixed, model, net};
use crate::formats::{MAX_NESTING, Model, Query};
use crate::net::Claim;

fn read(text: &str) -> Model {
    model(&[("m.lola", text)], &[])
}

fn formula(text: &str) -> Model {
    let net = "PLACE a, b, c, F; MARKING b: 2; TRANSITION t CONSUME a; PRODUCE b;";
    model(&[("m.lola", net), ("m.formula", text)], &[])
}

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(claims(&formula(text)), expected);
}

#[test]
fn safe_is_a_promise_and_not_a_capacity() {
    let model = read(
        "PLACE SAFE: a; SAFE 2: b; c; MARKING a; TRANSITION t STRONG FAIR CONSUME; PRODUCE a;",
    );
    assert_eq!(net(&model), "a=1 b=0 c=0; t $1 [] [1*a]");
    assert!(model.net.places.iter().all(|place| place.capacity.is_none()));
}

#[test]
fn a_repeated_place_adds_up_and_both_sides_are_kept() {
    let model =
        read("PLACE a, b; MARKING a, a: 2; TRANSITION t CONSUME a, b: 0, a; PRODUCE a:1,a:4;");
    assert_eq!(net(&model), "a=3 b=0; t $1 [2*a] [5*a]");
}

#[test]
fn a_name_is_almost_any_run_of_bytes() {
    let model =
        read("\u{feff}PLACE 7,a.[x=1],é##,/*x;\r\nMARKING 7:7;TRANSITION 7 CONSUME é##;PRODUCE;");
    assert_eq!(net(&model), "7=7 a.[x=1]=0 é##=0 /*x=0; 7 $1 [1*é##] []");
}

#[test]
fn a_brace_comment_reaches_the_last_brace_of_its_line() {
    let model = read("PLACE a {x}, b {y}\n/* , c\n */; MARKING; TRANSITION t CONSUME; PRODUCE;");
    assert_eq!(net(&model), "a=0; t $1 [] []");
    assert!(diagnostics(&model)[0].starts_with("1 [{x}, b {y}] a comment reaches"));
}

#[test]
fn reading_goes_on_after_an_error() {
    let model = read(
        "PLACE lock b; lock;\nMARKING b: -1;\nTRANSITION t CONSUME lokc PRODUCE b;\n\
         TRANSITION u PRODUCE;\nTRANSITION t CONSUME b: 99999999999999999999; PRODUCE;",
    );
    assert_eq!(
        diagnostics(&model),
        [
            "1 [b] expected `,` or `;`, found `b`",
            "1 [lock] place `lock` is declared twice",
            "2 [-1] expected a whole number from 0 up, found `-1`",
            "3 [lokc] unknown place `lokc`; did you mean `lock`?",
            "3 [PRODUCE] expected `,` or `;`, found `PRODUCE`",
            "4 [PRODUCE] expected `CONSUME`, found `PRODUCE`",
            "5 [t] transition `t` is declared twice",
            "5 [99999999999999999999] this number is too large: the limit is 1000000000000000",
        ]
    );
}

#[test]
fn an_unknown_place_can_be_declared() {
    let rest = "MARKING q; TRANSITION t CONSUME; PRODUCE;";
    assert_eq!(
        fixed(&read(&format!("PLACE SAFE: a; {rest}"))),
        [format!("PLACE SAFE: a; q; {rest}")]
    );
}

#[test]
fn other_dialects_and_cut_files_are_errors() {
    for (text, cause) in [
        ("SORT s = [1, 2];", "high-level"),
        ("PLACE a: colour; MARKING; TRANSITION t CONSUME; PRODUCE;", "high-level"),
        ("PLACE a; MARKING;", "expected `TRANSITION`"),
        ("PLACE a; MARKING; TRANSITION t CONSUME; PRODUCE; /* ", "closing `*/`"),
    ] {
        let model = read(text);
        assert!(model.has_errors() && diagnostics(&model)[0].contains(cause), "{text}");
    }
}

#[test]
fn the_spellings_of_ef_and_ag_agree() {
    for ef in ["EF", "E F", "REACHABLE", "EXPATH EVENTUALLY", "FORMULA EF"] {
        check(&format!("{ef} a = 1;"), "EF a=1");
    }
    for ag in ["AG", "INVARIANT", "ALLPATH ALWAYS", "G"] {
        check(&format!("{ag} a = 1"), "!EF !a=1");
    }
    check("IMPOSSIBLE a = 1 : A(NOT(F(a = 1))) : E NOT G a = 1", "!EF a=1; !EF a=1; EF !a=1");
}

#[test]
fn ef_binds_tighter_than_and_but_reachable_does_not() {
    check("EF a > 0 AND b > 0", "[EF a>0 & initially b>0]");
    assert!(diagnostics(&formula("EF a > 0 AND b > 0"))[0].contains("initial marking only"));
    check("REACHABLE a > 0 AND b > 0", "EF (a>0 & b>0)");
    check("NOT EF a > 0 OR AG b > 0 AND EF c > 0", "[!EF a>0 | [!EF !b>0 & EF c>0]]");
}

#[test]
fn a_formula_with_no_temporal_operator_speaks_of_the_start() {
    check("a = 0 AND b = 2", "initially (a=0 & b=2)");
    assert!(diagnostics(&formula("a = 0"))[0].contains("initial marking only"));
    let query = Query::Formula("a = 1 : EF INITIAL".into());
    assert_eq!(claims(&model(&[("m.pn", "place a >= 1")], &[query])), "refused; refused");
}

#[test]
fn atoms_and_terms_leave_other_places_free() {
    check(
        "EF (a # 1 OR b <> 2 OR DEADLOCK OR FIREABLE(t))",
        "EF (a!=1 | b!=2 | deadlock | enabled(t))",
    );
    check("EF (a - b - -2 * (c + 1)) <= +3", "EF a+-1*b+2*c<=1");
    check("EF INITIAL", "EF (a=0 & b=2 & c=0 & F=0)");
    check("EF F > 0 : E F (F) + F = F", "EF F>0; EF F=0");
}

#[test]
fn boolean_operators_group_to_the_left() {
    type Truth = fn(bool, bool, bool) -> bool;
    let cases: [(&str, Truth); 7] = [
        ("x -> y -> z", |x, y, z| (x && !y) || z),
        ("x OR y XOR z", |x, y, z| (x || y) ^ z),
        ("x XOR y OR z", |x, y, z| (x ^ y) || z),
        ("x XOR y XOR z", |x, y, z| x ^ y ^ z),
        ("x <-> y <-> z", |x, y, z| (x == y) == z),
        ("x <-> y -> z", |x, y, z| x == (!y || z)),
        ("NOT x AND y OR z", |x, y, z| (!x && y) || z),
    ];
    for (text, truth) in cases {
        let atoms = text.replace('x', "a = 1").replace('y', "b = 1").replace('z', "c = 1");
        let model = formula(&format!("REACHABLE {atoms}"));
        let Some(Claim::Reachable(target)) = model.properties[0].question.claim() else {
            panic!("{text}")
        };
        for bits in 0..8 {
            let marking = [bits & 1, bits >> 1 & 1, bits >> 2, 0];
            let expected = truth(marking[0] == 1, marking[1] == 1, marking[2] == 1);
            assert_eq!(target.holds(&model.net, &marking), expected, "{text} at {marking:?}");
        }
    }
}

#[test]
fn a_formula_is_of_the_first_logic_that_has_it() {
    check("AGEF a = 1 : EG a = 1", "ctl A G E F a=1; ctl E G a=1");
    check("AG (a = 1 -> EF b = 1)", "ctl A G (a=1 -> E F b=1)");
    check("AX a = 1 : X a = 1 : AXX a = 1", "ctl A X a=1; ltl X a=1; ltl X X a=1");
    check("AF a = 1 : GF a = 1 : NOT G a = 1", "ltl F a=1; ltl G F a=1; ltl !G a=1");
    check("A (a = 1 U b = 1) : (a = 1 RELEASE b = 1)", "ltl (a=1 U b=1); ltl (a=1 R b=1)");
}

#[test]
fn a_refused_formula_does_not_stop_the_others() {
    for text in ["EGF a = 1", "G EF a = 1"] {
        let model = formula(&format!("{text} : EF a = 1"));
        assert_eq!(claims(&model), "refused; EF a=1", "{text}");
        assert!(diagnostics(&model)[0].contains("not checked"), "{text}");
    }
}

#[test]
fn operators_need_blanks() {
    for text in ["EF a>0", "EF a >=1", "EF a -1 = 0"] {
        let errors = diagnostics(&formula(text));
        assert!(errors.len() == 1 && errors[0].ends_with("need blanks around them"), "{errors:?}");
    }
}

#[test]
fn chains_have_any_length_but_nesting_and_copying_are_bounded() {
    for link in [" AND a = 1", " OR a = 1", " + a"] {
        assert!(!formula(&format!("EF (a = 1{})", link.repeat(30_000))).has_errors());
    }
    let nest = |open: &str, depth| format!("{}a = 1{}", open.repeat(depth), ")".repeat(depth));
    assert!(!formula(&nest("(a = 1 -> b = 1 OR c = 1 AND ", MAX_NESTING)).has_errors());
    for link in ["(", "NOT ", "E", "a = 1 -> ", "a = 1 OR a = 1 XOR "] {
        let errors = diagnostics(&formula(&format!("{} a = 1", link.repeat(30_000))));
        assert!(errors[0].contains("nested too deeply"), "{link}");
    }
    assert!(diagnostics(&formula(&nest("(a = 1 XOR ", 100)))[0].contains("written out"));
}

fn task(text: &str) -> Model {
    let net = "PLACE a, b, c; MARKING; TRANSITION t CONSUME a; PRODUCE b;";
    model(&[("m.lola", net), ("m.task", text)], &[])
}

#[test]
fn a_task_of_the_first_version_groups_differently_and_says_so() {
    let text = "FORMULA EXPATH EVENTUALLY (a = 1 OR b = 1 AND NOT c = 1 OR c = 2)";
    assert_eq!(claims(&task(text)), "EF ((a=1 | b=1) & !(c=1 | c=2))");
    assert_eq!(diagnostics(&task(text)).len(), 2);
    assert_eq!(claims(&task(&format!("{text};"))), "EF (a=1 | (b=1 & !c=1) | c=2)");
    assert_eq!(claims(&task("FORMULA ALLPATH ALWAYS a = 1 AND b = 1")), "!EF !(a=1 & b=1)");
    assert_eq!(claims(&task("FORMULA EF a = 1 AND EF b = 1")), "[EF a=1 & EF b=1]");
}

#[test]
fn a_task_may_analyse_a_marking_or_a_node() {
    assert_eq!(claims(&task("ANALYSE MARKING a: 2, c")), "EF (a=2 & b=0 & c=1)");
    assert_eq!(claims(&task("ANALYSE TRANSITION t")), "!EF enabled(t)");
    assert_eq!(claims(&task("ANALYSE PLACE a")), claims(&formula("AG a < oo")));
    assert_eq!(claims(&formula("AG a < oo : MAX(a + b)")), "bounded a; bound a+b");
}

#[test]
fn a_task_may_follow_the_net() {
    let model = read("PLACE a; MARKING; TRANSITION t CONSUME; PRODUCE; FORMULA NOT a = 1 OR a = 2");
    assert_eq!(claims(&model), "initially !(a=1 | a=2)");
}
