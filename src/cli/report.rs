//! Answers as a person reads them. The text is styled; whoever prints it may strip that.

use anstyle::{AnsiColor, Style};

use super::excerpt::Excerpt;
use super::rows::{BOLD, DIM, MOST_LISTED, cycle_mark, listed, row};
use crate::base::text::{clipped, grouped, printable};
use crate::check::{Answer, Step, Trace, UnknownReason, Verdict};
use crate::engine::{Reason, Stats};
use crate::report::proofs::{self, Naming};
use crate::report::{findings, sentences};
use crate::workspace::Snapshot;

/// One long name must not push every step's changes off the screen.
const WIDEST_NAME: usize = 32;
const LONGEST_PROOF: usize = 600;

/// The verdict at the property's source line, and below it the evidence.
pub(super) fn answer(snapshot: &Snapshot, property: usize, answer: &Answer, stats: bool) -> String {
    let model = &snapshot.model;
    let property = &model.properties[property];
    let traces: Vec<Trace> = answer.traces(model).collect();
    let at = traces.first().map_or(property.declaration, |trace| trace.site(property)).name;
    let excerpt = Excerpt::new(snapshot, at);
    let (style, (verb, outcome)) = (style(answer.verdict()), sentences::outcome(answer));
    let mut lines = vec![
        format!(
            "{}: {BOLD}{}{BOLD:#} {verb}{style}{outcome}{style:#}",
            printable(&snapshot.location(at.source, at.start)),
            printable(sentences::subject(&property.name, answer)),
        ),
        format!("{DIM}{:>7} |{DIM:#} {}", excerpt.line, excerpt.text.trim()),
    ];
    lines.extend(sentences::skeleton(model).map(|scope| row("model", &format!("only {scope}"))));
    lines
        .extend(sentences::assumption(model, &property.question).map(|text| row("assumes", &text)));
    lines.extend(sentences::vacuity(answer).map(|text| row("warning", &text)));
    lines.extend(
        findings::sentence(model, answer, Naming::Captions)
            .map(|text| row("finding", &clipped(&text, LONGEST_PROOF))),
    );
    for trace in &traces {
        add_trace(&mut lines, trace);
    }
    if let Some(argument) = proofs::argument(model, answer, Naming::Captions) {
        lines.push(row("proof", &clipped(&argument.text, LONGEST_PROOF)));
        lines.extend(argument.detail.filter(|_| stats).map(|sums| row("sums", &sums)));
        if !argument.trusts.is_empty() {
            lines.push(row("trusts", &argument.trusts.join(", ")));
        }
    }
    if let Err(reason) = &answer.truth {
        lines.push(row("reason", &format!("{reason}{}", advice(reason))));
    }
    lines.extend(sentences::checked_threads(answer).map(|known| row("checked", &known)));
    if stats {
        add_stats(&mut lines, &answer.stats);
    }
    lines.join("\n") + "\n\n"
}

/// Such as `3 properties: 1 violated, 2 hold`. One property needs no total.
pub(super) fn totals(verdicts: &[Verdict]) -> String {
    if verdicts.len() < 2 {
        return String::new();
    }
    let parts = [Verdict::Violated, Verdict::Unknown, Verdict::Holds].map(|verdict| {
        let count = verdicts.iter().filter(|&&other| other == verdict).count();
        let word = if verdict == Verdict::Holds && count > 1 { "hold" } else { verdict.word() };
        let style = style(verdict);
        (count > 0).then(|| format!("{style}{count} {word}{style:#}"))
    });
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    format!("{} properties: {}\n", verdicts.len(), parts.join(", "))
}

pub(super) fn add_trace(lines: &mut Vec<String>, trace: &Trace) {
    lines.push(row("trace", &trace.summary()));
    let start = [sentences::threads(trace), sentences::equations(trace.first_state())];
    lines.extend(state_row("start", trace, start.map(listed)));
    if !trace.steps.is_empty() {
        match trace.threads {
            _ if !trace.repeats.is_empty() => add_blocks(lines, trace),
            Some(_) => super::columns::add_steps(lines, trace),
            None => add_steps(lines, trace),
        }
        let values = listed(sentences::equations(trace.last_state()));
        let end = [values].into_iter().chain(trace.whereabouts().take(MOST_LISTED));
        lines.extend(state_row("end", trace, end));
    }
    lines.extend(trace.ending.forever.iter().map(|sentence| row("then", sentence)));
    lines.extend(
        ["race", ""]
            .iter()
            .zip(&trace.ending.racing)
            .map(|(label, access)| row(label, &access.to_string())),
    );
    let stuck = &trace.ending.stuck;
    let width = name_width(stuck.iter().map(|stuck| &*stuck.name));
    for (index, stuck) in stuck.iter().take(MOST_LISTED).enumerate() {
        let label = if index == 0 { "stuck" } else { "" };
        lines.push(match stuck.statement {
            Some(_) => row(label, &stuck.to_string()),
            None => named_row(label, &stuck.name, width, &stuck.need),
        });
    }
    let unlisted = trace.ending.unlisted + stuck.len().saturating_sub(MOST_LISTED);
    lines.extend((unlisted > 0).then(|| row("", &format!("and {unlisted} more"))));
}

fn add_steps(lines: &mut Vec<String>, trace: &Trace) {
    let width = name_width(trace.steps.iter().map(Step::shown));
    for (index, step) in trace.steps.iter().enumerate() {
        lines.extend(cycle_mark(trace, index));
        lines.push(named_row(&(index + 1).to_string(), step.shown(), width, &trace.effect(step)));
    }
}

/// Each block has the number of its first step.
fn add_blocks(lines: &mut Vec<String>, trace: &Trace) {
    let mut number = 1;
    for block in &trace.repeats {
        lines.push(row(&number.to_string(), &sentences::block(trace, block)));
        number += block.len();
    }
}

/// A program's state with nothing to show gets no row.
fn state_row(
    label: &str,
    trace: &Trace,
    parts: impl IntoIterator<Item = String>,
) -> Option<String> {
    let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    match parts.is_empty() {
        true => trace.threads.is_none().then(|| row(label, "no tokens")),
        false => Some(row(label, &parts.join("; "))),
    }
}

fn add_stats(lines: &mut Vec<String>, stats: &Stats) {
    let (markings, lp_solves) = (grouped(stats.markings), grouped(stats.lp_solves));
    let mut search = format!("markings {markings}, linear programs {lp_solves}");
    if let Some(estimate) = stats.root_estimate {
        search += &format!(", first estimate {}", (estimate * 1e3).round() / 1e3);
    }
    if let Some(method) = stats.decided_by {
        search += &format!(", decided by {method}");
    }
    lines.push(row("search", &search));
    let (places, transitions) = (stats.places_pruned * 100.0, stats.transitions_pruned * 100.0);
    lines.push(row("pruned", &format!("{places:.0}% of places, {transitions:.0}% of transitions")));
    let phases = stats.phases.iter();
    let phases = phases.map(|(name, time)| format!("{name} {:.1} ms", time.as_secs_f64() * 1e3));
    lines.push(row("time", &phases.collect::<Vec<_>>().join(", ")));
}

fn advice(reason: &UnknownReason) -> &'static str {
    match reason {
        UnknownReason::Stopped(Reason::Timeout) => "; --timeout raises it",
        UnknownReason::Stopped(Reason::Memory) => "; --memory raises it",
        _ => "",
    }
}

fn named_row(label: &str, name: &str, width: usize, text: &str) -> String {
    format!("{}{BOLD}{:width$}{BOLD:#}  {}", row(label, ""), printable(name), printable(text))
}

fn name_width<'a>(names: impl Iterator<Item = &'a str>) -> usize {
    names.map(|name| printable(name).chars().count()).max().unwrap_or(0).min(WIDEST_NAME)
}

pub(super) fn style(verdict: Verdict) -> Style {
    let colour = match verdict {
        Verdict::Holds => AnsiColor::Green,
        Verdict::Violated => AnsiColor::Red,
        Verdict::Unknown => AnsiColor::Yellow,
    };
    colour.on_default().bold()
}
