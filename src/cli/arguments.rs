//! The options of `petrilens check`.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use clap::{ArgMatches, Args, ValueEnum};

use crate::check::Settings;
use crate::engine::{Distance, Strategy};
use crate::formats::{LoadOptions, Query, Variant};
use crate::logic::Fairness;
use crate::report::json::Seconds;

const EXIT_STATUS: &str = "Exit status, the first that applies: 2 bad input or usage, \
                           1 a property is violated, 3 one is unknown, 0 all hold.";

#[derive(Args)]
#[command(after_help = EXIT_STATUS)]
pub(crate) struct CheckArguments {
    /// The nets to check
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,

    #[command(flatten)]
    pub(super) input: InputArguments,
    /// Check only this property; may be repeated
    #[arg(long = "property", value_name = "NAME", help_heading = "Properties")]
    pub(super) properties: Vec<String>,
    /// Check only what is reachable: leave out temporal logic, bounds and whole-net questions
    #[arg(long, help_heading = "Properties")]
    pub(super) safety: bool,
    /// End at the first violated property
    #[arg(long, help_heading = "Properties")]
    pub(super) fail_fast: bool,

    /// The most that one property may take; 0 for no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    #[arg(help_heading = "Limits", allow_negative_numbers = true)]
    timeout: Seconds,
    #[command(flatten)]
    ceilings: Ceilings,

    /// Go on after the first trace until one is proved cheapest
    #[arg(long, help_heading = "Search")]
    shortest: bool,
    /// How to search; auto runs several methods side by side
    #[arg(long, value_enum, default_value = "auto", help_heading = "Search")]
    strategy: StrategyName,
    /// The estimate that guides the search
    #[arg(long, value_enum, default_value = "rational", help_heading = "Search")]
    distance: DistanceName,

    /// Show markings, linear programs, the share pruned, the first estimate and each phase's time
    #[arg(long, help_heading = "Output")]
    pub(super) stats: bool,
    /// Print one line of JSON for each property, and nothing else
    #[arg(long, help_heading = "Output")]
    pub(super) json: bool,
    /// Print the Model Checking Contest's FORMULA line for each property, and nothing else
    #[arg(long, help_heading = "Output", conflicts_with_all = ["json", "stats"])]
    pub(super) mcc: bool,
    /// Print one SARIF log for code scanning, and nothing else
    #[arg(long, help_heading = "Output", conflicts_with_all = ["json", "stats", "mcc"])]
    pub(super) sarif: bool,
    /// Leave the properties that hold out of the SARIF log, as GitHub's code scanning needs
    #[arg(long, help_heading = "Output", requires = "sarif")]
    pub(super) no_passes: bool,
    /// Save the evidence of each verdict in this folder, for petrilens verify
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub(super) certificates: Option<PathBuf>,
    #[command(flatten)]
    pub(super) diagram: super::diagram::Diagram,
}

#[derive(Args)]
pub(super) struct Ceilings {
    /// The memory ceiling [default: half the machine's memory, at most 4096]
    #[arg(long, value_name = "MB", help_heading = "Limits")]
    memory: Option<NonZeroU64>,
    /// How many threads may run at once [default: the machine's cores, at most 8]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    threads: Option<NonZeroUsize>,
}

/// What is read beside the net.
#[derive(Args)]
pub(super) struct InputArguments {
    /// The properties in this file, in place of the net's own
    #[arg(long, value_name = "FILE", help_heading = "Properties")]
    query: Vec<PathBuf>,
    /// A LoLA formula, in place of the net's own properties
    #[arg(long, value_name = "TEXT", help_heading = "Properties", allow_hyphen_values = true)]
    formula: Vec<String>,
    /// The property that no reachable marking satisfies this predicate, in the syntax of .pn
    #[arg(long, value_name = "PREDICATE", help_heading = "Properties", allow_hyphen_values = true)]
    never: Vec<String>,
    /// The property that some reachable marking satisfies this predicate, in the syntax of .pn
    #[arg(long, value_name = "PREDICATE", help_heading = "Properties", allow_hyphen_values = true)]
    reach: Vec<String>,
    /// The property that each fair run satisfies this formula, in the syntax of .pn
    #[arg(long, value_name = "FORMULA", help_heading = "Properties", allow_hyphen_values = true)]
    ltl: Vec<String>,
    /// The property that the initial state satisfies this formula of CTL, in the syntax of .pn
    #[arg(long, value_name = "FORMULA", help_heading = "Properties", allow_hyphen_values = true)]
    ctl: Vec<String>,
    /// The greatest value that this sum can reach, in the syntax of .pn
    #[arg(long, value_name = "SUM", help_heading = "Properties", allow_hyphen_values = true)]
    bound: Vec<String>,
    /// The property that the net is bounded, safe, quasi_live, live, reversible or sound
    #[arg(long, value_name = "WORD", help_heading = "Properties")]
    expect: Vec<String>,
    /// An examination of the Model Checking Contest, such as Liveness or StateSpace
    #[arg(long, value_name = "NAME", help_heading = "Properties")]
    examination: Vec<String>,
    /// What ltl assumes of a program's threads [default: what the file says, or weak]
    #[arg(long, value_enum, help_heading = "Properties")]
    fairness: Option<FairnessName>,
    #[command(flatten)]
    model: ModelArguments,
}

/// Which model the text stands for.
#[derive(Args)]
pub(super) struct ModelArguments {
    /// The initial state of a .tts, as Bfc spells it [default: 0/0]
    #[arg(long, value_name = "STATE", help_heading = "Model")]
    initial: Option<String>,
    /// Set a constant, or a Promela macro; may be repeated
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE", value_parser = definition)]
    #[arg(help_heading = "Model")]
    definitions: Vec<(String, String)>,
    /// Read places, transitions and arcs, and ignore time, priorities and guards on data
    #[arg(long, help_heading = "Model")]
    skeleton: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum FairnessName {
    None,
    Weak,
    Strong,
}

#[derive(Clone, Copy, ValueEnum)]
enum StrategyName {
    Auto,
    Astar,
    Gbfs,
    Dijkstra,
    Backward,
}

#[derive(Clone, Copy, ValueEnum)]
enum DistanceName {
    Rational,
    Integer,
    Continuous,
    Structural,
}

impl CheckArguments {
    pub(super) fn settings(&self) -> Settings {
        Settings {
            strategy: match self.strategy {
                StrategyName::Auto => Strategy::Auto,
                StrategyName::Astar => Strategy::AStar,
                StrategyName::Gbfs => Strategy::Greedy,
                StrategyName::Dijkstra => Strategy::Dijkstra,
                StrategyName::Backward => Strategy::Backward,
            },
            distance: match self.distance {
                DistanceName::Rational => Distance::Rational,
                DistanceName::Integer => Distance::Integer,
                DistanceName::Continuous => Distance::Continuous,
                DistanceName::Structural => Distance::Structural,
            },
            shortest: self.shortest,
            timeout: self.timeout.0,
            ..self.ceilings.settings()
        }
    }
}

impl Ceilings {
    pub(super) fn settings(&self) -> Settings {
        let (memory_megabytes, threads) =
            (self.memory.map(NonZeroU64::get), self.threads.map(NonZeroUsize::get));
        Settings { memory_megabytes, threads, ..Settings::default() }
    }
}

impl ModelArguments {
    pub(super) fn load_options(&self) -> LoadOptions {
        let definitions = self.definitions.iter().cloned().collect();
        LoadOptions {
            initial: self.initial.clone(),
            variant: Variant { definitions, skeleton: self.skeleton, ..Variant::default() },
            skip_references: true,
            ..LoadOptions::default()
        }
    }
}

impl InputArguments {
    /// `matches` tells in which order the queries were typed.
    pub(super) fn load_options(&self, matches: &ArgMatches) -> LoadOptions {
        let at = |option| matches.indices_of(option).into_iter().flatten();
        let mut queries = Vec::new();
        queries.extend(at("query").zip(self.query.iter().cloned().map(Query::File)));
        let texts: [_; _] = [
            ("formula", &self.formula, Query::Formula as fn(_) -> _),
            ("never", &self.never, Query::Never),
            ("reach", &self.reach, Query::Reach),
            ("ltl", &self.ltl, Query::Ltl),
            ("ctl", &self.ctl, Query::Ctl),
            ("bound", &self.bound, Query::Bound),
            ("expect", &self.expect, Query::Expect),
            ("examination", &self.examination, Query::Examination),
        ];
        for (option, texts, query) in texts {
            queries.extend(at(option).zip(texts.iter().cloned().map(query)));
        }
        queries.sort_by_key(|&(position, _)| position);
        let mut options = self.model.load_options();
        options.queries = queries.into_iter().map(|(_, query)| query).collect();
        options.variant.fairness = self.fairness.map(|name| match name {
            FairnessName::None => Fairness::None,
            FairnessName::Weak => Fairness::Weak,
            FairnessName::Strong => Fairness::Strong,
        });
        options
    }
}

/// A name alone is set to 1, as in a C compiler.
fn definition(text: &str) -> Result<(String, String), &'static str> {
    match text.split_once('=').unwrap_or((text, "1")) {
        (name, _) if name.trim().is_empty() => Err("expected NAME=VALUE, as in N=5"),
        (name, value) => Ok((name.trim().to_owned(), value.to_owned())),
    }
}

pub(super) fn seconds(text: &str) -> Result<Seconds, &'static str> {
    text.parse().unwrap_or(f64::NAN).try_into()
}
