//! Times Petrilens and Spin side by side, from source to verdict. It needs `spin` and `gcc`.
//!
//! `cargo bench --bench spin` runs the three families in this folder. Further arguments name
//! `.conc` files that have a `.pml` beside them.

#[path = "../support/process.rs"]
mod process;

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use process::{Finished, PETRILENS};

const LIMIT: Duration = Duration::from_secs(300);
/// Each with its `N`.
const FAMILIES: [(&str, u32); 3] = [("queue-lock", 6), ("go-back-n", 3), ("cache", 5)];
const SPIN: &str =
    "spin $1 -a m.pml && gcc -O2 -w -DSAFETY -DMEMLIM=8192 -o pan pan.c && ./pan -n -m$2 -w$3";

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

fn main() -> Outcome {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/spin");
    let own = FAMILIES.map(|(name, size)| (folder.join(name), Some(size)));
    let named = std::env::args().skip(1).filter(|word| !word.starts_with('-'));
    println!(
        "| Model | Spin | Petrilens on the `.pml` | On the `.conc` | Its states | In a second | Bytes each |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (model, size) in named.map(|path| (PathBuf::from(path), None)).chain(own) {
        let definition = size.map(|size| format!("-DN={size}"));
        let spin = spin(&model.with_extension("pml"), definition.as_deref().unwrap_or_default())?;
        let [promela, conc] = ["pml", "conc"]
            .map(|extension| petrilens(&model.with_extension(extension), definition.as_deref()));
        let (promela, conc) = (promela?, conc?);
        let states: f64 =
            conc.answers().iter().filter_map(|answer| answer["stats"]["markings"].as_f64()).sum();
        let [spin, promela, own] = [&spin, &promela, &conc]
            .map(|run| format!("{:.2} s, {:.0} MB", run.seconds, run.megabytes));
        let name = model.file_stem().unwrap_or_default().display().to_string()
            + &size.map_or(String::new(), |size| format!(", N = {size}"));
        let (rate, bytes) = (states / conc.seconds, conc.megabytes * f64::from(1 << 20) / states);
        println!("| {name} | {spin} | {promela} | {own} | {states:.0} | {rate:.0} | {bytes:.0} |");
    }
    Ok(())
}

fn petrilens(model: &Path, definition: Option<&str>) -> Outcome<Finished> {
    let mut command = Command::new(PETRILENS);
    let run = process::run(
        command.arg("check").arg(model).args(definition).args([
            "--json",
            "--stats",
            "--timeout",
            "0",
        ]),
        LIMIT,
    )?;
    let answers = run.answers();
    let holds = !answers.is_empty() && answers.iter().all(|answer| answer["verdict"] == "holds");
    if holds { Ok(run) } else { Err(run.output.into()) }
}

/// A first run finds out how deep a stack and how large a table it needs, and a second one is timed.
fn spin(model: &Path, definition: &str) -> Outcome<Finished> {
    let folder = tempfile::tempdir()?;
    std::fs::copy(model, folder.path().join("m.pml"))?;
    let run = |depth: u64, table_bits: u32| -> Outcome<Finished> {
        let mut command = Command::new("sh");
        command.args(["-c", SPIN, "sh", definition, &depth.to_string(), &table_bits.to_string()]);
        let run = process::run(command.current_dir(&folder), LIMIT)?;
        let is_whole = run.output.contains("errors: 0") && !run.output.contains("too small");
        if is_whole { Ok(run) } else { Err(run.output.into()) }
    };
    let report = run(30_000_000, 24)?.output;
    let words: Vec<_> = report.split([' ', ',', '\n']).filter(|word| !word.is_empty()).collect();
    let beside = |word: &str, offset: isize| {
        let position = words.iter().position(|own| *own == word)?.checked_add_signed(offset)?;
        words.get(position)?.parse::<f64>().ok()
    };
    let (depth, states) =
        beside("reached", 1).zip(beside("stored", -2)).ok_or("Spin's report has another form")?;
    run(depth as u64 + 100, states.log2().ceil() as u32)
}
