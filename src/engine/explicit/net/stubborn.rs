//! Stubborn sets for reachability. Every run to a target has a rule of the set, and the first such
//! rule is enabled now and can be moved to the front. So only the set's rules need be fired.
//!
//! Runs are only reordered, so the cheapest cost is kept too. This file is trusted: no certificate
//! checks it.

use crate::base::{Meter, Stop};
use crate::net::{Adjacency, Formula, PlaceId, Problem, RuleId, Tokens};

#[derive(Clone, Copy)]
enum Group {
    Raising,
    Lowering,
    Needing,
    Limiting,
}

pub(crate) struct Stubborn<'a> {
    problem: &'a Problem,
    adjacency: Adjacency,
    /// A rule, or a group of a place, is in the set if its stamp is the present round.
    round: u64,
    rule_stamps: Vec<u64>,
    group_stamps: Vec<[u64; 4]>,
    pending: Vec<RuleId>,
    work: usize,
}

impl<'a> Stubborn<'a> {
    /// Nothing for a problem with transfers, whose steps seldom commute.
    pub(crate) fn new(problem: &'a Problem, meter: &Meter) -> Result<Option<Self>, Stop> {
        let system = &problem.system;
        let is_plain =
            system.rules.iter().all(|rule| rule.transfers.is_empty() && rule.sums.is_empty());
        let adjacency = is_plain.then(|| Adjacency::new(system, meter)).transpose()?;
        Ok(adjacency.map(|adjacency| Self {
            problem,
            adjacency,
            round: 0,
            rule_stamps: vec![0; system.rules.len()],
            group_stamps: vec![[0; 4]; system.place_count()],
            pending: Vec::new(),
            work: 0,
        }))
    }

    /// Reduces the enabled rules of a marking that is no target. Returns the work done.
    pub(crate) fn reduce(&mut self, marking: &[Tokens], enabled: &mut Vec<RuleId>) -> usize {
        self.round += 1;
        self.work = 0;
        self.pending.clear();
        self.add_necessary(&self.problem.target, marking);
        let mut left_out = enabled.len();
        while let Some(id) = self.pending.pop() {
            let rule = self.problem.system.rule(id);
            self.work += 15;
            let lacking =
                rule.lower_guards.iter().filter(|&&(p, least)| marking[p.index()] < least);
            let excess = rule.upper_guards.iter().filter(|&&(p, most)| marking[p.index()] > most);
            let obstacles = lacking.map(|arc| (arc.0, Group::Raising));
            let obstacles = obstacles.chain(excess.map(|arc| (arc.0, Group::Lowering)));
            if let Some((place, group)) = obstacles.min_by_key(|&(p, group)| self.price(p, group)) {
                self.add(place, group);
                continue;
            }
            left_out -= 1;
            if left_out == 0 {
                return self.work;
            }
            for &(place, change) in &rule.effect {
                self.add(place, if change < 0 { Group::Needing } else { Group::Limiting });
            }
        }
        enabled.retain(|id| self.rule_stamps[id.index()] == self.round);
        self.work
    }

    /// Adds rules of which one must fire before `formula`, which is false, can become true.
    fn add_necessary(&mut self, formula: &Formula, marking: &[Tokens]) {
        let forms = &self.problem.forms;
        self.work += 10;
        match formula {
            Formula::Atom(atom) => {
                for &(place, weight) in forms.get(atom.form).terms() {
                    let wants_less = atom.upper == (weight > 0);
                    self.add(place, if wants_less { Group::Lowering } else { Group::Raising });
                }
            }
            Formula::Or(parts) => parts.iter().for_each(|part| self.add_necessary(part, marking)),
            Formula::And(parts) => {
                let at = parts.iter().position(|part| !part.holds(forms, marking));
                self.work += 8 * at.unwrap_or(0);
                at.into_iter().for_each(|at| self.add_necessary(&parts[at], marking));
            }
        }
    }

    fn price(&self, place: PlaceId, group: Group) -> usize {
        let is_in = self.group_stamps[place.index()][group as usize] == self.round;
        if is_in { 0 } else { members(&self.adjacency, place, group).len() }
    }

    fn add(&mut self, place: PlaceId, group: Group) {
        let stamp = &mut self.group_stamps[place.index()][group as usize];
        if std::mem::replace(stamp, self.round) == self.round {
            return;
        }
        for &id in members(&self.adjacency, place, group) {
            self.work += 2;
            if std::mem::replace(&mut self.rule_stamps[id.index()], self.round) != self.round {
                self.pending.push(id);
            }
        }
    }
}

fn members(adjacency: &Adjacency, place: PlaceId, group: Group) -> &[RuleId] {
    let near = adjacency.of(place);
    match group {
        Group::Raising => &near.raising,
        Group::Lowering => &near.lowering,
        Group::Needing => &near.needing,
        Group::Limiting => &near.limiting,
    }
}
