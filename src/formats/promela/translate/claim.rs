//! Turns a `never` claim into an automaton over conditions on states.

use super::Translator;
use super::graph::{ACCEPT, Graph, Role};
use crate::formats::diagnostics::Parsed;
use crate::formats::promela::syntax::{Action, Process};
use crate::logic::{Buchi, BuchiEdge, Formula};
use crate::program::ir::Expr;

/// So many statements of a claim may follow one another within `atomic`.
const LONGEST_SEQUENCE: usize = 64;

/// A step of the claim: when it can be taken, and the node that it leads to.
type Step = (Expr, usize);

impl<'a> Translator<'a, '_, '_> {
    /// The formula that holds of the runs that the claim does not match.
    pub(super) fn claim(&mut self, written: &'a Process) -> Parsed<Formula<Expr>> {
        if let Some(local) = written.locals.first() {
            return Err(self.error(local.span, "a claim with variables of its own is not read"));
        }
        let graph = &self.graph(written);
        let (mut states, mut edges, mut conditions) =
            (vec![graph.resting_node(0)], Vec::new(), Vec::new());
        for from in 0.. {
            let Some(&node) = states.get(from) else { break };
            for (condition, target) in self.claim_steps(graph, node, 0)? {
                self.spend(states.len() / 16, written.span)?;
                let to = states.iter().position(|&state| state == target).unwrap_or(states.len());
                states.extend((to == states.len()).then_some(target));
                edges.push(BuchiEdge { from, condition: conditions.len(), to });
                conditions.push(Formula::Atom(condition));
            }
        }
        let marked: Vec<_> = graph
            .labels
            .iter()
            .filter(|label| label.name.text.starts_with(ACCEPT))
            .map(|label| graph.resting_node(label.node))
            .collect();
        let is_accepting = states.iter().map(|node| marked.contains(node)).collect();
        let end = states.iter().position(|&node| matches!(graph.nodes[node].role, Role::End));
        Ok(Formula::Accepted(Buchi { edges, is_accepting, end }.into(), conditions).negated())
    }

    fn claim_steps(&mut self, graph: &Graph<'a>, node: usize, depth: usize) -> Parsed<Vec<Step>> {
        const END_NODE: usize = 1;
        let (elses, options): (Vec<_>, Vec<_>) =
            graph.options(node).into_iter().partition(|&option| graph.is_else(option));
        let (mut steps, mut guards) = (Vec::new(), Vec::new());
        for option in options.into_iter().chain(elses) {
            let (mut guard, mut failure) = (Expr::from(true), None);
            match &graph.nodes[option].role {
                Role::End => continue,
                Role::Choice(_) => {
                    let inner = self.claim_steps(graph, option, depth)?;
                    guards.extend(inner.iter().map(|(guard, _)| guard.clone()));
                    steps.extend(inner);
                    continue;
                }
                Role::Act(statement, _) => match &statement.action {
                    _ if depth > LONGEST_SEQUENCE
                        || !graph.nodes[option].around.escapes.is_empty() =>
                    {
                        return Err(self.error(
                            statement.span,
                            "a claim with `unless`, or with a loop within `atomic`, is not read",
                        ));
                    }
                    Action::Condition(condition) => guard = self.value(condition)?,
                    Action::Assert(condition) => failure = Some(self.value(condition)?.negated()),
                    Action::Else => guard = Expr::some(guards.clone()).negated(),
                    Action::Skip | Action::Print(..) | Action::Goto(_) | Action::Break => {}
                    _ => {
                        return Err(self.error(
                            statement.span,
                            "a claim only watches, so it cannot change the state",
                        ));
                    }
                },
                Role::Jump(_) | Role::Join(_) => {}
            }
            let arrival = graph.after(option).expect("it is a step");
            // Within `atomic` the claim goes on, and still sees the same state.
            let goes_on = (arrival.is_atomic || arrival.is_same_step) && depth <= LONGEST_SEQUENCE;
            let mut later = if goes_on {
                self.claim_steps(graph, arrival.node, depth + 1)?
            } else {
                Vec::new()
            };
            let is_stuck =
                Expr::some(later.iter().map(|(guard, _)| guard.clone()).collect()).negated();
            later.extend(
                [(is_stuck, arrival.node)]
                    .into_iter()
                    .chain(failure.map(|failure| (failure, END_NODE))),
            );
            let size = later.iter().map(|(condition, _)| guard.size() + condition.size()).sum();
            self.spend(size, self.file.claims[0].span)?;
            steps.extend(
                later
                    .into_iter()
                    .map(|(condition, target)| (Expr::all(vec![guard.clone(), condition]), target)),
            );
            guards.push(guard);
        }
        steps.retain(|(condition, _)| condition.constant() != Some(0));
        Ok(steps)
    }
}
