//! What the editor shows of the workspace: diagnostics, lenses, and where a witness is.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use lsp_types::{
    CodeLens, Command, Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, Location,
    Range, Uri,
};
use serde_json::json;

use super::{SHOW_WITNESS, positions};
use crate::formats::{Model, Severity, SourceId, Span};
use crate::workspace::{
    Analysis, Answer, Doubt, Snapshot, State, Trace, Verdict, Workspace, clipped, printable,
};

const MOST_PROBLEMS: usize = 200;
const MOST_NAMED_STEPS: usize = 40;
const MOST_LINKED_STEPS: usize = 10_000;
const LONGEST_TITLE: usize = 120;
const LONGEST_SENTENCE: usize = 400;

/// How the editor knows an open document.
pub(super) struct Opened {
    pub(super) uri: Uri,
    pub(super) version: i32,
}

pub(super) struct View<'a> {
    pub(super) workspace: &'a Workspace,
    pub(super) opened: &'a HashMap<PathBuf, Opened>,
}

/// What running a property's lens shows.
pub(super) struct Witness {
    /// The transition of the first step.
    pub(super) start: Option<Location>,
    pub(super) message: String,
}

impl View<'_> {
    pub(super) fn diagnostics(&self, path: &Path) -> Vec<Diagnostic> {
        let mut shown = Vec::new();
        if let Some(document) = self.workspace.document(path)
            && let State::Failed(cause) = &document.state
        {
            let range = positions::first_line(&document.text);
            shown.push(diagnostic(range, DiagnosticSeverity::ERROR, cause, Vec::new()));
        }
        for (_, analysis) in self.analyses(path) {
            shown.extend(self.problems(path, &analysis.snapshot));
            shown.extend(analysis.answers.iter().enumerate().filter_map(|(property, answer)| {
                self.verdict(path, &analysis.snapshot, property, answer.as_ref()?)
            }));
        }
        shown
    }

    pub(super) fn lenses(&self, path: &Path) -> Vec<CodeLens> {
        let mut lenses = Vec::new();
        for (net, Analysis { snapshot, answers }) in self.analyses(path) {
            for (property, answer) in snapshot.model.properties.iter().zip(answers) {
                let at = property.declaration.name;
                let Some(range) = self.range_in(path, snapshot, at) else { continue };
                let mut title = title(&snapshot.model, answer.as_ref());
                if snapshot.source(at.source).path != path {
                    title = format!("{}: {title}", property.name);
                }
                let command = Command {
                    title: printable(&clipped(&title, LONGEST_TITLE)).into_owned(),
                    command: SHOW_WITNESS.to_owned(),
                    arguments: Some(vec![json!(self.uri(net)), json!(property.name)]),
                };
                lenses.push(CodeLens { range, command: Some(command), data: None });
            }
        }
        lenses
    }

    pub(super) fn witness(&self, net: &Path, name: &str) -> Option<Witness> {
        let State::Read(Analysis { snapshot, answers }) = &self.workspace.document(net)?.state
        else {
            return None;
        };
        let model = &snapshot.model;
        let property = model.properties.iter().position(|property| property.name == name)?;
        let answer = answers.get(property)?.as_ref()?;
        let trace = answer.traces(model).next();
        let first = trace.as_ref().and_then(|trace| trace.steps.first()?.span);
        Some(Witness {
            start: first.and_then(|span| self.location(snapshot, span)),
            message: printable(&message(model, property, answer, trace.as_ref())).into_owned(),
        })
    }

    /// The models that `path` may be a part of, each with the path of its net.
    fn analyses<'a>(&'a self, path: &'a Path) -> impl Iterator<Item = (&'a Path, &'a Analysis)> {
        self.workspace.related(path).filter_map(|(net, document)| match &document.state {
            State::Read(analysis) => Some((net, analysis)),
            _ => None,
        })
    }

    /// What the readers reported.
    fn problems(&self, path: &Path, snapshot: &Snapshot) -> Vec<Diagnostic> {
        let mut problems: Vec<_> = snapshot.model.diagnostics.iter().collect();
        problems.sort_by_key(|problem| problem.severity != Severity::Error);
        let shown = problems.into_iter().filter_map(|problem| {
            let range = self.range_in(path, snapshot, problem.span)?;
            let severity = match problem.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
            };
            let is_elsewhere = snapshot.source(problem.span.source).path != path;
            let origin = is_elsewhere.then(|| (problem.span, "in this file".to_owned()));
            let links = origin.iter().chain(&problem.related);
            let links = links.filter_map(|(span, text)| self.link(snapshot, *span, text));
            Some(diagnostic(range, severity, &problem.message, links.collect()))
        });
        shown.take(MOST_PROBLEMS).collect()
    }

    fn verdict(
        &self,
        path: &Path,
        snapshot: &Snapshot,
        property: usize,
        answer: &Answer,
    ) -> Option<Diagnostic> {
        let model = &snapshot.model;
        let range = self.range_in(path, snapshot, model.properties[property].declaration.whole)?;
        let trace = answer.traces(model).next();
        let severity = match &answer.truth {
            Ok(false) => DiagnosticSeverity::ERROR,
            Ok(true) if trace.is_some() => DiagnosticSeverity::INFORMATION,
            Err(Doubt::Stopped(_)) => DiagnosticSeverity::WARNING,
            // A proof needs no attention, and a refusal has its warning from the reader.
            Ok(true) | Err(Doubt::Unsupported(_)) => return None,
        };
        let steps = trace.iter().flat_map(|trace| &trace.steps).take(MOST_LINKED_STEPS);
        let links = steps.enumerate().filter_map(|(index, step)| {
            let text = format!("step {}: {} ({})", index + 1, step.name, step.effect());
            self.link(snapshot, step.span?, &clipped(&text, LONGEST_SENTENCE))
        });
        let message = message(model, property, answer, trace.as_ref());
        Some(diagnostic(range, severity, &message, links.collect()))
    }

    /// Where `span` shows in the document `path`. What is in a file that is not open shows on the
    /// first line of the net.
    fn range_in(&self, path: &Path, snapshot: &Snapshot, span: Span) -> Option<Range> {
        let home = &snapshot.source(span.source).path;
        if home == path {
            return Some(positions::range(snapshot, span));
        }
        let net = snapshot.source(SourceId::from_index(0));
        let is_shown_here = net.path == path && !self.opened.contains_key(home);
        is_shown_here.then(|| positions::first_line(&net.text))
    }

    fn link(
        &self,
        snapshot: &Snapshot,
        span: Span,
        text: &str,
    ) -> Option<DiagnosticRelatedInformation> {
        let location = self.location(snapshot, span)?;
        Some(DiagnosticRelatedInformation { location, message: printable(text).into_owned() })
    }

    fn location(&self, snapshot: &Snapshot, span: Span) -> Option<Location> {
        let uri = self.uri(&snapshot.source(span.source).path)?;
        Some(Location::new(uri, positions::range(snapshot, span)))
    }

    /// For an open document, its URI as the editor spelt it.
    fn uri(&self, path: &Path) -> Option<Uri> {
        self.opened.get(path).map(|opened| opened.uri.clone()).or_else(|| positions::file_uri(path))
    }
}

fn diagnostic(
    range: Range,
    severity: DiagnosticSeverity,
    message: &str,
    links: Vec<DiagnosticRelatedInformation>,
) -> Diagnostic {
    Diagnostic {
        range,
        severity: Some(severity),
        source: Some(env!("CARGO_PKG_NAME").to_owned()),
        message: printable(message).into_owned(),
        related_information: (!links.is_empty()).then_some(links),
        ..Default::default()
    }
}

fn title(model: &Model, answer: Option<&Answer>) -> String {
    let Some(answer) = answer else { return "running…".to_owned() };
    let trace = answer.traces(model).next();
    let detail = trace.map_or_else(|| explanation(model, answer), |trace| trace.summary());
    format!("{}: {detail}", answer.verdict())
}

/// The whole answer in one line, since some editors show nothing else of a diagnostic.
fn message(model: &Model, property: usize, answer: &Answer, trace: Option<&Trace>) -> String {
    let name = &model.properties[property].name;
    let verdict = answer.verdict();
    let verb = if verdict == Verdict::Holds { "" } else { "is " };
    let detail = trace.map_or_else(|| explanation(model, answer), narration);
    format!("{name} {verb}{verdict}: {detail}")
}

/// The proof, or why there is no verdict.
fn explanation(model: &Model, answer: &Answer) -> String {
    match (&answer.truth, answer.argument(model)) {
        (Err(doubt), _) => doubt.to_string(),
        (Ok(_), Some(argument)) => clipped(&argument.text, LONGEST_SENTENCE).into_owned(),
        (Ok(value), None) => format!("it is {value} of every net"),
    }
}

fn narration(trace: &Trace) -> String {
    let start = trace.initial.iter().map(|(place, count)| format!("{place} = {count}"));
    let start = start.collect::<Vec<_>>().join(", ");
    let start = clipped(if start.is_empty() { "no tokens" } else { &start }, LONGEST_TITLE);
    if trace.steps.is_empty() {
        return format!("already at the start, with {start}");
    }
    let named = trace.steps.iter().take(MOST_NAMED_STEPS).map(|step| step.name.as_str());
    let more = (trace.steps.len() > MOST_NAMED_STEPS).then_some("…");
    let steps = named.chain(more).collect::<Vec<_>>().join(" → ");
    format!("{steps} ({}), starting with {start}", trace.summary())
}
