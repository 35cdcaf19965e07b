//! What every reader returns: a net, its properties, and where each part is in the text.

use std::sync::Arc;

use super::captions::Captions;
use super::{Format, Question, Restriction};
use crate::base::{Declaration, Source, Span};
use crate::logic::Assumptions;
use crate::net::{Net, PlaceId, TransitionId};
use crate::program::ir::{Expr, Shape};
use crate::program::{Program, Symbols};

/// A net or a program, with its properties. With an error among the diagnostics it is only what could be
/// understood: good for navigation, never to be checked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub(crate) format: Format,
    /// What the text was read with.
    pub(crate) variant: super::Variant,
    /// The net's file first, and then whatever the properties came from.
    pub(crate) sources: Vec<Source>,
    pub(crate) net: Net,
    /// What the net's file assumes of its transitions. Each question of LTL has a copy.
    pub(crate) fairness: Assumptions,
    /// With one, the net is empty.
    pub(crate) program: Option<Arc<Program>>,
    /// With colours, the net is what is left once they are erased.
    pub(crate) coloured: Option<Arc<super::coloured::Coloured>>,
    pub(crate) properties: Vec<Property>,
    pub(crate) map: SourceMap,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// What the file has beyond the skeleton that was read. With none, the net is the whole file.
    pub(crate) ignored: Vec<Restriction>,
}

#[derive(Clone, Debug)]
pub(crate) struct Property {
    pub(crate) name: String,
    pub(crate) declaration: Declaration,
    pub(crate) question: Question,
    /// Nobody wrote it: it is a line of the report that any net gets.
    pub(crate) is_in_report: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Place(PlaceId),
    Transition(TransitionId),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SourceMap {
    /// Indexed by [`PlaceId`].
    pub(crate) places: Vec<Declaration>,
    /// Indexed by [`TransitionId`].
    pub(crate) transitions: Vec<Declaration>,
    /// Each use of a node outside its declaration.
    pub(crate) references: Vec<(Span, Node)>,
    pub(crate) captions: Captions,
    pub(crate) families: super::families::Families,
    /// The constants, indices and families of a net.
    pub(crate) symbols: Symbols,
    /// The atoms of a program's formulas.
    pub(crate) conditions: Vec<(Expr, Span)>,
    /// The type and the cells of what [`super::Query::Watch`] asks for.
    pub(crate) watched: Option<(Shape, Vec<Expr>)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Diagnostic {
    pub(crate) severity: Severity,
    pub(crate) span: Span,
    pub(crate) message: String,
    /// Other places that explain it, such as the first of two declarations.
    pub(crate) related: Vec<(Span, String)>,
    pub(crate) fixes: Vec<Fix>,
    /// It is a refusal that reading only the skeleton would lift.
    pub(crate) offers_skeleton: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Severity {
    Error,
    Warning,
}

/// An edit that would mend what a diagnostic reports.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fix {
    pub(crate) title: String,
    pub(crate) span: Span,
    pub(crate) replacement: String,
}

impl Model {
    pub(crate) fn errors_first(&self) -> Vec<&Diagnostic> {
        let mut diagnostics: Vec<_> = self.diagnostics.iter().collect();
        diagnostics.sort_by_key(|d| (d.severity != Severity::Error, d.span.source, d.span.start));
        diagnostics
    }

    /// How an atom of a program's formula was written, on one line.
    pub(crate) fn condition_text(&self, atom: &Expr) -> Option<String> {
        let (_, span) = self.map.conditions.iter().find(|(own, _)| own == atom)?;
        let words = self.sources[span.source.index()].text[span.range()].split_whitespace();
        Some(words.collect::<Vec<_>>().join(" "))
    }

    /// Whether it asks only for figures of its markings. Those are one question, with one time limit.
    pub(crate) fn is_census(&self) -> bool {
        self.properties
            .iter()
            .all(|own| matches!(own.question, Question::Whole(super::Whole::Count(_))))
    }

    /// The names that are neither nodes nor properties.
    pub(crate) fn symbols(&self) -> &Symbols {
        self.program.as_ref().map_or(&self.map.symbols, |program| &program.symbols)
    }

    pub(crate) fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.severity == Severity::Error)
    }
}
