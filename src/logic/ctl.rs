//! CTL with few operators. A path is maximal: it ends only where nothing can move. So there `EX` is
//! false, and `EG` is true of whatever holds.

use super::Formula;

/// Atoms are positions in a list. The constructors fold what needs no model.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Ctl {
    Condition(Formula<usize>),
    Not(Box<Self>),
    /// At most the first part is a condition.
    And(Vec<Self>),
    /// Some successor satisfies it.
    Next(Box<Self>),
    /// Some path keeps to the first until the second holds. If it is weak, the second need never come.
    Until {
        parts: Box<[Self; 2]>,
        is_weak: bool,
    },
}

const TRUE: Ctl = Ctl::Condition(Formula::Constant(true));
const FALSE: Ctl = Ctl::Condition(Formula::Constant(false));

impl Ctl {
    /// Each temporal operator of `formula` has its quantifier.
    pub(crate) fn of(formula: &Formula<usize>) -> Self {
        let each = || formula.parts().iter().map(Self::of);
        let (path, is_universal) = match formula {
            Formula::Constant(_) | Formula::Atom(_) => return Self::Condition(formula.clone()),
            Formula::Not(inner) => return Self::of(inner).negated(),
            Formula::And(_) => return Self::all(each()),
            Formula::Or(_) => return Self::any(each()),
            Formula::Implies(pair) => {
                return Self::any([Self::of(&pair[0]).negated(), Self::of(&pair[1])]);
            }
            Formula::Xor(parts) => return Self::of(&Formula::without_xor(parts)),
            Formula::SomePath(path) => (&**path, false),
            Formula::AllPaths(path) => (&**path, true),
            _ => unreachable!("it is CTL"),
        };
        // All paths satisfy a formula if none satisfies its dual.
        let signed = |formula: Self| if is_universal { formula.negated() } else { formula };
        let operand = |position: usize| signed(Self::of(&path.parts()[position]));
        signed(match (path, is_universal) {
            (Formula::Next(_), _) => operand(0).next(),
            (Formula::Eventually(_), false) | (Formula::Always(_), true) => {
                TRUE.until(operand(0), false)
            }
            (Formula::Always(_), false) | (Formula::Eventually(_), true) => {
                operand(0).until(FALSE, true)
            }
            (Formula::Until(_), false) | (Formula::Release(_), true) => {
                operand(0).until(operand(1), false)
            }
            (Formula::Release(_), false) | (Formula::Until(_), true) => {
                // The duty holds up to and including the state that ends it.
                let duty = operand(1);
                duty.clone().until(Self::all([operand(0), duty]), true)
            }
            _ => unreachable!("it is CTL"),
        })
    }

    pub(crate) fn constant(&self) -> Option<bool> {
        match self {
            Self::Condition(Formula::Constant(value)) => Some(*value),
            _ => None,
        }
    }

    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Condition(_) => &[],
            Self::Not(inner) | Self::Next(inner) => std::slice::from_ref(inner),
            Self::And(parts) => parts,
            Self::Until { parts, .. } => &parts[..],
        }
    }

    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Condition(condition) => Self::Condition(condition.negated()),
            Self::Not(inner) => *inner,
            other => Self::Not(other.into()),
        }
    }

    fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut conditions, mut others) = (Vec::new(), Vec::new());
        for part in parts.into_iter().flat_map(|part| match part {
            Self::And(inner) => inner,
            other => vec![other],
        }) {
            match part {
                Self::Condition(condition) => conditions.push(condition),
                other => others.push(other),
            }
        }
        let condition =
            if conditions.len() == 1 { conditions.remove(0) } else { Formula::And(conditions) };
        match Self::Condition(condition.without_constants()) {
            condition if condition == FALSE || others.is_empty() => return condition,
            condition if condition == TRUE => {}
            condition => others.insert(0, condition),
        }
        if others.len() == 1 { others.remove(0) } else { Self::And(others) }
    }

    fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::all(parts.into_iter().map(Self::negated)).negated()
    }

    fn next(self) -> Self {
        if self == FALSE { FALSE } else { Self::Next(self.into()) }
    }

    fn until(self, goal: Self, is_weak: bool) -> Self {
        match (self.constant(), goal.constant()) {
            (_, Some(true)) | (Some(false), _) => goal,
            (Some(true), _) if is_weak => TRUE,
            (_, Some(false)) if !is_weak => FALSE,
            _ if !is_weak && goal.is_eventuality() => goal,
            (Some(true), _) => Self::Until { parts: [self, goal.core()].into(), is_weak },
            _ => Self::Until { parts: [self, goal].into(), is_weak },
        }
    }

    /// Whether it is `EF` of something.
    fn is_eventuality(&self) -> bool {
        matches!(self, Self::Until { parts, is_weak: false } if parts[0] == TRUE)
    }

    /// A formula that can be reached from the same states.
    fn core(self) -> Self {
        match self {
            Self::Until { parts, is_weak: false } => {
                let [_, goal] = *parts;
                goal.core()
            }
            Self::Not(inner) => match *inner {
                Self::And(parts) => Self::any(parts.into_iter().map(|part| part.negated().core())),
                // `AF p` and `A (q until p)`.
                Self::Until { parts, is_weak: true } if parts[1].implies(&parts[0]) => {
                    let [duty, _] = *parts;
                    duty.negated().core()
                }
                other => other.negated(),
            },
            other => other,
        }
    }

    /// A test that may miss some cases.
    fn implies(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Condition(Formula::And(parts)), Self::Condition(other))
                if parts.contains(other) =>
            {
                true
            }
            _ => *self == FALSE || matches!(self, Self::And(parts) if parts.contains(other)),
        }
    }

    /// A condition that holds wherever the formula has this value. The atom `stopped` holds where
    /// nothing can move.
    pub(crate) fn needed_for(&self, value: bool, stopped: usize) -> Formula<usize> {
        let each = self.parts().iter().map(|part| part.needed_for(value, stopped));
        let moves = Formula::Atom(stopped).negated();
        let condition = match (self, value) {
            (Self::Condition(condition), true) => condition.clone(),
            (Self::Condition(condition), false) => condition.clone().negated(),
            (Self::Not(inner), _) => inner.needed_for(!value, stopped),
            (Self::And(_), true) => Formula::And(each.collect()),
            (Self::And(_), false) | (Self::Until { is_weak: true, .. }, true) => {
                Formula::Or(each.collect())
            }
            (Self::Next(_), true) => moves,
            (Self::Next(inner), false) if **inner == TRUE => moves.negated(),
            (Self::Next(_), false) => Formula::Constant(true),
            (Self::Until { parts, .. }, true) => {
                let [through, goal] = parts.each_ref().map(|part| part.needed_for(true, stopped));
                Formula::Or(vec![goal, through])
            }
            (Self::Until { parts, .. }, false) => parts[1].needed_for(false, stopped),
        };
        condition.without_constants()
    }

    /// Rebuilds it from the atoms up, and lets `settle` give each part a constant value.
    pub(crate) fn settled<E>(
        &self,
        settle: &mut impl FnMut(&Self) -> Result<Option<bool>, E>,
    ) -> Result<Self, E> {
        let each = self.parts().iter().map(|part| part.settled(settle));
        let mut parts = each.collect::<Result<Vec<_>, E>>()?;
        let rebuilt = match self {
            Self::Condition(_) => self.clone(),
            Self::Not(_) => return Ok(parts.remove(0).negated()),
            Self::And(_) => Self::all(parts),
            Self::Next(_) => parts.remove(0).next(),
            Self::Until { is_weak, .. } => parts.remove(0).until(parts.remove(0), *is_weak),
        };
        let value = if rebuilt.constant().is_some() { None } else { settle(&rebuilt)? };
        Ok(value.map_or(rebuilt, |value| Self::Condition(Formula::Constant(value))))
    }

    /// A formula with the same value in a state whose atoms are known.
    pub(crate) fn in_state(&self, holds: &impl Fn(usize) -> bool) -> Self {
        match self {
            Self::Condition(condition) => {
                Self::Condition(Formula::Constant(condition.holds(holds)))
            }
            Self::Not(inner) => inner.in_state(holds).negated(),
            Self::And(parts) => Self::all(parts.iter().map(|part| part.in_state(holds))),
            Self::Next(_) => self.clone(),
            Self::Until { parts, .. } => match parts.each_ref().map(|part| part.in_state(holds)) {
                [through, goal] if through == FALSE || goal == TRUE => goal,
                _ => self.clone(),
            },
        }
    }

    /// The part that speaks of some path, is true in this state, and is all that gives the formula
    /// its `truth` there.
    pub(crate) fn shown_by_path<E>(
        &self,
        truth: bool,
        value: &mut impl FnMut(&Self) -> Result<Option<bool>, E>,
    ) -> Result<Option<&Self>, E> {
        Ok(match (self, self.parts()) {
            (Self::Not(inner), _) => inner.shown_by_path(!truth, value)?,
            (Self::And(_), [Self::Condition(_), only]) if truth => {
                only.shown_by_path(true, value)?
            }
            (Self::And(parts), _) if !truth => {
                for part in parts {
                    if value(part)? == Some(false) {
                        return part.shown_by_path(false, value);
                    }
                }
                None
            }
            (Self::Next(_) | Self::Until { .. }, _) if truth => Some(self),
            _ => None,
        })
    }

    /// The same with all of CTL's operators, and negations only at conditions, as people write it.
    pub(crate) fn formula(&self, truth: bool) -> Formula<usize> {
        let each = || self.parts().iter().map(|part| part.formula(truth));
        let operand = |position: usize| self.parts()[position].formula(truth);
        let path = match self {
            Self::Condition(condition) => return condition.with_inner_negations(truth),
            Self::Not(inner) => return inner.formula(!truth),
            Self::And(_) if truth => return Formula::And(each().collect()),
            Self::And(_) => return Formula::Or(each().collect()),
            Self::Next(_) => operand(0).next(),
            _ if self.is_eventuality() && truth => operand(1).eventually(),
            _ if self.is_eventuality() => operand(1).always(),
            Self::Until { parts, .. } if parts[1] == FALSE && truth => operand(0).always(),
            Self::Until { parts, .. } if parts[1] == FALSE => operand(0).eventually(),
            Self::Until { is_weak: false, .. } if truth => operand(0).until(operand(1)),
            Self::Until { is_weak: false, .. } => return self.formula(true).negated(),
            Self::Until { .. } if truth => return self.formula(false).negated(),
            Self::Until { .. } => operand(1).until(Formula::And(each().collect())),
        };
        if truth { path.on_some_path() } else { path.on_all_paths() }
    }
}

impl Formula<usize> {
    /// The value of a condition of [`Ctl`].
    pub(crate) fn holds(&self, atom: &impl Fn(usize) -> bool) -> bool {
        match self {
            Self::Constant(value) => *value,
            Self::Atom(position) => atom(*position),
            Self::Not(inner) => !inner.holds(atom),
            Self::And(parts) => parts.iter().all(|part| part.holds(atom)),
            Self::Or(parts) => parts.iter().any(|part| part.holds(atom)),
            _ => unreachable!("the constructors make no other"),
        }
    }

    fn with_inner_negations(&self, truth: bool) -> Self {
        let each = || self.parts().iter().map(|part| part.with_inner_negations(truth)).collect();
        match (self, truth) {
            (Self::Not(inner), _) => inner.with_inner_negations(!truth),
            (Self::And(_), true) | (Self::Or(_), false) => Self::And(each()),
            (Self::And(_), false) | (Self::Or(_), true) => Self::Or(each()),
            (_, true) => self.clone(),
            (_, false) => self.clone().negated(),
        }
    }
}
