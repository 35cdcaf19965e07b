//! Follows each page of the manual: saves its files, runs its commands, and compares what it shows.
//!
//! A block's language says what is done with it. `pn` and `conc` may be followed by a file's name.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use crate::folder::{Folder, results};
use crate::markdown::blocks;

fn pages() -> Vec<String> {
    let mut pages = Folder::repository().list("docs");
    pages.retain(|page| page.ends_with(".md"));
    pages.extend(["README.md", "protocol/README.md", "editors/vscode/README.md"].map(String::from));
    pages
}

/// Does what a page shows, in a new folder that has the examples.
fn follow(page: &str) -> Folder {
    let (repository, folder) = (Folder::repository(), Folder::with(&[]));
    repository.list("examples").iter().for_each(|file| folder.write(file, &repository.read(file)));
    for (label, text) in blocks(&repository.read(page)) {
        match label.split_whitespace().collect::<Vec<_>>()[..] {
            ["pn" | "conc" | "pml", name] => folder.write(name, text),
            [language @ ("pn" | "conc")] => has_its_stated_verdicts(language, text),
            ["text"] if text.starts_with("$ ") => prints_what_is_shown(&folder, text),
            ["text"] if text.starts_with("> ") => replies_as_shown(&folder, text),
            ["sh"] => accepts_our_commands(&folder, text),
            [] => panic!("{page} has a block with no language:\n{text}"),
            _ => {}
        }
    }
    folder
}

/// Each written property has its verdict in a comment.
fn has_its_stated_verdicts(language: &str, text: &str) {
    let file = format!("example.{language}");
    let results = results(&Folder::with(&[(&file, text)]).run(&["check", &file, "--json"]).clean());
    for line in text.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        if let [
            "never" | "always" | "reach" | "ltl" | "ctl" | "bound" | "expect",
            name,
            ..,
            verdict,
        ] = words[..]
        {
            let result = results.iter().find(|r| r["property"] == name.trim_end_matches(':'));
            assert_eq!(result.unwrap()["verdict"], verdict, "{line}");
        }
    }
}

fn prints_what_is_shown(folder: &Folder, text: &str) {
    let (command, shown) = text.split_once('\n').unwrap();
    let outcome = folder.run_line(command.strip_prefix("$ petrilens ").unwrap());
    let printed = outcome.stderr + &outcome.stdout;
    assert_eq!(essence(&printed), essence(shown), "{command} printed:\n{printed}");
}

fn replies_as_shown(folder: &Folder, text: &str) {
    let side = |mark| text.lines().filter_map(move |line| line.strip_prefix(mark));
    let mut server =
        folder.command(&["serve"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    side("> ").for_each(|request| writeln!(server.stdin.as_ref().unwrap(), "{request}").unwrap());
    drop(server.stdin.take());
    let replies = String::from_utf8(server.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(replies.lines().collect::<Vec<_>>(), side("< ").collect::<Vec<_>>());
}

fn accepts_our_commands(folder: &Folder, script: &str) {
    for line in script.lines() {
        let ours = line.strip_prefix("petrilens ").or(line.strip_prefix("cargo run --release -- "));
        let Some(ours) = ours else { continue };
        let arguments = ours.split('\'').enumerate().flat_map(|(index, part)| match index % 2 {
            0 => part.split_whitespace().collect(),
            _ => vec![part],
        });
        let arguments: Vec<_> = arguments.take_while(|word| !matches!(*word, "#" | ">")).collect();
        assert_ne!(folder.run(&arguments).clean(), "", "{line}");
    }
}

/// The lines of a report that do not depend on which method wins.
///
/// Of a proof, that is what it covers. Equally short traces can order their steps differently, so
/// the steps are sorted. In a program, a step's column tells its thread, and effects are sorted on
/// their own. In a net, the counts in an effect depend on the order, so only its places are kept.
fn essence(report: &str) -> Vec<String> {
    let (mut lines, mut steps) = (Vec::new(), Vec::new());
    for line in report.trim_end().lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["trusts", ..] => {}
            [word @ ("bounded" | "safe" | "quasi-live" | "deadlock"), ..] => {
                lines.push(word.to_owned())
            }
            ["proof", "all" | "no", ..] => lines.push("proof".to_owned()),
            ["proof", ..] => lines.push(line.split(':').next().unwrap().to_owned()),
            [number, "line", ..] if number.parse::<usize>().is_ok() => {
                let column = line.find("line").unwrap();
                let (step, effect) =
                    line[column..].split_once("   ").unwrap_or((&line[column..], ""));
                steps.extend([format!("{column} {step}"), effect.trim().to_owned()]);
            }
            [number, _, ..] if number.parse::<usize>().is_ok() && line.contains('→') => {
                steps.push(line.replace(|c: char| c.is_ascii_digit(), "").trim().to_owned());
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
fn every_example_does_what_its_page_says() {
    pages().iter().for_each(|page| drop(follow(page)));
}

#[test]
fn the_further_steps_of_the_tutorial_work_as_promised() {
    let (tutorial, folder) =
        (Folder::repository().read("docs/tutorial.md"), follow("docs/tutorial.md"));
    let addition = "reach entered: inside = 1";
    folder.write("lock.conc", &format!("{}{addition}\n", folder.read("lock.conc")));
    let outcome = folder.run_line("check lock.conc");
    assert!(tutorial.contains(addition) && outcome.status == 0);
    assert!(outcome.stdout.contains("entered holds"));

    let channel = folder.read("examples/lossy-channel.pn");
    folder.write("weak.pn", &channel.replace("fair strong", "fair weak"));
    assert!(folder.run_line("check weak.pn").stdout.contains("gets_through is violated"));

    let example = "examples/bounded-buffer-bug.conc";
    let outcome = folder.run(&["check", example]);
    assert!(tutorial.contains(example) && outcome.status == 1, "{outcome:?}");
    for trace in outcome.stdout.lines().filter_map(|line| line.strip_prefix("  trace ")) {
        let threads: usize = trace.split_whitespace().next().unwrap().parse().unwrap();
        assert!(threads > 2, "{outcome:?}");
    }
}

#[test]
fn the_other_nets_of_the_readme_are_as_it_says() {
    let repository = Folder::repository();
    let repaired = repository.run_line("check examples/lock-repaired.pn --json");
    assert!(repaired.status == 0 && repaired.results()[0]["proof"].is_object());
    let program = repository.run_line("check examples/synthesis.pn --json --shortest");
    assert!(program.status == 0 && program.results()[0]["trace"]["shortest"] == true);
}

#[test]
fn every_link_leads_somewhere_and_the_readme_to_every_page() {
    let repository = Folder::repository();
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    for page in pages() {
        for rest in repository.read(&page).split("](").skip(1) {
            let link = rest.split(')').next().unwrap();
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let own = Path::new(&page);
            let file = if file.is_empty() { own.into() } else { own.parent().unwrap().join(file) };
            assert!(link.contains("://") || repository.path.join(&file).exists(), "{page}: {link}");
            if !section.is_empty() && !link.contains("://") {
                let text = repository.read(&file);
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                assert!(headings.any(|heading| anchor(heading) == section), "{page}: {link}");
            }
        }
        let is_listed = repository.read("README.md").contains(&format!("]({page})"));
        assert!(is_listed || !page.starts_with("docs/"), "the README lacks {page}");
    }
}
