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
        ("place a = x, b", "[x] unknown constant `x`"),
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

#[test]
fn a_family_is_its_members_written_out() {
    let model = read(
        "transition t[i in 0..N-1, j in 0..i if i != j]: N*a[i], a[j] >= i -> a[(j-1) % N]\n\
         place a[i in 0..N-1] = 2*i capacity 9, b = (N = 3)\nconst N = 3\n\
         transition all: a, b = 0 -> ; reset a\nfair weak t\n\
         never exists i in 0..1: a[i] > i\nreach sum i in 1..2: i*a[i] = a\nalways enabled(t)",
    );
    assert_eq!(
        net(&model),
        "a[0]=0 a[1]=2 a[2]=4 b=1; t[1,0] $1 [3*a[1]] [1*a[2]]; t[2,0] $1 [3*a[2]] [1*a[2]]; \
         t[2,1] $1 [3*a[2]] [1*a[0]]; all $1 [1*a[0] 1*a[1] 1*a[2]] []"
    );
    assert_eq!(
        claims(&model),
        "!EF (a[0]>0 | a[1]>1); EF a[2]+-1*a[0]=0; !EF !(enabled(t[1,0]) | enabled(t[2,0]) | enabled(t[2,1]))"
    );
    assert!(as_pn(&model).contains("fair weak \"t[1,0]\", \"t[2,0]\", \"t[2,1]\""));
}

#[test]
fn the_words_of_families_are_still_names() {
    let model =
        read("place const, sum, in, exists, if\nnever sum + in > exists\nnever forall: const = if");
    assert_eq!(claims(&model), "!EF sum+in+-1*exists>0; !EF const+-1*if=0");
}

#[test]
fn a_large_family_has_the_members_that_can_fire_and_one_that_cannot() {
    let model = read(
        "const N = 9000\nplace p[i in 0..N] = (i < 2), q[i in 0..N]\n\
         transition t[i in 0..N, j in 0..N if i != j]: p[i], p[j] -> q[i + 10*j]\n\
         transition u[i in 0..N, j in 0..N, k in 0..N]: q[i], q[j], p[k + 1] ->\n\
         transition v[i in 0..N, j in 0..N, k in 0..N if j = i + 1 and k = 2*j]: p[i] ->\n\
         reach enabled(t[7, 8])",
    );
    let names: Vec<_> = model.net.transitions.iter().map(|own| &*own.name).collect();
    assert_eq!(
        names[4500..],
        [
            "t[0,1]",
            "t[0,2]",
            "t[1,0]",
            "u[0,0,0]",
            "u[1,1,0]",
            "u[1,10,0]",
            "u[10,1,0]",
            "u[10,10,0]"
        ]
    );
    assert_eq!(claims(&model), "EF ()");
}

#[test]
fn a_fault_in_a_family_is_one_error_that_names_the_member() {
    for (line, cause) in [
        ("transition t[i in 0..2]: a[i+1] ->", "there is no `a[3]`, where i = 2"),
        ("transition t[i in 0..2]: (1 - i)*a[i] ->", "this is -1, where i = 2"),
        ("transition t[i in 0..2]: a[1/i] ->", "divides by zero"),
        ("transition t[i in 0..2]: a[i, i] ->", "has 1 index value"),
        ("transition t[i in 0..2]: a[k] ->", "unknown constant `k`"),
        ("transition t[i in 0..2]: a[b] ->", "that is a place"),
        ("transition t[i in 0..2 if 6/i > 1]: ->", "divides by zero"),
        ("transition t[3]: ->", "an index with its range"),
        ("transition t: a >= 1 ->", "only with `= 0`"),
        ("transition t[i in 0..9999, j in 0..9999]: ->", "`t` has up to 100,000,000 bindings"),
        ("place c[i in 0..999999999999]", "`c` has up to 1,000,000,000,000 bindings"),
        ("place a", "declared twice"),
        ("const b = 1", "declared twice"),
        ("never forall i in 0..3: a[i] = 0", "there is no `a[3]`"),
    ] {
        let errors = diagnostics(&read(&format!("place a[i in 0..2], b\n{line}")));
        assert!(errors.len() == 1 && errors[0].contains(cause), "{line}: {errors:?}");
    }
}
