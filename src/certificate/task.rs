//! What has to be shown for a verdict. Whoever makes a certificate and whoever checks it agree on this.

use std::borrow::Cow;

use crate::base::{Meter, Stop};
use crate::formats::{Model, Question, Whole};
use crate::logic::Ltl;
use crate::net::{Claim, Net, Predicate};
use crate::program::Program;
use crate::program::ir::{Binary, Expr, Goal};

pub(crate) enum Task<'a> {
    /// The claim has the truth of the property.
    Claim(&'a Net, Claim),
    /// Each goal, with whether it has to be reachable for the property to hold.
    Goals(&'a Program, Vec<(Goal, bool)>),
    Ltl(&'a Net, Ltl<Predicate>),
    ProgramLtl(&'a Program, &'a Ltl<Expr>),
    /// Certificates have no evidence for such a property.
    Beyond,
}

impl<'a> Task<'a> {
    /// `value` is what a bound is said to be.
    pub(crate) fn of(
        model: &'a Model,
        question: &'a Question,
        value: Option<&str>,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let value = value.and_then(|digits| digits.parse::<i64>().ok());
        if let Some(program) = model.program.as_deref() {
            return Ok(match (question, value) {
                (
                    Question::Program { goal, is_sought }
                    | Question::ProgramCtl { goal: Some((goal, is_sought)), .. },
                    _,
                ) => Self::Goals(program, vec![(goal.clone(), *is_sought)]),
                (Question::ProgramLtl(ltl), _) => Self::ProgramLtl(program, ltl),
                (Question::ProgramBound(sum), Some(value)) => {
                    let goal = |relation| {
                        Goal::State(Expr::Binary(
                            relation,
                            sum.clone().into(),
                            Expr::Constant(value).into(),
                        ))
                    };
                    Self::Goals(
                        program,
                        vec![(goal(Binary::GreaterOrEqual), true), (goal(Binary::Greater), false)],
                    )
                }
                _ => Self::Beyond,
            });
        }
        let (net, question) = match model.coloured.as_ref().map(|_| model.unfolded(meter)) {
            None => (&model.net, Cow::Borrowed(question)),
            Some(None) => return Err(Stop::Interrupted),
            // The other questions about a whole net speak of its coloured nodes.
            Some(Some(Ok(own))) if !matches!(question, Question::Whole(whole) if !matches!(whole, Whole::Bound(_))) => {
                (&own.model.net, Cow::Owned(own.question(question)))
            }
            Some(Some(_)) => return Ok(Self::Beyond),
        };
        let claim = match (question.into_owned(), value) {
            (Question::Reachability(claim) | Question::Ctl { claim: Some(claim), .. }, _) => {
                Some(claim)
            }
            (Question::Ltl(ltl), _) => return Ok(Self::Ltl(net, ltl)),
            (Question::Whole(Whole::Bound(sum)), Some(value)) => {
                let ends = sum.at_least(value.into()).zip(sum.at_least(i128::from(value) + 1));
                ends.map(|(reached, beyond)| {
                    Claim::And(vec![Claim::Reachable(reached), Claim::never(beyond)])
                })
            }
            (Question::Whole(Whole::Safe), _) => Some(Claim::never(Predicate::any_unsafe(net))),
            (Question::Whole(Whole::QuasiLive), _) => Some(Claim::And(
                net.transition_ids().map(Predicate::Enabled).map(Claim::Reachable).collect(),
            )),
            _ => None,
        };
        Ok(claim.map_or(Self::Beyond, |claim| Self::Claim(net, claim)))
    }

    /// The claim's value, if that follows from the truths of its questions, by their numbers.
    pub(crate) fn value(
        net: &Net,
        claim: &Claim,
        truth: &impl Fn(usize) -> Option<bool>,
    ) -> Option<bool> {
        value_from(net, claim, &mut 0, truth)
    }
}

/// The target of each question of reachability, in the order of the text.
pub(crate) fn leaves(claim: &Claim) -> Vec<&Predicate> {
    match claim {
        Claim::Reachable(target) => vec![target],
        Claim::Initially(_) => Vec::new(),
        Claim::Not(inner) => leaves(inner),
        Claim::And(parts) | Claim::Or(parts) => parts.iter().flat_map(leaves).collect(),
    }
}

fn value_from(
    net: &Net,
    claim: &Claim,
    next: &mut usize,
    truth: &impl Fn(usize) -> Option<bool>,
) -> Option<bool> {
    match claim {
        Claim::Reachable(_) => truth(std::mem::replace(next, *next + 1)),
        Claim::Initially(condition) => Some(condition.holds(net, &net.least_initial())),
        Claim::Not(inner) => value_from(net, inner, next, truth).map(|value| !value),
        Claim::And(parts) | Claim::Or(parts) => {
            let decisive = matches!(claim, Claim::Or(_));
            let values: Vec<_> =
                parts.iter().map(|part| value_from(net, part, next, truth)).collect();
            if values.contains(&Some(decisive)) {
                Some(decisive)
            } else {
                (!values.contains(&None)).then_some(!decisive)
            }
        }
    }
}
