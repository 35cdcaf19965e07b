//! The pieces that every part of a report in a terminal is made of.

use anstyle::Style;

use crate::base::text::printable;
use crate::check::Trace;

pub(super) const BOLD: Style = Style::new().bold();
pub(super) const DIM: Style = Style::new().dimmed();
pub(super) const MOST_LISTED: usize = 40;

pub(super) fn row(label: &str, text: &str) -> String {
    format!("{DIM}{label:>7}{DIM:#}   {}", printable(text))
}

/// Marks the step at `index` if a cycle begins there.
pub(super) fn cycle_mark(trace: &Trace, index: usize) -> Option<String> {
    (trace.cycle == Some(index)).then(|| row("loop", "the steps below repeat for ever"))
}

/// The first items, and the number of the rest.
pub(super) fn listed(items: Vec<String>) -> String {
    let unlisted = items.len().saturating_sub(MOST_LISTED);
    let more = (unlisted > 0).then(|| format!("and {unlisted} more"));
    items.into_iter().take(MOST_LISTED).chain(more).collect::<Vec<_>>().join(", ")
}
