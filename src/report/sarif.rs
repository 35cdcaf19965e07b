//! The results of a run as one log in SARIF 2.1.0, the format of code scanning.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{findings, sentences};
use crate::base::text::printable;
use crate::base::{SourceId, Span, uri};
use crate::check::{Answer, Trace, Verdict};
use crate::formats::{Diagnostic, Severity};
use crate::workspace::Snapshot;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// Services refuse a log whose code flows are very long.
const MOST_STEPS: usize = 2000;
/// GitHub's limit for one result, over all its traces.
const MOST_LOCATIONS: usize = 10_000;
const MOST_PROBLEMS: usize = 200;

/// Each rule's id and description.
const RULES: [(&str, &str); 4] = [
    ("violated", "A property is violated"),
    ("unknown", "A property is undecided"),
    ("witness", "A property holds, as a trace shows"),
    ("input", "A file has an error, or may not mean what it seems to"),
];

#[derive(Default)]
pub(crate) struct Log {
    omits_passes: bool,
    results: Vec<Value>,
    /// The errors that have no place in a file.
    notifications: Vec<Value>,
}

impl Log {
    /// Code scanning ignores `kind`, and would open an alert for a pass.
    pub(crate) fn new(omits_passes: bool) -> Self {
        Self { omits_passes, ..Self::default() }
    }

    pub(crate) fn add_error(&mut self, text: &str) {
        self.notifications.push(json!({"level": "error", "message": message(text)}));
    }

    /// Adds what the readers reported.
    pub(crate) fn add_problems(&mut self, snapshot: &Snapshot) {
        let sources = Sources::new(snapshot);
        let problems = snapshot.model.errors_first();
        self.results.extend(problems.iter().take(MOST_PROBLEMS).map(|p| sources.problem(p)));
    }

    /// A proved property needs no attention, and gets no result.
    pub(crate) fn add_answer(&mut self, snapshot: &Snapshot, property: usize, answer: &Answer) {
        let model = &snapshot.model;
        let property = &model.properties[property];
        let traces: Vec<Trace> = answer.previews(model, MOST_STEPS).collect();
        let first = traces.first();
        let (rule, kind, level) = match answer.verdict() {
            Verdict::Violated => ("violated", "fail", "error"),
            Verdict::Unknown => ("unknown", "open", "none"),
            Verdict::Holds
                if (first.is_some() || answer.amount().is_some()) && !self.omits_passes =>
            {
                ("witness", "pass", "none")
            }
            Verdict::Holds => return,
        };
        let sources = Sources::new(snapshot);
        let site = first.map_or(property.declaration, |trace| trace.site(property)).whole;
        let headline = sentences::headline(model, property, answer);
        let name = printable(&property.name);
        let mut result = json!({
            "ruleId": rule,
            "kind": kind,
            "level": level,
            "message": message(&sentences::account(model, &headline, answer, first)),
            "locations": [sources.location(site)],
            "partialFingerprints": {"property/v1": name},
            "properties": {"property": name},
        });
        if let Err(reason) = &answer.truth {
            result["properties"]["reason"] = reason.word().into();
        }
        answer
            .checked_threads()
            .into_iter()
            .for_each(|threads| result["properties"]["checkedThreads"] = threads.into());
        if let Some(value) = findings::value(answer) {
            result["properties"]["value"] = value.into();
        }
        let culprits =
            findings::culprits(answer, model).into_iter().take(MOST_PROBLEMS).enumerate();
        let related = culprits.map(|(id, node)| {
            let mut location = sources.annotated(model.declaration(node).name, &model.shown(node));
            location["id"] = id.into();
            location
        });
        if related.len() > 0 {
            result["relatedLocations"] = related.collect();
        }
        if first.is_some() {
            let room = (MOST_LOCATIONS / traces.len()).max(1);
            let flows =
                traces.iter().take(MOST_LOCATIONS).map(|trace| sources.flow(trace, site, room));
            result["codeFlows"] = flows.collect();
        }
        self.results.push(result);
    }

    pub(crate) fn finish(self, is_successful: bool) -> Value {
        let rules = RULES.map(|(id, text)| json!({"id": id, "shortDescription": message(text)}));
        let driver =
            json!({"name": "Petrilens", "version": env!("CARGO_PKG_VERSION"), "rules": rules});
        let invocation = json!({
            "executionSuccessful": is_successful,
            "toolExecutionNotifications": self.notifications,
        });
        let mut run = json!({
            "tool": {"driver": driver},
            "invocations": [invocation],
            "columnKind": "unicodeCodePoints",
        });
        // The macro would copy what it is given.
        run["results"] = self.results.into();
        let mut log = json!({"$schema": SCHEMA, "version": "2.1.0"});
        log["runs"] = vec![run].into();
        log
    }
}

/// A model's files, as the log names them.
struct Sources<'a> {
    snapshot: &'a Snapshot,
    /// By source. Text from the command line has none.
    uris: Vec<Option<String>>,
}

impl<'a> Sources<'a> {
    fn new(snapshot: &'a Snapshot) -> Self {
        let paths = snapshot.model.sources.iter().map(|source| &source.path);
        let uris = paths.enumerate().map(|(index, path)| {
            let is_option = index > 0 && path.to_string_lossy().starts_with("--");
            uri::from_here(path).filter(|_| !is_option)
        });
        Self { snapshot, uris: uris.collect() }
    }

    fn problem(&self, problem: &Diagnostic) -> Value {
        let related = problem.related.iter().enumerate().map(|(id, (span, text))| {
            let mut location = self.annotated(*span, text);
            location["id"] = id.into();
            location
        });
        json!({
            "ruleId": "input",
            "kind": "fail",
            "level": if problem.severity == Severity::Error { "error" } else { "warning" },
            "message": message(&problem.message),
            "locations": [self.location(problem.span)],
            "relatedLocations": related.collect::<Value>(),
        })
    }

    /// A program has a thread flow for each thread that moves or is stuck. A net has one, which
    /// ends at `site`. Together they have at most `room` locations.
    fn flow(&self, trace: &Trace, site: Span, room: usize) -> Value {
        let mut threads: BTreeMap<Option<usize>, Vec<Value>> = BTreeMap::new();
        let mut order = 0;
        let mut visit = |thread, span, text: &str| {
            order += 1;
            if order > room {
                return;
            }
            let visit = json!({"executionOrder": order, "location": self.annotated(span, text)});
            threads.entry(thread).or_default().push(visit);
        };
        let widest = trace.steps.iter().map(|step| step.statements.len()).fold(1, usize::max);
        let listed = trace.steps.len().min((room - 1) / widest);
        for (index, step) in trace.steps[..listed].iter().enumerate() {
            let text = sentences::step(trace, index);
            visit(step.thread(), step.span.unwrap_or(site), &text);
            for partner in step.statements.iter().skip(1) {
                visit(Some(partner.thread), partner.span, &text);
            }
        }
        let waiting = trace.ending.stuck.iter().chain(&trace.ending.racing).take(MOST_STEPS);
        for (stuck, at) in waiting.filter_map(|stuck| Some((stuck, stuck.statement.as_ref()?))) {
            visit(Some(at.thread), at.span, &stuck.to_string());
        }
        if trace.threads.is_none() || (listed == 0 && trace.ending.stuck.is_empty()) {
            let end = format!("end: {}", sentences::clip(&sentences::end(trace)));
            visit(None, site, &[vec![end], sentences::notes(trace)].concat().join("; "));
        }
        let flows = threads.into_iter().map(|(thread, visits)| {
            let mut flow = thread.map_or(json!({}), |at| json!({"id": trace.thread(at)}));
            flow["locations"] = visits.into();
            flow
        });
        let start = sentences::start(trace);
        let mut text = format!("{}, starting with {}", trace.summary(), sentences::clip(&start));
        if trace.length > listed {
            text += &format!("; only the first {listed} steps are listed");
        }
        json!({"message": message(&text), "threadFlows": flows.collect::<Value>()})
    }

    fn annotated(&self, span: Span, text: &str) -> Value {
        let mut location = self.location(span);
        location["message"] = message(text);
        location
    }

    /// What was typed on the command line shows at the start of the net.
    fn location(&self, span: Span) -> Value {
        let is_in_file = self.uris[span.source.index()].is_some();
        let span = if is_in_file { span } else { Span::new(SourceId::from_index(0), 0..0) };
        let Some(uri) = &self.uris[span.source.index()] else { return json!({}) };
        let [start, end] = [span.start, span.end].map(|at| self.snapshot.position(span.source, at));
        let region = json!({
            "startLine": start.0, "startColumn": start.1, "endLine": end.0, "endColumn": end.1,
        });
        json!({"physicalLocation": {"artifactLocation": {"uri": uri}, "region": region}})
    }
}

/// In SARIF, braces mark placeholders.
fn message(text: &str) -> Value {
    json!({"text": sentences::unlinked(text).replace('{', "{{").replace('}', "}}")})
}
