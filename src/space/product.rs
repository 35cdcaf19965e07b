//! A transition system run side by side with an automaton (Vardi and Wolper, LICS 1986).
//!
//! A state is one of the system, and the state in which the automaton is about to read it.

use super::{Action, Expansion, Habit, Path, StateId, StateStore, TransitionSystem};
use crate::base::{Meter, Stop};
use crate::logic::{Assumptions, Automaton, AutomatonState, Fairness, Move, Promises};

/// The bytes at the end of a stored state that belong to the automaton.
const SUFFIX: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) target: StateId,
    pub(crate) action: Action,
    /// The automaton's. In the bits that are left, the first weakly fair participants that could
    /// have moved and did not. A fair accepted cycle has no bit on all its edges.
    pub(crate) promises: Promises,
}

pub(crate) struct Product<'a, S: TransitionSystem> {
    pub(crate) system: &'a S,
    pub(crate) fairness: &'a Assumptions,
    automaton: Automaton,
    store: StateStore,
    /// Some state has had more successors than the system could list, and has got no edge.
    pub(crate) is_incomplete: bool,
    /// Of the state that was expanded last.
    pub(crate) edges: Vec<Edge>,
    /// Its fair participants that can move, in order.
    pub(crate) enabled: Vec<u32>,
    /// Every run through it is a violation.
    pub(crate) is_doomed: bool,
    scratch: S::Scratch,
    expansion: Expansion,
    moves: Vec<Move>,
    key: Vec<u8>,
}

impl<'a, S: TransitionSystem> Product<'a, S> {
    pub(crate) fn new(system: &'a S, automaton: &Automaton, fairness: &'a Assumptions) -> Self {
        Self {
            system,
            fairness,
            automaton: automaton.clone(),
            store: StateStore::default(),
            is_incomplete: false,
            edges: Vec::new(),
            enabled: Vec::new(),
            is_doomed: false,
            scratch: system.scratch(),
            expansion: Expansion::default(),
            moves: Vec::new(),
            key: Vec::new(),
        }
    }

    /// The states that the automaton may be in when the system has come to the end of `prefix`.
    pub(crate) fn roots(&mut self, prefix: &Path, meter: &Meter) -> Result<Vec<StateId>, Stop> {
        let mut readers = vec![Automaton::initial()];
        let passed = if self.automaton.wants_cycle { 0 } else { prefix.actions.len() };
        for state in &prefix.states[..passed] {
            self.expansion.clear();
            self.system
                .expand_if(state, &mut self.scratch, &mut self.expansion, meter, |_| false)?;
            meter.spend(self.expansion.work as usize)?;
            for reader in std::mem::take(&mut readers) {
                readers.extend(
                    self.automaton
                        .moves(reader, &self.expansion.atoms, meter)?
                        .iter()
                        .map(|own| own.target),
                );
            }
            readers.sort_unstable();
            readers.dedup();
        }
        Ok(readers
            .into_iter()
            .map(|reader| insert(&mut self.store, &mut self.key, prefix.last(), reader))
            .collect())
    }

    /// From now on a state may get only some of its edges, so that no search proves anything.
    pub(crate) fn adopt(&mut self, habit: Habit) {
        self.expansion.habit = Some(habit);
    }

    /// The rank of an edge of the state that was expanded last.
    pub(crate) fn rank(&self, edge: &Edge) -> u32 {
        let own =
            self.expansion.habit.map_or(edge.action.mover, |habit| habit.rank(edge.action.mover));
        (edge.promises.count_ones() << 24).saturating_add(own)
    }

    pub(crate) fn len(&self) -> usize {
        self.store.len()
    }

    /// With room for its next growth.
    pub(crate) fn memory(&self) -> usize {
        self.store.memory() + self.store.next_growth()
    }

    /// The system's part of a state, and the automaton's.
    pub(crate) fn parts(&self, id: StateId) -> (&[u8], AutomatonState) {
        split(self.store.get(id))
    }

    pub(crate) fn expand(&mut self, id: StateId, meter: &Meter) -> Result<(), Stop> {
        let (state, reader) = split(self.store.get(id));
        self.edges.clear();
        self.enabled.clear();
        self.expansion.clear();
        self.moves.clear();
        // A state gets the same edges each time.
        self.expansion
            .habit
            .iter_mut()
            .for_each(|habit| habit.draw = StateStore::hash(state) ^ habit.seed);
        let mut read = Ok(());
        let listed =
            self.system.expand_if(state, &mut self.scratch, &mut self.expansion, meter, |atoms| {
                read = self.automaton.moves(reader, atoms, meter).map(|all| self.moves.extend(all));
                !self.moves.is_empty()
            });
        read?;
        meter.spend(60 + self.expansion.work as usize)?;
        // The automaton waits, and the step keeps no promise.
        let is_hidden = self.expansion.is_hidden;
        self.moves.extend(is_hidden.then_some(Move { target: reader, promises: Promises::MAX }));
        if listed == Err(Stop::Overflow) {
            self.is_incomplete = true;
            self.moves.clear();
        } else {
            listed?;
        }
        self.is_doomed =
            !is_hidden && self.moves.first().is_some_and(|m| self.automaton.accepts_all(m.target));
        if self.moves.is_empty() {
            return Ok(());
        }
        if self.expansion.successors().next().is_none() {
            self.expansion.push(Action::REST, 0, |bytes| bytes.extend_from_slice(state));
        } else if !self.fairness.is_empty() && !is_hidden {
            self.note_enabled();
        }
        let first_bit = self.automaton.promise_count();
        let spare = self.enabled.iter().take_while(|&&own| first_bit + (own as usize) < 63);
        let weak = spare.filter(|&&own| self.fairness.of(own as usize) == Fairness::Weak);
        for successor in self.expansion.successors() {
            let passed_over = weak.clone().filter(|&&own| !successor.action.serves(own));
            let passed_over =
                passed_over.fold(0, |bits, &own| bits | 1 << (first_bit + own as usize));
            let served = (0..63 - first_bit)
                .take(if is_hidden { usize::MAX } else { 0 })
                .filter(|&own| successor.action.serves(own as u32));
            let served = served.fold(0, |bits: Promises, own| bits | 1 << (first_bit + own));
            for &Move { target, promises } in &self.moves {
                self.edges.push(Edge {
                    target: insert(&mut self.store, &mut self.key, successor.state, target),
                    action: successor.action,
                    promises: (promises | passed_over) & !served,
                });
            }
            meter.spend(self.moves.len() * (70 + successor.state.len() / 2))?;
        }
        Ok(())
    }

    /// The system's part of a run along these edges.
    pub(crate) fn path(&self, root: StateId, edges: &[Edge], cycle: Option<usize>) -> Path {
        let ids = [root].into_iter().chain(edges.iter().map(|edge| edge.target));
        let states = ids.map(|id| self.parts(id).0.into()).collect();
        Path { cost: 0, states, actions: edges.iter().map(|edge| edge.action).collect(), cycle }
    }

    fn note_enabled(&mut self) {
        let movers = self.expansion.successors().flat_map(|s| [s.action.mover, s.action.partner]);
        self.enabled.extend(movers.filter(|&own| self.fairness.of(own as usize) != Fairness::None));
        self.enabled.sort_unstable();
        self.enabled.dedup();
    }
}

fn insert(
    store: &mut StateStore,
    key: &mut Vec<u8>,
    state: &[u8],
    reader: AutomatonState,
) -> StateId {
    key.clear();
    key.extend_from_slice(state);
    key.extend_from_slice(&(reader.index() as u32).to_le_bytes());
    store.insert(key).0
}

fn split(stored: &[u8]) -> (&[u8], AutomatonState) {
    let (state, suffix) = stored.split_last_chunk::<SUFFIX>().expect("each key has the suffix");
    (state, AutomatonState::from_index(u32::from_le_bytes(*suffix) as usize))
}
