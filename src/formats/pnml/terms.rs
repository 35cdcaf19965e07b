//! The terms of a symmetric net: multisets of colours on arcs and in places, and guards.

use std::sync::Arc;

use super::sorts::{Constant, Sorts, attribute, beyond, first_child, integer};
use crate::formats::MAX_NESTING;
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
use crate::formats::xml::Element;
use crate::net::coloured::{Bag, MOST_VARIABLES, Sort, Term};
use crate::net::{Relation, Tokens};

/// A variable of one transition.
pub(super) struct Variable {
    pub(super) id: String,
    pub(super) name: String,
    pub(super) sort: Sort,
}

pub(super) struct Terms<'r, 'd, 'a> {
    pub(super) sorts: &'r mut Sorts<'d, 'a>,
    pub(super) log: &'r mut Diagnostics,
    /// An initial marking can have none.
    pub(super) variables: Option<&'r mut Vec<Variable>>,
    pub(super) depth: usize,
}

/// The elements of a partition are colours of its own sort. Where that is not the sort that is
/// wanted, each stands for all the colours in it, as the contest has it.
type Wanted<'s> = Option<&'s [usize]>;

impl<'d, 'a> Terms<'_, 'd, 'a> {
    /// The tokens that a label gives a place of this sort.
    pub(super) fn tokens(&mut self, label: Element<'d, 'a>, sort: &Sort) -> Parsed<Bag> {
        let element = self.structure(label)?;
        self.bag_of(element, sort)
    }

    pub(super) fn guard(&mut self, label: Element<'d, 'a>) -> Parsed<Term> {
        let element = self.structure(label)?;
        self.condition(element)
    }

    pub(super) fn structure(&mut self, label: Element<'d, 'a>) -> Parsed<Element<'d, 'a>> {
        let why = format!("this `{}` has no `structure`, and its text is not read", label.name());
        first_child(
            label.child("structure").ok_or_else(|| self.log.error(label.tag(), why))?,
            self.log,
        )
    }

    fn bag_of(&mut self, element: Element<'d, 'a>, wanted: &[usize]) -> Parsed<Bag> {
        let (sort, bag) = self.bag(element, Some(wanted))?;
        if sort == wanted { Ok(bag) } else { Err(self.mismatch(element)) }
    }

    fn bag(&mut self, element: Element<'d, 'a>, wanted: Wanted) -> Parsed<(Sort, Bag)> {
        self.nested(element, |this| this.new_bag(element, wanted))
    }

    fn new_bag(&mut self, element: Element<'d, 'a>, wanted: Wanted) -> Parsed<(Sort, Bag)> {
        let operands = operands(element);
        Ok(match (element.name(), &operands[..]) {
            ("add", [_, ..]) => self.sum(&operands, wanted)?,
            ("subtract", [first, rest @ ..]) if !rest.is_empty() => {
                let (sort, whole) = self.bag(*first, wanted)?;
                let taken =
                    rest.iter().map(|&part| self.bag_of(part, &sort)).collect::<Parsed<_>>()?;
                (sort, Bag::Difference([whole, Bag::Sum(taken)].into()))
            }
            ("numberof" | "scalarproduct", [first, rest @ ..])
                if first.name() == "numberconstant" && !rest.is_empty() =>
            {
                let (times, (sort, bag)) = (self.number(*first)?, self.sum(rest, wanted)?);
                (sort, if times == 1 { bag } else { Bag::Times(times, bag.into()) })
            }
            ("numberof", [_, ..]) => self.sum(&operands, wanted)?,
            ("all", _) => {
                let sort = self.sorts.sort(element, self.log)?;
                let parts = sort
                    .iter()
                    .map(|&domain| Bag::Each(self.sorts.domains[domain].values.clone()))
                    .collect();
                (sort, Bag::Tuples(parts))
            }
            ("empty", _) => (self.sorts.sort(element, self.log)?, Bag::Sum(Vec::new())),
            ("tuple", _) => {
                let (mut sort, mut parts) = (Sort::new(), Vec::new());
                for operand in operands {
                    let (own, part) =
                        self.bag(operand, wanted.and_then(|all| all.get(sort.len()..)))?;
                    sort.extend(own);
                    parts.push(part);
                }
                (sort, Bag::Tuples(parts))
            }
            ("useroperator", _) => match self.constant(element)? {
                Constant::Class { own, of, classes }
                    if wanted.is_some_and(|sort| sort.starts_with(&of)) =>
                {
                    let members = (0..).zip(classes.iter()).filter(|entry| *entry.1 == own.1);
                    (of, Bag::Sum(members.map(|entry| Bag::One(Term::Constant(entry.0))).collect()))
                }
                _ => self.one_token(element)?,
            },
            _ => self.one_token(element)?,
        })
    }

    fn one_token(&mut self, element: Element<'d, 'a>) -> Parsed<(Sort, Bag)> {
        let (sort, mut parts) = self.colour(element)?;
        let bag = if parts.len() == 1 {
            Bag::One(parts.remove(0))
        } else {
            Bag::Tuples(parts.into_iter().map(Bag::One).collect())
        };
        Ok((sort, bag))
    }

    fn sum(&mut self, operands: &[Element<'d, 'a>], wanted: Wanted) -> Parsed<(Sort, Bag)> {
        let (sort, first) = self.bag(operands[0], wanted)?;
        if operands.len() == 1 {
            return Ok((sort, first));
        }
        let rest = operands[1..].iter().map(|&part| self.bag_of(part, &sort));
        let parts = [Ok(first)].into_iter().chain(rest).collect::<Parsed<_>>()?;
        Ok((sort, Bag::Sum(parts)))
    }

    fn number(&mut self, element: Element) -> Parsed<Tokens> {
        let written = attribute(element, "value", self.log)?;
        self.log.count(written.text.trim(), written.span)
    }

    fn constant(&mut self, element: Element) -> Parsed<Constant> {
        self.sorts.constant(&attribute(element, "declaration", self.log)?, self.log)
    }

    /// One colour, with a term for each of its parts.
    fn colour(&mut self, element: Element<'d, 'a>) -> Parsed<(Sort, Vec<Term>)> {
        self.nested(element, |this| this.new_colour(element))
    }

    fn new_colour(&mut self, element: Element<'d, 'a>) -> Parsed<(Sort, Vec<Term>)> {
        Ok(match (element.name(), &operands(element)[..]) {
            ("dotconstant", _) => Default::default(),
            ("variable", _) => self.variable(element)?,
            ("useroperator", _) => {
                let (Constant::Colour(sort, value) | Constant::Class { own: (sort, value), .. }) =
                    self.constant(element)?;
                let parts = vec![Term::Constant(value); sort.len()];
                (sort, parts)
            }
            ("finiteintrangeconstant", _) => {
                let sort = self.sorts.sort(first_child(element, self.log)?, self.log)?;
                let value = integer(element, "value", self.log)?;
                if !matches!(sort[..], [domain] if self.sorts.domains[domain].values.contains(&value))
                {
                    return Err(self
                        .log
                        .error(element.tag(), format!("{value} is outside its range")));
                }
                (sort, vec![Term::Constant(value)])
            }
            ("tuple", operands) => {
                let parts =
                    operands.iter().map(|&part| self.colour(part)).collect::<Parsed<Vec<_>>>()?;
                let (sorts, terms): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
                (sorts.concat(), terms.concat())
            }
            (name @ ("successor" | "predecessor"), &[inner]) => {
                let (domain, term) = self.scalar(inner)?;
                (
                    vec![domain],
                    vec![term.shifted(
                        if name == "successor" { 1 } else { -1 },
                        &self.sorts.domains[domain].values,
                    )],
                )
            }
            ("partitionelementof", &[inner]) => {
                let (own, of, classes) = self
                    .sorts
                    .partition(&attribute(element, "refpartition", self.log)?, self.log)?;
                let (domain, term) = self.scalar(inner)?;
                (of == [domain]).then_some(()).ok_or_else(|| self.mismatch(inner))?;
                (own, vec![Term::Lookup(classes, term.into())])
            }
            _ => (self.sorts.booleans(), vec![self.logic(element)?]),
        })
    }

    fn scalar(&mut self, element: Element<'d, 'a>) -> Parsed<(usize, Term)> {
        match self.colour(element)? {
            (sort, mut parts) if sort.len() == 1 => Ok((sort[0], parts.remove(0))),
            _ => Err(self.log.error(element.tag(), "only a colour of one part has an order")),
        }
    }

    fn variable(&mut self, element: Element) -> Parsed<(Sort, Vec<Term>)> {
        let id = attribute(element, "refvariable", self.log)?;
        let (name, sort) = self.sorts.variable(&id, self.log)?;
        let Some(all) = &mut self.variables else {
            return Err(self.log.error(id.span, "an initial marking can have no variable"));
        };
        let first: usize =
            all.iter().take_while(|own| own.id != id.text).map(|own| own.sort.len()).sum();
        if first + sort.len() > MOST_VARIABLES {
            return Err(self.log.error(
                id.span,
                format!("this transition has too many variables: the limit is {MOST_VARIABLES}"),
            ));
        }
        if !sort.is_empty() && all.iter().all(|own| own.id != id.text) {
            let name =
                if all.iter().any(|own| own.name == name) { id.text.to_string() } else { name };
            all.push(Variable { id: id.text.into_owned(), name, sort: sort.clone() });
        }
        let parts = (first..first + sort.len()).map(Term::Variable).collect();
        Ok((sort, parts))
    }

    fn condition(&mut self, element: Element<'d, 'a>) -> Parsed<Term> {
        match self.colour(element)? {
            (sort, mut parts) if sort == self.sorts.booleans() => Ok(parts.remove(0)),
            _ => Err(self.log.error(element.tag(), "this is a colour, not a condition")),
        }
    }

    fn logic(&mut self, element: Element<'d, 'a>) -> Parsed<Term> {
        let operands = operands(element);
        let each = |this: &mut Self| {
            operands.iter().map(|&part| this.condition(part)).collect::<Parsed<Vec<_>>>()
        };
        let relation = match (element.name(), &operands[..]) {
            ("booleanconstant", _) => {
                return Ok(Term::Constant(element.has("value", "true").into()));
            }
            ("and", _) => return each(self).map(Term::And),
            ("or", _) => return each(self).map(Term::Or),
            ("not", &[inner]) => return Ok(Term::Not(self.condition(inner)?.into())),
            ("imply", &[left, right]) => {
                return Ok(Term::Or(vec![
                    Term::Not(self.condition(left)?.into()),
                    self.condition(right)?,
                ]));
            }
            ("equality" | "eq", &[left, right]) => return self.equality(left, right),
            ("inequality" | "neq", &[left, right]) => {
                return Ok(Term::Not(self.equality(left, right)?.into()));
            }
            ("lessthan" | "lt" | "ltp", [_, _]) => Relation::Less,
            ("lessthanorequal" | "leq", [_, _]) => Relation::AtMost,
            ("greaterthan" | "gt" | "gtp", [_, _]) => Relation::Greater,
            ("greaterthanorequal" | "geq", [_, _]) => Relation::AtLeast,
            _ => return Err(beyond(element, self.log)),
        };
        let ((domain, left), (other, right)) =
            (self.scalar(operands[0])?, self.scalar(operands[1])?);
        if domain == other {
            Ok(left.compared(relation, right))
        } else {
            Err(self.mismatch(operands[1]))
        }
    }

    fn equality(&mut self, left: Element<'d, 'a>, right: Element<'d, 'a>) -> Parsed<Term> {
        let (mut one, mut other) = (self.colour(left)?, self.colour(right)?);
        for class in [left, right] {
            if let Some((_, classes)) = self.class(class).filter(|class| class.0 == other.0) {
                other = (one.0.clone(), vec![Term::Lookup(classes, other.1.remove(0).into())]);
            }
            std::mem::swap(&mut one, &mut other);
        }
        (one.0 == other.0).then_some(()).ok_or_else(|| self.mismatch(right))?;
        Ok(Term::And(
            one.1
                .into_iter()
                .zip(other.1)
                .map(|(left, right)| left.compared(Relation::Equal, right))
                .collect(),
        ))
    }

    /// What an element of a partition gathers, if this is one.
    fn class(&mut self, element: Element) -> Option<(Sort, Arc<[i64]>)> {
        match (element.name() == "useroperator").then(|| self.constant(element))? {
            Ok(Constant::Class { of, classes, .. }) if of.len() == 1 => Some((of, classes)),
            _ => None,
        }
    }

    fn nested<T>(
        &mut self,
        element: Element,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        if self.depth >= MAX_NESTING {
            return Err(self.log.too_deep(element.tag()));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn mismatch(&mut self, element: Element) -> Reported {
        self.log.error(element.tag(), "this term is not of the sort that is needed here")
    }
}

fn operands<'d, 'a>(element: Element<'d, 'a>) -> Vec<Element<'d, 'a>> {
    let each = element
        .children()
        .filter_map(|own| if own.name() == "subterm" { own.children().next() } else { Some(own) });
    each.collect()
}
