//! The depth-first search for an accepted cycle of Couvreur (FM 1999). It stores no edges, and sees
//! a cycle as soon as it has passed all of it.
//!
//! Fairness is more than marks can say. So a component whose marks are in order is looked at as a
//! graph, whenever it has doubled and when it is whole.

use crate::base::Stop;
use crate::engine::runtime::Worker;
use crate::logic::Promises;
use crate::space::{Edge, Graph, Product, Route, StateId, TransitionSystem};

/// Between these, a state's rank is its position among the open ones, from 1.
const UNSEEN: u32 = 0;
const FINISHED: u32 = u32::MAX;
/// A route is shortened over all the states seen if there are at most so many, and else over the
/// open ones.
const MOST_TO_SHORTEN_OVER: usize = 100_000;

pub(super) enum Ending {
    Found(Route),
    Exhausted,
    /// The work allowed has been done. This is where the search stood.
    Cut(Route),
}

pub(super) struct DepthFirst<'p, 'a, S: TransitionSystem> {
    product: &'p mut Product<'a, S>,
    worker: &'p Worker<'p>,
    ranks: Vec<u32>,
    open: Vec<StateId>,
    components: Vec<Component>,
    /// The edges that lead to the present state, each with the length of `pending` before it.
    trail: Vec<(Edge, usize)>,
    pending: Vec<Edge>,
    visited: usize,
}

/// Open states that are known to be strongly connected.
struct Component {
    rank: u32,
    /// Those of the edge that leads to it, and those that all its own edges make.
    arrival: Promises,
    promises: Promises,
    /// Its size when it was last looked at, and whether it has got an edge since.
    examined: usize,
    has_changed: bool,
}

impl<'p, 'a, S: TransitionSystem> DepthFirst<'p, 'a, S> {
    pub(super) fn new(product: &'p mut Product<'a, S>, worker: &'p Worker<'p>) -> Self {
        let (ranks, open, components, trail, pending) = Default::default();
        Self { product, worker, ranks, open, components, trail, pending, visited: 0 }
    }

    pub(super) fn run(mut self, roots: &[StateId], most_work: u64) -> Result<Ending, Stop> {
        let last_work = self.worker.meter.spent().saturating_add(most_work);
        let entry = |&target| Edge { target, action: crate::space::Action::REST, promises: 0 };
        self.pending.extend(roots.iter().rev().map(entry));
        self.ranks.resize(self.product.len(), UNSEEN);
        loop {
            let floor = self.trail.last().map_or(0, |&(_, floor)| floor);
            let found = match (self.pending.len() > floor).then(|| self.pending.pop()).flatten() {
                None if self.trail.is_empty() => return Ok(Ending::Exhausted),
                None => self.retreat()?,
                Some(edge) => match self.ranks[edge.target.index()] {
                    FINISHED => false,
                    UNSEEN if self.worker.meter.spent() > last_work && !self.trail.is_empty() => {
                        return Ok(Ending::Cut(self.route()));
                    }
                    UNSEEN => self.advance(edge)?,
                    rank => self.merge(rank, edge.promises)?,
                },
            };
            if found {
                return self.shortened(roots).map(Ending::Found);
            }
        }
    }

    fn advance(&mut self, edge: Edge) -> Result<bool, Stop> {
        self.open.push(edge.target);
        let rank = self.open.len() as u32;
        self.ranks[edge.target.index()] = rank;
        let (arrival, promises) = (edge.promises, Promises::MAX);
        self.components.push(Component {
            rank,
            arrival,
            promises,
            examined: 0,
            has_changed: false,
        });
        self.trail.push((edge, self.pending.len()));
        self.product.expand(edge.target, self.worker.meter)?;
        self.ranks.resize(self.product.len(), UNSEEN);
        let (first, ranks) = (self.pending.len(), &self.ranks);
        self.pending.extend(
            self.product.edges.iter().filter(|edge| ranks[edge.target.index()] != FINISHED),
        );
        // An edge that closes a cycle goes first.
        self.pending[first..].sort_by_cached_key(|edge| {
            std::cmp::Reverse((ranks[edge.target.index()] == UNSEEN, self.product.rank(edge)))
        });
        self.worker.meter.spend(50 + 30 * self.product.edges.len())?;
        self.visited += 1;
        if self.visited.is_multiple_of(64) {
            self.worker.count_states(64);
            self.worker.hold(self.memory())?;
        }
        Ok(self.product.is_doomed)
    }

    fn merge(&mut self, rank: u32, mut promises: Promises) -> Result<bool, Stop> {
        let mut examined = 0;
        while let Some(inner) = self.components.pop_if(|component| component.rank > rank) {
            promises &= inner.arrival & inner.promises;
            examined = examined.max(inner.examined);
        }
        let size = self.open.len() + 1;
        let component = self.components.last_mut().expect("an open state is in a component");
        component.promises &= promises;
        (component.examined, component.has_changed) = (component.examined.max(examined), true);
        let is_due =
            component.promises == 0 && size - component.rank as usize >= 2 * component.examined;
        if is_due { self.has_fair_cycle() } else { Ok(false) }
    }

    fn retreat(&mut self) -> Result<bool, Stop> {
        let (edge, _) = self.trail[self.trail.len() - 1];
        let Component { rank, promises, has_changed, .. } =
            self.components[self.components.len() - 1];
        if rank == self.ranks[edge.target.index()] {
            if promises == 0 && has_changed && self.has_fair_cycle()? {
                return Ok(true);
            }
            self.components.pop();
            self.open
                .drain(rank as usize - 1..)
                .for_each(|state| self.ranks[state.index()] = FINISHED);
        }
        self.trail.pop();
        Ok(false)
    }

    /// Looks at the newest component.
    fn has_fair_cycle(&mut self) -> Result<bool, Stop> {
        let component = self.components.last_mut().expect("an open state is in a component");
        let rank = component.rank;
        (component.examined, component.has_changed) = (self.open.len() + 1 - rank as usize, false);
        if self.product.fairness.is_empty() {
            return Ok(true);
        }
        let graph =
            self.graph(&[self.open[rank as usize - 1]], |own| (rank..FINISHED).contains(&own))?;
        Ok(graph.lasso(self.product.fairness, self.worker.meter)?.is_some())
    }

    /// The search has found what it sought, but its own route there wanders.
    fn shortened(&mut self, roots: &[StateId]) -> Result<Route, Stop> {
        let is_small = self.visited <= MOST_TO_SHORTEN_OVER;
        let roots: Vec<_> =
            roots.iter().copied().filter(|root| self.ranks[root.index()] != UNSEEN).collect();
        let graph = self.graph(&roots, |rank| rank != UNSEEN && (is_small || rank != FINISHED))?;
        let lasso = graph.lasso(self.product.fairness, self.worker.meter)?;
        lasso.or(graph.doomed.map(|node| graph.route_to(node))).ok_or(Stop::Rejected)
    }

    fn graph(&mut self, roots: &[StateId], admits: impl Fn(u32) -> bool) -> Result<Graph, Stop> {
        let (mut graph, held) = (Graph::new(roots), self.memory());
        while !graph.is_whole() {
            graph.grow(
                self.product,
                |state| admits(self.ranks[state.index()]),
                self.worker.meter,
            )?;
            if graph.expanded().is_multiple_of(256) {
                self.worker.hold(held + graph.memory())?;
            }
        }
        Ok(graph)
    }

    fn route(&self) -> Route {
        let edges = self.trail[1..].iter().map(|&(edge, _)| edge).collect();
        Route { root: self.trail[0].0.target, edges, cycle: None }
    }

    fn memory(&self) -> usize {
        let stacks = size_of_val(&self.components[..])
            + size_of_val(&self.trail[..])
            + size_of_val(&self.pending[..]);
        self.product.memory() + 4 * (self.ranks.len() + self.open.len()) + stacks
    }
}
