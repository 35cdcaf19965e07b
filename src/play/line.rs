//! The steps behind and ahead, and the form in which a run passes between processes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Game, MOST_STEPS, Move};
use crate::check::Answer;
use crate::formats::Model;
use crate::net::{self, Choice, PlaceId, TransitionId};
use crate::program::ir;
use crate::report::sentences;

#[derive(Default)]
pub(super) struct Line {
    pub(super) moves: Vec<Move>,
    /// The position from which the moves repeat.
    pub(super) cycle: Option<usize>,
    pub(super) moral: Option<String>,
    /// In a part that was put aside, the length of the whole.
    length: usize,
}

/// A run of one text, as `petrilens/launch` gives it. Pass it on unread: its form may change.
#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(with = "serde_json::Map<String, serde_json::Value>")]
pub(crate) struct Script {
    pub(super) start: Vec<u64>,
    moves: Vec<Vec<i64>>,
    cycle: Option<usize>,
    moral: String,
}

impl Line {
    pub(super) fn of(moves: Vec<Move>, moral: Option<String>) -> Self {
        Self { moves, moral, ..Self::default() }
    }

    pub(super) fn at(&self, position: usize) -> Option<&Move> {
        self.moves.get(position).or_else(|| {
            let round = &self.moves[self.cycle.filter(|_| position < MOST_STEPS)?..];
            round.get((position - self.moves.len()).checked_rem(round.len())?)
        })
    }

    /// Has it go on with `ahead` from `position`, and returns what it had from there on.
    pub(super) fn divert(&mut self, position: usize, ahead: Self) -> Self {
        let length = self.moves.len();
        let rounds: Vec<_> = (length..position).filter_map(|at| self.at(at).cloned()).collect();
        self.moves.extend(rounds);
        let rest = Self {
            moves: self.moves.split_off(position),
            cycle: self.cycle,
            moral: self.moral.take(),
            length,
        };
        self.moves.extend(ahead.moves);
        (self.cycle, self.moral) = (ahead.cycle.map(|start| start + position), ahead.moral);
        rest
    }

    pub(super) fn restore(&mut self, position: usize, rest: Self) {
        self.moves.truncate(position.min(rest.length));
        self.moves.extend(rest.moves);
        (self.cycle, self.moral) = (rest.cycle, rest.moral);
    }

    /// Nothing if the script names what the game does not have.
    pub(super) fn read(script: &Script, game: &Game) -> Option<Self> {
        let net = &game.model().net;
        let below = |number: i64, end: usize| usize::try_from(number).ok().filter(|&at| at < end);
        let read = |numbers: &Vec<i64>| {
            let (&first, rest) = numbers.split_first()?;
            if game.program().is_some() {
                return Some(Move::OfProgram(ir::Move {
                    thread: first.try_into().ok()?,
                    choices: rest.to_vec(),
                }));
            }
            let choices = rest.as_chunks().0.iter().map(|&[from, option, tokens]| {
                let from = PlaceId::from_index(below(from, net.places.len())?);
                Some(Choice {
                    from,
                    option: option.try_into().ok()?,
                    tokens: tokens.try_into().ok()?,
                })
            });
            let transition = TransitionId::from_index(below(first, net.transitions.len())?);
            Some(Move::OfNet(net::Step { transition, choices: choices.collect::<Option<_>>()? }))
        };
        let moves: Vec<_> =
            script.moves.iter().take(MOST_STEPS).map(read).collect::<Option<_>>()?;
        let cycle = script.cycle.filter(|&start| start <= moves.len());
        Some(Self { moves, cycle, moral: Some(script.moral.clone()), length: 0 })
    }
}

impl Script {
    /// The first trace of the answer for the property or the transition with this name.
    pub(crate) fn of(model: &Model, name: &str, answer: &Answer) -> Option<Self> {
        let trace = answer.previews(model, 0).next()?;
        let (start, moves): (_, Box<dyn Iterator<Item = Vec<i64>>>) = match answer.schedule() {
            Some(ir::Schedule { threads, moves }) => (
                threads.iter().map(|&count| count.into()).collect(),
                Box::new(moves.iter().map(|own| [&[own.thread as i64], &own.choices[..]].concat())),
            ),
            None => {
                let (marking, steps) = answer.firings(model)?;
                let numbers = |step: net::Step| {
                    let choices = step.choices.iter().flat_map(|own| {
                        [own.from.index() as i64, own.option as i64, own.tokens as i64]
                    });
                    [step.transition.index() as i64].into_iter().chain(choices).collect()
                };
                (marking, Box::new(steps.map(numbers)))
            }
        };
        let is_whole = trace.length <= MOST_STEPS;
        let moral = match is_whole {
            true => [sentences::verdict_of(name, answer)]
                .into_iter()
                .chain(sentences::notes(&trace))
                .collect::<Vec<_>>()
                .join("\n"),
            false => {
                format!("the trace goes on, but only its first {MOST_STEPS} steps can be visited")
            }
        };
        Some(Self {
            start,
            moves: moves.take(MOST_STEPS).collect(),
            cycle: trace.cycle.filter(|_| is_whole),
            moral,
        })
    }
}
