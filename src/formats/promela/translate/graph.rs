//! The statements of one process as a graph, and which of them are locations.
//!
//! As in Spin, a jump is no step unless an option begins with it, and a choice is no step at all:
//! its options' first statements are.

use super::Translator;
use super::declaration::Start;
use super::types::Scope;
use crate::formats::promela::lexer::Token;
use crate::formats::promela::syntax::{Action, Block, Process, Statement};
use crate::program::SymbolKind;
use crate::program::ir::{self, LocationId, LocationSource, StatementId};

/// Labels that begin so have a meaning.
pub(super) const END: &str = "end";
pub(super) const ACCEPT: &str = "accept";
pub(super) const PROGRESS: &str = "progress";

#[derive(Default)]
pub(super) struct Graph<'a> {
    /// The first is the start.
    pub(super) nodes: Vec<Node<'a>>,
    /// The nodes in the order of the text.
    pub(super) order: Vec<usize>,
    pub(super) labels: Vec<Label<'a>>,
    /// Each `goto`, with the blocks around it.
    jumps: Vec<(usize, &'a Token, Vec<usize>)>,
}

#[derive(Clone, Default)]
pub(super) struct Node<'a> {
    pub(super) role: Role<'a>,
    pub(super) statement: Option<StatementId>,
    pub(super) scope: Scope<'a>,
    pub(super) around: Surroundings,
    pub(super) location: Option<LocationId>,
}

#[derive(Clone, Default)]
pub(super) enum Role<'a> {
    /// The closing brace.
    #[default]
    End,
    /// Only another name for that node.
    Join(usize),
    Jump(usize),
    Act(&'a Statement, usize),
    Choice(Vec<usize>),
}

#[derive(Clone, Default)]
pub(super) struct Surroundings {
    pub(super) is_atomic: bool,
    /// The outermost `d_step`.
    pub(super) deterministic: Option<StatementId>,
    /// The first node of each escape of an `unless`, from the outermost.
    pub(super) escapes: Vec<usize>,
    /// The innermost `inline`, with its caller.
    call: Option<(std::sync::Arc<str>, StatementId)>,
    /// Where `break` leads.
    exit: Option<usize>,
    blocks: Vec<usize>,
}

pub(super) struct Label<'a> {
    pub(super) name: &'a Token,
    pub(super) node: usize,
    pub(super) symbol: usize,
    blocks: Vec<usize>,
}

/// Where a step ends, or within a `d_step` goes on.
pub(super) struct Arrival {
    pub(super) node: usize,
    pub(super) is_atomic: bool,
    pub(super) is_same_step: bool,
}

impl<'a> Graph<'a> {
    fn add(&mut self) -> usize {
        self.nodes.push(Node::default());
        self.nodes.len() - 1
    }

    pub(super) fn past_joins(&self, mut node: usize) -> usize {
        while let Role::Join(next) = self.nodes[node].role {
            node = next;
        }
        node
    }

    /// Follows joins and jumps from `node` on, after a step in these surroundings.
    pub(super) fn arrival(&self, mut node: usize, from: &Surroundings) -> Arrival {
        const MOST_JUMPS: usize = 500;
        let (mut is_atomic, mut is_same_step, mut jumps) =
            (from.is_atomic, from.deterministic.is_some(), 0);
        loop {
            let Node { role, around, .. } = &self.nodes[node];
            is_atomic &= around.is_atomic;
            is_same_step &= around.deterministic == from.deterministic;
            jumps += usize::from(matches!(role, Role::Jump(_)));
            match *role {
                Role::Join(next) => node = next,
                // In a cycle of jumps, one of them has to be a step.
                Role::Jump(next) if jumps < MOST_JUMPS => node = next,
                _ => return Arrival { node, is_atomic, is_same_step },
            }
        }
    }

    pub(super) fn resting_node(&self, node: usize) -> usize {
        self.arrival(node, &Surroundings::default()).node
    }

    /// What follows a step.
    pub(super) fn after(&self, node: usize) -> Option<Arrival> {
        match self.nodes[node].role {
            Role::Act(_, next) | Role::Jump(next) => {
                Some(self.arrival(next, &self.nodes[node].around))
            }
            _ => None,
        }
    }

    /// The nodes of the labels that pass the test.
    pub(super) fn labelled(&self, test: impl Fn(&str) -> bool) -> impl Iterator<Item = &Node<'a>> {
        let labels = self.labels.iter().filter(move |label| test(&label.name.text));
        labels.map(|label| &self.nodes[self.resting_node(label.node)])
    }

    /// The first nodes of a choice's options, with those of choices among them in their place.
    pub(super) fn options(&self, choice: usize) -> Vec<usize> {
        let Node { role: Role::Choice(options), around, .. } = &self.nodes[choice] else {
            return vec![choice];
        };
        let is_alike = |node: &Node| {
            node.around.escapes.len() == around.escapes.len()
                && node.around.deterministic == around.deterministic
        };
        let firsts = options.iter().map(|&option| self.past_joins(option));
        firsts
            .flat_map(
                |first| {
                    if is_alike(&self.nodes[first]) { self.options(first) } else { vec![first] }
                },
            )
            .collect()
    }

    pub(super) fn is_else(&self, node: usize) -> bool {
        matches!(self.nodes[node].role, Role::Act(Statement { action: Action::Else, .. }, _))
    }
}

impl<'a> Translator<'a, '_, '_> {
    /// A process gets locations, and a claim none.
    pub(super) fn graph(&mut self, written: &'a Process) -> Graph<'a> {
        let mut graph = Graph::default();
        let (start, end) = (graph.add(), graph.add());
        self.sequence(&mut graph, &written.body, start, end, &Surroundings::default());
        graph.order.push(end);
        for (node, name, blocks) in std::mem::take(&mut graph.jumps) {
            // An inline has its labels once for each call, so the nearest one is meant.
            let nearness =
                |label: &&Label| (blocks.starts_with(&label.blocks)).then_some(label.blocks.len());
            match graph
                .labels
                .iter()
                .filter(|label| label.name.text == name.text)
                .max_by_key(nearness)
            {
                Some(label) => {
                    self.recorder.refer(name, label.symbol);
                    graph.nodes[node].role = Role::Jump(label.node);
                }
                None => {
                    _ = self.unknown(
                        "label",
                        name,
                        graph.labels.iter().map(|label| &*label.name.text),
                    )
                }
            }
        }
        if self.owner.is_some() {
            self.add_locations(&mut graph);
        }
        graph
    }

    fn add_locations(&mut self, graph: &mut Graph<'a>) {
        let mut is_location = vec![false; graph.nodes.len()];
        let arrivals = (0..graph.nodes.len())
            .filter_map(|node| graph.after(node))
            .filter(|arrival| !arrival.is_same_step);
        arrivals
            .map(|arrival| arrival.node)
            .chain([graph.resting_node(0)])
            .for_each(|node| is_location[node] = true);
        for &node in graph.order.iter().filter(|&&node| is_location[node]) {
            let Node { statement, around, location, .. } = &mut graph.nodes[node];
            let statement = around.deterministic.or(*statement);
            *location = Some(
                self.assembler
                    .add_location(LocationSource { statement, ..LocationSource::default() }),
            );
        }
        let ends = graph.labelled(|label| label.starts_with(END)).chain([&graph.nodes[1]]);
        ends.filter_map(|node| node.location)
            .for_each(|at| self.assembler.location(at).is_end = true);
        for label in &graph.labels {
            let at = graph.nodes[graph.resting_node(label.node)].location;
            self.assembler
                .source
                .labels
                .push((label.name.text.to_string(), at.into_iter().collect()));
        }
    }

    /// Makes `at` the node of these statements, after which comes `next`.
    fn sequence(
        &mut self,
        graph: &mut Graph<'a>,
        statements: &'a [Statement],
        mut at: usize,
        next: usize,
        around: &Surroundings,
    ) {
        for statement in statements {
            let after = graph.add();
            self.statement(graph, statement, at, after, around);
            at = after;
        }
        // With no statement at all it is a step that does nothing.
        let role = if statements.is_empty() { Role::Jump(next) } else { Role::Join(next) };
        graph.nodes[at] = Node { role, around: around.clone(), ..Node::default() };
        graph.order.push(at);
    }

    fn statement(
        &mut self,
        graph: &mut Graph<'a>,
        written: &'a Statement,
        at: usize,
        next: usize,
        around: &Surroundings,
    ) {
        if self.spend(8 + around.blocks.len() + graph.labels.len() / 64, written.span).is_err() {
            return self.sequence(graph, &[], at, next, around);
        }
        let (span, line, text) = (written.span, self.line(written.span), written.text.clone());
        let statement = self.assembler.statement(ir::Statement {
            span,
            line,
            text,
            within: around.deterministic,
            call: around.call.clone(),
        });
        for name in &written.labels {
            if let Some(other) = graph
                .labels
                .iter()
                .find(|other| other.name.text == name.text && other.blocks == around.blocks)
            {
                self.report(crate::formats::builder::repeated(
                    "the label",
                    &name.text,
                    name.span,
                    other.name.span,
                ));
            }
            let symbol = self.recorder.declare(
                name,
                SymbolKind::Label,
                name.span,
                format!("label {}", name.text),
            );
            graph.labels.push(Label { name, node: at, symbol, blocks: around.blocks.clone() });
        }
        graph.order.push(at);
        let (scope, mut inner) = (self.scope.clone(), around.clone());
        let is_marked = written
            .labels
            .iter()
            .any(|label| [END, ACCEPT, PROGRESS].iter().any(|start| label.text.starts_with(start)));
        let jump = |graph: &mut Graph<'a>, target: usize| {
            let own = if is_marked { graph.add() } else { at };
            graph.nodes[own] = Node {
                role: Role::Jump(target),
                statement: Some(statement),
                around: around.clone(),
                ..Node::default()
            };
            graph.order.extend(is_marked.then_some(own));
            (own, if is_marked { Role::Act(written, own) } else { Role::Jump(target) })
        };
        let role = match &written.action {
            Action::Break => {
                let exit =
                    around.exit.ok_or_else(|| self.error(span, "`break` stands outside any loop"));
                jump(graph, exit.unwrap_or(next)).1
            }
            Action::Goto(label) => {
                let (own, role) = jump(graph, next);
                graph.jumps.push((own, label, around.blocks.clone()));
                role
            }
            Action::Choice { loops, options } => {
                inner.exit = if *loops { Some(next) } else { around.exit };
                let firsts: Vec<_> = options.iter().map(|_| graph.add()).collect();
                for (option, &first) in options.iter().zip(&firsts) {
                    self.sequence(graph, option, first, if *loops { at } else { next }, &inner);
                }
                Role::Choice(firsts)
            }
            action @ (Action::Block(_, body) | Action::Call(_, body)) => {
                match action {
                    Action::Block(Block::Atomic, _) => inner.is_atomic = true,
                    Action::Block(Block::Deterministic, _) => {
                        _ = inner.deterministic.get_or_insert(statement)
                    }
                    Action::Call(name, _) => inner.call = Some((name.clone(), statement)),
                    _ => {}
                }
                inner.blocks.push(at);
                let first = graph.add();
                self.sequence(graph, body, first, next, &inner);
                self.scope = scope.clone();
                // A label is not passed again when a loop within comes back to its start.
                if written.labels.is_empty() {
                    Role::Join(first)
                } else {
                    Role::Choice(vec![first])
                }
            }
            Action::Unless(pair) => {
                let (main, escape) = (graph.add(), graph.add());
                inner.escapes.extend(around.deterministic.is_none().then_some(escape));
                self.statement(graph, &pair[0], main, next, &inner);
                self.statement(graph, &pair[1], escape, next, around);
                Role::Join(main)
            }
            Action::Declare(variable) if self.owner.is_some() => {
                self.variable(variable, Start::Statement);
                Role::Act(written, next)
            }
            _ => Role::Act(written, next),
        };
        let scope = if matches!(role, Role::Act(..)) { self.scope.clone() } else { scope };
        graph.nodes[at] = Node {
            role,
            statement: Some(statement),
            scope,
            around: around.clone(),
            location: None,
        };
    }
}
