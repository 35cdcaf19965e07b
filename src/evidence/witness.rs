//! Traces that have been replayed on the net as written.

use crate::net::{Cost, Marking, Net, Predicate, Step};

/// A run from an initial marking to a target. Only [`Witness::replay`] makes one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Witness {
    initial: Marking,
    steps: Vec<Step>,
    last: Marking,
    cost: Cost,
    pub(super) shortest: bool,
}

impl Witness {
    /// Checks that `initial` is an initial marking, that each step fires, and that the last
    /// marking is a target.
    pub(crate) fn replay(
        net: &Net,
        target: &Predicate,
        initial: Marking,
        steps: Vec<Step>,
    ) -> Option<Self> {
        let starts = || net.places.iter().zip(&initial);
        if initial.len() != net.places.len() || !starts().all(|(p, &n)| p.start().contains(n)) {
            return None;
        }
        let mut last = initial.clone();
        for step in &steps {
            net.transitions.get(step.transition.index())?;
            net.fire(step, &mut last).ok()?;
        }
        let extra: u128 = starts().map(|(place, &n)| u128::from(n - place.initial.min)).sum();
        let tokens = Cost::from_millionths(extra * Cost::ONE.millionths());
        let fired = steps.iter().map(|step| net.transition(step.transition).cost);
        let cost = fired.chain([tokens]).sum();
        let shortest = cost == Cost::ZERO;
        target.holds(net, &last).then_some(Self { initial, steps, last, cost, shortest })
    }

    pub(crate) fn initial(&self) -> &Marking {
        &self.initial
    }

    pub(crate) fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The target marking that it ends in.
    pub(crate) fn last(&self) -> &Marking {
        &self.last
    }

    /// The steps' costs, and 1 for each initial token beyond the minimum.
    pub(crate) fn cost(&self) -> Cost {
        self.cost
    }

    /// Whether it is proved that no trace is cheaper.
    pub(crate) fn is_shortest(&self) -> bool {
        self.shortest
    }
}
