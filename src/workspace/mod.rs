//! Keeps the open documents, and has their properties checked again after each edit.
//!
//! It knows nothing of terminals, LSP or JSON. Positions are byte offsets here.

mod analysis;
mod columns;
pub(crate) mod coverage;
mod dependencies;
mod documents;
mod excerpt;
mod fingerprint;
mod live;
mod matching;
mod overlay;
mod policy;
mod recheck;
mod result_cache;
mod snapshot;
mod symbols;
mod worker;

pub(crate) use analysis::{Analysis, Finding, Probed, Status};
pub(crate) use documents::Workspace;
pub(crate) use excerpt::{Excerpt, LinkKind};
pub(crate) use live::{Live, Update};
pub(crate) use overlay::Overlay;
pub(crate) use policy::{Policy, Trigger};
pub(crate) use recheck::Recheck;
pub(crate) use result_cache::ResultCache;
pub(crate) use snapshot::Snapshot;
pub(crate) use symbols::{Symbol, Symbols};
pub(crate) use worker::{News, spawn};
