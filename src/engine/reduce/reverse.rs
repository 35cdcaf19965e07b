//! The same question asked from the other end. What is a dead end late in one direction often
//! shows at the first step in the other.

use crate::net::{Atom, Counts, Formula, MAX_TOKENS, Problem, Ranges, Tokens, collect_terms};

/// Nothing unless the target is one marking and every rule has only needs and a fixed effect.
pub(crate) fn reversed(problem: &Problem) -> Option<Problem> {
    let mut forced = Ranges::default();
    forced.cover(&problem.forms);
    forced.enforce(&problem.target, &[]).ok()?;
    let count = |tokens: i128| Tokens::try_from(tokens).ok().filter(|&tokens| tokens <= MAX_TOKENS);
    let fixed = problem.system.places().map(|place| {
        let [lower, upper] = [false, true].map(|upper| forced.end(place.into(), upper));
        count(lower.filter(|_| lower == upper)?)
    });
    let end: Vec<Tokens> = fixed.collect::<Option<_>>()?;
    problem.is_target(&end).then_some(())?;

    let mut reversed = problem.clone();
    for rule in &mut reversed.system.rules {
        (rule.upper_guards.is_empty() && rule.transfers.is_empty() && rule.sums.is_empty())
            .then_some(())?;
        let lower_guards =
            rule.lower_guards.iter().map(|&(place, least)| (place, i128::from(least)));
        let effect = rule.effect.iter().map(|&(place, change)| (place, i128::from(change)));
        let after = collect_terms(lower_guards.chain(effect).collect()).into_iter();
        rule.lower_guards =
            after.map(|(place, least)| Some((place, count(least)?))).collect::<Option<Counts>>()?;
        rule.effect.iter_mut().for_each(|arc| arc.1 = -arc.1);
    }
    let start = std::mem::replace(&mut reversed.system.initial, end);
    let atoms = problem.system.places().zip(start).flat_map(|(place, tokens)| {
        [Atom::at_least, Atom::at_most]
            .map(|bound| Formula::Atom(bound(place.into(), tokens.into())))
    });
    Some(Problem { target: Formula::all(atoms), is_reversed: true, ..reversed })
}
