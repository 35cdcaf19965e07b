//! Reads the colours of a symmetric net, node by node, and says what is left with them erased.

use super::sorts::Sorts;
use super::terms::{Terms, Variable};
use crate::formats::arcs::ArcKind;
use crate::formats::diagnostics::{Diagnostics, Parsed};
use crate::formats::xml::Element;
use crate::net::coloured::{Bag, ColouredPlace, ColouredTransition, Colours, Sort};
use crate::net::{PlaceId, Tokens, TransitionId};

#[derive(Default)]
pub(super) struct Symmetric<'d, 'a> {
    sorts: Sorts<'d, 'a>,
    /// A faulty place has none.
    places: Vec<Option<ColouredPlace>>,
    transitions: Vec<(ColouredTransition, Vec<Variable>)>,
}

impl<'d, 'a> Symmetric<'d, 'a> {
    pub(super) fn new(declarations: &[Element<'d, 'a>], log: &mut Diagnostics) -> Self {
        let mut reader = Self::default();
        declarations.iter().for_each(|&declaration| reader.sorts.declare(declaration, log));
        reader
    }

    /// Returns the number of its tokens. `plain` is what the labels of a plain net say of those.
    pub(super) fn place(
        &mut self,
        id: PlaceId,
        element: Element<'d, 'a>,
        plain: Tokens,
        log: &mut Diagnostics,
    ) -> Parsed<Tokens> {
        self.places.resize(id.index() + 1, None);
        let mut terms = Terms { sorts: &mut self.sorts, log, variables: None, depth: 0 };
        let sort = element.child("type").map(|label| terms.structure(label)).transpose()?;
        let sort = sort.map_or(Ok(Sort::new()), |sort| terms.sorts.sort(sort, terms.log))?;
        let initial = match element.child("hlinitialMarking") {
            Some(label) => terms.tokens(label, &sort)?,
            None if plain == 0 => Bag::Sum(Vec::new()),
            None if sort.is_empty() => Bag::Times(plain, Bag::BLACK.into()),
            None => {
                return Err(log.error(
                    element.tag(),
                    "the tokens of this place have no colours: it needs an `hlinitialMarking`",
                ));
            }
        };
        count(initial.most(), element, log)?;
        let tokens = count(initial.tokens().unwrap_or(u128::MAX), element, log)?;
        self.places[id.index()] = Some(ColouredPlace { sort, initial });
        Ok(tokens)
    }

    pub(super) fn transition(
        &mut self,
        id: TransitionId,
        element: Element<'d, 'a>,
        log: &mut Diagnostics,
    ) -> Parsed<()> {
        self.transitions.resize_with(self.transitions.len().max(id.index() + 1), Default::default);
        let (transition, variables) = &mut self.transitions[id.index()];
        let mut terms = Terms { sorts: &mut self.sorts, log, variables: Some(variables), depth: 0 };
        element
            .children_named("condition")
            .try_for_each(|label| terms.guard(label).map(|guard| transition.guards.push(guard)))
    }

    /// Returns its weight with the colours erased. `plain` is what the labels of a plain net say.
    pub(super) fn arc(
        &mut self,
        (kind, place, transition): (ArcKind, PlaceId, TransitionId),
        element: Element<'d, 'a>,
        plain: Tokens,
        log: &mut Diagnostics,
    ) -> Parsed<Tokens> {
        let (Some(Some(ColouredPlace { sort, .. })), Some((own, variables))) =
            (self.places.get(place.index()), self.transitions.get_mut(transition.index()))
        else {
            return Ok(plain);
        };
        let mut labels = element.children_named("hlinscription");
        let fault = match (kind, labels.next(), labels.next()) {
            (ArcKind::Inhibitor, ..) if plain == 1 || plain > 1 && sort.is_empty() => {
                own.inhibitors.push((place, plain));
                return Ok(plain);
            }
            (ArcKind::Inhibitor, ..) => {
                "an inhibitor arc of a coloured place is supported only with the weight 1"
            }
            (ArcKind::Reset, ..) => "a reset arc is not supported in a coloured net",
            (_, _, Some(_)) => "an arc with two `hlinscription` labels is not supported",
            (_, None, _) if !sort.is_empty() => {
                "the tokens of this arc have no colours: it needs an `hlinscription`"
            }
            (_, label, _) => {
                let mut terms =
                    Terms { sorts: &mut self.sorts, log, variables: Some(variables), depth: 0 };
                let bag = label.map_or(Ok(Bag::Times(plain, Bag::BLACK.into())), |label| {
                    terms.tokens(label, sort)
                })?;
                let most = count(bag.most(), element, log)?;
                own.inputs.extend((kind != ArcKind::Output).then(|| (place, bag.clone())));
                own.outputs.extend((kind != ArcKind::Input).then(|| (place, bag.clone())));
                return Ok(bag.size().map_or(most, |size| size as Tokens));
            }
        };
        Err(log.error(element.tag(), fault))
    }

    /// Nothing after an error.
    pub(super) fn finish(self) -> Option<Colours> {
        let transitions =
            self.transitions.into_iter().map(|(transition, variables)| ColouredTransition {
                variables: variables.into_iter().map(|own| (own.name, own.sort)).collect(),
                ..transition
            });
        let places = self.places.into_iter().collect::<Option<_>>()?;
        Some(Colours { domains: self.sorts.domains, places, transitions: transitions.collect() })
    }
}

fn count(tokens: u128, element: Element, log: &mut Diagnostics) -> Parsed<Tokens> {
    log.within_limit(tokens.try_into().unwrap_or(Tokens::MAX), element.tag())
}
