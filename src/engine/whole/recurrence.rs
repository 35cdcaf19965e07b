//! Whether a goal stays within reach whatever happens: each transition, the start, or an end.
//!
//! A walk proposes a marking, and a question of reachability from there shows that the goal is lost.

use std::time::Duration;

use super::coverage::Coverage;
use super::stroll::Stroll;
use super::survey::{Survey, efforts};
use super::{Outcome, dominoes};
use crate::base::Stop;
use crate::engine::Outcome::{Reachable, Unknown, Unreachable};
use crate::evidence::{Conclusion, Ground, Home, Witness};
use crate::net::{Predicate, Sum};

/// So many of the transitions that a walk has stopped firing are asked about in a round.
const MOST_SUSPECTS: usize = 2;

/// With no goal, it asks whether the net is live.
pub(super) fn search(survey: Survey, goal: Option<&Home>) -> Outcome {
    let net = survey.net;
    let Some(first) = goal.cloned().or(net.transition_ids().next().map(Home::Firing)) else {
        return Ok(Conclusion::all_fire(&survey.tour()));
    };
    let hopeless = match &first {
        Home::End(workflow) => workflow.hopeless(),
        Home::Start => Predicate::And(vec![first.predicate(net).negated(), Predicate::Deadlock]),
        Home::Firing(_) => Predicate::Deadlock,
    };
    let (mut stroll, mut coverage, mut never_stuck) =
        (Stroll::new(survey), Coverage::new(survey), None);
    for effort in efforts() {
        let mut suspects = Vec::new();
        if let Some(run) = walk(survey, &mut stroll, goal, &hopeless, effort / 2, &mut suspects)? {
            return Ok(Conclusion::hopeless(net, run, first));
        }
        if first != Home::Start
            && let Some(dead) = coverage.transitions(effort / 2)?.filter(|found| !found.truth)
        {
            return Ok(Some(dead));
        }
        for (run, goal) in suspects {
            if let Unreachable(proof) =
                survey.ask_from(run.last(), &goal.predicate(net), effort / 2)?
            {
                return Ok(Some(Conclusion::lost(run, goal, false, vec![Ground::Proof(proof)])));
            }
        }
        if never_stuck.is_none() {
            match survey.ask(&hopeless, effort)? {
                Reachable(run) => return Ok(Conclusion::hopeless(net, run, first)),
                Unreachable(proof) => never_stuck = Some(Ground::Proof(proof)),
                Unknown(_) => {}
            }
        }
        if let (None, Some(ground)) = (goal, &never_stuck)
            && let Some(grounds) = all_or_none_die(survey, effort)?
        {
            return Ok(Some(Conclusion::proved(true, [vec![ground.clone()], grounds].concat())));
        }
    }
    Ok(None)
}

/// A run to a hopeless marking. Else the longest walk gives the suspects.
fn walk(
    survey: Survey,
    stroll: &mut Stroll,
    goal: Option<&Home>,
    hopeless: &Predicate,
    effort: Duration,
    suspects: &mut Vec<(Witness, Home)>,
) -> Result<Option<Witness>, Stop> {
    let (end, mut longest) = (survey.end_of(effort), 0);
    let unit = stroll.usual_length().max(effort.as_nanos() as usize / 4000);
    while survey.meter.spent() < end {
        stroll.restart(unit)?;
        while stroll.step()?.is_some() {}
        let (steps, is_stuck) = (stroll.run.len(), stroll.game.enabled().is_empty());
        if is_stuck || matches!(goal, Some(Home::End(_))) {
            survey.meter.spend(30 * survey.system.size())?;
            if hopeless.holds(survey.net, stroll.game.marking()) {
                return stroll.witness(steps).map(Some);
            }
        }
        if !is_stuck && steps > longest {
            let goals = goal.map_or_else(|| idle(survey, stroll), |goal| vec![goal.clone()]);
            if !goals.is_empty() {
                let run = stroll.witness(steps)?;
                (*suspects, longest) =
                    (goals.into_iter().map(|goal| (run.clone(), goal)).collect(), steps);
            }
        }
    }
    Ok(None)
}

/// Transitions that the second half of the walk has not fired: the one that was seen last, and some others.
fn idle(survey: Survey, stroll: &Stroll) -> Vec<Home> {
    let mut last_seen = vec![0; survey.transitions.len()];
    stroll.run.iter().zip(1..).for_each(|(rule, step)| last_seen[rule.index()] = step);
    stroll.game.enabled().iter().for_each(|rule| last_seen[rule.index()] = usize::MAX);
    let mut idle = Vec::from_iter(
        (0..last_seen.len()).filter(|&rule| last_seen[rule] <= stroll.run.len() / 2),
    );
    fastrand::Rng::with_seed(survey.meter.spent()).shuffle(&mut idle);
    // One that has fired early, and never again, is the most telling.
    let earliest = (0..idle.len()).min_by_key(|&at| last_seen[idle[at]].wrapping_sub(1));
    earliest.into_iter().for_each(|at| idle.swap(0, at));
    idle.into_iter()
        .take(MOST_SUSPECTS)
        .map(|rule| Home::Firing(survey.transitions[rule]))
        .collect()
}

/// The grounds on which the death of any transition leads to a deadlock.
fn all_or_none_die(survey: Survey, effort: Duration) -> Result<Option<Vec<Ground>>, Stop> {
    let fall = |is_bounded| {
        let most = effort.as_nanos() as u64;
        Ok(survey
            .meter
            .within(most, |meter| dominoes::all_fall(survey.system, is_bounded, meter))?
            == Some(true))
    };
    if survey.transitions.len() < survey.net.transitions.len() || !fall(true)? {
        return Ok(None);
    }
    if fall(false)? {
        return Ok(Some(vec![Ground::Dominoes]));
    }
    let all = Sum::of_all(survey.net);
    let Some(target) = all.at_least(super::pump::far_beyond(survey.net, &all)) else {
        return Ok(None);
    };
    Ok(match survey.ask(&target, effort)? {
        Unreachable(proof) => Some(vec![Ground::Proof(proof), Ground::Dominoes]),
        _ => None,
    })
}
