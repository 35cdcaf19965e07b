//! `petrilens simulate`: prints a random run.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::Args;

use super::arguments::ModelArguments;
use super::check::cancel_on_interrupt;
use super::diagram::Diagram;
use super::exit::{self, BAD_INPUT};
use super::output::{print, print_json};
use super::rows::BOLD;
use super::{diagnostics, report};
use crate::base::text::printable;
use crate::formats::{self, Disk, LoadOptions};
use crate::play::{MOST_STEPS, Session};
use crate::report::json::TraceResult;
use crate::workspace::Snapshot;

#[derive(Args)]
pub(crate) struct SimulateArguments {
    /// The net or the program to run
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The most steps to take
    #[arg(long, value_name = "N", default_value = "100", value_parser = clap::value_parser!(u64).range(..=MOST_STEPS as u64))]
    steps: u64,
    /// The same seed gives the same run
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// Print the run as one line of JSON, and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    diagram: Diagram,
    #[command(flatten)]
    model: ModelArguments,
}

pub(crate) fn simulate(arguments: &SimulateArguments) -> ExitCode {
    exit::after(run(arguments))
}

fn run(arguments: &SimulateArguments) -> io::Result<u8> {
    let SimulateArguments { file, steps, seed, .. } = arguments;
    let options = LoadOptions { skip_siblings: true, ..arguments.model.load_options() };
    let snapshot =
        Arc::new(Snapshot::new(formats::load(file, &options, &Disk).map_err(io::Error::other)?));
    diagnostics::of_model(&snapshot);
    if snapshot.model.has_errors() {
        return Ok(BAD_INPUT);
    }
    let mut session = Session::new(snapshot, None).map_err(io::Error::other)?;
    // A model that can take no step has the empty run.
    _ = session.wander(
        *steps as usize,
        &mut fastrand::Rng::with_seed(*seed),
        &cancel_on_interrupt(),
    );
    let (trace, title) = (session.trace(), format!("{}, seed {seed}", file.display()));
    arguments.diagram.save(&title, &trace)?;
    if arguments.json {
        return print_json(&serde_json::json!({ "file": file.to_string_lossy(), "seed": seed, "trace": TraceResult::new(trace) })).map(|()| 0);
    }
    let mut lines = vec![format!("{BOLD}{}{BOLD:#}", printable(&title))];
    report::add_trace(&mut lines, &trace);
    print(&(lines.join("\n") + "\n")).map(|()| 0)
}
