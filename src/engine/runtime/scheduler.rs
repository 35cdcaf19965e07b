//! Runs any number of tasks on a few cores, in turns.
//!
//! Each task is plain sequential code on a thread of its own, and waits for its turn whenever its
//! meter reports. With one core, turns are counted in work and not in time, so a run repeats exactly.

use std::sync::{Condvar, Mutex, MutexGuard};
use std::thread::Scope;
use std::time::Instant;

use crate::base::{Cancel, locked};

/// The length of a turn, in nanoseconds.
const TURN: u64 = 1_500_000;
const STACK_BYTES: usize = 32 << 20;

/// How much of the cores a task gets beside the others, and from when on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Share {
    weight: f64,
    delay: f64,
    is_deep: bool,
}

impl Share {
    pub(crate) const fn of(weight: f64) -> Self {
        Self { weight, delay: 0.0, is_deep: false }
    }

    /// The task recurses deeply, so it does not run on the caller's stack, whose size is unknown.
    pub(crate) const fn deep(self) -> Self {
        Self { is_deep: true, ..self }
    }

    /// The task starts when one of weight 1 has had about this many turns more.
    pub(crate) const fn after(self, turns: f64) -> Self {
        Self { delay: turns, ..self }
    }
}

/// `T` describes a task that has not started.
pub(crate) struct Scheduler<'a, T> {
    cores: usize,
    /// Times the turns, so that a pause is charged to no task.
    clock: &'a Cancel,
    state: Mutex<State<T>>,
    turn_granted: Condvar,
    run_task: &'a (dyn Fn(T, &Turns<T>) + Sync),
}

struct State<T> {
    waiting: Vec<Waiting<T>>,
    running: usize,
    next_id: usize,
    closed: bool,
}

struct Waiting<T> {
    account: Account,
    /// Nothing once it has started, when its thread waits.
    task: Option<T>,
}

/// The task that has used least, for its share, goes next.
#[derive(Clone, Copy)]
struct Account {
    id: usize,
    share: f64,
    used: f64,
    is_deep: bool,
}

/// One task's handle on the scheduler.
pub(crate) struct Turns<'a, T> {
    scheduler: &'a Scheduler<'a, T>,
    start_thread: &'a dyn Fn(T, Account),
    account: std::cell::Cell<Account>,
    /// The work done, and the time, when this turn began.
    turn_start: std::cell::Cell<(u64, Instant)>,
}

impl<'a, T: Send> Scheduler<'a, T> {
    /// Runs `first` and all the tasks that it leads to, and returns when they have ended.
    pub(crate) fn run(
        cores: usize,
        clock: &'a Cancel,
        first: T,
        run_task: &'a (dyn Fn(T, &Turns<T>) + Sync),
    ) {
        let state = State { waiting: Vec::new(), running: 1, next_id: 1, closed: false };
        let (state, turn_granted) = (Mutex::new(state), Condvar::new());
        let scheduler = Self { cores: cores.max(1), clock, state, turn_granted, run_task };
        let account = Account { id: 0, share: 2.0, used: 0.0, is_deep: false };
        std::thread::scope(|threads| scheduler.work(threads, first, account));
    }

    fn work<'t>(&'t self, threads: &'t Scope<'t, '_>, task: T, account: Account) {
        let start_thread = |task: T, account: Account| {
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let started = thread.spawn_scoped(threads, move || self.work(threads, task, account));
            started.map(drop).unwrap_or_else(|_| self.close());
        };
        let (mut next, is_callers_thread) = (Some((task, account)), account.id == 0);
        while let Some((task, account)) = next.take() {
            if account.is_deep && is_callers_thread {
                return start_thread(task, account);
            }
            let (account, turn_start) = (account.into(), (0, self.clock.now()).into());
            let turns = Turns { scheduler: self, start_thread: &start_thread, account, turn_start };
            (self.run_task)(task, &turns);
            let mut state = self.lock();
            state.running = state.running.saturating_sub(1);
            next = self.grant_turn(&mut state);
        }
    }

    /// Gives a free core to the task that is due. One that has not started is returned, to be run.
    fn grant_turn(&self, state: &mut State<T>) -> Option<(T, Account)> {
        let due = state.waiting.remove(state.due()?);
        state.running += 1;
        self.turn_granted.notify_all();
        Some((due.task?, due.account))
    }

    fn close(&self) {
        let mut state = self.lock();
        state.closed = true;
        state.waiting.clear();
        self.turn_granted.notify_all();
    }

    fn lock(&self) -> MutexGuard<'_, State<T>> {
        locked(&self.state)
    }
}

impl<T> State<T> {
    fn due(&self) -> Option<usize> {
        let used = |index: &usize| self.waiting[*index].account.used;
        (0..self.waiting.len()).min_by(|a, b| used(a).total_cmp(&used(b)))
    }
}

impl<T: Send> Turns<'_, T> {
    /// Queues a task.
    pub(crate) fn add(&self, task: T, Share { weight: share, delay, is_deep }: Share) {
        let mut state = self.scheduler.lock();
        let used = self.account.get().used + delay * TURN as f64;
        let account = Account { id: state.next_id, share, used, is_deep };
        state.next_id += 1;
        if !state.closed {
            state.waiting.push(Waiting { account, task: Some(task) });
        }
    }

    /// Drops the tasks that have not started, and wakes the others so that they can end.
    pub(crate) fn close(&self) {
        self.scheduler.close();
    }

    /// Tells the scheduler the task's total work. Blocks while it is another task's turn.
    /// For this turn its share is multiplied by `favour`. False once the scheduler is closed.
    pub(crate) fn report(&self, work: u64, favour: f64) -> bool {
        let scheduler = self.scheduler;
        let (work_before, began) = self.turn_start.get();
        let length = match scheduler.cores {
            1 => work - work_before,
            _ => (scheduler.clock.now() - began).as_nanos() as u64,
        };
        if length < TURN {
            return true;
        }
        let mut account = self.account.get();
        account.used += length as f64 / (account.share * favour);
        self.account.set(account);

        let mut state = scheduler.lock();
        if state.closed {
            return false;
        }
        state.waiting.push(Waiting { account, task: None });
        state.running -= 1;
        let mut starting = Vec::new();
        while state.running < scheduler.cores && !state.waiting.is_empty() {
            starting.extend(scheduler.grant_turn(&mut state));
        }
        drop(state);
        starting.into_iter().for_each(|(task, account)| (self.start_thread)(task, account));
        let waits = |state: &mut State<T>| state.waiting.iter().any(|w| w.account.id == account.id);
        let state = scheduler.turn_granted.wait_while(scheduler.lock(), waits);
        let is_open = state.is_ok_and(|state| !state.closed);
        self.turn_start.set((work, scheduler.clock.now()));
        is_open
    }
}
