//! Turns a formula of LoLA or of the contest into a question. These syntaxes have all of CTL*, and
//! no keyword that names the logic.

use super::Question;
use super::builder::Builder;
use super::diagnostics::Parsed;
use crate::base::Span;
use crate::logic::{self, Kind};
use crate::net::{Claim, Predicate};

pub(super) type Formula = logic::Formula<Predicate>;

/// How to read a formula that is both LTL and CTL. The two differ only in `AX` at a deadlock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Preference {
    Ltl,
    Ctl,
}

const CTL_STAR: &str = "this formula is CTL*: in LTL only the whole has a quantifier, which is \
                        `A`, and in CTL each temporal operator has its own";

/// The question of the formula at `whole`. It warns of a refusal.
pub(super) fn interpret(
    builder: &mut Builder,
    mut formula: Formula,
    mut preference: Preference,
    whole: Span,
) -> Parsed<Question> {
    if formula.contains(&|part| matches!(part, Formula::Xor(_))) {
        builder.expand(expanded_size(&formula), whole)?;
    }
    if !formula.is_condition() && !formula.contains(&Formula::is_quantifier) {
        (formula, preference) = (formula.on_all_paths(), Preference::Ltl);
    }
    if let Some(claim) = Claim::of(&formula) {
        return Ok(checked_claim(builder, claim, whole));
    }
    let has_next = formula.contains(&|part| matches!(part, Formula::Next(_)));
    let is_ctl = preference == Preference::Ctl && has_next && formula.is_ctl();
    Ok(match (formula.kind(), formula) {
        (Kind::Ltl, Formula::AllPaths(path)) if !is_ctl => builder.ltl(*path),
        (Kind::CtlStar, _) => refuse(builder, whole, CTL_STAR),
        (_, formula) => Question::ctl(formula, builder.has_one_start()),
    })
}

/// Checks that a formula that was written after `ctl` is one.
pub(super) fn require_ctl<A>(
    builder: &mut Builder,
    formula: &logic::Formula<A>,
    span: Span,
) -> Parsed<()> {
    let why = "in `ctl` each temporal operator has its own quantifier: write `AG`, `EF`, \
               `A (p until q)` and the like";
    if formula.is_ctl() { Ok(()) } else { Err(builder.diagnostics.error(span, why)) }
}

/// Warns that a property is refused.
pub(super) fn refuse(builder: &mut Builder, span: Span, why: &str) -> Question {
    builder.diagnostics.warn(span, format!("not checked: {why}"));
    Question::Refused(why.to_owned())
}

fn checked_claim(builder: &mut Builder, claim: Claim, whole: Span) -> Question {
    if !speaks_of_start(&claim) {
        return claim.into();
    }
    if !builder.has_one_start() {
        let why =
            "a condition outside `EF` and `AG` needs one initial marking, and this net has many";
        return refuse(builder, whole, why);
    }
    builder.diagnostics.warn(whole, match claim {
        Claim::Initially(_) => {
            "with no temporal operator, this speaks of the initial marking only: put `REACHABLE` \
             in front to ask whether it can ever hold"
        }
        _ => {
            "a part of this is outside `EF` and `AG`, and speaks of the initial marking only: they \
             bind tighter than `AND` and `OR`"
        }
    });
    claim.into()
}

fn speaks_of_start(claim: &Claim) -> bool {
    match claim {
        Claim::Initially(_) => true,
        Claim::Reachable(_) => false,
        Claim::Not(inner) => speaks_of_start(inner),
        Claim::And(parts) | Claim::Or(parts) => parts.iter().any(speaks_of_start),
    }
}

/// A bound on the number of terms once [`Formula::without_xor`] has made its copies.
fn expanded_size(formula: &Formula) -> usize {
    let once = formula.parts().iter().map(expanded_size).fold(1, usize::saturating_add);
    match formula {
        Formula::Atom(Predicate::Compare(comparison)) => comparison.terms.len(),
        Formula::Atom(Predicate::And(atoms) | Predicate::Or(atoms)) => atoms.len() + 1,
        Formula::Xor(parts) => once.saturating_mul(parts.len().next_power_of_two()),
        _ => once,
    }
}
