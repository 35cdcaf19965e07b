//! Case splits over the state equation, made only where its solution goes wrong.
//!
//! A solution may break a disjunction, fall to a siphon or a trap, or be fractional. Each of those
//! gives a split. A solution with no such flaw guides a walk, which often makes it a trace. A
//! subtree that does not depend on its split takes the split's place.

use std::collections::BTreeSet;

use super::{Columns, Equation, Point, lattice, order};
use crate::base::Stop;
use crate::engine::explicit::net::walk::Walker;
use crate::engine::job::Worker;
use crate::evidence::{Cases, Context, Preprocessed, Tree};
use crate::lp::Solution;
use crate::net::{Adjacency, Atom, Conflict, Formula, PlaceSet, RuleId, System};

const MOST_DEPTH: usize = 600;
/// Splits on fractions can go on for ever where counts are unbounded.
const MOST_ROUNDINGS: usize = 40;
const FAILURES_PER_ROUND: usize = 12;
const ROUNDS: u64 = 24;

/// A refutation, and the trail positions of the splits that it depends on.
struct Refuted<'s> {
    tree: Tree<'s>,
    splits: BTreeSet<usize>,
}

enum Branching<'s> {
    Split(Atom),
    Round(Atom),
    Choose(usize, &'s [Formula]),
}

#[derive(Clone, Copy, Default)]
struct Depth {
    all: usize,
    roundings: usize,
}

struct Prover<'a, 's> {
    worker: &'a Worker<'a>,
    system: &'s System,
    context: Context<'s>,
    equation: Equation,
    adjacency: Adjacency,
    walker: Walker<'a>,
    /// The goals, by position, of which an alternative has been chosen.
    chosen: Vec<usize>,
    failures: usize,
    random: Option<fastrand::Rng>,
    bytes: usize,
}

pub(crate) fn prove(
    worker: &Worker,
    preprocessed: &std::sync::Arc<Preprocessed>,
) -> Result<(), Stop> {
    let system = &preprocessed.problem().system;
    let mut prover = Prover {
        worker,
        system,
        context: Context::new(preprocessed),
        equation: Equation::new(system, Columns::Separate, worker.meter)?,
        adjacency: Adjacency::new(system, worker.meter)?,
        walker: Walker::new(worker, preprocessed.problem(), 1),
        chosen: Vec::new(),
        failures: 0,
        random: None,
        bytes: 0,
    };
    // A round that fails has still learnt lemmas, and the next one meets other solutions.
    for round in 1..=ROUNDS {
        if let Some(Refuted { tree, .. }) = prover.node(Depth::default())? {
            let cases = Cases::check(prover.context, &tree, worker.meter)?;
            return worker.proved(cases.proof().ok_or(Stop::Rejected)?);
        }
        (prover.failures, prover.random) = (0, Some(fastrand::Rng::with_seed(round)));
        prover.equation.simplex.shuffle(round);
    }
    Ok(())
}

impl<'s> Prover<'_, 's> {
    fn node(&mut self, depth: Depth) -> Result<Option<Refuted<'s>>, Stop> {
        let branching = loop {
            let size = self.context.goals().len() + self.context.lemmas().len();
            self.worker.meter.spend(150 * size + 5 * self.system.place_count())?;
            self.worker.hold(self.bytes)?;
            if let Err(conflict) = self.context.propagate() {
                return Ok(Some(self.leaf(Tree::Conflict, conflict)));
            }
            self.worker.count_lp_solve();
            let (forms, ranges) = (self.context.forms(), self.context.ranges());
            let point = match self.equation.solve(
                forms,
                ranges,
                &self.system.initial,
                self.worker.meter,
            )? {
                Solution::Optimal { columns, .. } => self.equation.point(self.system, &columns),
                Solution::Infeasible { ray } => return Ok(self.farkas_leaf(&ray)),
                Solution::Failed => return Ok(self.fail()),
            };
            if self.equation.add_broken_rows(forms, ranges, &point) {
                continue;
            }
            if let Some(branching) = self.broken_disjunction(&point) {
                break branching;
            }
            if self.learn_from(&point)? {
                continue;
            }
            let fraction = self.fraction(&point);
            let may_be_parity = fraction.is_some() && depth.roundings.is_multiple_of(8);
            if let Some(refuted) = may_be_parity.then(|| self.congruence_leaf()).flatten() {
                return Ok(Some(refuted));
            }
            self.walker.follow(&point.firings[..self.system.rules.len()])?;
            let Some(atom) = fraction else { return Ok(self.fail()) };
            break Branching::Round(atom);
        };
        let roundings = depth.roundings + usize::from(matches!(branching, Branching::Round(_)));
        if depth.all >= MOST_DEPTH || roundings > MOST_ROUNDINGS {
            return Ok(self.fail());
        }
        self.branch(&branching, Depth { all: depth.all + 1, roundings })
    }

    fn branch(
        &mut self,
        branching: &Branching<'s>,
        depth: Depth,
    ) -> Result<Option<Refuted<'s>>, Stop> {
        let (level, basis) = (self.context.level(), self.equation.simplex.basis());
        let (count, chosen) = match *branching {
            Branching::Choose(goal, parts) => (parts.len(), Some(goal)),
            Branching::Split(_) | Branching::Round(_) => (2, None),
        };
        let first = self.random.as_mut().map_or(0, |random| random.usize(..count));
        let (mut subtrees, mut splits) = (Vec::new(), BTreeSet::new());
        for index in (first..count).chain(0..first) {
            self.worker.meter.spend(50 * self.context.goals().len())?;
            let entered = match *branching {
                Branching::Choose(_, parts) => self.context.choose(&parts[index]),
                Branching::Split(atom) | Branching::Round(atom) => {
                    self.context.assume(if index == 0 { atom } else { atom.negated() })
                }
            };
            let chosen_before = self.chosen.len();
            self.chosen.extend(chosen);
            let result = match entered {
                Ok(()) => self.node(depth)?,
                Err(conflict) => Some(self.leaf(Tree::Conflict, conflict)),
            };
            self.chosen.truncate(chosen_before);
            self.context.undo_to(level);
            match result {
                Some(refuted) if !refuted.splits.contains(&level.trail) => {
                    return Ok(Some(refuted));
                }
                Some(refuted) => {
                    splits.extend(refuted.splits.range(..level.trail));
                    subtrees.push(refuted.tree);
                }
                None if self.failures >= FAILURES_PER_ROUND => return Ok(None),
                None => {}
            }
            self.equation.simplex.restore(&basis);
        }
        if subtrees.len() < count {
            return Ok(None);
        }
        subtrees.rotate_right(first);
        let tree = match *branching {
            Branching::Choose(goal, _) => {
                let (goal, cause) = self.context.goals()[goal];
                splits.extend(cause);
                Tree::Choose(goal, subtrees)
            }
            Branching::Split(atom) | Branching::Round(atom) => {
                Tree::Split(atom, subtrees.try_into().map_err(|_| Stop::Rejected)?)
            }
        };
        Ok(Some(Refuted { tree, splits }))
    }

    fn fail(&mut self) -> Option<Refuted<'s>> {
        self.failures += 1;
        None
    }

    /// Follows the causes of a contradiction back to the splits.
    fn leaf(&mut self, tree: Tree<'s>, Conflict(mut pending): Conflict) -> Refuted<'s> {
        let (mut seen, mut splits) = (rustc_hash::FxHashSet::default(), BTreeSet::new());
        while let Some(position) = pending.pop() {
            match self.context.ranges().causes_of(position) {
                _ if !seen.insert(position) => {}
                [] => drop(splits.insert(position)),
                causes => pending.extend(causes),
            }
        }
        self.bytes += 200;
        Refuted { tree, splits }
    }

    fn farkas_leaf(&mut self, ray: &crate::lp::Sparse) -> Option<Refuted<'s>> {
        let multipliers = self.equation.ray_multipliers(ray);
        if !self.context.is_refuted_by(&multipliers) {
            return self.fail();
        }
        let ranges = self.context.ranges();
        let causes =
            multipliers.iter().filter_map(|&(form, weight)| ranges.cause(form, weight < 0));
        let conflict = Conflict(causes.collect());
        self.bytes += size_of_val(multipliers.as_slice());
        Some(self.leaf(Tree::Farkas(multipliers), conflict))
    }

    fn congruence_leaf(&mut self) -> Option<Refuted<'s>> {
        let (initial, meter) = (&self.system.initial, self.worker.meter);
        let (sum, modulus) = lattice::congruence(
            self.context.forms(),
            self.context.ranges(),
            &self.equation,
            initial,
            meter,
        )?;
        self.context.is_refuted_modulo(&sum, modulus).then_some(())?;
        let ranges = self.context.ranges();
        let causes =
            sum.iter().flat_map(|term| [false, true].map(|upper| ranges.cause(term.0, upper)));
        let conflict = Conflict(causes.flatten().collect());
        Some(self.leaf(Tree::Congruence(sum, modulus), conflict))
    }

    /// Of the disjunctions that `point` breaks, the one with the fewest alternatives left.
    fn broken_disjunction(&self, point: &Point) -> Option<Branching<'s>> {
        let (forms, ranges) = (self.context.forms(), self.context.ranges());
        let is_broken = |formula: &Formula| !formula.evaluate(&|atom| point.satisfies(forms, atom));
        let split = |parts: &[Formula]| {
            parts.iter().filter(|part| ranges.allows(part)).find_map(|part| match part {
                Formula::Atom(atom) => Some(Branching::Split(*atom)),
                _ => None,
            })
        };
        let goals = self.context.goals().iter().enumerate().rev();
        let broken = goals.filter_map(|(at, &(goal, _))| match goal {
            Formula::Or(parts) if is_broken(goal) && !self.chosen.contains(&at) => {
                Some((at, parts))
            }
            _ => None,
        });
        let width = |parts: &[Formula]| parts.iter().filter(|part| ranges.allows(part)).count();
        if let Some((at, parts)) = broken.min_by_key(|(_, parts)| width(parts)) {
            return Some(split(parts).unwrap_or(Branching::Choose(at, parts)));
        }
        self.context.lemmas().iter().rev().find_map(|lemma| match lemma {
            Formula::Or(parts) if is_broken(lemma) => split(parts),
            _ => None,
        })
    }

    /// Learns a lemma that `point` breaks, if there is one.
    fn learn_from(&mut self, point: &Point) -> Result<bool, Stop> {
        let (system, adjacency) = (self.system, &self.adjacency);
        self.worker.meter.spend(30 * system.size())?;
        let used: Vec<bool> =
            point.firings[..system.rules.len()].iter().map(|&x| x > 1e-6).collect();
        let empty: PlaceSet = point.tokens.iter().map(|&count| count < 1e-6).collect();
        let trap = |among: &[bool]| order::trap(system, adjacency, &empty, &used, among);
        if let Some(trap) = trap(&vec![true; used.len()]) {
            self.context.learn_trap(&trap);
        } else if let Some(siphon) = order::siphon(system, adjacency, &used) {
            self.context.learn_siphon(&siphon);
        } else if let Some(trap) = trap(&used) {
            self.context.learn_trap(&trap);
        } else {
            return Ok(false);
        }
        self.bytes += 40 * (system.rules.len() + system.place_count());
        let holds = |atom: Atom| point.satisfies(self.context.forms(), atom);
        Ok(self.context.lemmas().last().is_some_and(|lemma| !lemma.evaluate(&holds)))
    }

    /// A bound that excludes a fractional count of `point`. Places go first: they are often bounded.
    fn fraction(&mut self, point: &Point) -> Option<Atom> {
        let most_fractional = |values: &[f64]| {
            let distances = values.iter().map(|value| (value - value.round()).abs()).enumerate();
            let (at, distance) = distances.max_by(|a, b| a.1.total_cmp(&b.1))?;
            (distance > 1e-5).then_some((at, values[at].floor() as i128))
        };
        if let Some((place, floor)) = most_fractional(&point.tokens) {
            return Some(Atom::at_most(crate::net::FormId::from_index(place), floor));
        }
        let (rule, floor) = most_fractional(&point.firings[..self.system.rules.len()])?;
        Some(Atom::at_most(self.context.firings(vec![RuleId::from_index(rule)]), floor))
    }
}
