//! Follows `docs/tutorial.md`: saves each program, runs each command, and compares what it shows.

use std::fs;
use std::path::Path;
use std::process::Command;

const TUTORIAL: &str = include_str!("../docs/tutorial.md");

/// The exit status and standard output.
fn run(folder: &Path, arguments: &[&str]) -> (i32, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_petrilens"));
    command.current_dir(folder).env_remove("CLICOLOR_FORCE").args(arguments);
    let output = command.output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

/// The fenced blocks, each as its language and its text.
fn blocks() -> Vec<(&'static str, &'static str)> {
    let fenced = TUTORIAL.split("```").skip(1).step_by(2);
    fenced.map(|block| block.split_once('\n').unwrap()).map(|(a, b)| (a.trim(), b)).collect()
}

/// The lines of a report that do not depend on which method wins.
///
/// Of a proof, that is what it covers. Equally short traces can order their steps differently, so
/// the steps and their effects are sorted, each on its own. A step's column tells its thread.
fn essence(report: &str) -> Vec<String> {
    let (mut lines, mut steps) = (Vec::new(), Vec::new());
    for line in report.lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["trusts", ..] => {}
            ["proof", ..] => lines.push(line.split(':').next().unwrap().to_owned()),
            [number, "line", ..] if number.parse::<usize>().is_ok() => {
                let column = line.find("line").unwrap();
                let (step, effect) =
                    line[column..].split_once("   ").unwrap_or((&line[column..], ""));
                steps.extend([format!("{column} {step}"), effect.trim().to_owned()]);
            }
            _ => {
                steps.sort();
                lines.append(&mut steps);
                lines.push(line.to_owned());
            }
        }
    }
    lines
}

#[test]
fn each_command_prints_what_the_tutorial_shows() {
    let folder = tempfile::tempdir().unwrap();
    let mut statuses = Vec::new();
    for (language, text) in blocks() {
        if language.is_empty() {
            fs::write(folder.path().join("lock.conc"), text).unwrap();
            continue;
        }
        let (command, shown) = text.split_once('\n').unwrap();
        let arguments: Vec<_> =
            command.strip_prefix("$ petrilens ").unwrap().split_whitespace().collect();
        let (status, printed) = run(folder.path(), &arguments);
        assert_eq!(essence(&printed), essence(shown), "{command} printed:\n{printed}");
        statuses.push(status);
    }
    assert_eq!(statuses, [1, 0]);
}

#[test]
fn the_further_steps_work_as_promised() {
    let folder = tempfile::tempdir().unwrap();
    let (_, repaired) = blocks().into_iter().rfind(|block| block.0.is_empty()).unwrap();
    let addition = "reach entered: inside = 1";
    fs::write(folder.path().join("lock.conc"), format!("{repaired}{addition}\n")).unwrap();
    let (status, report) = run(folder.path(), &["check", "lock.conc"]);
    assert!(TUTORIAL.contains(addition) && status == 0 && report.contains("entered holds"));

    let example = "examples/bounded-buffer-bug.conc";
    let (status, report) = run(env!("CARGO_MANIFEST_DIR").as_ref(), &["check", example]);
    assert!(TUTORIAL.contains(example) && status == 1, "{report}");
    for trace in report.lines().filter_map(|line| line.strip_prefix("  trace ")) {
        let threads: usize = trace.split_whitespace().next().unwrap().parse().unwrap();
        assert!(threads > 2, "{report}");
    }
}
