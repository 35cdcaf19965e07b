//! Carries a verdict over an edit that left alone all that the target depends on.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Proof, Scope, Witness};
use crate::net::{Cost, Form, PlaceId, PlaceOrigin, Problem, Rule};

/// A scope, with what was proved about it.
#[derive(Clone, Debug)]
pub(crate) struct Precedent {
    scope: Arc<Scope>,
    /// By place of the scope: what it is in the net as it is now, if it still is.
    places: Vec<Option<PlaceOrigin>>,
    finding: Finding,
}

#[derive(Clone, Debug)]
enum Finding {
    Unreachable(Proof),
    NoneCheaper(Cost),
}

/// Keeps what the target depends on, and the cheapest cost. It is trusted.
type Slice = fn(Problem) -> Problem;

impl Precedent {
    /// `proof` must be for the question that `scope` was made from.
    pub(crate) fn of_proof(scope: Arc<Scope>, proof: &Proof) -> Self {
        Self::new(scope, Finding::Unreachable(proof.clone()))
    }

    pub(crate) fn of_witness(scope: Arc<Scope>, witness: &Witness) -> Option<Self> {
        witness.is_shortest().then(|| Self::new(scope, Finding::NoneCheaper(witness.cost())))
    }

    fn new(scope: Arc<Scope>, finding: Finding) -> Self {
        Self { places: scope.problem().places.iter().copied().map(Some).collect(), scope, finding }
    }

    /// The same, with its reason told in the ids of an edited net.
    pub(crate) fn renamed(&self, new_id: &dyn Fn(PlaceId) -> Option<PlaceId>) -> Option<Self> {
        let finding = match &self.finding {
            Finding::Unreachable(proof) => Finding::Unreachable(proof.renamed(new_id)?),
            Finding::NoneCheaper(cost) => Finding::NoneCheaper(*cost),
        };
        let places = self.places.iter().map(|&place| place?.renamed(new_id)).collect();
        Some(Self { scope: Arc::clone(&self.scope), places, finding })
    }

    pub(crate) fn prove_unreachable(&self, scope: &Scope, slice: Slice) -> Option<Proof> {
        let Finding::Unreachable(proof) = &self.finding else { return None };
        self.has_every_run_of(scope, slice, false).then(|| proof.trusting("net reductions"))
    }

    pub(crate) fn prove_shortest(
        &self,
        scope: &Scope,
        slice: Slice,
        witness: &Witness,
    ) -> Option<Witness> {
        let is_as_cheap =
            matches!(self.finding, Finding::NoneCheaper(cost) if witness.cost() <= cost);
        let mut witness = witness.clone();
        witness.shortest =
            is_as_cheap && scope.keeps_costs && self.has_every_run_of(scope, slice, true);
        witness.shortest.then_some(witness)
    }

    /// Whether the slices have the same places, start and target, and each new rule is an old one.
    fn has_every_run_of(&self, scope: &Scope, slice: Slice, no_dearer: bool) -> bool {
        let [old, new] = [&*self.scope, scope].map(|scope| slice(scope.problem().clone()));
        let forms = |problem: &Problem| -> Vec<Form> {
            problem.forms.ids().map(|id| problem.forms.get(id).clone()).collect()
        };
        let shape = |rule: &Rule| Rule { cost: 0, ..rule.clone() };
        let mut old_costs: FxHashMap<Rule, u128> = FxHashMap::default();
        for rule in &old.system.rules {
            let least = old_costs.entry(shape(rule)).or_insert(u128::MAX);
            *least = (u128::from(rule.cost) * old.cost_unit).min(*least);
        }
        let is_old = |rule: &Rule| {
            let limit = if no_dearer { u128::from(rule.cost) * new.cost_unit } else { u128::MAX };
            old_costs.get(&shape(rule)).is_some_and(|&cost| cost <= limit)
        };
        let now: FxHashMap<_, _> = self.scope.problem().places.iter().zip(&self.places).collect();
        old.places.iter().map(|place| *now[place]).eq(new.places.iter().copied().map(Some))
            && old.system.initial == new.system.initial
            && (&old.target, forms(&old)) == (&new.target, forms(&new))
            && new.system.rules.iter().all(is_old)
    }
}
