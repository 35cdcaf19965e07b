//! Backward coverability, pruned by the state equation.
//!
//! It is complete for monotone rules and an upward-closed target. Otherwise it works on a larger
//! set of runs, so its proofs stand but its traces may fail.
//!
//! With guessing, an element is replaced by a smaller one that no known marking covers, which can
//! make the basis tiny. A guess that turns out coverable gives new samples, and a fresh start.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::cover_cost::CoverCost;
use super::samples::Samples;
use crate::base::Stop;
use crate::engine::explicit::net::walk::Walker;
use crate::engine::incremental::hints::{Basis, portable};
use crate::engine::job::Worker;
use crate::engine::trace::{self, Firing};
use crate::evidence::Preprocessed;
use crate::net::{
    Adjacency, Counts, Problem, RuleId, UpwardSet, View, covers, minimal_predecessors,
    minimal_targets,
};

/// Tests sample little, so that guesses on their small nets go wrong too.
const SAMPLING_WORK: u64 = if cfg!(test) { 20_000 } else { 3_000_000 };

struct Element {
    marking: Counts,
    /// The rule that leads on, and the element that it leads to.
    next: Option<(RuleId, usize)>,
    /// Whether that chain ends in a guess, and not in a target.
    is_guessed: bool,
}

struct Backward<'a> {
    worker: &'a Worker<'a>,
    problem: &'a Problem,
    cost: CoverCost<'a>,
    adjacency: Adjacency,
    initial: Counts,
    samples: Option<Samples>,
    attempt: Attempt,
}

#[derive(Default)]
struct Attempt {
    set: UpwardSet,
    elements: Vec<Element>,
    /// Few tokens first, since small elements make others needless. Then those near the start.
    queue: BinaryHeap<Reverse<(u64, u64, usize)>>,
    bytes: usize,
}

enum End {
    Closed(Vec<Counts>),
    /// This element is covered by that marking.
    Covered(usize, Counts),
}

pub(crate) fn search(
    worker: &Worker,
    preprocessed: &Preprocessed,
    with_guesses: bool,
) -> Result<(), Stop> {
    let problem = preprocessed.problem();
    let system = &problem.system;
    let mut search = Backward {
        worker,
        problem,
        cost: CoverCost::new(worker, preprocessed)?,
        adjacency: Adjacency::new(system, worker.meter)?,
        initial: system.initial_counts(),
        samples: with_guesses.then(|| Samples::new(system.place_count())),
        attempt: Attempt::default(),
    };
    let targets = minimal_targets(&problem.target, &problem.forms, worker.meter)?;
    let mut walker = Walker::new(worker, problem, 3);
    let (mut start, mut work) = (search.initial.clone(), SAMPLING_WORK);
    loop {
        if let Some(samples) = &mut search.samples {
            samples.add(&start);
            walker.sample(&start, work, |marking| samples.add(marking))?;
        }
        let before = worker.meter.spent();
        match search.attempt(&targets)? {
            End::Closed(basis) => {
                let proof = search.cost.cuts.prove_closed(&basis, worker.meter)?;
                let elements = basis.iter().map(|element| portable(problem, element)).collect();
                worker.findings().hints.own.basis =
                    Some(Basis { elements, cuts: search.cost.kept }.into());
                return worker.proved(proof);
            }
            End::Covered(index, marking) if search.attempt.elements[index].is_guessed => {
                start = search.follow(index, marking)?.1.counts().clone();
                work = (worker.meter.spent() - before).min(SAMPLING_WORK) / 4;
            }
            // A real trace is the plain search's business.
            End::Covered(..) if with_guesses => return Ok(()),
            End::Covered(index, initial) => {
                let (run, end) = search.follow(index, initial)?;
                if problem.is_target(end.dense()) {
                    worker.found(trace::witness(&worker.question, problem, run)?)?;
                }
                return Ok(());
            }
        }
    }
}

impl Backward<'_> {
    fn attempt(&mut self, targets: &[Counts]) -> Result<End, Stop> {
        let meter = self.worker.meter;
        self.attempt = Attempt::default();
        for marking in targets.iter().cloned() {
            self.add(Element { marking, next: None, is_guessed: false }, 0)?;
        }
        let (mut basis, mut rules) = (Vec::new(), Vec::new());
        while let Some(Reverse((_, distance, index))) = self.attempt.queue.pop() {
            let Element { ref marking, is_guessed, .. } = self.attempt.elements[index];
            let marking = marking.clone();
            if let Some(known) = self.known_cover(&marking)? {
                return Ok(End::Covered(index, known));
            }
            if self.attempt.set.contains(&marking, true, meter)? {
                continue;
            }
            let Some(distance) = self.cost.estimate(&marking, distance)? else { continue };
            let guess = self.samples.as_mut().map(|samples| samples.generalise(&marking, meter));
            if let Some(marking) = guess.transpose()?.filter(|guess| *guess != marking) {
                self.add(Element { marking, next: None, is_guessed: true }, distance)?;
                continue;
            }
            self.worker.count_markings(1);
            self.adjacency.raising_any(marking.iter().map(|entry| entry.0), &mut rules);
            for &rule in &rules {
                minimal_predecessors(self.problem.system.rule(rule), &marking, &mut |marking| {
                    self.add(Element { marking, next: Some((rule, index)), is_guessed }, distance)
                })?;
            }
            basis.push(marking);
        }
        Ok(End::Closed(basis))
    }

    fn known_cover(&mut self, marking: &Counts) -> Result<Option<Counts>, Stop> {
        let Some(samples) = &mut self.samples else {
            return Ok(covers(&self.initial, marking).then(|| self.initial.clone()));
        };
        Ok(samples.covering(marking, self.worker.meter)?.map(|id| {
            let mut sample = Counts::new();
            samples.read(id, &mut sample);
            sample
        }))
    }

    fn add(&mut self, element: Element, distance: u64) -> Result<(), Stop> {
        let (marking, meter) = (&element.marking, self.worker.meter);
        meter.spend(100)?;
        if self.attempt.set.contains(marking, false, meter)?
            || self.cost.cuts.exclude(marking, meter)?
        {
            return Ok(());
        }
        let tokens = marking.iter().fold(0_u64, |sum, entry| sum.saturating_add(entry.1));
        let size = if self.known_cover(marking)?.is_some() { 0 } else { tokens };
        let Attempt { set, elements, queue, bytes } = &mut self.attempt;
        set.insert(marking);
        queue.push(Reverse((size, distance, elements.len())));
        *bytes += 120 + 3 * size_of_val(marking.as_slice());
        elements.push(element);
        let samples = self.samples.as_ref().map_or(0, Samples::memory);
        self.worker.hold(*bytes + 2 * set.memory() + self.cost.bytes + samples)
    }

    /// Fires the chain of an element from a marking that covers it, as far as limits allow.
    fn follow(&mut self, mut index: usize, start: Counts) -> Result<(Vec<Firing>, View), Stop> {
        let system = &self.problem.system;
        let (mut view, mut run) = (View::initial(system), Vec::new());
        view.load(|counts| *counts = start);
        while let Some((rule, next)) = self.attempt.elements[index].next {
            let goal = &self.attempt.elements[next].marking;
            let accept = |marking: &Counts| covers(marking, goal);
            let firing = Firing::take(system, rule, &mut view, self.worker.meter, accept)?;
            if let Some(samples) = &mut self.samples {
                // Even where a limit is in the way, this search takes the goal to be coverable.
                samples.add(if firing.is_some() { view.counts() } else { goal });
            } else if firing.is_none() {
                break;
            }
            run.extend(firing);
            index = next;
        }
        Ok((run, view))
    }
}
