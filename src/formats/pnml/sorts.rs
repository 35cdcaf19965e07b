//! The declarations of a symmetric net: sorts, their constants, partitions and variables.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::base::text::quoted;
use crate::formats::builder::{Name, repeated};
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
use crate::formats::xml::Element;
use crate::net::coloured::{Domain, MOST_VARIABLES, Sort};

const DEEPEST: usize = 32;
const LARGEST_VALUE: i64 = 1_000_000_000;

/// A declaration is read when it is first used, so one that nothing uses can be of any kind.
#[derive(Default)]
pub(super) struct Sorts<'d, 'a> {
    pub(super) domains: Vec<Domain>,
    /// By id: each sort and partition, each variable, and each constant with its list and position.
    named: HashMap<Cow<'a, str>, Element<'d, 'a>>,
    variables: HashMap<Cow<'a, str>, Element<'d, 'a>>,
    constants: HashMap<Cow<'a, str>, (Element<'d, 'a>, i64)>,
    /// By the start of its element.
    known: HashMap<u32, Parsed<Sort>>,
    ranges: HashMap<Domain, usize>,
    partitions: HashMap<u32, Arc<[i64]>>,
    depth: usize,
}

pub(super) enum Constant {
    Colour(Sort, i64),
    /// One element of a partition: its sort and value, and the sort and values that it gathers.
    Class {
        own: (Sort, i64),
        of: Sort,
        classes: Arc<[i64]>,
    },
}

impl<'d, 'a> Sorts<'d, 'a> {
    pub(super) fn declare(&mut self, declaration: Element<'d, 'a>, log: &mut Diagnostics) {
        let lists = declaration.children_named("structure").flat_map(Element::children);
        for element in lists.flat_map(Element::children) {
            let Some(id) = element.attribute("id") else { continue };
            let table = if element.name() == "variabledecl" {
                &mut self.variables
            } else {
                &mut self.named
            };
            if let Some(first) = table.insert(id.text.clone(), element) {
                log.push(repeated("the id", &id.text, id.span, first.tag()));
            }
            for list in element.children().chain([element]) {
                for (constant, position) in members(list).zip(0..) {
                    let Some(id) = constant.attribute("id") else { continue };
                    if let Some(first) = self.constants.insert(id.text.clone(), (list, position)) {
                        log.push(repeated("the id", &id.text, id.span, first.0.tag()));
                    }
                }
            }
        }
    }

    /// Of an element that is a sort, or that declares one.
    pub(super) fn sort(&mut self, element: Element<'d, 'a>, log: &mut Diagnostics) -> Parsed<Sort> {
        if let Some(known) = self.known.get(&element.span().start) {
            return known.clone();
        }
        if self.depth == DEEPEST {
            return Err(
                log.error(element.tag(), "this sort is made of itself, or of too many others")
            );
        }
        self.depth += 1;
        let sort = self.new_sort(element, log);
        self.depth -= 1;
        self.known.insert(element.span().start, sort.clone());
        sort
    }

    fn new_sort(&mut self, element: Element<'d, 'a>, log: &mut Diagnostics) -> Parsed<Sort> {
        let domain = match element.name() {
            "dot" => return Ok(Sort::new()),
            "usersort" => {
                let id = attribute(element, "declaration", log)?;
                return match self.named.get(&id.text) {
                    Some(&declared) => self.sort(declared, log),
                    None if id.text == "dot" => Ok(Sort::new()),
                    None => Err(unknown("sort", &id, log)),
                };
            }
            "namedsort" | "variabledecl" | "structure" | "all" | "empty" => {
                return self.sort(first_child(element, log)?, log);
            }
            "productsort" => {
                let parts = element.children().map(|part| self.sort(part, log));
                let sort = parts.collect::<Parsed<Vec<_>>>()?.concat();
                let too_wide =
                    format!("this product has too many parts: the limit is {MOST_VARIABLES}");
                return if sort.len() > MOST_VARIABLES {
                    Err(log.error(element.tag(), too_wide))
                } else {
                    Ok(sort)
                };
            }
            "bool" => return Ok(self.booleans()),
            "finiteintrange" => Domain {
                values: integer(element, "start", log)?..=integer(element, "end", log)?,
                names: Vec::new(),
            },
            "cyclicenumeration" | "finiteenumeration" | "partition" => {
                let names = names(&members(element).collect::<Vec<_>>());
                Domain { values: 0..=names.len() as i64 - 1, names }
            }
            _ => return Err(beyond(element, log)),
        };
        if domain.values.is_empty() {
            return Err(log.error(element.tag(), "this sort has no colour"));
        }
        Ok(if domain.names.is_empty() { self.shared(domain) } else { self.added(domain) })
    }

    pub(super) fn booleans(&mut self) -> Sort {
        self.shared(Domain { values: 0..=1, names: vec!["false".to_owned(), "true".to_owned()] })
    }

    /// Equal ranges are one sort, wherever they are written.
    fn shared(&mut self, domain: Domain) -> Sort {
        match *self.ranges.entry(domain.clone()).or_insert(self.domains.len()) {
            known if known < self.domains.len() => vec![known],
            _ => self.added(domain),
        }
    }

    fn added(&mut self, domain: Domain) -> Sort {
        self.domains.push(domain);
        vec![self.domains.len() - 1]
    }

    /// Its name and its sort.
    pub(super) fn variable(&mut self, id: &Name, log: &mut Diagnostics) -> Parsed<(String, Sort)> {
        let declared =
            *self.variables.get(&*id.text).ok_or_else(|| unknown("variable", id, log))?;
        let name =
            declared.attribute("name").map_or(id.text.to_string(), |name| name.text.into_owned());
        Ok((name, self.sort(declared, log)?))
    }

    pub(super) fn constant(&mut self, id: &Name, log: &mut Diagnostics) -> Parsed<Constant> {
        let Some(&(list, position)) = self.constants.get(&*id.text) else {
            return match self.named.get(&*id.text) {
                Some(&declared) if declared.name().ends_with("operator") => {
                    Err(beyond(declared, log))
                }
                // TAPAAL calls a black token so.
                _ if id.text == "dot" => Ok(Constant::Colour(Sort::new(), 0)),
                _ => Err(unknown("constant", id, log)),
            };
        };
        let sort = self.sort(list, log)?;
        if list.name() != "partition" {
            return Ok(Constant::Colour(sort, position));
        }
        let (of, classes) = self.classes(list, log)?;
        Ok(Constant::Class { own: (sort, position), of, classes })
    }

    /// Its own sort, the sort that it parts, and by colour of that, the element that has it.
    pub(super) fn partition(
        &mut self,
        id: &Name,
        log: &mut Diagnostics,
    ) -> Parsed<(Sort, Sort, Arc<[i64]>)> {
        let declared = self.named.get(&*id.text).filter(|own| own.name() == "partition");
        let declared = *declared.ok_or_else(|| unknown("partition", id, log))?;
        let (of, classes) = self.classes(declared, log)?;
        if classes.contains(&-1) {
            return Err(log.error(declared.tag(), "this partition leaves a colour out"));
        }
        Ok((self.sort(declared, log)?, of, classes))
    }

    /// A colour that no element has gets -1.
    fn classes(
        &mut self,
        partition: Element<'d, 'a>,
        log: &mut Diagnostics,
    ) -> Parsed<(Sort, Arc<[i64]>)> {
        let of = self.sort(first_child(partition, log)?, log)?;
        if let Some(known) = self.partitions.get(&partition.span().start) {
            return Ok((of, known.clone()));
        }
        let mut classes =
            vec![-1; of.first().map_or(0, |&domain| self.domains[domain].names.len())];
        for (element, class) in members(partition).zip(0..) {
            for member in element.children() {
                let id = attribute(member, "declaration", log)?;
                let found =
                    self.constants.get(&id.text).copied().filter(|own| own.0.name() != "partition");
                let (list, value) = found.ok_or_else(|| unknown("constant", &id, log))?;
                if self.sort(list, log)? != of
                    || std::mem::replace(&mut classes[value as usize], class) != -1
                {
                    return Err(log.error(
                        id.span,
                        "this colour is of another sort, or in two elements of its partition",
                    ));
                }
            }
        }
        Ok((of, self.partitions.entry(partition.span().start).or_insert(classes.into()).clone()))
    }
}

fn members<'d, 'a>(list: Element<'d, 'a>) -> impl Iterator<Item = Element<'d, 'a>> {
    list.children().filter(|own| matches!(own.name(), "feconstant" | "partitionelement"))
}

/// TAPAAL names each constant after its sort, and then only the ids tell them apart.
fn names(constants: &[Element]) -> Vec<String> {
    let all = |key| {
        constants
            .iter()
            .map(|own| own.attribute(key).map(|own| own.text.into_owned()).unwrap_or_default())
            .collect()
    };
    let names: Vec<String> = all("name");
    let distinct: HashSet<_> =
        names.iter().filter(|name| !name.is_empty() && !name.contains(',')).collect();
    if distinct.len() == names.len() { names } else { all("id") }
}

pub(super) fn attribute<'a>(
    element: Element<'_, 'a>,
    name: &str,
    log: &mut Diagnostics,
) -> Parsed<Name<'a>> {
    element.attribute(name).ok_or_else(|| {
        log.error(element.tag(), format!("this `{}` has no `{name}`", element.name()))
    })
}

pub(super) fn integer(element: Element, name: &str, log: &mut Diagnostics) -> Parsed<i64> {
    let written = attribute(element, name, log)?;
    let value = written
        .text
        .trim()
        .parse()
        .ok()
        .filter(|value| (-LARGEST_VALUE..=LARGEST_VALUE).contains(value));
    value.ok_or_else(|| {
        log.error(written.span, format!("expected a whole number: the limit is {LARGEST_VALUE}"))
    })
}

pub(super) fn first_child<'d, 'a>(
    element: Element<'d, 'a>,
    log: &mut Diagnostics,
) -> Parsed<Element<'d, 'a>> {
    element
        .children()
        .next()
        .ok_or_else(|| log.error(element.tag(), format!("this `{}` is empty", element.name())))
}

pub(super) fn beyond(element: Element, log: &mut Diagnostics) -> Reported {
    let why = "of high-level nets, only symmetric ones are read";
    log.error(element.tag(), format!("{} is not supported here: {why}", quoted(element.name())))
}

fn unknown(what: &str, id: &Name, log: &mut Diagnostics) -> Reported {
    log.error(id.span, format!("unknown {what} {}", quoted(&id.text)))
}
