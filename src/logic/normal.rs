//! Formulas of LTL in negation normal form, each stored once and simplified as it is built.
//!
//! The rules for eventual and universal formulas are those of Etessami and Holzmann, "Optimizing
//! Büchi automata" (CONCUR 2000).

use rustc_hash::FxHashMap;

use super::Formula;
use crate::base::typed_id;

typed_id!(
    /// A position in [`NormalForms`].
    NodeId
);

/// With no parts, `And` is true and `Or` is false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Literal {
        atom: usize,
        value: bool,
    },
    And(Vec<NodeId>),
    Or(Vec<NodeId>),
    Next(NodeId),
    Until(NodeId, NodeId),
    Release(NodeId, NodeId),
    /// The formula's own automaton accepts from this state.
    Accepted(usize),
}

#[derive(Clone, Copy, Default)]
struct Class {
    /// If it holds of a suffix, it holds of the whole.
    is_eventual: bool,
    /// If it holds of the whole, it holds of each suffix.
    is_universal: bool,
}

#[derive(Clone, Default)]
pub(super) struct NormalForms {
    nodes: Vec<(Node, Class)>,
    ids: FxHashMap<Node, NodeId>,
    /// By state of that automaton: what it takes to make one move, and whether the state accepts.
    pub(super) moves: Vec<(NodeId, bool)>,
}

impl NormalForms {
    pub(super) fn get(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()].0
    }

    /// What must all hold for the node to hold.
    pub(super) fn conjuncts(&self, id: NodeId) -> Vec<NodeId> {
        match self.get(id) {
            Node::And(parts) => parts.clone(),
            _ => vec![id],
        }
    }

    /// The node that says that the formula, which has no quantifier, has this value.
    pub(super) fn add(&mut self, formula: &Formula<usize>, value: bool) -> NodeId {
        match formula {
            Formula::Constant(constant) => self.constant(*constant == value),
            &Formula::Atom(atom) => self.intern(Node::Literal { atom, value }),
            Formula::Not(inner) => self.add(inner, !value),
            Formula::And(parts) | Formula::Or(parts) => {
                let ids = parts.iter().map(|part| self.add(part, value)).collect();
                self.junction(matches!(formula, Formula::And(_)) == value, ids)
            }
            Formula::Implies(pair) => {
                let ids = vec![self.add(&pair[0], !value), self.add(&pair[1], value)];
                self.junction(!value, ids)
            }
            Formula::Xor(parts) => self.add(&Formula::without_xor(parts), value),
            Formula::Next(inner) => {
                let inner = self.add(inner, value);
                let Class { is_eventual, is_universal } = self.class(inner);
                if is_eventual && is_universal { inner } else { self.intern(Node::Next(inner)) }
            }
            Formula::Eventually(inner) | Formula::Always(inner) => {
                let is_until = matches!(formula, Formula::Eventually(_)) == value;
                let (left, right) = (self.constant(is_until), self.add(inner, value));
                self.binary(is_until, left, right)
            }
            Formula::Until(pair) | Formula::Release(pair) => {
                let (left, right) = (self.add(&pair[0], value), self.add(&pair[1], value));
                self.binary(matches!(formula, Formula::Until(_)) == value, left, right)
            }
            Formula::Accepted(automaton, conditions) => {
                assert!(value, "an automaton is never complemented");
                let from_state = |this: &mut Self, state: usize| {
                    if automaton.end == Some(state) {
                        this.constant(true)
                    } else {
                        this.intern(Node::Accepted(state))
                    }
                };
                let mut moves = vec![Vec::new(); automaton.is_accepting.len()];
                for edge in &automaton.edges {
                    let later = from_state(self, edge.to);
                    let parts = vec![
                        self.add(&conditions[edge.condition], true),
                        self.intern(Node::Next(later)),
                    ];
                    moves[edge.from].push(self.junction(true, parts));
                }
                let moves = moves.into_iter().map(|ways| self.junction(false, ways));
                self.moves = moves.zip(automaton.is_accepting.iter().copied()).collect();
                from_state(self, 0)
            }
            Formula::SomePath(_) | Formula::AllPaths(_) => unreachable!("LTL has no quantifier"),
        }
    }

    fn class(&self, id: NodeId) -> Class {
        self.nodes[id.index()].1
    }

    fn constant(&mut self, value: bool) -> NodeId {
        self.intern(if value { Node::And(Vec::new()) } else { Node::Or(Vec::new()) })
    }

    fn junction(&mut self, is_and: bool, parts: Vec<NodeId>) -> NodeId {
        let mut flat = Vec::new();
        for part in parts {
            match (self.get(part), is_and) {
                (Node::And(inner), true) | (Node::Or(inner), false) => flat.extend(inner),
                (Node::And(inner) | Node::Or(inner), _) if inner.is_empty() => return part,
                _ => flat.push(part),
            }
        }
        flat.sort_unstable();
        flat.dedup();
        match flat[..] {
            [only] => only,
            _ => self.intern(if is_and { Node::And(flat) } else { Node::Or(flat) }),
        }
    }

    fn binary(&mut self, is_until: bool, left: NodeId, right: NodeId) -> NodeId {
        let class = self.class(right);
        let absorbs = if is_until { class.is_eventual } else { class.is_universal };
        match is_until {
            _ if absorbs || left == right || left == self.constant(!is_until) => right,
            true => self.intern(Node::Until(left, right)),
            false => self.intern(Node::Release(left, right)),
        }
    }

    fn intern(&mut self, node: Node) -> NodeId {
        if let Some(&id) = self.ids.get(&node) {
            return id;
        }
        let class = match node {
            Node::Literal { .. } | Node::Accepted(_) => Class::default(),
            Node::And(ref parts) | Node::Or(ref parts) => Class {
                is_eventual: parts.iter().all(|&part| self.class(part).is_eventual),
                is_universal: parts.iter().all(|&part| self.class(part).is_universal),
            },
            Node::Next(inner) => self.class(inner),
            Node::Until(left, right) if *self.get(left) == Node::And(Vec::new()) => {
                Class { is_eventual: true, ..self.class(right) }
            }
            Node::Release(left, right) if *self.get(left) == Node::Or(Vec::new()) => {
                Class { is_universal: true, ..self.class(right) }
            }
            Node::Until(..) | Node::Release(..) => Class::default(),
        };
        let id = NodeId::from_index(self.nodes.len());
        self.ids.insert(node.clone(), id);
        self.nodes.push((node, class));
        id
    }
}
