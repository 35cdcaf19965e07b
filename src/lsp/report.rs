//! The report on a net that has no property, as diagnostics at what is to blame.

use lsp_types::{Diagnostic, DiagnosticSeverity, DiagnosticTag};

use super::verdicts::{diagnostic, links};
use super::view::View;
use super::wording;
use crate::base::text::{clipped, listed};
use crate::evidence::Finding::Dead;
use crate::formats::{Node, Property};
use crate::report::{findings, profile};
use crate::workspace::Finding;

const MOST_DEAD: usize = 200;
const MOST_NAMED: usize = 4;

/// A workflow ends, so it is neither live nor reversible, and nobody needs to be told.
pub(super) fn is_shown(view: &View, property: &Property) -> bool {
    let is_cyclic = property.is_in_report && matches!(&*property.name, "live" | "reversible");
    !(is_cyclic && profile::is_workflow(view.model()))
}

/// Only what is surely a fault is a warning. A net may well be meant to stop, or to count.
pub(super) fn diagnostics(view: &View, property: &Property, finding: &Finding) -> Vec<Diagnostic> {
    let (model, answer) = (view.model(), &finding.answer);
    let culprits = findings::culprits(answer, model);
    let at = |node: Node| view.shown_at(model.declaration(node).name);
    let is_dead =
        matches!(answer.conclusion().and_then(|own| own.finding.as_ref()), Some(Dead { .. }));
    let severity = match &*property.name {
        _ if answer.truth != Ok(false) || !is_shown(view, property) => return Vec::new(),
        "quasi_live" => {
            let groups = culprits.chunk_by(|&a, &b| model.declaration(a) == model.declaration(b));
            let each = groups.take(MOST_DEAD).filter_map(|dead| {
                let (node, family) = (dead[0], model.map.families.of(dead[0]));
                let is_whole = family.is_none_or(|family| family.members.len() == dead.len());
                let names = match family {
                    Some(family) if is_whole => family.name.clone(),
                    _ => listed(dead.iter().map(|&own| model.shown(own).into_owned()), MOST_NAMED),
                };
                let message = format!("{} can never fire", clipped(&names, 80));
                let warning =
                    diagnostic(at(node)?, DiagnosticSeverity::WARNING, &message, Vec::new());
                Some(Diagnostic {
                    tags: is_whole.then(|| vec![DiagnosticTag::UNNECESSARY]),
                    ..warning
                })
            });
            return each.collect();
        }
        _ if is_dead => return Vec::new(),
        "sound" => DiagnosticSeverity::WARNING,
        "deadlock" if profile::is_workflow(model) => return Vec::new(),
        "deadlock" | "bounded" => DiagnosticSeverity::INFORMATION,
        _ => DiagnosticSeverity::HINT,
    };
    let trace = finding.preview(model);
    let last_step = trace.and_then(|trace| view.shown_at(trace.steps.last()?.span?));
    let range = culprits
        .first()
        .copied()
        .and_then(at)
        .or(last_step)
        .or(view.shown_at(property.declaration.name));
    let message = wording::message(model, &findings::brief(property, answer), finding);
    Vec::from_iter(range.map(|range| diagnostic(range, severity, &message, links(view, finding))))
}
