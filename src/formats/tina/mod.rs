//! The reader of Tina's `.net`. Nodes need no declaration, and may have several, which are merged.

#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Node;
use super::arcs::{self, ArcKind};
use super::builder::{Builder, Name};
use super::diagnostics::{Parsed, is_digits};
use super::scanner::Scanner;
use super::timing::Timing;
use super::{Diagnostic, Restriction};
use crate::base::{Declaration, Span};
use crate::net::{Interval, MAX_TOKENS, PlaceId, Tokens};

const KEYWORDS: [&str; 6] = ["net", "pl", "tr", "pr", "lb", "nt"];

pub(super) fn starts_like_net(first_line: &str) -> bool {
    let mut words = first_line.split_whitespace();
    words.next().is_some_and(|word| KEYWORDS.contains(&word))
        && words.next().is_some_and(|name| name.starts_with(|c| c == '{' || in_name(c)))
}

pub(super) fn read_net<'a>(builder: &mut Builder<'a>, path: &Path, text: &'a Arc<str>) {
    let source = builder.add_source(path, text, spell);
    let text = Scanner::new(source, text, false, builder);
    let (arcs, timing, declared) = Default::default();
    let mut reader = Reader { text, arcs, timing, declared };
    while reader.text.peek().is_some() {
        if reader.declaration().is_err() {
            reader.skip_declaration();
        }
    }
    let Reader { arcs, timing, .. } = reader;
    timing.report(&mut builder.diagnostics);
    arcs::connect(builder, arcs);
}

fn spell(name: &str) -> Cow<'_, str> {
    if !name.is_empty() && name.chars().all(in_name) && !KEYWORDS.contains(&name) {
        return name.into();
    }
    format!("{{{}}}", name.replace('\\', "\\\\").replace('{', "\\{").replace('}', "\\}")).into()
}

fn in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

struct Reader<'a, 'b> {
    text: Scanner<'a, 'b, 'a>,
    arcs: Vec<arcs::Arc>,
    timing: Timing,
    /// The nodes that have had a `pl` or `tr` of their own.
    declared: FxHashSet<Node>,
}

impl<'a> Reader<'a, '_> {
    fn declaration(&mut self) -> Parsed<()> {
        let keyword = self.bare_name();
        if !KEYWORDS.contains(&keyword) {
            return Err(self.text.expected("`net`, `pl`, `tr`, `pr`, `lb` or `nt`"));
        }
        let behind = self.text.rest()[keyword.len()..].trim_start_matches([' ', '\t']);
        let start = self.text.take(keyword.len());
        // Or it would take the first word of the next declaration for its name.
        if behind.starts_with(['\r', '\n', '#']) && self.at_declaration() {
            let message =
                format!("`{keyword}` starts a declaration: as a name, write `{{{keyword}}}`");
            return Err(self.text.error(start, message));
        }
        match keyword {
            "pl" | "tr" => self.node(keyword == "pl", start),
            "pr" => {
                let why = "priorities are not supported: they can forbid runs";
                self.restriction(Restriction::Priorities, start, why);
                while !self.at_declaration() {
                    if !self.text.eat(">") && !self.text.eat("<") {
                        self.name()?;
                    }
                }
                Ok(())
            }
            // A name, a label or a note: one to three words.
            _ => {
                self.name()?;
                for _ in 0..match keyword {
                    "nt" => 2,
                    "lb" => 1,
                    _ => 0,
                } {
                    self.name()?;
                }
                Ok(())
            }
        }
    }

    fn node(&mut self, is_place: bool, start: Span) -> Parsed<()> {
        let name = self.name()?;
        let name_span = name.span;
        let node = self.mention(is_place, name);
        let body = self.body(node);
        if self.declared.insert(node) {
            self.text
                .builder
                .redeclare(node, Declaration { name: name_span, whole: self.text.since(start) });
        }
        body
    }

    fn body(&mut self, node: Node) -> Parsed<()> {
        if self.text.eat(":") {
            self.name()?;
        }
        match (node, self.text.peek()) {
            (Node::Place(place), Some(b'(')) => self.marking(place)?,
            (Node::Transition(_), Some(b'[' | b']')) => self.interval()?,
            _ => {}
        }
        if self.at_declaration() {
            return Ok(());
        }
        let is_place = matches!(node, Node::Place(_));
        while !self.text.eat("->") {
            if self.at_declaration() {
                return Err(self.text.expected("`->`"));
            }
            self.arc(node, !is_place)?;
        }
        while !self.at_declaration() {
            self.arc(node, is_place)?;
        }
        Ok(())
    }

    fn marking(&mut self, place: PlaceId) -> Parsed<()> {
        let start = self.text.take(1);
        let tokens = self.count()?;
        self.text.expect(")")?;
        let (span, earlier) =
            (self.text.since(start), self.text.builder.net().place(place).initial.min);
        if earlier + tokens > MAX_TOKENS {
            return Err(self.text.builder.diagnostics.too_large(span, "the sum of the markings"));
        }
        if earlier > 0 {
            self.text.warn(span, "this place has a marking already, and the two are added");
        }
        self.text.builder.place_mut(place).initial = Interval::exactly(earlier + tokens);
        Ok(())
    }

    fn interval(&mut self) -> Parsed<()> {
        let start = self.text.here();
        let starts_open = self.bracket()? == b']';
        let earliest = self.count()?;
        self.text.expect(",")?;
        let latest = if self.text.eat("w") { None } else { Some(self.count()?) };
        let is_open = (self.bracket()? == b'[') | starts_open;
        let span = self.text.since(start);
        if latest.is_some_and(|latest| latest < earliest + Tokens::from(is_open)) {
            return Err(self.text.error(span, "this interval is empty"));
        }
        self.timing.add(span, starts_open || earliest > 0, latest.is_some());
        Ok(())
    }

    fn restriction(&mut self, kind: Restriction, span: Span, why: &str) {
        self.text.builder.diagnostics.restriction(kind, Diagnostic::error(span, why));
    }

    fn bracket(&mut self) -> Parsed<u8> {
        let bracket = self.text.peek().filter(|byte| b"[]".contains(byte));
        let bracket = bracket.ok_or_else(|| self.text.expected("`]` or `[`"))?;
        self.text.take(1);
        Ok(bracket)
    }

    /// `is_input` tells whether the arc leads into a transition.
    fn arc(&mut self, node: Node, is_input: bool) -> Parsed<()> {
        let name = self.name()?;
        let start = name.span;
        let other = self.mention(matches!(node, Node::Transition(_)), name);
        let ordinary = if is_input { ArcKind::Input } else { ArcKind::Output };
        let (kind, weight) = if self.text.eat("*") {
            (ordinary, self.count()?)
        } else if is_input && self.text.eat("?") {
            (if self.text.eat("-") { ArcKind::Inhibitor } else { ArcKind::Read }, self.count()?)
        } else if is_input && self.text.eat("!") {
            self.text.eat("-");
            self.count()?;
            let why = "stopwatch arcs belong to a time net, and are not supported";
            self.restriction(Restriction::Time, self.text.since(start), why);
            return Ok(());
        } else {
            (ordinary, 1)
        };
        if let (Node::Place(place), Node::Transition(transition))
        | (Node::Transition(transition), Node::Place(place)) = (node, other)
        {
            self.arcs.push(arcs::Arc {
                transition,
                kind,
                place,
                weight,
                span: self.text.since(start),
            });
        }
        Ok(())
    }

    fn mention(&mut self, is_place: bool, name: Name<'a>) -> Node {
        if is_place {
            Node::Place(self.text.builder.place_or_new(name))
        } else {
            Node::Transition(self.text.builder.transition_or_new(name))
        }
    }

    /// A number, perhaps with a letter for a power of 1000.
    fn count(&mut self) -> Parsed<Tokens> {
        let word = self.bare_name();
        let power = "KMGTPE".find(|unit| word.ends_with(unit)).map_or(0, |index| index + 1);
        let digits = &word[..word.len() - power.min(1)];
        if !is_digits(digits) {
            return Err(self.text.expected("a whole number from 0 up"));
        }
        let span = self.text.take(word.len());
        self.text.builder.diagnostics.count(&format!("{digits}{}", "000".repeat(power)), span)
    }

    fn name(&mut self) -> Parsed<Name<'a>> {
        if self.text.peek() == Some(b'{') {
            return self.braced_name();
        }
        match self.bare_name() {
            "" => Err(self.text.expected("a name")),
            word => Ok(self.text.take_name(word)),
        }
    }

    fn braced_name(&mut self) -> Parsed<Name<'a>> {
        let (rest, mut text) = (self.text.rest(), String::new());
        let mut chars = rest.char_indices().skip(1).peekable();
        while let Some((offset, c)) = chars.next() {
            match c {
                '}' => return Ok(Name { text: text.into(), span: self.text.take(offset + 1) }),
                '\\' => text
                    .push(chars.next_if(|next| "{}\\".contains(next.1)).map_or(c, |next| next.1)),
                _ => text.push(c),
            }
        }
        let all = self.text.take(rest.len());
        Err(self.text.error(Span { end: all.start + 1, ..all }, "this name lacks its closing `}`"))
    }

    fn bare_name(&self) -> &'a str {
        let rest = self.text.rest();
        &rest[..rest.find(|c| !in_name(c)).unwrap_or(rest.len())]
    }

    fn at_declaration(&self) -> bool {
        self.text.peek().is_none() || KEYWORDS.contains(&self.bare_name())
    }

    fn skip_declaration(&mut self) {
        while !self.at_declaration() {
            if self.text.peek() == Some(b'{') || !self.bare_name().is_empty() {
                _ = self.name();
            } else {
                self.text.skip();
            }
        }
    }
}
