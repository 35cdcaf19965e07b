//! The run of a program in a terminal: a row for each step, and a column for each thread.

use super::rows::{BOLD, DIM, MOST_LISTED, listed, row, values};
use crate::base::text::printable;
use crate::formats::conc::run::{Executed, Run};

/// Columns are narrowed so that the last starts about here. A row has only one statement, so a
/// long one can run on into the columns to its right.
const USUAL_INDENT: usize = 40;
/// With so many threads that the last column would start beyond this, each row names its thread.
const DEEPEST_INDENT: usize = 80;
/// What the steps change is lined up, but never farther to the right than this.
const LAST_EFFECT: usize = 76;
const GAP: usize = 3;

pub(super) fn add_run(lines: &mut Vec<String>, run: &Run) {
    let threads = run.initial.iter().map(|(kind, count)| format!("{kind}[{count}]"));
    lines.push(row("start", &joined([listed(threads), values(&run.start)])));
    if !run.steps.is_empty() {
        add_steps(lines, run);
        let end = joined([values(&run.end)].into_iter().chain(run.whereabouts().take(MOST_LISTED)));
        lines.extend((!end.is_empty()).then(|| row("end", &end)));
    }
    for (index, stuck) in run.stuck.iter().take(MOST_LISTED).enumerate() {
        lines.push(row(if index == 0 { "stuck" } else { "" }, &run.explain(stuck)));
    }
    if run.stuck.len() > MOST_LISTED {
        lines.push(row("", &format!("and {} more", run.stuck.len() - MOST_LISTED)));
    }
}

fn add_steps(lines: &mut Vec<String>, run: &Run) {
    let mut movers: Vec<usize> = run.steps.iter().map(|step| step.thread).collect();
    movers.sort_unstable();
    movers.dedup();
    let column = |step: &Executed| movers.partition_point(|&other| other < step.thread);
    let name = |thread: usize| printable(&run.threads[thread]);
    let text = |step: &Executed| format!("line {}: {}", step.line, printable(&step.text));

    let mut widths = vec![0; movers.len()];
    for step in &run.steps {
        widths[column(step)] = widths[column(step)].max(length(&text(step)) + GAP);
    }
    let share = USUAL_INDENT / (movers.len() - 1).max(1);
    let (mut headings, mut indents) = (String::new(), Vec::new());
    let mut indent = 0;
    for (&thread, width) in movers.iter().zip(widths) {
        let width = width.min(share).max(length(&name(thread)) + GAP);
        headings += &padded(&name(thread), width);
        indents.push(indent);
        indent += width;
    }
    let has_columns = indents.last().is_some_and(|&last| last <= DEEPEST_INDENT);
    if has_columns {
        lines.push(format!("{}{BOLD}{}{BOLD:#}", row("", ""), headings.trim_end()));
    }

    let cell = |step| match has_columns {
        true => padded("", indents[column(step)]) + &text(step),
        false => format!("{} {}", name(step.thread), text(step)),
    };
    let cells: Vec<String> = run.steps.iter().map(cell).collect();
    let widest = cells.iter().map(|cell| length(cell)).filter(|&width| width <= LAST_EFFECT).max();
    for (index, (step, cell)) in run.steps.iter().zip(&cells).enumerate() {
        let number = row(&(index + 1).to_string(), "");
        let width = widest.unwrap_or(0).max(length(cell)) + GAP;
        lines.push(match step.effect() {
            effect if effect.is_empty() => format!("{number}{cell}"),
            effect => format!("{number}{}{DIM}{}{DIM:#}", padded(cell, width), printable(&effect)),
        });
    }
}

fn length(text: &str) -> usize {
    text.chars().count()
}

fn padded(text: &str, width: usize) -> String {
    text.to_owned() + &" ".repeat(width.saturating_sub(length(text)))
}

fn joined(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("; ")
}
