//! What is known of one text of a model, and what is still wanted.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::fingerprint::Fingerprint;
use super::result_cache::Known;
use super::{ResultCache, Snapshot};
use crate::check::{Answer, Trace, UnknownReason};
use crate::engine::{Reason, StructuralAnalysis};
use crate::formats::{Model, Question};
use crate::net::{Claim, Predicate};
use crate::program::ir::{Binary, Expr, Goal};

const PREVIEW_STEPS: usize = 1000;
/// For each line of a report that nobody has asked for.
const UNASKED_BUDGET: Duration = Duration::from_millis(300);

/// It is cheap to clone, and a clone never changes.
#[derive(Clone)]
pub(crate) struct Analysis {
    pub(crate) snapshot: Arc<Snapshot>,
    /// One for each property. Empty if the model has errors.
    pub(crate) statuses: Vec<Status>,
    pub(crate) probe: Option<Probe>,
    pub(crate) structure: Option<Arc<StructuralAnalysis>>,
    pub(super) wants_structure: bool,
}

/// The question "how can this fire?", or of a program's line, "how can this run?".
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Probed {
    /// That of the transition, or such as `line 7`.
    pub(crate) name: String,
    pub(super) question: Question,
}

#[derive(Clone)]
pub(crate) struct Probe {
    pub(crate) subject: Probed,
    pub(crate) status: Status,
}

#[derive(Clone, Default)]
pub(crate) struct Status {
    /// The best answer so far.
    pub(crate) finding: Option<Arc<Finding>>,
    /// The time limit of the check that runs or waits.
    pub(super) wanted: Option<Duration>,
    /// The longest time limit of a check that has ended.
    pub(super) tried: Duration,
}

/// An answer, with its trace in the terms of one text.
pub(crate) struct Finding {
    pub(crate) answer: Arc<Answer>,
    preview: OnceLock<Option<Trace>>,
}

impl Probed {
    pub(crate) fn named(model: &Model, name: &str) -> Option<Self> {
        let question = match &model.program {
            None => {
                let family =
                    model.map.families.transitions.iter().find(|family| family.name == name);
                let plain =
                    || model.net.transition_ids().find(|&id| model.net.transition(id).name == name);
                let members = family.map(|family| Predicate::any_enabled(family.members.clone()));
                Claim::Reachable(members.or_else(|| plain().map(Predicate::Enabled))?).into()
            }
            Some(program) => {
                let locations = super::coverage::locations_in_line(
                    program,
                    name.strip_prefix("line ")?.parse().ok()?,
                );
                let counts = locations.first().map(|_| {
                    locations
                        .iter()
                        .map(|&at| Expr::threads_at(program.code.location(at).kind, vec![at]))
                })?;
                Question::Program {
                    goal: Goal::State(Expr::sum(counts.collect()).compared(Binary::Greater, 0)),
                    is_sought: true,
                }
            }
        };
        Some(Self { name: name.to_owned(), question })
    }
}

impl Analysis {
    /// Starts from what `cache` knows, and takes over from `previous` what an edit left valid.
    pub(super) fn new(
        snapshot: Arc<Snapshot>,
        previous: Option<&Self>,
        cache: &ResultCache,
    ) -> Self {
        let mut analysis = Self {
            snapshot,
            statuses: Vec::new(),
            probe: None,
            structure: None,
            wants_structure: false,
        };
        let (snapshot, model) = (&analysis.snapshot, &analysis.snapshot.model);
        if model.has_errors() {
            return analysis;
        }
        let statuses = cache.recall(snapshot).into_iter().map(|known| {
            known.map_or_else(Status::default, |known| Status {
                finding: Some(Finding::new(known.answer.recalled())),
                wanted: None,
                tried: known.budget,
            })
        });
        analysis.statuses = statuses.collect();
        let Some(previous) = previous.filter(|old| !old.snapshot.model.has_errors()) else {
            return analysis;
        };
        if previous.snapshot.content().system == snapshot.content().system {
            analysis.structure.clone_from(&previous.structure);
        }
        if previous.means(snapshot.content().whole) {
            let carried = previous.statuses.iter().map(|old| Status {
                finding: old
                    .finding
                    .as_ref()
                    .map(|finding| Finding::new(finding.answer.recalled())),
                ..*old
            });
            analysis.statuses = carried.collect();
            analysis.wants_structure = previous.wants_structure;
            analysis.probe = previous
                .probe
                .clone()
                .filter(|probe| {
                    Probed::named(model, &probe.subject.name).as_ref() == Some(&probe.subject)
                })
                .map(|mut probe| {
                    let finding = probe.status.finding.take();
                    probe.status.finding = finding.map(|old| Finding::new(Arc::clone(&old.answer)));
                    probe
                });
        }
        analysis
    }

    /// Whether each property that is being checked has some answer to show.
    pub(crate) fn has_verdicts(&self) -> bool {
        self.statuses.iter().all(|status| status.finding.is_some() || !status.is_running())
    }

    pub(crate) fn is_searching(&self) -> bool {
        self.statuses.iter().any(Status::is_running) || self.is_probing()
    }

    pub(crate) fn has_work(&self) -> bool {
        self.wants_structure || self.is_searching()
    }

    /// Whether the model can be checked, and has this content.
    pub(super) fn means(&self, content: Fingerprint) -> bool {
        !self.snapshot.model.has_errors() && self.snapshot.content().whole == content
    }

    pub(super) fn is_probing(&self) -> bool {
        self.probe.as_ref().is_some_and(|probe| probe.status.is_running())
    }

    /// Asks for all that `budget` could add to what is known.
    pub(super) fn want(&mut self, budget: Duration, shortest: bool) {
        for (status, property) in self.statuses.iter_mut().zip(&self.snapshot.model.properties) {
            status.want(
                if property.is_in_report { budget.min(UNASKED_BUDGET) } else { budget },
                shortest,
            );
        }
        self.want_structure();
    }

    pub(super) fn want_structure(&mut self) {
        let model = &self.snapshot.model;
        self.wants_structure =
            self.structure.is_none() && !model.has_errors() && model.counts_tokens_exactly();
    }

    /// Wants nothing more. What had no answer becomes unknown, for this reason.
    pub(super) fn give_up(&mut self, reason: Reason) {
        self.wants_structure = false;
        let probe = self.probe.iter_mut().map(|probe| &mut probe.status);
        for status in self.statuses.iter_mut().chain(probe) {
            if status.wanted.take().is_some() {
                status.improve(Arc::new(Answer::unknown(UnknownReason::Stopped(reason))));
            }
        }
    }
}

impl Status {
    pub(crate) fn is_running(&self) -> bool {
        self.wanted.is_some()
    }

    /// What to show. An earlier attempt's "unknown" is not shown while the next one runs.
    pub(crate) fn shown(&self) -> Option<&Finding> {
        self.finding.as_deref().filter(|found| found.answer.truth.is_ok() || !self.is_running())
    }

    fn want(&mut self, budget: Duration, shortest: bool) {
        let is_worthwhile = self.finding.as_ref().is_none_or(|found| {
            let is_cancelled = found.answer.truth == Err(UnknownReason::Stopped(Reason::Cancelled));
            is_cancelled || (self.tried < budget && found.answer.gains_from_time(shortest))
        });
        if is_worthwhile {
            self.wanted = self.wanted.max(Some(budget));
        }
    }

    /// Asks for another attempt even if one with that much time has failed.
    pub(super) fn insist(&mut self, budget: Duration, shortest: bool) {
        if self.finding.as_ref().is_none_or(|found| !found.answer.is_final(shortest)) {
            self.wanted = self.wanted.max(Some(budget));
        }
    }

    pub(super) fn improve(&mut self, answer: Arc<Answer>) {
        if self.finding.as_ref().is_none_or(|old| !old.answer.is_better_than(&answer)) {
            self.finding = Some(Finding::new(answer));
        }
    }

    /// Takes the answer of a check that has ended. A longer one that was wanted meanwhile stays so.
    pub(super) fn conclude(&mut self, known: Known, shortest: bool) {
        let could_gain = known.answer.gains_from_time(shortest);
        self.wanted = self.wanted.filter(|&wanted| could_gain && wanted > known.budget);
        self.tried = self.tried.max(known.budget);
        self.improve(known.answer);
    }
}

impl Finding {
    fn new(answer: impl Into<Arc<Answer>>) -> Arc<Self> {
        Arc::new(Self { answer: answer.into(), preview: OnceLock::new() })
    }

    /// The first trace that the verdict rests on, with only its first steps if it is long. `model`
    /// is that of this finding's analysis.
    pub(crate) fn preview(&self, model: &Model) -> Option<&Trace> {
        self.preview.get_or_init(|| self.answer.previews(model, PREVIEW_STEPS).next()).as_ref()
    }
}
