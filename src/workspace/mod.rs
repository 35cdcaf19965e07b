//! Keeps the open documents, checks their properties, and shapes the answers for people.
//!
//! It knows nothing of terminals, LSP or JSON. Positions are byte offsets here.

mod analysis;
mod answer;
mod claim;
mod columns;
mod documents;
mod excerpt;
mod live;
mod matching;
mod memory;
mod overlay;
mod policy;
mod program;
mod recheck;
mod run;
mod settings;
mod snapshot;
mod symbols;
mod trace;
mod wording;
mod worker;

pub(crate) use analysis::{Analysis, Finding, Status};
pub use answer::Verdict;
pub(crate) use answer::{Answer, Doubt};
pub(crate) use documents::Workspace;
pub(crate) use excerpt::{Excerpt, LinkKind};
pub(crate) use live::{Live, Update};
pub(crate) use memory::Memory;
pub(crate) use overlay::Overlay;
pub(crate) use policy::{Policy, Trigger};
pub(crate) use recheck::Recheck;
pub(crate) use run::{Progress, Run};
pub(crate) use settings::Settings;
pub(crate) use snapshot::Snapshot;
pub(crate) use symbols::{Symbol, Symbols};
pub(crate) use trace::{Counts, Step, Trace};
pub(crate) use wording::{clipped, counted, printable};
pub(crate) use worker::{News, spawn};
