//! A run of a transition system, as a search proposes it.

use super::Action;

#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    /// That of its initial state.
    pub(crate) cost: u32,
    /// One more than there are actions.
    pub(crate) states: Vec<Box<[u8]>>,
    pub(crate) actions: Vec<Action>,
    /// The actions from this position on repeat for ever. If there are none, the run has stopped.
    pub(crate) cycle: Option<usize>,
}

impl Path {
    pub(crate) fn last(&self) -> &[u8] {
        &self.states[self.actions.len()]
    }

    /// `rest` begins in the state where this one ends.
    pub(crate) fn followed_by(&self, rest: Self) -> Self {
        Self {
            cost: self.cost,
            states: [&self.states[..], &rest.states[1..]].concat(),
            actions: [&self.actions[..], &rest.actions].concat(),
            cycle: rest.cycle.map(|start| self.actions.len() + start),
        }
    }

    /// The same run, with the cycle as short and as early as it can be. An automaton may need
    /// several rounds to come back to its own state.
    pub(crate) fn tightened(mut self) -> Self {
        if let Some(stop) = self.actions.iter().position(|&action| action == Action::REST) {
            self.cut(stop);
            return Self { cycle: Some(stop), ..self };
        }
        let Some(mut start) = self.cycle.filter(|&start| start < self.actions.len()) else {
            return self;
        };
        let is_same = |a: usize, b: usize| {
            self.actions[a] == self.actions[b]
                && self.states[a] == self.states[b]
                && self.states[a + 1] == self.states[b + 1]
        };
        let length = self.actions.len() - start;
        let repeats = |period: &usize| {
            length.is_multiple_of(*period)
                && (start..start + length - period).all(|at| is_same(at, at + period))
        };
        let period = (1..length).find(repeats).unwrap_or(length);
        while start > 0 && is_same(start - 1, start - 1 + period) {
            start -= 1;
        }
        self.cut(start + period);
        Self { cycle: Some(start), ..self }
    }

    pub(crate) fn cut(&mut self, actions: usize) {
        self.actions.truncate(actions);
        self.states.truncate(actions + 1);
    }
}
