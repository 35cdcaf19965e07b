//! Defines and expands macros, by section 6.10.3 of C99.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::TokenBudget;
use crate::base::Span;
use crate::base::text::{clipped, counted, quoted};
use crate::formats::MAX_NESTING;
use crate::formats::diagnostics::{Diagnostics, Parsed};
use crate::formats::promela::lexer::{Kind, Lexer, Token, written};
use crate::formats::promela::limits::MAX_MADE_TOKEN_BYTES;
use crate::formats::promela::names::{Recorder, extent};
use crate::program::SymbolKind;

const REST_OF_ARGUMENTS: &str = "__VA_ARGS__";
/// How much of a definition a hover shows.
const DETAIL_CHARS: usize = 200;

pub(in crate::formats::promela) type Macros = HashMap<Arc<str>, Arc<Macro>>;

#[derive(Debug)]
pub(in crate::formats::promela) struct Macro {
    /// Each with its position. With none, the macro is used without parentheses.
    parameters: Option<HashMap<Arc<str>, usize>>,
    /// The last parameter takes all further arguments.
    is_variadic: bool,
    body: Vec<Token>,
    symbol: usize,
}

enum Pending {
    Token(Candidate),
    /// Behind this, the macro of that name may be expanded again.
    EndOf(Arc<str>),
}

#[derive(Clone)]
struct Candidate {
    token: Token,
    /// It named a macro within that macro's own expansion, and so is never expanded.
    is_final: bool,
}

pub(in crate::formats::promela) struct Expander<'e> {
    macros: &'e mut Macros,
    budget: &'e mut TokenBudget,
    recorder: &'e mut Recorder,
    pub(super) diagnostics: &'e mut Diagnostics,
    active: HashSet<Arc<str>>,
    depth: usize,
}

impl<'e> Expander<'e> {
    pub(in crate::formats::promela) fn new(
        macros: &'e mut Macros,
        budget: &'e mut TokenBudget,
        recorder: &'e mut Recorder,
        diagnostics: &'e mut Diagnostics,
    ) -> Self {
        Self { macros, budget, recorder, diagnostics, active: HashSet::default(), depth: 0 }
    }

    pub(super) fn macro_name<'t>(
        &mut self,
        line: Span,
        at: Option<&'t Token>,
    ) -> Parsed<&'t Token> {
        at.filter(|token| token.kind == Kind::Word).ok_or_else(|| {
            self.diagnostics.error(at.map_or(line, Token::blamed), "expected the name of a macro")
        })
    }

    pub(super) fn is_defined(&mut self, name: &Token) -> bool {
        let found = self.macros.get(&name.text);
        found.inspect(|known| self.recorder.refer(name, known.symbol)).is_some()
    }

    pub(super) fn undefine(&mut self, line: Span, name: Option<&Token>) -> Parsed<()> {
        let name = self.macro_name(line, name)?;
        if self.is_defined(name) {
            self.macros.remove(&name.text);
        }
        Ok(())
    }

    /// `tokens` are those behind `#define`.
    pub(super) fn define(&mut self, line: Span, tokens: &[Token]) -> Parsed<()> {
        let name = self.macro_name(line, tokens.first())?;
        let mut body = &tokens[1..];
        let (mut parameters, mut is_variadic) = (None, false);
        if body.first().is_some_and(|open| open.is("(") && !open.follows_blank) {
            let Some(close) = body.iter().position(|token| token.is(")")) else {
                return Err(self.diagnostics.error(body[0].span, "this `(` has no `)`"));
            };
            let list = &body[1..close];
            is_variadic = matches!(list, [.., two, one] if two.is("..") && one.is("."));
            parameters = Some(self.parameters(body[0].span, list, is_variadic)?);
            body = &body[close + 1..];
        }
        if let Some(paste) = [body.first(), body.last()].into_iter().flatten().find(|t| t.is("##"))
        {
            return Err(self.diagnostics.error(paste.span, "`##` needs a token on each side"));
        }
        let detail = format!("#define {}", clipped(&written(tokens), DETAIL_CHARS));
        let symbol = self.recorder.declare(name, SymbolKind::Constant, line, detail);
        let definition = Arc::new(Macro { parameters, is_variadic, body: body.to_vec(), symbol });
        let old = self.macros.insert(name.text.clone(), definition);
        if old.is_some_and(|old| written(&old.body) != written(body)) {
            let message =
                format!("{} is defined again, and has this value from here on", quoted(&name.text));
            self.diagnostics.warn(name.span, message);
        }
        Ok(())
    }

    fn parameters(
        &mut self,
        open: Span,
        list: &[Token],
        is_variadic: bool,
    ) -> Parsed<HashMap<Arc<str>, usize>> {
        let mut positions = HashMap::default();
        let named = &list[..list.len() - if is_variadic { 2 } else { 0 }];
        let mut parts = named.split(|token| token.is(",")).filter(|_| !list.is_empty()).peekable();
        while let Some(part) = parts.next() {
            let name = match part {
                [name] if name.kind == Kind::Word => name.text.clone(),
                [] if is_variadic && parts.peek().is_none() => REST_OF_ARGUMENTS.into(),
                _ => {
                    let span = part.last().map_or(open, |token| token.span);
                    return Err(self.diagnostics.error(span, "expected the name of a parameter"));
                }
            };
            if positions.insert(name, positions.len()).is_some() {
                let span = part.first().map_or(open, |token| token.span);
                return Err(self.diagnostics.error(span, "this parameter is named twice"));
            }
        }
        Ok(positions)
    }

    pub(in crate::formats::promela) fn expand(&mut self, tokens: Vec<Token>) -> Vec<Token> {
        let candidates = tokens.into_iter().map(|token| Candidate { token, is_final: false });
        self.rescan(candidates.collect()).into_iter().map(|done| done.token).collect()
    }

    fn rescan(&mut self, input: Vec<Candidate>) -> Vec<Candidate> {
        let mut output = Vec::with_capacity(input.len());
        let mut pending: Vec<_> = input.into_iter().rev().map(Pending::Token).collect();
        // What the name of a macro passes on to the first token that comes of it, or after it.
        let (mut starts_line, mut follows_blank) = (false, false);
        while let Some(mut next) = self.pull(&mut pending) {
            next.token.starts_line |= std::mem::take(&mut starts_line);
            next.token.follows_blank |= std::mem::take(&mut follows_blank);
            let is_open = next.token.kind == Kind::Word && !next.is_final;
            let known = is_open.then(|| self.macros.get(&next.token.text).cloned()).flatten();
            let is_used = |known: &Arc<Macro>| known.parameters.is_none() || opens(&pending);
            let Some(known) = known.filter(is_used).filter(|_| !self.budget.is_spent()) else {
                output.push(next);
                continue;
            };
            let name = next.token;
            (starts_line, follows_blank) = (name.starts_line, name.follows_blank);
            self.recorder.refer(&name, known.symbol);
            if let Ok(replacement) = self.replacement(&name, &known, &mut pending) {
                self.active.insert(name.text.clone());
                pending.push(Pending::EndOf(name.text));
                pending.extend(replacement.into_iter().rev().map(Pending::Token));
            }
        }
        output
    }

    fn pull(&mut self, pending: &mut Vec<Pending>) -> Option<Candidate> {
        loop {
            match pending.pop()? {
                Pending::EndOf(name) => _ = self.active.remove(&name),
                Pending::Token(mut next) => {
                    next.is_final |= self.active.contains(&next.token.text);
                    return Some(next);
                }
            }
        }
    }

    fn replacement(
        &mut self,
        name: &Token,
        known: &Macro,
        pending: &mut Vec<Pending>,
    ) -> Parsed<Vec<Candidate>> {
        let (arguments, whole) = match &known.parameters {
            Some(parameters) => {
                self.arguments(name, parameters.len(), known.is_variadic, pending)?
            }
            None => (Vec::new(), name.span),
        };
        let position = |token: &Token| known.parameters.as_ref()?.get(&token.text).copied();
        let mut expanded: Vec<Option<Vec<Candidate>>> = vec![None; arguments.len()];
        let mut result: Vec<Candidate> = Vec::new();
        // Whether a `##` came last, and whether what stands before it is an empty argument.
        let (mut is_pasted, mut left_is_empty) = (false, false);
        let mut body = known.body.iter().peekable();
        while let Some(token) = body.next() {
            if token.is("##") {
                is_pasted = true;
                continue;
            }
            let mut own = Token { is_from_macro_body: true, span: whole, ..token.clone() };
            let quoted = body.peek().and_then(|next| position(next)).filter(|_| token.is("#"));
            let mut part = if let Some(at) = quoted {
                body.next();
                (own.kind, own.text) = (Kind::String, self.made(whole, &string(&arguments[at]))?);
                vec![Candidate { token: own, is_final: false }]
            } else if let Some(at) = position(token) {
                if is_pasted || body.peek().is_some_and(|next| next.is("##")) {
                    arguments[at].clone()
                } else {
                    if expanded[at].is_none() {
                        expanded[at] = Some(self.expand_argument(whole, &arguments[at])?);
                    }
                    expanded[at].clone().unwrap_or_default()
                }
            } else {
                vec![Candidate { token: own, is_final: false }]
            };
            self.budget.spend(part.len().max(1), whole, self.diagnostics)?;
            if let Some(first) = part.first_mut() {
                first.token.follows_blank = token.follows_blank && !result.is_empty();
            }
            let is_empty = part.is_empty();
            if is_pasted
                && !left_is_empty
                && let Some(left) = result.pop()
            {
                match part.first_mut() {
                    // As in gcc, `, ## __VA_ARGS__` has its comma only before an argument.
                    None if left.token.is(",") && known.is_variadic => {}
                    Some(right) if !left.token.is(",") => {
                        *right = self.paste(whole, left, right)?
                    }
                    _ => result.push(left),
                }
            }
            left_is_empty = is_empty && (left_is_empty || !is_pasted);
            is_pasted = false;
            result.append(&mut part);
        }
        for Candidate { token, .. } in &mut result {
            (token.span, token.starts_line) = (whole, false);
        }
        Ok(result)
    }

    /// Takes the arguments with their parentheses, and gives the span of the whole use as well.
    fn arguments(
        &mut self,
        name: &Token,
        count: usize,
        is_variadic: bool,
        pending: &mut Vec<Pending>,
    ) -> Parsed<(Vec<Vec<Candidate>>, Span)> {
        self.pull(pending);
        let (mut arguments, mut current, mut open) = (Vec::new(), Vec::new(), 0_usize);
        let whole = loop {
            let Some(next) = self.pull(pending) else {
                let message = format!("the arguments of {} have no `)`", quoted(&name.text));
                return Err(self.diagnostics.error(name.blamed(), message));
            };
            match &*next.token.text {
                ")" if open == 0 => break extent(name.span, next.token.span),
                "," if open == 0 && !(is_variadic && arguments.len() + 1 == count) => {
                    arguments.push(std::mem::take(&mut current));
                    continue;
                }
                "(" => open += 1,
                ")" => open -= 1,
                _ => {}
            }
            current.push(next);
        };
        if count > 0 || !current.is_empty() || !arguments.is_empty() {
            arguments.push(current);
        }
        if is_variadic && arguments.len() + 1 == count {
            arguments.push(Vec::new());
        }
        if arguments.len() != count {
            let (name, wanted) = (quoted(&name.text), counted(count, "argument"));
            let message = format!("{name} takes {wanted}, and gets {}", arguments.len());
            return Err(self.diagnostics.error(whole, message));
        }
        Ok((arguments, whole))
    }

    fn expand_argument(&mut self, whole: Span, argument: &[Candidate]) -> Parsed<Vec<Candidate>> {
        if self.depth == MAX_NESTING {
            return Err(self.diagnostics.too_deep(whole));
        }
        self.budget.spend(argument.len(), whole, self.diagnostics)?;
        self.depth += 1;
        let expanded = self.rescan(argument.to_vec());
        self.depth -= 1;
        Ok(expanded)
    }

    fn paste(&mut self, whole: Span, left: Candidate, right: &Candidate) -> Parsed<Candidate> {
        let text = self.made(whole, &[&*left.token.text, &right.token.text].concat())?;
        let Some(Token { kind, .. }) = Lexer::new(whole.source, &text).find(|t| t.text == text)
        else {
            let message = format!("`##` gives {}, which is not one token", quoted(&text));
            return Err(self.diagnostics.error(whole, message));
        };
        let token = Token { kind, text, spelled: whole, is_from_macro_body: true, ..left.token };
        Ok(Candidate { token, is_final: false })
    }

    fn made(&mut self, whole: Span, text: &str) -> Parsed<Arc<str>> {
        if text.len() > MAX_MADE_TOKEN_BYTES {
            let what = "this macro makes too long a token";
            let message = format!("{what}: the limit is {MAX_MADE_TOKEN_BYTES} bytes");
            return Err(self.diagnostics.error(whole, message));
        }
        // By its length, so that the budget bounds the memory.
        self.budget.spend(text.len() / size_of::<Token>(), whole, self.diagnostics)?;
        Ok(text.into())
    }
}

fn opens(pending: &[Pending]) -> bool {
    let mut tokens = pending.iter().rev().filter_map(|item| match item {
        Pending::Token(next) => Some(&next.token),
        Pending::EndOf(_) => None,
    });
    tokens.next().is_some_and(|token| token.is("("))
}

/// What `#` makes of an argument.
fn string(argument: &[Candidate]) -> String {
    let tokens: Vec<_> = argument.iter().map(|part| part.token.clone()).collect();
    format!("\"{}\"", written(&tokens).replace('\\', "\\\\").replace('"', "\\\""))
}
