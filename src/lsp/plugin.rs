//! Answers the custom requests: a document's status, a trace, and the net as a graph.

use std::borrow::Cow;
use std::hash::Hash;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::client::Reply;
use super::messages::{
    Action, Arc, Arrow, DiagramParameters, DocumentState, Graph, GraphParameters, Launch, Located,
    Look, Place, PropertyStatus, Status, Step, Subject, Trace, TracePlace, TraceSize, Transition,
    Variable,
};
use super::view::{Documents, View};
use super::wording;
use crate::base::Span;
use crate::base::text::{clipped, printable};
use crate::check::{self, Value};
use crate::formats::{Model, Node, Property};
use crate::net::{PlaceId, TransitionId};
use crate::report::json::cost_number;
use crate::report::{chart, sentences};
use crate::workspace::{self, Excerpt, LinkKind};

const MOST_NODES: usize = 150;
/// Of a trace, so many steps choose the part of a large net that is shown.
const MOST_FIRINGS: usize = 200_000;
const LONGEST_TEXT: usize = 120;

impl Documents<'_> {
    pub(super) fn status(&self, path: &Path) -> Option<Status> {
        let (opened, live) = (self.opened.get(path)?, self.workspace.model(path));
        let view = self.view(path).filter(|view| !view.model().has_errors());
        let state = match live {
            None => DocumentState::Ignored,
            Some(live) if !live.is_read() => DocumentState::Reading,
            Some(_) if view.is_none() => DocumentState::Invalid,
            Some(_) => DocumentState::Ready,
        };
        let properties = |in_report: bool| {
            let each = view.iter().flat_map(|view| {
                let statuses = view.model().properties.iter().zip(&view.analysis.statuses);
                let shown = statuses.filter(move |(own, _)| {
                    own.is_in_report == in_report && super::report::is_shown(view, own)
                });
                shown.map(|(property, status)| property_status(view, property, status))
            });
            each.collect()
        };
        Some(Status {
            uri: opened.uri.clone(),
            version: opened.version,
            revision: live.map_or(0, |live| live.revision),
            state,
            properties: properties(false),
            report: properties(true),
        })
    }
}

fn property_status(view: &View, property: &Property, status: &workspace::Status) -> PropertyStatus {
    let answer = status.shown().map(|finding| &finding.answer);
    let trace = status.shown().and_then(|finding| finding.preview(view.model()));
    let unanswered = if status.is_running() { "running" } else { "unchecked" };
    PropertyStatus {
        name: property.name.clone(),
        range: view.shown_at(property.declaration.name),
        state: answer.map_or(unanswered, |answer| answer.verdict().word()).to_owned(),
        running: status.is_running(),
        title: printable(&wording::title(view.model(), property, status)).into_owned(),
        value: answer.and_then(|answer| crate::report::findings::value(answer)),
        reused: answer.is_some_and(|answer| answer.reused),
        reason: answer.and_then(|answer| answer.truth.as_ref().err()).map(|why| why.word().into()),
        trace: trace.map(|trace| TraceSize {
            steps: trace.length,
            cost: cost_number(trace.cost),
            shortest: trace.shortest,
        }),
    }
}

pub(super) fn trace(view: &View, subject: Subject) -> Reply<Option<Trace>> {
    let Some(finding) = view.finding(&subject) else { return Ok(None) };
    let Some(trace) = finding.answer.traces(view.model()).next() else { return Ok(None) };
    let model = net_of(finding.answer.subject(view.model()));
    let (start, mut fired) =
        finding.answer.firings(view.model()).unwrap_or((Vec::new(), Box::new(std::iter::empty())));
    let (mut places, mut actions) = (Table::default(), Table::default());
    let mut position = |id: PlaceId| {
        places.position(id, || TracePlace {
            name: model.net.place(id).name.clone(),
            caption: model.caption(Node::Place(id)),
            family: family(&model, Node::Place(id)),
            initial: start[id.index()],
            at: located(view, Some(model.map.places[id.index()].name)),
        })
    };
    (0..start.len())
        .filter(|&place| start[place] > 0)
        .for_each(|place| _ = position(PlaceId::from_index(place)));
    let mut marking = start.clone();
    let steps = trace.steps.iter().map(|step| {
        let fired = fired.next();
        let counts = fired
            .iter()
            .flat_map(|fired| model.net.counts_after(fired, &marking))
            .flatten()
            .collect::<Vec<_>>();
        let changes = counts.into_iter().filter(|&(place, count)| {
            std::mem::replace(&mut marking[place.index()], count) != count
        });
        let transition = fired.map(|fired| fired.transition);
        Step {
            action: actions
                .position((transition, step.span), || action(view, &model, transition, step)),
            changes: changes.map(|(place, count)| (position(place), count)).collect(),
            thread: step.thread(),
            arrows: step
                .arrows
                .iter()
                .map(|own| Arrow {
                    kind: own.kind.word().to_owned(),
                    since: own.since,
                    from: own.from,
                    to: own.to,
                    label: own.label.clone(),
                })
                .collect(),
            assignments: step.changes.iter().filter_map(assignment).collect(),
            remarks: step
                .remarks
                .iter()
                .cloned()
                .chain((!step.output.is_empty()).then(|| format!("prints {:?}", step.output)))
                .collect(),
        }
    });
    let steps: Vec<_> = steps.collect();
    let verdict = finding.answer.verdict().word().to_owned();
    let finding = crate::report::findings::sentence(
        view.model(),
        &finding.answer,
        crate::report::proofs::Naming::Captions,
    );
    Ok(Some(Trace {
        version: view.version,
        revision: view.revision,
        verdict,
        summary: sentences::summary(&trace),
        cost: cost_number(trace.cost),
        shortest: trace.shortest,
        places: places.rows,
        variables: trace.variables.iter().filter_map(|of| variable(view, &trace, of)).collect(),
        threads: trace.threads.clone().unwrap_or_default(),
        actions: actions.rows,
        steps,
        cycle: trace.cycle,
        waits: chart::waits(&trace).collect(),
        notes: finding.into_iter().chain(sentences::notes(&trace)).collect(),
        subject,
    }))
}

pub(super) fn launch(view: &View, subject: Subject) -> Reply<Option<Launch>> {
    let (model, name) = (view.model(), subject.property.as_ref().or(subject.transition.as_ref()));
    let run =
        name.map(|name| crate::play::Script::of(model, name, &view.finding(&subject)?.answer));
    if model.has_errors() || matches!(run, Some(None)) {
        return Ok(None);
    }
    let files = model.sources.iter().filter(|own| own.path.is_absolute());
    Ok(Some(Launch {
        program: model.sources[0].path.display().to_string(),
        texts: files.map(|own| (own.path.display().to_string(), own.text.to_string())).collect(),
        define: model.variant.definitions.clone(),
        skeleton: model.variant.skeleton,
        run: run.flatten(),
    }))
}

pub(super) fn diagram(view: &View, asked: DiagramParameters) -> Reply<Option<String>> {
    Ok(view.finding(&asked.subject).and_then(|found| {
        let trace = found.answer.previews(view.model(), chart::MOST_STEPS).next()?;
        Some(chart::draw(
            &wording::headline(view.model(), &asked.subject, &found.answer),
            &trace,
            asked.format,
        ))
    }))
}

/// The model itself, or the net of a program. One that has none gives its own empty net.
fn net_of(model: &Model) -> Cow<'_, Model> {
    model.lowered().and_then(Result::ok).map_or(Cow::Borrowed(model), Cow::Owned)
}

fn family(model: &Model, node: Node) -> Option<String> {
    model.map.families.of(node).map(|family| family.name.clone())
}

fn action(view: &View, model: &Model, id: Option<TransitionId>, step: &check::Step) -> Action {
    let text = match (step.statements.first(), id) {
        (None, Some(id)) => {
            let words = view.text(model.map.transitions[id.index()].whole).split_whitespace();
            clipped(&words.take(LONGEST_TEXT).collect::<Vec<_>>().join(" "), LONGEST_TEXT).into()
        }
        (statement, _) => {
            statement.map(|statement| statement.long_text.to_string()).unwrap_or_default()
        }
    };
    let name = id.map_or(&step.name, |id| &model.net.transition(id).name).clone();
    let family = id.and_then(|id| family(model, Node::Transition(id)));
    Action { name, family, caption: step.caption.clone(), text, at: located(view, step.span) }
}

/// The protocol lists places apart from the variables of a program.
fn variable(view: &View, trace: &check::Trace, of: &check::Variable) -> Option<Variable> {
    let Value::Text(initial) = &of.first else { return None };
    let owner = of.owner.map_or(String::new(), |owner| format!("{}.", trace.thread(owner)));
    Some(Variable { name: owner + &of.name, initial: initial.clone(), at: located(view, of.span) })
}

fn assignment(change: &check::Change) -> Option<(usize, String)> {
    let Value::Text(text) = &change.after else { return None };
    Some((change.variable, text.clone()))
}

pub(super) fn graph(view: &View, asked: GraphParameters) -> Reply<Option<Graph>> {
    let whole = net_of(view.model());
    let model = whole.folded();
    let (net, map) = (&model.net, &model.map);
    let answer = view.finding(&asked.subject).map(|found| &found.answer);
    let (firings, subject) = (
        answer.and_then(|own| own.firings(view.model())),
        answer.map_or(&*whole, |own| own.subject(&whole)),
    );
    let ids: FxHashMap<_, _> =
        net.transition_ids().map(|id| (&*net.transition(id).name, id)).collect();
    let fired = firings.into_iter().flat_map(|(_, steps)| steps.take(MOST_FIRINGS));
    let fired = fired.filter_map(|step| {
        ids.get(subject.folded_name(Node::Transition(step.transition))).copied()
    });
    let excerpt = Excerpt::new(net, &fired.collect::<Vec<_>>(), asked.limit.unwrap_or(MOST_NODES));
    let places = excerpt.places.iter().map(|&id| Place {
        name: net.place(id).name.clone(),
        look: look(&model, Node::Place(id)),
        tokens: net.place(id).initial.min,
        at_least: !net.place(id).start().is_exact(),
        at: located(view, Some(map.places[id.index()].name)),
    });
    let transitions = excerpt.transitions.iter().map(|&id| Transition {
        name: net.transition(id).name.clone(),
        look: look(&model, Node::Transition(id)),
        cost: cost_number(net.transition(id).cost),
        at: located(view, Some(map.transitions[id.index()].name)),
    });
    let arcs = excerpt.links.iter().map(|link| {
        let kind = match link.kind {
            LinkKind::Input => "input",
            LinkKind::Output => "output",
            LinkKind::Read => "read",
            LinkKind::Inhibitor => "inhibitor",
            LinkKind::Reset => "reset",
            LinkKind::Transfer => "transfer",
        };
        Arc {
            place: link.place,
            transition: link.transition,
            kind: kind.into(),
            weight: link.weight,
        }
    });
    Ok(Some(Graph {
        uri: view.uri.clone(),
        version: view.version,
        revision: view.revision,
        complete: places.len() + transitions.len() == net.places.len() + net.transitions.len(),
        total_places: net.places.len(),
        total_transitions: net.transitions.len(),
        places: places.collect(),
        transitions: transitions.collect(),
        arcs: arcs.collect(),
    }))
}

fn look(model: &Model, node: Node) -> Look {
    let appearance = model.map.captions.appearance(node);
    Look {
        caption: model.caption(node),
        silent: appearance.is_some_and(|appearance| appearance.is_silent),
        position: appearance.and_then(|appearance| appearance.position),
    }
}

fn located(view: &View, span: Option<Span>) -> Located {
    Located { location: span.and_then(|span| view.location(span)) }
}

/// A list with one row for each key, in the order of first use.
struct Table<Key, Row> {
    positions: FxHashMap<Key, usize>,
    rows: Vec<Row>,
}

impl<Key, Row> Default for Table<Key, Row> {
    fn default() -> Self {
        Self { positions: FxHashMap::default(), rows: Vec::new() }
    }
}

impl<Key: Hash + Eq, Row> Table<Key, Row> {
    fn position(&mut self, key: Key, row: impl FnOnce() -> Row) -> usize {
        *self.positions.entry(key).or_insert_with(|| {
            self.rows.push(row());
            self.rows.len() - 1
        })
    }
}
