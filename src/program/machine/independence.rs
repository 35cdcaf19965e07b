//! Which steps commute, for stubborn sets (Valmari, 1991) and for merging local steps.
//!
//! A set of threads is stubborn if no other thread can ever conflict with the next step of a member
//! that can move, or enable one that cannot. Each cycle of the control flow has a step that is never
//! taken alone, so no thread is put off for ever: Kurshan, Levin, Minea, Peled and Yenigün, "Static
//! partial order reduction" (1998).

use fixedbitset::FixedBitSet;

use crate::program::flow::{Flow, loaded};
use crate::program::ir::{Expr, Instruction, KindId, LocationId, Pc, PortId, Scope};

/// A bit for each shared cell, with several cells on one bit if there are many.
type Cells = u128;

/// What totals in instructions see, and the list of threads.
const TOTALS: Cells = 1 << 127;
const THREADS: Cells = 1 << 126;
const ORDINARY_BITS: usize = 126;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Footprint {
    reads: Cells,
    writes: Cells,
}

/// What is known of the step from one location.
#[derive(Clone, Copy, Default)]
pub(super) struct Independence {
    step: Footprint,
    /// Of all that the thread, and those that it starts, may do from here on.
    future: Footprint,
    /// A property may see it, it may be exclusive, or it closes a cycle.
    needs_all: bool,
    pub(super) closes_cycle: bool,
    /// It leads one way, and concerns no other thread and no property.
    pub(super) is_local: bool,
}

/// What some expressions depend on.
#[derive(Default)]
struct Observed<'a> {
    shared: FixedBitSet,
    totals: Vec<Total<'a>>,
    counts_threads: bool,
}

struct Total<'a> {
    kind: KindId,
    locals: FixedBitSet,
    sets: Vec<&'a [LocationId]>,
}

impl Footprint {
    fn add(&mut self, other: Self) {
        (self.reads, self.writes) = (self.reads | other.reads, self.writes | other.writes);
    }
}

impl<'a> Observed<'a> {
    fn add(&mut self, part: &'a Expr) {
        self.shared.extend(loaded(part, Scope::Shared));
        self.counts_threads |= matches!(part, Expr::ThreadCount | Expr::Total(..));
        if let Expr::Total(kind, inner) = part {
            let mut total = Total { kind: *kind, locals: FixedBitSet::new(), sets: Vec::new() };
            inner.visit(&mut |part| match part {
                Expr::At(locations) => total.sets.push(locations),
                _ => total.locals.extend(loaded(part, Scope::Local)),
            });
            self.totals.push(total);
        }
    }

    /// Whether the instruction may change a total. Its thread has come from `from`.
    fn sees_thread(
        &self,
        instruction: &Instruction,
        kind: KindId,
        from: Option<LocationId>,
    ) -> bool {
        let mut totals = self.totals.iter().filter(|total| total.kind == kind);
        match (instruction, instruction.target()) {
            (Instruction::Spawn(_) | Instruction::Exit, _) => self.counts_threads,
            (Instruction::Pause { at, .. }, _) => from.is_some_and(|from| {
                totals.any(|total| {
                    total.sets.iter().any(|set| set.contains(at) != set.contains(&from))
                })
            }),
            (_, Some(cell)) if cell.scope == Scope::Local => totals.any(|total| {
                !total.locals.is_clear()
                    && cell.cells().iter().any(|&one| total.locals.contains(one))
            }),
            _ => false,
        }
    }
}

struct Analysis<'a> {
    flow: &'a Flow<'a>,
    by_properties: Observed<'a>,
    by_instructions: Observed<'a>,
    /// Threads are told apart by their age, so two spawns do not commute.
    is_ordered: bool,
    back_edges: rustc_hash::FxHashSet<(LocationId, LocationId)>,
}

/// By location.
pub(super) fn analyse<'a>(
    flow: &'a Flow<'a>,
    observers: &[&'a Expr],
    is_ordered: bool,
) -> Vec<Independence> {
    let code = flow.code;
    let (by_properties, by_instructions) = Default::default();
    let mut analysis =
        Analysis { flow, by_properties, by_instructions, is_ordered, back_edges: back_edges(flow) };
    observers
        .iter()
        .for_each(|observer| observer.visit(&mut |part| analysis.by_properties.add(part)));
    flow.instructions()
        .for_each(|(_, _, one)| one.visit(&mut |part| analysis.by_instructions.add(part)));

    let mut by_port = rustc_hash::FxHashMap::<PortId, Independence>::default();
    for (at, listeners) in code.location_ids().zip(&flow.listeners) {
        for (port, instructions) in listeners {
            let heard = analysis.of(instructions, code.location(at).kind, Some(at));
            by_port.entry(*port).or_default().include(heard);
        }
    }
    let setups: Vec<_> =
        code.kind_ids().map(|kind| analysis.of(&flow.setups[kind.index()], kind, None)).collect();
    let of_location = |at: LocationId| {
        let step = &flow.steps[at.index()];
        let mut own = analysis.of(step, code.location(at).kind, Some(at));
        own.step.add(analysis.presence(at));
        own.is_local = own.step == Footprint::default() && !own.needs_all;
        for instruction in step.iter().map(|&pc| code.instruction(pc)) {
            match instruction {
                Instruction::Signal { port, .. } => {
                    own.include(by_port.get(port).copied().unwrap_or_default())
                }
                Instruction::Spawn(kind) => own.include(setups[kind.index()]),
                _ => {}
            }
            own.is_local &= !instruction.may_block()
                && !matches!(
                    instruction,
                    Instruction::Fork(_) | Instruction::Choose(_) | Instruction::Spawn(_)
                );
        }
        Independence { future: own.step, ..own }
    };
    let mut all: Vec<_> = code.location_ids().map(of_location).collect();
    let edges: Vec<_> = code
        .location_ids()
        .flat_map(|at| later(flow, at).into_iter().map(move |next| (at, next)))
        .collect();
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for &(at, next) in edges.iter().rev() {
            let (before, more) = (all[at.index()].future, all[next.index()].future);
            all[at.index()].future.add(more);
            has_changed |= all[at.index()].future != before;
        }
    }
    all
}

impl Analysis<'_> {
    fn of(&self, instructions: &[Pc], kind: KindId, from: Option<LocationId>) -> Independence {
        let mut found = Independence::default();
        for instruction in instructions.iter().map(|&pc| self.flow.code.instruction(pc)) {
            let step = &mut found.step;
            instruction.visit(&mut |part| match part {
                Expr::Total(..) => step.reads |= TOTALS,
                Expr::ThreadCount | Expr::Timeout => step.reads |= THREADS,
                _ => step.reads |= bits(loaded(part, Scope::Shared)),
            });
            let written = instruction
                .target()
                .filter(|cell| cell.scope == Scope::Shared)
                .map(|cell| cell.cells());
            let written = written.unwrap_or_default();
            found.needs_all |= written.iter().any(|&cell| self.by_properties.shared.contains(cell))
                || self.by_properties.sees_thread(instruction, kind, from);
            step.writes |= bits(written.iter().copied());
            if self.by_instructions.sees_thread(instruction, kind, from) {
                step.writes |= TOTALS;
            }
            match instruction {
                Instruction::Add { .. } => step.reads |= bits(written),
                Instruction::Signal { port, .. } => step.add(self.of_port(*port)),
                Instruction::Spawn(_) | Instruction::Exit if self.is_ordered => {
                    step.add(Footprint { reads: THREADS, writes: THREADS });
                    found.closes_cycle |= matches!(instruction, Instruction::Exit);
                }
                Instruction::Pause { at, is_exclusive } => {
                    step.add(self.presence(*at));
                    found.needs_all |= is_exclusive;
                    found.closes_cycle |=
                        from.is_some_and(|from| self.back_edges.contains(&(from, *at)));
                }
                _ => {}
            }
            // A chain of spawns can go on for ever with no cycle in any one thread.
            found.closes_cycle |= matches!(instruction, Instruction::Spawn(_));
        }
        Independence { needs_all: found.needs_all || found.closes_cycle, ..found }
    }

    /// To come to a location that listens, or to leave it, decides what a signal does.
    fn presence(&self, at: LocationId) -> Footprint {
        let mut footprint = Footprint::default();
        self.flow
            .code
            .location(at)
            .listeners
            .iter()
            .for_each(|listener| footprint.add(self.of_port(listener.port)));
        footprint
    }

    fn of_port(&self, port: PortId) -> Footprint {
        let bit = bits([self.flow.code.shared.len() + port.index()]);
        Footprint { reads: bit, writes: bit }
    }
}

impl Independence {
    fn include(&mut self, other: Self) {
        self.step.add(other.step);
        self.needs_all |= other.needs_all;
        self.closes_cycle |= other.closes_cycle;
    }

    /// Whether a step from here could ever be taken alone.
    pub(super) fn may_go_alone(&self) -> bool {
        !self.needs_all
    }
}

/// The threads whose steps must be taken, as bits, given those that have a step that does not fail.
#[inline]
pub(super) fn stubborn_set(threads: &[Independence], moving: u64) -> u64 {
    let (mut best, mut seeds) = (moving, moving);
    'seeds: while seeds != 0 && best.count_ones() > 1 {
        let mut pending = seeds & seeds.wrapping_neg();
        let mut set = pending;
        seeds ^= pending;
        while pending != 0 {
            let member = pending.trailing_zeros() as usize;
            pending &= pending - 1;
            let (own, moves) = (&threads[member], moving >> member & 1 == 1);
            if moves && own.needs_all {
                continue 'seeds;
            }
            let writes = if moves { own.step.writes } else { 0 };
            for (other, Independence { future, .. }) in threads.iter().enumerate() {
                let clash = (own.step.reads | writes) & future.writes | writes & future.reads;
                pending |= u64::from(clash != 0) << other & !set;
            }
            set |= pending;
            if (set & moving).count_ones() >= best.count_ones() {
                continue 'seeds;
            }
        }
        best = set & moving;
    }
    best
}

fn bits(cells: impl IntoIterator<Item = usize>) -> Cells {
    cells.into_iter().fold(0, |set, cell| set | 1 << (cell % ORDINARY_BITS))
}

/// Where the thread can be next.
fn next_locations(flow: &Flow, at: LocationId) -> Vec<LocationId> {
    let heard = flow.listeners[at.index()].iter().map(|(_, instructions)| instructions);
    heard
        .chain([&flow.steps[at.index()]])
        .flat_map(|instructions| flow.targets(instructions))
        .collect()
}

/// The same, and where the threads that it starts can be.
fn later(flow: &Flow, at: LocationId) -> Vec<LocationId> {
    let mut found = next_locations(flow, at);
    for &pc in &flow.steps[at.index()] {
        if let Instruction::Spawn(kind) = flow.code.instruction(pc) {
            found.extend(flow.targets(&flow.setups[kind.index()]));
        }
    }
    found
}

/// Each cycle has an edge that leads to no later location.
fn back_edges(flow: &Flow) -> rustc_hash::FxHashSet<(LocationId, LocationId)> {
    let edges = flow
        .code
        .location_ids()
        .flat_map(|at| next_locations(flow, at).into_iter().map(move |next| (at, next)));
    edges.filter(|&(at, next)| next <= at && !next_locations(flow, next).is_empty()).collect()
}
