//! Semantic tokens for `.pn` and for programs.

use lsp_types::{
    Position, SemanticToken, SemanticTokenType, SemanticTokens, SemanticTokensLegend,
    SemanticTokensParams, SemanticTokensRangeParams, SemanticTokensRangeResult,
    SemanticTokensResult,
};
use rustc_hash::FxHashMap;

use super::client::Reply;
use super::view::View;
use crate::base::Span;
use crate::formats::pn::lexer::{Kind, Lexer, Token};
use crate::formats::{Format, Node, conc, programs, promela};
use crate::program::SymbolKind;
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
    Type,
    Constant,
}

pub(super) fn legend() -> SemanticTokensLegend {
    let types = [
        "keyword",
        "comment",
        "number",
        "operator",
        "variable",
        "function",
        "property",
        "type",
        "enumMember",
    ];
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
    let names = view
        .symbols()
        .occurrences()
        .filter(|(at, _)| view.has(*at) && part.range().contains(&at.range().start));
    let names: FxHashMap<_, _> =
        names.map(|(at, symbol)| (at.start - part.start, symbol)).collect();
    // In a text with no error, a word that names nothing is one like `cost`.
    let word = |span: Span| match names.get(&span.start) {
        Some(&symbol) => Some(class(
            view,
            symbol,
            view.text(Span { start: span.start + part.start, end: span.end + part.start, ..span }),
        )),
        None => (!view.model().has_errors()).then_some(Class::Keyword),
    };
    let of_program = |(span, class): (Span, programs::Class)| {
        let class = match class {
            programs::Class::Keyword => Some(Class::Keyword),
            programs::Class::Name => word(span).filter(|_| names.contains_key(&span.start)),
            programs::Class::Word => word(span),
            programs::Class::Number => Some(Class::Number),
            programs::Class::Operator => Some(Class::Operator),
            programs::Class::Comment => Some(Class::Comment),
        };
        (span, class)
    };
    let text = view.text(part);
    let classified: Vec<(Span, Option<Class>)> = match view.model().format {
        Format::Pn => {
            let mut lexer = Lexer::new(part.source, text);
            let tokens = std::iter::repeat_with(|| lexer.next_token())
                .take_while(|token| token.kind != Kind::End);
            let classify = |token: Token| match token.kind {
                Kind::Keyword(_)
                    if !matches!(names.get(&token.span.start), Some(Symbol::Node(_))) =>
                {
                    Some(Class::Keyword)
                }
                Kind::Word | Kind::Quoted | Kind::Keyword(_) => word(token.span),
                Kind::Comment => Some(Class::Comment),
                Kind::Number => Some(Class::Number),
                Kind::Relation(_)
                | Kind::Arrow
                | Kind::Plus
                | Kind::Minus
                | Kind::Star
                | Kind::Slash
                | Kind::Percent
                | Kind::Range => Some(Class::Operator),
                _ => None,
            };
            tokens.map(|token| (token.span, classify(token))).collect()
        }
        Format::Conc => conc::editing::tokens(part.source, text).map(of_program).collect(),
        // A comment may have begun before the part.
        Format::Promela => {
            let all = promela::editing::tokens(
                part.source,
                &view.analysis.snapshot.source(part.source).text,
            );
            let within = all
                .skip_while(|(at, _)| at.start < part.start)
                .take_while(|(at, _)| at.end <= part.end);
            within
                .map(|(at, class)| {
                    of_program((
                        Span { start: at.start - part.start, end: at.end - part.start, ..at },
                        class,
                    ))
                })
                .collect()
        }
        _ => return None,
    };
    Some(SemanticTokens {
        result_id: None,
        data: encoded(text, view.range(part).start, classified),
    })
}

fn class(view: &View, symbol: Symbol, written: &str) -> Class {
    match symbol {
        Symbol::Node(Node::Place(_)) => Class::Place,
        Symbol::Node(Node::Transition(_)) => Class::Transition,
        // A property with no name is declared at its keyword.
        Symbol::Property(_)
            if written != view.symbols().name(symbol) && !written.starts_with('"') =>
        {
            Class::Keyword
        }
        Symbol::Property(_) => Class::Property,
        Symbol::Program(index) => match view.symbols().of_program(index).kind {
            SymbolKind::Constant | SymbolKind::Value => Class::Constant,
            SymbolKind::Enumeration | SymbolKind::Record => Class::Type,
            SymbolKind::Procedure | SymbolKind::Thread => Class::Transition,
            SymbolKind::Field | SymbolKind::Label => Class::Property,
            SymbolKind::Variable | SymbolKind::Object => Class::Place,
        },
    }
}

/// Each token's position counts from the one before. `text` begins at `start`.
fn encoded(text: &str, start: Position, tokens: Vec<(Span, Option<Class>)>) -> Vec<SemanticToken> {
    let width = |text: &str| text.encode_utf16().count() as u32;
    let (mut previous, mut at, mut offset) = (Position::default(), start, 0);
    let encode = |(span, class): (Span, Option<Class>)| {
        let (class, gap) =
            (class?, &text[std::mem::replace(&mut offset, span.range().start)..span.range().start]);
        at = match gap.rfind(['\r', '\n']) {
            Some(last) => {
                let breaks = gap.matches(['\r', '\n']).count() - gap.matches("\r\n").count();
                Position::new(at.line + breaks as u32, width(&gap[last + 1..]))
            }
            None => Position::new(at.line, at.character + width(gap)),
        };
        let before = std::mem::replace(&mut previous, at);
        let delta_line = at.line - before.line;
        let delta_start = at.character - if delta_line == 0 { before.character } else { 0 };
        Some(SemanticToken {
            delta_line,
            delta_start,
            length: width(&text[span.range()]),
            token_type: class as u32,
            token_modifiers_bitset: 0,
        })
    };
    tokens.into_iter().filter_map(encode).collect()
}
