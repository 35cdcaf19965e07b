//! What the reader reports, and the shape of the nets that it makes.

use expect_test::{Expect, expect};

use crate::formats::testing::{diagnostics, fixed, model, text};
use crate::formats::{Model, Query};
use crate::net::Net;

fn read(text: &str) -> Model {
    model(&[("p.conc", text)], &[])
}

fn net(text: &str) -> Net {
    read(text).lowered().unwrap().unwrap().net
}

fn check(text: &str, expected: Expect) {
    expected.assert_eq(&(diagnostics(&read(text)).join("\n") + "\n"));
}

fn names(model: &Model) -> Vec<&str> {
    assert!(!model.has_errors(), "{:?}", diagnostics(model));
    model.properties.iter().map(|property| property.name.as_str()).collect()
}

#[test]
fn type_errors_and_unknown_names_have_exact_ranges() {
    check(
        "enum Colour { red, green }
        shared flag: bool = 0, n: 0..3 = 4, c: Colour = red, e: 3..1 = 2, i: int = 0
        shared count: 0..3 = 0, on: bool = false
        mutex m
        semaphore none = -1, s = 1
        thread t[count] {
          local mine: bool = false
          count = on
          if count { cuont = 1 }
          await c < green or c = 1
          count = count * count
          on = * or on
          here: assert here = 0 or deadlock
          lock s; acquire m; wait m, m; spawn on; red = green
        }
        never range: mine or m",
        expect![[r#"
            2 [0] expected a Boolean, found an integer: compare it, as with `>= 1`
            2 [4] 4 is outside the range 0..3
            2 [3..1] the range 3..1 is empty
            2 [int] expected a type: `bool`, a range such as `0..3`, an enumeration or a record, found `int`
            5 [-1] a count cannot be negative
            6 [count] expected a constant, but `count` is a variable
            8 [on] expected an integer, found a Boolean
            9 [count] expected a Boolean, found an integer: compare it, as with `>= 1`
            9 [cuont] unknown name `cuont`; did you mean `count`?
            10 [c] expected an integer, found a value of `Colour`
            10 [1] expected a value of `Colour`, found an integer
            12 [*] `*` stands alone: as the value of an assignment, or as the test of `if` or `while`
            13 [here] only a property can count the threads at a label
            13 [deadlock] only a property can use `deadlock`
            14 [lock] expected a mutex, but `s` is a semaphore; did you mean `acquire`?
            14 [acquire] expected a semaphore, but `m` is a mutex; did you mean `lock`?
            14 [m] expected a condition variable, but `m` is a mutex
            14 [on] expected a kind of thread, but `on` is a variable
            14 [red] expected a variable, but `red` is a constant
            16 [range] `range` names a built-in property: choose another
            16 [mine] `mine` is a local variable, known only inside its block
            16 [m] expected a value, but `m` is a mutex
        "#]],
    );
}

#[test]
fn misplaced_statements_are_refused() {
    check(
        "mutex m
        condition c
        shared twice: bool = false
        thread t {
          local twice: bool = false
          break
          loop {}
          atomic { while * { skip }; wait c, m; notify c; inner: skip }
          if * { dangling: }
          local late: bool = false
        }",
        expect![[r#"
            5 [twice] the name `twice` is declared twice
            6 [break] `break` is outside any loop
            7 [loop] this loop needs a statement, such as `skip`
            8 [while] `while` cannot stand inside `atomic`
            8 [wait] `wait` cannot stand inside `atomic`
            8 [notify] `notify` cannot stand inside `atomic`
            8 [inner] a label cannot stand inside `atomic`, where no thread ever rests
            9 [dangling] this label needs a statement after it, such as `skip`
        "#]],
    );
}

#[test]
fn a_syntax_error_costs_one_statement() {
    check(
        "shraed a: bool = false
        shared b: bool, n: 0..2 = 0
        shared k: 0..2 = 0
        thread t[*] {
          b = true
          if k == 1 { k = 2 } else { oops = 1 }
          k += 1
          asert k < 2
          assert 0 < k < 2
          k = (k + 1
          k = 99999999999
          shared inner: bool = false
        }
        never k = 1 && k = 2",
        expect![[r#"
            1 [shraed] expected a declaration, such as `shared`, `thread` or `never`, found `shraed`; did you mean `shared`?
            6 [==] expected `{`, found `==`; did you mean `=`?
            6 [oops] unknown name `oops`
            7 [+=] there is no `+=`: write as in `k = k + 1`
            8 [asert] expected a statement, found `asert`; did you mean `assert`?
            9 [<] comparisons cannot be chained: join two of them with `and`
            11 [k] expected an operator or `)`, found `k`
            12 [shared] `shared` belongs outside all threads
            14 [&&] expected the end of the line, found `&&`; did you mean `and`?
        "#]],
    );
}

#[test]
fn a_missing_brace_costs_no_later_declaration() {
    check(
        "thread t {\n while * {\n skip\n}\nshared x: bool = false\nnever x",
        expect![[r#"
        1 [{] this `{` is never closed
    "#]],
    );
}

#[test]
fn fixes_mend_the_text() {
    let fix = |text| fixed(&read(text)).remove(0);
    assert_eq!(fix("mutex m\nthread t { acquire m }"), "mutex m\nthread t { lock m }");
    assert_eq!(fix("mutex guard\nthread t { lock gaurd }"), "mutex guard\nthread t { lock guard }");
}

#[test]
fn written_properties_come_first_and_the_others_only_where_they_could_fail() {
    let program = "never first: false
        shared n: 0..1 = 0
        mutex m
        thread t[2] { assert n = 0; assert n < 2
          n = n + 1; await n = 0; unlock m }
        reach n = 1";
    let all = ["first", "assert@4", "assert@4.2", "property1", "deadlock", "range", "misuse"];
    assert_eq!(names(&read(program)), all);
    assert!(!names(&read(&format!("{program}\nallow deadlock"))).contains(&"deadlock"));
    let harmless = "shared n: 0..1 = 0\nthread t[*] { n = 1 - n; await n < 2; assert true }";
    assert_eq!(names(&read(harmless)), ["assert@2"]);
    let asked = model(&[("p.conc", program)], &[Query::Reach("n = 1".to_owned())]);
    assert_eq!(names(&asked), ["property1"]);
}

#[test]
fn line_ends_marks_and_keywords_as_names_change_nothing() {
    let program = "\u{feff}shared lock: bool = false # a flag\nthread thread\n{\n  wait: lock =\n  \
                   true\n  if lock { skip }\n\n  else { skip }\n  assert (lock and\n lock)\n}\n";
    for line_end in ["\n", "\r\n", "\r"] {
        assert_eq!(names(&read(&program.replace('\n', line_end))), ["assert@9"]);
    }
}

#[test]
fn the_net_has_no_product_of_variables_and_only_what_can_occur() {
    let flags: String = (0..30).map(|i| format!("shared f{i}: bool = false\n")).collect();
    let set: String = (0..30).map(|i| format!("f{i} = true\n")).collect();
    let any = (0..30).map(|i| format!("f{i}")).collect::<Vec<_>>().join(" or ");
    let wide = net(&format!("{flags}thread t[*] {{ {set} await {any}\natomic {{ {set} }} }}"));
    assert!(wide.places.len() < 100 && wide.transitions.len() < 200, "{}", wide.transitions.len());

    let sparse = "shared n: 0..1000000000 = 0
        thread t[*] { local old: 0..1000000000 = 0; old = n; n = 7 - old; skip }";
    let places: Vec<_> = net(sparse).places.into_iter().map(|place| place.name).collect();
    expect![[r#"
        n = 0
        n = 7
        t at `old = n`
        t at `n = 7 - old` with old = 0
        t at `n = 7 - old` with old = 7
        t at `skip`"#]]
    .assert_eq(&places.join("\n"));
}

#[test]
fn names_in_the_net_are_distinct_and_outlast_a_new_line() {
    let nodes = |text: &str| -> Vec<String> {
        let net = read(text).lowered().unwrap().map(|model| model.net).unwrap_or_default();
        let transitions = net.transitions.into_iter().map(|t| format!("transition {}", t.name));
        net.places.into_iter().map(|place| place.name).chain(transitions).collect()
    };
    for seed in 0..200 {
        let program = super::testing::random_program(seed, false);
        let mut all = nodes(&program);
        assert_eq!(all, nodes(&format!("# a comment\n{program}")));
        all.sort_unstable();
        assert!(all.windows(2).all(|pair| pair[0] != pair[1]), "{program}");
    }
}

#[test]
fn errors_in_the_newer_constructs_name_their_cause() {
    check(
        "record Job { owner: 0..2, urgent: bool }
        shared jobs[3]: Job, none[0]: bool, n: 0..3
        channel c: Job size 1, bare
        procedure again(i: 0..3) -> bool { return again(i) }
        procedure maybe() -> bool { if n = 0 { n = 1; return true } }
        procedure unused(k: 0..1) { k = 1 }
        thread p[i in 0..1] {
          jobs[true].onwer = 1
          jobs[i].urgnet = n
          send c, n; send bare, 1; receive c, n
          await n = 0 and maybe()
          atomic { send bare; for j in 0..n { skip } }
          assert again(0) or race(n)
          spawn p; i = 2
        }
        never p[0].nowhere
        never always n = 1",
        expect![[r#"
            2 [0] an array needs at least one element
            4 [again] `again` calls itself, and calls do not recurse
            5 [procedure maybe() -> bool] this procedure may come to its end with no `return`
            6 [k] expected a variable, but `k` is read-only
            8 [true] expected an integer, found a Boolean
            9 [urgnet] `Job` has no field `urgnet`; did you mean `urgent`?
            10 [n] expected a record `Job`, found an integer
            10 [1] this channel carries no values
            10 [n] expected a record `Job`, found an integer
            11 [maybe] `maybe` acts on the state, so it cannot stand where it may be skipped or repeated: assign its result to a variable first
            12 [send] a rendezvous cannot stand inside `atomic`
            12 [0..n] inside `atomic`, a `for` needs constant ends
            13 [race] only a property can use `race`
            14 [p] say which of these threads to start, as in `spawn p[0]`
            14 [i] expected a variable, but `i` is a constant
            16 [nowhere] unknown name `nowhere`
            17 [always n = 1] only the formula of an `ltl` property can speak of time
        "#]],
    );
}

#[test]
fn a_program_that_is_too_large_is_refused_at_the_cause() {
    let nested = "thread t { for a in 0..60 { for b in 0..60 { for c in 0..60 { for d in 0..60 { skip } } } } }";
    assert!(diagnostics(&read(nested))[0].contains("written out, the program is too large"));
    let wide = read("shared n: 0..1000000000 = 0\nthread t { loop { n = n + 1 } }");
    let refusal = wide.lowered().unwrap().unwrap_err();
    assert_eq!((names(&wide), text(&wide, refusal.span)), (vec!["range"], "n = n + 1"));
    check(
        "thread t[1000000] { skip }",
        expect![[r#"
        1 [thread t[1000000]] a program starts with at most 10000 threads: `[*]` stands for any number
    "#]],
    );
}

#[test]
fn deep_nesting_is_one_error() {
    let deep = |open: &str, rest: &str| format!("thread t {{ {}{rest} }}", open.repeat(100_000));
    let in_assert = |open: &str| format!("thread t {{ assert {} true }}", open.repeat(100_000));
    let chain = deep("if * { skip } else ", "{ skip }");
    for program in [deep("loop {", ""), deep("? {", ""), chain, in_assert("("), in_assert("not ")] {
        let errors = diagnostics(&read(&program));
        assert_eq!(errors.iter().filter(|error| error.contains("too deeply")).count(), 1);
    }
    let (blocks, brackets) = (60, 60);
    let test = format!("{}true{}", "(".repeat(brackets), ")".repeat(brackets));
    let nested = format!("{}assert {test}{}", "while * {".repeat(blocks), "}".repeat(blocks));
    assert_eq!(names(&read(&format!("thread t {{ {nested} }}"))), ["assert@1"]);
}

#[test]
fn no_cut_of_a_program_upsets_the_reader() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut refused = 0;
    for seed in 0..1500 {
        let mut program = super::testing::random_program(seed, false);
        let start = random.usize(..program.len());
        program.replace_range(start..program.len().min(start + random.usize(1..12)), "");
        let model = read(&program);
        model.diagnostics.iter().for_each(|diagnostic| _ = text(&model, diagnostic.span));
        refused += usize::from(model.has_errors());
    }
    assert!(refused > 900, "{refused}");
}
