//! Turns expressions into closures over packed words, and instructions into operations.
//!
//! The arithmetic has 64 bits. An overflow is noted, and the search then proves nothing.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::layout::{Field, Layout};
use crate::program::flow::Flow;
use crate::program::ir::{
    Address, Audience, Binary, Bounds, Expr, Fault, Index, Instruction, KindId, Pc, PortId, Scope,
};

pub(super) const SLIP: u8 = 1;
pub(super) const OVERFLOW: u8 = 2;

/// What an expression can see.
#[derive(Default)]
pub(super) struct Frame {
    pub(super) words: Vec<u64>,
    pub(super) registers: Vec<i64>,
    /// [`SLIP`] and [`OVERFLOW`], until they are taken.
    pub(super) trouble: Cell<u8>,
    pub(super) is_timeout: bool,
    pub(super) is_deadlock: bool,
    pub(super) has_stopped: bool,
    /// The thread whose step runs, and each thread's accesses to the cells that may race.
    pub(super) thread: usize,
    pub(super) accesses: RefCell<Vec<Access>>,
}

#[derive(Clone, Copy)]
pub(super) struct Access {
    pub(super) thread: usize,
    pub(super) cell: usize,
    pub(super) is_write: bool,
}

/// Its second argument is the first word of the thread in scope.
pub(super) type Eval = Box<dyn Fn(&Frame, usize) -> i64 + Send + Sync>;

pub(super) struct Operation {
    pub(super) op: Op,
    /// Where it goes on, unless it says otherwise.
    pub(super) next: usize,
}

pub(super) enum Op {
    Assign(Target, Eval),
    Save(usize, Eval),
    Choose(Target),
    Add(Target, i64),
    Await(Eval),
    Require(Eval, Fault),
    Jump,
    Branch(Eval, usize),
    Fork(Vec<usize>),
    Prefer(usize),
    Spawn(KindId),
    Signal(PortId, Audience),
    Pause { at: usize, is_exclusive: bool },
    Exit,
}

/// A cell to change.
pub(super) struct Target {
    pub(super) is_local: bool,
    pub(super) may_race: bool,
    pub(super) bounds: Bounds,
    pub(super) cell: usize,
    pub(super) field: Field,
    /// For an array: which cell it is, or -1 after a bad index, and the fields of its scope.
    pub(super) element: Option<(Eval, Arc<[Field]>)>,
}

pub(super) struct Compiler<'a> {
    flow: &'a Flow<'a>,
    layout: &'a Layout,
    shared: Arc<[Field]>,
    locals: Vec<Arc<[Field]>>,
    /// The shared cells whose accesses are noted.
    raced: FixedBitSet,
    is_in_property: bool,
    /// Each instruction is to be passed, even one that only jumps.
    pub(super) keeps_jumps: bool,
}

/// The address of an element whose index is just a cell.
#[derive(Clone, Copy)]
struct Element {
    index: Field,
    own: usize,
    bounds: Bounds,
    first: i64,
    stride: i64,
}

impl Element {
    #[inline(always)]
    fn cell(&self, frame: &Frame, me: usize) -> i64 {
        match self.index.get(&frame.words, self.own * me) {
            index if index < self.bounds.min || index > self.bounds.max => frame.note(SLIP) - 1,
            index => self.first + (index - self.bounds.min) * self.stride,
        }
    }
}

impl Frame {
    #[cold]
    fn note(&self, trouble: u8) -> i64 {
        self.trouble.set(self.trouble.get() | trouble);
        0
    }

    #[inline(always)]
    fn checked(&self, value: Option<i64>) -> i64 {
        value.unwrap_or_else(|| self.note(OVERFLOW))
    }

    fn has_race(&self, cells: &Range<usize>) -> bool {
        let accesses = self.accesses.borrow();
        let mut writes =
            accesses.iter().filter(|access| access.is_write && cells.contains(&access.cell));
        writes.any(|write| {
            accesses.iter().any(|other| other.cell == write.cell && other.thread != write.thread)
        })
    }
}

impl<'a> Compiler<'a> {
    pub(super) fn new(flow: &'a Flow<'a>, layout: &'a Layout, observers: &[&Expr]) -> Self {
        let mut raced = FixedBitSet::with_capacity(layout.shared.len());
        for observer in observers {
            observer.visit(&mut |part| {
                if let Expr::Race(cells) = part {
                    raced.insert_range(cells.clone());
                }
            });
        }
        let locals = layout.locals.iter().map(|fields| fields[..].into()).collect();
        Self {
            flow,
            layout,
            shared: layout.shared[..].into(),
            locals,
            raced,
            is_in_property: false,
            keeps_jumps: false,
        }
    }

    pub(super) fn notes_accesses(&self) -> bool {
        !self.raced.is_clear()
    }

    pub(super) fn property(&mut self, condition: &Expr, kind: KindId) -> Eval {
        self.is_in_property = true;
        let compiled = self.expression(condition, kind);
        self.is_in_property = false;
        compiled
    }

    /// One operation for each instruction.
    pub(super) fn operations(&self) -> Vec<Operation> {
        let all =
            self.flow.code.instructions.iter().zip(&self.flow.kinds).zip((0..).map(Pc::from_index));
        let compile = |((instruction, kind), pc): ((&Instruction, &Option<KindId>), Pc)| match (
            kind,
            instruction,
        ) {
            (None, _) => Operation { op: Op::Exit, next: 0 },
            (_, Instruction::Jump(target)) => {
                Operation { op: Op::Jump, next: self.past_jumps(*target) }
            }
            (Some(kind), _) => Operation {
                op: self.operation(instruction, *kind),
                next: self.past_jumps(pc.next()),
            },
        };
        all.map(compile).collect()
    }

    /// The first operation from here on that does something.
    pub(super) fn past_jumps(&self, mut pc: Pc) -> usize {
        const MOST_SKIPPED: usize = 16;
        for _ in (0..MOST_SKIPPED).filter(|_| !self.keeps_jumps) {
            pc = match self.flow.code.instructions.get(pc.index()) {
                Some(Instruction::Jump(target)) => *target,
                Some(Instruction::Remark(_)) => pc.next(),
                _ => break,
            };
        }
        pc.index()
    }

    fn operation(&self, instruction: &Instruction, kind: KindId) -> Op {
        let eval = |expression| self.expression(expression, kind);
        match instruction {
            Instruction::Assign(cell, value) if cell.scope == Scope::Register => {
                Op::Save(cell.base, eval(value))
            }
            Instruction::Assign(cell, value) => Op::Assign(self.target(cell, kind), eval(value)),
            Instruction::Choose(cell) => Op::Choose(self.target(cell, kind)),
            Instruction::Add { cell, amount, .. } => Op::Add(self.target(cell, kind), *amount),
            Instruction::Await { condition, .. } => Op::Await(eval(condition)),
            Instruction::Require { condition, fault, .. } => Op::Require(eval(condition), *fault),
            Instruction::Jump(_) | Instruction::Remark(_) => Op::Jump,
            Instruction::Branch { condition, otherwise } => {
                Op::Branch(eval(condition), self.past_jumps(*otherwise))
            }
            Instruction::Fork(targets) => {
                Op::Fork(targets.iter().map(|&target| self.past_jumps(target)).collect())
            }
            Instruction::Prefer { fallback } => Op::Prefer(self.past_jumps(*fallback)),
            Instruction::Spawn(kind) => Op::Spawn(*kind),
            Instruction::Signal { port, audience, .. } => Op::Signal(*port, *audience),
            Instruction::Pause { at, is_exclusive } => {
                Op::Pause { at: at.index(), is_exclusive: *is_exclusive }
            }
            Instruction::Exit => Op::Exit,
        }
    }

    fn fields(&self, scope: Scope, kind: KindId) -> &Arc<[Field]> {
        if scope == Scope::Local { &self.locals[kind.index()] } else { &self.shared }
    }

    fn may_race(&self, address: &Address) -> bool {
        let is_noted =
            address.scope == Scope::Shared && !self.is_in_property && self.notes_accesses();
        is_noted && address.cells().into_iter().any(|cell| self.raced.contains(cell))
    }

    fn target(&self, address: &Address, kind: KindId) -> Target {
        let fields = self.fields(address.scope, kind);
        Target {
            is_local: address.scope == Scope::Local,
            may_race: self.may_race(address),
            bounds: self.flow.code.cells(address.scope, kind)[address.base].bounds,
            cell: address.base,
            field: fields[address.base],
            element: (!address.indices.is_empty())
                .then(|| (self.locator(address, kind), Arc::clone(fields))),
        }
    }

    fn locator(&self, address: &Address, kind: KindId) -> Eval {
        if let Some(element) = self.plain_element(address, kind) {
            return Box::new(move |frame, me| element.cell(frame, me));
        }
        let indices = address.indices.iter();
        let indices: Vec<_> = indices
            .map(|at| (self.expression(&at.value, kind), at.bounds, at.stride as i64))
            .collect();
        let first = address.base as i64;
        Box::new(move |frame, me| {
            let mut cell = first;
            for (index, bounds, stride) in &indices {
                let value = index(frame, me);
                if value < bounds.min || value > bounds.max {
                    return frame.note(SLIP) - 1;
                }
                cell += (value - bounds.min) * stride;
            }
            cell
        })
    }

    fn plain_element(&self, address: &Address, kind: KindId) -> Option<Element> {
        let [Index { value, bounds, stride }] = &address.indices[..] else { return None };
        let (index, own) = self.plain_load(value, kind)?;
        Some(Element {
            index,
            own,
            bounds: *bounds,
            first: address.base as i64,
            stride: *stride as i64,
        })
    }

    /// The field of a plain load, with the factor of the thread's first word in its position.
    fn plain_load(&self, expression: &Expr, kind: KindId) -> Option<(Field, usize)> {
        let Expr::Load(address) = expression else { return None };
        let is_plain = address.indices.is_empty()
            && address.scope != Scope::Register
            && !self.may_race(address);
        is_plain.then(|| {
            (
                self.fields(address.scope, kind)[address.base],
                usize::from(address.scope == Scope::Local),
            )
        })
    }

    fn load(&self, address: &Address, kind: KindId) -> Eval {
        if address.scope == Scope::Register {
            let register = address.base;
            return Box::new(move |frame, _| frame.registers[register]);
        }
        let (locate, fields) =
            (self.locator(address, kind), Arc::clone(self.fields(address.scope, kind)));
        let (own, may_race) = (usize::from(address.scope == Scope::Local), self.may_race(address));
        if let Some(element) = self.plain_element(address, kind).filter(|_| !may_race) {
            return Box::new(move |frame, me| {
                usize::try_from(element.cell(frame, me))
                    .map_or(0, |cell| fields[cell].get(&frame.words, own * me))
            });
        }
        Box::new(move |frame, me| {
            let Ok(cell) = usize::try_from(locate(frame, me)) else { return 0 };
            // An instruction ends at its first slip, and loads nothing after it.
            if may_race && frame.trouble.get() == 0 {
                frame.accesses.borrow_mut().push(Access {
                    thread: frame.thread,
                    cell,
                    is_write: false,
                });
            }
            fields[cell].get(&frame.words, own * me)
        })
    }

    fn expression(&self, expression: &Expr, kind: KindId) -> Eval {
        let eval = |inner: &Expr| self.expression(inner, kind);
        let each = |parts: &[Expr]| -> Vec<Eval> { parts.iter().map(eval).collect() };
        let (head, stride, location) =
            (self.layout.head, self.layout.stride, self.layout.location_field());
        if let Some((field, own)) = self.plain_load(expression, kind) {
            return Box::new(move |frame, me| field.get(&frame.words, own * me));
        }
        match expression {
            &Expr::Constant(value) => Box::new(move |_, _| value),
            Expr::Load(address) => self.load(address, kind),
            Expr::Not(inner) => {
                self.combine(inner, &Expr::Constant(0), kind, |_, a, b| (a == b).into())
            }
            Expr::And(parts) if parts.len() == 2 => {
                let (a, b) = (eval(&parts[0]), eval(&parts[1]));
                Box::new(move |frame, me| (a(frame, me) != 0 && b(frame, me) != 0).into())
            }
            Expr::And(parts) => {
                let parts = each(parts);
                Box::new(move |frame, me| parts.iter().all(|part| part(frame, me) != 0).into())
            }
            Expr::Or(parts) => {
                let parts = each(parts);
                Box::new(move |frame, me| parts.iter().any(|part| part(frame, me) != 0).into())
            }
            Expr::Sum(parts) if parts.len() == 2 => {
                self.combine(&parts[0], &parts[1], kind, |frame, a, b| {
                    frame.checked(a.checked_add(b))
                })
            }
            Expr::Sum(parts) => {
                let parts = each(parts);
                Box::new(move |frame, me| {
                    parts
                        .iter()
                        .fold(0_i64, |sum, part| frame.checked(sum.checked_add(part(frame, me))))
                })
            }
            Expr::Binary(operator, left, right) => self.binary(*operator, left, right, kind),
            Expr::Conditional { condition, then, otherwise } => {
                let (condition, then, otherwise) = (eval(condition), eval(then), eval(otherwise));
                Box::new(move |frame, me| {
                    if condition(frame, me) != 0 { then(frame, me) } else { otherwise(frame, me) }
                })
            }
            &Expr::Wrap(ref inner, Bounds { min, max }) => {
                let wrap = move |_: &Frame, a: i64, b: i64| {
                    (a.wrapping_add(b).wrapping_sub(min) & (max - min)) + min
                };
                match &**inner {
                    Expr::Sum(parts) if parts.len() == 2 => {
                        self.combine(&parts[0], &parts[1], kind, wrap)
                    }
                    _ => self.combine(inner, &Expr::Constant(0), kind, wrap),
                }
            }
            &Expr::Within(ref inner, Bounds { min, max }) => {
                let inner = eval(inner);
                Box::new(move |frame, me| {
                    Some(inner(frame, me))
                        .filter(|value| (min..=max).contains(value))
                        .unwrap_or_else(|| frame.note(SLIP))
                })
            }
            Expr::Total(kind, inner) => {
                let inner = self.expression(inner, *kind);
                let is_of_kind: Vec<bool> =
                    self.flow.code.locations.iter().map(|at| at.kind == *kind).collect();
                Box::new(move |frame, _| {
                    let bases = (head..frame.words.len()).step_by(stride);
                    // A thread that is still in its setup has no location.
                    let own = bases.filter(|&base| {
                        is_of_kind.get(location.get(&frame.words, base) as usize) == Some(&true)
                    });
                    own.fold(0_i64, |sum, base| frame.checked(sum.checked_add(inner(frame, base))))
                })
            }
            Expr::At(locations) => {
                let set: FixedBitSet = locations.iter().map(|at| at.index()).collect();
                Box::new(move |frame, me| {
                    set.contains(location.get(&frame.words, me) as usize).into()
                })
            }
            Expr::ThreadIndex => Box::new(move |_, me| ((me - head) / stride) as i64),
            Expr::ThreadCount => {
                Box::new(move |frame, _| ((frame.words.len() - head) / stride) as i64)
            }
            Expr::Timeout => Box::new(|frame, _| frame.is_timeout.into()),
            Expr::Deadlock => Box::new(|frame, _| frame.is_deadlock.into()),
            Expr::Stopped => Box::new(|frame, _| frame.has_stopped.into()),
            Expr::Race(cells) => {
                let cells = cells.clone();
                Box::new(move |frame, _| frame.has_race(&cells).into())
            }
        }
    }

    fn binary(&self, operator: Binary, left: &Expr, right: &Expr, kind: KindId) -> Eval {
        macro_rules! by {
            ($rule:expr) => {
                self.combine(left, right, kind, $rule)
            };
        }
        match operator {
            Binary::Subtract => by!(|frame, a, b| frame.checked(a.checked_sub(b))),
            Binary::Multiply => by!(|frame, a, b| frame.checked(a.checked_mul(b))),
            Binary::Divide => by!(|frame, a, b| if b == 0 {
                frame.note(SLIP)
            } else {
                frame.checked(a.checked_div(b))
            }),
            Binary::Remainder => {
                by!(|frame, a, b| if b == 0 { frame.note(SLIP) } else { a.wrapping_rem(b) })
            }
            Binary::BitAnd => by!(|_, a, b| a & b),
            Binary::BitOr => by!(|_, a, b| a | b),
            Binary::BitXor => by!(|_, a, b| a ^ b),
            Binary::ShiftLeft => by!(|frame, a, b| match b {
                0..64 => frame.checked((i128::from(a) << b).try_into().ok()),
                _ => frame.note(SLIP),
            }),
            Binary::ShiftRight => {
                by!(|frame, a, b| if (0..64).contains(&b) { a >> b } else { frame.note(SLIP) })
            }
            Binary::Equal => by!(|_, a, b| (a == b).into()),
            Binary::NotEqual => by!(|_, a, b| (a != b).into()),
            Binary::Less => by!(|_, a, b| (a < b).into()),
            Binary::LessOrEqual => by!(|_, a, b| (a <= b).into()),
            Binary::Greater => by!(|_, a, b| (a > b).into()),
            Binary::GreaterOrEqual => by!(|_, a, b| (a >= b).into()),
        }
    }

    /// Most operands are cells or constants, and then one closure does it all.
    fn combine(
        &self,
        left: &Expr,
        right: &Expr,
        kind: KindId,
        rule: impl Fn(&Frame, i64, i64) -> i64 + Send + Sync + 'static,
    ) -> Eval {
        let plain = |side: &Expr| match side {
            &Expr::Constant(min) => Some((Field { min, ..Field::default() }, 0)),
            _ => self.plain_load(side, kind),
        };
        match (plain(left), plain(right)) {
            (Some((a, own_a)), Some((b, own_b))) => Box::new(move |frame, me| {
                rule(frame, a.get(&frame.words, own_a * me), b.get(&frame.words, own_b * me))
            }),
            (_, Some((b, own))) => {
                let a = self.expression(left, kind);
                Box::new(move |frame, me| rule(frame, a(frame, me), b.get(&frame.words, own * me)))
            }
            _ => {
                let (a, b) = (self.expression(left, kind), self.expression(right, kind));
                Box::new(move |frame, me| rule(frame, a(frame, me), b(frame, me)))
            }
        }
    }
}
