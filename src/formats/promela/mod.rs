//! The reader of Promela, with the meaning that Spin 6.5 gives it. `docs/promela.md` describes it.
//!
//! The text is preprocessed, parsed, and translated to the representation in `program::ir`.

pub(crate) mod editing;
mod lexer;
mod limits;
mod names;
mod parser;
mod preprocessor;
mod syntax;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod translate;

use std::path::Path;
use std::sync::Arc;

use super::builder::{Builder, verbatim};
use super::{Files, Query};
use crate::base::Span;
use lexer::{Lexer, Token};
use names::Recorder;
use parser::Parser;
use preprocessor::{Expander, Preprocessed};
use syntax::Demand;

/// Whether the text has a word that Promela has, and other languages with its extensions lack.
pub(super) fn looks_like_model(text: &str) -> bool {
    let mut words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    words.any(|word| ["proctype", "mtype", "d_step", "od", "fi"].contains(&word))
        || text.contains("init {")
}

/// Reads a model. Any `queries` take the place of all its own properties.
pub(super) fn read(
    builder: &mut Builder,
    files: &dyn Files,
    path: &Path,
    text: &Arc<str>,
    queries: &[Query],
) {
    let (mut recorder, definitions) = (Recorder::default(), builder.definitions.take_all());
    let Preprocessed { tokens, mut macros, mut budget } =
        preprocessor::preprocess(builder, &mut recorder, files, path, text, definitions);
    let mut asked = Vec::new();
    for query in queries {
        let (demand, text): (_, Arc<str>) = match query {
            Query::Never(text) => (Demand::Never, (**text).into()),
            Query::Reach(text) => (Demand::Reach, (**text).into()),
            Query::Ltl(text) => (Demand::Ltl, (**text).into()),
            Query::Watch(text, at) => (Demand::Watch(*at), Arc::clone(text)),
            _ => {
                super::programs::refuse_query(builder, query);
                continue;
            }
        };
        let source = builder.add_source(query.option().as_ref(), &text, verbatim);
        let mut expander =
            Expander::new(&mut macros, &mut budget, &mut recorder, &mut builder.diagnostics);
        let mut tokens = expander.expand(Lexer::new(source, &text).collect());
        tokens.push(Token::end(Span::new(source, text.len()..text.len())));
        asked.push((demand, tokens));
    }
    let mut parser = Parser::new(tokens, budget, &mut recorder, &mut builder.diagnostics);
    let mut file = parser.file();
    if !queries.is_empty() {
        file.properties = asked
            .into_iter()
            .filter_map(|(demand, tokens)| parser.query(demand, tokens).ok())
            .collect();
    }
    translate::translate(builder, recorder, &file, queries.is_empty());
}
