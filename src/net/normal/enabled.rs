//! Finds the enabled rules of a marking without looking at every rule.

use crate::net::{PlaceId, RuleId, System, View};

/// Files each rule under the one of its input places that the fewest rules need.
#[derive(Clone, Debug)]
pub(crate) struct EnabledIndex {
    /// By place: the rule, and another of its inputs, which rejects most rules without a look.
    watching: Vec<Vec<(RuleId, PlaceId)>>,
    without_inputs: Vec<RuleId>,
}

impl EnabledIndex {
    pub(crate) fn new(system: &System) -> Self {
        let mut demand = vec![0_usize; system.place_count()];
        for &(place, _) in system.rules.iter().flat_map(|rule| &rule.lower_guards) {
            demand[place.index()] += 1;
        }
        let mut index = Self { watching: vec![Vec::new(); demand.len()], without_inputs: vec![] };
        for (id, rule) in system.numbered_rules() {
            let rarest = |except: Option<PlaceId>| {
                let inputs =
                    rule.lower_guards.iter().map(|arc| arc.0).filter(|&p| Some(p) != except);
                inputs.min_by_key(|p| (system.initial[p.index()] > 0, demand[p.index()]))
            };
            match rarest(None) {
                Some(first) => {
                    index.watching[first.index()].push((id, rarest(Some(first)).unwrap_or(first)));
                }
                None => index.without_inputs.push(id),
            }
        }
        index
    }

    /// Replaces `enabled` with the enabled rules, and returns the work done.
    pub(crate) fn collect(&self, system: &System, view: &View, enabled: &mut Vec<RuleId>) -> usize {
        let marking = view.dense();
        let mut work = 10 + 5 * view.counts().len();
        enabled.clear();
        enabled.extend(&self.without_inputs);
        for (place, _) in view.counts() {
            let watching = &self.watching[place.index()];
            work += watching.len();
            let likely = watching.iter().filter(|entry| marking[entry.1.index()] > 0);
            enabled.extend(likely.map(|entry| entry.0));
        }
        work += 8 * enabled.len();
        enabled.retain(|&id| system.rule(id).is_enabled(marking));
        work
    }
}
