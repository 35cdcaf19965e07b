//! What outlives an edit: answers, by the content that they were reached on, and hints.
//!
//! An answer comes back only for the very same net and claim. Hints come back for any net, since
//! the engine finds out which of them still apply.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::Snapshot;
use super::matching::Matching;
use crate::check::Answer;
use crate::engine::Hints;
use crate::formats::Model;

/// How many contents of one model are remembered, which is how far undo reaches.
const MOST_CONTENTS: u64 = 64;
const MOST_BYTES: usize = 32 << 20;

/// 128 bits of a hash with random keys, so that no text can be made to collide with another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint([u64; 2]);

/// What a model means, without its comments and layout.
#[derive(Debug)]
pub(super) struct Content {
    pub(super) net: Fingerprint,
    /// For each property, the net and the claim.
    pub(super) questions: Vec<Fingerprint>,
    pub(super) whole: Fingerprint,
}

/// An answer, and the time that it was allowed.
#[derive(Clone)]
pub(super) struct Known {
    pub(super) answer: Arc<Answer>,
    pub(super) budget: Duration,
}

/// The memory of one model. Its locks are held only briefly.
#[derive(Default)]
pub(crate) struct Memory {
    answers: Mutex<Answers>,
    learnt: Mutex<Option<SnapshotHints>>,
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
pub(super) struct SnapshotHints {
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) hints: Vec<Arc<[Hints]>>,
}

impl Fingerprint {
    fn of(value: &impl Hash) -> Self {
        static KEYS: LazyLock<[RandomState; 2]> = LazyLock::new(Default::default);
        Self(KEYS.each_ref().map(|key| key.hash_one(value)))
    }
}

impl Content {
    pub(super) fn of(model: &Model) -> Self {
        let net = Fingerprint::of(&model.net);
        let questions: Vec<_> =
            model.properties.iter().map(|p| Fingerprint::of(&(net, &p.question))).collect();
        Self { net, whole: Fingerprint::of(&(net, &questions)), questions }
    }
}

impl Memory {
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
    pub(super) fn hints_for(&self, snapshot: &Arc<Snapshot>) -> SnapshotHints {
        let old = locked(&self.learnt).clone();
        let hints = match old {
            Some(old) => old.carried_to(snapshot),
            None => vec![Arc::default(); snapshot.model.properties.len()],
        };
        SnapshotHints { snapshot: Arc::clone(snapshot), hints }
    }

    pub(super) fn keep(&self, learnt: SnapshotHints) {
        let outdated = locked(&self.learnt).replace(learnt);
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

impl SnapshotHints {
    fn carried_to(&self, snapshot: &Snapshot) -> Vec<Arc<[Hints]>> {
        let (old, new) = (&self.snapshot.model, &snapshot.model);
        let is_same_net = self.snapshot.content().net == snapshot.content().net;
        let matching = (!is_same_net).then(|| Matching::new(old, new));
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

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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
        let memory = Memory::default();
        let answer = Arc::new(Answer::unknown(UnknownReason::Unsupported(String::new())));
        for tokens in 0..200 {
            assert!(memory.recall(&net(tokens))[0].is_none());
            let known = Known { answer: Arc::clone(&answer), budget: Duration::ZERO };
            memory.remember(&net(tokens), 0, known);
        }
        assert_eq!(locked(&memory.answers).known.len(), MOST_CONTENTS as usize);
        let restyled = Snapshot::parse("m.pn", "never renamed: a=0 # why\n\nplace a=190");
        assert!(memory.recall(&restyled)[0].is_some());
        assert!(memory.recall(&net(100))[0].is_none());
    }
}
