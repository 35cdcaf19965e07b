//! "Check from here": the model's properties, with the present state as the only initial one.

use std::time::Instant;

use rustc_hash::FxHashSet;

use super::line::Line;
use super::{Move, Outcome, Script, Session, State, property_named};
use crate::base::Cancel;
use crate::check::{Progress, Run, Settings, Verdict};
use crate::formats::{Model, Property, Question, Whole};
use crate::program::interpreter::World;
use crate::program::ir::{self, Code, Fault, Goal};

#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) cancel: &'a Cancel,
    pub(crate) progress: &'a (dyn Fn(Progress) + Sync),
}

/// What is true of one property from here on.
pub(crate) struct Outlook {
    pub(crate) property: String,
    pub(crate) verdict: Verdict,
    /// The length of its trace.
    pub(crate) steps: Option<usize>,
    /// Why it is unknown.
    pub(crate) reason: Option<&'static str>,
}

type Found = (Outlook, Option<Line>);

impl Session {
    /// Checks one property, or all. The first trace, of a violation if there is one, lies ahead then.
    pub(crate) fn check_from_here(
        &mut self,
        name: Option<&str>,
        search: Search,
    ) -> Outcome<Vec<Outlook>> {
        let all = &self.game.snapshot.model.properties;
        let asked = match name {
            Some(name) => std::slice::from_ref(&all[property_named(&self.game.snapshot, name)?]),
            None => all,
        };
        let found = match (&self.state, self.game.program()) {
            (State::OfProgram(scene), Some(program)) => {
                of_program(&program.code, &scene.world, asked, search)
            }
            (State::OfNet(marking), _) => self.of_net(marking, asked, search),
            _ => Vec::new(),
        };
        let (outlooks, lines): (Vec<_>, Vec<_>) = found.into_iter().unzip();
        let traced =
            outlooks.iter().zip(lines).filter_map(|(own, line)| Some((own.verdict, line?)));
        if let Some((_, line)) = traced.min_by_key(|&(verdict, _)| verdict != Verdict::Violated) {
            self.turn(line)?;
        }
        Ok(outlooks)
    }

    fn of_net(&self, marking: &[u64], asked: &[Property], search: Search) -> Vec<Found> {
        let (own, unfolded) = (self.game.model(), self.game.unfolded());
        let restate = |old: &Property| {
            let question = match &old.question {
                // Soundness is about the start, and the rest would be about colours once they are unfolded.
                Question::Whole(whole)
                    if matches!(whole, Whole::Sound(_))
                        || unfolded.is_some()
                            && !matches!(whole, Whole::Bound(_) | Whole::Bounded { .. }) =>
                {
                    Question::Refused("it can be checked only from the start".to_owned())
                }
                question => unfolded.map_or_else(|| question.clone(), |own| own.question(question)),
            };
            Property { question, ..old.clone() }
        };
        let model = &Model {
            net: own.net.restarted(marking),
            properties: asked.iter().map(restate).collect(),
            ..own.clone()
        };
        let (Search { settings, cancel, progress }, mut found) = (search, Vec::new());
        Run { model, settings, deadline: None, cancel, progress }.check(
            &Vec::from_iter(0..asked.len()),
            &mut |index, answer| {
                let property = asked[index].name.clone();
                let line = Script::of(model, &property, &answer)
                    .and_then(|script| Line::read(&script, &self.game));
                let (steps, reason) = (
                    line.as_ref().map(|own| own.moves.len()),
                    answer.truth.as_ref().err().map(|why| why.word()),
                );
                found.push((
                    index,
                    (Outlook { property, verdict: answer.verdict(), steps, reason }, line),
                ));
            },
        );
        found.sort_by_key(|&(index, _)| index);
        found.into_iter().map(|(_, own)| own).collect()
    }
}

fn of_program(code: &Code, start: &World, asked: &[Property], search: Search) -> Vec<Found> {
    let goal_of = |own: &'_ Property| match &own.question {
        Question::Program { goal, is_sought }
        | Question::ProgramCtl { goal: Some((goal, is_sought)), .. } => {
            Some((goal.clone(), *is_sought))
        }
        _ => None,
    };
    let goals: Vec<_> = asked.iter().filter_map(goal_of).map(|(goal, _)| goal).collect();
    let (ways, stop) = explore(code, start, &goals, search);
    let mut ways = ways.into_iter();
    let each =
        asked.iter().map(|own| {
            let (truth, moves) =
                match goal_of(own).map(|(_, is_sought)| (is_sought, ways.next().flatten())) {
                    None => (Err("unsupported"), None),
                    Some((is_sought, Some(moves))) => (Ok(is_sought), Some(moves)),
                    Some((is_sought, None)) => (stop.map_or(Ok(!is_sought), Err), None),
                };
            let verdict = truth.map_or(Verdict::Unknown, |truth| {
                if truth { Verdict::Holds } else { Verdict::Violated }
            });
            let moral =
                format!("{} {}", own.name, if truth == Ok(true) { "holds" } else { "is violated" });
            let outlook = Outlook {
                property: own.name.clone(),
                verdict,
                steps: moves.as_ref().map(Vec::len),
                reason: truth.err(),
            };
            (
                outlook,
                moves.map(|moves| {
                    Line::of(moves.into_iter().map(Move::OfProgram).collect(), Some(moral))
                }),
            )
        });
    each.collect()
}

/// Breadth first, with the plain interpreter: the fast searches are laid out for the program's own
/// start. It gives a shortest way to each goal, and why it has not seen all states, if it has not.
fn explore(
    code: &Code,
    start: &World,
    goals: &[Goal],
    search: Search,
) -> (Vec<Option<Vec<ir::Move>>>, Option<&'static str>) {
    const MOST_STEPS_OF_STATE: usize = 100_000;
    let deadline = search.settings.timeout.and_then(|limit| Instant::now().checked_add(limit));
    let room = search.settings.options().memory_bytes / (16 * start.size() + 200);
    let mut seen = FxHashSet::from_iter([start.clone()]);
    let mut queue = std::collections::VecDeque::from([start.clone()]);
    let mut parents = vec![(0, ir::Move::default())];
    let (mut ways, mut stop, mut index) = (vec![None; goals.len()], None, 0);
    while let Some(world) = queue.pop_front().filter(|_| ways.contains(&None)) {
        for (goal, way) in goals.iter().zip(&mut ways).filter(|(_, way)| way.is_none()) {
            if world.meets(code, goal) {
                let back = std::iter::successors(Some(index), |&at| Some(parents[at].0))
                    .take_while(|&at| at > 0);
                way.insert(back.map(|at| parents[at].1.clone()).collect::<Vec<_>>()).reverse();
            }
        }
        let limits = [
            (search.cancel.is_cancelled(), "cancelled"),
            (deadline.is_some_and(|end| Instant::now() > end), "timeout"),
            (seen.len() > room, "memory"),
        ];
        if let Some((_, why)) = limits.into_iter().find(|&(is_reached, _)| is_reached) {
            return (ways, Some(why));
        }
        let steps = world.first_steps(code, MOST_STEPS_OF_STATE);
        if world.failure == Some(Fault::Limit) || steps.len() == MOST_STEPS_OF_STATE {
            stop = Some("overflow");
        }
        for way in steps.into_iter().filter(|way| seen.insert(way.world.clone())) {
            parents.push((index, way.chosen));
            queue.push_back(way.world);
        }
        index += 1;
    }
    (ways, stop)
}
