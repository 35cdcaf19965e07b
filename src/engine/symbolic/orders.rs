//! The orders of the places that are tried. Each wins on some families of nets and loses on others.

use std::collections::BTreeMap;

use super::plan::{Plan, touched};
use crate::base::{Meter, Stop};
use crate::dd::order::{Ties, positions};

/// The variables of a rule or an invariant, sorted, with how much it matters that they lie close.
type Groups = BTreeMap<Vec<usize>, f64>;

impl Plan<'_> {
    /// The orders that join in this round. The cheap ones come first.
    pub(super) fn orders(
        &self,
        round: usize,
        work: u64,
        meter: &Meter,
    ) -> Result<Vec<Vec<usize>>, Stop> {
        let written = Vec::from_iter(0..self.places.len());
        let is_marked = |&variable: &usize| self.system.initial[self.places[variable].index()] > 0;
        let first = written.iter().copied().find(is_marked).unwrap_or(0);
        let ties = |groups: Groups| Ties::new(written.len(), groups.into_iter().collect());
        let grown = |ties: Ties, first| ties.sifted(ties.grown(first, meter)?, work, meter);
        let by_size = || self.rule_groups(|size| 2.0 / size.max(2) as f64);
        Ok(match round {
            _ if written.is_empty() => vec![written],
            0 => vec![self.oriented(written)],
            1 => {
                let ties = ties(by_size());
                let relaxed = ties.relaxed(written.clone(), meter)?;
                let order = self.oriented(ties.sifted(relaxed, work, meter)?);
                vec![order.clone(), reversed(order)]
            }
            2 => {
                let invariants = self.invariant_groups(work, meter)?;
                let mut groups = self.rule_groups(|_| 1.0);
                let weight = 4.0 * (groups.len() as f64 / invariants.len().max(1) as f64).sqrt();
                invariants
                    .iter()
                    .for_each(|members| *groups.entry(members.clone()).or_default() += weight);
                let units = units(written.len(), &invariants);
                let (between, first_unit) = self.ties_between(&units, first);
                let by_units =
                    grown(between, first_unit)?.into_iter().flat_map(|unit| units[unit].clone());
                vec![self.oriented(grown(ties(groups), first)?), self.oriented(by_units.collect())]
            }
            3 => {
                let order = grown(ties(by_size()), first)?;
                vec![reversed(self.oriented(written.clone())), reversed(self.oriented(order))]
            }
            _ => Vec::new(),
        })
    }

    /// Rules with the same variables count once.
    fn rule_groups(&self, weight_of_size: fn(usize) -> f64) -> Groups {
        let rules = self.system.rules.iter().zip(&self.may_fire).filter(|entry| *entry.1);
        let each = rules.map(|(rule, _)| {
            let members: Vec<_> =
                touched(rule).filter_map(|place| self.variables[place.index()]).collect();
            let weight = weight_of_size(members.len());
            (members, weight)
        });
        each.collect()
    }

    /// None if they take more than `work` to find.
    fn invariant_groups(&self, work: u64, meter: &Meter) -> Result<Vec<Vec<usize>>, Stop> {
        let sums = match meter.within(work, |meter| self.system.invariants(meter)) {
            Err(Stop::Overflow) => None,
            sums => sums?,
        };
        let groups = sums
            .into_iter()
            .flatten()
            .map(|terms| terms.iter().filter_map(|term| self.variables[term.0.index()]).collect());
        Ok(groups.collect())
    }

    /// The ties that the rules make between whole units, and the unit of the variable `first`.
    fn ties_between(&self, units: &[Vec<usize>], first: usize) -> (Ties, usize) {
        let mut unit_of = vec![0; self.places.len()];
        for (unit, members) in units.iter().enumerate() {
            members.iter().for_each(|&own| unit_of[own] = unit);
        }
        let groups = self.rule_groups(|_| 1.0).into_iter().map(|(members, weight)| {
            let mut members: Vec<_> = members.into_iter().map(|own| unit_of[own]).collect();
            members.sort_unstable();
            members.dedup();
            (members, weight)
        });
        (Ties::new(units.len(), groups.collect::<Groups>().into_iter().collect()), unit_of[first])
    }

    /// Saturation tends to work best if the rules lie low.
    fn oriented(&self, order: Vec<usize>) -> Vec<usize> {
        let positions = positions(&order);
        let lean = |members: Vec<usize>| {
            let own = members.iter().map(|&member| positions[member]);
            Some((own.clone().max()? + own.min()? + 1) as i64 - order.len() as i64)
        };
        let lean: i64 = self.rule_groups(|_| 1.0).into_keys().filter_map(lean).sum();
        if lean > 0 { reversed(order) } else { order }
    }
}

/// Parts the variables so that those of one invariant, most often one process, stay together.
fn units(variables: usize, invariants: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut leaders = vec![None; variables];
    for members in invariants {
        let free: Vec<_> = members.iter().copied().filter(|&own| leaders[own].is_none()).collect();
        if 2 * free.len() > members.len() {
            free.iter().for_each(|&own| leaders[own] = Some(free[0]));
        }
    }
    let mut units = BTreeMap::<usize, Vec<usize>>::new();
    for (own, leader) in leaders.into_iter().enumerate() {
        units.entry(leader.unwrap_or(own)).or_default().push(own);
    }
    units.into_values().collect()
}

fn reversed(mut order: Vec<usize>) -> Vec<usize> {
    order.reverse();
    order
}
