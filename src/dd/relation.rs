//! Events that test and shift some counts, and the sets that they lead to.
//!
//! Saturation is by Ciardo, Lüttgen and Siminiceanu (TACAS 2001), and within a given set by Zhao
//! and Ciardo (ATVA 2009).

use rustc_hash::FxHashMap;

use super::{EMPTY, Edge, Forest, Node, Operator, Pending, Set};
use crate::base::{Meter, Stop, checkpoint};

/// What an event needs of one count, and what it adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Touch {
    pub(crate) level: usize,
    /// Enough for the change.
    pub(crate) least: u32,
    pub(crate) most: u32,
    pub(crate) change: i32,
}

/// Some events, for the forest that made it.
#[derive(Clone)]
pub(crate) struct Relation {
    /// Each has the next one below it. Events that end alike share those links, and so their cache
    /// entries.
    links: Vec<(Touch, Link)>,
    /// By event.
    pub(super) heads: Vec<Link>,
    /// By level, the distinct events whose highest touch is there.
    by_top: Vec<Vec<Link>>,
    /// The lowest level that has any.
    lowest_top: usize,
    first_operation: u32,
    /// A greater count is an overflow.
    ceiling: u32,
}

/// A position in [`Relation::links`].
pub(super) type Link = u32;
const END: Link = 0;

/// In place of a node that the result has to stay within.
const ANYWHERE: Node = Node::MAX;

/// The operations of a relation: these, and then two for each link.
#[derive(Clone, Copy)]
enum Operation {
    Saturate,
    Image,
    Disabled,
    OfLinks,
}

impl Touch {
    /// It undoes this one.
    pub(crate) fn reversed(self) -> Self {
        let shifted = |count: u32| count.saturating_add_signed(self.change);
        let most = if self.most == u32::MAX { u32::MAX } else { shifted(self.most) };
        Self { least: shifted(self.least), most, change: -self.change, ..self }
    }

    #[inline]
    fn applied(self, value: u32) -> Option<u32> {
        (self.least <= value && value <= self.most)
            .then(|| value.saturating_add_signed(self.change))
    }
}

impl Relation {
    pub(super) fn top_of(&self, link: Link) -> usize {
        self.links[link as usize].0.level
    }

    fn operation(&self, operation: Operation) -> u32 {
        self.first_operation + operation as u32
    }

    fn operation_of(&self, link: Link, saturates: bool) -> u32 {
        self.operation(Operation::OfLinks) + 2 * link + u32::from(saturates)
    }

    /// What becomes of a count at this level, and the link for the levels below.
    #[inline]
    fn follow(&self, link: Link, level: usize, value: u32) -> Option<(u32, Link)> {
        match self.links[link as usize] {
            (touch, next) if touch.level == level => Some((touch.applied(value)?, next)),
            _ => Some((value, link)),
        }
    }
}

impl Forest {
    /// Each event touches a level at most once. A count above `ceiling` is an overflow.
    pub(crate) fn relation(
        &mut self,
        events: impl IntoIterator<Item = Vec<Touch>>,
        ceiling: u32,
    ) -> Relation {
        let mut links = vec![(Touch { level: 0, least: 0, most: 0, change: 0 }, END)];
        let (mut known, mut heads) = (FxHashMap::default(), Vec::new());
        let mut by_top = vec![Vec::new(); self.levels.len()];
        for mut touches in events {
            checkpoint(100 + 100 * touches.len());
            touches.sort_unstable_by_key(|touch| touch.level);
            let head = touches.into_iter().fold(END, |next, touch| {
                *known.entry((touch, next)).or_insert_with(|| {
                    links.push((touch, next));
                    links.len() as Link - 1
                })
            });
            heads.push(head);
            by_top[links[head as usize].0.level].push(head);
        }
        for events in &mut by_top {
            events.sort_unstable();
            events.dedup();
        }
        let lowest_top = by_top.iter().take_while(|events| events.is_empty()).count();
        let first_operation = self.next_operation;
        self.next_operation += Operation::OfLinks as u32 + 2 * links.len() as u32;
        Relation { links, heads, by_top, lowest_top, first_operation, ceiling }
    }

    /// All that any number of events lead to from `set`, without ever leaving `within`.
    pub(crate) fn closure(
        &mut self,
        set: Set,
        relation: &Relation,
        within: Option<Set>,
        meter: &Meter,
    ) -> Result<Set, Stop> {
        let within = within.map_or(ANYWHERE, |set| set.0);
        self.at_top(|forest, top| forest.saturate(relation, top, set.0, within, meter))
    }

    /// All that one event leads to. No count of the result may be above the ceiling.
    pub(crate) fn image(
        &mut self,
        set: Set,
        relation: &Relation,
        meter: &Meter,
    ) -> Result<Set, Stop> {
        self.at_top(|forest, top| forest.one_step(relation, Operation::Image, top, set.0, meter))
    }

    /// The members in which no event is enabled. The events must change nothing.
    pub(crate) fn disabled(
        &mut self,
        set: Set,
        tests: &Relation,
        meter: &Meter,
    ) -> Result<Set, Stop> {
        self.at_top(|forest, top| forest.one_step(tests, Operation::Disabled, top, set.0, meter))
    }

    /// Adds up the images under all events, or takes them away from the node.
    fn one_step(
        &mut self,
        relation: &Relation,
        operation: Operation,
        level: usize,
        node: Node,
        meter: &Meter,
    ) -> Result<Node, Stop> {
        let is_image = matches!(operation, Operation::Image);
        if node == EMPTY || level < relation.lowest_top {
            return Ok(if is_image { EMPTY } else { node });
        }
        // An event that touches nothing is always enabled.
        if level == 0 {
            return Ok(if is_image { node } else { EMPTY });
        }
        let key = [relation.operation(operation), node, 0];
        if let Some(known) = self.cached(level, key) {
            return Ok(known);
        }
        let (start, span) = (self.pending.len(), self.span(level, node));
        for at in span.clone() {
            let Edge { value, child } = self.levels[level].edges[at];
            let child = self.one_step(relation, operation, level - 1, child, meter)?;
            self.push(value, child);
        }
        let mut result = self.finish(level, start);
        for &event in &relation.by_top[level] {
            let (source, operator) =
                if is_image { (node, Operator::Union) } else { (result, Operator::Difference) };
            let image = self.step(relation, event, level, source, meter)?;
            result = self.combine(operator, level, result, image, meter)?;
        }
        self.remember(level, key, result, span.len() + relation.by_top[level].len(), meter)
    }

    /// The image under one event.
    pub(super) fn step(
        &mut self,
        relation: &Relation,
        link: Link,
        level: usize,
        node: Node,
        meter: &Meter,
    ) -> Result<Node, Stop> {
        if node == EMPTY || link == END {
            return Ok(node);
        }
        let key = [relation.operation_of(link, false), node, 0];
        if let Some(known) = self.cached(level, key) {
            return Ok(known);
        }
        let (start, span) = (self.pending.len(), self.span(level, node));
        for at in span.clone() {
            let Edge { value, child } = self.levels[level].edges[at];
            let Some((value, next)) = relation.follow(link, level, value) else { continue };
            let child = self.step(relation, next, level - 1, child, meter)?;
            self.push(value, child);
        }
        self.conclude(level, start, key, span.len(), meter)
    }

    /// Closes the node under the events at and below its level.
    fn saturate(
        &mut self,
        relation: &Relation,
        level: usize,
        node: Node,
        within: Node,
        meter: &Meter,
    ) -> Result<Node, Stop> {
        if node == EMPTY || within == EMPTY {
            return Ok(EMPTY);
        }
        if level == 0 || node == within {
            return Ok(node);
        }
        let key = [relation.operation(Operation::Saturate), node, within];
        if let Some(known) = self.cached(level, key) {
            return Ok(known);
        }
        let (start, span) = (self.pending.len(), self.span(level, node));
        for at in span.clone() {
            let Edge { value, child } = self.levels[level].edges[at];
            let within = self.confined(level, within, value);
            let child = self.saturate(relation, level - 1, child, within, meter)?;
            self.push(value, child);
        }
        self.close(relation, level, start, within, meter)?;
        self.conclude(level, start, key, span.len(), meter)
    }

    /// The image of a saturated node under the rest of an event, saturated in turn.
    fn fire(
        &mut self,
        relation: &Relation,
        link: Link,
        level: usize,
        [node, within]: [Node; 2],
        meter: &Meter,
    ) -> Result<Node, Stop> {
        match (link, within) {
            (_, EMPTY) => return Ok(EMPTY),
            (END, ANYWHERE) => return Ok(node),
            (END, _) => return self.saturate(relation, level, node, within, meter),
            _ => {}
        }
        let key = [relation.operation_of(link, true), node, within];
        if let Some(known) = self.cached(level, key) {
            return Ok(known);
        }
        let (start, span) = (self.pending.len(), self.span(level, node));
        for at in span.clone() {
            let Edge { value, child } = self.levels[level].edges[at];
            let Some((value, next)) = relation.follow(link, level, value) else { continue };
            let within = self.confined(level, within, value);
            let child = self.fire(relation, next, level - 1, [child, within], meter)?;
            if child != EMPTY && value > relation.ceiling {
                return Err(Stop::Overflow);
            }
            self.push(value, child);
        }
        self.close(relation, level, start, within, meter)?;
        self.conclude(level, start, key, span.len(), meter)
    }

    /// Fires the events of this level on the pending edges until nothing is new. It sweeps up and
    /// down in turn, so that a long chain of counts is done in one sweep.
    fn close(
        &mut self,
        relation: &Relation,
        level: usize,
        start: usize,
        within: Node,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let events = &relation.by_top[level];
        let (mut at, mut is_upward) = (start, true);
        while !events.is_empty() {
            let is_fresh = |at: &usize| self.pending[*at].is_fresh;
            let above = || (at..self.pending.len()).find(is_fresh);
            let below = || (start..at).rfind(is_fresh);
            let next = match is_upward {
                _ if at < self.pending.len() && is_fresh(&at) => Some(at),
                true => above().or_else(below),
                false => below().or_else(above),
            };
            let Some(next) = next else { break };
            meter.spend(25 * events.len() + next.abs_diff(at))?;
            (is_upward, at) = (if next == at { is_upward } else { next > at }, next);
            self.pending[at].is_fresh = false;
            for &event in events {
                let Edge { value, child } = self.pending[at].edge;
                let Some((value, next)) = relation.follow(event, level, value) else { continue };
                let within = self.confined(level, within, value);
                let child = self.fire(relation, next, level - 1, [child, within], meter)?;
                if child == EMPTY {
                    continue;
                }
                match self.pending[start..].binary_search_by_key(&value, |own| own.edge.value) {
                    Ok(found) => {
                        let old = self.pending[start + found].edge.child;
                        let child = self.combine(Operator::Union, level - 1, old, child, meter)?;
                        let target = &mut self.pending[start + found];
                        target.is_fresh |= child != old;
                        target.edge.child = child;
                    }
                    Err(_) if value > relation.ceiling => return Err(Stop::Overflow),
                    Err(free) => {
                        let edge = Edge { value, child };
                        meter.spend((self.pending.len() - start - free) / 2)?;
                        self.pending.insert(start + free, Pending { edge, is_fresh: true });
                        at += usize::from(start + free <= at);
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn confined(&self, level: usize, within: Node, value: u32) -> Node {
        if within == ANYWHERE { ANYWHERE } else { self.child(level, within, value) }
    }
}
