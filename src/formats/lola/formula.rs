//! Parses LoLA's formulas, all of CTL*.
//!
//! From loosest to tightest: `REACHABLE INVARIANT IMPOSSIBLE`, `<->`, `->`, `OR XOR`, `AND`, `NOT`
//! and the temporal operators, comparisons, `+ -`, `*`. Binary operators group to the left.
//!
//! In LoLA 1, `AND` and `OR` share one level, and `NOT` and the temporal operators are looser.

use super::lexer::{Cursor, Token};
use super::quantity::Quantity;
use crate::base::text::quoted;
use crate::base::{Declaration, Span};
use crate::formats::MAX_NESTING;
use crate::formats::diagnostics::{Parsed, Reported, is_digits};
use crate::formats::linear::Linear;
use crate::formats::temporal::{self, Formula, Preference};
use crate::net::{Predicate, Relation};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    First,
    Second,
}

/// Formulas joined by `:`. An error in one does not stop the others.
pub(super) fn read(cursor: &mut Cursor, version: Version) {
    while !cursor.at_end() {
        let name = cursor.token.span;
        let mut parser = Parser {
            cursor,
            version,
            connective: None,
            nesting: 0,
            regroupings: 0,
            faulty: false,
            refusal: None,
            quantity: None,
        };
        let (formula, refusal, quantity) = (parser.whole(), parser.refusal, parser.quantity);
        while !cursor.at_end() && !cursor.at(":") {
            cursor.take();
        }
        let whole = name.to(cursor.previous);
        let question = formula.and_then(|formula| match (refusal, quantity) {
            (Some((span, why)), _) => Ok(temporal::refuse(cursor.builder, span, why)),
            (None, Some(quantity)) => Ok(quantity.question(cursor.builder, &formula)),
            (None, None) => temporal::interpret(cursor.builder, formula, Preference::Ctl, whole),
        });
        cursor.builder.add_property(None, Declaration { name, whole }, question);
        if cursor.eat(":") && cursor.at_end() {
            cursor.expected("a formula");
        }
    }
}

/// A parenthesis may hold a term or a formula, and only its content tells which.
enum Value {
    Term(Linear),
    Formula(Formula),
}

struct Parser<'c, 't, 'b, 'a> {
    cursor: &'c mut Cursor<'t, 'b, 'a>,
    version: Version,
    /// The first `AND` or `OR` of the LoLA 1 chain that ended last.
    connective: Option<Span>,
    nesting: usize,
    /// How often grouping to the left has made the tree deeper with no parenthesis to show for it.
    regroupings: usize,
    /// There was an error after which parsing could go on, such as an unknown name.
    faulty: bool,
    /// What is not supported, and why.
    refusal: Option<(Span, &'static str)>,
    quantity: Option<Quantity>,
}

type Rule<P> = fn(&mut P) -> Parsed<Value>;

impl<'t> Parser<'_, 't, '_, '_> {
    fn whole(&mut self) -> Parsed<Formula> {
        self.cursor.eat("FORMULA");
        let formula = self.operand(Self::equivalence)?;
        let closed = self.cursor.eat(";");
        if !self.cursor.at_end() && !self.cursor.at(":") {
            let what = if closed { "`:` before another formula" } else { "an operator" };
            return Err(self.cursor.expected(what));
        }
        if self.faulty { Err(Reported) } else { Ok(formula) }
    }

    fn equivalence(&mut self) -> Parsed<Value> {
        let first = self.implication()?;
        if !self.cursor.at("<->") {
            return Ok(first);
        }
        // `a <-> b` is `NOT (a XOR b)`, and the negations cancel in pairs.
        let parts = self.chain(first, "<->", Self::implication)?;
        let negate = parts.len() % 2 == 0;
        let parity = Formula::Xor(parts);
        Ok(Value::Formula(if negate { parity.negated() } else { parity }))
    }

    fn implication(&mut self) -> Parsed<Value> {
        let mut left = self.disjunction()?;
        while self.cursor.at("->") {
            let premise = self.formula(left)?;
            self.cursor.take();
            left = Value::Formula(premise.implies(self.operand(Self::disjunction)?));
            self.regroup_before(&["->"])?;
        }
        Ok(left)
    }

    fn disjunction(&mut self) -> Parsed<Value> {
        if self.version == Version::First {
            return self.one_level();
        }
        let mut left = self.conjunction()?;
        while let operator @ ("OR" | "XOR") = self.cursor.token.text {
            let join = if operator == "OR" { Formula::Or } else { Formula::Xor };
            left = Value::Formula(join(self.chain(left, operator, Self::conjunction)?));
            self.regroup_before(&["OR", "XOR"])?;
        }
        Ok(left)
    }

    fn one_level(&mut self) -> Parsed<Value> {
        let (mut left, mut connective) = (self.prefixed()?, None);
        while let operator @ ("AND" | "OR") = self.cursor.token.text {
            if operator == "AND" && connective.is_some() {
                self.warn_of_grouping(
                    self.cursor.token.span,
                    "`AND` does not bind tighter than `OR`",
                );
            }
            connective.get_or_insert(self.cursor.token.span);
            let join = if operator == "OR" { Formula::Or } else { Formula::And };
            left = Value::Formula(join(self.chain(left, operator, Self::prefixed)?));
            self.regroup_before(&["AND", "OR"])?;
        }
        self.connective = connective;
        Ok(left)
    }

    /// The operand of `NOT` or of a temporal operator.
    fn scope(&mut self) -> Parsed<Value> {
        if self.version == Version::Second {
            return self.prefixed();
        }
        let operand = self.one_level()?;
        if let Some(connective) = self.connective {
            self.warn_of_grouping(connective, "the operator in front reaches beyond this");
        }
        Ok(operand)
    }

    fn warn_of_grouping(&mut self, span: Span, rule: &str) {
        let message =
            format!("this is read as in LoLA 1, where {rule}; LoLA 2 groups it otherwise");
        self.cursor.builder.diagnostics.warn(span, message);
    }

    fn conjunction(&mut self) -> Parsed<Value> {
        let first = self.prefixed()?;
        if !self.cursor.at("AND") {
            return Ok(first);
        }
        Ok(Value::Formula(Formula::And(self.chain(first, "AND", Self::prefixed)?)))
    }

    fn prefixed(&mut self) -> Parsed<Value> {
        let word = self.cursor.token;
        let (letters, operand): (&str, Rule<Self>) = match word.text {
            "NOT" => ("", Self::scope),
            "REACHABLE" => ("EF", Self::equivalence),
            "INVARIANT" | "IMPOSSIBLE" => ("AG", Self::equivalence),
            "EXPATH" => ("E", Self::scope),
            "ALLPATH" => ("A", Self::scope),
            "EVENTUALLY" => ("F", Self::scope),
            "ALWAYS" => ("G", Self::scope),
            "NEXTSTATE" | "NEXTSTEP" => ("X", Self::scope),
            text if word.is_word() && text.bytes().all(|b| b"AEFGX".contains(&b)) => {
                (text, Self::scope)
            }
            _ => return self.comparison(None),
        };
        self.cursor.take();
        let next = self.cursor.token.text;
        if letters == word.text
            && (relation(next).is_some() || matches!(next, "+" | "-" | "*" | ")"))
        {
            // No operand follows, so the letters are the name of a place.
            return self.comparison(Some(word));
        }
        let inner = self.nested(letters.len().div_ceil(2).max(1), operand)?;
        let mut formula = self.formula(inner)?;
        if let "NOT" | "IMPOSSIBLE" = word.text {
            formula = formula.negated();
        }
        for letter in letters.bytes().rev() {
            formula = match letter {
                b'E' => formula.on_some_path(),
                b'A' => formula.on_all_paths(),
                b'F' => formula.eventually(),
                b'G' => formula.always(),
                _ => formula.next(),
            };
        }
        Ok(Value::Formula(formula))
    }

    /// `taken` is the first place, if it had to be taken to tell it from an operator.
    fn comparison(&mut self, taken: Option<Token<'t>>) -> Parsed<Value> {
        let first = taken.unwrap_or(self.cursor.token);
        let left = self.sum(taken)?;
        let Some(relation) = relation(self.cursor.token.text) else { return Ok(left) };
        let left = self.term(left)?;
        let is_one_number = self.cursor.previous == first.span && is_digits(first.text);
        if is_one_number && self.cursor.builder.has_place(first.text) {
            let message = format!("{} is read as a number, not as the place", quoted(first.text));
            self.cursor.builder.diagnostics.warn(first.span, message);
        }
        self.cursor.take();
        if self.cursor.at("oo") {
            let span = self.cursor.take().span;
            let sum = left.into_sum(span, &mut self.cursor.builder.diagnostics)?;
            self.quantity.get_or_insert(Quantity::Infinity(span));
            return Ok(Value::Formula(Formula::Atom(Quantity::compared_with_infinity(
                sum, relation,
            ))));
        }
        let right = self.sum(None)?;
        let right = self.term(right)?;
        let span = first.span.to(self.cursor.previous);
        let atom = left.compare(relation, right, span, &mut self.cursor.builder.diagnostics)?;
        Ok(Value::Formula(Formula::Atom(atom)))
    }

    fn sum(&mut self, taken: Option<Token<'t>>) -> Parsed<Value> {
        let first = self.product(taken)?;
        if !matches!(self.cursor.token.text, "+" | "-") {
            return Ok(first);
        }
        let mut sum = self.term(first)?;
        while let sign @ ("+" | "-") = self.cursor.token.text {
            self.cursor.take();
            let part = self.product(None)?;
            let part = self.term(part)?;
            sum.add(if sign == "-" { part.negated() } else { part });
        }
        Ok(Value::Term(sum))
    }

    fn product(&mut self, taken: Option<Token<'t>>) -> Parsed<Value> {
        let start = taken.unwrap_or(self.cursor.token).span;
        let first = match taken {
            Some(word) => self.place(word),
            None => self.primary()?,
        };
        if !self.cursor.at("*") {
            return Ok(first);
        }
        let mut factors = vec![self.term(first)?];
        while self.cursor.eat("*") {
            let factor = self.primary()?;
            factors.push(self.term(factor)?);
        }
        let span = start.to(self.cursor.previous);
        Ok(Value::Term(Linear::product(factors, span, &mut self.cursor.builder.diagnostics)?))
    }

    fn primary(&mut self) -> Parsed<Value> {
        if !self.cursor.eat("(") {
            return self.atom();
        }
        let mut inner = self.nested(1, Self::equivalence)?;
        if let "U" | "UNTIL" | "R" | "RELEASE" = self.cursor.token.text {
            let left = self.formula(inner)?;
            let is_until = self.cursor.take().text.starts_with('U');
            let right = self.nested(1, Self::equivalence)?;
            let right = self.formula(right)?;
            inner = Value::Formula(if is_until { left.until(right) } else { left.releases(right) });
        }
        if self.cursor.eat(")") {
            Ok(inner)
        } else {
            Err(self.cursor.expected("an operator or `)`"))
        }
    }

    fn atom(&mut self) -> Parsed<Value> {
        let word = self.cursor.token;
        let is_operator =
            matches!(word.text, "AND" | "OR" | "XOR" | "NOT" | "->" | "<->" | "+" | "-" | "*");
        if !word.is_word() || is_operator || relation(word.text).is_some() {
            return Err(self.cursor.expected("a place, a number or a formula"));
        }
        self.cursor.take();
        let atom = match word.text {
            "TRUE" => Predicate::Constant(true),
            "FALSE" => Predicate::Constant(false),
            "DEADLOCK" => Predicate::Deadlock,
            "INITIAL" => self.initial(word.span)?,
            "FIREABLE" => self.fireable()?,
            "MAX" if self.cursor.at("(") => {
                let term = self.primary()?;
                let sum =
                    self.term(term)?.into_sum(word.span, &mut self.cursor.builder.diagnostics)?;
                self.quantity = Some(Quantity::Maximum(word.span, sum));
                Predicate::Constant(true)
            }
            "oo" => {
                self.refuse(word.span, super::quantity::INFINITY_ALONE);
                return Ok(Value::Term(Linear::default()));
            }
            _ => return self.number_or_place(word),
        };
        Ok(Value::Formula(Formula::Atom(atom)))
    }

    fn number_or_place(&mut self, word: Token) -> Parsed<Value> {
        let digits = word.text.strip_prefix(['-', '+']).unwrap_or(word.text);
        if is_digits(digits) {
            let size = Linear::number(self.cursor.builder.diagnostics.count(digits, word.span)?);
            let number = if word.text.starts_with('-') { size.negated() } else { size };
            return Ok(Value::Term(number));
        }
        let is_compared = relation(self.cursor.token.text).is_some();
        if !is_compared
            && word.text.contains(['<', '>', '=', '+'])
            && !self.cursor.builder.has_place(word.text)
        {
            let name = quoted(word.text);
            let message = format!("unknown place {name}: operators need blanks around them");
            return Err(self.cursor.error(word.span, message));
        }
        Ok(self.place(word))
    }

    fn place(&mut self, word: Token) -> Value {
        let place = self.cursor.builder.place(&word.name());
        self.faulty |= place.is_err();
        Value::Term(place.map(Linear::place).unwrap_or_default())
    }

    fn fireable(&mut self) -> Parsed<Predicate> {
        self.cursor.expect("(")?;
        let name = self.cursor.name("a transition's name")?;
        let transition = self.cursor.builder.transition(&name);
        self.faulty |= transition.is_err();
        self.cursor.expect(")")?;
        Ok(transition.map_or(Predicate::Constant(false), Predicate::Enabled))
    }

    fn initial(&mut self, span: Span) -> Parsed<Predicate> {
        self.cursor.builder.expand(self.cursor.builder.net().places.len(), span)?;
        if !self.cursor.builder.has_one_start() {
            self.refuse(span, "`INITIAL` needs one initial marking, and this net has many");
        }
        let net = self.cursor.builder.net();
        let as_at_first = |p| Predicate::count(p, Relation::Equal, net.place(p).initial.min);
        Ok(Predicate::And(net.place_ids().map(as_at_first).collect()))
    }

    fn chain(&mut self, first: Value, operator: &str, rule: Rule<Self>) -> Parsed<Vec<Formula>> {
        let mut parts = vec![self.formula(first)?];
        while self.cursor.eat(operator) {
            parts.push(self.operand(rule)?);
        }
        Ok(parts)
    }

    fn operand(&mut self, rule: Rule<Self>) -> Parsed<Formula> {
        let value = rule(self)?;
        self.formula(value)
    }

    fn formula(&mut self, value: Value) -> Parsed<Formula> {
        match value {
            Value::Formula(formula) => Ok(formula),
            Value::Term(_) => Err(self.cursor.expected("a comparison such as `>= 1`")),
        }
    }

    fn term(&mut self, value: Value) -> Parsed<Linear> {
        match value {
            Value::Term(term) => Ok(term),
            Value::Formula(_) => Err(self
                .cursor
                .error(self.cursor.previous, "this ends a formula, where a number is needed")),
        }
    }

    fn nested(&mut self, levels: usize, rule: Rule<Self>) -> Parsed<Value> {
        if self.nesting + levels > MAX_NESTING {
            return Err(self.cursor.builder.diagnostics.too_deep(self.cursor.previous));
        }
        self.nesting += levels;
        let inner = rule(self);
        self.nesting -= levels;
        inner
    }

    fn regroup_before(&mut self, operators: &[&str]) -> Parsed<()> {
        self.regroupings += usize::from(operators.contains(&self.cursor.token.text));
        if self.regroupings > MAX_NESTING {
            return Err(self.cursor.builder.diagnostics.too_deep(self.cursor.token.span));
        }
        Ok(())
    }

    fn refuse(&mut self, span: Span, why: &'static str) {
        self.refusal.get_or_insert((span, why));
    }
}

pub(super) fn relation(word: &str) -> Option<Relation> {
    Some(match word {
        "=" => Relation::Equal,
        "!=" | "<>" | "#" => Relation::NotEqual,
        "<" => Relation::Less,
        "<=" => Relation::AtMost,
        ">" => Relation::Greater,
        ">=" => Relation::AtLeast,
        _ => return None,
    })
}
