//! Parses expressions, and the formulas of `ltl` blocks, by precedence climbing.

use std::sync::Arc;

use super::Parser;
use crate::formats::diagnostics::Parsed;
use crate::formats::promela::lexer::{Kind, character_code};
use crate::formats::promela::limits::MAX_EXPRESSION_HEIGHT;
use crate::formats::promela::syntax::{Expression, Form, Message};

/// From the loosest.
const LEVELS: [&[&str]; 12] = [
    &["->", "<->"],
    &["||"],
    &["&&"],
    &["U", "V", "W"],
    &["|"],
    &["^"],
    &["&"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];
/// The loosest level of the operand of `[]`, so that `[] x > 0` means what it seems to.
const CONDITIONS: usize = 4;
const SUMS: usize = 10;

/// How `ltl` spells its operators, as tokens.
const IN_LTL: [(&[&str], &str); 19] = [
    (&["[", "]"], "[]"),
    (&["<", ">"], "<>"),
    (&["<", "->"], "<->"),
    (&["/", "\\"], "&&"),
    (&["\\", "/"], "||"),
    (&["->"], "->"),
    (&["U"], "U"),
    (&["V"], "V"),
    (&["W"], "W"),
    (&["X"], "X"),
    (&["always"], "[]"),
    (&["eventually"], "<>"),
    (&["next"], "X"),
    (&["until"], "U"),
    (&["stronguntil"], "U"),
    (&["weakuntil"], "W"),
    (&["release"], "V"),
    (&["implies"], "->"),
    (&["equivalent"], "<->"),
];

const FUNCTIONS: [&str; 7] = ["len", "empty", "nempty", "full", "nfull", "eval", "get_priority"];

impl Parser<'_> {
    pub(super) fn formula(&mut self, is_ltl: bool) -> Parsed<Expression> {
        (self.is_in_ltl, self.brackets) = (is_ltl, self.brackets + 1);
        let formula = self.expression();
        (self.is_in_ltl, self.brackets) = (false, self.brackets - 1);
        formula
    }

    pub(super) fn expression(&mut self) -> Parsed<Expression> {
        self.binary(0)
    }

    /// The operator of `ltl` that comes next, and its number of tokens.
    fn temporal_operator(&self) -> Option<(&'static str, usize)> {
        let is_next =
            |tokens: &[&str]| tokens.iter().enumerate().all(|(at, text)| self.peek_at(at).is(text));
        let found = IN_LTL.iter().find(|(tokens, _)| self.is_in_ltl && is_next(tokens));
        found.map(|&(tokens, operator)| (operator, tokens.len()))
    }

    fn binary(&mut self, loosest: usize) -> Parsed<Expression> {
        let (first, mut left) = (self.taken.len(), self.unary()?);
        loop {
            let ordinary = || {
                let all = LEVELS.iter().enumerate().filter(|&(level, _)| level != 0 && level != 3);
                let operator =
                    all.flat_map(|(_, operators)| *operators).find(|text| self.is_at(text))?;
                (*operator != "-" || !self.is_after_line_end()).then_some((*operator, 1))
            };
            let Some((operator, tokens)) = self.temporal_operator().or_else(ordinary) else {
                break;
            };
            let level = LEVELS.iter().position(|operators| operators.contains(&operator));
            let Some(level) = level.filter(|&level| level >= loosest) else { break };
            (0..tokens).for_each(|_| _ = self.take());
            let right = self.nested(|this| this.binary(level + 1))?;
            match &mut *left.form {
                // A long chain of these stays flat.
                Form::Operation(same @ ("&&" | "||" | "+"), parts) if *same == operator => {
                    (left.height, left.span) =
                        (left.height.max(right.height + 1), self.span_since(first));
                    parts.push(right);
                }
                _ => left = self.node(first, Form::Operation(operator, vec![left, right]))?,
            }
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Expression> {
        let first = self.taken.len();
        if let Some((operator @ ("[]" | "<>" | "X"), tokens)) = self.temporal_operator() {
            (0..tokens).for_each(|_| _ = self.take());
            let inner = self.nested(|this| this.binary(CONDITIONS))?;
            return self.node(first, Form::Operation(operator, vec![inner]));
        }
        let operators: &[&'static str] = match &*self.peek().text {
            "!" => &["!"],
            "!!" => &["!", "!"],
            "-" => &["-"],
            "~" => &["~"],
            _ => return self.postfix(),
        };
        self.take();
        let inner = self.nested(Self::unary)?;
        operators.iter().try_fold(inner, |inner, operator| {
            self.node(first, Form::Operation(operator, vec![inner]))
        })
    }

    pub(super) fn postfix(&mut self) -> Parsed<Expression> {
        let (first, mut found) = (self.taken.len(), self.operand()?);
        loop {
            let form = if self.is_at("[") && !self.peek_at(1).is("]") {
                Form::Index(found, self.between("[", "]", Self::expression)?)
            } else if self.eat(".") {
                Form::Field(found, self.name()?)
            } else if self.is_at_any(&["?", "??"]) && self.peek_at(1).is("[") {
                let is_random = self.take().is("??");
                let patterns = self.between("[", "]", Self::patterns)?;
                Form::Poll(Message { channel: found, is_random, patterns })
            } else {
                return Ok(found);
            };
            found = self.node(first, form)?;
        }
    }

    pub(super) fn operand(&mut self) -> Parsed<Expression> {
        let (first, next) = (self.taken.len(), self.peek().clone());
        let form = match (next.kind, &*next.text) {
            (_, "(") => {
                return self
                    .between("(", ")", Self::parenthesised)
                    .map(|inner| Expression { span: self.span_since(first), ..inner });
            }
            (_, "run") => self.run()?,
            (_, "timeout") => Form::Name(self.take()),
            (_, "true" | "skip" | "false") => Form::Number((!self.take().is("false")).into()),
            (Kind::Number, digits) => match digits.parse::<u32>() {
                // As in Spin, the greatest numbers wrap round.
                Ok(number) => {
                    self.take();
                    Form::Number(number.cast_signed().into())
                }
                Err(_) => return Err(self.expected("a decimal number of at most 32 bits")),
            },
            (Kind::Character, text) if let Some(code) = character_code(text) => {
                self.take();
                Form::Number(code.into())
            }
            (_, word) if let Some(function) = FUNCTIONS.iter().find(|own| **own == word) => {
                self.file.has_priorities |= self.take().is("get_priority");
                Form::Operation(function, vec![self.between("(", ")", Self::expression)?])
            }
            _ if self.processes.contains(&next.text) => self.remote()?,
            (Kind::Word, word) if !super::KEYWORDS.contains(&word) => {
                self.file.has_priorities |= word == "_priority";
                self.file.counts_processes |= word == "_nr_pr";
                Form::Name(self.name()?)
            }
            _ => return Err(self.expected("an expression")),
        };
        self.node(first, form)
    }

    fn parenthesised(&mut self) -> Parsed<Expression> {
        let (first, inner) = (self.taken.len(), self.expression()?);
        let mut parts = match *inner.form {
            Form::Operation("->", parts) if self.is_at(":") => parts,
            _ if self.eat("->") => vec![inner, self.expression()?],
            _ => return Ok(inner),
        };
        self.expect(":")?;
        parts.push(self.expression()?);
        self.node(first, Form::Operation("?:", parts))
    }

    fn run(&mut self) -> Parsed<Form> {
        self.take();
        let (process, arguments) = (self.name()?, self.arguments()?);
        self.runs.push((Arc::clone(&process.text), self.loops > 0));
        self.file.counts_processes = true;
        Ok(Form::Run { process, arguments, priority: self.priority()? })
    }

    pub(super) fn arguments(&mut self) -> Parsed<Vec<Expression>> {
        self.between("(", ")", |this| {
            if this.is_at(")") { Ok(Vec::new()) } else { this.list(Self::expression) }
        })
    }

    fn remote(&mut self) -> Parsed<Form> {
        let index = |this: &mut Self| {
            let is_index = this.is_at("[") && !this.peek_at(1).is("]");
            is_index.then(|| this.between("[", "]", Self::expression)).transpose()
        };
        let (process, pid) = (self.take(), index(self)?);
        if !self.is_at_any(&["@", ":"]) {
            return Err(self.expected("`@` and a label, or `:` and a variable"));
        }
        let (is_label, name) = (self.take().is("@"), self.name()?);
        Ok(Form::Remote {
            process,
            pid,
            name,
            is_label,
            index: if is_label { None } else { index(self)? },
        })
    }

    /// The fields of a message, as in `a, b, c` or `a(b, c)`.
    pub(super) fn fields(
        &mut self,
        field: fn(&mut Self) -> Parsed<Expression>,
    ) -> Parsed<Vec<Expression>> {
        let mut fields = self.list(field)?;
        if self.is_at("(") && !self.is_after_line_end() {
            fields.extend(self.between("(", ")", |this| this.fields(field))?);
        }
        Ok(fields)
    }

    pub(super) fn patterns(&mut self) -> Parsed<Vec<Expression>> {
        // A comma within the first parentheses makes them those of the whole list.
        let mut depths = self.rest.iter().rev().scan(0, |depth, token| {
            *depth += isize::from(token.is("(")) - isize::from(token.is(")"));
            (*depth > 0).then_some((*depth, token))
        });
        if depths.any(|(depth, token)| depth == 1 && token.is(",")) {
            return self.between("(", ")", Self::patterns);
        }
        self.fields(|this| this.binary(SUMS))
    }

    pub(super) fn node(&mut self, first: usize, form: Form) -> Parsed<Expression> {
        let node = Expression::new(form, self.span_since(first));
        if node.height > MAX_EXPRESSION_HEIGHT {
            let message = format!(
                "this expression is too long: the limit is {MAX_EXPRESSION_HEIGHT} operators above one another"
            );
            return Err(self.error(node.span, message));
        }
        Ok(node)
    }
}
