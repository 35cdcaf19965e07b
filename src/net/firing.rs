//! The firing rule, written to be read. Every reported trace is replayed with it.

use super::{MAX_TOKENS, Net, PlaceId, Tokens, Transition, TransitionId};
use crate::base::checkpoint;

/// One firing of a transition.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    pub(crate) transition: TransitionId,
    /// For the transfers with several options. Tokens not listed take the first option.
    pub(crate) choices: Vec<Choice>,
}

/// The steps, so many times over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Repeated<S> {
    pub(crate) steps: Vec<S>,
    pub(crate) times: u64,
}

/// `tokens` tokens of the place `from` take the option at index `option` of its transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Choice {
    pub(crate) from: PlaceId,
    pub(crate) option: usize,
    pub(crate) tokens: Tokens,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Blocked {
    /// This place has too few tokens.
    Lacks(PlaceId),
    /// This place has too many tokens for a guard, or would pass its capacity.
    Exceeds(PlaceId),
    /// The choices name tokens or options that are not there.
    BadChoice,
    /// The step is enabled, but a count would pass [`MAX_TOKENS`].
    Overflow,
}

impl From<TransitionId> for Step {
    fn from(transition: TransitionId) -> Self {
        Self { transition, choices: Vec::new() }
    }
}

impl<S> Repeated<S> {
    pub(crate) fn once(steps: Vec<S>) -> Self {
        Self { steps, times: 1 }
    }

    pub(crate) fn len(&self) -> u64 {
        self.times.saturating_mul(self.steps.len() as u64)
    }

    pub(crate) fn unrolled(&self) -> impl Iterator<Item = &S> {
        (0..self.times).flat_map(|_| &self.steps)
    }
}

impl Net {
    /// Fires `step` in place. If it is blocked, the marking stays as it was.
    pub(crate) fn fire(&self, step: &Step, marking: &mut [Tokens]) -> Result<(), Blocked> {
        for (place, count) in self.counts_after(step, marking)? {
            marking[place.index()] = count;
        }
        Ok(())
    }

    /// Why the transition is not enabled, if it is not: `Lacks` or `Exceeds`.
    pub(crate) fn obstacle(&self, id: TransitionId, marking: &[Tokens]) -> Option<Blocked> {
        self.counts_after(&id.into(), marking).err().filter(|&cause| cause != Blocked::Overflow)
    }

    /// The new counts that differ from the old, those that fall first.
    pub(crate) fn changes(
        &self,
        step: &Step,
        marking: &[Tokens],
    ) -> Result<Vec<(PlaceId, Tokens)>, Blocked> {
        let mut counts = self.counts_after(step, marking)?;
        counts.retain(|&(place, after)| after != marking[place.index()]);
        counts.sort_by_key(|&(place, after)| after > marking[place.index()]);
        Ok(counts)
    }

    /// The new count of each place that `step` touches.
    pub(crate) fn counts_after(
        &self,
        step: &Step,
        marking: &[Tokens],
    ) -> Result<Vec<(PlaceId, Tokens)>, Blocked> {
        checkpoint(150);
        let transition = self.transition(step.transition);
        check_inputs(transition, marking)?;
        let touched = transition.touched();
        let mut counts: Vec<i128> = touched.iter().map(|p| marking[p.index()].into()).collect();
        let mut add = |arcs: &[(PlaceId, Tokens)], times: i128| {
            for (place, weight) in arcs {
                counts[touched.partition_point(|p| p < place)] += times * i128::from(*weight);
            }
        };
        add(&transition.consume, -1);
        let mut choices_used = 0;
        for transfer in &transition.transfers {
            let mut left = marking[transfer.from.index()] - transition.consume.get(transfer.from);
            add(&[(transfer.from, left)], -1);
            for choice in step.choices.iter().filter(|choice| choice.from == transfer.from) {
                left = left.checked_sub(choice.tokens).ok_or(Blocked::BadChoice)?;
                let option = transfer.options.get(choice.option).ok_or(Blocked::BadChoice)?;
                add(option, choice.tokens.into());
                choices_used += 1;
            }
            add(&transfer.options[0], left.into());
        }
        if choices_used != step.choices.len() {
            return Err(Blocked::BadChoice);
        }
        add(&transition.produce, 1);
        add(&transition.debit, -1);
        for (&place, &count) in touched.iter().zip(&counts) {
            if count < 0 {
                return Err(Blocked::Lacks(place));
            }
            if self.place(place).capacity.is_some_and(|capacity| count > capacity.into()) {
                return Err(Blocked::Exceeds(place));
            }
        }
        if counts.iter().any(|&count| count > MAX_TOKENS.into()) {
            return Err(Blocked::Overflow);
        }
        Ok(touched.into_iter().zip(counts.into_iter().map(|count| count as Tokens)).collect())
    }
}

fn check_inputs(transition: &Transition, marking: &[Tokens]) -> Result<(), Blocked> {
    for &(place, weight) in transition.consume.iter() {
        if marking[place.index()] < weight {
            return Err(Blocked::Lacks(place));
        }
    }
    for guard in &transition.guards {
        let count = marking[guard.place.index()];
        if count < guard.allowed.min {
            return Err(Blocked::Lacks(guard.place));
        }
        if !guard.allowed.contains(count) {
            return Err(Blocked::Exceeds(guard.place));
        }
    }
    Ok(())
}
