//! The places of the shared and local states, made when a state first occurs.

use foldhash::HashMap;

use crate::base::Span;
use crate::formats::Node;
use crate::formats::builder::{Builder, Name, numbered};
use crate::formats::diagnostics::{Parsed, Reported};
use crate::formats::scanner::Scanner;
use crate::net::PlaceId;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Shared,
    Local,
}

/// The default is for a net of another format, which must have places of the right names.
#[derive(Default)]
pub(in crate::formats) struct States {
    /// How many states of each [`Kind`] the first line declares, and where.
    sizes: Option<[(u64, Span); 2]>,
    places: [HashMap<u64, PlaceId>; 2],
    /// Bfc lets a target name a state beyond the declared ones, which no thread can reach.
    pub(super) in_target: bool,
}

impl States {
    /// Reads the first line.
    pub(super) fn declare(text: &mut Scanner) -> Parsed<Self> {
        if !text.peek().is_some_and(|byte| byte.is_ascii_digit()) {
            return Err(text.expected(
                "the numbers of shared and local states, with which Bfc's format starts",
            ));
        }
        let sizes = [text.number()?, text.number()?];
        if !text.at_line_end() {
            return Err(
                text.expected("the end of the line, after the numbers of shared and local states")
            );
        }
        Ok(Self { sizes: Some(sizes), ..Self::default() })
    }

    #[inline]
    pub(super) fn read(&mut self, text: &mut Scanner, kind: Kind) -> Parsed<PlaceId> {
        let (number, span) = text.number()?;
        match self.places[kind as usize].get(&number) {
            Some(&place) => {
                text.builder.refer(span, Node::Place(place));
                Ok(place)
            }
            None => self.add(text.builder, kind, number, span),
        }
    }

    pub(super) fn zero(&mut self, builder: &mut Builder, kind: Kind) -> Parsed<PlaceId> {
        let (_, span) = self.sizes.ok_or(Reported)?[kind as usize];
        let known = self.places[kind as usize].get(&0).copied();
        known.map_or_else(|| self.add(builder, kind, 0, span), Ok)
    }

    fn add(
        &mut self,
        builder: &mut Builder,
        kind: Kind,
        number: u64,
        span: Span,
    ) -> Parsed<PlaceId> {
        let word = ["shared", "local"][kind as usize];
        let text = numbered(word, number).into();
        let Some(sizes) = self.sizes else { return builder.place(&Name { text, span }) };
        let (size, header) = sizes[kind as usize];
        if number >= size {
            let message = format!(
                "there is no {word} state {number}: the net declares {size}, numbered from 0"
            );
            if !self.in_target {
                return Err(builder.diagnostics.error(span, message));
            }
            builder.diagnostics.warn(span, message);
            return Ok(builder.place_or_new(Name { text, span: header }));
        }
        // A declaration is always in the net's own file.
        let span = if span.source == header.source { span } else { header };
        let place = builder.place_or_new(Name { text, span });
        self.places[kind as usize].insert(number, place);
        Ok(place)
    }
}
