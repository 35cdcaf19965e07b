//! `.conc` programs through the real binary: what they mean, and how their traces are shown.

use expect_test::expect;
use serde_json::{Value, json};

use crate::folder::{Folder, results};

pub fn check(program: &str, options: &[&str]) -> String {
    let arguments = [&["check", "p.conc", "--shortest", "--threads", "1"], options].concat();
    Folder::with(&[("p.conc", program)]).run(&arguments).clean()
}

/// Each property as its name, `+` or `-` for its verdict, and the length of its trace.
fn summary(output: &str) -> String {
    let results = results(output).into_iter().map(|result| {
        let sign = match result["verdict"].as_str().unwrap() {
            "holds" => "+",
            "violated" => "-",
            _ => "?",
        };
        let steps = result["trace"]["steps"].as_array().map(|steps| steps.len().to_string());
        format!("{}{sign}{}", result["property"].as_str().unwrap(), steps.unwrap_or_default())
    });
    results.collect::<Vec<_>>().join(" ")
}

#[track_caller]
pub fn assert_means(program: &str, expected: &str) {
    assert_eq!(summary(&check(program, &["--json"])), expected);
}

const TOGGLE: &str = "shared s: bool = false
thread worker[*] {
  s = true
  s = false
  assert not s
}
";

#[test]
fn a_trace_counts_threads_and_names_lines() {
    let [result] = &results(&check(TOGGLE, &["--json"]))[..] else { panic!("one property") };
    let trace = &result["trace"];
    assert_eq!(result["property"], "assert@5");
    assert_eq!(trace["initial"], json!({"worker": 2}));
    assert_eq!((&trace["cost"], &trace["shortest"]), (&json!(5), &json!(true)));
    assert_eq!(trace["steps"].as_array().unwrap().len(), 4);
    assert!(trace["steps"].as_array().unwrap().contains(&json!("worker#2@3")));
    let statements = trace["program"]["statements"].as_array().unwrap();
    let first =
        json!({"thread": "worker#1", "line": 3, "text": "s = true", "changes": {"s": "true"}});
    assert_eq!((&statements[0], &trace["program"]["start"]), (&first, &json!({"s": "false"})));
    assert_eq!(statements[3]["remarks"], json!(["the assertion fails"]));
    assert_means(&TOGGLE.replace('*', "1"), "assert@5+");
}

#[test]
fn a_terminal_has_a_column_for_each_thread() {
    let program = "shared go: bool = false
mutex m
thread main {
  lock m
  spawn child
  await go
}
thread child[0] {
  atomic { go = true; spawn child; lock m }
}
";
    expect![[r#"
        p.conc:6:3: deadlock is violated
              6 | await go
          trace   2 threads, 2 steps, proved shortest
          start   main[1]; go = false
                  main#1
              1   line 4: lock m
              2   line 5: spawn child   starts child#1
            end   go = false
          stuck   main#1 line 6: await go — waits for this to be true
                  child#1 line 9: lock m — waits for m, held by main#1

    "#]]
    .assert_eq(&check(program, &[]));
    let program = "shared n: 0..1 = 0\nthread a { n = 1 }\nthread b { await n = 1; n = n + 1 }\n";
    expect![[r#"
        p.conc:3:25: range is violated
              3 | thread b { await n = 1; n = n + 1 }
          trace   2 threads, 3 steps, proved shortest
          start   a[1], b[1]; n = 0
                  a#1             b#1
              1   line 2: n = 1                         n 0 → 1
              2                   line 3: await n = 1
              3                   line 3: n = n + 1     n would be 2, outside 0..1
            end   n = 1

    "#]]
    .assert_eq(&check(program, &["--property", "range"]));
}

#[test]
fn a_failure_ends_the_run_and_is_no_deadlock() {
    assert_means("thread t { assert false; assert false }", "assert@1-1 assert@1.2+");
    assert_means("thread t { assert false }\nthread u { await false }", "assert@1-1 deadlock+");
    assert_means("thread t { here: assert false }\nalways stays: here = 1", "assert@1-1 stays+");
    assert_means(
        "shared n: 0..1 = 1\nthread t { atomic { n = 0; n = 2 } }\nnever z: n = 0",
        "z+ range-1",
    );
}

#[test]
fn a_finished_thread_is_not_stuck() {
    assert_means("mutex m\nthread t[3] { lock m; unlock m }", "deadlock+");
    assert_means("mutex m\nthread t[2] { lock m }", "deadlock-1");
    assert_means("thread t { await false }\nthread u { loop { skip } }", "deadlock+");
}

#[test]
fn a_mutex_has_an_owner_and_a_semaphore_has_none() {
    let hand_over = "shared go: bool = false
        thread t { TAKE; go = true }\nthread u { await go; GIVE }\nallow deadlock\nreach r: go\n";
    assert_means(
        &(hand_over.replace("TAKE", "lock m").replace("GIVE", "unlock m") + "mutex m"),
        "r+2 misuse-4",
    );
    assert_means(
        &(hand_over.replace("TAKE", "acquire s").replace("GIVE", "release s") + "semaphore s = 1"),
        "r+2",
    );
    assert_means("mutex m\nthread t { lock m; lock m }", "deadlock-1");
    assert_means("mutex m\ncondition c\nthread t { wait c, m }", "misuse-1");
}

#[test]
fn notify_wakes_any_one_sleeper_and_notify_all_wakes_each() {
    let program = "shared asleep: 0..2 = 0\nmutex m\ncondition c\nallow deadlock
        thread a { lock m; asleep = 1; wait c, m; unlock m; a_done: }
        thread b { await asleep = 1; lock m; asleep = 2; wait c, m; unlock m; b_done: }
        thread boss { await asleep = 2; lock m; unlock m; notify c }
        reach a: a_done = 1\nreach b: b_done = 1\nreach both: a_done + b_done = 2";
    assert_means(program, "a+13 b+13 both-");
    assert_means(&program.replace("notify", "notify_all"), "a+13 b+13 both+15");
}

#[test]
fn an_atomic_block_runs_whole_or_not_at_all() {
    let with = |body| format!("shared n: 0..2 = 0\nthread t {{ {body} }}\nnever one: n = 1");
    assert_means(&with("atomic { n = 1; n = 2 }"), "one+");
    assert_means(&with("atomic { n = 1; await n = 0 }"), "one+ deadlock-0");
    assert_means(&with("atomic { n = *; await n = 2 }"), "one+ deadlock+");
    assert_means(&with("loop { atomic { if * { break }; n = 2 } }; n = 1"), "one-2");
}

#[test]
fn operators_bind_as_documented() {
    let program = "const K = 2\nshared n: -9..9 = 3\nthread t { n = 1 - n - K*-(n - 1) }
        reach a: n = 2\nreach b: not n = 3 and false or n = 3\nreach c: (n = 3) != true and n != 2";
    assert_means(program, "a+1 b+0 c- range+");
}

/// Each example, with the one property that its bug breaks and the threads that it takes.
const EXAMPLES: [(&str, &str, u64); 15] = [
    ("bakery", "both_inside", 3),
    ("livelock", "both_finish", 2),
    ("seqlock", "assert@26", 2),
    ("ticket-lock", "nobody_starves", 2),
    ("treiber", "assert@30", 3),
    ("two-phase-commit", "split", 4),
    ("worker-pool", "deadlock", 3),
    ("bounded-buffer", "assert@23", 3),
    ("double-checked", "assert@16", 2),
    ("lost-wakeup", "deadlock", 2),
    ("peterson", "both_inside", 2),
    ("philosophers", "deadlock", 3),
    ("readers-writers", "read_while_written", 3),
    ("refcount", "assert@17", 2),
    ("spinlock", "both_inside", 2),
];

fn check_example(file: &str) -> Vec<Value> {
    results(
        &Folder::repository().run_line(&format!("check examples/{file} --json --shortest")).clean(),
    )
}

#[test]
fn each_correct_example_is_proved() {
    for (name, ..) in EXAMPLES {
        let has_any_number =
            Folder::repository().read(format!("examples/{name}.conc")).contains("[*]");
        for result in check_example(&format!("{name}.conc")) {
            assert_eq!(result["verdict"], "holds", "{result}");
            let proof = result["proof"]["text"].as_str().unwrap();
            assert_eq!(proof.starts_with("holds for any number of threads"), has_any_number);
            let net_words = ["[no failure]", "net", "marking", "token", "target"];
            assert!(!net_words.iter().any(|word| proof.contains(word)), "{proof}");
        }
    }
}

#[test]
fn each_bug_is_found_with_the_fewest_threads() {
    for (name, broken, threads) in EXAMPLES {
        for result in check_example(&format!("{name}-bug.conc")) {
            if result["property"] != broken {
                assert_eq!(result["verdict"], "holds", "{result}");
                continue;
            }
            assert_eq!(result["verdict"], "violated", "{result}");
            let counts = result["trace"]["initial"].as_object().unwrap().values();
            assert_eq!(counts.filter_map(Value::as_u64).sum::<u64>(), threads, "{result}");
        }
    }
}
