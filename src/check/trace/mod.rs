//! One view of a trace, whatever the model. Front ends render this, and never look behind it.

mod arrows;
mod conclusion;
mod lasso;
mod net;
mod program;
mod scene;

use std::collections::BTreeMap;
use std::fmt;

pub(crate) use arrows::{Arrow, ArrowKind};
pub(crate) use scene::Scene;

use crate::base::text::counted;
use crate::base::{Declaration, Span};
use crate::formats::Property;
use crate::formats::programs::IMPLICIT;
use crate::net::{Cost, Repeated, Tokens};

/// Numbers of tokens by place, or of threads by kind, in the order of their declarations.
pub(crate) type Counts = Vec<(String, Tokens)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    /// The places that start with tokens, or the kinds that start with threads.
    pub(crate) initial: Counts,
    /// Such as `worker#2`, in the order in which they start. A net knows no threads.
    pub(crate) threads: Option<Vec<String>>,
    /// What a state consists of. Empty places and locals are here only if a step changes them.
    pub(crate) variables: Vec<Variable>,
    pub(crate) steps: Vec<Step>,
    /// How many steps it has. A preview holds only the first ones.
    pub(crate) length: usize,
    /// For a lasso, the position of the step at which the cycle begins. It equals `length` if the
    /// run has stopped, and its last state lasts for ever.
    pub(crate) cycle: Option<usize>,
    /// A long trace as blocks. Of a very long one, `steps` has only the beginning.
    pub(crate) repeats: Vec<Repeat>,
    /// What people are shown for the names of its steps and places, where that differs.
    pub(crate) captions: BTreeMap<String, String>,
    pub(crate) cost: Cost,
    /// It is proved that no trace is cheaper.
    pub(crate) shortest: bool,
    pub(crate) ending: Ending,
}

/// A place, or whatever has a value in a program.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: String,
    /// What people are shown in place of the name.
    pub(crate) caption: Option<String>,
    /// For a member of a family, the length of the family's part in what people are shown.
    pub(crate) family: Option<usize>,
    /// For a local variable, a position in [`Trace::threads`].
    pub(crate) owner: Option<usize>,
    pub(crate) span: Option<Span>,
    /// At the start and at the end of the whole trace.
    pub(crate) first: Value,
    pub(crate) last: Value,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Value {
    Tokens(Tokens),
    Text(String),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Step {
    /// A transition's name, or such as `worker#2@4`.
    pub(crate) name: String,
    /// What people are shown in place of the name.
    pub(crate) caption: Option<String>,
    /// Where the text declares what it runs.
    pub(crate) span: Option<Span>,
    /// What each thread that moves runs: none in a net, and two in a rendezvous. The step is
    /// named after the first.
    pub(crate) statements: Vec<Statement>,
    /// What a transition took comes before what it gave.
    pub(crate) changes: Vec<Change>,
    pub(crate) choices: Vec<Choice>,
    /// What else happened, such as `wakes consumer#1`.
    pub(crate) remarks: Vec<String>,
    /// What passes from one thread to another, and arrives in this step.
    pub(crate) arrows: Vec<Arrow>,
    /// What it printed.
    pub(crate) output: String,
}

/// A statement in the hands of one thread.
#[derive(Clone, Debug)]
pub(crate) struct Statement {
    /// A position in [`Trace::threads`].
    pub(crate) thread: usize,
    pub(crate) span: Span,
    /// From 1.
    pub(crate) line: usize,
    /// On one line, and cut short enough for a table, or only as short as a window needs.
    pub(crate) text: String,
    pub(crate) long_text: std::sync::Arc<str>,
}

#[derive(Clone, Debug)]
pub(crate) struct Change {
    /// A position in [`Trace::variables`].
    pub(crate) variable: usize,
    pub(crate) before: Value,
    pub(crate) after: Value,
}

/// Each of `tokens` tokens in `from` became the tokens `to`.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub(crate) from: String,
    pub(crate) to: Counts,
    pub(crate) tokens: Tokens,
}

/// The steps with these names, so many times over.
pub(crate) type Repeat = Repeated<String>;

/// What there is to say of the last state, beyond its values.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ending {
    /// Present if the last step failed.
    pub(crate) failure: Option<Failure>,
    /// For a violation of LTL, a sentence on how the run goes on.
    pub(crate) forever: Option<String>,
    /// After a deadlock, the threads that have not finished, or some of the transitions. In a
    /// cycle, the threads that never move.
    pub(crate) stuck: Vec<Stuck>,
    /// After a data race, the two accesses.
    pub(crate) racing: Vec<Stuck>,
    /// How many more are stuck.
    pub(crate) unlisted: usize,
    /// Each label that has threads, with their positions in [`Trace::threads`].
    pub(crate) labels: Vec<(String, Vec<usize>)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    /// The statement at fault, which may be inside an `atomic` block.
    pub(crate) span: Span,
    pub(crate) cause: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Stuck {
    /// Of the transition or the thread, as people are shown it.
    pub(crate) name: String,
    /// What a thread would run next.
    pub(crate) statement: Option<Statement>,
    /// Such as `needs 1 in fork, which has 0`, or `waits for m, held by worker#1`.
    pub(crate) need: String,
    /// The threads that hold what it waits for, as positions in [`Trace::threads`].
    pub(crate) holders: Vec<usize>,
}

impl Trace {
    /// The name of each step, also of those that only `repeats` has.
    pub(crate) fn step_names(&self) -> impl ExactSizeIterator<Item = &str> {
        let listed = self.steps.iter().map(|step| &step.name).filter(|_| self.repeats.is_empty());
        let mut names = listed.chain(self.repeats.iter().flat_map(Repeated::unrolled));
        let length = if self.repeats.is_empty() { self.steps.len() } else { self.length };
        (0..length).map(move |_| names.next().map_or("", String::as_str))
    }

    pub(crate) fn shown<'a>(&'a self, name: &'a str) -> &'a str {
        self.captions.get(name).map_or(name, String::as_str)
    }

    /// The name of the thread at this position.
    pub(crate) fn thread(&self, thread: usize) -> &str {
        &self.threads.as_deref().unwrap_or_default()[thread]
    }

    /// The places that have tokens, or the shared variables, with their values at the start.
    pub(crate) fn first_state(&self) -> impl Iterator<Item = (&Variable, &Value)> {
        self.state(|variable| &variable.first)
    }

    pub(crate) fn last_state(&self) -> impl Iterator<Item = (&Variable, &Value)> {
        self.state(|variable| &variable.last)
    }

    fn state(&self, value: fn(&Variable) -> &Value) -> impl Iterator<Item = (&Variable, &Value)> {
        let shared = self.variables.iter().filter(|variable| variable.owner.is_none());
        let values = shared.map(move |variable| (variable, value(variable)));
        values.filter(|(_, value)| **value != Value::Tokens(0))
    }

    /// Where to report a property that has this trace. One that a program gets unasked has no text
    /// of its own, and is reported where the trace breaks it.
    pub(crate) fn site(&self, property: &Property) -> Declaration {
        let failing = self.ending.failure.as_ref().map(|failure| failure.span);
        let waiting = self.ending.stuck.iter().find_map(|stuck| stuck.statement.as_ref());
        let culprit = failing.or(waiting.map(|statement| statement.span));
        let culprit = culprit.filter(|_| IMPLICIT.contains(&property.name.as_str()));
        culprit.map_or(property.declaration, |span| Declaration { name: span, whole: span })
    }

    /// Such as `2 steps, cost 3, proved cheapest`.
    pub(crate) fn summary(&self) -> String {
        let mut parts = Vec::from_iter(self.threads.as_ref().map(|t| counted(t.len(), "thread")));
        parts.push(counted(self.length, "step"));
        parts.extend(self.cycle.map(|start| match self.length - start {
            0 => "and then nothing for ever".to_owned(),
            _ if start == 0 => "repeated for ever".to_owned(),
            1 => "the last of them for ever".to_owned(),
            steps => format!("the last {steps} for ever"),
        }));
        // The threads and the steps of a program tell its cost.
        let is_plain = self.threads.is_some()
            || self.cost.millionths() == self.length as u128 * Cost::ONE.millionths();
        parts.extend((!is_plain).then(|| format!("cost {}", self.cost)));
        let proved = if is_plain { "proved shortest" } else { "proved cheapest" };
        parts.extend(self.shortest.then(|| proved.to_owned()));
        parts.join(", ")
    }

    /// Such as `lock 2 → 1, busy 0 → 1`. It is empty for a statement that does nothing to show.
    pub(crate) fn effect(&self, step: &Step) -> String {
        let changes = step.changes.iter().map(|Change { variable, before, after }| {
            format!("{} {before} → {after}", self.variables[*variable].shown())
        });
        let output = (!step.output.is_empty()).then(|| format!("prints {:?}", step.output));
        let parts: Vec<_> = changes.chain(step.remarks.iter().cloned()).chain(output).collect();
        if parts.is_empty() && step.statements.is_empty() {
            return "no change".to_owned();
        }
        parts.join(", ")
    }

    /// Such as `worker#1, worker#2 at inside`, for each label that has threads at the end.
    pub(crate) fn whereabouts(&self) -> impl Iterator<Item = String> {
        self.ending.labels.iter().map(|(label, threads)| {
            let names: Vec<_> = threads.iter().map(|&thread| self.thread(thread)).collect();
            format!("{} at {label}", names.join(", "))
        })
    }
}

impl Variable {
    pub(crate) fn shown(&self) -> &str {
        self.caption.as_ref().unwrap_or(&self.name)
    }
}

impl Step {
    pub(crate) fn shown(&self) -> &str {
        self.caption.as_ref().unwrap_or(&self.name)
    }

    /// A position in [`Trace::threads`].
    pub(crate) fn thread(&self) -> Option<usize> {
        self.statements.first().map(|statement| statement.thread)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tokens(count) => count.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// Such as `worker#1 line 9: lock m — waits for m, held by worker#2`.
impl fmt::Display for Stuck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, statement, need, .. } = self;
        match statement {
            Some(Statement { line, text, .. }) => write!(f, "{name} line {line}: {text} — {need}"),
            None => write!(f, "{name} {need}"),
        }
    }
}
