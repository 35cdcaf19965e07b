//! Runs Petrilens, and whichever of LoLA, Bfc and MIST are on the PATH, on folders of instances.
//!
//! It prints Markdown tables. See `docs/benchmarks.md`.

mod instances;
mod plot;
#[path = "../support/process.rs"]
mod process;
mod tables;
mod tools;

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;

use tools::{Answer, Tool};

#[derive(Parser)]
struct Arguments {
    /// Each folder is a suite
    #[arg(required = true)]
    folders: Vec<PathBuf>,
    /// Seconds for each property
    #[arg(long, default_value_t = 10.0)]
    timeout: f64,
    /// Take one instance in this many
    #[arg(long, default_value_t = 1)]
    every: usize,
    /// Compare the strategies and distances of Petrilens, and leave out the other tools
    #[arg(long)]
    variants: bool,
    /// Also run Petrilens with `--shortest`
    #[arg(long)]
    shortest: bool,
    /// Leave out the other tools
    #[arg(long)]
    alone: bool,
    /// Write a cactus plot here, as SVG
    #[arg(long)]
    plot: Option<PathBuf>,
    /// `cargo bench` passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// One property, with each tool's answer. Nothing where a tool cannot read the instance.
struct Row {
    suite: String,
    name: String,
    answers: Vec<Option<Answer>>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Arguments::parse();
    let limit = Duration::from_secs_f64(arguments.timeout);
    let mut tools = if arguments.variants { Tool::variants() } else { vec![Tool::Petrilens("")] };
    tools.extend(arguments.shortest.then_some(Tool::Petrilens("--shortest")));
    if !arguments.variants && !arguments.alone {
        tools.extend(Tool::peers_on_path());
    }
    let mut rows = Vec::new();
    for folder in &arguments.folders {
        let suite = folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
        for instance in instances::find(folder)?.iter().step_by(arguments.every) {
            eprintln!("{}", instance.query.display());
            let answers = tools.iter().map(|tool| tool.run(instance, limit));
            let answers: Vec<Vec<Answer>> = answers.collect::<Result<_, _>>()?;
            rows.extend((0..instance.properties).map(|property| Row {
                suite: suite.clone(),
                name: instance.query.display().to_string(),
                answers: answers.iter().map(|all| all.get(property).cloned()).collect(),
            }));
        }
    }
    tables::print(&tools, &rows);
    if let Some(path) = &arguments.plot {
        plot::cactus(path, &tools, &rows, arguments.timeout)?;
    }
    Ok(())
}
