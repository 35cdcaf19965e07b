//! Finds the reachability questions in a temporal formula, or says why there are none.

use super::builder::Builder;
use super::diagnostics::Parsed;
use crate::base::Span;
use crate::net::{Claim, Predicate};

#[derive(Clone)]
pub(super) enum Formula {
    Atom(Predicate),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    /// An odd number of the parts hold.
    Xor(Vec<Formula>),
    Temporal(Temporal, Span, Box<Formula>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Temporal {
    SomePath,
    AllPaths,
    Eventually,
    Always,
    Next,
    /// Until or release.
    Until,
}

#[derive(Clone, Copy)]
pub(super) struct Refusal {
    pub(super) span: Span,
    pub(super) why: &'static str,
}

const ABOUT_PATHS: &str = "this is a liveness or path property: only `EF` and `AG` of a condition, \
                           and Boolean combinations of those, are decided";
const NESTED: &str = "a temporal operator inside another, as in a liveness property, is not a \
                      reachability question";

/// The claim of the formula at `whole`, or the reason for refusing it, of which it warns.
pub(super) fn interpret(
    builder: &mut Builder,
    formula: Formula,
    refusal: Option<Refusal>,
    whole: Span,
) -> Parsed<Result<Claim, String>> {
    let claim = match refusal {
        Some(refusal) => Err(refusal),
        None => {
            if formula.has_xor() {
                builder.expand(formula.expanded_size(), whole)?;
            }
            checked_claim(builder, formula, whole)
        }
    };
    Ok(claim.map_err(|Refusal { span, why }| refuse(builder, span, why)))
}

/// Warns that a property is refused, and returns the reason.
pub(super) fn refuse(builder: &mut Builder, span: Span, why: &str) -> String {
    builder.diagnostics.warn(span, format!("not checked: {why}"));
    why.to_owned()
}

fn checked_claim(builder: &mut Builder, formula: Formula, whole: Span) -> Result<Claim, Refusal> {
    let claim = match formula {
        // A formula of LTL speaks of all paths. Under `NOT` or `OR` that is no longer `AG`.
        Formula::Temporal(Temporal::Always, _, good) => Claim::always(good.predicate()?),
        other => other.claim()?,
    };
    if !speaks_of_start(&claim) {
        return Ok(claim);
    }
    if !builder.has_one_start() {
        let why =
            "a condition outside `EF` and `AG` needs one initial marking, and this net has many";
        return Err(Refusal { span: whole, why });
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
    Ok(claim)
}

fn speaks_of_start(claim: &Claim) -> bool {
    match claim {
        Claim::Initially(_) => true,
        Claim::Reachable(_) => false,
        Claim::Not(inner) => speaks_of_start(inner),
        Claim::And(parts) | Claim::Or(parts) => parts.iter().any(speaks_of_start),
    }
}

impl Temporal {
    pub(super) fn of(letter: u8) -> Self {
        match letter {
            b'E' => Self::SomePath,
            b'A' => Self::AllPaths,
            b'F' => Self::Eventually,
            b'G' => Self::Always,
            _ => Self::Next,
        }
    }
}

impl Formula {
    pub(super) fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    fn claim(self) -> Result<Claim, Refusal> {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::claim).collect::<Result<_, _>>();
        if !self.contains(|part| matches!(part, Self::Temporal(..))) {
            return self.predicate().map(Claim::Initially);
        }
        match self {
            Self::Atom(atom) => Ok(Claim::Initially(atom)),
            Self::Not(inner) => Ok(match inner.claim()? {
                Claim::Not(claim) => *claim,
                claim => Claim::Not(claim.into()),
            }),
            Self::And(parts) => each(parts).map(Claim::And),
            Self::Or(parts) => each(parts).map(Claim::Or),
            Self::Xor(parts) => without_xor(parts).claim(),
            Self::Temporal(quantifier, span, path) => path.quantified(quantifier, span),
        }
    }

    fn quantified(self, quantifier: Temporal, span: Span) -> Result<Claim, Refusal> {
        use Temporal::{AllPaths, Always, Eventually, SomePath};
        let (negated, path) = match self {
            Self::Not(inner) => (true, *inner),
            other => (false, other),
        };
        let Self::Temporal(operator, _, condition) = path else {
            return Err(Refusal { span, why: ABOUT_PATHS });
        };
        match (quantifier, negated, operator) {
            (SomePath, false, Eventually) => condition.predicate().map(Claim::Reachable),
            (SomePath, true, Always) => condition.negated().predicate().map(Claim::Reachable),
            (AllPaths, false, Always) => condition.predicate().map(Claim::always),
            (AllPaths, true, Eventually) => condition.predicate().map(Claim::never),
            _ => Err(Refusal { span, why: ABOUT_PATHS }),
        }
    }

    fn predicate(self) -> Result<Predicate, Refusal> {
        let each =
            |parts: Vec<Self>| parts.into_iter().map(Self::predicate).collect::<Result<_, _>>();
        match self {
            Self::Atom(atom) => Ok(atom),
            Self::Not(inner) => inner.predicate().map(Predicate::negated),
            Self::And(parts) => each(parts).map(Predicate::And),
            Self::Or(parts) => each(parts).map(Predicate::Or),
            Self::Xor(parts) => without_xor(parts).predicate(),
            Self::Temporal(_, span, _) => Err(Refusal { span, why: NESTED }),
        }
    }

    fn has_xor(&self) -> bool {
        self.contains(|part| matches!(part, Self::Xor(_)))
    }

    fn contains(&self, test: fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.contains(test))
    }

    /// A bound on the number of terms once [`without_xor`] has made its copies.
    fn expanded_size(&self) -> usize {
        let once = self.parts().iter().map(Self::expanded_size).fold(1, usize::saturating_add);
        match self {
            Self::Atom(Predicate::Compare(comparison)) => comparison.terms.len(),
            Self::Atom(Predicate::And(atoms) | Predicate::Or(atoms)) => atoms.len() + 1,
            Self::Xor(parts) => once.saturating_mul(parts.len().next_power_of_two()),
            _ => once,
        }
    }

    fn parts(&self) -> &[Self] {
        match self {
            Self::Atom(_) => &[],
            Self::Not(inner) | Self::Temporal(_, _, inner) => std::slice::from_ref(inner),
            Self::And(parts) | Self::Or(parts) | Self::Xor(parts) => parts,
        }
    }
}

/// Splits in halves: a chain taken one part at a time would double in size with each.
fn without_xor(mut parts: Vec<Formula>) -> Formula {
    if parts.len() == 1 {
        return parts.remove(0);
    }
    let right = without_xor(parts.split_off(parts.len() / 2));
    let left = without_xor(parts);
    let only_left = Formula::And(vec![left.clone(), right.clone().negated()]);
    Formula::Or(vec![only_left, Formula::And(vec![left.negated(), right])])
}
