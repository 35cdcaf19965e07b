//! Dijkstra's algorithm, A* and greedy search, which differ only in the order of their queue.
//!
//! After Blondin, Haase and Offtermatt, "Directed Reachability for Infinite-State Systems" (2021).
//! A marking is queued under its parent's estimate and gets its own when it comes up. Successors
//! are stored only when their turn has come: until then their parent waits in the queue for them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::distance::rational::Rational;
use super::distance::{HOPELESS, Heuristic};
use super::lp_budget::LpBudget;
use super::parikh::{ParikhId, ParikhVectors};
use crate::base::Stop;
use crate::engine::Distance;
use crate::engine::equation::split::Split;
use crate::engine::job::Worker;
use crate::engine::trace::{self, Firing};
use crate::evidence::{Estimate, Exploration, Label, Witness};
use crate::net::{Counts, EnabledIndex, Key, MarkingId, MarkingStore, Problem, RuleId, View};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Settings {
    /// The queue's order is `cost_weight · cost + distance_weight · distance`.
    pub(crate) cost_weight: u64,
    pub(crate) distance_weight: u64,
    pub(crate) lp_solves: LpSolves,
    pub(crate) distance: Distance,
    /// Whether a marking goes back in the queue for a Parikh vector that cannot fire.
    pub(crate) shuns_unfireable_vectors: bool,
}

/// When to solve a marking's linear program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LpSolves {
    Never,
    /// In a share of the time that grows with how often they raise the estimate.
    WhileUseful,
    Always,
}

pub(super) enum End {
    /// No marking that could lead to a trace, or to a better one, is left.
    Exhausted,
    Found(Witness),
    OutOfSteps,
    /// The heuristic sees no way from any marking that is left. It is said once, and proves nothing.
    Hopeless,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub(super) cost: u64,
    pub(super) parent: MarkingId,
    pub(super) rule: RuleId,
    pub(super) estimate: u32,
    pub(super) parikh: Option<ParikhId>,
    /// What the heuristic says of it, or else what follows from what it said of its parent.
    pub(super) heuristic_value: u64,
    /// Whether it has had its chance of an estimate of its own.
    pub(super) evaluated: bool,
    pub(super) heuristic_asked: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    pub(super) rank: Reverse<u64>,
    pub(super) cost: u64,
    pub(super) in_parikh: bool,
    tie: u32,
    pub(super) id: MarkingId,
    /// The successors that rank below this have been stored.
    stored_below: u64,
}

pub(super) struct Search<'a> {
    pub(super) worker: &'a Worker<'a>,
    pub(super) split: &'a Split,
    problem: &'a Problem,
    pub(super) settings: Settings,
    index: EnabledIndex,
    pub(super) rational: Rational<'a>,
    pub(super) heuristic: Option<Heuristic>,
    pub(super) is_hopeless: bool,
    store: MarkingStore,
    pub(super) nodes: Vec<Node>,
    queue: BinaryHeap<Entry>,
    pub(super) estimates: Vec<Estimate>,
    pub(super) parikh_vectors: ParikhVectors<'a>,
    /// Breaks ties. Without it the newest marking wins.
    random: Option<fastrand::Rng>,
    pub(super) lp_budget: LpBudget,
    overflowed: bool,
}

#[derive(Default)]
struct Scratch {
    enabled: Vec<RuleId>,
    gaps: Vec<i128>,
    next: Counts,
    key: Key,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        worker: &'a Worker<'a>,
        split: &'a Split,
        settings: Settings,
    ) -> Result<Self, Stop> {
        let problem = split.cases.preprocessed().problem();
        let mut search = Self {
            worker,
            split,
            problem,
            settings,
            index: EnabledIndex::new(&problem.system),
            rational: Rational::new(split),
            heuristic: Heuristic::new(settings.distance, split, worker.meter)?,
            is_hopeless: false,
            store: MarkingStore::default(),
            nodes: Vec::new(),
            queue: BinaryHeap::new(),
            estimates: Vec::new(),
            parikh_vectors: ParikhVectors::new(&problem.system, &split.equations[0]),
            random: None,
            lp_budget: LpBudget::default(),
            overflowed: false,
        };
        search.start();
        Ok(search)
    }

    /// Forgets the markings but not the potentials, and breaks ties at random from now on.
    pub(super) fn restart(&mut self, seed: u64, settings: Settings) {
        self.settings = settings;
        self.random = Some(fastrand::Rng::with_seed(seed));
        self.rational.shuffle(seed);
        self.start();
    }

    fn start(&mut self) {
        self.store = MarkingStore::default();
        let (id, _) = self.store.insert(&self.problem.system.initial_counts(), &mut Key::default());
        let rule = RuleId::from_index(0);
        self.nodes = vec![Node {
            cost: 0,
            parent: id,
            rule,
            estimate: 0,
            parikh: None,
            heuristic_value: 0,
            evaluated: false,
            heuristic_asked: false,
        }];
        self.estimates = vec![Estimate::zero(&self.split.cases)];
        self.parikh_vectors.clear();
        self.rational.made = 0;
        self.overflowed = false;
        self.queue.clear();
        self.enqueue(id, 0, false, 0);
    }

    /// Stores the markings along `rules`, as far as they fire, and takes up the furthest first.
    pub(super) fn seed(&mut self, rules: &[RuleId]) -> Result<(), Stop> {
        let (system, mut key) = (&self.problem.system, Key::default());
        let (mut view, mut parent) = (View::initial(system), MarkingId::from_index(0));
        for &rule in rules {
            let taken = Firing::take(system, rule, &mut view, self.worker.meter, |_| true)?;
            let cost = self.nodes[parent.index()].cost.checked_add(system.rule(rule).cost);
            let Some((_, cost)) = taken.zip(cost) else { break };
            parent = self.reach(parent, rule, cost, 0, view.counts(), &mut key);
        }
        Ok(())
    }

    /// Goes on for at most `steps` turns of the queue.
    pub(super) fn advance(&mut self, steps: usize) -> Result<End, Stop> {
        let mut view = View::initial(&self.problem.system);
        let mut scratch = Scratch::default();
        for step in 0..steps {
            if step % 256 == 0 {
                self.worker.hold(self.memory())?;
            }
            let Some(entry) = self.queue.pop() else {
                return if self.overflowed { Err(Stop::Overflow) } else { Ok(End::Exhausted) };
            };
            if entry.cost != self.nodes[entry.id.index()].cost {
                continue;
            }
            let heuristic_value = self.nodes[entry.id.index()].heuristic_value;
            if heuristic_value >= HOPELESS && !std::mem::replace(&mut self.is_hopeless, true) {
                self.queue.push(entry);
                return Ok(End::Hopeless);
            }
            view.load(|counts| self.store.read(entry.id, counts));
            self.worker.meter.spend(200 + 10 * view.counts().len())?;
            if entry.stored_below == 0 {
                if self.is_cut(entry.cost, self.distance(entry.id, &view)) {
                    continue;
                }
                if self.problem.is_target(view.dense()) {
                    self.worker.count_markings(1);
                    return self.witness(entry.id).map(End::Found);
                }
                if !self.is_due(entry, &view)? {
                    continue;
                }
                self.worker.count_markings(1);
            }
            self.expand(entry, &view, &mut scratch)?;
        }
        Ok(End::OutOfSteps)
    }

    /// Hands what has been explored to `check`.
    pub(super) fn exploration<T>(&self, check: impl FnOnce(&Exploration) -> T) -> T {
        let label = |id: MarkingId| {
            let node = &self.nodes[id.index()];
            Label { cost: node.cost, estimate: Some(&self.estimates[node.estimate as usize]) }
        };
        let cases = &self.split.cases;
        let plain = Exploration::plain(cases.preprocessed(), &self.store);
        check(&Exploration { cases: Some(cases), label: &label, ..plain })
    }

    /// The estimate at the initial marking.
    pub(super) fn root_distance(&self) -> u64 {
        let certified =
            self.distance(MarkingId::from_index(0), &View::initial(&self.problem.system));
        certified.max(self.nodes[0].heuristic_value)
    }

    pub(super) fn distance(&self, id: MarkingId, view: &View) -> u64 {
        self.estimates[self.nodes[id.index()].estimate as usize].distance(view.counts())
    }

    pub(super) fn rank(&self, cost: u64, distance: u64) -> u64 {
        let Settings { cost_weight, distance_weight, .. } = self.settings;
        let rank = cost
            .saturating_mul(cost_weight)
            .saturating_add(distance.saturating_mul(distance_weight));
        rank.min(u64::MAX - 2)
    }

    fn heuristic_after(&self, parent: MarkingId, cost: u64) -> u64 {
        let parent = &self.nodes[parent.index()];
        parent.heuristic_value.saturating_sub(cost.saturating_sub(parent.cost))
    }

    pub(super) fn is_cut(&self, cost: u64, distance: u64) -> bool {
        let to_beat = self.worker.cost_to_beat(self.problem.cost_unit);
        distance == Estimate::INFINITE
            || to_beat.is_some_and(|best| cost.saturating_add(distance) >= best)
    }

    pub(super) fn enqueue(&mut self, id: MarkingId, rank: u64, in_parikh: bool, stored_below: u64) {
        let tie = self.random.as_mut().map_or(0, |random| random.u32(..));
        let cost = self.nodes[id.index()].cost;
        self.queue.push(Entry { rank: Reverse(rank), cost, in_parikh, tie, id, stored_below });
    }

    fn expand(&mut self, entry: Entry, view: &View, scratch: &mut Scratch) -> Result<(), Stop> {
        let (system, meter) = (&self.problem.system, self.worker.meter);
        let Scratch { enabled, gaps, next, key } = scratch;
        let estimate = self.nodes[entry.id.index()].estimate as usize;
        self.estimates[estimate].gaps(view.counts(), gaps);
        meter.spend(self.index.collect(system, view, enabled) + 12 * enabled.len() * gaps.len())?;
        let mut next_rank = u64::MAX;
        for &id in enabled.iter() {
            let rule = system.rule(id);
            let Some(cost) = entry.cost.checked_add(rule.cost) else {
                self.overflowed = true;
                continue;
            };
            let distance = self.estimates[estimate].distance_after(gaps, rule);
            let rank = self.rank(cost, distance.max(self.heuristic_after(entry.id, cost)));
            if rank < entry.stored_below || self.is_cut(cost, distance) {
                continue;
            }
            if rank > entry.rank.0 {
                next_rank = next_rank.min(rank);
                continue;
            }
            let fired = rule.fire(view, next, &mut |next, choices| {
                meter.spend(100 + 5 * next.len())?;
                if !choices.is_empty() {
                    self.worker.hold(self.memory())?;
                }
                let exact = || self.estimates[estimate].distance(next);
                let distance = if rule.transfers.is_empty() { distance } else { exact() };
                if !self.is_cut(cost, distance) {
                    self.reach(entry.id, id, cost, distance, next, key);
                }
                Ok(())
            });
            match fired {
                Err(Stop::Overflow) => self.overflowed = true,
                other => other?,
            }
        }
        if next_rank != u64::MAX {
            self.enqueue(entry.id, next_rank, false, entry.rank.0 + 1);
        }
        Ok(())
    }

    /// Lazy estimates are not consistent, so a marking is opened again when its cost improves.
    fn reach(
        &mut self,
        parent: MarkingId,
        rule: RuleId,
        cost: u64,
        distance: u64,
        marking: &Counts,
        key: &mut Key,
    ) -> MarkingId {
        let (id, is_new) = self.store.insert(marking, key);
        let estimate = self.nodes[parent.index()].estimate;
        if is_new {
            let heuristic_value = self.heuristic_after(parent, cost);
            self.nodes.push(Node {
                cost,
                parent,
                rule,
                estimate,
                parikh: None,
                heuristic_value,
                evaluated: false,
                heuristic_asked: false,
            });
        } else {
            let node = &mut self.nodes[id.index()];
            if node.cost <= cost {
                return id;
            }
            (node.cost, node.parent, node.rule) = (cost, parent, rule);
        }
        let own = || self.estimates[self.nodes[id.index()].estimate as usize].distance(marking);
        let distance = if is_new { distance } else { own() };
        let rank = self.rank(cost, distance.max(self.nodes[id.index()].heuristic_value));
        self.enqueue(
            id,
            rank,
            self.nodes[parent.index()]
                .parikh
                .is_some_and(|parikh| self.parikh_vectors.has_step(parikh, rule)),
            0,
        );
        id
    }

    fn witness(&self, end: MarkingId) -> Result<Witness, Stop> {
        let parent = |id: MarkingId| (self.nodes[id.index()].parent, self.nodes[id.index()].rule);
        let run = trace::run_to(&self.problem.system, &self.store, end, parent, self.worker.meter)?;
        trace::witness(&self.worker.question, self.problem, run)
    }

    pub(super) fn memory(&self) -> usize {
        let potential = 100 + 8 * self.problem.system.place_count();
        self.store.memory()
            + size_of_val(self.nodes.as_slice())
            + self.queue.capacity() * size_of::<Entry>()
            + self.estimates.len() * (64 + 8 * self.split.equations.len())
            + self.rational.made * potential
            + self.parikh_vectors.bytes
    }
}
