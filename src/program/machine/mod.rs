//! The fast executor: a program as a transition system over packed states.
//!
//! It is built for a list of goals, and leaves out what cannot matter to them.

mod compile;
mod coverage;
mod guide;
mod independence;
mod layout;
mod retrace;
mod run;

use compile::{Compiler, Eval, OVERFLOW, Operation};
pub(crate) use coverage::Coverage;
use guide::{Guide, Planner, UNREACHABLE};
use independence::Independence;
use layout::Layout;
use run::{Runner, Stepped};

use super::flow::Flow;
use super::ir::{Code, Expr, Fault, Goal, Instruction, KindId, PortId};
use crate::base::Stop;
use crate::space::{Action, Expansion, TransitionSystem};

/// What the search must keep, which decides how much it may leave out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Whether each goal can be reached.
    Reach,
    /// Also in how few steps.
    Shortest,
    /// Which instructions run, and which values they assign.
    Coverage,
    /// Every run, with who takes each step. Unless it `counts_steps`, local ones may be merged.
    Runs { counts_steps: bool },
}

/// How many threads the kinds with `[*]` start with.
#[derive(Clone, Copy)]
pub(crate) enum Crowd {
    /// Each has at most this many beyond its least, and one has just so many.
    Extra(u32),
    /// Any number, each at a cost of 1.
    Any,
}

pub(crate) struct Machine {
    layout: Layout,
    operations: Vec<Operation>,
    locations: Vec<Location>,
    kinds: Vec<Kind>,
    shared_words: Vec<u64>,
    registers: usize,
    purpose: Purpose,
    crowd: Crowd,
    conditions: Vec<(usize, Eval)>,
    faults: Vec<(usize, Fault)>,
    /// By goal.
    guides: Vec<Guide>,
    guide: Guide,
    /// By location. It is empty if no set can be stubborn.
    independence: Vec<Independence>,
    is_symmetric: bool,
    forgets_threads: bool,
    notes_accesses: bool,
    takes_notes: bool,
    /// A successor can be stored just as its step has left it.
    needs_no_frame: bool,
    has_priorities: bool,
    has_timeouts: bool,
}

struct Location {
    kind: usize,
    entry: Option<usize>,
    listeners: Vec<(PortId, usize)>,
    is_end: bool,
    /// A thread that comes here takes its next step at once.
    merges: bool,
    merges_if_exclusive: bool,
    /// A thread here can never matter again.
    is_forgotten: bool,
}

struct Kind {
    count: u32,
    is_open: bool,
    /// Those of a new thread.
    words: Vec<u64>,
    setup: usize,
    priority: Option<Eval>,
}

impl Machine {
    pub(crate) fn new(code: &Code, goals: &[Goal], purpose: Purpose, crowd: Crowd) -> Self {
        let flow = &Flow::new(code);
        let (mut observers, mut faults) = (Vec::new(), Vec::new());
        for (position, goal) in goals.iter().enumerate() {
            match goal {
                Goal::State(condition) => observers.push((position, condition)),
                Goal::Fault(fault) => faults.push((position, *fault)),
            }
        }
        let (positions, observers): (Vec<usize>, Vec<&Expr>) = observers.into_iter().unzip();
        let keeps_runs = matches!(purpose, Purpose::Runs { .. });
        let layout = Layout::new(flow, Some(&observers), keeps_runs);
        let mut compiler = Compiler::new(flow, &layout, &observers);
        compiler.keeps_jumps = purpose == Purpose::Coverage;
        let first_kind = KindId::from_index(0);
        let conditions = positions
            .into_iter()
            .zip(observers.iter().map(|whole| compiler.property(whole, first_kind)))
            .collect();
        let kinds = code.kind_ids().map(|id| {
            let (kind, mut words) = (code.kind(id), vec![0; layout.stride]);
            layout.locals[id.index()]
                .iter()
                .zip(&kind.locals)
                .for_each(|(field, cell)| field.set(&mut words, 0, cell.initial));
            let priority = kind.priority.as_ref().map(|priority| compiler.property(priority, id));
            Kind {
                count: kind.count,
                is_open: kind.is_open,
                words,
                setup: kind.setup.index(),
                priority,
            }
        });
        let kinds: Vec<_> = kinds.collect();
        let mut shared_words = vec![0; layout.head];
        layout
            .shared
            .iter()
            .zip(&code.shared)
            .for_each(|(field, cell)| field.set(&mut shared_words, 0, cell.initial));

        let spawns = code.has(|instruction| matches!(instruction, Instruction::Spawn(_)));
        let (is_ordered, forgettable) = (flow.is_ordered(&observers), flow.forgettable(&observers));
        let has_priorities = kinds.iter().any(|kind| kind.priority.is_some());
        // Whether others can move is no matter of cells, so no footprint tells what changes it.
        let sees_steps = |whole: &&Expr| {
            !matches!(whole, Expr::Deadlock | Expr::Stopped)
                && whole
                    .any(&mut |part| matches!(part, Expr::Deadlock | Expr::Stopped | Expr::Race(_)))
        };
        let reduces = !matches!(purpose, Purpose::Shortest | Purpose::Runs { counts_steps: true })
            && !has_priorities
            && !observers.iter().any(sees_steps);
        let mut independence =
            if reduces { independence::analyse(flow, &observers, is_ordered) } else { Vec::new() };
        let locations = code.location_ids().map(|id| {
            let (location, known) = (code.location(id), independence.get(id.index()));
            Location {
                kind: location.kind.index(),
                entry: location.entry.map(|pc| compiler.past_jumps(pc)),
                listeners: location
                    .listeners
                    .iter()
                    .map(|own| (own.port, compiler.past_jumps(own.entry)))
                    .collect(),
                is_end: location.is_end,
                merges: location.entry.is_some() && known.is_some_and(|known| known.is_local),
                merges_if_exclusive: known.is_some_and(|known| !known.closes_cycle),
                is_forgotten: forgettable[id.index()],
            }
        });
        let locations = locations.collect();
        // A stubborn set could put off a thread that fairness is owed to.
        if keeps_runs || !independence.iter().any(Independence::may_go_alone) {
            independence.clear();
        }
        let (operations, notes_accesses) = (compiler.operations(), compiler.notes_accesses());
        let mut planner = Planner::new(flow, &mut compiler);
        let guides = goals.iter().filter(|_| !keeps_runs).map(|goal| planner.guide(goal)).collect();
        let has_twins = spawns || kinds.iter().any(|kind| kind.count > 1 || kind.is_open);
        let (forgets_threads, is_symmetric) =
            (forgettable.contains(&true), has_twins && !is_ordered && !keeps_runs);
        Self {
            has_timeouts: flow
                .evaluated(&observers)
                .iter()
                .any(|part| matches!(part, Expr::Timeout)),
            registers: code.registers,
            guide: Guide::Unknown,
            layout,
            operations,
            locations,
            kinds,
            shared_words,
            purpose,
            crowd,
            conditions,
            faults,
            guides,
            independence,
            notes_accesses,
            takes_notes: notes_accesses || purpose == Purpose::Coverage,
            needs_no_frame: !is_symmetric && !forgets_threads,
            forgets_threads,
            is_symmetric,
            has_priorities,
        }
    }

    /// The techniques that leave out states, and that a proof has to trust.
    pub(crate) fn reductions(&self) -> Vec<&'static str> {
        let used = [
            ("control distances", !self.guides.is_empty()),
            ("dead variables", self.layout.forgets_some),
            ("merged steps", self.locations.iter().any(|location| location.merges)),
            ("stubborn sets", !self.independence.is_empty()),
            ("symmetry", self.is_symmetric),
        ];
        used.into_iter().filter_map(|(name, is_used)| is_used.then_some(name)).collect()
    }

    /// The numbers of threads, by kind, of each start with this cost.
    fn starts(&self, cost: u32) -> Vec<Vec<u32>> {
        let (most, is_wanted): (u32, fn(&[u32]) -> u32) = match self.crowd {
            Crowd::Extra(_) if cost > 0 => return Vec::new(),
            Crowd::Extra(extra) => (extra, |extras| extras.iter().copied().max().unwrap_or(0)),
            Crowd::Any => (cost, |extras| extras.iter().sum()),
        };
        let mut all = vec![Vec::new()];
        for kind in &self.kinds {
            let options = 0..=if kind.is_open { most } else { 0 };
            let longer = all.iter().flat_map(|extras| {
                options.clone().map(move |extra| [&extras[..], &[extra]].concat())
            });
            all = longer.filter(|extras| is_wanted(extras) <= most).collect();
        }
        all.retain(|extras| is_wanted(extras) == most);
        all.iter_mut()
            .flat_map(|extras| extras.iter_mut().zip(&self.kinds))
            .for_each(|(extra, kind)| *extra += kind.count);
        all
    }

    /// Puts the initial state with these threads into the runner's frame.
    fn start(&self, counts: &[u32], runner: &mut Runner) -> Result<(), Stop> {
        runner.frame.words.clone_from(&self.shared_words);
        runner.frame.registers.fill(0);
        runner.trail.iter_mut().for_each(run::Trail::begin);
        for (kind, &count) in counts.iter().enumerate() {
            for _ in 0..count {
                runner.work = 0;
                runner
                    .start_thread(self, KindId::from_index(kind))
                    .then_some(())
                    .ok_or(Stop::Overflow)?;
            }
        }
        runner.trail.iter_mut().for_each(|trail| trail.keep(true));
        Ok(())
    }

    /// Fills the runner's results with the steps from its source. Says whether properties see it.
    #[inline]
    fn steps(&self, runner: &mut Runner, skips_twins: bool) -> bool {
        let layout = &self.layout;
        runner.begin(self);
        if let exclusive @ 1.. = layout.exclusive.get(&runner.source, 0) as usize
            && runner.step(self, layout.head + (exclusive - 1) * layout.stride)
        {
            return false;
        }
        for is_timeout in [false, true] {
            (runner.frame.is_timeout, runner.has_timed_out) = (is_timeout, is_timeout);
            for me in layout.bases(&runner.source) {
                if !(skips_twins && self.has_twin_before(&runner.source, me)) {
                    runner.step(self, me);
                }
            }
            if !runner.results.is_empty() || !self.has_timeouts {
                break;
            }
        }
        runner.frame.is_timeout = false;
        if self.has_priorities {
            self.keep_highest_priority(runner);
        }
        true
    }

    #[inline]
    fn has_twin_before(&self, words: &[u64], me: usize) -> bool {
        let stride = self.layout.stride;
        me > self.layout.head
            && (0..stride).all(|word| words[me + word] == words[me - stride + word])
    }

    fn keep_highest_priority(&self, runner: &mut Runner) {
        let priority = |thread: usize| {
            let me = self.layout.head + thread * self.layout.stride;
            let kind = &self.kinds[self.locations[self.layout.location(&runner.source, me)].kind];
            kind.priority.as_ref().map_or(1, |priority| priority(&runner.frame, me))
        };
        let priorities: Vec<_> =
            runner.results.iter().map(|result| priority(result.thread)).collect();
        runner.is_incomplete |= runner.frame.trouble.take() & OVERFLOW != 0;
        let highest = priorities.iter().max();
        let mut kept = priorities.iter().map(|priority| Some(priority) == highest);
        runner.results.retain(|_| kept.next() == Some(true));
        let mut kept = priorities.iter().map(|priority| Some(priority) == highest);
        runner.records.iter_mut().for_each(|records| records.retain(|_| kept.next() == Some(true)));
    }

    #[inline]
    fn note_atoms(&self, runner: &mut Runner, is_seen: bool, out: &mut Expansion) {
        for fault in runner.results.iter().filter_map(|result| result.fault) {
            out.atoms.extend(
                self.faults.iter().filter(|(_, own)| *own == fault).map(|&(position, _)| position),
            );
        }
        if !is_seen || self.conditions.is_empty() {
            return;
        }
        let (source, frame) = (&mut runner.source, &mut runner.frame);
        let is_unfinished = |me| !self.locations[self.layout.location(source, me)].is_end;
        frame.is_deadlock =
            runner.results.is_empty() && self.layout.bases(source).any(is_unfinished);
        frame.has_stopped = runner.results.is_empty() || self.layout.halted.get(source, 0) == 1;
        std::mem::swap(source, &mut frame.words);
        for (position, condition) in &self.conditions {
            let holds = condition(frame, 0) != 0;
            let is_exact = frame.trouble.take() & OVERFLOW == 0;
            out.atoms.extend((holds && is_exact).then_some(*position));
            runner.is_incomplete |= !is_exact;
        }
        std::mem::swap(source, &mut frame.words);
    }

    /// The threads whose results are successors, as bits.
    #[inline]
    fn chosen_threads(&self, runner: &mut Runner, skips_twins: bool) -> u64 {
        let (layout, source) = (&self.layout, &runner.source);
        if self.independence.is_empty()
            || runner.results.len() < 2
            || layout.thread(source.len()) > 64
        {
            return u64::MAX;
        }
        let successes = runner.results.iter().filter(|result| result.fault.is_none());
        let mut moving = successes.fold(0_u64, |set, result| set | 1 << result.thread);
        runner.footprints.clear();
        for (thread, me) in layout.bases(source).enumerate() {
            runner.footprints.push(self.independence[layout.location(source, me)]);
            if skips_twins && self.has_twin_before(source, me) {
                moving |= (moving >> (thread - 1) & 1) << thread;
            }
        }
        runner.work += 10 * runner.footprints.len() as u64;
        if runner.has_timed_out {
            u64::MAX
        } else {
            independence::stubborn_set(&runner.footprints, moving)
        }
    }

    /// Makes the state in the frame the one that stands for all its like.
    #[inline]
    fn normalise(&self, words: &mut Vec<u64>) {
        if self.forgets_threads {
            let (stride, mut me) = (self.layout.stride, self.layout.head);
            while me < words.len() {
                if self.locations[self.layout.location(words, me)].is_forgotten {
                    words.drain(me..me + stride);
                } else {
                    me += stride;
                }
            }
        }
        if self.is_symmetric {
            self.layout.sort(words);
        }
    }

    /// Puts the state after a result into the frame, unless the search has no use for it.
    #[inline]
    fn load_successor(&self, result: &Stepped, runner: &mut Runner) -> bool {
        let words = &mut runner.frame.words;
        words.clear();
        if result.fault.is_none() {
            words.extend_from_slice(&runner.result_words[result.start..result.end]);
        } else if self.layout.halted.mask != 0 && !result.fails_later {
            words.extend_from_slice(&runner.source);
            self.layout.halted.set(words, 0, 1);
        }
        !words.is_empty()
    }

    /// Who has led from the source to the frame. A thread's number leaves out the forgotten ones.
    #[inline]
    fn action(&self, result: &Stepped, runner: &Runner) -> Action {
        let (mover, partner) =
            (result.thread as u32, result.partner.unwrap_or(result.thread) as u32);
        if !self.forgets_threads || self.is_symmetric {
            return Action { partner, ..Action::of(mover) };
        }
        let is_gone =
            |words: &[u64], me| self.locations[self.layout.location(words, me)].is_forgotten;
        let present =
            || self.layout.bases(&runner.source).filter(|&me| !is_gone(&runner.source, me));
        let number = |thread: u32| {
            present().take_while(|&me| self.layout.thread(me) < thread as usize).count() as u32
        };
        let first_replaced = present().position(|me| is_gone(&runner.frame.words, me));
        Action {
            mover: number(mover),
            partner: number(partner),
            first_replaced: first_replaced.map_or(u32::MAX, |at| at as u32),
        }
    }

    #[inline]
    fn push_frame(&self, action: Action, runner: &mut Runner, out: &mut Expansion) {
        self.normalise(&mut runner.frame.words);
        self.push(action, &runner.frame.words, &runner.frame, out);
        runner.frame.trouble.take();
    }

    #[inline]
    fn push(&self, action: Action, words: &[u64], frame: &compile::Frame, out: &mut Expansion) {
        let distance = self.guide.distance(&self.layout, words, frame);
        if distance != UNREACHABLE {
            out.push(action, distance, |bytes| self.layout.pack(words, bytes));
        }
        out.work += 30 + 4 * words.len() as u64;
    }
}

impl TransitionSystem for Machine {
    type Scratch = Runner;

    fn scratch(&self) -> Runner {
        let mut runner = Runner::default();
        runner.frame.registers.resize(self.registers, 0);
        runner.trail = (self.purpose == Purpose::Coverage).then(Default::default);
        runner
    }

    fn initial(&self, cost: u32, runner: &mut Runner, out: &mut Expansion) -> Result<bool, Stop> {
        for counts in self.starts(cost) {
            self.start(&counts, runner)?;
            self.push_frame(Action::REST, runner, out);
        }
        Ok(matches!(self.crowd, Crowd::Any) && self.kinds.iter().any(|kind| kind.is_open))
    }

    fn expand(&self, state: &[u8], runner: &mut Runner, out: &mut Expansion) -> Result<(), Stop> {
        self.layout.unpack(state, &mut runner.source);
        let skips_twins = self.is_symmetric && !self.notes_accesses;
        let is_halted = self.layout.halted.get(&runner.source, 0) == 1;
        let is_seen = self.steps(runner, skips_twins) || is_halted;
        self.note_atoms(runner, is_seen, out);
        out.is_hidden = !is_seen;
        if is_halted {
            runner.results.clear();
        }
        let chosen = if is_seen { self.chosen_threads(runner, skips_twins) } else { u64::MAX };
        for index in 0..runner.results.len() {
            let result = runner.results[index];
            if chosen.rotate_right(result.thread as u32) & 1 == 0 {
                continue;
            }
            if self.needs_no_frame && result.fault.is_none() {
                let words = &runner.result_words[result.start..result.end];
                self.push(self.action(&result, runner), words, &runner.frame, out);
            } else if self.load_successor(&result, runner) {
                self.push_frame(self.action(&result, runner), runner, out);
            }
        }
        out.work += runner.work;
        if runner.is_incomplete { Err(Stop::Overflow) } else { Ok(()) }
    }

    fn aim_at(&mut self, atoms: &[usize]) {
        if self.purpose != Purpose::Coverage {
            self.guide = Guide::any(atoms.iter().map(|&atom| self.guides[atom].clone()));
            self.needs_no_frame =
                !self.is_symmetric && !self.forgets_threads && !self.guide.evaluates();
        }
    }
}
