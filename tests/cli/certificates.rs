//! `check --certificates`, and `verify`.

use std::process::Command;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::folder::Folder;

const LOCK: &str = "\
place idle >= 1, lock = 1, busy
transition enter: idle, lock -> busy
transition leave: busy -> idle, lock
never overlap: busy >= 2
reach used: busy = 1
bound most: busy
";

fn certified(name: &str, text: &str) -> Folder {
    let folder = Folder::with(&[(name, text)]);
    let outcome = folder.run(&["check", name, "--certificates", "out", "--threads", "1"]);
    assert!(outcome.status < 2, "{outcome:?}\n{text}");
    folder
}

fn edit(folder: &Folder, name: &str, change: impl FnOnce(&mut Value)) {
    let mut certificate = folder.read(name).parse().unwrap();
    change(&mut certificate);
    folder.write(name, &certificate.to_string());
}

/// Its markings are few, or else it may start with any number of tokens in one place.
fn random_net(random: &mut Rng) -> String {
    let mut text = format!(
        "place p0 {} 1, p1 = {}, p2 = {}, p3, p4 capacity 2\n",
        ["=", ">="][random.usize(..2)],
        random.u8(..3),
        random.u8(..2)
    );
    for number in 0..random.usize(2..6) {
        let [a, b, c, d] = [(); 4].map(|()| random.u8(..5));
        let extra = match random.u8(..8) {
            0 => format!(", p{} = 0", random.u8(1..5)),
            1 => format!("; reset p{}", random.u8(1..4)),
            2 => "; each p1 -> p2 or p3".to_owned(),
            _ => String::new(),
        };
        let (test, clause) = if extra.starts_with(',') { (&*extra, "") } else { ("", &*extra) };
        text += &format!("transition t{number}: p{a}, p{b}{test} -> p{c}, p{d}{clause}\n");
    }
    for number in 0..4 {
        let [a, b] = [(); 2].map(|()| random.u8(1..5));
        text += &format!(
            "never q{number}: p{a} {} {} and p{b} >= 1\n",
            [">=", "="][random.usize(..2)],
            random.u8(1..4)
        );
    }
    text + "never stop: deadlock\n"
}

#[test]
fn a_comment_does_no_harm_and_a_changed_arc_is_named() {
    let folder = certified("a.pn", LOCK);
    folder.write("a.pn", &format!("# A lock.\r\n{LOCK}"));
    let output = folder.run_line("verify a.pn out");
    assert_eq!(
        (output.status, &*output.clean()),
        (0, "verified  most is 1\nverified  overlap holds\nverified  used holds\n")
    );

    folder.write("a.pn", &LOCK.replace("-> idle, lock", "-> idle, 2*lock"));
    let output = folder.run_line("verify a.pn out --json");
    assert_eq!(
        (output.status, output.field("status")),
        (1, json!(["failed", "failed", "verified"]))
    );
    assert_eq!(
        output.field("reason")[1],
        "the proof no longer holds: the transition `leave` was `busy -> idle, lock` but is `busy -> idle, 2*lock`"
    );

    folder.write("a.pn", &LOCK.replace("idle, lock -> busy", "idle, 2*lock -> busy"));
    let output = folder.run_line("verify a.pn out --json");
    assert_eq!(
        output.field("reason")[2],
        "step 1, `enter`, cannot fire: `lock` has too few tokens"
    );
}

#[test]
fn no_forgery_passes() {
    type Forgery = (&'static str, fn(&mut Value), i32);
    let forgeries: [Forgery; 9] = [
        ("overlap", |own| own["verdict"] = json!("violated"), 1),
        ("overlap", |own| own["parts"] = json!({}), 1),
        ("overlap", |own| own["parts"]["0"]["proof"]["tree"] = json!(["conflict"]), 1),
        ("overlap", |own| own["property"] = json!("used"), 1),
        ("overlap", |own| own["version"] = json!(2), 1),
        (
            "overlap",
            |own| own["parts"]["0"] = json!({"uncovered": {"truth": false, "trusts": ["me"]}}),
            3,
        ),
        ("most", |own| own["value"] = json!("2"), 1),
        ("most", |own| (own["value"], own["verdict"]) = (json!("0"), json!("violated")), 1),
        ("used", |own| own["parts"]["0"]["trace"]["blocks"][0]["times"] = json!(u64::MAX), 1),
    ];
    for (property, forge, status) in forgeries {
        let folder = certified("a.pn", LOCK);
        edit(&folder, &format!("out/a_pn.{property}.json"), forge);
        let output = folder.run_line("verify a.pn out");
        assert_eq!(output.status, status, "{output:?}");
    }
    let folder = certified("a.pn", LOCK);
    folder.write("out/a_pn.used.json", "{\"format\":");
    assert_eq!(folder.run_line("verify a.pn out").status, 1);
    assert_eq!(folder.run_line("verify a.pn nowhere").status, 2);
}

#[test]
fn a_certificate_brings_its_query_but_cannot_choose_the_model() {
    let folder = Folder::with(&[("a.pn", "const N = 2\nplace a = N\nnever \"../two\": a >= 2")]);
    assert_eq!(folder.run_line("check a.pn -D N=1 --certificates out").status, 0);
    assert_eq!(folder.list("out"), ["out/a_pn.___two.json", "out/a_pn.___two.smt2"]);
    assert!(folder.run_line("verify a.pn out").stdout.ends_with("; it was made with `-D N=1`\n"));
    assert_eq!(folder.run_line("verify a.pn out -D N=1").status, 0);
    folder.run_line("check a.pn --never a>=3 --certificates asked");
    assert_eq!(folder.run_line("verify a.pn asked").status, 0);
}

#[test]
fn what_is_not_covered_is_said() {
    let folder = certified(
        "a.pn",
        "place a = 1, b\ntransition t: a -> b\ntransition u: b -> a\nltl back: always eventually a = 1\nltl stays: eventually always a = 1",
    );
    let output = folder.run_line("verify a.pn out --json");
    assert_eq!((output.status, output.field("status")), (3, json!(["partial", "verified"])));
    assert!(output.field("reason")[0].as_str().unwrap().contains("trusted: automaton"));
}

#[test]
fn the_safety_of_each_example_is_verified() {
    let repository = Folder::repository();
    for file in repository.list("examples") {
        let folder = Folder::with(&[]);
        let out = folder.path.to_str().unwrap();
        if !repository.run(&["check", &file, "--safety", "--certificates", out]).stdout.is_empty() {
            let output = repository.run(&["verify", &file, out]);
            assert_eq!(output.status, 0, "{file}: {output:?}");
        }
    }
}

/// The certificate of one net may pass for another, but only where it is true of that too.
#[test]
fn random_certificates_pass_only_where_they_are_true() {
    let (mut random, mut failures) = (Rng::with_seed(23), 0);
    for _ in 0..40 {
        let text = random_net(&mut random);
        let folder = certified("a.pn", &text);
        assert_eq!(folder.run_line("verify a.pn out").status, 0, "{text}");
        let other = text.replacen("-> ", &format!("-> p{}, ", random.u8(1..4)), 1);
        folder.write("a.pn", &other);
        let truths = folder.run_line("check a.pn --json --timeout 5").results();
        for ruling in folder.run_line("verify a.pn out --json").results() {
            let truth = &truths.iter().find(|own| own["property"] == ruling["property"]).unwrap()["verdict"];
            let is_wrong = *truth != ruling["verdict"] && truth != "unknown";
            assert!(!is_wrong || ruling["status"] == "failed", "{text}\n{other}\n{ruling}");
            failures += usize::from(is_wrong);
        }
    }
    assert!(failures > 5, "{failures}");
}

#[test]
fn certificates_of_version_1_still_pass() {
    let repository = Folder::repository();
    for file in repository
        .list("tests/frozen/certified")
        .iter()
        .filter(|file| !file.ends_with("/certificates"))
    {
        let output = repository.run(&["verify", file, "tests/frozen/certified/certificates"]);
        assert_eq!((output.status, &*output.stderr), (0, ""), "{output:?}");
    }
}

#[test]
#[ignore = "it needs Z3"]
fn z3_confirms_each_invariant() {
    let (repository, mut random, mut scripts) = (Folder::repository(), Rng::with_seed(3), 0);
    let files = repository.list("examples").into_iter().chain(repository.list("tests/frozen/v1"));
    let examples = files
        .filter(|file| !file.ends_with(".expected"))
        .map(|file| (file.rsplit('/').next().unwrap().to_owned(), repository.read(&file)));
    for (name, text) in
        examples.chain((0..60).map(|_| ("a.pn".to_owned(), random_net(&mut random))))
    {
        let folder = Folder::with(&[(&name, &text)]);
        folder.run(&["check", &name, "--safety", "--certificates", "out", "--timeout", "5"]);
        for script in folder.list("out").into_iter().filter(|own| own.ends_with(".smt2")) {
            let z3 = |file: &str| {
                String::from_utf8(
                    Command::new("z3").arg(folder.path.join(file)).output().unwrap().stdout,
                )
                .unwrap()
            };
            assert_eq!(z3(&script), "unsat\nunsat\nunsat\n", "{script}\n{text}");
            // The obligations are not met just because nothing satisfies the net.
            folder.write(
                "start.smt2",
                &folder
                    .read(&script)
                    .replace("initial (not invariant)", "initial marking invariant"),
            );
            assert!(z3("start.smt2").starts_with("sat"), "{script}\n{text}");
            scripts += 1;
        }
    }
    assert!(scripts > 60, "{scripts}");
}
