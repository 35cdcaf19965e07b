//! For tests: random formulas of CTL, and their meaning on a listed graph, by plain fixed points.

use std::collections::HashMap;
use std::hash::Hash;

use fastrand::Rng;

use super::Formula;

pub(crate) struct Graph<S> {
    /// The initial ones come first.
    pub(crate) states: Vec<S>,
    pub(crate) starts: usize,
    /// By state: each step's label and target.
    pub(crate) steps: Vec<Vec<(usize, usize)>>,
}

impl<S: Clone + Eq + Hash> Graph<S> {
    /// Nothing if there are more than `most` states.
    pub(crate) fn of(
        starts: Vec<S>,
        most: usize,
        next: impl Fn(&S) -> Option<Vec<(usize, S)>>,
    ) -> Option<Self> {
        let mut numbers: HashMap<S, usize> = starts.iter().cloned().zip(0..).collect();
        let mut graph = Self { starts: starts.len(), states: starts, steps: Vec::new() };
        while let Some(state) = graph.states.get(graph.steps.len()) {
            let steps = next(state)?.into_iter().map(|(label, target)| {
                let number = numbers.entry(target.clone()).or_insert_with(|| {
                    graph.states.push(target);
                    graph.states.len() - 1
                });
                (label, *number)
            });
            let steps = steps.collect();
            graph.steps.push(steps);
            (graph.states.len() <= most).then_some(())?;
        }
        Some(graph)
    }

    /// By state, whether the formula holds.
    pub(crate) fn satisfying<A>(
        &self,
        formula: &Formula<A>,
        atom: &impl Fn(&A, &S) -> bool,
    ) -> Vec<bool> {
        use Formula::*;
        let each = |of: &Formula<A>| -> Vec<_> {
            of.parts().iter().map(|part| self.satisfying(part, atom)).collect()
        };
        let all = 0..self.states.len();
        let (SomePath(path) | AllPaths(path)) = formula else {
            let parts = each(formula);
            let value = |at: usize| match formula {
                Constant(value) => *value,
                Atom(own) => atom(own, &self.states[at]),
                Not(_) => !parts[0][at],
                And(_) => parts.iter().all(|part| part[at]),
                Or(_) => parts.iter().any(|part| part[at]),
                Implies(_) => !parts[0][at] || parts[1][at],
                _ => unreachable!(),
            };
            return all.map(value).collect();
        };
        let (parts, is_universal) = (each(path), matches!(formula, AllPaths(_)));
        let onward = |set: &[bool], at: usize| {
            let mut values = self.steps[at].iter().map(|step| set[step.1]);
            if is_universal { values.all(|value| value) } else { values.any(|value| value) }
        };
        let mut set = vec![matches!(**path, Always(_) | Release(_)); self.states.len()];
        loop {
            let value = |at: usize| {
                let (stops, later) = (self.steps[at].is_empty(), onward(&set, at));
                match **path {
                    Next(_) => onward(&parts[0], at),
                    Eventually(_) => parts[0][at] || !stops && later,
                    Always(_) => parts[0][at] && (stops || later),
                    Until(_) => parts[1][at] || parts[0][at] && !stops && later,
                    _ => parts[1][at] && (parts[0][at] || stops || later),
                }
            };
            let next: Vec<_> = all.clone().map(value).collect();
            if std::mem::replace(&mut set, next) == set {
                return set;
            }
        }
    }
}

pub(crate) fn random_ctl<A>(
    random: &mut Rng,
    depth: u32,
    atom: &impl Fn(&mut Rng) -> A,
) -> Formula<A> {
    if depth == 0 || random.u8(..8) == 0 {
        return Formula::Atom(atom(random));
    }
    let (kind, is_universal) = (random.u8(..10), random.bool());
    let mut part = || random_ctl(random, depth - 1, atom);
    let path = match kind {
        0 => return part().negated(),
        1 => return Formula::And(vec![part(), part()]),
        2 => return part().implies(part()),
        3 => part().next(),
        4 | 5 => part().eventually(),
        6 | 7 => part().always(),
        8 => part().until(part()),
        _ => part().releases(part()),
    };
    if is_universal { path.on_all_paths() } else { path.on_some_path() }
}
