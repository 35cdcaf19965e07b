//! The reader of PNML's place/transition nets and symmetric nets, in the dialects that `docs/formats.md` lists.
//!
//! `outline` finds the nodes and arcs among the pages, `labels` reads what is attached to one of
//! them, and this file puts the net together.

mod appearance;
mod labels;
mod outline;
mod sorts;
mod symmetric;
mod terms;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::arcs::{self, ArcKind};
use super::builder::{Builder, Name};
use super::diagnostics::{Parsed, Reported};
use super::xml::{Document, Element};
use super::{Appearance, Node, contest};
use crate::base::Declaration;
use crate::base::text::quoted;
use crate::net::{Claim, Interval, Place, PlaceId, Predicate, TransitionId};
use labels::Labels;
use outline::{Outline, Part};
use symmetric::Symmetric;

/// The `tool` of the `toolspecific` element in which a net carries its properties.
pub(super) const TOOL: &str = "petrilens";

pub(super) const NO_TOKENS: &str =
    "the net has no initial marking: no place has a token, so nothing can fire";

pub(super) fn read_net<'a>(builder: &mut Builder<'a>, path: &Path, text: &'a Arc<str>) {
    let source = builder.add_source(path, text, spell);
    let Ok(document) = Document::parse(source, text, &mut builder.diagnostics) else { return };
    let Ok(outline) = Outline::of(document.root(), &mut builder.diagnostics) else { return };
    let labels = Labels::new(document.root());
    let colours = outline
        .is_coloured()
        .then(|| Symmetric::new(&outline.declarations, &mut builder.diagnostics));
    Reader {
        builder,
        outline: &outline,
        labels,
        colours,
        refined: HashSet::default(),
        has_namesakes: false,
    }
    .read();
}

pub(super) fn spell(name: &str) -> Cow<'_, str> {
    quick_xml::escape::escape(name)
}

struct Reader<'r, 'd, 'a> {
    builder: &'r mut Builder<'a>,
    outline: &'r Outline<'d, 'a>,
    labels: Labels<'a>,
    colours: Option<Symmetric<'d, 'a>>,
    /// The transitions that a WoPeD subprocess stands in for.
    refined: HashSet<Cow<'a, str>>,
    /// A place and a transition should not share an id, but some tools let them.
    has_namesakes: bool,
}

impl<'d, 'a> Reader<'_, 'd, 'a> {
    fn read(mut self) {
        let outline = self.outline;
        for &part in &outline.places {
            _ = self.place(part);
            if self.builder.diagnostics.has_given_up() {
                return;
            }
        }
        for &part in &outline.transitions {
            _ = self.transition(part);
            if self.builder.diagnostics.has_given_up() {
                return;
            }
        }
        self.references();
        let is_transition = |place: &Place| self.builder.find_transition(&place.name).is_some();
        self.has_namesakes =
            !outline.references.is_empty() || self.builder.net().places.iter().any(is_transition);
        let mut all = Vec::with_capacity(outline.arcs.len());
        for &part in &outline.arcs {
            _ = self.arc(part, &mut all);
        }
        arcs::connect(self.builder, all);
        self.labels.finish(&mut self.builder.diagnostics);
        let colours = self.colours.take().and_then(Symmetric::finish);
        colours
            .filter(|_| !self.builder.diagnostics.has_errors())
            .into_iter()
            .for_each(|own| self.builder.adopt_colours(own));
        self.appearances();
        self.warn_of_no_tokens();
        for &element in &outline.properties {
            match element.name() {
                "finalmarkings" => self.final_markings(element),
                _ => contest::read_set(self.builder, element),
            }
        }
    }

    fn place(&mut self, part: Part<'d, 'a>) -> Parsed<()> {
        let name = self.id(part, "id")?;
        if (part.may_repeat || self.outline.is_shared(&name.text))
            && self.builder.has_place(&name.text)
        {
            return self.builder.place(&name).map(drop);
        }
        // What TAPAAL says of a shared place outranks what a component repeats of it.
        let shared = self.outline.shared.get(&name.text).copied();
        let labelled = shared.filter(|shared| shared.attribute("initialMarking").is_some());
        let mut labels = self.labels.of_place(part.element, &mut self.builder.diagnostics);
        if let Some(shared) = labelled {
            labels = labels.and(self.labels.of_place(shared, &mut self.builder.diagnostics));
        }
        let id = PlaceId::from_index(self.builder.net().places.len());
        self.builder.declare_place(name, part.element.span())?;
        let (mut tokens, capacity) = labels?;
        if let Some(colours) = &mut self.colours {
            let log = &mut self.builder.diagnostics;
            if capacity.is_some() {
                return Err(
                    log.error(part.element.tag(), "a capacity is not supported in a coloured net")
                );
            }
            tokens = colours.place(
                id,
                shared.filter(|own| own.child("type").is_some()).unwrap_or(part.element),
                tokens,
                log,
            )?;
        }
        let place = self.builder.place_mut(id);
        (place.initial, place.capacity) = (Interval::exactly(tokens), capacity);
        Ok(())
    }

    fn transition(&mut self, part: Part<'d, 'a>) -> Parsed<()> {
        let name = self.id(part, "id")?;
        if self.outline.refinements.contains(&name.text) {
            self.refined.insert(name.text);
            return Ok(());
        }
        _ = self.labels.of_transition(part.element, &mut self.builder.diagnostics);
        let id = if self.outline.is_shared(&name.text)
            && self.builder.find_transition(&name.text).is_some()
        {
            self.builder.transition(&name)?
        } else {
            self.builder.declare_transition(name, part.element.span())?;
            TransitionId::from_index(self.builder.net().transitions.len() - 1)
        };
        let log = &mut self.builder.diagnostics;
        self.colours.as_mut().map_or(Ok(()), |colours| colours.transition(id, part.element, log))
    }

    /// They come after the arcs, which know only ids.
    fn appearances(&mut self) {
        let outline = self.outline;
        for (parts, is_place) in [(&outline.places, true), (&outline.transitions, false)] {
            for &part in parts {
                let appearance = appearance::appearance(part.element, self.builder.is_for_editor());
                if appearance != Appearance::default()
                    && let Some(id) = part.element.attribute("id")
                    && let Some(node) = self.find(is_place, &outline.qualified(part, id).text)
                    && self.builder.map().captions.appearance(node).is_none()
                {
                    self.builder.describe(node, appearance);
                }
            }
        }
    }

    /// Mining tools keep the marking apart from the net, and an export often loses it.
    fn warn_of_no_tokens(&mut self) {
        let net = self.builder.net();
        let is_empty = net.places.iter().all(|place| place.initial.min == 0);
        let is_dead = net.transitions.iter().all(|transition| !transition.consume.is_empty());
        if is_empty
            && is_dead
            && !net.transitions.is_empty()
            && !self.builder.diagnostics.has_errors()
        {
            let first = self.builder.map().places[0].name;
            self.builder.diagnostics.warn(first, NO_TOKENS);
        }
    }

    /// Makes each reference node another name of the node at the end of its chain.
    fn references(&mut self) {
        let (mut pending, mut order) = (HashMap::default(), Vec::new());
        for &part in &self.outline.references {
            let (Ok(id), Ok(target)) = (self.id(part, "id"), self.id(part, "ref")) else {
                continue;
            };
            let is_place = part.element.name() == "referencePlace";
            let key = (is_place, id.text.clone());
            if self.find(is_place, &id.text).is_some()
                || pending.insert(key.clone(), target).is_some()
            {
                self.builder
                    .diagnostics
                    .error(id.span, format!("{} is declared twice", quoted(&id.text)));
            }
            order.push(key);
        }
        let mut broken = HashSet::default();
        for (is_place, first) in order {
            let (mut chain, mut next) = (Vec::new(), first);
            while let Some(target) = pending.remove(&(is_place, next.clone())) {
                chain.push((std::mem::replace(&mut next, target.text.clone()), target));
            }
            let Some((_, last)) = chain.last() else { continue };
            let end = if chain.iter().any(|link| link.0 == next) {
                Err(self.builder.diagnostics.error(last.span, "these references form a cycle"))
            } else if broken.contains(&next) {
                Err(Reported)
            } else {
                self.resolve(is_place, last)
            };
            for (alias, _) in chain {
                match end {
                    Ok(node) => self.builder.alias(alias, node),
                    Err(Reported) => _ = broken.insert(alias),
                }
            }
        }
    }

    fn arc(&mut self, part: Part<'d, 'a>, all: &mut Vec<arcs::Arc>) -> Parsed<()> {
        let (source, target) = (self.id(part, "source")?, self.id(part, "target")?);
        if self.refined.contains(&source.text) || self.refined.contains(&target.text) {
            return Ok(());
        }
        let (kind, weight) = self.labels.of_arc(part.element, &mut self.builder.diagnostics)?;
        let span = part.element.tag();
        let first = all.len();
        let mut add =
            |kind, place, transition| all.push(arcs::Arc { transition, kind, place, weight, span });
        if part.element.name() == "transportArc" {
            let transition = self.id(part, "transition")?;
            let transition = self.builder.transition(&transition)?;
            add(ArcKind::Input, self.builder.place(&source)?, transition);
            add(ArcKind::Output, self.builder.place(&target)?, transition);
        } else if self.leaves_place(part.element, &source, &target)? {
            let (place, transition) = self.ends(&source, &target)?;
            add(kind, place, transition);
        } else {
            let (place, transition) = self.ends(&target, &source)?;
            if kind == ArcKind::Inhibitor {
                let message = "an inhibitor arc must lead from a place to a transition";
                return Err(self.builder.diagnostics.error(span, message));
            }
            add(if kind == ArcKind::Input { ArcKind::Output } else { kind }, place, transition);
        }
        if let Some(colours) = &mut self.colours {
            for arc in &mut all[first..] {
                let ends = (arc.kind, arc.place, arc.transition);
                arc.weight =
                    colours.arc(ends, part.element, weight, &mut self.builder.diagnostics)?;
            }
        }
        Ok(())
    }

    fn leaves_place(&mut self, arc: Element, source: &Name, target: &Name) -> Parsed<bool> {
        let is = |is_place, name: &Name| self.find(is_place, &name.text).is_some();
        Ok(match arc.name() {
            "inputArc" | "inhibitorArc" => true,
            "outputArc" => false,
            _ if !self.has_namesakes || !is(false, source) => {
                is(true, source) || !(is(true, target) || is(false, source))
            }
            _ if !is(true, source) || !is(false, target) => false,
            _ if !is(true, target) => true,
            _ => {
                let message = "this arc has no clear direction: each end is the id of both a \
                               place and a transition";
                return Err(self.builder.diagnostics.error(arc.tag(), message));
            }
        })
    }

    fn ends(&mut self, place: &Name, transition: &Name) -> Parsed<(PlaceId, TransitionId)> {
        let (place, transition) = (self.builder.place(place), self.builder.transition(transition));
        Ok((place?, transition?))
    }

    /// One property: some marking of the list can be reached exactly. ProM and pm4py write a
    /// marking with no place when they were given none.
    fn final_markings(&mut self, list: Element<'d, 'a>) {
        let markings =
            list.children_named("marking").filter(|marking| marking.child("place").is_some());
        let markings = markings.map(|marking| self.final_marking(marking));
        let claim = match markings.collect::<Parsed<Vec<_>>>() {
            Ok(markings) if markings.is_empty() => return,
            markings => markings.map(|markings| Claim::Reachable(Predicate::Or(markings))),
        };
        self.builder.add_property(
            None,
            Declaration { name: list.tag(), whole: list.span() },
            claim,
        );
    }

    fn final_marking(&mut self, marking: Element<'d, 'a>) -> Parsed<Predicate> {
        let mut counts = Vec::new();
        for entry in marking.children_named("place") {
            let name = self.id(Part::plain(entry), "idref")?;
            let count = labels::value(entry);
            let count = self.builder.diagnostics.count(&count.text, count.span)?;
            counts.push((self.builder.place(&name)?, count));
        }
        let end = self.builder.weights(counts, marking.tag()).to_vec();
        self.builder.finals.push(end.clone());
        self.builder.exact_marking(end, marking.tag())
    }

    /// The name in the whole net of the node that an attribute refers to.
    fn id(&mut self, part: Part<'d, 'a>, attribute: &str) -> Parsed<Name<'a>> {
        let element = part.element;
        let name = element.attribute(attribute).ok_or_else(|| {
            let message = format!("this `{}` has no `{attribute}`", element.name());
            self.builder.diagnostics.error(element.tag(), message)
        })?;
        Ok(self.outline.qualified(part, name))
    }

    fn find(&self, is_place: bool, name: &str) -> Option<Node> {
        if is_place {
            self.builder.find_place(name).map(Node::Place)
        } else {
            self.builder.find_transition(name).map(Node::Transition)
        }
    }

    fn resolve(&mut self, is_place: bool, name: &Name) -> Parsed<Node> {
        if is_place {
            self.builder.place(name).map(Node::Place)
        } else {
            self.builder.transition(name).map(Node::Transition)
        }
    }
}
