//! Call stacks, scopes, variables and expressions.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{Adapter, Debuggee};
use crate::base::text::printable;
use crate::base::{SourceId, Span};
use crate::play::{Entry, Frame, Item, Outcome};

/// What has variables.
#[derive(Clone)]
pub(super) enum Handle {
    Locals(Frame),
    Globals,
    Enabled,
    Blocked,
    Parts(Item),
}

/// The arguments of all these requests.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Inspection {
    thread_id: usize,
    pub(super) frame_id: Option<usize>,
    variables_reference: usize,
    #[serde(alias = "startFrame")]
    start: usize,
    /// 0 is all.
    #[serde(alias = "levels")]
    count: usize,
    #[serde(alias = "expression")]
    pub(super) name: String,
    pub(super) context: String,
}

impl Inspection {
    fn page<T>(&self, all: impl IntoIterator<Item = T>) -> Vec<T> {
        all.into_iter()
            .skip(self.start)
            .take(if self.count == 0 { usize::MAX } else { self.count })
            .collect()
    }
}

impl Adapter {
    pub(super) fn stack_trace(&mut self, asked: Inspection) -> Outcome<Value> {
        let own = self.debuggee.as_mut().ok_or("no model is launched")?;
        let frames = own.stack(asked.thread_id.wrapping_sub(1)).ok_or("there is no such thread")?;
        let total = frames.len();
        let each = asked.page(frames).into_iter().map(|frame| {
            let mut shown = own.sources.locate(&own.session, &self.client, frame.span);
            (shown["name"], shown["id"]) =
                (json!(printable(&frame.name)), json!(own.frames.len() + 1));
            own.frames.push(frame);
            shown
        });
        Ok(json!({ "stackFrames": each.collect::<Vec<_>>(), "totalFrames": total }))
    }
}

impl Debuggee {
    fn stack(&mut self, thread: usize) -> Option<Vec<Frame>> {
        let (position, session) = (self.session.position(), &mut self.session);
        let (game, state, next) = (&session.game, session.state(), session.move_at(position));
        if state.scene().is_some_and(|scene| !scene.identities.is_empty()) {
            // Of the options of an `if` or a `select`, show the one that is taken.
            let ran = next.map_or(Vec::new(), |next| game.statements(state, next));
            let source = &game.program()?.source;
            let taken = ran
                .into_iter()
                .rfind(|&(own, _)| own == thread)
                .map(|(_, at)| source.statement(at).within.unwrap_or(at));
            return Some(game.frames(state, thread, taken)).filter(|all| !all.is_empty());
        }
        // A net's frame is the transition that fires next, or else the one that has fired.
        let ahead = next.and_then(|next| game.offer(state, next)).map(|own| (own.text, own.span));
        let found = ahead
            .or_else(|| session.last_step().map(|own| (format!("after {}", own.text), own.span)));
        let (name, span) = found.unwrap_or(("start".to_owned(), None));
        let span = span.unwrap_or(Span::new(SourceId::from_index(0), 0..0));
        (thread == 0).then(|| vec![Frame { name, thread, statement: None, span }])
    }

    fn frame(&self, id: Option<usize>) -> Outcome<Option<Frame>> {
        let found = id
            .map(|id| self.frames.get(id.wrapping_sub(1)).cloned().ok_or("there is no such frame"));
        Ok(found.transpose()?)
    }

    pub(super) fn scopes(&mut self, asked: Inspection) -> Outcome<Value> {
        let frame = self.frame(asked.frame_id)?.ok_or("there is no such frame")?;
        let state = match self.session.game.program() {
            Some(_) => vec![("Locals", Handle::Locals(frame)), ("Shared", Handle::Globals)],
            None => vec![("Places", Handle::Globals)],
        };
        let all =
            state.into_iter().chain([("Enabled", Handle::Enabled), ("Blocked", Handle::Blocked)]);
        let each = all.map(|(name, handle)| json!({ "name": name, "variablesReference": self.register(handle), "expensive": false }));
        Ok(json!({ "scopes": each.collect::<Vec<_>>() }))
    }

    pub(super) fn variables(&mut self, asked: Inspection) -> Outcome<Value> {
        let line = |name: String, own: Entry| json!({ "name": printable(&name), "value": printable(&own.detail), "variablesReference": 0 });
        let variables: Vec<_> = match self
            .handle(asked.variables_reference)
            .ok_or("there is no such variable")?
        {
            Handle::Enabled => asked.page(
                self.session
                    .standing()
                    .enabled
                    .into_iter()
                    .enumerate()
                    .map(|(at, own)| line(format!("{at}: {}", own.text), own)),
            ),
            Handle::Blocked => asked.page(
                self.session.standing().blocked.into_iter().map(|own| line(own.text.clone(), own)),
            ),
            handle => {
                let items = asked.page(self.items(&handle));
                let each = items.into_iter().map(|item| {
                    let (name, path) = (printable(&item.name).into_owned(), item.path.clone());
                    let (value, reference) = self.shown(item);
                    json!({ "name": name, "value": value, "evaluateName": path, "variablesReference": reference })
                });
                each.collect()
            }
        };
        Ok(json!({ "variables": variables }))
    }

    pub(super) fn value(&mut self, asked: &Inspection) -> Outcome<Value> {
        let frame = self.frame(asked.frame_id)?;
        // A variable shows with its parts, and may be a channel or a lock, which no expression is.
        let (result, reference) = match self.find(frame.clone(), asked.name.trim()) {
            Some(item) => self.shown(item),
            None => (
                self.watches.evaluate(
                    &self.session.game,
                    self.session.state(),
                    &asked.name,
                    frame.as_ref(),
                )?,
                0,
            ),
        };
        Ok(json!({ "result": result, "variablesReference": reference }))
    }

    pub(super) fn data_breakpoint(&mut self, asked: Inspection) -> Value {
        let item = match self.handle(asked.variables_reference) {
            Some(handle) => {
                self.items(&handle).into_iter().find(|own| printable(&own.name) == asked.name)
            }
            None => self.find(self.frame(asked.frame_id).ok().flatten(), &asked.name),
        };
        match item {
            Some(item) => {
                json!({ "dataId": json!(item.cells).to_string(), "description": printable(&item.path), "accessTypes": ["write"] })
            }
            None => json!({ "dataId": null, "description": "this is no variable and no place" }),
        }
    }

    fn find(&mut self, frame: Option<Frame>, path: &str) -> Option<Item> {
        let scopes = frame.map(Handle::Locals).into_iter().chain([Handle::Globals]);
        let items = scopes.flat_map(|scope| self.items(&scope)).collect();
        self.session.game.find(self.session.state(), items, path)
    }

    fn items(&mut self, handle: &Handle) -> Vec<Item> {
        let (game, state) = (&self.session.game, self.session.state());
        match handle {
            Handle::Locals(frame) => game.locals(state, frame, &mut self.watches),
            Handle::Globals => game.globals(),
            Handle::Parts(item) => game.parts(state, item),
            Handle::Enabled | Handle::Blocked => Vec::new(),
        }
    }

    fn shown(&mut self, item: Item) -> (String, usize) {
        let value = printable(&self.session.game.value(self.session.state(), &item)).into_owned();
        (value, if item.has_parts() { self.register(Handle::Parts(item)) } else { 0 })
    }

    fn handle(&self, number: usize) -> Option<Handle> {
        self.handles.get(number.wrapping_sub(1)).cloned()
    }

    fn register(&mut self, handle: Handle) -> usize {
        self.handles.push(handle);
        self.handles.len()
    }
}
