//! What outlives an edit: answers, by the fingerprint of their question, and hints.
//!
//! An answer comes back only for the very same system and claim. Hints come back for any, since
//! the engine finds out which of them still apply.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::Snapshot;
use super::fingerprint::Fingerprint;
use super::matching::Matching;
use crate::base::locked;
use crate::check::Answer;
use crate::engine::Hints;

/// How many contents of one model are remembered, which is how far undo reaches.
const MOST_CONTENTS: u64 = 64;
const MOST_BYTES: usize = 32 << 20;

/// An answer, and the time that it was allowed.
#[derive(Clone)]
pub(super) struct Known {
    pub(super) answer: Arc<Answer>,
    pub(super) budget: Duration,
}

/// That of one model. Its locks are held only briefly.
#[derive(Default)]
pub(crate) struct ResultCache {
    answers: Mutex<Answers>,
    saved: Mutex<Option<SavedHints>>,
}

#[derive(Default)]
struct Answers {
    /// Each with the value of `clock` at its last use.
    known: HashMap<Fingerprint, (Known, u64)>,
    /// Advances whenever the content changes.
    clock: u64,
    content: Option<Fingerprint>,
}

/// For each property of the snapshot, the hints of each of its questions.
#[derive(Clone)]
pub(super) struct SavedHints {
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) hints: Vec<Arc<[Hints]>>,
}

impl ResultCache {
    /// What is known of each property of `snapshot`.
    pub(super) fn recall(&self, snapshot: &Snapshot) -> Vec<Option<Known>> {
        let content = snapshot.content();
        let answers = &mut *locked(&self.answers);
        if answers.content.replace(content.whole) != Some(content.whole) {
            answers.clock += 1;
        }
        let found = content.questions.iter().map(|question| {
            let (known, last_use) = answers.known.get_mut(question)?;
            *last_use = answers.clock;
            Some(known.clone())
        });
        let found = found.collect();
        answers.evict();
        found
    }

    pub(super) fn remember(&self, snapshot: &Snapshot, property: usize, mut known: Known) {
        let question = snapshot.content().questions[property];
        let answers = &mut *locked(&self.answers);
        if let Some((old, _)) = answers.known.get(&question)
            && old.answer.is_better_than(&known.answer)
        {
            known.answer = Arc::clone(&old.answer);
        }
        answers.known.insert(question, (known, answers.clock));
    }

    /// For when the ceilings have changed, so that another attempt may get further.
    pub(super) fn forget_unknowns(&self) {
        locked(&self.answers).known.retain(|_, (known, _)| known.answer.truth.is_ok());
    }

    /// The latest hints, in the terms of `snapshot`.
    pub(super) fn hints_for(&self, snapshot: &Arc<Snapshot>) -> SavedHints {
        let old = locked(&self.saved).clone();
        let hints = match old {
            Some(old) => old.carried_to(snapshot),
            None => vec![Arc::default(); snapshot.model.properties.len()],
        };
        SavedHints { snapshot: Arc::clone(snapshot), hints }
    }

    pub(super) fn keep(&self, saved: SavedHints) {
        let outdated = locked(&self.saved).replace(saved);
        outdated.into_iter().for_each(|old| old.snapshot.discard());
    }
}

impl Answers {
    /// Drops what is too old or does not fit, the oldest first, but nothing of the present content.
    fn evict(&mut self) {
        let mut bytes_by_age = [0; MOST_CONTENTS as usize];
        for (known, last_use) in self.known.values() {
            if let Some(bytes) = bytes_by_age.get_mut((self.clock - last_use) as usize) {
                *bytes += known.answer.bytes();
            }
        }
        let mut total = 0;
        let fitting = bytes_by_age.iter().take_while(|&&bytes| {
            total += bytes;
            total <= MOST_BYTES
        });
        let ages = fitting.count().max(1) as u64;
        self.known.retain(|_, (_, last_use)| self.clock - *last_use < ages);
    }
}

impl SavedHints {
    fn carried_to(&self, snapshot: &Snapshot) -> Vec<Arc<[Hints]>> {
        let (old, new) = (&self.snapshot.model, &snapshot.model);
        let is_same_net = self.snapshot.content().system == snapshot.content().system;
        let has_proof = self.hints.iter().flat_map(|hints| hints.iter()).any(Hints::has_proof);
        let matching =
            (!is_same_net).then(|| match old.program.as_ref().zip(new.program.as_ref()) {
                Some((old, new)) if has_proof => Matching::of_programs(old, new),
                _ => Matching::new(old, new),
            });
        let rename = |hints: &Hints| match &matching {
            Some(matching) => matching.rename(hints),
            None => hints.renamed(&Some, &Some),
        };
        let carry = |hints: &Arc<[Hints]>| hints.iter().map(rename).collect();
        let by_name: HashMap<_, _> = old.properties.iter().map(|p| &p.name).zip(0..).collect();
        let new_names: HashSet<_> = new.properties.iter().map(|p| &p.name).collect();
        let properties = new.properties.iter().enumerate();
        let carried = properties.map(|(position, property)| {
            // One that stands where a vanished one stood has probably been renamed.
            let has_vanished = |at: &usize| {
                old.properties.get(*at).is_some_and(|old| !new_names.contains(&old.name))
            };
            let origin =
                by_name.get(&property.name).copied().or(Some(position).filter(has_vanished));
            origin.map(|origin| carry(&self.hints[origin])).unwrap_or_default()
        });
        carried.collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::UnknownReason;

    fn net(tokens: u64) -> Snapshot {
        Snapshot::parse("m.pn", &format!("place a = {tokens}\nnever n: a = 0"))
    }

    #[test]
    fn answers_are_kept_by_content_and_for_a_bounded_time() {
        let cache = ResultCache::default();
        let answer = Arc::new(Answer::unknown(UnknownReason::Unsupported(String::new())));
        for tokens in 0..200 {
            assert!(cache.recall(&net(tokens))[0].is_none());
            let known = Known { answer: Arc::clone(&answer), budget: Duration::ZERO };
            cache.remember(&net(tokens), 0, known);
        }
        assert_eq!(locked(&cache.answers).known.len(), MOST_CONTENTS as usize);
        let restyled = Snapshot::parse("m.pn", "never renamed: a=0 # why\n\nplace a=190");
        assert!(cache.recall(&restyled)[0].is_some());
        assert!(cache.recall(&net(100))[0].is_none());
    }
}
