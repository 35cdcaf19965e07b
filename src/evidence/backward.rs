//! Backward-closed sets. If every reachable target covers an element of a basis, and so does every
//! reachable predecessor of a marking that covers one, then the start has to cover one too.

use std::cell::RefCell;

use super::derivation::{Closure, of_counts};
use super::linear::Combination;
use super::proof::Method;
use super::{Preprocessed, Proof, require};
use crate::base::{Meter, Stop};
use crate::net::{
    Adjacency, Atom, Counts, MAX_TOKENS, Terms, UpwardSet, collect_terms, minimal_predecessors,
    minimal_targets, weighted_sum,
};

/// Invariants `Σ weight · place ≤ bound` with positive weights. Nothing that covers a marking
/// above one of them is reachable.
pub(crate) struct Cuts<'s> {
    preprocessed: &'s Preprocessed,
    /// By place: the cuts that it is in, and its weight in each.
    weights: Vec<Vec<(usize, i64)>>,
    bounds: Vec<i128>,
    /// All zero between uses.
    sums: RefCell<Vec<i128>>,
}

impl<'s> Cuts<'s> {
    pub(crate) fn new(preprocessed: &'s Preprocessed) -> Self {
        let weights = vec![Vec::new(); preprocessed.problem().system.place_count()];
        Self { preprocessed, weights, bounds: Vec::new(), sums: RefCell::default() }
    }

    /// Adds the invariant with these weights, if no rule raises their sum.
    pub(crate) fn add(&mut self, terms: Terms) -> Result<(), Stop> {
        let system = &self.preprocessed.problem().system;
        let fit =
            |terms: &Terms| terms.iter().all(|term| (1..=MAX_TOKENS as i64).contains(&term.1));
        let terms = Some(terms).filter(fit).map(collect_terms).filter(fit).ok_or(Stop::Rejected)?;
        let mut tokens = vec![0; system.place_count()];
        terms.iter().for_each(|&(place, weight)| tokens[place.index()] = weight);
        let sum = Combination { tokens, firings: Vec::new(), least: 0 };
        require(sum.all_changes(system, |change, _| change <= 0))?;
        for &(place, weight) in &terms {
            self.weights[place.index()].push((self.bounds.len(), weight));
        }
        self.bounds.push(weighted_sum(&terms, &system.initial));
        self.sums.get_mut().push(0);
        Ok(())
    }

    pub(crate) fn exclude(&self, marking: &Counts, meter: &Meter) -> Result<bool, Stop> {
        let known = self.preprocessed.known();
        if marking.iter().any(|&(p, n)| known.implies(Atom::at_most(p.into(), i128::from(n) - 1))) {
            return Ok(true);
        }
        let mut sums = self.sums.borrow_mut();
        let mut work = 20 + sums.len() / 2;
        let excluded = marking.iter().any(|&(place, count)| {
            work += 2 * self.weights[place.index()].len();
            self.weights[place.index()].iter().any(|&(cut, weight)| {
                sums[cut] += i128::from(weight) * i128::from(count);
                sums[cut] > self.bounds[cut]
            })
        });
        sums.fill(0);
        meter.spend(work).map(|()| excluded)
    }

    pub(crate) fn prove_closed(&self, basis: &[Counts], meter: &Meter) -> Result<Proof, Stop> {
        let problem = self.preprocessed.problem();
        let system = &problem.system;
        let mut set = UpwardSet::default();
        basis.iter().for_each(|element| set.insert(element));
        require(!set.contains(&system.initial_counts(), false, meter)?)?;
        let mut require_inside = |marking: Counts| {
            meter.spend(100)?;
            require(set.contains(&marking, false, meter)? || self.exclude(&marking, meter)?)
        };
        let targets = minimal_targets(&problem.target, &problem.forms, meter)?;
        targets.into_iter().try_for_each(&mut require_inside)?;
        let (adjacency, mut rules) = (Adjacency::new(system, meter)?, Vec::new());
        for element in basis {
            // Before a rule that raises none of its places, the element is covered already.
            adjacency.raising_any(element.iter().map(|entry| entry.0), &mut rules);
            for &rule in &rules {
                minimal_predecessors(system.rule(rule), element, &mut require_inside)?;
            }
        }
        let premises = self.preprocessed.premises.closed_by(|| {
            let mut sums = vec![Vec::new(); self.bounds.len()];
            for (place, cuts) in (0..).zip(&self.weights) {
                cuts.iter().for_each(|&(cut, weight)| sums[cut].push((place, weight)));
            }
            Some(Closure::Backward { basis: basis.iter().map(of_counts).collect(), sums })
        });
        Ok(Proof::new(Method::Backward { basis: basis.len() }, premises))
    }
}
