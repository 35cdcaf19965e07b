//! Times whole runs on generated nets and on the examples. It needs no other files.

mod nets;
#[path = "../support/process.rs"]
mod process;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use process::{Finished, PETRILENS};

const LIMIT: Duration = Duration::from_secs(120);

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let write = |name: &str, text: String| -> std::io::Result<PathBuf> {
        let path = folder.path().join(name);
        std::fs::write(&path, text).map(|()| path)
    };
    println!("| Input | Size | Verdicts | Longest trace | Reading | Whole run | Peak memory |");
    println!("|---|--:|---|--:|--:|--:|--:|");
    for (label, text) in [
        ("1,000 philosophers", nets::philosophers(1000, false)),
        ("100 philosophers, repaired", nets::philosophers(100, true)),
        ("40 two-way choices", nets::choices(40)),
        ("Chain of 100,000 places", nets::chain(100_000)),
    ] {
        report(label, &write("net.pn", text)?)?;
    }
    for rules in [27_000, 270_000] {
        let net = write("threads.pn", nets::threads(rules))?;
        report(&format!("{rules} transitions, `.pn`"), &net)?;
        let lola = net.with_extension("lola");
        let mut convert = Command::new(PETRILENS);
        process::run(
            convert.arg("convert").arg(&net).args(["--to", "lola", "--output"]).arg(&lola),
            LIMIT,
        )?;
        report(&format!("{rules} transitions, LoLA"), &lola)?;
    }
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for folder in ["examples", "benches/generated"] {
        for entry in walkdir::WalkDir::new(root.join(folder)).sort_by_file_name() {
            let path = entry?.into_path();
            if path.extension().is_some_and(|extension| extension == "conc") {
                report(&format!("`{}`", path.strip_prefix(root)?.display()), &path)?;
            }
        }
    }
    Ok(())
}

/// Prints the run with the median time of five.
fn report(label: &str, path: &Path) -> Result<(), Box<dyn Error>> {
    let check = |_| {
        let flags = ["--json", "--stats", "--timeout", "20"];
        process::run(Command::new(PETRILENS).arg("check").arg(path).args(flags), LIMIT)
    };
    let mut runs: Vec<Finished> = (0..5).map(check).collect::<Result<_, _>>()?;
    runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let (run, answers) = (&runs[2], runs[2].answers());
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
    Ok(())
}
