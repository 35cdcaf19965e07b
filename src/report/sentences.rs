//! Verdicts and traces as lines of plain text, for editors and for code scanning. The callers make
//! them printable.

use std::borrow::Cow;

use crate::base::text::{clipped, printable};
use crate::check::{Answer, Step, Trace, Verdict};
use crate::formats::Model;

pub(crate) const LONGEST_SENTENCE: usize = 400;
const LONGEST_PHRASE: usize = 120;
const MOST_NAMED_STEPS: usize = 40;
const MOST_NOTES: usize = 10;

pub(crate) fn clip(text: &str) -> Cow<'_, str> {
    clipped(text, LONGEST_SENTENCE)
}

/// Printable, and with no `[text](target)`, which viewers turn into a link that may run a command.
pub(crate) fn unlinked(text: &str) -> String {
    printable(text).replace("](", "] (")
}

/// Such as `overlap is violated`.
pub(crate) fn verdict_of(property: &str, answer: &Answer) -> String {
    let verb = if answer.verdict() == Verdict::Holds { "" } else { "is " };
    format!("{} {verb}{}", clipped(property, LONGEST_PHRASE), answer.verdict())
}

/// The whole answer in one line. `trace` is its first one.
pub(crate) fn account(
    model: &Model,
    headline: &str,
    answer: &Answer,
    trace: Option<&Trace>,
) -> String {
    format!("{headline}: {}", trace.map_or_else(|| explanation(model, answer), narration))
}

/// Such as `step 1: enter (lock 1 → 0)`, for the step at `index`.
pub(crate) fn step(index: usize, step: &Step) -> String {
    let effect = step.effect();
    let effect = if effect.is_empty() { effect } else { format!(" ({effect})") };
    clip(&format!("step {}: {}{effect}", index + 1, action(step))).into_owned()
}

pub(crate) fn summary(trace: &Trace) -> String {
    trace.summary() + if trace.shortest { "" } else { ", not proved shortest" }
}

/// What a step runs: a transition's name, or a thread and its statement.
pub(crate) fn action(step: &Step) -> String {
    match &step.executed {
        Some(executed) => format!("{}: {}", step.name, executed.text),
        None => step.name.clone(),
    }
}

pub(crate) fn start(trace: &Trace) -> String {
    let Some(run) = &trace.program else { return equations(&trace.initial) };
    let threads = run.initial.iter().map(|(kind, count)| format!("{kind}[{count}]"));
    let values = run.start.iter().map(|(name, value)| format!("{name} = {value}"));
    threads.chain(values).collect::<Vec<_>>().join(", ")
}

pub(crate) fn end(trace: &Trace) -> String {
    match &trace.program {
        Some(run) if run.end.is_empty() => "no shared variables".to_owned(),
        Some(run) => equations(&run.end),
        None => equations(&trace.last),
    }
}

/// Sentences about how the trace ends.
pub(crate) fn notes(trace: &Trace) -> Vec<String> {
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
pub(crate) fn explanation(model: &Model, answer: &Answer) -> String {
    match (&answer.truth, answer.argument(model)) {
        (Err(reason), _) => reason.to_string(),
        (Ok(_), Some(argument)) => {
            let text = argument.text.strip_prefix("holds ").unwrap_or(&argument.text);
            clip(text).into_owned()
        }
        (Ok(value), None) => format!("it is {value} of every net"),
    }
}

fn narration(trace: &Trace) -> String {
    let start = start(trace);
    let start = clipped(&start, LONGEST_PHRASE);
    // For a program, the last step does not tell what went wrong.
    let ending = trace.program.iter().flat_map(|_| notes(trace)).map(|note| format!("; {note}"));
    let ending = clip(&ending.collect::<String>()).into_owned();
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
