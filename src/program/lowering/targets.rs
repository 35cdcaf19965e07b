//! Turns the goals of properties into predicates on the net.
//!
//! A test of one cell asks for a token among the places of the values that pass. It never asks for a
//! place to be empty, so most targets are upward closed, which the engine likes best.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::{Lowered, Role};
use crate::net::{Comparison, MAX_TOKENS, PlaceId, Predicate, Relation, TransitionId};
use crate::program::flow::loaded;
use crate::program::ir::{Address, Binary, Code, Expr, Goal, Scope};

/// The comparisons that one target may have.
const MOST_PARTS: usize = 2_000_000;

/// A weighted sum of places, and a constant.
#[derive(Default)]
struct Linear {
    weights: BTreeMap<PlaceId, i128>,
    constant: i128,
}

struct Targets<'a> {
    code: &'a Code,
    lowered: &'a Lowered,
    parts_left: usize,
}

impl Lowered {
    /// Nothing if the net cannot state it, or only at too great a length.
    pub(crate) fn target(&self, code: &Code, goal: &Goal) -> Option<Predicate> {
        match goal {
            Goal::Fault(fault) => Some(some_token(self.faults.get(fault).copied())),
            Goal::State(condition) => {
                let is_fixed = |cell: &Address| {
                    cell.scope == Scope::Shared && self.values[cell.base].is_empty()
                };
                let condition = condition
                    .substituted(&|cell| is_fixed(cell).then(|| code.shared[cell.base].initial));
                let target = Targets { code, lowered: self, parts_left: MOST_PARTS }
                    .has_truth(&condition, true)?;
                Some(match self.no_failure {
                    Some(place) => Predicate::And(vec![target, some_token([place])]),
                    None => target,
                })
            }
        }
    }

    /// The net without the steps that fail, and a sum that grows as the expression does.
    pub(crate) fn measure(
        &self,
        code: &Code,
        expression: &Expr,
    ) -> Option<(crate::net::Net, crate::net::Sum)> {
        let mut linear = Linear::default();
        Targets { code, lowered: self, parts_left: MOST_PARTS }.add(&mut linear, expression, 1)?;
        let Predicate::Compare(sum) = compare(linear, Binary::GreaterOrEqual)? else { return None };
        let mut net = self.net.clone();
        net.transitions
            .retain(|own| self.faults.values().all(|&fault| own.produce.get(fault) == 0));
        let sum =
            (sum.relation == Relation::AtLeast).then(|| crate::net::collect_terms(sum.terms))?;
        Some((net, crate::net::Sum { terms: sum, constant: 0 }))
    }

    pub(crate) fn has_failed(&self) -> Predicate {
        some_token(self.faults.values().copied())
    }

    fn threads(&self) -> impl Iterator<Item = (PlaceId, &super::LocalState, bool)> {
        self.net.place_ids().zip(&self.roles).filter_map(|(place, role)| match role {
            Role::Threads { state, may_block } => Some((place, state, *may_block)),
            _ => None,
        })
    }
}

impl Targets<'_> {
    fn spend(&mut self, parts: usize) -> Option<()> {
        self.parts_left = self.parts_left.checked_sub(parts)?;
        Some(())
    }

    fn has_truth(&mut self, condition: &Expr, truth: bool) -> Option<Predicate> {
        self.spend(1)?;
        let signed = |predicate: Predicate| if truth { predicate } else { predicate.negated() };
        match condition {
            Expr::Constant(value) => return Some(Predicate::Constant((*value != 0) == truth)),
            Expr::Not(inner) => return self.has_truth(inner, !truth),
            Expr::And(parts) | Expr::Or(parts) => {
                let parts =
                    parts.iter().map(|part| self.has_truth(part, truth)).collect::<Option<_>>()?;
                let needs_all = matches!(condition, Expr::And(_)) == truth;
                return Some(if needs_all { Predicate::And(parts) } else { Predicate::Or(parts) });
            }
            Expr::Deadlock => return self.deadlock().map(signed),
            Expr::Race(cells) => return self.race(cells).map(signed),
            _ => {}
        }
        if let Some(value) = closed_value(condition) {
            return Some(Predicate::Constant((value != 0) == truth));
        }
        if let Some(table) = self.table(condition) {
            return Some(some_token(
                table
                    .into_iter()
                    .filter(|&(_, value)| (value != 0) == truth)
                    .map(|(place, _)| place),
            ));
        }
        let zero = Expr::Constant(0);
        let (operator, left, right) = match condition {
            Expr::Binary(operator, left, right) if operator.is_comparison() => {
                (*operator, &**left, &**right)
            }
            _ => (Binary::NotEqual, condition, &zero),
        };
        let mut difference = Linear::default();
        if self
            .add(&mut difference, left, 1)
            .and_then(|()| self.add(&mut difference, right, -1))
            .is_some()
        {
            return compare(difference, operator).map(signed);
        }
        self.by_cases(condition, truth)
    }

    /// Splits on the value of one cell, or else on the truth of one inner condition.
    fn by_cases(&mut self, condition: &Expr, truth: bool) -> Option<Predicate> {
        let mut cases = Vec::new();
        let is_plain = |cell: &usize| {
            condition.any(&mut |part| *part == Address::cell(Scope::Shared, *cell).load())
        };
        if let Some(cell) = self.cells(condition).first().copied().filter(is_plain) {
            for (&value, &place) in &self.lowered.values[cell] {
                self.spend(condition.size())?;
                let rest = self.has_truth(&self.with_value(condition, cell, value), truth)?;
                cases.push(Predicate::And(vec![some_token([place]), rest]));
            }
            return Some(Predicate::Or(cases));
        }
        let Expr::Binary(operator @ (Binary::Equal | Binary::NotEqual), left, right) = condition
        else {
            return None;
        };
        let is_condition =
            |side: &Expr| side.is_within(crate::program::ir::Bounds::BOOLEAN, &|_| None);
        (is_condition(left) && is_condition(right)).then_some(())?;
        let must_agree = (*operator == Binary::Equal) == truth;
        for value in [true, false] {
            cases.push(Predicate::And(vec![
                self.has_truth(left, value)?,
                self.has_truth(right, value == must_agree)?,
            ]));
        }
        Some(Predicate::Or(cases))
    }

    /// The changing cells that it may load, those of plain loads first.
    fn cells(&self, expression: &Expr) -> Vec<usize> {
        let mut found = BTreeSet::new();
        expression.visit(&mut |part| {
            // An index that is still there though it is constant is out of range, and loads nothing.
            let is_void = matches!(part, Expr::Load(cell) if cell.indices.iter().any(|index| index.value.constant().is_some()));
            let cells = if is_void { Vec::new() } else { loaded(part, Scope::Shared) };
            found.extend(cells.iter().map(|&cell| (cells.len() > 1, cell)));
        });
        let mut seen = BTreeSet::new();
        found
            .into_iter()
            .map(|(_, cell)| cell)
            .filter(|&cell| !self.lowered.values[cell].is_empty() && seen.insert(cell))
            .collect()
    }

    fn with_value(&self, expression: &Expr, cell: usize, value: i64) -> Expr {
        expression.substituted(&|address| match address.base {
            _ if address.scope != Scope::Shared => None,
            base if base == cell => Some(value),
            base => self.lowered.values[base].is_empty().then(|| self.code.shared[base].initial),
        })
    }

    /// For an expression of one cell, its value at each place of that cell.
    fn table(&mut self, expression: &Expr) -> Option<Vec<(PlaceId, i128)>> {
        let [cell] = self.cells(expression)[..] else { return None };
        self.spend(self.lowered.values[cell].len())?;
        let places = self.lowered.values[cell].iter();
        places
            .map(|(&value, &place)| {
                Some((place, closed_value(&self.with_value(expression, cell, value))?))
            })
            .collect()
    }

    fn add(&mut self, sum: &mut Linear, expression: &Expr, factor: i128) -> Option<()> {
        let terms = match expression {
            Expr::Constant(value) => {
                sum.constant = sum.constant.checked_add(factor.checked_mul((*value).into())?)?;
                return Some(());
            }
            Expr::Sum(parts) => {
                return parts.iter().try_for_each(|part| self.add(sum, part, factor));
            }
            Expr::Binary(Binary::Subtract, left, right) => {
                return self.add(sum, left, factor).and_then(|()| self.add(sum, right, -factor));
            }
            Expr::Binary(Binary::Multiply, left, right)
                if let Some((scale, other)) =
                    left.constant().zip(Some(right)).or(right.constant().zip(Some(left))) =>
            {
                return self.add(sum, other, factor.checked_mul(scale.into())?);
            }
            Expr::Total(kind, inner) => {
                let is_of_kind =
                    |state: &super::LocalState| self.code.location(state.at).kind == *kind;
                let mut unplaced = self.lowered.unplaced.iter().filter(|state| is_of_kind(state));
                unplaced.all(|state| state.value(inner) == Some(0)).then_some(())?;
                let placed = self.lowered.threads().filter(|(_, state, _)| is_of_kind(state));
                placed
                    .map(|(place, state, _)| Some((place, state.value(inner)?)))
                    .collect::<Option<_>>()?
            }
            _ => self.table(expression)?,
        };
        self.spend(terms.len())?;
        for (place, value) in terms {
            let weight = sum.weights.entry(place).or_default();
            *weight = weight.checked_add(factor.checked_mul(value)?)?;
        }
        Some(())
    }

    /// Some thread has not finished, and each thread is where it must wait.
    fn deadlock(&mut self) -> Option<Predicate> {
        let lowered = self.lowered;
        self.spend(lowered.roles.len() + lowered.meanings.len())?;
        let waiting = lowered
            .threads()
            .filter(|&(_, state, may_block)| may_block && !self.code.location(state.at).is_end);
        let moving = lowered.threads().filter(|&(_, _, may_block)| !may_block);
        let counts = [
            some_token(waiting.map(|(place, ..)| place)),
            some_token(moving.map(|(place, ..)| place)).negated(),
        ];
        let may_block = |place: PlaceId| {
            matches!(lowered.roles[place.index()], Role::Threads { may_block: true, .. })
        };
        let exits =
            lowered.meanings.iter().enumerate().filter(|(_, meaning)| may_block(meaning.from));
        let exits = exits.map(|(id, _)| Predicate::Enabled(TransitionId::from_index(id)).negated());
        Some(Predicate::And(counts.into_iter().chain(exits).collect()))
    }

    fn race(&mut self, cells: &Range<usize>) -> Option<Predicate> {
        let mut cases = Vec::new();
        for cell in cells.clone() {
            let (mut writers, mut users) =
                (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
            self.spend(self.lowered.touches.len() / 8)?;
            for touch in &self.lowered.touches {
                let writes = touch.writes.contains(&cell);
                if writes || touch.loads.contains(&cell) {
                    users.entry(touch.place).or_default().push(touch.when.clone()?);
                    writers
                        .entry(touch.place)
                        .or_default()
                        .extend(touch.when.clone().filter(|_| writes));
                }
            }
            for (&writer, writes) in writers.iter().filter(|(_, writes)| !writes.is_empty()) {
                let second = users.iter().map(|(&user, uses)| {
                    let is_there =
                        Predicate::count(user, Relation::AtLeast, 1 + u64::from(user == writer));
                    Predicate::And(vec![is_there, Predicate::Or(uses.clone())])
                });
                self.spend(4 * users.values().map(Vec::len).sum::<usize>())?;
                cases.push(Predicate::And(vec![
                    Predicate::Or(writes.clone()),
                    Predicate::Or(second.collect()),
                ]));
            }
        }
        Some(Predicate::Or(cases))
    }
}

/// The value of an expression that depends on nothing.
fn closed_value(expression: &Expr) -> Option<i128> {
    super::LocalState { at: crate::program::ir::LocationId::from_index(0), locals: Vec::new() }
        .value(expression)
}

/// Compares the sum with 0.
fn compare(Linear { mut weights, constant }: Linear, operator: Binary) -> Option<Predicate> {
    let relation = match operator {
        Binary::Equal => Relation::Equal,
        Binary::NotEqual => Relation::NotEqual,
        Binary::Less => Relation::Less,
        Binary::LessOrEqual => Relation::AtMost,
        Binary::Greater => Relation::Greater,
        _ => Relation::AtLeast,
    };
    weights.retain(|_, weight| *weight != 0);
    if weights.is_empty() {
        return Some(Predicate::Constant(relation.holds(constant, 0)));
    }
    let narrow =
        |number: i128| (number.unsigned_abs() <= MAX_TOKENS.into()).then_some(number as i64);
    let terms = weights
        .into_iter()
        .map(|(place, weight)| Some((place, narrow(weight)?)))
        .collect::<Option<_>>()?;
    Some(Predicate::Compare(Comparison { terms, relation, bound: narrow(-constant)? }))
}

fn some_token(places: impl IntoIterator<Item = PlaceId>) -> Predicate {
    let terms: Vec<_> = places.into_iter().map(|place| (place, 1)).collect();
    if terms.is_empty() {
        return Predicate::Constant(false);
    }
    Predicate::Compare(Comparison { terms, relation: Relation::AtLeast, bound: 1 })
}
