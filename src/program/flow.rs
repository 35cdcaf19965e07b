//! The control flow of a program: which instructions make up each step, and which local cells
//! still matter at each location.

use fixedbitset::FixedBitSet;

use super::ir::{
    Address, Bounds, Code, Expr, Fault, Instruction, KindId, LocationId, Pc, PortId, Scope,
};

pub(crate) struct Flow<'a> {
    pub(crate) code: &'a Code,
    /// By location, the instructions of a thread's own step from there.
    pub(crate) steps: Vec<Vec<Pc>>,
    /// By location, the same for each of its listeners.
    pub(crate) listeners: Vec<Vec<(PortId, Vec<Pc>)>>,
    /// By kind, the instructions that a new thread runs.
    pub(crate) setups: Vec<Vec<Pc>>,
    /// By instruction, the kind that can come to it.
    pub(crate) kinds: Vec<Option<KindId>>,
}

impl<'a> Flow<'a> {
    pub(crate) fn new(code: &'a Code) -> Self {
        let mut kinds = vec![None; code.instructions.len()];
        let mut visits = vec![0_u32; code.instructions.len()];
        let mut round = 0;
        let mut reach = |kind: KindId, entry: Option<Pc>| {
            round += 1;
            let (mut found, mut pending) = (Vec::new(), Vec::from_iter(entry));
            while let Some(pc) = pending.pop() {
                if std::mem::replace(&mut visits[pc.index()], round) != round {
                    kinds[pc.index()] = Some(kind);
                    found.push(pc);
                    pending.extend(code.instruction(pc).successors(pc));
                }
            }
            found
        };
        let steps = code.locations.iter().map(|at| reach(at.kind, at.entry)).collect();
        let listeners = code.locations.iter().map(|at| {
            at.listeners
                .iter()
                .map(|listener| (listener.port, reach(at.kind, Some(listener.entry))))
                .collect()
        });
        let listeners = listeners.collect();
        let setups = code.kind_ids().map(|kind| reach(kind, Some(code.kind(kind).setup))).collect();
        Self { code, steps, listeners, setups, kinds }
    }

    /// Each instruction that some thread can come to.
    pub(crate) fn instructions(
        &self,
    ) -> impl DoubleEndedIterator<Item = (Pc, KindId, &'a Instruction)> {
        let all = self.kinds.iter().zip(&self.code.instructions).enumerate();
        all.filter_map(|(pc, (kind, instruction))| {
            Some((Pc::from_index(pc), (*kind)?, instruction))
        })
    }

    /// Where these instructions may leave their thread.
    pub(crate) fn targets(&self, instructions: &[Pc]) -> impl Iterator<Item = LocationId> {
        instructions.iter().filter_map(|&pc| match self.code.instruction(pc) {
            Instruction::Pause { at, .. } => Some(*at),
            _ => None,
        })
    }

    /// Whether a thread may have no step there.
    pub(crate) fn may_wait_at(&self, at: LocationId) -> bool {
        let step = &self.steps[at.index()];
        step.is_empty() || step.iter().any(|&pc| self.code.instruction(pc).may_block())
    }

    /// False if the instruction surely never fails so.
    pub(crate) fn may_fail(&self, pc: Pc, fault: Fault) -> bool {
        let (instruction, Some(kind)) = (self.code.instruction(pc), self.kinds[pc.index()]) else {
            return false;
        };
        if fault != Fault::Range {
            return matches!(instruction, Instruction::Require { fault: own, .. } if *own == fault);
        }
        let of_cell = &|address: &Address| -> Option<Bounds> {
            Some(self.code.cells(address.scope, kind).get(address.base)?.bounds)
        };
        let mut may_slip = instruction.target().is_some_and(|cell| cell.may_slip(of_cell));
        instruction.visit(&mut |part| {
            // What is within a total is in the scope of another kind, whose cells are not at hand.
            let has_index =
                |inner: &Expr| matches!(inner, Expr::Load(cell) if !cell.indices.is_empty());
            may_slip |= if matches!(part, Expr::Total(..)) {
                part.any(&mut { has_index })
            } else {
                part.may_slip(of_cell)
            };
        });
        may_slip
            || match instruction {
                Instruction::Assign(cell, value) => !value.is_within(
                    of_cell(cell).unwrap_or(Bounds { min: i64::MIN, max: i64::MAX }),
                    of_cell,
                ),
                Instruction::Require { fault, .. } => *fault == Fault::Range,
                _ => false,
            }
    }

    /// For the shared cells, and then for the local ones of each kind: whether anything assigns it.
    pub(crate) fn assigned(&self) -> (FixedBitSet, Vec<FixedBitSet>) {
        let mut shared = FixedBitSet::with_capacity(self.code.shared.len());
        let mut locals = self.no_locals();
        for (_, kind, instruction) in self.instructions() {
            match instruction.target() {
                Some(cell) if cell.scope == Scope::Shared => shared.extend(cell.cells()),
                Some(cell) if cell.scope == Scope::Local => {
                    locals[kind.index()].extend(cell.cells())
                }
                _ => {}
            }
        }
        (shared, locals)
    }

    /// By kind, the local cells that are read from outside the thread, or at every moment.
    pub(crate) fn watched(&self) -> Vec<FixedBitSet> {
        let mut watched = self.no_locals();
        let mut watch = |kind: KindId, inner: &Expr| {
            inner.visit(&mut |part| watched[kind.index()].extend(loaded(part, Scope::Local)));
        };
        for (_, _, instruction) in self.instructions() {
            instruction.visit(&mut |part| {
                if let Expr::Total(kind, inner) = part {
                    watch(*kind, inner);
                }
            });
        }
        self.code.kind_ids().for_each(|kind| {
            self.code.kind(kind).priority.iter().for_each(|rank| watch(kind, rank))
        });
        for (set, kind) in watched.iter_mut().zip(&self.code.kinds) {
            set.extend((0..kind.locals.len()).filter(|&cell| kind.locals[cell].is_watched));
        }
        watched
    }

    /// By location, the local cells that may be read before they are assigned.
    pub(crate) fn live(&self) -> Vec<FixedBitSet> {
        let code = self.code;
        let entries = |at: LocationId| {
            let location = code.location(at);
            location
                .entry
                .into_iter()
                .chain(location.listeners.iter().map(|listener| listener.entry))
        };
        let backward = self.instructions().rev().map(|(pc, _, instruction)| {
            let mut reads = Vec::new();
            instruction.visit(&mut |part| reads.extend(loaded(part, Scope::Local)));
            let target = instruction.target().filter(|cell| cell.scope == Scope::Local);
            if let Instruction::Add { .. } = instruction {
                reads.extend(target.iter().flat_map(|cell| cell.cells()));
            }
            let next = match instruction {
                Instruction::Pause { at, .. } => entries(*at).collect(),
                _ => instruction.successors(pc),
            };
            (pc, reads, target.filter(|cell| cell.indices.is_empty()).map(|cell| cell.base), next)
        });
        let backward: Vec<_> = backward.collect();
        let mut live = vec![FixedBitSet::new(); code.instructions.len()];
        // Only loops lead backward, so the passes are at most about as many as loops are deep.
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (pc, reads, overwritten, next) in &backward {
                let mut here = FixedBitSet::new();
                next.iter().for_each(|next| here.union_with(&live[next.index()]));
                overwritten
                    .filter(|&cell| cell < here.len())
                    .into_iter()
                    .for_each(|cell| here.remove(cell));
                here.extend(reads.iter().copied());
                has_changed |= !here.is_subset(&live[pc.index()]);
                live[pc.index()] = here;
            }
        }
        let watched = self.watched();
        let at_location = |at: LocationId| {
            let mut here = watched[code.location(at).kind.index()].clone();
            entries(at).for_each(|entry| here.union_with(&live[entry.index()]));
            here
        };
        code.location_ids().map(at_location).collect()
    }

    fn no_locals(&self) -> Vec<FixedBitSet> {
        self.code.kinds.iter().map(|kind| FixedBitSet::with_capacity(kind.locals.len())).collect()
    }
}

/// The cells of a scope that this operation itself may load.
pub(crate) fn loaded(expression: &Expr, scope: Scope) -> Vec<usize> {
    match expression {
        Expr::Load(address) if address.scope == scope => address.cells(),
        _ => Vec::new(),
    }
}

/// `observers` are the conditions of the properties.
impl<'a> Flow<'a> {
    /// Each part of each expression.
    pub(crate) fn evaluated(&self, observers: &[&'a Expr]) -> Vec<&'a Expr> {
        let mut parts = Vec::new();
        self.code.instructions.iter().for_each(|one| one.visit(&mut |part| parts.push(part)));
        let priorities = self.code.kinds.iter().flat_map(|kind| &kind.priority);
        for whole in observers.iter().copied().chain(priorities) {
            whole.visit(&mut |part| parts.push(part));
        }
        parts
    }

    /// Whether the age of a thread can matter.
    pub(crate) fn is_ordered(&self, observers: &[&'a Expr]) -> bool {
        self.code.has(|one| {
            matches!(one, Instruction::Exit | Instruction::Pause { is_exclusive: true, .. })
        }) || self
            .evaluated(observers)
            .iter()
            .any(|part| matches!(part, Expr::ThreadIndex | Expr::ThreadCount))
    }

    /// By location, whether a thread there can never matter again, and would only pile up.
    pub(crate) fn forgettable(&self, observers: &[&'a Expr]) -> Vec<bool> {
        let piles_up = self.code.has(|one| matches!(one, Instruction::Spawn(_)))
            && !self.is_ordered(observers);
        let mut totals = self.evaluated(observers);
        totals.retain(|part| matches!(part, Expr::Total(..)));
        let is_forgettable = |id: LocationId| {
            let location = self.code.location(id);
            let counts_here = |part: &&Expr| matches!(part, Expr::Total(kind, inner) if *kind == location.kind && !is_zero_at(inner, id));
            let is_over =
                location.entry.is_none() && location.listeners.is_empty() && location.is_end;
            piles_up && is_over && !totals.iter().any(counts_here)
        };
        self.code.location_ids().map(is_forgettable).collect()
    }
}

/// Whether the value of a total's operand is surely 0 for a thread there.
fn is_zero_at(inner: &Expr, location: LocationId) -> bool {
    match inner {
        Expr::At(locations) => !locations.contains(&location),
        Expr::Not(negated) => {
            matches!(&**negated, Expr::At(locations) if locations.contains(&location))
        }
        _ => false,
    }
}
