//! An answer as programs see it. Each field is a promise: add fields, never change one.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Number, Value};

use super::findings;
use super::profile::Profile;
use super::proofs::{self, Naming};
use super::sentences;
use crate::base::text::escaped_json;
use crate::check::{Answer, Counts, Statement, Trace, UnknownReason};
use crate::engine::Stats;
use crate::formats::Model;
use crate::net::Cost;

/// How many counts the markings of one trace may have.
const MOST_COUNTS: usize = 2_000_000;

/// A trace in blocks that has this many steps lists only its first ones.
const TOO_MANY_STEPS: usize = 10_000_000;

/// How the schema describes a marking.
type Tokens = BTreeMap<String, u64>;

/// How the schema describes a program's variables, whose values are given as text.
type Values = BTreeMap<String, String>;

/// A time limit in seconds. 0 is none.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "f64")]
pub(crate) struct Seconds(pub(crate) Option<Duration>);

/// The result for one property.
#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct PropertyResult {
    file: String,
    property: String,
    /// The truth of the whole property.
    #[schemars(extend("enum" = ["holds", "violated", "unknown"]))]
    verdict: &'static str,
    /// Of a bound or a count: its digits, or `unbounded`.
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<String>,
    /// For a question about a whole net and for CTL, a sentence on what was found.
    #[serde(skip_serializing_if = "Option::is_none")]
    finding: Option<String>,
    /// The places and transitions that it is about, the one most to blame first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    culprits: Vec<String>,
    /// On the line `states` of a report.
    #[serde(skip_serializing_if = "Option::is_none")]
    net: Option<Profile>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace: Option<TraceResult>,
    /// For a Boolean combination that rests on several traces, those after the first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    more_traces: Vec<TraceResult>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proof: Option<ProofResult>,
    /// Why it is unknown: `timeout`, `memory`, `cancelled`, `overflow`, `incomplete`,
    /// `unsupported` or `internal`.
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'static str>,
    /// With `unknown` for a program with `[*]`: there is no trace with up to this many threads of
    /// each such kind.
    #[serde(skip_serializing_if = "Option::is_none")]
    checked_threads: Option<u32>,
    /// For a formula of LTL, the fairness that the verdict assumes.
    #[serde(skip_serializing_if = "Option::is_none")]
    assumes: Option<String>,
    /// Why a formula that holds may not say what it was meant to, or why a net was not unfolded.
    #[serde(skip_serializing_if = "Option::is_none")]
    warning: Option<String>,
    /// The verdict is about the net's skeleton: its time, priorities or guards on data were ignored.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    skeleton: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<StatsResult>,
}

#[derive(Debug, Serialize, JsonSchema)]
pub(crate) struct TraceResult {
    /// The places that start with tokens. For a program, the threads of each kind.
    #[schemars(with = "Tokens")]
    initial: Map<String, Value>,
    /// The names of the transitions fired. For a program, such as `worker#2@4`.
    steps: Vec<String>,
    /// For a run that never ends, the position in `steps` at which its cycle begins. It equals
    /// their number if the run has stopped, and its last state lasts for ever.
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    cycle: Option<usize>,
    /// For a violation of LTL, a sentence on how the run goes on.
    #[serde(skip_serializing_if = "Option::is_none")]
    forever: Option<String>,
    /// A long trace as repeated blocks. From ten million steps on, `steps` has only its beginning.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    repeats: Vec<RepeatResult>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    choices: Vec<ChoiceResult>,
    /// What the file shows for the places and transitions in it, where that is not their name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    captions: BTreeMap<String, String>,
    /// That of the steps, and 1 for each initial token beyond the minimum.
    cost: Number,
    /// It is proved that no trace is cheaper.
    shortest: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    program: Option<RunResult>,
    /// In reply to `trace` on a net: the marking at the start and after each step, without zeros.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(with = "Vec<Tokens>")]
    markings: Vec<Map<String, Value>>,
}

/// A trace of a program, in its own terms.
#[derive(Debug, Serialize, JsonSchema)]
struct RunResult {
    /// The shared variables and semaphores at the start.
    #[schemars(with = "Values")]
    start: Map<String, Value>,
    /// One for each step.
    statements: Vec<StatementResult>,
    /// After a deadlock: the threads that have not finished, each with what it waits for.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stuck: Vec<StatementResult>,
    /// After a data race: the two next steps, of which the first writes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    race: Vec<StatementResult>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct StatementResult {
    thread: String,
    /// From 1.
    line: usize,
    text: String,
    /// The new values of the variables that it changed, the thread's own included.
    #[serde(skip_serializing_if = "Map::is_empty")]
    #[schemars(with = "Values")]
    changes: Map<String, Value>,
    /// Such as `wakes consumer#1`, or why it fails.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    remarks: Vec<String>,
    /// What it printed.
    #[serde(skip_serializing_if = "String::is_empty")]
    output: String,
    /// In a rendezvous, the other thread and its statement.
    #[serde(skip_serializing_if = "Option::is_none")]
    partner: Option<Box<StatementResult>>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct RepeatResult {
    steps: Vec<String>,
    times: u64,
}

#[derive(Debug, Serialize, JsonSchema)]
struct ChoiceResult {
    /// A position in `steps`, from 0.
    step: usize,
    from: String,
    #[schemars(with = "Tokens")]
    to: Map<String, Value>,
    tokens: u64,
}

#[derive(Debug, Serialize, JsonSchema)]
struct ProofResult {
    kind: &'static str,
    text: String,
    /// For a program, the sums that `text` is drawn from.
    #[serde(skip_serializing_if = "Option::is_none")]
    detail: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    trusts: Vec<&'static str>,
}

#[derive(Debug, Serialize, JsonSchema)]
struct StatsResult {
    markings: u64,
    lps: u64,
    places_pruned: f64,
    transitions_pruned: f64,
    root_estimate: Option<f64>,
    decided_by: Option<&'static str>,
    /// The time of each phase.
    seconds: Map<String, Value>,
}

impl PropertyResult {
    /// `property` is a position in [`Model::properties`].
    pub(crate) fn new(file: &str, model: &Model, property: usize, answer: &Answer) -> Self {
        let mut traces = answer.traces(model).map(TraceResult::new);
        Self {
            file: file.to_owned(),
            property: model.properties[property].name.clone(),
            verdict: answer.verdict().word(),
            value: findings::value(answer),
            finding: findings::sentence(model, answer, Naming::Ids),
            culprits: findings::culprits(answer, model)
                .into_iter()
                .map(|node| model.name(node).to_owned())
                .collect(),
            net: Some(&model.properties[property])
                .filter(|own| own.is_in_report && own.name == "states")
                .map(|_| Profile::of(model, Naming::Ids)),
            trace: traces.next(),
            more_traces: traces.collect(),
            proof: proofs::argument(model, answer, Naming::Ids).map(|argument| ProofResult {
                detail: argument.detail,
                kind: argument.kind,
                text: argument.text,
                trusts: argument.trusts,
            }),
            reason: answer.truth.as_ref().err().map(UnknownReason::word),
            checked_threads: answer.checked_threads(),
            assumes: sentences::assumption(model, &model.properties[property].question),
            warning: sentences::vacuity(answer).or_else(|| match &answer.truth {
                Err(UnknownReason::Unsupported(why)) if model.coloured.is_some() => {
                    Some(why.clone())
                }
                _ => None,
            }),
            skeleton: !model.ignored.is_empty(),
            stats: None,
        }
    }

    /// Adds the markings of its first trace, or says why it cannot.
    pub(crate) fn add_markings(&mut self, model: &Model, answer: &Answer) -> Result<(), String> {
        let of_net = self.trace.as_mut().filter(|trace| trace.program.is_none());
        let Some((trace, (mut marking, steps))) = of_net.zip(answer.firings(model)) else {
            return Ok(());
        };
        let net = &answer.subject(model).net;
        let mut marked: BTreeSet<_> = net.place_ids().filter(|p| marking[p.index()] > 0).collect();
        let mut counts = 0;
        let steps = steps.take(trace.steps.len());
        for step in [None].into_iter().chain(steps.map(Some)) {
            let after =
                step.map(|step| net.counts_after(&step, &marking).expect("it was replayed"));
            for (place, count) in after.unwrap_or_default() {
                marking[place.index()] = count;
                if count > 0 {
                    marked.insert(place)
                } else {
                    marked.remove(&place)
                };
            }
            counts += marked.len();
            if counts > MOST_COUNTS {
                return Err(format!("the markings of this trace have over {MOST_COUNTS} counts"));
            }
            let named = marked.iter().map(|&p| (net.place(p).name.clone(), marking[p.index()]));
            trace.markings.push(object(named.collect()));
        }
        Ok(())
    }

    pub(crate) fn with_stats(self, stats: &Stats) -> Self {
        let phases = stats.phases.iter();
        let stats = StatsResult {
            markings: stats.markings,
            lps: stats.lp_solves,
            places_pruned: stats.places_pruned,
            transitions_pruned: stats.transitions_pruned,
            root_estimate: stats.root_estimate,
            decided_by: stats.decided_by,
            seconds: phases.map(|&(name, time)| (name.into(), time.as_secs_f64().into())).collect(),
        };
        Self { stats: Some(stats), ..self }
    }
}

impl TraceResult {
    pub(crate) fn new(trace: Trace) -> Self {
        let program = trace.threads.is_some().then(|| RunResult::new(&trace));
        let listed = if trace.length < TOO_MANY_STEPS { trace.length } else { trace.steps.len() };
        let steps = trace.step_names().take(listed).map(str::to_owned).collect();
        let repeats = trace.repeats.into_iter();
        let repeats = repeats.map(|block| RepeatResult { steps: block.steps, times: block.times });
        let mut choices = Vec::new();
        for (index, step) in trace.steps.into_iter().enumerate() {
            choices.extend(step.choices.into_iter().map(|choice| ChoiceResult {
                step: index,
                from: choice.from,
                to: object(choice.to),
                tokens: choice.tokens,
            }));
        }
        let cost = cost_number(trace.cost);
        Self {
            initial: object(trace.initial),
            steps,
            cycle: trace.cycle,
            forever: trace.ending.forever,
            repeats: repeats.collect(),
            choices,
            captions: trace.captions,
            cost,
            shortest: trace.shortest,
            program,
            markings: Vec::new(),
        }
    }
}

impl RunResult {
    fn new(trace: &Trace) -> Self {
        let bare = |statement: &Statement| StatementResult {
            thread: trace.thread(statement.thread).to_owned(),
            line: statement.line,
            text: statement.text.clone(),
            changes: Map::new(),
            remarks: Vec::new(),
            output: String::new(),
            partner: None,
        };
        let statements = trace.steps.iter().filter_map(|step| {
            let changes = step.changes.iter().map(|change| {
                (trace.variables[change.variable].name.clone(), change.after.to_string().into())
            });
            Some(StatementResult {
                changes: changes.collect(),
                remarks: step.remarks.clone(),
                output: step.output.clone(),
                partner: step.statements.get(1).map(bare).map(Box::new),
                ..bare(step.statements.first()?)
            })
        });
        let [stuck, race] = [&trace.ending.stuck, &trace.ending.racing].map(|threads| {
            let results = threads.iter().filter_map(|stuck| {
                Some(StatementResult {
                    remarks: vec![stuck.need.clone()],
                    ..bare(stuck.statement.as_ref()?)
                })
            });
            results.collect()
        });
        let start =
            trace.first_state().map(|(of, value)| (of.name.clone(), value.to_string().into()));
        Self { start: start.collect(), statements: statements.collect(), stuck, race }
    }
}

impl TryFrom<f64> for Seconds {
    type Error = &'static str;

    fn try_from(seconds: f64) -> Result<Self, Self::Error> {
        if seconds < 0.0 || seconds.is_nan() {
            return Err("expected a number of seconds, such as 10 or 0.5, or 0 for no limit");
        }
        Ok(Self(Duration::try_from_secs_f64(seconds).ok().filter(|_| seconds > 0.0)))
    }
}

/// Why a message is not JSON. serde_json has a limit on nesting, and does not name it.
pub(crate) fn syntax_error(error: &serde_json::Error) -> String {
    let deep = "this is nested too deeply: the limit is 127 levels,";
    error.to_string().replace("recursion limit exceeded", deep)
}

/// One line of output, which is safe to show in a terminal.
pub(crate) fn line(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("all keys are strings");
    escaped_json(&json).into_owned() + "\n"
}

pub(crate) fn cost_number(cost: Cost) -> Number {
    cost.to_string().parse().expect("a cost prints as a decimal number")
}

/// Compares `protocol/NAME.schema.json` with the type. `UPDATE_EXPECT=1 cargo test` rewrites it.
#[cfg(test)]
pub(crate) fn assert_schema<T: JsonSchema>(name: &str, contract: schemars::generate::Contract) {
    let mut settings = schemars::generate::SchemaSettings::draft2020_12();
    settings.contract = contract;
    let schema = settings.into_generator().into_root_schema_for::<T>();
    let file = format!("{}/protocol/{name}.schema.json", env!("CARGO_MANIFEST_DIR"));
    expect_test::expect_file![file].assert_eq(&format!("{:#}\n", schema.as_value()));
}

fn object(counts: Counts) -> Map<String, Value> {
    counts.into_iter().map(|(place, count)| (place, count.into())).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_schema_is_current() {
        let contract = schemars::generate::Contract::Serialize;
        super::assert_schema::<super::PropertyResult>("result", contract);
    }
}
