//! The constants, indices and families of `.pn`, and what a name or a fixed number means among them.

use std::ops::Range;

use foldhash::HashMap;

use super::syntax::{Constant, Expression, Form, Name, Reference};
use crate::base::text::{clipped, counted, quoted};
use crate::base::{Declaration, Span};
use crate::formats::builder::{Builder, repeated};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::net::coloured::{Schema, Term, Tuple};
use crate::net::{PlaceId, Tokens, TransitionId};
use crate::program::{Symbol, SymbolKind};

#[derive(Default)]
pub(in crate::formats) struct Scope {
    pub(super) constants: HashMap<String, Number>,
    /// The indices that are in force, the innermost last.
    pub(super) indices: Vec<(String, Number)>,
    pub(super) places: HashMap<String, Members>,
    pub(super) transitions: HashMap<String, Members>,
    /// How much text has been read again for the members of families and quantifiers.
    pub(super) repeated: usize,
}

#[derive(Clone)]
pub(super) struct Number {
    pub(super) value: Term,
    pub(super) symbol: usize,
}

pub(super) struct Members {
    pub(super) symbol: usize,
    /// With none, the declaration has an error.
    pub(super) schema: Option<Schema>,
    /// Sorted, and in the order of the nodes from `first` on.
    pub(super) bindings: Vec<Tuple>,
    pub(super) first: usize,
}

/// Such as `hand[0,2]`.
pub(super) fn member_name(family: &str, indices: &[i64]) -> String {
    let mut name = family.to_owned();
    for (position, &index) in indices.iter().enumerate() {
        name.extend([if position == 0 { "[" } else { "," }, itoa::Buffer::new().format(index)]);
    }
    name + "]"
}

impl Builder<'_> {
    pub(super) fn declare_constant(&mut self, written: &Constant) {
        let Name { text: name, span } = &written.name;
        let own = written.value.as_ref().ok_or(Reported).and_then(|value| self.fixed(value));
        let value = match self
            .definitions
            .value(name)
            .map(|text| text.parse::<i32>().map_err(|_| quoted(text)))
        {
            Some(Ok(value)) => Ok(value.into()),
            Some(Err(text)) => Err(self.diagnostics.error(
                *span,
                format!("{} is set to {text}, which is no whole number of 32 bits", quoted(name)),
            )),
            None => own,
        };
        let (declaration, value) =
            (Declaration { name: *span, whole: written.span }, value.unwrap_or(1));
        let symbol = self.add_symbol(
            name,
            SymbolKind::Constant,
            declaration,
            Some(format!("const {name} = {value}")),
        );
        if self.is_free("constant", &written.name) {
            self.scope
                .constants
                .insert(name.to_string(), Number { value: Term::Constant(value), symbol });
        }
    }

    /// Whether no constant, place or family of places has the name. If one does, that is reported.
    pub(super) fn is_free(&mut self, noun: &str, name: &Name) -> bool {
        let constant = self.scope.constants.get(&*name.text).map(|own| own.symbol);
        let symbol = constant.or(self.scope.places.get(&*name.text).map(|own| own.symbol));
        let earlier = symbol.map(|symbol| self.map().symbols.all[symbol].declaration);
        let earlier =
            earlier.or_else(|| Some(self.map().places[self.find_place(&name.text)?.index()]));
        earlier
            .map(|earlier| {
                self.diagnostics.push(repeated(noun, &name.text, name.span, earlier.name))
            })
            .is_none()
    }

    /// With no detail, that is the text of the declaration.
    pub(super) fn add_symbol(
        &mut self,
        name: &str,
        kind: SymbolKind,
        at: Declaration,
        detail: Option<String>,
    ) -> usize {
        let words =
            || self.text(at.whole).split_whitespace().take(100).collect::<Vec<_>>().join(" ");
        let symbol = Symbol::new(
            name,
            kind,
            at,
            detail.unwrap_or_else(|| clipped(&words(), 200).into_owned()),
        );
        self.map_mut().symbols.all.push(symbol);
        self.map().symbols.all.len() - 1
    }

    fn use_symbol(&mut self, span: Span, symbol: usize) {
        if self.is_for_editor() && !self.is_repeating {
            self.map_mut().symbols.references.push((span, symbol));
        }
    }

    /// The value of an index or a constant, if the reference is to one.
    pub(super) fn named_number(&mut self, reference: &Reference) -> Option<Term> {
        let Scope { indices, constants, .. } = &self.scope;
        let index = indices.iter().rfind(|own| own.0 == reference.name.text).map(|own| &own.1);
        let found = index
            .or_else(|| constants.get(&*reference.name.text))
            .filter(|_| reference.indices.is_none())?
            .clone();
        self.use_symbol(reference.name.span, found.symbol);
        Some(found.value)
    }

    /// An expression that has no place in it.
    pub(super) fn term(&mut self, expression: &Expression) -> Parsed<Term> {
        let mut each = |parts: &[Expression]| {
            parts.iter().map(|part| self.term(part)).collect::<Parsed<Vec<_>>>()
        };
        let truth = |term: Term| Term::Not(Term::Not(term.into()).into());
        Ok(match &expression.form {
            Form::Number(value) => Term::Constant(*value as i64),
            Form::Boolean(value) => Term::Constant((*value).into()),
            Form::Sum(parts) => Term::Sum(each(parts)?),
            Form::Product(parts) => Term::Product(each(parts)?),
            Form::And(parts) | Form::Or(parts) => {
                let is_plain = |own: &Term| {
                    matches!(own, Term::Compare(..) | Term::And(_) | Term::Or(_) | Term::Not(_))
                };
                let parts = each(parts)?
                    .into_iter()
                    .map(|own| if is_plain(&own) { own } else { truth(own) })
                    .collect();
                if matches!(expression.form, Form::And(_)) {
                    Term::And(parts)
                } else {
                    Term::Or(parts)
                }
            }
            Form::Parenthesised(inner) => self.term(inner)?,
            Form::Negative(inner) => Term::Product(vec![Term::Constant(-1), self.term(inner)?]),
            Form::Not(inner) => Term::Not(self.term(inner)?.into()),
            Form::Implies(left, right) => {
                Term::Or(vec![Term::Not(self.term(left)?.into()), truth(self.term(right)?)])
            }
            Form::Quotient(left, right) => {
                Term::Quotient([self.term(left)?, self.term(right)?].into())
            }
            Form::Remainder(left, right) => {
                Term::Remainder([self.term(left)?, self.term(right)?].into())
            }
            Form::Compare(left, relation, right) => {
                self.term(left)?.compared(*relation, self.term(right)?)
            }
            Form::Name(reference) => self.named_number(reference).ok_or_else(|| {
                let Name { text, span } = &reference.name;
                let is_place = self.has_place(text) || self.scope.places.contains_key(&**text);
                let why = if is_place {
                    ": that is a place, and a fixed number is needed here"
                } else {
                    ""
                };
                self.diagnostics.error(*span, format!("unknown constant {}{why}", quoted(text)))
            })?,
            _ => {
                return Err(self
                    .diagnostics
                    .error(expression.span, "only numbers, constants and indices can stand here"));
            }
        })
    }

    /// Its value with the indices that are in force.
    #[inline]
    pub(super) fn fixed(&mut self, expression: &Expression) -> Parsed<i64> {
        if let Form::Number(value) = expression.form {
            return Ok(value as i64);
        }
        let value = self
            .term(expression)?
            .value(&[])
            .filter(|value| value.unsigned_abs() <= crate::net::MAX_TOKENS);
        value.ok_or_else(|| {
            self.fault(expression.span, "this divides by zero, or is too large: the limit is 10^15")
        })
    }

    pub(super) fn count(&mut self, expression: &Expression) -> Parsed<Tokens> {
        let value = self.fixed(expression)?;
        value.try_into().map_err(|_| {
            self.fault(
                expression.span,
                &format!("expected a whole number from 0 up, and this is {value}"),
            )
        })
    }

    /// An error that may hold for some members only, and so names the values of the indices.
    pub(super) fn fault(&mut self, span: Span, message: &str) -> Reported {
        let values = self.scope.indices.iter().filter_map(|(name, own)| match own.value {
            Term::Constant(value) => Some(format!("{} = {value}", clipped(name, 40))),
            _ => None,
        });
        let message = match values.collect::<Vec<_>>().join(", ") {
            values if values.is_empty() => message.to_owned(),
            values => format!("{message}, where {}", crate::base::text::printable(&values)),
        };
        self.diagnostics.error(span, message)
    }

    /// One place, or all of a family.
    #[inline]
    pub(super) fn places(
        &mut self,
        reference: &Reference,
    ) -> Parsed<impl ExactSizeIterator<Item = PlaceId> + Clone + use<>> {
        let positions = match self.members(reference, true)? {
            Ok(positions) => positions,
            Err(name) => self
                .place(name.as_ref().unwrap_or(&reference.name))
                .map(|id| id.index()..id.index() + 1)?,
        };
        Ok(positions.map(PlaceId::from_index))
    }

    /// The positions of one transition, of all of a family, or of none for a member that is left out.
    pub(super) fn transitions(&mut self, reference: &Reference) -> Parsed<Range<usize>> {
        let one = |id: TransitionId| id.index()..id.index() + 1;
        self.members(reference, false)?
            .or_else(|name| self.transition(name.as_ref().unwrap_or(&reference.name)).map(one))
    }

    /// For a name of no family, it gives that with its indices, if it has any.
    #[inline]
    fn members(
        &mut self,
        reference: &Reference,
        of_places: bool,
    ) -> Parsed<Result<Range<usize>, Option<Name<'static>>>> {
        fn table(scope: &Scope, of_places: bool) -> &HashMap<String, Members> {
            if of_places { &scope.places } else { &scope.transitions }
        }
        let (name, span) = (&*reference.name.text, reference.span());
        let symbol = table(&self.scope, of_places).get(name).map(|family| family.symbol);
        symbol.inspect(|&symbol| self.use_symbol(reference.name.span, symbol));
        let written = reference.indices.as_ref().map(|written| {
            written.0.iter().map(|index| self.fixed(index)).collect::<Parsed<Tuple>>()
        });
        let indices = written.transpose()?;
        let Some(family) = symbol.map(|_| &table(&self.scope, of_places)[name]) else {
            return Ok(Err(
                indices.map(|indices| Name { text: member_name(name, &indices).into(), span })
            ));
        };
        let (schema, first, count) =
            (family.schema.as_ref().ok_or(Reported)?, family.first, family.bindings.len());
        let Some(indices) = indices else {
            return self.repeat(8 * count, span).map(|()| Ok(first..first + count));
        };
        if indices.len() != schema.ranges.len() {
            let message = format!(
                "a member of {} has {}",
                quoted(name),
                counted(schema.ranges.len(), "index value")
            );
            return Err(self.diagnostics.error(span, message));
        }
        let is_in_range =
            schema.ranges.iter().zip(&indices).all(|(range, index)| range.contains(index));
        match family.bindings.binary_search(&indices) {
            Ok(position) => Ok(Ok(first + position..first + position + 1)),
            Err(_) if is_in_range && schema.guard.value(&indices) == Some(1) => Ok(Ok(0..0)),
            Err(_) => {
                Err(self
                    .fault(span, &format!("there is no {}", quoted(&member_name(name, &indices)))))
            }
        }
    }
}
