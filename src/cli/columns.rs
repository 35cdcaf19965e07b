//! The run of a program in a terminal: a row for each step, and a column for each thread.

use super::rows::{BOLD, DIM, cycle_mark, row};
use crate::base::text::printable;
use crate::check::{Statement, Trace};
use crate::report::sentences;

/// Columns are narrowed so that the last starts about here. A row has only one statement, so a
/// long one can run on into the columns to its right.
const USUAL_INDENT: usize = 40;
/// With so many threads that the last column would start beyond this, each row names its thread.
const DEEPEST_INDENT: usize = 80;
/// What the steps change is lined up, but never farther to the right than this.
const LAST_EFFECT: usize = 76;
const GAP: usize = 3;

/// A step that moves two threads takes two rows.
pub(super) fn add_steps(lines: &mut Vec<String>, trace: &Trace) {
    let statements = || trace.steps.iter().flat_map(|step| &step.statements);
    let mut movers: Vec<usize> = statements().map(|statement| statement.thread).collect();
    movers.sort_unstable();
    movers.dedup();
    let column = |at: &Statement| movers.partition_point(|&other| other < at.thread);
    let name = |thread: usize| printable(trace.thread(thread));
    let text = |at: &Statement| format!("line {}: {}", at.line, printable(&at.text));

    let mut widths = vec![0; movers.len()];
    for statement in statements() {
        let width = &mut widths[column(statement)];
        *width = (*width).max(length(&text(statement)) + GAP);
    }
    let share = USUAL_INDENT / movers.len().saturating_sub(1).max(1);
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

    let cell = |statement| match has_columns {
        true => padded("", indents[column(statement)]) + &text(statement),
        false => format!("{} {}", name(statement.thread), text(statement)),
    };
    let widths = statements().map(|statement| length(&cell(statement)));
    let widest = widths.filter(|&width| width <= LAST_EFFECT).max().unwrap_or(0);
    for (index, step) in trace.steps.iter().enumerate() {
        lines.extend(cycle_mark(trace, index));
        let mut cells = step.statements.iter().map(cell);
        let (number, first) = (row(&(index + 1).to_string(), ""), cells.next().unwrap_or_default());
        let width = widest.max(length(&first)) + GAP;
        let parts = [trace.effect(step)].into_iter().chain(sentences::arrivals(trace, index));
        lines.push(match parts.filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ") {
            effect if effect.is_empty() => format!("{number}{first}"),
            effect => {
                format!("{number}{}{DIM}{}{DIM:#}", padded(&first, width), printable(&effect))
            }
        });
        lines.extend(cells.map(|partner| row("", "") + &partner));
    }
}

fn length(text: &str) -> usize {
    text.chars().count()
}

fn padded(text: &str, width: usize) -> String {
    text.to_owned() + &" ".repeat(width.saturating_sub(length(text)))
}
