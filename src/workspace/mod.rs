//! Keeps the open documents, checks their properties, and shapes the answers for people.
//!
//! It knows nothing of terminals, LSP or JSON. Positions are byte offsets here.

mod answer;
mod claim;
mod documents;
mod overlay;
mod program;
mod run;
mod settings;
mod snapshot;
mod trace;
mod wording;
mod worker;

pub use answer::Verdict;
pub(crate) use answer::{Answer, Doubt};
pub(crate) use documents::{Analysis, State, Workspace};
pub(crate) use overlay::Overlay;
pub(crate) use run::{Progress, Run};
pub(crate) use settings::Settings;
pub(crate) use snapshot::{Snapshot, line_index};
pub(crate) use trace::{Counts, Trace};
pub(crate) use wording::{clipped, counted, printable};
pub(crate) use worker::News;
