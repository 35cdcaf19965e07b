//! `petrilens verify`: judges the certificates in a folder against a file as it now is.

use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::{Duration, Instant};
use std::{fs, iter};

use clap::{ArgMatches, Args};
use serde::Deserialize;

use super::arguments::{InputArguments, seconds};
use super::certificates::{model_options, query};
use super::exit::{self, BAD_INPUT, UNKNOWN, VIOLATED};
use super::output::{print, print_json};
use super::rows::BOLD;
use super::{diagnostics, report};
use crate::base::text::{clipped, printable, quoted};
use crate::base::{Cancel, Meter, Stop};
use crate::certificate::{self, Certificate, Claimed, FORMAT, Ruling, VERSION};
use crate::check::Verdict;
use crate::formats::{self, Disk, LoadOptions, Model};
use crate::report::json::Seconds;
use crate::workspace::{Overlay, Snapshot, spawn};

const MOST_BYTES: u64 = 256 << 20;
const EXIT_STATUS: &str = "Exit status, the first that applies: 2 bad input or usage, 1 a certificate fails, 3 one covers only part of its proof, 0 all are verified.";

#[derive(Args)]
#[command(after_help = EXIT_STATUS)]
pub(crate) struct VerifyArguments {
    /// The net or the program
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// The folder that check --certificates wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The most that one certificate may take; 0 for no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Seconds,
    /// Print one line of JSON for each certificate, and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArguments,
}

/// What every version begins with.
#[derive(Deserialize)]
struct Heading {
    format: String,
    version: u32,
    file: PathBuf,
}

struct Verifier<'a> {
    arguments: &'a VerifyArguments,
    options: LoadOptions,
    /// As the command line gives it.
    model: Arc<Model>,
    /// Only the last is kept, as each is a whole model.
    queried: Option<Queried>,
}

/// The model with the queries of a certificate.
struct Queried {
    queries: Vec<(String, String)>,
    model: Arc<Model>,
}

pub(crate) fn verify(arguments: &VerifyArguments, matches: &ArgMatches) -> ExitCode {
    exit::after(run(arguments, arguments.input.load_options(matches)))
}

fn run(arguments: &VerifyArguments, options: LoadOptions) -> io::Result<u8> {
    let snapshot =
        Snapshot::new(formats::load(&arguments.file, &options, &Disk).map_err(io::Error::other)?);
    diagnostics::of_model(&snapshot);
    if snapshot.model.has_errors() {
        return Ok(BAD_INPUT);
    }
    let mut verifier = Verifier { arguments, options, model: snapshot.model.into(), queried: None };
    let (mut rulings, mut seen) = (Vec::new(), Vec::new());
    for path in certificates_of(&arguments.file, &arguments.folder)? {
        let certificate = read(&path)
            .and_then(|bytes| serde_json::from_slice::<Certificate>(&bytes).map_err(damaged))
            .map(Arc::new);
        let ruling =
            certificate.clone().and_then(|own| verifier.judge(own)).unwrap_or_else(Ruling::Failed);
        show(arguments, &path, certificate.as_deref().ok(), &ruling)?;
        seen.extend(
            certificate.ok().filter(|own| own.queries.is_empty()).map(|own| own.property.clone()),
        );
        rulings.push(ruling);
    }
    let missing: Vec<_> = verifier
        .model
        .properties
        .iter()
        .filter(|own| !seen.is_empty() && !seen.contains(&own.name))
        .collect();
    if !missing.is_empty() {
        let names = crate::base::text::listed(missing.iter().map(|own| quoted(&own.name)), 8);
        diagnostics::warning(&format!("there is no certificate for {names}"));
    }
    let has_failure = rulings.iter().any(|own| matches!(own, Ruling::Failed(_)));
    Ok(if has_failure {
        VIOLATED
    } else if rulings.iter().all(|own| *own == Ruling::Verified) {
        0
    } else {
        UNKNOWN
    })
}

/// Those that were made for this path, or else for this name, or else all. One that cannot be read
/// may be any file's.
fn certificates_of(file: &Path, folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)
        .and_then(|all| all.map(|own| Ok(own?.path())).collect::<io::Result<Vec<_>>>());
    let mut paths = entries
        .map_err(|cause| io::Error::other(format!("cannot read {}: {cause}", folder.display())))?;
    paths.retain(|path| path.extension().is_some_and(|own| own.eq_ignore_ascii_case("json")));
    paths.sort();
    let likeness = |path: &PathBuf| {
        let made_for =
            read(path).ok().and_then(|bytes| serde_json::from_slice::<Heading>(&bytes).ok())?.file;
        Some(u8::from(made_for == file) + u8::from(made_for.file_name() == file.file_name()))
    };
    let ranks: Vec<_> = paths.iter().map(likeness).collect();
    let best = ranks
        .iter()
        .copied()
        .max()
        .ok_or_else(|| io::Error::other(format!("{} has no certificate", folder.display())))?;
    Ok(iter::zip(paths, ranks)
        .filter(|&(_, rank)| rank.is_none() || rank == best)
        .map(|(path, _)| path)
        .collect())
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    if !fs::metadata(path).is_ok_and(|found| found.is_file() && found.len() <= MOST_BYTES) {
        return Err(format!("a certificate is a file of at most {} MB", MOST_BYTES >> 20));
    }
    let mut bytes = Vec::new();
    fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
        .map_err(|cause| format!("it cannot be read: {cause}"))?;
    bytes.drain(..if bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 });
    match serde_json::from_slice(&bytes).map_err(damaged)? {
        Heading { format, .. } if format != FORMAT => Err("it is no certificate".to_owned()),
        Heading { version: VERSION, .. } => Ok(bytes),
        Heading { version, .. } => {
            Err(format!("it has version {version}, and this Petrilens reads version {VERSION}"))
        }
    }
}

fn damaged(error: serde_json::Error) -> String {
    format!("it is damaged: {}", clipped(&error.to_string(), 300))
}

impl Verifier<'_> {
    fn judge(&mut self, certificate: Arc<Certificate>) -> Result<Ruling, String> {
        let (model, limit) = (self.model_for(&certificate)?, self.arguments.timeout.0);
        let hint = match &certificate.options {
            given if *given == model_options(&self.options) => String::new(),
            given if given.is_empty() => "; it was made with no option for the model".to_owned(),
            given => format!("; it was made with {}", quoted(&given.join(" "))),
        };
        // With a thread of its own, no certificate can hold up the rest.
        let (sender, result) = crossbeam_channel::bounded(1);
        let started = spawn(move || {
            let cancel = Cancel::default();
            let owner = cancel.owner(limit.and_then(|limit| Instant::now().checked_add(limit)));
            let ruling = catch_unwind(AssertUnwindSafe(|| {
                certificate::verify(&model, &certificate, &Meter::new(&owner))
            }));
            _ = sender.send(ruling.unwrap_or_else(|_| Stop::Rejected.into()));
        });
        started.map_err(|cause| cause.to_string())?;
        match result
            .recv_timeout(limit.unwrap_or(Duration::MAX))
            .unwrap_or_else(|_| Stop::Interrupted.into())
        {
            Ruling::Failed(why) => Err(why + &hint),
            ruling => Ok(ruling),
        }
    }

    /// A certificate may bring the options that state its property, but none that choose the model,
    /// and it may not give one of the file's own properties another meaning.
    fn model_for(&mut self, certificate: &Certificate) -> Result<Arc<Model>, String> {
        let Certificate { queries, property, .. } = certificate;
        if queries.is_empty() || !self.options.queries.is_empty() {
            return Ok(Arc::clone(&self.model));
        }
        let queried = self.with_queries(queries)?;
        let [own, stated] = [&self.model, &queried]
            .map(|model| model.properties.iter().find(|own| own.name == *property));
        if own.zip(stated).is_some_and(|(own, stated)| own.question != stated.question) {
            return Err(format!(
                "the file has another property {}: give verify the options that check had",
                quoted(property)
            ));
        }
        Ok(queried)
    }

    fn with_queries(&mut self, queries: &[(String, String)]) -> Result<Arc<Model>, String> {
        if let Some(last) = self.queried.as_ref().filter(|last| last.queries == queries) {
            return Ok(Arc::clone(&last.model));
        }
        let read =
            queries.iter().map(|own| query(&self.arguments.file, own)).collect::<Option<_>>();
        let options = LoadOptions {
            queries: read.ok_or("it names an option that there is not")?,
            ..self.options.clone()
        };
        let files = Overlay(
            self.model
                .sources
                .iter()
                .take(1)
                .map(|own| (own.path.clone(), own.text.clone()))
                .collect(),
        );
        let model = formats::load(&self.arguments.file, &options, &files)
            .map_err(|error| error.to_string())?;
        if let Some(error) = model.errors_first().first().filter(|_| model.has_errors()) {
            return Err(format!("its property cannot be read: {}", error.message));
        }
        let model = Arc::new(model);
        self.queried = Some(Queried { queries: queries.to_vec(), model: Arc::clone(&model) });
        Ok(model)
    }
}

fn show(
    arguments: &VerifyArguments,
    path: &Path,
    certificate: Option<&Certificate>,
    ruling: &Ruling,
) -> io::Result<()> {
    let (word, colour, why) = match ruling {
        Ruling::Verified => ("verified", Verdict::Holds, None),
        Ruling::Partial(why) => ("partial", Verdict::Unknown, Some(why)),
        Ruling::Failed(why) => ("failed", Verdict::Violated, Some(why)),
    };
    if arguments.json {
        let (property, verdict) = certificate.map(|own| (&own.property, own.verdict)).unzip();
        let value = certificate.and_then(|own| own.value.as_ref());
        return print_json(&serde_json::json!({
            "certificate": path.to_string_lossy(), "property": property, "verdict": verdict, "value": value, "status": word, "reason": why,
        }));
    }
    let claim = certificate.map_or_else(
        || path.display().to_string(),
        |own| {
            let verdict = match (&own.value, own.verdict) {
                (Some(value), _) => format!("is {value}"),
                (None, Claimed::Holds) => "holds".to_owned(),
                (None, Claimed::Violated) => "is violated".to_owned(),
            };
            let queries = own
                .queries
                .iter()
                .map(|(option, argument)| format!(" ({option} {})", quoted(argument)));
            format!("{} {verdict}{}", own.property, queries.take(3).collect::<String>())
        },
    );
    let (style, why) =
        (report::style(colour), why.map_or(String::new(), |why| format!(": {}", printable(why))));
    print(&format!(
        "{style}{word:>8}{style:#}  {BOLD}{}{BOLD:#}{why}\n",
        printable(&clipped(&claim, 400))
    ))
}
