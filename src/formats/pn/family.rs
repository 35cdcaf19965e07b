//! Writes out families and quantifiers: it reads their text once for each binding of the indices.

use super::scope::{Members, Number, member_name};
use super::syntax::{self, Binders, Clause, Form, Name, Reference};
use crate::base::text::{grouped_digits, quoted};
use crate::base::{Declaration, Meter, Span};
use crate::formats::builder::{Builder, repeated};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::families::Family;
use crate::net::Relation::{AtLeast, AtMost};
use crate::net::coloured::{
    MOST_MEMBERS, MOST_VARIABLES, Need, Obstacle, Schema, Term, Tuple, reach,
};
use crate::program::SymbolKind;

/// A family of transitions with more members keeps only those whose inputs can get tokens.
const MOST_LISTED: usize = MOST_MEMBERS / 8;
const MOST_REPEATED_BYTES: usize = 250 * MOST_MEMBERS;

/// The indices of a family or a quantifier.
pub(super) struct Indices {
    schema: Schema,
    /// Each one's name and symbol.
    names: Vec<(String, usize)>,
}

impl<'a> Builder<'a> {
    /// `whole` is the text in which the indices can be used.
    pub(super) fn indices(&mut self, binders: &Binders, whole: Span) -> Parsed<Indices> {
        let outer = self.scope.indices.len();
        let indices = self.bind(binders, whole);
        self.scope.indices.truncate(outer);
        indices
    }

    fn bind(&mut self, binders: &Binders, whole: Span) -> Parsed<Indices> {
        let (mut ranges, mut guards, mut names) = (Vec::new(), Vec::new(), Vec::new());
        for syntax::Binder { name, first, last } in &binders.variables {
            if names.len() == MOST_VARIABLES {
                return Err(self.diagnostics.error(
                    name.span,
                    format!("there are too many indices: the limit is {MOST_VARIABLES}"),
                ));
            }
            let (value, mut ends) = (Term::Variable(ranges.len()), [0; 2]);
            for ((written, relation), end) in
                [(first, AtLeast), (last, AtMost)].into_iter().zip(&mut ends)
            {
                let term = self.term(written)?;
                if term.variables().is_empty() {
                    *end = term.value(&[]).ok_or_else(|| {
                        self.fault(written.span, "this divides by zero, or is too large")
                    })?;
                } else {
                    *end = if relation == AtLeast {
                        *term.hull(&ranges).start()
                    } else {
                        *term.hull(&ranges).end()
                    };
                    guards.push(value.clone().compared(relation, term));
                }
            }
            ranges.push(ends[0]..=ends[1]);
            let (at, mut symbol) =
                (Declaration { name: name.span, whole: name.span.to(last.span) }, 0);
            if !self.is_repeating {
                symbol = self.add_symbol(&name.text, SymbolKind::Constant, at, None);
                self.map_mut().symbols.all[symbol].visible_in = Some(whole);
            }
            names.push((name.text.to_string(), symbol));
            self.scope.indices.push((name.text.to_string(), Number { value, symbol }));
        }
        if let Some(guard) = &binders.guard {
            guards.push(match self.term(guard)? {
                own @ (Term::Compare(..)
                | Term::And(_)
                | Term::Or(_)
                | Term::Not(_)
                | Term::Constant(0 | 1)) => own,
                _ => {
                    return Err(self
                        .diagnostics
                        .error(guard.span, "this is a number, not a condition"));
                }
            });
        }
        Ok(Indices {
            schema: Schema { ranges, guard: Term::And(guards), needs: Vec::new() },
            names,
        })
    }

    /// The results of `body` for each binding. It ends at the first that has an error.
    pub(super) fn for_each<T>(
        &mut self,
        binders: &Binders,
        whole: Span,
        body: &mut dyn FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let indices = self.indices(binders, whole)?;
        let bindings = self.bindings(&indices.schema, MOST_MEMBERS, whole)?;
        let bindings =
            bindings.ok_or_else(|| self.too_many("this quantifier", &indices.schema, whole))?;
        self.expand(bindings.len(), whole)?;
        let mut results = Vec::new();
        self.with_each(&indices, &bindings, whole, &mut |this, binding| {
            results.extend(body(this).ok().filter(|_| binding.is_some()));
        })?;
        if results.len() == bindings.len() { Ok(results) } else { Err(Reported) }
    }

    /// Nothing if there are more than `most`.
    fn bindings(&mut self, schema: &Schema, most: usize, span: Span) -> Parsed<Option<Vec<Tuple>>> {
        let mut bindings = Vec::new();
        let visited = schema.visit(&mut |binding| {
            bindings.push(Tuple::from_slice(binding));
            bindings.len() <= most
        });
        match visited {
            Ok(tries) => self.repeat(tries, span)?,
            Err(Obstacle::Undefined(_)) => return Err(self.undefined(span)),
            Err(_) => return self.repeat(MOST_REPEATED_BYTES / 8, span).map(|()| None),
        }
        bindings.sort_unstable();
        Ok((bindings.len() <= most).then_some(bindings))
    }

    /// With no binding the text is read once all the same, for its names, and `body` gets none.
    fn with_each(
        &mut self,
        indices: &Indices,
        bindings: &[Tuple],
        whole: Span,
        body: &mut dyn FnMut(&mut Self, Option<&[i64]>),
    ) -> Parsed<()> {
        self.repeat(bindings.len().saturating_mul(whole.range().len()), whole)?;
        let (outer, was_repeating, errors) =
            (self.scope.indices.len(), self.is_repeating, self.diagnostics.errors());
        let numbers = indices.names.iter().map(|(name, symbol)| {
            (name.clone(), Number { value: Term::Constant(0), symbol: *symbol })
        });
        self.scope.indices.extend(numbers);
        if bindings.is_empty() && !was_repeating {
            let log = std::mem::take(&mut self.diagnostics);
            body(self, None);
            self.diagnostics = log;
        }
        for binding in bindings {
            for (index, &value) in self.scope.indices[outer..].iter_mut().zip(binding) {
                index.1.value = Term::Constant(value);
            }
            body(self, Some(binding));
            self.is_repeating = true;
            if self.diagnostics.errors() > errors || self.diagnostics.has_given_up() {
                break;
            }
        }
        self.scope.indices.truncate(outer);
        self.is_repeating = was_repeating;
        if self.diagnostics.errors() > errors { Err(Reported) } else { Ok(()) }
    }

    /// Accounts for reading so many bytes of the text again.
    pub(super) fn repeat(&mut self, bytes: usize, span: Span) -> Parsed<()> {
        self.scope.repeated = self.scope.repeated.saturating_add(bytes);
        if self.scope.repeated <= MOST_REPEATED_BYTES {
            return Ok(());
        }
        let why = format!(
            "written out, the families and quantifiers are too long: the limit is {} MB",
            MOST_REPEATED_BYTES / 1_000_000
        );
        Err(self.diagnostics.error(span, why))
    }

    /// `declare` is called with no name to read the text of a family that has no member.
    pub(super) fn place_family(
        &mut self,
        name: &Name,
        binders: &Binders,
        whole: Span,
        declare: &mut dyn FnMut(&mut Self, Option<Name>),
    ) {
        if self.is_free("place", name) {
            let members = self.indices(binders, whole).and_then(|indices| {
                let bindings = self.bindings(&indices.schema, MOST_MEMBERS, name.span)?;
                Ok((
                    bindings.ok_or_else(|| {
                        self.too_many(&quoted(&name.text), &indices.schema, name.span)
                    })?,
                    indices,
                ))
            });
            self.family(true, Declaration { name: name.span, whole }, name, members, declare);
        }
    }

    /// Returns the indices of a family that is too large to list, for [`Self::large_families`].
    pub(super) fn transition_family(
        &mut self,
        written: &syntax::Transition,
        binders: &Binders,
    ) -> Option<Indices> {
        let members = match self.indices(binders, written.span) {
            Ok(indices) => match self.bindings(&indices.schema, MOST_LISTED, written.name.span) {
                Ok(None) => return Some(indices),
                listed => listed.map(|bindings| (bindings.unwrap_or_default(), indices)),
            },
            Err(reported) => Err(reported),
        };
        self.add_transitions(written, members);
        None
    }

    fn add_transitions(
        &mut self,
        written: &syntax::Transition,
        members: Parsed<(Vec<Tuple>, Indices)>,
    ) {
        let (name, at) =
            (&written.name, Declaration { name: written.name.span, whole: written.span });
        let earlier = self
            .scope
            .transitions
            .get(&*name.text)
            .map(|own| self.map().symbols.all[own.symbol].declaration);
        match earlier
            .or_else(|| Some(self.map().transitions[self.find_transition(&name.text)?.index()]))
        {
            Some(earlier) => {
                _ = self.diagnostics.push(repeated(
                    "transition",
                    &name.text,
                    name.span,
                    earlier.name,
                ))
            }
            None => self.family(false, at, name, members, &mut |this, name| {
                super::lower::transition(this, written, name)
            }),
        }
    }

    fn family(
        &mut self,
        of_places: bool,
        at: Declaration,
        name: &Name,
        members: Parsed<(Vec<Tuple>, Indices)>,
        declare: &mut dyn FnMut(&mut Self, Option<Name>),
    ) {
        let count = |this: &Self| {
            if of_places { this.net().places.len() } else { this.net().transitions.len() }
        };
        let symbol = self.add_symbol(
            &name.text,
            if of_places { SymbolKind::Variable } else { SymbolKind::Procedure },
            at,
            None,
        );
        let first = count(self);
        let declared = members.and_then(|(bindings, indices)| {
            self.with_each(&indices, &bindings, at.whole, &mut |this, binding| {
                declare(
                    this,
                    binding.map(|binding| Name {
                        text: member_name(&name.text, binding).into(),
                        span: name.span,
                    }),
                );
            })?;
            (count(self) == first + bindings.len())
                .then_some((Some(indices.schema), bindings))
                .ok_or(Reported)
        });
        let (schema, bindings) = declared.unwrap_or_default();
        let family = Family {
            name: name.text.to_string(),
            caption: None,
            members: first..count(self),
            symbol: Some(symbol),
        };
        let families = &mut self.map_mut().families;
        if of_places { &mut families.places } else { &mut families.transitions }.push(family);
        let table = if of_places { &mut self.scope.places } else { &mut self.scope.transitions };
        table.insert(name.text.to_string(), Members { symbol, schema, bindings, first });
    }

    /// Declares the members whose inputs can get tokens. All other transitions are declared.
    pub(super) fn large_families(&mut self, families: Vec<(syntax::Transition, Indices)>) {
        let (mut schemas, mut gifts, mut is_marked) =
            (Vec::new(), Vec::new(), self.marked_by_now());
        for (written, indices) in &families {
            let (schema, given) = self.patterns(written, indices);
            is_marked.iter_mut().for_each(|own| *own |= given.is_none());
            schemas.push(schema);
            gifts.push(given.unwrap_or_default());
        }
        let start = self.scope.places.values().flat_map(|family| {
            let marked =
                family.bindings.iter().zip(&is_marked[family.first..]).filter(|entry| *entry.1);
            marked.map(|entry| (family.symbol, entry.0.clone()))
        });
        let give = &mut |own: usize, binding: &[i64], given: &mut Vec<(usize, Tuple)>| {
            let colour = |gift: &Need| {
                Some((
                    gift.place,
                    gift.colour.iter().map(|part| part.value(binding)).collect::<Option<_>>()?,
                ))
            };
            given.extend(gifts[own].iter().filter_map(colour));
        };
        let mut found = reach(
            &schemas,
            self.map().symbols.all.len(),
            start.collect(),
            give,
            &Meter::unlimited(),
        );
        for (position, (written, indices)) in families.into_iter().enumerate() {
            let Name { text, span } = &written.name;
            let members = match &mut found {
                Ok(found) => Ok((
                    with_one_dead(&indices.schema, std::mem::take(&mut found.bindings[position])),
                    indices,
                )),
                Err(Obstacle::TooMany(own)) if *own == position => {
                    Err(self.too_many(&quoted(text), &indices.schema, *span))
                }
                Err(Obstacle::Undefined(own)) if *own == position => Err(self.undefined(*span)),
                Err(_) => Err(Reported),
            };
            self.add_transitions(&written, members);
        }
    }

    /// By place, whether it may start with tokens or get some from a transition declared so far.
    fn marked_by_now(&self) -> Vec<bool> {
        let mut is_marked: Vec<_> =
            self.net().places.iter().map(|place| place.start().max != Some(0)).collect();
        self.net()
            .transitions
            .iter()
            .flat_map(|own| own.outputs())
            .for_each(|place| is_marked[place.index()] = true);
        is_marked
    }

    /// What a member needs, and what it gives unless that may be anything. A place is the symbol
    /// of its family here. Errors are left to the reading of the members.
    fn patterns(
        &mut self,
        written: &syntax::Transition,
        indices: &Indices,
    ) -> (Schema, Option<Vec<Need>>) {
        let variables = indices.names.iter().enumerate().map(|(position, (name, symbol))| {
            (name.clone(), Number { value: Term::Variable(position), symbol: *symbol })
        });
        self.scope.indices.extend(variables);
        let log = std::mem::take(&mut self.diagnostics);
        self.is_repeating = true;
        let mut schema = indices.schema.clone();
        let is_sure = |arc: &&syntax::Arc| {
            arc.weight.as_ref().is_none_or(|own| matches!(own.form, Form::Number(1..)))
        };
        for arc in written.inputs.iter().filter(is_sure) {
            self.pattern(&arc.place).into_iter().for_each(|need| schema.need(need));
        }
        let moved = written.clauses.iter().flat_map(|clause| match clause {
            Clause::Each { options, .. } => &options[..],
            Clause::Take(_) => &[],
        });
        let mut gifts = Some(Vec::new());
        for place in written.outputs.iter().chain(moved.flatten()).map(|arc| &arc.place) {
            let is_plain = place.indices.is_none()
                && self.has_place(&place.name.text)
                && !place.name.text.ends_with(']');
            match self.pattern(place) {
                Some(gift) => gifts.iter_mut().for_each(|all| all.push(gift.clone())),
                None => gifts = gifts.filter(|_| is_plain),
            }
        }
        (self.diagnostics, self.is_repeating) = (log, false);
        self.scope.indices.clear();
        (schema, gifts)
    }

    fn pattern(&mut self, reference: &Reference) -> Option<Need> {
        let colour: Vec<_> = reference
            .indices
            .as_ref()?
            .0
            .iter()
            .map(|index| self.term(index).ok())
            .collect::<Option<_>>()?;
        let family = self.scope.places.get(&*reference.name.text)?;
        (family.schema.as_ref()?.ranges.len() == colour.len())
            .then_some(Need { place: family.symbol, colour })
    }

    fn too_many(&mut self, subject: &str, schema: &Schema, span: Span) -> Reported {
        let [count, limit] = [schema.combinations().to_string(), MOST_MEMBERS.to_string()]
            .map(|digits| grouped_digits(&digits));
        self.diagnostics
            .error(span, format!("{subject} has up to {count} bindings, and the limit is {limit}"))
    }

    fn undefined(&mut self, span: Span) -> Reported {
        self.fault(span, "for some indices, a condition here divides by zero or is too large")
    }
}

/// One member that was left out stands for them all, so that the net is known to have a dead one.
fn with_one_dead(schema: &Schema, mut bindings: Vec<Tuple>) -> Vec<Tuple> {
    _ = schema.visit(&mut |binding| {
        let position = bindings.binary_search_by(|own| own[..].cmp(binding));
        position.inspect_err(|&at| bindings.insert(at, Tuple::from_slice(binding))).is_ok()
    });
    bindings
}
