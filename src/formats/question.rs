//! What a property asks.

use crate::logic::{Formula, Ltl};
use crate::net::{Claim, Predicate};
use crate::program::ir::{Expr, Goal};

/// With the net or the program's code, it is all that an answer depends on. So it has no name and
/// no position in a text. Each kind is answered by an inquiry of `check`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    Reachability(Claim),
    Ltl(Ltl<Predicate>),
    /// It holds in each initial marking. If there is a claim, that says the same.
    Ctl {
        formula: Formula<Predicate>,
        claim: Option<Claim>,
    },
    Whole(crate::net::Whole),
    /// Whether some run of a program comes to the goal, or else whether none does.
    Program {
        goal: Goal,
        is_sought: bool,
    },
    ProgramLtl(Ltl<Expr>),
    /// If there is a goal, it says the same as in [`Self::Program`].
    ProgramCtl {
        formula: Formula<Expr>,
        goal: Option<(Goal, bool)>,
    },
    /// The greatest value of the expression.
    ProgramBound(Expr),
    /// Why we refuse to decide it, which is also a warning among the diagnostics.
    Refused(String),
}

impl Question {
    pub(crate) fn never(goal: Goal) -> Self {
        Self::Program { goal, is_sought: false }
    }

    /// A claim is about some initial marking, so with many only `AG` is one.
    pub(crate) fn ctl(formula: Formula<Predicate>, has_one_start: bool) -> Self {
        let is_never = |claim: &Claim| matches!(claim, Claim::Not(inner) if matches!(**inner, Claim::Reachable(_)));
        Self::Ctl {
            claim: Claim::of(&formula).filter(|claim| has_one_start || is_never(claim)),
            formula,
        }
    }

    pub(crate) fn claim(&self) -> Option<&Claim> {
        match self {
            Self::Reachability(claim) => Some(claim),
            _ => None,
        }
    }

    /// Whether `--safety` keeps it. A refusal stays, since it may be of any kind.
    pub(crate) fn is_safety(&self) -> bool {
        matches!(self, Self::Reachability(_) | Self::Program { .. } | Self::Refused(_))
    }
}

impl From<Claim> for Question {
    fn from(claim: Claim) -> Self {
        Self::Reachability(claim)
    }
}
