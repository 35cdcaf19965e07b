//! Errors and warnings on standard error, as `file:line:column` with the source line.

use std::env;
use std::io::Write;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use anstyle::AnsiColor;
use clap::{ArgMatches, Command};

use super::excerpt::Excerpt;
use super::rows::BOLD;
use crate::base::Span;
use crate::base::text::{counted, printable};
use crate::formats::{Model, Severity};
use crate::workspace::Snapshot;

/// After this many, more diagnostics of one file only hide the first.
const MOST_SHOWN: usize = 20;
const MOST_NAMES: usize = 8;

#[derive(Clone, Copy)]
enum Kind {
    Error,
    Warning,
    Note,
}

/// An error that has no place in a file.
pub(super) fn error(message: &str) {
    emit(&heading(Kind::Error, message));
}

/// An error with no source line to show.
pub(super) fn error_at(location: &str, message: &str) {
    emit(&heading_at(location, Kind::Error, message));
}

pub(super) fn warning(message: &str) {
    emit(&heading(Kind::Warning, message));
}

/// Everything that the readers reported, errors first.
pub(super) fn of_model(snapshot: &Snapshot) {
    let diagnostics = snapshot.model.errors_first();
    for diagnostic in diagnostics.iter().take(MOST_SHOWN) {
        let kind = match diagnostic.severity {
            Severity::Error => Kind::Error,
            Severity::Warning => Kind::Warning,
        };
        emit(&located(snapshot, kind, diagnostic.span, &diagnostic.message));
        for (span, message) in &diagnostic.related {
            emit(&located(snapshot, Kind::Note, *span, message));
        }
    }
    if diagnostics.len() > MOST_SHOWN {
        let more = counted(diagnostics.len() - MOST_SHOWN, "more problem");
        emit(&heading(Kind::Note, &format!("{more} not shown")));
    }
}

/// The message for a `--property` that the model does not have.
pub(super) fn unknown_property(name: &str, model: &Model) -> String {
    let mut names: Vec<&str> = model.properties.iter().map(|other| other.name.as_str()).collect();
    names.sort_by_cached_key(|other| strsim::damerau_levenshtein(name, other));
    let more = if names.len() > MOST_NAMES { ", …" } else { "" };
    names.truncate(MOST_NAMES);
    let file = model.sources[0].path.display();
    format!("no property is named `{name}`: {file} has `{}`{more}", names.join("`, `"))
}

fn located(snapshot: &Snapshot, kind: Kind, span: Span, message: &str) -> String {
    let excerpt = Excerpt::new(snapshot, span);
    let (level, mark) = match kind {
        Kind::Error => (Level::ERROR, AnnotationKind::Primary),
        Kind::Warning => (Level::WARNING, AnnotationKind::Primary),
        Kind::Note => (Level::NOTE, AnnotationKind::Context),
    };
    let snippet = Snippet::source(&excerpt.text)
        .line_start(excerpt.line)
        .annotation(mark.span(excerpt.marked.clone()));
    let drawn = Renderer::styled().render(&[Group::with_level(level).element(snippet)]);
    let location = snapshot.location(span.source, span.start);
    format!("{}\n{drawn}", heading_at(&location, kind, message))
}

fn heading_at(location: &str, kind: Kind, message: &str) -> String {
    format!("{BOLD}{}:{BOLD:#} {}", printable(location), heading(kind, message))
}

fn heading(kind: Kind, message: &str) -> String {
    let (word, colour) = match kind {
        Kind::Error => ("error", AnsiColor::Red),
        Kind::Warning => ("warning", AnsiColor::Yellow),
        Kind::Note => ("note", AnsiColor::Cyan),
    };
    let style = colour.on_default().bold();
    format!("{style}{word}:{style:#} {}", printable(message))
}

fn emit(text: &str) {
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(anstream::stderr(), "{text}");
}

/// The process's arguments. clap's errors repeat them as they are, and a glob can bring in any name.
pub(crate) fn matches_or_exit(command: Command) -> ArgMatches {
    command.clone().try_get_matches().unwrap_or_else(|error| {
        let shown = env::args_os().map(|word| printable(&word.to_string_lossy()).into_owned());
        command.try_get_matches_from(shown).err().unwrap_or(error).exit()
    })
}
