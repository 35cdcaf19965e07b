//! Carries evidence from one check to the next: over an edit, or to another property.

pub(super) mod hints;
pub(super) mod reuse;
