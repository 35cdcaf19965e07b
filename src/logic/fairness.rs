//! Which runs a formula of LTL speaks of.

use std::sync::Arc;

use super::Formula;

/// Each fair run satisfies the formula, which has no quantifier. A run that stops repeats its last
/// state for ever, and is fair.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ltl<A> {
    pub(crate) formula: Formula<A>,
    pub(crate) fairness: Assumptions,
}

/// The fairness of each participant: each transition of a net, or each thread of a program.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Assumptions {
    /// By participant.
    listed: Arc<[Fairness]>,
    others: Fairness,
}

/// What a formula of LTL assumes of a thread, or of a transition.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    serde::Deserialize,
    schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Fairness {
    /// It may be passed over for ever.
    #[default]
    None,
    /// If it stays enabled from some moment on, it happens again and again.
    Weak,
    /// If it is enabled again and again, it happens again and again.
    Strong,
}

impl Fairness {
    pub(crate) const ALL: [Self; 3] = [Self::None, Self::Weak, Self::Strong];

    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Weak => "weak",
            Self::Strong => "strong",
        }
    }

    pub(crate) fn from_word(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|fairness| fairness.word() == word)
    }
}

impl Assumptions {
    pub(crate) fn of_all(fairness: Fairness) -> Self {
        Self { listed: Arc::default(), others: fairness }
    }

    /// Of two assumptions about one participant, the stronger counts.
    pub(crate) fn of_some(entries: impl IntoIterator<Item = (usize, Fairness)>) -> Self {
        let mut listed = Vec::new();
        for (participant, fairness) in entries {
            listed.resize(listed.len().max(participant + 1), Fairness::None);
            listed[participant] = listed[participant].max(fairness);
        }
        Self { listed: listed.into(), others: Fairness::None }
    }

    #[inline]
    pub(crate) fn of(&self, participant: usize) -> Fairness {
        self.listed.get(participant).copied().unwrap_or(self.others)
    }

    /// Whether every run is fair.
    pub(crate) fn is_empty(&self) -> bool {
        self.others == Fairness::None && self.listed.iter().all(|&one| one == Fairness::None)
    }
}
