//! `petrilens check`: reads each file, checks its properties, and prints the answers in file order.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::process::{self, ExitCode};
use std::time::{Duration, Instant};

use clap::ArgMatches;

use super::certificates::Archive;
use super::exit::{self, BAD_INPUT, INTERRUPTED, UNKNOWN, VIOLATED};
use super::output::Output;
use super::progress::ProgressLine;
use super::{CheckArguments, diagnostics};
use crate::base::{Cancel, heap};
use crate::check::{Answer, Run, Settings, Verdict};
use crate::formats::{self, Disk, LoadOptions, Model, Unreadable, UnusedDefinition};
use crate::report::{chart, sentences};
use crate::workspace::Snapshot;

pub(crate) fn check(arguments: &CheckArguments, matches: &ArgMatches) -> ExitCode {
    let mut load_options = arguments.input.load_options(matches);
    if arguments.files.len() > 1 {
        load_options.variant.unused = UnusedDefinition::Warn;
    }
    let archive = match arguments.certificates.as_deref().map(Archive::open).transpose() {
        Ok(archive) => archive,
        Err(error) => return exit::after_writing(Err(error)),
    };
    let mut checker = Checker {
        archive,
        deadline: Some(Instant::now()),
        arguments,
        output: Output::new(arguments),
        load_options,
        settings: arguments.settings(),
        cancel: cancel_on_interrupt(),
        unseen: arguments.properties.iter().map(String::as_str).collect(),
        verdicts: Vec::new(),
        bad_input: false,
        has_unread_file: false,
        owes_diagram: arguments.diagram.target.is_some(),
    };
    exit::after_writing(checker.check_files().map(|()| checker.status()))
}

struct Checker<'a> {
    arguments: &'a CheckArguments,
    output: Output,
    archive: Option<Archive<'a>>,
    load_options: LoadOptions,
    settings: Settings,
    cancel: Cancel,
    /// The start of the run, plus one time-out for each property met so far.
    deadline: Option<Instant>,
    /// The names given with `--property` that no file has had so far.
    unseen: BTreeSet<&'a str>,
    verdicts: Vec<Verdict>,
    bad_input: bool,
    has_unread_file: bool,
    owes_diagram: bool,
}

impl Checker<'_> {
    fn check_files(&mut self) -> io::Result<()> {
        let files = &self.arguments.files;
        for (index, path) in files.iter().enumerate() {
            let is_last = index + 1 == files.len();
            let (started, heap_before) = (Instant::now(), heap::balance());
            let reading = || formats::load(path, &self.load_options, &Disk);
            let Some(outcome) = self.cancel.unless_cancelled(reading) else {
                diagnostics::warning(&format!("reading {} was cancelled", path.display()));
                self.has_unread_file = true;
                continue;
            };
            let Some(snapshot) = self.accept(outcome) else {
                self.bad_input = true;
                continue;
            };
            self.settings.bytes_in_use = (heap::balance() - heap_before).try_into().unwrap_or(0);
            let properties = self.select(&snapshot);
            if is_last && !self.bad_input && !self.has_unread_file && !self.unseen.is_empty() {
                for name in &self.unseen {
                    self.output.error(&diagnostics::unknown_property(name, &snapshot.model));
                }
                self.bad_input = true;
            }
            self.check_properties(&snapshot, &properties, started.elapsed())?;
            if self.arguments.fail_fast && self.verdicts.contains(&Verdict::Violated) {
                break;
            }
            if is_last {
                // The process is about to end, which frees a large net much faster.
                std::mem::forget(snapshot);
            }
        }
        if self.owes_diagram && !self.bad_input {
            diagnostics::warning("no property has a trace, so no diagram is saved");
        }
        self.output.finish(&self.verdicts, self.bad_input || self.has_unread_file)
    }

    /// A model that can be checked. Of any other it says why not.
    fn accept(&self, outcome: Result<Model, Unreadable>) -> Option<Snapshot> {
        let model = outcome.inspect_err(|error| self.output.error(&error.to_string())).ok()?;
        let snapshot = Snapshot::new(model);
        self.output.problems(&snapshot);
        if snapshot.model.has_errors() {
            return None;
        }
        if snapshot.model.properties.is_empty() {
            self.output.no_property(&snapshot);
            return None;
        }
        Some(snapshot)
    }

    fn select(&mut self, snapshot: &Snapshot) -> Vec<usize> {
        let wanted = &self.arguments.properties;
        let mut selected = Vec::new();
        for (index, property) in snapshot.model.properties.iter().enumerate() {
            if wanted.is_empty() || wanted.contains(&property.name) {
                self.unseen.remove(property.name.as_str());
                selected.push(index);
            }
        }
        if self.arguments.safety && !selected.is_empty() {
            selected.retain(|&index| snapshot.model.properties[index].question.is_safety());
            if selected.is_empty() {
                let file = snapshot.model.sources[0].path.display();
                diagnostics::warning(&format!("--safety leaves no property of {file} to check"));
            }
        }
        selected
    }

    fn check_properties(
        &mut self,
        snapshot: &Snapshot,
        properties: &[usize],
        reading: Duration,
    ) -> io::Result<()> {
        let questions =
            if snapshot.model.is_census() { properties.len().min(1) } else { properties.len() };
        self.deadline = self.deadline.zip(self.settings.timeout).and_then(|(deadline, timeout)| {
            deadline.checked_add(timeout.checked_mul(questions.try_into().ok()?)?)
        });
        let model = &snapshot.model;

        let run = Run {
            model,
            settings: &self.settings,
            deadline: self.deadline,
            cancel: &self.cancel,
            progress: &|_| {},
        };
        let (mut verdicts, mut answers) = (Vec::new(), Vec::new());
        let is_shown = |answer: &Answer| {
            let has_failed = self.arguments.fail_fast && verdicts.contains(&Verdict::Violated);
            let is_shown = !has_failed || answer.verdict() == Verdict::Holds;
            verdicts.extend(is_shown.then_some(answer.verdict()));
            if self.arguments.fail_fast && answer.verdict() == Verdict::Violated {
                self.cancel.cancel();
            }
            is_shown
        };
        let written = check_in_order(run, properties, is_shown, |property, mut answer| {
            answer.stats.phases.insert(0, ("reading", reading));
            self.output.answer(snapshot, property, &answer)?;
            if self.owes_diagram
                && let Some(trace) = answer.previews(model, chart::MOST_STEPS).next()
            {
                self.owes_diagram = false;
                self.arguments.diagram.save(
                    &sentences::verdict_of(&model.properties[property].name, &answer),
                    &trace,
                )?;
            }
            answers.extend(self.archive.is_some().then_some((property, answer)));
            Ok(())
        });
        self.verdicts.extend(verdicts);
        written?;
        // Each verdict is out before any time goes into a better proof.
        let Some(archive) = &mut self.archive else { return Ok(()) };
        let started = Instant::now();
        for (property, answer) in answers {
            archive.save(
                model,
                property,
                &answer,
                &self.load_options,
                &self.settings,
                &self.cancel,
            )?;
        }
        self.deadline = self.deadline.and_then(|deadline| deadline.checked_add(started.elapsed()));
        Ok(())
    }

    fn status(&self) -> u8 {
        if self.bad_input {
            BAD_INPUT
        } else if self.verdicts.contains(&Verdict::Violated) {
            VIOLATED
        } else if self.verdicts.contains(&Verdict::Unknown) || self.has_unread_file {
            UNKNOWN
        } else {
            0
        }
    }
}

/// Runs with a line of progress. `is_shown` gets each answer at once, and `show` those that pass, in order.
pub(super) fn check_in_order(
    run: Run,
    properties: &[usize],
    mut is_shown: impl FnMut(&Answer) -> bool,
    mut show: impl FnMut(usize, Answer) -> io::Result<()>,
) -> io::Result<()> {
    let (line, model) = (ProgressLine::new(), run.model);
    let run = Run {
        progress: &|progress| line.show(&model.properties[progress.property].name, progress),
        ..run
    };
    let (mut in_order, mut early, mut written) =
        (properties.iter().peekable(), BTreeMap::new(), Ok(()));
    run.check(properties, &mut |property, answer| {
        early.insert(property, is_shown(&answer).then_some(answer));
        while let Some(&next) = in_order.next_if(|next| early.contains_key(*next)) {
            line.clear();
            if let (Some(Some(answer)), Ok(())) = (early.remove(&next), &written) {
                written = show(next, answer);
            }
        }
        if written.is_err() {
            run.cancel.cancel();
        }
    });
    written
}

/// The first Ctrl-C ends the checks, so that the verdicts so far are printed. The second exits.
pub(super) fn cancel_on_interrupt() -> Cancel {
    let cancel = Cancel::default();
    let flag = cancel.clone();
    // Without a handler Ctrl-C still ends the process, so a failure here is no reason to stop.
    let _ = ctrlc::set_handler(move || {
        if flag.is_cancelled() {
            process::exit(INTERRUPTED.into());
        }
        flag.cancel();
    });
    cancel
}
