//! Finds a control state: places that share one token, of which every rule needs one.
//!
//! While the token is in a place, only that place's rules can fire. A rule that puts it there is
//! therefore followed at once by one of them.

use crate::net::{Adjacency, Atom, PlaceId, PlaceSet, Problem, Ranges, Rule, System, lookup};

/// The control places in which no run to a target can end. `commutes` accepts the rules that may as
/// well fire at the very start, and so need no control place.
pub(super) fn passing_places(
    problem: &Problem,
    adjacency: &Adjacency,
    commutes: impl Fn(&Rule) -> bool,
) -> Option<PlaceSet> {
    const MOST_ATTEMPTS: usize = 4;
    let system = &problem.system;
    let rules: Vec<&Rule> = system.rules.iter().filter(|rule| !commutes(rule)).collect();
    let starts = system.places().filter(|place| system.initial[place.index()] == 1);
    let guesses =
        starts.take(MOST_ATTEMPTS).filter_map(|start| guess(system, adjacency, &commutes, start));
    let mut control = guesses.into_iter().find(|set| is_control(system, &rules, set))?;

    let mut forced = Ranges::default();
    forced.cover(&problem.forms);
    forced.enforce(&problem.target, &[]).ok()?;
    let end = control.iter().find(|&place| forced.implies(Atom::at_least(place.into(), 1)))?;
    control.set(end, false);
    Some(control)
}

fn is_control(system: &System, rules: &[&Rule], set: &PlaceSet) -> bool {
    let is_kept = |rule: &Rule| {
        let change =
            rule.effect.iter().filter(|arc| set.contains(arc.0)).map(|arc| i128::from(arc.1));
        change.sum::<i128>() == 0
            && rule.transfer_effects().flatten().all(|arc| !set.contains(arc.0))
    };
    set.iter().map(|place| u128::from(system.initial[place.index()])).sum::<u128>() == 1
        && system.rules.iter().all(is_kept)
        && rules.iter().all(|rule| rule.needs_any(set))
}

/// Propagates that each rule has exactly one control place on each side. It may be wrong.
fn guess(
    system: &System,
    adjacency: &Adjacency,
    commutes: impl Fn(&Rule) -> bool,
    start: PlaceId,
) -> Option<PlaceSet> {
    let known = |place: PlaceId| {
        let is_generated = adjacency.of(place).raising.iter().any(|&id| commutes(system.rule(id)));
        (system.initial[place.index()] > 0 || is_generated).then_some(place == start)
    };
    let mut members: Vec<Option<bool>> = system.places().map(known).collect();
    let mut pending: Vec<&Rule> = system.rules.iter().collect();
    let mut undecided = system.places();
    loop {
        let mut decisions = Vec::new();
        if let Some(rule) = pending.pop() {
            let inputs = rule.lower_guards.iter().map(|arc| arc.0).collect();
            let kept = rule
                .lower_guards
                .iter()
                .filter(|arc| arc.1 as i64 + lookup(&rule.effect, arc.0) > 0);
            let added = rule
                .effect
                .iter()
                .filter(|arc| arc.1 > 0 && lookup(&rule.lower_guards, arc.0) == 0);
            let outputs = kept.map(|arc| arc.0).chain(added.map(|arc| arc.0)).collect();
            let sides: [Vec<PlaceId>; 2] = [inputs, outputs];
            for side in sides.into_iter().filter(|_| !commutes(rule)) {
                let open = side.iter().filter(|place| members[place.index()].is_none());
                match side.iter().filter(|place| members[place.index()] == Some(true)).count() {
                    0 if open.clone().count() > 1 => {}
                    0 => decisions.push((*open.clone().next()?, true)),
                    1 => decisions.extend(open.map(|&place| (place, false))),
                    _ => return None,
                }
            }
        } else if let Some(place) = undecided.find(|place| members[place.index()].is_none()) {
            decisions.push((place, false));
        } else {
            return Some(members.into_iter().map(|method| method == Some(true)).collect());
        }
        for (place, method) in decisions {
            members[place.index()] = Some(method);
            let near = adjacency.of(place);
            pending.extend(near.needing.iter().chain(&near.raising).map(|&id| system.rule(id)));
        }
    }
}
