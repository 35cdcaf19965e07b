//! Parses what stands at the top level of a program.

use super::Parser;
use crate::base::Span;
use crate::formats::conc::lexer::Kind;
use crate::formats::conc::syntax::{
    Binder, Declaration, Declared, Dimension, Expression, File, Procedure, Property, PropertyKind,
    Type,
};
use crate::formats::diagnostics::Parsed;

pub(in crate::formats::conc) const KEYWORDS: [&str; 20] = [
    "const",
    "enum",
    "record",
    "shared",
    "mutex",
    "rwlock",
    "semaphore",
    "barrier",
    "condition",
    "channel",
    "procedure",
    "thread",
    "never",
    "always",
    "reach",
    "ltl",
    "ctl",
    "bound",
    "fairness",
    "allow",
];

/// An array of more would have too many elements, unless most had length 1.
const MAX_DIMENSIONS: usize = 8;

/// Reads what follows a declaration's name and brackets. The span is that of its first word.
type Rule<'a, P> = fn(&mut P, Span) -> Parsed<Declared<'a>>;

impl<'a> Parser<'a, '_> {
    pub(in crate::formats::conc) fn file(mut self) -> File<'a> {
        let mut file = File::default();
        loop {
            self.skip_separators();
            if self.token.kind == Kind::End {
                return File { closes: self.closes, ..file };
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
            "record" => Self::record,
            "shared" => Self::variable,
            "mutex" => |_, _| Ok(Declared::Mutex),
            "rwlock" => |_, _| Ok(Declared::ReadWriteLock),
            "semaphore" => |parser, _| Ok(Declared::Semaphore { permits: parser.initial_value()? }),
            "barrier" => |parser, _| Ok(Declared::Barrier { parties: parser.initial_value()? }),
            "condition" => {
                |parser, _| Ok(Declared::Condition { is_spurious: parser.eat("spurious") })
            }
            "channel" => Self::channel,
            "procedure" => Self::procedure,
            "thread" => Self::thread,
            "never" => return self.property(PropertyKind::Never, file),
            "always" => return self.property(PropertyKind::Always, file),
            "reach" => return self.property(PropertyKind::Reach, file),
            "ltl" => return self.property(PropertyKind::Ltl, file),
            "ctl" => return self.property(PropertyKind::Ctl, file),
            "bound" => return self.property(PropertyKind::Bound, file),
            "fairness" => {
                self.take();
                let words = ["none", "weak", "strong"];
                if !words.contains(&self.token.text) {
                    return Err(self.expected_among("`none`, `weak` or `strong`", &words));
                }
                file.fairness.push(self.take());
                return Ok(());
            }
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
    pub(super) fn declarations(
        &mut self,
        rule: Rule<'a, Self>,
        list: &mut Vec<Declaration<'a>>,
    ) -> Parsed<()> {
        let mut start = self.take().span;
        loop {
            self.declaration(start, rule, list)?;
            if !self.eat_and_continue(",") {
                return Ok(());
            }
            start = self.token.span;
        }
    }

    /// The name goes into the list even if an error follows it, so that its uses raise no more.
    fn declaration(
        &mut self,
        start: Span,
        rule: Rule<'a, Self>,
        list: &mut Vec<Declaration<'a>>,
    ) -> Parsed<()> {
        let name = self.name("a name")?;
        let mut dimensions = Vec::new();
        let declared = self.dimensions(&mut dimensions).and_then(|()| rule(self, start));
        let outcome = declared.as_ref().map(|_| ()).map_err(|&reported| reported);
        let span = start.to(self.previous);
        list.push(Declaration { name, span, dimensions, declared: declared.ok() });
        outcome
    }

    fn dimensions(&mut self, dimensions: &mut Vec<Dimension<'a>>) -> Parsed<()> {
        while self.eat("[") {
            if dimensions.len() == MAX_DIMENSIONS {
                let message = format!("an array has at most {MAX_DIMENSIONS} dimensions");
                return Err(self.diagnostics.error(self.previous, message));
            }
            dimensions.push(if self.token.kind == Kind::Word && self.second.text == "in" {
                Dimension::Indexed(self.binder()?)
            } else {
                Dimension::Plain(self.written_type()?)
            });
            self.close_index()?;
        }
        Ok(())
    }

    pub(super) fn binder(&mut self) -> Parsed<Binder<'a>> {
        let name = self.name("a name")?;
        self.expect("in")?;
        Ok(Binder { name, domain: self.written_type()? })
    }

    fn written_type(&mut self) -> Parsed<Type<'a>> {
        if self.eat("bool") {
            return Ok(Type::Boolean(self.previous));
        }
        let first = self.sum()?;
        Ok(if self.eat("..") { Type::Range(first, self.sum()?) } else { Type::Other(first) })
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

    fn record(&mut self, _: Span) -> Parsed<Declared<'a>> {
        self.open_block()?;
        let mut fields = Vec::new();
        loop {
            self.skip_separators();
            if !fields.is_empty() && self.eat("}") {
                return Ok(Declared::Record(fields));
            }
            self.declaration(self.token.span, Self::variable, &mut fields)?;
            if !self.eat(",") && !self.at_statement_end() {
                return Err(self.expected("`,` or `}`"));
            }
        }
    }

    pub(super) fn variable(&mut self, _: Span) -> Parsed<Declared<'a>> {
        let of_type = self.annotation()?;
        let has_value = matches!(self.token.text, "=" | ":=" | "==");
        let initial = has_value.then(|| self.initial_value()).transpose()?;
        Ok(Declared::Variable { of_type, initial })
    }

    fn annotation(&mut self) -> Parsed<Type<'a>> {
        if !self.eat(":") {
            return Err(self.expected("`:` and a type, such as `bool` or `0..3`"));
        }
        self.written_type()
    }

    fn channel(&mut self, _: Span) -> Parsed<Declared<'a>> {
        let message = self.eat(":").then(|| self.written_type()).transpose()?;
        let size = self.eat("size").then(|| self.sum()).transpose()?;
        Ok(Declared::Channel { message, size })
    }

    fn procedure(&mut self, start: Span) -> Parsed<Declared<'a>> {
        self.expect("(")?;
        let mut parameters = Vec::new();
        while !self.eat(")") {
            let rule: Rule<'a, Self> =
                |parser, _| Ok(Declared::Variable { of_type: parser.annotation()?, initial: None });
            self.declaration(self.token.span, rule, &mut parameters)?;
            if !self.eat(",") && self.token.text != ")" {
                return Err(self.expected("`,` or `)`"));
            }
        }
        let result = self.eat("->").then(|| self.written_type()).transpose()?;
        let heading = start.to(self.previous);
        let open = self.open_block()?;
        self.callees.clear();
        let (body, callees) = (self.rest_of_block(open), std::mem::take(&mut self.callees));
        Ok(Declared::Procedure(Procedure { heading, parameters, result, callees, body }))
    }

    fn thread(&mut self, start: Span) -> Parsed<Declared<'a>> {
        let heading = start.to(self.previous);
        let open = self.open_block()?;
        Ok(Declared::Thread { heading, body: self.rest_of_block(open) })
    }

    fn property(&mut self, kind: PropertyKind, file: &mut File<'a>) -> Parsed<()> {
        let keyword = self.take().span;
        let name = (self.token.kind == Kind::Word && self.second.text == ":").then(|| self.take());
        self.eat_and_continue(":");
        let condition = self.condition(kind);
        let outcome = condition.as_ref().map(|_| ()).map_err(|&reported| reported);
        let span = keyword.to(self.previous);
        file.properties.push(Property { kind, keyword, name, condition: condition.ok(), span });
        outcome
    }
}
