//! Keeps only the rules that can help to reach the target, and the places that those depend on.
//!
//! Leaving any other rule out of a run makes no marking worse for the target or for a later step, so
//! the cheapest cost stays the same.

use crate::base::{Meter, Stop};
use crate::net::{Adjacency, Forms, PlaceId, Problem, Rule, Weights};

/// Whether more tokens in a place can help, and whether fewer can.
#[derive(Clone, Copy, Default)]
pub(super) struct Wish {
    pub(super) more: bool,
    pub(super) fewer: bool,
}

/// Each place, and whether it is more tokens that can help the target.
pub(super) fn target_wishes(problem: &Problem) -> impl Iterator<Item = (PlaceId, bool)> + '_ {
    problem.target.atoms().into_iter().flat_map(|atom| {
        let terms = problem.forms.get(atom.form).terms().iter();
        terms.map(move |&(place, weight)| (place, atom.upper == (weight < 0)))
    })
}

/// The same for a rule. Shifted tokens may go where either is wished.
pub(super) fn rule_wishes(
    rule: &Rule,
    is_monotone: bool,
) -> impl Iterator<Item = (PlaceId, bool)> + '_ {
    let lower_guards = rule.lower_guards.iter().map(|arc| (arc.0, true));
    let upper_guards = rule.upper_guards.iter().map(|arc| (arc.0, false));
    let sums = rule.sums.iter().flat_map(|sum| &sum.0).map(|&(place, weight)| (place, weight > 0));
    let transfers =
        rule.transfers.iter().flat_map(move |s| [(s.from, true), (s.from, is_monotone)]);
    lower_guards.chain(upper_guards).chain(sums).chain(transfers)
}

pub(crate) fn slice(mut problem: Problem, meter: &Meter) -> Result<Problem, Stop> {
    let system = &problem.system;
    let adjacency = Adjacency::new(system, meter)?;
    let mut pending: Vec<(PlaceId, bool)> = target_wishes(&problem).collect();
    let of_rules = system.rules.iter().flat_map(|rule| rule_wishes(rule, true));
    let is_monotone = pending.iter().copied().chain(of_rules).all(|wish| wish.1);
    let mut wishes = vec![Wish::default(); system.place_count()];
    let mut helps = vec![false; system.rules.len()];
    while let Some((place, more)) = pending.pop() {
        let (wish, near) = (&mut wishes[place.index()], adjacency.of(place));
        if std::mem::replace(if more { &mut wish.more } else { &mut wish.fewer }, true) {
            continue;
        }
        for &id in if more { &near.raising } else { &near.lowering } {
            if !std::mem::replace(&mut helps[id.index()], true) {
                pending.extend(rule_wishes(system.rule(id), is_monotone));
            }
        }
    }
    problem.retain_rules(&helps);
    let keep: Vec<bool> = wishes.iter().map(|wish| wish.more || wish.fewer).collect();
    meter.spend(20 * problem.system.size())?;
    Ok(retain_places(problem, &keep))
}

/// No rule and no atom tests a place that is dropped.
pub(super) fn retain_places(mut problem: Problem, keep: &[bool]) -> Problem {
    let mut kept = (0..).map(PlaceId::from_index);
    let ids: Vec<Option<PlaceId>> =
        keep.iter().map(|&keep| keep.then(|| kept.next()).flatten()).collect();
    for rule in &mut problem.system.rules {
        renumber(&mut rule.lower_guards, &ids);
        renumber(&mut rule.upper_guards, &ids);
        renumber(&mut rule.effect, &ids);
        rule.sums.iter_mut().for_each(|sum| renumber(&mut sum.0, &ids));
        for transfer in &mut rule.transfers {
            transfer.from =
                ids[transfer.from.index()].expect("the source of a kept shift is wished for");
            for option in &mut transfer.options {
                let mut arcs = option.to_vec();
                renumber(&mut arcs, &ids);
                *option = Weights::new(arcs).expect("the weights are unchanged");
            }
        }
    }
    let (mut for_tokens, mut for_origins) = (keep.iter(), keep.iter());
    problem.system.initial.retain(|_| for_tokens.next() == Some(&true));
    problem.places.retain(|_| for_origins.next() == Some(&true));
    let mut forms = Forms::of_places(problem.places.len());
    problem.target = problem.target.replace_atoms(&mut |atom| {
        let mut terms = problem.forms.get(atom.form).terms().to_vec();
        renumber(&mut terms, &ids);
        let at_least = forms.at_least(terms, atom.bound + i128::from(atom.upper));
        if atom.upper { at_least.negated() } else { at_least }
    });
    Problem { forms, ..problem }
}

fn renumber<N>(list: &mut Vec<(PlaceId, N)>, ids: &[Option<PlaceId>]) {
    list.retain_mut(|entry| ids[entry.0.index()].map(|new| entry.0 = new).is_some());
}
