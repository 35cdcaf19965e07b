//! Spends a little on making a conclusion easier to understand: a shorter run, the step that does
//! the harm, and all the dead transitions.

use std::time::Duration;

use super::Outcome;
use super::coverage::Coverage;
use super::survey::Survey;
use crate::base::Stop;
use crate::engine::Outcome::{Reachable, Unknown, Unreachable};
use crate::evidence::{Conclusion, Finding, Ground, Home, Witness};
use crate::net::{Predicate, Whole};

/// For each question, unless the shortest trace is asked for.
const BRIEF: Duration = Duration::from_millis(2);
const THOROUGH: Duration = Duration::from_millis(100);
const FOR_ALL_DEAD: Duration = Duration::from_millis(20);
/// A longer run is not taken apart.
const LONGEST_RUN: u64 = 1 << 21;

pub(super) fn improved(survey: Survey, question: &Whole, conclusion: &Conclusion) -> Outcome {
    let net = survey.net;
    Ok(match (&conclusion.finding, &conclusion.run, question) {
        (Some(Finding::Dead { is_complete: false, .. }), ..) => {
            Coverage::new(survey).all_dead(FOR_ALL_DEAD)?
        }
        (Some(Finding::Unsafe(_)), Some(run), _) => {
            Conclusion::not_safe(net, shortened(survey, run, &Predicate::any_unsafe(net))?)
        }
        (None, Some(run), Whole::Bound(sum)) => {
            let Some(target) = sum.at_least(sum.value(run.last())) else { return Ok(None) };
            Some(Conclusion::bound(
                sum,
                shortened(survey, run, &target)?,
                conclusion.grounds[0].clone(),
            ))
        }
        (Some(Finding::Lost { goal, .. }), Some(run), _) => {
            // Where a workflow gets stuck says more than the step after which it had to.
            if let Home::End(workflow) = goal
                && let Some(run) = sought(survey, &workflow.hopeless())?
                    .or_else(|| conclusion.grounds.is_empty().then(|| run.clone()))
            {
                return Ok(Conclusion::hopeless(net, run, goal.clone()));
            }
            fatal_step(survey, run, goal, conclusion.grounds.clone())?
        }
        _ => None,
    })
}

fn effort(survey: Survey) -> Duration {
    if survey.options.shortest { THOROUGH } else { BRIEF }
}

fn sought(survey: Survey, target: &Predicate) -> Result<Option<Witness>, Stop> {
    Ok(match survey.ask_for(target, effort(survey), true)? {
        Reachable(run) => Some(run),
        _ => None,
    })
}

fn shortened(survey: Survey, run: &Witness, target: &Predicate) -> Result<Witness, Stop> {
    let better = if run.is_shortest() { None } else { sought(survey, target)? };
    Ok(better.filter(|better| better.cost() <= run.cost()).unwrap_or_else(|| run.clone()))
}

/// Halves the run until the goal is within reach before its last step, and lost after it.
fn fatal_step(survey: Survey, run: &Witness, goal: &Home, mut grounds: Vec<Ground>) -> Outcome {
    if run.len() > LONGEST_RUN {
        return Ok(None);
    }
    let (steps, target): (Vec<_>, _) = (run.steps().cloned().collect(), goal.predicate(survey.net));
    let prefix = |length: usize| survey.replayed(run.initial().clone(), steps[..length].to_vec());
    // After fewer steps than `alive` the goal can be reached, and after `lost` it cannot.
    let (mut alive, mut lost) = (0, steps.len());
    while alive < lost {
        // A walk is mostly lost early, so the first cuts are near its start.
        let cut = alive.midpoint(lost).min(8 * alive + 7);
        match survey.ask_from(prefix(cut)?.last(), &target, 2 * effort(survey))? {
            Reachable(_) => alive = cut + 1,
            Unreachable(proof) => (lost, grounds) = (cut, vec![Ground::Proof(proof)]),
            Unknown(_) => break,
        }
    }
    if let (0, Home::Firing(dead), true) = (lost, goal, survey.net.has_one_start()) {
        let all = Coverage::new(survey).all_dead(FOR_ALL_DEAD)?;
        return Ok(all.or(Some(Conclusion::dead(vec![*dead], false, grounds))));
    }
    let is_exact = alive == lost && lost > 0;
    let before = prefix(lost - usize::from(is_exact))?;
    let before = shortened(survey, &before, &survey.net.exactly(before.last()))?;
    let last = steps[..lost].last().filter(|_| is_exact);
    let run =
        survey.replayed(before.initial().clone(), before.steps().chain(last).cloned().collect())?;
    Ok(Some(Conclusion::lost(run, goal.clone(), is_exact, grounds)))
}
