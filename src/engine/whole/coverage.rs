//! Questions with one small part for each place or transition. Walks settle most parts at once,
//! and only the rest are asked, each with the traces and proofs of the others at hand.

use std::time::Duration;

use super::Outcome;
use super::stroll::Stroll;
use super::survey::{Survey, efforts};
use crate::base::Stop;
use crate::engine::Outcome::{Reachable, Unknown, Unreachable};
use crate::evidence::{Conclusion, Ground, Proof, Tour};
use crate::net::{PlaceId, Predicate, Relation, TransitionId};

/// A round ends once so many of its questions have had no answer.
const MOST_FAILURES: usize = 3;

pub(super) fn safe(survey: Survey) -> Outcome {
    let (mut stroll, target) = (Stroll::new(survey), &Predicate::any_unsafe(survey.net));
    for effort in efforts() {
        let end = survey.end_of(effort / 4);
        while survey.meter.spent() < end {
            stroll.restart(stroll.usual_length())?;
            let mut is_unsafe = stroll.game.marking().iter().any(|&count| count > 1);
            while !is_unsafe && let Some(rule) = stroll.step()? {
                is_unsafe = survey
                    .system
                    .rule(rule)
                    .changes()
                    .any(|(place, _)| stroll.game.marking()[place.index()] > 1);
            }
            if is_unsafe {
                return Ok(Conclusion::not_safe(survey.net, stroll.witness(stroll.run.len())?));
            }
        }
        match survey.ask(target, effort)? {
            Reachable(run) => return Ok(Conclusion::not_safe(survey.net, run)),
            Unreachable(proof) => {
                return Ok(Some(Conclusion::proved(true, vec![Ground::Proof(proof)])));
            }
            Unknown(_) => {}
        }
    }
    Ok(None)
}

pub(super) fn quasi_live(survey: Survey) -> Outcome {
    let mut coverage = Coverage::new(survey);
    for effort in efforts() {
        if let Some(conclusion) = coverage.transitions(effort)? {
            return Ok(Some(conclusion));
        }
    }
    Ok(None)
}

pub(super) fn stable(survey: Survey) -> Outcome {
    let mut coverage = Coverage::new(survey);
    let changes = |place: PlaceId| {
        Predicate::count(place, Relation::NotEqual, survey.net.place(place).initial.min)
    };
    for effort in efforts() {
        if let Some((place, proof)) =
            coverage.round(|tour| tour.unchanged().collect(), changes, effort)?
        {
            return Ok(Some(Conclusion::stable(place, Ground::Proof(proof))));
        }
        if let Some(conclusion) = Conclusion::all_change(&survey.tour()) {
            return Ok(Some(conclusion));
        }
    }
    Ok(None)
}

pub(super) struct Coverage<'a> {
    survey: Survey<'a>,
    stroll: Stroll<'a>,
    random: fastrand::Rng,
}

impl<'a> Coverage<'a> {
    pub(super) fn new(survey: Survey<'a>) -> Self {
        Self { survey, stroll: Stroll::new(survey), random: fastrand::Rng::with_seed(0) }
    }

    /// One round on the question whether each transition can fire.
    pub(super) fn transitions(&mut self, effort: Duration) -> Outcome {
        let known = &self.survey.knowledge.dead;
        if known.get().is_none()
            && let Some((dead, proof)) =
                self.round(|tour| tour.unfired().collect(), Predicate::Enabled, effort)?
        {
            _ = known.set(Conclusion::dead(vec![dead], false, vec![Ground::Proof(proof)]));
        }
        Ok(known.get().cloned().or_else(|| Conclusion::all_fire(&self.survey.tour())))
    }

    /// As many dead transitions as a little effort finds.
    pub(super) fn all_dead(&mut self, effort: Duration) -> Outcome {
        let (survey, end) = (self.survey, self.survey.end_of(effort));
        self.walk(effort / 8, |tour| tour.unfired().collect())?;
        while survey.meter.spent() < end {
            let open: Vec<TransitionId> = survey.tour().unfired().collect();
            match survey.ask(
                &Predicate::Or(open.iter().copied().map(Predicate::Enabled).collect()),
                effort / 2,
            )? {
                Reachable(run) => survey.tour().record_end(survey.net, &run),
                Unreachable(proof) => {
                    return Ok(Some(Conclusion::dead(open, true, vec![Ground::Proof(proof)])));
                }
                Unknown(_) => break,
            }
        }
        Ok(None)
    }

    /// Finds a part whose target is out of reach, if this effort is enough.
    fn round<T: Copy + Ord>(
        &mut self,
        open: impl Fn(&Tour) -> Vec<T>,
        target: impl Fn(T) -> Predicate,
        effort: Duration,
    ) -> Result<Option<(T, Proof)>, Stop> {
        let (survey, mut failed) = (self.survey, Vec::new());
        self.walk(effort, &open)?;
        let end = survey.end_of(effort.saturating_mul(8));
        while failed.len() < MOST_FAILURES && survey.meter.spent() < end {
            let mut parts = open(&survey.tour());
            parts.retain(|part| !failed.contains(part));
            let Some(&part) = self.random.choice(&parts) else { break };
            match survey.ask(&target(part), effort / 2)? {
                Reachable(run) => survey.tour().record_end(survey.net, &run),
                Unreachable(proof) => return Ok(Some((part, proof))),
                Unknown(_) => failed.push(part),
            }
        }
        Ok(None)
    }

    /// Walks for as long as that shows new transitions, and `effort` longer.
    fn walk<T>(&mut self, effort: Duration, open: impl Fn(&Tour) -> Vec<T>) -> Result<(), Stop> {
        let (survey, stroll) = (self.survey, &mut self.stroll);
        let mut is_seen: Vec<bool> =
            survey.transitions.iter().map(|&id| survey.tour().has_fired(id)).collect();
        let (mut end, mut is_open) = (survey.end_of(effort / 2), !open(&survey.tour()).is_empty());
        while is_open && survey.meter.spent() < end {
            stroll.restart(stroll.usual_length())?;
            let mut sightings = Vec::new();
            loop {
                let new = stroll
                    .game
                    .fresh()
                    .filter(|rule| !std::mem::replace(&mut is_seen[rule.index()], true));
                sightings
                    .extend(new.map(|rule| (stroll.run.len(), survey.transitions[rule.index()])));
                if stroll.step()?.is_none() {
                    break;
                }
            }
            if let Some(&(steps, _)) = sightings.last() {
                let run = stroll.witness(steps)?;
                survey.tour().record(survey.net, &run, &sightings);
                survey.meter.spend(200 * (steps + 2 * sightings.len()) + is_seen.len())?;
                (end, is_open) =
                    (end.max(survey.end_of(effort / 4)), !open(&survey.tour()).is_empty());
            }
        }
        Ok(())
    }
}
