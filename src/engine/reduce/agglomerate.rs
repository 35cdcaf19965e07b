//! Agglomeration: removes a place through which single tokens only pass, by joining each rule that
//! fills it to each rule that empties it.
//!
//! That is sound if the emptying rules can always fire at once, if the filling rules can always wait
//! until their token is needed, or if nothing else can fire in between.

use super::control::passing_places;
use super::slice::{rule_wishes, target_wishes};
use crate::base::{Meter, Stop};
use crate::net::{
    Adjacency, MAX_TOKENS, Origin, PlaceId, Problem, Rule, RuleId, collect_terms, lookup,
};

/// Larger rules are left alone, since each join copies them.
fn is_small(rule: &Rule) -> bool {
    rule.lower_guards.len() + rule.upper_guards.len() + rule.effect.len() <= 48
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keeping {
    Target,
    /// A rule with no effect counts then, and a rule that waits must not be in a race.
    Deadlocks,
}

/// One pass, in which no rule is joined twice.
pub(super) fn agglomerate_rules(
    problem: &mut Problem,
    keeping: Keeping,
    meter: &Meter,
) -> Result<(), Stop> {
    let system = &problem.system;
    let adjacency = Adjacency::new(system, meter)?;
    let is_harmless = harmless_places(problem);
    let commutes = |rule: &Rule| is_generator(rule, &is_harmless);
    let are_small = keeping == Keeping::Target && system.rules.iter().all(is_small);
    let passing = are_small.then(|| passing_places(problem, &adjacency, commutes)).flatten();
    let mut is_hidden = is_harmless.clone();
    target_wishes(problem).for_each(|(place, _)| is_hidden[place.index()] = false);

    let mut is_kept = vec![true; system.rules.len()];
    // A place is busy once a joined rule touches it, since `adjacency` does not know that rule.
    let mut is_busy = vec![false; system.place_count()];
    let mut joined: Vec<(Rule, [Origin; 2])> = Vec::new();
    for place in system.places().filter(|p| is_hidden[p.index()] && system.initial[p.index()] == 0)
    {
        meter.spend(50)?;
        let near = adjacency.of(place);
        let (fillers, takers) = (&near.raising, &near.needing);
        if is_busy[place.index()]
            || fillers.is_empty()
            || takers.is_empty()
            || fillers.len() * takers.len() > fillers.len() + takers.len()
            || near.lowering != *takers
        {
            continue;
        }
        let all = |ids: &[RuleId], test: &dyn Fn(&Rule) -> bool| {
            ids.iter().all(|&id| test(system.rule(id)))
        };
        let passes = |rule: &Rule, change: i64, need: u64| {
            (lookup(&rule.effect, place), lookup(&rule.lower_guards, place)) == (change, need)
                && is_small(rule)
                && rule.transfers.is_empty()
                && rule.sums.is_empty()
        };
        let only_touches_harmless = |rule: &Rule| {
            rule.upper_guards.is_empty() && rule.effect.iter().all(|arc| is_harmless[arc.0.index()])
        };
        let fires_at_once =
            |rule: &Rule| rule.lower_guards.len() == 1 && only_touches_harmless(rule);
        let has_no_rival = |rule: &Rule| {
            let is_own = |arc: &(PlaceId, u64)| adjacency.of(arc.0).needing.len() == 1;
            keeping == Keeping::Target
                || !rule.lower_guards.is_empty() && rule.lower_guards.iter().all(is_own)
        };
        let can_wait = |rule: &Rule| {
            only_takes(rule, place) && only_touches_harmless(rule) && has_no_rival(rule)
        };
        let is_exclusive = passing.as_ref().is_some_and(|set| set.contains(place))
            && all(takers, &|rule| rule.upper_guards.is_empty());
        if !all(fillers, &|rule| passes(rule, 1, 0))
            || !all(takers, &|rule| passes(rule, -1, 1))
            || !(all(takers, &fires_at_once) || all(fillers, &can_wait) || is_exclusive)
        {
            continue;
        }
        let pairs =
            fillers.iter().flat_map(|&first| takers.iter().map(move |&second| [first, second]));
        let made = pairs.map(|pair| {
            let rule = sequence(system.rule(pair[0]), system.rule(pair[1]))?;
            Some((rule, pair.map(|id| problem.origins[id.index()])))
        });
        let Some(made) = made.collect::<Option<Vec<_>>>() else { continue };
        for &id in fillers.iter().chain(takers) {
            let rule = system.rule(id);
            is_kept[id.index()] = false;
            let places = rule
                .lower_guards
                .iter()
                .map(|arc| arc.0)
                .chain(rule.effect.iter().map(|arc| arc.0));
            places.for_each(|place| is_busy[place.index()] = true);
        }
        joined.extend(made);
    }
    problem.retain_rules(&is_kept);
    for (rule, halves) in
        joined.into_iter().filter(|made| keeping == Keeping::Deadlocks || !made.0.effect.is_empty())
    {
        problem.system.rules.push(rule);
        problem.origins.push(Origin::Sequence(problem.sequences.len()));
        problem.sequences.push(halves);
    }
    Ok(())
}

/// Makes each rule fetch for itself what a generator can supply at any time.
pub(super) fn agglomerate_generators(problem: &mut Problem) {
    const MOST_TOKENS: u64 = 8;
    let is_harmless = harmless_places(problem);
    let mut generators = vec![None; problem.system.place_count()];
    for (rule, &origin) in problem.system.rules.iter().zip(&problem.origins) {
        if let ([(place, 1..)], true) = (&rule.effect[..], is_generator(rule, &is_harmless)) {
            generators[place.index()] = Some((rule.clone(), origin));
        }
    }
    for (rule, origin) in problem.system.rules.iter_mut().zip(&mut problem.origins) {
        let is_supplied =
            |arc: &&(PlaceId, u64)| arc.1 <= MOST_TOKENS && generators[arc.0.index()].is_some();
        while is_small(rule)
            && rule.transfers.is_empty()
            && rule.sums.is_empty()
            && let Some(&(place, _)) = rule.lower_guards.iter().find(is_supplied)
            && let Some((generator, its_origin)) = &generators[place.index()]
            && let Some(joined) = sequence(generator, rule)
        {
            problem.sequences.push([*its_origin, *origin]);
            (*rule, *origin) = (joined, Origin::Sequence(problem.sequences.len() - 1));
        }
    }
}

/// Extra tokens in a harmless place never hinder a rule or the target, and they stay there.
fn harmless_places(problem: &Problem) -> Vec<bool> {
    let mut is_harmless = vec![true; problem.system.place_count()];
    let of_rules = problem.system.rules.iter().flat_map(|rule| rule_wishes(rule, false));
    for (place, more) in target_wishes(problem).chain(of_rules) {
        is_harmless[place.index()] &= more;
    }
    is_harmless
}

/// Whether the rule is always enabled, and only adds to harmless places.
fn is_generator(rule: &Rule, is_harmless: &[bool]) -> bool {
    (rule.lower_guards.len() + rule.upper_guards.len() + rule.transfers.len() + rule.sums.len())
        == 0
        && rule.effect.iter().all(|arc| is_harmless[arc.0.index()])
}

/// Whether the rule takes all that it needs, and gives to `place` alone.
fn only_takes(rule: &Rule, place: PlaceId) -> bool {
    rule.effect.iter().all(|arc| arc.1 < 0 || arc.0 == place)
        && rule.lower_guards.iter().all(|&(p, least)| lookup(&rule.effect, p) == -(least as i64))
}

/// Two rules with no transfers as one. The first changes no place that the second limits.
/// Nothing if a number grows too large.
fn sequence(first: &Rule, second: &Rule) -> Option<Rule> {
    let later =
        second.lower_guards.iter().map(|&(p, least)| (p, least as i64 - lookup(&first.effect, p)));
    let mut lower_guards = first.lower_guards.clone();
    lower_guards.extend(later.filter(|arc| arc.1 > 0).map(|(place, least)| (place, least as u64)));
    let rule = Rule {
        cost: first.cost.checked_add(second.cost).filter(|&cost| cost <= MAX_TOKENS)?,
        lower_guards,
        upper_guards: [first.upper_guards.as_slice(), &second.upper_guards].concat(),
        effect: collect_terms([first.effect.as_slice(), &second.effect].concat()),
        ..Rule::default()
    };
    let numbers = rule.effect.iter().map(|arc| arc.1.unsigned_abs());
    let fits =
        numbers.chain(rule.lower_guards.iter().map(|arc| arc.1)).all(|number| number <= MAX_TOKENS);
    fits.then(|| rule.with_sorted_tests())
}
