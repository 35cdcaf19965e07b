//! Lower bounds on the steps to a goal, from the control flow alone.
//!
//! With its data dropped a program is a net in which each thread is a token, and distances there
//! never overestimate: Edelkamp, Leue and Lluch Lafuente, "Directed explicit-state model checking in
//! the validation of communication protocols" (2004).

use std::collections::VecDeque;
use std::sync::Arc;

use super::compile::{Compiler, Eval, Frame};
use super::layout::Layout;
use crate::program::flow::{Flow, loaded};
use crate::program::ir::{Binary, Expr, Goal, Instruction, KindId, LocationId, Pc, Scope};

pub(super) const UNREACHABLE: u32 = u32::MAX;
/// Each costs a table, and a look at each thread in each state.
const MOST_PARTS: usize = 64;

/// The distance from each location.
type Table = Arc<[u32]>;

#[derive(Clone)]
pub(super) enum Guide {
    Unknown,
    /// Some thread has to get there.
    Nearest(Table),
    /// So many have to, or with none, all.
    Several(Option<usize>, Table),
    /// Nothing has to happen if the condition has this truth.
    Unless(Arc<Eval>, bool, Table),
    All(Vec<Guide>),
    Any(Vec<Guide>),
}

pub(super) struct Planner<'a, 'c> {
    flow: &'a Flow<'a>,
    compiler: &'c mut Compiler<'a>,
    /// By location: where a thread may come from, and whether that takes a step of its own.
    sources: Vec<Vec<(usize, bool)>>,
    spawns: bool,
    parts: usize,
}

impl Guide {
    /// The way to any one of these.
    pub(super) fn any(guides: impl Iterator<Item = Self>) -> Self {
        let (mut nearest, mut others) = (None::<Table>, Vec::new());
        for guide in guides {
            match (guide, &nearest) {
                (Self::Unknown, _) => return Self::Unknown,
                (Self::Nearest(table), Some(known)) => {
                    nearest =
                        Some(table.iter().zip(known.iter()).map(|(a, b)| *a.min(b)).collect());
                }
                (Self::Nearest(table), None) => nearest = Some(table),
                (other, _) => others.push(other),
            }
        }
        others.extend(nearest.map(Self::Nearest));
        if others.len() == 1 { others.remove(0) } else { Self::Any(others) }
    }

    pub(super) fn evaluates(&self) -> bool {
        match self {
            Self::Unless(..) => true,
            Self::All(parts) | Self::Any(parts) => parts.iter().any(Self::evaluates),
            _ => false,
        }
    }

    /// If it `evaluates` conditions, the frame must have these words.
    #[inline]
    pub(super) fn distance(&self, layout: &Layout, words: &[u64], frame: &Frame) -> u32 {
        let locations = || layout.bases(words).map(|base| layout.location(words, base));
        let nearest = |table: &Table| locations().map(|at| table[at]).min().unwrap_or(UNREACHABLE);
        match self {
            Self::Unknown => 0,
            Self::Nearest(table) => nearest(table),
            Self::Several(None, table) => {
                locations().fold(0, |sum: u32, at| sum.saturating_add(table[at]))
            }
            Self::Several(Some(wanted), table) => {
                let mut distances: smallvec::SmallVec<[u32; 16]> =
                    locations().map(|at| table[at]).collect();
                distances.sort_unstable();
                distances.get(..*wanted).map_or(UNREACHABLE, |some| {
                    some.iter().fold(0, |sum: u32, &one| sum.saturating_add(one))
                })
            }
            Self::Unless(condition, truth, table) => {
                let is_so = (condition(frame, 0) != 0) == *truth;
                if is_so || frame.trouble.take() != 0 {
                    0
                } else {
                    nearest(table).saturating_add(1)
                }
            }
            Self::All(parts) => {
                parts.iter().map(|part| part.distance(layout, words, frame)).max().unwrap_or(0)
            }
            Self::Any(parts) => {
                let mut least = UNREACHABLE;
                for part in parts {
                    least = least.min(part.distance(layout, words, frame));
                    if least == 0 {
                        break;
                    }
                }
                least
            }
        }
    }
}

impl<'a, 'c> Planner<'a, 'c> {
    pub(super) fn new(flow: &'a Flow<'a>, compiler: &'c mut Compiler<'a>) -> Self {
        let mut sources = vec![Vec::new(); flow.code.locations.len()];
        for (at, (step, listeners)) in flow.steps.iter().zip(&flow.listeners).enumerate() {
            flow.targets(step).for_each(|next| sources[next.index()].push((at, true)));
            let heard = listeners.iter().flat_map(|(_, instructions)| flow.targets(instructions));
            heard.for_each(|next| sources[next.index()].push((at, false)));
            for kind in spawned(flow, step) {
                flow.targets(&flow.setups[kind.index()])
                    .for_each(|next| sources[next.index()].push((at, true)));
            }
        }
        let spawns = flow.code.has(|instruction| matches!(instruction, Instruction::Spawn(_)));
        Self { flow, compiler, sources, spawns, parts: 0 }
    }

    /// The way to a state in which the condition is true, or from which a step fails.
    pub(super) fn guide(&mut self, goal: &Goal) -> Guide {
        self.parts = 0;
        match goal {
            Goal::Fault(fault) => {
                Guide::Nearest(self.to_instruction(|pc| self.flow.may_fail(pc, *fault)))
            }
            Goal::State(condition) => self.toward(condition, true),
        }
    }

    fn toward(&mut self, condition: &Expr, truth: bool) -> Guide {
        self.parts += 1;
        let code = self.flow.code;
        match condition {
            _ if self.parts > MOST_PARTS => Guide::Unknown,
            Expr::Not(inner) => self.toward(inner, !truth),
            Expr::And(parts) | Expr::Or(parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.toward(part, truth)).collect();
                if matches!(condition, Expr::And(_)) == truth {
                    Guide::All(parts)
                } else {
                    Guide::any(parts.into_iter())
                }
            }
            Expr::Deadlock if truth => {
                let is_held = |at: LocationId| self.flow.may_wait_at(at);
                // Each thread has to stop, and one that it starts does not do that for it.
                if self.spawns {
                    Guide::Unknown
                } else {
                    Guide::Several(None, self.to_location(is_held))
                }
            }
            _ if truth && let Some((wanted, locations)) = crowd(condition) => {
                let table = self.to_location(|at| locations.contains(&at));
                if self.spawns || wanted == 1 {
                    Guide::Nearest(table)
                } else {
                    Guide::Several(Some(wanted), table)
                }
            }
            _ if condition.any(&mut |part| {
                matches!(
                    part,
                    Expr::Total(..)
                        | Expr::Deadlock
                        | Expr::Stopped
                        | Expr::Race(_)
                        | Expr::ThreadCount
                )
            }) =>
            {
                Guide::Unknown
            }
            _ => {
                let mut read = fixedbitset::FixedBitSet::new();
                condition.visit(&mut |part| read.extend(loaded(part, Scope::Shared)));
                let changes = |pc: Pc| {
                    let target =
                        code.instruction(pc).target().filter(|cell| cell.scope == Scope::Shared);
                    target.is_some_and(|cell| {
                        cell.cells().into_iter().any(|cell| read.contains(cell))
                    })
                };
                let table = self.to_instruction(changes);
                Guide::Unless(
                    self.compiler.property(condition, KindId::from_index(0)).into(),
                    truth,
                    table,
                )
            }
        }
    }

    /// The way to a location whose step, listener or new thread has such an instruction.
    fn to_instruction(&self, is_wanted: impl Fn(Pc) -> bool) -> Table {
        let flow = self.flow;
        let has = |instructions: &[Pc]| instructions.iter().any(|&pc| is_wanted(pc));
        self.to_location(|at| {
            let step = &flow.steps[at.index()];
            has(step)
                || flow.listeners[at.index()].iter().any(|(_, instructions)| has(instructions))
                || spawned(flow, step).any(|kind| has(&flow.setups[kind.index()]))
        })
    }

    fn to_location(&self, is_goal: impl Fn(LocationId) -> bool) -> Table {
        let mut distances = vec![UNREACHABLE; self.sources.len()];
        let mut queue: VecDeque<_> = self
            .flow
            .code
            .location_ids()
            .filter(|&at| is_goal(at))
            .map(|at| (at.index(), 0))
            .collect();
        while let Some((at, distance)) = queue.pop_front() {
            if distance < distances[at] {
                distances[at] = distance;
                for &(source, takes_step) in &self.sources[at] {
                    if takes_step {
                        queue.push_back((source, distance + 1))
                    } else {
                        queue.push_front((source, distance))
                    }
                }
            }
        }
        distances.into()
    }
}

fn spawned<'a>(flow: &'a Flow, step: &'a [Pc]) -> impl Iterator<Item = KindId> + 'a {
    step.iter().filter_map(|&pc| match flow.code.instruction(pc) {
        Instruction::Spawn(kind) => Some(*kind),
        _ => None,
    })
}

/// If the condition needs at least so many threads at some locations: that number, and those.
fn crowd(condition: &Expr) -> Option<(usize, Vec<LocationId>)> {
    fn counted(sum: &Expr) -> Option<Vec<LocationId>> {
        match sum {
            Expr::Total(_, inner) if let Expr::At(locations) = &**inner => Some(locations.clone()),
            Expr::Sum(parts) => {
                Some(parts.iter().map(counted).collect::<Option<Vec<_>>>()?.concat())
            }
            _ => None,
        }
    }
    let (wanted, sum) = match condition {
        Expr::Binary(Binary::Equal | Binary::GreaterOrEqual, sum, least) => {
            (least.constant()?, &**sum)
        }
        Expr::Binary(Binary::Greater, sum, below) => (below.constant()?.checked_add(1)?, &**sum),
        _ => (1, condition),
    };
    let mut locations = counted(sum)?;
    let all = locations.len();
    locations.sort_unstable();
    locations.dedup();
    // A thread that counts twice makes fewer enough.
    (wanted >= 1).then_some((if locations.len() == all { wanted as usize } else { 1 }, locations))
}
