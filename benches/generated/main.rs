//! Times whole runs on generated nets and on the examples. It needs no other files.
//!
//! `cargo bench --bench generated` runs every part. Name parts after `--` to run only those.

mod nets;
#[path = "../support/process.rs"]
mod process;
#[path = "../../tests/support/mod.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod support;

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use process::{Finished, PETRILENS};

const LIMIT: Duration = Duration::from_secs(120);

type Outcome<T = ()> = Result<T, Box<dyn Error>>;
type Part = fn(&Path) -> Outcome;

/// A child's peak memory is at least this process's, so the largest nets are made last.
const PARTS: [(&str, Part); 4] =
    [("programs", programs), ("nets", small_nets), ("limits", limits), ("scale", scale)];

fn main() -> Outcome {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|w| !w.starts_with('-')).collect();
    let folder = tempfile::tempdir()?;
    for (name, part) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!(
                "\n| {name} | Size | Verdicts | Longest trace | Reading | Whole run | Peak memory |"
            );
            println!("|---|--:|---|--:|--:|--:|--:|");
            part(&folder.path().join("net.pn"))?;
        }
    }
    Ok(())
}

fn programs(_: &Path) -> Outcome {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for folder in ["examples", "benches/generated"] {
        for entry in walkdir::WalkDir::new(root.join(folder)).sort_by_file_name() {
            let path = entry?.into_path();
            if path.extension().is_some_and(|extension| extension == "conc") {
                report(&format!("`{}`", path.strip_prefix(root)?.display()), &path, &[])?;
            }
        }
    }
    Ok(())
}

fn small_nets(file: &Path) -> Outcome {
    for (label, text) in [
        ("1,000 philosophers", nets::philosophers(1000, false)),
        ("100 philosophers, repaired", nets::philosophers(100, true)),
        ("40 two-way choices", nets::choices(40)),
    ] {
        fs::write(file, text)?;
        report(label, file, &[])?;
    }
    Ok(())
}

/// Nets that are too hard for their limits.
fn limits(file: &Path) -> Outcome {
    for (label, text) in [
        ("Counter of 60 bits", support::endless_counter()),
        ("Tangle", nets::tangle(10_000)),
        ("13,000 philosophers, repaired", nets::philosophers(13_000, true)),
    ] {
        fs::write(file, text)?;
        for flags in [&["--timeout", "0.5"][..], &["--timeout", "3", "--memory", "100"]] {
            report(&format!("{label}, `{}`", flags.join(" ")), file, flags)?;
        }
    }
    Ok(())
}

/// Checks on nets of 3 MB, and on nets ten times as large.
fn scale(file: &Path) -> Outcome {
    const ONE_STEP_AWAY: &str = "thread_local_state_0 = 3";
    // Its invariant grows with the net, so this is not equally easy at both sizes.
    const TWO_STATES: &str = "shared_state_0 >= 1 and shared_state_1 >= 1";
    fs::write(file, nets::chain(100_000))?;
    report("Chain of 100,000 places", file, &[])?;
    let mut costs = Vec::new();
    for times in [1, 10] {
        fs::write(file, nets::neighbours(13_000 * times))?;
        costs.push(report(&format!("Philosophers × {times}"), file, &[])?);
        fs::write(file, nets::philosophers(2500 * times, false))?;
        costs.push(report(&format!("Philosophers × {times}, deadlock"), file, &[])?);
        fs::write(file, nets::threads(27_000 * times, ONE_STEP_AWAY))?;
        costs.push(report(&format!("Threads × {times}"), file, &[])?);
        let lola = file.with_extension("lola");
        let mut convert = Command::new(PETRILENS);
        convert.arg("convert").arg(file).args(["--to", "lola", "--output"]).arg(&lola);
        process::run(&mut convert, LIMIT)?;
        costs.push(report(&format!("Threads × {times}, LoLA"), &lola, &[])?);
        fs::write(file, nets::threads(27_000 * times, TWO_STATES))?;
        costs.push(report(&format!("Threads × {times}, two shared states"), file, &[])?);
    }
    println!();
    for (small, large) in costs.iter().zip(&costs[costs.len() / 2..]) {
        let (time, memory) = (large.seconds / small.seconds, large.megabytes / small.megabytes);
        println!("Ten times the net: {time:.1} times the time, {memory:.1} times the memory");
    }
    Ok(())
}

/// Prints the run with the median time of five.
fn report(label: &str, path: &Path, flags: &[&str]) -> Outcome<Finished> {
    let check = |_| {
        let mut command = Command::new(PETRILENS);
        process::run(command.args(["check", "--json", "--stats"]).arg(path).args(flags), LIMIT)
    };
    let mut runs: Vec<Finished> = (0..5).map(check).collect::<Result<_, _>>()?;
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let run = runs.swap_remove(2);
    let answers = run.answers();
    let first = answers.first().ok_or_else(|| format!("{label}: {}", run.output))?;
    let verdicts = ["holds", "violated", "unknown"].into_iter().filter_map(|verdict| {
        let count = answers.iter().filter(|answer| answer["verdict"] == verdict).count();
        (count > 0).then(|| format!("{verdict}: {count}"))
    });
    let lengths =
        answers.iter().filter_map(|answer| answer["trace"]["steps"].as_array().map(Vec::len));
    println!(
        "| {label} | {:.0} kB | {} | {} | {:.0} ms | {:.0} ms | {:.0} MB |",
        path.metadata()?.len() as f64 / 1e3,
        verdicts.collect::<Vec<_>>().join(", "),
        lengths.max().map_or("–".to_owned(), |steps| steps.to_string()),
        first["stats"]["seconds"]["reading"].as_f64().unwrap_or(f64::NAN) * 1e3,
        run.seconds * 1e3,
        run.megabytes,
    );
    Ok(run)
}
