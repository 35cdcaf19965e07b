//! What may be assumed at one node of a tree of case splits.

use std::sync::Arc;

use super::derivation::{Lemma, of_set};
use super::linear::Combination;
use super::proof::Premises;
use super::{Multipliers, Preprocessed, require};
use crate::base::Stop;
use crate::net::{Atom, Conflict, Form, FormId, Forms, Formula, PlaceSet, Ranges, Rule, RuleId};

/// Holds of every run that ends in a target and agrees with the splits so far.
#[derive(Debug)]
pub(crate) struct Context<'s> {
    pub(super) preprocessed: &'s Arc<Preprocessed>,
    pub(super) forms: Forms,
    pub(super) ranges: Ranges,
    /// Parts of the target that must hold, each with the trail position of the choice behind it.
    goals: Vec<(&'s Formula, Option<usize>)>,
    /// True of every run.
    lemmas: Vec<Formula>,
    pub(super) premises: Premises,
    pub(super) root: Level,
}

/// A state to come back to.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub(crate) trail: usize,
    goals: usize,
}

impl<'s> Context<'s> {
    pub(crate) fn new(preprocessed: &'s Arc<Preprocessed>) -> Self {
        let mut context = Self {
            preprocessed,
            forms: preprocessed.problem().forms.clone(),
            ranges: preprocessed.known().clone(),
            goals: Vec::new(),
            lemmas: Vec::new(),
            premises: preprocessed.premises.clone(),
            root: Level { trail: 0, goals: 0 },
        };
        context.add_goal(&preprocessed.goal, None);
        context.root = context.level();
        context
    }

    pub(crate) fn lemmas(&self) -> &[Formula] {
        &self.lemmas
    }

    /// The form that counts the firings of some rules.
    pub(crate) fn firings(&mut self, rules: Vec<RuleId>) -> FormId {
        self.premises.record(|own| {
            own.lemmas.push(Lemma::Firings(rules.iter().map(|rule| rule.index() as u32).collect()))
        });
        self.form_of(rules)
    }

    fn form_of(&mut self, rules: Vec<RuleId>) -> FormId {
        let form = self.forms.intern(Form::Firings(rules));
        self.ranges.cover(&self.forms);
        form
    }

    /// Learns that once `places` have held a token they still do at the end, unless a rule has
    /// fired that can drain them. With no such rule they are a trap.
    pub(crate) fn learn_trap(&mut self, places: &PlaceSet) {
        self.premises.record(|own| own.lemmas.push(Lemma::Trap(of_set(places))));
        let system = &self.preprocessed.problem().system;
        let terms = places.iter().map(|place| (place, 1)).collect();
        let mut ways = vec![self.forms.at_least(terms, 1), self.some_fire(|r| r.may_drain(places))];
        let starts_marked = places.iter().any(|place| system.initial[place.index()] > 0);
        if !starts_marked {
            let marks = |rule: &Rule| rule.needs_any(places) || rule.leaves_token(places);
            ways.push(self.some_fire(marks).negated());
        }
        let is_trap = starts_marked && ways[1] == Formula::FALSE;
        self.premises.add_order_lemma(self.preprocessed.problem(), is_trap.then_some(places));
        self.ranges.cover(&self.forms);
        self.lemmas.push(Formula::any(ways));
    }

    /// Learns that no rule that needs one of `places` fires unless they start marked, or a rule
    /// fills them from outside. With no such rule they are a siphon.
    pub(crate) fn learn_siphon(&mut self, places: &PlaceSet) {
        self.premises.record(|own| own.lemmas.push(Lemma::Siphon(of_set(places))));
        let system = &self.preprocessed.problem().system;
        if places.iter().all(|place| system.initial[place.index()] == 0) {
            let unused = self.some_fire(|rule| rule.needs_any(places)).negated();
            let entered = self.some_fire(|rule| rule.may_enter(places));
            self.premises.add_order_lemma(self.preprocessed.problem(), None);
            self.lemmas.push(Formula::any([unused, entered]));
        }
    }

    fn some_fire(&mut self, is_chosen: impl Fn(&Rule) -> bool) -> Formula {
        let rules =
            self.preprocessed.problem().system.numbered_rules().filter(|rule| is_chosen(rule.1));
        match rules.map(|rule| rule.0).collect::<Vec<_>>() {
            rules if rules.is_empty() => Formula::FALSE,
            rules => Formula::Atom(Atom::at_least(self.form_of(rules), 1)),
        }
    }

    pub(crate) fn forms(&self) -> &Forms {
        &self.forms
    }

    pub(crate) fn ranges(&self) -> &Ranges {
        &self.ranges
    }

    pub(crate) fn goals(&self) -> &[(&'s Formula, Option<usize>)] {
        &self.goals
    }

    pub(crate) fn level(&self) -> Level {
        Level { trail: self.ranges.trail_len(), goals: self.goals.len() }
    }

    pub(crate) fn undo_to(&mut self, level: Level) {
        self.ranges.undo_to(level.trail);
        self.goals.truncate(level.goals);
    }

    pub(crate) fn assume(&mut self, atom: Atom) -> Result<(), Conflict> {
        let decision = self.ranges.mark();
        self.ranges.assume(atom, &[decision])?;
        self.propagate()
    }

    pub(crate) fn choose(&mut self, alternative: &'s Formula) -> Result<(), Conflict> {
        let decision = self.ranges.mark();
        self.add_goal(alternative, Some(decision));
        self.propagate()
    }

    /// Assumes what the goals force.
    pub(crate) fn propagate(&mut self) -> Result<(), Conflict> {
        // More passes could only add to what is known. The limit keeps the work linear.
        const MOST_PASSES: usize = 8;
        for _ in 0..MOST_PASSES {
            let before = self.ranges.trail_len();
            for (goal, cause) in &self.goals {
                self.ranges.enforce(goal, cause.as_slice())?;
            }
            self.lemmas.iter().try_for_each(|lemma| self.ranges.enforce(lemma, &[]))?;
            if self.ranges.trail_len() == before {
                break;
            }
        }
        Ok(())
    }

    /// Whether these multipliers would be accepted as a leaf here.
    pub(crate) fn is_refuted_by(&self, multipliers: &Multipliers) -> bool {
        self.farkas(multipliers).is_ok()
    }

    pub(crate) fn is_refuted_modulo(&self, sum: &Multipliers, modulus: i64) -> bool {
        self.congruence(sum, modulus).is_ok()
    }

    pub(super) fn farkas(&self, multipliers: &Multipliers) -> Result<Combination, Stop> {
        let system = &self.preprocessed.problem().system;
        let sum = Combination::new(system, &self.forms, &self.ranges, multipliers)?;
        sum.check_out_of_reach(system)?;
        Ok(sum)
    }

    /// Checks that the forms are fixed, and that their sum has a remainder that no rule can give it.
    pub(super) fn congruence(&self, sum: &Multipliers, modulus: i64) -> Result<Combination, Stop> {
        let (system, modulus) = (&self.preprocessed.problem().system, i128::from(modulus));
        let combined = Combination::new(system, &self.forms, &self.ranges, sum)?;
        let is_fixed = |form: FormId| self.ranges.end(form, false) == self.ranges.end(form, true);
        require(modulus > 1 && sum.iter().all(|term| is_fixed(term.0)))?;
        require((combined.least - combined.weigh(&system.initial_counts())) % modulus != 0)?;
        require(combined.all_changes(system, |change, _| change % modulus == 0))?;
        Ok(combined)
    }

    fn add_goal(&mut self, goal: &'s Formula, cause: Option<usize>) {
        match goal {
            Formula::And(parts) => self.goals.extend(parts.iter().map(|part| (part, cause))),
            _ => self.goals.push((goal, cause)),
        }
    }
}
