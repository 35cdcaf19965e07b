//! Turns a run of a problem's rules into a trace of the user's net.

use super::job::Question;
use crate::evidence::Witness;
use crate::meter::Stop;
use crate::net::{Choice, Counts, Origin, PlaceOrigin, Problem, RuleId, Step, System, View};

#[derive(Clone, Debug)]
pub(super) struct Firing {
    pub(super) rule: RuleId,
    pub(super) choices: Vec<Choice>,
}

impl From<RuleId> for Firing {
    fn from(rule: RuleId) -> Self {
        Self { rule, choices: Vec::new() }
    }
}

impl Firing {
    /// The firing of `rule` that leads from one marking to the other.
    pub(super) fn between(system: &System, rule: RuleId, from: &View, to: &Counts) -> Self {
        let mut firing = Self::from(rule);
        // The callback ends the enumeration at the match, and a miss would fail the replay.
        let _ = system.rule(rule).fire(from, &mut Counts::new(), &mut |next, choices| {
            firing.choices = choices.to_vec();
            if next == to { Err(Stop::Interrupted) } else { Ok(()) }
        });
        firing
    }
}

/// Has the evidence layer replay `run` on the net as written.
pub(super) fn witness(
    question: &Question,
    problem: &Problem,
    run: impl IntoIterator<Item = Firing>,
) -> Result<Witness, Stop> {
    let mut initial = question.net.least_initial();
    let mut steps = Vec::new();
    for Firing { rule, mut choices } in run {
        for choice in &mut choices {
            if let PlaceOrigin::Place(place) = problem.places[choice.from.index()] {
                choice.from = place;
            }
        }
        match problem.origins[rule.index()] {
            Origin::Transition(transition) => steps.push(Step { transition, choices }),
            Origin::Token(place) => initial[place.index()] += 1,
            Origin::Start => {}
        }
    }
    Witness::replay(question.net, question.target, initial, steps).ok_or(Stop::Rejected)
}
