//! `petrilens analyze`: what is worth knowing of a net, on one screen.

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::arguments::{Ceilings, ModelArguments, seconds};
use super::check::{cancel_on_interrupt, check_in_order};
use super::exit::{self, BAD_INPUT};
use super::output::{print, print_json};
use super::rows::{BOLD, DIM};
use super::{diagnostics, report};
use crate::base::text::{counted, printable};
use crate::check::{Answer, Run, Settings, Verdict};
use crate::formats::{self, Disk, LoadOptions, Model, Query};
use crate::report::json::{PropertyResult, Seconds};
use crate::report::profile::{self, Profile};
use crate::report::proofs::Naming;
use crate::report::{findings, sentences};
use crate::workspace::Snapshot;

const LABEL: usize = 24;
const LONGEST_DETAIL: usize = 150;

#[derive(Args)]
#[command(after_help = "Exit status: 0 whatever is found, and 2 for bad input or usage.")]
pub(crate) struct AnalyzeArguments {
    /// The net
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Print one line of JSON for each question, as `check` does, and nothing else
    #[arg(long)]
    json: bool,
    /// The most that one question may take; 0 for no limit
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    #[arg(help_heading = "Limits", allow_negative_numbers = true)]
    timeout: Seconds,
    #[command(flatten)]
    ceilings: Ceilings,
    #[command(flatten)]
    model: ModelArguments,
}

pub(crate) fn analyze(arguments: &AnalyzeArguments) -> ExitCode {
    let options = LoadOptions { queries: vec![Query::Report], ..arguments.model.load_options() };
    let snapshot = match formats::load(&arguments.file, &options, &Disk) {
        Ok(model) => Snapshot::new(model),
        Err(error) => return exit::after(Err(io::Error::other(error))),
    };
    diagnostics::of_model(&snapshot);
    if snapshot.model.has_errors() {
        return BAD_INPUT.into();
    }
    let settings = Settings { timeout: arguments.timeout.0, ..arguments.ceilings.settings() };
    exit::after_writing(show(&snapshot.model, &settings, arguments.json).map(|()| 0))
}

fn show(model: &Model, settings: &Settings, as_json: bool) -> io::Result<()> {
    let (file, profile) = (
        model.sources[0].path.to_string_lossy(),
        (!as_json).then(|| Profile::of(model, Naming::Captions)),
    );
    if let Some(Profile { places, transitions, arcs, classes, .. }) = &profile {
        let sizes =
            [counted(*places, "place"), counted(*transitions, "transition"), counted(*arcs, "arc")];
        print(&format!("{BOLD}{}{BOLD:#}: {}\n", printable(&file), sizes.join(", ")))?;
        let scope = sentences::skeleton(model).map(|scope| format!("only {scope}"));
        let classes: Vec<_> = classes.iter().map(|&class| class.to_owned()).chain(scope).collect();
        print(&format!("{}\n\n", classes.join(", ")))?;
    }
    let run =
        Run { model, settings, deadline: None, cancel: &cancel_on_interrupt(), progress: &|_| {} };
    check_in_order(
        run,
        &Vec::from_iter(0..model.properties.len()),
        |_| true,
        |property, answer| match as_json {
            true => print_json(&PropertyResult::new(&file, model, property, &answer)),
            false => print(&line(model, property, &answer)),
        },
    )?;
    let invariants = profile.iter().flat_map(|profile| &profile.invariants).enumerate();
    invariants.into_iter().try_for_each(|(position, sum)| {
        let (gap, label) = if position == 0 { ("\n", "invariants") } else { ("", "") };
        print(&format!("{gap}{DIM}{label:LABEL$}{DIM:#}{}\n", printable(&clipped(sum))))
    })
}

/// The verdict in a few words, and beside it why. A trace gets a line below.
fn line(model: &Model, property: usize, answer: &Answer) -> String {
    let property = &model.properties[property];
    let brief = findings::brief(property, answer);
    let is_by_design =
        profile::is_workflow(model) && matches!(&*property.name, "live" | "reversible");
    if is_by_design && answer.verdict() == Verdict::Violated {
        return format!("{DIM}{brief:LABEL$}as in any workflow that ends{DIM:#}\n");
    }
    let trace = answer
        .previews(model, 100)
        .next()
        .filter(|trace| trace.length > 0 || answer.conclusion().is_none());
    let exact =
        findings::value(answer).filter(|digits| findings::rounded(digits).starts_with("about"));
    let finding =
        findings::sentence(model, answer, Naming::Captions).map(|sentence| clipped(&sentence));
    let way =
        trace.filter(|_| answer.amount().is_none()).map(|trace| clipped(&sentences::route(&trace)));
    let mut details: Vec<_> = exact.into_iter().chain(finding).chain(way).collect();
    if details.is_empty() && answer.amount().is_none() {
        details.push(clipped(&sentences::explanation(model, answer)));
    }
    let details: Vec<_> = details.iter().map(|detail| printable(detail)).collect();
    let style = report::style(answer.verdict());
    let text = format!(
        "{style}{brief}{style:#}{:gap$}{}",
        "",
        details.join(&format!("\n{:LABEL$}", "")),
        gap = LABEL.saturating_sub(brief.len()).max(1)
    );
    text.trim_end().to_owned() + "\n"
}

fn clipped(text: &str) -> String {
    crate::base::text::clipped(text, LONGEST_DETAIL).into_owned()
}
