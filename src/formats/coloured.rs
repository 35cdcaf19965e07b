//! The model of a coloured net has the net with its colours erased, and questions about that: a
//! place stands for all its tokens, and a transition for any binding. Here it is unfolded on demand.

use std::ops::Range;
use std::sync::OnceLock;

use super::families::{Families, Family};
use super::{Diagnostic, Model, Node, Property, Question, SourceMap};
use crate::base::Meter;
use crate::base::text::{grouped_digits, quoted};
use crate::logic::Ltl;
use crate::net::coloured::{Colours, MOST_MEMBERS, Refusal, Unfolding};
use crate::net::{Claim, Comparison, PlaceId, Predicate, Sum, Terms, TransitionId, Whole};

#[derive(Debug)]
pub(crate) struct Coloured {
    pub(crate) colours: Colours,
    unfolded: OnceLock<Result<Unfolded, Diagnostic>>,
}

#[derive(Debug)]
pub(crate) struct Unfolded {
    /// It has no property.
    pub(crate) model: Model,
    pub(crate) unfolding: Unfolding,
}

impl From<Colours> for Coloured {
    fn from(colours: Colours) -> Self {
        Self { colours, unfolded: OnceLock::new() }
    }
}

impl Model {
    /// Whether its own net has every run of the model. Erasing colours can lose some.
    pub(crate) fn counts_tokens_exactly(&self) -> bool {
        self.coloured.as_ref().is_none_or(|own| own.colours.can_be_erased())
    }

    /// Nothing for a model with no colours, or if the meter has stopped it. It is built only once.
    pub(crate) fn unfolded(&self, meter: &Meter) -> Option<Result<&Unfolded, &Diagnostic>> {
        let coloured = self.coloured.as_ref()?;
        if coloured.unfolded.get().is_none() {
            _ = coloured.unfolded.set(self.unfold(&coloured.colours, meter)?);
        }
        coloured.unfolded.get().map(Result::as_ref)
    }

    /// The plain net with all the properties, for a coloured one.
    pub(super) fn unfolded_whole(&self) -> Option<Result<Self, Diagnostic>> {
        Some(self.unfolded(&Meter::unlimited())?.map_err(Clone::clone).map(|own| {
            let each = self
                .properties
                .iter()
                .map(|old| Property { question: own.question(&old.question), ..old.clone() });
            Self {
                properties: each.collect(),
                diagnostics: self.diagnostics.clone(),
                ..own.model.clone()
            }
        }))
    }

    fn unfold(&self, colours: &Colours, meter: &Meter) -> Option<Result<Unfolded, Diagnostic>> {
        let (place, transition) = (
            |at| Node::Place(PlaceId::from_index(at)),
            |at| Node::Transition(TransitionId::from_index(at)),
        );
        let refuse = |node, count: u128, what: &str| {
            let [count, limit] =
                [count.to_string(), MOST_MEMBERS.to_string()].map(|digits| grouped_digits(&digits));
            let message = format!(
                "the net is too large to unfold: {} has up to {count} {what}, and the limit is {limit} for all together",
                quoted(&self.shown(node))
            );
            Some(Err(Diagnostic::error(self.declaration(node).name, message)))
        };
        let (net, unfolding) = match colours.unfold(&self.net, meter) {
            Ok(unfolded) => unfolded,
            Err(Refusal::Bindings(at, count)) => return refuse(transition(at), count, "bindings"),
            Err(Refusal::Colours(at, count)) => return refuse(place(at), count, "colours"),
            Err(Refusal::Stopped) => return None,
        };
        let families = |ranges: &[Range<usize>], node: &dyn Fn(usize) -> Node| {
            let family = |(at, members): (usize, &Range<usize>)| Family {
                name: self.name(node(at)).to_owned(),
                caption: self.caption(node(at)),
                members: members.clone(),
                symbol: None,
            };
            let sites = ranges
                .iter()
                .enumerate()
                .flat_map(|(at, own)| std::iter::repeat_n(self.declaration(node(at)), own.len()));
            (ranges.iter().enumerate().map(family).collect(), sites.collect())
        };
        let ((places, place_sites), (transitions, sites)) =
            (families(&unfolding.places, &place), families(&unfolding.transitions, &transition));
        let map = SourceMap {
            places: place_sites,
            transitions: sites,
            families: Families { places, transitions },
            ..SourceMap::default()
        };
        let model = Self {
            format: self.format,
            sources: self.sources.clone(),
            net,
            map,
            ignored: self.ignored.clone(),
            ..Self::default()
        };
        Some(Ok(Unfolded { model, unfolding }))
    }
}

impl Unfolded {
    /// The same question, of the unfolded net.
    pub(crate) fn question(&self, question: &Question) -> Question {
        let atom = &mut |atom: &Predicate| self.predicate(atom);
        let sum = |sum: &Sum| Sum { terms: self.terms(&sum.terms), ..*sum };
        match question {
            Question::Reachability(claim) => self.claim(claim).into(),
            Question::Ltl(ltl) => {
                Question::Ltl(Ltl { formula: ltl.formula.map(atom), fairness: Default::default() })
            }
            Question::Ctl { formula, claim } => Question::Ctl {
                formula: formula.map(atom),
                claim: claim.as_ref().map(|own| self.claim(own)),
            },
            Question::Whole(Whole::Bound(own)) => Question::Whole(Whole::Bound(sum(own))),
            Question::Whole(Whole::Bounded { sum: own, is_expected }) => {
                Question::Whole(Whole::Bounded { sum: sum(own), is_expected: *is_expected })
            }
            other => other.clone(),
        }
    }

    /// The coloured node that this one is a member of.
    pub(crate) fn origin(&self, node: Node) -> Node {
        let owner =
            |all: &[Range<usize>], member: usize| all.partition_point(|own| own.end <= member);
        match node {
            Node::Place(id) => {
                Node::Place(PlaceId::from_index(owner(&self.unfolding.places, id.index())))
            }
            Node::Transition(id) => Node::Transition(TransitionId::from_index(owner(
                &self.unfolding.transitions,
                id.index(),
            ))),
        }
    }

    fn claim(&self, claim: &Claim) -> Claim {
        let each = |parts: &[Claim]| parts.iter().map(|part| self.claim(part)).collect();
        match claim {
            Claim::Reachable(target) => Claim::Reachable(self.predicate(target)),
            Claim::Initially(condition) => Claim::Initially(self.predicate(condition)),
            Claim::Not(inner) => Claim::Not(self.claim(inner).into()),
            Claim::And(parts) => Claim::And(each(parts)),
            Claim::Or(parts) => Claim::Or(each(parts)),
        }
    }

    fn predicate(&self, predicate: &Predicate) -> Predicate {
        let each = |parts: &[Predicate]| parts.iter().map(|part| self.predicate(part)).collect();
        match predicate {
            Predicate::Constant(_) | Predicate::Deadlock => predicate.clone(),
            Predicate::Compare(own) => match self.terms(&own.terms) {
                terms if terms.is_empty() => {
                    Predicate::Constant(own.relation.holds(0, own.bound.into()))
                }
                terms => Predicate::Compare(Comparison { terms, ..*own }),
            },
            Predicate::Enabled(id) => {
                Predicate::any_enabled(self.unfolding.transitions[id.index()].clone())
            }
            Predicate::Not(inner) => self.predicate(inner).negated(),
            Predicate::And(parts) => Predicate::And(each(parts)),
            Predicate::Or(parts) => Predicate::Or(each(parts)),
        }
    }

    fn terms(&self, terms: &Terms) -> Terms {
        let each = terms.iter().flat_map(|&(place, weight)| {
            self.unfolding.places[place.index()]
                .clone()
                .map(move |member| (PlaceId::from_index(member), weight))
        });
        each.collect()
    }
}
