//! Compiles a program to its counter abstraction, which is exact: threads in one local state are
//! interchangeable, so it is enough to count them.

mod emit;
mod explore;
mod flow;
mod names;
mod step;
mod targets;

use super::IMPLICIT;
use super::replay::Compiled;
use super::tree::{Demand, Expression, Fault, Goal, Tree};
use crate::formats::SourceMap;
use crate::formats::builder::Builder;
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::pn::syntax::PropertyKind;
use crate::net::Net;
use emit::{Emitted, lone};
use explore::{Graph, TooLarge, WORK_OF_CASE};
use step::Signal;
use targets::Targets;

/// What it costs to write one variable into the name of a transition.
const WORK_OF_NAME: usize = 8;

/// The properties that a program gets unasked, where they could fail.
#[derive(Clone, Copy)]
pub(super) struct Unasked {
    pub(super) deadlock: bool,
    pub(super) faults: bool,
}

/// Adds the properties to the builder, and gives the net that they speak of.
pub(super) fn compile(
    builder: &mut Builder,
    tree: &Tree,
    mut demands: Vec<Demand>,
    unasked: Unasked,
) -> Parsed<(Net, SourceMap, Compiled)> {
    let mut graph = Graph::new(tree);
    if graph.explore().and_then(|()| pay_for_arcs(&mut graph)).is_err() {
        return Err(builder.diagnostics.push(graph.blame()));
    }
    let emitted = Emitted::new(&graph);
    demands.extend(implicit(&graph, &emitted, unasked));
    let mut targets = Targets::new(&graph, &emitted, builder);
    let mut claims = Vec::new();
    for demand in &demands {
        claims
            .push(targets.claim(demand.goal.as_ref().ok_or(Reported)?, demand.declaration.whole)?);
    }
    for (demand, claim) in demands.iter().zip(claims) {
        builder.add_property(demand.name.as_deref(), demand.declaration, Ok(claim));
    }
    let starts = graph.starts.iter().map(|start| emitted.states[(*start)?]).collect();
    let goals = demands.into_iter().filter_map(|demand| demand.goal).collect();
    let Emitted { net, map, shown, meanings, .. } = emitted;
    Ok((net, map, Compiled { starts, meanings, goals, shown }))
}

/// Accounts for the parts of the net that a move stands for, and whose number is known only now.
fn pay_for_arcs(graph: &mut Graph) -> Result<(), TooLarge> {
    for index in 0..graph.moves.len() {
        let found = &graph.moves[index];
        let sleepers = match found.effect.signal {
            Some(Signal::One(condition) | Signal::All(condition)) => {
                graph.sleepers(condition).len()
            }
            None => 0,
        };
        let blind = found.effect.writes.keys().filter(|v| !found.case.reads.contains_key(v));
        let transfers: usize = blind.map(|&variable| graph.values[variable].len()).sum();
        // A transition's name lists these.
        let state = &graph.states[found.from];
        let listed = state.locals.len() + state.held.len() + found.case.reads.len();
        let arcs = (sleepers + transfers).saturating_mul(WORK_OF_CASE);
        graph.spend(found.from, arcs.saturating_add((1 + sleepers) * listed * WORK_OF_NAME))?;
    }
    Ok(())
}

/// Each is declared at the first statement that may break it.
fn implicit(graph: &Graph, emitted: &Emitted, unasked: Unasked) -> Vec<Demand> {
    let blocking = graph.states.iter().zip(&graph.may_block).filter(|state| *state.1);
    let blocking = blocking.filter_map(|state| state.0.at).min().filter(|_| unasked.deadlock);
    let deadlock = blocking.map(|at| (at, Goal::State(PropertyKind::Never, Expression::Deadlock)));
    let fault = |fault| {
        let found = emitted.faults.get(&fault).filter(|_| unasked.faults);
        found.map(|&(_, at)| (at, Goal::Fault(fault)))
    };
    let found = IMPLICIT.into_iter().zip([deadlock, fault(Fault::Range), fault(Fault::Misuse)]);
    let demands = found.filter_map(|(name, found)| {
        let (at, goal) = found?;
        let declaration = lone(graph.tree.statement(at).span);
        Some(Demand { name: Some(name.to_owned()), declaration, goal: Some(goal) })
    });
    demands.collect()
}
