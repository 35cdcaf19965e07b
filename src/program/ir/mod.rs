//! The representation that `.conc` and Promela are both translated into.
//!
//! A state is the values of the shared cells, a list of threads from the oldest to the youngest,
//! each with a location and the values of its local cells, and which thread, if any, is exclusive.
//! Arrays, records, locks and channels are all cells, and procedures are inlined.
//!
//! A *step* is one way through the [`Instruction`]s, from a thread's location to a `Pause`, an
//! `Exit` or a failure. A way that blocks is no step, and changes nothing. A failing step changes
//! nothing either, and ends the run. The steps of a state are found like this:
//!
//! 1. If the exclusive thread has steps, they are the only ones, and no property sees this state.
//! 2. Otherwise they are those of the threads with the highest priority among all that have any.
//! 3. If there is still none, 2 is tried again with [`Expr::Timeout`] true.
//!
//! A *deadlock* is a state with no step in which some thread is not at an end location.

mod assembler;
mod evaluate;
mod expression;
mod fold;
mod instruction;
mod question;
mod schedule;
mod source;

pub(crate) use assembler::{Assembler, Mark};
pub(crate) use evaluate::{Environment, Slip};
pub(crate) use expression::{Address, Binary, Expr, Index, Scope};
pub(crate) use instruction::{Audience, Fault, Instruction, MOST_LOOP_ROUNDS};
pub(crate) use question::Goal;
pub(crate) use schedule::{Move, Schedule};
pub(crate) use source::{
    KindSource, LocationSource, Note, Part, Shape, SourceInfo, Statement, Type, Variable,
};

use crate::base::typed_id;

typed_id!(
    /// A position in [`Code::instructions`].
    Pc
);
typed_id!(
    /// A position in [`Code::kinds`].
    KindId
);
typed_id!(
    /// A position in [`Code::locations`].
    LocationId
);
typed_id!(
    /// What joins an [`Instruction::Signal`] to its listeners.
    PortId
);
typed_id!(
    /// A position in [`SourceInfo::statements`].
    StatementId
);
typed_id!(
    /// A position in [`SourceInfo::notes`].
    NoteId
);

/// All that a verdict depends on. It has no name and no position in a text.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Code {
    pub(crate) shared: Vec<Cell>,
    /// How many registers there are.
    pub(crate) registers: usize,
    /// The first threads start in this order.
    pub(crate) kinds: Vec<ThreadKind>,
    pub(crate) locations: Vec<Location>,
    /// No instruction can be reached by threads of two kinds.
    pub(crate) instructions: Vec<Instruction>,
}

/// A number in the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cell {
    /// At most 2³² values, unless it is [`Bounds::COUNTER`].
    pub(crate) bounds: Bounds,
    pub(crate) initial: i64,
    /// A property may read it, though it is local.
    pub(crate) is_watched: bool,
}

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bounds {
    pub(crate) min: i64,
    pub(crate) max: i64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ThreadKind {
    /// How many threads there are at the start.
    pub(crate) count: u32,
    /// There may as well be any number more, each at a cost of 1.
    pub(crate) is_open: bool,
    pub(crate) locals: Vec<Cell>,
    /// What a new thread runs at once, as part of the step that starts it, to come to its first
    /// location. It neither blocks nor chooses. For the first threads, a failure is a
    /// [`Fault::Limit`].
    pub(crate) setup: Pc,
    /// Evaluated in the thread's scope, like the condition of a property. With none it is 1.
    pub(crate) priority: Option<Expr>,
}

/// Where a thread can be between steps.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Location {
    pub(crate) kind: KindId,
    /// Where the thread's own steps begin. With none it has finished, or it only listens.
    pub(crate) entry: Option<Pc>,
    pub(crate) listeners: Vec<Listener>,
    /// To stay here for ever is no deadlock.
    pub(crate) is_end: bool,
    /// A property may count the threads here.
    pub(crate) is_watched: bool,
}

/// What a thread runs as its part of another thread's step. It sends no signal and does not exit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Listener {
    pub(crate) port: PortId,
    pub(crate) entry: Pc,
}

impl Bounds {
    pub(crate) const BOOLEAN: Self = Self { min: 0, max: 1 };
    /// Of a shared cell with no upper limit, which only [`Instruction::Add`] changes.
    pub(crate) const COUNTER: Self = Self { min: 0, max: i64::MAX };

    pub(crate) fn exactly(value: i64) -> Self {
        Self { min: value, max: value }
    }

    /// From 0, with this many values.
    pub(crate) fn below(size: usize) -> Self {
        Self { min: 0, max: size as i64 - 1 }
    }

    pub(crate) fn size(self) -> u128 {
        (i128::from(self.max) - i128::from(self.min) + 1).max(0) as u128
    }

    /// The number within them that equals the value modulo their size.
    pub(crate) fn wrap(self, value: i128) -> i128 {
        value.wrapping_sub(self.min.into()).rem_euclid(self.size() as i128) + i128::from(self.min)
    }

    pub(crate) fn covers(self, other: Self) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    pub(crate) fn contains(self, value: i128) -> bool {
        (i128::from(self.min)..=i128::from(self.max)).contains(&value)
    }
}

impl Cell {
    pub(crate) fn new(bounds: Bounds, initial: i64) -> Self {
        Self { bounds, initial, is_watched: false }
    }
}

impl Code {
    /// The cells of a scope, for a thread of this kind. Registers have no bounds, and so no cells.
    pub(crate) fn cells(&self, scope: Scope, kind: KindId) -> &[Cell] {
        match scope {
            Scope::Shared => &self.shared,
            Scope::Local => &self.kind(kind).locals,
            Scope::Register => &[],
        }
    }

    /// Whether there may be any number of threads at the start.
    /// The starts of so many costs have all numbers up to this one of each `[*]` kind.
    pub(crate) fn threads_within(&self, costs: u32) -> Option<u32> {
        let open = self.kinds.iter().filter(|kind| kind.is_open).count();
        Some(1 + costs.checked_sub(1)?.checked_div(open as u32)?)
    }

    pub(crate) fn is_open(&self) -> bool {
        self.kinds.iter().any(|kind| kind.is_open)
    }

    pub(crate) fn has(&self, test: impl Fn(&Instruction) -> bool) -> bool {
        self.instructions.iter().any(test)
    }

    pub(crate) fn kind(&self, id: KindId) -> &ThreadKind {
        &self.kinds[id.index()]
    }

    pub(crate) fn location(&self, id: LocationId) -> &Location {
        &self.locations[id.index()]
    }

    pub(crate) fn instruction(&self, pc: Pc) -> &Instruction {
        &self.instructions[pc.index()]
    }

    pub(crate) fn kind_ids(&self) -> impl Iterator<Item = KindId> + use<> {
        (0..self.kinds.len()).map(KindId::from_index)
    }

    pub(crate) fn location_ids(&self) -> impl Iterator<Item = LocationId> + use<> {
        (0..self.locations.len()).map(LocationId::from_index)
    }
}

impl Pc {
    pub(crate) fn next(self) -> Self {
        Self::from_index(self.index() + 1)
    }
}
