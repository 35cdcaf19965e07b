//! The state equation as a linear program: a column for each way to change the marking, and a row
//! for each form that has a range.

pub(crate) mod branch;
pub(crate) mod lattice;
pub(crate) mod order;
pub(crate) mod refine;
pub(crate) mod split;
pub(crate) mod sums;

use rustc_hash::FxHashMap;

use crate::base::{Meter, Stop};
use crate::evidence::Multipliers;
use crate::lp::{self, Program, Row, Simplex, Solution, Sparse};
use crate::net::{Atom, Form, FormId, Forms, Ranges, RuleId, System, Terms, Tokens, collect_terms};

#[derive(Clone)]
pub(crate) struct Equation {
    pub(crate) simplex: Simplex,
    /// By rule: the column of its fixed effect.
    columns: Vec<u32>,
    /// By row. The places come first.
    forms: Vec<FormId>,
    /// By form.
    has_row: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Columns {
    /// Rules with equal effects share a column, at the least of their costs.
    Shared,
    /// Rule `i` has column `i`.
    Separate,
}

/// A solution, with the marking that it leads to.
pub(crate) struct Point {
    /// By column.
    pub(crate) firings: Vec<f64>,
    pub(crate) tokens: Vec<f64>,
}

impl Point {
    /// A count of firings is only right for [`Columns::Separate`].
    pub(crate) fn satisfies(&self, forms: &Forms, atom: Atom) -> bool {
        let value: f64 = match forms.get(atom.form) {
            Form::Tokens(terms) => {
                terms.iter().map(|&(p, w)| self.tokens[p.index()] * w as f64).sum()
            }
            Form::Firings(rules) => rules.iter().map(|rule| self.firings[rule.index()]).sum(),
        };
        let excess = value - approximate(atom.bound);
        if atom.upper { excess < 1e-5 } else { excess > -1e-5 }
    }
}

impl Equation {
    /// The option of a transfer is a free column, for any number of tokens at any time.
    pub(crate) fn new(system: &System, layout: Columns, meter: &Meter) -> Result<Self, Stop> {
        let mut program = Program::default();
        program.rows.resize(system.place_count(), Row::free(Vec::new()));
        let transfer_effects: Vec<Terms> =
            system.rules.iter().flat_map(|r| r.transfer_effects()).collect();
        let fixed = system.rules.iter().map(|rule| (&rule.effect, rule.cost, layout));
        let moved = transfer_effects.iter().map(|effect| (effect, 0, Columns::Shared));
        let mut shared: FxHashMap<&Terms, u32> = FxHashMap::default();
        shared.reserve(system.rules.len());
        let mut columns = Vec::new();
        for (effect, cost, layout) in fixed.chain(moved) {
            meter.spend(20 + 10 * effect.len())?;
            let fresh = program.costs.len() as u32;
            let column = match layout {
                Columns::Shared => *shared.entry(effect).or_insert(fresh),
                Columns::Separate => fresh,
            };
            if column == fresh {
                program.costs.push(f64::INFINITY);
                for &(place, change) in effect {
                    program.rows[place.index()].entries.push((column, change as f64));
                }
            }
            let least = &mut program.costs[column as usize];
            *least = least.min(cost as f64);
            columns.push(column);
        }
        columns.truncate(system.rules.len());
        let forms: Vec<FormId> = system.places().map(FormId::from).collect();
        let rows = std::mem::take(&mut program.rows);
        let mut simplex = Simplex::new(program);
        for row in rows {
            meter.spend(20 + 10 * row.entries.len())?;
            simplex.add_row(row);
        }
        Ok(Self { simplex, columns, has_row: vec![true; forms.len()], forms })
    }

    pub(crate) fn column(&self, rule: RuleId) -> u32 {
        self.columns[rule.index()]
    }

    pub(crate) fn has_row(&self, form: FormId) -> bool {
        self.has_row.get(form.index()) == Some(&true)
    }

    pub(crate) fn add_row(&mut self, forms: &Forms, form: FormId) {
        let rows = &self.simplex.program().rows;
        let entries: Sparse = match forms.get(form) {
            Form::Firings(rules) => rules.iter().map(|&rule| (self.column(rule), 1.0)).collect(),
            Form::Tokens(terms) => {
                let scaled = terms.iter().flat_map(|&(place, weight)| {
                    let row = rows[place.index()].entries.iter();
                    row.map(move |&(column, change)| (column, change * weight as f64))
                });
                scaled.collect()
            }
        };
        self.simplex.add_row(Row::free(collect_terms(entries)));
        self.forms.push(form);
        self.has_row.resize(forms.len(), false);
        self.has_row[form.index()] = true;
    }

    /// Adds a row for each form that has none and is out of its range at `point`. True if any is.
    pub(crate) fn add_broken_rows(
        &mut self,
        forms: &Forms,
        ranges: &Ranges,
        point: &Point,
    ) -> bool {
        let rows = self.forms.len();
        for form in forms.ids().skip(point.tokens.len()) {
            let assumed =
                [false, true].into_iter().filter(|&upper| ranges.cause(form, upper).is_some());
            let mut ends = assumed
                .filter_map(|upper| Some(Atom { form, upper, bound: ranges.end(form, upper)? }));
            if !self.has_row(form) && ends.any(|atom| !point.satisfies(forms, atom)) {
                self.add_row(forms, form);
            }
        }
        self.forms.len() > rows
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = (FormId, &Sparse)> {
        self.forms.iter().copied().zip(self.simplex.program().rows.iter().map(|row| &row.entries))
    }

    /// Where `columns` leads from the initial marking.
    pub(crate) fn point(&self, system: &System, columns: &Sparse) -> Point {
        let mut firings = vec![0.0; self.simplex.program().costs.len()];
        let mut tokens: Vec<f64> = system.initial.iter().map(|&count| count as f64).collect();
        for &(column, amount) in columns {
            firings[column as usize] = amount;
            let entries = self.simplex.column(column).iter();
            for &(row, change) in
                entries.take_while(|entry| (entry.0 as usize) < system.place_count())
            {
                tokens[row as usize] += amount * change;
            }
        }
        Point { firings, tokens }
    }

    /// Finds the cheapest way from `marking` into `ranges`.
    pub(crate) fn solve(
        &mut self,
        forms: &Forms,
        ranges: &Ranges,
        marking: &[Tokens],
        meter: &Meter,
    ) -> Result<Solution, Stop> {
        for (row, &form) in self.forms.iter().enumerate() {
            let now = forms.value(form, marking);
            let end = |upper: bool| ranges.end(form, upper).map(|end| approximate(end - now));
            let lower = end(false).unwrap_or(f64::NEG_INFINITY);
            self.simplex.set_range(row, lower, end(true).unwrap_or(f64::INFINITY));
        }
        meter.spend(10 * self.forms.len())?;
        self.simplex.solve(meter)
    }

    /// A ray in whole numbers. Empty, which proves nothing, if none were found.
    pub(crate) fn ray_multipliers(&self, ray: &Sparse) -> Multipliers {
        self.by_form(lp::to_whole_ratio(ray).unwrap_or_default())
    }

    /// Duals in fixed point, with the number of bits after the point.
    pub(crate) fn dual_multipliers(&self, duals: &Sparse) -> (Multipliers, u32) {
        let (whole, bits) = lp::to_fixed_point(duals).unwrap_or_default();
        (self.by_form(whole), bits)
    }

    fn by_form(&self, by_row: Vec<(u32, i64)>) -> Multipliers {
        by_row.into_iter().map(|(row, number)| (self.forms[row as usize], number)).collect()
    }
}

/// Converting a whole `i128` is a slow library call.
pub(crate) fn approximate(number: i128) -> f64 {
    #[cold]
    #[inline(never)]
    fn large(number: i128) -> f64 {
        number as f64
    }
    i64::try_from(number).map_or_else(|_| large(number), |small| small as f64)
}
