//! Verdicts and traces in words. The callers make them printable.

use super::messages::Subject;
use crate::formats::Model;
use crate::workspace::{Answer, Finding, Status, Step, Trace, Verdict, clipped};

pub(super) const LONGEST_SENTENCE: usize = 400;
const LONGEST_PHRASE: usize = 120;
/// A lens does not wrap, so it has to fit a narrow window.
const LONGEST_IN_LENS: usize = 72;
const MOST_NAMED_STEPS: usize = 40;
const MOST_NOTES: usize = 10;

/// What a property's lens says.
pub(super) fn title(model: &Model, status: &Status) -> String {
    let Some(finding) = status.shown() else {
        return if status.is_running() { "running…" } else { "not checked · check now" }.to_owned();
    };
    let (answer, trace) = (&finding.answer, finding.preview(model));
    let detail = match trace {
        Some(trace) if status.is_running() && !trace.shortest => {
            format!("{}, looking for a shorter way…", trace.summary())
        }
        Some(trace) => summary(trace),
        None => clipped(&explanation(model, answer), LONGEST_IN_LENS).into_owned(),
    };
    let offer = if answer.gains_from_time(false) { " · search longer" } else { "" };
    format!("{}: {detail}{offer}", answer.verdict())
}

/// Such as `overlap is violated`.
pub(super) fn verdict_of(property: &str, answer: &Answer) -> String {
    let verb = if answer.verdict() == Verdict::Holds { "" } else { "is " };
    format!("{} {verb}{}", clipped(property, LONGEST_PHRASE), answer.verdict())
}

pub(super) fn headline(subject: &Subject, answer: &Answer) -> String {
    match (&subject.transition, answer.verdict()) {
        (None, _) => verdict_of(subject.property.as_deref().unwrap_or_default(), answer),
        (Some(name), Verdict::Holds) => format!("{name} can fire after this run"),
        (Some(name), Verdict::Violated) => format!("{name} can never fire"),
        (Some(name), Verdict::Unknown) => format!("It is unknown whether {name} can fire"),
    }
}

/// The whole answer in one line, since some editors show nothing else of a diagnostic.
pub(super) fn message(model: &Model, headline: &str, finding: &Finding) -> String {
    let trace = finding.preview(model);
    format!("{headline}: {}", trace.map_or_else(|| explanation(model, &finding.answer), narration))
}

pub(super) fn summary(trace: &Trace) -> String {
    trace.summary() + if trace.shortest { "" } else { ", not proved shortest" }
}

/// What a step runs: a transition's name, or a thread and its statement.
pub(super) fn action(step: &Step) -> String {
    match &step.executed {
        Some(executed) => format!("{}: {}", step.name, executed.text),
        None => step.name.clone(),
    }
}

pub(super) fn start(trace: &Trace) -> String {
    let Some(run) = &trace.program else { return equations(&trace.initial) };
    let threads = run.initial.iter().map(|(kind, count)| format!("{kind}[{count}]"));
    let values = run.start.iter().map(|(name, value)| format!("{name} = {value}"));
    threads.chain(values).collect::<Vec<_>>().join(", ")
}

pub(super) fn end(trace: &Trace) -> String {
    match &trace.program {
        Some(run) if run.end.is_empty() => "no shared variables".to_owned(),
        Some(run) => equations(&run.end),
        None => equations(&trace.last),
    }
}

/// Sentences about how the trace ends.
pub(super) fn notes(trace: &Trace) -> Vec<String> {
    let (mut notes, mut unlisted) = (Vec::new(), 0);
    if let Some(deadlock) = &trace.deadlock {
        notes.extend(deadlock.waiting.iter().map(|stuck| format!("{} {}", stuck.name, stuck.need)));
        unlisted = deadlock.unlisted;
    }
    if let Some(run) = &trace.program {
        notes.extend(run.failure.iter().map(|failure| failure.cause.clone()));
        notes.extend(run.stuck.iter().take(MOST_NOTES).map(|stuck| run.explain(stuck)));
        notes.extend(run.whereabouts().take(MOST_NOTES));
        unlisted = run.stuck.len().saturating_sub(MOST_NOTES);
    }
    notes.extend((unlisted > 0).then(|| format!("and {unlisted} more are stuck")));
    notes
}

/// The proof, or why there is no verdict.
fn explanation(model: &Model, answer: &Answer) -> String {
    match (&answer.truth, answer.argument(model)) {
        (Err(doubt), _) => doubt.to_string(),
        (Ok(_), Some(argument)) => {
            let text = argument.text.strip_prefix("holds ").unwrap_or(&argument.text);
            clipped(text, LONGEST_SENTENCE).into_owned()
        }
        (Ok(value), None) => format!("it is {value} of every net"),
    }
}

fn narration(trace: &Trace) -> String {
    let start = start(trace);
    let start = clipped(&start, LONGEST_PHRASE);
    // For a program, the last step does not tell what went wrong.
    let ending = trace.program.iter().flat_map(|_| notes(trace)).map(|note| format!("; {note}"));
    let ending = clipped(&ending.collect::<String>(), LONGEST_SENTENCE).into_owned();
    if trace.steps.is_empty() {
        return format!("already at the start, with {start}{ending}");
    }
    let named = trace.steps.iter().take(MOST_NAMED_STEPS);
    let named = named.map(|step| clipped(&step.name, LONGEST_PHRASE));
    let more = (trace.steps.len() > MOST_NAMED_STEPS).then_some("…".into());
    let steps = named.chain(more).collect::<Vec<_>>().join(" → ");
    format!("{steps} ({}), starting with {start}{ending}", trace.summary())
}

fn equations(values: &[(String, impl std::fmt::Display)]) -> String {
    if values.is_empty() {
        return "no tokens".to_owned();
    }
    values.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", ")
}
