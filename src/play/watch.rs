//! Expressions in the model's own language. Its reader translates each, along with the text that is
//! being played, so that they mean just what they would there.

use rustc_hash::FxHashMap;

use super::{Frame, Game, Outcome, State};
use crate::base::path::identity;
use crate::formats::{self, LoadOptions, Model, Query, Question, Severity, Whole};
use crate::net::{Claim, Predicate, Sum};
use crate::program::interpreter::Viewer;
use crate::program::ir::{Expr, Shape, StatementId};
use crate::workspace::Overlay;

const MOST_KEPT: usize = 4096;

/// The translations so far, by text and statement.
#[derive(Default)]
pub(crate) struct Watches(FxHashMap<(String, Option<StatementId>), Outcome<Watch>>);

enum Watch {
    Cells(Shape, Vec<Expr>),
    Condition(Predicate),
    Sum(Sum),
}

impl Watches {
    /// With a frame, the expression may name its local variables.
    pub(crate) fn evaluate(
        &mut self,
        game: &Game,
        state: &State,
        text: &str,
        frame: Option<&Frame>,
    ) -> Outcome<String> {
        let frame = frame.filter(|own| own.statement.is_some());
        let watch = self.translated(game, text, frame.and_then(|own| own.statement))?;
        match (watch, state, game.program()) {
            (Watch::Condition(own), State::OfNet(marking), _) => {
                Ok(own.holds(&game.model().net, marking).to_string())
            }
            (Watch::Sum(sum), State::OfNet(marking), _) => Ok(sum.value(marking).to_string()),
            (Watch::Cells(shape, cells), State::OfProgram(scene), Some(program)) => {
                let thread = frame.map_or(Ok(0), |own| scene.identities.binary_search(&own.thread));
                let (thread, registers) =
                    (thread.or(Err("the thread has ended"))?, vec![0; program.code.registers]);
                let viewer = Viewer::of(&program.code, &scene.world, thread, &registers);
                // As in a statement, an index out of range is a fault and not 0.
                let values = cells
                    .iter()
                    .map(|cell| viewer.strict_value(cell).map_err(|slip| slip.to_string()));
                let values = values.collect::<Outcome<Vec<_>>>()?;
                Ok(match shape {
                    Shape::Scalar(of_type) => of_type.show(values[0]),
                    _ => shape
                        .show(&values.into_iter().map(|value| value as i64).collect::<Vec<_>>()),
                })
            }
            _ => Err("this has no value".to_owned()),
        }
    }

    /// Why the text is no expression at this statement, if it is none.
    pub(crate) fn fault(
        &mut self,
        game: &Game,
        text: &str,
        at: Option<StatementId>,
    ) -> Option<String> {
        self.translated(game, text, at).err()
    }

    pub(super) fn cells(
        &mut self,
        game: &Game,
        text: &str,
        at: Option<StatementId>,
    ) -> Option<&[Expr]> {
        if let Ok(Watch::Cells(_, cells)) = self.translated(game, text, at) {
            Some(cells)
        } else {
            None
        }
    }

    fn translated(&mut self, game: &Game, text: &str, at: Option<StatementId>) -> Outcome<&Watch> {
        if self.0.len() == MOST_KEPT {
            self.0.clear();
        }
        let known =
            self.0.entry((text.to_owned(), at)).or_insert_with(|| translate(game, text, at));
        known.as_ref().map_err(Clone::clone)
    }
}

fn translate(game: &Game, text: &str, at: Option<StatementId>) -> Outcome<Watch> {
    const NO_VALUE: &str = "this has no value in a state";
    if let Some(program) = game.program() {
        let model = read_with(game, Query::Watch(text.into(), at))?;
        let layout = |code: &crate::program::ir::Code| {
            (
                code.shared.len(),
                code.locations.len(),
                code.kinds.iter().map(|own| own.locals.len()).collect::<Vec<_>>(),
            )
        };
        let is_alike = model.program.is_some_and(|own| layout(&own.code) == layout(&program.code));
        let (shape, cells) = model.map.watched.filter(|_| is_alike).ok_or(NO_VALUE)?;
        return Ok(Watch::Cells(shape, cells));
    }
    let model = read_with(game, Query::Reach(text.to_owned()))
        .or_else(|why| read_with(game, Query::Watch(text.into(), None)).or(Err(why)))?;
    let is_alike = model.net.places.len() == game.snapshot.model.net.places.len();
    let question = &model.properties.first().filter(|_| is_alike).ok_or(NO_VALUE)?.question;
    match game.unfolded().map_or_else(|| question.clone(), |own| own.question(question)) {
        Question::Reachability(Claim::Reachable(condition)) => Ok(Watch::Condition(condition)),
        Question::Whole(Whole::Bound(sum)) => Ok(Watch::Sum(sum)),
        _ => Err(NO_VALUE.to_owned()),
    }
}

fn read_with(game: &Game, query: Query) -> Outcome<Model> {
    let Model { sources, variant, .. } = &game.snapshot.model;
    let files =
        Overlay(sources.iter().map(|own| (identity(&own.path), own.text.clone())).collect());
    let options = LoadOptions {
        queries: vec![query],
        variant: variant.clone(),
        skip_references: true,
        ..LoadOptions::default()
    };
    let model =
        formats::load(&sources[0].path, &options, &files).map_err(|error| error.to_string())?;
    match model.diagnostics.iter().find(|own| own.severity == Severity::Error) {
        Some(error) => Err(error.message.clone()),
        None => Ok(model),
    }
}
