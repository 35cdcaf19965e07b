//! Decides CTL on any transition system, on the fly.
//!
//! | Method | Is good at |
//! |---|---|
//! | Restarts | Formulas that a few paths settle, since each round has its own limits and habits |
//! | Depth first | The rest, since it never starts again |

mod checker;

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use checker::{Checker, Style};
use rustc_hash::FxHashMap;

use crate::base::{Stop, locked};
use crate::engine::runtime::Worker;
use crate::logic::{Ctl, Formula};
use crate::space::{Action, Habit, Path, StateId, TransitionSystem};

const FIRST_WORK: u64 = 400_000;
/// Restarts begin with an empty store once theirs is this large.
const MOST_BYTES_KEPT: usize = 64 << 20;
/// What a short explanation is worth, where a long one is at hand.
const WORK_ON_SHORT_WAY: u64 = 20_000_000;

/// Steps, each with the state that it leads to.
type Way = Vec<(Action, StateId)>;

/// The question, which other methods may simplify while the searches run.
pub(crate) struct Agenda {
    atoms: usize,
    formula: Mutex<Arc<Ctl>>,
    version: AtomicUsize,
    /// Paths that may well lead to a goal of the formula.
    guides: Mutex<Vec<Arc<Path>>>,
    /// The formula holds in the initial states of so many costs.
    finished_costs: AtomicU32,
}

pub(crate) struct Ruling {
    pub(crate) truth: bool,
    pub(crate) states: usize,
    pub(crate) story: Option<Story<Path>>,
}

/// A run that explains a verdict.
pub(crate) struct Story<R> {
    pub(crate) run: R,
    pub(crate) cycle: Option<usize>,
    /// It holds where the run ends, or all the way round its cycle.
    pub(crate) lasting: Formula<usize>,
}

impl Agenda {
    pub(crate) fn new(formula: Ctl, atoms: usize) -> Self {
        let (version, guides, finished_costs) = Default::default();
        Self { atoms, formula: Arc::new(formula).into(), version, guides, finished_costs }
    }

    pub(crate) fn formula(&self) -> Arc<Ctl> {
        Arc::clone(&locked(&self.formula))
    }

    /// `simpler` has the same value in the initial states.
    pub(crate) fn replace(&self, simpler: Ctl) {
        let mut formula = locked(&self.formula);
        if **formula != simpler {
            *formula = Arc::new(simpler);
            self.version.fetch_add(1, Relaxed);
        }
    }

    pub(crate) fn suggest(&self, guide: Path) {
        locked(&self.guides).push(Arc::new(guide));
    }

    pub(crate) fn finished_costs(&self) -> u32 {
        self.finished_costs.load(Relaxed)
    }

    pub(crate) fn depth_first<S: TransitionSystem>(
        &self,
        system: &S,
        worker: &Worker,
    ) -> Result<Option<Ruling>, Stop> {
        self.on_latest(|formula, is_outdated| {
            self.rule(&mut Checker::new(system, self.atoms, worker, is_outdated), formula, u32::MAX)
        })
    }

    pub(crate) fn restarts<S: TransitionSystem>(
        &self,
        system: &S,
        worker: &Worker,
    ) -> Result<Option<Ruling>, Stop> {
        self.on_latest(|formula, is_outdated| {
            let mut checker = Checker::new(system, self.atoms, worker, is_outdated);
            for round in 0.. {
                if checker.memory() > MOST_BYTES_KEPT {
                    checker = Checker::new(system, self.atoms, worker, is_outdated);
                }
                worker.meter.spend(2000 + checker.memory() / 64)?;
                checker.begin(style(round));
                let guides = locked(&self.guides).clone();
                let due = guides
                    .iter()
                    .enumerate()
                    .filter(|(position, _)| round % 4 == *position as u64 % 4);
                due.into_iter().try_for_each(|(_, guide)| follow(&mut checker, formula, guide))?;
                if let Some(ruling) =
                    self.rule(&mut checker, formula, round.try_into().unwrap_or(u32::MAX))?
                {
                    return Ok(Some(ruling));
                }
                if is_outdated() {
                    break;
                }
            }
            Err(Stop::Interrupted)
        })
    }

    /// Starts the search again whenever the formula is replaced.
    fn on_latest(
        &self,
        search: impl Fn(&Ctl, &dyn Fn() -> bool) -> Result<Option<Ruling>, Stop>,
    ) -> Result<Option<Ruling>, Stop> {
        loop {
            let version = self.version.load(Relaxed);
            let is_outdated = || self.version.load(Relaxed) != version;
            match search(&self.formula(), &is_outdated) {
                Err(Stop::Interrupted) if is_outdated() => {}
                outcome => return outcome,
            }
        }
    }

    /// Goes through the initial states, the cheapest first.
    fn rule<S: TransitionSystem>(
        &self,
        checker: &mut Checker<S>,
        formula: &Ctl,
        dearest: u32,
    ) -> Result<Option<Ruling>, Stop> {
        let mut all_hold = true;
        for cost in 0..=dearest {
            let (starts, has_dearer) = checker.starts(cost)?;
            for &start in &starts {
                let value = checker.value(formula, start, None)?;
                all_hold &= value.is_some();
                if value == Some(false) || all_hold && cost == 0 && starts.len() == 1 && !has_dearer
                {
                    let (states, truth) = (checker.store.len(), value == Some(true));
                    let path = Path {
                        cost,
                        states: vec![checker.store.get(start).into()],
                        ..Path::default()
                    };
                    let story = story(checker, formula, truth, start, path.clone())?;
                    // Of many starts, it has to say which is at fault.
                    let is_one_of_many = cost > 0 || starts.len() > 1 || has_dearer;
                    let at_fault =
                        || Story { run: path, cycle: None, lasting: formula.formula(false) };
                    let story = story.or_else(|| is_one_of_many.then(at_fault));
                    return Ok(Some(Ruling { truth, states, story }));
                }
            }
            self.finished_costs.fetch_max(if all_hold { cost + 1 } else { 0 }, Relaxed);
            if !has_dearer {
                let ruling = Ruling { truth: true, states: checker.store.len(), story: None };
                return Ok(all_hold.then_some(ruling));
            }
        }
        Ok(None)
    }
}

fn style(round: u64) -> Style {
    let mut random = fastrand::Rng::with_seed(round);
    let outer = FIRST_WORK * crate::engine::directed::luby(1 + round / 3) as u64 * (1 + round / 8);
    let inner = outer >> if round == 0 { 0 } else { [1, 3, 6][random.usize(..3)] };
    let habit = Habit { seed: round, noise: [12, 16, 20][random.usize(..3)], draw: 0 };
    Style {
        work: [outer, inner],
        is_breadth_first: round.is_multiple_of(3),
        habit: (round % 3 == 2).then_some(habit),
    }
}

/// Tries the end of the guide as the goal of each outermost `until`.
fn follow<S: TransitionSystem>(
    checker: &mut Checker<S>,
    formula: &Ctl,
    guide: &Path,
) -> Result<(), Stop> {
    let Ctl::Until { parts, .. } = formula else {
        let outermost = if matches!(formula, Ctl::Next(_)) { &[] } else { formula.parts() };
        return outermost.iter().try_for_each(|part| follow(checker, part, guide));
    };
    let end = Some(checker.worker.meter.spent() + checker.style.work[0]);
    let last = checker.store.insert(guide.last()).0;
    if checker.value(&parts[1], last, end)? != Some(true) {
        return Ok(());
    }
    checker.note_true(formula, last);
    for state in guide.states.iter().rev().skip(1) {
        let state = checker.store.insert(state).0;
        if checker.value(&parts[0], state, end)? != Some(true) {
            break;
        }
        checker.note_true(formula, state);
    }
    Ok(())
}

fn story<S: TransitionSystem>(
    checker: &mut Checker<S>,
    mut formula: &Ctl,
    mut truth: bool,
    mut state: StateId,
    mut path: Path,
) -> Result<Option<Story<Path>>, Stop> {
    // All that it needs is known, so no search starts on the way.
    checker.style = Style { work: [0; 2], is_breadth_first: false, habit: None };
    let mut is_told = false;
    while let Some(part) =
        formula.shown_by_path(truth, &mut |own| checker.value(own, state, None))?
    {
        let goal = &part.parts()[part.parts().len() - 1];
        let (way, cycle) = match part {
            Ctl::Next(_) => {
                let mut steps = checker.steps(state, false)?.0.into_iter();
                let is_goal =
                    |step: &(Action, StateId)| checker.value(goal, step.1, None) == Ok(Some(true));
                (vec![steps.find(is_goal).ok_or(Stop::Interrupted)?], None)
            }
            _ => match way_to_goal(checker, part, state)? {
                Some(way) => (way, None),
                None => circle(checker, part, state)?,
            },
        };
        path.cycle = cycle.map(|start| path.actions.len() + start);
        for (action, next) in way {
            path.actions.push(action);
            path.states.push(checker.store.get(next).into());
            state = next;
        }
        (formula, truth, is_told) =
            (if cycle.is_some() { &part.parts()[0] } else { goal }, true, true);
        if cycle.is_some() {
            break;
        }
    }
    Ok(is_told.then(|| Story { cycle: path.cycle, run: path, lasting: formula.formula(true) }))
}

fn way_to_goal<S: TransitionSystem>(
    checker: &mut Checker<S>,
    until: &Ctl,
    start: StateId,
) -> Result<Option<Way>, Stop> {
    if until.parts()[1].constant() == Some(false) {
        return Ok(None);
    }
    let is_strong = matches!(until, Ctl::Until { is_weak: false, .. });
    let end = checker.worker.meter.spent() + WORK_ON_SHORT_WAY;
    if is_strong && let Ok(way) = checker.way(until, start, end, |_, _| true)? {
        return Ok(Some(way));
    }
    Ok(checker
        .way(until, start, u64::MAX, |checker, state| checker.is_known_true(until, state))?
        .ok())
}

/// Walks on where the weak `until` holds, until the run stops or comes round.
fn circle<S: TransitionSystem>(
    checker: &mut Checker<S>,
    until: &Ctl,
    mut state: StateId,
) -> Result<(Way, Option<usize>), Stop> {
    let (mut way, mut seen) = (Vec::new(), FxHashMap::default());
    while !seen.contains_key(&state) {
        seen.insert(state, way.len());
        let onward = checker
            .steps(state, false)?
            .0
            .into_iter()
            .filter(|step| checker.is_known_true(until, step.1));
        let Some(step) = onward.min_by_key(|step| !seen.contains_key(&step.1)) else { break };
        way.push(step);
        state = step.1;
    }
    Ok((way, Some(seen[&state])))
}
