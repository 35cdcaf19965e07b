//! The commands that run in a terminal, as a user runs them.

mod captions;
mod certificates;
mod check;
mod constructs;
mod convert;
mod families;
mod folder;
mod frozen;
mod hostile;
mod limits;
mod liveness;
mod long_traces;
mod manual;
#[path = "../support/markdown.rs"]
mod markdown;
mod play;
mod programs;
mod sarif;
#[path = "../support/mod.rs"]
mod support;
mod surface;
mod whole;
