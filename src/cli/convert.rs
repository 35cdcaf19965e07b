//! `petrilens convert`: writes a net in another format, whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{ArgMatches, Args, ValueEnum};
use tempfile::TempPath;

use super::arguments::InputArguments;
use super::{diagnostics, exit};
use crate::formats::write::{self, FORMULAS_HEADING, Target, Written};
use crate::formats::{self, Disk, Model};
use crate::workspace::Snapshot;

#[derive(Args)]
pub(crate) struct ConvertArguments {
    /// The net to convert
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The format to write
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: TargetName,
    /// Write this file, not standard output. LoLA's properties go into a .formula beside it
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    input: InputArguments,
    /// Write the net alone
    #[arg(long, help_heading = "Properties")]
    #[arg(conflicts_with_all = ["query", "formula", "never", "reach"])]
    no_properties: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum TargetName {
    Pn,
    Lola,
    Pnml,
    Dot,
}

pub(crate) fn convert(arguments: &ConvertArguments, matches: &ArgMatches) -> ExitCode {
    let mut options = arguments.input.load_options(matches);
    options.skip_siblings = arguments.no_properties || matches!(arguments.to, TargetName::Dot);
    let outcome = formats::load(&arguments.file, &options, &Disk)
        .map_err(io::Error::other)
        .and_then(|model| convert_model(model, arguments));
    exit::after(outcome)
}

fn convert_model(mut model: Model, arguments: &ConvertArguments) -> io::Result<u8> {
    if arguments.no_properties {
        model.properties.clear();
    }
    match (!model.has_errors()).then(|| model.plain()).flatten() {
        Some(Ok(net)) => model = net,
        Some(Err(refusal)) => model.diagnostics.push(refusal),
        None => {}
    }
    let mut written = None;
    if !model.has_errors() {
        let remarks;
        (written, remarks) = write::write(
            &model,
            match arguments.to {
                TargetName::Pn => Target::Pn,
                TargetName::Lola => Target::Lola,
                TargetName::Pnml => Target::Pnml,
                TargetName::Dot => Target::Dot,
            },
        );
        model.diagnostics.extend(remarks);
    }
    let snapshot = Snapshot::new(model);
    diagnostics::of_model(&snapshot);
    let Some(written) = written else { return Ok(exit::BAD_INPUT) };
    if let Some(output) = &arguments.output {
        save(&written, output, &snapshot.model)?;
        let sibling = output.with_extension("formula");
        if matches!(arguments.to, TargetName::Lola)
            && written.formulas.is_none()
            && sibling.is_file()
        {
            let sibling = sibling.display();
            diagnostics::warning(&format!(
                "{sibling} was there before, and will be read as the properties of this net"
            ));
        }
    } else {
        warn_of_unwritten_formulas(&written);
        let mut stdout = io::stdout().lock();
        stdout.write_all(written.net.as_bytes()).and_then(|()| stdout.flush())?;
    }
    Ok(0)
}

fn warn_of_unwritten_formulas(written: &Written) {
    if written.formulas.is_some() {
        diagnostics::warning(
            "LoLA keeps properties in a second file, which is written only beside an --output file",
        );
    }
}

fn save(written: &Written, output: &Path, model: &Model) -> io::Result<()> {
    if fs::metadata(output).is_ok_and(|found| !found.is_file()) {
        // A device or a pipe is written to, never replaced.
        fs::write(output, &written.net).map_err(|cause| cannot_write(output, cause))?;
        warn_of_unwritten_formulas(written);
        return Ok(());
    }
    let sibling = output.with_extension("formula");
    let mut files = vec![(output, &written.net)];
    if let Some(formulas) = &written.formulas {
        let is_foreign = |old: Vec<u8>| !old.starts_with(FORMULAS_HEADING.trim_end().as_bytes());
        // To read a pipe could take for ever.
        let is_special = sibling.exists() && !sibling.is_file() && !sibling.is_dir();
        if sibling == output || is_special || fs::read(&sibling).is_ok_and(is_foreign) {
            return Err(cannot_write(
                &sibling,
                "the properties would replace another file of this name",
            ));
        }
        files.push((&sibling, formulas));
    }
    let drafts = files.into_iter().map(|(path, text)| {
        Draft::new(path, text, model).map_err(|cause| cannot_write(path, cause))
    });
    drafts.collect::<io::Result<Vec<_>>>()?.into_iter().try_for_each(Draft::publish)
}

/// A complete text beside the file that it is to replace. Dropping it removes it.
struct Draft {
    temporary: TempPath,
    destination: PathBuf,
}

impl Draft {
    fn new(path: &Path, text: &str, model: &Model) -> io::Result<Self> {
        let destination = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut inputs = model.sources.iter().filter_map(|source| source.path.canonicalize().ok());
        if inputs.any(|input| input == destination) {
            return Err(io::Error::other("it is a file that is being converted"));
        }
        if destination.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let folder = destination.parent().unwrap_or(&destination);
        // Made by `create_new`, it has the permissions of any new file, and is not private.
        let mut temporary =
            tempfile::Builder::new().make_in(folder, |at| fs::File::create_new(at))?;
        temporary.write_all(text.as_bytes())?;
        if let Ok(old) = fs::metadata(&destination) {
            temporary.as_file().set_permissions(old.permissions())?;
        }
        Ok(Self { temporary: temporary.into_temp_path(), destination })
    }

    fn publish(self) -> io::Result<()> {
        let Self { temporary, destination } = self;
        temporary.persist(&destination).map_err(|cause| cannot_write(&destination, cause.error))
    }
}

fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("cannot write {}: {cause}", path.display()))
}
