//! Finds the local states and the values that can occur, and the moves between them.
//!
//! It supposes that any value of a shared cell, once written, may be read at any time: the
//! thread-modular analysis of Flanagan and Qadeer (2003). So it may find too much, and never too little.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::Refusal;
use super::way::{Facts, Halt, LocalState, Way};
use crate::base::Meter;
use crate::program::flow::Flow;
use crate::program::ir::{Fault, LocationId, Pc, PortId};

/// What it costs to keep one case, which is also the price of a transition. The unit is about the
/// time to evaluate one operand.
pub(super) const WORK_OF_CASE: usize = 64;
const NANOSECONDS_OF_WORK: usize = 15;

pub(super) struct Move {
    /// Positions in [`Graph::states`].
    pub(super) from: usize,
    pub(super) to: Result<usize, Fault>,
    pub(super) way: Way,
}

pub(super) struct Graph<'a> {
    pub(super) facts: Facts<'a>,
    pub(super) states: Vec<LocalState>,
    pub(super) ids: FxHashMap<LocalState, usize>,
    /// By state, whether a thread may have to wait in it.
    pub(super) may_block: Vec<bool>,
    /// By shared cell.
    pub(super) values: Vec<BTreeSet<i64>>,
    /// By kind, the state that its first threads start in.
    pub(super) starts: Vec<Option<usize>>,
    pub(super) moves: Vec<Move>,
    /// The ways that may end with no step, though they have loaded something.
    pub(super) stalls: Vec<(usize, Way)>,
    /// Each fault that may happen, with its first instruction.
    pub(super) faults: BTreeMap<Fault, Pc>,
    pub(super) has_blocked: bool,
    /// By port, each state that listens, with the position of its listener.
    pub(super) listeners: FxHashMap<PortId, Vec<(usize, usize)>>,
    pending: VecDeque<(usize, Way)>,
    /// The ways that go on with each value that a cell may get, or each state that may listen.
    readers: Vec<Vec<(usize, Way)>>,
    signallers: FxHashMap<PortId, Vec<(usize, Way)>>,
    meter: &'a Meter<'a>,
    work_left: usize,
    /// By location.
    work: Vec<usize>,
}

impl<'a> Graph<'a> {
    pub(super) fn new(flow: &Flow<'a>, budget: usize, meter: &'a Meter<'a>) -> Self {
        let code = flow.code;
        Self {
            facts: Facts::new(flow),
            states: Vec::new(),
            ids: FxHashMap::default(),
            may_block: Vec::new(),
            values: code.shared.iter().map(|cell| [cell.initial].into()).collect(),
            starts: vec![None; code.kinds.len()],
            moves: Vec::new(),
            stalls: Vec::new(),
            faults: BTreeMap::new(),
            has_blocked: false,
            listeners: FxHashMap::default(),
            pending: VecDeque::new(),
            readers: vec![Vec::new(); code.shared.len()],
            signallers: FxHashMap::default(),
            meter,
            work_left: budget,
            work: vec![0; code.locations.len()],
        }
    }

    /// Goes on until all is found, or `is_enough`.
    pub(super) fn explore(&mut self, is_enough: impl Fn(&Self) -> bool) -> Result<(), Refusal> {
        let code = self.facts.code;
        if code.kinds.iter().any(|kind| kind.priority.is_some()) {
            return Err(Refusal::Unsupported(None));
        }
        for kind in
            code.kind_ids().filter(|&kind| code.kind(kind).count > 0 || code.kind(kind).is_open)
        {
            let start = Way::new_thread(&self.facts, kind).ok_or(Refusal::Unsupported(None))?;
            self.starts[kind.index()] = Some(self.state(&start)?);
        }
        while let Some((from, way)) = self.pending.pop_front().filter(|_| !is_enough(self)) {
            self.follow(from, way)?;
        }
        Ok(())
    }

    /// Accounts for work on a step from the state `from`, before it is done.
    pub(super) fn spend(&mut self, from: usize, work: usize) -> Result<(), Refusal> {
        self.work[self.states[from].at.index()] += work;
        let costliest = || {
            (0..self.work.len()).rev().max_by_key(|&at| self.work[at]).map(LocationId::from_index)
        };
        self.work_left =
            self.work_left.checked_sub(work).ok_or_else(|| Refusal::TooLarge(costliest()))?;
        self.meter.spend(work * NANOSECONDS_OF_WORK).map_err(|_| Refusal::Stopped)
    }

    fn follow(&mut self, from: usize, mut way: Way) -> Result<(), Refusal> {
        let halt = way.run(&self.facts);
        self.spend(from, std::mem::take(&mut way.work))?;
        if way.permits.values().any(|permits| permits.taken > 0) || !way.vacancies.is_empty() {
            self.note_block(from);
        }
        match halt {
            Halt::Done => {
                for (&cell, &value) in &way.writes {
                    self.add_value(cell, value)?;
                }
                let heard = way.partner.iter().flat_map(|partner| &partner.to);
                for state in way.spawns.iter().chain(heard) {
                    self.state(state)?;
                }
                let to = Ok(self.state(&way.thread)?);
                self.moves.push(Move { from, to, way });
            }
            Halt::Failed(fault) => {
                self.faults
                    .entry(fault)
                    .and_modify(|first| *first = way.pc.min(*first))
                    .or_insert(way.pc);
                self.moves.push(Move { from, to: Err(fault), way });
            }
            Halt::Blocked => self.stall(from, way),
            Halt::Read(cell) => {
                for value in self.values[cell].clone() {
                    self.refine(from, &way, |way, _| _ = way.reads.insert(cell, value))?;
                }
                self.readers[cell].push((from, way));
            }
            Halt::Choice(options) => {
                (options.min..=options.max).try_for_each(|choice| {
                    self.refine(from, &way, |way, facts| way.choose(facts, choice))
                })?;
            }
            Halt::Partner(port) => {
                for (other, position) in self.listeners.get(&port).cloned().unwrap_or_default() {
                    self.pair(from, &way, other, position)?;
                }
                self.stall(from, way.clone());
                self.signallers.entry(port).or_default().push((from, way));
            }
            Halt::Preference(fallback) => self.prefer(from, way, fallback)?,
            Halt::UnknownRegister | Halt::Unsupported => return Err(self.unsupported(from)),
        }
        Ok(())
    }

    /// The fallback is for the case that no way is sure to succeed, and that no signal is heard.
    fn prefer(&mut self, from: usize, way: Way, fallback: Pc) -> Result<(), Refusal> {
        let (mut preferred, mut other) = (way.clone(), way.clone());
        (preferred.pc, preferred.has_fallback, other.pc) = (way.pc.next(), true, fallback);
        let (mut probes, mut other) = (vec![preferred.clone()], Some(other));
        while let Some((mut probe, fallback)) = probes.pop().zip(other.as_mut()) {
            let halt = probe.run(&self.facts);
            self.spend(from, WORK_OF_CASE + probe.work)?;
            fallback.loaded.extend(&probe.loaded);
            match halt {
                _ if probe.permits.len() + probe.vacancies.len() > 0 => {
                    return Err(self.unsupported(from));
                }
                Halt::Done | Halt::Failed(_) => other = None,
                Halt::Blocked => {}
                Halt::Partner(_) => fallback.unheard.push(probe),
                Halt::Choice(options) => probes.extend((options.min..=options.max).map(|choice| {
                    let mut probe = probe.clone();
                    probe.choose(&self.facts, choice);
                    probe
                })),
                Halt::Read(cell) => {
                    for value in self.values[cell].clone() {
                        self.refine(from, &way, |way, _| _ = way.reads.insert(cell, value))?;
                    }
                    self.readers[cell].push((from, way));
                    return Ok(());
                }
                _ => return Err(self.unsupported(from)),
            }
        }
        self.pending.extend([preferred].into_iter().chain(other).map(|way| (from, way)));
        Ok(())
    }

    pub(super) fn unsupported(&self, from: usize) -> Refusal {
        Refusal::Unsupported(Some(self.states[from].at))
    }

    fn stall(&mut self, from: usize, way: Way) {
        if !way.has_fallback {
            self.note_block(from);
        }
        self.stalls.extend((!way.loaded.is_empty()).then_some((from, way)));
    }

    fn note_block(&mut self, state: usize) {
        (self.may_block[state], self.has_blocked) = (true, true);
    }

    fn refine(
        &mut self,
        from: usize,
        way: &Way,
        add: impl FnOnce(&mut Way, &Facts),
    ) -> Result<(), Refusal> {
        self.spend(
            from,
            WORK_OF_CASE + way.reads.len() + way.choices.len() + way.thread.locals.len(),
        )?;
        let mut way = way.clone();
        add(&mut way, &self.facts);
        self.pending.push_back((from, way));
        Ok(())
    }

    fn pair(
        &mut self,
        from: usize,
        way: &Way,
        other: usize,
        position: usize,
    ) -> Result<(), Refusal> {
        let thread = self.states[other].clone();
        self.refine(from, way, |way, facts| way.hand_over(facts, other, &thread, position))
    }

    fn add_value(&mut self, cell: usize, value: i64) -> Result<(), Refusal> {
        if self.values[cell].insert(value) {
            let readers = std::mem::take(&mut self.readers[cell]);
            for (from, way) in &readers {
                self.refine(*from, way, |way, _| _ = way.reads.insert(cell, value))?;
            }
            self.readers[cell] = readers;
        }
        Ok(())
    }

    /// Adds the state, and those that signals to all may make of it.
    fn state(&mut self, state: &LocalState) -> Result<usize, Refusal> {
        if let Some(&known) = self.ids.get(state) {
            return Ok(known);
        }
        let (first, mut new) = (self.states.len(), vec![state.clone()]);
        while let Some(state) = new.pop() {
            if self.ids.contains_key(&state) {
                continue;
            }
            let (id, location) = (self.states.len(), self.facts.code.location(state.at));
            self.ids.insert(state.clone(), id);
            self.states.push(state.clone());
            self.may_block.push(false);
            self.spend(id, WORK_OF_CASE + state.locals.len())?;
            match location.entry {
                Some(entry) => self
                    .pending
                    .push_back((id, Way::new(&self.facts, state.clone(), location.kind, entry))),
                None if !location.is_end => self.note_block(id),
                None => {}
            }
            for (position, listener) in location.listeners.iter().enumerate() {
                self.listeners.entry(listener.port).or_default().push((id, position));
                for (from, way) in self.signallers.get(&listener.port).cloned().unwrap_or_default()
                {
                    self.pair(from, &way, id, position)?;
                }
                new.extend(Way::guess(&self.facts, &state, listener.entry));
            }
        }
        Ok(first)
    }
}
