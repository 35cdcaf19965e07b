//! A part of a product with its edges stored, and the fair accepted cycles in it.
//!
//! Strong fairness takes the states that enable a neglected participant out of a component, and
//! splits the rest again: Lichtenstein and Pnueli (POPL 1985).

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Edge, Product, StateId, TransitionSystem};
use crate::base::{Meter, Stop};
use crate::logic::{Assumptions, Fairness, Promises, UNSEEN};

/// Of the components with a cycle, so many of the nearest get a lasso, and the shortest wins.
const COMPONENTS_TRIED: usize = 8;

/// Nodes are numbered breadth first.
#[derive(Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    numbers: FxHashMap<StateId, u32>,
    /// The nodes before this one have their arcs.
    expanded: usize,
    arcs: Vec<Arc>,
    enabled: Vec<u32>,
    /// The nearest node through which every run is a violation.
    pub(crate) doomed: Option<usize>,
}

struct Node {
    state: StateId,
    /// The arc that it was found by.
    arrival: Option<u32>,
    /// Where its parts of [`Graph::arcs`] and [`Graph::enabled`] end.
    arcs_end: u32,
    enabled_end: u32,
}

#[derive(Clone, Copy)]
struct Arc {
    from: u32,
    to: u32,
    edge: Edge,
}

/// A run through a product.
pub(crate) struct Route {
    pub(crate) root: StateId,
    pub(crate) edges: Vec<Edge>,
    pub(crate) cycle: Option<usize>,
}

/// What some arcs leave undone, if a run takes just those for ever.
struct Debts {
    promises: Promises,
    weak: Vec<u32>,
    strong: Vec<u32>,
}

impl Graph {
    pub(crate) fn new(roots: &[StateId]) -> Self {
        let mut graph = Self::default();
        roots.iter().for_each(|&root| _ = graph.number(root, None));
        graph
    }

    pub(crate) fn expanded(&self) -> usize {
        self.expanded
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.expanded == self.nodes.len()
    }

    pub(crate) fn memory(&self) -> usize {
        80 * self.nodes.len() + 2 * size_of_val(&self.arcs[..]) + 8 * self.enabled.len()
    }

    /// Gives the next node its arcs, to the states that the graph `admits`.
    pub(crate) fn grow<S: TransitionSystem>(
        &mut self,
        product: &mut Product<S>,
        admits: impl Fn(StateId) -> bool,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let from = self.expanded;
        product.expand(self.nodes[from].state, meter)?;
        self.doomed = self.doomed.or(product.is_doomed.then_some(from));
        for &edge in product.edges.iter().filter(|edge| admits(edge.target)) {
            let to = self.number(edge.target, Some(self.arcs.len() as u32));
            self.arcs.push(Arc { from: from as u32, to, edge });
        }
        self.enabled.extend(&product.enabled);
        self.nodes[from].arcs_end = self.arcs.len().try_into().map_err(|_| Stop::Memory)?;
        self.nodes[from].enabled_end = self.enabled.len() as u32;
        self.expanded += 1;
        meter.spend(30 * product.edges.len())
    }

    /// A shortest route from a root.
    pub(crate) fn route_to(&self, mut node: usize) -> Route {
        let mut edges = Vec::new();
        while let Some(arc) = self.nodes[node].arrival.map(|arc| self.arcs[arc as usize]) {
            edges.push(arc.edge);
            node = arc.from as usize;
        }
        edges.reverse();
        Route { root: self.nodes[node].state, edges, cycle: None }
    }

    /// A short lasso whose cycle is fair and accepted, if there is any.
    pub(crate) fn lasso(
        &self,
        fairness: &Assumptions,
        meter: &Meter,
    ) -> Result<Option<Route>, Stop> {
        let mut lassos = Vec::new();
        for component in self.fair_components(fairness, meter)?.iter().take(COMPONENTS_TRIED) {
            let mut route = self.route_to(component[0] as usize);
            route.cycle = Some(route.edges.len());
            route.edges.extend(self.cycle(component, fairness, meter)?.iter().map(|arc| arc.edge));
            lassos.push(route);
        }
        Ok(lassos.into_iter().min_by_key(|route| route.edges.len()))
    }

    fn number(&mut self, state: StateId, arrival: Option<u32>) -> u32 {
        *self.numbers.entry(state).or_insert_with(|| {
            self.nodes.push(Node { state, arrival, arcs_end: 0, enabled_end: 0 });
            self.nodes.len() as u32 - 1
        })
    }

    fn arcs_from(&self, node: u32) -> &[Arc] {
        let start = node.checked_sub(1).map_or(0, |before| self.nodes[before as usize].arcs_end);
        &self.arcs[start as usize..self.nodes[node as usize].arcs_end as usize]
    }

    fn enabled_at(&self, node: u32) -> &[u32] {
        let start = node.checked_sub(1).map_or(0, |before| self.nodes[before as usize].enabled_end);
        &self.enabled[start as usize..self.nodes[node as usize].enabled_end as usize]
    }

    /// The nearest first, and each sorted.
    fn fair_components(
        &self,
        fairness: &Assumptions,
        meter: &Meter,
    ) -> Result<Vec<Vec<u32>>, Stop> {
        let (mut pending, mut fair) = (vec![Vec::from_iter(0..self.expanded as u32)], Vec::new());
        let mut ranks = vec![FINISHED; self.nodes.len()];
        while let Some(nodes) = pending.pop() {
            for mut component in self.components(&nodes, &mut ranks, meter)? {
                component.sort_unstable();
                let arcs = component.iter().flat_map(|&node| self.arcs_from(node));
                let inner = arcs.filter(|arc| component.binary_search(&arc.to).is_ok());
                let Debts { promises, weak, strong } = self.debts(inner, fairness, meter)?;
                if promises != 0 || !weak.is_empty() {
                    continue;
                }
                let is_owed = |own: &u32| strong.binary_search(own).is_ok();
                component.retain(|&node| !self.enabled_at(node).iter().any(is_owed));
                (if strong.is_empty() { &mut fair } else { &mut pending }).push(component);
            }
        }
        fair.sort_unstable_by_key(|component| component[0]);
        Ok(fair)
    }

    /// The strongly connected components of these nodes that have a cycle, by the path-based search
    /// of Gabow (2000). All `ranks` are [`FINISHED`] before and after.
    fn components(
        &self,
        nodes: &[u32],
        ranks: &mut [u32],
        meter: &Meter,
    ) -> Result<Vec<Vec<u32>>, Stop> {
        nodes.iter().for_each(|&node| ranks[node as usize] = NEW);
        let (mut open, mut roots, mut found) = (Vec::new(), Vec::new(), Vec::new());
        let mut calls = vec![(None, nodes.iter(), [].iter())];
        while let Some((node, starts, arcs)) = calls.last_mut() {
            meter.spend(15)?;
            if let Some(next) = starts.next().copied().or(arcs.next().map(|arc: &Arc| arc.to)) {
                if ranks[next as usize] == NEW {
                    open.push(next);
                    ranks[next as usize] = open.len() as u32;
                    roots.push(open.len() as u32);
                    calls.push((Some(next), [].iter(), self.arcs_from(next).iter()));
                }
                while roots.pop_if(|root| *root > ranks[next as usize]).is_some() {}
                continue;
            }
            if let Some(node) = *node
                && let Some(root) = roots.pop_if(|root| *root == ranks[node as usize])
            {
                let members = open.drain(root as usize - 1..);
                members.as_slice().iter().for_each(|&member| ranks[member as usize] = FINISHED);
                if members.len() > 1 || self.arcs_from(node).iter().any(|arc| arc.to == node) {
                    found.push(members.collect());
                }
            }
            calls.pop();
        }
        Ok(found)
    }

    fn debts<'a>(
        &self,
        arcs: impl Iterator<Item = &'a Arc>,
        fairness: &Assumptions,
        meter: &Meter,
    ) -> Result<Debts, Stop> {
        let (mut promises, mut visits, mut last) = (Promises::MAX, 0, None);
        let (mut chances, mut actions) = (FxHashMap::<u32, usize>::default(), FxHashSet::default());
        for arc in arcs {
            meter.spend(30)?;
            promises &= arc.edge.promises;
            actions.insert(arc.edge.action);
            if arc.edge.promises & UNSEEN == 0 && last.replace(arc.from) != Some(arc.from) {
                visits += 1;
                self.enabled_at(arc.from)
                    .iter()
                    .for_each(|&own| *chances.entry(own).or_default() += 1);
            }
        }
        let first_replaced = actions.iter().map(|action| action.first_replaced).min();
        for action in actions {
            chances.remove(&action.mover);
            chances.remove(&action.partner);
        }
        let (mut weak, mut strong) = (Vec::new(), Vec::new());
        for (own, count) in chances.into_iter().filter(|&(own, _)| Some(own) < first_replaced) {
            match fairness.of(own as usize) {
                Fairness::Strong => strong.push(own),
                _ => weak.extend((count == visits).then_some(own)),
            }
        }
        strong.sort_unstable();
        Ok(Debts { promises, weak, strong })
    }

    /// From the component's first node, it goes on to the nearest arc that pays a debt, and with
    /// none left it goes back.
    fn cycle(
        &self,
        component: &[u32],
        fairness: &Assumptions,
        meter: &Meter,
    ) -> Result<Vec<Arc>, Stop> {
        let (home, mut cycle) = (component[0], Vec::<Arc>::new());
        let mut debts = Debts {
            promises: self.arcs_from(home).iter().fold(0, |all, arc| all | arc.edge.promises),
            weak: Vec::new(),
            strong: self.enabled_at(home).to_vec(),
        };
        loop {
            let Debts { promises, weak, strong } = &debts;
            let here = cycle.last().map_or(home, |arc| arc.to);
            let is_paid = *promises == 0 && weak.is_empty() && strong.is_empty();
            if is_paid && here == home && !cycle.is_empty() {
                return Ok(cycle);
            }
            let is_wanted = |arc: &Arc| {
                is_paid && arc.to == home
                    || *promises & !arc.edge.promises != 0
                    || weak.iter().chain(strong).any(|&own| arc.edge.action.serves(own))
                    || arc.edge.promises & UNSEEN == 0
                        && weak
                            .iter()
                            .any(|own| self.enabled_at(arc.from).binary_search(own).is_err())
            };
            match self.leg(component, here, is_wanted, meter)? {
                Some(leg) => cycle.extend(leg),
                // The first debts are only a guess.
                None if cycle.is_empty() => {
                    cycle.extend(self.leg(component, here, |_| true, meter)?.ok_or(Stop::Rejected)?)
                }
                None => return Err(Stop::Rejected),
            }
            debts = self.debts(cycle.iter(), fairness, meter)?;
        }
    }

    /// A shortest way within the component that ends with a wanted arc.
    fn leg(
        &self,
        component: &[u32],
        from: u32,
        is_wanted: impl Fn(&Arc) -> bool,
        meter: &Meter,
    ) -> Result<Option<Vec<Arc>>, Stop> {
        let mut arrivals = FxHashMap::<u32, Option<Arc>>::from_iter([(from, None)]);
        let mut queue = VecDeque::from([from]);
        while let Some(node) = queue.pop_front() {
            for arc in
                self.arcs_from(node).iter().filter(|arc| component.binary_search(&arc.to).is_ok())
            {
                meter.spend(50)?;
                if is_wanted(arc) {
                    let mut leg: Vec<_> =
                        std::iter::successors(Some(*arc), |arc| arrivals[&arc.from]).collect();
                    leg.reverse();
                    return Ok(Some(leg));
                }
                arrivals.entry(arc.to).or_insert_with(|| {
                    queue.push_back(arc.to);
                    Some(*arc)
                });
            }
        }
        Ok(None)
    }
}

/// Between these, a node's rank is its position among the open ones, from 1.
const NEW: u32 = 0;
const FINISHED: u32 = u32::MAX;
