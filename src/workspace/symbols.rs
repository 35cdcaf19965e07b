//! The names that a model declares and uses, the same for every format.

use std::borrow::Cow;

use super::coverage;
use crate::base::{Declaration, SourceId, Span};
use crate::engine::StructuralAnalysis;
use crate::formats::{Model, Node};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symbol {
    Node(Node),
    /// A position in [`Model::properties`].
    Property(usize),
    /// A position in [`Model::symbols`].
    Program(usize),
}

#[derive(Clone, Copy)]
pub(crate) struct Symbols<'a>(pub(crate) &'a Model);

impl<'a> Symbols<'a> {
    pub(crate) fn declarations(self) -> impl Iterator<Item = (Declaration, Symbol)> + 'a {
        let Self(model) = self;
        let places = model.net.place_ids().map(Node::Place);
        let nodes = places.chain(model.net.transition_ids().map(Node::Transition));
        let nodes = nodes.filter(|&node| model.map.families.of(node).is_none()).map(Symbol::Node);
        let of_program = model.symbols().all.len();
        let all = nodes
            .chain((0..of_program).map(Symbol::Program))
            .chain((0..model.properties.len()).map(Symbol::Property));
        all.map(move |symbol| (self.declaration(symbol), symbol))
    }

    /// Each use outside a declaration.
    pub(crate) fn uses(self) -> impl Iterator<Item = (Span, Symbol)> + 'a {
        let Self(model) = self;
        let of_nodes = model.map.references.iter();
        let of_program = model.symbols().references.iter();
        let of_nodes = of_nodes.map(|&(span, node)| (span, Symbol::Node(node)));
        of_nodes.chain(of_program.map(|&(span, index)| (span, Symbol::Program(index))))
    }

    /// Each name in the text, declared or used.
    pub(crate) fn occurrences(self) -> impl Iterator<Item = (Span, Symbol)> + 'a {
        self.declarations().map(|(at, symbol)| (at.name, symbol)).chain(self.uses())
    }

    /// The narrowest name at `offset`, or else one that ends there.
    pub(crate) fn at(self, source: SourceId, offset: u32) -> Option<(Span, Symbol)> {
        let touches =
            |span: Span| span.source == source && (span.start..=span.end).contains(&offset);
        let found = self.occurrences().filter(|&(span, _)| touches(span));
        found.min_by_key(|(span, _)| (span.end == offset, span.end - span.start))
    }

    pub(crate) fn declaration(self, symbol: Symbol) -> Declaration {
        match symbol {
            Symbol::Node(Node::Place(place)) => self.0.map.places[place.index()],
            Symbol::Node(Node::Transition(id)) => self.0.map.transitions[id.index()],
            Symbol::Property(index) => self.0.properties[index].declaration,
            Symbol::Program(index) => self.of_program(index).declaration,
        }
    }

    pub(crate) fn name(self, symbol: Symbol) -> &'a str {
        match symbol {
            Symbol::Node(Node::Place(place)) => &self.0.net.place(place).name,
            Symbol::Node(Node::Transition(id)) => &self.0.net.transition(id).name,
            Symbol::Property(index) => &self.0.properties[index].name,
            Symbol::Program(index) => &self.of_program(index).name,
        }
    }

    /// The node itself, or the members of a family.
    pub(crate) fn nodes(self, symbol: Symbol) -> Vec<Node> {
        match symbol {
            Symbol::Node(node) => vec![node],
            Symbol::Program(index) => self.0.map.families.members_of(index).unwrap_or_default(),
            Symbol::Property(_) => Vec::new(),
        }
    }

    /// Its caption, or else its name.
    pub(crate) fn shown(self, symbol: Symbol) -> Cow<'a, str> {
        match symbol {
            Symbol::Node(node) => self.0.shown(node),
            _ => self.name(symbol).into(),
        }
    }

    /// The statements that never run, each with whether it is an assertion.
    pub(crate) fn unreached(self, structure: &StructuralAnalysis) -> Vec<(Span, bool)> {
        let known = self.0.program.as_ref().zip(structure.coverage.as_ref());
        known.map_or(Vec::new(), |(program, known)| coverage::unreached(program, known))
    }

    /// The values of a program's variable, and whether it takes them all.
    pub(crate) fn values(
        self,
        index: usize,
        structure: &StructuralAnalysis,
    ) -> Option<(String, bool)> {
        let (program, known) = self.0.program.as_ref().zip(structure.coverage.as_ref())?;
        Some((coverage::values(program, known, self.of_program(index))?, known.is_exact))
    }

    /// The names of a program that may stand at `offset`.
    pub(crate) fn known_at(
        self,
        offset: usize,
    ) -> impl Iterator<Item = &'a crate::program::Symbol> {
        let all = self.0.symbols().all.iter();
        all.filter(move |symbol| {
            symbol
                .visible_in
                .is_none_or(|block| (block.range().start..=block.range().end).contains(&offset))
        })
    }

    pub(crate) fn of_program(self, index: usize) -> &'a crate::program::Symbol {
        &self.0.symbols().all[index]
    }
}
