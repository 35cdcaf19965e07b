//! Parses what stands at the top of a file, and declarations of variables.

use std::sync::Arc;

use super::Parser;
use crate::formats::diagnostics::Parsed;
use crate::formats::promela::lexer::Token;
use crate::formats::promela::syntax::{
    Demand, Expression, Form, Initial, Process, Property, Record, TypeName, Variable,
};

pub(in crate::formats::promela) const TYPES: [&str; 9] =
    ["bit", "bool", "byte", "chan", "int", "mtype", "pid", "short", "unsigned"];
const VISIBILITIES: [&str; 3] = ["hidden", "show", "local"];

impl Parser<'_> {
    pub(super) fn unit(&mut self) -> Parsed<()> {
        match &*Arc::clone(&self.peek().text) {
            ";" | "->" => _ = self.take(),
            "active" | "proctype" | "D_proctype" | "init" => {
                let process = self.process()?;
                self.file.processes.push(process);
            }
            "never" => {
                let claim = self.process()?;
                self.file.claims.push(claim);
            }
            "ltl" => self.ltl()?,
            "typedef" => self.record()?,
            "inline" => self.inline()?,
            "mtype" if self.is_at_enumeration() => self.enumeration()?,
            _ if self.is_at_declaration() => {
                let variables = self.variables()?;
                self.file.globals.extend(variables);
            }
            _ => return Err(self.expected("a declaration, such as `byte`, `proctype` or `ltl`")),
        }
        Ok(())
    }

    pub(super) fn is_at_declaration(&self) -> bool {
        self.is_at_any(&TYPES)
            || self.is_at_any(&VISIBILITIES)
            || self.records.contains(&self.peek().text)
    }

    fn is_at_enumeration(&self) -> bool {
        let after = self.peek_at(if self.peek_at(1).is(":") { 3 } else { 1 });
        after.is("=") || after.is("{")
    }

    fn enumeration(&mut self) -> Parsed<()> {
        let subtype = self.type_name()?.subtype;
        self.eat("=");
        let mut names = Vec::new();
        self.expect("{")?;
        while !self.eat("}") {
            if !self.eat(",") {
                names.push(self.name()?);
            }
        }
        self.file.enumerations.push((subtype, names));
        Ok(())
    }

    fn record(&mut self) -> Parsed<()> {
        self.take();
        let name = self.name()?;
        self.records.insert(Arc::clone(&name.text));
        let fields = self.between("{", "}", |this| this.variables_until("}"))?;
        self.file.records.push(Record { name, fields, span: self.span_since(0) });
        Ok(())
    }

    fn ltl(&mut self) -> Parsed<()> {
        let keyword = self.take();
        let name = if self.is_at("{") { None } else { Some(self.name()?) };
        let formula =
            self.between("{", "}", |this| this.formula(true).inspect(|_| _ = this.eat(";")))?;
        let declared = name.as_ref().unwrap_or(&keyword).span;
        let unnamed = self
            .file
            .properties
            .iter()
            .filter(|other| other.declared.start == other.span.start)
            .count();
        let name =
            Some(name.map_or_else(|| format!("ltl_{unnamed}"), |name| name.text.to_string()));
        self.file.properties.push(Property {
            demand: Demand::Ltl,
            name,
            declared,
            formula,
            span: self.span_since(0),
        });
        Ok(())
    }

    fn process(&mut self) -> Parsed<Process> {
        let one = |token: &Token| Expression::new(Form::Number(1), token.span);
        let mut active = self.is_at("init").then(|| one(self.peek()));
        if self.is_at("active") {
            let word = self.take();
            active = Some(if self.is_at("[") {
                self.between("[", "]", Self::expression)?
            } else {
                one(&word)
            });
            if !self.is_at("D_proctype") && !self.is_at("proctype") {
                return Err(self.expected("`proctype`"));
            }
        }
        let keyword = self.take();
        let is_named = keyword.text.ends_with("proctype");
        let name = if is_named || keyword.is("never") && !self.is_at("{") {
            self.name()?
        } else {
            keyword.clone()
        };
        let parameters = if is_named {
            self.between("(", ")", |this| this.variables_until(")"))?
        } else {
            Vec::new()
        };
        let priority = self.priority()?;
        let provided = if self.eat("provided") {
            Some(self.between("(", ")", Self::expression)?)
        } else {
            None
        };
        let heading = self.text_since(0);
        self.expect("{")?;
        (self.runs, self.has_goto) = Default::default();
        let mut locals = Vec::new();
        let body = self.nested(|this| Ok(this.sequence(Some(&mut locals))))?;
        let mut runs = std::mem::take(&mut self.runs);
        runs.iter_mut().for_each(|(_, repeats)| *repeats |= self.has_goto);
        // With no end, what it declares still serves the editor.
        let end = self.expect("}").map_or(self.peek().span, |brace| brace.span);
        let span = self.span_since(0);
        Ok(Process {
            keyword,
            name,
            active,
            parameters,
            priority,
            provided,
            locals,
            body,
            runs,
            heading,
            end,
            span,
        })
    }

    pub(super) fn priority(&mut self) -> Parsed<Option<Expression>> {
        self.file.has_priorities |= self.is_at("priority");
        self.eat("priority").then(|| self.operand()).transpose()
    }

    fn variables_until(&mut self, close: &str) -> Parsed<Vec<Variable>> {
        let mut all = Vec::new();
        while !self.is_at(close) {
            if !self.eat(";") {
                all.extend(self.variables()?);
            }
        }
        Ok(all)
    }

    /// One type, and the variables that have it.
    pub(super) fn variables(&mut self) -> Parsed<Vec<Variable>> {
        let first = self.taken.len();
        if self.is_at_any(&VISIBILITIES) {
            self.take();
        }
        let of_type = self.type_name()?;
        let type_text = self.text_since(first);
        let mut variables = self.list(|this| this.variable(&of_type, &type_text))?;
        if let [only] = &mut variables[..] {
            only.span = self.span_since(first);
        }
        Ok(variables)
    }

    fn type_name(&mut self) -> Parsed<TypeName> {
        if !self.is_at_any(&TYPES) && !self.records.contains(&self.peek().text) {
            return Err(self.expected("a type, such as `byte`"));
        }
        let name = self.take();
        let subtype = (name.is("mtype") && self.eat(":")).then(|| self.name()).transpose()?;
        Ok(TypeName { name, subtype })
    }

    fn variable(&mut self, of_type: &TypeName, type_text: &str) -> Parsed<Variable> {
        let (first, name) = (self.taken.len(), self.name()?);
        if self.records.contains(&of_type.name.text) {
            self.record_variables.insert(Arc::clone(&name.text));
        }
        let bits = self.eat(":").then(|| self.operand()).transpose()?;
        let length =
            self.is_at("[").then(|| self.between("[", "]", Self::expression)).transpose()?;
        let initial = match self.eat("=") {
            false => Initial::None,
            true if self.is_at("{") => {
                Initial::List(self.between("{", "}", |this| this.list(Self::expression))?)
            }
            true if self.is_at("[") => {
                let capacity = self.between("[", "]", Self::expression)?;
                self.expect("of")?;
                Initial::Channel {
                    capacity,
                    fields: self.between("{", "}", |this| this.list(Self::type_name))?,
                }
            }
            true => Initial::Value(self.expression()?),
        };
        let (text, span) =
            (format!("{type_text} {}", self.text_since(first)), self.span_since(first));
        Ok(Variable { of_type: of_type.clone(), name, length, bits, initial, text, span })
    }
}
