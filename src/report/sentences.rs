//! Verdicts and traces as lines of plain text, for editors and for code scanning. The callers make
//! them printable.

use std::borrow::Cow;

use super::findings;
use super::proofs::{self, Naming};
use crate::base::text::{clipped, counted, grouped, printable};
use crate::check::{Answer, Evidence, Progress, Repeat, Step, Trace, Value, Variable, Verdict};
use crate::formats::{Model, Node, Property, Question};
use crate::logic::Fairness;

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
    let (verb, outcome) = outcome(answer);
    format!("{} {verb}{outcome}", clipped(subject(property, answer), LONGEST_PHRASE))
}

/// The verdict, or the value of a bound or a count, with the verb that goes before it.
pub(crate) fn outcome(answer: &Answer) -> (&'static str, String) {
    match (answer.verdict(), findings::value(answer)) {
        (Verdict::Holds, Some(value)) if value == "unbounded" => ("is ", value),
        (Verdict::Holds, Some(digits)) => ("is ", crate::base::text::grouped_digits(&digits)),
        (Verdict::Holds, None) => ("", "holds".to_owned()),
        (verdict, _) => ("is ", verdict.to_string()),
    }
}

/// The same, with the fairness that it assumes.
pub(crate) fn headline(model: &Model, property: &Property, answer: &Answer) -> String {
    let assumption = assumption(model, &property.question).map(|text| format!(" with {text}"));
    verdict_of(&property.name, answer) + &assumption.unwrap_or_default()
}

/// What to call a property. "deadlock holds" would read as if there were one.
pub(crate) fn subject<'a>(property: &'a str, answer: &Answer) -> &'a str {
    let is_built_in =
        answer.evidence.iter().any(|evidence| matches!(evidence, Evidence::ProgramProof(_)));
    match property {
        "deadlock" if is_built_in => "freedom from deadlock",
        "misuse" if is_built_in => "freedom from misuse",
        _ => property,
    }
}

/// The whole answer in one line. `trace` is its first one.
pub(crate) fn account(
    model: &Model,
    headline: &str,
    answer: &Answer,
    trace: Option<&Trace>,
) -> String {
    let scope = skeleton(model).map(|scope| format!(" in {scope}")).unwrap_or_default();
    let finding = findings::sentence(model, answer, Naming::Captions)
        .map(|text| format!("{}; ", clip(&text)));
    let rest = match trace {
        Some(trace) => finding.unwrap_or_default() + &narration(trace),
        None => explanation(model, answer),
    };
    format!("{headline}{scope}: {rest}")
}

/// What the verdicts are about, if that is not the whole file.
pub(crate) fn skeleton(model: &Model) -> Option<String> {
    let ignored: Vec<_> = model.ignored.iter().map(|restriction| restriction.noun()).collect();
    (!ignored.is_empty()).then(|| format!("the skeleton, with no {}", ignored.join(" or ")))
}

/// Such as `step 1: enter (lock 1 → 0)`, for the step at `index`.
pub(crate) fn step(trace: &Trace, index: usize) -> String {
    let step = &trace.steps[index];
    let effect = trace.effect(step);
    let effect = if effect.is_empty() { effect } else { format!(" ({effect})") };
    let cycle = if trace.cycle == Some(index) { ", where the cycle begins" } else { "" };
    clip(&format!("step {}{cycle}: {}{effect}", index + 1, action(step))).into_owned()
}

pub(crate) fn summary(trace: &Trace) -> String {
    trace.summary()
        + if trace.shortest || trace.ending.forever.is_some() {
            ""
        } else {
            ", not proved shortest"
        }
}

/// What a step runs: a transition's name, or a thread and its statement.
pub(crate) fn action(step: &Step) -> String {
    match step.statements.first() {
        Some(statement) => format!("{}: {}", step.shown(), statement.text),
        None => step.shown().to_owned(),
    }
}

/// Such as `m ← worker#1 (step 4)`, for what reaches the step at `position` from an earlier one.
pub(crate) fn arrivals(trace: &Trace, position: usize) -> impl Iterator<Item = String> {
    let arrows = trace.steps[position].arrows.iter().filter(move |own| own.since < position);
    arrows.map(|own| format!("{} ← {} (step {})", own.label, trace.thread(own.from), own.since + 1))
}

/// Such as `worker[2]`, for each kind of thread that starts.
pub(crate) fn threads(trace: &Trace) -> Vec<String> {
    let kinds = trace.threads.iter().flat_map(|_| &trace.initial);
    kinds.map(|(kind, count)| format!("{kind}[{count}]")).collect()
}

/// Such as `lock = 2` for each part of a state, or `fork = {0, 2'3}` for all members of a family.
pub(crate) fn equations<'a>(state: impl Iterator<Item = (&'a Variable, &'a Value)>) -> Vec<String> {
    let parts = state.map(|(variable, value)| {
        let (family, rest) = variable.shown().split_at(variable.family.unwrap_or(0));
        let colour = rest.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
        (variable.family.and(colour).map(|colour| (family, colour)), variable, value)
    });
    let parts: Vec<_> = parts.collect();
    let groups = parts.chunk_by(|a, b| a.0.zip(b.0).is_some_and(|(a, b)| a.0 == b.0));
    let each = groups.map(|group| {
        let (Some((family, _)), ..) = group[0] else {
            return format!("{} = {}", group[0].1.shown(), group[0].2);
        };
        let tokens = group.iter().take(MOST_NAMED_STEPS).filter_map(|&(member, _, count)| {
            let (colour, times) = (
                member?.1,
                if *count == Value::Tokens(1) { String::new() } else { format!("{count}'") },
            );
            Some(if colour.contains(',') { format!("{times}({colour})") } else { times + colour })
        });
        let more = group
            .len()
            .checked_sub(MOST_NAMED_STEPS + 1)
            .map(|more| format!("and {} more", more + 1));
        format!("{family} = {{{}}}", tokens.chain(more).collect::<Vec<_>>().join(", "))
    });
    each.collect()
}

pub(crate) fn start(trace: &Trace) -> String {
    state(trace, &[threads(trace), equations(trace.first_state())].concat())
}

pub(crate) fn end(trace: &Trace) -> String {
    state(trace, &equations(trace.last_state()))
}

fn state(trace: &Trace, parts: &[String]) -> String {
    match (parts, &trace.threads) {
        ([], None) => "no tokens".to_owned(),
        ([], Some(_)) => "no shared variables".to_owned(),
        _ => parts.join(", "),
    }
}

/// Sentences about how the trace ends.
pub(crate) fn notes(trace: &Trace) -> Vec<String> {
    let ending = &trace.ending;
    let mut notes = Vec::from_iter(ending.failure.iter().map(|failure| failure.cause.clone()));
    notes.extend(ending.forever.clone());
    if !trace.repeats.is_empty() && trace.steps.len() < trace.length {
        let blocks: Vec<_> = trace.repeats.iter().map(|repeated| block(trace, repeated)).collect();
        notes.push(format!("the whole trace is {}", clip(&blocks.join(" → "))));
    }
    notes.extend(ending.stuck.iter().take(MOST_NOTES).map(ToString::to_string));
    notes.extend(ending.racing.iter().map(ToString::to_string));
    notes.extend(trace.whereabouts().take(MOST_NOTES));
    let unlisted = ending.unlisted + ending.stuck.len().saturating_sub(MOST_NOTES);
    notes.extend((unlisted > 0).then(|| format!("and {unlisted} more are stuck")));
    notes
}

/// The fairness that a formula of LTL is checked with.
pub(crate) fn assumption(model: &Model, question: &Question) -> Option<String> {
    let fairness = match question {
        Question::ProgramLtl(ltl) => {
            return Some(match ltl.fairness.of(0) {
                Fairness::None => "no fairness".to_owned(),
                fairness => format!("{} fairness of threads", fairness.word()),
            });
        }
        Question::Ltl(ltl) => &ltl.fairness,
        _ => return None,
    };
    let parts = [Fairness::Weak, Fairness::Strong].into_iter().filter_map(|wanted| {
        let fair: Vec<_> =
            model.net.transition_ids().filter(|id| fairness.of(id.index()) == wanted).collect();
        let names = match fair.len() {
            0 => return None,
            all if all == model.net.transitions.len() && all > 1 => "all transitions".to_owned(),
            many if many > MOST_NOTES => counted(many, "transition"),
            _ => fair
                .into_iter()
                .map(|id| model.shown(Node::Transition(id)))
                .collect::<Vec<_>>()
                .join(", "),
        };
        Some(format!("{} fairness of {names}", wanted.word()))
    });
    Some(
        parts
            .reduce(|weak, strong| format!("{weak}; {strong}"))
            .unwrap_or("no fairness".to_owned()),
    )
}

/// Why a formula that holds may not say what it was meant to.
pub(crate) fn vacuity(answer: &Answer) -> Option<String> {
    let idle = answer.evidence.iter().filter_map(|evidence| match evidence {
        Evidence::IdlePremise { position, of } => Some(((position + 1).to_string(), *of)),
        _ => None,
    });
    let (positions, counts): (Vec<_>, Vec<_>) = idle.unzip();
    Some(match *counts.first()? {
        1 => "the left side of its implication never holds".to_owned(),
        all if all == positions.len() => "the left sides of its implications never hold".to_owned(),
        all => {
            format!("the left side never holds in implication {} of {all}", positions.join(", "))
        }
    })
}

/// What is known of a program with `[*]` that has no verdict.
pub(crate) fn checked_threads(answer: &Answer) -> Option<String> {
    answer.checked_threads().map(|most| {
        format!("no such run has up to {} of each `[*]` kind", counted(most as usize, "thread"))
    })
}

/// The proof, or why there is no verdict.
pub(crate) fn explanation(model: &Model, answer: &Answer) -> String {
    if let Some(finding) = findings::sentence(model, answer, Naming::Captions) {
        return clip(&finding).into_owned();
    }
    match (&answer.truth, proofs::argument(model, answer, Naming::Captions)) {
        (Err(reason), _) => {
            reason.to_string()
                + &checked_threads(answer).map_or(String::new(), |known| format!("; {known}"))
        }
        (Ok(_), Some(argument)) => {
            let text = argument.text.strip_prefix("holds ").unwrap_or(&argument.text);
            vacuity(answer).map_or_else(|| clip(text).into_owned(), |why| format!("but {why}"))
        }
        (Ok(value), None) => format!("it is {value} of every net"),
    }
}

fn narration(trace: &Trace) -> String {
    let start = start(trace);
    let start = clipped(&start, LONGEST_PHRASE);
    // The name of a thread's step does not tell what went wrong.
    let ending = match trace.threads {
        Some(_) => notes(trace),
        None => Vec::from_iter(trace.ending.forever.clone()),
    };
    let ending = ending.iter().map(|note| format!("; {note}"));
    let ending = clip(&ending.collect::<String>()).into_owned();
    if trace.steps.is_empty() {
        return format!("already at the start, with {start}{ending}");
    }
    format!("{} ({}), starting with {start}{ending}", steps(trace), trace.summary())
}

/// The steps in one line, after their number.
pub(crate) fn route(trace: &Trace) -> String {
    if trace.length == 0 {
        "already at the start".to_owned()
    } else {
        format!("{}: {}", trace.summary(), steps(trace))
    }
}

fn steps(trace: &Trace) -> String {
    let named = trace.steps.iter().take(MOST_NAMED_STEPS);
    let named = named.map(|step| clipped(step.shown(), LONGEST_PHRASE));
    let more = (trace.steps.len() > MOST_NAMED_STEPS).then_some("…".into());
    let steps: Vec<_> = match &trace.repeats[..] {
        [] => named.chain(more).collect(),
        blocks => blocks.iter().map(|repeated| block(trace, repeated).into()).collect(),
    };
    steps.join(" → ")
}

/// How far a search has come, such as `1,200 markings, 31 linear programs`.
pub(crate) fn progress(progress: &Progress) -> String {
    match progress.extent {
        Some(extent) => format!(
            "{} states, depth {}, {} MB",
            grouped(extent.states),
            grouped(extent.depth.into()),
            grouped(extent.bytes as u64 >> 20)
        ),
        None => format!(
            "{} markings, {} linear programs",
            grouped(progress.markings),
            grouped(progress.lp_solves)
        ),
    }
}

/// Such as `(take → give) × 5,000`.
pub(crate) fn block(trace: &Trace, block: &Repeat) -> String {
    let named = block.steps.iter().take(MOST_NAMED_STEPS).map(|name| trace.shown(name));
    let more = (block.steps.len() > MOST_NAMED_STEPS).then_some("…");
    let steps = named.chain(more).collect::<Vec<_>>().join(" → ");
    match (block.times, block.steps.len()) {
        (1, _) => steps,
        (times, 1) => format!("{steps} × {}", grouped(times)),
        (times, _) => format!("({steps}) × {}", grouped(times)),
    }
}
