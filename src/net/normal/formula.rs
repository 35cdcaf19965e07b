//! Targets in normal form: `and` and `or` over bounds on linear forms.

use num_integer::Integer;
use rustc_hash::FxHashMap;

use crate::base::{checkpoint, typed_id};
use crate::net::{PlaceId, RuleId, Terms, Tokens, collect_terms, weighted_sum};

typed_id!(
    /// A position in [`Forms`]. The first ones are the single places, with the same numbers.
    FormId
);

/// A whole number that is known at the end of a run.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Form {
    /// A sum over the last marking. Its weights have no common divisor, and the first is positive.
    Tokens(Terms),
    /// How often these rules have fired, together. Targets have no such form, but lemmas do.
    Firings(Vec<RuleId>),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Forms {
    all: Vec<Form>,
    ids: FxHashMap<Form, FormId>,
}

/// `form ≥ bound`, or with `upper`, `form ≤ bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Atom {
    pub(crate) form: FormId,
    pub(crate) upper: bool,
    pub(crate) bound: i128,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Formula {
    Atom(Atom),
    And(Vec<Formula>),
    Or(Vec<Formula>),
}

impl From<PlaceId> for FormId {
    fn from(place: PlaceId) -> Self {
        Self::from_index(place.index())
    }
}

impl Form {
    pub(crate) fn terms(&self) -> &[(PlaceId, i64)] {
        match self {
            Self::Tokens(terms) => terms,
            Self::Firings(_) => &[],
        }
    }

    pub(crate) fn can_be_negative(&self) -> bool {
        self.terms().iter().any(|term| term.1 < 0)
    }
}

impl Forms {
    pub(crate) fn of_places(count: usize) -> Self {
        let single = |index: usize| Form::Tokens(vec![(PlaceId::from_index(index), 1)]);
        Self { all: (0..count).map(single).collect(), ids: FxHashMap::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.all.len()
    }

    pub(crate) fn ids(&self) -> impl Iterator<Item = FormId> + use<> {
        (0..self.len()).map(FormId::from_index)
    }

    pub(crate) fn get(&self, id: FormId) -> &Form {
        &self.all[id.index()]
    }

    pub(crate) fn find(&self, terms: Terms) -> Option<FormId> {
        match terms[..] {
            [(place, 1)] => Some(place.into()),
            _ => self.ids.get(&Form::Tokens(terms)).copied(),
        }
    }

    pub(crate) fn intern(&mut self, form: Form) -> FormId {
        if let [(place, 1)] = *form.terms() {
            return place.into();
        }
        *self.ids.entry(form).or_insert_with_key(|form| {
            self.all.push(form.clone());
            FormId::from_index(self.all.len() - 1)
        })
    }

    /// `Σ terms ≥ bound`. Places may repeat.
    pub(crate) fn at_least(&mut self, terms: Terms, bound: i128) -> Formula {
        let mut terms = collect_terms(terms);
        let Some(first) = terms.first() else { return Formula::constant(bound <= 0) };
        let sign = first.1.signum();
        let divisor = terms.iter().fold(0, |divisor, term| term.1.gcd(&divisor));
        terms.iter_mut().for_each(|term| term.1 /= divisor * sign);
        let bound = Integer::div_ceil(&bound, &divisor.into()) * i128::from(sign);
        let (form, upper) = (Form::Tokens(terms), sign < 0);
        if !form.can_be_negative() && bound + i128::from(upper) <= 0 {
            return Formula::constant(!upper);
        }
        Formula::Atom(Atom { form: self.intern(form), upper, bound })
    }

    #[inline]
    pub(crate) fn value(&self, id: FormId, marking: &[Tokens]) -> i128 {
        match marking.get(id.index()) {
            Some(&count) => count.into(),
            None => weighted_sum(self.get(id).terms(), marking),
        }
    }
}

impl Atom {
    pub(crate) fn at_least(form: FormId, bound: i128) -> Self {
        Self { form, upper: false, bound }
    }

    pub(crate) fn at_most(form: FormId, bound: i128) -> Self {
        Self { form, upper: true, bound }
    }

    pub(crate) fn negated(self) -> Self {
        Self { upper: !self.upper, bound: self.bound + if self.upper { 1 } else { -1 }, ..self }
    }

    /// How far `value` is from satisfying it: zero or less if it does.
    #[inline]
    pub(crate) fn shortfall(self, value: i128) -> i128 {
        if self.upper { value - self.bound } else { self.bound - value }
    }
}

impl Formula {
    pub(crate) const TRUE: Self = Self::And(Vec::new());
    pub(crate) const FALSE: Self = Self::Or(Vec::new());

    pub(crate) fn constant(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }

    pub(crate) fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::joined(true, parts)
    }

    pub(crate) fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::joined(false, parts)
    }

    /// Flattens, folds constants and drops repeats.
    pub(crate) fn joined(conjunction: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let decisive = Self::constant(!conjunction);
        let mut flat = Vec::new();
        for part in parts {
            checkpoint(60);
            match part {
                Self::And(inner) if conjunction => flat.extend(inner),
                Self::Or(inner) if !conjunction => flat.extend(inner),
                part if part == decisive => return part,
                part => flat.push(part),
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        let is_new: Vec<bool> =
            flat.iter().inspect(|_| checkpoint(60)).map(|part| seen.insert(part)).collect();
        let mut is_new = is_new.into_iter();
        flat.retain(|_| is_new.next() == Some(true));
        match flat.len() {
            1 => flat.remove(0),
            _ if conjunction => Self::And(flat),
            _ => Self::Or(flat),
        }
    }

    pub(crate) fn negated(&self) -> Self {
        match self {
            Self::Atom(atom) => Self::Atom(atom.negated()),
            Self::And(parts) => Self::Or(parts.iter().map(Self::negated).collect()),
            Self::Or(parts) => Self::And(parts.iter().map(Self::negated).collect()),
        }
    }

    pub(crate) fn replace_atoms(&self, replace: &mut impl FnMut(Atom) -> Self) -> Self {
        match self {
            Self::Atom(atom) => replace(*atom),
            Self::And(parts) => Self::all(parts.iter().map(|part| part.replace_atoms(replace))),
            Self::Or(parts) => Self::any(parts.iter().map(|part| part.replace_atoms(replace))),
        }
    }

    /// Each atom, in order, repeats included.
    pub(crate) fn atoms(&self) -> Vec<Atom> {
        let (mut atoms, mut pending) = (Vec::new(), vec![self]);
        while let Some(formula) = pending.pop() {
            match formula {
                Self::Atom(atom) => atoms.push(*atom),
                Self::And(parts) | Self::Or(parts) => pending.extend(parts.iter().rev()),
            }
        }
        atoms
    }

    pub(crate) fn evaluate(&self, truth: &impl Fn(Atom) -> bool) -> bool {
        let part = |part: &Self| match part {
            Self::Atom(atom) => truth(*atom),
            nested => nested.evaluate(truth),
        };
        match self {
            Self::Atom(atom) => truth(*atom),
            Self::And(parts) => parts.iter().all(part),
            Self::Or(parts) => parts.iter().any(part),
        }
    }

    pub(crate) fn holds(&self, forms: &Forms, marking: &[Tokens]) -> bool {
        self.evaluate(&|atom| atom.shortfall(forms.value(atom.form, marking)) <= 0)
    }
}
