//! Orders of the variables. A diagram stays small if those that depend on each other lie close.

use std::collections::BinaryHeap;

use crate::base::{Meter, Stop, checkpoint};

/// A larger group says little about any two of its members.
const LARGEST_GROUP: usize = 200;

/// Variables, numbered from 0, and the groups of them that belong together.
pub(crate) struct Ties {
    /// Each with its weight.
    groups: Vec<(Vec<usize>, f64)>,
    /// By variable.
    memberships: Vec<Vec<usize>>,
}

impl Ties {
    /// No group has a variable twice.
    pub(crate) fn new(variables: usize, mut groups: Vec<(Vec<usize>, f64)>) -> Self {
        groups.retain(|group| group.0.len() > 1);
        let mut memberships = vec![Vec::new(); variables];
        for (index, (members, _)) in groups.iter().enumerate() {
            checkpoint(30 * members.len());
            members.iter().for_each(|&member| memberships[member].push(index));
        }
        Self { groups, memberships }
    }

    /// The weighted sum of the distances from each group's first member to its last.
    pub(crate) fn span(&self, order: &[usize]) -> f64 {
        let positions = positions(order);
        let each = self.groups.iter().map(|(members, weight)| {
            let own = members.iter().map(|&member| positions[member]);
            weight * (own.clone().max().unwrap_or(0) - own.min().unwrap_or(0)) as f64
        });
        each.sum()
    }

    /// Moves each variable toward the centres of its groups, as FORCE does (Aloul, Markov and
    /// Sakallah, GLSVLSI 2003).
    pub(crate) fn relaxed(&self, mut order: Vec<usize>, meter: &Meter) -> Result<Vec<usize>, Stop> {
        const MOST_ROUNDS: usize = 200;
        const PATIENCE: usize = 6;
        let work = 12 * self.memberships.iter().map(|own| 4 + own.len()).sum::<usize>();
        let (mut best, mut failures) = ((self.span(&order), order.clone()), 0);
        for _ in 0..MOST_ROUNDS {
            meter.spend(work)?;
            let positions = positions(&order);
            let centre = |(members, _): &(Vec<usize>, f64)| {
                members.iter().map(|&own| positions[own]).sum::<usize>() as f64
                    / members.len() as f64
            };
            let centres: Vec<f64> = self.groups.iter().map(centre).collect();
            let pull = |(groups, &position): (&Vec<usize>, &usize)| {
                let pulls = groups.iter().map(|&group| (centres[group], self.groups[group].1));
                let start = (position as f64 * 1e-9, 1e-9);
                let (sum, weight) = pulls.fold(start, |all, (at, w)| (all.0 + at * w, all.1 + w));
                sum / weight
            };
            let pulls: Vec<f64> = self.memberships.iter().zip(&positions).map(pull).collect();
            order.sort_by(|&a, &b| pulls[a].total_cmp(&pulls[b]));
            match self.span(&order) {
                span if span < best.0 => (best, failures) = ((span, order.clone()), 0),
                _ if failures == PATIENCE => break,
                _ => failures += 1,
            }
        }
        Ok(best.1)
    }

    /// From `first`, it always adds the variable that does most to finish the groups that are
    /// begun, and begins the fewest. That is the idea of Sloan's order for sparse matrices (1986).
    pub(crate) fn grown(&self, first: usize, meter: &Meter) -> Result<Vec<usize>, Stop> {
        const SCALE: f64 = 1e6;
        let count = self.memberships.len();
        let mut left: Vec<usize> = self.groups.iter().map(|group| group.0.len()).collect();
        let worth = |group: usize, left: usize| {
            let (members, weight) = &self.groups[group];
            let share = if left == members.len() { -0.5 } else { 1.0 / left as f64 };
            if members.len() > LARGEST_GROUP { 0 } else { (SCALE * weight * share) as i64 }
        };
        let score = |groups: &Vec<usize>| groups.iter().map(|&own| worth(own, left[own])).sum();
        let mut scores: Vec<i64> = self.memberships.iter().map(score).collect();
        let (mut order, mut is_placed) = (Vec::new(), vec![false; count]);
        let mut near = BinaryHeap::new();
        let mut apart = [first].into_iter().chain(0..count);
        while order.len() < count {
            let is_current = |&(score, _, own): &(i64, usize, usize)| score == scores[own];
            let nearest = std::iter::from_fn(|| near.pop()).filter(is_current).map(|entry| entry.2);
            let Some(next) = nearest.chain(&mut apart).find(|&own| !is_placed[own]) else { break };
            is_placed[next] = true;
            order.push(next);
            for &group in &self.memberships[next] {
                let members = &self.groups[group].0;
                left[group] -= 1;
                if left[group] == 0 || members.len() > LARGEST_GROUP {
                    continue;
                }
                meter.spend(40 * members.len())?;
                let gain = worth(group, left[group]) - worth(group, left[group] + 1);
                for &member in members.iter().filter(|&&member| !is_placed[member]) {
                    scores[member] += gain;
                    near.push((scores[member], order.len(), member));
                }
            }
        }
        Ok(order)
    }

    /// Takes one variable at a time to the position where the span is least, for as long as that
    /// helps and `most_work` allows.
    pub(crate) fn sifted(
        &self,
        order: Vec<usize>,
        most_work: u64,
        meter: &Meter,
    ) -> Result<Vec<usize>, Stop> {
        let end = meter.spent() + most_work;
        let mut line = Line { ties: self, positions: positions(&order), order };
        loop {
            let mut gain = 0.0;
            for variable in line.order.clone() {
                if meter.spent() > end {
                    return Ok(line.order);
                }
                gain += line.sift(variable, meter)?;
            }
            if gain < 0.005 * self.span(&line.order) + 1e-6 {
                return Ok(line.order);
            }
        }
    }
}

/// An order that is being improved.
struct Line<'a> {
    ties: &'a Ties,
    order: Vec<usize>,
    positions: Vec<usize>,
}

impl Line<'_> {
    /// Returns by how much the span has fallen.
    fn sift(&mut self, variable: usize, meter: &Meter) -> Result<f64, Stop> {
        let Ties { groups, memberships } = self.ties;
        let home = self.positions[variable];
        // The positions that the others have once the variable is taken out.
        let without = |own: usize| self.positions[own] - usize::from(self.positions[own] > home);
        // How the cost changes from each gap between the others to the next, and how that changes.
        let (mut steps, mut slopes) =
            (vec![0.0; self.order.len() + 1], vec![0.0; self.order.len() + 1]);
        let mut work = 4 * self.order.len();
        for (index, (members, weight)) in groups.iter().enumerate() {
            work += 5 + 2 * members.len();
            let others = members.iter().filter(|&&own| own != variable).map(|&own| without(own));
            let (first, last) = others.fold((usize::MAX, 0), |(a, b), at| (a.min(at), b.max(at)));
            if memberships[variable].binary_search(&index).is_ok() {
                slopes[1] -= weight;
                slopes[first + 1] += weight;
                slopes[last + 2] += weight;
            } else {
                steps[first + 1] += weight;
                steps[last + 1] -= weight;
            }
        }
        meter.spend(work)?;
        let (mut slope, mut cost, mut at_home, mut best) = (0.0, 0.0, 0.0, (f64::MAX, home));
        for gap in 0..self.order.len() {
            slope += slopes[gap];
            cost += slope + steps[gap];
            at_home = if gap == home { cost } else { at_home };
            best = if cost < best.0 { (cost, gap) } else { best };
        }
        if best.0 > at_home - 1e-6 {
            return Ok(0.0);
        }
        self.order.remove(home);
        self.order.insert(best.1, variable);
        self.positions = positions(&self.order);
        Ok(at_home - best.0)
    }
}

/// By variable.
pub(crate) fn positions(order: &[usize]) -> Vec<usize> {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &variable)| positions[variable] = position);
    positions
}
