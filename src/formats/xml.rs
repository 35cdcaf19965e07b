//! An XML document as a flat tree with positions, so that no depth of nesting needs recursion.
//!
//! Only XML's own five entities and character references are expanded, and no other file is ever
//! opened. Namespace prefixes are dropped.

use std::borrow::Cow;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::builder::Name;
use super::diagnostics::{Diagnostics, Parsed};
use super::limits::WORK_OF_TOKEN;
use crate::base::text::{quoted, shown};
use crate::base::{SourceId, Span, checkpoint};

pub(super) struct Document<'a> {
    source: SourceId,
    text: &'a str,
    /// In the order of their start tags.
    elements: Vec<Entry>,
    /// The name and the raw value of each.
    attributes: Vec<[Range<u32>; 2]>,
}

struct Entry {
    name: Range<u32>,
    whole: Range<u32>,
    content: Range<u32>,
    attributes: Range<u32>,
    /// The index of the first element that is not inside this one.
    after: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Element<'d, 'a> {
    document: &'d Document<'a>,
    index: usize,
}

/// The name of the first element, found without reading further.
pub(super) fn root_name(text: &str) -> Option<String> {
    let mut reader = Reader::from_str(text);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return Some(tag.local_name().into_inner().to_owned());
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

impl<'a> Document<'a> {
    pub(super) fn parse(source: SourceId, text: &'a str, log: &mut Diagnostics) -> Parsed<Self> {
        let mut document = Self { source, text, elements: Vec::new(), attributes: Vec::new() };
        match document.fill() {
            Ok(()) => Ok(document),
            Err((range, cause)) => {
                let range =
                    text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end);
                Err(log.error(Span::new(source, range), format!("cannot read this XML: {cause}")))
            }
        }
    }

    pub(super) fn root(&self) -> Element<'_, 'a> {
        Element { document: self, index: 0 }
    }

    fn fill(&mut self) -> Result<(), (Range<usize>, String)> {
        let body = self.text.trim_start_matches('\u{feff}');
        let base = self.text.len() - body.len();
        let mut reader = Reader::from_str(body);
        reader.config_mut().trim_text_start = true;
        let mut open = Vec::new();
        loop {
            let event = reader.read_event().map_err(|error| {
                let at = base + reader.error_position() as usize;
                (at..at + 1, shown(&error.to_string()))
            })?;
            checkpoint(2 * WORK_OF_TOKEN);
            let end = base + reader.buffer_position() as usize;
            match &event {
                Event::Start(tag) | Event::Empty(tag) => {
                    let is_second_root = open.is_empty() && !self.elements.is_empty();
                    let whole = self.range(tag).start as usize - 1..end;
                    if is_second_root {
                        return Err((whole, "a file has only one outermost element".into()));
                    }
                    if let Event::Start(_) = event {
                        open.push(self.elements.len());
                    }
                    self.add(tag, whole.clone()).map_err(|cause| (whole, cause))?;
                }
                Event::End(tag) => {
                    let (start, after) = (self.range(tag).start - 2, self.elements.len() as u32);
                    if let Some(entry) = open.pop().map(|index| &mut self.elements[index]) {
                        (entry.content.end, entry.whole.end) = (start, end as u32);
                        entry.after = after;
                    }
                }
                Event::GeneralRef(name) => {
                    let range = end - name.len() - "&;".len()..end;
                    check_references(&self.text[range.clone()]).map_err(|cause| (range, cause))?;
                }
                Event::DocType(rules) if rules.contains("<!ATTLIST") => {
                    return Err((end - 1..end, "attribute defaults are not supported".into()));
                }
                Event::Eof => break,
                _ => {}
            }
        }
        match open.pop().map(|index| Element { document: self, index }) {
            Some(element) => Err((element.tag().range(), "this element is never closed".into())),
            None if self.elements.is_empty() => Err((base..base, "it has no element".into())),
            None => Ok(()),
        }
    }

    fn add(&mut self, tag: &BytesStart, whole: Range<usize>) -> Result<(), String> {
        let first = self.attributes.len() as u32;
        // The reader's own search for repeats allocates, and is only worth it in a long tag.
        let is_long = tag.len() > 256;
        for attribute in tag.attributes().with_checks(is_long) {
            let attribute = attribute.map_err(|error| shown(&error.to_string()))?;
            if !is_long
                && self.value(first as usize..self.attributes.len(), attribute.key.0).is_some()
            {
                return Err(format!("the attribute {} is given twice", quoted(attribute.key.0)));
            }
            if attribute.value.contains('&') {
                check_references(&attribute.value)?;
            }
            self.attributes.push([self.range(attribute.key.0), self.range(&attribute.value)]);
        }
        let (start, end) = (whole.start as u32, whole.end as u32);
        self.elements.push(Entry {
            name: self.range(tag.local_name().into_inner()),
            whole: start..end,
            content: end..end,
            attributes: first..self.attributes.len() as u32,
            after: self.elements.len() as u32 + 1,
        });
        Ok(())
    }

    #[inline]
    fn value(&self, attributes: Range<usize>, name: &str) -> Option<&Range<u32>> {
        let is_it =
            |[key, _]: &&[Range<u32>; 2]| key.len() == name.len() && self.slice(key) == name;
        self.attributes[attributes].iter().find(is_it).map(|[_, value]| value)
    }

    /// Where `part` is. A reader of a string only ever hands out slices of it.
    fn range(&self, part: &str) -> Range<u32> {
        let start = (part.as_ptr().addr() - self.text.as_ptr().addr()) as u32;
        start..start + part.len() as u32
    }

    fn slice(&self, range: &Range<u32>) -> &'a str {
        &self.text[range.start as usize..range.end as usize]
    }

    fn span(&self, range: &Range<u32>) -> Span {
        Span { source: self.source, start: range.start, end: range.end }
    }
}

impl<'d, 'a> Element<'d, 'a> {
    pub(super) fn name(self) -> &'a str {
        self.document.slice(&self.entry().name)
    }

    /// The name in the start tag.
    pub(super) fn tag(self) -> Span {
        self.document.span(&self.entry().name)
    }

    pub(super) fn span(self) -> Span {
        self.document.span(&self.entry().whole)
    }

    pub(super) fn children(self) -> impl Iterator<Item = Self> {
        let Self { document, index } = self;
        let inside = move |index: usize| {
            checkpoint(WORK_OF_TOKEN);
            (index < self.entry().after as usize).then_some(Self { document, index })
        };
        std::iter::successors(inside(index + 1), move |child| inside(child.entry().after as usize))
    }

    pub(super) fn children_named(self, name: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    pub(super) fn child(self, name: &str) -> Option<Self> {
        self.children_named(name).next()
    }

    #[inline]
    pub(super) fn attribute(self, name: &str) -> Option<Name<'a>> {
        let (document, own) = (self.document, &self.entry().attributes);
        let value = document.value(own.start as usize..own.end as usize, name)?;
        Some(Name { text: unescaped(document.slice(value)), span: document.span(value) })
    }

    /// The name of each attribute, and where it is.
    pub(super) fn attribute_names(self) -> impl Iterator<Item = (&'a str, Span)> {
        let (document, own) = (self.document, &self.entry().attributes);
        let attributes = document.attributes[own.start as usize..own.end as usize].iter();
        attributes.map(|[name, _]| (document.slice(name), document.span(name)))
    }

    pub(super) fn has(self, attribute: &str, value: &str) -> bool {
        self.attribute(attribute).is_some_and(|found| found.text == value)
    }

    /// The text inside it, without the blanks around it.
    pub(super) fn text(self) -> Name<'a> {
        let raw = self.document.slice(&self.entry().content).trim();
        let text = if raw.contains('<') { without_markup(raw).into() } else { unescaped(raw) };
        Name { text, span: self.document.span(&self.document.range(raw)) }
    }

    fn entry(self) -> &'d Entry {
        &self.document.elements[self.index]
    }
}

fn check_references(raw: &str) -> Result<(), String> {
    unescape(raw).map(drop).map_err(|_| {
        format!("{} has an entity that XML does not predefine, and no other is read", quoted(raw))
    })
}

/// The references were checked when the document was parsed.
fn unescaped(raw: &str) -> Cow<'_, str> {
    if raw.contains('&') { unescape(raw).unwrap_or(raw.into()) } else { raw.into() }
}

fn without_markup(content: &str) -> String {
    let (mut reader, mut text) = (Reader::from_str(content), String::new());
    loop {
        match reader.read_event() {
            Ok(Event::Text(part)) => text += &part,
            Ok(Event::CData(part)) => text += &part,
            Ok(Event::GeneralRef(name)) => text += &unescaped(&format!("&{};", &*name)),
            Ok(Event::Eof) | Err(_) => return text.trim().to_owned(),
            Ok(_) => {}
        }
    }
}
