//! Whether a sum has a bound. Walks look for steps that can be repeated and gain tokens, and go on
//! with plenty in those places. Any proof that some huge value is out of reach shows the opposite.

use std::ops::Range;
use std::time::Duration;

use super::Outcome;
use super::stroll::Stroll;
use super::survey::{Knowledge, Part, Survey, efforts};
use crate::engine::Outcome::{Reachable, Unknown, Unreachable};
use crate::engine::runtime::{Control, Share};
use crate::evidence::{Conclusion, Ground};
use crate::net::{MAX_TOKENS, Net, PlaceId, Sum, Tokens, lookup};

/// It stands for any number of tokens, and a count above half of it still does.
const PLENTY: Tokens = MAX_TOKENS / 2;
const SHORTEST_WALK: usize = 24;
/// No repeatable part is longer.
const LONGEST_LOOP: usize = 2000;

pub(super) struct Pumps<'a> {
    survey: Survey<'a>,
    sum: &'a Sum,
    stroll: Stroll<'a>,
    /// By place, what the steps that were last looked at add. Between uses, all are zero.
    gains: Vec<i128>,
}

/// A value that a bounded sum is most unlikely to reach.
pub(super) fn far_beyond(net: &Net, sum: &Sum) -> i128 {
    let tokens: i128 =
        net.places.iter().map(|place| i128::from(place.start().max.unwrap_or(0))).sum();
    let heaviest = sum.terms.iter().map(|term| i128::from(term.1)).fold(1, i128::max);
    (1_000_000 * heaviest).saturating_mul(1 + tokens).min(MAX_TOKENS.into())
        + i128::from(sum.constant)
}

/// Whether the effort of `control` shows that the sum has no bound.
pub(crate) fn is_unbounded(net: &Net, sum: &Sum, control: Control) -> bool {
    let part: Part<_> =
        ("pumps", Share::of(1.0), &|survey| Pumps::new(survey, sum).search(Duration::MAX));
    Knowledge::default().race(net, control, &[part]).0.is_ok()
}

/// Some steps of a run, and the places that they raise.
type Loop = (Range<usize>, Vec<PlaceId>);

pub(super) fn bounded(survey: Survey, sum: &Sum) -> Outcome {
    let shared = Some(&survey.knowledge.bounded).filter(|_| *sum == Sum::of_all(survey.net));
    let (mut pumps, mut far) = (Pumps::new(survey, sum), far_beyond(survey.net, sum));
    let mut found = shared.and_then(|known| known.get().cloned());
    for effort in efforts() {
        found = if found.is_some() { found } else { pumps.search(effort / 3)? };
        if let Some(found) = found {
            shared.into_iter().for_each(|known| _ = known.set(found.clone()));
            return Ok(Some(found));
        }
        match sum.at_least(far).map(|target| survey.ask(&target, effort)).transpose()? {
            Some(Unreachable(proof)) => {
                found = Some(Conclusion::proved(true, vec![Ground::Proof(proof)]))
            }
            Some(Reachable(run)) => far = sum.value(run.last()).saturating_mul(1_000_000),
            Some(Unknown(_)) | None => {}
        }
    }
    Ok(None)
}

impl<'a> Pumps<'a> {
    pub(super) fn new(survey: Survey<'a>, sum: &'a Sum) -> Self {
        let (stroll, gains) =
            (Stroll::new(survey).toward(&sum.terms), vec![0; survey.net.places.len()]);
        Self { survey, sum, stroll, gains }
    }

    pub(super) fn search(&mut self, effort: Duration) -> Outcome {
        let (Survey { net, meter, .. }, end) = (self.survey, self.survey.end_of(effort));
        if let Some(found) = Conclusion::unbounded(net, self.sum, &[], &[]) {
            return Ok(Some(found));
        }
        let plentiful =
            |place: &crate::net::Place| place.start().max.map_or(PLENTY, |_| place.initial.min);
        let initial: Vec<_> = net.places.iter().map(plentiful).collect();
        while meter.spent() < end {
            self.stroll.restart(SHORTEST_WALK)?;
            meter.spend(self.stroll.game.start(&initial))?;
            let mut loops = Vec::new();
            while self.stroll.step()?.is_some() {
                let (found, work) = self.latest_loop();
                meter.spend(work)?;
                let Some((part, filled)) = found else { continue };
                loops.push(part);
                if filled.iter().any(|&place| lookup(&self.sum.terms, place) > 0)
                    && let Some(found) = self.confirmed(&loops)?
                {
                    return Ok(Some(found));
                }
                let mut marking = self.stroll.game.marking().to_vec();
                filled.into_iter().for_each(|place| marking[place.index()] = PLENTY);
                meter.spend(self.stroll.game.start(&marking))?;
            }
        }
        Ok(None)
    }

    /// The fewest last steps that lower no limited count and raise some, with those places. Also
    /// the work done.
    fn latest_loop(&mut self) -> (Option<Loop>, usize) {
        let (run, marking, system) =
            (&self.stroll.run, self.stroll.game.marking(), self.survey.system);
        let limited = |at: usize| {
            system.rule(run[at]).effect.iter().filter(|arc| marking[arc.0.index()] < PLENTY / 2)
        };
        let (mut lowered, mut raised, mut start) = (0, 0, run.len());
        while start > run.len().saturating_sub(LONGEST_LOOP)
            && system.rule(run[start - 1]).transfers.is_empty()
            && (lowered > 0 || raised == 0)
        {
            start -= 1;
            for &(place, change) in limited(start) {
                let gain = &mut self.gains[place.index()];
                (lowered, raised) = (lowered - i32::from(*gain < 0), raised - i32::from(*gain > 0));
                *gain += i128::from(change);
                (lowered, raised) = (lowered + i32::from(*gain < 0), raised + i32::from(*gain > 0));
            }
        }
        let touched = (start..run.len()).flat_map(limited).map(|arc| arc.0);
        let filled =
            touched.filter(|place| std::mem::take(&mut self.gains[place.index()]) > 0).collect();
        (
            (lowered == 0 && raised > 0).then_some((start..run.len(), filled)),
            20 + 25 * (run.len() - start),
        )
    }

    /// Has the evidence layer check the loops, and leaves out those that the last does not need.
    fn confirmed(&self, loops: &[Range<usize>]) -> Outcome {
        let Survey { net, meter, .. } = self.survey;
        let steps: Vec<_> = self.stroll.run.iter().map(|&rule| self.survey.step(rule)).collect();
        let check = |loops: &[Range<usize>]| {
            meter.spend((steps.len() + loops.len()) * (300 + net.places.len()))?;
            Ok(Conclusion::unbounded(net, self.sum, &steps, loops))
        };
        if let Some(found) = check(&loops[loops.len() - 1..])? {
            return Ok(Some(found));
        }
        let (mut kept, mut found) = (loops.to_vec(), check(loops)?);
        for position in (0..loops.len() - 1).rev() {
            let fewer = [&kept[..position], &kept[position + 1..]].concat();
            if let Some(better) = check(&fewer)? {
                (kept, found) = (fewer, Some(better));
            }
        }
        Ok(found)
    }
}
