//! What one check can pass to the next. Hints are never trusted: all are checked before use.

use crate::net::{PlaceId, TransitionId};

#[derive(Clone, Debug, Default)]
pub(crate) struct Hints {}

impl Hints {
    /// Adds what a check of another target on the same net has learnt.
    pub(crate) fn merge(&mut self, _other: &Self) {}

    /// The same hints for an edited net. The functions give each old node's new id, if it has one.
    pub(crate) fn renamed(
        &self,
        _place: &dyn Fn(PlaceId) -> Option<PlaceId>,
        _transition: &dyn Fn(TransitionId) -> Option<TransitionId>,
    ) -> Self {
        Self {}
    }
}
