//! Builds expressions with their constants folded, and bounds their values.
//!
//! Folding never drops an operand that would have been evaluated, since that may fail or race.

use super::{Address, Binary, Bounds, Expr, Index};

impl From<bool> for Expr {
    fn from(value: bool) -> Self {
        Self::Constant(value.into())
    }
}

impl Expr {
    pub(crate) fn constant(&self) -> Option<i64> {
        match self {
            Self::Constant(value) => Some(*value),
            _ => None,
        }
    }

    pub(crate) fn binary(operator: Binary, left: Self, right: Self) -> Self {
        let operands = left.constant().zip(right.constant());
        let folded =
            operands.and_then(|(a, b)| operator.apply(a.into(), b.into()).ok()?.try_into().ok());
        folded.map_or_else(|| Self::Binary(operator, left.into(), right.into()), Self::Constant)
    }

    pub(crate) fn compared(self, operator: Binary, value: i64) -> Self {
        Self::binary(operator, self, Self::Constant(value))
    }

    pub(crate) fn plus(self, amount: i64) -> Self {
        Self::sum(vec![self, Self::Constant(amount)])
    }

    pub(crate) fn negated(self) -> Self {
        self.constant().map_or_else(|| Self::Not(self.into()), |value| (value == 0).into())
    }

    pub(crate) fn sum(mut parts: Vec<Self>) -> Self {
        let mut total = 0_i64;
        parts.retain(|part| {
            let sum = part.constant().and_then(|value| total.checked_add(value));
            total = sum.unwrap_or(total);
            sum.is_none()
        });
        parts.extend((total != 0 || parts.is_empty()).then_some(Self::Constant(total)));
        if parts.len() == 1 { parts.remove(0) } else { Self::Sum(parts) }
    }

    pub(crate) fn all(parts: Vec<Self>) -> Self {
        Self::junction(parts, false)
    }

    pub(crate) fn some(parts: Vec<Self>) -> Self {
        Self::junction(parts, true)
    }

    fn junction(mut parts: Vec<Self>, decisive: bool) -> Self {
        let truth = |part: &Self| part.constant().map(|value| value != 0);
        parts.retain(|part| truth(part) != Some(!decisive));
        if let Some(last) = parts.iter().position(|part| truth(part).is_some()) {
            parts.truncate(last + 1);
        }
        match &parts[..] {
            [] => (!decisive).into(),
            [Self::Constant(_)] => decisive.into(),
            [Self::Not(_) | Self::And(_) | Self::Or(_)] => parts.remove(0),
            [Self::Binary(operator, ..)] if operator.is_comparison() => parts.remove(0),
            _ if decisive => Self::Or(parts),
            _ => Self::And(parts),
        }
    }

    pub(crate) fn conditional(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition.constant() {
            Some(0) => otherwise,
            Some(_) => then,
            None => Self::Conditional {
                condition: condition.into(),
                then: then.into(),
                otherwise: otherwise.into(),
            },
        }
    }

    pub(crate) fn within(self, bounds: Bounds) -> Self {
        match self {
            Self::Constant(value) if bounds.contains(value.into()) => self,
            _ => Self::Within(self.into(), bounds),
        }
    }

    pub(crate) fn wrapped(self, bounds: Bounds) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(bounds.wrap(value.into()) as i64),
            // To wrap at many bits and then at fewer is to wrap at those.
            Self::Wrap(inner, wider) if wider.size() >= bounds.size() => Self::Wrap(inner, bounds),
            _ => Self::Wrap(self.into(), bounds),
        }
    }

    /// The same with each load of a known cell replaced.
    pub(crate) fn substituted(&self, known: &impl Fn(&Address) -> Option<i64>) -> Self {
        let each = |parts: &[Self]| parts.iter().map(|part| part.substituted(known)).collect();
        match self {
            Self::Load(address) => {
                let start = Address::cell(address.scope, address.base);
                let address = address.indices.iter().fold(start, |array, index| {
                    array.element(Index { value: index.value.substituted(known), ..*index })
                });
                let value = address.indices.is_empty().then(|| known(&address)).flatten();
                value.map_or(Self::Load(address), Self::Constant)
            }
            Self::Not(inner) => inner.substituted(known).negated(),
            Self::And(parts) => Self::all(each(parts)),
            Self::Or(parts) => Self::some(each(parts)),
            Self::Sum(parts) => Self::sum(each(parts)),
            Self::Binary(operator, left, right) => {
                Self::binary(*operator, left.substituted(known), right.substituted(known))
            }
            Self::Conditional { condition, then, otherwise } => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|part| part.substituted(known));
                Self::conditional(condition, then, otherwise)
            }
            Self::Wrap(inner, bounds) => inner.substituted(known).wrapped(*bounds),
            Self::Within(inner, bounds) => inner.substituted(known).within(*bounds),
            Self::Total(kind, inner) => Self::Total(*kind, inner.substituted(known).into()),
            _ => self.clone(),
        }
    }

    pub(crate) fn size(&self) -> usize {
        1 + self.operands().into_iter().map(Self::size).sum::<usize>()
    }

    /// Bounds on its value, by interval arithmetic. Nothing if they would pass 64 bits.
    pub(crate) fn bounds(&self, of_cell: &impl Fn(&Address) -> Option<Bounds>) -> Option<Bounds> {
        let spanning = |values: &[Option<i64>]| {
            let values: Vec<i64> = values.iter().copied().collect::<Option<_>>()?;
            Some(Bounds { min: *values.iter().min()?, max: *values.iter().max()? })
        };
        match self {
            Self::Constant(value) => Some(Bounds::exactly(*value)),
            Self::Load(address) => of_cell(address),
            Self::Wrap(_, bounds) | Self::Within(_, bounds) => Some(*bounds),
            Self::Sum(parts) => parts.iter().try_fold(Bounds::exactly(0), |sum, part| {
                let Bounds { min, max } = part.bounds(of_cell)?;
                spanning(&[sum.min.checked_add(min), sum.max.checked_add(max)])
            }),
            Self::Conditional { then, otherwise, .. } => {
                let (a, b) = (then.bounds(of_cell)?, otherwise.bounds(of_cell)?);
                spanning(&[a.min, a.max, b.min, b.max].map(Some))
            }
            Self::Binary(operator, left, right) if !operator.is_comparison() => {
                let (a, b) = (left.bounds(of_cell)?, right.bounds(of_cell)?);
                let corners = [(a.min, b.min), (a.min, b.max), (a.max, b.min), (a.max, b.max)];
                match operator {
                    Binary::Subtract => spanning(&corners.map(|(a, b)| a.checked_sub(b))),
                    Binary::Multiply => spanning(&corners.map(|(a, b)| a.checked_mul(b))),
                    Binary::Divide if b.min > 0 => {
                        spanning(&corners.map(|(a, b)| a.checked_div(b)))
                    }
                    Binary::Divide => spanning(&[
                        Some(a.min),
                        Some(a.max),
                        a.min.checked_neg(),
                        a.max.checked_neg(),
                    ]),
                    Binary::Remainder => {
                        let most = (b.min.checked_abs()?.max(b.max.checked_abs()?) - 1).max(0);
                        Some(Bounds { min: a.min.clamp(-most, 0), max: a.max.clamp(0, most) })
                    }
                    Binary::ShiftLeft if Bounds::below(32).covers(b) => {
                        spanning(&corners.map(|(a, b)| a.checked_mul(1 << b)))
                    }
                    Binary::ShiftRight if Bounds::below(64).covers(b) => {
                        spanning(&corners.map(|(a, b)| Some(a >> b)))
                    }
                    Binary::BitAnd if a.min >= 0 || b.min >= 0 => {
                        let most = [a, b]
                            .into_iter()
                            .filter(|side| side.min >= 0)
                            .map(|side| side.max)
                            .min()?;
                        Some(Bounds { min: 0, max: most })
                    }
                    Binary::BitAnd | Binary::BitOr | Binary::BitXor => {
                        let max = i64::MAX
                            >> ([a.max, b.max, !a.min, !b.min]
                                .into_iter()
                                .fold(0, i64::max)
                                .leading_zeros()
                                - 1);
                        Some(Bounds { min: if a.min.min(b.min) < 0 { !max } else { 0 }, max })
                    }
                    _ => None,
                }
            }
            Self::Total(_, inner) if inner.any(&mut |part| matches!(part, Self::Load(_))) => None,
            Self::Total(..) | Self::ThreadIndex | Self::ThreadCount => Some(Bounds::below(1 << 32)),
            _ => Some(Bounds::BOOLEAN),
        }
    }

    /// Whether this operation itself may have no value.
    pub(crate) fn may_slip(&self, of_cell: &impl Fn(&Address) -> Option<Bounds>) -> bool {
        match self {
            Self::Load(address) => address.may_slip(of_cell),
            Self::Within(inner, bounds) => !inner.is_within(*bounds, of_cell),
            Self::Binary(Binary::Divide | Binary::Remainder, _, divisor) => {
                divisor.bounds(of_cell).is_none_or(|bounds| bounds.contains(0))
            }
            Self::Binary(Binary::ShiftLeft | Binary::ShiftRight, _, bits) => {
                !bits.is_within(Bounds::below(64), of_cell)
            }
            Self::Binary(Binary::Multiply, ..) => self.bounds(of_cell).is_none(),
            _ => false,
        }
    }

    pub(crate) fn is_within(
        &self,
        bounds: Bounds,
        of_cell: &impl Fn(&Address) -> Option<Bounds>,
    ) -> bool {
        self.bounds(of_cell).is_some_and(|found| bounds.covers(found))
    }
}

impl Address {
    pub(crate) fn may_slip(&self, of_cell: &impl Fn(&Address) -> Option<Bounds>) -> bool {
        self.indices.iter().any(|index| !index.value.is_within(index.bounds, of_cell))
    }
}
