//! Says what kind of question a formula is, and so which methods can answer it.

use super::Formula;

/// The first of these that fits a formula is its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// It speaks of one state.
    Condition,
    /// One quantifier over paths, in front.
    Ltl,
    /// Each temporal operator has its quantifier.
    Ctl,
    CtlStar,
}

impl<A> Formula<A> {
    pub(crate) fn kind(&self) -> Kind {
        match self {
            _ if self.is_condition() => Kind::Condition,
            Self::AllPaths(path) if !path.contains(&Self::is_quantifier) => Kind::Ltl,
            _ if self.is_ctl() => Kind::Ctl,
            _ => Kind::CtlStar,
        }
    }

    pub(crate) fn is_condition(&self) -> bool {
        !self.contains(&|part| part.is_quantifier() || part.is_temporal_operator())
    }

    pub(crate) fn is_ctl(&self) -> bool {
        match self {
            Self::SomePath(path) | Self::AllPaths(path) if path.is_temporal_operator() => {
                path.parts().iter().all(Self::is_ctl)
            }
            _ => !self.is_temporal_operator() && self.parts().iter().all(Self::is_ctl),
        }
    }

    /// Whether it may tell a run from one that has some state twice in a row.
    pub(crate) fn counts_steps(&self) -> bool {
        self.contains(&|part| matches!(part, Self::Next(_) | Self::Accepted(..)))
    }

    pub(crate) fn is_quantifier(&self) -> bool {
        matches!(self, Self::SomePath(_) | Self::AllPaths(_))
    }

    pub(crate) fn is_temporal_operator(&self) -> bool {
        matches!(
            self,
            Self::Next(_)
                | Self::Eventually(_)
                | Self::Always(_)
                | Self::Until(_)
                | Self::Release(_)
                | Self::Accepted(..)
        )
    }
}
