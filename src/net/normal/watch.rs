//! The truth of a formula in a marking that changes. A change costs as much as the atoms that it
//! touches, however large the formula is.

use super::{Atom, FormId, Forms, Formula};
use crate::base::checkpoint;
use crate::net::{PlaceId, Tokens};

pub(crate) struct Watch {
    /// By place, the forms that have it, each with its weight there.
    uses: Vec<Vec<(FormId, i64)>>,
    /// By form: its value, and each of its atoms with the junction that has it.
    values: Vec<i128>,
    atoms: Vec<Vec<(Atom, usize)>>,
    /// The first is the whole formula.
    junctions: Vec<Junction>,
}

struct Junction {
    parent: usize,
    /// It holds while this is not negative: its true parts, less those that it needs.
    surplus: isize,
}

impl Watch {
    /// It begins at the empty marking.
    pub(crate) fn new(formula: &Formula, forms: &Forms, places: usize) -> Self {
        let whole = Junction { parent: 0, surplus: -1 };
        let (values, atoms) = (vec![0; forms.len()], vec![Vec::new(); forms.len()]);
        let mut watch =
            Self { uses: vec![Vec::new(); places], values, atoms, junctions: vec![whole] };
        watch.add(formula, 0);
        for form in forms.ids().filter(|form| !watch.atoms[form.index()].is_empty()) {
            forms
                .get(form)
                .terms()
                .iter()
                .for_each(|&(place, weight)| watch.uses[place.index()].push((form, weight)));
        }
        watch
    }

    pub(crate) fn holds(&self) -> bool {
        self.junctions[0].surplus >= 0
    }

    /// Returns the work done.
    #[inline]
    pub(crate) fn change(&mut self, place: PlaceId, before: Tokens, after: Tokens) -> usize {
        let mut work = 2;
        for &(form, weight) in &self.uses[place.index()] {
            let old = self.values[form.index()];
            let new = old + i128::from(weight) * (i128::from(after) - i128::from(before));
            self.values[form.index()] = new;
            work += 4 + 4 * self.atoms[form.index()].len();
            for &(atom, mut at) in &self.atoms[form.index()] {
                let gain =
                    isize::from(atom.shortfall(new) <= 0) - isize::from(atom.shortfall(old) <= 0);
                loop {
                    let junction = &mut self.junctions[at];
                    junction.surplus += gain;
                    if at == 0 || (junction.surplus >= 0) == (junction.surplus >= gain) {
                        break;
                    }
                    at = junction.parent;
                }
            }
        }
        work
    }

    fn add(&mut self, formula: &Formula, parent: usize) {
        checkpoint(100);
        let holds = match formula {
            Formula::Atom(atom) => {
                self.atoms[atom.form.index()].push((*atom, parent));
                atom.shortfall(0) <= 0
            }
            Formula::And(parts) | Formula::Or(parts) => {
                let needed = if matches!(formula, Formula::And(_)) { parts.len() } else { 1 };
                let own = self.junctions.len();
                self.junctions.push(Junction { parent, surplus: -(needed as isize) });
                parts.iter().for_each(|part| self.add(part, own));
                self.junctions[own].surplus >= 0
            }
        };
        self.junctions[parent].surplus += isize::from(holds);
    }
}
