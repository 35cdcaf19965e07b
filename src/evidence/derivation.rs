//! A proof of unreachability as data: all that its checks were given, so that they can run again in
//! another process. `docs/certificates.md` describes it. Each field is a promise.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Cases, Context, Cuts, Estimate, Exclusion, Exploration, Label, Multipliers, Potential,
    Preprocessed, Proof, Tree, prove_by_counters, require,
};
use crate::base::{Meter, Stop};
use crate::net::{
    Atom, Caps, Counts, FormId, Formula, Key, MAX_TOKENS, MarkingStore, Net, PlaceId, PlaceSet,
    Predicate, RuleId,
};

/// A check may set up so many table entries beyond the derivation itself.
const MOST_CELLS: usize = 100_000_000;
const DEEPEST_TREE: usize = 2000;
/// A longer list of markings is not recorded.
const MOST_COUNTS: usize = 12_000_000;

/// Positions of places or of forms, each with a number.
pub(super) type Sparse<N> = Vec<(u32, N)>;

/// Why no target is reachable. Positions count in the normal form of the net and the target.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Derivation {
    /// The places of the net that never get a token.
    pub(super) unmarkable: Vec<u32>,
    /// Rounds of bounds that no reachable marking meets, each with its multipliers.
    pub(super) exclusions: Vec<Vec<(Bound, Sparse<i64>)>>,
    pub(super) lemmas: Vec<Lemma>,
    /// A tree of case splits, each node before its subtrees.
    pub(super) tree: Vec<Node>,
    /// What settles the cases that are still open.
    pub(super) closure: Option<Closure>,
}

/// A form, whether this is its upper end, and that end.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
pub(super) struct Bound(u32, bool, i128);

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Lemma {
    /// A new form: how often these rules fire.
    Firings(Vec<u32>),
    Trap(Vec<u32>),
    Siphon(Vec<u32>),
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Node {
    Open,
    Conflict,
    Farkas(Sparse<i64>),
    /// Multipliers and a modulus.
    Congruence(Sparse<i64>, i64),
    /// Two subtrees follow: for the bound, and for its negation.
    Split(Bound),
    /// A subtree follows for each alternative of the target's disjunction with this number.
    Choose(usize),
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Closure {
    /// Each successor of these is among them, or is cut off.
    Markings {
        markings: Vec<Sparse<u64>>,
        /// Each has multipliers for each open case.
        cuts: Vec<Vec<Sparse<i64>>>,
        /// Positions of markings, each with that of the cut that it uses.
        uses: Sparse<u32>,
    },
    /// Each way to a target covers an element of the basis, or passes the start of a sum that nothing raises.
    Backward { basis: Vec<Sparse<u64>>, sums: Vec<Sparse<i64>> },
    /// A count at its place's cap stands for any greater one.
    Counters { caps: Vec<u64>, markings: Vec<Sparse<u64>> },
}

impl From<Atom> for Bound {
    fn from(atom: Atom) -> Self {
        Self(atom.form.index() as u32, atom.upper, atom.bound)
    }
}

impl Bound {
    fn atom(self, forms: usize) -> Result<Atom, Stop> {
        require((self.0 as usize) < forms && self.2.unsigned_abs() < 1 << 110)?;
        Ok(Atom { form: FormId::from_index(self.0 as usize), upper: self.1, bound: self.2 })
    }
}

pub(super) fn of_multipliers(multipliers: &[(FormId, i64)]) -> Sparse<i64> {
    multipliers.iter().map(|&(form, times)| (form.index() as u32, times)).collect()
}

pub(super) fn of_counts(counts: &Counts) -> Sparse<u64> {
    counts.iter().map(|&(place, count)| (place.index() as u32, count)).collect()
}

pub(super) fn of_set(places: &PlaceSet) -> Vec<u32> {
    places.iter().map(|place| place.index() as u32).collect()
}

/// Nothing if there are too many.
pub(super) fn of_store(store: &MarkingStore) -> Option<Vec<Sparse<u64>>> {
    let (mut counts, mut room) = (Counts::new(), MOST_COUNTS);
    let each = store.ids().map(|id| {
        counts.clear();
        store.read(id, &mut counts);
        room = room.checked_sub(counts.len() + 2)?;
        Some(of_counts(&counts))
    });
    each.collect()
}

/// Each disjunction in the formula, outer ones first.
fn disjunctions(formula: &Formula) -> Vec<&Formula> {
    let (mut found, mut pending) = (Vec::new(), vec![formula]);
    while let Some(own) = pending.pop() {
        if let Formula::And(parts) | Formula::Or(parts) = own {
            found.extend(matches!(own, Formula::Or(_)).then_some(own));
            pending.extend(parts.iter().rev());
        }
    }
    found
}

pub(super) fn of_tree(tree: &Tree, goal: &Formula) -> Vec<Node> {
    let numbers: rustc_hash::FxHashMap<_, _> =
        disjunctions(goal).into_iter().map(std::ptr::from_ref).zip(0..).collect();
    let (mut nodes, mut pending) = (Vec::new(), vec![tree]);
    while let Some(tree) = pending.pop() {
        nodes.push(match tree {
            Tree::Open => Node::Open,
            Tree::Conflict => Node::Conflict,
            Tree::Farkas(sum) => Node::Farkas(of_multipliers(sum)),
            Tree::Congruence(sum, modulus) => Node::Congruence(of_multipliers(sum), *modulus),
            Tree::Split(atom, subtrees) => {
                pending.extend(subtrees.iter().rev());
                Node::Split((*atom).into())
            }
            Tree::Choose(goal, subtrees) => {
                pending.extend(subtrees.iter().rev());
                Node::Choose(numbers[&std::ptr::from_ref(*goal)])
            }
        });
    }
    nodes
}

impl Derivation {
    /// Runs all its checks on this net. It may come from anywhere.
    pub(crate) fn check(
        &self,
        net: &Net,
        target: &Predicate,
        meter: &Meter,
    ) -> Result<Proof, Stop> {
        let markable =
            members(&self.unmarkable, net.places.len())?.into_iter().map(|is_there| !is_there);
        let mut preprocessed =
            Preprocessed::new(net, target, &markable.collect::<Vec<_>>(), meter)?;
        for round in &self.exclusions {
            let forms = preprocessed.problem().forms.len();
            let each = round.iter().map(|(bound, sum)| {
                Ok(Exclusion { atom: bound.atom(forms)?, multipliers: multipliers(sum) })
            });
            preprocessed = preprocessed.refined(&each.collect::<Result<Vec<_>, _>>()?, meter)?;
            self.afford(&preprocessed)?;
        }
        self.afford(&preprocessed)?;
        let preprocessed = &Arc::new(preprocessed);
        let (system, places) =
            (&preprocessed.problem().system, preprocessed.problem().system.place_count());
        let cases = (!self.tree.is_empty()).then(|| self.cases(preprocessed, meter)).transpose()?;
        match &self.closure {
            None => cases
                .map_or_else(|| preprocessed.proof(), |cases| cases.proof())
                .ok_or(Stop::Rejected),
            Some(Closure::Markings { markings, cuts, uses }) => {
                let estimate = |sums: &Vec<Sparse<i64>>| {
                    let cases = cases
                        .as_ref()
                        .filter(|cases| cases.open().len() == sums.len())
                        .ok_or(Stop::Rejected)?;
                    let mut estimate = Estimate::zero(cases);
                    for (case, sum) in cases.open().iter().zip(sums) {
                        meter.spend(10 * system.size())?;
                        estimate.replace(
                            cases,
                            Potential::check(cases, case, &multipliers(sum), None)?.into(),
                        );
                    }
                    Ok(estimate)
                };
                let estimates = cuts.iter().map(estimate).collect::<Result<Vec<_>, Stop>>()?;
                let (store, mut labels) =
                    (stored(markings, places)?, vec![Label::default(); markings.len()]);
                for &(marking, cut) in uses {
                    labels.get_mut(marking as usize).ok_or(Stop::Rejected)?.estimate =
                        Some(estimates.get(cut as usize).ok_or(Stop::Rejected)?);
                }
                let plain = Exploration::plain(preprocessed, &store);
                Exploration { cases: cases.as_ref(), label: &|id| labels[id.index()], ..plain }
                    .prove_unreachable(meter)
            }
            Some(Closure::Backward { basis, sums }) => {
                let mut cuts = Cuts::new(preprocessed);
                for sum in sums {
                    meter.spend(10 * system.size())?;
                    cuts.add(terms(sum, places)?)?;
                }
                cuts.prove_closed(
                    &basis.iter().map(|own| counts(own, places)).collect::<Result<Vec<_>, _>>()?,
                    meter,
                )
            }
            Some(Closure::Counters { caps, markings }) => {
                require(caps.len() == places && caps.iter().all(|&cap| cap <= MAX_TOKENS))?;
                let caps = Caps::new(system, caps.clone(), 0).ok_or(Stop::Rejected)?;
                let store = stored(markings, places)?;
                require(
                    markings
                        .iter()
                        .flatten()
                        .all(|&(place, count)| count <= caps.all()[place as usize]),
                )?;
                prove_by_counters(preprocessed, &caps, &store, meter)
            }
        }
    }

    /// Each of its parts makes a table as large as the net, so their number has to be limited.
    fn afford(&self, preprocessed: &Preprocessed) -> Result<(), Stop> {
        let problem = preprocessed.problem();
        let cuts = match &self.closure {
            Some(Closure::Markings { cuts, .. }) => cuts.iter().map(Vec::len).sum(),
            _ => 0,
        };
        let open = self.tree.iter().filter(|node| matches!(node, Node::Open)).count();
        let width = problem.forms.len() + problem.system.rules.len() + 3 * self.lemmas.len();
        if (8 * open + cuts + self.lemmas.len()).saturating_mul(width) > MOST_CELLS {
            Err(Stop::Memory)
        } else {
            Ok(())
        }
    }

    fn cases(&self, preprocessed: &Arc<Preprocessed>, meter: &Meter) -> Result<Cases, Stop> {
        let (system, mut context) = (&preprocessed.problem().system, Context::new(preprocessed));
        let set = |places| members(places, system.place_count()).map(PlaceSet::from_iter);
        for lemma in &self.lemmas {
            meter.spend(10 * system.size())?;
            match lemma {
                Lemma::Firings(rules) => {
                    require(rules.iter().all(|&rule| (rule as usize) < system.rules.len()))?;
                    context.firings(
                        rules.iter().map(|&rule| RuleId::from_index(rule as usize)).collect(),
                    );
                }
                Lemma::Trap(places) => context.learn_trap(&set(places)?),
                Lemma::Siphon(places) => context.learn_siphon(&set(places)?),
            }
        }
        let mut nodes = self.tree.iter();
        let tree = grown(
            &mut nodes,
            &disjunctions(&preprocessed.goal),
            context.forms().len(),
            DEEPEST_TREE,
        )?;
        require(nodes.next().is_none())?;
        Cases::check(context, &tree, meter)
    }

    /// The sets of markings that it excludes by covering, and the sums that no step raises, if it is
    /// a backward proof. Their places are positions among those that can get a token.
    pub(crate) fn basis(&self) -> Option<[Vec<Sparse<i64>>; 2]> {
        let Some(Closure::Backward { basis, sums }) = &self.closure else { return None };
        let signed =
            |own: &Sparse<u64>| own.iter().map(|&(place, count)| (place, count as i64)).collect();
        Some([basis.iter().map(signed).collect(), sums.clone()])
    }

    pub(crate) fn unmarkable(&self) -> &[u32] {
        &self.unmarkable
    }
}

fn grown<'s>(
    nodes: &mut std::slice::Iter<Node>,
    goals: &[&'s Formula],
    forms: usize,
    depth: usize,
) -> Result<Tree<'s>, Stop> {
    let (node, depth) =
        (nodes.next().ok_or(Stop::Rejected)?, depth.checked_sub(1).ok_or(Stop::Memory)?);
    let mut subtree = || grown(nodes, goals, forms, depth);
    Ok(match node {
        Node::Open => Tree::Open,
        Node::Conflict => Tree::Conflict,
        Node::Farkas(sum) => Tree::Farkas(multipliers(sum)),
        Node::Congruence(sum, modulus) => Tree::Congruence(multipliers(sum), *modulus),
        Node::Split(bound) => Tree::Split(bound.atom(forms)?, [subtree()?, subtree()?].into()),
        Node::Choose(number) => {
            let Some(&goal @ Formula::Or(parts)) = goals.get(*number) else {
                return Err(Stop::Rejected);
            };
            Tree::Choose(goal, parts.iter().map(|_| subtree()).collect::<Result<_, _>>()?)
        }
    })
}

fn multipliers(sum: &Sparse<i64>) -> Multipliers {
    sum.iter().map(|&(form, times)| (FormId::from_index(form as usize), times)).collect()
}

fn members(positions: &[u32], size: usize) -> Result<Vec<bool>, Stop> {
    let mut all = vec![false; size];
    positions
        .iter()
        .try_for_each(|&at| all.get_mut(at as usize).map(|own| *own = true))
        .ok_or(Stop::Rejected)?;
    Ok(all)
}

fn terms<N: Copy>(list: &Sparse<N>, places: usize) -> Result<Vec<(PlaceId, N)>, Stop> {
    require(
        list.is_sorted_by(|a, b| a.0 < b.0)
            && list.last().is_none_or(|last| (last.0 as usize) < places),
    )?;
    Ok(list.iter().map(|&(place, number)| (PlaceId::from_index(place as usize), number)).collect())
}

fn counts(list: &Sparse<u64>, places: usize) -> Result<Counts, Stop> {
    require(list.iter().all(|entry| (1..=MAX_TOKENS).contains(&entry.1)))
        .and_then(|()| terms(list, places))
}

fn stored(markings: &[Sparse<u64>], places: usize) -> Result<MarkingStore, Stop> {
    let (mut store, mut key) = (MarkingStore::default(), Key::default());
    markings.iter().try_for_each(|own| require(store.insert(&counts(own, places)?, &mut key).1))?;
    Ok(store)
}
