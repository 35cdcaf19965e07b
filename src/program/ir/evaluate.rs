//! The value of an expression, in exact arithmetic.

use std::fmt;

use super::{Address, Binary, Bounds, Expr, Scope};

/// Why an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slip {
    Index(i128, Bounds),
    Outside(i128, Bounds),
    DivisionByZero,
    Shift(i128),
    Overflow,
}

/// Where an expression gets its operands.
pub(crate) trait Environment {
    type Halt;

    fn load(&mut self, scope: Scope, cell: usize) -> Result<i64, Self::Halt>;

    /// The value of an expression that speaks of threads, or of the whole state.
    fn observe(&mut self, expression: &Expr) -> Result<i128, Self::Halt>;

    /// With `Ok`, the operation at fault gives 0.
    fn slip(&mut self, slip: Slip) -> Result<(), Self::Halt>;
}

impl Expr {
    pub(crate) fn evaluate<E: Environment>(&self, world: &mut E) -> Result<i128, E::Halt> {
        let outcome = match self {
            Self::Constant(value) => Ok((*value).into()),
            Self::Load(address) => match address.locate(world)? {
                Some(cell) => Ok(world.load(address.scope, cell)?.into()),
                None => Ok(0),
            },
            Self::Not(inner) => Ok((inner.evaluate(world)? == 0).into()),
            Self::And(parts) | Self::Or(parts) => {
                let decisive = matches!(self, Self::Or(_));
                for part in parts {
                    if (part.evaluate(world)? != 0) == decisive {
                        return Ok(decisive.into());
                    }
                }
                Ok((!decisive).into())
            }
            Self::Sum(parts) => {
                let mut sum = Some(0_i128);
                for part in parts {
                    let value = part.evaluate(world)?;
                    sum = sum.and_then(|sum| sum.checked_add(value));
                }
                sum.ok_or(Slip::Overflow)
            }
            Self::Binary(operator, left, right) => {
                operator.apply(left.evaluate(world)?, right.evaluate(world)?)
            }
            Self::Conditional { condition, then, otherwise } => {
                return if condition.evaluate(world)? != 0 { then } else { otherwise }
                    .evaluate(world);
            }
            Self::Wrap(inner, bounds) => Ok(bounds.wrap(inner.evaluate(world)?)),
            Self::Within(inner, bounds) => match inner.evaluate(world)? {
                value if bounds.contains(value) => Ok(value),
                value => Err(Slip::Outside(value, *bounds)),
            },
            _ => return world.observe(self),
        };
        outcome.or_else(|slip| world.slip(slip).map(|()| 0))
    }
}

impl Address {
    /// Nothing after a bad index that the environment lets pass.
    pub(crate) fn locate<E: Environment>(&self, world: &mut E) -> Result<Option<usize>, E::Halt> {
        let mut cell = self.base;
        for index in &self.indices {
            let value = index.value.evaluate(world)?;
            if !index.bounds.contains(value) {
                return world.slip(Slip::Index(value, index.bounds)).map(|()| None);
            }
            cell += (value - i128::from(index.bounds.min)) as usize * index.stride;
        }
        Ok(Some(cell))
    }
}

impl Binary {
    pub(crate) fn apply(self, left: i128, right: i128) -> Result<i128, Slip> {
        let value = match self {
            Self::Divide | Self::Remainder if right == 0 => return Err(Slip::DivisionByZero),
            Self::ShiftLeft | Self::ShiftRight if !(0..64).contains(&right) => {
                return Err(Slip::Shift(right));
            }
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
            Self::Remainder => left.checked_rem(right),
            Self::BitAnd => Some(left & right),
            Self::BitOr => Some(left | right),
            Self::BitXor => Some(left ^ right),
            Self::ShiftLeft => left.checked_mul(1 << right),
            Self::ShiftRight => Some(left >> right),
            Self::Equal => Some((left == right).into()),
            Self::NotEqual => Some((left != right).into()),
            Self::Less => Some((left < right).into()),
            Self::LessOrEqual => Some((left <= right).into()),
            Self::Greater => Some((left > right).into()),
            Self::GreaterOrEqual => Some((left >= right).into()),
        };
        value.ok_or(Slip::Overflow)
    }

    pub(crate) fn is_comparison(self) -> bool {
        use Binary::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        matches!(self, Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual)
    }
}

impl fmt::Display for Slip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Index(value, bounds) => write!(f, "the index {value} is outside {bounds}"),
            Self::Outside(value, bounds) => write!(f, "the value {value} is outside {bounds}"),
            Self::DivisionByZero => f.write_str("it divides by zero"),
            Self::Shift(bits) => write!(f, "it shifts by {bits} bits"),
            Self::Overflow => f.write_str("a number passes 128 bits"),
        }
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.min, self.max)
    }
}
