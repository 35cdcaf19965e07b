//! One model in an editor: its latest analysis, and the jobs that work on it.
//!
//! An edit hides the analysis until the new text is read. A check's news counts only while the
//! model has the content that the check began on. So no verdict is shown for another text.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::analysis::{Probe, Probed, Status};
use super::dependencies::{Dependencies, Reading};
use super::documents::Document;
use super::fingerprint::Fingerprint;
use super::worker::{self, Check, Event, JobId, Reporter};
use super::{Analysis, Policy, ResultCache, Snapshot, Trigger};
use crate::base::Cancel;
use crate::check::{Progress, Settings, UnknownReason};
use crate::engine::Reason;

/// "Search longer" multiplies the time by this.
const LONGER: u32 = 4;
/// A check that has run this long lets the models go first that have had fewer turns. Most small
/// models are done in the first turn, and a loaded machine gets a second.
const TURNS: [Duration; 2] = [Duration::from_millis(40), Duration::from_millis(400)];

#[derive(Default)]
pub(crate) struct Live {
    /// Grows with each change to one of the model's files.
    pub(crate) revision: u64,
    /// The workspace's revision when the user last gave a command for this model.
    pub(super) last_command: u64,
    /// How many of [`TURNS`] it has used up since its last edit or command.
    pub(super) turns: usize,
    /// The user has asked for only its skeleton to be read.
    pub(super) is_skeleton: bool,
    /// The property that the user has asked for, beside those of the text.
    pub(super) asked: Option<String>,
    /// It is to be checked once it is read, whatever the policy says.
    has_new_question: bool,
    /// Those of the last reading.
    pub(super) dependencies: Dependencies,
    /// The last text that was read, or why it could not be.
    latest: Option<Result<Analysis, String>>,
    /// `latest` is of the present text.
    is_current: bool,
    needs_reading: bool,
    /// Why the text has to be read, which tells how long to check it.
    trigger: Option<Trigger>,
    /// Someone has asked for a check since the last edit, so even a futile search is run.
    is_demanded: bool,
    /// At most one, so the edits made while it runs merge into one more.
    reader: Option<Reader>,
    checker: Option<Checker>,
    cache: Arc<ResultCache>,
}

/// A running reading. It is cancelled when this is dropped.
struct Reader {
    id: JobId,
    cancel: Cancel,
}

/// A running check. It is cancelled when this is dropped.
struct Checker {
    id: JobId,
    /// What it checks. With none, its news no longer counts.
    content: Option<Fingerprint>,
    cancel: Cancel,
    /// It has one of this many parts of the threads and the memory.
    parts: usize,
    started: Instant,
    progress: Option<Progress>,
}

/// What has changed through a job's news.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Update {
    Findings,
    /// The model has its answer to "how can this fire?".
    Probe,
    /// A file that is not open has changed.
    Sources,
}

impl Live {
    /// Why the present text could not be read at all.
    pub(crate) fn failure(&self) -> Option<&str> {
        Some(self.latest.as_ref().filter(|_| self.is_current)?.as_ref().err()?)
    }

    /// Whether nothing more is to come of the present text.
    pub(crate) fn is_settled(&self) -> bool {
        self.is_current && !self.needs_reading && self.reader.is_none() && !self.has_work()
    }

    pub(crate) fn is_read(&self) -> bool {
        self.is_current
    }

    /// The analysis of the present text.
    pub(crate) fn analysis(&self) -> Option<&Analysis> {
        self.latest.as_ref()?.as_ref().ok().filter(|_| self.is_current)
    }

    /// When the running check began, and how far it has come.
    pub(crate) fn activity(&self) -> Option<(Instant, Option<Progress>)> {
        let checker = self.checker.as_ref().filter(|checker| !checker.cancel.is_cancelled())?;
        let analysis = self.latest.as_ref()?.as_ref().ok()?;
        analysis.is_searching().then_some((checker.started, checker.progress))
    }

    /// Checks one property, or all, unless nothing more can be learnt of it.
    pub(crate) fn check(&mut self, property: Option<usize>, policy: &Policy) {
        self.is_demanded = true;
        let Some(analysis) = self.last_analysis() else { return };
        analysis.want_structure();
        let mut is_new = false;
        for (index, status) in analysis.statuses.iter_mut().enumerate() {
            if property.is_none_or(|property| property == index) {
                let is_untried = status.tried.is_zero() && !status.is_running();
                status.insist(policy.timeout, policy.shortest);
                is_new |= is_untried && status.is_running();
            }
        }
        // It may be easy, and so must not wait behind a long search.
        if is_new {
            self.interrupt();
        }
    }

    pub(crate) fn search_longer(&mut self, property: usize, policy: &Policy) {
        self.is_demanded = true;
        if let Some(status) = self.last_analysis().and_then(|a| a.statuses.get_mut(property)) {
            status.insist(status.tried.saturating_mul(LONGER).max(policy.timeout), policy.shortest);
        }
    }

    /// Asks how a transition can fire. That goes before the properties, which are taken up again.
    pub(crate) fn probe(&mut self, subject: Probed, policy: &Policy) {
        let Some(analysis) = self.last_analysis() else { return };
        let status = Status { wanted: Some(policy.timeout), ..Status::default() };
        analysis.probe = Some(Probe { subject, status });
        self.interrupt();
    }

    pub(crate) fn cancel(&mut self) {
        self.trigger = None;
        self.interrupt();
        if let Some(analysis) = self.last_analysis() {
            analysis.give_up(Reason::Cancelled);
        }
    }

    /// One of the model's files has a new text.
    pub(super) fn edit(&mut self, revision: u64, trigger: Trigger) {
        (self.revision, self.is_current, self.is_demanded) = (revision, false, false);
        (self.needs_reading, self.trigger) = (true, self.trigger.max(Some(trigger)));
        self.reader.iter().for_each(|reader| reader.cancel.cancel());
        // It goes on if only comments and layout turn out to have changed.
        self.checker.iter().for_each(|checker| checker.cancel.pause());
    }

    pub(super) fn ask(&mut self, question: Option<String>, revision: u64) {
        (self.has_new_question, self.asked) = (question.is_some(), question);
        self.edit(revision, Trigger::Open);
    }

    /// Reads the files again, since one on the disk may have changed.
    pub(super) fn refresh(&mut self, trigger: Option<Trigger>) {
        self.needs_reading |= trigger.is_some() || self.reader.is_none();
        self.trigger = self.trigger.max(trigger);
    }

    /// The user has given a command for it.
    pub(super) fn put_first(&mut self, revision: u64) {
        (self.last_command, self.turns) = (revision, 0);
    }

    pub(super) fn end_of_turn(&self) -> Option<Instant> {
        let checker = self.checker.as_ref().filter(|checker| !checker.cancel.is_cancelled())?;
        Some(checker.started + *TURNS.get(self.turns)?)
    }

    pub(super) fn count_turns(&mut self) {
        while self.end_of_turn().is_some_and(|end| end <= Instant::now()) {
            self.turns += 1;
        }
    }

    /// Starts over, under the new policy, with whatever has no verdict.
    pub(super) fn adopt(&mut self, policy: &Policy) {
        self.is_demanded = true;
        self.cache.forget_unknowns();
        self.checker.iter_mut().for_each(|checker| checker.content = None);
        self.interrupt();
        let Some(analysis) = self.last_analysis() else { return };
        for status in &mut analysis.statuses {
            let was_running = status.wanted.take().is_some();
            status
                .finding
                .take_if(|found| matches!(found.answer.truth, Err(UnknownReason::Stopped(_))));
            if was_running {
                status.insist(policy.timeout, policy.shortest);
            }
        }
        if let Some(budget) = policy.budget(Trigger::Open) {
            analysis.want(budget, policy.shortest);
        }
    }

    pub(super) fn has_work(&self) -> bool {
        matches!(&self.latest, Some(Ok(analysis)) if analysis.has_work())
    }

    pub(super) fn is_probing(&self) -> bool {
        self.analysis().is_some_and(Analysis::is_probing)
    }

    pub(super) fn needs_reader(&self) -> bool {
        self.needs_reading && self.reader.is_none()
    }

    pub(super) fn start_reading(&mut self, reading: Reading, reporter: Reporter) {
        let (id, cancel) = (reporter.job, Cancel::default());
        worker::start_reading(reading, cancel.clone(), reporter);
        (self.needs_reading, self.reader) = (false, Some(Reader { id, cancel }));
    }

    /// Lets the model be checked with one of `parts` parts of the ceilings.
    pub(super) fn run(&mut self, policy: &Policy, parts: usize, reporter: Reporter) {
        if let Some(checker) = &self.checker {
            if checker.parts < parts {
                self.interrupt();
            }
            return;
        }
        let Some(analysis) = self.analysis() else { return };
        let cancel = Cancel::default();
        let (id, content) = (reporter.job, Some(analysis.snapshot.content().whole));
        let statuses = analysis.statuses.iter().enumerate();
        let probe = analysis.probe.as_ref();
        let check = Check {
            snapshot: Arc::clone(&analysis.snapshot),
            cache: Arc::clone(&self.cache),
            settings: Settings {
                spares_futile_searches: !self.is_demanded,
                ..policy.settings(parts)
            },
            cancel: cancel.clone(),
            budgets: statuses.filter_map(|(index, status)| Some((index, status.wanted?))).collect(),
            probe: probe.and_then(|probe| Some((probe.subject.clone(), probe.status.wanted?))),
            wants_structure: analysis.wants_structure.into(),
            reporter,
        };
        check.start();
        let started = Instant::now();
        self.checker = Some(Checker { id, content, cancel, parts, started, progress: None });
    }

    /// Stops the running check. What is wanted stays so.
    pub(super) fn interrupt(&self) {
        if let Some(checker) = &self.checker {
            checker.cancel.cancel();
        }
    }

    pub(super) fn receive(
        &mut self,
        job: JobId,
        event: Event,
        policy: &Policy,
        documents: &BTreeMap<PathBuf, Document>,
    ) -> Option<Update> {
        if self.reader.as_ref().is_some_and(|reader| reader.id == job) {
            let outcome = match event {
                Event::Read(outcome, dependencies) => {
                    // Only now is it known which of the edits made meanwhile matter.
                    self.needs_reading |= dependencies.differ_in(documents);
                    self.dependencies = dependencies;
                    outcome
                }
                _ => Err(UnknownReason::Stopped(Reason::Internal).to_string()),
            };
            self.reader = None;
            return (!self.needs_reading).then(|| self.take_text(outcome, policy));
        }
        let checker = self.checker.as_mut().filter(|checker| checker.id == job)?;
        let content = checker.content;
        match event {
            Event::Progress(progress) => checker.progress = Some(progress),
            Event::Finished(_) => self.checker = None,
            _ => {}
        }
        let content = content?;
        let analysis = self.last_analysis().filter(|analysis| analysis.means(content))?;
        match event {
            Event::Improved(property, answer) => analysis.statuses[property].improve(answer),
            Event::Answered(property, known) => {
                analysis.statuses[property].conclude(known, policy.shortest);
            }
            Event::Probed(subject, known) => {
                let probe = analysis.probe.as_mut().filter(|probe| probe.subject == subject)?;
                probe.status.conclude(known, true);
                return Some(Update::Probe);
            }
            Event::StructureAnalysed(structure) => {
                (analysis.structure, analysis.wants_structure) = (Some(structure), false);
            }
            Event::Finished(false) => analysis.give_up(Reason::Internal),
            Event::Read(..) | Event::Progress(_) | Event::Finished(true) => return None,
        }
        Some(Update::Findings)
    }

    fn take_text(&mut self, outcome: Result<Arc<Snapshot>, String>, policy: &Policy) -> Update {
        let is_unchanged = self.analysis().zip(outcome.as_ref().ok());
        let is_unchanged = is_unchanged.is_some_and(|(old, new)| old.snapshot.has_sources_of(new));
        let was_current = std::mem::replace(&mut self.is_current, true);
        let mut is_restyled = false;
        if !is_unchanged {
            self.turns = 0;
            let previous = self.latest.take().and_then(Result::ok);
            let both = previous.as_ref().zip(outcome.as_ref().ok());
            is_restyled = both.is_some_and(|(old, new)| {
                !new.model.has_errors() && old.means(new.content().whole)
            });
            let analyse = |snapshot| Analysis::new(snapshot, previous.as_ref(), &self.cache);
            self.latest = Some(outcome.map(analyse));
            previous.into_iter().for_each(|old| old.snapshot.discard());
        }
        if was_current && !is_unchanged {
            self.trigger = Some(Trigger::Open);
        }
        // A comment does not restart what the user has cancelled.
        let trigger = self.trigger.take().filter(|&why| !is_restyled || why != Trigger::Change);
        let budget = trigger.and_then(|why| policy.budget(why));
        if let Some((analysis, budget)) = self.last_analysis().zip(budget) {
            analysis.want(budget, policy.shortest);
        }
        if std::mem::take(&mut self.has_new_question)
            && let Some(status) = self.last_analysis().and_then(|own| own.statuses.last_mut())
        {
            status.insist(policy.timeout, policy.shortest);
        }
        let running = self.checker.as_ref().and_then(|checker| checker.content);
        if !self.analysis().zip(running).is_some_and(|(now, content)| now.means(content)) {
            self.interrupt();
        }
        self.checker.iter().for_each(|checker| checker.cancel.resume());
        if was_current && !is_unchanged { Update::Sources } else { Update::Findings }
    }

    /// The analysis of the last text that was read, which may be outdated.
    fn last_analysis(&mut self) -> Option<&mut Analysis> {
        self.latest.as_mut()?.as_mut().ok()
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

impl Drop for Checker {
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}
