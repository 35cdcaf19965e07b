//! The searches of a program's own states: for all its goals at once, for a cheapest run to one of
//! them, and for what it can do at all.

use super::search::{Order, Pause, Search};
use crate::base::Cancel;
use crate::engine::{Options, Reason};
use crate::evidence::{Execution, ProgramProof};
use crate::program::ir::{Code, Fault, Goal};
use crate::program::machine::{Coverage, Crowd, Machine, Purpose};

#[derive(Clone, Debug)]
pub(crate) enum Finding {
    Reached(Execution),
    Unreachable(ProgramProof),
}

/// How far a search has come, and what its last turn took.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent {
    pub(crate) new_states: u64,
    pub(crate) work: u64,
    pub(crate) states: u64,
    pub(crate) depth: u32,
    pub(crate) bytes: usize,
}

/// One exploration for all goals. With `[*]` it has 1, 2, 3… threads in turn, and proves nothing.
#[derive(Default)]
pub(crate) struct Exploration {
    goals: Vec<Goal>,
    findings: Vec<Option<Finding>>,
    is_open: Vec<bool>,
    search: Option<Search<Machine>>,
    /// How many numbers of threads have been searched to the end.
    pub(crate) finished_crowds: u32,
    /// Why it cannot go on, however much time it gets.
    pub(crate) obstacle: Option<Reason>,
}

/// A* for a run that is cheaper than a known one.
pub(crate) struct Shortening(Search<Machine>);

impl Exploration {
    pub(crate) fn new(mut goals: Vec<Goal>) -> Self {
        let mut seen = rustc_hash::FxHashSet::default();
        goals.retain(|goal| seen.insert(goal.clone()));
        let (findings, is_open) = (vec![None; goals.len()], vec![true; goals.len()]);
        Self { goals, findings, is_open, search: None, finished_crowds: 0, obstacle: None }
    }

    pub(crate) fn position(&self, goal: &Goal) -> usize {
        self.goals.iter().position(|own| own == goal).expect("it was made for all goals of the run")
    }

    pub(crate) fn finding(&self, goal: usize) -> Option<&Finding> {
        self.findings[goal].as_ref()
    }

    pub(crate) fn settled(&self) -> usize {
        self.findings.iter().flatten().count()
    }

    /// Another method has settled the goal.
    pub(crate) fn settle(&mut self, goal: usize, finding: &Finding) {
        self.findings[goal].get_or_insert_with(|| finding.clone());
        self.is_open[goal] = false;
        self.search.iter_mut().for_each(|search| search.close(goal));
        self.search.take_if(|_| !self.is_open.contains(&true));
    }

    pub(crate) fn memory(&self) -> usize {
        self.search.as_ref().map_or(0, Search::memory)
    }

    /// Goes on until it finds something, or has used its effort.
    pub(crate) fn advance(
        &mut self,
        code: &Code,
        options: &Options,
        cancel: &Cancel,
    ) -> (Result<(), Reason>, Extent) {
        let mut search = self.search.take().unwrap_or_else(|| {
            // A goal that is settled would only keep steps from being left out.
            let goals = self.goals.iter().zip(&self.is_open);
            let goals: Vec<_> = goals
                .map(
                    |(goal, &is_open)| {
                        if is_open { goal.clone() } else { Goal::Fault(Fault::Limit) }
                    },
                )
                .collect();
            let machine =
                Machine::new(code, &goals, Purpose::Reach, Crowd::Extra(self.finished_crowds));
            Search::new(machine, self.is_open.clone(), Order::Any)
        });
        let (pause, extent) = measured(&mut search, options, cancel);
        let outcome = pause.and_then(|pause| self.harvest(code, &search, pause));
        match outcome {
            Err(reason @ (Reason::Memory | Reason::Overflow | Reason::Internal)) => {
                self.obstacle = Some(reason)
            }
            _ if pause == Ok(Pause::Exhausted) || !self.is_open.contains(&true) => {}
            _ => self.search = Some(search),
        }
        (outcome, extent)
    }

    fn harvest(
        &mut self,
        code: &Code,
        search: &Search<Machine>,
        pause: Pause,
    ) -> Result<(), Reason> {
        let is_proof = pause == Pause::Exhausted && !code.is_open();
        self.finished_crowds += u32::from(pause == Pause::Exhausted);
        for goal in 0..self.goals.len() {
            if !self.is_open[goal] {
                continue;
            }
            let proof = || ProgramProof::Exhaustive {
                states: search.states(),
                trusts: search.system.reductions(),
            };
            self.findings[goal] = match execution(search, code, &self.goals[goal], goal)? {
                Some(run) => Some(Finding::Reached(run)),
                None => is_proof.then(|| Finding::Unreachable(proof())),
            };
            self.is_open[goal] = self.findings[goal].is_none();
        }
        Ok(())
    }
}

impl Shortening {
    pub(crate) fn new(code: &Code, goal: &Goal, known: &Execution) -> Self {
        let machine = Machine::new(code, std::slice::from_ref(goal), Purpose::Shortest, Crowd::Any);
        // The step that fails is no part of the search's path.
        let below = known.whole_cost() - u32::from(matches!(goal, Goal::Fault(_)));
        Self(Search::new(machine, vec![true], Order::Cheapest { below }))
    }

    pub(crate) fn memory(&self) -> usize {
        self.0.memory()
    }

    /// Gives a cheapest run once it knows one, which may be the `known` one.
    pub(crate) fn advance(
        &mut self,
        code: &Code,
        goal: &Goal,
        known: &Execution,
        options: &Options,
        cancel: &Cancel,
    ) -> (Result<Option<Execution>, Reason>, Extent) {
        let (pause, extent) = measured(&mut self.0, options, cancel);
        let cheapest = pause.and_then(|pause| match pause {
            Pause::OutOfEffort => Ok(None),
            Pause::Exhausted => Ok(Some(known.clone())),
            // A way that was given up might have led to a cheaper run.
            Pause::Found if self.0.is_incomplete => Err(Reason::Overflow),
            Pause::Found => execution(&self.0, code, goal, 0),
        });
        (cheapest.map(|run| run.map(Execution::known_shortest)), extent)
    }
}

/// All that the program can do, if a search comes to its end within the limits.
pub(crate) fn coverage(code: &Code, options: &Options, cancel: &Cancel) -> Option<Coverage> {
    let mut search = Search::new(
        Machine::new(code, &[], Purpose::Coverage, Crowd::Extra(0)),
        Vec::new(),
        Order::Any,
    );
    (search.advance(options, cancel) == Ok(Pause::Exhausted))
        .then(|| Coverage::of_runners(code, search.scratches()))
}

fn measured(
    search: &mut Search<Machine>,
    options: &Options,
    cancel: &Cancel,
) -> (Result<Pause, Reason>, Extent) {
    let (expanded, work) = (search.expanded, search.work);
    let pause = search.advance(options, cancel);
    let (states, bytes) = (search.states() as u64, search.memory());
    (
        pause,
        Extent {
            new_states: search.expanded - expanded,
            work: search.work - work,
            states,
            depth: search.depth,
            bytes,
        },
    )
}

fn execution(
    search: &Search<Machine>,
    code: &Code,
    goal: &Goal,
    position: usize,
) -> Result<Option<Execution>, Reason> {
    let Some((cost, path)) = search.path_to(position) else { return Ok(None) };
    let schedule = search.system.schedule(cost, &path, Some(position));
    schedule
        .and_then(|schedule| Execution::replay(code, goal, schedule))
        .map(Some)
        .ok_or(Reason::Internal)
}
