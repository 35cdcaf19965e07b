//! Lays out `.pn` text in the usual way. It changes blanks and empty lines, and nothing else.

use super::lexer::{Keyword, Kind, Lexer, Token};
use crate::base::SourceId;

const INDENT: &str = "    ";

/// `text` has no syntax error. Line breaks stay, and so does the gap before a comment, which may
/// line it up with others.
pub(crate) fn formatted(text: &str) -> String {
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let mut laid_out = String::with_capacity(text.len());
    let mut lexer = Lexer::new(SourceId::from_index(0), text);
    let (mut previous, mut breaks, mut after_sign, mut depth) = (None::<Token>, 0, false, 0);
    let (mut brackets, mut in_range) = (0, false);
    loop {
        let token = lexer.next_token();
        // In an index or a range, `i+1` and `N-1` may stay as tight as they are written.
        let is_tight = |left, right, gap: &str| {
            let is_sign = |kind| matches!(kind, Kind::Plus | Kind::Minus);
            gap.is_empty() && (brackets > 0 || in_range) && (is_sign(left) || is_sign(right))
        };
        match (token.kind, previous) {
            (Kind::End, None) => return laid_out,
            (Kind::End, Some(_)) => return laid_out + newline,
            (Kind::LineBreak, _) => {
                breaks += 1;
                continue;
            }
            (_, None) => {}
            (kind, Some(previous)) => {
                let gap = &text[previous.span.range().end..token.span.range().start];
                if breaks > 0 {
                    laid_out += &newline.repeat(breaks.min(2));
                    let is_flush = match kind {
                        _ if depth > 0 && kind != Kind::Close && kind != Kind::Comment => false,
                        Kind::Keyword(keyword) => keyword.starts_declaration(),
                        Kind::Word => {
                            super::completion::DECLARATIONS.contains(&token.text)
                                && (ends_operand(previous.kind)
                                    || matches!(
                                        previous.kind,
                                        Kind::Arrow
                                            | Kind::Keyword(
                                                Keyword::True | Keyword::False | Keyword::Deadlock
                                            )
                                    ))
                        }
                        Kind::Comment => gap.ends_with(['\r', '\n']),
                        _ => kind == Kind::Close,
                    };
                    laid_out += if is_flush { "" } else { INDENT };
                } else if kind == Kind::Comment && !gap.is_empty() {
                    laid_out += gap;
                } else if kind == Kind::Comment
                    || !(after_sign
                        || touch(previous.kind, kind)
                        || is_tight(previous.kind, kind, gap))
                {
                    laid_out.push(' ');
                }
            }
        }
        after_sign = token.kind == Kind::Minus && !previous.is_some_and(|p| ends_operand(p.kind));
        depth += i32::from(matches!(token.kind, Kind::Open | Kind::OpenBracket));
        depth -= i32::from(matches!(token.kind, Kind::Close | Kind::CloseBracket));
        brackets += i32::from(token.kind == Kind::OpenBracket)
            - i32::from(token.kind == Kind::CloseBracket);
        in_range = token.kind == Kind::Range
            || in_range
                && !matches!(
                    token.kind,
                    Kind::Colon | Kind::Comma | Kind::Arrow | Kind::CloseBracket
                );
        in_range &= breaks == 0;
        laid_out += token.text.trim_end();
        (previous, breaks) = (Some(token), 0);
    }
}

fn touch(left: Kind, right: Kind) -> bool {
    matches!(
        (left, right),
        (Kind::Open | Kind::OpenBracket | Kind::Star | Kind::Range, _)
            | (_, Kind::OpenBracket | Kind::CloseBracket | Kind::Range)
            | (_, Kind::Close | Kind::Star | Kind::Comma | Kind::Colon | Kind::Semicolon)
            | (Kind::Keyword(Keyword::Enabled | Keyword::Exactly), Kind::Open)
    )
}

fn ends_operand(kind: Kind) -> bool {
    matches!(
        kind,
        Kind::Word | Kind::Quoted | Kind::Number | Kind::Close | Kind::CloseBracket | Kind::Comment
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blanks_become_regular_and_stay_so() {
        let messy = "\n  place a>=1 ,b   # why \n\n\n\ntransition t cost 2 :2 * a,\nb->\n\
                     never n:-a+b - - 1>=2 and enabled ( t )#x";
        let tidy = "place a >= 1, b   # why\n\ntransition t cost 2: 2*a,\n    b ->\n\
                    never n: -a + b - -1 >= 2 and enabled(t) #x\n";
        assert_eq!(formatted(messy), tidy);
        assert_eq!(formatted(tidy), tidy);
        assert_eq!(formatted("place \"a  b\"\r\nplace c"), "place \"a  b\"\r\nplace c\r\n");
    }
}
