//! Looks into a state: call stacks, and variables and places with their parts.

use std::ops::Range;

use super::{Game, State, Watches};
use crate::base::Span;
use crate::base::text::clipped;
use crate::formats::Node;
use crate::net::PlaceId;
use crate::program::ir::{Expr, Scope, Shape, StatementId, Variable};

const LONGEST_VALUE: usize = 200;

/// A thread's place in its own body, or in a procedure.
#[derive(Clone)]
pub(crate) struct Frame {
    pub(crate) name: String,
    /// The thread's identity.
    pub(crate) thread: usize,
    pub(crate) statement: Option<StatementId>,
    pub(crate) span: Span,
}

/// Where a value is kept: in places, in shared cells, or in the cells of the thread with this identity.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Cells(Option<usize>, Range<usize>);

/// A variable, a place, a family of places, or a part of one of those.
#[derive(Clone)]
pub(crate) struct Item {
    pub(crate) name: String,
    /// What an expression calls it.
    pub(crate) path: String,
    pub(crate) cells: Cells,
    /// None in a net.
    shape: Option<Shape>,
    is_family: bool,
}

impl Cells {
    /// Nothing if the state has no such cells.
    pub(crate) fn read(&self, state: &State) -> Option<Vec<i64>> {
        let range = self.1.clone();
        match (state, self.0) {
            (State::OfNet(marking), _) => {
                Some(marking.get(range)?.iter().map(|&count| count as i64).collect())
            }
            (State::OfProgram(scene), None) => scene.world.shared.get(range).map(<[i64]>::to_vec),
            (State::OfProgram(scene), Some(identity)) => {
                let thread = scene.identities.binary_search(&identity).ok()?;
                scene.world.threads[thread].locals.get(range).map(<[i64]>::to_vec)
            }
        }
    }
}

impl Item {
    fn of(owner: Option<usize>, name: String, path: String, cell: usize, shape: &Shape) -> Self {
        Self {
            name,
            path,
            cells: Cells(owner, cell..cell + shape.cells()),
            shape: Some(shape.clone()),
            is_family: false,
        }
    }

    fn of_variable(owner: Option<usize>, own: &Variable) -> Self {
        Self::of(owner, own.name.clone(), own.name.clone(), own.cell, &own.shape)
    }

    fn is_shown(&self) -> bool {
        let mut shape = self.shape.as_ref();
        while let Some(Shape::Array { element, .. }) = shape {
            shape = Some(element);
        }
        !matches!(shape, Some(Shape::Hidden))
    }

    pub(crate) fn has_parts(&self) -> bool {
        self.is_family
            || matches!(
                self.shape,
                Some(Shape::Array { .. } | Shape::Record(_) | Shape::Channel { .. })
            )
    }
}

impl Game {
    /// From the innermost. `next` is what the thread is known to run next, among several options.
    pub(crate) fn frames(
        &self,
        state: &State,
        thread: usize,
        next: Option<StatementId>,
    ) -> Vec<Frame> {
        let Some((scene, program)) = state.scene().zip(self.program()) else { return Vec::new() };
        let Ok(index) = scene.identities.binary_search(&thread) else { return Vec::new() };
        let (own, source, name) =
            (&scene.world.threads[index], &program.source, &scene.names[thread]);
        let first = next.or(source.locations[own.at.index()].statement);
        let chain = std::iter::successors(first, |&id| {
            source.statement(id).call.as_ref().map(|call| call.1)
        });
        let frames: Vec<_> = chain
            .map(|id| {
                let statement = source.statement(id);
                let name =
                    statement.call.as_ref().map_or_else(|| name.clone(), |call| call.0.to_string());
                Frame { name, thread, statement: Some(id), span: statement.span }
            })
            .collect();
        if !frames.is_empty() {
            return frames;
        }
        let whole = source.kinds[own.kind.index()].declaration.whole;
        let span = Span { start: whole.end.saturating_sub(1), ..whole };
        vec![Frame { name: format!("{name} (finished)"), thread, statement: None, span }]
    }

    /// The shared variables, or the places.
    pub(crate) fn globals(&self) -> Vec<Item> {
        if let Some(program) = self.program() {
            let all = program.source.shared.iter().map(|own| Item::of_variable(None, own));
            return all.filter(Item::is_shown).collect();
        }
        let (model, mut items, mut next) = (self.model(), Vec::new(), 0);
        while next < model.net.places.len() {
            let item = match model.map.families.of(Node::Place(PlaceId::from_index(next))) {
                Some(family) => Item {
                    name: family.caption.as_ref().unwrap_or(&family.name).clone(),
                    path: family.name.clone(),
                    cells: Cells(None, family.members.clone()),
                    shape: None,
                    is_family: true,
                },
                None => self.place(next),
            };
            next = item.cells.1.end;
            items.push(item);
        }
        items
    }

    /// The local variables that the frame's statement can name.
    pub(crate) fn locals(&self, state: &State, frame: &Frame, watches: &mut Watches) -> Vec<Item> {
        let Some((scene, program)) = state.scene().zip(self.program()) else { return Vec::new() };
        let Ok(index) = scene.identities.binary_search(&frame.thread) else { return Vec::new() };
        let is_visible = |own: &&Variable| {
            // A thread also has cells under the name of a lock, which say that it holds that.
            if program.source.shared.iter().any(|shared| shared.declaration == own.declaration) {
                return false;
            }
            let symbol = program
                .symbols
                .all
                .iter()
                .find(|symbol| symbol.declaration.name == own.declaration.name);
            let block = symbol.and_then(|symbol| symbol.visible_in);
            block.is_none_or(|block| {
                block.source == frame.span.source
                    && (block.start..=block.end).contains(&frame.span.start)
            })
        };
        let visible: Vec<_> = program.source.kinds[scene.world.threads[index].kind.index()]
            .locals
            .iter()
            .filter(is_visible)
            .collect();
        // Each call of a procedure has its own copy of a variable, and only the translator knows which.
        let mut is_meant = |own: &Variable| {
            visible.iter().filter(|other| other.name == own.name).count() == 1
                || watches.cells(self, &own.name, frame.statement).is_none_or(|cells| {
                    cells.iter().any(|cell| cell.any(&mut |part| matches!(part, Expr::Load(at) if at.scope == Scope::Local && at.base == own.cell)))
                })
        };
        let meant = visible.iter().filter(|own| is_meant(own));
        meant.map(|own| Item::of_variable(Some(frame.thread), own)).filter(Item::is_shown).collect()
    }

    pub(crate) fn parts(&self, state: &State, item: &Item) -> Vec<Item> {
        let (Cells(owner, range), path) = (&item.cells, &item.path);
        let row = |first: usize, element: &Shape, names: &mut dyn Iterator<Item = String>| {
            let part = |(at, name): (usize, String)| {
                Item::of(
                    *owner,
                    name.clone(),
                    format!("{path}{name}"),
                    first + at * element.cells(),
                    element,
                )
            };
            names.enumerate().map(part).collect()
        };
        match &item.shape {
            None if item.is_family => range.clone().map(|place| self.place(place)).collect(),
            Some(Shape::Array { indices, index_type, element }) => row(
                range.start,
                element,
                &mut (indices.min..=indices.max)
                    .map(|at| format!("[{}]", index_type.show(at.into()))),
            ),
            Some(Shape::Channel { message, .. }) => {
                let length = item.cells.read(state).map_or(0, |cells| cells[0]);
                row(range.start + 2, message, &mut (0..length).map(|at| format!("[{at}]")))
            }
            Some(Shape::Record(fields)) => {
                let parts = fields.iter().scan(range.start, |next, (name, shape)| {
                    *next += shape.cells();
                    Some(Item::of(
                        *owner,
                        name.clone(),
                        format!("{path}.{name}"),
                        *next - shape.cells(),
                        shape,
                    ))
                });
                parts.filter(Item::is_shown).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn value(&self, state: &State, item: &Item) -> String {
        let Some(cells) = item.cells.read(state) else { return "gone".to_owned() };
        let text = match &item.shape {
            Some(Shape::Mutex) => if cells[0] == 1 { "free" } else { "held" }.to_owned(),
            Some(Shape::Array { element, .. }) if matches!(**element, Shape::Mutex) => {
                format!(
                    "[{}]",
                    self.parts(state, item)
                        .iter()
                        .map(|part| self.value(state, part))
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            }
            Some(shape) => shape.show(&cells),
            None if item.is_family => {
                let marked = item.cells.1.clone().zip(cells).filter(|&(_, count)| count > 0);
                let each = marked.take(LONGEST_VALUE).map(|(place, count)| {
                    let name = self.place(place).name;
                    let colour = name
                        .strip_prefix(&item.name)
                        .map_or(&*name, |rest| rest.trim_matches(['[', ']']));
                    if count == 1 { colour.to_owned() } else { format!("{count}'{colour}") }
                });
                format!("{{{}}}", each.collect::<Vec<_>>().join(", "))
            }
            None => cells[0].to_string(),
        };
        clipped(&text, LONGEST_VALUE).into_owned()
    }

    /// The item among these, or among their parts, that has this path.
    pub(crate) fn find(&self, state: &State, items: Vec<Item>, path: &str) -> Option<Item> {
        items.into_iter().find_map(|item| match path.strip_prefix(&item.path)? {
            "" => Some(item),
            rest if rest.starts_with(['[', '.']) => {
                self.find(state, self.parts(state, &item), path)
            }
            _ => None,
        })
    }

    fn place(&self, place: usize) -> Item {
        let (model, node) = (self.model(), Node::Place(PlaceId::from_index(place)));
        Item {
            name: model.shown(node).into_owned(),
            path: model.name(node).to_owned(),
            cells: Cells(None, place..place + 1),
            shape: None,
            is_family: false,
        }
    }
}
