//! What people are shown of a node whose name is only an id.

use std::borrow::Cow;

use foldhash::HashMap;

use super::{Model, Node};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Appearance {
    pub(crate) caption: Option<String>,
    /// Of a transition that stands for no activity.
    pub(crate) is_silent: bool,
    /// In the file's own units, with `y` growing downward.
    pub(crate) position: Option<[f64; 2]>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Captions {
    appearances: HashMap<Node, Appearance>,
    /// The nodes with each caption, in the order of the file.
    bearers: HashMap<String, Vec<Node>>,
}

impl Captions {
    pub(super) fn insert(&mut self, node: Node, appearance: Appearance) {
        if let Some(caption) = &appearance.caption {
            self.bearers.entry(caption.clone()).or_default().push(node);
        }
        if appearance != Appearance::default() {
            self.appearances.insert(node, appearance);
        }
    }

    pub(crate) fn appearance(&self, node: Node) -> Option<&Appearance> {
        self.appearances.get(&node)
    }

    pub(crate) fn written(&self, node: Node) -> Option<&str> {
        self.appearance(node)?.caption.as_deref()
    }

    /// The places, or else the transitions, that have this caption.
    pub(super) fn bearers(&self, caption: &str, places: bool) -> impl Iterator<Item = Node> {
        let all = self.bearers.get(caption).into_iter().flatten().copied();
        all.filter(move |node| node.is_place() == places)
    }
}

impl Node {
    pub(crate) fn is_place(self) -> bool {
        matches!(self, Self::Place(_))
    }
}

impl Model {
    pub(crate) fn name(&self, node: Node) -> &str {
        match node {
            Node::Place(id) => &self.net.place(id).name,
            Node::Transition(id) => &self.net.transition(id).name,
        }
    }

    pub(crate) fn declaration(&self, node: Node) -> crate::base::Declaration {
        match node {
            Node::Place(id) => self.map.places[id.index()],
            Node::Transition(id) => self.map.transitions[id.index()],
        }
    }

    /// What stands for the name. A caption that several nodes share has the name beside it.
    pub(crate) fn caption(&self, node: Node) -> Option<String> {
        let (captions, name) = (&self.map.captions, self.name(node));
        if let Some(family) = self.map.families.of(node) {
            return Some(family.caption.clone()? + &name[family.name.len()..]);
        }
        let Appearance { caption, is_silent, .. } = captions.appearance(node)?;
        let is_shared = |caption| captions.bearers(caption, node.is_place()).nth(1).is_some();
        Some(match (caption, is_silent) {
            (None, false) => return None,
            (None, true) => format!("{name} (silent)"),
            (Some(caption), false) if is_shared(caption) => format!("{caption} ({name})"),
            (Some(caption), true) if is_shared(caption) => format!("{caption} ({name}, silent)"),
            (Some(caption), false) => caption.clone(),
            (Some(caption), true) => format!("{caption} (silent)"),
        })
    }

    pub(crate) fn shown(&self, node: Node) -> Cow<'_, str> {
        self.caption(node).map_or(self.name(node).into(), Cow::Owned)
    }
}
