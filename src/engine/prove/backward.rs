//! Backward coverability, pruned by the state equation, in the manner of QCover and ICover.
//!
//! It is complete for monotone rules and an upward-closed target. Otherwise it works on a larger
//! set of runs, so its proofs stand but its traces may fail.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::engine::equation::{Columns, Equation};
use crate::engine::hints::{Basis, portable};
use crate::engine::job::Worker;
use crate::engine::trace::{self, Firing};
use crate::evidence::{Cuts, Scope};
use crate::lp::Solution;
use crate::meter::Stop;
use crate::net::{
    Adjacency, Atom, Counts, PlaceId, Problem, Ranges, RuleId, UpwardSet, View, covers,
    minimal_predecessors, minimal_targets,
};

struct Element {
    marking: Counts,
    /// The rule that leads on, and the element that it leads to.
    next: Option<(RuleId, usize)>,
}

struct Backward<'a> {
    worker: &'a Worker<'a>,
    problem: &'a Problem,
    cuts: Cuts<'a>,
    equation: Equation,
    signs: Ranges,
    set: UpwardSet,
    elements: Vec<Element>,
    /// Few tokens first, since small elements make others needless. Then those near the start.
    queue: BinaryHeap<Reverse<(u64, u64, usize)>>,
    initial: Counts,
    /// For use after an edit.
    kept: Basis,
    bytes: usize,
    work_in_programs: u64,
    /// A moving average of how often a program cuts off its element.
    success: f64,
}

pub(crate) fn search(worker: &Worker, scope: &Scope) -> Result<(), Stop> {
    let problem = scope.problem();
    let system = &problem.system;
    let mut signs = Ranges::default();
    signs.cover(&problem.forms);
    let mut search = Backward {
        worker,
        problem,
        cuts: Cuts::new(scope),
        equation: Equation::new(system, Columns::Shared, 0),
        signs,
        set: UpwardSet::default(),
        elements: Vec::new(),
        queue: BinaryHeap::new(),
        initial: system.initial_counts(),
        kept: Basis::default(),
        bytes: 0,
        work_in_programs: 0,
        success: 1.0,
    };
    for marking in minimal_targets(&problem.target, &problem.forms, worker.meter)? {
        search.add(Element { marking, next: None }, 0)?;
    }
    let (adjacency, mut rules) = (Adjacency::new(system), Vec::new());
    let mut basis = Vec::new();
    while let Some(Reverse((_, distance, index))) = search.queue.pop() {
        let marking = search.elements[index].marking.clone();
        if covers(&search.initial, &marking) {
            return search.follow(index);
        }
        if search.set.contains(&marking, true, worker.meter)? {
            continue;
        }
        let Some(distance) = search.distance(&marking, distance)? else { continue };
        worker.count_markings(1);
        adjacency.raising_any(marking.iter().map(|entry| entry.0), &mut rules);
        for &rule in &rules {
            minimal_predecessors(system.rule(rule), &marking, &mut |marking| {
                search.add(Element { marking, next: Some((rule, index)) }, distance)
            })?;
        }
        basis.push(marking);
    }
    let proof = search.cuts.prove_closed(&basis, worker.meter)?;
    search.kept.elements = basis.iter().map(|element| portable(problem, element)).collect();
    worker.findings().hints.own.basis = Some(search.kept.into());
    worker.proved(proof)
}

impl Backward<'_> {
    fn add(&mut self, element: Element, distance: u64) -> Result<(), Stop> {
        let (marking, meter) = (&element.marking, self.worker.meter);
        meter.spend(100)?;
        if self.set.contains(marking, false, meter)? || self.cuts.exclude(marking, meter)? {
            return Ok(());
        }
        self.set.insert(marking);
        let tokens = marking.iter().fold(0_u64, |sum, entry| sum.saturating_add(entry.1));
        let size = if covers(&self.initial, marking) { 0 } else { tokens };
        self.queue.push(Reverse((size, distance, self.elements.len())));
        self.bytes += 120 + 3 * size_of_val(marking.as_slice());
        self.elements.push(element);
        self.worker.hold(self.bytes + 2 * self.set.memory())
    }

    /// An estimate of the cost to cover `marking` from the start. Nothing if that is impossible.
    fn distance(&mut self, marking: &Counts, inherited: u64) -> Result<Option<u64>, Stop> {
        let (Problem { system, forms, .. }, meter) = (self.problem, self.worker.meter);
        if self.cuts.exclude(marking, meter)? {
            return Ok(None);
        }
        let before = meter.spent();
        if self.work_in_programs as f64 > 2e6 + (0.3 + 4.0 * self.success) * before as f64 {
            return Ok(Some(inherited));
        }
        for &(place, count) in marking {
            self.signs.assume(Atom::at_least(place.into(), count.into()), &[]).ok();
        }
        self.worker.count_program();
        let solution = self.equation.solve(forms, &self.signs, &system.initial, meter)?;
        self.signs.undo_to(0);
        self.work_in_programs += meter.spent() - before;
        self.success *= 0.98;
        Ok(match solution {
            Solution::Optimal { value, .. } => Some(value.ceil() as u64),
            Solution::Failed => Some(inherited),
            Solution::Infeasible { ray } => {
                let weights = self.equation.ray_multipliers(&ray).into_iter();
                let terms =
                    weights.map(|(form, weight)| (PlaceId::from_index(form.index()), weight));
                let terms: Vec<(PlaceId, i64)> = terms.collect();
                self.kept.cuts.push(portable(self.problem, &terms));
                self.bytes += 32 * ray.len();
                self.success += 0.02;
                meter.spend(10 * system.rules.len())?;
                let is_cut = self.cuts.add(terms).is_ok() && self.cuts.exclude(marking, meter)?;
                (!is_cut).then_some(inherited)
            }
        })
    }

    /// Fires the rules from an element that the start covers. If that fails, the method has failed.
    fn follow(&self, mut index: usize) -> Result<(), Stop> {
        let system = &self.problem.system;
        let (mut view, mut run) = (View::initial(system), Vec::new());
        while let Some((rule, next)) = self.elements[index].next {
            let goal = &self.elements[next].marking;
            let accept = |marking: &Counts| covers(marking, goal);
            let Some(firing) = Firing::take(system, rule, &mut view, self.worker.meter, accept)?
            else {
                return Ok(());
            };
            run.push(firing);
            index = next;
        }
        if !self.problem.is_target(view.dense()) {
            return Ok(());
        }
        self.worker.found(trace::witness(&self.worker.question, self.problem, run)?)
    }
}
