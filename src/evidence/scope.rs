//! A problem that is known to have the same answer as the user's question.

use super::proof::{Grounds, Method};
use super::{Proof, Stamp, require};
use crate::meter::Stop;
use crate::net::{Formula, Net, Predicate, Problem, Ranges, Transition, Weights};

#[derive(Debug)]
pub(crate) struct Scope {
    pub(super) stamp: Stamp,
    problem: Problem,
    /// True of every reachable marking.
    known: Ranges,
    /// What the step from the user's question to this one rests on.
    pub(super) grounds: Grounds,
}

impl Scope {
    /// Checks that no place outside `markable` can ever get a token, and leaves those places out.
    pub(crate) fn new(net: &Net, target: &Predicate, markable: &[bool]) -> Result<Self, Stop> {
        require(markable.len() == net.places.len())?;
        let starts_empty = |index: usize| net.places[index].start().max == Some(0);
        require((0..markable.len()).all(|index| markable[index] || starts_empty(index)))?;
        require(net.transitions.iter().all(|transition| stays_within(transition, markable)))?;
        let problem = Problem::new(net, target, markable);
        let mut known = Ranges::default();
        known.cover(&problem.forms);
        let grounds = Grounds::of_unmarkable(net, target, markable);
        Ok(Self { stamp: Stamp::fresh(), problem, known, grounds })
    }

    pub(crate) fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(crate) fn known(&self) -> &Ranges {
        &self.known
    }

    /// A proof, if nothing is left of the target.
    pub(crate) fn proof(&self) -> Option<Proof> {
        let proof = || Proof::new(Method::Relaxation, self.grounds.clone());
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
