//! The custom messages for plugins. Each field is a promise: add fields, never change one.

use lsp_types::notification::Notification;
use lsp_types::request::Request;
use lsp_types::{Location, Range, Uri};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Number, Value};

/// How the schema describes a type that LSP itself defines.
type Lsp = Map<String, Value>;

pub(super) enum StatusRequest {}
pub(super) enum TraceRequest {}
pub(super) enum GraphRequest {}
pub(super) enum DidChangeStatus {}
pub(super) enum ShowTrace {}

impl Request for StatusRequest {
    type Params = Subject;
    type Result = Option<Status>;
    const METHOD: &str = "petrilens/status";
}

impl Request for TraceRequest {
    type Params = Subject;
    type Result = Option<Trace>;
    const METHOD: &str = "petrilens/trace";
}

pub(super) enum LaunchRequest {}

impl Request for LaunchRequest {
    type Params = Subject;
    type Result = Option<Launch>;
    const METHOD: &str = "petrilens/launch";
}

pub(super) enum DiagramRequest {}

impl Request for DiagramRequest {
    type Params = DiagramParameters;
    type Result = Option<String>;
    const METHOD: &str = "petrilens/diagram";
}

impl Request for GraphRequest {
    type Params = GraphParameters;
    type Result = Option<Graph>;
    const METHOD: &str = "petrilens/graph";
}

impl Notification for DidChangeStatus {
    type Params = Status;
    const METHOD: &str = "petrilens/didChangeStatus";
}

impl Notification for ShowTrace {
    type Params = Subject;
    const METHOD: &str = "petrilens/showTrace";
}

/// A document, and which of its traces is meant. The parameters of `petrilens/status`,
/// `petrilens/trace` and `petrilens/showTrace`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Subject {
    #[schemars(with = "String")]
    pub(super) uri: Uri,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) property: Option<String>,
    /// For the answer to the latest `petrilens.howToFire`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) transition: Option<String>,
}

/// The parameters of `petrilens/graph`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct GraphParameters {
    #[serde(flatten)]
    pub(super) subject: Subject,
    /// The most places and transitions, together. The default is 150.
    pub(super) limit: Option<usize>,
}

/// The parameters of `petrilens/diagram`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct DiagramParameters {
    #[serde(flatten)]
    pub(super) subject: Subject,
    pub(super) format: crate::report::chart::Notation,
}

/// The result of `petrilens/launch`: the arguments with which the debugger shows what the editor does.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Launch {
    pub(super) program: String,
    /// By path, the text of each file of the model.
    pub(super) texts: std::collections::BTreeMap<String, String>,
    pub(super) define: std::collections::BTreeMap<String, String>,
    pub(super) skeleton: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) run: Option<crate::play::Script>,
}

/// The result of `petrilens/status`, and the parameters of `petrilens/didChangeStatus`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Status {
    #[schemars(with = "String")]
    pub(super) uri: Uri,
    pub(super) version: i32,
    /// Changes with any file of the model.
    pub(super) revision: u64,
    pub(super) state: DocumentState,
    pub(super) properties: Vec<PropertyStatus>,
    /// For a net with no property, the lines of `petrilens analyze`. Their names work as those of
    /// properties do.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) report: Vec<PropertyStatus>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum DocumentState {
    Reading,
    Invalid,
    Ready,
    Ignored,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct PropertyStatus {
    pub(super) name: String,
    /// The LSP `Range` of its lens. Missing if that is in another open file.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Lsp>")]
    pub(super) range: Option<Range>,
    #[schemars(extend("enum" = ["unchecked", "running", "holds", "violated", "unknown"]))]
    pub(super) state: String,
    /// A search is running or waiting, for a verdict or for a cheaper trace.
    pub(super) running: bool,
    /// What its lens says.
    pub(super) title: String,
    /// Of a bound or a count, as in `check --json`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) value: Option<String>,
    /// Earlier evidence gave the verdict, with no search.
    pub(super) reused: bool,
    /// Why it is unknown, as in `check --json`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) trace: Option<TraceSize>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct TraceSize {
    pub(super) steps: usize,
    pub(super) cost: Number,
    /// It is proved that no trace is cheaper.
    pub(super) shortest: bool,
}

/// The result of `petrilens/trace`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Trace {
    #[serde(flatten)]
    pub(super) subject: Subject,
    pub(super) version: i32,
    pub(super) revision: u64,
    #[schemars(extend("enum" = ["holds", "violated"]))]
    pub(super) verdict: String,
    /// Its length and cost, in words.
    pub(super) summary: String,
    pub(super) cost: Number,
    /// It is proved that no trace is cheaper.
    pub(super) shortest: bool,
    /// Those that have a token at some point.
    pub(super) places: Vec<TracePlace>,
    /// A program's shared variables and semaphores, and the local variables that change.
    pub(super) variables: Vec<Variable>,
    /// A program's threads.
    pub(super) threads: Vec<String>,
    pub(super) actions: Vec<Action>,
    pub(super) steps: Vec<Step>,
    /// For a run that never ends, the position in `steps` at which its cycle begins. It equals
    /// their number if the run has stopped.
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    pub(super) cycle: Option<usize>,
    /// Each is a thread that is stuck at the end, and one that holds what it waits for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) waits: Vec<(usize, usize)>,
    /// Sentences about how it ends.
    pub(super) notes: Vec<String>,
}

/// Where something is declared.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Located {
    /// An LSP `Location`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Lsp>")]
    pub(super) location: Option<Location>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct TracePlace {
    pub(super) name: String,
    /// What to show in place of the name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) caption: Option<String>,
    /// For a member of a family or a colour of a place, the node in the graph that has its tokens.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) family: Option<String>,
    pub(super) initial: u64,
    #[serde(flatten)]
    pub(super) at: Located,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Variable {
    /// For a local variable it starts with the thread, as in `worker#2.t`.
    pub(super) name: String,
    pub(super) initial: String,
    #[serde(flatten)]
    pub(super) at: Located,
}

/// A transition or a statement that the trace runs.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Action {
    /// The transition's name in the graph.
    pub(super) name: String,
    /// What to show in place of the name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) caption: Option<String>,
    /// For a member of a family or a binding, the node in the graph, in place of the name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) family: Option<String>,
    /// The start of its source text, on one line.
    pub(super) text: String,
    #[serde(flatten)]
    pub(super) at: Located,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Step {
    /// A position in `actions`.
    pub(super) action: usize,
    /// Each is a position in `places`, and the new count.
    pub(super) changes: Vec<(usize, u64)>,
    /// For a program, a position in `threads`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) thread: Option<usize>,
    /// Each is a position in `variables`, and the new value.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) assignments: Vec<(usize, String)>,
    /// What else a program's step did, such as `wakes consumer#1`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) remarks: Vec<String>,
    /// What passes from one thread to another, and arrives in this step.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) arrows: Vec<Arrow>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Arrow {
    #[schemars(extend("enum" = ["message", "wakeUp", "handOver"]))]
    pub(super) kind: String,
    /// The position in `steps` at which it starts.
    pub(super) since: usize,
    /// A position in `threads`, as is `to`.
    pub(super) from: usize,
    pub(super) to: usize,
    /// Such as `jobs: 3` or `fork[2]`. It may be empty.
    pub(super) label: String,
}

/// The result of `petrilens/graph`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Graph {
    #[schemars(with = "String")]
    pub(super) uri: Uri,
    pub(super) version: i32,
    pub(super) revision: u64,
    /// It has all the nodes of the net.
    pub(super) complete: bool,
    pub(super) total_places: usize,
    pub(super) total_transitions: usize,
    pub(super) places: Vec<Place>,
    pub(super) transitions: Vec<Transition>,
    pub(super) arcs: Vec<Arc>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Place {
    pub(super) name: String,
    #[serde(flatten)]
    pub(super) look: Look,
    /// At the start.
    pub(super) tokens: u64,
    /// It may also start with more.
    pub(super) at_least: bool,
    #[serde(flatten)]
    pub(super) at: Located,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Look {
    /// What to show in place of the name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) caption: Option<String>,
    /// It is a transition that stands for no activity.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) silent: bool,
    /// Where the file draws it, in units of its own. `y` grows downward.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) position: Option<[f64; 2]>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Transition {
    pub(super) name: String,
    #[serde(flatten)]
    pub(super) look: Look,
    pub(super) cost: Number,
    #[serde(flatten)]
    pub(super) at: Located,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Arc {
    /// A position in `places`.
    pub(super) place: usize,
    /// A position in `transitions`.
    pub(super) transition: usize,
    #[schemars(extend("enum" = ["input", "output", "read", "inhibitor", "reset", "transfer"]))]
    pub(super) kind: String,
    pub(super) weight: u64,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lsp::settings::Settings;

    /// The settings and the custom messages of `petrilens lsp`.
    #[derive(JsonSchema)]
    #[serde(untagged)]
    #[expect(dead_code, reason = "it only gathers the types for the schema")]
    enum LspMessage {
        Settings(Settings),
        Subject(Subject),
        GraphParameters(GraphParameters),
        Status(Status),
        Trace(Box<Trace>),
        Graph(Graph),
        DiagramParameters(DiagramParameters),
        Launch(Launch),
    }

    #[test]
    fn the_schema_is_current() {
        crate::report::json::assert_schema::<LspMessage>(
            "lsp",
            schemars::generate::Contract::Deserialize,
        );
    }
}
