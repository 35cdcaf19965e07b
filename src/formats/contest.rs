//! The reader of the Model Checking Contest's property files, with TAPAAL's further operators.

use std::path::Path;
use std::sync::Arc;

use super::Question;
use super::builder::Builder;
use super::diagnostics::Reported;
use super::linear::Linear;
use super::temporal::{self, Formula, Preference};
use super::xml::{Document, Element};
use super::{MAX_NESTING, pnml};
use crate::base::text::quoted;
use crate::base::{Declaration, Span};
use crate::net::{Predicate, Relation};

/// Reads properties about a net of any format.
pub(super) fn read(builder: &mut Builder, path: &Path, text: &Arc<str>) {
    let source = builder.add_source(path, text, pnml::spell);
    let Ok(document) = Document::parse(source, text, &mut builder.diagnostics) else { return };
    let root = document.root();
    if root.name() == "property-set" {
        read_set(builder, root);
    } else {
        let message = "this XML holds no properties: its outermost element is not `property-set`";
        builder.diagnostics.error(root.tag(), message);
    }
}

pub(super) fn read_set(builder: &mut Builder, set: Element) {
    for element in set.children() {
        if element.name() == "property" {
            property(builder, element);
        } else {
            builder
                .diagnostics
                .warn(element.tag(), format!("{} is not read", quoted(element.name())));
        }
    }
}

fn property(builder: &mut Builder, element: Element) {
    let id = element.child("id").map(Element::text);
    let name = id.as_ref().map_or(element.tag(), |id| id.span);
    let mut reader = Reader { builder, depth: 0 };
    let declaration = Declaration { name, whole: element.span() };
    let formula = match element.child("formula") {
        Some(formula) if formula.children().map(|child| child.name()).eq(["place-bound"]) => {
            let question = reader.bound(formula).map_err(|stop| reader.fail(stop));
            return builder.add_property(id.as_ref().map(|id| &*id.text), declaration, question);
        }
        Some(formula) => reader.only_operand(formula),
        None => Err(reader.error(element.tag(), "this property has no `formula`")),
    };
    // Only its name tells which examination a formula is of.
    let is_ltl = id.as_ref().is_some_and(|id| id.text.contains("LTL"));
    let preference = if is_ltl { Preference::Ltl } else { Preference::Ctl };
    let question = match formula {
        Ok(formula) => temporal::interpret(builder, formula, preference, name),
        Err(Stop::Error) => Err(Reported),
        Err(Stop::Refused(span, why)) => Ok(temporal::refuse(builder, span, &why)),
    };
    builder.add_property(id.as_ref().map(|id| &*id.text), declaration, question);
}

enum Stop {
    Error,
    Refused(Span, String),
}

impl From<Reported> for Stop {
    fn from(_: Reported) -> Self {
        Self::Error
    }
}

struct Reader<'b, 'a> {
    builder: &'b mut Builder<'a>,
    depth: usize,
}

type Rule<R, T> = fn(&mut R, Element) -> Result<T, Stop>;

impl Reader<'_, '_> {
    fn formula(&mut self, element: Element) -> Result<Formula, Stop> {
        Ok(match element.name() {
            "exists-path" => self.only_operand(element)?.on_some_path(),
            "all-paths" => self.only_operand(element)?.on_all_paths(),
            "next" => self.only_operand(element)?.next(),
            "finally" => self.only_operand(element)?.eventually(),
            "globally" => self.only_operand(element)?.always(),
            "until" => self.until(element)?,
            "possibility" => self.only_operand(element)?.eventually().on_some_path(),
            "invariant" => self.only_operand(element)?.always().on_all_paths(),
            "impossibility" => self.only_operand(element)?.negated().always().on_all_paths(),
            "negation" => self.only_operand(element)?.negated(),
            "conjunction" => Formula::And(self.operands(element, Self::formula)?),
            "disjunction" => Formula::Or(self.operands(element, Self::formula)?),
            "exclusive-disjunction" => {
                Formula::Xor(self.exactly::<_, 2>(element, Self::formula)?.into())
            }
            "equivalence" => {
                Formula::Xor(self.exactly::<_, 2>(element, Self::formula)?.into()).negated()
            }
            "implication" => {
                let [premise, conclusion] = self.exactly(element, Self::formula)?;
                premise.implies(conclusion)
            }
            _ => Formula::Atom(self.atom(element)?),
        })
    }

    fn bound(&mut self, formula: Element) -> Result<Question, Stop> {
        let [places] = self.exactly(formula, |this, bound| this.operands(bound, Self::tokens))?;
        let sum = Linear::sum(places).into_sum(formula.tag(), &mut self.builder.diagnostics)?;
        Ok(Question::Whole(crate::net::Whole::Bound(sum)))
    }

    fn fail(&mut self, stop: Stop) -> Reported {
        match stop {
            Stop::Error => Reported,
            Stop::Refused(span, why) => self.builder.diagnostics.error(span, why),
        }
    }

    fn until(&mut self, element: Element) -> Result<Formula, Stop> {
        let (Some(before), Some(reach)) = (element.child("before"), element.child("reach")) else {
            return Err(self.error(element.tag(), "`until` needs a `before` and a `reach`"));
        };
        Ok(self.only_operand(before)?.until(self.only_operand(reach)?))
    }

    fn atom(&mut self, element: Element) -> Result<Predicate, Stop> {
        let relation = match element.name() {
            "true" => return Ok(Predicate::Constant(true)),
            "false" => return Ok(Predicate::Constant(false)),
            "deadlock" => return Ok(Predicate::Deadlock),
            "is-fireable" => return self.operands(element, Self::enabled).map(Predicate::Or),
            "integer-le" => Relation::AtMost,
            "integer-lt" => Relation::Less,
            "integer-ge" => Relation::AtLeast,
            "integer-gt" => Relation::Greater,
            "integer-eq" => Relation::Equal,
            "integer-ne" => Relation::NotEqual,
            _ => return Err(unsupported(element)),
        };
        let [left, right] = self.exactly(element, Self::number)?;
        Ok(left.compare(relation, right, element.tag(), &mut self.builder.diagnostics)?)
    }

    fn number(&mut self, element: Element) -> Result<Linear, Stop> {
        match element.name() {
            "integer-constant" => {
                let written = element.text();
                let digits = written.text.strip_prefix('-').unwrap_or(&written.text);
                let size = Linear::number(self.builder.diagnostics.count(digits, written.span)?);
                Ok(if written.text.starts_with('-') { size.negated() } else { size })
            }
            "tokens-count" => Ok(Linear::sum(self.operands(element, Self::tokens)?)),
            "integer-sum" => Ok(Linear::sum(self.operands(element, Self::number)?)),
            "integer-difference" => {
                let mut parts = self.operands(element, Self::number)?.into_iter();
                Ok(Linear::sum(parts.next().into_iter().chain(parts.map(Linear::negated))))
            }
            "integer-product" => {
                let factors = self.operands(element, Self::number)?;
                if factors.iter().filter(|factor| factor.has_places()).count() > 1 {
                    let why = "a product of token counts is not linear";
                    return Err(Stop::Refused(element.tag(), why.to_owned()));
                }
                Ok(Linear::product(factors, element.tag(), &mut self.builder.diagnostics)?)
            }
            _ => Err(unsupported(element)),
        }
    }

    fn tokens(&mut self, element: Element) -> Result<Linear, Stop> {
        match element.name() {
            "place" => Ok(Linear::place(self.builder.place(&element.text())?)),
            _ => Err(unsupported(element)),
        }
    }

    fn enabled(&mut self, element: Element) -> Result<Predicate, Stop> {
        match element.name() {
            "transition" => Ok(Predicate::Enabled(self.builder.transition(&element.text())?)),
            _ => Err(unsupported(element)),
        }
    }

    fn only_operand(&mut self, element: Element) -> Result<Formula, Stop> {
        self.exactly(element, Self::formula).map(|[operand]| operand)
    }

    fn exactly<T, const N: usize>(
        &mut self,
        element: Element,
        rule: Rule<Self, T>,
    ) -> Result<[T; N], Stop> {
        self.operands(element, rule)?.try_into().map_err(|found: Vec<T>| {
            let (name, found) = (element.name(), found.len());
            self.error(element.tag(), format!("`{name}` has {found} operands, and needs {N}"))
        })
    }

    fn operands<T>(&mut self, element: Element, rule: Rule<Self, T>) -> Result<Vec<T>, Stop> {
        if self.depth == MAX_NESTING {
            return Err(self.builder.diagnostics.too_deep(element.tag()).into());
        }
        if element.children().next().is_none() {
            return Err(self.error(element.tag(), format!("`{}` has no operand", element.name())));
        }
        self.depth += 1;
        let operands = element.children().map(|child| rule(self, child)).collect();
        self.depth -= 1;
        operands
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> Stop {
        self.builder.diagnostics.error(span, message).into()
    }
}

fn unsupported(element: Element) -> Stop {
    let name = quoted(element.name());
    Stop::Refused(element.tag(), format!("{name} is not supported in this position of a formula"))
}
