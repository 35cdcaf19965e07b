//! Upward-closed sets of markings, held as their minimal elements, and steps backward from them.
//!
//! Limits and upper bounds are ignored here, so each set contains the true one.

use crate::base::{Meter, Stop};
use crate::net::{
    Counts, Forms, Formula, MAX_TOKENS, PlaceId, Rule, Tokens, collect_terms, lookup,
};

/// A trie over the sorted entries of the elements.
#[derive(Debug)]
pub(crate) struct UpwardSet {
    nodes: Vec<Node>,
}

#[derive(Debug, Default)]
struct Node {
    is_element: bool,
    /// Sorted.
    children: Vec<(PlaceId, Tokens, u32)>,
}

impl Default for UpwardSet {
    fn default() -> Self {
        Self { nodes: vec![Node::default()] }
    }
}

impl UpwardSet {
    pub(crate) fn insert(&mut self, element: &Counts) {
        let mut node = 0;
        for &(place, count) in element {
            let fresh = self.nodes.len();
            let children = &mut self.nodes[node].children;
            match children.binary_search_by_key(&(place, count), |child| (child.0, child.1)) {
                Ok(at) => node = children[at].2 as usize,
                Err(at) => {
                    children.insert(at, (place, count, fresh as u32));
                    self.nodes.push(Node::default());
                    node = fresh;
                }
            }
        }
        self.nodes[node].is_element = true;
    }

    pub(crate) fn memory(&self) -> usize {
        self.nodes.len() * 100
    }

    /// Whether some element is below `marking`, or, unless `strictly`, equal to it.
    pub(crate) fn contains(
        &self,
        marking: &Counts,
        strictly: bool,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        // A node, the entries of `marking` that are used up, and whether they all matched exactly.
        let mut pending = Vec::with_capacity(32);
        pending.push((0_u32, 0, true));
        while let Some((node, used, equal)) = pending.pop() {
            let Node { is_element, children } = &self.nodes[node as usize];
            if *is_element && !(strictly && equal && used == marking.len()) {
                return Ok(true);
            }
            meter.spend(15 + 4 * (marking.len() - used))?;
            let mut rest = children.as_slice();
            for (at, &(place, count)) in marking.iter().enumerate().skip(used) {
                rest = &rest[rest.partition_point(|child| child.0 < place)..];
                if rest.is_empty() {
                    break;
                }
                let below = rest.iter().take_while(|child| child.0 == place && child.1 <= count);
                pending.extend(below.map(|c| (c.2, at + 1, equal && at == used && c.1 == count)));
            }
        }
        Ok(false)
    }
}

pub(crate) fn covers(marking: &Counts, element: &Counts) -> bool {
    element.iter().all(|&(place, count)| lookup(marking, place) >= count)
}

/// Markings such that each one that satisfies `target` covers one of them.
pub(crate) fn minimal_targets(
    target: &Formula,
    forms: &Forms,
    meter: &Meter,
) -> Result<Vec<Counts>, Stop> {
    /// A part that would multiply the elements beyond this is left out.
    const MOST: usize = 20_000;
    let anything = || vec![Counts::new()];
    match target {
        Formula::Atom(atom) if atom.upper || forms.get(atom.form).can_be_negative() => {
            Ok(anything())
        }
        Formula::Atom(atom) => {
            let terms = forms.get(atom.form).terms().iter();
            let supply = terms.map(|&(place, weight)| (place, weight as Tokens)).collect();
            let mut found = Vec::new();
            let result =
                meet(&[Demand { supply, least: atom.bound }], &mut Vec::new(), &mut |way| {
                    meter.spend(50)?;
                    found.push(collect_terms(way.clone()));
                    if found.len() > MOST { Err(Stop::Overflow) } else { Ok(()) }
                });
            if result == Err(Stop::Overflow) { Ok(anything()) } else { result.map(|()| found) }
        }
        Formula::Or(parts) => {
            let mut all = Vec::new();
            for part in parts {
                all.extend(minimal_targets(part, forms, meter)?);
                if all.len() > MOST + parts.len() {
                    return Ok(anything());
                }
            }
            Ok(all)
        }
        Formula::And(parts) => parts.iter().try_fold(anything(), |so_far, part| {
            let own = minimal_targets(part, forms, meter)?;
            let entries: usize =
                [&own, &so_far].iter().map(|all| all.first().map_or(0, Vec::len)).sum();
            let count = own.len() * so_far.len();
            if count > 1 && (own.len() > 1 && count > MOST || count * entries > 50 * MOST) {
                return Ok(so_far);
            }
            meter.spend(own.len() * so_far.iter().map(|one| 50 + 5 * one.len()).sum::<usize>())?;
            Ok(so_far.iter().flat_map(|one| own.iter().map(|other| join(one, other))).collect())
        }),
    }
}

/// Visits markings such that each one from which `rule` can lead to cover `goal` covers one of them.
pub(crate) fn minimal_predecessors(
    rule: &Rule,
    goal: &Counts,
    visit: &mut dyn FnMut(Counts) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let lacking =
        |place: PlaceId| i128::from(lookup(goal, place)) - i128::from(lookup(&rule.effect, place));
    let mut finish = |before: &Counts| match join(before, &rule.lower_guards) {
        before if before.iter().all(|entry| entry.1 <= MAX_TOKENS) => visit(before),
        _ => Err(Stop::Overflow),
    };
    if rule.transfers.is_empty() {
        let before = goal.iter().map(|&(place, _)| (place, lacking(place).max(0) as Tokens));
        return finish(&before.filter(|entry| entry.1 > 0).collect());
    }
    // A source is a place that keeps its tokens, or one option of a transfer.
    let debited = rule.effect.iter().filter(|arc| arc.1 < 0).map(|arc| (arc.0, 1));
    let mut demands: Vec<Demand<(PlaceId, usize)>> = Vec::new();
    for (place, _) in join(goal, &debited.collect()) {
        let own = rule.transfers.iter().find(|transfer| transfer.from == place);
        let mut supply = if own.is_none() { vec![((place, 0), 1)] } else { Vec::new() };
        for transfer in &rule.transfers {
            let options = transfer.options.iter().map(|option| option.get(place)).enumerate();
            supply.extend(
                options.filter(|o| o.1 > 0).map(|(at, weight)| ((transfer.from, at), weight)),
            );
        }
        demands.push(Demand { supply, least: lacking(place) - own.map_or(0, |s| s.taken.into()) });
    }
    demands.retain(|demand| demand.least > 0);
    // With every demand open to some source, no branch of the enumeration is a dead end.
    if demands.iter().any(|demand| demand.supply.is_empty()) {
        return Ok(());
    }
    meet(&demands, &mut Vec::new(), &mut |way| {
        let taken = rule.transfers.iter().map(|transfer| (transfer.from, transfer.taken));
        finish(&collect_terms(way.iter().map(|&((place, _), n)| (place, n)).chain(taken).collect()))
    })
}

/// The weighted amounts from the sources in `supply` must add up to `least`.
struct Demand<S> {
    supply: Vec<(S, Tokens)>,
    least: i128,
}

type Way<S> = Vec<(S, Tokens)>;

/// Visits extensions of `way` that meet the demands, all the minimal ones among them.
fn meet<S: Copy + Eq>(
    demands: &[Demand<S>],
    way: &mut Way<S>,
    visit: &mut dyn FnMut(&Way<S>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    for (at, demand) in demands.iter().enumerate() {
        let weight = |source: S| demand.supply.iter().find(|s| s.0 == source).map_or(0, |s| s.1);
        let given: i128 = way.iter().map(|&(s, n)| i128::from(weight(s)) * i128::from(n)).sum();
        if given < demand.least {
            let then = &mut |way: &mut Way<S>| meet(&demands[at + 1..], way, visit);
            return supply(&demand.supply, demand.least - given, way, then);
        }
    }
    visit(way)
}

fn supply<S: Copy>(
    sources: &[(S, Tokens)],
    lacking: i128,
    way: &mut Way<S>,
    then: &mut dyn FnMut(&mut Way<S>) -> Result<(), Stop>,
) -> Result<(), Stop> {
    /// Bounds the recursion.
    const LONGEST_WAY: usize = 500;
    if lacking <= 0 {
        return then(way);
    }
    for (at, &(source, weight)) in sources.iter().enumerate() {
        let (weight, rest) = (i128::from(weight), &sources[at + 1..]);
        let enough = (lacking + weight - 1) / weight;
        if enough > MAX_TOKENS.into() || way.len() > LONGEST_WAY {
            return Err(Stop::Overflow);
        }
        for amount in (if rest.is_empty() { enough } else { 1 }..=enough).rev() {
            way.push((source, amount as Tokens));
            supply(rest, lacking - amount * weight, way, then)?;
            way.pop();
        }
    }
    Ok(())
}

/// The least marking that covers both.
fn join(one: &Counts, other: &Counts) -> Counts {
    let mut both = [one.as_slice(), other].concat();
    both.sort_by_key(|&(place, count)| (place, std::cmp::Reverse(count)));
    both.dedup_by_key(|entry| entry.0);
    both
}
