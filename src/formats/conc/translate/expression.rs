//! Checks the types of expressions, and folds their constants.

use super::types::{INTEGER, Type, Value};
use super::{Context, Translator};
use crate::base::Span;
use crate::formats::MAX_NESTING;
use crate::formats::conc::MAX_NUMBER;
use crate::formats::conc::syntax::{Binder, Expression, Form, Quantifier, Scaling};
use crate::formats::diagnostics::Parsed;
use crate::net::Relation;
use crate::program::ir::{Address, Binary, Bounds, Expr};

type Written<'a> = &'a Expression<'a>;

impl<'a> Translator<'a, '_, '_> {
    pub(super) fn constant_value(&mut self, written: Written<'a>) -> Parsed<Value> {
        let value = self.within(Context::Constant, |this| this.expression(written))?;
        self.each(&value.cells, |this, cell| this.folded(cell, written.span))?;
        Ok(value)
    }

    pub(super) fn integer_constant(&mut self, written: Written<'a>) -> Parsed<i64> {
        let value = self.within(Context::Constant, |this| this.typed(written, &INTEGER))?;
        self.folded(&value, written.span)
    }

    /// The number that a constant expression has been folded to.
    pub(super) fn folded(&mut self, value: &Expr, span: Span) -> Parsed<i64> {
        let divides = |part: &Expr| matches!(part, Expr::Binary(Binary::Divide | Binary::Remainder, _, by) if by.constant() == Some(0));
        let why = match value.constant() {
            Some(number) if (-MAX_NUMBER..=MAX_NUMBER).contains(&number) => return Ok(number),
            _ if value.any(&mut |part| matches!(part, Expr::Load(_))) => {
                "this is no constant".to_owned()
            }
            _ if value.any(&mut { divides }) => "this divides by zero".to_owned(),
            _ if value.any(&mut |part| matches!(part, Expr::Within(..))) => {
                "a value in this is outside its range".to_owned()
            }
            _ => format!("a number in this is too large: the limit is {MAX_NUMBER}"),
        };
        Err(self.error(span, why))
    }

    /// A scalar of this type.
    pub(super) fn typed(&mut self, written: Written<'a>, wanted: &Type) -> Parsed<Expr> {
        let mut value = self.expression(written)?;
        self.require(wanted, &value.of_type, written.span).map(|()| value.cells.remove(0))
    }

    pub(super) fn condition(&mut self, written: Written<'a>) -> Parsed<Expr> {
        self.typed(written, &Type::Boolean)
    }

    pub(super) fn require(&mut self, wanted: &Type, found: &Type, span: Span) -> Parsed<()> {
        if wanted.agrees_with(found) {
            return Ok(());
        }
        let advice = match (wanted, found) {
            (Type::Boolean, Type::Integer(_)) => ": compare it, as with `>= 1`",
            _ => "",
        };
        Err(self.error(span, format!("expected {}, found {}{advice}", wanted.noun(), found.noun())))
    }

    /// The cells of a value of this type. The value of one element stands for a whole array of it.
    pub(super) fn filled(&mut self, value: Value, wanted: &Type, span: Span) -> Parsed<Vec<Expr>> {
        let mut element = wanted;
        while let Type::Array(array) = element
            && !element.agrees_with(&value.of_type)
        {
            element = &array.element;
        }
        let is_array =
            matches!(value.of_type, Type::Array(_)) && !element.agrees_with(&value.of_type);
        self.require(if is_array { wanted } else { element }, &value.of_type, span)?;
        self.spend(wanted.size().saturating_mul(value.cells[0].size()), span)?;
        Ok(value.cells.iter().cycle().take(wanted.size()).cloned().collect())
    }

    /// The same, each of which fails outside its range.
    pub(super) fn checked(&mut self, written: Written<'a>, wanted: &Type) -> Parsed<Vec<Expr>> {
        let value = self.expression(written)?;
        let values = self.filled(value, wanted, written.span)?.into_iter().zip(wanted.cells());
        Ok(values.map(|(value, cell)| self.fitted(value, cell.bounds)).collect())
    }

    pub(super) fn fitted(&self, value: Expr, bounds: Bounds) -> Expr {
        if self.bounds_of(&value).is_some_and(|known| bounds.covers(known)) {
            value
        } else {
            value.within(bounds)
        }
    }

    pub(super) fn bounds_of(&self, value: &Expr) -> Option<Bounds> {
        let (code, kind) = (&self.assembler.code, self.assembler.kind());
        value.bounds(&|cell: &Address| Some(code.cells(cell.scope, kind).get(cell.base)?.bounds))
    }

    pub(super) fn expression(&mut self, written: Written<'a>) -> Parsed<Value> {
        self.nested(written.span, |this| this.form(written))
    }

    fn form(&mut self, written: Written<'a>) -> Parsed<Value> {
        let (span, integer) = (written.span, |value| Ok(Value::scalar(INTEGER, value)));
        let condition = match &written.form {
            Form::Name(_) | Form::Index { .. } | Form::Field { .. } => {
                let meaning = self.path(written)?;
                return self.value_of(meaning, span);
            }
            Form::Call { callee, arguments } => {
                let result = self.call(*callee, arguments, span)?;
                return result
                    .ok_or_else(|| self.error(callee.span, "this procedure has no result"));
            }
            Form::Number(number) => return integer(Expr::Constant(*number)),
            Form::Negative(inner) => {
                return integer(Expr::binary(
                    Binary::Subtract,
                    false.into(),
                    self.typed(inner, &INTEGER)?,
                ));
            }
            Form::Sum(parts) => {
                return integer(Expr::sum(
                    self.each(parts, |this, part| this.typed(part, &INTEGER))?,
                ));
            }
            Form::Product { first, rest } => return integer(self.product(first, rest)?),
            Form::List(items) => return self.list(items, span),
            Form::Conditional { test, then, otherwise } => {
                return self.conditional(test, then, otherwise);
            }
            Form::Quantified { quantifier, binder, body } => {
                return self.quantified(*quantifier, binder, body);
            }
            Form::Any => {
                let message = "`*` stands alone: as the value of an assignment, or as the test of `if` or `while`";
                return Err(self.error(span, message));
            }
            Form::Temporal(..) | Form::Until(..) => {
                return Err(
                    self.error(span, "only the formula of an `ltl` property can speak of time")
                );
            }
            Form::Deadlock if self.context != Context::Property => {
                return Err(self.error(span, "only a property can use `deadlock`"));
            }
            Form::Deadlock => Expr::Deadlock,
            Form::Boolean(value) => (*value).into(),
            Form::Not(inner) => self.condition(inner)?.negated(),
            Form::And(parts) => Expr::all(self.conditions(parts.iter())?),
            Form::Or(parts) => Expr::some(self.conditions(parts.iter())?),
            Form::Implies(premise, conclusion) => {
                let mut parts = self.conditions([&**premise, conclusion].into_iter())?;
                Expr::some(vec![parts.remove(0).negated(), parts.remove(0)])
            }
            Form::Compare(left, relation, right) => self.comparison(left, *relation, right)?,
        };
        Ok(Value::scalar(Type::Boolean, condition))
    }

    /// Only the first is sure to be evaluated.
    fn conditions(&mut self, parts: impl Iterator<Item = Written<'a>>) -> Parsed<Vec<Expr>> {
        self.each(parts.enumerate(), |this, (position, part)| match position {
            0 => this.condition(part),
            _ => this.guarded(|this| this.condition(part)),
        })
    }

    fn product(
        &mut self,
        first: Written<'a>,
        rest: &'a [(Scaling, Expression<'a>)],
    ) -> Parsed<Expr> {
        let first = self.typed(first, &INTEGER);
        let factors = self.each(rest, |this, (_, factor)| this.typed(factor, &INTEGER))?;
        let (mut product, mut depth) = (first?, 0);
        for ((scaling, written), factor) in rest.iter().zip(factors) {
            (product, depth) = match (scaling, product, factor.constant()) {
                (Scaling::Times, product, Some(1)) => (product, depth),
                (Scaling::Times, product, _) => {
                    (Expr::binary(Binary::Multiply, product, factor), depth + 1)
                }
                (Scaling::Divide, product, _) => {
                    (Expr::binary(Binary::Divide, product, factor), depth + 1)
                }
                (Scaling::Remainder, product, _) => {
                    (Expr::binary(Binary::Remainder, product, factor), depth + 1)
                }
            };
            depth *= usize::from(product.constant().is_none());
            if depth > MAX_NESTING {
                return Err(self.builder.diagnostics.too_deep(written.span));
            }
        }
        Ok(product)
    }

    fn comparison(
        &mut self,
        left: Written<'a>,
        relation: Relation,
        right: Written<'a>,
    ) -> Parsed<Expr> {
        let sides = (self.expression(left), self.expression(right));
        let (first, second) = (sides.0?, sides.1?);
        if !matches!(relation, Relation::Equal | Relation::NotEqual) {
            self.require(&INTEGER, &first.of_type, left.span)?;
        }
        self.require(&first.of_type, &second.of_type, right.span)?;
        let operator = match relation {
            Relation::Equal => Binary::Equal,
            Relation::NotEqual => Binary::NotEqual,
            Relation::Less => Binary::Less,
            Relation::AtMost => Binary::LessOrEqual,
            Relation::Greater => Binary::Greater,
            Relation::AtLeast => Binary::GreaterOrEqual,
        };
        let pairs = first
            .cells
            .into_iter()
            .zip(second.cells)
            .map(|(a, b)| Expr::binary(operator, a, b))
            .collect();
        Ok(if operator == Binary::NotEqual { Expr::some(pairs) } else { Expr::all(pairs) })
    }

    fn list(&mut self, items: &'a [Expression<'a>], span: Span) -> Parsed<Value> {
        let values = self.each(items, Self::expression)?;
        let element = values
            .first()
            .ok_or_else(|| self.error(span, "an array needs at least one element"))?
            .of_type
            .clone();
        self.each(items.iter().zip(&values), |this, (item, value)| {
            this.require(&element, &value.of_type, item.span)
        })?;
        let of_type = Type::array(Type::Integer(Bounds::below(values.len())), element);
        Ok(Value { of_type, cells: values.into_iter().flat_map(|value| value.cells).collect() })
    }

    fn conditional(
        &mut self,
        test: Written<'a>,
        then: Written<'a>,
        otherwise: Written<'a>,
    ) -> Parsed<Value> {
        let test = self.condition(test);
        let [first, second] =
            [then, otherwise].map(|side| self.guarded(|this| this.expression(side)));
        let (test, first, second) = (test?, first?, second?);
        self.require(&first.of_type, &second.of_type, otherwise.span)?;
        let cells = self.either(&test, first.cells, second.cells, then.span)?;
        Ok(Value { of_type: first.of_type, cells })
    }

    pub(super) fn either(
        &mut self,
        test: &Expr,
        then: Vec<Expr>,
        otherwise: Vec<Expr>,
        span: Span,
    ) -> Parsed<Vec<Expr>> {
        self.spend(then.len().saturating_mul(test.size()), span)?;
        Ok(then
            .into_iter()
            .zip(otherwise)
            .map(|(a, b)| Expr::conditional(test.clone(), a, b))
            .collect())
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        binder: &'a Binder<'a>,
        body: Written<'a>,
    ) -> Parsed<Value> {
        let wanted = if quantifier == Quantifier::Sum { INTEGER } else { Type::Boolean };
        let parts = self.for_each_value(binder, body.span, |this| {
            this.guarded(|this| this.typed(body, &wanted))
        })?;
        Ok(match quantifier {
            Quantifier::Forall => Value::scalar(Type::Boolean, Expr::all(parts)),
            Quantifier::Exists => Value::scalar(Type::Boolean, Expr::some(parts)),
            Quantifier::Count | Quantifier::Sum => Value::scalar(INTEGER, Expr::sum(parts)),
        })
    }

    /// Translates what is at `body` once for each value of the binder.
    pub(super) fn for_each_value<T>(
        &mut self,
        binder: &'a Binder<'a>,
        body: Span,
        mut translate: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let (of_type, bounds) = self.domain(&binder.domain)?;
        self.spend(bounds.size() as usize, binder.domain.span())?;
        let for_value = |value| {
            self.scoped(Some(body), |this| {
                this.bind(binder, &of_type, value);
                translate(this)
            })
        };
        (bounds.min..=bounds.max).map(for_value).collect()
    }
}
