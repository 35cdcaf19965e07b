//! The commands that people and scripts run in a terminal.

mod arguments;
mod check;
mod columns;
mod contest;
mod convert;
mod diagnostics;
mod excerpt;
mod progress;
mod report;

pub(crate) use arguments::CheckArguments;
pub(crate) use check::check;
pub(crate) use convert::{ConvertArguments, convert};
