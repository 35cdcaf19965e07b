//! What all readers share: it declares nodes, resolves names, and fills the source map.
//!
//! A reader adds its source, declares places and transitions, and looks up each use of a name.
//! Repeated and unknown names are reported here, in the same words for every format.

mod unknown;

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use foldhash::HashMap;

use super::diagnostics::{Diagnostics, Parsed};
use super::index::NameIndex;
use super::limits::MAX_EXPANSION;
use super::spelling::{Speller, Suggestions};
use super::variant::Definitions;
use super::{
    Appearance, Diagnostic, Format, LoadOptions, Model, Node, Property, Question, SourceMap,
};
use crate::base::text::quoted;
use crate::base::{Declaration, Source, SourceId, Span};
use crate::logic::{Assumptions, Fairness, Formula, Ltl};
use crate::net::{
    Net, Place, PlaceId, Predicate, Relation, Tokens, Transition, TransitionId, Weights,
};

use crate::program::Program;

const RULE: &str = "rule";

/// A name as it occurs in the text, without quotes and escapes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Name<'a> {
    pub(crate) text: Cow<'a, str>,
    pub(crate) span: Span,
}

/// Writes a name in the syntax of a source.
pub(super) type Spell = fn(&str) -> Cow<'_, str>;

/// How to declare one more place: insert its name at `at`, between `before` and `after`.
pub(super) struct PlaceTemplate {
    pub(super) at: Span,
    pub(super) before: String,
    pub(super) after: String,
}

/// `'a` is the life of the net's text, from which the aliases are borrowed.
#[derive(Default)]
pub(super) struct Builder<'a> {
    pub(super) diagnostics: Diagnostics,
    pub(super) definitions: Definitions,
    /// Of a program's threads, in place of what its text says.
    pub(super) fairness: Option<Fairness>,
    pub(super) place_template: Option<PlaceTemplate>,
    /// The markings at which the file says that the process ends.
    pub(super) finals: Vec<crate::net::Counts>,
    /// The constants and families of `.pn`, which properties from elsewhere may name too.
    pub(super) scope: super::pn::Scope,
    /// The same text is being read again, for another member of a family.
    pub(super) is_repeating: bool,
    model: Model,
    /// Indexed by [`SourceId`].
    spellings: Vec<Spell>,
    places: NameIndex,
    transitions: NameIndex,
    place_aliases: HashMap<Cow<'a, str>, PlaceId>,
    transition_aliases: HashMap<Cow<'a, str>, TransitionId>,
    properties: HashMap<String, Span>,
    /// The positions of the properties that get their names at the end.
    unnamed: Vec<usize>,
    speller: Speller,
    /// Indexed by [`NodeKind`].
    suggestions: [Suggestions; 2],
    expansion: usize,
    has_one_start: Option<bool>,
    skip_references: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NodeKind {
    Place,
    Transition,
}

impl<'a> Builder<'a> {
    pub(super) fn new(format: Format, options: &LoadOptions) -> Self {
        Self {
            model: Model { format, variant: options.variant.clone(), ..Model::default() },
            diagnostics: Diagnostics::new(options.variant.skeleton),
            definitions: Definitions::of(&options.variant),
            fairness: options.variant.fairness,
            skip_references: options.skip_references,
            ..Self::default()
        }
    }

    pub(super) fn add_source(&mut self, path: &Path, text: &Arc<str>, spell: Spell) -> SourceId {
        self.model.sources.push(Source { path: path.to_owned(), text: Arc::clone(text) });
        self.spellings.push(spell);
        SourceId::from_index(self.spellings.len() - 1)
    }

    /// Adds a source that no reader can take, with an error at its start.
    pub(super) fn refuse_source(&mut self, path: &Path, text: &Arc<str>, why: &str) {
        let source = self.add_source(path, text, verbatim);
        self.diagnostics.error(Span::new(source, 0..0), why);
    }

    /// Makes room for a typical net in a text of this size. Growing step by step is much slower.
    pub(super) fn reserve(&mut self, text_bytes: usize) {
        const MAX_BYTES: usize = 1 << 24;
        let text_bytes = text_bytes.min(MAX_BYTES);
        let (transitions, references) = (text_bytes / 104, text_bytes / 16);
        self.model.net.transitions.reserve(transitions);
        self.model.map.transitions.reserve(transitions);
        if !self.skip_references {
            self.model.map.references.reserve(references);
        }
    }

    pub(super) fn net(&self) -> &Net {
        &self.model.net
    }

    /// For properties, which are read once the initial marking is known.
    pub(super) fn has_one_start(&mut self) -> bool {
        *self.has_one_start.get_or_insert_with(|| self.model.net.has_one_start())
    }

    /// A reader calls it once, before it reads any property.
    pub(super) fn assume(&mut self, fair: impl IntoIterator<Item = (TransitionId, Fairness)>) {
        let fair = fair.into_iter().map(|(transition, fairness)| (transition.index(), fairness));
        self.model.fairness = Assumptions::of_some(fair);
    }

    /// The question whether each fair run of the net satisfies the formula.
    pub(super) fn ltl(&self, formula: Formula<Predicate>) -> Question {
        Question::Ltl(Ltl { formula, fairness: self.model.fairness.clone() })
    }

    pub(super) fn map(&self) -> &SourceMap {
        &self.model.map
    }

    /// Declares an empty place.
    pub(super) fn declare_place(&mut self, name: Name, whole: Span) -> Parsed<&mut Place> {
        if let Some(first) = self.find_place(&name.text) {
            let earlier = self.model.map.places[first.index()].name;
            return Err(self.diagnostics.push(repeated("place", &name.text, name.span, earlier)));
        }
        let id = self.add_place(name, whole);
        Ok(self.place_mut(id))
    }

    /// Declares a transition of cost 1 with no arcs.
    pub(super) fn declare_transition(
        &mut self,
        name: Name,
        whole: Span,
    ) -> Parsed<&mut Transition> {
        if let Some(first) = self.find_transition(&name.text) {
            let earlier = self.model.map.transitions[first.index()].name;
            return Err(self.diagnostics.push(repeated(
                "transition",
                &name.text,
                name.span,
                earlier,
            )));
        }
        let id = self.add_transition(name, whole);
        Ok(self.transition_mut(id))
    }

    fn add_place(&mut self, name: Name, whole: Span) -> PlaceId {
        self.diagnostics.admit(&name.text, name.span);
        self.places.insert(&name.text, self.model.net.places.len());
        self.model.map.places.push(Declaration { name: name.span, whole });
        self.model.net.add_place(Place::new(name.text, 0))
    }

    fn add_transition(&mut self, name: Name, whole: Span) -> TransitionId {
        self.diagnostics.admit(&name.text, name.span);
        self.transitions.insert(&name.text, self.model.net.transitions.len());
        self.model.map.transitions.push(Declaration { name: name.span, whole });
        self.model.net.add_transition(Transition::plain(
            name.text,
            Weights::default(),
            Weights::default(),
        ))
    }

    /// Adds a transition that has no name of its own: `rule1`, `rule2` and so on.
    pub(super) fn add_rule(&mut self, transition: Transition, declaration: Declaration) {
        let name = numbered(RULE, self.model.net.transitions.len() as u64 + 1);
        self.diagnostics.admit(&name, declaration.name);
        self.model.net.add_transition(Transition { name, ..transition });
        self.model.map.transitions.push(declaration);
    }

    /// For formats in which the first use of a name declares it.
    pub(super) fn place_or_new(&mut self, name: Name) -> PlaceId {
        let Some(id) = self.find_place(&name.text) else {
            let whole = name.span;
            return self.add_place(name, whole);
        };
        self.refer(name.span, Node::Place(id));
        id
    }

    pub(super) fn transition_or_new(&mut self, name: Name) -> TransitionId {
        let Some(id) = self.find_transition(&name.text) else {
            let whole = name.span;
            return self.add_transition(name, whole);
        };
        self.refer(name.span, Node::Transition(id));
        id
    }

    /// Makes a use of a node its declaration, and the declaration so far a use.
    pub(super) fn redeclare(&mut self, node: Node, new: Declaration) {
        let SourceMap { places, transitions, references, .. } = &mut self.model.map;
        let old = match node {
            Node::Place(id) => std::mem::replace(&mut places[id.index()], new),
            Node::Transition(id) => std::mem::replace(&mut transitions[id.index()], new),
        };
        if old.name != new.name
            && let Some(entry) = references.iter_mut().rfind(|entry| entry.0 == new.name)
        {
            entry.0 = old.name;
        }
    }

    /// Whether an editor asks, which also wants to draw the net.
    pub(super) fn is_for_editor(&self) -> bool {
        !self.skip_references
    }

    /// From now on a caption that only this node has is a name for it too.
    pub(super) fn describe(&mut self, node: Node, appearance: Appearance) {
        self.model.map.captions.insert(node, appearance);
    }

    fn with_caption(&self, kind: NodeKind, caption: &str) -> Option<Node> {
        let mut bearers = self.model.map.captions.bearers(caption, kind == NodeKind::Place);
        bearers.next().filter(|_| bearers.next().is_none())
    }

    /// Gives a node a further name.
    pub(super) fn alias(&mut self, name: Cow<'a, str>, node: Node) {
        match node {
            Node::Place(id) => _ = self.place_aliases.insert(name, id),
            Node::Transition(id) => _ = self.transition_aliases.insert(name, id),
        }
    }

    pub(super) fn transition_mut(&mut self, id: TransitionId) -> &mut Transition {
        &mut self.model.net.transitions[id.index()]
    }

    #[inline]
    pub(super) fn find_place(&self, name: &str) -> Option<PlaceId> {
        let found = self.places.find(name, |index| &self.model.net.places[index].name);
        found.map(PlaceId::from_index).or_else(|| self.place_aliases.get(name).copied())
    }

    pub(super) fn find_transition(&self, name: &str) -> Option<TransitionId> {
        if !self.model.format.generates_transition_names() {
            let found =
                self.transitions.find(name, |index| &self.model.net.transitions[index].name);
            return found
                .map(TransitionId::from_index)
                .or_else(|| self.transition_aliases.get(name).copied());
        }
        let index = name.strip_prefix(RULE)?.parse::<usize>().ok()?.checked_sub(1)?;
        (self.model.net.transitions.get(index)?.name == name)
            .then(|| TransitionId::from_index(index))
    }

    /// Records a use of a node in the source map.
    #[inline]
    pub(super) fn refer(&mut self, span: Span, node: Node) {
        if !self.skip_references && !self.is_repeating {
            self.model.map.references.push((span, node));
        }
    }

    pub(super) fn place_mut(&mut self, id: PlaceId) -> &mut Place {
        &mut self.model.net.places[id.index()]
    }

    pub(super) fn has_place(&self, name: &str) -> bool {
        self.find_place(name).is_some()
    }

    /// Resolves a use of a place, and records it in the source map.
    #[inline]
    pub(super) fn place(&mut self, name: &Name) -> Parsed<PlaceId> {
        let found = self.find_place(&name.text).or_else(|| {
            match self.with_caption(NodeKind::Place, &name.text)? {
                Node::Place(id) => Some(id),
                Node::Transition(_) => None,
            }
        });
        let id = found.ok_or_else(|| self.unknown(NodeKind::Place, name))?;
        self.refer(name.span, Node::Place(id));
        Ok(id)
    }

    /// Resolves a use of a transition, and records it in the source map.
    pub(super) fn transition(&mut self, name: &Name) -> Parsed<TransitionId> {
        let found = self.find_transition(&name.text).or_else(|| {
            match self.with_caption(NodeKind::Transition, &name.text)? {
                Node::Transition(id) => Some(id),
                Node::Place(_) => None,
            }
        });
        let id = found.ok_or_else(|| self.unknown(NodeKind::Transition, name))?;
        self.refer(name.span, Node::Transition(id));
        Ok(id)
    }

    /// Adds up the list at `span`. After an error the result is empty.
    pub(super) fn weights(&mut self, arcs: Vec<(PlaceId, Tokens)>, span: Span) -> Weights {
        Weights::new(arcs).unwrap_or_else(|place| {
            let name = quoted(&self.model.net.place(place).name);
            self.diagnostics.too_large(span, &format!("the sum for {name}"));
            Weights::default()
        })
    }

    /// The marking at `span`: these counts, and all other places empty.
    pub(super) fn exact_marking(
        &mut self,
        counts: Vec<(PlaceId, Tokens)>,
        span: Span,
    ) -> Parsed<Predicate> {
        self.expand(self.net().places.len(), span)?;
        let counts = self.weights(counts, span);
        let equal = |place| Predicate::count(place, Relation::Equal, counts.get(place));
        Ok(Predicate::And(self.net().place_ids().map(equal).collect()))
    }

    /// Accounts for a shorthand that stands for `size` comparisons, before they are made.
    pub(super) fn expand(&mut self, size: usize, span: Span) -> Parsed<()> {
        self.expansion = self.expansion.saturating_add(size);
        if self.expansion > MAX_EXPANSION {
            let message = format!(
                "written out, the properties are too long: the limit is {MAX_EXPANSION} comparisons"
            );
            return Err(self.diagnostics.error(span, message));
        }
        Ok(())
    }

    /// Adds a property. The reader has warned of a refusal. One that has an error is left out,
    /// but its name counts as taken.
    pub(super) fn add_property(
        &mut self,
        name: Option<&str>,
        declaration: Declaration,
        question: Parsed<impl Into<Question>>,
    ) {
        self.diagnostics.admit(name.unwrap_or_default(), declaration.name);
        if let Some(name) = name {
            if let Some(&earlier) = self.properties.get(name) {
                self.diagnostics.push(repeated("property", name, declaration.name, earlier));
                return;
            }
            self.properties.insert(name.to_owned(), declaration.name);
        }
        let Ok(question) = question.map(Into::into) else { return };
        if name.is_none() {
            self.unnamed.push(self.model.properties.len());
        }
        let name = name.unwrap_or_default().to_owned();
        self.model.properties.push(Property { name, declaration, question, is_in_report: false });
    }

    pub(super) fn properties(&self) -> &[Property] {
        &self.model.properties
    }

    pub(super) fn last_property(&mut self) -> Option<&mut Property> {
        self.model.properties.last_mut()
    }

    pub(super) fn note_condition(&mut self, atom: crate::program::ir::Expr, span: Span) {
        self.model.map.conditions.push((atom, span));
    }

    pub(super) fn note_watched(
        &mut self,
        shape: crate::program::ir::Shape,
        cells: Vec<crate::program::ir::Expr>,
    ) {
        self.model.map.watched = Some((shape, cells));
    }

    pub(super) fn adopt_colours(&mut self, colours: crate::net::coloured::Colours) {
        self.model.coloured = Some(Arc::new(colours.into()));
    }

    pub(super) fn is_coloured(&self) -> bool {
        self.model.coloured.is_some()
    }

    pub(super) fn map_mut(&mut self) -> &mut SourceMap {
        &mut self.model.map
    }

    pub(super) fn adopt_program(&mut self, program: Program) {
        self.model.program = Some(program.into());
    }

    /// All the text of the source that the span is in.
    pub(super) fn whole_text(&self, span: Span) -> &str {
        &self.model.sources[span.source.index()].text
    }

    pub(super) fn text(&self, span: Span) -> &str {
        &self.whole_text(span)[span.range()]
    }

    pub(super) fn has_properties(&self) -> bool {
        !self.model.properties.is_empty()
    }

    pub(super) fn forget_properties(&mut self) {
        self.model.properties.clear();
        self.properties.clear();
        self.unnamed.clear();
    }

    pub(super) fn finish(mut self) -> Model {
        let names = (1..).map(|number: usize| format!("property{number}"));
        let free_names = names.filter(|name| !self.properties.contains_key(name));
        for (&position, name) in self.unnamed.iter().zip(free_names) {
            self.model.properties[position].name = name;
        }
        self.model.map.references.sort_by_key(|(span, _)| (span.source, span.start));
        self.model.map.symbols.references.sort_by_key(|(span, _)| (span.source, span.start));
        self.model.ignored = self.diagnostics.ignored();
        Model { diagnostics: self.diagnostics.into_sorted(), ..self.model }
    }
}

/// The [`Spell`] of a syntax that has no quotes.
pub(super) fn verbatim(name: &str) -> Cow<'_, str> {
    name.into()
}

/// Much faster than `format!`, which shows in a net of many thousand rules.
pub(super) fn numbered(stem: &str, number: u64) -> String {
    [stem, itoa::Buffer::new().format(number)].concat()
}

pub(super) fn repeated(noun: &str, name: &str, span: Span, earlier: Span) -> Diagnostic {
    let mut error = Diagnostic::error(span, format!("{noun} {} is declared twice", quoted(name)));
    error.related.push((earlier, "first declared here".to_owned()));
    error
}
