//! Sets of markings that a search claims to have exhausted.
//!
//! The set is closed below a cost if it has the initial marking at cost zero, and each of its
//! markings either cannot lead to a target below that cost, by its estimate, or else is no target
//! and has each successor so cut off or in the set at no more than its cost by this step. By
//! induction along a run, no run to a target is then cheaper.

use rustc_hash::FxHashMap;

use super::derivation::{Closure, of_multipliers, of_store};
use super::proof::Method;
use super::{Cases, Estimate, Preprocessed, Proof, Witness, require};
use crate::base::{Meter, Stop};
use crate::net::{Counts, EnabledIndex, Key, MarkingId, MarkingStore, RuleId, View};

pub(crate) struct Exploration<'a> {
    pub(crate) preprocessed: &'a Preprocessed,
    /// The cases that the estimates are for.
    pub(crate) cases: Option<&'a Cases>,
    pub(crate) markings: &'a MarkingStore,
    pub(crate) label: &'a dyn Fn(MarkingId) -> Label<'a>,
    /// Reduces the enabled rules to those that must be fired. It is trusted, and proofs say so.
    pub(crate) stubborn: Option<&'a StubbornReduction<'a>>,
}

type StubbornReduction<'a> = dyn Fn(MarkingId, &View, &mut Vec<RuleId>) -> Result<(), Stop> + 'a;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Label<'a> {
    pub(crate) cost: u64,
    pub(crate) estimate: Option<&'a Estimate>,
}

impl<'a> Exploration<'a> {
    /// Markings with no costs and no estimates.
    pub(crate) fn plain(preprocessed: &'a Preprocessed, markings: &'a MarkingStore) -> Self {
        Self { preprocessed, cases: None, markings, label: &|_| Label::default(), stubborn: None }
    }

    pub(crate) fn prove_unreachable(&self, meter: &Meter) -> Result<Proof, Stop> {
        let markings = self.check_closed(None, meter)?;
        let premises = self.cases.map_or(&self.preprocessed.premises, |cases| &cases.premises);
        let premises = self.stubborn.map_or_else(
            || premises.closed_by(|| self.written()),
            |_| premises.trusting("stubborn sets"),
        );
        Ok(Proof::new(Method::Exhaustive { markings }, premises))
    }

    pub(crate) fn prove_shortest(&self, witness: &Witness, meter: &Meter) -> Result<Witness, Stop> {
        require(self.preprocessed.keeps_costs && self.stubborn.is_none())?;
        let cost = witness.cost().millionths().div_ceil(self.preprocessed.problem().cost_unit);
        self.check_closed(Some(u64::try_from(cost).map_err(|_| Stop::Overflow)?), meter)?;
        let mut witness = witness.clone();
        witness.shortest = true;
        Ok(witness)
    }

    fn written(&self) -> Option<Closure> {
        let (mut cuts, mut uses, mut known) = (Vec::new(), Vec::new(), FxHashMap::default());
        for id in self.markings.ids() {
            let Some(estimate) = (self.label)(id).estimate else { continue };
            let cut = *known.entry(std::ptr::from_ref(estimate)).or_insert_with(|| {
                let sums = estimate
                    .potentials()
                    .iter()
                    .map(|own| Some(of_multipliers(own.as_ref()?.multipliers.as_ref()?)));
                cuts.push(sums.collect::<Option<_>>()?);
                Some(cuts.len() as u32 - 1)
            });
            uses.extend(cut.map(|cut| (id.index() as u32, cut)));
        }
        Some(Closure::Markings { markings: of_store(self.markings)?, cuts, uses })
    }

    /// Returns the number of markings that were not cut off.
    fn check_closed(&self, below: Option<u64>, meter: &Meter) -> Result<usize, Stop> {
        let problem = self.preprocessed.problem();
        let system = &problem.system;
        require(
            self.cases.is_none_or(|cases| cases.preprocessed().stamp == self.preprocessed.stamp),
        )?;
        let is_cut = |cost: u64, distance: u64| {
            distance == Estimate::INFINITE
                || below.is_some_and(|below| cost.saturating_add(distance) >= below)
        };
        let mut key = Key::default();
        let mut is_stored = |marking: &Counts, cost: u64| {
            let found = self.markings.find(marking, &mut key);
            found.is_some_and(|id| below.is_none() || (self.label)(id).cost <= cost)
        };
        require(is_stored(&system.initial_counts(), 0))?;

        let index = EnabledIndex::new(system);
        let mut view = View::initial(system);
        let (mut enabled, mut gaps, mut scratch) = (Vec::new(), Vec::new(), Counts::new());
        let mut explored = 0;
        for id in self.markings.ids() {
            let Label { cost, estimate } = (self.label)(id);
            require(estimate.is_none_or(|e| self.cases.is_some_and(|c| c.stamp == e.cases)))?;
            let distance = |marking: &Counts| estimate.map_or(0, |e| e.distance(marking));
            view.load(|counts| self.markings.read(id, counts));
            meter.spend(30 + 5 * view.counts().len())?;
            if is_cut(cost, distance(view.counts())) {
                continue;
            }
            explored += 1;
            require(!problem.is_target(view.dense()))?;
            meter.spend(index.collect(system, &view, &mut enabled))?;
            self.stubborn.map_or(Ok(()), |reduce| reduce(id, &view, &mut enabled))?;
            estimate.inspect(|estimate| estimate.gaps(view.counts(), &mut gaps));
            for rule in enabled.iter().map(|&id| system.rule(id)) {
                let cost = cost.saturating_add(rule.cost);
                if !is_cut(cost, estimate.map_or(0, |e| e.distance_after(&gaps, rule))) {
                    rule.fire(&view, &mut scratch, &mut |next, _| {
                        meter.spend(60 + 4 * next.len())?;
                        require(is_stored(next, cost) || is_cut(cost, distance(next)))
                    })?;
                }
            }
        }
        Ok(explored)
    }
}
