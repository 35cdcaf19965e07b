//! Runs a program plainly, as `ir` describes it. Every reported trace is replayed with it.
//!
//! It shares no code with the fast executor, and knows nothing of nets.

mod scope;
mod way;

use std::ops::ControlFlow::{self, Break, Continue};

pub(crate) use scope::Viewer;
pub(crate) use way::{Access, Cause, End, Way};

use super::ir::{Code, Expr, Fault, Goal, KindId, LocationId, Move, Schedule};
use crate::base::checkpoint;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct World {
    pub(crate) shared: Vec<i64>,
    /// From the oldest.
    pub(crate) threads: Vec<Thread>,
    exclusive: Option<usize>,
    /// A step has failed so, which ends the run.
    pub(crate) failure: Option<Fault>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Thread {
    pub(crate) kind: KindId,
    pub(crate) at: LocationId,
    pub(crate) locals: Vec<i64>,
}

/// The threads that may take the next step, and whether that is by a timeout.
struct Turn {
    threads: Vec<usize>,
    is_timeout: bool,
}

impl World {
    /// Nothing unless the program can start with these numbers of threads, by kind.
    pub(crate) fn start(code: &Code, counts: &[u32]) -> Option<Self> {
        let is_allowed = |(kind, &count): (&super::ir::ThreadKind, &u32)| {
            count == kind.count || kind.is_open && count > kind.count
        };
        (counts.len() == code.kinds.len() && code.kinds.iter().zip(counts).all(is_allowed))
            .then_some(())?;
        let shared = code.shared.iter().map(|cell| cell.initial).collect();
        let mut way = Way::new(
            Self { shared, threads: Vec::new(), exclusive: None, failure: None },
            0,
            false,
        );
        for (kind, &count) in code.kind_ids().zip(counts) {
            for _ in 0..count {
                way = way.spawn(code, kind).ok()?;
            }
        }
        Some(way.world)
    }

    /// The world after the moves, if it can take them all.
    pub(crate) fn after(code: &Code, schedule: &Schedule) -> Option<Self> {
        let start = Self::start(code, &schedule.threads)?;
        schedule.moves.iter().try_fold(start, |world, chosen| Some(world.take(code, chosen)?.world))
    }

    /// Takes one step, if it is one of this state's.
    pub(crate) fn take(&self, code: &Code, chosen: &Move) -> Option<Way> {
        checkpoint(1000 + 10 * self.size());
        let take = |is_timeout| {
            let way =
                self.ways(code, chosen.thread, is_timeout, Some(&chosen.choices), &mut |way| {
                    match way.end {
                        End::Blocked(_) => Continue(()),
                        _ => Break(Box::new(way)),
                    }
                });
            way.break_value().map(|way| *way).filter(|way| way.chosen == *chosen)
        };
        (self.failure.is_none() && chosen.thread < self.threads.len()).then_some(())?;
        let is_plain = self.exclusive.is_none_or(|thread| thread == chosen.thread)
            && code.kinds.iter().all(|kind| kind.priority.is_none());
        is_plain.then(|| take(false)).flatten().or_else(|| {
            let turn = self.turn(code);
            turn.threads.contains(&chosen.thread).then(|| take(turn.is_timeout))?
        })
    }

    /// Every step of this state.
    pub(crate) fn steps(&self, code: &Code) -> Vec<Way> {
        self.first_steps(code, usize::MAX)
    }

    pub(crate) fn first_steps(&self, code: &Code, most: usize) -> Vec<Way> {
        let (turn, mut steps) = (self.turn(code), Vec::new());
        let _ = turn.threads.iter().try_for_each(|&thread| {
            self.ways(code, thread, turn.is_timeout, None, &mut |way| {
                if steps.len() == most {
                    return Break(Box::new(way));
                }
                steps.extend((!matches!(way.end, End::Blocked(_))).then_some(way));
                Continue(())
            })
        });
        steps
    }

    /// The ways from a thread's location, if they all block.
    pub(crate) fn blocked_ways(&self, code: &Code, thread: usize) -> Option<Vec<Way>> {
        (!self.can_step(code, thread, false)).then(|| self.all_ways(code, thread, false))
    }

    /// Each way from a thread's location, also those that block.
    pub(crate) fn all_ways(&self, code: &Code, thread: usize, is_timeout: bool) -> Vec<Way> {
        let mut ways = Vec::new();
        let _ = self.ways(code, thread, is_timeout, None, &mut |way| {
            ways.push(way);
            Continue(())
        });
        ways
    }

    /// Roughly the words that it takes in memory.
    pub(crate) fn size(&self) -> usize {
        16 + self.shared.len() + self.threads.iter().map(|own| own.locals.len() + 6).sum::<usize>()
    }

    pub(crate) fn meets(&self, code: &Code, goal: &Goal) -> bool {
        match goal {
            Goal::Fault(fault) => self.failure == Some(*fault),
            Goal::State(condition) => {
                self.failure.is_none() && !self.is_hidden(code) && self.value(code, condition) != 0
            }
        }
    }

    /// The value of a property's expression.
    pub(crate) fn value(&self, code: &Code, expression: &Expr) -> i128 {
        Viewer::of(code, self, 0, &[]).value(expression)
    }

    /// Whether it lies within an exclusive sequence, where no property sees it.
    pub(crate) fn is_hidden(&self, code: &Code) -> bool {
        self.failure.is_none()
            && self.exclusive.is_some_and(|thread| self.can_step(code, thread, false))
    }

    /// The same, but for the threads at these locations.
    pub(crate) fn without(&self, is_gone: &[bool]) -> Self {
        let mut world = self.clone();
        world.threads.retain(|thread| !is_gone[thread.at.index()]);
        world
    }

    pub(crate) fn has_stopped(&self, code: &Code) -> bool {
        self.turn(code).threads.is_empty()
    }

    pub(crate) fn is_deadlock(&self, code: &Code) -> bool {
        let is_unfinished = |thread: &Thread| !code.location(thread.at).is_end;
        self.failure.is_none() && self.threads.iter().any(is_unfinished) && self.has_stopped(code)
    }

    /// Two accesses to one of these cells by the next steps of two threads. The first one writes.
    pub(crate) fn race(
        &self,
        code: &Code,
        cells: &std::ops::Range<usize>,
    ) -> Option<[(usize, Access); 2]> {
        let mut accesses = Vec::new();
        for thread in 0..self.threads.len() {
            for way in self.all_ways(code, thread, false) {
                let is_done = matches!(way.end, End::Done);
                let counted = way
                    .accesses
                    .into_iter()
                    .filter(|at| cells.contains(&at.cell) && (is_done || !at.is_write));
                accesses.extend(counted.map(|access| (thread, access)));
            }
        }
        accesses.iter().filter(|(_, access)| access.is_write).find_map(|&(writer, write)| {
            let others = accesses
                .iter()
                .filter(|(thread, other)| *thread != writer && other.cell == write.cell);
            Some([
                (writer, write),
                *others
                    .max_by_key(|(thread, other)| (other.is_write, std::cmp::Reverse(*thread)))?,
            ])
        })
    }

    fn turn(&self, code: &Code) -> Turn {
        let able = |is_timeout| -> Vec<usize> {
            let all = (0..self.threads.len()).filter(|_| self.failure.is_none());
            all.filter(|&thread| self.can_step(code, thread, is_timeout)).collect()
        };
        let mut threads = able(false);
        if let Some(thread) = self.exclusive.filter(|thread| threads.contains(thread)) {
            return Turn { threads: vec![thread], is_timeout: false };
        }
        let is_timeout = threads.is_empty();
        if is_timeout {
            threads = able(true);
        }
        let priority = |thread: usize| {
            let written = code.kind(self.threads[thread].kind).priority.as_ref();
            written.map_or(1, |priority| Viewer::of(code, self, thread, &[]).value(priority))
        };
        let highest = threads.iter().map(|&thread| priority(thread)).max();
        threads.retain(|&thread| Some(priority(thread)) == highest);
        Turn { threads, is_timeout }
    }

    fn can_step(&self, code: &Code, thread: usize, is_timeout: bool) -> bool {
        let stop_at_step = &mut |way: Way| match way.end {
            End::Blocked(_) => Continue(()),
            _ => Break(Box::new(way)),
        };
        self.ways(code, thread, is_timeout, None, stop_at_step).is_break()
    }

    /// With a `guide`, only the way that makes those choices.
    fn ways(
        &self,
        code: &Code,
        thread: usize,
        is_timeout: bool,
        guide: Option<&[i64]>,
        visit: &mut way::Visit,
    ) -> ControlFlow<Box<Way>> {
        let Some(entry) = code.location(self.threads[thread].at).entry else { return Continue(()) };
        let way = Way::new(Self { exclusive: None, ..self.clone() }, thread, is_timeout);
        way.follow(code, entry, guide, &mut |mut way| {
            if let End::Failed(fault, ..) = way.end {
                way.world = Self { failure: Some(fault), ..self.clone() };
            }
            visit(way)
        })
    }
}
