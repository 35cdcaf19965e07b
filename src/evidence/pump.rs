//! Runs with parts that can be repeated at will, and so make a sum as large as one likes.
//!
//! It is the acceleration of Karp and Miller (1969), replayed: a place that a repeatable part fills
//! has as many tokens as any later step needs.

use std::ops::Range;

use super::{Amount, Conclusion, Finding, Witness};
use crate::net::{MAX_TOKENS, Net, PlaceId, Predicate, Repeated, Step, Sum, Tokens, Transition};

/// How often the run that is shown repeats its last part.
const ROUNDS_SHOWN: u64 = 1000;

struct Replay<'a> {
    net: &'a Net,
    /// By place. Nothing stands for any number of tokens.
    marking: Vec<Option<i128>>,
}

impl Conclusion {
    /// The sum has no bound. The steps begin in the least initial marking, with any number of
    /// tokens where the start has no limit. `loops` are sorted by their ends.
    pub(crate) fn unbounded(
        net: &Net,
        sum: &Sum,
        steps: &[Step],
        loops: &[Range<usize>],
    ) -> Option<Self> {
        let starts = net.places.iter().map(|place| place.start());
        let marking = starts.map(|start| start.max.map(|_| start.min.into())).collect();
        let (mut replay, mut taken) = (Replay { net, marking }, 0);
        for part in loops {
            steps.get(taken..part.end)?.iter().try_for_each(|step| replay.fire(step))?;
            replay.repeat(steps.get(part.clone())?)?;
            taken = part.end;
        }
        let endless = |sign: i64| {
            let terms = sum.terms.iter().filter(|term| term.1.signum() == sign);
            terms.map(|term| term.0).find(|place| replay.marking[place.index()].is_none())
        };
        let place = endless(1)?;
        let (run, cycle) = match plain_pump(net, sum, steps, loops) {
            Some(run) => (Some(run), Some(loops[0].start)),
            None if endless(-1).is_some() => return None,
            None => (unrolled(net, steps, loops), None),
        };
        let mut conclusion = Self::found(false, Finding::Grows(place), run);
        (conclusion.cycle, conclusion.value) = (cycle, Some(Amount::Unbounded));
        Some(conclusion)
    }
}

impl Replay<'_> {
    fn fire(&mut self, step: &Step) -> Option<()> {
        let (net, transition) = (self.net, self.net.transitions.get(step.transition.index())?);
        self.ignores_plenty(transition)?;
        let count = |count: &Option<i128>| count.map_or(MAX_TOKENS / 2, |count| count as Tokens);
        let stand_in: Vec<_> = self.marking.iter().map(count).collect();
        for (place, after) in net.counts_after(step, &stand_in).ok()? {
            self.marking[place.index()].iter_mut().for_each(|count| *count = after.into());
        }
        Some(())
    }

    /// The steps have just fired. If they lowered no count that is limited, they can fire again.
    fn repeat(&mut self, steps: &[Step]) -> Option<()> {
        let transitions = || steps.iter().map(|step| self.net.transition(step.transition));
        transitions().all(|transition| transition.transfers.is_empty()).then_some(())?;
        for (count, gain) in self.marking.iter_mut().zip(effect(self.net, steps)) {
            (count.is_none() || gain >= 0).then_some(())?;
            count.take_if(|_| gain > 0);
        }
        transitions().try_for_each(|transition| self.ignores_plenty(transition))
    }

    /// Checks that more tokens in the endless places make no difference to the transition.
    fn ignores_plenty(&self, transition: &Transition) -> Option<()> {
        let limited = transition.guards.iter().filter(|guard| guard.allowed.max.is_some());
        let touched = transition.touched().into_iter().filter(|&place| {
            !transition.transfers.is_empty() || self.net.place(place).capacity.is_some()
        });
        let mut minded = limited.map(|guard| guard.place).chain(touched);
        minded.all(|place| self.marking[place.index()].is_some()).then_some(())
    }
}

/// What steps with no transfers add to each place.
fn effect(net: &Net, steps: &[Step]) -> Vec<i128> {
    let mut gains = vec![0; net.places.len()];
    for transition in steps.iter().map(|step| net.transition(step.transition)) {
        for (arcs, sign) in
            [(&transition.produce, 1), (&transition.consume, -1), (&transition.debit, -1)]
        {
            arcs.iter()
                .for_each(|&(place, weight)| gains[place.index()] += sign * i128::from(weight));
        }
    }
    gains
}

/// The run, if its one loop needs nothing from elsewhere and raises the sum.
fn plain_pump(net: &Net, sum: &Sum, steps: &[Step], loops: &[Range<usize>]) -> Option<Witness> {
    let [part] = loops else { return None };
    let gains = effect(net, &steps[part.clone()]);
    let weighted =
        |&(place, weight): &(PlaceId, i64)| gains[place.index()].checked_mul(weight.into());
    let rise = sum.terms.iter().try_fold(0_i128, |rise, term| rise.checked_add(weighted(term)?))?;
    (rise > 0 && gains.iter().all(|&gain| gain >= 0)).then_some(())?;
    Witness::replay(
        net,
        &Predicate::Constant(true),
        net.least_initial(),
        steps[..part.end].to_vec(),
    )
}

/// One instance, in which each loop supplies all that comes after it. Nothing if that is too much.
fn unrolled(net: &Net, steps: &[Step], loops: &[Range<usize>]) -> Option<Witness> {
    let need = |steps: &[Step]| {
        let each = steps.iter().map(|step| net.transition(step.transition)).map(|own| {
            let guards = own.guards.iter().map(|guard| guard.allowed.min);
            own.consume
                .iter()
                .chain(&*own.debit)
                .map(|arc| arc.1)
                .chain(guards)
                .fold(0, u64::saturating_add)
        });
        each.fold(0, u64::saturating_add)
    };
    let (mut blocks, mut times) = (Vec::new(), ROUNDS_SHOWN);
    for (position, part) in loops.iter().enumerate().rev() {
        let before = position.checked_sub(1).map_or(0, |earlier| loops[earlier].end);
        let (round, way) = (&steps[part.clone()], &steps[before..part.end]);
        blocks.extend([Repeated { steps: round.to_vec(), times }, Repeated::once(way.to_vec())]);
        times = need(round).checked_mul(times)?.checked_add(need(way))?.checked_add(times)?;
    }
    blocks.retain(|block| !block.steps.is_empty());
    blocks.reverse();
    let starts = net.places.iter().map(|place| place.start());
    let initial =
        starts.map(|start| start.min.saturating_add(if start.max.is_none() { times } else { 0 }));
    let initial: Vec<_> = initial.collect();
    initial.iter().all(|&count| count <= MAX_TOKENS).then_some(())?;
    Witness::replay_blocks(net, &Predicate::Constant(true), initial, blocks)
}
