//! What one check can pass to the next. Traces, rays and bases are checked again before use. A
//! precedent or an impasse counts only where the part that the target depends on is unchanged.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use super::{Outcome, Reason};
use crate::evidence::{Multipliers, Precedent, Scope, Subject, Witness};
use crate::net::{Forms, Net, PlaceId, PlaceOrigin, Problem, Step, Tokens, TransitionId};

const MOST_TRAILS: usize = 16;
const MOST_RAYS: usize = 32;
/// What a subject takes for each of its places, rules and arcs, roughly.
const BYTES_BY_SIZE: usize = 100;

#[derive(Clone, Debug, Default)]
pub(crate) struct Hints {
    /// From other targets on this net.
    pub(super) shared: Lore,
    /// From this target, before an edit. An answer that rests on it counts as reused.
    pub(super) earlier: Option<Arc<Lore>>,
    /// What the check that made these hints found out about its own target.
    pub(super) own: Lore,
    pub(super) impasse: Option<Impasse>,
}

/// A check that ended with no answer, or with a trace that it could not prove cheapest.
#[derive(Clone, Debug)]
pub(super) struct Impasse {
    pub(super) subject: Subject,
    /// Nothing if there was a trace.
    pub(super) reason: Option<Reason>,
    /// The time that the check had.
    pub(super) time: Duration,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Lore {
    pub(super) trails: Vec<Arc<Trail>>,
    pub(super) rays: Vec<Arc<Ray>>,
    pub(super) basis: Option<Arc<Basis>>,
    pub(super) precedent: Option<Precedent>,
}

/// A Farkas vector: forms with their multipliers.
type Ray = Vec<(Portable<i64>, i64)>;

/// A trace that may or may not fire.
#[derive(Debug)]
pub(super) struct Trail {
    /// Initial tokens beyond the minimum.
    pub(super) extra: Vec<(PlaceId, Tokens)>,
    pub(super) steps: Vec<Step>,
}

/// A backward-closed basis, with the invariants that cut it off.
#[derive(Debug, Default)]
pub(super) struct Basis {
    pub(super) elements: Vec<Portable<Tokens>>,
    pub(super) cuts: Vec<Portable<i64>>,
}

/// Numbers by place, in terms that do not depend on one problem's numbering.
pub(super) type Portable<N> = Vec<(PlaceOrigin, N)>;

type NewPlace<'a> = &'a dyn Fn(PlaceId) -> Option<PlaceId>;
type NewTransition<'a> = &'a dyn Fn(TransitionId) -> Option<TransitionId>;

impl Hints {
    /// Adds what a check of another target on the same net has learnt.
    pub(crate) fn merge(&mut self, other: &Self) {
        fn add<T>(list: &mut Vec<Arc<T>>, more: impl Iterator<Item = Arc<T>>, most: usize) {
            for item in more {
                list.retain(|known| !Arc::ptr_eq(known, &item));
                list.insert(0, item);
            }
            list.truncate(most);
        }
        for lore in [&other.shared, &other.own] {
            add(&mut self.shared.trails, lore.trails.iter().rev().cloned(), MOST_TRAILS);
            add(&mut self.shared.rays, lore.rays.iter().rev().cloned(), MOST_RAYS);
        }
        self.earlier = self.earlier.take().or_else(|| other.earlier.clone());
    }

    /// The same hints for an edited net. The functions give each old node's new id, if it has one.
    pub(crate) fn renamed(&self, place: NewPlace, transition: NewTransition) -> Self {
        let learnt_nothing = self.own.trails.is_empty() && self.own.precedent.is_none();
        let latest = self.earlier.as_deref().filter(|_| learnt_nothing).unwrap_or(&self.own);
        let impasse = self.impasse.as_ref();
        Self {
            earlier: Some(Arc::new(latest.renamed(place, transition))),
            impasse: impasse.map(|old| Impasse { subject: old.subject.renamed(place), ..*old }),
            ..Self::default()
        }
    }

    /// Records that the check that made these hints has had all of `time`.
    pub(crate) fn record_time(&mut self, time: Duration) {
        self.impasse.iter_mut().for_each(|impasse| impasse.time = impasse.time.max(time));
    }

    /// Precedents and impasses each hold a copy of the net. They are dropped unless they fit into
    /// `room`. Returns the bytes that they take then.
    pub(crate) fn fit_into(&mut self, room: usize) -> usize {
        let lores = [Some(&self.own), self.earlier.as_deref()].into_iter().flatten();
        let precedents = lores.filter_map(|lore| Some(lore.precedent.as_ref()?.subject()));
        let subjects = precedents.chain(self.impasse.iter().map(|impasse| &impasse.subject));
        let bytes = BYTES_BY_SIZE * subjects.map(Subject::size).sum::<usize>();
        if bytes <= room {
            return bytes;
        }
        (self.own.precedent, self.impasse) = (None, None);
        self.earlier.iter_mut().for_each(|lore| Arc::make_mut(lore).precedent = None);
        0
    }
}

impl Impasse {
    pub(super) fn of(scope: &Arc<Scope>, outcome: &Outcome) -> Option<Self> {
        let reason = match outcome {
            Outcome::Unknown(reason @ (Reason::Timeout | Reason::Incomplete)) => Some(*reason),
            // An overflow or a lack of memory can come from any part of the net.
            Outcome::Unknown(_) => return None,
            Outcome::Reachable(witness) if !witness.is_shortest() => None,
            Outcome::Reachable(_) | Outcome::Unreachable(_) => return None,
        };
        Some(Self { subject: Subject::new(Arc::clone(scope)), reason, time: Duration::ZERO })
    }
}

impl Lore {
    fn renamed(&self, place: NewPlace, transition: NewTransition) -> Self {
        fn terms<N: Copy>(terms: &Portable<N>, place: NewPlace) -> Portable<N> {
            terms.iter().filter_map(|&(origin, n)| Some((origin.renamed(place)?, n))).collect()
        }
        let trail = |trail: &Arc<Trail>| {
            let step = |step: &Step| {
                let mut choices = step.choices.clone();
                choices
                    .retain_mut(|choice| place(choice.from).map(|new| choice.from = new).is_some());
                Some(Step { transition: transition(step.transition)?, choices })
            };
            let extra = trail.extra.iter().filter_map(|&(p, n)| Some((place(p)?, n))).collect();
            Arc::new(Trail { extra, steps: trail.steps.iter().filter_map(step).collect() })
        };
        let ray = |ray: &Arc<Ray>| {
            Arc::new(ray.iter().map(|(form, weight)| (terms(form, place), *weight)).collect())
        };
        let basis = |basis: &Arc<Basis>| {
            let elements = basis.elements.iter().map(|element| terms(element, place)).collect();
            Arc::new(Basis {
                elements,
                cuts: basis.cuts.iter().map(|cut| terms(cut, place)).collect(),
            })
        };
        Self {
            trails: self.trails.iter().map(trail).collect(),
            rays: self.rays.iter().map(ray).collect(),
            basis: self.basis.as_ref().map(basis),
            precedent: self.precedent.as_ref().and_then(|precedent| precedent.renamed(place)),
        }
    }

    pub(super) fn add_ray(&mut self, problem: &Problem, multipliers: &Multipliers) {
        let forms =
            multipliers.iter().map(|&(form, weight)| (problem.forms.get(form).terms(), weight));
        if self.rays.len() < MOST_RAYS {
            self.rays.push(Arc::new(
                forms.map(|(terms, weight)| (portable(problem, terms), weight)).collect(),
            ));
        }
    }
}

impl Trail {
    pub(super) fn of(net: &Net, witness: &Witness) -> Self {
        let extra = net.place_ids().zip(witness.initial());
        let extra = extra.map(|(place, count)| (place, count - net.place(place).initial.min));
        Self { extra: extra.filter(|entry| entry.1 > 0).collect(), steps: witness.steps().to_vec() }
    }
}

pub(super) fn portable<N: Copy>(problem: &Problem, terms: &[(PlaceId, N)]) -> Portable<N> {
    terms.iter().map(|&(place, number)| (problem.places[place.index()], number)).collect()
}

/// Brings portable terms into one problem's numbering.
pub(super) struct Localiser(FxHashMap<PlaceOrigin, PlaceId>);

impl Localiser {
    pub(super) fn new(problem: &Problem) -> Self {
        Self(problem.places.iter().copied().zip(problem.system.places()).collect())
    }

    /// Leaves out the places that the problem lacks.
    pub(super) fn terms<N: Copy>(&self, terms: &Portable<N>) -> Vec<(PlaceId, N)> {
        let known = terms.iter().filter_map(|&(origin, n)| Some((*self.0.get(&origin)?, n)));
        let mut terms: Vec<(PlaceId, N)> = known.collect();
        terms.sort_unstable_by_key(|term| term.0);
        terms
    }

    pub(super) fn multipliers(&self, forms: &Forms, ray: &[(Portable<i64>, i64)]) -> Multipliers {
        ray.iter()
            .filter_map(|(terms, weight)| Some((forms.find(self.terms(terms))?, *weight)))
            .collect()
    }
}
