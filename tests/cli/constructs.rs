//! What arrays, procedures, channels and the rest of `.conc` mean, step by step.

use serde_json::json;

use crate::folder::{Folder, results};
use crate::programs::{assert_means, check};

#[test]
fn arrays_records_and_arithmetic() {
    assert_means(
        "shared a[2]: 0..9 = [7, 2]\nthread t { assert a[0] / a[1] = 3 and -a[0] % a[1] = -1 and a[0] * a[1] = 14 }",
        "assert@2+",
    );
    assert_means("shared a[2]: bool, i: 0..2\nthread t { i = *; a[i] = true }", "range-2");
    assert_means("shared n: 0..1\nthread t { n = 1 / n }", "range-1");
    assert_means(
        "record P { x: 0..3, y: 0..3 }\nshared p: P\nthread t { p = P(x: 1, y: 2); p = P(x: p.y, y: p.x) }\nreach swapped: p.x = 2 and p.y = 1",
        "swapped+2",
    );
    assert_means(
        "shared a[3]: 0..1\nthread t[i in 0..2] { a[i] = 1 }\nreach all: forall i in 0..2: a[i] = 1",
        "all+3",
    );
}

#[test]
fn a_constant_loop_and_a_pure_procedure_take_no_step_of_their_own() {
    assert_means(
        "shared n: 0..9\nthread t { for i in 1..3 { n = n + i } }\nreach six: n = 6",
        "six+3 range+",
    );
    assert_means(
        "shared n: 0..9\nprocedure twice(v: 0..4) -> 0..8 { return 2 * v }\nthread t { n = twice(2) }\nreach four: n = 4",
        "four+1",
    );
}

#[test]
fn channels_keep_their_order_and_a_rendezvous_is_one_step() {
    let pair = |size| {
        format!(
            "channel c: 0..2 size {size}\nshared got: 0..2\nthread a {{ send c, 1; send c, 2 }}\nthread b {{ receive c, got; receive c, got }}\nreach last: got = 2"
        )
    };
    assert_means(&pair(0), "last+2 deadlock+");
    assert_means(&pair(2), "last+4 deadlock+");
    assert_means("channel c size 1\nthread t { close c; send c }", "deadlock+ misuse-2");
    assert_means(
        "channel c\nthread t { select { case receive c { assert false } else { skip } } }",
        "assert@2+",
    );
}

#[test]
fn locks_barriers_and_spurious_wake_ups() {
    assert_means(
        "rwlock l\nthread r[2] { read_lock l; a: read_unlock l }\nthread w { lock l; b: unlock l }\nreach both: a = 2\nnever mixed: a > 0 and b > 0",
        "both+2 mixed+ deadlock+",
    );
    assert_means(
        "barrier b = 2\nthread t[2] { before: skip; wait b; after: skip }\nnever early: before > 0 and after > 0",
        "early+ deadlock+",
    );
    let sleeper = |kind| {
        format!(
            "mutex m\ncondition c {kind}\nallow deadlock\nthread t {{ lock m; wait c, m; assert false }}"
        )
    };
    assert_means(&sleeper(""), "assert@4+");
    assert_means(&sleeper("spurious"), "assert@4-4");
}

#[test]
fn a_race_ends_with_both_accesses() {
    let program = "shared a[2]: 0..1\nmutex m\nthread t { lock m; a[0] = 1; unlock m }\nthread u { a[1] = a[0] }\nnever racy: race(a)";
    let race = &results(&check(program, &["--json"]))[0]["trace"]["program"]["race"];
    assert_eq!(
        [&race[0]["remarks"], &race[1]["remarks"]],
        [&json!(["is about to write a[0]"]), &json!(["is about to read a[0]"])]
    );
    assert_means(
        &program.replace("{ a[1] = a[0] }", "{ lock m; a[1] = a[0]; unlock m }"),
        "racy+ deadlock+",
    );
}

#[test]
fn a_definition_sets_a_constant_or_a_macro() {
    let folder = Folder::with(&[
        ("p.conc", "const N = 1\nthread t[N] { here: skip }\nnever two: here = 2"),
        ("p.pml", "#ifndef N\n#define N 1\n#endif\ninit { assert(N == 1) }"),
    ]);
    for file in ["p.conc", "p.pml"] {
        assert_eq!(
            ["", "-D N=2"].map(|more| folder.run_line(&format!("check {file} {more}")).status),
            [0, 1]
        );
    }
}

#[test]
fn a_run_can_end_at_its_first_violation() {
    let program = "shared n: 0..1000000000\nthread t { loop { n = n + 1 } }\nnever far: n = 1000000000\nnever near: n = 1";
    let outcome = Folder::with(&[("p.conc", program)])
        .run_line("check p.conc --fail-fast --json --timeout 0");
    assert_eq!((outcome.status, outcome.field("property")), (1, json!(["near"])));
}

#[test]
fn a_program_with_no_net_says_how_many_threads_were_searched() {
    let program = "shared a: 0..999999, b: bool, c: bool\nthread t[*] { atomic { b = not b; c = not c }; atomic { if b != c { a = * } } }\nnever one: a = 1";
    let result = &results(&check(program, &["--json", "--timeout", "1", "--property", "one"]))[0];
    assert!(
        result["verdict"] == "unknown" && result["checked_threads"].as_u64() >= Some(1),
        "{result}"
    );
}
