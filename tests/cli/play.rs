//! Random runs, and traces as diagrams.

use crate::folder::Folder;

const RELAY: &str = "\
channel jobs: 0..3 size 2
mutex m
thread giver { lock m
  send jobs, 2
  unlock m }
thread taker { local job: 0..3 = 0
  receive jobs, job
  lock m
  assert job < 2 }
";

#[test]
fn a_seed_repeats_its_run() {
    let repository = Folder::repository();
    for model in ["examples/peterson.conc", "examples/philosophers.pn", "examples/counter.pml"] {
        let run = |seed| {
            repository
                .run(&["simulate", model, "--json", "--steps", "30", "--seed", seed])
                .field("trace")
        };
        assert_eq!(run("1"), run("1"));
        assert!(["2", "3", "4"].iter().any(|seed| run(seed) != run("1")), "{model}");
    }
    let folder = Folder::with(&[("a.pn", "place a = 2\ntransition t: a ->")]);
    let output = folder.run_line("simulate a.pn").clean();
    assert!(
        output.contains("2 steps") && output.contains("t  needs 1 in a, which has 0"),
        "{output}"
    );
}

#[test]
fn messages_and_locks_pass_between_the_lanes() {
    let folder = Folder::with(&[("a.conc", RELAY)]);
    let output = folder.run_line("check a.conc --shortest --diagram a.mmd").clean();
    assert!(
        output.contains("jobs: 2 ← giver#1 (step 2)") && output.contains("m ← giver#1 (step"),
        "{output}"
    );
    let diagram = folder.read("a.mmd");
    assert!(
        diagram.contains("t0->>t1: jobs#58; 2\n") && diagram.contains("t0-->>t1: m\n"),
        "{diagram}"
    );
}

#[test]
fn a_rendezvous_and_a_wake_up_point_from_who_acts() {
    let text = "channel c\nmutex m\ncondition go\nshared done: bool\nthread a { lock m; send c; wait go, m; done = true }\n\
thread b { receive c; lock m; notify go; unlock m }\nreach end: done";
    let folder = Folder::with(&[("a.conc", text)]);
    folder.run_line("check a.conc --property end --diagram a.mmd").clean();
    let diagram = folder.read("a.mmd");
    assert!(
        diagram.contains("t0->>t1: message\n") && diagram.contains("t1-)t0: wakes\n"),
        "{diagram}"
    );
}

#[test]
fn a_deadlock_shows_who_waits_for_whom() {
    let folder =
        Folder::with(&[("a.conc", &Folder::repository().read("examples/philosophers-bug.conc"))]);
    folder.run_line("check a.conc --property deadlock --diagram a.mmd");
    let diagram = folder.read("a.mmd");
    assert!(
        ["t0--xt1", "t1--xt2", "t2--xt0"].iter().all(|arrow| diagram.contains(arrow)),
        "{diagram}"
    );
}

#[test]
fn names_stay_text_in_a_diagram() {
    let folder =
        Folder::with(&[("a.pn", "place a\ntransition \"<script>&;`%%\": -> a\nnever a = 1")]);
    for file in ["a.svg", "a.MMD"] {
        folder.run(&["check", "a.pn", "--diagram", file]);
    }
    assert!(folder.read("a.svg").contains(">&lt;script&gt;&amp;;`%%<"));
    assert!(folder.read("a.MMD").contains("1. #60;script#62;#38;#59;#96;#37;#37;\n"));
    assert_eq!(folder.run_line("check a.pn --diagram a.png").status, 2);
}
