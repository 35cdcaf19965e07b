//! Parses statements. It writes `for` and `select` as the loops that Spin makes of them.

use std::sync::Arc;

use super::Parser;
use crate::base::Span;
use crate::formats::diagnostics::Parsed;
use crate::formats::promela::lexer::{Kind, Token, unquoted};
use crate::formats::promela::limits::TOKENS_OF_STATEMENT;
use crate::formats::promela::syntax::{
    Action, Block, Expression, Form, Initial, LAST_INDEX, Message, Statement, TypeName, Variable,
};

const ENDS: [&str; 4] = ["}", "::", "fi", "od"];
/// Up to this distance between two numbers, a `select` is one step.
const WIDEST_DIRECT_SELECT: i64 = 32;

/// Makes the statements that one `for` or `select` stands for.
struct Rewriter {
    span: Span,
    text: Arc<str>,
}

impl Parser<'_> {
    /// `leading` gets the variables that are declared before the first statement.
    pub(super) fn sequence(&mut self, mut leading: Option<&mut Vec<Variable>>) -> Vec<Statement> {
        let mut statements = Vec::new();
        loop {
            while self.eat(";") || self.eat("->") {}
            if self.is_at_end_of_sequence() || self.diagnostics.is_full() {
                return statements;
            }
            let (first, is_first) = (self.taken.len(), statements.is_empty());
            let parsed = self.step(&mut statements, leading.as_deref_mut().filter(|_| is_first));
            let is_closed = self
                .taken
                .last()
                .is_some_and(|last| ["}", "fi", "od", "else"].contains(&&*last.text));
            let is_apart = is_closed
                || self.is_at_any(&[";", "->"])
                || self.peek().starts_line
                || self.is_at_end_of_sequence();
            if parsed
                .and_then(|()| if is_apart { Ok(()) } else { Err(self.expected("`;`")) })
                .is_err()
            {
                self.recover(first, |token| {
                    token.starts_line || [";", "->", "::"].contains(&&*token.text)
                });
            }
        }
    }

    fn is_at_end_of_sequence(&self) -> bool {
        self.is_at_any(&ENDS) || self.peek().kind == Kind::End
    }

    fn step(
        &mut self,
        statements: &mut Vec<Statement>,
        leading: Option<&mut Vec<Variable>>,
    ) -> Parsed<()> {
        let first = self.taken.len();
        if self.is_at_declaration() {
            let variables = self.variables()?;
            let declare = |variable: Variable| {
                let (span, text) = (variable.span, (*variable.text).into());
                Statement {
                    labels: Vec::new(),
                    action: Action::Declare(variable.into()),
                    span,
                    text,
                }
            };
            match leading {
                Some(locals) => locals.extend(variables),
                None => statements.extend(variables.into_iter().map(declare)),
            }
        } else if self.eat("xr") || self.eat("xs") {
            // These are hints to Spin's reduction.
            self.list(Self::postfix)?;
        } else {
            let mut statement = self.statement()?;
            if self.eat("unless") {
                let action = Action::Unless([statement, self.nested(Self::statement)?].into());
                statement = self.finish(first, Vec::new(), action);
            }
            statements.push(statement);
        }
        Ok(())
    }

    fn statement(&mut self) -> Parsed<Statement> {
        self.budget.spend(TOKENS_OF_STATEMENT, self.peek().span, self.diagnostics)?;
        let mut labels = Vec::new();
        while self.peek().kind == Kind::Word
            && self.peek_at(1).is(":")
            && !self.processes.contains(&self.peek().text)
        {
            labels.push(self.name()?);
            self.take();
        }
        if !labels.is_empty() && (self.is_at_end_of_sequence() || self.is_at(";")) {
            return Ok(self.finish(self.taken.len() - 2, labels, Action::Skip));
        }
        let (first, action) = (self.taken.len(), self.action()?);
        Ok(self.finish(first, labels, action))
    }

    fn finish(&self, first: usize, labels: Vec<Token>, action: Action) -> Statement {
        Statement {
            labels,
            action,
            span: self.span_since(first),
            text: self.text_since(first).into(),
        }
    }

    fn action(&mut self) -> Parsed<Action> {
        const WORDS: [&str; 14] = [
            "if",
            "do",
            "for",
            "select",
            "atomic",
            "d_step",
            "else",
            "break",
            "goto",
            "assert",
            "printf",
            "printm",
            "set_priority",
            "return",
        ];
        if self.is_at("{") {
            return self.block();
        }
        if self.is_at_call() {
            return self.call(None);
        }
        if !self.is_at_any(&WORDS) {
            return self.simple();
        }
        let keyword = self.take();
        Ok(match &*keyword.text {
            "if" => self.choice(false, "fi")?,
            "do" => self.in_loop(|this| this.choice(true, "od"))?,
            "for" => self.in_loop(Self::for_loop)?,
            "select" => self.select()?,
            "atomic" => Action::Block(Block::Atomic, self.braced()?),
            "d_step" => Action::Block(Block::Deterministic, self.braced()?),
            "else" => Action::Else,
            "break" => Action::Break,
            "goto" => {
                self.has_goto = true;
                Action::Goto(self.name()?)
            }
            "assert" => Action::Assert(self.expression()?),
            "printm" => {
                Action::Print("%e".to_owned(), vec![self.between("(", ")", Self::expression)?])
            }
            "printf" => self.between("(", ")", Self::print)?,
            "return" => match self.calls.last().and_then(|(_, result)| result.clone()) {
                Some(result) => Action::Assign(result, self.expression()?),
                None => {
                    return Err(self.error(
                        keyword.span,
                        "`return` needs an inline that is called as in `x = f()`",
                    ));
                }
            },
            _ => {
                self.file.has_priorities = true;
                let [pid, priority] = self
                    .arguments()?
                    .try_into()
                    .map_err(|_| self.error(keyword.span, "`set_priority` takes 2 arguments"))?;
                Action::SetPriority(pid, priority)
            }
        })
    }

    /// One that begins with an expression.
    fn simple(&mut self) -> Parsed<Action> {
        let is_call = self.peek().kind == Kind::Word
            && self.peek_at(1).is("(")
            && !self.peek_at(1).starts_line;
        if is_call && !self.is_at_any(&super::KEYWORDS) {
            let name = self.name()?;
            return Err(self.error(
                name.blamed(),
                format!("no inline or macro `{}` is declared before this", name.text),
            ));
        }
        let (first, left) = (self.taken.len(), self.expression()?);
        let is_operator = self.is_at_any(&["=", "++", "--", "?", "??"])
            || self.is_at_any(&["!", "!!"]) && !self.is_after_line_end();
        if !is_operator {
            return Ok(if matches!(*left.form, Form::Number(1..)) {
                Action::Skip
            } else {
                Action::Condition(left)
            });
        }
        let operator = self.take();
        Ok(match &*operator.text {
            "!" | "!!" => Action::Send {
                channel: left,
                is_sorted: operator.is("!!"),
                values: self.fields(Self::expression)?,
            },
            "?" | "??" => {
                let keeps = self.is_at("<");
                let patterns =
                    if keeps { self.between("<", ">", Self::patterns)? } else { self.patterns()? };
                patterns.iter().for_each(|pattern| self.note_assigned(pattern));
                Action::Receive {
                    message: Message { channel: left, is_random: operator.is("??"), patterns },
                    keeps,
                }
            }
            text => {
                self.note_assigned(&left);
                let value = match text {
                    "=" if self.is_at_call() => return self.call(Some(left)),
                    "=" => self.expression()?,
                    _ => {
                        let one = Expression::new(
                            Form::Number(if text == "++" { 1 } else { -1 }),
                            operator.span,
                        );
                        self.node(first, Form::Operation("+", vec![left.clone(), one]))?
                    }
                };
                Action::Assign(left, value)
            }
        })
    }

    fn note_assigned(&mut self, target: &Expression) {
        self.file.assigned.extend(target.variable().map(|name| Arc::clone(&name.text)));
    }

    fn print(&mut self) -> Parsed<Action> {
        if self.peek().kind != Kind::String {
            return Err(self.expected("a format in double quotes"));
        }
        let format = unquoted(&self.take().text);
        Ok(Action::Print(
            format,
            if self.eat(",") { self.list(Self::expression)? } else { Vec::new() },
        ))
    }

    pub(super) fn block(&mut self) -> Parsed<Action> {
        self.braced().map(|body| Action::Block(Block::Plain, body))
    }

    pub(super) fn braced(&mut self) -> Parsed<Vec<Statement>> {
        self.expect("{")?;
        let body = self.nested(|this| Ok(this.sequence(None)))?;
        self.expect("}").map(|_| body)
    }

    fn choice(&mut self, loops: bool, close: &str) -> Parsed<Action> {
        self.expect("::")?;
        let mut options = Vec::new();
        loop {
            options.push(self.nested(|this| Ok(this.sequence(None)))?);
            if !self.eat("::") {
                return self.expect(close).map(|_| Action::Choice { loops, options });
            }
        }
    }

    fn in_loop(&mut self, inner: impl FnOnce(&mut Self) -> Parsed<Action>) -> Parsed<Action> {
        self.loops += 1;
        let action = inner(self);
        self.loops -= 1;
        action
    }

    fn range(&mut self) -> Parsed<[Expression; 2]> {
        self.expect(":")?;
        let from = self.expression()?;
        self.expect("..")?;
        Ok([from, self.expression()?])
    }

    fn rewriter(&self, keyword: usize) -> Rewriter {
        Rewriter { span: self.span_since(keyword), text: self.text_since(keyword).into() }
    }

    fn for_loop(&mut self) -> Parsed<Action> {
        let keyword = self.taken.len() - 1;
        let (variable, range) = self.between("(", ")", |this| {
            let variable = this.postfix()?;
            Ok((variable, if this.eat("in") { Err(this.postfix()?) } else { Ok(this.range()?) }))
        })?;
        let own = self.rewriter(keyword);
        self.eat(";");
        let mut body = vec![own.statement(self.block()?)];
        let is_record =
            variable.variable().is_some_and(|name| self.record_variables.contains(&name.text));
        let (mut statements, zero) = (Vec::new(), own.expression(Form::Number(0)));
        let (counter, from, test) = match range {
            Ok([from, to]) => (variable.clone(), from, own.operation("<=", [variable, to])),
            Err(array) if !is_record => (
                variable.clone(),
                zero,
                own.operation("<=", [variable, own.operation(LAST_INDEX, [array])]),
            ),
            // Each message is taken, and put back at the other end.
            Err(channel) => {
                let word = |text: &str| Token { text: text.into(), ..self.taken[keyword].clone() };
                let (of_type, name) =
                    (TypeName { name: word("short"), subtype: None }, word("(round)"));
                let counter = own.expression(Form::Name(name.clone()));
                let (length, bits, initial, text) = (None, None, Initial::None, String::new());
                statements.push(own.statement(Action::Declare(Box::new(Variable {
                    of_type,
                    name,
                    length,
                    bits,
                    initial,
                    text,
                    span: own.span,
                }))));
                let message = Message {
                    channel: channel.clone(),
                    is_random: false,
                    patterns: vec![variable.clone()],
                };
                let send = Action::Send {
                    channel: channel.clone(),
                    is_sorted: false,
                    values: vec![variable],
                };
                body.splice(
                    ..0,
                    [Action::Receive { message, keeps: false }, send]
                        .map(|action| own.statement(action)),
                );
                (
                    counter.clone(),
                    zero,
                    own.operation("<", [counter, own.operation("len", [channel])]),
                )
            }
        };
        let exit = [Action::Else, Action::Break].map(|action| own.statement(action)).into();
        statements.extend(own.counting(counter, from, test, body, exit));
        Ok(Action::Block(Block::Plain, statements))
    }

    fn select(&mut self) -> Parsed<Action> {
        let keyword = self.taken.len() - 1;
        let (variable, [from, to]) =
            self.between("(", ")", |this| Ok((this.postfix()?, this.range()?)))?;
        let own = self.rewriter(keyword);
        if let (Form::Name(_), &Form::Number(from), &Form::Number(to)) =
            (&*variable.form, &*from.form, &*to.form)
            && (0..=WIDEST_DIRECT_SELECT).contains(&(to - from))
            && self.calls.is_empty()
        {
            let assign = |value| {
                vec![own.statement(Action::Assign(
                    variable.clone(),
                    own.expression(Form::Number(value)),
                ))]
            };
            return Ok(Action::Choice { loops: false, options: (from..=to).map(assign).collect() });
        }
        let (test, exit) =
            (own.operation("<", [variable.clone(), to]), vec![own.statement(Action::Break)]);
        Ok(Action::Block(Block::Plain, own.counting(variable, from, test, Vec::new(), exit).into()))
    }
}

impl Rewriter {
    fn statement(&self, action: Action) -> Statement {
        Statement { labels: Vec::new(), action, span: self.span, text: Arc::clone(&self.text) }
    }

    fn expression(&self, form: Form) -> Expression {
        Expression::new(form, self.span)
    }

    fn operation<const N: usize>(
        &self,
        operator: &'static str,
        parts: [Expression; N],
    ) -> Expression {
        self.expression(Form::Operation(operator, parts.into()))
    }

    /// `counter = from; do :: test -> body; counter++ :: exit od`
    fn counting(
        &self,
        counter: Expression,
        from: Expression,
        test: Expression,
        mut body: Vec<Statement>,
        exit: Vec<Statement>,
    ) -> [Statement; 2] {
        let next = self.operation("+", [counter.clone(), self.expression(Form::Number(1))]);
        body.insert(0, self.statement(Action::Condition(test)));
        body.push(self.statement(Action::Assign(counter.clone(), next)));
        [Action::Assign(counter, from), Action::Choice { loops: true, options: vec![body, exit] }]
            .map(|action| self.statement(action))
    }
}
