//! Concurrent programs, whatever language they are written in.
//!
//! | Part | Job |
//! |---|---|
//! | `ir` | What a program is, and what it means |
//! | `machine` | Runs it fast, for searches |
//! | `interpreter` | Runs it plainly, to replay each trace |
//! | `lowering` | Makes a net of it, for proofs about any number of threads |

pub(crate) mod flow;
pub(crate) mod interpreter;
pub(crate) mod ir;
pub(crate) mod lowering;
pub(crate) mod machine;
mod symbols;
#[cfg(test)]
pub(crate) mod testing;

use std::sync::{Arc, OnceLock};

pub(crate) use symbols::{Symbol, SymbolKind, Symbols};

use crate::base::Meter;
use ir::{Code, SourceInfo};
use lowering::{Lowered, Refusal};

/// After an error in its text, only the symbols mean anything.
#[derive(Debug, Default)]
pub(crate) struct Program {
    pub(crate) code: Code,
    pub(crate) source: SourceInfo,
    pub(crate) symbols: Symbols,
    lowered: OnceLock<Result<Arc<Lowered>, Refusal>>,
}

impl Program {
    pub(crate) fn new(code: Code, source: SourceInfo, symbols: Symbols) -> Self {
        Self { code, source, symbols, lowered: OnceLock::new() }
    }

    /// Its net, which is built at the first call that the meter lets finish.
    pub(crate) fn lowered(&self, meter: &Meter) -> Result<Arc<Lowered>, Refusal> {
        if let Some(known) = self.lowered.get() {
            return known.clone();
        }
        match lowering::lower(&self.code, meter) {
            Err(stopped @ Refusal::Stopped) => Err(stopped),
            outcome => self.lowered.get_or_init(|| outcome.map(Arc::new)).clone(),
        }
    }

    /// Its net, if that has been built.
    pub(crate) fn net_at_hand(&self) -> Option<&Arc<Lowered>> {
        self.lowered.get()?.as_ref().ok()
    }
}
