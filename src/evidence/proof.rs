//! A checked proof, and the facts that it rests on. Nothing here decides or words anything.

use num_integer::Integer;

use super::Derivation;
use super::linear::Combination;
use crate::net::{Net, PlaceId, PlaceOrigin, PlaceSet, Predicate, Problem, Relation};

/// A checked argument that no target is reachable.
#[derive(Clone, Debug)]
pub(crate) struct Proof {
    method: Method,
    premises: Premises,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Method {
    /// The premises alone exclude the target.
    Relaxation,
    Exhaustive {
        markings: usize,
    },
    Diagrams,
    Backward {
        basis: usize,
    },
    Counters {
        markings: usize,
    },
}

/// The facts that were used on the way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Premises {
    /// Places that the target speaks of, and that never get a token.
    pub(crate) unmarkable: Vec<PlaceId>,
    pub(crate) invariants: Vec<Invariant>,
    /// Sets of places that always hold a token.
    pub(crate) traps: Vec<Vec<PlaceOrigin>>,
    /// Other facts about the order of steps, from siphons and traps of a part of the net.
    pub(crate) order_lemmas: usize,
    trusts: Vec<&'static str>,
    /// All that the checks so far were given, if somebody wants that and nothing is trusted.
    pub(super) derivation: Option<std::sync::Arc<Derivation>>,
}

/// `Σ terms ≤ bound`, or `=`, in every reachable marking.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Invariant {
    pub(crate) terms: Vec<(PlaceOrigin, i64)>,
    pub(crate) bound: i128,
    pub(crate) equality: bool,
    /// With one, the equality is of remainders.
    pub(crate) modulus: Option<i64>,
}

impl Proof {
    pub(super) fn new(method: Method, premises: Premises) -> Self {
        Self { method, premises }
    }

    pub(super) fn trusting(&self, technique: &'static str) -> Self {
        Self::new(self.method, self.premises.trusting(technique))
    }

    /// Nothing if the reason names a place that is gone.
    pub(super) fn renamed(&self, new_id: &dyn Fn(PlaceId) -> Option<PlaceId>) -> Option<Self> {
        let mut premises = self.premises.clone();
        let terms = premises.invariants.iter_mut().flat_map(|fact| &mut fact.terms);
        for origin in terms.map(|term| &mut term.0).chain(premises.traps.iter_mut().flatten()) {
            *origin = origin.renamed(new_id)?;
        }
        premises.unmarkable.clear();
        premises.derivation = None;
        Some(Self::new(self.method, premises))
    }

    /// One word for the kind of argument.
    pub(crate) fn kind(&self) -> &'static str {
        let Premises { unmarkable, invariants, traps, order_lemmas, trusts, .. } = &self.premises;
        match self.method {
            Method::Exhaustive { .. } => "exhaustive",
            Method::Diagrams => "diagrams",
            Method::Backward { .. } => "backward",
            Method::Counters { .. } => "counters",
            Method::Relaxation if *order_lemmas > 0 => "order",
            Method::Relaxation if !traps.is_empty() => "trap",
            Method::Relaxation if invariants.iter().any(|fact| fact.modulus.is_some()) => "modular",
            Method::Relaxation if !invariants.is_empty() => "invariant",
            Method::Relaxation if !unmarkable.is_empty() => "unmarkable",
            Method::Relaxation if !trusts.is_empty() => "reduction",
            Method::Relaxation => "logic",
        }
    }

    pub(crate) fn derivation(&self) -> Option<&Derivation> {
        self.premises.derivation.as_deref()
    }

    pub(crate) fn method(&self) -> Method {
        self.method
    }

    pub(crate) fn premises(&self) -> &Premises {
        &self.premises
    }

    /// The techniques that the proof trusts and does not check, such as `stubborn sets`.
    pub(crate) fn trusts(&self) -> Vec<&'static str> {
        self.premises.trusts.clone()
    }
}

impl Premises {
    pub(super) fn of_unmarkable(net: &Net, target: &Predicate, markable: &[bool]) -> Self {
        let (mut unmarkable, mut pending) = (Vec::new(), vec![target]);
        while let Some(predicate) = pending.pop() {
            match predicate {
                Predicate::Compare(sum) => {
                    // `p >= 0` says nothing of `p`, and some tools write it for every place.
                    let says_something =
                        sum.terms.len() > 1 || sum.bound != 0 || sum.relation != Relation::AtLeast;
                    unmarkable.extend(sum.terms.iter().map(|t| t.0).filter(|_| says_something));
                }
                Predicate::Enabled(id) => {
                    let transition = net.transition(*id);
                    let read = transition.guards.iter().map(|guard| guard.place);
                    unmarkable.extend(transition.consume.places().chain(read));
                }
                Predicate::Not(inner) => pending.push(inner),
                Predicate::And(parts) | Predicate::Or(parts) => pending.extend(parts),
                Predicate::Constant(_) | Predicate::Deadlock => {}
            }
        }
        unmarkable.retain(|place| !markable[place.index()]);
        unmarkable.sort_unstable();
        unmarkable.dedup();
        Self { unmarkable, ..Self::default() }
    }

    pub(super) fn trusting(&self, technique: &'static str) -> Self {
        let mut premises = Self { derivation: None, ..self.clone() };
        premises.trusts.extend((!self.trusts.contains(&technique)).then_some(technique));
        premises
    }

    /// Adds to the derivation, if there is one.
    pub(super) fn record(&mut self, add: impl FnOnce(&mut Derivation)) {
        if let Some(derivation) = &mut self.derivation {
            add(std::sync::Arc::make_mut(derivation));
        }
    }

    /// The same with its closure. With none, the derivation is given up.
    pub(super) fn closed_by(
        &self,
        closure: impl FnOnce() -> Option<super::derivation::Closure>,
    ) -> Self {
        let derivation = self
            .derivation
            .as_deref()
            .and_then(|own| Some(Derivation { closure: Some(closure()?), ..own.clone() }.into()));
        Self { derivation, ..self.clone() }
    }

    pub(super) fn add_order_lemma(&mut self, problem: &Problem, trap: Option<&PlaceSet>) {
        match trap {
            Some(trap) => self.traps.push(trap.iter().map(|p| problem.places[p.index()]).collect()),
            None => self.order_lemmas += 1,
        }
    }

    pub(super) fn add_congruence(&mut self, problem: &Problem, sum: &Combination, modulus: i64) {
        if !sum.firings.is_empty() {
            return self.add_order_lemma(problem, None);
        }
        let weights = sum.tokens.iter().map(|weight| weight.rem_euclid(modulus));
        let terms = problem.places.iter().copied().zip(weights).filter(|t| t.1 != 0).collect();
        let bound = sum.weigh(&problem.system.initial_counts()).rem_euclid(modulus.into());
        self.add(Invariant { terms, bound, equality: true, modulus: Some(modulus) });
    }

    pub(super) fn invariants_with(&self, place: PlaceId) -> impl Iterator<Item = &Invariant> {
        let is_there = move |&(own, _): &(PlaceOrigin, i64)| own == PlaceOrigin::Place(place);
        self.invariants.iter().filter(move |fact| fact.terms.iter().any(is_there))
    }

    fn add(&mut self, invariant: Invariant) {
        if !self.invariants.iter().take(100).any(|known| *known == invariant) {
            self.invariants.push(invariant);
        }
    }

    /// Records a sum that no rule raises.
    pub(super) fn add_invariant(&mut self, problem: &Problem, sum: &Combination) {
        if !sum.firings.is_empty() {
            return self.add_order_lemma(problem, None);
        }
        let equality = sum.all_changes(&problem.system, |change, _| change == 0);
        let weights = problem.places.iter().copied().zip(sum.tokens.iter().copied());
        let mut terms: Vec<_> = weights.filter(|term| term.1 != 0).collect();
        let Some(first) = terms.first() else { return };
        let divisor = terms.iter().fold(0, |divisor, term| term.1.gcd(&divisor));
        let divisor = if equality { divisor * first.1.signum() } else { divisor };
        terms.iter_mut().for_each(|term| term.1 /= divisor);
        let bound = sum.weigh(&problem.system.initial_counts()) / i128::from(divisor);
        self.add(Invariant { terms, bound, equality, modulus: None });
    }
}
