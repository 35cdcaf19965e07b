//! What lenses and messages say. The callers make them printable.

use super::messages::Subject;
use crate::base::text::clipped;
use crate::check::{Answer, Verdict};
use crate::formats::{Model, Node, Property};
use crate::report::findings;
use crate::report::proofs::Naming;
use crate::report::sentences::{self, account, explanation, summary, verdict_of};
use crate::workspace::{Finding, Status};

/// A lens does not wrap, so it has to fit a narrow window.
const LONGEST_IN_LENS: usize = 72;

/// What a property's lens says.
pub(super) fn title(model: &Model, property: &Property, status: &Status) -> String {
    let Some(finding) = status.shown() else {
        let state = if status.is_running() { "running…" } else { "not checked · check now" };
        return if property.is_in_report {
            format!("{}: {state}", property.name)
        } else {
            state.to_owned()
        };
    };
    let offer = if finding.answer.gains_from_time(false) { " · search longer" } else { "" };
    if property.is_in_report {
        return findings::brief(property, &finding.answer) + offer;
    }
    let (answer, trace) = (&finding.answer, finding.preview(model));
    let detail = match trace {
        Some(trace) if status.is_running() && answer.gains_from_time(true) => {
            format!("{}, looking for a shorter way…", trace.summary())
        }
        Some(trace) if findings::sentence(model, answer, Naming::Captions).is_none() => {
            summary(trace)
        }
        _ => clipped(&explanation(model, answer), LONGEST_IN_LENS).into_owned(),
    };
    format!("{}: {detail}{offer}", sentences::outcome(answer).1)
}

pub(super) fn headline(model: &Model, subject: &Subject, answer: &Answer) -> String {
    let Some(name) = &subject.transition else {
        let name = subject.property.as_deref().unwrap_or_default();
        let property = model.properties.iter().find(|property| property.name == name);
        return property.map_or_else(
            || verdict_of(name, answer),
            |own| {
                if own.is_in_report {
                    findings::brief(own, answer)
                } else {
                    sentences::headline(model, own, answer)
                }
            },
        );
    };
    let transition = model.net.transition_ids().find(|&id| model.net.transition(id).name == *name);
    let (name, verb) = transition
        .map_or((name.into(), "be reached"), |id| (model.shown(Node::Transition(id)), "fire"));
    match answer.verdict() {
        Verdict::Holds => format!("{name} can {verb} after this run"),
        Verdict::Violated => format!("{name} can never {verb}"),
        Verdict::Unknown => format!("It is unknown whether {name} can {verb}"),
    }
}

/// The whole answer in one line, since some editors show nothing else of a diagnostic.
pub(super) fn message(model: &Model, headline: &str, finding: &Finding) -> String {
    account(model, headline, &finding.answer, finding.preview(model))
}
