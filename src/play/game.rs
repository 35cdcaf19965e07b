//! The rules of play, for a net and for a program alike: what is enabled, and what it leads to.

use std::sync::Arc;

use super::Outcome;
use crate::base::{Meter, Span};
use crate::check::{Scene, Stuck, Trace};
use crate::evidence::Witness;
use crate::formats::{Model, Node, Unfolded};
use crate::net::{self, Choice, MAX_TOKENS, Marking, Predicate, TransitionId};
use crate::program::Program;
use crate::program::ir::{self, Schedule};
use crate::workspace::Snapshot;

/// A state's steps are listed only up to this number.
const MOST_MOVES: usize = 100_000;
/// So many ways to share out the tokens of its transfers are offered for one transition.
const MOST_SHARINGS: usize = 64;
const MOST_THREADS: u64 = 100_000;

pub(crate) struct Game {
    /// A model with no errors.
    pub(crate) snapshot: Arc<Snapshot>,
}

#[derive(Clone)]
pub(crate) enum State {
    OfNet(Marking),
    OfProgram(Scene),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    OfNet(net::Step),
    OfProgram(ir::Move),
}

/// A step, as people are shown it.
pub(crate) struct Offer {
    /// As in a trace: a transition, or such as `worker#2@4`.
    pub(crate) name: String,
    /// The transition's caption, or the thread and its statement.
    pub(crate) text: String,
    pub(crate) effect: String,
    pub(crate) output: String,
    pub(crate) span: Option<Span>,
    /// The transition's node in the picture.
    pub(crate) node: Option<String>,
}

impl State {
    pub(super) fn size(&self) -> usize {
        match self {
            Self::OfNet(marking) => marking.len(),
            Self::OfProgram(Scene { world, .. }) => world.size(),
        }
    }

    pub(crate) fn scene(&self) -> Option<&Scene> {
        if let Self::OfProgram(scene) = self { Some(scene) } else { None }
    }
}

impl Game {
    pub(super) fn new(snapshot: Arc<Snapshot>) -> Outcome<Self> {
        if let Some(Err(refusal)) = snapshot.model.unfolded(&Meter::unlimited()) {
            return Err(refusal.message.clone());
        }
        Ok(Self { snapshot })
    }

    pub(super) fn unfolded(&self) -> Option<&Unfolded> {
        self.snapshot.model.unfolded(&Meter::unlimited())?.ok()
    }

    /// The model that has the places and transitions of the states and the moves.
    pub(crate) fn model(&self) -> &Model {
        self.unfolded().map_or(&self.snapshot.model, |own| &own.model)
    }

    pub(crate) fn program(&self) -> Option<&Program> {
        self.snapshot.model.program.as_deref()
    }

    /// The initial state with these numbers of tokens or threads, or else the least.
    pub(super) fn start(&self, counts: Option<&[u64]>) -> Option<State> {
        if let Some(program) = self.program() {
            let least: Vec<u64> = program.code.kinds.iter().map(|kind| kind.count.into()).collect();
            let counts = counts
                .unwrap_or(&least)
                .iter()
                .map(|&count| (count <= MOST_THREADS).then_some(count as u32));
            return Scene::start(program, &counts.collect::<Option<Vec<_>>>()?)
                .map(State::OfProgram);
        }
        let net = &self.model().net;
        let marking = counts.map_or_else(|| net.least_initial(), <[u64]>::to_vec);
        let fits = marking.len() == net.places.len()
            && net
                .places
                .iter()
                .zip(&marking)
                .all(|(place, &count)| count <= MAX_TOKENS && place.start().contains(count));
        fits.then_some(State::OfNet(marking))
    }

    /// Returns whether the step is enabled.
    pub(super) fn take(&self, state: &mut State, chosen: &Move) -> bool {
        match (state, chosen, self.program()) {
            (State::OfNet(marking), Move::OfNet(step), _) => {
                self.model().net.fire(step, marking).is_ok()
            }
            (State::OfProgram(scene), Move::OfProgram(chosen), Some(program)) => {
                let Some(way) = scene.world.take(&program.code, chosen) else { return false };
                scene.world = way.world;
                scene.welcome(program);
                true
            }
            _ => false,
        }
    }

    pub(crate) fn moves(&self, state: &State) -> Vec<Move> {
        match (state, self.program()) {
            (State::OfNet(marking), _) => {
                let net = &self.model().net;
                let steps = net.transition_ids().flat_map(|id| sharings(net, id, marking));
                steps
                    .filter(|step| net.counts_after(step, marking).is_ok())
                    .take(MOST_MOVES)
                    .map(Move::OfNet)
                    .collect()
            }
            (State::OfProgram(scene), Some(program)) => {
                let ways = scene.world.first_steps(&program.code, MOST_MOVES);
                ways.into_iter().map(|way| Move::OfProgram(way.chosen)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Nothing unless the step is enabled.
    pub(crate) fn offer(&self, state: &State, chosen: &Move) -> Option<Offer> {
        match (state, chosen) {
            (State::OfNet(marking), Move::OfNet(step)) => {
                let (model, node) = (self.model(), Node::Transition(step.transition));
                let counts = model.net.changes(step, marking).ok()?;
                let changes = counts.into_iter().map(|(place, after)| {
                    format!(
                        "{} {} → {after}",
                        model.shown(Node::Place(place)),
                        marking[place.index()]
                    )
                });
                Some(Offer {
                    name: model.name(node).to_owned(),
                    text: model.shown(node).into_owned(),
                    effect: changes.collect::<Vec<_>>().join(", "),
                    output: String::new(),
                    span: Some(model.declaration(node).name),
                    node: Some(model.folded_name(node).to_owned()),
                })
            }
            (State::OfProgram(scene), Move::OfProgram(chosen)) => {
                let program = self.program()?;
                let trace = scene.narrate(program, scene.world.take(&program.code, chosen)?);
                let step = &trace.steps[0];
                let parts = step.statements.iter().map(|own| {
                    format!("{} line {}: {}", trace.thread(own.thread), own.line, own.text)
                });
                let text = parts.collect::<Vec<_>>().join(", with ");
                Some(Offer {
                    name: step.name.clone(),
                    text,
                    effect: trace.effect(step),
                    output: step.output.clone(),
                    span: step.span,
                    node: None,
                })
            }
            _ => None,
        }
    }

    /// Up to `most` transitions or threads that cannot move, each with its place in the text.
    pub(crate) fn blocked(&self, state: &State, most: usize) -> Vec<(Stuck, Option<Span>)> {
        match state {
            State::OfNet(marking) => {
                let model = self.model();
                let blocked = model.net.transition_ids().filter_map(|id| {
                    let stuck =
                        Stuck::of_transition(model, id, model.net.obstacle(id, marking)?, marking);
                    Some((stuck, Some(model.declaration(Node::Transition(id)).name)))
                });
                blocked.take(most).collect()
            }
            State::OfProgram(scene) => {
                let blocked = self.program().into_iter().flat_map(|program| scene.blocked(program));
                blocked
                    .take(most)
                    .map(|own| (own.clone(), own.statement.map(|at| at.span)))
                    .collect()
            }
        }
    }

    /// The threads that run a statement in this step, by identity, each with those statements.
    pub(crate) fn statements(&self, state: &State, chosen: &Move) -> Vec<(usize, ir::StatementId)> {
        let (Some(scene), Move::OfProgram(chosen), Some(program)) =
            (state.scene(), chosen, self.program())
        else {
            return Vec::new();
        };
        let events = scene.world.take(&program.code, chosen).into_iter().flat_map(|way| way.events);
        let ran = events.filter_map(|event| {
            Some((*scene.identities.get(event.thread)?, program.source.origins[event.pc.index()]?))
        });
        let rests_at =
            program.source.locations[scene.world.threads[chosen.thread].at.index()].statement;
        let mut all: Vec<_> = rests_at
            .map(|at| (scene.identities[chosen.thread], at))
            .into_iter()
            .chain(ran)
            .collect();
        all.dedup();
        all
    }

    /// The moves have been taken from `start`.
    pub(super) fn trace<'a>(&self, start: &State, moves: impl Iterator<Item = &'a Move>) -> Trace {
        let (mut steps, mut schedule) = (Vec::new(), Schedule::default());
        moves.for_each(|own| match own {
            Move::OfNet(step) => steps.push(step.clone()),
            Move::OfProgram(chosen) => schedule.moves.push(chosen.clone()),
        });
        match start {
            State::OfNet(marking) => {
                let witness = Witness::replay(
                    &self.model().net,
                    &Predicate::Constant(true),
                    marking.clone(),
                    steps,
                );
                Trace::of_net(self.model(), &witness.expect("they were fired"), true, usize::MAX)
            }
            State::OfProgram(scene) => {
                let program = self.program().expect("only a program has such a state");
                let count =
                    |kind| scene.world.threads.iter().filter(|own| own.kind == kind).count() as u32;
                schedule.threads = program.code.kind_ids().map(count).collect();
                Trace::of_program(program, &schedule, None, None, usize::MAX)
            }
        }
    }
}

/// The first ways in which the tokens of the transition's transfers can choose among their options.
fn sharings(net: &net::Net, id: TransitionId, marking: &[u64]) -> Vec<net::Step> {
    let (transition, mut all) = (net.transition(id), vec![net::Step::from(id)]);
    for transfer in &transition.transfers {
        let from = transfer.from;
        let movable = marking[from.index()].saturating_sub(transition.consume.get(from));
        for option in 1..transfer.options.len() {
            let extended = all.iter().flat_map(|step| {
                let used: u64 =
                    step.choices.iter().filter(|own| own.from == from).map(|own| own.tokens).sum();
                (0..=movable - used).map(move |tokens| {
                    let mut step = step.clone();
                    step.choices.extend((tokens > 0).then_some(Choice { from, option, tokens }));
                    step
                })
            });
            all = extended.take(MOST_SHARINGS).collect();
        }
    }
    all
}
