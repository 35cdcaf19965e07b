//! A trace as a sequence diagram with a lane for each thread, in SVG and in Mermaid's text.

use std::fmt::Write;

use quick_xml::escape::escape;
use serde::Deserialize;

use super::sentences;
use crate::base::text::{clipped, printable};
use crate::check::{ArrowKind, Step, Trace};

/// A diagram shows only so many steps.
pub(crate) const MOST_STEPS: usize = 2000;
const LONGEST_CELL: usize = 34;
const LONGEST_EFFECT: usize = 70;
/// In pixels.
const LETTER: usize = 8;
const ROW: usize = 24;
const MARGIN: usize = 64;

const STYLE: &str = "text{font:13px monospace;fill:#1f2328}.soft{fill:#656d76}rect{fill:#fff}\
line,path{stroke:#d0d7de;fill:none}circle,marker path{fill:#656d76;stroke:none}\
.message{stroke:#0969da}.wakeUp{stroke:#1a7f37}.handOver{stroke:#8250df;stroke-dasharray:4 3}.waits{stroke:#cf222e}\
@media(prefers-color-scheme:dark){text{fill:#e6edf3}.soft{fill:#9198a1}rect{fill:#0d1117}line{stroke:#3d444d}}";

#[derive(Clone, Copy, Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Notation {
    Svg,
    Mermaid,
}

pub(crate) fn draw(title: &str, trace: &Trace, notation: Notation) -> String {
    let lanes = trace
        .threads
        .clone()
        .filter(|all| !all.is_empty())
        .unwrap_or_else(|| vec!["net".to_owned()]);
    let steps = &trace.steps[..trace.steps.len().min(MOST_STEPS)];
    let more = (trace.length > steps.len())
        .then(|| format!("and {} more steps", trace.length - steps.len()));
    let chart = Chart {
        title,
        trace,
        lanes,
        steps,
        notes: more.into_iter().chain(sentences::notes(trace)).collect(),
    };
    match notation {
        Notation::Svg => chart.svg(),
        Notation::Mermaid => chart.mermaid(),
    }
}

/// Each thread that is stuck at the end, with one that holds what it waits for.
pub(crate) fn waits(trace: &Trace) -> impl Iterator<Item = (usize, usize)> {
    let each = trace
        .ending
        .stuck
        .iter()
        .filter_map(|own| Some((own.statement.as_ref()?.thread, &own.holders)));
    each.flat_map(|(waiter, holders)| holders.iter().map(move |&holder| (waiter, holder)))
        .filter(|(waiter, holder)| waiter != holder)
}

struct Chart<'a> {
    title: &'a str,
    trace: &'a Trace,
    lanes: Vec<String>,
    steps: &'a [Step],
    notes: Vec<String>,
}

impl Chart<'_> {
    fn svg(&self) -> String {
        let widest = self.steps.iter().flat_map(cells).map(|(_, text)| text.chars().count());
        let widest =
            widest.chain(self.lanes.iter().map(|name| name.chars().count())).max().unwrap_or(0);
        let lane = (widest.min(LONGEST_CELL + 1) + 3) * LETTER;
        let (x, y) = (|thread: usize| MARGIN + thread * lane, |step: usize| (step + 3) * ROW);
        let (end, mut body, mut right) = (self.steps.len(), String::new(), x(self.lanes.len()));
        let mut text = |body: &mut String, x: usize, y: usize, class: &str, words: &str| {
            // XML has no way to write these two.
            let words = printable(words).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
            right = right.max(x + (words.chars().count() + 2) * LETTER);
            _ = writeln!(
                body,
                r#"<text x="{x}" y="{}" class="{class}">{}</text>"#,
                y + 4,
                escape(&words)
            );
        };
        let arrow = |body: &mut String,
                     class: &str,
                     (from, since): (usize, usize),
                     (to, until): (usize, usize)| {
            let (x1, x2, y1, y2) = (x(from), x(to), y(since), y(until));
            let (gap, stop) = (y2 - ROW / 2, if x1 < x2 { x2 - 4 } else { x2 + 4 });
            // It runs down its own lane and across between two rows, so that it crosses no text.
            _ = writeln!(
                body,
                r#"<path class="{class}" d="M{x1} {y1}V{gap}H{stop}" marker-end="url(#head)"/>"#
            );
        };
        text(&mut body, LETTER, ROW * 2 / 3, "title", self.title);
        for (thread, name) in self.lanes.iter().enumerate() {
            _ = writeln!(
                body,
                r#"<line x1="{0}" x2="{0}" y1="{1}" y2="{2}"/>"#,
                x(thread),
                2 * ROW + 6,
                y(end)
            );
            text(&mut body, x(thread) - 4, 2 * ROW - 6, "lane", &clipped(name, LONGEST_CELL));
        }
        for (position, step) in self.steps.iter().enumerate() {
            let mark =
                if self.trace.cycle.is_some_and(|start| position >= start) { "↻" } else { "" };
            text(&mut body, LETTER, y(position), "soft", &format!("{mark}{}", position + 1));
            for own in &step.arrows {
                arrow(&mut body, own.kind.word(), (own.from, own.since), (own.to, position));
            }
            for (thread, words) in cells(step) {
                _ = writeln!(body, r#"<circle cx="{}" cy="{}" r="3"/>"#, x(thread), y(position));
                text(&mut body, x(thread) + LETTER, y(position), "step", &words);
            }
            text(
                &mut body,
                x(self.lanes.len()),
                y(position),
                "soft",
                &clipped(&self.trace.effect(step), LONGEST_EFFECT),
            );
        }
        let mut row = end;
        for (waiter, holder) in waits(self.trace) {
            row += 1;
            arrow(&mut body, "waits", (waiter, end), (holder, row));
            text(
                &mut body,
                x(self.lanes.len()),
                y(row) - ROW / 2,
                "soft",
                &format!("{} waits for {}", self.lanes[waiter], self.lanes[holder]),
            );
        }
        for note in &self.notes {
            row += 1;
            text(&mut body, LETTER, y(row), "note", &clipped(note, 200));
        }
        let height = y(row + 1);
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{right}\" height=\"{height}\" role=\"img\">\n<style>{STYLE}</style>\n\
             <marker id=\"head\" viewBox=\"0 0 8 8\" refX=\"6\" refY=\"4\" markerWidth=\"8\" markerHeight=\"8\" orient=\"auto\">\
             <path d=\"M0 0L8 4L0 8z\"/></marker>\n<rect width=\"100%\" height=\"100%\"/>\n{body}</svg>\n"
        )
    }

    fn mermaid(&self) -> String {
        let mut lines = vec!["sequenceDiagram".to_owned()];
        lines.extend(
            self.lanes
                .iter()
                .enumerate()
                .map(|(lane, name)| format!("  participant t{lane} as {}", inert(name))),
        );
        let across =
            |words: &str| format!("  Note over t0,t{}: {}", self.lanes.len() - 1, inert(words));
        lines.push(across(self.title));
        let cycle = self.trace.cycle.filter(|&start| start < self.steps.len());
        for (position, step) in self.steps.iter().enumerate() {
            lines.extend((cycle == Some(position)).then(|| "  loop for ever".to_owned()));
            for own in &step.arrows {
                let (line, plain) = match own.kind {
                    ArrowKind::Message => ("->>", "message"),
                    ArrowKind::WakeUp => ("-)", "wakes"),
                    ArrowKind::HandOver => ("-->>", "lock"),
                };
                lines.push(format!(
                    "  t{}{line}t{}: {}",
                    own.from,
                    own.to,
                    inert(if own.label.is_empty() { plain } else { &own.label })
                ));
            }
            lines.extend(cells(step).into_iter().map(|(lane, words)| {
                format!("  Note over t{lane}: {}", inert(&format!("{}. {words}", position + 1)))
            }));
        }
        lines.extend(cycle.map(|_| "  end".to_owned()));
        lines.extend(
            waits(self.trace).map(|(waiter, holder)| format!("  t{waiter}--xt{holder}: waits for")),
        );
        lines.extend(self.notes.iter().map(|note| across(&clipped(note, 200))));
        lines.join("\n") + "\n"
    }
}

/// What each lane has in the step's row.
fn cells(step: &Step) -> Vec<(usize, String)> {
    let cell = |lane, text| (lane, clipped(text, LONGEST_CELL).into_owned());
    match step.statements.is_empty() {
        true => vec![cell(0, step.shown())],
        false => step.statements.iter().map(|own| cell(own.thread, &own.text)).collect(),
    }
}

/// With Mermaid's entity for each sign that could mean something to it, to Markdown or to HTML.
fn inert(text: &str) -> String {
    let is_plain = |letter: char| {
        !letter.is_ascii() || letter.is_ascii_alphanumeric() || " .,=+-/()[]".contains(letter)
    };
    printable(text)
        .chars()
        .map(
            |letter| {
                if is_plain(letter) {
                    letter.to_string()
                } else {
                    format!("#{};", u32::from(letter))
                }
            },
        )
        .collect()
}
