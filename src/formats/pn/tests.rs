//! Tests of the `.pn` reader.

use crate::formats::testing::{as_pn, claims, diagnostics, fixed, model, net, text};
use crate::formats::{MAX_NESTING, Model};

fn read(text: &str) -> Model {
    model(&[("m.pn", text)], &[])
}

fn reach(predicate: &str) -> Model {
    read(&format!("reach r: {predicate}\nplace a, b, c\ntransition t: a -> b"))
}

#[test]
fn declarations_come_in_any_order_with_any_line_ends() {
    let text = "\u{feff}transition t cost 2.5: a, # why\n\n a -> 3*b, 0*a\ntransition u: b ->\n\
                place a >= 1\nplace cost,\n b = 4294967296\ntransition cost: -> cost";
    for line_end in ["\n", "\r\n", "\r"] {
        assert_eq!(
            net(&read(&text.replace('\n', line_end))),
            "a>=1 cost=0 b=4294967296; t $2.5 [2*a] [3*b]; u $1 [1*b] []; cost $1 [] [1*cost]"
        );
    }
}

#[test]
fn quoted_names_are_any_text() {
    let model =
        read("place \"and\", \"x\\\"\\u00e9#\", größe\ntransition \"\": \"größe\" -> \"and\"");
    assert_eq!(net(&model), "and=0 x\"é#=0 größe=0;  $1 [1*größe] [1*and]");
}

#[test]
fn predicates_follow_their_precedence() {
    for (predicate, expected) in [
        ("a = 1 or not b != 2 and c < 3", "(a=1 | (!b!=2 & c<3))"),
        ("(a = 1 or b <= 2) and (c) > 3", "((a=1 | b<=2) & c>3)"),
        ("2*(a - b + 1) - -c*3 >= a + 7", "a+-2*b+3*c>=5"),
        ("a - b - c = -1", "a+-1*b+-1*c=-1"),
        ("3 <= a", "a>=3"),
        ("a - a > 0 or true", "(false | true)"),
        ("deadlock or enabled(t)", "(deadlock | enabled(t))"),
        ("exactly(c = 4, a >= 2)", "(a>=2 & b=0 & c=4)"),
        ("exactly()", "(a=0 & b=0 & c=0)"),
        ("a +\n b >=\n 1 and # why\n\n not\n (c\n = 1\n)", "(a+b>=1 & !c=1)"),
    ] {
        assert_eq!(claims(&reach(predicate)), format!("EF {expected}"), "{predicate}");
    }
}

#[test]
fn properties_have_kinds_and_names() {
    let model = read("place a\nnever deadlock: a = 1\nalways a = 2\nreach property1: a = 3");
    assert_eq!(claims(&model), "!EF a=1; !EF !a=2; EF a=3");
    let names: Vec<_> = model.properties.iter().map(|property| &property.name).collect();
    assert_eq!(names, ["deadlock", "property2", "property1"]);
}

#[test]
fn the_source_map_has_each_declaration_and_use() {
    let model = read("never n: enabled(t) # x\nplace a, b = 2\ntransition t: a -> 2*\"b\" # y");
    assert_eq!(text(&model, model.map.places[1].whole), "b = 2");
    assert_eq!(text(&model, model.map.transitions[0].whole), "transition t: a -> 2*\"b\"");
    assert_eq!(text(&model, model.properties[0].declaration.whole), "never n: enabled(t)");
    let uses: Vec<_> = model.map.references.iter().map(|(span, _)| text(&model, *span)).collect();
    assert_eq!(uses, ["t", "a", "\"b\""]);
}

#[test]
fn each_faulty_line_gets_one_error() {
    let lines = [
        ("place a = x, b", "[x] expected a whole number from 0 up, found `x`"),
        ("place a", "[a] place `a` is declared twice"),
        ("place c = 1000000000000001", "[1000000000000001] this number is too large"),
        ("place d,", "[] expected a place's name, found the end of the line"),
        ("place or", "[or] `or` is a keyword, and needs quotes to name a place"),
        ("place \"e", "[\"e] this name lacks its closing `\"`"),
        ("plcae f", "[plcae] expected a declaration, such as `place`, `transition` or `never`"),
        ("transition t: a b", "[b] expected `,` or `->`, found `b`"),
        ("transition t: ->", "[t] transition `t` is declared twice"),
        ("transition u cost 0: ->", "[0] a cost must be greater than 0"),
        ("transition v: 1000000000000000*a, a ->", "[1000000000000000*a, a] the sum for `a`"),
        ("never n: (a = 1", "[] expected an operator or `)`, found the end of the line"),
        ("never n: b = 1", "[n] property `n` is declared twice"),
        ("never a == 1", "[==] expected an operator or the end of the line, found `==`; did you"),
        ("never a * b = 1", "[a * b] a place can be multiplied only by a number"),
        ("never a + 1", "[a + 1] this is a number, not a condition"),
        ("never 1 < a < 3", "[<] comparisons cannot be chained"),
        ("never 99999999*(99999999*a) = 1", "[99999999*(99999999*a)] this product is too large"),
        ("never t = 1", "[t] unknown place `t`: that is a transition"),
        ("never exactly(a = 1, a = 2)", "[a] `a` is listed twice"),
        ("never \u{1b} = 1", "[\u{1b}] expected a place, a number or a condition, found `\\u{1b}`"),
    ];
    let errors = diagnostics(&read(&lines.map(|line| line.0).join("\n")));
    assert_eq!(errors.len(), lines.len(), "{errors:#?}");
    for (index, (error, (_, expected))) in errors.iter().zip(lines).enumerate() {
        assert!(error.starts_with(&format!("{} {expected}", index + 1)), "{error}");
    }
}

#[test]
fn an_unknown_place_can_be_respelt_or_declared() {
    assert_eq!(
        fixed(&read("place \"my lock\" # x\r\nnever my_lock = 1")),
        [
            "place \"my lock\" # x\r\nnever \"my lock\" = 1",
            "place \"my lock\" # x\r\nplace my_lock\r\nnever my_lock = 1"
        ]
    );
    assert_eq!(fixed(&read("# x\nnever \"or\" = 1")), ["# x\nplace \"or\"\nnever \"or\" = 1"]);
}

#[test]
fn chains_have_any_length_but_nesting_is_bounded() {
    for link in [" and a = 1", " or a = 1", " + a", " * 1"] {
        assert!(!reach(&format!("a = 1{}", link.repeat(30_000))).has_errors());
    }
    let nest =
        |depth| format!("{}a = 1{}", "(b = 1 or c = 1 and ".repeat(depth), ")".repeat(depth));
    assert!(!reach(&nest(MAX_NESTING)).has_errors());
    for deep in [nest(MAX_NESTING + 1), "not ".repeat(30_000), "-".repeat(30_000)] {
        assert!(diagnostics(&reach(&deep))[0].contains("nested too deeply"));
    }
}

#[test]
fn tests_and_clauses_reserve_no_word() {
    let model = read(
        "place each capacity 2, take = 1..2, reset, capacity\n\
         transition t: each > 1, take < 3, reset = 1..4, capacity -> ; # why\n\
         reset reset, take;\n take take; each each -> (capacity) or\n reset; take take",
    );
    assert!(as_pn(&model).ends_with(
        "t: capacity, each >= 2, take <= 2, reset = 1..4 ->; reset reset; reset take; \
         each each -> capacity or reset; take 2*take\n"
    ));
}

#[test]
fn faulty_tests_and_clauses_are_errors() {
    for (line, cause) in [
        ("place d = 3 capacity 2", "above its capacity"),
        ("place d = 3..2", "empty"),
        ("place d = 3..", "no end"),
        ("transition u: a != 1 ->", "cannot use `!=`"),
        ("transition u: a < 0 ->", "below 0"),
        ("transition u: a > 1000000000000000 ->", "too large"),
        ("transition u: 2*a = 1 ->", "expected `,` or `->`"),
        ("transition u: ->; clear a", "expected `reset`, `each` or `take`"),
        ("transition u: ->; reset a; each a -> b", "already"),
        ("transition u: ->; each a -> a, b or b", "parentheses"),
        ("transition u: ->; each a -> b or c", "`c` has a capacity"),
        ("transition u: ->; each a -> a or b; take b", "`b` has a capacity or a `take`"),
    ] {
        let errors = diagnostics(&read(&format!("place a, b, c capacity 1\n{line}")));
        assert!(errors.len() == 1 && errors[0].contains(cause), "{line}: {errors:?}");
    }
}

#[test]
fn a_misspelt_place_is_one_error() {
    let text = "place x\nplase a = 1, b\ntransition t: a -> b\nnever n: b > a";
    assert_eq!(crate::formats::testing::model(&[("m.pn", text)], &[]).diagnostics.len(), 1);
}
