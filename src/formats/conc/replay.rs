//! Turns a run of the net into a schedule of threads, and has the interpreter run it.
//!
//! The net only says which thread goes next, and how each `*` falls. All that is shown of a run
//! comes from the interpreter.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::interpreter::{Halt, Sleep, Trial, World};
use super::run::{Executed, Failure, Run, Stuck, Update};
use super::tree::{Action, Fault, Goal, Label, StatementId, Tree, Variable};
use crate::formats::pn::syntax::PropertyKind;
use crate::net::{Net, PlaceId, Step, Tokens};

/// How the net stands for the program.
#[derive(Debug, Default)]
pub(super) struct Compiled {
    /// By kind of thread, the place of a thread that starts.
    pub(super) starts: Vec<Option<PlaceId>>,
    /// By transition.
    pub(super) meanings: Vec<Meaning>,
    /// By property.
    pub(super) goals: Vec<Goal>,
    /// By place, what proofs call it.
    pub(super) shown: Vec<String>,
}

/// What a transition asks of the threads.
#[derive(Clone, Debug)]
pub(super) struct Meaning {
    /// The places of the thread that takes the step, before and after it.
    pub(super) from: PlaceId,
    pub(super) to: Option<PlaceId>,
    pub(super) choices: Vec<i64>,
    /// The places of the thread that a `notify` wakes.
    pub(super) wakes: Option<(PlaceId, PlaceId)>,
}

pub(super) struct Replay<'a> {
    tree: &'a Tree,
    compiled: &'a Compiled,
    world: World<'a>,
    /// The threads that the tokens of each place stand for.
    tokens: FxHashMap<PlaceId, BTreeSet<usize>>,
    /// By kind, how many threads have started.
    started: Vec<usize>,
    fault: Option<Fault>,
    run: Run,
}

impl<'a> Replay<'a> {
    /// Gives nothing if the program cannot do what the net did.
    pub(super) fn new(
        tree: &'a Tree,
        compiled: &'a Compiled,
        net: &Net,
        initial: &[Tokens],
        steps: &[Step],
    ) -> Option<Self> {
        let count = |start: &Option<PlaceId>| start.map_or(0, |place| initial[place.index()]);
        let counts: Vec<u64> = compiled.starts.iter().map(count).collect();
        let kinds = || tree.kinds.iter().zip(&counts);
        if !kinds().all(|(kind, &count)| kind.count.contains(count)) {
            return None;
        }
        let initial = kinds().filter(|kind| *kind.1 > 0).map(|(k, &n)| (k.named.name.clone(), n));
        let mut replay = Self {
            tree,
            compiled,
            world: World::new(tree, &counts),
            tokens: FxHashMap::default(),
            started: vec![0; counts.len()],
            fault: None,
            run: Run {
                initial: initial.collect(),
                extra_threads: kinds().map(|(kind, count)| count - kind.count.min).sum(),
                ..Run::default()
            },
        };
        replay.run.start = replay.shared_values();
        replay.welcome_threads()?;
        // The net may go on after a failure, but the program does not.
        for step in steps {
            if replay.fault.is_none() {
                replay.step(net, step)?;
            }
        }
        Some(replay)
    }

    pub(super) fn meets(&self, goal: &Goal) -> bool {
        match goal {
            Goal::Fault(fault) => self.fault == Some(*fault),
            Goal::State(kind, condition) => {
                self.fault.is_none()
                    && self.world.satisfies(self.tree, condition) == (*kind != PropertyKind::Always)
            }
        }
    }

    pub(super) fn into_run(self) -> Run {
        let stuck = self.fault.is_none().then(|| self.world.stuck(self.tree)).flatten();
        let stuck = stuck.iter().flatten().map(|&(thread, at)| self.stuck(thread, at)).collect();
        let mut at_point = FxHashMap::<_, Vec<_>>::default();
        for (id, thread) in self.world.threads.iter().enumerate() {
            at_point.entry(Label { kind: thread.kind, at: thread.next() }).or_default().push(id);
        }
        let labels = self.tree.labels.iter();
        let labels = labels.filter_map(|(name, at)| Some((name.clone(), at_point.remove(at)?)));
        Run { end: self.shared_values(), labels: labels.collect(), stuck, ..self.run }
    }

    /// Names the threads that are new, and gives each its token.
    fn welcome_threads(&mut self) -> Option<()> {
        for (id, thread) in self.world.threads.iter().enumerate().skip(self.run.threads.len()) {
            self.started[thread.kind] += 1;
            let kind = &self.tree.kinds[thread.kind].named.name;
            self.run.threads.push(format!("{kind}#{}", self.started[thread.kind]));
            self.tokens.entry(self.compiled.starts[thread.kind]?).or_default().insert(id);
        }
        Some(())
    }

    /// Moves the token of the first thread in `from`, and gives that thread.
    fn move_token(&mut self, from: PlaceId, to: Option<PlaceId>) -> Option<usize> {
        let thread = self.tokens.get_mut(&from)?.pop_first()?;
        if let Some(to) = to {
            self.tokens.entry(to).or_default().insert(thread);
        }
        Some(thread)
    }

    fn step(&mut self, net: &Net, step: &Step) -> Option<()> {
        let meaning = &self.compiled.meanings[step.transition.index()];
        let thread = self.move_token(meaning.from, meaning.to)?;
        let mut woken = Vec::new();
        if let Some((asleep, awake)) = meaning.wakes {
            woken.push(self.move_token(asleep, Some(awake))?);
        }
        for transfer in &net.transition(step.transition).transfers {
            let to = transfer.options[0].places().next();
            woken.extend(std::iter::from_fn(|| self.move_token(transfer.from, to)));
        }
        woken.sort_unstable();
        if !self.world.wakings(self.tree, thread).contains(&woken) {
            return None;
        }
        let statement = self.tree.statement(self.world.threads[thread].next()?);
        let (updates, remarks) = match self.world.attempt(self.tree, thread, &meaning.choices) {
            Ok(trial) => {
                let updates = self.updates(thread, &trial);
                let mut remarks = Vec::from_iter(self.remark(&statement.action, &trial, &woken));
                let known = self.run.threads.len();
                self.world.commit(trial, &woken);
                self.welcome_threads()?;
                remarks.extend(self.run.threads[known..].iter().map(|new| format!("starts {new}")));
                (updates, remarks)
            }
            Err(Halt::Fails(fault, at, value)) => {
                let failure = self.failure(thread, at, value);
                let remarks = vec![failure.cause.clone()];
                (self.fault, self.run.failure) = (Some(fault), Some(failure));
                (Vec::new(), remarks)
            }
            Err(Halt::Waits(_) | Halt::Undecided(..)) => return None,
        };
        let (span, line, text) = (statement.span, statement.line, statement.text.clone());
        self.run.steps.push(Executed { thread, span, line, text, updates, remarks });
        Some(())
    }

    fn updates(&self, thread: usize, trial: &Trial) -> Vec<Update> {
        let old = &self.world.threads[thread];
        let mut updates = Vec::new();
        let mut compare = |variables: &[Variable], before: &[i64], after: &[i64], is_local| {
            let values = variables.iter().zip(before.iter().zip(after));
            for (variable, (&before, &after)) in values.filter(|(_, (old, new))| old != new) {
                let [before, after] = [before, after].map(|value| variable.of_type.show(value));
                updates.push(Update { name: variable.named.name.clone(), before, after, is_local });
            }
        };
        compare(&self.tree.shared, &self.world.store.shared, &trial.store.shared, false);
        compare(&self.tree.kinds[old.kind].locals, &old.locals, &trial.thread.locals, true);
        let permits = self.world.store.permits.iter().zip(&trial.store.permits);
        for ((named, _), (before, after)) in self.tree.semaphores.iter().zip(permits) {
            if before != after {
                let (name, before, after) =
                    (named.name.clone(), before.to_string(), after.to_string());
                updates.push(Update { name, before, after, is_local: false });
            }
        }
        updates
    }

    fn remark(&self, action: &Action, trial: &Trial, woken: &[usize]) -> Option<String> {
        Some(match action {
            Action::If(..) | Action::While(..) => format!("is {}", trial.test?),
            Action::Wait { .. } if trial.thread.sleep == Sleep::Awake => "resumes".to_owned(),
            Action::Wait { .. } => "falls asleep".to_owned(),
            Action::Notify(_) | Action::NotifyAll(_) if woken.is_empty() => {
                "wakes nobody".to_owned()
            }
            Action::Notify(_) | Action::NotifyAll(_) => {
                let names: Vec<_> = woken.iter().map(|&at| &*self.run.threads[at]).collect();
                format!("wakes {}", names.join(", "))
            }
            _ => return None,
        })
    }

    fn failure(&self, thread: usize, at: StatementId, value: i128) -> Failure {
        let statement = self.tree.statement(at);
        let cause = match statement.action {
            Action::Assign(slot, _) => {
                let Variable { named, min, max, .. } =
                    self.tree.variable(self.world.threads[thread].kind, slot);
                format!("{} would be {value}, outside {min}..{max}", named.name)
            }
            Action::Unlock(mutex) | Action::Wait { mutex, .. } => {
                format!("the thread does not hold {}", self.tree.mutexes[mutex].name)
            }
            _ => "the assertion fails".to_owned(),
        };
        Failure { span: statement.span, cause }
    }

    fn stuck(&self, thread: usize, at: StatementId) -> Stuck {
        let statement = self.tree.statement(at);
        let need = match statement.action {
            Action::Wait { .. } if self.world.threads[thread].sleep != Sleep::Notified => {
                "is asleep, and no thread is left to notify it".to_owned()
            }
            Action::Lock(mutex) | Action::Wait { mutex, .. } => {
                let name = &self.tree.mutexes[mutex].name;
                match self.world.store.owners[mutex].filter(|&owner| owner != thread) {
                    Some(owner) => format!("waits for {name}, held by {}", self.run.threads[owner]),
                    None => format!("waits for {name}, which it holds itself"),
                }
            }
            Action::Acquire(semaphore) => {
                format!("waits for a permit of {}", self.tree.semaphores[semaphore].0.name)
            }
            _ => "waits for this to be true".to_owned(),
        };
        let (span, line, text) = (statement.span, statement.line, statement.text.clone());
        Stuck { thread, span, line, text, need }
    }

    fn shared_values(&self) -> Vec<(String, String)> {
        let variables = self.tree.shared.iter().zip(&self.world.store.shared);
        let variables = variables.map(|(v, &value)| (v.named.name.clone(), v.of_type.show(value)));
        let semaphores = self.tree.semaphores.iter().zip(&self.world.store.permits);
        variables.chain(semaphores.map(|(s, n)| (s.0.name.clone(), n.to_string()))).collect()
    }
}
