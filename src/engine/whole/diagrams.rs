//! Reads the answer to a question about a whole net off the diagram of its markings.

use super::Outcome;
use super::survey::Survey;
use crate::base::Stop;
use crate::dd::Set;
use crate::engine::symbolic::Space;
use crate::evidence::{Conclusion, Ground, Home, Witness};
use crate::net::{Figure, Predicate, Sum, TransitionId, Whole};

/// Gives `task` its own copy of the diagram. A net that diagrams do not suit is left to the others.
pub(super) fn with_space<T>(
    survey: Survey,
    task: impl FnOnce(&mut Space) -> Result<T, Stop>,
) -> Result<Option<T>, Stop> {
    let (shared, most_bytes) = (&survey.knowledge.space, survey.options.memory_bytes / 3 * 2);
    if shared.get().is_none() && survey.net.has_one_start() {
        match Space::of(survey.system, most_bytes, survey.worker) {
            Err(Stop::Overflow) => {}
            space => _ = shared.set(space?),
        }
    }
    let Some(mut space) = shared.get().cloned() else { return Ok(None) };
    space.allow(most_bytes);
    survey.worker.hold(space.bytes())?;
    task(&mut space).map(Some)
}

pub(super) fn conclude(survey: Survey, question: &Whole, goal: Option<&Home>) -> Outcome {
    with_space(survey, |space| {
        let ground = Ground::Diagrams(space.count(survey.meter)?);
        Reader { survey, space, ground }.conclude(question, goal)
    })
}

struct Reader<'a> {
    survey: Survey<'a>,
    space: &'a mut Space,
    ground: Ground,
}

impl Reader<'_> {
    fn conclude(&mut self, question: &Whole, goal: Option<&Home>) -> Result<Conclusion, Stop> {
        let (Survey { net, meter, .. }, ground) = (self.survey, self.ground.clone());
        let proved = |truth| Conclusion::proved(truth, vec![ground.clone()]);
        Ok(match question {
            Whole::Bounded { is_expected, .. } => proved(*is_expected),
            Whole::Safe => match self.satisfying(&Predicate::any_unsafe(net))? {
                set if set.is_empty() => proved(true),
                set => Conclusion::not_safe(net, self.way_to(set)?).ok_or(Stop::Rejected)?,
            },
            Whole::QuasiLive => self.dead()?.unwrap_or_else(|| proved(true)),
            Whole::Stable => {
                let mut changes = vec![false; net.places.len()];
                let enabled = self.space.enabled_in(self.space.reachable, meter)?;
                let fired = self.survey.system.rules.iter().zip(enabled).filter(|entry| entry.1);
                fired
                    .flat_map(|entry| &entry.0.effect)
                    .for_each(|arc| changes[arc.0.index()] = true);
                let stable = net.place_ids().find(|place| !changes[place.index()]);
                stable.map_or_else(
                    || proved(false),
                    |place| Conclusion::stable(place, ground.clone()),
                )
            }
            Whole::Live | Whole::Reversible | Whole::Sound(_) => {
                let dead = if goal == Some(&Home::Start) { None } else { self.dead()? };
                match (dead, goal) {
                    (Some(dead), None) => Some(dead),
                    (None, None) => self.dying()?,
                    (dead, Some(goal)) => self.lost(goal)?.or(dead),
                }
                .unwrap_or_else(|| proved(true))
            }
            Whole::Bound(sum) => {
                let heaviest = self.space.heaviest(&sum.terms, meter)?;
                let greatest = sum.at_least(sum.value(&heaviest)).ok_or(Stop::Overflow)?;
                let set = self.satisfying(&greatest)?;
                Conclusion::bound(sum, self.way_to(set)?, ground)
            }
            Whole::Count(Figure::Markings) => Conclusion::counted(self.space.count(meter)?, ground),
            Whole::Count(Figure::Steps) => {
                Conclusion::counted(self.space.count_steps(meter)?, ground)
            }
            Whole::Count(Figure::MostInPlace) => Conclusion::counted(
                self.space.maxima(meter)?.into_iter().max().unwrap_or(0),
                ground,
            ),
            Whole::Count(Figure::MostInMarking) => {
                let all = Sum::of_all(net);
                Conclusion::counted(all.value(&self.space.heaviest(&all.terms, meter)?), ground)
            }
        })
    }

    fn dead(&mut self) -> Outcome {
        let dead = self.idle_in(self.space.reachable)?;
        Ok((!dead.is_empty()).then(|| Conclusion::dead(dead, true, vec![self.ground.clone()])))
    }

    fn lost(&mut self, goal: &Home) -> Outcome {
        let goals = self.satisfying(&goal.predicate(self.survey.net))?;
        match self.space.cut_off(goals, self.space.reachable, self.survey.meter)? {
            lost if lost.is_empty() => Ok(None),
            lost => self.loss(lost, goal.clone()),
        }
    }

    /// Goes through the parts that no step leaves, since each transition must fire in each of those.
    fn dying(&mut self) -> Outcome {
        let (mut rest, meter) = (self.space.reachable, self.survey.meter);
        while !rest.is_empty() {
            let part = self.space.terminal_part(rest, meter)?;
            if let Some(&idle) = self.idle_in(part)?.first() {
                return self.loss(part, Home::Firing(idle));
            }
            rest = self.space.cut_off(part, rest, meter)?;
        }
        Ok(None)
    }

    fn loss(&mut self, set: Set, goal: Home) -> Outcome {
        Ok(Some(Conclusion::lost(self.way_to(set)?, goal, false, vec![self.ground.clone()])))
    }

    /// The transitions that no marking of the set enables.
    fn idle_in(&mut self, set: Set) -> Result<Vec<TransitionId>, Stop> {
        let Survey { net, transitions, meter, .. } = self.survey;
        let enabled = self.space.enabled_in(set, meter)?;
        let is_idle =
            |id: &TransitionId| !transitions.binary_search(id).is_ok_and(|rule| enabled[rule]);
        Ok(net.transition_ids().filter(is_idle).collect())
    }

    fn satisfying(&mut self, predicate: &Predicate) -> Result<Set, Stop> {
        let Survey { net, meter, .. } = self.survey;
        let (forms, formulas) = net.normal_forms(std::slice::from_ref(predicate), meter)?;
        self.space.satisfying(self.space.reachable, &forms, &formulas[0], meter)
    }

    fn way_to(&self, set: Set) -> Result<Witness, Stop> {
        self.survey
            .witness(self.survey.net.least_initial(), &self.space.way_to(set, self.survey.meter)?)
    }
}
