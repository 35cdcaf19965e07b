//! Text in; a net, its properties, a source map and diagnostics out.
//!
//! Readers go on after an error. They know nothing of the engine.

mod builder;
mod decode;
mod diagnostics;
mod linear;
mod lola;
mod model;
mod pn;
mod spelling;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use builder::Builder;
pub(crate) use model::*;

/// How deep brackets and prefix operators may nest. It keeps every recursion within the stack.
const MAX_NESTING: usize = 128;

/// Where readers get their text: the disk, or an editor's unsaved documents in front of it.
pub(crate) trait Files {
    fn read(&self, path: &Path) -> io::Result<Arc<str>>;
}

/// Reads files from the disk and decodes them.
pub(crate) struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Arc<str>> {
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
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct LoadOptions {
    /// With none, the properties are the file's own, or else those of its sibling file.
    pub(crate) queries: Vec<Query>,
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
    let text = read(path, files)?;
    let mut builder = Builder::default();
    builder.reserve(text.len());
    let format = Format::of(path, &text);
    match format {
        Format::Pn => pn::read_net(&mut builder, path, &text),
        Format::Lola => lola::read_net(&mut builder, path, &text),
        Format::Refused(why) => builder.refuse_source(path, &text, why),
    }
    if let Format::Refused(_) = format {
        return Ok(builder.finish());
    }
    if !options.queries.is_empty() {
        builder.forget_properties();
    } else if format == Format::Lola
        && let Some((path, text)) = read_sibling(path, "formula", files)?
    {
        lola::read_formulas(&mut builder, &path, &text);
    }
    for query in &options.queries {
        read_query(&mut builder, query, files)?;
    }
    Ok(builder.finish())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Pn,
    Lola,
    Refused(&'static str),
}

impl Format {
    /// The extension decides, and the content where the extension is shared or unknown.
    fn of(path: &Path, text: &str) -> Self {
        match extension(path).as_str() {
            "pn" => Self::Pn,
            "lola" | "llnet" => Self::Lola,
            "formula" | "task" | "prop" => {
                Self::Refused("this kind of file holds properties, not a net")
            }
            _ if lola::starts_like_net(text) => Self::Lola,
            "spec" | "tts" | "pnml" | "xml" | "net" => {
                Self::Refused("this format is not supported: nets are read from `.pn` and LoLA")
            }
            _ => Self::Pn,
        }
    }
}

fn read_query(builder: &mut Builder, query: &Query, files: &dyn Files) -> Result<(), Unreadable> {
    use pn::syntax::PropertyKind::{Never, Reach};
    match query {
        Query::File(path) => {
            let text = read(path, files)?;
            match extension(path).as_str() {
                // A `.task` looks like a formula, but its operators group differently.
                "task" | "prop" | "xml" => {
                    let why = "this format is not supported: a query file holds LoLA 2 formulas";
                    builder.refuse_source(path, &text, why);
                }
                _ => lola::read_formulas(builder, path, &text),
            }
        }
        Query::Formula(text) => {
            lola::read_formulas(builder, "--formula".as_ref(), &(**text).into())
        }
        Query::Never(text) => pn::read_query(builder, "--never".as_ref(), &(**text).into(), Never),
        Query::Reach(text) => pn::read_query(builder, "--reach".as_ref(), &(**text).into(), Reach),
    }
    Ok(())
}

fn read(path: &Path, files: &dyn Files) -> Result<Arc<str>, Unreadable> {
    files
        .read(path)
        .and_then(|text| decode::check_size(text.len() as u64).map(|()| text))
        .map_err(|cause| Unreadable { path: path.to_owned(), cause })
}

/// The file beside `path` that has this extension, in lower case, upper case or capitalised.
fn read_sibling(
    path: &Path,
    extension: &str,
    files: &dyn Files,
) -> Result<Option<(PathBuf, Arc<str>)>, Unreadable> {
    let upper = extension.to_ascii_uppercase();
    for spelling in [extension, &upper, &format!("{}{}", &upper[..1], &extension[1..])] {
        let sibling = path.with_extension(spelling);
        match read(&sibling, files) {
            Ok(text) => return Ok(Some((sibling, text))),
            Err(error) if error.cause.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}
