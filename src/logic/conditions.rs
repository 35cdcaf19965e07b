//! The conditions on one state that a formula of LTL is made of, or that settle it.

use super::Formula;

impl<A: Clone> Formula<A> {
    /// The same formula, in which each greatest condition is one atom, or the negation of one.
    pub(crate) fn with_whole_conditions(&self, join: &impl Fn(&Self) -> A) -> Self {
        let of = |part: &Self| part.with_whole_conditions(join);
        match self {
            Self::Constant(_) => self.clone(),
            Self::Not(inner) => of(inner).negated(),
            _ if self.is_condition() => Self::Atom(join(self)),
            Self::And(parts) | Self::Or(parts) => {
                let (mut conditions, mut others): (Vec<_>, Vec<_>) =
                    parts.iter().cloned().partition(Self::is_condition);
                if conditions.len() > 1 {
                    conditions = vec![self.with_parts(conditions)];
                }
                others.append(&mut conditions);
                self.with_parts(others.iter().map(of).collect())
            }
            _ => self.with_parts(self.parts().iter().map(of).collect()),
        }
    }

    /// The left side of each implication, where that is a condition and the formula asks for the
    /// implication to hold.
    pub(crate) fn premises(&self) -> Vec<&Self> {
        match self {
            Self::Implies(pair) => {
                let own = Some(&pair[0]).filter(|premise| premise.is_condition());
                own.into_iter().chain(pair[1].premises()).collect()
            }
            Self::Not(_) | Self::Xor(_) => Vec::new(),
            _ => self.parts().iter().flat_map(Self::premises).collect(),
        }
    }

    /// A condition that is enough for the formula to have this value at every moment of a run, if
    /// the run stops in a state that meets it.
    pub(crate) fn sufficient_at_end(&self, value: bool) -> Self {
        let of = |part: &Self| part.sufficient_at_end(value);
        let join = |is_and: bool, parts| if is_and { Self::And(parts) } else { Self::Or(parts) };
        let at_end = |part: &Self| if value { part.at_rest() } else { part.at_rest().negated() };
        match self {
            Self::Constant(constant) => Self::Constant(*constant == value),
            Self::Not(inner) => inner.sufficient_at_end(!value),
            Self::And(parts) => join(value, parts.iter().map(of).collect()),
            Self::Or(parts) => join(!value, parts.iter().map(of).collect()),
            Self::Implies(pair) => {
                join(!value, vec![pair[0].sufficient_at_end(!value), of(&pair[1])])
            }
            Self::Eventually(inner) if value => at_end(inner),
            Self::Always(inner) if !value => at_end(inner),
            Self::Next(inner) | Self::Eventually(inner) | Self::Always(inner) => of(inner),
            Self::Until(pair) | Self::Release(pair) if matches!(self, Self::Until(_)) == value => {
                Self::Or(vec![of(&pair[1]), Self::And(vec![of(&pair[0]), at_end(&pair[1])])])
            }
            Self::Until(pair) | Self::Release(pair) => of(&pair[1]),
            _ => Self::Constant(false),
        }
    }

    /// What it says of a state that lasts for ever.
    fn at_rest(&self) -> Self {
        match self.parts() {
            [] => self.clone(),
            [.., last] if self.is_temporal_operator() => last.at_rest(),
            parts => self.with_parts(parts.iter().map(Self::at_rest).collect()),
        }
    }

    /// The same formula, with no constant inside it.
    pub(crate) fn without_constants(&self) -> Self {
        use Formula::Constant;
        let mut parts: Vec<_> = self.parts().iter().map(Self::without_constants).collect();
        match (self, &parts[..]) {
            (Self::Atom(_) | Constant(_), _) => self.clone(),
            (Self::Not(_), _) => parts.remove(0).negated(),
            (Self::And(_) | Self::Or(_), _) => {
                let decisive = matches!(self, Self::Or(_));
                if parts.iter().any(|part| matches!(part, Constant(value) if *value == decisive)) {
                    return Constant(decisive);
                }
                parts.retain(|part| !matches!(part, Constant(_)));
                if parts.len() > 1 {
                    self.with_parts(parts)
                } else {
                    parts.pop().unwrap_or(Constant(!decisive))
                }
            }
            (
                Self::Implies(_),
                [premise @ Constant(_), conclusion] | [premise, conclusion @ Constant(_)],
            ) => Self::Or(vec![premise.clone().negated(), conclusion.clone()]).without_constants(),
            (Self::Xor(_) | Self::Accepted(..), _) => self.with_parts(parts),
            (_, [.., Constant(value)]) => Constant(*value),
            (Self::Until(_), [Constant(true), goal]) => goal.clone().eventually(),
            (Self::Release(_), [Constant(false), duty]) => duty.clone().always(),
            (_, [Constant(_), right]) => right.clone(),
            _ => self.with_parts(parts),
        }
    }
}
