//! One model and its properties in, answers out. It knows nothing of documents or editors.

mod answer;
mod attempt;
mod certify;
mod claim;
mod coloured;
mod inquiry;
mod liveness;
mod program;
mod run;
mod settings;
#[cfg(test)]
pub(crate) mod testing;
mod trace;
mod whole;

pub use answer::Verdict;
pub(crate) use answer::{Answer, Evidence, UnknownReason};
pub(crate) use certify::Certifier;
pub(crate) use run::{Listener, Progress, Run, Task};
pub(crate) use settings::Settings;
pub(crate) use trace::{
    ArrowKind, Change, Counts, Repeat, Scene, Statement, Step, Stuck, Trace, Value, Variable,
};
