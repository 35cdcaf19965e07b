//! Finds the name that a misspelt one was meant to be, within a fixed amount of work.

use foldhash::HashMap;

/// The work that the suggestions of one file may take, in cells of the edit distance's table.
const BUDGET: usize = 8_000_000;
const MAX_EDITS: usize = 3;

pub(super) struct Speller {
    budget: usize,
}

impl Default for Speller {
    fn default() -> Self {
        Self { budget: BUDGET }
    }
}

/// The answers so far, since one slip is often repeated.
pub(super) type Suggestions = HashMap<String, Option<String>>;

impl Speller {
    /// The first of the nearest candidates, if it is near enough. Letter case is free.
    pub(super) fn nearest<'c>(
        &mut self,
        word: &str,
        candidates: impl IntoIterator<Item = &'c str>,
    ) -> Option<&'c str> {
        let word = word.to_lowercase();
        let (length, letters) = (word.chars().count(), letter_set(&word));
        let mut allowed = (length.max(3) / 3).min(MAX_EDITS).min(length.saturating_sub(1));
        let mut best = None;
        for candidate in candidates {
            if !self.spend(1 + candidate.len() / 4) {
                break;
            }
            // One edit changes the length by at most one, and the set of letters by at most two.
            if candidate.chars().count().abs_diff(length) > allowed
                || (letters ^ letter_set(candidate)).count_ones() as usize > 2 * allowed
            {
                continue;
            }
            if !self.spend(length.saturating_mul(candidate.len()).saturating_add(50)) {
                break;
            }
            let edits = strsim::osa_distance(&word, &candidate.to_lowercase());
            if edits <= allowed {
                best = Some(candidate);
                let Some(fewer) = edits.checked_sub(1) else { break };
                allowed = fewer;
            }
        }
        best
    }

    fn spend(&mut self, work: usize) -> bool {
        self.budget = self.budget.saturating_sub(work);
        self.budget > 0
    }
}

fn letter_set(word: &str) -> u128 {
    word.bytes().filter(u8::is_ascii).fold(0, |set, byte| set | 1 << byte.to_ascii_lowercase())
}
