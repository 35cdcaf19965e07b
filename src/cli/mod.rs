//! The commands that people and scripts run in a terminal.

mod analyze;
mod arguments;
mod certificates;
mod check;
mod columns;
mod completions;
mod contest;
mod convert;
mod diagnostics;
mod diagram;
mod excerpt;
mod exit;
mod output;
mod progress;
mod report;
mod rows;
mod simulate;
mod verify;

pub(crate) use analyze::{AnalyzeArguments, analyze};
pub(crate) use arguments::CheckArguments;
pub(crate) use check::check;
pub(crate) use completions::completions;
pub(crate) use convert::{ConvertArguments, convert};
pub(crate) use diagnostics::matches_or_exit;
pub(crate) use simulate::{SimulateArguments, simulate};
pub(crate) use verify::{VerifyArguments, verify};
