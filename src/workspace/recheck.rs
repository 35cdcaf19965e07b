//! Checks properties with the help of a model's cache, and adds to that cache.

use std::sync::Arc;
use std::time::Duration;

use super::result_cache::Known;
use super::{ResultCache, Snapshot};
use crate::base::Cancel;
use crate::check::{Answer, Listener, Progress, Run, Settings, Task, UnknownReason};
use crate::engine::Reason;

/// Hints for after the next edit may take one part in this many of the memory ceiling.
const SHARE_OF_HINTS: usize = 8;

pub(crate) struct Recheck<'a> {
    /// A model with no errors.
    pub(crate) snapshot: &'a Arc<Snapshot>,
    pub(crate) cache: &'a ResultCache,
    pub(crate) settings: &'a Settings,
    pub(crate) cancel: &'a Cancel,
    pub(crate) progress: &'a (dyn Fn(Progress) + Sync),
}

impl Recheck<'_> {
    /// Calls `answered` once for each of `properties`, as it is decided.
    pub(crate) fn check(&self, properties: &[usize], answered: &mut dyn FnMut(usize, &Answer)) {
        let known = self.cache.recall(self.snapshot);
        let mut open = Vec::new();
        for &property in properties {
            let known = known[property].as_ref().map(|known| &known.answer);
            let known = known.filter(|answer| answer.is_final(self.settings.shortest));
            match known.map(|answer| answer.recalled()) {
                Some(answer) => answered(property, &answer),
                None => open.push((property, self.settings.timeout.unwrap_or(Duration::MAX))),
            }
        }
        self.search(&open, None, &mut |property, known| answered(property, &known.answer));
    }

    /// Gives each property its time, whatever is known of it.
    pub(super) fn search(
        &self,
        budgets: &[(usize, Duration)],
        listener: Option<&dyn Listener>,
        answered: &mut dyn FnMut(usize, Known),
    ) {
        if budgets.is_empty() {
            return;
        }
        let Self { snapshot, cache, settings, cancel, progress } = *self;
        let model = &snapshot.model;
        let mut saved = cache.hints_for(snapshot);
        let tasks = budgets.iter().map(|&(property, budget)| {
            Task::of_property(model, property, budget, &saved.hints[property])
        });
        let tasks = tasks.collect();
        let run = Run { model, settings, deadline: None, cancel, progress };
        let mut unanswered = budgets.len();
        run.work(
            tasks,
            listener,
            settings.options().memory_bytes / SHARE_OF_HINTS,
            &mut |finished| {
                let property = finished.property;
                let known = Known { answer: Arc::new(finished.answer), budget: finished.budget };
                if known.answer.truth != Err(UnknownReason::Stopped(Reason::Cancelled)) {
                    cache.remember(snapshot, property, known.clone());
                }
                saved.hints[property] = finished.hints.into();
                unanswered -= 1;
                // The last answer may prompt the next check, which must find the hints.
                if unanswered == 0 {
                    cache.keep(saved.clone());
                }
                answered(property, known);
            },
        );
    }
}
