//! A checked proof, and its reason in the net's own names. Nothing here decides anything.

use num_integer::Integer;

use super::linear::Combination;
use crate::net::{Net, PlaceId, PlaceOrigin, PlaceSet, Predicate, Problem, Relation};

/// A checked argument that no target is reachable.
#[derive(Clone, Debug)]
pub(crate) struct Proof {
    method: Method,
    premises: Premises,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Method {
    /// The premises alone exclude the target.
    Relaxation,
    Exhaustive {
        markings: usize,
    },
    Backward {
        basis: usize,
    },
    Counters {
        markings: usize,
    },
}

/// The facts that were used on the way.
#[derive(Clone, Debug, Default)]
pub(super) struct Premises {
    /// Places that the target speaks of, and that never get a token.
    unmarkable: Vec<PlaceId>,
    invariants: Vec<Invariant>,
    /// Sets of places that always hold a token.
    traps: Vec<Vec<PlaceOrigin>>,
    /// Other facts about the order of steps, from siphons and traps of a part of the net.
    order_lemmas: usize,
    trusts: Vec<&'static str>,
}

/// `Σ terms ≤ bound`, or `=`, in every reachable marking.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Invariant {
    terms: Vec<(PlaceOrigin, i64)>,
    bound: i128,
    equality: bool,
    /// With one, the equality is of remainders.
    modulus: Option<i64>,
}

const MOST_FACTS_SHOWN: usize = 4;
const MOST_TERMS_SHOWN: usize = 24;

impl Proof {
    pub(super) fn new(method: Method, premises: Premises) -> Self {
        Self { method, premises }
    }

    pub(super) fn trusting(&self, technique: &'static str) -> Self {
        Self::new(self.method, self.premises.trusting(technique))
    }

    /// Nothing if the reason names a place that is gone.
    pub(super) fn renamed(&self, new_id: &dyn Fn(PlaceId) -> Option<PlaceId>) -> Option<Self> {
        let mut premises = self.premises.clone();
        let terms = premises.invariants.iter_mut().flat_map(|fact| &mut fact.terms);
        for origin in terms.map(|term| &mut term.0).chain(premises.traps.iter_mut().flatten()) {
            *origin = origin.renamed(new_id)?;
        }
        premises.unmarkable.clear();
        Some(Self::new(self.method, premises))
    }

    /// One word for the kind of argument.
    pub(crate) fn kind(&self) -> &'static str {
        let Premises { unmarkable, invariants, traps, order_lemmas, trusts } = &self.premises;
        match self.method {
            Method::Exhaustive { .. } => "exhaustive",
            Method::Backward { .. } => "backward",
            Method::Counters { .. } => "counters",
            Method::Relaxation if *order_lemmas > 0 => "order",
            Method::Relaxation if !traps.is_empty() => "trap",
            Method::Relaxation if invariants.iter().any(|fact| fact.modulus.is_some()) => "modular",
            Method::Relaxation if !invariants.is_empty() => "invariant",
            Method::Relaxation if !unmarkable.is_empty() => "unmarkable",
            Method::Relaxation if !trusts.is_empty() => "reduction",
            Method::Relaxation => "logic",
        }
    }

    /// The reason in one line, in the names of `net`, such as `lock + busy = 2`.
    pub(crate) fn describe(&self, net: &Net) -> String {
        match self.method {
            Method::Exhaustive { markings: 1 } => {
                "only the initial marking could matter, and it was checked".to_owned()
            }
            Method::Exhaustive { markings } => {
                format!("all {markings} markings that could matter were checked")
            }
            Method::Backward { basis } => format!(
                "searching backward, no way to the target begins at the start (basis of {basis})"
            ),
            Method::Counters { markings } => format!(
                "with large counts taken together as \"many\", all {markings} markings were checked"
            ),
            Method::Relaxation => self.premises.describe(net),
        }
    }

    /// The techniques that the proof trusts and does not check, such as `stubborn sets`.
    pub(crate) fn trusts(&self) -> Vec<&'static str> {
        self.premises.trusts.clone()
    }
}

impl Premises {
    pub(super) fn of_unmarkable(net: &Net, target: &Predicate, markable: &[bool]) -> Self {
        let (mut unmarkable, mut pending) = (Vec::new(), vec![target]);
        while let Some(predicate) = pending.pop() {
            match predicate {
                Predicate::Compare(sum) => {
                    // `p >= 0` says nothing of `p`, and some tools write it for every place.
                    let says_something =
                        sum.terms.len() > 1 || sum.bound != 0 || sum.relation != Relation::AtLeast;
                    unmarkable.extend(sum.terms.iter().map(|t| t.0).filter(|_| says_something));
                }
                Predicate::Enabled(id) => {
                    let transition = net.transition(*id);
                    let read = transition.guards.iter().map(|guard| guard.place);
                    unmarkable.extend(transition.consume.places().chain(read));
                }
                Predicate::Not(inner) => pending.push(inner),
                Predicate::And(parts) | Predicate::Or(parts) => pending.extend(parts),
                Predicate::Constant(_) | Predicate::Deadlock => {}
            }
        }
        unmarkable.retain(|place| !markable[place.index()]);
        unmarkable.sort_unstable();
        unmarkable.dedup();
        Self { unmarkable, ..Self::default() }
    }

    pub(super) fn trusting(&self, technique: &'static str) -> Self {
        let mut premises = self.clone();
        premises.trusts.extend((!self.trusts.contains(&technique)).then_some(technique));
        premises
    }

    pub(super) fn add_order_lemma(&mut self, problem: &Problem, trap: Option<&PlaceSet>) {
        match trap {
            Some(trap) => self.traps.push(trap.iter().map(|p| problem.places[p.index()]).collect()),
            None => self.order_lemmas += 1,
        }
    }

    pub(super) fn add_congruence(&mut self, problem: &Problem, sum: &Combination, modulus: i64) {
        if !sum.firings.is_empty() {
            return self.add_order_lemma(problem, None);
        }
        let weights = sum.tokens.iter().map(|weight| weight.rem_euclid(modulus));
        let terms = problem.places.iter().copied().zip(weights).filter(|t| t.1 != 0).collect();
        let bound = sum.weigh(&problem.system.initial_counts()).rem_euclid(modulus.into());
        self.add(Invariant { terms, bound, equality: true, modulus: Some(modulus) });
    }

    pub(super) fn invariants_with(&self, net: &Net, place: PlaceId) -> Vec<String> {
        let is_in = |fact: &&Invariant| fact.terms.iter().any(|t| t.0 == PlaceOrigin::Place(place));
        self.invariants
            .iter()
            .filter(is_in)
            .take(MOST_FACTS_SHOWN)
            .map(|f| f.describe(net))
            .collect()
    }

    fn add(&mut self, invariant: Invariant) {
        if !self.invariants.iter().take(100).any(|known| *known == invariant) {
            self.invariants.push(invariant);
        }
    }

    fn describe(&self, net: &Net) -> String {
        let traps = self.traps.iter().map(|trap| {
            let names = trap.iter().map(|&place| place_name(net, place));
            format!("{} >= 1", shortened(names, MOST_TERMS_SHOWN, " + "))
        });
        let facts = traps.chain(self.invariants.iter().map(|fact| fact.describe(net)));
        let facts = shortened(facts, MOST_FACTS_SHOWN, "; ");
        let names = self.unmarkable.iter().map(|&place| net.place(place).name.clone());
        match shortened(names, MOST_FACTS_SHOWN, ", ") {
            _ if self.order_lemmas > 0 => {
                "no set of steps that adds up to the target can fire in any order".to_owned()
            }
            _ if !facts.is_empty() && self.trusts.is_empty() => facts,
            _ if !facts.is_empty() => format!("in the reduced net, {facts}"),
            names if !names.is_empty() => format!("no token ever reaches {names}"),
            _ if self.trusts.is_empty() => {
                "the condition has the same value in every reachable marking".into()
            }
            _ => "no step that can fire brings the target nearer".to_owned(),
        }
    }

    /// Records a sum that no rule raises.
    pub(super) fn add_invariant(&mut self, problem: &Problem, sum: &Combination) {
        if !sum.firings.is_empty() {
            return self.add_order_lemma(problem, None);
        }
        let equality = sum.all_changes(&problem.system, |change, _| change == 0);
        let weights = problem.places.iter().copied().zip(sum.tokens.iter().copied());
        let mut terms: Vec<_> = weights.filter(|term| term.1 != 0).collect();
        let Some(first) = terms.first() else { return };
        let divisor = terms.iter().fold(0, |divisor, term| term.1.gcd(&divisor));
        let divisor = if equality { divisor * first.1.signum() } else { divisor };
        terms.iter_mut().for_each(|term| term.1 /= divisor);
        let bound = sum.weigh(&problem.system.initial_counts()) / i128::from(divisor);
        self.add(Invariant { terms, bound, equality, modulus: None });
    }
}

impl Invariant {
    /// Negative terms go to the right, so that it reads `a + b <= c + 1`.
    fn describe(&self, net: &Net) -> String {
        let side = |sign: i64| {
            let terms = self.terms.iter().filter(|term| term.1.signum() == sign);
            let terms = terms.map(|&(place, weight)| match weight.abs() {
                1 => place_name(net, place),
                weight => format!("{weight}*{}", place_name(net, place)),
            });
            shortened(terms, MOST_TERMS_SHOWN, " + ")
        };
        let (left, right, bound) = (side(1), side(-1), self.bound);
        let (at_most, at_least) = if self.equality { ("=", "=") } else { ("<=", ">=") };
        if let Some(modulus) = self.modulus {
            return format!("{left} = {bound} (mod {modulus})");
        }
        match bound {
            _ if left.is_empty() => format!("{right} {at_least} {}", -bound),
            _ if right.is_empty() => format!("{left} {at_most} {bound}"),
            0 => format!("{left} {at_most} {right}"),
            1.. => format!("{left} {at_most} {right} + {bound}"),
            _ => format!("{left} + {} {at_most} {right}", -bound),
        }
    }
}

fn place_name(net: &Net, place: PlaceOrigin) -> String {
    match place {
        PlaceOrigin::Place(place) => net.place(place).name.clone(),
        PlaceOrigin::Spare(place) => {
            format!("(tokens that {} started without)", net.place(place).name)
        }
        PlaceOrigin::Choosing => "(1 before the run starts)".to_owned(),
        PlaceOrigin::Started => "(1 once the run has started)".to_owned(),
    }
}

fn shortened(items: impl Iterator<Item = String>, most: usize, separator: &str) -> String {
    let mut items = items.fuse();
    let mut shown: Vec<String> = items.by_ref().take(most).collect();
    match items.count() {
        0 => {}
        more => shown.push(format!("… ({more} more)")),
    }
    shown.join(separator)
}
