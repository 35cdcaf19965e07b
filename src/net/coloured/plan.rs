//! The order in which a transition's variables get their values, as a database plans a join. Each
//! condition is used as early as it can be, and an equation is solved where it could be tested.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use super::{Schema, Term};
use crate::net::Relation;

/// The slots of a plan are the variables, and then the parts of each need's colour.
pub(super) enum Operation {
    Check(Term),
    /// The colour of this need must be one that the place can have.
    Probe(usize),
    /// Takes each colour of the need's place. With a key, only those with that value at a position.
    Scan {
        need: usize,
        key: Option<(usize, Term)>,
    },
    /// Takes each value for which `unknown`, which has no other variable, equals `known`.
    Solve {
        variable: usize,
        unknown: Term,
        known: Term,
        inverse: OnceCell<FxHashMap<i64, Vec<i64>>>,
    },
    /// Takes each value in its range that stands in these relations.
    Range {
        variable: usize,
        limits: Vec<(Relation, Term)>,
    },
}

pub(super) struct Plan {
    pub(super) operations: Vec<Operation>,
    /// By need, its first slot. The last entry is the number of slots.
    pub(super) slots: Vec<usize>,
}

struct Planner<'a> {
    schema: &'a Schema,
    plan: Plan,
    is_known: Vec<bool>,
    conditions: Vec<Term>,
    needs: Vec<usize>,
}

impl Plan {
    /// The slots of the need `given` are filled before the plan runs.
    pub(super) fn new(schema: &Schema, given: Option<usize>) -> Self {
        let mut slots = vec![schema.ranges.len()];
        schema.needs.iter().for_each(|need| slots.push(slots[slots.len() - 1] + need.colour.len()));
        let mut planner = Planner {
            schema,
            is_known: vec![false; slots[schema.needs.len()]],
            plan: Self { operations: Vec::new(), slots },
            conditions: schema.guard.conjuncts(),
            needs: (0..schema.needs.len()).collect(),
        };
        given.into_iter().for_each(|need| planner.fill(need));
        loop {
            planner.check_what_is_known();
            let Some(next) = planner.solve().or_else(|| planner.scan()).or_else(|| planner.range())
            else {
                return planner.plan;
            };
            planner.plan.operations.push(next);
        }
    }
}

impl Planner<'_> {
    fn knows(&self, term: &Term) -> bool {
        term.variables().into_iter().all(|slot| self.is_known[slot])
    }

    fn fill(&mut self, need: usize) {
        self.needs.retain(|&other| other != need);
        for (part, slot) in self.schema.needs[need].colour.iter().zip(self.plan.slots[need]..) {
            self.is_known[slot] = true;
            self.conditions.push(part.clone().compared(Relation::Equal, Term::Variable(slot)));
        }
    }

    fn check_what_is_known(&mut self) {
        let conditions = std::mem::take(&mut self.conditions).into_iter();
        let (ready, waiting): (Vec<_>, _) = conditions.partition(|own| self.knows(own));
        let is_ready =
            |need: &usize| self.schema.needs[*need].colour.iter().all(|part| self.knows(part));
        let (probes, needs): (Vec<_>, _) = self.needs.iter().copied().partition(is_ready);
        (self.conditions, self.needs) = (waiting, needs);
        self.plan.operations.extend(ready.into_iter().map(Operation::Check));
        self.plan.operations.extend(probes.into_iter().map(Operation::Probe));
    }

    /// Each comparison, both ways round, whose right side is known.
    fn comparisons(&self) -> impl Iterator<Item = (&Term, Relation, &Term)> {
        let both_ways = self.conditions.iter().flat_map(|condition| match condition {
            Term::Compare(relation, pair) => {
                vec![(&pair[0], *relation, &pair[1]), (&pair[1], relation.mirrored(), &pair[0])]
            }
            _ => Vec::new(),
        });
        both_ways.filter(|(_, _, right)| self.knows(right))
    }

    fn solve(&mut self) -> Option<Operation> {
        let equations = self.comparisons().filter(|own| own.1 == Relation::Equal);
        let solvable = equations.filter(|own| own.0.variables().len() == 1);
        let (unknown, _, known) = solvable.min_by_key(|own| !matches!(own.0, Term::Variable(_)))?;
        let (variable, unknown, known) = (unknown.variables()[0], unknown.clone(), known.clone());
        self.is_known[variable] = true;
        Some(Operation::Solve { variable, unknown, known, inverse: OnceCell::new() })
    }

    fn scan(&mut self) -> Option<Operation> {
        let key = |need: usize| {
            let parts = self.schema.needs[need].colour.iter().cloned().enumerate();
            parts
                .filter(|(_, part)| self.knows(part))
                .max_by_key(|(_, part)| part.variables().len())
        };
        let is_telling = |need: &&usize| {
            let mut parts = self.schema.needs[**need].colour.iter();
            parts.any(|part| part.variables().len() == 1 && !self.knows(part))
        };
        let need =
            *self.needs.iter().filter(is_telling).max_by_key(|&&need| key(need).is_some())?;
        let key = key(need);
        self.fill(need);
        Some(Operation::Scan { need, key })
    }

    fn range(&mut self) -> Option<Operation> {
        let variable = (0..self.schema.ranges.len()).find(|&own| !self.is_known[own])?;
        let own = self.comparisons().filter(|own| *own.0 == Term::Variable(variable));
        let limits = own.map(|(_, relation, limit)| (relation, limit.clone())).collect();
        self.is_known[variable] = true;
        Some(Operation::Range { variable, limits })
    }
}
