//! The greatest value of a sum: walks climb, and questions of reachability close the gap.

use std::time::Duration;

use super::pump::{Pumps, far_beyond};
use super::stroll::Stroll;
use super::survey::{Survey, efforts};
use super::{Bracket, Outcome};
use crate::base::Stop;
use crate::engine::Outcome::{Reachable, Unknown, Unreachable};
use crate::evidence::{Amount, Conclusion, Ground, Witness};
use crate::net::{Rule, Sum, lookup};

/// With no limit in sight, a round asks no more than this before it looks for a pump again.
const MOST_LEAPS: usize = 4;

pub(super) fn greatest(survey: Survey, sum: &Sum) -> Outcome {
    let (mut stroll, mut pumps) = (Stroll::new(survey).toward(&sum.terms), Pumps::new(survey, sum));
    let mut best = survey.witness(survey.net.least_initial(), &[])?;
    let (mut bracket, mut limit) = (Bracket::new(sum.value(best.last())), None);
    for effort in efforts() {
        if let Some(run) = climb(survey, &mut stroll, sum, bracket.best(), effort / 3)? {
            bracket.reach(sum.value(run.last()));
            best = run;
        }
        let mut leaps = 0;
        while let Some(wanted) =
            bracket.wanted().filter(|_| bracket.has_limit() || leaps < MOST_LEAPS)
        {
            leaps += 1;
            let Some(target) = sum.at_least(wanted) else { break };
            match survey.ask(&target, effort)? {
                Reachable(run) => {
                    bracket.reach(sum.value(run.last()));
                    bracket.hasten();
                    best = run;
                }
                Unreachable(proof) => {
                    bracket.exclude(wanted);
                    limit = Some(proof);
                }
                Unknown(_) => {
                    bracket.hesitate();
                    break;
                }
            }
        }
        if let Some(proof) = limit.take_if(|_| bracket.wanted().is_none()) {
            return Ok(Some(Conclusion::bound(sum, best, Ground::Proof(proof))));
        }
        if limit.is_none() {
            if let Some(found) = pumps.search(effort / 3)? {
                return Ok(Some(found.meaning(true, Some(Amount::Unbounded))));
            }
            let far = far_beyond(survey.net, sum);
            if let Some(target) = sum.at_least(far).filter(|_| far > bracket.best())
                && let Unreachable(proof) = survey.ask(&target, effort / 3)?
            {
                bracket.exclude(far);
                limit = Some(proof);
            }
        }
    }
    Ok(None)
}

/// A run on which the sum gets above `best`, as far as the walks take it.
fn climb(
    survey: Survey,
    stroll: &mut Stroll,
    sum: &Sum,
    mut best: i128,
    effort: Duration,
) -> Result<Option<Witness>, Stop> {
    let gain = |rule: &Rule| {
        let gains = rule
            .effect
            .iter()
            .map(|&(place, n)| i128::from(lookup(&sum.terms, place)) * i128::from(n));
        rule.transfers.is_empty().then(|| gains.sum::<i128>())
    };
    let gains: Vec<_> = survey.system.rules.iter().map(gain).collect();
    let (end, mut found) = (survey.end_of(effort), None);
    while survey.meter.spent() < end {
        stroll.restart(stroll.usual_length())?;
        let (mut value, mut peak) = (sum.value(stroll.game.marking()), None);
        loop {
            if value > best {
                (best, peak) = (value, Some(stroll.run.len()));
            }
            let Some(rule) = stroll.step()? else { break };
            value = gains[rule.index()]
                .map_or_else(|| sum.value(stroll.game.marking()), |gain| value + gain);
        }
        found = peak.map(|steps| stroll.witness(steps)).transpose()?.or(found);
    }
    Ok(found)
}
