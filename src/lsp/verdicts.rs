//! What the editor shows unasked: diagnostics and lenses.

use std::path::Path;

use lsp_types::{
    CodeLens, CodeLensParams, Command, Diagnostic, DiagnosticRelatedInformation,
    DiagnosticSeverity, DiagnosticTag, Range,
};
use serde_json::json;

use super::client::Reply;
use super::view::{Documents, View};
use super::{commands, positions, wording};
use crate::base::Span;
use crate::base::text::{clipped, printable};

use crate::formats::programs::IMPLICIT;
use crate::formats::{self, Node, Property, Severity};
use crate::report::sentences;
use crate::workspace::Finding;

const MOST_PROBLEMS: usize = 200;
const MOST_DIMMED: usize = 500;
const MOST_LINKED_STEPS: usize = 1000;

impl Documents<'_> {
    pub(super) fn diagnostics(&self, path: &Path) -> Vec<Diagnostic> {
        if let Some(view) = self.view(path) {
            let statuses = view.model().properties.iter().zip(&view.analysis.statuses);
            let verdicts =
                statuses.filter_map(|(property, status)| Some((property, status.shown()?)));
            let verdicts = verdicts.flat_map(|(property, finding)| match property.is_in_report {
                true => super::report::diagnostics(&view, property, finding),
                false => Vec::from_iter(verdict(&view, property, finding)),
            });
            let mut all: Vec<_> = problems(&view).into_iter().chain(verdicts).collect();
            let said: std::collections::HashSet<_> =
                all.iter().map(|own| own.message.clone()).collect();
            all.extend(dimmed(&view).into_iter().filter(|hint| !said.contains(&hint.message)));
            return all;
        }
        let Some(document) = self.workspace.document(path) else { return Vec::new() };
        let whole = |severity, message: &str| {
            diagnostic(positions::first_line(&document.text), severity, message, Vec::new())
        };
        Vec::from_iter(match self.workspace.model(path) {
            Some(live) => live.failure().map(|cause| whole(DiagnosticSeverity::ERROR, cause)),
            None => formats::nets_of(path).first().and_then(|net| net.file_name()).map(|net| {
                let message = format!("not checked: there is no {} beside it", net.display());
                whole(DiagnosticSeverity::INFORMATION, &message)
            }),
        })
    }
}

pub(super) fn lenses(view: &View, _: CodeLensParams) -> Reply<Option<Vec<CodeLens>>> {
    let model = view.model();
    let statuses = model.properties.iter().zip(&view.analysis.statuses);
    let lenses = statuses.filter_map(|(property, status)| {
        let range = view
            .shown_at(property.declaration.name)
            .filter(|_| super::report::is_shown(view, property))?;
        let mut title = wording::title(model, property, status);
        // With its name nowhere in the line, a lens has to say whose it is.
        let is_unnamed =
            !view.has(property.declaration.name) || IMPLICIT.contains(&&*property.name);
        if is_unnamed && !property.is_in_report {
            let name = status
                .shown()
                .map_or(&*property.name, |found| sentences::subject(&property.name, &found.answer));
            title = format!("{}: {title}", clipped(name, 80));
        }
        if !model.ignored.is_empty() && status.shown().is_some() {
            title = format!("skeleton only · {title}");
        }
        let command = match status.shown() {
            None if !status.is_running() => commands::CHECK,
            Some(finding) if finding.answer.gains_from_time(false) => commands::SEARCH_LONGER,
            _ => commands::SHOW_WITNESS,
        };
        let command = Command {
            // VS Code would draw `$(name)` as an icon.
            title: printable(&title).replace("$(", "$\u{2060}("),
            command: command.to_owned(),
            arguments: Some(vec![json!(view.uri), json!(property.name)]),
        };
        Some(CodeLens { range, command: Some(command), data: None })
    });
    Ok(Some(lenses.collect()))
}

/// What the readers reported.
fn problems(view: &View) -> Vec<Diagnostic> {
    let mut problems: Vec<_> = view.model().diagnostics.iter().collect();
    problems.sort_by_key(|problem| problem.severity != Severity::Error);
    problems.into_iter().filter_map(|found| problem(view, found)).take(MOST_PROBLEMS).collect()
}

pub(super) fn problem(view: &View, problem: &formats::Diagnostic) -> Option<Diagnostic> {
    let is_error = problem.severity == Severity::Error;
    let range = if is_error { view.error_at(problem.span) } else { view.shown_at(problem.span) }?;
    let severity = match problem.severity {
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
    };
    let (mut message, mut origin) = (problem.message.clone(), None);
    if !view.has(problem.span) {
        let file = view.analysis.snapshot.source(problem.span.source).path.file_name();
        message = format!("in {}: {message}", file.unwrap_or_default().display());
        origin = Some((problem.span, "here".to_owned()));
    }
    let links = origin.iter().chain(&problem.related);
    let links = links.filter_map(|(span, text)| link(view, *span, text));
    Some(diagnostic(range, severity, &message, links.collect()))
}

fn verdict(view: &View, property: &Property, finding: &Finding) -> Option<Diagnostic> {
    let trace = finding.preview(view.model());
    let site = trace.map_or(property.declaration, |trace| trace.site(property)).whole;
    let is_error = finding.answer.truth == Ok(false);
    let range = if is_error { view.error_at(site) } else { view.shown_at(site) }?;
    let severity = match &finding.answer.truth {
        Ok(false) => DiagnosticSeverity::ERROR,
        Ok(true) if finding.answer.amount().is_some() => return None,
        Ok(true) if trace.is_some() => DiagnosticSeverity::INFORMATION,
        Ok(true) if sentences::vacuity(&finding.answer).is_some() => DiagnosticSeverity::WARNING,
        Err(_) if !matches!(property.question, formats::Question::Refused(_)) => {
            DiagnosticSeverity::WARNING
        }
        // A proof needs no attention, and a refusal has its warning from the reader.
        Ok(true) | Err(_) => return None,
    };
    let headline = sentences::headline(view.model(), property, &finding.answer);
    let message = wording::message(view.model(), &headline, finding);
    Some(diagnostic(range, severity, &message, links(view, finding)))
}

/// The steps of the trace, those who are stuck at its end, and what is to blame.
pub(super) fn links(view: &View, finding: &Finding) -> Vec<DiagnosticRelatedInformation> {
    let (model, trace) = (view.model(), finding.preview(view.model()));
    let culprits = crate::report::findings::culprits(&finding.answer, model)
        .into_iter()
        .take(MOST_LINKED_STEPS);
    let culprits = culprits.filter_map(|node| {
        link(view, model.declaration(node).name, &format!("see {}", model.shown(node)))
    });
    let steps = trace.into_iter().flat_map(|trace| {
        let steps = trace.steps.iter().enumerate().take(MOST_LINKED_STEPS);
        steps.filter_map(|(index, step)| link(view, step.span?, &sentences::step(trace, index)))
    });
    let stuck = trace
        .iter()
        .flat_map(|trace| trace.ending.stuck.iter().chain(&trace.ending.racing))
        .take(MOST_LINKED_STEPS);
    let stuck = stuck.filter_map(|at| link(view, at.statement.as_ref()?.span, &at.to_string()));
    steps.chain(stuck).chain(culprits).collect()
}

/// The transitions that can never fire, the places that can never be marked, and the statements that
/// never run.
fn dimmed(view: &View) -> Vec<Diagnostic> {
    let Some(structure) = &view.analysis.structure else { return Vec::new() };
    let symbols = view.symbols();
    let unused = symbols.declarations().filter_map(|(at, symbol)| {
        let is_unused = |node: &Node| match *node {
            Node::Transition(id) => structure.is_dead(id),
            Node::Place(id) => structure.is_unmarkable(id),
        };
        let nodes = Some(symbols.nodes(symbol)).filter(|nodes| nodes.iter().all(is_unused))?;
        let (span, fact) =
            if nodes.first()?.is_place() { (at.name, "get a token") } else { (at.whole, "fire") };
        let range = view.has(span).then(|| view.range(span))?;
        let message = format!("{} can never {fact}", clipped(&symbols.shown(symbol), 80));
        let hint = diagnostic(range, DiagnosticSeverity::HINT, &message, Vec::new());
        Some(Diagnostic { tags: Some(vec![DiagnosticTag::UNNECESSARY]), ..hint })
    });
    let statements =
        symbols.unreached(structure).into_iter().filter(|(span, _)| view.has(*span)).map(
            |(span, is_assertion)| {
                let (severity, message) = match is_assertion {
                    true => (
                        DiagnosticSeverity::WARNING,
                        "this assertion holds only because no thread ever gets here",
                    ),
                    false => (DiagnosticSeverity::HINT, "this statement never runs"),
                };
                Diagnostic {
                    tags: Some(vec![DiagnosticTag::UNNECESSARY]),
                    ..diagnostic(view.range(span), severity, message, Vec::new())
                }
            },
        );
    unused.chain(statements).take(MOST_DIMMED).collect()
}

fn link(view: &View, span: Span, text: &str) -> Option<DiagnosticRelatedInformation> {
    let location = view.location(span)?;
    Some(DiagnosticRelatedInformation { location, message: printable(text).into_owned() })
}

pub(super) fn diagnostic(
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
