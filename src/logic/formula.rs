//! The one tree for formulas: all of CTL*, over any type of atom.

use std::convert::Infallible;
use std::hash::Hash;

use rustc_hash::FxHashMap;

/// An atom is a condition on one state. A formula of LTL is [`Self::AllPaths`] of a formula with no
/// further quantifier, and CTL's `AG p` is `p.always().on_all_paths()`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Formula<A> {
    Constant(bool),
    Atom(A),
    Not(Box<Self>),
    And(Vec<Self>),
    Or(Vec<Self>),
    Implies(Box<[Self; 2]>),
    /// An odd number of the parts hold.
    Xor(Vec<Self>),
    Next(Box<Self>),
    Eventually(Box<Self>),
    Always(Box<Self>),
    /// The second holds some time, and the first until just before.
    Until(Box<[Self; 2]>),
    /// The second holds for ever, or up to and including a moment at which the first does.
    Release(Box<[Self; 2]>),
    SomePath(Box<Self>),
    AllPaths(Box<Self>),
    /// The automaton accepts the run. The parts are the conditions of its edges. It stands only
    /// under a negation that is the whole formula.
    Accepted(std::sync::Arc<super::Buchi>, Vec<Self>),
}

impl<A> Formula<A> {
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Not(inner) => *inner,
            other => Self::Not(other.into()),
        }
    }

    pub(crate) fn implies(self, conclusion: Self) -> Self {
        Self::Implies([self, conclusion].into())
    }

    pub(crate) fn next(self) -> Self {
        Self::Next(self.into())
    }

    pub(crate) fn eventually(self) -> Self {
        Self::Eventually(self.into())
    }

    pub(crate) fn always(self) -> Self {
        Self::Always(self.into())
    }

    pub(crate) fn until(self, goal: Self) -> Self {
        Self::Until([self, goal].into())
    }

    pub(crate) fn releases(self, duty: Self) -> Self {
        Self::Release([self, duty].into())
    }

    /// Like [`Self::until`], but the goal need never come. It copies `goal`.
    pub(crate) fn weak_until(self, goal: Self) -> Self
    where
        A: Clone,
    {
        goal.clone().releases(Self::Or(vec![self, goal]))
    }

    /// [`Self::Xor`] of the parts, in other operators. It splits them in halves: a chain taken one
    /// part at a time would double in size with each.
    pub(crate) fn without_xor(parts: &[Self]) -> Self
    where
        A: Clone,
    {
        let (left, right) = match parts {
            [] => return Self::Constant(false),
            [only] => return only.clone(),
            _ => parts.split_at(parts.len() / 2),
        };
        let (left, right) = (Self::without_xor(left), Self::without_xor(right));
        let only_left = Self::And(vec![left.clone(), right.clone().negated()]);
        Self::Or(vec![only_left, Self::And(vec![left.negated(), right])])
    }

    pub(crate) fn on_some_path(self) -> Self {
        Self::SomePath(self.into())
    }

    pub(crate) fn on_all_paths(self) -> Self {
        Self::AllPaths(self.into())
    }

    pub(crate) fn parts(&self) -> &[Self] {
        match self {
            Self::Constant(_) | Self::Atom(_) => &[],
            Self::And(parts) | Self::Or(parts) | Self::Xor(parts) | Self::Accepted(_, parts) => {
                parts
            }
            Self::Implies(pair) | Self::Until(pair) | Self::Release(pair) => &pair[..],
            Self::Not(inner)
            | Self::Next(inner)
            | Self::Eventually(inner)
            | Self::Always(inner)
            | Self::SomePath(inner)
            | Self::AllPaths(inner) => std::slice::from_ref(inner),
        }
    }

    /// Whether it or any formula in it passes the test.
    pub(crate) fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().iter().any(|part| part.contains(test))
    }

    /// The number of its nodes.
    pub(crate) fn size(&self) -> usize {
        1 + self.parts().iter().map(Self::size).sum::<usize>()
    }

    /// Each atom, in order, repeats included.
    pub(crate) fn atoms(&self) -> Vec<&A> {
        let (mut atoms, mut pending) = (Vec::new(), vec![self]);
        while let Some(formula) = pending.pop() {
            match formula {
                Self::Atom(atom) => atoms.push(atom),
                _ => pending.extend(formula.parts().iter().rev()),
            }
        }
        atoms
    }

    pub(crate) fn map<'a, B>(&'a self, convert: &mut impl FnMut(&'a A) -> B) -> Formula<B> {
        self.substitute(&mut |atom| Formula::Atom(convert(atom)))
    }

    pub(crate) fn substitute<'a, B>(
        &'a self,
        replace: &mut impl FnMut(&'a A) -> Formula<B>,
    ) -> Formula<B> {
        let Ok(formula) = self.try_substitute(&mut |atom| Ok::<_, Infallible>(replace(atom)));
        formula
    }

    pub(crate) fn try_substitute<'a, B, E>(
        &'a self,
        replace: &mut impl FnMut(&'a A) -> Result<Formula<B>, E>,
    ) -> Result<Formula<B>, E> {
        if let Self::Atom(atom) = self {
            return replace(atom);
        }
        let parts = self.parts().iter().map(|part| part.try_substitute(replace));
        Ok(self.with_parts(parts.collect::<Result<_, _>>()?))
    }

    /// The same operator over as many other parts. An atom is no operator.
    pub(crate) fn with_parts<B>(&self, parts: Vec<Formula<B>>) -> Formula<B> {
        fn exactly<T, const N: usize>(parts: Vec<T>) -> [T; N] {
            parts.try_into().ok().expect("an operator keeps the number of its operands")
        }
        let only = |parts| {
            let [part] = exactly(parts);
            Box::new(part)
        };
        match self {
            Self::Atom(_) => unreachable!("an atom has no parts"),
            Self::Constant(value) => Formula::Constant(*value),
            Self::Not(_) => Formula::Not(only(parts)),
            Self::And(_) => Formula::And(parts),
            Self::Or(_) => Formula::Or(parts),
            Self::Implies(_) => Formula::Implies(exactly(parts).into()),
            Self::Xor(_) => Formula::Xor(parts),
            Self::Accepted(automaton, _) => Formula::Accepted(automaton.clone(), parts),
            Self::Next(_) => Formula::Next(only(parts)),
            Self::Eventually(_) => Formula::Eventually(only(parts)),
            Self::Always(_) => Formula::Always(only(parts)),
            Self::Until(_) => Formula::Until(exactly(parts).into()),
            Self::Release(_) => Formula::Release(exactly(parts).into()),
            Self::SomePath(_) => Formula::SomePath(only(parts)),
            Self::AllPaths(_) => Formula::AllPaths(only(parts)),
        }
    }

    /// The formula over positions in the list of its distinct atoms, and that list.
    pub(crate) fn numbered(&self) -> (Formula<usize>, Vec<&A>)
    where
        A: Eq + Hash,
    {
        let (mut atoms, mut numbers) = (Vec::new(), FxHashMap::default());
        let formula = self.map(&mut |atom| {
            *numbers.entry(atom).or_insert_with(|| {
                atoms.push(atom);
                atoms.len() - 1
            })
        });
        (formula, atoms)
    }
}
