//! Trees of case splits over the target, with a refutation or an open case at each leaf.

use std::sync::Arc;

use super::proof::{Method, Premises};
use super::{Context, Multipliers, Preprocessed, Proof, Stamp, require};
use crate::base::{Meter, Stop};
use crate::net::{Atom, Conflict, Formula, Ranges};

#[derive(Debug)]
pub(crate) enum Tree<'s> {
    /// Not refuted.
    Open,
    /// The assumptions contradict each other outright.
    Conflict,
    /// The assumptions contradict the state equation, by Farkas's lemma.
    Farkas(Multipliers),
    /// The assumptions fix this sum at a remainder, by this modulus, that it never has.
    Congruence(Multipliers, i64),
    /// The atom holds, or it does not.
    Split(Atom, Box<[Tree<'s>; 2]>),
    /// A subtree for each alternative of a goal that is a disjunction.
    Choose(&'s Formula, Vec<Tree<'s>>),
}

/// Every reachable target is in one of the open cases.
#[derive(Debug)]
pub(crate) struct Cases {
    pub(super) stamp: Stamp,
    preprocessed: Arc<Preprocessed>,
    open: Vec<Case>,
    pub(super) premises: Premises,
}

/// The markings in which each form is within its range.
#[derive(Debug)]
pub(crate) struct Case {
    pub(super) stamp: Stamp,
    pub(super) preprocessed: Stamp,
    ranges: Ranges,
}

impl Case {
    pub(crate) fn ranges(&self) -> &Ranges {
        &self.ranges
    }
}

impl Cases {
    /// Checks `tree` from the root of `context`, whatever has been assumed in it since.
    pub(crate) fn check<'s>(
        mut context: Context<'s>,
        tree: &Tree<'s>,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        context.undo_to(context.root);
        let preprocessed = Arc::clone(context.preprocessed);
        let mut premises = context.premises.clone();
        premises.record(|own| own.tree = super::derivation::of_tree(tree, &preprocessed.goal));
        let mut cases = Self { stamp: Stamp::fresh(), preprocessed, open: Vec::new(), premises };
        if context.propagate().is_ok() {
            cases.check_node(&mut context, tree, meter)?;
        }
        Ok(cases)
    }

    pub(crate) fn preprocessed(&self) -> &Arc<Preprocessed> {
        &self.preprocessed
    }

    pub(crate) fn open(&self) -> &[Case] {
        &self.open
    }

    /// A proof, if no case is open.
    pub(crate) fn proof(&self) -> Option<Proof> {
        self.open.is_empty().then(|| Proof::new(Method::Relaxation, self.premises.clone()))
    }

    fn check_node<'s>(
        &mut self,
        context: &mut Context<'s>,
        tree: &Tree<'s>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let problem = context.preprocessed.problem();
        meter.spend(20 * context.goals().len() + 10 * problem.system.rules.len())?;
        match tree {
            Tree::Open => {
                let (preprocessed, ranges) = (self.preprocessed.stamp, context.ranges.clone());
                self.open.push(Case { stamp: Stamp::fresh(), preprocessed, ranges });
            }
            Tree::Conflict => return Err(Stop::Rejected),
            Tree::Farkas(multipliers) => {
                self.premises.add_invariant(problem, &context.farkas(multipliers)?);
            }
            Tree::Congruence(sum, modulus) => {
                self.premises.add_congruence(
                    problem,
                    &context.congruence(sum, *modulus)?,
                    *modulus,
                );
            }
            Tree::Split(atom, subtrees) => {
                require(atom.form.index() < context.forms.len())?;
                for (atom, subtree) in [*atom, atom.negated()].into_iter().zip(subtrees.iter()) {
                    self.check_branch(context, |context| context.assume(atom), subtree, meter)?;
                }
            }
            Tree::Choose(goal, subtrees) => {
                let Formula::Or(parts) = goal else { return Err(Stop::Rejected) };
                require(parts.len() == subtrees.len())?;
                require(context.goals().iter().any(|other| std::ptr::eq(other.0, *goal)))?;
                for (part, subtree) in parts.iter().zip(subtrees) {
                    self.check_branch(context, |context| context.choose(part), subtree, meter)?;
                }
            }
        }
        Ok(())
    }

    fn check_branch<'s>(
        &mut self,
        context: &mut Context<'s>,
        enter: impl FnOnce(&mut Context<'s>) -> Result<(), Conflict>,
        tree: &Tree<'s>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let level = context.level();
        if enter(context).is_ok() {
            self.check_node(context, tree, meter)?;
        }
        context.undo_to(level);
        Ok(())
    }
}
