//! LoLA's two ways to ask how large a sum gets: `MAX(sum)`, and comparisons with `oo`.

use crate::base::Span;
use crate::formats::Question;
use crate::formats::builder::Builder;
use crate::formats::temporal::{self, Formula};
use crate::net::{Claim, Comparison, Predicate, Relation, Sum, Terms, Whole, collect_terms};

pub(super) const INFINITY_ALONE: &str =
    "`oo` can only ask whether sums of places are bounded, as in `AG p < oo` or `EF p >= oo`";

/// No number of a text is so large.
const INFINITY: i64 = i64::MAX;

pub(super) enum Quantity {
    Maximum(Span, Sum),
    Infinity(Span),
}

impl Quantity {
    /// An atom that only [`Self::question`] can make sense of.
    pub(super) fn compared_with_infinity(sum: Sum, relation: Relation) -> Predicate {
        let endless = Predicate::Compare(Comparison {
            terms: sum.terms,
            relation: Relation::AtLeast,
            bound: INFINITY,
        });
        match relation {
            Relation::AtLeast | Relation::Equal => endless,
            Relation::Less | Relation::NotEqual => endless.negated(),
            Relation::AtMost => Predicate::Constant(true),
            Relation::Greater => Predicate::Constant(false),
        }
    }

    /// `formula` is the whole one that this was found in.
    pub(super) fn question(self, builder: &mut Builder, formula: &Formula) -> Question {
        let span = match self {
            Self::Maximum(_, sum) if matches!(formula, Formula::Atom(_)) => {
                return Question::Whole(Whole::Bound(sum));
            }
            Self::Maximum(span, _) => {
                return temporal::refuse(builder, span, "`MAX` can only be a whole formula");
            }
            Self::Infinity(span) => span,
        };
        let (claim, is_expected) = match Claim::of(formula) {
            Some(Claim::Not(inner)) => (Some(*inner), true),
            claim => (claim, false),
        };
        let terms = if let Some(Claim::Reachable(target)) = claim {
            any_endless(&target, true)
        } else {
            None
        };
        match terms.map(collect_terms) {
            Some(terms) => {
                Question::Whole(Whole::Bounded { sum: Sum { terms, constant: 0 }, is_expected })
            }
            None => temporal::refuse(builder, span, INFINITY_ALONE),
        }
    }
}

/// The places of a predicate that has this truth if and only if one of them is endless.
fn any_endless(predicate: &Predicate, truth: bool) -> Option<Terms> {
    match (predicate, truth) {
        (Predicate::Not(inner), _) => any_endless(inner, !truth),
        (Predicate::Or(parts), true) | (Predicate::And(parts), false) => parts
            .iter()
            .map(|part| any_endless(part, truth))
            .collect::<Option<Vec<_>>>()
            .map(|all| all.concat()),
        (Predicate::Compare(Comparison { terms, bound: INFINITY, .. }), true) => {
            terms.iter().map(|&(place, weight)| (weight > 0).then_some((place, 1))).collect()
        }
        _ => None,
    }
}
