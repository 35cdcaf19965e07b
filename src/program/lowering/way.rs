//! Runs one step of a thread, knowing only some of the shared cells.
//!
//! A step asks for a value when it first needs it, so its cases cover only what it really reads.

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;

use crate::program::flow::{Flow, loaded};
use crate::program::ir::{
    Address, Audience, Binary, Bounds, Code, Environment, Expr, Fault, Instruction, KindId,
    LocationId, Pc, PortId, Scope, Slip,
};

/// A step that overwrites cells unread has a case for each of their old values, which keeps the net
/// plain. Past this many cases, transfers collect the old values.
const MOST_BLIND_CASES: u128 = 64;
const LONGEST_WAY: usize = 1_000_000;

/// All that sets one thread apart from another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LocalState {
    pub(crate) at: LocationId,
    /// A cell that no longer matters is 0, so that states which differ only in it are one.
    pub(crate) locals: Vec<i64>,
}

/// What is known of the code before any step runs.
pub(super) struct Facts<'a> {
    pub(super) code: &'a Code,
    pub(super) live: Vec<FixedBitSet>,
    /// The shared cells that something assigns, and of those the ones that only count permits.
    pub(super) changing: FixedBitSet,
    pub(super) resources: FixedBitSet,
}

#[derive(Clone)]
pub(super) struct Way {
    pub(super) pc: Pc,
    /// The thread that runs now, and the one that waits for its listener.
    pub(super) thread: LocalState,
    kind: KindId,
    suspended: Option<(LocalState, KindId, Pc)>,
    registers: Vec<Option<i64>>,
    /// Values of shared cells before the step.
    pub(super) reads: BTreeMap<usize, i64>,
    /// The cells that it has loaded, which those that it only overwrites are not among.
    pub(super) loaded: BTreeSet<usize>,
    pub(super) writes: BTreeMap<usize, i64>,
    pub(super) permits: BTreeMap<usize, Permits>,
    pub(super) choices: Vec<i64>,
    pub(super) partner: Option<Partner>,
    pub(super) spawns: Vec<LocalState>,
    /// Ways that stand at a signal: one to all, or one to a thread that must not be there.
    pub(super) broadcasts: Vec<Way>,
    pub(super) unheard: Vec<Way>,
    /// Totals that must be 0.
    pub(super) vacancies: Vec<(KindId, Expr)>,
    /// If it blocks, the thread has a fallback.
    pub(super) has_fallback: bool,
    /// It only finds out where a listener may lead, so a wait for an unknown register passes.
    is_optimistic: bool,
    has_assigned_local: bool,
    /// It has loaded a cell, and then come to a wait that only the marking decides.
    pub(super) may_stall_after_load: bool,
    pub(super) work: usize,
}

/// How many tokens a step takes, and how many it then leaves.
#[derive(Clone, Copy, Default)]
pub(super) struct Permits {
    pub(super) taken: u64,
    pub(super) left: u64,
}

#[derive(Clone)]
pub(super) struct Partner {
    /// Positions in the list of states, and in the choices.
    pub(super) from: usize,
    pub(super) choice: usize,
    pub(super) to: Option<LocalState>,
}

/// Why a way does not go on by itself.
pub(super) enum Halt {
    Done,
    Blocked,
    Failed(Fault),
    /// It needs the value of this shared cell.
    Read(usize),
    /// It needs a choice, to be passed to [`Way::choose`].
    Choice(Bounds),
    Partner(PortId),
    /// It stands at a `Prefer`.
    Preference(Pc),
    UnknownRegister,
    Unsupported,
}

impl<'a> Facts<'a> {
    pub(super) fn new(flow: &Flow<'a>) -> Self {
        let (changing, _) = flow.assigned();
        let mut resources = changing.clone();
        for (_, _, instruction) in flow.instructions() {
            instruction.visit(&mut |part| {
                loaded(part, Scope::Shared).into_iter().for_each(|cell| resources.remove(cell))
            });
            if let Instruction::Assign(cell, _) | Instruction::Choose(cell) = instruction {
                loaded(&cell.load(), Scope::Shared)
                    .into_iter()
                    .for_each(|cell| resources.remove(cell));
            }
        }
        Self { code: flow.code, live: flow.live(), changing, resources }
    }
}

impl Way {
    pub(super) fn new(facts: &Facts, thread: LocalState, kind: KindId, pc: Pc) -> Self {
        Self {
            pc,
            work: thread.locals.len(),
            thread,
            kind,
            suspended: None,
            registers: vec![None; facts.code.registers],
            reads: BTreeMap::new(),
            loaded: BTreeSet::new(),
            writes: BTreeMap::new(),
            permits: BTreeMap::new(),
            choices: Vec::new(),
            partner: None,
            spawns: Vec::new(),
            broadcasts: Vec::new(),
            unheard: Vec::new(),
            vacancies: Vec::new(),
            has_fallback: false,
            is_optimistic: false,
            has_assigned_local: false,
            may_stall_after_load: false,
        }
    }

    /// The state of a new thread, if that depends on nothing.
    pub(super) fn new_thread(facts: &Facts, kind: KindId) -> Option<LocalState> {
        let locals = facts.code.kind(kind).locals.iter().map(|cell| cell.initial).collect();
        let thread = LocalState { at: LocationId::from_index(0), locals };
        let mut way = Self::new(facts, thread, kind, facts.code.kind(kind).setup);
        (matches!(way.run(facts), Halt::Done) && way.writes.is_empty()).then_some(way.thread)
    }

    /// Where a listener may lead, if no signal's data decides that.
    pub(super) fn guess(facts: &Facts, thread: &LocalState, entry: Pc) -> Option<LocalState> {
        let way = Self::new(facts, thread.clone(), facts.code.location(thread.at).kind, entry);
        let mut way = Self { is_optimistic: true, ..way };
        matches!(way.run(facts), Halt::Done).then_some(way.thread)
    }

    /// Has the listener at `position` of a thread in another state answer the signal here.
    pub(super) fn hand_over(
        &mut self,
        facts: &Facts,
        from: usize,
        thread: &LocalState,
        position: usize,
    ) {
        let location = facts.code.location(thread.at);
        let own = std::mem::replace(&mut self.thread, thread.clone());
        self.suspended = Some((own, self.kind, self.pc.next()));
        self.partner = Some(Partner { from, choice: self.choices.len(), to: None });
        self.choices.extend([0, position as i64]);
        (self.kind, self.pc) = (location.kind, location.listeners[position].entry);
    }

    /// Runs only the listener, for the signal at which this way stands.
    pub(super) fn overhear(
        &self,
        facts: &Facts,
        thread: &LocalState,
        entry: Pc,
    ) -> (Halt, LocalState) {
        let kind = facts.code.location(thread.at).kind;
        let mut way = Self { thread: thread.clone(), kind, pc: entry, ..self.clone() };
        (way.run_instructions(facts), way.thread)
    }

    pub(super) fn port(&self, facts: &Facts) -> Option<PortId> {
        match facts.code.instruction(self.pc) {
            Instruction::Signal { port, .. } => Some(*port),
            _ => None,
        }
    }

    pub(super) fn choose(&mut self, facts: &Facts, choice: i64) {
        self.choices.push(choice);
        self.pc = match facts.code.instruction(self.pc) {
            Instruction::Fork(targets) => targets[choice as usize],
            instruction => {
                let address = instruction.target().expect("only a fork or a cell is chosen");
                let cell = address.locate(&mut Reader { way: self, facts }).ok().flatten();
                self.store(address.scope, cell.expect("it was located before the choice"), choice);
                self.pc.next()
            }
        };
    }

    pub(super) fn run(&mut self, facts: &Facts) -> Halt {
        match self.run_instructions(facts) {
            Halt::Done => self.overwritten(facts).map_or(Halt::Done, Halt::Read),
            halt => halt,
        }
    }

    fn run_instructions(&mut self, facts: &Facts) -> Halt {
        while self.work < LONGEST_WAY {
            self.work += 1;
            match self.execute(facts) {
                Ok(next) => self.pc = next,
                Err(halt) => return halt,
            }
        }
        Halt::Unsupported
    }

    /// A cell that it assigns, and whose old value is worth a case.
    fn overwritten(&self, facts: &Facts) -> Option<usize> {
        let mut cases = 1_u128;
        let mut few = self.writes.keys().enumerate().take_while(|&(position, &cell)| {
            cases = cases.saturating_mul(facts.code.shared[cell].bounds.size());
            position == 0 || cases <= MOST_BLIND_CASES
        });
        few.find(|(_, cell)| !self.reads.contains_key(cell)).map(|(_, &cell)| cell)
    }

    /// It changes nothing before it knows all that it needs, so it can be run again.
    fn execute(&mut self, facts: &Facts) -> Result<Pc, Halt> {
        match facts.code.instruction(self.pc) {
            Instruction::Assign(address, value) => {
                let (cell, value) = (self.locate(facts, address)?, self.evaluate(facts, value)?);
                self.assign(facts, address.scope, cell, value)?;
            }
            Instruction::Choose(address) => {
                let cell = self.locate(facts, address)?;
                return Err(Halt::Choice(facts.code.cells(address.scope, self.kind)[cell].bounds));
            }
            Instruction::Add { cell: address, amount, .. } => {
                let cell = self.locate(facts, address)?;
                if address.scope == Scope::Shared && facts.resources.contains(cell) {
                    self.note_stall();
                    let Permits { taken, left } = self.permits.entry(cell).or_default();
                    *taken += amount.min(&0).unsigned_abs().saturating_sub(*left);
                    *left = left.saturating_add_signed(*amount);
                } else {
                    let value = self.evaluate(facts, &Address::cell(address.scope, cell).load())?
                        + i128::from(*amount);
                    if value < facts.code.cells(address.scope, self.kind)[cell].bounds.min.into() {
                        return Err(Halt::Blocked);
                    }
                    self.assign(facts, address.scope, cell, value)?;
                }
            }
            Instruction::Await { condition, .. } => self.wait(facts, condition)?,
            Instruction::Require { fault: Fault::Limit, condition, .. }
                if self.evaluate(facts, condition)? == 0 =>
            {
                return Err(Halt::Unsupported);
            }
            Instruction::Require { condition, fault, .. }
                if self.evaluate(facts, condition)? == 0 =>
            {
                return Err(Halt::Failed(*fault));
            }
            Instruction::Branch { condition, otherwise }
                if self.evaluate(facts, condition)? == 0 =>
            {
                return Ok(*otherwise);
            }
            Instruction::Require { .. } | Instruction::Branch { .. } | Instruction::Remark(_) => {}
            Instruction::Jump(target) => return Ok(*target),
            Instruction::Fork(targets) if targets.is_empty() => return Err(Halt::Blocked),
            Instruction::Fork(targets) => return Err(Halt::Choice(Bounds::below(targets.len()))),
            Instruction::Prefer { fallback } => return Err(Halt::Preference(*fallback)),
            Instruction::Spawn(kind) => {
                self.spawns.push(Self::new_thread(facts, *kind).ok_or(Halt::Unsupported)?)
            }
            Instruction::Signal { port, audience: Audience::One, .. } => {
                return Err(Halt::Partner(*port));
            }
            Instruction::Signal { .. } if self.broadcasts.is_empty() => {
                self.broadcasts.push(self.clone())
            }
            Instruction::Pause { at, is_exclusive: false } => {
                self.thread.at = *at;
                let dead = self
                    .thread
                    .locals
                    .iter_mut()
                    .enumerate()
                    .filter(|&(cell, _)| !facts.live[at.index()].contains(cell));
                dead.for_each(|(_, value)| *value = 0);
                let (own, kind, resume) = self.suspended.take().ok_or(Halt::Done)?;
                let listener = std::mem::replace(&mut self.thread, own);
                self.partner.iter_mut().for_each(|partner| partner.to = Some(listener.clone()));
                self.kind = kind;
                return Ok(resume);
            }
            Instruction::Signal { .. } | Instruction::Pause { .. } | Instruction::Exit => {
                return Err(Halt::Unsupported);
            }
        }
        Ok(self.pc.next())
    }

    /// A wait until some totals are 0 becomes a test of the places that they count.
    fn wait(&mut self, facts: &Facts, condition: &Expr) -> Result<(), Halt> {
        if let Expr::Binary(Binary::Equal, sum, zero) = condition
            && zero.constant() == Some(0)
            && sum.any(&mut |part| matches!(part, Expr::Total(..)))
        {
            let known = |address: &Address| {
                (address.scope == Scope::Register).then(|| self.registers[address.base])?
            };
            let totals = match sum.substituted(&known) {
                Expr::Sum(parts) => parts,
                only => vec![only],
            };
            for total in totals {
                let Expr::Total(kind, inner) = total else { return Err(Halt::Unsupported) };
                // The places tell where this thread was, and not what it has done since.
                let counts_change =
                    kind == self.kind && inner.any(&mut |part| matches!(part, Expr::Load(_)));
                if counts_change && self.has_assigned_local
                    || self.spawns.iter().any(|new| facts.code.location(new.at).kind == kind)
                {
                    return Err(Halt::Unsupported);
                }
                self.note_stall();
                self.vacancies.push((kind, *inner));
            }
            return Ok(());
        }
        match self.evaluate(facts, condition) {
            Ok(0) => Err(Halt::Blocked),
            Err(Halt::UnknownRegister) if self.is_optimistic => Ok(()),
            outcome => outcome.map(drop),
        }
    }

    fn note_stall(&mut self) {
        self.may_stall_after_load |= !self.loaded.is_empty();
    }

    fn evaluate(&mut self, facts: &Facts, expression: &Expr) -> Result<i128, Halt> {
        expression.evaluate(&mut Reader { way: self, facts })
    }

    fn locate(&mut self, facts: &Facts, address: &Address) -> Result<usize, Halt> {
        address.locate(&mut Reader { way: self, facts }).map(Option::unwrap_or_default)
    }

    fn assign(
        &mut self,
        facts: &Facts,
        scope: Scope,
        cell: usize,
        value: i128,
    ) -> Result<(), Halt> {
        let fits = facts
            .code
            .cells(scope, self.kind)
            .get(cell)
            .is_none_or(|cell| cell.bounds.contains(value));
        self.store(
            scope,
            cell,
            i64::try_from(value).ok().filter(|_| fits).ok_or(Halt::Failed(Fault::Range))?,
        );
        Ok(())
    }

    fn store(&mut self, scope: Scope, cell: usize, value: i64) {
        match scope {
            Scope::Shared => _ = self.writes.insert(cell, value),
            Scope::Local => (self.thread.locals[cell], self.has_assigned_local) = (value, true),
            Scope::Register => self.registers[cell] = Some(value),
        }
    }
}

struct Reader<'w, 'a> {
    way: &'w mut Way,
    facts: &'w Facts<'a>,
}

impl Environment for Reader<'_, '_> {
    type Halt = Halt;

    fn load(&mut self, scope: Scope, cell: usize) -> Result<i64, Halt> {
        let way = &mut *self.way;
        way.work += 1;
        match scope {
            Scope::Local => Ok(way.thread.locals[cell]),
            Scope::Register => way.registers[cell].ok_or(Halt::UnknownRegister),
            Scope::Shared if !self.facts.changing.contains(cell) => {
                Ok(self.facts.code.shared[cell].initial)
            }
            Scope::Shared => {
                way.loaded.insert(cell);
                way.writes.get(&cell).or(way.reads.get(&cell)).copied().ok_or(Halt::Read(cell))
            }
        }
    }

    fn observe(&mut self, _: &Expr) -> Result<i128, Halt> {
        Err(Halt::Unsupported)
    }

    fn slip(&mut self, _: Slip) -> Result<(), Halt> {
        Err(Halt::Failed(Fault::Range))
    }
}

impl LocalState {
    /// The value of a total's operand, unless it depends on more than this thread.
    pub(super) fn value(&self, expression: &Expr) -> Option<i128> {
        expression.evaluate(&mut { self }).ok()
    }
}

impl Environment for &LocalState {
    type Halt = ();

    fn load(&mut self, scope: Scope, cell: usize) -> Result<i64, ()> {
        if scope == Scope::Local { Ok(self.locals[cell]) } else { Err(()) }
    }

    fn observe(&mut self, expression: &Expr) -> Result<i128, ()> {
        if let Expr::At(locations) = expression {
            Ok(locations.contains(&self.at).into())
        } else {
            Err(())
        }
    }

    fn slip(&mut self, _: Slip) -> Result<(), ()> {
        Ok(())
    }
}
