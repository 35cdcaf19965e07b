//! Finds the elements that make up the net, wherever a dialect puts them.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};

use super::TOOL;
use super::labels::Unread;
use crate::base::text::quoted;
use crate::formats::builder::Name;
use crate::formats::diagnostics::{Diagnostics, Parsed};
use crate::formats::xml::Element;
use crate::formats::{Diagnostic, Restriction};

/// Each node of a component repeats its name, so this keeps memory linear in the file's size.
const MAX_COMPONENT_NAME: usize = 256;

#[derive(Default)]
pub(super) struct Outline<'d, 'a> {
    /// Those of a net come before those of its pages.
    pub(super) places: Vec<Part<'d, 'a>>,
    pub(super) transitions: Vec<Part<'d, 'a>>,
    pub(super) references: Vec<Part<'d, 'a>>,
    pub(super) arcs: Vec<Part<'d, 'a>>,
    /// `finalmarkings` and `property-set` elements.
    pub(super) properties: Vec<Element<'d, 'a>>,
    /// The ids of the pages that hold a WoPeD subprocess.
    pub(super) refinements: HashSet<Cow<'a, str>>,
    /// The names of TAPAAL's components, where there are several.
    components: Vec<Cow<'a, str>>,
    /// The nodes that TAPAAL's components have in common.
    pub(super) shared: HashMap<Cow<'a, str>, Element<'d, 'a>>,
    pub(super) declarations: Vec<Element<'d, 'a>>,
    /// TAPAAL 4 writes labels of colour into every file, and says whether they count.
    is_uncoloured: bool,
    unread: Unread<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct Part<'d, 'a> {
    pub(super) element: Element<'d, 'a>,
    component: Option<u32>,
    /// It is in a subprocess, which declares the places on its border again.
    pub(super) may_repeat: bool,
}

impl<'d, 'a> Part<'d, 'a> {
    pub(super) fn plain(element: Element<'d, 'a>) -> Self {
        Self { element, component: None, may_repeat: false }
    }
}

impl<'d, 'a> Outline<'d, 'a> {
    pub(super) fn of(root: Element<'d, 'a>, log: &mut Diagnostics) -> Parsed<Self> {
        if root.name() != "pnml" {
            return Err(log.error(
                root.tag(),
                match root.name() {
                    "property-set" => "this XML holds properties, not a net: give it with --query",
                    _ => "this XML is not a net: its outermost element is not `pnml`",
                },
            ));
        }
        let is_uncoloured =
            root.children_named("feature").any(|feature| feature.has("isColored", "false"));
        let mut outline = Self { is_uncoloured, ..Self::default() };
        let mut nets = outline.top_level(root, log)?;
        let has_components = nets.iter().any(|net| net.attribute("active").is_some());
        nets.retain(|net| !net.has("active", "false"));
        if nets.is_empty() {
            return Err(log.error(root.tag(), "this file has no active `net`"));
        }
        if nets.len() > 1 && !has_components && outline.shared.is_empty() {
            log.warn(nets[1].tag(), "only the first net of a file is read");
            nets.truncate(1);
        }
        for &net in &nets {
            check_type(net, log)?;
            let mut whole = Part::plain(net);
            if nets.len() > 1 {
                whole.component = Some(outline.components.len() as u32);
                outline.components.push(component_name(net, log)?);
            }
            outline.pages(whole, log)?;
        }
        Ok(outline)
    }

    pub(super) fn is_coloured(&self) -> bool {
        let has =
            |parts: &[Part], label| parts.iter().any(|part| part.element.child(label).is_some());
        let is_typed =
            |part: &Part| part.element.child("type").is_some_and(|label| !is_black(label));
        !self.is_uncoloured
            && (has(&self.places, "hlinitialMarking")
                || self.places.iter().any(is_typed)
                || has(&self.transitions, "condition")
                || has(&self.arcs, "hlinscription"))
    }

    pub(super) fn is_shared(&self, name: &str) -> bool {
        self.shared.contains_key(name)
    }

    /// A node that belongs to one of several components is called `component.id`.
    pub(super) fn qualified(&self, part: Part, name: Name<'a>) -> Name<'a> {
        match part.component {
            Some(index) if !self.is_shared(&name.text) => Name {
                text: format!("{}.{}", self.components[index as usize], name.text).into(),
                ..name
            },
            _ => name,
        }
    }

    /// Returns the nets.
    fn top_level(
        &mut self,
        root: Element<'d, 'a>,
        log: &mut Diagnostics,
    ) -> Parsed<Vec<Element<'d, 'a>>> {
        let mut nets = Vec::new();
        let in_modules = root.children_named("module").flat_map(Element::children);
        for element in root.children().chain(in_modules) {
            match element.name() {
                "net" => nets.push(element),
                "shared-place" | "shared-transition" => {
                    self.shared.extend(element.attribute("name").map(|name| (name.text, element)));
                }
                "ports" if element.children().any(|port| port.children().next().is_some()) => {
                    let message = "open nets are not supported: what arrives at these ports is \
                                   not in the file";
                    return Err(log.error(element.tag(), message));
                }
                "query" => log.warn(element.tag(), "TAPAAL's own queries are not read"),
                "feature" if element.has("isStochastic", "true") => {
                    let why = "stochastic nets are not supported: the delays that they draw can forbid runs";
                    log.restriction(Restriction::Time, Diagnostic::error(element.tag(), why));
                }
                "module" | "ports" | "constant" | "feature" | "k-bound" => {}
                _ => self.other(element, log)?,
            }
        }
        Ok(nets)
    }

    fn pages(&mut self, net: Part<'d, 'a>, log: &mut Diagnostics) -> Parsed<()> {
        let mut pending = vec![net];
        while let Some(container) = pending.pop() {
            let first_inner = pending.len();
            let mut id = container.element.attribute("id");
            for element in container.element.children() {
                let part = Part { element, ..container };
                match element.name() {
                    "place" => self.places.push(part),
                    "transition" => self.transitions.push(part),
                    "referencePlace" | "referenceTransition" => self.references.push(part),
                    "arc" | "inputArc" | "outputArc" | "inhibitorArc" | "transportArc" => {
                        self.arcs.push(part)
                    }
                    "page" => pending.push(part),
                    // A subprocess that has not been drawn yet leaves its transition as it is.
                    "net" if element.child("transition").or(element.child("page")).is_none() => {}
                    "net" => {
                        self.refinements.extend(id.take().map(|id| id.text));
                        pending.push(Part { may_repeat: true, ..part });
                    }
                    "labels" | "token" | "tokenclass" | "definition" | "stategroup"
                    | "variables" => {}
                    _ => self.other(element, log)?,
                }
            }
            pending[first_inner..].reverse();
        }
        Ok(())
    }

    fn other(&mut self, element: Element<'d, 'a>, log: &mut Diagnostics) -> Parsed<()> {
        match element.name() {
            "finalmarkings" => self.properties.push(element),
            "declaration" => self.declarations.push(element),
            "toolspecific" if element.has("tool", TOOL) => {
                self.properties.extend(element.children_named("property-set"));
            }
            _ => self.unread.note(element, log),
        }
        Ok(())
    }
}

fn is_black(label: Element) -> bool {
    let sort = label.child("structure").and_then(|structure| structure.children().next());
    sort.is_some_and(|sort| sort.name() == "dot" || sort.has("declaration", "dot"))
}

fn component_name<'a>(net: Element<'_, 'a>, log: &mut Diagnostics) -> Parsed<Cow<'a, str>> {
    let id = net.attribute("id").filter(|id| id.text.len() <= MAX_COMPONENT_NAME);
    id.map(|id| id.text).ok_or_else(|| {
        let message = format!("a component needs an `id` of at most {MAX_COMPONENT_NAME} bytes");
        log.error(net.tag(), message)
    })
}

fn check_type(net: Element, log: &mut Diagnostics) -> Parsed<()> {
    let Some(Name { text, span }) = net.attribute("type") else { return Ok(()) };
    let lower = text.to_ascii_lowercase();
    let last = lower.trim_end_matches(".pntd").rsplit('/').next().unwrap_or_default();
    match last {
        "symmetricnet" | "highlevelnet" | "pt-hlpng" | "hlcorestructure" => {}
        "" | "ptnet" | "ptnetb" | "pnmlcoremodel" | "tpn" => {}
        // Basic PNML, and Yasper's extension of it.
        "basicpnml.rng" | "basicpnml" | "ptnet.rng" | "ptnetb.rng" => {}
        _ if last.starts_with("epnml") => {}
        _ if lower == "p/t net" => {}
        _ => log.warn(span, format!("the unknown type {} is read as a P/T net", quoted(&text))),
    }
    Ok(())
}
