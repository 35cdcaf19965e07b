//! The option that saves a trace as a diagram.

use std::path::PathBuf;
use std::{fs, io};

use clap::Args;
use clap::builder::{PathBufValueParser, TypedValueParser};

use crate::check::Trace;
use crate::report::chart::{self, Notation};

#[derive(Args)]
pub(super) struct Diagram {
    /// Save the first trace as a sequence diagram: FILE.svg, or FILE.mmd for Mermaid
    #[arg(long = "diagram", value_name = "FILE", help_heading = "Output")]
    #[arg(value_parser = PathBufValueParser::new().try_map(with_notation))]
    pub(super) target: Option<(PathBuf, Notation)>,
}

impl Diagram {
    pub(super) fn save(&self, title: &str, trace: &Trace) -> io::Result<()> {
        let Some((path, notation)) = &self.target else { return Ok(()) };
        let written = fs::write(path, chart::draw(title, trace, *notation));
        written.map_err(|cause| io::Error::other(format!("{}: {cause}", path.display())))
    }
}

fn with_notation(path: PathBuf) -> Result<(PathBuf, Notation), &'static str> {
    match path.extension().and_then(|own| own.to_str()).map(str::to_ascii_lowercase).as_deref() {
        Some("svg") => Ok((path, Notation::Svg)),
        Some("mmd" | "mermaid") => Ok((path, Notation::Mermaid)),
        _ => Err("the name must end in .svg or .mmd"),
    }
}
