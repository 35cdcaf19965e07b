//! Records declarations and uses for the editor.

use foldhash::{HashMap, HashSet};

use super::lexer::Token;
use crate::base::{Declaration, Span};
use crate::program::{Symbol, SymbolKind, Symbols};

/// Macros, inlines and includes have the same text read many times. It is recorded once.
#[derive(Default)]
pub(super) struct Recorder {
    symbols: Symbols,
    declared: HashMap<Span, usize>,
    used: HashSet<(Span, usize)>,
}

impl Recorder {
    /// Gives the position of the symbol.
    pub(super) fn declare(
        &mut self,
        name: &Token,
        kind: SymbolKind,
        whole: Span,
        detail: String,
    ) -> usize {
        let all = &mut self.symbols.all;
        *self.declared.entry(name.spelled).or_insert_with(|| {
            let declaration = declaration(name.spelled, whole);
            all.push(Symbol::new(&name.text, kind, declaration, detail));
            all.len() - 1
        })
    }

    pub(super) fn symbol(&mut self, symbol: usize) -> &mut Symbol {
        &mut self.symbols.all[symbol]
    }

    /// Limits the symbols from `first` on to a block, unless they have a narrower one.
    pub(super) fn confine(&mut self, first: usize, block: Span) {
        let inner = self.symbols.all[first..].iter_mut();
        for symbol in inner.filter(|symbol| {
            covers(block, symbol.declaration.name) && symbol.kind != SymbolKind::Label
        }) {
            symbol.visible_in.get_or_insert(block);
        }
    }

    pub(super) fn count(&self) -> usize {
        self.symbols.all.len()
    }

    pub(super) fn refer(&mut self, name: &Token, symbol: usize) {
        let Symbol { name: declared, declaration, .. } = &self.symbols.all[symbol];
        // A name that `##` has made stands nowhere in the text.
        let is_written = name.spelled.range().len() == declared.len();
        if is_written
            && name.spelled != declaration.name
            && self.used.insert((name.spelled, symbol))
        {
            self.symbols.references.push((name.spelled, symbol));
        }
    }

    pub(super) fn finish(mut self) -> Symbols {
        self.symbols.references.sort_by_key(|(span, _)| (span.source, span.start));
        self.symbols
    }
}

/// A name from a macro's body lies outside the text that declares it.
pub(super) fn declaration(name: Span, whole: Span) -> Declaration {
    Declaration { name, whole: if covers(whole, name) { whole } else { name } }
}

fn covers(outer: Span, inner: Span) -> bool {
    outer.source == inner.source && outer.start <= inner.start && inner.end <= outer.end
}

/// From `first` to `last`, if they lie in one file in that order, and else `first`.
pub(super) fn extent(first: Span, last: Span) -> Span {
    if first.source == last.source && first.end <= last.end { first.to(last) } else { first }
}
