//! After any series of edits, the verdicts are those of a fresh check of the last text.

use std::fs;
use std::process::Command;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::editor::Editor;

const PLACES: usize = 5;
const TRANSITIONS: usize = 6;
const PROPERTIES: usize = 3;
const LINES: usize = PLACES + TRANSITIONS + PROPERTIES;

/// A new text for one declaration. No transition adds tokens, so every check ends.
fn declaration(random: &mut Rng, slot: usize) -> String {
    let [a, b, c, d] = [(); 4].map(|()| format!("p{}", random.usize(..PLACES)));
    let (count, cost) = (random.u32(0..3), random.u32(1..4));
    let choices = if slot < PLACES {
        vec![format!("place p{slot} = {count}")]
    } else if slot < PLACES + TRANSITIONS {
        let name = format!("{}{slot}", random.choice(["t", "t", "u"]).unwrap());
        vec![
            format!("transition {name}: {a} -> {b}"),
            format!("transition {name} cost {cost}: {a} -> {b}"),
            format!("transition {name}: {a}, {b} -> {c}, {d}"),
            format!("transition {name}: 2*{a} -> {b}"),
            "# gone".to_owned(),
        ]
    } else {
        vec![
            format!("never q{slot}: {a} >= {}", count + 2),
            format!("reach q{slot}: {a} = {count} and {b} = {cost}"),
            format!("always r{slot}: {a} + {b} <= {}", count + cost),
            format!("never q{slot}: deadlock"),
        ]
    };
    random.choice(choices).unwrap()
}

struct Session {
    editor: Editor,
    /// Each with the slot of its declaration.
    lines: Vec<(usize, String)>,
    version: i32,
}

impl Session {
    fn text(&self) -> String {
        self.lines.iter().map(|line| format!("{}\n", line.1)).collect()
    }

    fn replace(&mut self, line: usize, new: (usize, String)) -> (usize, String) {
        let range = json!({"start": {"line": line, "character": 0}, "end": {"line": line, "character": 999}});
        self.version += 1;
        self.editor.change("m.pn", self.version, json!({"range": range, "text": new.1}));
        std::mem::replace(&mut self.lines[line], new)
    }

    fn edit(&mut self, random: &mut Rng) {
        let line = random.usize(..LINES);
        let (slot, text) = self.lines[line].clone();
        let fresh = (slot, declaration(random, slot));
        match random.u32(0..7) {
            0 => drop(self.replace(line, (slot, format!("{text} # why")))),
            1 => {
                let other = random.usize(..LINES);
                let moved = self.replace(other, (slot, text));
                self.replace(line, moved);
            }
            2 => {
                let old = self.replace(line, (slot, "transition broken".to_owned()));
                self.editor.diagnostics("m.pn", self.version, |all| !all.is_empty());
                self.replace(line, old);
            }
            3 => {
                let old = self.replace(line, fresh);
                self.editor.settled("m.pn", self.version);
                self.replace(line, old);
            }
            _ => drop(self.replace(line, fresh)),
        }
    }

    /// Each property's name, verdict and least cost, by `petrilens check`.
    fn afresh(&self) -> Vec<[Value; 3]> {
        let file = self.editor.folder.path().join("fresh.pn");
        fs::write(&file, self.text()).unwrap();
        let mut check = Command::new(env!("CARGO_BIN_EXE_petrilens"));
        let output = check.args(["check", "--json", "--shortest"]).arg(file).output().unwrap();
        let results = serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>();
        let results = results.map(Result::unwrap);
        results
            .map(|r| [&r["property"], &r["verdict"], &r["trace"]["cost"]].map(Value::clone))
            .collect()
    }
}

#[test]
fn edits_end_in_the_verdicts_of_a_fresh_check() {
    let mut reused = 0;
    for seed in 0..6 {
        let mut random = Rng::with_seed(seed);
        let lines = (0..LINES).map(|slot| (slot, declaration(&mut random, slot))).collect();
        let editor = Editor::with(json!({"changeTimeout": 60, "timeout": 60}));
        let mut session = Session { editor, lines, version: 1 };
        session.editor.open("m.pn", &session.text());
        for _ in 0..40 {
            (0..random.u32(1..4)).for_each(|_| session.edit(&mut random));
            let live = session.editor.settled("m.pn", session.version);
            reused += live.iter().filter(|property| property["reused"] == true).count();
            let live = live
                .iter()
                .map(|p| [&p["name"], &p["state"], &p["trace"]["cost"]].map(Value::clone));
            assert_eq!(
                live.collect::<Vec<_>>(),
                session.afresh(),
                "seed {seed}:\n{}",
                session.text()
            );
            session.editor.catch_up();
        }
    }
    assert!(reused > 100, "too few answers were reused for this to show anything: {reused}");
}
