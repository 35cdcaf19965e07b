//! Runs of a program that the plain interpreter has replayed, and proofs about programs.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::{Proof, Witness, require};
use crate::base::{Meter, Stop};
use crate::net::Cost;
use crate::program::interpreter::World;
use crate::program::ir::{Code, Expr, Fault, Goal, Schedule};
use crate::program::lowering::Lowered;

/// A run from a start to a goal. Only a replay makes one.
#[derive(Clone, Debug)]
pub(crate) struct Execution {
    schedule: Arc<Schedule>,
    /// Its steps, and 1 for each thread at the start beyond the least number.
    cost: u32,
    shortest: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum ProgramProof {
    /// A search has visited every state that could matter. It trusts the executor and these techniques.
    Exhaustive { states: usize, trusts: Vec<&'static str> },
    /// It trusts the lowering.
    OfNet(Proof, Arc<Lowered>),
}

/// Visits every state of a program with the plain interpreter, and checks that none is a goal.
/// To find more than `most` is an overflow.
pub(crate) fn count_states(
    code: &Code,
    goal: &Goal,
    most: usize,
    meter: &Meter,
) -> Result<usize, Stop> {
    const MOST_CELLS: usize = 100_000_000;
    const MOST_STEPS: usize = 100_000;
    let threads: Vec<_> = code.kinds.iter().map(|kind| kind.count).collect();
    let start =
        Rc::new(World::start(code, &threads).filter(|_| !code.is_open()).ok_or(Stop::Rejected)?);
    let (mut seen, mut pending, mut cells) =
        (FxHashSet::from_iter([Rc::clone(&start)]), vec![start], 0);
    while let Some(world) = pending.pop() {
        require(!world.meets(code, goal) && world.failure != Some(Fault::Limit))?;
        let steps = world.first_steps(code, MOST_STEPS);
        meter.spend((steps.len() + 1) * (2000 + 10 * world.size()))?;
        let is_cut = steps.len() == MOST_STEPS;
        for next in steps
            .into_iter()
            .map(|way| Rc::new(way.world))
            .filter(|next| seen.insert(Rc::clone(next)))
        {
            cells += next.size();
            pending.push(next);
        }
        if is_cut || cells > MOST_CELLS {
            return Err(Stop::Memory);
        }
        if seen.len() > most {
            return Err(Stop::Overflow);
        }
    }
    Ok(seen.len())
}

impl Execution {
    pub(crate) fn replay(code: &Code, goal: &Goal, schedule: Schedule) -> Option<Self> {
        World::after(code, &schedule)?.meets(code, goal).then_some(())?;
        let extra =
            schedule.threads.iter().zip(&code.kinds).map(|(count, kind)| count - kind.count);
        let cost = extra.sum::<u32>().checked_add(schedule.moves.len().try_into().ok()?)?;
        Some(Self { schedule: schedule.into(), cost, shortest: cost == 0 })
    }

    /// A run to wherever the schedule leads, even if its last step fails.
    pub(crate) fn of_schedule(code: &Code, schedule: Schedule) -> Option<Self> {
        let failure = World::after(code, &schedule)?.failure;
        Self::replay(code, &failure.map_or(Goal::State(Expr::Constant(1)), Goal::Fault), schedule)
    }

    /// The run of no steps, with the fewest threads.
    pub(crate) fn at_start(code: &Code) -> Option<Self> {
        let threads = code.kinds.iter().map(|kind| kind.count).collect();
        Self::of_schedule(code, Schedule { threads, moves: Vec::new() })
    }

    /// That of the expression, where the run ends.
    pub(crate) fn value(&self, code: &Code, expression: &Expr) -> Option<i128> {
        Some(World::after(code, &self.schedule)?.value(code, expression))
    }

    /// Takes those moves of an old schedule that are possible, up to the first goal.
    pub(crate) fn follow(code: &Code, goal: &Goal, old: &Schedule) -> Option<Self> {
        let count = |(position, kind): (usize, &crate::program::ir::ThreadKind)| {
            old.threads
                .get(position)
                .filter(|_| kind.is_open)
                .map_or(kind.count, |&count| count.max(kind.count))
        };
        let mut schedule = Schedule {
            threads: code.kinds.iter().enumerate().map(count).collect(),
            moves: Vec::new(),
        };
        let mut world = World::start(code, &schedule.threads)?;
        for chosen in &old.moves {
            if world.meets(code, goal) {
                break;
            }
            if let Some(way) = world.take(code, chosen) {
                world = way.world;
                schedule.moves.push(chosen.clone());
            }
        }
        Self::replay(code, goal, schedule)
    }

    /// The run that a trace of the program's net stands for.
    pub(crate) fn of_net(
        code: &Code,
        goal: &Goal,
        lowered: &Lowered,
        witness: &Witness,
    ) -> Option<Self> {
        let run = Self::replay(code, goal, lowered.schedule(witness.initial(), witness.steps())?)?;
        Some(Self {
            shortest: run.shortest || witness.is_shortest() && witness.cost() == run.cost(),
            ..run
        })
    }

    /// For a run that a search by cost has found no cheaper one than. That search is trusted.
    pub(crate) fn known_shortest(self) -> Self {
        Self { shortest: true, ..self }
    }

    pub(crate) fn schedule(&self) -> &Arc<Schedule> {
        &self.schedule
    }

    pub(crate) fn whole_cost(&self) -> u32 {
        self.cost
    }

    pub(crate) fn cost(&self) -> Cost {
        Cost::from_millionths(u128::from(self.cost) * Cost::ONE.millionths())
    }

    pub(crate) fn is_shortest(&self) -> bool {
        self.shortest
    }
}
