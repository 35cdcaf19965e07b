//! The error for a name that nothing has, with the fixes that may mend it.

use super::{Builder, Name, NodeKind, PlaceTemplate};
use crate::base::text::quoted;
use crate::formats::diagnostics::Reported;
use crate::formats::{Diagnostic, Fix, Node};

impl Builder<'_> {
    #[cold]
    pub(super) fn unknown(&mut self, kind: NodeKind, name: &Name) -> Reported {
        if self.diagnostics.is_full() {
            return Reported;
        }
        let (text, shown) = (name.text.as_ref(), quoted(&name.text));
        let bearers = self.model.map.captions.bearers(text, kind == NodeKind::Place);
        let ids: Vec<_> = bearers.take(8).map(|node| quoted(self.model.name(node))).collect();
        if !ids.is_empty() {
            let message =
                format!("several nodes have the caption {shown}: name one of {}", ids.join(", "));
            return self.diagnostics.error(name.span, message);
        }
        let message = match kind {
            NodeKind::Place if self.find_transition(text).is_some() => {
                format!("unknown place {shown}: that is a transition")
            }
            NodeKind::Transition if self.has_place(text) => {
                format!("unknown transition {shown}: that is a place")
            }
            NodeKind::Place => format!("unknown place {shown}"),
            NodeKind::Transition => format!("unknown transition {shown}"),
        };
        let mut error = Diagnostic::error(name.span, message);
        let spell = self.spellings[name.span.source.index()];
        if let Some(nearest) = self.nearest(kind, text) {
            error = error.suggesting(&spell(&nearest));
        }
        if let Some(PlaceTemplate { at, before, after }) = &self.place_template
            && kind == NodeKind::Place
            && at.source == name.span.source
        {
            let replacement = format!("{before}{}{after}", spell(text));
            error.fixes.push(Fix {
                title: format!("Declare place {shown}"),
                span: *at,
                replacement,
            });
        }
        self.diagnostics.push(error)
    }

    fn nearest(&mut self, kind: NodeKind, word: &str) -> Option<String> {
        let (model, speller) = (&self.model, &mut self.speller);
        let search = || {
            let places =
                model.net.place_ids().map(Node::Place).take_while(|_| kind == NodeKind::Place);
            let transitions = model.net.transition_ids().map(Node::Transition);
            let nodes = places.chain(transitions.take_while(|_| kind == NodeKind::Transition));
            let names = nodes.flat_map(|node| {
                model.map.captions.written(node).into_iter().chain([model.name(node)])
            });
            speller.nearest(word, names).map(str::to_owned)
        };
        self.suggestions[kind as usize].entry(word.to_owned()).or_insert_with(search).clone()
    }
}
