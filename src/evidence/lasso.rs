//! Runs that violate a formula of LTL. Each is replayed on the model as written, and the formula
//! and fairness are evaluated on it directly, with no automaton.

use std::collections::BTreeSet;

use super::{Execution, Witness};
use crate::logic::{Assumptions, Fairness, Ltl, Word};
use crate::net::{Marking, Net, PlaceId, Predicate, Step, Tokens, TransitionId};
use crate::program::flow::Flow;
use crate::program::interpreter::{Way, World};
use crate::program::ir::{Code, Expr, Schedule};

/// A fair run that violates a formula. Only a replay makes one.
#[derive(Clone, Debug)]
pub(crate) struct Lasso {
    run: Run,
    cycle: Option<usize>,
}

#[derive(Clone, Debug)]
pub(crate) enum Run {
    OfNet(Witness),
    OfProgram(Execution),
}

/// What completes the argument that no fair run violates a formula. It trusts the automaton.
#[derive(Clone, Debug)]
pub(crate) enum RunsProof {
    /// With the conditions that are proved constant, no sequence of states violates it.
    Logic,
    /// A search has visited every state of the product. It trusts these techniques too.
    Exhaustive { states: usize, trusts: Vec<&'static str> },
    /// Every run stops, and where it does the formula is met. Each step lowers this sum, if there is one.
    Termination { falling: Vec<(PlaceId, i64)> },
}

/// One step of a cycle: who could have moved, and who did.
struct Turn {
    /// Nothing in a state that no property sees.
    able: Option<Vec<usize>>,
    movers: Vec<usize>,
}

/// A cycle's marking, and what each round adds to it.
struct Growth<'a> {
    net: &'a Net,
    marking: &'a [Tokens],
    gain: &'a [Tokens],
}

impl Lasso {
    /// The steps from `cycle` on may leave more tokens than they found, if that changes nothing
    /// in any later round.
    pub(crate) fn of_net(
        net: &Net,
        ltl: &Ltl<Predicate>,
        initial: Marking,
        steps: Vec<Step>,
        cycle: Option<usize>,
    ) -> Option<Self> {
        let mut witness = Witness::replay(net, &Predicate::Constant(true), initial, steps)?;
        witness.shortest = witness.shortest && cycle.is_none();
        let steps: Vec<_> = witness.steps().collect();
        let (stem, round) = steps.split_at_checked(cycle.unwrap_or(steps.len()))?;
        let (formula, atoms) = ltl.formula.numbered();
        let (mut marking, mut letters, mut turns) =
            (witness.initial().clone(), Vec::new(), Vec::new());
        let letter =
            |marking: &[Tokens]| atoms.iter().map(|atom| atom.holds(net, marking)).collect();
        for step in stem {
            letters.push(letter(&marking));
            net.fire(step, &mut marking).ok()?;
        }
        if round.is_empty() {
            (cycle.is_none() || Predicate::Deadlock.holds(net, &marking)).then_some(())?;
            letters.push(letter(&marking));
        }
        let gain =
            witness.last().iter().zip(&marking).map(|(last, first)| last.checked_sub(*first));
        let gain: &Marking = &gain.collect::<Option<_>>()?;
        net.places
            .iter()
            .zip(gain)
            .all(|(place, &more)| more == 0 || place.capacity.is_none())
            .then_some(())?;
        let fair: Vec<_> = net
            .transition_ids()
            .filter(|id| ltl.fairness.of(id.index()) != Fairness::None)
            .collect();
        for step in round {
            let growth = Growth { net, marking: &marking, gain };
            growth.is_enabled(step.transition).filter(|&is_enabled| is_enabled)?;
            letters.push(atoms.iter().map(|atom| growth.holds(atom)).collect::<Option<_>>()?);
            let mut able = Vec::new();
            for &id in &fair {
                able.extend(growth.is_enabled(id)?.then_some(id.index()));
            }
            turns.push(Turn { able: Some(able), movers: vec![step.transition.index()] });
            net.fire(step, &mut marking).ok()?;
        }
        let is_violation = Word { letters: &letters, cycle }.violates(&formula);
        (is_violation && is_fair(&turns, &ltl.fairness))
            .then_some(Self { run: Run::OfNet(witness), cycle })
    }

    /// `cycle` is the moves of one round. The schedule may have another round after it, since a
    /// value that no longer matters can take that long to repeat.
    pub(crate) fn of_program(
        code: &Code,
        ltl: &Ltl<Expr>,
        mut schedule: Schedule,
        cycle: Option<std::ops::Range<usize>>,
    ) -> Option<Self> {
        let (formula, atoms) = ltl.formula.numbered();
        let (mut worlds, mut movers) = (vec![World::start(code, &schedule.threads)?], Vec::new());
        for chosen in &schedule.moves {
            let way = worlds.last()?.take(code, chosen)?;
            movers.push(way.movers());
            worlds.push(way.world);
        }
        let is_gone = Flow::new(code).forgettable(&atoms);
        let cycle = match cycle {
            None => None,
            Some(round) if round.is_empty() => {
                Some(worlds.last()?.has_stopped(code).then_some(movers.len())?)
            }
            Some(round) => {
                let repeats = |&at: &usize| {
                    worlds[at].without(&is_gone) == worlds[at + round.len()].without(&is_gone)
                };
                let start = (round.start..worlds.len().checked_sub(round.len())?).find(repeats)?;
                schedule.moves.truncate(start + round.len());
                worlds.truncate(start + round.len() + 1);
                // A thread that is younger than one that ends in each round ends some time too.
                let is_over = |world: &World, thread: usize| {
                    world.threads.get(thread).is_none_or(|own| is_gone[own.at.index()])
                };
                let ends = |&thread: &usize| {
                    !is_over(&worlds[start], thread)
                        && worlds[start..].iter().any(|world| is_over(world, thread))
                };
                let count = worlds[start].threads.len();
                let lasting = (0..count).find(ends).unwrap_or(count);
                worlds.pop();
                let turns = worlds[start..].iter().zip(&movers[start..]).map(|(world, movers)| {
                    let able = world
                        .steps(code)
                        .iter()
                        .flat_map(Way::movers)
                        .filter(|&thread| thread < lasting)
                        .collect();
                    Turn {
                        able: Some(able).filter(|_| !world.is_hidden(code)),
                        movers: movers.clone(),
                    }
                });
                Some(is_fair(&turns.collect::<Vec<_>>(), &ltl.fairness).then_some(start)?)
            }
        };
        let letter =
            |world: &World| atoms.iter().map(|atom| world.value(code, atom) != 0).collect();
        let seen = |worlds: &[World]| -> Vec<_> {
            worlds.iter().filter(|world| !world.is_hidden(code)).map(letter).collect()
        };
        let (letters, seen_start) =
            (&seen(&worlds), cycle.map(|start| seen(&worlds[..start]).len()));
        (seen_start != Some(letters.len())
            && Word { letters, cycle: seen_start }.violates(&formula))
        .then_some(())?;
        Some(Self { run: Run::OfProgram(Execution::of_schedule(code, schedule)?), cycle })
    }

    pub(crate) fn run(&self) -> &Run {
        &self.run
    }

    /// The step at which the cycle begins, which is past the last one if the run has stopped.
    /// With none, the steps are a violation whatever follows, and any run can go on fairly.
    pub(crate) fn cycle(&self) -> Option<usize> {
        self.cycle
    }
}

fn is_fair(turns: &[Turn], fairness: &Assumptions) -> bool {
    let movers: BTreeSet<_> = turns.iter().flat_map(|turn| &turn.movers).collect();
    let able: BTreeSet<_> = turns.iter().flat_map(|turn| &turn.able).flatten().collect();
    able.difference(&movers).all(|&&neglected| match fairness.of(neglected) {
        Fairness::None => true,
        Fairness::Weak => {
            turns.iter().flat_map(|turn| &turn.able).any(|able| !able.contains(&neglected))
        }
        Fairness::Strong => false,
    })
}

/// Each answer is for this marking in all rounds, or else there is none.
impl Growth<'_> {
    fn holds(&self, predicate: &Predicate) -> Option<bool> {
        let junction = |parts: &[Predicate], decisive: bool| {
            let values: Vec<_> = parts.iter().map(|part| self.holds(part)).collect();
            if values.contains(&Some(decisive)) {
                Some(decisive)
            } else {
                (!values.contains(&None)).then_some(!decisive)
            }
        };
        match predicate {
            Predicate::Constant(value) => Some(*value),
            Predicate::Enabled(id) => self.is_enabled(*id),
            // The cycle's own step is enabled.
            Predicate::Deadlock => Some(false),
            Predicate::Not(inner) => self.holds(inner).map(|value| !value),
            Predicate::And(parts) => junction(parts, false),
            Predicate::Or(parts) => junction(parts, true),
            Predicate::Compare(comparison) => {
                let (now, change) = (comparison.sum(self.marking), comparison.sum(self.gain));
                let [value, next] = [now, now + change]
                    .map(|sum| comparison.relation.holds(sum, comparison.bound.into()));
                let leaves_bound =
                    (now + change - i128::from(comparison.bound)).signum() == change.signum();
                (change == 0 || leaves_bound && value == next).then_some(value)
            }
        }
    }

    fn is_enabled(&self, id: TransitionId) -> Option<bool> {
        let (transition, grows) =
            (self.net.transition(id), |place: PlaceId| self.gain[place.index()] > 0);
        let lacks =
            |place: PlaceId, least: Tokens| self.marking[place.index()] < least && !grows(place);
        let mut guards = transition.guards.iter();
        let is_barred = transition.consume.iter().any(|&(place, weight)| lacks(place, weight))
            || guards.clone().any(|guard| {
                lacks(guard.place, guard.allowed.min)
                    || guard
                        .allowed
                        .max
                        .is_some_and(|most| self.marking[guard.place.index()] > most)
            });
        if is_barred {
            return Some(false);
        }
        let is_enabled = self.net.obstacle(id, self.marking).is_none();
        let may_change = transition.transfers.iter().any(|transfer| grows(transfer.from))
            || guards
                .any(|guard| grows(guard.place) && (guard.allowed.max.is_some() || !is_enabled))
            || !is_enabled
                && transition.consume.places().chain(transition.debit.places()).any(grows);
        (!may_change).then_some(is_enabled)
    }
}
