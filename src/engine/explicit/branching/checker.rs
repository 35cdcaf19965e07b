//! The value of a formula of CTL in a state, from no more states than it needs.
//!
//! Each `until` is a search from that state, and what a search learns of the states on its way is
//! kept, as by Vergauwen and Lewi (CONCUR 1993). A search that runs out of work gives no value, so a
//! hard part does not hide an easy one.

use std::collections::VecDeque;

use fastrand::Rng;
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::Way;
use crate::base::Stop;
use crate::engine::runtime::Worker;
use crate::logic::Ctl;
use crate::space::{Expansion, Habit, StateId, StateStore, TransitionSystem};

/// What is known of a part in a state. From [`OPEN`] on, it is a position on the search's stack.
type Mark = u32;
const NEW: Mark = 0;
const TRUE: Mark = 1;
const FALSE: Mark = 2;
const UNSURE: Mark = 3;
const OPEN: Mark = 4;

/// How the searches of one round go about it.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// The work of an outermost search, and of each one within it.
    pub(super) work: [u64; 2],
    pub(super) is_breadth_first: bool,
    /// With one, a depth-first search takes only a few steps from each state.
    pub(super) habit: Option<Habit>,
}

/// When the present search has to end, by the meter. There is none outside all searches.
pub(super) type Allowance = Option<u64>;

pub(super) struct Checker<'a, S: TransitionSystem> {
    system: &'a S,
    pub(super) worker: &'a Worker<'a>,
    scratch: S::Scratch,
    pub(super) store: StateStore,
    /// For each state: whether its atoms are known, and then each of them.
    letters: FixedBitSet,
    width: usize,
    /// By the address of a part, and then by state.
    marks: FxHashMap<usize, Vec<Mark>>,
    expansion: Expansion,
    expanded: Option<(StateId, bool)>,
    pub(super) style: Style,
    random: Rng,
    /// A search ends as soon as this is true.
    is_outdated: &'a dyn Fn() -> bool,
}

/// A state on the path of a depth-first search, and where its untried successors begin.
struct Frame {
    state: StateId,
    untried: usize,
}

impl<'a, S: TransitionSystem> Checker<'a, S> {
    pub(super) fn new(
        system: &'a S,
        atoms: usize,
        worker: &'a Worker,
        is_outdated: &'a dyn Fn() -> bool,
    ) -> Self {
        let (store, letters, marks, expansion) = Default::default();
        let style = Style { work: [u64::MAX; 2], is_breadth_first: false, habit: None };
        let (scratch, width, random) = (system.scratch(), atoms + 1, Rng::with_seed(0));
        Self {
            system,
            worker,
            scratch,
            store,
            letters,
            width,
            marks,
            expansion,
            expanded: None,
            style,
            random,
            is_outdated,
        }
    }

    /// The initial states of this cost, and whether there are dearer ones.
    pub(super) fn starts(&mut self, cost: u32) -> Result<(Vec<StateId>, bool), Stop> {
        self.expansion.clear();
        self.expanded = None;
        let has_more = self.system.initial(cost, &mut self.scratch, &mut self.expansion)?;
        self.worker.meter.spend(1000 + self.expansion.work as usize)?;
        Ok((
            self.expansion.successors().map(|start| self.store.insert(start.state).0).collect(),
            has_more,
        ))
    }

    /// Forgets which searches have failed.
    pub(super) fn begin(&mut self, style: Style) {
        let marks = self.marks.values_mut().flatten();
        marks.filter(|mark| **mark >= UNSURE).for_each(|mark| *mark = NEW);
        (self.style, self.expanded) = (style, None);
    }

    pub(super) fn memory(&self) -> usize {
        let marks: usize = self.marks.values().map(|marks| size_of_val(&marks[..])).sum();
        self.store.memory() + self.store.next_growth() + self.letters.len() / 8 + 2 * marks
    }

    pub(super) fn value(
        &mut self,
        part: &Ctl,
        state: StateId,
        allowance: Allowance,
    ) -> Result<Option<bool>, Stop> {
        let mark = match part {
            Ctl::Condition(condition) => {
                if part.constant().is_none() && !self.letters.contains(state.index() * self.width) {
                    self.expand(state, false, false)?;
                }
                let first = state.index() * self.width + 1;
                return Ok(Some(condition.holds(&|atom| self.letters.contains(first + atom))));
            }
            Ctl::Not(inner) => return Ok(self.value(inner, state, allowance)?.map(|value| !value)),
            Ctl::And(parts) => {
                let mut all = Some(true);
                for part in parts {
                    match self.value(part, state, allowance)? {
                        Some(false) => return Ok(Some(false)),
                        own => all = all.and(own),
                    }
                }
                return Ok(all);
            }
            _ => *self.mark(part, state),
        };
        if mark == NEW {
            let end = self
                .worker
                .meter
                .spent()
                .saturating_add(self.style.work[usize::from(allowance.is_some())]);
            let end = allowance.map_or(end, |outer| outer.min(end));
            *self.mark(part, state) = match part {
                Ctl::Next(inner) => self.next(inner, state, end)?,
                Ctl::Until { is_weak: false, .. } if self.style.is_breadth_first => {
                    self.broadly(part, state, end)?
                }
                _ => self.deeply(part, state, end)?,
            };
        }
        Ok([Some(true), Some(false), None][*self.mark(part, state) as usize - 1])
    }

    pub(super) fn is_known_true(&mut self, part: &Ctl, state: StateId) -> bool {
        *self.mark(part, state) == TRUE
    }

    pub(super) fn note_true(&mut self, part: &Ctl, state: StateId) {
        *self.mark(part, state) = TRUE;
    }

    /// The steps from a state, and whether those are all.
    pub(super) fn steps(&mut self, state: StateId, may_choose: bool) -> Result<(Way, bool), Stop> {
        self.expand(state, true, may_choose)?;
        let (expansion, store) = (&self.expansion, &mut self.store);
        let before = store.len();
        let mut steps = Vec::new();
        expansion.store(store, &mut steps, self.worker.meter)?;
        self.worker.count_states(store.len() - before);
        if before / 4096 != store.len() / 4096 {
            self.worker.hold(self.memory())?;
        }
        self.worker.meter.spend(100)?;
        Ok((steps, !expansion.is_partial))
    }

    /// A shortest way to a state where the goal of the `until` holds, by states that it admits.
    /// Without one, the states that were tried, if none was left out.
    pub(super) fn way(
        &mut self,
        until: &Ctl,
        start: StateId,
        end: u64,
        mut admits: impl FnMut(&mut Self, StateId) -> bool,
    ) -> Result<Result<Way, Option<Vec<StateId>>>, Stop> {
        let mut arrivals = FxHashMap::from_iter([(start, None)]);
        let (mut queue, mut is_whole) = (VecDeque::from([start]), true);
        while let Some(state) = queue.pop_front() {
            let (is_goal, may_pass) = self.role(until, state, end)?;
            if is_goal == Some(true) {
                let back = std::iter::successors(Some(state), |later| {
                    arrivals[later].map(|(_, earlier)| earlier)
                });
                let mut way: Vec<_> =
                    back.filter_map(|state| Some((arrivals[&state]?.0, state))).collect();
                way.reverse();
                return Ok(Ok(way));
            }
            if self.worker.meter.spent() >= end {
                return Ok(Err(None));
            }
            let (steps, are_all) =
                if may_pass == Some(true) { self.steps(state, false)? } else { (Vec::new(), true) };
            is_whole &= are_all && is_goal.is_some() && may_pass.is_some();
            for (action, next) in steps {
                if !arrivals.contains_key(&next) && admits(self, next) {
                    arrivals.insert(next, Some((action, state)));
                    queue.push_back(next);
                }
            }
        }
        Ok(Err(is_whole.then(|| arrivals.into_keys().collect())))
    }

    fn next(&mut self, inner: &Ctl, state: StateId, end: u64) -> Result<Mark, Stop> {
        let (steps, mut is_sure) = self.steps(state, false)?;
        for (_, next) in steps {
            match self.value(inner, next, Some(end))? {
                Some(true) => return Ok(TRUE),
                value => is_sure &= value.is_some(),
            }
        }
        Ok(if is_sure { FALSE } else { UNSURE })
    }

    fn broadly(&mut self, until: &Ctl, start: StateId, end: u64) -> Result<Mark, Stop> {
        let (states, mark) =
            match self.way(until, start, end, |this, state| *this.mark(until, state) != FALSE)? {
                Ok(way) => (way.into_iter().map(|step| step.1).collect(), TRUE),
                Err(Some(states)) => (states, FALSE),
                Err(None) => (Vec::new(), UNSURE),
            };
        states.into_iter().for_each(|state| *self.mark(until, state) = mark);
        Ok(mark)
    }

    /// It finds the components by the method of Gabow (2000). All that are open lead to the path, so
    /// they share its success. One that is finished has none.
    fn deeply(&mut self, until: &Ctl, start: StateId, end: u64) -> Result<Mark, Stop> {
        let is_weak = matches!(until, Ctl::Until { is_weak: true, .. });
        let (mut path, mut untried) = (Vec::<Frame>::new(), vec![start]);
        let (mut open, mut roots, mut failure) = (Vec::new(), Vec::new(), FALSE);
        let outcome = loop {
            if let Some(Frame { state, .. }) = path.pop_if(|frame| frame.untried == untried.len()) {
                if let Some(root) = roots.pop_if(|root| *root == *self.mark(until, state)) {
                    open.drain((root - OPEN) as usize..)
                        .for_each(|own| *self.mark(until, own) = failure);
                }
                continue;
            }
            let Some(state) = untried.pop() else { break failure };
            match *self.mark(until, state) {
                NEW => {}
                TRUE => break TRUE,
                FALSE => continue,
                UNSURE => {
                    failure = UNSURE;
                    continue;
                }
                _ if is_weak => break TRUE,
                rank => {
                    while roots.pop_if(|root| *root > rank).is_some() {}
                    continue;
                }
            }
            self.expand(state, true, true)?;
            let (is_goal, may_pass) = self.role(until, state, end)?;
            let passes = is_goal != Some(true) && may_pass == Some(true);
            let (steps, are_all) =
                if passes { self.steps(state, true)? } else { (Vec::new(), true) };
            failure =
                if are_all && is_goal.is_some() && may_pass.is_some() { failure } else { UNSURE };
            let rank = OPEN + open.len() as Mark;
            *self.mark(until, state) = rank;
            open.push(state);
            roots.push(rank);
            if is_goal == Some(true) || is_weak && passes && are_all && steps.is_empty() {
                break TRUE;
            }
            if self.worker.meter.spent() >= end {
                break UNSURE;
            }
            let first = untried.len();
            path.push(Frame { state, untried: first });
            untried.extend(steps.into_iter().map(|step| step.1));
            self.random.shuffle(&mut untried[first..]);
            // A state that settles the matter goes first.
            let settles = |mark: Mark| mark == TRUE || is_weak && mark >= OPEN;
            if let Some(at) =
                (first..untried.len()).find(|&at| settles(*self.mark(until, untried[at])))
            {
                let last = untried.len() - 1;
                untried.swap(at, last);
            }
        };
        open.into_iter().for_each(|state| *self.mark(until, state) = outcome);
        Ok(outcome)
    }

    /// Whether the state is a goal of the `until`, and if not, whether a path may pass it.
    fn role(
        &mut self,
        until: &Ctl,
        state: StateId,
        end: u64,
    ) -> Result<(Option<bool>, Option<bool>), Stop> {
        match self.value(&until.parts()[1], state, Some(end))? {
            Some(true) => Ok((Some(true), None)),
            is_goal => Ok((is_goal, self.value(&until.parts()[0], state, Some(end))?)),
        }
    }

    fn expand(&mut self, state: StateId, wants_steps: bool, may_choose: bool) -> Result<(), Stop> {
        let habit = self.style.habit.filter(|_| may_choose);
        if self.expanded == Some((state, habit.is_some())) {
            return Ok(());
        }
        self.expansion.clear();
        self.expansion.habit = habit.map(|habit| Habit { draw: self.random.u64(..), ..habit });
        self.system.expand_if(
            self.store.get(state),
            &mut self.scratch,
            &mut self.expansion,
            self.worker.meter,
            |_| wants_steps,
        )?;
        self.expanded = wants_steps.then_some((state, habit.is_some()));
        let first = state.index() * self.width;
        if self.letters.len() < first + self.width {
            self.letters.grow(2 * (first + self.width));
        }
        self.letters.insert(first);
        self.expansion.atoms.iter().for_each(|atom| self.letters.insert(first + 1 + atom));
        self.worker.meter.spend(100 + self.expansion.work as usize)?;
        if (self.is_outdated)() { Err(Stop::Interrupted) } else { Ok(()) }
    }

    #[inline]
    fn mark(&mut self, part: &Ctl, state: StateId) -> &mut Mark {
        let marks = self.marks.entry(std::ptr::from_ref(part).addr()).or_default();
        if marks.len() <= state.index() {
            marks.resize(self.store.len(), NEW);
        }
        &mut marks[state.index()]
    }
}
