//! The library's front: read a file, check a property, look at the answer.

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use crate::engine::Cancel;
use crate::formats::{self, Disk, Files, LoadOptions, Severity};
use crate::workspace::{self, Doubt, Overlay, Run, Settings, Snapshot, Verdict, printable};

/// A net and its properties, read with no error.
#[derive(Debug)]
pub struct Model(formats::Model);

/// Why a model could not be read. It prints a line for each error, as `file:line:column: cause`.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(String);

/// One property of a [`Model`].
#[derive(Clone, Copy, Debug)]
pub struct Property<'a> {
    model: &'a formats::Model,
    index: usize,
}

/// How to check. The defaults are those of `petrilens check`.
#[derive(Clone, Debug, Default)]
pub struct Options(Settings);

/// A verdict with its evidence.
#[derive(Clone, Debug)]
pub struct Answer {
    verdict: Verdict,
    trace: Option<Trace>,
    proof: Option<String>,
    reason: Option<&'static str>,
}

/// A run of the net, which has been replayed on it.
#[derive(Clone, Debug)]
pub struct Trace(workspace::Trace);

impl Model {
    /// Reads a net with its own properties, or else with those of its sibling file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Self::load(path.as_ref(), &Disk)
    }

    /// Reads `text` as if it were in the file `path`, whose extension tells the format.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self, ReadError> {
        let path = path.as_ref();
        Self::load(path, &Overlay([(path.to_owned(), text.into())].into()))
    }

    /// The properties, in file order.
    pub fn properties(&self) -> impl Iterator<Item = Property<'_>> {
        (0..self.0.properties.len()).map(|index| Property { model: &self.0, index })
    }

    /// The property with this name.
    pub fn property(&self, name: &str) -> Option<Property<'_>> {
        self.properties().find(|property| property.name() == name)
    }

    fn load(path: &Path, files: &dyn Files) -> Result<Self, ReadError> {
        let model = formats::load(path, &LoadOptions::default(), files)
            .map_err(|error| ReadError(printable(&error.to_string()).into_owned()))?;
        if !model.has_errors() {
            return Ok(Self(model));
        }
        let snapshot = Snapshot::new(model);
        let errors = snapshot.model.diagnostics.iter().filter(|d| d.severity == Severity::Error);
        let lines = errors.map(|error| {
            let location = snapshot.location(error.span.source, error.span.start);
            printable(&format!("{location}: {}", error.message)).into_owned()
        });
        Err(ReadError(lines.collect::<Vec<_>>().join("\n")))
    }
}

impl<'a> Property<'a> {
    /// Its name in the file. Unnamed ones are `property1`, `property2` and so on.
    pub fn name(&self) -> &'a str {
        &self.model.properties[self.index].name
    }

    /// Blocks until there is a verdict or a limit is reached.
    pub fn check(&self, options: &Options) -> Answer {
        let (model, cancel) = (self.model, &Cancel::default());
        let run = Run { model, settings: &options.0, deadline: None, cancel, progress: &|_| {} };
        let mut found = None;
        run.check(&[self.index], &mut |_, answer| found = Some(answer));
        let answer = found.expect("a run answers each property");
        Answer {
            verdict: answer.verdict(),
            trace: answer.traces(model).next().map(Trace),
            proof: answer.argument(model).map(|argument| argument.text),
            reason: answer.truth.as_ref().err().map(Doubt::word),
        }
    }
}

impl Options {
    /// The most that a check may take, or `None` for no limit.
    #[must_use]
    pub fn timeout(self, timeout: Option<Duration>) -> Self {
        Self(Settings { timeout, ..self.0 })
    }

    /// The memory ceiling.
    #[must_use]
    pub fn memory_megabytes(self, megabytes: u64) -> Self {
        Self(Settings { memory_megabytes: Some(megabytes), ..self.0 })
    }

    /// How many threads may run at once.
    #[must_use]
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self(Settings { threads: Some(threads.get()), ..self.0 })
    }

    /// Whether to go on after the first trace until one is proved cheapest.
    #[must_use]
    pub fn shortest(self, shortest: bool) -> Self {
        Self(Settings { shortest, ..self.0 })
    }
}

impl Answer {
    /// The truth of the whole property.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The counterexample of a safety property, or the witness of a reachability property.
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_ref()
    }

    /// Why there is no trace, in the net's own names, such as `lock + busy = 2`.
    pub fn proof(&self) -> Option<&str> {
        self.proof.as_deref()
    }

    /// Why the verdict is unknown: the `reason` of `petrilens check --json`, such as `timeout`.
    pub fn reason(&self) -> Option<&str> {
        self.reason
    }
}

impl Trace {
    /// The places that start with tokens, and how many.
    pub fn initial(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.initial.iter().map(|(place, count)| (place.as_str(), *count))
    }

    /// The names of the transitions fired, in order.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.steps.iter().map(|step| step.name.as_str())
    }

    /// The steps' costs, and 1 for each initial token beyond the minimum.
    pub fn cost(&self) -> f64 {
        self.0.cost.to_string().parse().expect("a cost prints as a decimal number")
    }

    /// Whether it is proved that no trace is cheaper.
    pub fn is_shortest(&self) -> bool {
        self.0.shortest
    }
}
