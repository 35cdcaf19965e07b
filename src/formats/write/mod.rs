//! Writes a model in another format, with the same verdicts and cheapest costs, or says why not.

mod dot;
mod formula;
mod lola;
mod names;
mod ordinary;
mod pn;
mod pnml;
mod predicate;
mod size;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::builder::Builder;
use super::decode::check_size;
use super::diagnostics::Diagnostics;
use super::{Diagnostic, Model, Property, Severity};
use crate::base::text::{is_control, quoted};
use crate::base::{SourceId, Span};
use crate::net::Claim;
pub(crate) use formula::formula;
pub(crate) use lola::FORMULAS_HEADING;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Pn,
    Lola,
    Pnml,
    Dot,
}

#[derive(Debug)]
pub(crate) struct Written {
    pub(crate) net: String,
    /// LoLA keeps properties in a file of their own.
    pub(crate) formulas: Option<String>,
}

/// The diagnostics point into the model's sources. With an error among them there is no text.
pub(crate) fn write(model: &Model, target: Target) -> (Option<Written>, Vec<Diagnostic>) {
    let log = &mut Diagnostics::default();
    if let Err(cause) = check_size(size::of_names(model, target) as u64) {
        return (None, vec![past_limit(&cause.to_string())]);
    }
    let alone = |net| Written { net, formulas: None };
    let written = match target {
        Target::Pn => alone(pn::write(model, log)),
        Target::Lola => lola::write(model, log),
        Target::Pnml => alone(pnml::write(model, log)),
        Target::Dot => alone(dot::write(model)),
    };
    if !log.has_errors()
        && let Some(cause) = first_error(&written, target)
    {
        log.push(past_limit(&cause));
    }
    let failed = log.has_errors();
    let mut remarks = std::mem::take(log).into_sorted();
    // Warnings describe the text, so with no text they would only hide the errors.
    remarks.retain(|remark| !failed || remark.severity == Severity::Error);
    ((!failed).then_some(written), remarks)
}

fn past_limit(cause: &str) -> Diagnostic {
    Diagnostic::error(start(), format!("the result would pass a limit: {cause}"))
}

/// A model within the readers' limits can exceed them when it is written out, as in its nesting.
fn first_error(written: &Written, target: Target) -> Option<String> {
    let longest = written.net.len().max(written.formulas.as_ref().map_or(0, String::len));
    if let Err(cause) = check_size(longest as u64) {
        return Some(cause.to_string());
    }
    let (path, text) = ("".as_ref(), Arc::from(&*written.net));
    let mut builder = Builder::default();
    match target {
        Target::Pn => super::pn::read_net(&mut builder, path, &text),
        Target::Lola => super::lola::read_net(&mut builder, path, &text),
        Target::Pnml => super::pnml::read_net(&mut builder, path, &text),
        Target::Dot => {}
    }
    if let Some(formulas) = &written.formulas {
        super::lola::read_formulas(&mut builder, path, &(**formulas).into());
    }
    let mut found = builder.finish().diagnostics.into_iter();
    found.find(|found| found.severity == Severity::Error).map(|error| error.message)
}

/// The properties that have a claim. A refused one has none that could be written.
fn claims<'m>(model: &'m Model, log: &mut Diagnostics) -> Vec<(&'m Property, &'m Claim)> {
    let claim = |property: &'m Property| {
        let claim = property.question.claim();
        if claim.is_none() {
            cannot_write(property, "it is not a reachability question", log);
        }
        Some((property, claim?))
    };
    model.properties.iter().filter_map(claim).collect()
}

fn cannot_write(property: &Property, why: &str, log: &mut Diagnostics) {
    let name = quoted(&property.name);
    let message = format!("cannot write {name}: {why}; --no-properties writes the net alone");
    log.error(property.declaration.name, message);
}

/// Where to report what concerns the whole net.
fn start() -> Span {
    Span::new(SourceId::from_index(0), 0..0)
}

fn join(items: impl IntoIterator<Item = String>, separator: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(separator)
}

/// For captions and comments, which need not read back.
fn without_controls(text: &str) -> String {
    text.replace(|c: char| is_control(c) || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
