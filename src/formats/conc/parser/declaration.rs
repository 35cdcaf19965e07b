//! Parses what stands at the top level of a program.

use super::Parser;
use crate::base::Span;
use crate::formats::conc::lexer::Kind;
use crate::formats::conc::syntax::{
    Declaration, Declared, Expression, File, Form, Property, Thread, Type,
};
use crate::formats::diagnostics::Parsed;
use crate::formats::pn::syntax::PropertyKind;

pub(super) const KEYWORDS: [&str; 11] = [
    "const",
    "enum",
    "shared",
    "mutex",
    "semaphore",
    "condition",
    "thread",
    "never",
    "always",
    "reach",
    "allow",
];

type Rule<'a, P> = fn(&mut P, Span) -> Parsed<Declared<'a>>;

impl<'a> Parser<'a, '_> {
    pub(in crate::formats::conc) fn file(mut self) -> File<'a> {
        let mut file = File::default();
        loop {
            self.skip_separators();
            if self.token.kind == Kind::End {
                return file;
            }
            if self.item(&mut file).and_then(|()| self.expect_statement_end()).is_err() {
                self.skip_statement();
                self.eat("}");
            }
        }
    }

    fn item(&mut self, file: &mut File<'a>) -> Parsed<()> {
        let rule: Rule<'a, Self> = match self.token.text {
            "const" => |parser, _| parser.initial_value().map(Declared::Constant),
            "enum" => Self::enumeration,
            "shared" => Self::variable,
            "mutex" => |_, _| Ok(Declared::Mutex),
            "semaphore" => |parser, _| parser.initial_value().map(Declared::Semaphore),
            "condition" => |_, _| Ok(Declared::Condition),
            "thread" => Self::thread,
            "never" => return self.property(PropertyKind::Never, file),
            "always" => return self.property(PropertyKind::Always, file),
            "reach" => return self.property(PropertyKind::Reach, file),
            "allow" => {
                self.take();
                file.allows_deadlock = true;
                return self.expect("deadlock");
            }
            _ => {
                let what = "a declaration, such as `shared`, `thread` or `never`";
                return Err(self.expected_among(what, &KEYWORDS));
            }
        };
        self.declarations(rule, &mut file.declarations)
    }

    /// A keyword, and a list of names with what `rule` reads behind each.
    fn declarations(
        &mut self,
        rule: Rule<'a, Self>,
        list: &mut Vec<Declaration<'a>>,
    ) -> Parsed<()> {
        let mut start = self.take().span;
        loop {
            let name = self.name("a name")?;
            let declared = rule(self, start);
            let outcome = declared.as_ref().map(|_| ()).map_err(|&reported| reported);
            list.push(Declaration { name, span: start.to(self.previous), declared: declared.ok() });
            outcome?;
            if !self.eat_and_continue(",") {
                return Ok(());
            }
            start = self.token.span;
        }
    }

    fn initial_value(&mut self) -> Parsed<Expression<'a>> {
        if !self.eat_and_continue("=") {
            return Err(self.expected("`=` and a value"));
        }
        self.expression()
    }

    fn enumeration(&mut self, _: Span) -> Parsed<Declared<'a>> {
        self.expect("{")?;
        let mut values = Vec::new();
        loop {
            self.skip_line_breaks();
            if !values.is_empty() && self.eat("}") {
                return Ok(Declared::Enumeration(values));
            }
            values.push(self.name("a value's name")?);
            self.skip_line_breaks();
            if !self.eat(",") && self.token.text != "}" {
                return Err(self.expected("`,` or `}`"));
            }
        }
    }

    fn variable(&mut self, _: Span) -> Parsed<Declared<'a>> {
        if !self.eat(":") {
            return Err(self.expected("`:` and a type, such as `bool` or `0..3`"));
        }
        let written = if self.eat("bool") {
            Type::Boolean
        } else {
            let first = self.sum()?;
            match first.form {
                _ if self.eat("..") => Type::Range(first, self.sum()?),
                Form::Name(name) => Type::Named(name),
                _ => return Err(self.expected("`..` and the largest value")),
            }
        };
        Ok(Declared::Variable(written, self.initial_value()?))
    }

    fn thread(&mut self, start: Span) -> Parsed<Declared<'a>> {
        let mut count = None;
        if self.eat("[") {
            count = Some(self.expression()?);
            self.expect("]")?;
        }
        let heading = start.to(self.previous);
        let open = self.open_block()?;
        let mut locals = Vec::new();
        self.skip_separators();
        while self.token.text == "local" && self.second.kind == Kind::Word {
            let parsed = self.declarations(Self::variable, &mut locals);
            if parsed.and_then(|()| self.expect_statement_end()).is_err() {
                self.skip_statement();
            }
            self.skip_separators();
        }
        Ok(Declared::Thread(Thread { heading, count, locals, body: self.rest_of_block(open) }))
    }

    fn property(&mut self, kind: PropertyKind, file: &mut File<'a>) -> Parsed<()> {
        let keyword = self.take().span;
        let name = (self.token.kind == Kind::Word && self.second.text == ":").then(|| self.take());
        self.eat_and_continue(":");
        let condition = self.expression();
        let outcome = condition.as_ref().map(|_| ()).map_err(|&reported| reported);
        let span = keyword.to(self.previous);
        file.properties.push(Property { kind, keyword, name, condition: condition.ok(), span });
        outcome
    }
}
