//! Lowers a program to its counter abstraction, which is exact: threads in one local state are
//! interchangeable, so it is enough to count them (German and Sistla, 1992).
//!
//! The net is what proves things for any number of threads. It depends on the code alone.

mod emit;
mod explore;
mod names;
mod targets;
mod tokens;
mod way;

use std::collections::BTreeMap;

use explore::Graph;
pub(crate) use way::LocalState;

use super::flow::Flow;
use super::ir::{Code, Fault, LocationId, Pc};
use crate::base::Meter;
use crate::net::{Net, PlaceId, Predicate};

/// The work that one program may take, which comes to about 100,000 transitions.
pub(crate) const BUDGET: usize = 12_000_000;

/// Its nodes have no names.
#[derive(Debug, Default)]
pub(crate) struct Lowered {
    pub(crate) net: Net,
    /// By place.
    pub(crate) roles: Vec<Role>,
    /// By transition, in the order of the places that they leave.
    meanings: Vec<Meaning>,
    /// By kind, the place of a thread that is there at the start.
    starts: Vec<Option<PlaceId>>,
    /// By shared cell, the place of each value that can occur. One that never changes has none.
    pub(crate) values: Vec<BTreeMap<i64, PlaceId>>,
    permits: BTreeMap<usize, PlaceId>,
    faults: BTreeMap<Fault, PlaceId>,
    /// It holds a token until a step fails. A program that cannot fail has no such place.
    no_failure: Option<PlaceId>,
    /// The states of finished threads that no place counts.
    unplaced: Vec<LocalState>,
    touches: Vec<Touch>,
}

/// What the tokens of a place stand for.
#[derive(Clone, Debug)]
pub(crate) enum Role {
    Value {
        cell: usize,
        value: i64,
    },
    Permits {
        cell: usize,
    },
    Threads {
        state: LocalState,
        may_block: bool,
    },
    NoFailure,
    /// With the first instruction that may fail so.
    Failed(Fault, Pc),
}

/// What a transition asks of the threads.
#[derive(Clone, Debug)]
struct Meaning {
    /// The places of the thread that takes the step, before and after it.
    from: PlaceId,
    to: Option<PlaceId>,
    choices: Vec<i64>,
    /// For the one thread that a signal moves: its position among the choices, and its two places.
    partner: Option<(usize, PlaceId, Option<PlaceId>)>,
    spawns: Vec<Option<PlaceId>>,
    /// The two places of the threads that a signal to all moves.
    moved: Vec<(PlaceId, Option<PlaceId>)>,
}

/// The shared cells that a thread's next step uses.
#[derive(Debug)]
struct Touch {
    place: PlaceId,
    /// Nothing if the net cannot tell just when.
    when: Option<Predicate>,
    loads: Vec<usize>,
    writes: Vec<usize>,
}

/// Why there is no net, with the location that is most to blame.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Refusal {
    TooLarge(Option<LocationId>),
    Unsupported(Option<LocationId>),
    Stopped,
}

/// What might go wrong in a program. What is not here surely does not.
pub(crate) struct Hazards {
    pub(crate) deadlock: bool,
    /// Each with an instruction that may fail so.
    pub(crate) range: Option<Pc>,
    pub(crate) misuse: Option<Pc>,
}

pub(crate) fn lower(code: &Code, meter: &Meter) -> Result<Lowered, Refusal> {
    let mut graph = Graph::new(&Flow::new(code), BUDGET, meter);
    graph.explore(|_| false)?;
    emit::emit(&mut graph)
}

impl Lowered {
    /// By transition, the place of the thread that takes it.
    pub(crate) fn sources(&self) -> impl Iterator<Item = PlaceId> {
        self.meanings.iter().map(|meaning| meaning.from)
    }
}

impl Hazards {
    /// Looks at each instruction alone, and then rules out what `budget` suffices to rule out.
    pub(crate) fn of(code: &Code, budget: usize) -> Self {
        let (flow, meter) = (Flow::new(code), Meter::unlimited());
        let first =
            |fault| flow.instructions().map(|(pc, ..)| pc).find(|&pc| flow.may_fail(pc, fault));
        let may_wait = |at: LocationId| flow.may_wait_at(at) && !code.location(at).is_end;
        let at_sight = Self {
            deadlock: code.location_ids().any(may_wait),
            range: first(Fault::Range),
            misuse: first(Fault::Misuse),
        };
        let found = |graph: &Graph| Self {
            deadlock: graph.has_blocked,
            range: graph.faults.get(&Fault::Range).copied(),
            misuse: graph.faults.get(&Fault::Misuse).copied(),
        };
        let mut graph = Graph::new(&flow, budget, &meter);
        match graph.explore(|graph| found(graph).kinds() == at_sight.kinds()) {
            Ok(()) => found(&graph),
            Err(_) => at_sight,
        }
    }

    fn kinds(&self) -> [bool; 3] {
        [self.deadlock, self.range.is_some(), self.misuse.is_some()]
    }
}
