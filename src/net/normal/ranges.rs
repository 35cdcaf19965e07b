//! What is known about the value of each form under some assumptions, with undo.

use crate::net::{Atom, FormId, Forms, Formula};

#[derive(Clone, Debug, Default)]
pub(crate) struct Ranges {
    /// By form: the lower end and the upper end.
    ends: Vec<[Option<End>; 2]>,
    trail: Vec<Assumed>,
}

#[derive(Clone, Copy, Debug)]
struct End {
    bound: i128,
    /// Where on the trail it was set. Nothing, if it is always true.
    cause: Option<usize>,
}

#[derive(Clone, Debug)]
struct Assumed {
    /// The atom, and the end that it replaced.
    change: Option<(Atom, Option<End>)>,
    causes: Vec<usize>,
}

/// The trail positions of assumptions that cannot all hold.
#[derive(Clone, Debug)]
pub(crate) struct Conflict(pub(crate) Vec<usize>);

impl Ranges {
    /// Takes in the forms that are new, knowing only their signs.
    pub(crate) fn cover(&mut self, forms: &Forms) {
        for form in (self.ends.len()..forms.len()).map(FormId::from_index) {
            let zero = End { bound: 0, cause: None };
            self.ends.push([(!forms.get(form).can_be_negative()).then_some(zero), None]);
        }
    }

    pub(crate) fn end(&self, form: FormId, upper: bool) -> Option<i128> {
        self.ends[form.index()][usize::from(upper)].map(|end| end.bound)
    }

    /// The trail position that set this end.
    pub(crate) fn cause(&self, form: FormId, upper: bool) -> Option<usize> {
        self.ends[form.index()][usize::from(upper)]?.cause
    }

    /// The earlier positions that the entry at `position` was derived from.
    pub(crate) fn causes_of(&self, position: usize) -> &[usize] {
        &self.trail[position].causes
    }

    pub(crate) fn trail_len(&self) -> usize {
        self.trail.len()
    }

    pub(crate) fn undo_to(&mut self, trail_len: usize) {
        for (atom, replaced) in self.trail.drain(trail_len..).rev().filter_map(|entry| entry.change)
        {
            self.ends[atom.form.index()][usize::from(atom.upper)] = replaced;
        }
    }

    pub(crate) fn implies(&self, atom: Atom) -> bool {
        self.end(atom.form, atom.upper).is_some_and(|end| atom.shortfall(end) <= 0)
    }

    pub(crate) fn proves(&self, formula: &Formula) -> bool {
        formula.evaluate(&|atom| self.implies(atom))
    }

    pub(crate) fn allows(&self, formula: &Formula) -> bool {
        formula.evaluate(&|atom| !self.implies(atom.negated()))
    }

    /// `formula` without the atoms whose truth is known.
    pub(crate) fn simplify(&self, formula: &Formula) -> Formula {
        formula.replace_atoms(&mut |atom| match atom {
            _ if self.implies(atom) => Formula::TRUE,
            _ if self.implies(atom.negated()) => Formula::FALSE,
            _ => Formula::Atom(atom),
        })
    }

    pub(crate) fn assume(&mut self, atom: Atom, causes: &[usize]) -> Result<(), Conflict> {
        if self.implies(atom.negated()) {
            let opposite = self.cause(atom.form, !atom.upper);
            return Err(Conflict(causes.iter().copied().chain(opposite).collect()));
        }
        if !self.implies(atom) {
            let end = End { bound: atom.bound, cause: Some(self.trail.len()) };
            let replaced = self.ends[atom.form.index()][usize::from(atom.upper)].replace(end);
            self.trail.push(Assumed { change: Some((atom, replaced)), causes: causes.to_vec() });
        }
        Ok(())
    }

    /// Adds a trail position that says nothing, to stand for a choice that is no atom.
    pub(crate) fn mark(&mut self) -> usize {
        self.trail.push(Assumed { change: None, causes: Vec::new() });
        self.trail.len() - 1
    }

    /// Assumes what `formula` forces without a case split.
    pub(crate) fn enforce(&mut self, formula: &Formula, causes: &[usize]) -> Result<(), Conflict> {
        match formula {
            Formula::Atom(atom) => self.assume(*atom, causes),
            Formula::And(parts) => parts.iter().try_for_each(|part| self.enforce(part, causes)),
            Formula::Or(parts) => {
                let mut possible = parts.iter().filter(|part| self.allows(part));
                let (only, None) = (possible.next(), possible.next()) else { return Ok(()) };
                if only.is_some_and(|part| self.proves(part)) {
                    return Ok(());
                }
                let mut causes = causes.to_vec();
                parts.iter().for_each(|part| self.explain_if_false(part, &mut causes));
                match only {
                    Some(part) => self.enforce(part, &causes),
                    None => Err(Conflict(causes)),
                }
            }
        }
    }

    fn explain_if_false(&self, formula: &Formula, causes: &mut Vec<usize>) {
        match formula {
            _ if self.allows(formula) => {}
            Formula::Atom(atom) => causes.extend(self.cause(atom.form, !atom.upper)),
            Formula::Or(parts) => parts.iter().for_each(|part| self.explain_if_false(part, causes)),
            Formula::And(parts) => {
                let first_false = parts.iter().find(|part| !self.allows(part));
                first_false.into_iter().for_each(|part| self.explain_if_false(part, causes));
            }
        }
    }
}
