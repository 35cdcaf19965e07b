//! The library's front: read a file, check a property, look at the answer.

use std::num::NonZeroUsize;
use std::path::Path;
use std::time::Duration;

use crate::base::Cancel;
use crate::base::text::printable;
use crate::check::{self, Run, Settings, UnknownReason, Verdict};
use crate::formats::{self, Disk, Files, LoadOptions, Severity};
use crate::report::proofs::{self, Naming};
use crate::workspace::{Overlay, Snapshot};

/// A net or a program with its properties, read with no error. Warnings are dropped.
///
/// ```
/// let model = petrilens::Model::read("examples/lock.pn")?;
/// assert!(model.properties().map(|property| property.name()).eq(["two_inside"]));
/// # Ok::<(), petrilens::ReadError>(())
/// ```
#[derive(Debug)]
pub struct Model(formats::Model);

/// Reads a [`Model`] with other values for its constants, or only its skeleton.
///
/// ```
/// let timed = "pl a (1)\ntr t [1,2] a -> b";
/// assert!(petrilens::Model::parse("m.net", timed).is_err());
/// let model = petrilens::Reader::default().skeleton(true).parse("m.net", timed).unwrap();
/// assert!(model.is_skeleton());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Reader(LoadOptions);

/// Why a model could not be read. It prints a line for each error, as `file:line:column: cause`.
///
/// ```
/// let error = petrilens::Model::parse("m.pn", "never n: missing > 0").unwrap_err();
/// assert!(error.to_string().starts_with("m.pn:1:10: "));
/// ```
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(String);

/// One property of a [`Model`].
///
/// ```
/// # use petrilens::{Model, Options, Verdict};
/// let model = Model::parse("m.pn", "place a = 1\nreach one: a = 1\nreach two: a = 2")?;
/// let options = Options::default();
/// let verdicts = model.properties().map(|property| property.check(&options).verdict());
/// assert!(verdicts.eq([Verdict::Holds, Verdict::Violated]));
/// # Ok::<(), petrilens::ReadError>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Property<'a> {
    model: &'a formats::Model,
    index: usize,
}

/// How to check. The defaults are those of `petrilens check`.
///
/// ```
/// use std::{num::NonZeroUsize, time::Duration};
///
/// let options = petrilens::Options::default()
///     .timeout(Some(Duration::from_secs(5)))
///     .memory_megabytes(512)
///     .threads(NonZeroUsize::MIN)
///     .shortest(true);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Options(Settings);

/// A verdict with its evidence.
///
/// ```
/// # use petrilens::{Model, Options, Verdict};
/// let text = "place a = 2, b\ntransition t: a -> b\nnever three: b = 3";
/// let answer = Model::parse("m.pn", text)?.property("three").unwrap().check(&Options::default());
///
/// assert_eq!(answer.verdict(), Verdict::Holds);
/// assert!(answer.trace().is_none() && answer.reason().is_none());
/// println!("because {}", answer.proof().unwrap());
/// # Ok::<(), petrilens::ReadError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Answer {
    verdict: Verdict,
    trace: Option<Trace>,
    proof: Option<String>,
    reason: Option<&'static str>,
    checked_threads: Option<u32>,
    value: Option<String>,
    finding: Option<String>,
}

/// A run of the net, which has been replayed on it.
///
/// ```
/// # use petrilens::{Model, Options};
/// let text = "place a >= 1, b\ntransition t cost 2.5: 2*a -> b\nreach one: b = 1";
/// let model = Model::parse("m.pn", text)?;
/// let answer = model.property("one").unwrap().check(&Options::default().shortest(true));
///
/// let trace = answer.trace().unwrap();
/// assert!(trace.initial().eq([("a", 2)]) && trace.steps().eq(["t"]));
/// assert_eq!((trace.cost(), trace.is_shortest()), (3.5, true));
/// # Ok::<(), petrilens::ReadError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Trace(check::Trace);

impl Model {
    /// Reads a net with its own properties, or else with those of its sibling file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        Reader::default().read(path)
    }

    /// Reads `text` as if it were in the file `path`, whose extension tells the format. A sibling
    /// file with its properties is read from the disk.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self, ReadError> {
        Reader::default().parse(path, text)
    }

    /// Whether time, priorities or guards on data were ignored, so that verdicts are about the rest.
    pub fn is_skeleton(&self) -> bool {
        !self.0.ignored.is_empty()
    }

    /// The properties, in file order.
    pub fn properties(&self) -> impl Iterator<Item = Property<'_>> {
        (0..self.0.properties.len()).map(|index| Property { model: &self.0, index })
    }

    /// The property with this name.
    pub fn property(&self, name: &str) -> Option<Property<'_>> {
        self.properties().find(|property| property.name() == name)
    }
}

impl Reader {
    /// Sets a constant or a Promela macro, as `-D` does.
    #[must_use]
    pub fn define(mut self, name: &str, value: impl ToString) -> Self {
        self.0.variant.definitions.insert(name.to_owned(), value.to_string());
        self
    }

    /// Whether to ignore time, priorities and guards on data, which are otherwise refused.
    #[must_use]
    pub fn skeleton(mut self, skeleton: bool) -> Self {
        self.0.variant.skeleton = skeleton;
        self
    }

    /// Sets the fairness of a program's threads, as `--fairness` does.
    #[must_use]
    pub fn fairness(mut self, fairness: crate::logic::Fairness) -> Self {
        self.0.variant.fairness = Some(fairness);
        self
    }

    /// Whether a net gets the questions of `petrilens analyze` in place of its own properties.
    ///
    /// ```
    /// # use petrilens::{Options, Reader, Verdict};
    /// let text = "place start = 1, a, b, end\ntransition fork: start -> a, b\ntransition leave: a -> end";
    /// let model = Reader::default().report(true).parse("m.pn", text)?;
    /// let answer = |name| model.property(name).unwrap().check(&Options::default());
    ///
    /// assert_eq!(answer("states").value(), Some("3"));
    /// assert_eq!(answer("live").verdict(), Verdict::Violated);
    /// assert!(answer("live").finding().unwrap().contains("can never fire again"));
    /// # Ok::<(), petrilens::ReadError>(())
    /// ```
    #[must_use]
    pub fn report(mut self, report: bool) -> Self {
        self.0.queries = Vec::from_iter(report.then_some(formats::Query::Report));
        self
    }

    /// As [`Model::read`].
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Model, ReadError> {
        self.load(path.as_ref(), &Disk)
    }

    /// As [`Model::parse`].
    pub fn parse(&self, path: impl AsRef<Path>, text: &str) -> Result<Model, ReadError> {
        let path = path.as_ref();
        self.load(path, &Overlay([(path.to_owned(), text.into())].into()))
    }

    fn load(&self, path: &Path, files: &dyn Files) -> Result<Model, ReadError> {
        let model = formats::load(path, &self.0, files)
            .map_err(|error| ReadError(printable(&error.to_string()).into_owned()))?;
        if !model.has_errors() {
            return Ok(Model(model));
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
            proof: proofs::argument(model, &answer, Naming::Ids).map(|argument| argument.text),
            checked_threads: answer.checked_threads(),
            value: crate::report::findings::value(&answer),
            finding: crate::report::findings::sentence(model, &answer, Naming::Ids),
            reason: answer.truth.as_ref().err().map(UnknownReason::word),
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

    /// The counterexample of a safety property, or the witness of a reachability property. Of a
    /// Boolean combination that rests on several traces, the first.
    pub fn trace(&self) -> Option<&Trace> {
        self.trace.as_ref()
    }

    /// Why there is no trace, in the net's own names, such as `lock + busy = 2`. It is for
    /// people, and its wording may change.
    pub fn proof(&self) -> Option<&str> {
        self.proof.as_deref()
    }

    /// Of a bound or a count: its digits, or `unbounded`.
    pub fn value(&self) -> Option<&str> {
        self.value.as_deref()
    }

    /// For a question about a whole net and for CTL, what was found, such as the transition that
    /// dies. It is for people, and its wording may change.
    pub fn finding(&self) -> Option<&str> {
        self.finding.as_deref()
    }

    /// Why the verdict is unknown: the `reason` of `petrilens check --json`, such as `timeout`.
    /// Later versions may add reasons.
    pub fn reason(&self) -> Option<&str> {
        self.reason
    }

    /// With no verdict for a program that has `[*]`: there is no trace with up to this many threads
    /// of each such kind.
    pub fn checked_threads(&self) -> Option<u32> {
        self.checked_threads
    }
}

impl Trace {
    /// The places that start with tokens, and how many. For a program, the threads of each kind.
    pub fn initial(&self) -> impl Iterator<Item = (&str, u64)> {
        self.0.initial.iter().map(|(place, count)| (place.as_str(), *count))
    }

    /// The names of the transitions fired, in order. For a program, such as `worker#2@4`.
    pub fn steps(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.step_names()
    }

    /// For a run that never ends, the position among [`Self::steps`] at which its cycle begins. It
    /// equals their number if the run has stopped.
    ///
    /// ```
    /// # use petrilens::{Fairness, Options, Reader};
    /// let text = "shared go: bool\nthread a { loop { skip } }\nthread b { go = true }\nltl goes: eventually go";
    /// let model = Reader::default().fairness(Fairness::None).parse("m.conc", text)?;
    /// let answer = model.property("goes").unwrap().check(&Options::default());
    /// assert_eq!(answer.trace().unwrap().cycle_start(), Some(0));
    /// # Ok::<(), petrilens::ReadError>(())
    /// ```
    pub fn cycle_start(&self) -> Option<usize> {
        self.0.cycle
    }

    /// What the file shows for the place or transition of this name, if that is another text.
    pub fn caption(&self, name: &str) -> Option<&str> {
        self.0.captions.get(name).map(String::as_str)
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
