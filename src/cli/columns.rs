//! The run of a program in a terminal: a row for each step, and a column for each thread.

use super::report::{BOLD, DIM, row};
use crate::formats::conc::run::Run;
use crate::workspace::{clipped, printable};

/// The most characters that the threads' columns take together.
const WIDEST_TABLE: usize = 96;
/// Where columns would have to be narrower than this, the steps are listed instead.
const NARROWEST_COLUMN: usize = 16;
const MOST_LISTED: usize = 40;
const GAP: &str = "   ";

pub(super) fn add_run(lines: &mut Vec<String>, run: &Run) {
    let threads = run.initial.iter().map(|(kind, count)| format!("{kind}[{count}]"));
    let threads = listed(threads.collect());
    let start = [threads, values(&run.start)].into_iter().filter(|part| !part.is_empty());
    lines.push(row("start", &start.collect::<Vec<_>>().join("; ")));
    if !run.steps.is_empty() {
        add_steps(lines, run);
        if !run.end.is_empty() {
            lines.push(row("end", &values(&run.end)));
        }
    }
    for (index, stuck) in run.stuck.iter().take(MOST_LISTED).enumerate() {
        let thread = &run.threads[stuck.thread];
        let text = format!("{thread} line {}: {}  {}", stuck.line, stuck.text, stuck.need);
        lines.push(row(if index == 0 { "stuck" } else { "" }, &text));
    }
    if run.stuck.len() > MOST_LISTED {
        lines.push(row("", &format!("and {} more", run.stuck.len() - MOST_LISTED)));
    }
}

fn add_steps(lines: &mut Vec<String>, run: &Run) {
    let mut movers: Vec<usize> = run.steps.iter().map(|step| step.thread).collect();
    movers.sort_unstable();
    movers.dedup();
    let room = (WIDEST_TABLE / movers.len()).saturating_sub(GAP.len());
    let has_columns = room >= NARROWEST_COLUMN;
    // Each step's column, and its text there.
    let cells = run.steps.iter().map(|step| {
        let text = format!("line {}: {}", step.line, printable(&step.text));
        if has_columns {
            (movers.partition_point(|&other| other < step.thread), clipped(&text, room).into())
        } else {
            (0, format!("{} {text}", printable(&run.threads[step.thread])))
        }
    });
    let cells: Vec<(usize, String)> = cells.collect();
    let headings: Vec<_> = movers.iter().map(|&thread| printable(&run.threads[thread])).collect();
    let mut widths = vec![0];
    if has_columns {
        widths = headings.iter().map(|heading| heading.chars().count()).collect();
    }
    for (column, text) in &cells {
        widths[*column] = widths[*column].max(text.chars().count());
    }
    if has_columns {
        let headings = padded(headings.iter().map(|heading| &**heading), &widths);
        lines.push(format!("{}{BOLD}{}{BOLD:#}", row("", ""), headings.trim_end()));
    }
    for (index, (step, (column, text))) in run.steps.iter().zip(&cells).enumerate() {
        let texts = (0..widths.len()).map(|other| if other == *column { text } else { "" });
        let (number, table) = (row(&(index + 1).to_string(), ""), padded(texts, &widths));
        lines.push(match step.effect() {
            effect if effect.is_empty() => format!("{number}{}", table.trim_end()),
            effect => format!("{number}{table}{DIM}{}{DIM:#}", printable(&effect)),
        });
    }
}

fn padded<'a>(texts: impl Iterator<Item = &'a str>, widths: &[usize]) -> String {
    texts.zip(widths).map(|(text, &width)| format!("{text:width$}{GAP}")).collect()
}

fn values(values: &[(String, String)]) -> String {
    listed(values.iter().map(|(name, value)| format!("{name} = {value}")).collect())
}

fn listed(mut items: Vec<String>) -> String {
    let unlisted = items.len().saturating_sub(MOST_LISTED);
    items.truncate(MOST_LISTED);
    items.extend((unlisted > 0).then(|| format!("and {unlisted} more")));
    items.join(", ")
}
