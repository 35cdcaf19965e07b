//! Checks the types of expressions, and folds their constants.

use super::Checker;
use super::scope::Meaning;
use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::conc::syntax::{self, Form, Name};
use crate::formats::conc::tree::{Expression, MAX_NUMBER, Operand, Sum, Type};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::net::Relation;

/// Where an expression stands, which decides what it may name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Constant,
    Statement,
    Property,
}

type Written<'a> = syntax::Expression<'a>;

impl<'a> Checker<'a, '_> {
    pub(super) fn constant(
        &mut self,
        written: &Written<'a>,
        wanted: Option<&Type>,
    ) -> Parsed<(i64, Type)> {
        let (expression, found) = self.expression(written, Context::Constant)?;
        self.require(wanted.unwrap_or(&found), &found, written.span)?;
        Ok((fold(&expression), found))
    }

    pub(super) fn typed(
        &mut self,
        written: &Written<'a>,
        wanted: &Type,
        context: Context,
    ) -> Parsed<Expression> {
        let (expression, found) = self.expression(written, context)?;
        self.require(wanted, &found, written.span).map(|()| expression)
    }

    pub(super) fn expression(
        &mut self,
        written: &Written<'a>,
        context: Context,
    ) -> Parsed<(Expression, Type)> {
        let span = written.span;
        let condition = match &written.form {
            Form::Name(name) => return self.operand(*name, context),
            Form::Number(number) => return Ok((Expression::constant(*number), Type::Integer)),
            Form::Negative(_) | Form::Sum(_) | Form::Product(_) => {
                return Ok((Expression::Sum(self.arithmetic(written, context)?), Type::Integer));
            }
            Form::Any => {
                let message = "`*` stands alone: as the value of an assignment, or as the test of \
                               `if` or `while`";
                return Err(self.diagnostics.error(span, message));
            }
            Form::Deadlock if context != Context::Property => {
                return Err(self.diagnostics.error(span, "only a property can use `deadlock`"));
            }
            Form::Deadlock => Expression::Deadlock,
            Form::Boolean(value) => Expression::constant((*value).into()),
            Form::Not(inner) => Expression::Not(self.typed(inner, &Type::Boolean, context)?.into()),
            Form::And(parts) => Expression::And(self.each(parts, &Type::Boolean, context)?),
            Form::Or(parts) => Expression::Or(self.each(parts, &Type::Boolean, context)?),
            Form::Compare(left, relation, right) => {
                let sides = (self.expression(left, context), self.expression(right, context));
                let ((first, first_type), (second, second_type)) = (sides.0?, sides.1?);
                if !matches!(relation, Relation::Equal | Relation::NotEqual) {
                    self.require(&Type::Integer, &first_type, left.span)?;
                }
                self.require(&first_type, &second_type, right.span)?;
                Expression::Compare(first.into(), *relation, second.into())
            }
        };
        Ok((condition, Type::Boolean))
    }

    fn operand(&mut self, name: Name<'a>, context: Context) -> Parsed<(Expression, Type)> {
        let (operand, of_type) = match (self.scope.resolve(name, self.diagnostics)?, context) {
            (Meaning::Constant(value, of_type), _) => {
                return Ok((Expression::constant(value), of_type));
            }
            (other, Context::Constant) => {
                return Err(self.diagnostics.push(other.mismatch(name, "a constant")));
            }
            (Meaning::Variable(slot, of_type), _) => (Operand::Variable(slot), of_type),
            (Meaning::Label(label), Context::Property) => (Operand::Label(label), Type::Integer),
            (Meaning::Label(_), _) => {
                let message = "only a property can count the threads at a label";
                return Err(self.diagnostics.error(name.span, message));
            }
            (other, _) => return Err(self.diagnostics.push(other.mismatch(name, "a value"))),
        };
        Ok((Expression::Sum(Sum { terms: vec![(operand, 1)], constant: 0 }), of_type))
    }

    fn arithmetic(&mut self, written: &Written<'a>, context: Context) -> Parsed<Sum> {
        let parts = match &written.form {
            Form::Negative(inner) => std::slice::from_ref(&**inner),
            Form::Sum(parts) | Form::Product(parts) => parts,
            _ => std::slice::from_ref(written),
        };
        let sums = self.each(parts, &Type::Integer, context)?.into_iter().map(|part| match part {
            Expression::Sum(sum) => sum,
            _ => unreachable!("every integer is a sum"),
        });
        let (mut total, mut factor) = (Sum::default(), Some(1));
        if let Form::Product(_) = written.form {
            let (mut variable, fixed): (Vec<_>, Vec<_>) = sums.partition(|s| !s.terms.is_empty());
            total = variable.pop().unwrap_or(Sum { terms: Vec::new(), constant: 1 });
            if !variable.is_empty() {
                let message = "a variable can be multiplied only by a constant";
                return Err(self.diagnostics.error(written.span, message));
            }
            factor = fixed.iter().try_fold(1, |product, next| times(product, next.constant));
        } else {
            for sum in sums {
                total.terms.extend(sum.terms);
                total.constant += sum.constant;
            }
            if let Form::Negative(_) = written.form {
                factor = Some(-1);
            }
        }
        let numbers = total.terms.iter_mut().map(|term| &mut term.1);
        for number in numbers.chain([&mut total.constant]) {
            *number = factor.and_then(|factor| times(*number, factor)).ok_or_else(|| {
                let message = format!("a number in this is too large: the limit is {MAX_NUMBER}");
                self.diagnostics.error(written.span, message)
            })?;
        }
        Ok(total)
    }

    /// Checks all the parts even if one fails, so that each error is reported.
    fn each(
        &mut self,
        parts: &[Written<'a>],
        wanted: &Type,
        context: Context,
    ) -> Parsed<Vec<Expression>> {
        let good: Vec<_> =
            parts.iter().flat_map(|part| self.typed(part, wanted, context)).collect();
        if good.len() == parts.len() { Ok(good) } else { Err(Reported) }
    }

    fn require(&mut self, wanted: &Type, found: &Type, span: Span) -> Parsed<()> {
        if wanted == found {
            return Ok(());
        }
        let advice = match (wanted, found) {
            (Type::Boolean, Type::Integer) => ": compare it, as with `>= 1`",
            _ => "",
        };
        let message = format!("expected {}, found {}{advice}", noun(wanted), noun(found));
        Err(self.diagnostics.error(span, message))
    }
}

fn noun(of_type: &Type) -> String {
    match of_type {
        Type::Boolean => "a Boolean".to_owned(),
        Type::Integer => "an integer".to_owned(),
        Type::Enumeration(enumeration) => format!("a value of {}", quoted(&enumeration.name)),
    }
}

fn times(one: i64, other: i64) -> Option<i64> {
    one.checked_mul(other).filter(|product| (-MAX_NUMBER..=MAX_NUMBER).contains(product))
}

/// The value of an expression that has no operands.
fn fold(expression: &Expression) -> i64 {
    match expression {
        Expression::Sum(sum) => sum.constant,
        Expression::Compare(left, relation, right) => {
            relation.holds(fold(left).into(), fold(right).into()).into()
        }
        Expression::Not(inner) => 1 - fold(inner),
        Expression::And(parts) => parts.iter().map(fold).min().unwrap_or(1),
        Expression::Or(parts) => parts.iter().map(fold).max().unwrap_or(0),
        Expression::Deadlock => 0,
    }
}
