//! How each tool is run, and how its answer is read.

use std::io;
use std::process::Command;
use std::time::Duration;

use serde_json::Value;

use crate::instances::Instance;
use crate::process::{self, Finished, PETRILENS};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    /// With these flags.
    Petrilens(&'static str),
    Lola,
    Bfc,
    Mist,
}

#[derive(Clone, Default)]
pub struct Answer {
    /// Whether the property holds. For a `.formula`, whether its target is reachable.
    pub holds: Option<bool>,
    pub seconds: f64,
    pub megabytes: f64,
    pub steps: Option<usize>,
    /// The trace's cost, if it is proved to be the least.
    pub least_cost: Option<f64>,
    pub root_estimate: Option<f64>,
}

impl Tool {
    pub fn variants() -> Vec<Self> {
        let flags = [
            "--shortest",
            "--threads 1",
            "--strategy dijkstra",
            "--strategy backward",
            "--strategy astar",
            "--strategy astar --distance integer",
            "--strategy astar --distance continuous",
            "--strategy astar --distance structural",
            "--strategy gbfs",
            "--strategy gbfs --distance integer",
            "--strategy gbfs --distance continuous",
            "--strategy gbfs --distance structural",
        ];
        flags.map(Self::Petrilens).into()
    }

    pub fn peers_on_path() -> impl Iterator<Item = Self> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        [Self::Lola, Self::Bfc, Self::Mist].into_iter().filter(move |tool| {
            std::env::split_paths(&path)
                .any(|folder| folder.join(tool.name().to_lowercase()).exists())
        })
    }

    pub fn name(self) -> String {
        match self {
            Self::Petrilens(flags) => format!("Petrilens {flags}").trim_end().to_owned(),
            Self::Lola => "LoLA".to_owned(),
            Self::Bfc => "Bfc".to_owned(),
            Self::Mist => "MIST".to_owned(),
        }
    }

    pub fn is_peer(self) -> bool {
        !matches!(self, Self::Petrilens(_))
    }

    /// An answer for each property, or none if the instance is not in the tool's format.
    pub fn run(self, instance: &Instance, limit: Duration) -> io::Result<Vec<Answer>> {
        let answer =
            match (self, instance.twin("tts").zip(instance.twin("prop")), instance.twin("spec")) {
                (Self::Petrilens(flags), ..) => return petrilens(flags, instance, limit),
                (Self::Lola, ..) if instance.twin("lola").is_some() => lola(instance, limit)?,
                (Self::Bfc, Some((system, target)), _) => {
                    let run =
                        process::run(Command::new("bfc").arg(system).arg("-a").arg(target), limit)?;
                    read(&run, "VERIFICATION FAILED", "VERIFICATION SUCCESSFUL")
                }
                (Self::Mist, _, Some(spec)) => {
                    let run =
                        process::run(Command::new("mist").arg("--backward").arg(spec), limit)?;
                    let trace = run
                        .output
                        .lines()
                        .skip_while(|line| !line.starts_with("Run to reach"))
                        .nth(1);
                    let steps = trace.map(|trace| trace.matches('[').count());
                    Answer { steps, ..read(&run, "concludes unsafe", "concludes safe") }
                }
                _ => return Ok(Vec::new()),
            };
        Ok(vec![answer])
    }
}

fn petrilens(flags: &str, instance: &Instance, limit: Duration) -> io::Result<Vec<Answer>> {
    let mut command = Command::new(PETRILENS);
    command.arg("check").arg(&instance.net).arg("--query").arg(&instance.query);
    command.args(["--json", "--stats", "--timeout", &limit.as_secs_f64().to_string()]);
    let whole_limit = limit * instance.properties as u32 + Duration::from_secs(3);
    let run = process::run(command.args(flags.split_whitespace()), whole_limit)?;
    let mut lines = run.answers();
    lines.resize(instance.properties, Value::Null);
    let answer = |line: &Value| Answer {
        holds: line["verdict"]
            .as_str()
            .filter(|&word| word != "unknown")
            .map(|word| word == "holds"),
        seconds: run.seconds / instance.properties as f64,
        megabytes: run.megabytes,
        steps: line["trace"]["steps"].as_array().map(Vec::len),
        least_cost: line["trace"]["cost"].as_f64().filter(|_| line["trace"]["shortest"] == true),
        root_estimate: line["stats"]["root_estimate"].as_f64(),
    };
    Ok(lines.iter().map(answer).collect())
}

/// For coverability, LoLA gets the better of its two searches.
fn lola(instance: &Instance, mut limit: Duration) -> io::Result<Answer> {
    let searches = instance.twin("spec").map(|_| "covergraph").into_iter().chain(["depth"]);
    let mut best = Answer::default();
    for search in searches {
        let mut command = Command::new("lola");
        command.arg("--nolog").arg(&instance.net).arg(format!("--search={search}"));
        // LoLA loses a path that it writes to standard output.
        let path = tempfile::NamedTempFile::new()?;
        command.arg(format!("--path={}", path.path().display()));
        let run =
            process::run(command.arg(format!("--formula={}", instance.query.display())), limit)?;
        let mut answer = read(&run, "result: yes", "result: no");
        let steps = std::fs::read_to_string(path.path())?.lines().count();
        answer.steps = Some(steps).filter(|_| answer.holds == Some(true) && search == "depth");
        if answer.holds.is_some() && answer.seconds < limit.as_secs_f64() {
            limit = Duration::from_secs_f64(answer.seconds);
            best = Answer { steps: answer.steps.or(best.steps), ..answer };
        }
    }
    Ok(best)
}

fn read(run: &Finished, reachable: &str, unreachable: &str) -> Answer {
    let says = |words: &str, holds: bool| run.output.contains(words).then_some(holds);
    let holds = says(reachable, true).or(says(unreachable, false));
    Answer { holds, seconds: run.seconds, megabytes: run.megabytes, ..Answer::default() }
}
