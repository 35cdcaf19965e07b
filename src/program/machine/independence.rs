//! Which steps commute, for stubborn sets (Valmari, 1991) and for merging local steps.
//!
//! A set of threads is stubborn if no other thread can ever conflict with the next step of a member
//! that can move, or enable one that cannot. Each cycle of the control flow has a step that is never
//! taken alone, so no thread is put off for ever: Kurshan, Levin, Minea, Peled and Yenigün, "Static
//! partial order reduction" (1998).

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use crate::program::flow::{Flow, loaded};
use crate::program::ir::{
    Audience, Expr, Instruction, KindId, Listener, LocationId, Pc, PortId, Scope,
};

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
    /// The ports on which it can matter that nobody listens.
    missed_ports: FxHashSet<PortId>,
}

/// By location.
pub(super) fn analyse<'a>(
    flow: &'a Flow<'a>,
    observers: &[&'a Expr],
    is_ordered: bool,
) -> Vec<Independence> {
    let code = flow.code;
    let (by_properties, by_instructions) = Default::default();
    let mut analysis = Analysis {
        flow,
        by_properties,
        by_instructions,
        is_ordered,
        missed_ports: missed_ports(flow),
    };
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
        code.location(at)
            .listeners
            .iter()
            .for_each(|listener| own.step.add(analysis.of_port(listener.port)));
        own.is_local = own.step == Footprint::default() && !own.needs_all;
        for instruction in step.iter().map(|&pc| code.instruction(pc)) {
            match instruction {
                Instruction::Signal { port, .. } => {
                    own.include(by_port.get(port).copied().unwrap_or_default())
                }
                Instruction::Spawn(kind) => own.include(setups[kind.index()]),
                _ => {}
            }
            own.is_local &= !matches!(
                instruction,
                Instruction::Fork(_) | Instruction::Choose(_) | Instruction::Spawn(_)
            );
        }
        own.future.add(own.step);
        own
    };
    let mut all: Vec<_> = code.location_ids().map(of_location).collect();
    break_cycles(flow, &mut all);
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
                    // To begin to listen takes nothing from any other thread, unless that can
                    // do something just because nobody does.
                    for Listener { port, .. } in &self.flow.code.location(*at).listeners {
                        let is_missed = self.missed_ports.contains(port);
                        (if is_missed { &mut *step } else { &mut found.future })
                            .add(self.of_port(*port));
                    }
                    found.needs_all |= is_exclusive;
                }
                _ => {}
            }
            // A chain of spawns can go on for ever with no cycle in any one thread.
            found.closes_cycle |= matches!(instruction, Instruction::Spawn(_));
        }
        Independence { needs_all: found.needs_all || found.closes_cycle, ..found }
    }

    fn of_port(&self, port: PortId) -> Footprint {
        let bit = bits([self.flow.code.shared.len() + port.index()]);
        Footprint { reads: bit, writes: bit }
    }
}

impl Independence {
    fn include(&mut self, other: Self) {
        self.step.add(other.step);
        self.future.add(other.future);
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

/// A signal to all, or one that has a fallback, or one at which an exclusive thread would wait.
fn missed_ports(flow: &Flow) -> FxHashSet<PortId> {
    let code = flow.code;
    let is_kept: FxHashSet<_> = code
        .instructions
        .iter()
        .filter_map(|one| match one {
            Instruction::Pause { at, is_exclusive: true } => Some(*at),
            _ => None,
        })
        .collect();
    let of_location = |at: LocationId| {
        let step = flow.steps[at.index()].iter().map(|&pc| code.instruction(pc));
        let may_miss = is_kept.contains(&at)
            || step.clone().any(|one| matches!(one, Instruction::Prefer { .. }));
        step.filter_map(move |one| match one {
            Instruction::Signal { port, audience, .. }
                if may_miss || *audience == Audience::All =>
            {
                Some(*port)
            }
            _ => None,
        })
    };
    code.location_ids().flat_map(of_location).collect()
}

/// Gives each cycle of the control flow a step that is never taken alone. That is one which others
/// can see, if there is any, since such a step is seldom taken alone anyway.
fn break_cycles(flow: &Flow, all: &mut [Independence]) {
    /// After so many, the step counts as closing a cycle.
    const MOST_LOOKED_AT: usize = 200;
    let code = flow.code;
    let next: Vec<_> = code.location_ids().map(|at| next_locations(flow, at)).collect();
    let is_private: Vec<bool> =
        all.iter().map(|own| own.step == Footprint::default() && !own.needs_all).collect();
    let closes = |at: usize, instructions: &[Pc]| {
        let (mut pending, mut seen) =
            (Vec::from_iter(flow.targets(instructions)), FxHashSet::default());
        while let Some(other) = pending.pop().map(LocationId::index) {
            // A cycle of private steps alone is closed by the one that stands last.
            let is_back =
                if is_private[at] { other == at } else { other <= at && !is_private[other] };
            if is_back || seen.len() > MOST_LOOKED_AT {
                return true;
            }
            if is_private[other] && (!is_private[at] || other < at) && seen.insert(other) {
                pending.extend(&next[other]);
            }
        }
        false
    };
    let heard = flow
        .listeners
        .iter()
        .enumerate()
        .flat_map(|(at, own)| own.iter().map(move |listener| (at, listener)));
    let closing: FxHashSet<_> = heard
        .filter(|(at, (_, instructions))| closes(*at, instructions))
        .map(|(_, (port, _))| *port)
        .collect();
    for (at, (own, step)) in all.iter_mut().zip(&flow.steps).enumerate() {
        let signals = |&pc: &Pc| matches!(code.instruction(pc), Instruction::Signal { port, .. } if closing.contains(port));
        if closes(at, step) || step.iter().any(signals) {
            (own.closes_cycle, own.needs_all, own.is_local) = (true, true, false);
        }
    }
}
