//! Semantic tokens for `.pn`.

use lsp_types::{
    Position, SemanticToken, SemanticTokenType, SemanticTokens, SemanticTokensLegend,
    SemanticTokensParams, SemanticTokensRangeParams, SemanticTokensRangeResult,
    SemanticTokensResult,
};
use rustc_hash::FxHashMap;

use super::client::Reply;
use super::view::View;
use crate::base::Span;
use crate::formats::pn::lexer::{Kind, Lexer};
use crate::formats::{Format, Node};
use crate::workspace::Symbol;

/// A longer text gets tokens only for the ranges that the editor asks for.
const MOST_BYTES: usize = 1 << 20;

/// In the order of the legend.
#[derive(Clone, Copy)]
enum Class {
    Keyword,
    Comment,
    Number,
    Operator,
    Place,
    Transition,
    Property,
}

pub(super) fn legend() -> SemanticTokensLegend {
    let types = ["keyword", "comment", "number", "operator", "variable", "function", "property"];
    let token_types = types.map(SemanticTokenType::new).into();
    SemanticTokensLegend { token_types, token_modifiers: Vec::new() }
}

pub(super) fn of_document(
    view: &View,
    _: SemanticTokensParams,
) -> Reply<Option<SemanticTokensResult>> {
    let whole =
        view.source.map(|id| Span::new(id, 0..view.analysis.snapshot.source(id).text.len()));
    let whole = whole.filter(|span| span.range().len() <= MOST_BYTES);
    Ok(whole.and_then(|span| tokens(view, span)).map(Into::into))
}

pub(super) fn of_range(
    view: &View,
    mut asked: SemanticTokensRangeParams,
) -> Reply<Option<SemanticTokensRangeResult>> {
    // No token crosses a line's end, so the lexer can start at any line.
    (asked.range.start.character, asked.range.end.character) = (0, u32::MAX);
    Ok(view.span(asked.range).and_then(|span| tokens(view, span)).map(Into::into))
}

fn tokens(view: &View, part: Span) -> Option<SemanticTokens> {
    if view.model().format != Format::Pn {
        return None;
    }
    let names =
        view.symbols().occurrences().filter(|(at, _)| part.range().contains(&at.range().start));
    let names: FxHashMap<_, _> =
        names.map(|(at, symbol)| (at.start - part.start, symbol)).collect();
    let text = view.text(part);
    let mut lexer = Lexer::new(part.source, text);
    let (mut data, mut previous) = (Vec::new(), Position::default());
    let (mut at, mut offset) = (view.range(part).start, 0);
    loop {
        let token = lexer.next_token();
        let width = |text: &str| text.encode_utf16().count() as u32;
        at.character += width(&text[offset..token.span.range().start]);
        offset = token.span.range().end;
        let class = match (token.kind, names.get(&token.span.start)) {
            (Kind::End, _) => return Some(SemanticTokens { result_id: None, data }),
            (Kind::LineBreak, _) => {
                at = Position::new(at.line + 1, 0);
                continue;
            }
            (_, Some(Symbol::Node(Node::Place(_)))) => Some(Class::Place),
            (_, Some(Symbol::Node(Node::Transition(_)))) => Some(Class::Transition),
            (Kind::Keyword(_), _) => Some(Class::Keyword),
            (_, Some(_)) => Some(Class::Property),
            // In a text with no error, a word that names nothing is one like `cost`.
            (Kind::Word, None) => (!view.model().has_errors()).then_some(Class::Keyword),
            (Kind::Comment, _) => Some(Class::Comment),
            (Kind::Number, _) => Some(Class::Number),
            (Kind::Relation(_) | Kind::Arrow | Kind::Plus | Kind::Minus | Kind::Star, _) => {
                Some(Class::Operator)
            }
            _ => None,
        };
        if let Some(class) = class {
            let delta_line = at.line - previous.line;
            data.push(SemanticToken {
                delta_line,
                delta_start: at.character - if delta_line == 0 { previous.character } else { 0 },
                length: width(token.text),
                token_type: class as u32,
                token_modifiers_bitset: 0,
            });
            previous = at;
        }
        at.character += width(token.text);
    }
}
