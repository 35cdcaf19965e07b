//! What steps are made of. Unless it says otherwise, an instruction goes on with the next one.

use super::{Address, Expr, KindId, LocationId, NoteId, Pc, PortId};

/// A way through a step that jumps backwards this often ends in a [`Fault::Limit`].
pub(crate) const MOST_LOOP_ROUNDS: usize = 1_000_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Instruction {
    /// A value outside the cell's bounds is a [`Fault::Range`].
    Assign(Address, Expr),
    /// Assigns any value within the bounds of the cell, which is no register and no counter.
    Choose(Address),
    /// Blocks if the cell would fall below its bounds. Above them it is a [`Fault::Range`].
    /// Semaphores and locks use it, since a cell that nothing else changes is a place of a net.
    Add {
        cell: Address,
        amount: i64,
        need: Option<NoteId>,
    },
    /// Blocks unless the condition is true. The note says what the thread waits for.
    Await {
        condition: Expr,
        need: Option<NoteId>,
    },
    /// Fails unless the condition is true. The note says why.
    Require {
        condition: Expr,
        fault: Fault,
        cause: Option<NoteId>,
    },
    Jump(Pc),
    /// Jumps if the condition is false.
    Branch {
        condition: Expr,
        otherwise: Pc,
    },
    /// Goes on at any one of these. With none it blocks.
    Fork(Vec<Pc>),
    /// Goes on with the next instruction, or at `fallback` if every way from there blocks before
    /// the step ends. It is `else`, and the precedence of `unless`.
    Prefer {
        fallback: Pc,
    },
    /// Adds a youngest thread, which runs the setup of its kind.
    Spawn(KindId),
    /// Has other threads run their listeners for this port, each up to its `Pause`.
    Signal {
        port: PortId,
        audience: Audience,
        need: Option<NoteId>,
    },
    /// Does nothing but add to what a trace says of the step.
    Remark(NoteId),
    /// Ends this thread's part of the step. After each step, the exclusive thread is the last one
    /// whose `Pause` asked for that, or none.
    Pause {
        at: LocationId,
        is_exclusive: bool,
    },
    /// Blocks unless the thread is the youngest. Removes it, and ends the step.
    Exit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Audience {
    /// Any other thread whose listener does not block. With none the signal blocks. A step has at
    /// most one such signal, and does not block after it.
    One,
    /// Each whose listener does not block, and maybe none. Such a listener assigns only its own
    /// locals, and neither chooses, spawns nor fails.
    All,
}

/// How a step fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Fault {
    /// With a number for each assertion in the text, which its inlined copies share.
    Assertion(u32),
    Range,
    Misuse,
    /// The run has left what the translation covers. Where one can, traces still count, but nothing
    /// is proved.
    Limit,
}

impl Instruction {
    /// Where this thread may go on, within the step, if this instruction is at `pc`.
    pub(crate) fn successors(&self, pc: Pc) -> Vec<Pc> {
        match self {
            Self::Jump(target) => vec![*target],
            Self::Branch { otherwise: other, .. } | Self::Prefer { fallback: other } => {
                vec![pc.next(), *other]
            }
            Self::Fork(targets) => targets.clone(),
            Self::Pause { .. } | Self::Exit => Vec::new(),
            _ => vec![pc.next()],
        }
    }

    /// The cell that it changes.
    pub(crate) fn target(&self) -> Option<&Address> {
        match self {
            Self::Assign(cell, _) | Self::Choose(cell) | Self::Add { cell, .. } => Some(cell),
            _ => None,
        }
    }

    /// Visits all that it evaluates, down to the leaves.
    pub(crate) fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        let indices = self.target().into_iter().flat_map(|cell| &cell.indices);
        indices.for_each(|index| index.value.visit(visit));
        match self {
            Self::Assign(_, value)
            | Self::Await { condition: value, .. }
            | Self::Require { condition: value, .. }
            | Self::Branch { condition: value, .. } => value.visit(visit),
            _ => {}
        }
    }

    pub(crate) fn may_block(&self) -> bool {
        match self {
            Self::Await { .. } | Self::Signal { audience: Audience::One, .. } | Self::Exit => true,
            Self::Add { amount, .. } => *amount < 0,
            Self::Fork(targets) => targets.is_empty(),
            _ => false,
        }
    }
}
