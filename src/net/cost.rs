//! Exact decimal costs.

use std::fmt;

/// The cost of a step or of a trace, as a whole number of millionths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cost(u128);

const DECIMALS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CostError {
    #[error("a cost is a decimal number, such as 2 or 0.25")]
    Malformed,
    #[error("a cost must be greater than 0")]
    Zero,
    #[error("a cost has at most 6 digits after the point")]
    TooPrecise,
    #[error("this cost is too large: the limit is 1000000000")]
    TooLarge,
}

impl Cost {
    pub(crate) const ZERO: Self = Self(0);
    pub(crate) const ONE: Self = Self(1_000_000);
    const MAX_OF_STEP: Self = Self(1_000_000_000 * Self::ONE.0);

    /// Reads the cost of one transition.
    pub(crate) fn parse(text: &str) -> Result<Self, CostError> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
        let is_number = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        if !is_number(whole) || !is_number(fraction) {
            return Err(CostError::Malformed);
        }
        let fraction = fraction.trim_end_matches('0');
        if fraction.len() > DECIMALS {
            return Err(CostError::TooPrecise);
        }
        match format!("{whole}{fraction:0<DECIMALS$}").parse().map(Self) {
            Ok(Self::ZERO) => Err(CostError::Zero),
            Ok(cost) if cost <= Self::MAX_OF_STEP => Ok(cost),
            _ => Err(CostError::TooLarge),
        }
    }

    pub(crate) fn from_millionths(millionths: u128) -> Self {
        Self(millionths)
    }

    pub(crate) fn millionths(self) -> u128 {
        self.0
    }
}

impl std::iter::Sum for Cost {
    fn sum<I: Iterator<Item = Self>>(costs: I) -> Self {
        Self(costs.map(Self::millionths).sum())
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (whole, fraction) = (self.0 / Self::ONE.0, self.0 % Self::ONE.0);
        match format!("{fraction:0DECIMALS$}").trim_end_matches('0') {
            "" => write!(f, "{whole}"),
            digits => write!(f, "{whole}.{digits}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact() {
        let total: Cost = ["0.1", "0.2"].map(|text| Cost::parse(text).unwrap()).into_iter().sum();
        assert_eq!(total.to_string(), "0.3");
        assert_eq!(Cost::parse("12.500000000").unwrap().to_string(), "12.5");
    }

    #[test]
    fn bad_costs_name_their_cause() {
        assert_eq!(Cost::parse("0.0"), Err(CostError::Zero));
        assert_eq!(Cost::parse("1."), Err(CostError::Malformed));
        assert_eq!(Cost::parse("0.0000001"), Err(CostError::TooPrecise));
        assert_eq!(Cost::parse(&"9".repeat(50)), Err(CostError::TooLarge));
    }
}
