//! The pieces that every part of a report in a terminal is made of.

use std::fmt::Display;

use anstyle::Style;

use crate::base::text::printable;

pub(super) const BOLD: Style = Style::new().bold();
pub(super) const DIM: Style = Style::new().dimmed();
pub(super) const MOST_LISTED: usize = 40;

pub(super) fn row(label: &str, text: &str) -> String {
    format!("{DIM}{label:>7}{DIM:#}   {}", printable(text))
}

/// Such as `a = 1, b = 2`.
pub(super) fn values(values: &[(String, impl Display)]) -> String {
    listed(values.iter().map(|(name, value)| format!("{name} = {value}")))
}

/// The first items, and the number of the rest.
pub(super) fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let unlisted = items.len().saturating_sub(MOST_LISTED);
    let more = (unlisted > 0).then(|| format!("and {unlisted} more"));
    items.take(MOST_LISTED).chain(more).collect::<Vec<_>>().join(", ")
}
