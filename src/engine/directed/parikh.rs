//! The solutions of the state equation that a search keeps, as Parikh vectors for the rest of the run.

use super::distance::rational::ParikhVector;
use crate::base::typed_id;
use crate::engine::equation::Equation;
use crate::net::{PlaceId, Rule, RuleId, System, View};

typed_id!(ParikhId);

pub(super) struct ParikhVectors<'a> {
    system: &'a System,
    equation: &'a Equation,
    /// By column.
    rules: Vec<Vec<&'a Rule>>,
    parikh_vectors: Vec<ParikhVector>,
    pub(super) bytes: usize,
    /// A place counts as marked if its stamp is the present round.
    stamps: Vec<u64>,
    round: u64,
}

impl<'a> ParikhVectors<'a> {
    pub(super) fn new(system: &'a System, equation: &'a Equation) -> Self {
        let mut rules = vec![Vec::new(); equation.simplex.program().costs.len()];
        system
            .numbered_rules()
            .for_each(|(id, rule)| rules[equation.column(id) as usize].push(rule));
        let stamps = vec![0; system.place_count()];
        Self { system, equation, rules, parikh_vectors: Vec::new(), bytes: 0, stamps, round: 0 }
    }

    pub(super) fn clear(&mut self) {
        (self.parikh_vectors, self.bytes) = (Vec::new(), 0);
    }

    pub(super) fn keep(&mut self, parikh: ParikhVector) -> ParikhId {
        self.bytes += 48 + size_of_val(parikh.as_slice());
        self.parikh_vectors.push(parikh);
        ParikhId::from_index(self.parikh_vectors.len() - 1)
    }

    pub(super) fn has_step(&self, parikh: ParikhId, rule: RuleId) -> bool {
        self.position(parikh, rule).is_some()
    }

    /// After a step of a cheapest solution, the rest of it is a cheapest solution.
    pub(super) fn rest(&mut self, parikh: ParikhId, rule: RuleId) -> Option<ParikhId> {
        let at = self.position(parikh, rule)?;
        let mut rest = self.parikh_vectors[parikh.index()].clone();
        rest[at].1 -= 1.0;
        if rest[at].1 < 1e-6 {
            rest.remove(at);
        }
        Some(self.keep(rest))
    }

    /// The cost of the Parikh vector's rules that no order of it can enable, even if amounts are ignored, and
    /// the work done. Such a Parikh vector is sure to fail, but only at its very end.
    pub(super) fn stranded_cost(&mut self, parikh: ParikhId, view: &View) -> (u64, usize) {
        self.round += 1;
        let (stamps, round) = (&mut self.stamps, self.round);
        view.counts().iter().for_each(|entry| stamps[entry.0.index()] = round);
        let columns =
            self.parikh_vectors[parikh.index()].iter().map(|entry| &self.rules[entry.0 as usize]);
        let mut waiting: Vec<&Vec<&Rule>> = columns.collect();
        let mut work = 100;
        loop {
            let before = waiting.len();
            waiting.retain(|rules| {
                work += 4 + 4 * rules.len();
                let is_marked = |place: PlaceId| stamps[place.index()] == round;
                let Some(rule) =
                    rules.iter().find(|r| r.lower_guards.iter().all(|arc| is_marked(arc.0)))
                else {
                    return !rules.is_empty();
                };
                rule.changes().for_each(|(place, _)| stamps[place.index()] = round);
                false
            });
            // A long Parikh vector in an unlucky order would take a pass for each rule.
            if waiting.len() == before || work > 100_000 {
                let stranded = waiting.iter().filter(|_| waiting.len() == before);
                return (
                    stranded.fold(0, |sum: u64, rules| sum.saturating_add(rules[0].cost)),
                    work,
                );
            }
        }
    }

    fn position(&self, parikh: ParikhId, rule: RuleId) -> Option<usize> {
        let parikh = &self.parikh_vectors[parikh.index()];
        let at = parikh.binary_search_by_key(&self.equation.column(rule), |entry| entry.0).ok()?;
        (parikh[at].1 > 1.0 - 1e-6 && self.system.rule(rule).transfers.is_empty()).then_some(at)
    }
}
