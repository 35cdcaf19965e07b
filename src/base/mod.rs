//! What every layer needs: ids, source positions, safe text, and the means to bound and end work.

mod cancel;
pub(crate) mod framing;
pub(crate) mod heap;
mod ids;
mod interruption;
mod lock;
mod meter;
pub(crate) mod path;
mod source;
pub(crate) mod text;
pub(crate) mod uri;

pub(crate) use cancel::Cancel;
pub(crate) use ids::typed_id;
pub(crate) use interruption::{checkpoint, interruptible, postpone_look};
pub(crate) use lock::locked;
pub(crate) use meter::{Meter, Stop};
pub(crate) use source::{Declaration, Source, SourceId, Span};
