//! `petrilens convert`, and the options of `check` that belong to other tools' formats.

use crate::folder::{Folder, Outcome};

const NET: &str = "place a = 1, b\ntransition t: a -> b\nreach moved: b = 1\nnever again: b > 0\n";

/// The exit status, standard output and standard error.
fn run(folder: &Folder, line: &str) -> (i32, String, String) {
    let Outcome { status, stdout, stderr } = folder.run_line(line);
    (status, stdout, stderr)
}

#[test]
fn a_converted_net_has_the_same_verdicts() {
    let folder = Folder::with(&[("m.pn", NET)]);
    for (format, first, second) in
        [("pn", "moved", "again"), ("pnml", "moved", "again"), ("lola", "property1", "property2")]
    {
        for _again in 0..2 {
            let outcome =
                run(&folder, &format!("convert m.pn --to {format} --output out.{format}"));
            assert_eq!(outcome, (0, String::new(), String::new()));
        }
        let lines = format!(
            "FORMULA {first} TRUE TECHNIQUES EXPLICIT\nFORMULA {second} FALSE TECHNIQUES EXPLICIT\n"
        );
        assert_eq!(run(&folder, &format!("check out.{format} --mcc")), (1, lines, String::new()));
    }
    assert_eq!(folder.list(".").len(), 5);
}

#[test]
fn standard_output_holds_the_net_alone() {
    let folder = Folder::with(&[("m.pn", NET)]);
    let (status, net, remarks) = run(&folder, "convert m.pn --to lola");
    assert!(status == 0 && net.ends_with("PRODUCE b: 1;\n") && remarks.contains("--output"));
    assert_eq!(run(&folder, "convert m.pn --to lola --no-properties"), (0, net, String::new()));
}

#[test]
fn a_failed_conversion_changes_no_file() {
    let costly = "place a\ntransition t cost 2: a ->\n";
    let files =
        [("m.pn", NET), ("costly.pn", costly), ("old.lola", "old"), ("old.formula", "mine")];
    let folder = Folder::with(&files);
    for (line, cause) in [
        (
            "convert costly.pn --to lola --output old.lola",
            "costly.pn:2:12: error: cannot write `t`",
        ),
        ("convert m.pn --to lola --output old.lola", "cannot write old.formula"),
        ("convert m.pn --to pn --output m.pn", "being converted"),
        ("convert m.pn --to dot --output nowhere/m.dot", "cannot write nowhere/m.dot"),
        ("convert missing.pn --to dot", "cannot read missing.pn"),
    ] {
        let (status, stdout, stderr) = run(&folder, line);
        assert!(status == 2 && stdout.is_empty() && stderr.contains(cause), "{line}: {stderr}");
    }
    assert!(files.iter().all(|(name, text)| folder.read(name) == *text));
    assert_eq!(folder.list(".").len(), files.len());
}

#[test]
fn lola_gets_no_number_that_it_would_wrap() {
    let convert = |[tokens, weight, bound]: [u64; 3]| {
        let net = format!(
            "place a = {tokens}, \"b c\"\ntransition t: {weight}*a ->\nreach a >= {bound}\n"
        );
        run(&Folder::with(&[("m.pn", &net)]), "convert m.pn --to lola")
    };
    let most = (1 << 31) - 1;
    assert_eq!(convert([most; 3]).0, 0);
    for numbers in [[most + 1, 1, 1], [1, most + 1, 1], [1, 1, most + 1]] {
        let (status, net, remarks) = convert(numbers);
        assert!(status == 2 && net.is_empty() && remarks.contains("no numbers above"), "{remarks}");
        assert!(!remarks.contains("renamed"), "{remarks}");
    }
}

#[test]
fn properties_that_are_not_written_are_no_obstacle_and_no_surprise() {
    let net = "PLACE a; MARKING a; TRANSITION t CONSUME a; PRODUCE;";
    let folder = Folder::with(&[("m.lola", net), ("m.formula", "EF ("), ("old.formula", "TRUE")]);
    assert_eq!(run(&folder, "convert m.lola --to pn").0, 2);
    assert_eq!(run(&folder, "convert m.lola --to dot").0, 0);
    let (status, _, remarks) =
        run(&folder, "convert m.lola --to lola --no-properties --output old.lola");
    assert!(status == 0 && remarks.contains("old.formula was there before"), "{remarks}");
}

#[test]
fn a_program_is_known_by_its_first_word() {
    let program = "# A comment\nshared s: bool = false\nthread t { assert s }\n";
    let (status, report, _) = run(&Folder::with(&[("p.txt", program)]), "check p.txt");
    assert!(status == 1 && report.contains("assert@3 is violated"), "{report}");
}

#[test]
fn the_contest_line_admits_to_no_answer() {
    let folder = Folder::with(&[("m.pn", NET), ("q.formula", "G EF b = 1")]);
    let (status, line, _) = run(&folder, "check m.pn --query q.formula --mcc");
    assert_eq!((status, &*line), (3, "FORMULA property1 CANNOT_COMPUTE\n"));
}

#[test]
fn the_initial_state_decides_how_many_threads_there_are() {
    let folder =
        Folder::with(&[("M.TTS", "1 2\n0 0 -> 0 1\n"), ("M.PROP", "0|1,1"), ("m.pn", NET)]);
    assert_eq!(run(&folder, "check M.TTS").0, 1);
    assert_eq!(run(&folder, "check M.TTS --initial 0|0").0, 0);
    assert_eq!(run(&folder, "check m.pn --initial 0|0").0, 2);
}

#[cfg(unix)]
#[test]
fn a_new_file_has_the_usual_permissions_and_an_old_one_keeps_its_own() {
    use std::fs::{Permissions, metadata, set_permissions};
    use std::os::unix::fs::PermissionsExt;

    let folder = Folder::with(&[("m.pn", NET), ("old.dot", "")]);
    let mode = |name| metadata(folder.path.join(name)).unwrap().permissions().mode() & 0o777;
    set_permissions(folder.path.join("old.dot"), Permissions::from_mode(0o640)).unwrap();
    for name in ["old.dot", "new.dot"] {
        folder.run(&["convert", "m.pn", "--to", "dot", "--output", name]).clean();
    }
    assert_eq!((mode("old.dot"), mode("new.dot")), (0o640, mode("m.pn")));
}
