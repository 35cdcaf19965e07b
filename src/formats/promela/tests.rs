//! What the reader reports, and what its translation means.

use std::process::Command;
use std::time::Duration;

use expect_test::{Expect, expect};

use super::testing::random_model;
use crate::base::Cancel;
use crate::check::{Run, Settings};
use crate::formats::Model;
use crate::formats::testing::{diagnostics, model};
use crate::net::testing::seeds_or;

fn read(text: &str) -> Model {
    model(&[("m.pml", text)], &[])
}

/// Each property with its verdict.
fn verdicts(model: &Model) -> Vec<(&str, &'static str)> {
    assert!(!model.has_errors(), "{:?} in {}", diagnostics(model), model.sources[0].text);
    let settings = &Settings {
        threads: Some(1),
        timeout: Some(Duration::from_secs(60)),
        ..Settings::default()
    };
    let mut verdicts: Vec<_> =
        model.properties.iter().map(|property| (&*property.name, "")).collect();
    let run =
        Run { model, settings, deadline: None, cancel: &Cancel::default(), progress: &|_| {} };
    run.check(&Vec::from_iter(0..verdicts.len()), &mut |property, answer| {
        answer.traces(model).for_each(drop);
        verdicts[property].1 = answer.verdict().word();
    });
    verdicts
}

/// The properties that do not hold.
#[track_caller]
fn fails(text: &str, expected: &[&str]) {
    let model = read(text);
    let failed = verdicts(&model).into_iter().filter(|&(_, verdict)| verdict != "holds");
    let failed: Vec<_> =
        failed.map(|(name, verdict)| if verdict == "violated" { name } else { verdict }).collect();
    assert_eq!(failed, expected, "{text}");
}

/// The body holds of every run, and a run comes to its end.
#[track_caller]
fn passes(globals: &str, body: &str) {
    fails(
        &format!("{globals}\ninit {{ {body};\nassert(false) }}"),
        &[&format!("assert@{}", 3 + globals.matches('\n').count())],
    );
}

fn errors(files: &[(&str, &str)], expected: Expect) {
    expected.assert_eq(&(diagnostics(&model(files, &[])).join("\n") + "\n"));
}

#[test]
fn numbers_wrap_as_their_types_do() {
    passes(
        "byte b = 255; short s = 32767; int i = 2147483647; bit t = 1; unsigned u : 3 = 9",
        "b++; s++; i++; t++; assert(b == 0 && s == -32768 && i < 0 && !t && u == 1)",
    );
    passes(
        "int i = -7",
        "assert(i / 2 == -3 && i % 2 == -1 && i >> 1 == -4 && ~i == 6 && (i * 1073741824) == 1073741824)",
    );
    passes(
        "bit many[2]; mtype = { a, b }; mtype = { c }; byte list[3] = { 4, 5 }",
        "many[0] = 2; assert(many[0] == 2 && a == 2 && c == 3 && list[2] == 5 && 'a' == 97)",
    );
    fails("byte a[2]; active proctype p() { a[_pid + 2] = 1 }", &["range"]);
}

#[test]
fn channels_have_every_form_of_sending_and_receiving() {
    let queue = "chan c = [3] of { byte, byte }; byte x";
    passes(
        queue,
        "c!!2,1; c!!1,9; c!!2,0; c?<1,x>; assert(x == 9 && full(c)); c??2,x; assert(x == 0 && c?[1,9] && c??[2,1] && !c?[2,1])",
    );
    passes(queue, "x = 4; c!4(256); c?eval(x),x; assert(x == 0 && empty(c))");
    passes(
        "typedef M { byte a; short b[2] }; chan c = [2] of { M }; M m; byte n",
        "m.b[1] = 3; c!m; c!m; for (m in c) { n = n + m.b[1] }; assert(n == 6 && len(c) == 2)",
    );
    passes(
        "proctype echo(chan to) { chan own = [1] of { byte }; byte x; to!own; own?x; to!x + 1 }",
        "chan c = [0] of { chan }; chan d; byte x; run echo(c); c?d; d!1; c?x; assert(x == 2)",
    );
    fails("chan c; init { c!1 }", &["misuse"]);
}

#[test]
fn control_flow_is_that_of_spin() {
    let watcher = "active proctype watch() { assert(x != 1) }";
    fails(&format!("byte x; active proctype p() {{ atomic {{ x = 1; x = 2 }} }} {watcher}"), &[]);
    fails(
        &format!(
            "byte x, y; active proctype p() {{ atomic {{ x = 1; y; x = 2 }} }} init {{ y = 1 }} {watcher}"
        ),
        &["assert@1"],
    );
    fails("byte x; init { d_step { x = 1; x == 2 } }", &["misuse"]);
    passes(
        "byte x",
        "d_step { if :: x = 1 :: x = 2 fi; do :: x < 200 -> x++ :: else -> break od }; assert(x == 200)",
    );
    passes("byte x", "{ do :: x++ od } unless { x == 3 }; assert(x == 3)");
    passes("byte x; proctype p() { x++ }", "x = run p(); timeout; assert(_nr_pr == 1)");
    passes("inline twice(v) { return v * 2 }; byte x", "x = twice(1 + 2); assert(x == 6)");
    fails(
        "byte x; active proctype p() priority 2 { x = 1 } active proctype q() { assert(x) }",
        &[],
    );
    fails("byte x; active proctype p() provided (x == 0) { x = 1; x = 2 }", &["deadlock"]);
    fails("chan c = [0] of { bit }; active proctype p() { end: c?1 }", &[]);
}

#[test]
fn claims_labels_and_remote_references_are_properties() {
    let model = "byte x; active proctype p() { byte own; do :: x = 0; idle: own = 1 :: x == 0 -> progress: x = 1 od }";
    fails(
        &format!("{model} ltl {{ <> [] p@idle }} ltl set {{ [] (p[0]:own <= 1) }}"),
        &["ltl_0", "progress"],
    );
    fails(&format!("{model} never {{ do :: true :: x == 1 -> break od }}"), &["never", "progress"]);
    fails(
        &format!("{model} never {{ do :: true :: x == 1 -> break od; accept: do :: x == 2 od }}"),
        &["progress"],
    );
    fails(
        &format!("{model} never {{ do :: atomic {{ x == 1 -> assert(x != 1) }} :: true od }}"),
        &["never", "progress"],
    );
    fails("byte x; init { accept: do :: x = 1 - x od }", &["accept"]);
    fails("byte x; init { x = 1; accept_end: progress: end: false }", &[]);
}

#[test]
fn the_preprocessor_expands_includes_and_skips() {
    let main = "#include \"lib/a.h\"\n#if N > 1 && !defined(M)\nbyte NAME(x) = N\n#else\nnot read\n#endif\ninit { CHECK(x_1 == 2) }";
    let header = "#define N \\\n 2\n#define NAME(v) v##_1\n#define CHECK(...) assert(__VA_ARGS__)";
    assert_eq!(
        verdicts(&model(&[("m.pml", main), ("lib/a.h", header)], &[])),
        [("assert@7", "holds"), ("deadlock", "holds")]
    );
}

#[test]
fn each_error_names_its_place_and_cause() {
    let text = "#include \"gone.h\"
        #defnie X
        typedef T { byte size }
        byte count, many[0]; T t; chan c = [1] of { byte }
        inline loop() { loop() }
        c_code { int x; }
        active proctype p() {
          cuont = 1; t.sise = 2; count[1] = t
          if :: count = = 1 :: goto nowhere fi
          break; loop(); c!1, 2
          count = 1 count = 2
          enabled(0); run q(); missing(1)
        }
        ltl { [] (count + <> count) }";
    errors(
        &[("m.pml", text)],
        expect![[r#"
        1 ["gone.h"] cannot read `gone.h`: entity not found
        2 [defnie] unknown directive `defnie`; did you mean `define`?
        4 [0] the length of this array must be from 1 to 1048576
        5 [loop()] `loop` calls itself, and an inline cannot
        6 [c_code] `c_code`: embedded C is not read
        8 [cuont] unknown name `cuont`; did you mean `count`?
        8 [sise] unknown field of `T`: `sise`; did you mean `size`?
        8 [count] this is no array, so it takes no index
        9 [=] expected an expression, found `=`
        9 [nowhere] unknown label `nowhere`
        10 [break] `break` stands outside any loop
        10 [c] this is no channel whose messages have that number of fields
        11 [count] expected `;`, found `count`
        12 [enabled] `enabled`: this view into Spin's own search is not read
        12 [q] unknown process `q`
        12 [missing] no inline or macro `missing` is declared before this
        14 [(count + <> count)] a temporal formula has no value to compute with
    "#]],
    );
}

#[test]
fn a_small_text_cannot_grow_without_limit() {
    let doubling = |first: &str, next: &str| {
        first.to_owned()
            + &(1..40)
                .map(|n| next.replace('%', &n.to_string()).replace('$', &(n - 1).to_string()))
                .collect::<String>()
    };
    for (text, limit) in [
        (doubling("#define M0 1\n", "#define M% M$ + M$\n") + "byte x = M39", "tokens"),
        (
            doubling("inline f0() { skip }\n", "inline f%() { f$(); f$() }\n") + "init { f39() }",
            "tokens",
        ),
        (doubling("typedef T0 { byte a }\n", "typedef T% { T$ a, b }\n"), "numbers"),
        ("typedef T { byte a[2000] }; T t[2000]".to_owned(), "this array is too large"),
        (format!("init {{ {} }}", "skip; ".repeat(20_000)), "tokens"),
        ("#include \"m.pml\"".to_owned(), "64 files"),
        (format!("init {{ {} }}", "{ ".repeat(100_000)), "tokens"),
        (format!("init {{ {} }}", "if :: ".repeat(1000)), "128 levels"),
        (format!("byte x = 1{}", " - 1".repeat(1000)), "256 operators"),
    ] {
        let found = diagnostics(&read(&text));
        assert!(found.iter().any(|error| error.contains(limit)), "{limit}: {found:?}");
    }
}

/// Whether Spin finds an error, with its reduction off. It is not asked again after the first.
fn spin_finds_errors(text: &str) -> Vec<bool> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.pml"), text).unwrap();
    let run = |line: &str| {
        let output = Command::new("sh").args(["-c", line]).current_dir(&folder).output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout).into_owned();
        assert!(
            report.contains("errors: ") && !report.contains("too small"),
            "{report}{}{text}",
            String::from_utf8_lossy(&output.stderr)
        );
        !report.contains("errors: 0")
    };
    let build = "gcc -w -DNOREDUCE -o pan pan.c";
    let mut errors = vec![run(&format!(
        "spin -a m.pml && {build} -DNOCLAIM -DSAFETY && ./pan -n -w18 -m500000 -E"
    ))];
    if !errors[0] {
        errors.push(run("./pan -n -w18 -m500000"));
        errors.push(run(&format!("{build} && ./pan -n -w18 -m500000 -a")));
    }
    errors
}

#[test]
#[ignore = "it needs spin and gcc"]
fn random_models_get_the_verdicts_of_spin() {
    let mut seen = std::collections::BTreeSet::new();
    for seed in seeds_or(0..40) {
        let text = random_model(seed);
        let model = read(&text);
        let verdicts = verdicts(&model);
        let fails = |is_meant: fn(&str) -> bool| {
            verdicts.iter().any(|&(name, verdict)| is_meant(name) && verdict != "holds")
        };
        let own = [
            fails(|name| name != "deadlock" && name != "live"),
            fails(|name| name == "deadlock"),
            fails(|name| name == "live"),
        ];
        let expected = spin_finds_errors(&text);
        assert_eq!(own[..expected.len()], expected, "seed {seed}: {verdicts:?} of {text}");
        seen.extend(expected.into_iter().enumerate());
    }
    assert_eq!(seen.len(), 6, "each question has had each answer");
}
