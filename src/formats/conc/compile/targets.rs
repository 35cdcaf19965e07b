//! Turns the goals of properties into predicates on the net.
//!
//! A test of one variable asks for a token among the places of the values that pass. It never asks
//! for a place to be empty, so most targets are upward closed, which the engine likes best.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::emit::Emitted;
use super::explore::Graph;
use crate::base::Span;
use crate::formats::builder::Builder;
use crate::formats::conc::tree::{Expression, Fault, Goal, Label, Operand, Slot, Sum};
use crate::formats::diagnostics::Parsed;
use crate::formats::pn::syntax::PropertyKind;
use crate::net::{Claim, Comparison, MAX_TOKENS, PlaceId, Predicate, Relation};

pub(super) struct Targets<'a, 'b> {
    graph: &'a Graph<'a>,
    emitted: &'a Emitted,
    builder: &'a mut Builder<'b>,
    at_label: FxHashMap<Label, Vec<PlaceId>>,
}

impl<'a, 'b> Targets<'a, 'b> {
    pub(super) fn new(
        graph: &'a Graph,
        emitted: &'a Emitted,
        builder: &'a mut Builder<'b>,
    ) -> Self {
        let mut at_label = FxHashMap::<_, Vec<_>>::default();
        for (state, &place) in graph.states.iter().zip(&emitted.states) {
            at_label.entry(Label { kind: state.kind, at: state.at }).or_default().extend(place);
        }
        Self { graph, emitted, builder, at_label }
    }

    /// `span` is where the property is written.
    pub(super) fn claim(&mut self, goal: &Goal, span: Span) -> Parsed<Claim> {
        let (kind, condition) = match goal {
            Goal::Fault(fault) => return Ok(Claim::never(self.fault(*fault))),
            Goal::State(kind, condition) => (*kind, condition),
        };
        let mut target = self.has_value(condition, kind != PropertyKind::Always, span)?;
        if let Some(place) = self.emitted.no_failure {
            target = Predicate::And(vec![target, some_token([place])]);
        }
        Ok(if kind == PropertyKind::Reach {
            Claim::Reachable(target)
        } else {
            Claim::never(target)
        })
    }

    fn fault(&self, fault: Fault) -> Predicate {
        some_token(self.emitted.faults.get(&fault).map(|found| found.0))
    }

    fn has_value(&mut self, condition: &Expression, wanted: bool, span: Span) -> Parsed<Predicate> {
        self.builder.expand(1, span)?;
        Ok(match condition {
            Expression::Sum(flag) => {
                self.compare(flag, Relation::NotEqual, &Sum::default(), wanted, span)?
            }
            Expression::Compare(left, relation, right) => {
                if let (Expression::Sum(left), Expression::Sum(right)) = (&**left, &**right) {
                    return self.compare(left, *relation, right, wanted, span);
                }
                let must_agree = (*relation == Relation::Equal) == wanted;
                let mut ways = Vec::new();
                for value in [true, false] {
                    let first = self.has_value(left, value, span)?;
                    let second = self.has_value(right, value == must_agree, span)?;
                    ways.push(Predicate::And(vec![first, second]));
                }
                Predicate::Or(ways)
            }
            Expression::Not(inner) => self.has_value(inner, !wanted, span)?,
            Expression::And(parts) | Expression::Or(parts) => {
                let parts = parts.iter().map(|part| self.has_value(part, wanted, span));
                let needs_all = matches!(condition, Expression::And(_)) == wanted;
                let parts = parts.collect::<Parsed<_>>()?;
                if needs_all { Predicate::And(parts) } else { Predicate::Or(parts) }
            }
            Expression::Deadlock => {
                self.builder.expand(self.graph.states.len() + self.emitted.meanings.len(), span)?;
                if wanted { self.deadlock() } else { self.deadlock().negated() }
            }
        })
    }

    fn compare(
        &mut self,
        left: &Sum,
        relation: Relation,
        right: &Sum,
        wanted: bool,
        span: Span,
    ) -> Parsed<Predicate> {
        let mut factors = BTreeMap::<Operand, i128>::new();
        for (side, sign) in [(left, 1), (right, -1)] {
            for &(operand, factor) in &side.terms {
                *factors.entry(operand).or_default() += i128::from(sign * factor);
            }
        }
        let bound = right.constant - left.constant;
        let mut weights = BTreeMap::<PlaceId, i128>::new();
        for (&operand, factor) in &factors {
            let places = self.places(operand);
            self.builder.expand(places.len(), span)?;
            for (place, value) in places {
                *weights.entry(place).or_default() += factor * i128::from(value);
            }
        }
        let passes = |value| relation.holds(value, bound.into()) == wanted;
        if factors.len() == 1 && factors.keys().all(|key| matches!(key, Operand::Variable(_))) {
            return Ok(some_token(weights.iter().filter(|w| passes(*w.1)).map(|w| *w.0)));
        }
        weights.retain(|_, weight| *weight != 0);
        if weights.is_empty() {
            return Ok(Predicate::Constant(passes(0)));
        }
        if weights.values().any(|weight| weight.unsigned_abs() > MAX_TOKENS.into()) {
            return Err(self.builder.diagnostics.too_large(span, "a product in this property"));
        }
        let terms = weights.into_iter().map(|(place, weight)| (place, weight as i64)).collect();
        let comparison = Predicate::Compare(Comparison { terms, relation, bound });
        Ok(if wanted { comparison } else { comparison.negated() })
    }

    /// An operand is the sum of these places' tokens, each times its number.
    fn places(&self, operand: Operand) -> Vec<(PlaceId, i64)> {
        match operand {
            Operand::Variable(Slot::Shared(variable)) => self.emitted.values[variable]
                .iter()
                .map(|(&value, &place)| (place, value))
                .collect(),
            Operand::Label(label) => {
                let places = self.at_label.get(&self.graph.tree.labels[label].1);
                places.into_iter().flatten().map(|&place| (place, 1)).collect()
            }
            Operand::Variable(Slot::Local(_)) => unreachable!("properties see no local variable"),
        }
    }

    /// Some thread has not finished, and each such thread is where it must wait.
    fn deadlock(&self) -> Predicate {
        let (mut moving, mut waiting, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        for (id, _) in self.graph.states.iter().enumerate().filter(|(_, s)| s.at.is_some()) {
            let place = self.emitted.place_of(id);
            if self.graph.may_block[id] {
                waiting.push(place);
                parts.extend(
                    self.emitted.exits[id].iter().map(|&t| Predicate::Enabled(t).negated()),
                );
            } else {
                moving.push(place);
            }
        }
        let counts = [some_token(waiting), some_token(moving).negated()];
        Predicate::And(counts.into_iter().chain(parts).collect())
    }
}

fn some_token(places: impl IntoIterator<Item = PlaceId>) -> Predicate {
    let terms: Vec<_> = places.into_iter().map(|place| (place, 1)).collect();
    if terms.is_empty() {
        return Predicate::Constant(false);
    }
    Predicate::Compare(Comparison { terms, relation: Relation::AtLeast, bound: 1 })
}
