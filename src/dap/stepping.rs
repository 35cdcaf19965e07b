//! Moves along the run, and tells the client where it has stopped. A stop shows each thread before
//! its next statement, and names the one that moves next.

use serde::Deserialize;
use serde_json::{Value, json};

use super::breakpoints::{Breakpoints, Hit};
use super::{Adapter, Debuggee, wire};
use crate::base::Cancel;
use crate::base::text::printable;
use crate::play::{MOST_LISTED, Move, Outcome, Pick, Session};

/// With no step ahead, `continue` takes up to so many random ones.
const RANDOM_STEPS: usize = 1000;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Stepping {
    thread_id: Option<usize>,
    target_id: Option<usize>,
    #[serde(default)]
    single_thread: bool,
}

impl Adapter {
    pub(super) fn step(
        &mut self,
        command: &str,
        asked: Stepping,
        cancel: &Cancel,
    ) -> Outcome<Value> {
        let (own, breakpoints) =
            (self.debuggee.as_mut().ok_or("no model is launched")?, &self.breakpoints);
        let thread = asked.thread_id.map_or(own.focus, |id| id.wrapping_sub(1));
        let is_running = matches!(command, "continue" | "reverseContinue");
        if !is_running && !own.threads.contains(&thread) {
            return Err("there is no such thread".to_owned());
        }
        let (start, depth) = (own.session.position(), own.depth(thread));
        if asked.target_id.is_none() && !matches!(command, "stepBack" | "reverseContinue") {
            own.plan((!is_running).then_some(thread), cancel)
                .into_iter()
                .for_each(|why| self.wire.say(&why));
        }
        let hit = match (command, asked.target_id) {
            ("stepIn", Some(target)) => own.session.pick(&Pick::Position(target)).map(|()| None)?,
            ("stepIn", None) => own.advance(breakpoints, cancel, |_, _| true),
            ("next", _) if !own.moves_again(thread) => {
                self.wire.say(if own.session.move_at(start).is_some() {
                    "This thread takes no further step in this run."
                } else {
                    ""
                });
                None
            }
            ("next", _) => own.advance(breakpoints, cancel, |_, movers| movers.contains(&thread)),
            ("stepOut", _) => own.advance(breakpoints, cancel, |own, movers| {
                movers.contains(&thread) && (depth < 2 || own.depth(thread) < depth)
            }),
            ("continue", _) => own.advance(breakpoints, cancel, |_, _| false),
            ("stepBack", _) if thread == own.focus && !asked.single_thread => {
                own.session.seek(start.saturating_sub(1));
                None
            }
            ("stepBack", _) => own
                .session
                .rewind(cancel, |session| movers(session).contains(&thread).then_some(None))
                .flatten(),
            _ => own.retreat(breakpoints, cancel),
        };
        let session = &mut own.session;
        if session.position() == start + 1
            && let Some(step) = session.last_step().filter(|step| !step.output.is_empty())
        {
            self.wire.later("output", wire::output("stdout", &step.output));
        }
        let reason = match hit {
            Some(Hit { is_data: true, .. }) => "data breakpoint",
            Some(_) => "breakpoint",
            None if session.position() == 0 && start > 0 => "entry",
            None => "step",
        };
        self.stop_at(reason, None, hit);
        Ok(if command == "continue" { json!({ "allThreadsContinued": true }) } else { json!({}) })
    }

    pub(super) fn stop(&mut self, reason: &str, description: Option<String>) {
        self.stop_at(reason, description, None);
    }

    fn stop_at(&mut self, reason: &str, description: Option<String>, hit: Option<Hit>) {
        let Some(own) = self.debuggee.as_mut().filter(|_| self.is_configured) else { return };
        (own.frames, own.handles) = Default::default();
        let (session, position) = (&own.session, own.session.position());
        let threads = session.state().scene().map_or(vec![0], |scene| scene.identities.clone());
        let threads = if threads.is_empty() { vec![0] } else { threads };
        for (reason, all, others) in
            [("exited", &own.threads, &threads), ("started", &threads, &own.threads)]
        {
            let news = all.iter().filter(|thread| others.binary_search(thread).is_err());
            news.for_each(|thread| {
                self.wire.later("thread", json!({ "reason": reason, "threadId": thread + 1 }))
            });
        }
        let last =
            position.checked_sub(1).and_then(|before| mover(session, session.move_at(before)?));
        let candidates = [
            hit.and_then(|hit| hit.thread),
            last.filter(|_| hit.is_some()),
            movers(session).first().copied(),
            last,
        ];
        own.focus = candidates
            .into_iter()
            .flatten()
            .find(|thread| threads.contains(thread))
            .unwrap_or(threads[0]);
        own.threads = threads;
        let moral = session.moral().filter(|_| position == session.length());
        moral.into_iter().for_each(|moral| self.wire.say(moral));
        let description = description
            .or(moral.and_then(|own| own.lines().next()).map(|line| printable(line).into_owned()));
        let description = description.unwrap_or_else(|| {
            match session.cycle().filter(|&start| start < session.length() && position >= start) {
                Some(start) => format!(
                    "Step {position}, in round {} of the cycle",
                    1 + (position - start) / (session.length() - start)
                ),
                None => format!("Step {position} of {}", session.length()),
            }
        });
        let mut body = json!({ "reason": reason, "description": description, "threadId": own.focus + 1, "allThreadsStopped": true });
        hit.into_iter().for_each(|hit| body["hitBreakpointIds"] = json!([hit.id]));
        self.wire.later("stopped", body);
    }
}

impl Debuggee {
    pub(super) fn thread_list(&self) -> Vec<Value> {
        let thread = |identity: usize, name: &str| json!({ "id": identity + 1, "name": name });
        match self.session.state().scene().filter(|scene| !scene.identities.is_empty()) {
            Some(scene) => {
                scene.identities.iter().map(|&own| thread(own, &scene.names[own])).collect()
            }
            None => vec![thread(
                0,
                if self.session.game.program().is_some() { "no thread is left" } else { "net" },
            )],
        }
    }

    /// Every enabled step, whichever thread has it.
    pub(super) fn targets(&self) -> Value {
        let (game, state) = (&self.session.game, self.session.state());
        let each =
            game.moves(state).into_iter().take(MOST_LISTED).enumerate().filter_map(|(id, own)| {
                let offer = game.offer(state, &own)?;
                let label = if offer.effect.is_empty() {
                    offer.text
                } else {
                    format!("{} — {}", offer.text, offer.effect)
                };
                Some(json!({ "id": id, "label": printable(&label) }))
            });
        json!({ "targets": each.collect::<Vec<_>>() })
    }

    fn depth(&self, thread: usize) -> usize {
        self.session.game.frames(self.session.state(), thread, None).len()
    }

    /// In play, where no step lies ahead, puts one of the thread there, or else random ones. It
    /// returns what the user should know of that.
    fn plan(&mut self, thread: Option<usize>, cancel: &Cancel) -> Option<String> {
        let session = &mut self.session;
        let is_ahead = session.move_at(session.position()).is_some();
        if session.moral().is_some()
            || is_ahead && thread.is_none_or(|thread| movers(session).contains(&thread))
        {
            return None;
        }
        let Some(thread) = thread else {
            return session.plan_walk(RANDOM_STEPS, &mut fastrand::Rng::new(), cancel).err();
        };
        let mut moves = session.game.moves(session.state());
        moves.retain(|own| mover(session, own) == Some(thread));
        let Some(first) = moves.first().cloned() else {
            let mut blocked = session.game.blocked(session.state(), usize::MAX).into_iter();
            let cause = blocked
                .find(|(own, _)| own.statement.as_ref().is_some_and(|at| at.thread == thread));
            return Some(
                cause.map_or("no step is enabled here".to_owned(), |(own, _)| own.to_string()),
            );
        };
        let position = session.position();
        let refusal = session.take(first).err();
        session.seek(position);
        refusal.or((moves.len() > 1).then(|| {
            format!(
                "This is the first of {} steps. :steps lists them, and :undo takes it back.",
                moves.len()
            )
        }))
    }

    fn moves_again(&mut self, thread: usize) -> bool {
        let (start, end) = (self.session.position(), self.horizon());
        while !movers(&self.session).contains(&thread)
            && self.session.position() < end
            && self.session.forward()
        {}
        let is_found = movers(&self.session).contains(&thread);
        self.session.seek(start);
        is_found
    }

    /// The end of the run. From there on, the end of one more round of its cycle.
    fn horizon(&self) -> usize {
        let (position, length) = (self.session.position(), self.session.length());
        self.session
            .cycle()
            .filter(|&start| position >= start)
            .map_or(length, |start| position + length - start)
    }

    /// Goes forward to a breakpoint, or until `is_done` after a step of these threads.
    fn advance(
        &mut self,
        breakpoints: &Breakpoints,
        cancel: &Cancel,
        is_done: impl Fn(&Self, &[usize]) -> bool,
    ) -> Option<Hit> {
        let end = self.horizon();
        while self.session.position() < end && !cancel.is_cancelled() {
            let (sample, moved) = (breakpoints.sample(&self.session), movers(&self.session));
            self.session.forward().then_some(())?;
            if is_done(self, &moved) {
                return None;
            }
            let hit = breakpoints.on_change(&self.session, &mut self.watches, &sample);
            if let hit @ Some(_) =
                hit.or_else(|| breakpoints.before_step(&self.session, &mut self.watches))
            {
                return hit;
            }
        }
        None
    }

    /// Goes back to a breakpoint. For one on data, that is to before the step that changes it.
    fn retreat(&mut self, breakpoints: &Breakpoints, cancel: &Cancel) -> Option<Hit> {
        let watches = &mut self.watches;
        self.session.rewind(cancel, |session| {
            let (on_line, sample) =
                (breakpoints.before_step(session, watches), breakpoints.sample(session));
            let thread = movers(session).first().copied();
            session.forward();
            on_line.or_else(|| {
                Some(Hit { thread, ..breakpoints.on_change(session, watches, &sample)? })
            })
        })
    }
}

/// The thread whose step it is, in the present state.
fn mover(session: &Session, chosen: &Move) -> Option<usize> {
    match chosen {
        Move::OfNet(_) => Some(0),
        Move::OfProgram(own) => session.state().scene()?.identities.get(own.thread).copied(),
    }
}

/// The threads that run a statement in the step ahead, its own first.
fn movers(session: &Session) -> Vec<usize> {
    let Some(next) = session.move_at(session.position()) else { return Vec::new() };
    let others =
        session.game.statements(session.state(), next).into_iter().map(|(thread, _)| thread);
    mover(session, next).into_iter().chain(others).collect()
}
