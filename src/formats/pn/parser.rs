//! Parses the declarations of `.pn`. After an error it goes on with the next declaration.

use std::borrow::Cow;

use super::lexer::{Keyword, Kind, Lexer, Token, spell};
use super::syntax::{
    Constant, Counts, Expression, Fair, Item, Name, Place, Places, Property, PropertyKind,
    Quantifier,
};
use crate::base::text::quoted;
use crate::base::{SourceId, Span};
use crate::formats::Diagnostic;
use crate::formats::diagnostics::{Diagnostics, Parsed, Reported};
use crate::formats::limits::MAX_DECLARATIONS;
use crate::formats::modalities::MODALITIES;
use crate::formats::spelling::Speller;
use crate::logic::Fairness;
use crate::net::{Relation, Tokens};

const CONNECTIVES: [&str; 2] = ["implies", "until"];

pub(super) struct Parser<'a, 'd> {
    lexer: Lexer<'a>,
    /// The next token to be taken. Never a comment.
    pub(super) token: Token<'a>,
    /// The last token taken, line breaks aside.
    pub(super) previous: Span,
    /// Inside parentheses a line break is a blank.
    open_parentheses: usize,
    pub(super) nesting: usize,
    /// In a temporal formula, where `always` begins no declaration.
    pub(super) in_formula: bool,
    /// Once they are more than a model may have, the rest of the text is of no use.
    declarations: usize,
    pub(super) diagnostics: &'d mut Diagnostics,
}

impl<'a, 'd> Parser<'a, 'd> {
    pub(super) fn new(source: SourceId, text: &'a str, diagnostics: &'d mut Diagnostics) -> Self {
        let mut lexer = Lexer::new(source, text);
        let (token, previous) = (lexer.next_code_token(), Span::new(source, 0..0));
        Self {
            lexer,
            token,
            previous,
            open_parentheses: 0,
            nesting: 0,
            in_formula: false,
            declarations: 0,
            diagnostics,
        }
    }

    pub(super) fn next_item(&mut self) -> Option<Item<'a>> {
        loop {
            (self.open_parentheses, self.in_formula) = (0, false);
            while self.eat(Kind::LineBreak) {}
            return Some(match self.token.kind {
                Kind::End => return None,
                _ if self.declarations > MAX_DECLARATIONS => return None,
                Kind::Keyword(Keyword::Place) => self.places(),
                Kind::Keyword(Keyword::Transition) => match self.transition() {
                    Some(transition) => {
                        self.declarations += 1;
                        transition
                    }
                    None => continue,
                },
                Kind::Keyword(Keyword::Never) => self.property(PropertyKind::Never),
                Kind::Keyword(Keyword::Always) => self.property(PropertyKind::Always),
                Kind::Keyword(Keyword::Reach) => self.property(PropertyKind::Reach),
                Kind::Word if let Some(kind) = PropertyKind::of_word(self.token.text) => {
                    self.property(kind)
                }
                Kind::Word if self.token.text == "fair" => self.fair(),
                Kind::Word if self.token.text == "const" => self.constants(),
                // What a misspelt declaration declares still counts, or each use would be an error.
                _ => match self.stray_word() {
                    Some("place") => self.places(),
                    _ => {
                        self.skip_declaration();
                        continue;
                    }
                },
            });
        }
    }

    /// A text that is one predicate. No declaration can follow, so any line break is a blank.
    pub(super) fn lone_predicate(mut self, kind: PropertyKind) -> Parsed<Expression<'a>> {
        (self.open_parentheses, self.in_formula) = (1, kind.is_temporal());
        self.continue_line();
        let predicate = self.expression()?;
        self.expect(Kind::End, "an operator or the end of the predicate")?;
        Ok(predicate)
    }

    fn constants(&mut self) -> Item<'a> {
        let (keyword, mut constants) = (self.take().span, Vec::new());
        let mut start = keyword;
        while let Ok(name) = self.name("the constant's name") {
            let value =
                self.expect(Kind::Relation(Relation::Equal), "`=`").and_then(|_| self.number());
            let is_whole = value.is_ok();
            constants.push(Constant { name, value: value.ok(), span: start.to(self.previous) });
            if !is_whole || !self.eat_and_continue(Kind::Comma) {
                _ = is_whole
                    .then(|| self.expect_line_end("an operator, `,` or the end of the line"));
                break;
            }
            start = self.token.span;
        }
        self.skip_declaration();
        Item::Constants(constants, keyword.to(self.previous))
    }

    fn places(&mut self) -> Item<'a> {
        let keyword = self.take().span;
        let mut places = Vec::new();
        loop {
            if self.place(&mut places).is_err() {
                // The places behind a faulty one still count, or each use would be an error too.
                while !self.at_line_end()
                    && (self.token.kind != Kind::Comma || self.open_parentheses > 0)
                {
                    self.take();
                }
            }
            if self.declarations > MAX_DECLARATIONS || !self.eat_and_continue(Kind::Comma) {
                return Item::Places(Places { places, span: keyword.to(self.previous) });
            }
        }
    }

    fn place(&mut self, places: &mut Vec<Place<'a>>) -> Parsed<()> {
        let name = self.place_name()?;
        let mut place =
            Place { span: name.span, name, binders: None, initial: None, capacity: None };
        let body = self.place_body(&mut place);
        place.span = place.span.to(self.previous);
        places.push(place);
        self.declarations += 1;
        body
    }

    fn place_body(&mut self, place: &mut Place<'a>) -> Parsed<()> {
        place.binders = self.family()?;
        let mut next = "`=`, `>=`, `capacity`, `,` or the end of the line";
        if let Kind::Relation(relation @ (Relation::Equal | Relation::AtLeast)) = self.token.kind {
            place.initial = Some(self.counts(relation)?.into());
            next = "`capacity`, `,` or the end of the line";
        }
        if self.eat_word("capacity") {
            (place.capacity, next) = (Some(self.number()?.into()), "`,` or the end of the line");
        }
        if self.token.kind == Kind::Comma { Ok(()) } else { self.expect_line_end(next) }
    }

    fn fair(&mut self) -> Item<'a> {
        let mut fair =
            Fair { fairness: Fairness::Weak, transitions: Vec::new(), span: self.take().span };
        if self.fair_body(&mut fair).is_err() {
            self.skip_declaration();
        }
        Item::Fair(Fair { span: fair.span.to(self.previous), ..fair })
    }

    fn fair_body(&mut self, fair: &mut Fair<'a>) -> Parsed<()> {
        let fairness = Fairness::from_word(self.token.text).filter(|&word| word != Fairness::None);
        fair.fairness = fairness.ok_or_else(|| self.expected("`weak` or `strong`"))?;
        self.take();
        loop {
            fair.transitions.push(self.transition_reference()?);
            if !self.eat_and_continue(Kind::Comma) {
                return self.expect_line_end("`,` or the end of the line");
            }
        }
    }

    fn property(&mut self, kind: PropertyKind) -> Item<'a> {
        self.in_formula = kind.is_temporal();
        let keyword = self.take().span;
        let mut property = Property { kind, keyword, name: None, predicate: None, span: keyword };
        if self.property_body(&mut property).is_err() {
            self.skip_declaration();
        }
        property.span = keyword.to(self.previous);
        self.declarations += 1;
        Item::Property(property)
    }

    fn property_body(&mut self, property: &mut Property<'a>) -> Parsed<()> {
        let is_name = |kind| matches!(kind, Kind::Word | Kind::Quoted);
        let second = self.peek().kind;
        let is_operator =
            |word| MODALITIES.iter().any(|own| own.0 == word) || CONNECTIVES.contains(&word);
        let is_operation = is_operator(self.token.text) && property.kind.is_temporal()
            || is_operator(self.peek().text)
            || self.quantifier().is_some();
        if second == Kind::Colon || (is_name(self.token.kind) && is_name(second) && !is_operation) {
            property.name = Some(self.name("the property's name")?);
            self.expect(Kind::Colon, "`:`")?;
        } else {
            self.eat(Kind::Colon);
        }
        let predicate = self.expression()?;
        self.expect_line_end("an operator or the end of the line")?;
        property.predicate = Some(predicate);
        Ok(())
    }

    /// Reports the start of a line that is no declaration, and gives the keyword that it may mean.
    fn stray_word(&mut self) -> Option<&'static str> {
        if self.diagnostics.is_full() {
            return None;
        }
        let keywords = super::completion::DECLARATIONS.iter().copied();
        let error = self.mismatch("a declaration, such as `place`, `transition` or `never`");
        let meant = Speller::default().nearest(self.token.text, keywords);
        self.diagnostics.push(match meant {
            Some(keyword) => error.suggesting(keyword),
            None => error,
        });
        meant
    }

    pub(super) fn skip_declaration(&mut self) {
        use Kind::{Comma, Minus, Plus, Semicolon, Star};
        while !self.at_line_end() {
            if let Comma
            | Semicolon
            | Plus
            | Minus
            | Star
            | Kind::Keyword(Keyword::And | Keyword::Or) = self.take().kind
            {
                self.continue_line();
            }
        }
    }
}

/// Names and numbers.
impl<'a> Parser<'a, '_> {
    /// A name in a position where even a keyword can be nothing else.
    pub(super) fn name(&mut self, what: &str) -> Parsed<Name<'a>> {
        let Token { kind, text, span } = self.token;
        let text = match kind {
            Kind::Word | Kind::Keyword(_) => text.into(),
            Kind::Quoted => unquote(text).map_err(|why| self.diagnostics.error(span, why))?,
            _ => return Err(self.expected(what)),
        };
        self.take();
        Ok(Name { text, span })
    }

    pub(super) fn place_name(&mut self) -> Parsed<Name<'a>> {
        let Token { kind, text, span } = self.token;
        if let Kind::Keyword(_) = kind {
            let message = format!("`{text}` is a keyword, and needs quotes to name a place");
            self.diagnostics.push(Diagnostic::error(span, message).suggesting(&spell(text)));
        }
        self.name("a place's name")
    }

    pub(super) fn count(&mut self) -> Parsed<Tokens> {
        let number = self.expect(Kind::Number, "a whole number from 0 up")?;
        self.diagnostics.count(number.text, number.span)
    }

    /// The relation and a number, or after `=` a range such as `2..5`, with both ends included.
    pub(super) fn counts(&mut self, relation: Relation) -> Parsed<Counts<'a>> {
        let start = self.take().span;
        let (first, mut last) = (self.number()?, None);
        if relation == Relation::Equal && self.eat(Kind::Range) {
            if self.at_line_end() || matches!(self.token.kind, Kind::Comma | Kind::Arrow) {
                let message = "a range is written `2..5`, or `>= 2` with no end";
                return Err(self.diagnostics.error(first.span.to(self.previous), message));
            }
            last = Some(self.number()?.into());
        }
        Ok(Counts { relation, first, last, span: start.to(self.previous) })
    }

    /// The words are quantifiers only in front of `NAME in`, so they can be names too.
    pub(super) fn quantifier(&self) -> Option<Quantifier> {
        let quantifier = match self.token.text {
            "forall" => Quantifier::Forall,
            "exists" => Quantifier::Exists,
            "sum" => Quantifier::Sum,
            _ => return None,
        };
        let mut ahead = self.lexer.clone();
        let [name, word, after] = [(); 3].map(|()| ahead.next_code_token());
        let is_operand = matches!(
            after.kind,
            Kind::Word | Kind::Quoted | Kind::Number | Kind::Open | Kind::Minus
        );
        let is_connective = CONNECTIVES.contains(&name.text);
        (matches!(name.kind, Kind::Word | Kind::Quoted)
            && word.text == "in"
            && is_operand
            && !is_connective)
            .then_some(quantifier)
    }
}

/// Moving through the tokens.
impl<'a> Parser<'a, '_> {
    pub(super) fn take(&mut self) -> Token<'a> {
        let taken = std::mem::replace(&mut self.token, self.lexer.next_code_token());
        match taken.kind {
            Kind::LineBreak | Kind::End => return taken,
            Kind::Open | Kind::OpenBracket => self.open_parentheses += 1,
            Kind::Close | Kind::CloseBracket => {
                self.open_parentheses = self.open_parentheses.saturating_sub(1)
            }
            _ => {}
        }
        self.previous = taken.span;
        if self.open_parentheses > 0 {
            self.continue_line();
        }
        taken
    }

    pub(super) fn peek(&self) -> Token<'a> {
        self.lexer.clone().next_code_token()
    }

    /// The same as a peek, and much cheaper.
    #[inline]
    pub(super) fn is_before_star(&self) -> bool {
        self.lexer.rest().trim_start_matches(super::lexer::is_blank).starts_with('*')
    }

    pub(super) fn eat(&mut self, kind: Kind) -> bool {
        let found = self.token.kind == kind;
        if found {
            self.take();
        }
        found
    }

    /// Takes a word that is special only where no name can stand, and so is not reserved.
    pub(super) fn eat_word(&mut self, word: &str) -> bool {
        self.token.text == word && self.eat(Kind::Word)
    }

    /// Takes a comma or an operator, after which the declaration may go on in the next line.
    pub(super) fn eat_and_continue(&mut self, kind: Kind) -> bool {
        let found = self.eat(kind);
        if found {
            self.continue_line();
        }
        found
    }

    /// Stops before a new declaration, so that a half-typed line does not swallow the next.
    fn continue_line(&mut self) {
        while self.token.kind == Kind::LineBreak
            && match self.peek().kind {
                Kind::Keyword(Keyword::Always) => self.in_formula,
                Kind::Keyword(next) => !next.starts_declaration(),
                _ => true,
            }
        {
            self.take();
        }
    }

    pub(super) fn at_line_end(&self) -> bool {
        matches!(self.token.kind, Kind::LineBreak | Kind::End)
    }

    pub(super) fn expect_line_end(&mut self, what: &str) -> Parsed<()> {
        if self.at_line_end() { Ok(()) } else { Err(self.expected(what)) }
    }

    pub(super) fn expect(&mut self, kind: Kind, what: &str) -> Parsed<Token<'a>> {
        if self.token.kind == kind { Ok(self.take()) } else { Err(self.expected(what)) }
    }

    pub(super) fn expected(&mut self, what: &str) -> Reported {
        let error = self.mismatch(what);
        self.diagnostics.push(error)
    }

    pub(super) fn mismatch(&self, what: &str) -> Diagnostic {
        if self.at_line_end() {
            let message = format!("expected {what}, found the end of the line");
            return Diagnostic::error(self.previous.after(), message);
        }
        let Token { text, span, .. } = self.token;
        let error = Diagnostic::error(span, format!("expected {what}, found {}", quoted(text)));
        match our_spelling(text) {
            Some("->") if !what.contains("->") => error,
            Some(ours) => error.suggesting(ours),
            None => error,
        }
    }
}

/// How `.pn` writes a symbol that people bring from elsewhere.
pub(in crate::formats) fn our_spelling(foreign: &str) -> Option<&'static str> {
    Some(match foreign {
        "==" => "=",
        "<>" | "≠" => "!=",
        "=<" | "≤" => "<=",
        "≥" => ">=",
        "=>" | "→" => "->",
        "&&" | "&" | "∧" | "AND" => "and",
        "||" | "|" | "∨" | "OR" => "or",
        "!" | "¬" => "not ",
        "//" => "#",
        _ => return None,
    })
}

fn unquote(token: &str) -> Result<Cow<'_, str>, &'static str> {
    match token[1..].strip_suffix('"') {
        Some(inner) if !inner.contains('\\') => Ok(inner.into()),
        _ => serde_json::from_str::<String>(token).map(Cow::from).map_err(|error| {
            if error.is_eof() {
                "this name lacks its closing `\"`"
            } else {
                "this name has a bad escape: those of JSON are allowed, such as `\\\\` and `\\\"`"
            }
        }),
    }
}
