//! Carries a verdict over an edit that left alone all that the target depends on.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Preprocessed, Proof, Witness};
use crate::base::Stop;
use crate::net::{Cost, Form, PlaceId, PlaceOrigin, Problem};

/// A preprocessed problem, with what was proved about it.
#[derive(Clone, Debug)]
pub(crate) struct CachedVerdict {
    earlier: EarlierProblem,
    finding: Finding,
}

/// A preprocessed problem from before some edits.
#[derive(Clone, Debug)]
pub(crate) struct EarlierProblem {
    preprocessed: Arc<Preprocessed>,
    /// By place of the preprocessed problem: what it is in the net as it is now, if it still is.
    places: Vec<Option<PlaceOrigin>>,
}

#[derive(Clone, Debug)]
enum Finding {
    Unreachable(Proof),
    NoneCheaper(Cost),
}

/// Keeps what the target depends on, and the cheapest cost. It is trusted.
type Slice<'a> = &'a dyn Fn(&Problem) -> Result<Problem, Stop>;

impl CachedVerdict {
    /// `proof` must be for the question that `preprocessed` was made from.
    pub(crate) fn of_proof(preprocessed: Arc<Preprocessed>, proof: &Proof) -> Self {
        Self {
            earlier: EarlierProblem::new(preprocessed),
            finding: Finding::Unreachable(proof.clone()),
        }
    }

    pub(crate) fn of_witness(preprocessed: Arc<Preprocessed>, witness: &Witness) -> Option<Self> {
        let finding = Finding::NoneCheaper(witness.cost());
        witness.is_shortest().then(|| Self { earlier: EarlierProblem::new(preprocessed), finding })
    }

    pub(crate) fn earlier(&self) -> &EarlierProblem {
        &self.earlier
    }

    /// The same, with its reason told in the ids of an edited net.
    pub(crate) fn renamed(&self, new_id: &dyn Fn(PlaceId) -> Option<PlaceId>) -> Option<Self> {
        let finding = match &self.finding {
            Finding::Unreachable(proof) => Finding::Unreachable(proof.renamed(new_id)?),
            Finding::NoneCheaper(cost) => Finding::NoneCheaper(*cost),
        };
        Some(Self { earlier: self.earlier.renamed(new_id), finding })
    }

    pub(crate) fn prove_unreachable(
        &self,
        preprocessed: &Preprocessed,
        slice: Slice,
    ) -> Result<Option<Proof>, Stop> {
        let Finding::Unreachable(proof) = &self.finding else { return Ok(None) };
        let slices = self.earlier.slices_beside(preprocessed, slice)?;
        let holds = slices.is_some_and(|[old, new]| has_every_rule(&old, &new, false));
        Ok(holds.then(|| proof.trusting("net reductions")))
    }

    pub(crate) fn prove_shortest(
        &self,
        preprocessed: &Preprocessed,
        slice: Slice,
        witness: &Witness,
    ) -> Result<Option<Witness>, Stop> {
        let is_as_cheap =
            matches!(self.finding, Finding::NoneCheaper(cost) if witness.cost() <= cost);
        if !is_as_cheap || !preprocessed.keeps_costs {
            return Ok(None);
        }
        let slices = self.earlier.slices_beside(preprocessed, slice)?;
        let mut witness = witness.clone();
        witness.shortest = slices.is_some_and(|[old, new]| has_every_rule(&old, &new, true));
        Ok(witness.shortest.then_some(witness))
    }
}

impl EarlierProblem {
    pub(crate) fn new(preprocessed: Arc<Preprocessed>) -> Self {
        Self {
            places: preprocessed.problem().places.iter().copied().map(Some).collect(),
            preprocessed,
        }
    }

    pub(crate) fn renamed(&self, new_id: &dyn Fn(PlaceId) -> Option<PlaceId>) -> Self {
        let places = self.places.iter().map(|&place| place?.renamed(new_id)).collect();
        Self { preprocessed: Arc::clone(&self.preprocessed), places }
    }

    /// As [`System::size`](crate::net::System::size).
    pub(crate) fn size(&self) -> usize {
        self.preprocessed.problem().system.size()
    }

    /// Whether all that the target depends on is the same in `preprocessed`.
    pub(crate) fn is_unchanged_in(
        &self,
        preprocessed: &Preprocessed,
        slice: Slice,
    ) -> Result<bool, Stop> {
        Ok(self.slices_beside(preprocessed, slice)?.is_some_and(|[old, new]| {
            has_every_rule(&old, &new, true) && has_every_rule(&new, &old, true)
        }))
    }

    /// The old slice and the new, if they have the same places, start and target.
    fn slices_beside(
        &self,
        preprocessed: &Preprocessed,
        slice: Slice,
    ) -> Result<Option<[Problem; 2]>, Stop> {
        let (old, new) = (slice(self.preprocessed.problem())?, slice(preprocessed.problem())?);
        let forms = |problem: &Problem| -> Vec<Form> {
            problem.forms.ids().map(|id| problem.forms.get(id).clone()).collect()
        };
        let now: FxHashMap<_, _> =
            self.preprocessed.problem().places.iter().zip(&self.places).collect();
        let match_up =
            old.places.iter().map(|place| *now[place]).eq(new.places.iter().copied().map(Some))
                && old.system.initial == new.system.initial
                && (&old.target, forms(&old)) == (&new.target, forms(&new));
        Ok(match_up.then_some([old, new]))
    }
}

/// Whether each rule of `new` is one of `old`, and if asked, one that is no dearer there.
fn has_every_rule(old: &Problem, new: &Problem, no_dearer: bool) -> bool {
    let mut old_costs = FxHashMap::default();
    for rule in &old.system.rules {
        let least = old_costs.entry(rule.shape()).or_insert(u128::MAX);
        *least = (u128::from(rule.cost) * old.cost_unit).min(*least);
    }
    new.system.rules.iter().all(|rule| {
        let limit = if no_dearer { u128::from(rule.cost) * new.cost_unit } else { u128::MAX };
        old_costs.get(&rule.shape()).is_some_and(|&cost| cost <= limit)
    })
}
