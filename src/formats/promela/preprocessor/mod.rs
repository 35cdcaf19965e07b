//! The part of the C preprocessor: directives, included files, and the groups that are skipped.

mod condition;
mod macros;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::lexer::{Kind, Lexer, Token, written};
use super::limits::{MAX_INCLUDE_DEPTH, MAX_INCLUDED_BYTES, MAX_TOKENS};
use super::names::{Recorder, extent};
use crate::base::text::{quoted, shown};
use crate::base::{SourceId, Span, checkpoint};
use crate::formats::builder::{Builder, verbatim};
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
use crate::formats::limits::WORK_OF_TOKEN;
use crate::formats::spelling::Speller;
use crate::formats::{Diagnostic, Files};
pub(super) use macros::{Expander, Macros};

const DIRECTIVES: [&str; 13] = [
    "define", "undef", "include", "if", "ifdef", "ifndef", "elif", "else", "endif", "error",
    "warning", "pragma", "line",
];

/// How many more tokens may be made.
pub(super) struct TokenBudget(usize);

impl Default for TokenBudget {
    fn default() -> Self {
        Self(MAX_TOKENS)
    }
}

impl TokenBudget {
    pub(super) fn spend(&mut self, count: usize, at: Span, to: &mut Diagnostics) -> Parsed<()> {
        checkpoint(WORK_OF_TOKEN.saturating_mul(count));
        let was_left = self.0 > 0;
        self.0 = self.0.saturating_sub(count);
        if was_left && self.is_spent() {
            let what = "with its includes, macros and inlines written out, the model is too large";
            to.error(at, format!("{what}: the limit is {MAX_TOKENS} tokens"));
        }
        if self.is_spent() { Err(Reported) } else { Ok(()) }
    }

    pub(super) fn is_spent(&self) -> bool {
        self.0 == 0
    }
}

pub(super) struct Preprocessed {
    /// The last is a [`Kind::End`].
    pub(super) tokens: Vec<Token>,
    /// As they are at the end of the text.
    pub(super) macros: Macros,
    pub(super) budget: TokenBudget,
}

pub(super) fn preprocess(
    builder: &mut Builder,
    recorder: &mut Recorder,
    files: &dyn Files,
    path: &Path,
    text: &Arc<str>,
    definitions: BTreeMap<String, String>,
) -> Preprocessed {
    let source = builder.add_source(path, text, verbatim);
    let mut preprocessor = Preprocessor {
        builder,
        recorder,
        files,
        done: Preprocessed {
            tokens: Vec::new(),
            macros: Macros::default(),
            budget: TokenBudget::default(),
        },
        unexpanded: Vec::new(),
        known_files: [(path.to_owned(), (source, Arc::clone(text)))].into_iter().collect(),
        only_once: HashSet::default(),
        included_bytes: 0,
    };
    for (name, value) in definitions {
        preprocessor.predefine(&name, &value);
    }
    // After a limit is passed, what was read until then still serves the editor.
    _ = preprocessor.file(path, source, text, 0);
    preprocessor.flush();
    preprocessor.done.tokens.push(Token::end(Span::new(source, text.len()..text.len())));
    preprocessor.done
}

struct Preprocessor<'p, 'b> {
    builder: &'p mut Builder<'b>,
    recorder: &'p mut Recorder,
    files: &'p dyn Files,
    done: Preprocessed,
    /// It waits until a macro changes, since the arguments of one may have conditionals in them.
    unexpanded: Vec<Token>,
    known_files: HashMap<PathBuf, (SourceId, Arc<str>)>,
    only_once: HashSet<SourceId>,
    included_bytes: usize,
}

/// An `#if` whose `#endif` is still to come.
struct Conditional {
    opened: Span,
    is_active: bool,
    /// A group was taken, or the whole lies in a skipped one.
    is_settled: bool,
    has_else: bool,
}

impl Preprocessor<'_, '_> {
    fn predefine(&mut self, name: &str, value: &str) {
        let text: Arc<str> = format!("{name}={value}").into();
        let source = self.builder.add_source("-D".as_ref(), &text, verbatim);
        let mut tokens: Vec<_> = Lexer::new(source, &text.replacen('=', " ", 1)).collect();
        tokens.retain(|token| token.kind != Kind::OpenComment);
        _ = self.expander().define(Span::new(source, 0..text.len()), &tokens);
    }

    /// Fails if a limit ends all reading.
    fn file(&mut self, path: &Path, source: SourceId, text: &str, depth: usize) -> Parsed<()> {
        let mut conditionals: Vec<Conditional> = Vec::new();
        let mut tokens = Lexer::new(source, text).peekable();
        let mut line = Vec::new();
        while let Some(first) = tokens.next() {
            let mut next = Some(first);
            while let Some(token) = next {
                self.done.budget.spend(1, token.span, &mut self.builder.diagnostics)?;
                if token.kind == Kind::OpenComment {
                    return Err(self.error(token.span, "this comment has no `*/`"));
                }
                line.push(token);
                next = tokens.next_if(|token| !token.starts_line);
            }
            let is_active = conditionals.last().is_none_or(|innermost| innermost.is_active);
            match &line[..] {
                [hash, name, rest @ ..] if hash.is("#") => {
                    let whole = extent(hash.span, line[line.len() - 1].span);
                    if !self.conditional(&mut conditionals, whole, name, rest) && is_active {
                        self.directive(path, depth, whole, name, rest)?;
                    }
                }
                [hash] if hash.is("#") => {}
                _ if is_active => self.unexpanded.append(&mut line),
                _ => {}
            }
            line.clear();
        }
        for open in conditionals {
            self.error(open.opened, "this has no `#endif`");
        }
        Ok(())
    }

    /// Follows the directive if it is part of a conditional, and says whether it is.
    fn conditional(
        &mut self,
        open: &mut Vec<Conditional>,
        whole: Span,
        name: &Token,
        rest: &[Token],
    ) -> bool {
        match &*name.text {
            "if" | "ifdef" | "ifndef" => {
                let is_read = open.last().is_none_or(|outer| outer.is_active);
                let is_active = is_read && self.holds(whole, name, rest);
                let is_settled = is_active || !is_read;
                open.push(Conditional { opened: whole, is_active, is_settled, has_else: false });
            }
            "elif" | "else" | "endif" => match open.last_mut() {
                None => _ = self.error(whole, format!("this `#{}` has no `#if`", name.text)),
                Some(_) if name.is("endif") => _ = open.pop(),
                Some(Conditional { has_else: true, .. }) => {
                    self.error(whole, format!("this `#{}` comes after the `#else`", name.text));
                }
                Some(innermost) => {
                    innermost.has_else = name.is("else");
                    innermost.is_active = !innermost.is_settled
                        && (innermost.has_else || self.holds(whole, name, rest));
                    innermost.is_settled |= innermost.is_active;
                }
            },
            _ => return false,
        }
        true
    }

    fn holds(&mut self, whole: Span, directive: &Token, rest: &[Token]) -> bool {
        let mut expander = self.expander();
        let truth = if matches!(&*directive.text, "if" | "elif") {
            condition::evaluate(&mut expander, whole, rest)
        } else {
            let name = expander.macro_name(whole, rest.first());
            name.map(|name| expander.is_defined(name) == directive.is("ifdef"))
        };
        truth.unwrap_or(false)
    }

    fn directive(
        &mut self,
        path: &Path,
        depth: usize,
        whole: Span,
        name: &Token,
        rest: &[Token],
    ) -> Parsed<()> {
        match &*name.text {
            "define" => {
                self.flush();
                _ = self.expander().define(whole, rest);
            }
            "undef" => {
                self.flush();
                _ = self.expander().undefine(whole, rest.first());
            }
            "include" => self.include(path, depth, whole, rest)?,
            "error" => _ = self.error(whole, format!("#error {}", shown(&written(rest)))),
            "warning" => {
                self.builder.diagnostics.warn(whole, format!("#warning {}", shown(&written(rest))));
            }
            "pragma" if rest.first().is_some_and(|word| word.is("once")) => {
                self.only_once.insert(whole.source);
            }
            // Positions stay those of the text that the user has open.
            "pragma" | "line" | "ident" => {}
            _ if name.kind == Kind::Number => {}
            other => {
                let mut error =
                    Diagnostic::error(name.span, format!("unknown directive {}", quoted(other)));
                if let Some(meant) = Speller::default().nearest(other, DIRECTIVES) {
                    error = error.suggesting(meant);
                }
                self.builder.diagnostics.push(error);
            }
        }
        Ok(())
    }

    fn include(&mut self, from: &Path, depth: usize, whole: Span, rest: &[Token]) -> Parsed<()> {
        let expanded = self.expander().expand(rest.to_vec());
        let Some(name) = expanded.first().filter(|token| token.kind == Kind::String) else {
            self.error(whole, "expected a file's name in double quotes, as in `#include \"a.h\"`");
            return Ok(());
        };
        if depth == MAX_INCLUDE_DEPTH {
            let what = "includes are nested too deeply";
            return Err(
                self.error(whole, format!("{what}: the limit is {MAX_INCLUDE_DEPTH} files"))
            );
        }
        let relative = &name.text[1..name.text.len() - 1];
        // Models from Windows have backslashes, and a name elsewhere hardly ever does.
        let path = from.parent().unwrap_or("".as_ref()).join(relative.replace('\\', "/"));
        let path: PathBuf = path.components().collect();
        if !self.known_files.contains_key(&path) {
            match self.files.read(&path) {
                Ok(text) => {
                    let source = self.builder.add_source(&path, &text, verbatim);
                    self.known_files.insert(path.clone(), (source, text));
                }
                Err(cause) => {
                    self.error(name.blamed(), format!("cannot read {}: {cause}", quoted(relative)));
                    return Ok(());
                }
            }
        }
        let (source, text) = self.known_files[&path].clone();
        if self.only_once.contains(&source) {
            return Ok(());
        }
        self.included_bytes += text.len();
        if self.included_bytes > MAX_INCLUDED_BYTES {
            let limit = MAX_INCLUDED_BYTES >> 20;
            return Err(
                self.error(whole, format!("too much is included: the limit is {limit} MiB"))
            );
        }
        self.file(&path, source, &text, depth + 1)
    }

    fn flush(&mut self) {
        let tokens = std::mem::take(&mut self.unexpanded);
        let mut expanded = self.expander().expand(tokens);
        self.done.tokens.append(&mut expanded);
    }

    fn expander(&mut self) -> Expander<'_> {
        let Preprocessed { macros, budget, .. } = &mut self.done;
        Expander::new(macros, budget, self.recorder, &mut self.builder.diagnostics)
    }

    fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.builder.diagnostics.error(span, message)
    }
}
