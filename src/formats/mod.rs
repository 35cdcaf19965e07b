//! Text in; a net, its properties, a source map and diagnostics out.
//!
//! Readers go on after an error. They know nothing of the engine.

mod arcs;
mod bfc;
mod builder;
mod captions;
mod coloured;
pub(crate) mod conc;
mod contest;
pub(crate) mod decode;
mod diagnostics;
pub(crate) mod expectations;
mod families;
mod format;
mod index;
mod limits;
mod linear;
mod lola;
mod mist;
mod modalities;
mod model;
pub(crate) mod pn;
mod pnml;
pub(crate) mod programs;
pub(crate) mod promela;
mod question;
mod scanner;
mod spelling;
mod temporal;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod timing;
mod tina;
mod variant;
pub(crate) mod write;
mod xml;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

pub(crate) use crate::net::Whole;
use builder::Builder;
pub(crate) use captions::Appearance;
pub(crate) use coloured::Unfolded;
pub(crate) use format::{Format, holds_only_properties, is_net, nets_of};
use format::{extension, first_line};
use limits::MAX_NESTING;
pub(crate) use model::*;
pub(crate) use question::Question;
pub(crate) use variant::{Restriction, UnusedDefinition, Variant};

/// Where readers get their text: the disk, or an editor's unsaved documents in front of it.
pub(crate) trait Files {
    /// Never waits for a pipe or a device.
    fn read(&self, path: &Path) -> io::Result<Arc<str>>;

    /// For a file that the user has named, which may be a pipe.
    fn read_named(&self, path: &Path) -> io::Result<Arc<str>> {
        self.read(path)
    }
}

/// Reads files from the disk and decodes them.
pub(crate) struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Arc<str>> {
        if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
            return Err(io::Error::other("it is a pipe or a device, not a file"));
        }
        decode::read(path)
    }

    fn read_named(&self, path: &Path) -> io::Result<Arc<str>> {
        decode::read(path)
    }
}

/// Properties that replace a file's own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Query {
    File(PathBuf),
    /// A formula in LoLA's syntax.
    Formula(String),
    /// A predicate in the syntax of `.pn`.
    Never(String),
    Reach(String),
    Ltl(String),
    Ctl(String),
    Bound(String),
    Expect(String),
    /// One of the Model Checking Contest's, by its name.
    Examination(String),
    /// An expression of a program, with the names that a statement of it knows.
    Watch(Arc<str>, Option<crate::program::ir::StatementId>),
    /// What is worth knowing of any net.
    Report,
}

impl Query {
    /// The option that gives it, which errors name as its source.
    pub(crate) fn option(&self) -> &'static str {
        match self {
            Self::File(_) => "--query",
            Self::Formula(_) => "--formula",
            Self::Never(_) => "--never",
            Self::Reach(_) => "--reach",
            Self::Ltl(_) => "--ltl",
            Self::Ctl(_) => "--ctl",
            Self::Bound(_) => "--bound",
            Self::Expect(_) => "--expect",
            Self::Examination(_) => "--examination",
            Self::Report => "analyze",
            Self::Watch(..) => "the expression",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct LoadOptions {
    /// With none, the properties are the file's own, or else those of its sibling file.
    pub(crate) queries: Vec<Query>,
    /// The initial state of a `.tts`, as Bfc spells it. The default is `0/0`.
    pub(crate) initial: Option<String>,
    pub(crate) variant: Variant,
    /// Leaves [`SourceMap::references`] empty, which makes reading a large net faster.
    pub(crate) skip_references: bool,
    /// Leaves the sibling files unread, so that a fault in one is no obstacle.
    pub(crate) skip_siblings: bool,
    /// A net with no property, or only that of its final markings, gets those of the report too.
    pub(crate) reports_unasked: bool,
    /// One more property of a net, as a line of `.pn`. A fault in it is only a warning.
    pub(crate) asked: Option<String>,
}

/// A file that could not be read at all.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {cause}", path.display())]
pub(crate) struct Unreadable {
    pub(crate) path: PathBuf,
    pub(crate) cause: io::Error,
}

/// Reads the net at `path` with its properties. To have no property is not an error here.
pub(crate) fn load(
    path: &Path,
    options: &LoadOptions,
    files: &dyn Files,
) -> Result<Model, Unreadable> {
    let text = checked(path, files.read_named(path))?;
    let format = Format::of(path, &text);
    let mut builder = Builder::new(format, options);
    if holds_only_properties(path) {
        builder.refuse_source(path, &text, "this kind of file holds properties, not a net");
        return Ok(builder.finish());
    }
    // A failed export leaves such a file. With no question asked, it is just a new one.
    if text.trim_start().is_empty() && !options.queries.is_empty() {
        builder.refuse_source(path, &text, "the file is empty");
        return Ok(builder.finish());
    }
    builder.reserve(text.len());
    let (initial, mut states) = (options.initial.as_deref(), bfc::States::default());
    match format {
        Format::Pn => pn::read_net(&mut builder, path, &text),
        Format::Conc => conc::read(&mut builder, path, &text, &options.queries),
        Format::Promela => promela::read(&mut builder, files, path, &text, &options.queries),
        Format::Lola => lola::read_net(&mut builder, path, &text),
        Format::Mist => mist::read_net(&mut builder, path, &text),
        Format::Bfc => states = bfc::read_net(&mut builder, path, &text, initial),
        Format::Pnml => pnml::read_net(&mut builder, path, &text),
        Format::Tina => tina::read_net(&mut builder, path, &text),
    }
    builder.report_unused_definitions(options.variant.unused);
    if let Some(initial) = initial.filter(|_| format != Format::Bfc) {
        let why = "only a `.tts` takes an initial state: other nets state their own";
        builder.refuse_source("--initial".as_ref(), &initial.into(), why);
    }
    if format.is_program() {
        return Ok(builder.finish());
    }
    if builder.net().places.is_empty() && builder.diagnostics.has_errors() {
        // Each name in a property would be one more error.
        return Ok(builder.finish());
    }
    if !options.queries.is_empty() {
        builder.forget_properties();
    } else if !builder.has_properties() && !options.skip_siblings {
        for group in format::sibling_groups(path, format) {
            if let Some((path, text)) = read_first(group, files)? {
                read_properties(&mut builder, &path, &text, &mut states);
            }
        }
    }
    for query in &options.queries {
        use pn::syntax::PropertyKind::{Bound, Ctl, Expect, Ltl, Never, Reach};
        let (builder, option) = (&mut builder, query.option().as_ref());
        match query {
            Query::File(path) => {
                let text = checked(path, files.read_named(path))?;
                read_properties(builder, path, &text, &mut states)
            }
            Query::Formula(text) => lola::read_formulas(builder, option, &(**text).into()),
            Query::Never(text) => pn::read_query(builder, option, &(**text).into(), Never),
            Query::Reach(text) => pn::read_query(builder, option, &(**text).into(), Reach),
            Query::Ltl(text) => pn::read_query(builder, option, &(**text).into(), Ltl),
            Query::Ctl(text) => pn::read_query(builder, option, &(**text).into(), Ctl),
            Query::Bound(text) => pn::read_query(builder, option, &(**text).into(), Bound),
            Query::Expect(text) => pn::read_query(builder, option, &(**text).into(), Expect),
            Query::Examination(name) if expectations::WITH_FORMULAS.contains(&&**name) => {
                let path = path.with_file_name(format!("{name}.xml"));
                contest::read(builder, &path, &checked(&path, files.read(&path))?);
            }
            Query::Examination(name) => expectations::examine(builder, name),
            Query::Report => expectations::report(builder),
            Query::Watch(text, _) => pn::read_query(builder, option, text, Bound),
        }
    }
    let is_bare = builder.properties().len() <= usize::from(!builder.finals.is_empty());
    if options.reports_unasked
        && is_bare
        && !builder.net().transitions.is_empty()
        && !builder.diagnostics.has_errors()
    {
        expectations::report(&mut builder);
    }
    if let Some(text) = options.asked.as_deref().filter(|_| !builder.diagnostics.has_errors()) {
        pn::read_asked(&mut builder, &text.into());
    }
    Ok(builder.finish())
}

fn read_properties(builder: &mut Builder, path: &Path, text: &Arc<str>, states: &mut bfc::States) {
    match extension(path).as_str() {
        "formula" => lola::read_formulas(builder, path, text),
        "task" => lola::read_task(builder, path, text),
        "prop" => bfc::read_targets(builder, path, text, states),
        "xml" => contest::read(builder, path, text),
        "q" => {
            let why = "TAPAAL's text queries are not supported: export them as XML, or use --reach";
            builder.refuse_source(path, text, why);
        }
        _ if first_line(text).starts_with('<') => contest::read(builder, path, text),
        _ if bfc::starts_like_target(first_line(text)) => {
            bfc::read_targets(builder, path, text, states)
        }
        _ => lola::read_formulas(builder, path, text),
    }
}

/// An editor's text has not passed the check of its size that a file has.
fn checked(path: &Path, text: io::Result<Arc<str>>) -> Result<Arc<str>, Unreadable> {
    text.and_then(|text| decode::check_size(text.len() as u64).map(|()| text))
        .map_err(|cause| Unreadable { path: path.to_owned(), cause })
}

/// The first of the files that exists.
fn read_first(
    paths: Vec<PathBuf>,
    files: &dyn Files,
) -> Result<Option<(PathBuf, Arc<str>)>, Unreadable> {
    use io::ErrorKind::{InvalidFilename, NotFound};
    for path in paths {
        match checked(&path, files.read(&path)) {
            Ok(text) => return Ok(Some((path, text))),
            // With its longer extension, a sibling's name may be more than a file can have.
            Err(error) if matches!(error.cause.kind(), NotFound | InvalidFilename) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}
