//! What a set has in it: how many members, which ones, and how large their sums get.

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::{ACCEPTED, EMPTY, Edge, Forest, Node, Relation, Set};
use crate::base::{Meter, Stop};

/// Something of each node of a set, by level.
type ByNode<T> = Vec<FxHashMap<Node, T>>;

/// Keeps the members whose weighted sum is large enough.
struct Threshold<'a> {
    weights: &'a [i64],
    /// The least and the greatest sum below each node.
    ranges: ByNode<[i128; 2]>,
    known: FxHashMap<(usize, Node, i128), Node>,
}

/// Vectors and weights have the count of level 1 first.
impl Forest {
    pub(crate) fn contains(&self, set: Set, counts: &[u32]) -> bool {
        let mut steps = counts.iter().enumerate().rev();
        let down = |node, (below, &value): (usize, &u32)| {
            (node != EMPTY).then(|| self.child(below + 1, node, value))
        };
        steps.try_fold(set.0, down) == Some(ACCEPTED)
    }

    pub(crate) fn count(&self, set: Set, meter: &Meter) -> Result<BigUint, Stop> {
        let mut known = vec![FxHashMap::default(); self.levels.len()];
        self.members(self.top(), set.0, &mut known, meter)
    }

    /// A member of a set that has any, with the least sum of distances from `near`.
    pub(crate) fn nearest(&self, set: Set, near: &[u32], meter: &Meter) -> Result<Vec<u32>, Stop> {
        let gain = |level: usize, value: u32| -i128::from(value.abs_diff(near[level - 1]));
        self.best(set, gain, meter)
    }

    /// A member of a set that has any, with the greatest weighted sum.
    pub(crate) fn heaviest(
        &self,
        set: Set,
        weights: &[i64],
        meter: &Meter,
    ) -> Result<Vec<u32>, Stop> {
        self.best(set, |level, value| i128::from(weights[level - 1]) * i128::from(value), meter)
    }

    /// The greatest count of each level.
    pub(crate) fn maxima(&self, set: Set, meter: &Meter) -> Result<Vec<u32>, Stop> {
        let nodes = self.nodes(set, meter)?;
        let most = |level: usize| {
            let lasts = nodes[level].iter().filter_map(|&node| self.edges(level, node).last());
            lasts.map(|edge| edge.value).max().unwrap_or(0)
        };
        Ok((1..=self.top()).map(most).collect())
    }

    /// The members whose weighted sum is `least` or more.
    pub(crate) fn at_least(
        &mut self,
        set: Set,
        weights: &[i64],
        least: i128,
        meter: &Meter,
    ) -> Result<Set, Stop> {
        let ranges = self.bottom_up(set, [0, 0], meter, |level, edges, below| {
            let ends = edges.iter().flat_map(|edge| {
                let own = i128::from(weights[level - 1]) * i128::from(edge.value);
                below[&edge.child].map(|end: i128| end + own)
            });
            ends.fold([i128::MAX, i128::MIN], |[low, high], end| [low.min(end), high.max(end)])
        })?;
        let threshold = &mut Threshold { weights, ranges, known: FxHashMap::default() };
        self.at_top(|forest, top| forest.above(threshold, top, set.0, least, meter))
    }

    /// By event, whether some member enables it.
    pub(crate) fn enabled(
        &mut self,
        set: Set,
        tests: &Relation,
        meter: &Meter,
    ) -> Result<Vec<bool>, Stop> {
        self.pending.clear();
        let nodes = self.nodes(set, meter)?;
        let mut is_enabled = |&event| {
            let level = tests.top_of(event);
            for &node in &nodes[level] {
                if self.step(tests, event, level, node, meter)? != EMPTY {
                    return Ok(true);
                }
            }
            meter.spend(20 * nodes[level].len()).map(|()| false)
        };
        tests.heads.iter().map(&mut is_enabled).collect()
    }

    /// The number of pairs of a member and an event that it enables.
    pub(crate) fn count_steps(
        &mut self,
        set: Set,
        tests: &Relation,
        meter: &Meter,
    ) -> Result<BigUint, Stop> {
        self.pending.clear();
        let mut ways: ByNode<BigUint> = vec![FxHashMap::default(); self.levels.len()];
        ways[self.top()].insert(set.0, 1_u8.into());
        for level in (1..=self.top()).rev() {
            let (lower, upper) = ways.split_at_mut(level);
            for (&node, count) in &upper[0] {
                meter.spend(60 * self.edges(level, node).len())?;
                for edge in self.edges(level, node) {
                    *lower[level - 1].entry(edge.child).or_default() += count;
                }
            }
        }
        let (mut total, mut known) = (BigUint::ZERO, vec![FxHashMap::default(); ways.len()]);
        for &event in &tests.heads {
            let level = tests.top_of(event);
            for (&node, count) in &ways[level] {
                let enabling = self.step(tests, event, level, node, meter)?;
                total += count * self.members(level, enabling, &mut known, meter)?;
                meter.spend(100)?;
            }
        }
        Ok(total)
    }

    /// A forest that has nothing but this set.
    pub(crate) fn extract(&self, set: Set, meter: &Meter) -> Result<(Self, Set), Stop> {
        let mut new = Self::new(self.top(), self.most_bytes);
        let copies = self.bottom_up(set, ACCEPTED, meter, |level, edges, below| {
            edges.iter().for_each(|edge| new.push(edge.value, below[&edge.child]));
            new.finish(level, 0)
        })?;
        Ok((new, copies[self.top()].get(&set.0).copied().map_or(Set::EMPTY, Set)))
    }

    fn nodes(&self, set: Set, meter: &Meter) -> Result<Vec<Vec<Node>>, Stop> {
        let mut nodes = vec![Vec::new(); self.levels.len()];
        nodes[self.top()].extend((set.0 != EMPTY).then_some(set.0));
        for level in (1..=self.top()).rev() {
            let mut below = rustc_hash::FxHashSet::default();
            for &node in &nodes[level] {
                meter.spend(20 + 10 * self.edges(level, node).len())?;
                below.extend(self.edges(level, node).iter().map(|edge| edge.child));
            }
            nodes[level - 1].extend(below);
        }
        Ok(nodes)
    }

    fn bottom_up<T>(
        &self,
        set: Set,
        at_bottom: T,
        meter: &Meter,
        mut of_node: impl FnMut(usize, &[Edge], &FxHashMap<Node, T>) -> T,
    ) -> Result<ByNode<T>, Stop> {
        let mut all = vec![FxHashMap::from_iter([(ACCEPTED, at_bottom)])];
        for (level, nodes) in self.nodes(set, meter)?.into_iter().enumerate().skip(1) {
            let each = nodes.into_iter().map(|node| {
                let edges = self.edges(level, node);
                meter.spend(40 + 15 * edges.len())?;
                Ok((node, of_node(level, edges, &all[level - 1])))
            });
            let own = each.collect::<Result<_, Stop>>()?;
            all.push(own);
        }
        Ok(all)
    }

    fn best(
        &self,
        set: Set,
        gain: impl Fn(usize, u32) -> i128,
        meter: &Meter,
    ) -> Result<Vec<u32>, Stop> {
        let nothing = (0, Edge { value: 0, child: EMPTY });
        let choices = self.bottom_up(set, nothing, meter, |level, edges, below| {
            let each =
                edges.iter().map(|&edge| (gain(level, edge.value) + below[&edge.child].0, edge));
            each.max_by_key(|choice| choice.0).unwrap_or(nothing)
        })?;
        let (mut node, mut counts) = (set.0, vec![0; self.top()]);
        for level in (1..=self.top()).rev() {
            let (_, edge) = choices[level].get(&node).ok_or(Stop::Rejected)?;
            (counts[level - 1], node) = (edge.value, edge.child);
        }
        Ok(counts)
    }

    fn members(
        &self,
        level: usize,
        node: Node,
        known: &mut ByNode<BigUint>,
        meter: &Meter,
    ) -> Result<BigUint, Stop> {
        if level == 0 || node == EMPTY {
            return Ok(u8::from(node != EMPTY).into());
        }
        if let Some(count) = known[level].get(&node) {
            return Ok(count.clone());
        }
        meter.spend(60 + 50 * self.edges(level, node).len())?;
        let mut count = BigUint::ZERO;
        for edge in self.edges(level, node) {
            count += self.members(level - 1, edge.child, known, meter)?;
        }
        known[level].insert(node, count.clone());
        Ok(count)
    }

    fn above(
        &mut self,
        threshold: &mut Threshold,
        level: usize,
        node: Node,
        least: i128,
        meter: &Meter,
    ) -> Result<Node, Stop> {
        match threshold.ranges[level].get(&node) {
            Some(&[low, _]) if low >= least => return Ok(node),
            Some(&[_, high]) if high >= least => {}
            _ => return Ok(EMPTY),
        }
        if let Some(&known) = threshold.known.get(&(level, node, least)) {
            return Ok(known);
        }
        let (start, span) = (self.pending.len(), self.span(level, node));
        meter.spend(150 + 25 * span.len())?;
        for at in span {
            let Edge { value, child } = self.levels[level].edges[at];
            let own = i128::from(threshold.weights[level - 1]) * i128::from(value);
            let child = self.above(threshold, level - 1, child, least - own, meter)?;
            self.push(value, child);
        }
        let result = self.finish(level, start);
        threshold.known.insert((level, node, least), result);
        let is_too_large = self.bytes + 100 * threshold.known.len() > self.most_bytes;
        if is_too_large { Err(Stop::Memory) } else { Ok(result) }
    }
}
