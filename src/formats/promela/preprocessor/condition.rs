//! Evaluates the condition of an `#if`, in 64 bits.

use super::Expander;
use crate::base::Span;
use crate::base::text::quoted;
use crate::formats::MAX_NESTING;
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
use crate::formats::promela::lexer::{Kind, Token, character_code};

/// From the loosest.
const LEVELS: [&[&str]; 10] = [
    &["||"],
    &["&&"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

pub(super) fn evaluate(expander: &mut Expander, line: Span, tokens: &[Token]) -> Parsed<bool> {
    let (mut settled, mut rest) = (Vec::new(), tokens);
    while let [first, others @ ..] = rest {
        rest = others;
        if !first.is("defined") {
            settled.push(first.clone());
            continue;
        }
        let (name, length) = match rest {
            [open, name, close, ..] if open.is("(") && close.is(")") => (Some(name), 3),
            _ => (rest.first(), 1),
        };
        let name = expander.macro_name(line, name)?;
        let text = if expander.is_defined(name) { "1" } else { "0" }.into();
        settled.push(Token { kind: Kind::Number, text, ..first.clone() });
        rest = &rest[length..];
    }
    let tokens = expander.expand(settled);
    let mut reader = Reader { rest: &tokens, line, depth: 0, diagnostics: expander.diagnostics };
    let value = reader.conditional()?;
    if !reader.rest.is_empty() {
        return Err(reader.expected("an operator"));
    }
    value.map(|value| value != 0).ok_or_else(|| reader.diagnostics.error(line, "division by zero"))
}

/// None after a division by zero, which is an error only where its value counts.
type Value = Option<i64>;

struct Reader<'r> {
    rest: &'r [Token],
    line: Span,
    depth: usize,
    diagnostics: &'r mut Diagnostics,
}

impl Reader<'_> {
    fn conditional(&mut self) -> Parsed<Value> {
        let condition = self.binary(0)?;
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::conditional)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::conditional)?;
        Ok(condition.and_then(|condition| if condition != 0 { then } else { otherwise }))
    }

    fn binary(&mut self, loosest: usize) -> Parsed<Value> {
        let mut left = self.nested(Self::operand)?;
        while let [operator, rest @ ..] = self.rest
            && let Some(level) = LEVELS.iter().position(|level| level.contains(&&*operator.text))
            && level >= loosest
        {
            self.rest = rest;
            let right = self.nested(|reader| reader.binary(level + 1))?;
            left = left.and_then(|left| apply(&operator.text, left, right));
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Value> {
        let [token, rest @ ..] = self.rest else { return Err(self.expected("a number")) };
        let before = std::mem::replace(&mut self.rest, rest);
        let mut prefix =
            |apply: fn(i64) -> i64| self.nested(Self::operand).map(|value| value.map(apply));
        let literal = match (token.kind, &*token.text) {
            (_, "!") => return prefix(|value| (value == 0).into()),
            (_, "!!") => return prefix(|value| (value != 0).into()),
            (_, "-") => return prefix(i64::wrapping_neg),
            (_, "+") => return prefix(|value| value),
            (_, "~") => return prefix(|value| !value),
            (_, "(") => {
                let inner = self.conditional()?;
                return self.expect(")").map(|()| inner);
            }
            (Kind::Word, _) => Some(0),
            (Kind::Character, text) => character_code(text).map(i64::from),
            (Kind::Number, text) => number(text),
            _ => None,
        };
        if literal.is_none() {
            self.rest = before;
            return Err(self.expected("a number"));
        }
        Ok(literal)
    }

    fn nested(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<Value>) -> Parsed<Value> {
        if self.depth == MAX_NESTING {
            return Err(self.diagnostics.too_deep(self.line));
        }
        self.depth += 1;
        let value = rule(self);
        self.depth -= 1;
        value
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_next = self.rest.first().is_some_and(|token| token.is(text));
        self.rest = &self.rest[usize::from(is_next)..];
        is_next
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&quoted(text))) }
    }

    fn expected(&mut self, what: &str) -> Reported {
        let (span, found) = match self.rest.first() {
            Some(token) => (token.blamed(), quoted(&token.text)),
            None => (self.line.after(), "the end of the line".to_owned()),
        };
        self.diagnostics.error(span, format!("expected {what}, found {found}"))
    }
}

fn number(text: &str) -> Option<i64> {
    let text = text.to_ascii_lowercase();
    let digits = text.trim_end_matches(['u', 'l']);
    match digits.strip_prefix("0x") {
        Some(digits) => i64::from_str_radix(digits, 16).ok(),
        None => i64::from_str_radix(digits, if digits.starts_with('0') { 8 } else { 10 }).ok(),
    }
}

fn apply(operator: &str, left: i64, right: Value) -> Value {
    Some(match operator {
        "||" => (left != 0 || right? != 0).into(),
        "&&" => (left != 0 && right? != 0).into(),
        "|" => left | right?,
        "^" => left ^ right?,
        "&" => left & right?,
        "==" => (left == right?).into(),
        "!=" => (left != right?).into(),
        "<" => (left < right?).into(),
        "<=" => (left <= right?).into(),
        ">" => (left > right?).into(),
        ">=" => (left >= right?).into(),
        "<<" => left.wrapping_shl(right? as u32),
        ">>" => left.wrapping_shr(right? as u32),
        "+" => left.wrapping_add(right?),
        "-" => left.wrapping_sub(right?),
        "*" => left.wrapping_mul(right?),
        "/" => left.checked_div(right?)?,
        _ => left.checked_rem(right?)?,
    })
}
