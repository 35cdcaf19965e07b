//! Multi-way decision diagrams: sets of vectors of counts. It knows nothing of nets.
//!
//! A diagram has one level for each count, and skips none. Level 1 is the lowest. Nothing is ever
//! freed or forgotten, so an operation that was stopped goes on quickly when it is called again.

mod measure;
pub(crate) mod order;
mod relation;
#[cfg(test)]
mod tests;

use std::hash::BuildHasher;
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::base::{Meter, Stop};
pub(crate) use relation::{Relation, Touch};

/// Operations recurse once for each level, and a method's thread has room for so many.
pub(crate) const MOST_LEVELS: usize = 20_000;

/// A set in a [`Forest`]. Equal sets are equal values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Set(Node);

/// A position among the nodes of one level.
type Node = u32;
const EMPTY: Node = 0;
/// The one other node of level 0.
const ACCEPTED: Node = 1;

/// What a cache entry takes, with its share of the free slots.
const ENTRY_BYTES: usize = 32;

#[derive(Clone)]
pub(crate) struct Forest {
    levels: Vec<Level>,
    /// The edges of the nodes that are being built, the innermost last.
    pending: Vec<Pending>,
    /// The next number that no operation has in the caches.
    next_operation: u32,
    bytes: usize,
    most_bytes: usize,
}

/// Each level has tables of its own, so that none takes long to grow.
#[derive(Clone)]
struct Level {
    edges: Vec<Edge>,
    /// Where the edges of each node begin, and then where the last end.
    starts: Vec<u32>,
    unique: HashTable<(Node, u32)>,
    /// By operation and operands.
    cache: FxHashMap<[u32; 3], Node>,
}

/// A node's edges are sorted by value, and none leads to the empty set.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Edge {
    value: u32,
    child: Node,
}

#[derive(Clone, Copy)]
struct Pending {
    edge: Edge,
    /// Saturation has yet to fire from it.
    is_fresh: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Operator {
    Union,
    Intersection,
    Difference,
}

impl Set {
    pub(crate) const EMPTY: Self = Self(EMPTY);

    pub(crate) fn is_empty(self) -> bool {
        self == Self::EMPTY
    }
}

impl Forest {
    pub(crate) fn new(levels: usize, most_bytes: usize) -> Self {
        let (edges, unique, cache) = Default::default();
        let level = Level { edges, starts: vec![0, 0], unique, cache };
        let next_operation = Operator::Difference as u32 + 1;
        let levels = vec![level; levels + 1];
        Self { levels, pending: Vec::new(), next_operation, bytes: 0, most_bytes }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    /// The bytes that it may yet take.
    pub(crate) fn room(&self) -> usize {
        self.most_bytes.saturating_sub(self.bytes)
    }

    /// Beyond this, operations end with [`Stop::Memory`].
    pub(crate) fn allow(&mut self, most_bytes: usize) {
        self.most_bytes = most_bytes;
    }

    /// The set of one vector, whose first count is that of level 1.
    pub(crate) fn single(&mut self, counts: &[u32]) -> Set {
        Set(counts.iter().zip(1..).fold(ACCEPTED, |child, (&value, level)| {
            let start = self.pending.len();
            self.push(value, child);
            self.finish(level, start)
        }))
    }

    pub(crate) fn union(&mut self, a: Set, b: Set, meter: &Meter) -> Result<Set, Stop> {
        self.at_top(|forest, top| forest.combine(Operator::Union, top, a.0, b.0, meter))
    }

    pub(crate) fn intersection(&mut self, a: Set, b: Set, meter: &Meter) -> Result<Set, Stop> {
        self.at_top(|forest, top| forest.combine(Operator::Intersection, top, a.0, b.0, meter))
    }

    pub(crate) fn difference(&mut self, a: Set, b: Set, meter: &Meter) -> Result<Set, Stop> {
        self.at_top(|forest, top| forest.combine(Operator::Difference, top, a.0, b.0, meter))
    }

    fn top(&self) -> usize {
        self.levels.len() - 1
    }

    /// Drops what a stopped operation has left unfinished, and starts another.
    fn at_top(
        &mut self,
        operation: impl FnOnce(&mut Self, usize) -> Result<Node, Stop>,
    ) -> Result<Set, Stop> {
        self.pending.clear();
        operation(self, self.top()).map(Set)
    }

    fn combine(
        &mut self,
        operator: Operator,
        level: usize,
        a: Node,
        b: Node,
        meter: &Meter,
    ) -> Result<Node, Stop> {
        use Operator::{Difference, Intersection, Union};
        match (operator, a, b) {
            (Difference, ..) if a == b => return Ok(EMPTY),
            _ if a == b => return Ok(a),
            (Union, EMPTY, other) | (Union | Difference, other, EMPTY) => return Ok(other),
            (_, EMPTY, _) | (Intersection, _, EMPTY) => return Ok(EMPTY),
            _ => {}
        }
        let (a, b) = if operator == Difference { (a, b) } else { (a.min(b), a.max(b)) };
        let key = [operator as u32, a, b];
        if let Some(known) = self.cached(level, key) {
            return Ok(known);
        }
        let (mut left, mut right) = (self.span(level, a), self.span(level, b));
        let (start, work) = (self.pending.len(), left.len() + right.len());
        while !left.is_empty() || !right.is_empty() {
            let edges = &self.levels[level].edges;
            let first = |span: &Range<usize>| (!span.is_empty()).then(|| edges[span.start]);
            let (mine, theirs) = (first(&left), first(&right));
            let value = |edge: Option<Edge>| edge.map_or(u32::MAX, |edge| edge.value);
            let least = value(mine).min(value(theirs));
            let take = |edge: Option<Edge>, span: &mut Range<usize>| {
                let edge = edge.filter(|edge| edge.value == least);
                span.start += usize::from(edge.is_some());
                edge.map_or(EMPTY, |edge| edge.child)
            };
            let (mine, theirs) = (take(mine, &mut left), take(theirs, &mut right));
            let child = self.combine(operator, level - 1, mine, theirs, meter)?;
            self.push(least, child);
        }
        self.conclude(level, start, key, work, meter)
    }

    #[inline]
    fn span(&self, level: usize, node: Node) -> Range<usize> {
        let starts = &self.levels[level].starts;
        starts[node as usize] as usize..starts[node as usize + 1] as usize
    }

    #[inline]
    fn edges(&self, level: usize, node: Node) -> &[Edge] {
        &self.levels[level].edges[self.span(level, node)]
    }

    #[inline]
    fn child(&self, level: usize, node: Node, value: u32) -> Node {
        let edges = self.edges(level, node);
        edges.binary_search_by_key(&value, |edge| edge.value).map_or(EMPTY, |at| edges[at].child)
    }

    #[inline]
    fn cached(&self, level: usize, key: [u32; 3]) -> Option<Node> {
        self.levels[level].cache.get(&key).copied()
    }

    #[inline]
    fn push(&mut self, value: u32, child: Node) {
        if child != EMPTY {
            self.pending.push(Pending { edge: Edge { value, child }, is_fresh: true });
        }
    }

    /// Makes a node of the pending edges from `start` on, as the result for `key`. `work` is the
    /// number of edges that were looked at.
    #[inline]
    fn conclude(
        &mut self,
        level: usize,
        start: usize,
        key: [u32; 3],
        work: usize,
        meter: &Meter,
    ) -> Result<Node, Stop> {
        let node = self.finish(level, start);
        self.remember(level, key, node, work, meter)
    }

    #[inline]
    fn remember(
        &mut self,
        level: usize,
        key: [u32; 3],
        node: Node,
        work: usize,
        meter: &Meter,
    ) -> Result<Node, Stop> {
        self.levels[level].cache.insert(key, node);
        self.bytes += ENTRY_BYTES;
        if self.bytes > self.most_bytes || self.levels[level].edges.len() > i32::MAX as usize {
            return Err(Stop::Memory);
        }
        meter.spend(110 + 15 * work).map(|()| node)
    }

    fn finish(&mut self, level: usize, start: usize) -> Node {
        if self.pending.len() == start {
            return EMPTY;
        }
        let Level { edges, starts, unique, .. } = &mut self.levels[level];
        let first = edges.len();
        edges.extend(self.pending.drain(start..).map(|pending| pending.edge));
        let hash = (FxBuildHasher.hash_one(&edges[first..]) >> 16) as u32;
        let spread = |hash: u32| u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let is_same = |&(node, own): &(Node, u32)| {
            let span = || starts[node as usize] as usize..starts[node as usize + 1] as usize;
            own == hash && edges[span()] == edges[first..]
        };
        if let Some(&(node, _)) = unique.find(spread(hash), is_same) {
            edges.truncate(first);
            return node;
        }
        let node = starts.len() as Node - 1;
        starts.push(edges.len() as u32);
        unique.insert_unique(spread(hash), (node, hash), |entry| spread(entry.1));
        self.bytes += 24 + 3 * size_of_val(&edges[first..]) / 2;
        node
    }
}
