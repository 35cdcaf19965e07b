//! Finds the local states and the values that can occur, and the moves between them.
//!
//! It supposes that any value of a shared variable, once written, may be read at any time. So it
//! may find too much, and never too little.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::flow::Flow;
use super::step::{Attempt, Case, Effect, LocalState, Phase, Stop};
use crate::base::text::quoted;
use crate::formats::Diagnostic;
use crate::formats::conc::tree::{Action, Fault, Slot, StatementId, Tree, Value};

/// The work that one program may take, in about the time to evaluate one operand.
const BUDGET: usize = 8_000_000;
/// What the budget comes to.
const LIMIT: &str = "about 100000 transitions";
/// What it costs to keep one case, which is also the price of a transition.
pub(super) const WORK_OF_CASE: usize = 64;
const MOST_BLAMED: usize = 6;

pub(super) struct Move {
    /// A position in [`Graph::states`].
    pub(super) from: usize,
    pub(super) case: Case,
    pub(super) effect: Effect,
    pub(super) to: Result<usize, (Fault, StatementId)>,
}

pub(super) struct Graph<'a> {
    pub(super) tree: &'a Tree,
    pub(super) flow: Flow,
    pub(super) states: Vec<LocalState>,
    ids: FxHashMap<LocalState, usize>,
    /// By state, whether a thread may have to wait in it.
    pub(super) may_block: Vec<bool>,
    /// By shared variable.
    pub(super) values: Vec<BTreeSet<i64>>,
    /// By kind, the state that a thread starts in, if there can be such a thread.
    pub(super) starts: Vec<Option<usize>>,
    /// By condition variable, each sleeping state with the state that a signal makes of it.
    sleepers: BTreeMap<usize, Vec<(usize, usize)>>,
    pub(super) moves: Vec<Move>,
    pending: VecDeque<(usize, Case)>,
    /// By shared variable, the cases that go on with each value that it may get.
    readers: Vec<Vec<(usize, Case)>>,
    /// By statement, and in all.
    work: Vec<usize>,
    total_work: usize,
}

/// The budget is spent.
pub(super) struct TooLarge;

impl<'a> Graph<'a> {
    pub(super) fn new(tree: &'a Tree) -> Self {
        Self {
            tree,
            flow: Flow::new(tree),
            states: Vec::new(),
            ids: FxHashMap::default(),
            may_block: Vec::new(),
            values: tree.shared.iter().map(|variable| [variable.initial].into()).collect(),
            starts: vec![None; tree.kinds.len()],
            sleepers: BTreeMap::new(),
            moves: Vec::new(),
            pending: VecDeque::new(),
            readers: vec![Vec::new(); tree.shared.len()],
            work: vec![0; tree.statements.len()],
            total_work: 0,
        }
    }

    pub(super) fn explore(&mut self) -> Result<(), TooLarge> {
        let kinds = self.tree.kinds.iter().enumerate();
        kinds.filter(|(_, kind)| kind.count.min > 0).for_each(|(kind, _)| self.start(kind));
        while let Some((from, case)) = self.pending.pop_front() {
            self.follow(from, case)?;
        }
        Ok(())
    }

    pub(super) fn sleepers(&self, condition: usize) -> &[(usize, usize)] {
        self.sleepers.get(&condition).map_or(&[], Vec::as_slice)
    }

    /// Accounts for work on a step from the state `from`, before it is done.
    pub(super) fn spend(&mut self, from: usize, work: usize) -> Result<(), TooLarge> {
        if let Some(at) = self.states[from].at {
            self.work[at.index()] = self.work[at.index()].saturating_add(work);
        }
        self.total_work = self.total_work.saturating_add(work);
        if self.total_work > BUDGET { Err(TooLarge) } else { Ok(()) }
    }

    fn follow(&mut self, from: usize, case: Case) -> Result<(), TooLarge> {
        let mut attempt = Attempt::new(self.tree, &self.flow, &self.states[from], &case);
        let outcome = attempt.run();
        let Attempt { state, effect, work, .. } = attempt;
        self.spend(from, work)?;
        self.may_block[from] |= effect.resources.values().any(|&(taken, _)| taken > 0);
        let to = match outcome {
            Ok(()) => {
                for (&variable, &value) in &effect.writes {
                    self.add_value(variable, value)?;
                }
                effect.spawns.iter().for_each(|&kind| self.start(kind));
                Ok(self.state(state))
            }
            Err(Stop::Failed(fault, statement)) => Err((fault, statement)),
            Err(Stop::Blocked) => {
                self.may_block[from] = true;
                return Ok(());
            }
            Err(Stop::Read(variable)) => {
                self.readers[variable].push((from, case.clone()));
                for value in self.values[variable].clone() {
                    self.refine(from, &case, |case| _ = case.reads.insert(variable, value))?;
                }
                return Ok(());
            }
            Err(Stop::Choose(min, max)) => {
                let mut choose = |value| self.refine(from, &case, |case| case.choices.push(value));
                return (min..=max).try_for_each(&mut choose);
            }
        };
        self.moves.push(Move { from, case, effect, to });
        Ok(())
    }

    fn refine(
        &mut self,
        from: usize,
        case: &Case,
        add: impl Fn(&mut Case),
    ) -> Result<(), TooLarge> {
        self.spend(from, WORK_OF_CASE + case.reads.len() + case.choices.len())?;
        let mut case = case.clone();
        add(&mut case);
        self.pending.push_back((from, case));
        Ok(())
    }

    fn add_value(&mut self, variable: usize, value: i64) -> Result<(), TooLarge> {
        if self.values[variable].insert(value) {
            for (from, case) in self.readers[variable].clone() {
                self.refine(from, &case, |case| _ = case.reads.insert(variable, value))?;
            }
        }
        Ok(())
    }

    fn start(&mut self, kind: usize) {
        if self.starts[kind].is_none() {
            self.starts[kind] = Some(self.state(LocalState::start(self.tree, &self.flow, kind)));
        }
    }

    fn state(&mut self, state: LocalState) -> usize {
        if let Some(&known) = self.ids.get(&state) {
            return known;
        }
        let id = self.states.len();
        self.total_work += WORK_OF_CASE;
        self.ids.insert(state.clone(), id);
        self.states.push(state.clone());
        self.may_block.push(false);
        self.pending.extend(state.at.map(|_| (id, Case::default())));
        if let Phase::Asleep(condition) = state.phase {
            let woken = self.state(LocalState { phase: Phase::Woken, ..state });
            self.sleepers.entry(condition).or_default().push((id, woken));
        }
        id
    }

    /// The error for a spent budget: at the costliest statement, with the variables to blame.
    pub(super) fn blame(&self) -> Diagnostic {
        let costliest = (0..self.work.len()).rev().max_by_key(|&index| self.work[index]);
        let at = StatementId::from_index(costliest.expect("only statements take work"));
        let mut suspects = self.suspects(at);
        suspects.retain(|suspect| suspect.1 > 1);
        suspects.sort_by_key(|suspect| std::cmp::Reverse(suspect.1));
        let listed = suspects.iter().take(MOST_BLAMED);
        let listed: Vec<_> =
            listed.map(|(name, n)| format!("{} ({n} values)", quoted(name))).collect();
        let cause = match suspects.len().saturating_sub(MOST_BLAMED) {
            _ if suspects.is_empty() => {
                "it has too many steps, or too many ways through one".into()
            }
            0 => format!("this step has a case for each value of {}", listed.join(", ")),
            more => format!(
                "this step has a case for each value of {} and {more} more",
                listed.join(", ")
            ),
        };
        let message = format!("the program is too large to compile: {cause}; the limit is {LIMIT}");
        Diagnostic::error(self.tree.statement(at).span, message)
    }

    /// The variables that the cases of the step `at` tell apart, each with its number of values.
    fn suspects(&self, at: StatementId) -> Vec<(&str, i64)> {
        let is_here = |state: &LocalState| state.at == Some(at);
        let kind = self.states.iter().find(|state| is_here(state)).map_or(0, |state| state.kind);
        let locals = 0..self.tree.kinds[kind].locals.len();
        let mut slots: BTreeSet<Slot> =
            locals.filter(|&local| self.flow.is_live(Some(at), local)).map(Slot::Local).collect();
        for (variable, readers) in self.readers.iter().enumerate() {
            let is_read = readers.iter().any(|(from, _)| is_here(&self.states[*from]));
            slots.extend(is_read.then_some(Slot::Shared(variable)));
        }
        let inner = self.tree.statements[at.index() + 1..].iter().take_while(|s| s.in_atomic);
        for statement in inner.chain([self.tree.statement(at)]) {
            if let Action::Assign(slot, Value::Any) = statement.action {
                slots.insert(slot);
            }
        }
        let variables = slots.into_iter().map(|slot| self.tree.variable(kind, slot));
        variables.map(|v| (v.named.name.as_str(), v.max - v.min + 1)).collect()
    }
}
