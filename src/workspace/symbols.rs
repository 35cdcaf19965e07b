//! The names that a model declares and uses, the same for every format.

use std::borrow::Cow;

use crate::base::{Declaration, SourceId, Span};
use crate::formats::{Model, Node};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Symbol {
    Node(Node),
    /// A position in [`Model::properties`].
    Property(usize),
    /// A position among a program's symbols.
    Program(usize),
}

/// A program shows its own names, and never those of the net that it is compiled to.
#[derive(Clone, Copy)]
pub(crate) struct Symbols<'a>(pub(crate) &'a Model);

impl<'a> Symbols<'a> {
    pub(crate) fn declarations(self) -> impl Iterator<Item = (Declaration, Symbol)> + 'a {
        let Self(model) = self;
        let places = model.net.place_ids().map(Node::Place);
        let nodes = places.chain(model.net.transition_ids().map(Node::Transition));
        let nodes = nodes.take_while(|_| model.program.is_none()).map(Symbol::Node);
        let of_program = model.program.as_ref().map_or(0, |program| program.symbols.all.len());
        let all = nodes
            .chain((0..of_program).map(Symbol::Program))
            .chain((0..model.properties.len()).map(Symbol::Property));
        all.map(move |symbol| (self.declaration(symbol), symbol))
    }

    /// Each use outside a declaration.
    pub(crate) fn uses(self) -> impl Iterator<Item = (Span, Symbol)> + 'a {
        let Self(model) = self;
        let of_nodes = model.map.references.iter().take_while(|_| model.program.is_none());
        let of_program = model.program.iter().flat_map(|program| &program.symbols.references);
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

    /// Its caption, or else its name.
    pub(crate) fn shown(self, symbol: Symbol) -> Cow<'a, str> {
        match symbol {
            Symbol::Node(node) => self.0.shown(node),
            _ => self.name(symbol).into(),
        }
    }

    pub(crate) fn of_program(self, index: usize) -> &'a crate::formats::conc::Symbol {
        &self.0.program.as_ref().expect("only a program has such symbols").symbols.all[index]
    }
}
