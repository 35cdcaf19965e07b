//! A problem that is known to have the same answer as the user's question.

use super::derivation::{Derivation, of_multipliers};
use super::linear::Combination;
use super::proof::{Method, Premises};
use super::{Multipliers, Proof, Stamp, disjunctive_cut, require};
use crate::base::{Meter, Stop};
use crate::net::{Atom, Formula, Net, PlaceId, Predicate, Problem, Ranges, Transition, Weights};

#[derive(Debug)]
pub(crate) struct Preprocessed {
    pub(super) stamp: Stamp,
    problem: Problem,
    /// True of every reachable marking.
    known: Ranges,
    /// The target, with linear consequences of its disjunctions.
    pub(super) goal: Formula,
    /// Whether the cheapest trace costs the same as in the user's net.
    pub(super) keeps_costs: bool,
    /// What the step from the user's question to this one rests on.
    pub(super) premises: Premises,
}

/// Multipliers that show that no reachable marking satisfies the atom.
#[derive(Clone, Debug)]
pub(crate) struct Exclusion {
    pub(crate) atom: Atom,
    pub(crate) multipliers: Multipliers,
}

impl Exclusion {
    /// Checks it, and adds to `known` what follows from it.
    pub(crate) fn apply(&self, problem: &Problem, known: &mut Ranges) -> Result<(), Stop> {
        self.check(problem, known).map(drop)
    }

    fn check(&self, problem: &Problem, known: &mut Ranges) -> Result<Combination, Stop> {
        let Problem { system, forms, .. } = problem;
        let level = known.trail_len();
        let assumed = known.assume(self.atom, &[]).is_ok();
        let sum = Combination::new(system, forms, known, &self.multipliers);
        known.undo_to(level);
        let sum = require(assumed).and(sum)?;
        sum.check_out_of_reach(system)?;
        let mut facts = vec![self.atom.negated()];
        if let Some(most) = sum.ceiling(system) {
            let weighted = system.places().zip(&sum.tokens).filter(|term| *term.1 > 0);
            facts.extend(weighted.map(|(p, &w)| Atom::at_most(p.into(), most / i128::from(w))));
        }
        require(facts.into_iter().all(|fact| known.assume(fact, &[]).is_ok()))?;
        Ok(sum)
    }
}

impl Preprocessed {
    /// Checks that no place outside `markable` can ever get a token, and leaves those places out.
    pub(crate) fn new(
        net: &Net,
        target: &Predicate,
        markable: &[bool],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        require(markable.len() == net.places.len())?;
        let starts_empty = |index: usize| net.places[index].start().max == Some(0);
        require((0..markable.len()).all(|index| markable[index] || starts_empty(index)))?;
        require(net.transitions.iter().all(|transition| stays_within(transition, markable)))?;
        let premises = Premises::of_unmarkable(net, target, markable);
        Self::of(
            Problem::new(net, target, markable, meter)?,
            Ranges::default(),
            true,
            premises,
            meter,
        )
    }

    /// Has all proofs that follow from it keep a derivation. `markable` is what it was made with.
    pub(crate) fn recording(mut self, markable: &[bool]) -> Self {
        let unmarkable = (0..)
            .zip(markable)
            .filter(|(_, is_markable)| !**is_markable)
            .map(|(place, _)| place)
            .collect();
        self.premises.derivation = Some(Derivation { unmarkable, ..Derivation::default() }.into());
        self
    }

    /// Checks the exclusions, and drops the rules and the parts of the target that they settle.
    pub(crate) fn refined(&self, exclusions: &[Exclusion], meter: &Meter) -> Result<Self, Stop> {
        let (mut known, mut premises) = (self.known.clone(), self.premises.clone());
        let system = &self.problem.system;
        let mut is_live = vec![true; system.rules.len()];
        for exclusion in exclusions {
            meter.spend(10 * system.size())?;
            let sum = exclusion.check(&self.problem, &mut known)?;
            premises.add_invariant(&self.problem, &sum);
            if let Some(most) = sum.ceiling(system) {
                for (live, rule) in is_live.iter_mut().zip(&system.rules) {
                    *live &= sum.weigh(&rule.lower_guards) <= most;
                }
            }
        }
        let written =
            exclusions.iter().map(|own| (own.atom.into(), of_multipliers(&own.multipliers)));
        premises.record(|own| own.exclusions.push(written.collect()));
        let mut problem = self.problem.copied(meter)?;
        problem.retain_rules(&is_live);
        Self::of(problem, known, self.keeps_costs, premises, meter)
    }

    /// Takes on trust that a target is reachable in `problem` if one is here, and that its places,
    /// which are some of these, have no new counts. Proofs that rest on this say so.
    pub(crate) fn trusting_reduction(&self, problem: Problem, meter: &Meter) -> Result<Self, Stop> {
        let mut known = Ranges::default();
        known.cover(&problem.forms);
        let mut old_places = self.problem.system.places().zip(&self.problem.places);
        for (place, origin) in problem.system.places().zip(&problem.places) {
            let old = old_places.find(|old| old.1 == origin);
            let most = old.and_then(|old| self.known.end(old.0.into(), true));
            if let Some(most) = most.filter(|_| !problem.is_reversed) {
                // An upper end of at least zero meets no lower end here that is above it.
                let _ = known.assume(Atom::at_most(place.into(), most), &[]);
            }
        }
        Self::of(problem, known, false, self.premises.trusting("net reductions"), meter)
    }

    fn of(
        mut problem: Problem,
        mut known: Ranges,
        keeps_costs: bool,
        premises: Premises,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        known.cover(&problem.forms);
        if known.trail_len() > 0 {
            problem.target = known.simplify(&problem.target);
        }
        let goal =
            disjunctive_cut::strengthened(&problem.target, &mut problem.forms, &mut known, meter)?;
        Ok(Self { stamp: Stamp::fresh(), problem, known, goal, keeps_costs, premises })
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(crate) fn keeps_costs(&self) -> bool {
        self.keeps_costs
    }

    pub(crate) fn known(&self) -> &Ranges {
        &self.known
    }

    /// Some of the invariants behind [`Self::known`] that name a place of the user's net.
    pub(crate) fn invariants_with(
        &self,
        place: PlaceId,
    ) -> impl Iterator<Item = &super::Invariant> {
        self.premises.invariants_with(place)
    }

    /// Takes on trust that a diagram of all reachable markings has no target.
    pub(crate) fn trusting_diagrams(&self) -> Proof {
        Proof::new(Method::Diagrams, self.premises.trusting("decision diagrams"))
    }

    /// A proof, if nothing is left of the target.
    pub(crate) fn proof(&self) -> Option<Proof> {
        let proof = || Proof::new(Method::Relaxation, self.premises.clone());
        (self.problem.target == Formula::FALSE).then(proof)
    }
}

/// Whether a step from a marking within `places` leads to one within `places`.
fn stays_within(transition: &Transition, places: &[bool]) -> bool {
    let within = |arcs: &Weights| arcs.places().all(|place| places[place.index()]);
    let mut read = transition.guards.iter().filter(|guard| guard.allowed.min > 0);
    let may_fire = within(&transition.consume) && read.all(|guard| places[guard.place.index()]);
    let mut moving = transition.transfers.iter().filter(|transfer| places[transfer.from.index()]);
    !may_fire || within(&transition.produce) && moving.all(|t| t.options.iter().all(within))
}
