//! Keeps the open documents, and has their properties checked again after each edit.
//!
//! It knows nothing of terminals, LSP or JSON. Positions are byte offsets here.

mod analysis;
mod columns;
mod documents;
mod excerpt;
mod live;
mod matching;
mod memory;
mod overlay;
mod policy;
mod recheck;
mod snapshot;
mod symbols;
mod worker;

pub(crate) use analysis::{Analysis, Finding, Status};
pub(crate) use documents::Workspace;
pub(crate) use excerpt::{Excerpt, LinkKind};
pub(crate) use live::{Live, Update};
pub(crate) use memory::Memory;
pub(crate) use overlay::Overlay;
pub(crate) use policy::{Policy, Trigger};
pub(crate) use recheck::Recheck;
pub(crate) use snapshot::Snapshot;
pub(crate) use symbols::{Symbol, Symbols};
pub(crate) use worker::{News, spawn};
