//! Arguments from the state equation: weighted sums of places that no rule can raise, or that a
//! rule can raise by no more than its cost.

use std::sync::Arc;

use super::{Case, Cases, Stamp, require};
use crate::base::Stop;
use crate::net::{Counts, Form, FormId, Forms, MAX_TOKENS, PlaceId, Ranges, Rule, System};

/// A positive multiplier takes the form's lower end, a negative one its upper end.
pub(crate) type Multipliers = Vec<(FormId, i64)>;

/// The sum of some forms' ends: `tokens · m + firings · x ≥ least`.
///
/// No weight is above [`MAX_TOKENS`] in size, so the sums in this file fit in an `i128`.
#[derive(Debug)]
pub(super) struct Combination {
    pub(super) tokens: Vec<i64>,
    /// By rule, or empty if all are zero.
    pub(super) firings: Vec<i64>,
    pub(super) least: i128,
}

impl Combination {
    pub(super) fn new(
        system: &System,
        forms: &Forms,
        ranges: &Ranges,
        multipliers: &[(FormId, i64)],
    ) -> Result<Self, Stop> {
        let add = |weight: &mut i64, change: i128| {
            let sum = i128::from(*weight) + change;
            *weight = sum as i64;
            require(sum.abs() <= MAX_TOKENS.into())
        };
        let mut sum = Self { tokens: vec![0; system.place_count()], firings: Vec::new(), least: 0 };
        for &(form, multiplier) in multipliers {
            require(form.index() < forms.len())?;
            let multiplier = i128::from(multiplier);
            let part = ranges.end(form, multiplier < 0).and_then(|end| end.checked_mul(multiplier));
            sum.least = part.and_then(|part| part.checked_add(sum.least)).ok_or(Stop::Rejected)?;
            for &(place, weight) in forms.get(form).terms() {
                add(&mut sum.tokens[place.index()], multiplier * i128::from(weight))?;
            }
            if let Form::Firings(rules) = forms.get(form) {
                sum.firings.resize(system.rules.len(), 0);
                for rule in rules {
                    add(&mut sum.firings[rule.index()], multiplier)?;
                }
            }
        }
        require(sum.least.unsigned_abs() < 1 << 124)?;
        Ok(sum)
    }

    #[inline]
    pub(super) fn weigh<N: Copy + Into<i128>>(&self, list: &[(PlaceId, N)]) -> i128 {
        list.iter().map(|&(p, number)| i128::from(self.tokens[p.index()]) * number.into()).sum()
    }

    /// Whether `allowed` accepts each way in which the sum can change, given the cost of it.
    pub(super) fn all_changes(&self, system: &System, allowed: impl Fn(i128, u64) -> bool) -> bool {
        system.rules.iter().enumerate().all(|(index, rule)| {
            let fired = self.firings.get(index).map_or(0, |&weight| weight.into());
            allowed(self.weigh(&rule.effect) + fired, rule.cost)
                && rule.transfer_effects().all(|effect| allowed(self.weigh(&effect), 0))
        })
    }

    /// For a sum that nothing raises: its greatest value, if that bounds each of its places.
    pub(super) fn ceiling(&self, system: &System) -> Option<i128> {
        self.tokens.iter().all(|&weight| weight >= 0).then(|| self.weigh(&system.initial_counts()))
    }

    /// Checks that the sum starts below `least`, and that nothing raises it.
    pub(super) fn check_out_of_reach(&self, system: &System) -> Result<(), Stop> {
        require(self.weigh(&system.initial_counts()) < self.least)?;
        require(self.all_changes(system, |change, _| change <= 0))
    }
}

/// A lower bound on the cost from any marking to one case of the target.
#[derive(Debug)]
pub(crate) struct Potential {
    case: Stamp,
    sum: Combination,
    /// A step raises the sum by at most its cost times two to this power. With none, not at all.
    scale: Option<u32>,
    /// For a derivation, which has use only for those with no scale.
    pub(super) multipliers: Option<Multipliers>,
}

impl Potential {
    pub(crate) fn check(
        cases: &Cases,
        case: &Case,
        multipliers: &[(FormId, i64)],
        scale: Option<u32>,
    ) -> Result<Self, Stop> {
        let problem = cases.preprocessed().problem();
        require(
            case.preprocessed == cases.preprocessed().stamp && scale.is_none_or(|bits| bits < 60),
        )?;
        let sum = Combination::new(&problem.system, &problem.forms, case.ranges(), multipliers)?;
        let allowed =
            |change: i128, cost: u64| change <= scale.map_or(0, |s| i128::from(cost) << s);
        require(sum.firings.is_empty() && sum.all_changes(&problem.system, allowed))?;
        let multipliers =
            (scale.is_none() && cases.premises.derivation.is_some()).then(|| multipliers.to_vec());
        Ok(Self { case: case.stamp, sum, scale, multipliers })
    }

    /// How much the sum still has to rise.
    #[inline]
    pub(crate) fn gap(&self, marking: &Counts) -> i128 {
        self.sum.least - self.sum.weigh(marking)
    }

    /// The gap after a rule that has no transfers.
    #[inline]
    pub(crate) fn gap_after(&self, gap: i128, rule: &Rule) -> i128 {
        gap - self.sum.weigh(&rule.effect)
    }

    /// The least cost of closing `gap`, or [`Estimate::INFINITE`].
    #[inline]
    pub(crate) fn cost_of(&self, gap: i128) -> u64 {
        match self.scale {
            _ if gap <= 0 => 0,
            // Costs are whole numbers, so the bound may be rounded up.
            Some(bits) => (((gap - 1) >> bits) + 1).min((Estimate::INFINITE / 4).into()) as u64,
            None => Estimate::INFINITE,
        }
    }

    pub(crate) fn distance(&self, marking: &Counts) -> u64 {
        self.cost_of(self.gap(marking))
    }
}

/// A lower bound on the cost from any marking to the target: a potential for each case, or none,
/// which bounds it by zero.
#[derive(Clone, Debug)]
pub(crate) struct Estimate {
    pub(super) cases: Stamp,
    potentials: Vec<Option<Arc<Potential>>>,
}

impl Estimate {
    pub(crate) const INFINITE: u64 = u64::MAX;

    pub(crate) fn zero(cases: &Cases) -> Self {
        Self { cases: cases.stamp, potentials: vec![None; cases.open().len()] }
    }

    /// Replaces the potential of the case that `potential` was checked for.
    pub(crate) fn replace(&mut self, cases: &Cases, potential: Arc<Potential>) {
        let index = cases.open().iter().position(|case| case.stamp == potential.case);
        if let Some(index) = index.filter(|_| self.cases == cases.stamp) {
            self.potentials[index] = Some(potential);
        }
    }

    pub(crate) fn potentials(&self) -> &[Option<Arc<Potential>>] {
        &self.potentials
    }

    pub(crate) fn distance(&self, marking: &Counts) -> u64 {
        let each = self.potentials.iter().map(|p| p.as_ref().map_or(0, |p| p.distance(marking)));
        each.min().unwrap_or(Self::INFINITE)
    }

    /// Replaces `gaps` with each potential's gap at `marking`, for [`Self::distance_after`].
    pub(crate) fn gaps(&self, marking: &Counts, gaps: &mut Vec<i128>) {
        gaps.clear();
        gaps.extend(self.potentials.iter().map(|p| p.as_ref().map_or(0, |p| p.gap(marking))));
    }

    /// The distance after `rule`, found without firing it. Zero for a rule with transfers.
    #[inline]
    pub(crate) fn distance_after(&self, gaps: &[i128], rule: &Rule) -> u64 {
        let each = self.potentials.iter().zip(gaps).map(|(potential, &gap)| match potential {
            Some(p) if rule.transfers.is_empty() => p.cost_of(p.gap_after(gap, rule)),
            _ => 0,
        });
        each.min().unwrap_or(Self::INFINITE)
    }
}
