//! The automaton of the runs that violate a formula of LTL: a generalised Büchi automaton with its
//! marks on the edges, by the tableau of Couvreur, "On-the-fly verification of linear temporal
//! logic" (FM 1999).
//!
//! A state is the set of formulas that the rest of the run must satisfy. Its moves are worked out
//! only for the letters that a search meets, so no label is ever a formula.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Formula;
use super::normal::{Node, NodeId, NormalForms};
use crate::base::{Meter, Stop, typed_id};

typed_id!(
    /// A state of an [`Automaton`].
    AutomatonState
);

/// A bit for each `until` whose goal a move puts off. A run is accepted if no bit stays set.
pub(crate) type Promises = u64;

/// No automaton uses this bit. It marks a step from a state that no property sees.
pub(crate) const UNSEEN: Promises = 1 << 63;

/// The atoms that hold in a state, as bits.
type Letter = SmallVec<[u64; 1]>;

const MOST_MOVES: usize = 2000;
/// Beyond these, trying every letter costs more than the hopeless states would.
const MOST_ATOMS_TO_PRUNE: usize = 8;
const MOST_WORK_TO_PRUNE: u64 = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Move {
    pub(crate) target: AutomatonState,
    pub(crate) promises: Promises,
}

#[derive(Clone, Default)]
pub(crate) struct Automaton {
    forms: NormalForms,
    promises: FxHashMap<NodeId, Promises>,
    states: Vec<State>,
    ids: FxHashMap<Vec<NodeId>, AutomatonState>,
    moves: Vec<Move>,
    pub(crate) wants_cycle: bool,
}

#[derive(Clone)]
struct State {
    duties: Vec<NodeId>,
    /// Positions in [`Automaton::moves`].
    by_letter: FxHashMap<Letter, Range<usize>>,
    /// No run is accepted from it.
    is_hopeless: bool,
}

/// One way to satisfy a formula, given the present letter.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Way {
    later: Vec<NodeId>,
    promises: Promises,
}

/// Works out the ways of formulas for one letter.
struct Unfolding<'a> {
    automaton: &'a Automaton,
    letter: &'a Letter,
    meter: &'a Meter<'a>,
    known: FxHashMap<NodeId, Vec<Way>>,
}

impl Automaton {
    /// [`Stop::Overflow`] means that the formula has more eventualities than there are bits.
    pub(crate) fn of_violations(formula: &Formula<usize>, meter: &Meter) -> Result<Self, Stop> {
        let mut automaton = Self::default();
        let whole = automaton.forms.add(formula, false);
        automaton.number_promises(whole)?;
        automaton.state(automaton.forms.conjuncts(whole));
        let mut atoms: Vec<usize> = formula.atoms().into_iter().copied().collect();
        atoms.sort_unstable();
        atoms.dedup();
        if atoms.len() <= MOST_ATOMS_TO_PRUNE {
            meter.within(MOST_WORK_TO_PRUNE, |meter| automaton.prune(&atoms, meter))?;
        }
        Ok(automaton)
    }

    /// It accepts every run, but does not say so before it has seen a cycle.
    pub(crate) fn of_any_run() -> Self {
        let mut automaton = Self { wants_cycle: true, ..Self::default() };
        automaton.state(Vec::new());
        automaton
    }

    pub(crate) fn initial() -> AutomatonState {
        AutomatonState::from_index(0)
    }

    /// Whether the formula is known to hold of any sequence of letters.
    pub(crate) fn is_empty(&self) -> bool {
        self.states[0].is_hopeless
    }

    /// Whether every way on from this state is a violation.
    pub(crate) fn accepts_all(&self, state: AutomatonState) -> bool {
        !self.wants_cycle && self.states[state.index()].duties.is_empty()
    }

    /// How many of the lowest bits its moves use.
    pub(crate) fn promise_count(&self) -> usize {
        self.promises.len()
    }

    /// The moves on reading a state in which just these atoms hold. The least demanding is first.
    pub(crate) fn moves(
        &mut self,
        state: AutomatonState,
        atoms: &[usize],
        meter: &Meter,
    ) -> Result<&[Move], Stop> {
        let mut letter = Letter::new();
        for &atom in atoms {
            letter.resize(letter.len().max(atom / 64 + 1), 0);
            letter[atom / 64] |= 1 << (atom % 64);
        }
        if let Some(known) = self.states[state.index()].by_letter.get(&letter) {
            return Ok(&self.moves[known.clone()]);
        }
        let known = FxHashMap::default();
        let ways = Unfolding { automaton: self, letter: &letter, meter, known }
            .of_all(&self.states[state.index()].duties)?;
        let first = self.moves.len();
        for Way { later, promises } in ways {
            let target = self.state(later);
            if !self.states[target.index()].is_hopeless {
                self.moves.push(Move { target, promises });
            }
        }
        self.states[state.index()].by_letter.insert(letter, first..self.moves.len());
        Ok(&self.moves[first..])
    }

    fn number_promises(&mut self, whole: NodeId) -> Result<(), Stop> {
        let (mut pending, mut seen) = (vec![whole], rustc_hash::FxHashSet::default());
        while let Some(id) = pending.pop() {
            match *self.forms.get(id) {
                _ if !seen.insert(id) => {}
                Node::Literal { .. } => {}
                Node::And(ref parts) | Node::Or(ref parts) => pending.extend(parts),
                Node::Next(inner) => pending.push(inner),
                Node::Release(left, right) => pending.extend([left, right]),
                // All its states share the one promise, to accept some time.
                Node::Accepted(_) => _ = self.promises.insert(id, 1),
                Node::Until(left, right) => {
                    let bit = Promises::checked_shl(1, self.promises.len() as u32);
                    self.promises
                        .insert(id, bit.filter(|&bit| bit != UNSEEN).ok_or(Stop::Overflow)?);
                    pending.extend([left, right]);
                }
            }
        }
        Ok(())
    }

    fn state(&mut self, mut duties: Vec<NodeId>) -> AutomatonState {
        // To unfold a `release` is to unfold its right side too.
        let implied = duties.iter().flat_map(|&duty| match *self.forms.get(duty) {
            Node::Release(_, right) => self.forms.conjuncts(right),
            _ => Vec::new(),
        });
        let implied: Vec<_> = implied.collect();
        duties.retain(|duty| !implied.contains(duty));
        *self.ids.entry(duties).or_insert_with_key(|duties| {
            let (duties, by_letter) = (duties.clone(), FxHashMap::default());
            self.states.push(State { duties, by_letter, is_hopeless: false });
            AutomatonState::from_index(self.states.len() - 1)
        })
    }

    /// Tries every letter in every state, and keeps the states that can keep each promise again
    /// and again: the fixed point of Emerson and Lei.
    fn prune(&mut self, atoms: &[usize], meter: &Meter) -> Result<(), Stop> {
        let mut edges: Vec<Vec<Move>> = Vec::new();
        while edges.len() < self.states.len() {
            let (state, mut own) = (AutomatonState::from_index(edges.len()), Vec::new());
            for bits in 0..1_usize << atoms.len() {
                let holding = atoms.iter().enumerate().filter(|(at, _)| bits >> at & 1 == 1);
                let holding: Vec<usize> = holding.map(|(_, &atom)| atom).collect();
                own.extend(self.moves(state, &holding, meter)?);
            }
            own.sort_unstable();
            own.dedup();
            edges.push(own);
        }
        let mut kept = vec![true; edges.len()];
        // By state, the promises that every move within its reach makes.
        let mut unkept = vec![Promises::MAX; edges.len()];
        loop {
            meter.spend(10 * edges.iter().map(Vec::len).sum::<usize>())?;
            let (old_kept, old_unkept) = (kept.clone(), unkept.clone());
            for (state, own) in edges.iter().enumerate().rev() {
                for edge in own.iter().filter(|edge| kept[edge.target.index()]) {
                    unkept[state] &= edge.promises & unkept[edge.target.index()];
                }
            }
            if unkept != old_unkept {
                continue;
            }
            kept.iter_mut().zip(&unkept).for_each(|(kept, &unkept)| *kept &= unkept == 0);
            if kept == old_kept {
                break;
            }
            unkept.fill(Promises::MAX);
        }
        self.moves.clear();
        for (state, is_kept) in self.states.iter_mut().zip(kept) {
            (state.is_hopeless, state.by_letter) = (!is_kept, FxHashMap::default());
        }
        Ok(())
    }
}

impl Unfolding<'_> {
    fn of(&mut self, id: NodeId) -> Result<Vec<Way>, Stop> {
        if let Some(known) = self.known.get(&id) {
            return Ok(known.clone());
        }
        let automaton = self.automaton;
        let ways = match *automaton.forms.get(id) {
            Node::Literal { atom, value } => {
                let holds = self.letter.get(atom / 64).is_some_and(|w| w >> (atom % 64) & 1 == 1);
                Vec::from_iter((holds == value).then(Way::default))
            }
            Node::And(ref parts) => self.of_all(parts)?,
            Node::Or(ref parts) => {
                let each = parts.iter().map(|&part| self.of(part));
                each.collect::<Result<Vec<_>, _>>()?.concat()
            }
            Node::Next(inner) => vec![Way { later: automaton.forms.conjuncts(inner), promises: 0 }],
            Node::Until(left, right) => {
                let put_off = Way { later: vec![id], promises: automaton.promises[&id] };
                let meanwhile = self.of(left)?;
                [self.of(right)?, self.both(&meanwhile, &[put_off])?].concat()
            }
            Node::Accepted(state) => {
                let (moves, is_accepting) = automaton.forms.moves[state];
                let promises = |way: &Way| Promises::from(!is_accepting && !way.later.is_empty());
                self.of(moves)?
                    .into_iter()
                    .map(|way| Way { promises: promises(&way), ..way })
                    .collect()
            }
            Node::Release(left, right) => {
                let (duty, mut ends) = (self.of(right)?, self.of(left)?);
                ends.push(Way { later: vec![id], promises: 0 });
                self.both(&duty, &ends)?
            }
        };
        let ways = self.least(ways)?;
        self.known.insert(id, ways.clone());
        Ok(ways)
    }

    fn of_all(&mut self, parts: &[NodeId]) -> Result<Vec<Way>, Stop> {
        parts.iter().try_fold(vec![Way::default()], |so_far, &part| {
            let ways = self.of(part)?;
            self.both(&so_far, &ways)
        })
    }

    fn both(&self, first: &[Way], second: &[Way]) -> Result<Vec<Way>, Stop> {
        let mut ways = Vec::new();
        for one in first {
            self.meter.spend(100 * second.len())?;
            ways.extend(second.iter().map(|other| {
                let mut later = [&one.later[..], &other.later].concat();
                later.sort_unstable();
                later.dedup();
                Way { later, promises: one.promises | other.promises }
            }));
        }
        self.least(ways)
    }

    /// Drops each way that asks for all that another does.
    fn least(&self, mut ways: Vec<Way>) -> Result<Vec<Way>, Stop> {
        ways.sort_by_key(|way| (way.later.len(), way.promises.count_ones()));
        let mut least: Vec<Way> = Vec::new();
        for way in ways {
            self.meter.spend(100 + 5 * least.len())?;
            let is_within = |other: &Way| {
                other.promises & !way.promises == 0
                    && other.later.iter().all(|duty| way.later.binary_search(duty).is_ok())
            };
            if !least.iter().any(is_within) {
                least.push(way);
            }
            if least.len() > MOST_MOVES {
                return Err(Stop::Overflow);
            }
        }
        Ok(least)
    }
}
