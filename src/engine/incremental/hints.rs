//! What one check can pass to the next. Traces, Farkas certificates and bases are checked again before use. A
//! cached verdict or a cached unknown counts only where the part that the target depends on is unchanged.

use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashMap;

use crate::engine::{Outcome, Reason};
use crate::evidence::{
    CachedVerdict, EarlierProblem, Lasso, Multipliers, Preprocessed, Run, Witness,
};
use crate::net::{Forms, Net, PlaceId, PlaceOrigin, Problem, Step, Tokens, TransitionId};

const MOST_TRACES: usize = 16;
const MOST_CERTIFICATES: usize = 32;
/// What a subject takes for each of its places, rules and arcs, roughly.
const BYTES_BY_SIZE: usize = 100;

#[derive(Clone, Debug, Default)]
pub(crate) struct Hints {
    /// From other targets on this net.
    pub(crate) shared: HintSet,
    /// From this target, before an edit. An answer that rests on it counts as reused.
    pub(crate) earlier: Option<Arc<HintSet>>,
    /// What the check that made these hints found out about its own target.
    pub(crate) own: HintSet,
    pub(crate) cached_unknown: Option<CachedUnknown>,
    /// A program's run to this goal, before an edit.
    pub(crate) schedule: Option<Arc<crate::program::ir::Schedule>>,
    /// If that run or the first trace is a lasso, the step at which its cycle begins.
    pub(crate) cycle: Option<usize>,
}

/// A check that ended with no answer, or with a trace that it could not prove cheapest.
#[derive(Clone, Debug)]
pub(crate) struct CachedUnknown {
    pub(crate) earlier: EarlierProblem,
    /// Nothing if there was a trace.
    pub(crate) reason: Option<Reason>,
    /// The time that the check had.
    pub(crate) time: Duration,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct HintSet {
    pub(crate) traces: Vec<Arc<CandidateTrace>>,
    pub(crate) certificates: Vec<Arc<FarkasCertificate>>,
    pub(crate) basis: Option<Arc<Basis>>,
    pub(crate) cached_verdict: Option<CachedVerdict>,
}

/// A Farkas vector: forms with their multipliers.
type FarkasCertificate = Vec<(Portable<i64>, i64)>;

/// A trace that may or may not fire.
#[derive(Debug)]
pub(crate) struct CandidateTrace {
    /// Initial tokens beyond the minimum.
    pub(crate) extra: Vec<(PlaceId, Tokens)>,
    pub(crate) steps: Vec<Step>,
}

/// A backward-closed basis, with the invariants that cut it off.
#[derive(Debug, Default)]
pub(crate) struct Basis {
    pub(crate) elements: Vec<Portable<Tokens>>,
    pub(crate) cuts: Vec<Portable<i64>>,
}

/// Numbers by place, in terms that do not depend on one problem's numbering.
pub(crate) type Portable<N> = Vec<(PlaceOrigin, N)>;

type NewPlace<'a> = &'a dyn Fn(PlaceId) -> Option<PlaceId>;
type NewTransition<'a> = &'a dyn Fn(TransitionId) -> Option<TransitionId>;

impl Hints {
    pub(crate) fn of_lasso(net: &Net, lasso: &Lasso) -> Self {
        let mut hints = Self { cycle: lasso.cycle(), ..Self::default() };
        match lasso.run() {
            Run::OfNet(witness) => {
                hints.own.traces.push(Arc::new(CandidateTrace::of(net, witness)))
            }
            Run::OfProgram(run) => hints.schedule = Some(Arc::clone(run.schedule())),
        }
        hints
    }

    /// The initial marking and the steps of the first trace from before an edit.
    pub(crate) fn old_trace(&self, net: &Net) -> Option<(Vec<Tokens>, Vec<Step>)> {
        let (trace, mut initial) = (self.earlier.as_ref()?.traces.first()?, net.least_initial());
        trace.extra.iter().for_each(|&(place, tokens)| initial[place.index()] += tokens);
        Some((initial, trace.steps.clone()))
    }

    /// Whether they know more of a net than its traces.
    pub(crate) fn has_proof(&self) -> bool {
        let is_proof = |set: &HintSet| {
            set.traces.is_empty() && (set.cached_verdict.is_some() || !set.certificates.is_empty())
        };
        is_proof(&self.own) || self.earlier.as_deref().is_some_and(is_proof)
    }

    /// Adds what a check of another target on the same net has learnt.
    pub(crate) fn merge(&mut self, other: &Self) {
        fn add<T>(list: &mut Vec<Arc<T>>, more: impl Iterator<Item = Arc<T>>, most: usize) {
            for item in more {
                list.retain(|known| !Arc::ptr_eq(known, &item));
                list.insert(0, item);
            }
            list.truncate(most);
        }
        for hint_set in [&other.shared, &other.own] {
            add(&mut self.shared.traces, hint_set.traces.iter().rev().cloned(), MOST_TRACES);
            add(
                &mut self.shared.certificates,
                hint_set.certificates.iter().rev().cloned(),
                MOST_CERTIFICATES,
            );
        }
        self.earlier = self.earlier.take().or_else(|| other.earlier.clone());
    }

    /// The same hints for an edited net. The functions give each old node's new id, if it has one.
    pub(crate) fn renamed(&self, place: NewPlace, transition: NewTransition) -> Self {
        let learnt_nothing = self.own.traces.is_empty() && self.own.cached_verdict.is_none();
        let latest = self.earlier.as_deref().filter(|_| learnt_nothing).unwrap_or(&self.own);
        let cached_unknown = self.cached_unknown.as_ref();
        Self {
            schedule: self.schedule.clone(),
            cycle: self.cycle,
            earlier: Some(Arc::new(latest.renamed(place, transition))),
            cached_unknown: cached_unknown
                .map(|old| CachedUnknown { earlier: old.earlier.renamed(place), ..*old }),
            ..Self::default()
        }
    }

    /// Records that the check that made these hints has had all of `time`.
    pub(crate) fn record_time(&mut self, time: Duration) {
        self.cached_unknown
            .iter_mut()
            .for_each(|cached_unknown| cached_unknown.time = cached_unknown.time.max(time));
    }

    /// Cached verdicts and cached unknowns each hold a copy of the net. They are dropped unless they fit into
    /// `room`. Returns the bytes that they take then.
    pub(crate) fn fit_into(&mut self, room: usize) -> usize {
        let hint_sets = [Some(&self.own), self.earlier.as_deref()].into_iter().flatten();
        let cached_verdicts =
            hint_sets.filter_map(|hint_set| Some(hint_set.cached_verdict.as_ref()?.earlier()));
        let problems = cached_verdicts
            .chain(self.cached_unknown.iter().map(|cached_unknown| &cached_unknown.earlier));
        let bytes = BYTES_BY_SIZE * problems.map(EarlierProblem::size).sum::<usize>();
        if bytes <= room {
            return bytes;
        }
        (self.own.cached_verdict, self.cached_unknown) = (None, None);
        self.earlier.iter_mut().for_each(|hint_set| Arc::make_mut(hint_set).cached_verdict = None);
        0
    }
}

impl CachedUnknown {
    pub(crate) fn of(preprocessed: &Arc<Preprocessed>, outcome: &Outcome) -> Option<Self> {
        let reason = match outcome {
            Outcome::Unknown(reason @ (Reason::Timeout | Reason::Incomplete)) => Some(*reason),
            // An overflow or a lack of memory can come from any part of the net.
            Outcome::Unknown(_) => return None,
            Outcome::Reachable(witness) if !witness.is_shortest() => None,
            Outcome::Reachable(_) | Outcome::Unreachable(_) => return None,
        };
        Some(Self {
            earlier: EarlierProblem::new(Arc::clone(preprocessed)),
            reason,
            time: Duration::ZERO,
        })
    }
}

impl HintSet {
    fn renamed(&self, place: NewPlace, transition: NewTransition) -> Self {
        fn terms<N: Copy>(terms: &Portable<N>, place: NewPlace) -> Portable<N> {
            terms.iter().filter_map(|&(origin, n)| Some((origin.renamed(place)?, n))).collect()
        }
        let candidate = |candidate: &Arc<CandidateTrace>| {
            let step = |step: &Step| {
                let mut choices = step.choices.clone();
                choices
                    .retain_mut(|choice| place(choice.from).map(|new| choice.from = new).is_some());
                Some(Step { transition: transition(step.transition)?, choices })
            };
            let extra = candidate.extra.iter().filter_map(|&(p, n)| Some((place(p)?, n))).collect();
            Arc::new(CandidateTrace {
                extra,
                steps: candidate.steps.iter().filter_map(step).collect(),
            })
        };
        let certificate = |certificate: &Arc<FarkasCertificate>| {
            Arc::new(
                certificate.iter().map(|(form, weight)| (terms(form, place), *weight)).collect(),
            )
        };
        let basis = |basis: &Arc<Basis>| {
            let elements = basis.elements.iter().map(|element| terms(element, place)).collect();
            Arc::new(Basis {
                elements,
                cuts: basis.cuts.iter().map(|cut| terms(cut, place)).collect(),
            })
        };
        Self {
            traces: self.traces.iter().map(candidate).collect(),
            certificates: self.certificates.iter().map(certificate).collect(),
            basis: self.basis.as_ref().map(basis),
            cached_verdict: self
                .cached_verdict
                .as_ref()
                .and_then(|cached_verdict| cached_verdict.renamed(place)),
        }
    }

    pub(crate) fn add_certificate(&mut self, problem: &Problem, multipliers: &Multipliers) {
        let forms =
            multipliers.iter().map(|&(form, weight)| (problem.forms.get(form).terms(), weight));
        if self.certificates.len() < MOST_CERTIFICATES {
            self.certificates.push(Arc::new(
                forms.map(|(terms, weight)| (portable(problem, terms), weight)).collect(),
            ));
        }
    }
}

impl CandidateTrace {
    pub(crate) fn of(net: &Net, witness: &Witness) -> Self {
        let extra = net.place_ids().zip(witness.initial());
        let extra = extra.map(|(place, count)| (place, count - net.place(place).initial.min));
        Self {
            extra: extra.filter(|entry| entry.1 > 0).collect(),
            steps: witness.written_steps().cloned().collect(),
        }
    }
}

pub(crate) fn portable<N: Copy>(problem: &Problem, terms: &[(PlaceId, N)]) -> Portable<N> {
    terms.iter().map(|&(place, number)| (problem.places[place.index()], number)).collect()
}

/// Brings portable terms into one problem's numbering.
pub(crate) struct Localiser(FxHashMap<PlaceOrigin, PlaceId>);

impl Localiser {
    pub(crate) fn new(problem: &Problem) -> Self {
        Self(problem.places.iter().copied().zip(problem.system.places()).collect())
    }

    /// Leaves out the places that the problem lacks.
    pub(crate) fn terms<N: Copy>(&self, terms: &Portable<N>) -> Vec<(PlaceId, N)> {
        let known = terms.iter().filter_map(|&(origin, n)| Some((*self.0.get(&origin)?, n)));
        let mut terms: Vec<(PlaceId, N)> = known.collect();
        terms.sort_unstable_by_key(|term| term.0);
        terms
    }

    pub(crate) fn multipliers(
        &self,
        forms: &Forms,
        certificate: &[(Portable<i64>, i64)],
    ) -> Multipliers {
        certificate
            .iter()
            .filter_map(|(terms, weight)| Some((forms.find(self.terms(terms))?, *weight)))
            .collect()
    }
}
