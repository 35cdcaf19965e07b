//! An automaton that a user has written, such as a `never` claim of Promela.

/// It starts in state 0, and reads one state of a run with each edge.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Buchi {
    pub(crate) edges: Vec<BuchiEdge>,
    /// By state. A run is accepted if it can pass these again and again.
    pub(crate) is_accepting: Vec<bool>,
    /// A run that can come here is accepted, whatever follows.
    pub(crate) end: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BuchiEdge {
    pub(crate) from: usize,
    /// A position among the parts of its [`Formula`](super::Formula).
    pub(crate) condition: usize,
    pub(crate) to: usize,
}

impl Buchi {
    /// Whether it accepts from the first position of a lasso, by the fixed point of Emerson and
    /// Lei. `holds` takes a condition and a position.
    pub(super) fn accepts(
        &self,
        length: usize,
        after: impl Fn(usize) -> usize,
        holds: impl Fn(usize, usize) -> bool,
    ) -> bool {
        let states = self.is_accepting.len();
        let mut hopeful = vec![vec![true; states]; length];
        loop {
            let mut reached = vec![vec![false; states]; length];
            let mut has_changed = true;
            while std::mem::take(&mut has_changed) {
                for at in (0..length).rev() {
                    for &BuchiEdge { from, to, .. } in
                        self.edges.iter().filter(|edge| holds(edge.condition, at))
                    {
                        let next = after(at);
                        let is_good = self.end == Some(to)
                            || reached[next][to]
                            || self.is_accepting[to] && hopeful[next][to];
                        has_changed |= is_good && !std::mem::replace(&mut reached[at][from], true);
                    }
                }
            }
            if reached == hopeful {
                return reached[0][0] || self.end == Some(0);
            }
            hopeful = reached;
        }
    }
}
