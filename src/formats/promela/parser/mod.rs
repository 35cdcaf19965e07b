//! Parses preprocessed tokens. After an error it goes on with the next statement or declaration.

mod declaration;
mod expression;
mod inline;
mod statement;

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::lexer::{Kind, Token, written};
use super::names::{Recorder, extent};
use super::preprocessor::TokenBudget;
use super::syntax::{Demand, Expression, File, Property};
use crate::base::text::{clipped, quoted};
use crate::base::{Span, checkpoint};
use crate::formats::MAX_NESTING;
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
pub(super) use declaration::TYPES;

pub(super) const KEYWORDS: [&str; 45] = [
    "active",
    "assert",
    "atomic",
    "break",
    "d_step",
    "do",
    "else",
    "empty",
    "eval",
    "false",
    "fi",
    "for",
    "full",
    "get_priority",
    "goto",
    "hidden",
    "if",
    "init",
    "inline",
    "len",
    "local",
    "ltl",
    "nempty",
    "never",
    "nfull",
    "od",
    "of",
    "printf",
    "printm",
    "priority",
    "proctype",
    "provided",
    "return",
    "run",
    "select",
    "set_priority",
    "show",
    "skip",
    "timeout",
    "true",
    "typedef",
    "unless",
    "xr",
    "xs",
    "D_proctype",
];

/// What Spin has and we do not, with the reason.
const REFUSED: [(&[&str], &str); 3] = [
    (&["c_code", "c_decl", "c_expr", "c_state", "c_track"], "embedded C is not read"),
    (&["trace", "notrace"], "assertions on the order of messages are not read"),
    (
        &["enabled", "pc_value", "np_", "_last", "STDIN"],
        "this view into Spin's own search is not read",
    ),
];

/// So many tokens of a statement are shown in a trace.
const MOST_SHOWN: usize = 120;

pub(super) struct Parser<'p> {
    /// The next one is last.
    rest: Vec<Token>,
    taken: Vec<Token>,
    budget: TokenBudget,
    recorder: &'p mut Recorder,
    diagnostics: &'p mut Diagnostics,
    file: File,
    processes: HashSet<Arc<str>>,
    records: HashSet<Arc<str>>,
    record_variables: HashSet<Arc<str>>,
    inlines: HashMap<Arc<str>, Arc<inline::Inline>>,
    /// The inlines being written out, each with the variable that gets its result.
    calls: Vec<(Arc<str>, Option<Expression>)>,
    runs: Vec<(Arc<str>, bool)>,
    loops: usize,
    has_goto: bool,
    /// Within brackets a line's end means nothing.
    brackets: usize,
    is_in_ltl: bool,
    depth: usize,
    reported: HashSet<Span>,
}

impl<'p> Parser<'p> {
    pub(super) fn new(
        mut tokens: Vec<Token>,
        budget: TokenBudget,
        recorder: &'p mut Recorder,
        diagnostics: &'p mut Diagnostics,
    ) -> Self {
        let headings =
            tokens.windows(2).filter(|pair| pair[0].is("proctype") || pair[0].is("D_proctype"));
        let processes = headings.map(|pair| Arc::clone(&pair[1].text)).collect();
        tokens.reverse();
        Self {
            rest: tokens,
            taken: Vec::new(),
            budget,
            recorder,
            diagnostics,
            file: File::default(),
            processes,
            records: HashSet::default(),
            record_variables: HashSet::default(),
            inlines: HashMap::default(),
            calls: Vec::new(),
            runs: Vec::new(),
            loops: 0,
            has_goto: false,
            brackets: 0,
            is_in_ltl: false,
            depth: 0,
            reported: HashSet::default(),
        }
    }

    pub(super) fn file(&mut self) -> File {
        while self.peek().kind != Kind::End
            && !self.diagnostics.is_full()
            && !self.budget.is_spent()
        {
            self.taken.clear();
            if self.unit().is_err() {
                self.recover(0, |token| token.starts_line && token.kind == Kind::Word);
            }
        }
        std::mem::take(&mut self.file)
    }

    /// A property from the command line.
    pub(super) fn query(&mut self, demand: Demand, mut tokens: Vec<Token>) -> Parsed<Property> {
        tokens.reverse();
        self.rest = tokens;
        let formula = self.formula(demand == Demand::Ltl)?;
        if self.peek().kind != Kind::End {
            return Err(self.expected("an operator"));
        }
        Ok(Property { demand, name: None, declared: formula.span, span: formula.span, formula })
    }

    fn peek(&self) -> &Token {
        self.peek_at(0)
    }

    fn peek_at(&self, ahead: usize) -> &Token {
        &self.rest[self.rest.len().saturating_sub(ahead + 1)]
    }

    fn is_at(&self, text: &str) -> bool {
        self.peek().is(text)
    }

    fn is_at_any(&self, texts: &[&str]) -> bool {
        texts.contains(&&*self.peek().text)
    }

    /// Whether the next token follows a line's end that stands for a semicolon.
    fn is_after_line_end(&self) -> bool {
        self.peek().starts_line && self.brackets == 0
    }

    fn take(&mut self) -> Token {
        checkpoint(crate::formats::limits::WORK_OF_TOKEN);
        let token = if self.rest.len() > 1 { self.rest.pop() } else { None };
        let token = token.unwrap_or_else(|| self.peek().clone());
        self.taken.push(token.clone());
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        self.is_at(text).then(|| self.take()).is_some()
    }

    fn expect(&mut self, text: &str) -> Parsed<Token> {
        if self.is_at(text) { Ok(self.take()) } else { Err(self.expected(&quoted(text))) }
    }

    fn name(&mut self) -> Parsed<Token> {
        let is_free =
            self.peek().kind == Kind::Word && !self.is_at_any(&KEYWORDS) && !self.is_at_any(&TYPES);
        if is_free && self.refusal().is_none() {
            Ok(self.take())
        } else {
            Err(self.expected("a name"))
        }
    }

    /// From the token at this position among those taken, to the last of them.
    fn span_since(&self, first: usize) -> Span {
        let tokens = &self.taken[first.min(self.taken.len() - 1)..];
        extent(tokens[0].span, tokens[tokens.len() - 1].span)
    }

    fn text_since(&self, first: usize) -> String {
        let tokens = &self.taken[first..];
        clipped(&written(&tokens[..tokens.len().min(MOST_SHOWN)]), 2 * MOST_SHOWN).into_owned()
    }

    fn between<T>(
        &mut self,
        open: &str,
        close: &str,
        inner: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.expect(open)?;
        self.brackets += 1;
        let found = self.nested(inner);
        self.brackets -= 1;
        found.and_then(|found| self.expect(close).map(|_| found))
    }

    /// One or more, with commas between them.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_NESTING {
            // All that is around it would be one more error.
            self.rest.truncate(1);
            self.reported.insert(self.rest[0].span);
            return Err(self.diagnostics.too_deep(self.span_since(usize::MAX)));
        }
        self.depth += 1;
        let found = inner(self);
        self.depth -= 1;
        found
    }

    /// Skips what is left of the item that began at `first`, up to a token that `resumes`, or that
    /// closes something around the item.
    fn recover(&mut self, first: usize, resumes: impl Fn(&Token) -> bool) {
        let change = |token: &Token| match &*token.text {
            "{" | "if" | "do" => 1,
            "}" | "fi" | "od" => -1,
            _ => 0,
        };
        let mut open: isize = self.taken[first..].iter().map(change).sum();
        while self.peek().kind != Kind::End {
            let (next, has_moved) = (self.peek(), self.taken.len() > first);
            if open <= 0 && has_moved && (resumes(next) || change(next) < 0 && self.depth > 0) {
                break;
            }
            open += change(next);
            self.take();
        }
    }

    fn refusal(&self) -> Option<&'static str> {
        REFUSED.iter().find(|(words, _)| self.is_at_any(words)).map(|&(_, why)| why)
    }

    fn expected(&mut self, what: &str) -> Reported {
        let next = self.peek();
        let message = match (next.kind, self.refusal()) {
            (_, Some(why)) => format!("{}: {why}", quoted(&next.text)),
            (Kind::End, _) => format!("expected {what}, found the end of the text"),
            (Kind::OpenQuote, _) => "this quote is not closed on its line".to_owned(),
            _ => format!("expected {what}, found {}", quoted(&next.text)),
        };
        self.error(next.blamed(), message)
    }

    /// An inline is parsed for each call, and gets each error once.
    fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        if self.reported.insert(span) && !self.budget.is_spent() {
            self.diagnostics.error(span, message)
        } else {
            Reported
        }
    }
}
