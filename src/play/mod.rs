//! Moves through a run of a model in both directions, and leaves it for any other.
//!
//! The debugger, the line protocol and `simulate` are front ends of one [`Session`]. It fires with
//! the plain rule of a net, or with the plain interpreter of a program.

mod game;
mod inspect;
mod line;
mod onward;
mod orders;
#[cfg(test)]
mod tests;
mod watch;

use std::sync::Arc;

pub(crate) use game::{Game, Move, Offer, State};
pub(crate) use inspect::{Cells, Frame, Item};
use line::Line;
pub(crate) use line::Script;
pub(crate) use onward::{Outlook, Search};
pub(crate) use orders::{Entry, MOST_LISTED, Order, Pick, Standing};
pub(crate) use watch::Watches;

use crate::base::Cancel;
use crate::base::text::quoted;
use crate::check::{Run, Trace};
use crate::report::sentences;
use crate::workspace::Snapshot;

/// Of a longer run, only so many steps can be visited.
pub(crate) const MOST_STEPS: usize = 2_000_000;

/// A sentence on why something cannot be done.
pub(crate) type Outcome<T> = Result<T, String>;

pub(crate) struct Session {
    pub(crate) game: Game,
    line: Line,
    position: usize,
    state: State,
    /// The states at each multiple of `stride` that has been passed.
    kept: Vec<State>,
    stride: usize,
    /// For each change of course, its position and the part of the line that it replaced.
    detours: Vec<(usize, Line)>,
}

impl Session {
    /// With no script it stands at the least initial state, and has no step ahead.
    pub(crate) fn new(snapshot: Arc<Snapshot>, script: Option<&Script>) -> Outcome<Self> {
        const MISFIT: &str = "this run is not one of the model as it now is";
        let game = Game::new(snapshot)?;
        let state = game.start(script.map(|own| &own.start[..])).ok_or(MISFIT)?;
        let line =
            script.map_or(Some(Line::default()), |own| Line::read(own, &game)).ok_or(MISFIT)?;
        // Kept states then take about as much memory as the moves.
        let stride = (state.size() / 8).max(64);
        let mut session = Self {
            game,
            line,
            position: 0,
            kept: vec![state.clone()],
            state,
            stride,
            detours: Vec::new(),
        };
        while session.position < session.line.moves.len() {
            session.forward().then_some(()).ok_or(MISFIT)?;
        }
        session.seek(0);
        Ok(session)
    }

    /// Checks the property, and stands at the start of its trace.
    pub(crate) fn of_property(
        snapshot: Arc<Snapshot>,
        name: &str,
        search: Search,
    ) -> Outcome<Self> {
        let (model, Search { settings, cancel, progress }) = (&snapshot.model, search);
        let property = property_named(&snapshot, name)?;
        let mut script = Err(String::new());
        Run { model, settings, deadline: None, cancel, progress }.check(
            &[property],
            &mut |_, answer| {
                let why =
                    answer.truth.as_ref().err().map_or(String::new(), |why| format!(": {why}"));
                let verdict = sentences::verdict_of(name, &answer);
                script = Script::of(model, name, &answer)
                    .ok_or(format!("{verdict}, and has no trace{why}"));
            },
        );
        Self::new(snapshot, Some(&script?))
    }

    /// How many steps have been taken. It goes on counting round a cycle.
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    pub(crate) fn state(&self) -> &State {
        &self.state
    }

    pub(crate) fn length(&self) -> usize {
        self.line.moves.len()
    }

    pub(crate) fn cycle(&self) -> Option<usize> {
        self.line.cycle
    }

    /// For the trace of a property, what its end shows.
    pub(crate) fn moral(&self) -> Option<&str> {
        self.line.moral.as_deref()
    }

    pub(crate) fn is_on_first_line(&self) -> bool {
        self.detours.is_empty()
    }

    /// The step that leads on from a position.
    pub(crate) fn move_at(&self, position: usize) -> Option<&Move> {
        self.line.at(position)
    }

    /// Returns whether there was a step ahead.
    pub(crate) fn forward(&mut self) -> bool {
        let next = self.line.at(self.position);
        let has_moved = next.is_some_and(|next| self.game.take(&mut self.state, next));
        self.position += usize::from(has_moved);
        if self.position == self.kept.len() * self.stride {
            self.kept.push(self.state.clone());
        }
        has_moved
    }

    /// Goes as near to the position as the line does.
    pub(crate) fn seek(&mut self, position: usize) {
        let nearest = (position / self.stride).min(self.kept.len() - 1);
        if position < self.position || nearest * self.stride > self.position {
            (self.position, self.state) = (nearest * self.stride, self.kept[nearest].clone());
        }
        while self.position < position && self.forward() {}
    }

    /// Goes back to the last earlier position for which `test` gives something, or else to the start.
    pub(crate) fn rewind<T>(
        &mut self,
        cancel: &Cancel,
        mut test: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<T> {
        while self.position > 0 && !cancel.is_cancelled() {
            let (end, mut last) = (self.position, None);
            let start = (end - 1) / self.stride * self.stride;
            for position in start..end {
                self.seek(position);
                last = test(self).map(|found| (position, found)).or(last);
            }
            self.seek(last.as_ref().map_or(start, |&(position, _)| position));
            if let Some((_, found)) = last {
                return Some(found);
            }
        }
        None
    }

    /// Takes an enabled step. Unless it is the one ahead, the rest of the line is put aside.
    pub(crate) fn take(&mut self, chosen: Move) -> Outcome<()> {
        if self.line.at(self.position) != Some(&chosen) {
            self.turn(Line::of(vec![chosen], None))?;
        }
        self.forward();
        Ok(())
    }

    /// Takes up to so many steps, each chosen evenly among those that are enabled.
    pub(crate) fn wander(
        &mut self,
        steps: usize,
        random: &mut fastrand::Rng,
        cancel: &Cancel,
    ) -> Outcome<()> {
        self.plan_walk(steps, random, cancel)?;
        self.seek(self.length());
        Ok(())
    }

    /// Puts such steps ahead, and takes none of them yet.
    pub(crate) fn plan_walk(
        &mut self,
        steps: usize,
        random: &mut fastrand::Rng,
        cancel: &Cancel,
    ) -> Outcome<()> {
        let (mut state, mut moves) = (self.state.clone(), Vec::new());
        while moves.len() < steps.min(MOST_STEPS - self.position) && !cancel.is_cancelled() {
            let Some(chosen) = random.choice(self.game.moves(&state)) else { break };
            self.game.take(&mut state, &chosen);
            moves.push(chosen);
        }
        if moves.is_empty() {
            return Err("no step is enabled".to_owned());
        }
        self.turn(Line::of(moves, None))
    }

    /// Takes back the last change of course that lies behind or here, or else one step.
    pub(crate) fn undo(&mut self) {
        let Some((at, rest)) = self.detours.pop_if(|(at, _)| *at <= self.position) else {
            return self.seek(self.position.saturating_sub(1));
        };
        self.seek(at);
        self.kept.truncate(at / self.stride + 1);
        self.line.restore(at, rest);
    }

    /// The run up to here.
    pub(crate) fn trace(&self) -> Trace {
        let moves = (0..self.position).filter_map(|position| self.line.at(position));
        self.game.trace(&self.kept[0], moves)
    }

    /// The step that has led here.
    pub(crate) fn last_step(&mut self) -> Option<Offer> {
        let before = self.position.checked_sub(1)?;
        self.seek(before);
        let offer = self.line.at(before).and_then(|last| self.game.offer(&self.state, last));
        self.forward();
        offer
    }

    fn turn(&mut self, ahead: Line) -> Outcome<()> {
        if self.position + ahead.moves.len() > MOST_STEPS {
            return Err(format!("a run may have {MOST_STEPS} steps"));
        }
        self.kept.truncate(self.position / self.stride + 1);
        self.detours.push((self.position, self.line.divert(self.position, ahead)));
        Ok(())
    }
}

fn property_named(snapshot: &Snapshot, name: &str) -> Outcome<usize> {
    let found = snapshot.model.properties.iter().position(|own| own.name == name);
    found.ok_or_else(|| format!("there is no property {}", quoted(name)))
}
