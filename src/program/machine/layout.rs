//! Where each cell lies in a state.
//!
//! The executor works on words: those of the shared cells, and then the same number for each thread,
//! with its location in the lowest bits. A stored state is the used bits of those words, in a row.

use fixedbitset::FixedBitSet;

use crate::program::flow::{Flow, loaded};
use crate::program::ir::{Address, Binary, Bounds, Cell, Expr, Instruction, KindId, Scope};

/// A counter that passes this many bits ends the search with no answer.
const COUNTER_BITS: u32 = 32;
/// An exclusive thread is kept as its position plus 1.
const EXCLUSIVE_BITS: u32 = 9;

/// Some bits of one word. With no bits, the cell never changes or is never read.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Field {
    pub(super) word: u32,
    pub(super) shift: u32,
    pub(super) mask: u64,
    /// The value that no bits stand for.
    pub(super) min: i64,
}

pub(super) struct Layout {
    pub(super) shared: Vec<Field>,
    /// By kind. Their words count from the thread's first.
    pub(super) locals: Vec<Vec<Field>>,
    pub(super) exclusive: Field,
    /// It is 1 once a step has failed, where such states are kept.
    pub(super) halted: Field,
    /// The number of shared words, and of each thread's.
    pub(super) head: usize,
    pub(super) stride: usize,
    location_bits: u32,
    /// The used bits of each shared word.
    shared_widths: Vec<u32>,
    /// By location, and then by word of the thread.
    thread_widths: Vec<u32>,
    /// In the same order, the bits that still matter.
    live_bits: Vec<u64>,
    pub(super) forgets_some: bool,
}

/// Hands out fields, each within one word.
struct Packer(Vec<u32>);

impl Field {
    #[inline(always)]
    pub(super) fn get(self, words: &[u64], base: usize) -> i64 {
        ((words[base + self.word as usize] >> self.shift) & self.mask) as i64 + self.min
    }

    #[inline(always)]
    pub(super) fn set(self, words: &mut [u64], base: usize, value: i64) {
        let word = &mut words[base + self.word as usize];
        *word = *word & !(self.mask << self.shift)
            | (value.wrapping_sub(self.min) as u64 & self.mask) << self.shift;
    }
}

impl Packer {
    fn bits(&mut self, bits: u32, min: i64) -> Field {
        if bits == 0 {
            return Field { min, ..Field::default() };
        }
        if self.0[self.0.len() - 1] + bits > 64 {
            self.0.push(0);
        }
        let word = self.0.len() - 1;
        self.0[word] += bits;
        Field { word: word as u32, shift: self.0[word] - bits, mask: u64::MAX >> (64 - bits), min }
    }

    fn cells(&mut self, cells: &[Cell], is_kept: impl Fn(usize) -> bool) -> Vec<Field> {
        let field = |(index, cell): (usize, &Cell)| match cell.bounds {
            _ if !is_kept(index) => self.bits(0, cell.initial),
            Bounds::COUNTER => self.bits(COUNTER_BITS, 0),
            bounds => self.bits(128 - (bounds.size() - 1).leading_zeros(), bounds.min),
        };
        cells.iter().enumerate().map(field).collect()
    }
}

impl Layout {
    /// With no `observers`, every cell is kept.
    pub(super) fn new(flow: &Flow, observers: Option<&[&Expr]>, keeps_runs: bool) -> Self {
        let code = flow.code;
        let (assigned, assigned_locals) = flow.assigned();
        let read = observers.map(|observers| read_cells(flow, observers, keeps_runs));
        let mut packer = Packer(vec![0]);
        let is_exclusive =
            code.has(|one| matches!(one, Instruction::Pause { is_exclusive: true, .. }));
        let exclusive = packer.bits(if is_exclusive { EXCLUSIVE_BITS } else { 0 }, 0);
        let halted = packer.bits(keeps_runs.into(), 0);
        let is_read = |cell| read.as_ref().is_none_or(|read| read.contains(cell));
        let shared = packer.cells(&code.shared, |cell| assigned.contains(cell) && is_read(cell));

        // No location is 0, so the zeros that fill the last byte are no thread.
        let location_bits = usize::BITS - code.locations.len().max(1).leading_zeros();
        let pack_kind = |(kind, assigned): (&crate::program::ir::ThreadKind, FixedBitSet)| {
            let mut packer = Packer(vec![location_bits]);
            (packer.cells(&kind.locals, |cell| assigned.contains(cell)), packer.0)
        };
        let (locals, widths): (Vec<_>, Vec<_>) =
            code.kinds.iter().zip(assigned_locals).map(pack_kind).unzip();
        let stride = widths.iter().map(Vec::len).max().unwrap_or(1);
        let (mut thread_widths, mut live_bits) = (Vec::new(), Vec::new());
        let mut forgets_some = assigned.ones().any(|cell| !is_read(cell));
        for (location, live) in code.locations.iter().zip(flow.live()) {
            let (kind, first) = (location.kind.index(), live_bits.len());
            thread_widths
                .extend((0..stride).map(|word| widths[kind].get(word).copied().unwrap_or(0)));
            live_bits.resize(first + stride, u64::MAX);
            for (_, field) in
                locals[kind].iter().enumerate().filter(|&(cell, _)| !live.contains(cell))
            {
                live_bits[first + field.word as usize] &= !(field.mask << field.shift);
                forgets_some |= field.mask != 0;
            }
        }
        let (head, shared_widths) = (packer.0.len(), packer.0);
        Self {
            shared,
            locals,
            exclusive,
            halted,
            head,
            stride,
            location_bits,
            shared_widths,
            thread_widths,
            live_bits,
            forgets_some,
        }
    }

    /// The first word of each thread.
    #[inline]
    pub(super) fn bases(&self, words: &[u64]) -> impl Iterator<Item = usize> + use<> {
        let (mut next, stride, end) = (self.head, self.stride, words.len());
        std::iter::from_fn(move || {
            next += stride;
            (next <= end).then_some(next - stride)
        })
    }

    #[inline]
    pub(super) fn thread(&self, base: usize) -> usize {
        if self.stride == 1 { base - self.head } else { (base - self.head) / self.stride }
    }

    pub(super) fn location_field(&self) -> Field {
        Field { word: 0, shift: 0, mask: (1 << self.location_bits) - 1, min: -1 }
    }

    #[inline(always)]
    pub(super) fn location(&self, words: &[u64], base: usize) -> usize {
        (words[base] & ((1 << self.location_bits) - 1)) as usize - 1
    }

    /// Moves a thread, and clears its dead cells.
    #[inline(always)]
    pub(super) fn move_to(&self, words: &mut [u64], base: usize, location: usize) {
        self.location_field().set(words, base, location as i64);
        for word in 0..self.stride {
            words[base + word] &= self.live_bits[location * self.stride + word];
        }
    }

    /// Puts the threads in the order of their locations and values. They are nearly so already.
    #[inline]
    pub(super) fn sort(&self, words: &mut [u64]) {
        let stride = self.stride;
        let key = |word: u64| word.rotate_right(self.location_bits);
        for mut base in self.bases(words).skip(1) {
            while base > self.head {
                let (before, own) = words[base - stride..base + stride].split_at_mut(stride);
                if (key(before[0]), &before[1..]) <= (key(own[0]), &own[1..]) {
                    break;
                }
                before.swap_with_slice(own);
                base -= stride;
            }
        }
    }

    #[inline]
    pub(super) fn pack(&self, words: &[u64], out: &mut Vec<u8>) {
        let (mut pending, mut used) = (0_u128, 0);
        let mut put = |word: u64, bits: u32| {
            pending |= u128::from(word) << used;
            used += bits;
            if used >= 64 {
                out.extend_from_slice(&(pending as u64).to_le_bytes());
                (pending, used) = (pending >> 64, used - 64);
            }
        };
        words.iter().zip(&self.shared_widths).for_each(|(&word, &bits)| put(word, bits));
        for base in self.bases(words) {
            let widths = self.location(words, base) * self.stride;
            (0..self.stride)
                .for_each(|word| put(words[base + word], self.thread_widths[widths + word]));
        }
        let length = out.len() + used.div_ceil(8) as usize;
        out.extend_from_slice(&(pending as u64).to_le_bytes());
        out.truncate(length);
    }

    #[inline]
    pub(super) fn unpack(&self, state: &[u8], words: &mut Vec<u64>) {
        let (mut rest, mut pending, mut held) = (state, 0_u128, 0);
        let mut take = |bits: u32| {
            if held < bits {
                let (next, after) = match rest.split_first_chunk() {
                    Some((chunk, after)) => (u64::from_le_bytes(*chunk), after),
                    None => (
                        rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
                        &[][..],
                    ),
                };
                (pending, held, rest) = (pending | u128::from(next) << held, held + 64, after);
            }
            let word = (pending & ((1 << bits) - 1)) as u64;
            (pending, held) = (pending >> bits, held - bits);
            word
        };
        words.clear();
        words.extend(self.shared_widths.iter().map(|&bits| take(bits)));
        while let location @ 1.. = take(self.location_bits) {
            let widths =
                &self.thread_widths[(location as usize - 1) * self.stride..][..self.stride];
            words.push(location | take(widths[0] - self.location_bits) << self.location_bits);
            words.extend(widths[1..].iter().map(|&bits| take(bits)));
        }
    }
}

fn read_cells(flow: &Flow, observers: &[&Expr], keeps_runs: bool) -> FixedBitSet {
    let mut read = FixedBitSet::with_capacity(flow.code.shared.len());
    let priorities = flow.code.kinds.iter().flat_map(|kind| &kind.priority);
    for observer in observers.iter().copied().chain(priorities) {
        observer.visit(&mut |part| read.extend(loaded(part, Scope::Shared)));
    }
    let mut copies = Vec::new();
    for (_, kind, instruction) in flow.instructions() {
        let mut sources = FixedBitSet::new();
        instruction.visit(&mut |part| sources.extend(loaded(part, Scope::Shared)));
        match instruction {
            // A cycle has to bring back even a counter that nobody reads.
            Instruction::Assign(cell, value)
                if !keeps_runs
                    && cell.scope == Scope::Shared
                    && never_fails(flow, kind, cell, value) =>
            {
                let mut indices: Vec<_> = cell.indices.iter().map(|index| &index.value).collect();
                value.visit(&mut |part| {
                    indices.extend(
                        matches!(part, Expr::Load(_))
                            .then(|| part.operands())
                            .into_iter()
                            .flatten(),
                    )
                });
                indices.into_iter().for_each(|index| {
                    index.visit(&mut |part| read.extend(loaded(part, Scope::Shared)))
                });
                copies.push((cell.cells(), sources));
                continue;
            }
            Instruction::Add { cell, .. } => read.extend(loaded(&cell.load(), Scope::Shared)),
            _ => {}
        }
        read.union_with(&sources);
    }
    // A cell that only flows into cells that nobody reads, such as a counter of events, is unread too.
    loop {
        let is_read =
            |(targets, _): &mut (Vec<usize>, _)| targets.iter().any(|&cell| read.contains(cell));
        let needed: Vec<_> = copies.extract_if(.., is_read).collect();
        if needed.is_empty() {
            return read;
        }
        needed.iter().for_each(|(_, sources)| read.union_with(sources));
    }
}

/// Whether only an index can make the assignment fail, whatever values it loads.
fn never_fails(flow: &Flow, kind: KindId, cell: &Address, value: &Expr) -> bool {
    let of_cell =
        |address: &Address| Some(flow.code.cells(address.scope, kind).get(address.base)?.bounds);
    let is_plain = |part: &Expr| {
        matches!(
            part,
            Expr::Constant(_)
                | Expr::Load(_)
                | Expr::Sum(_)
                | Expr::Wrap(..)
                | Expr::ThreadIndex
                | Expr::Binary(Binary::Subtract, ..)
        )
    };
    !value.any(&mut |part| !is_plain(part))
        && of_cell(cell).is_some_and(|bounds| value.is_within(bounds, &of_cell))
}
