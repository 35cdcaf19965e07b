//! The source line that a span starts on, cut to a readable length and safe to print.

use std::ops::Range;

use crate::base::Span;
use crate::base::text::{clipped, printable};
use crate::workspace::Snapshot;

/// How many characters to keep before the span, and from its start on.
const BEFORE: usize = 50;
const AFTER: usize = 100;

pub(super) struct Excerpt {
    /// From 1.
    pub(super) line: usize,
    pub(super) text: String,
    /// Where the span is in `text`.
    pub(super) marked: Range<usize>,
}

impl Excerpt {
    pub(super) fn new(snapshot: &Snapshot, span: Span) -> Self {
        let source = &*snapshot.source(span.source).text;
        let at = snapshot.line_col(span.source, span.start);
        let start = source.floor_char_boundary(span.start as usize);
        let before = &source[start - at.col as usize..start];
        let mut text = match before.char_indices().nth_back(BEFORE) {
            Some((cut, _)) => format!("…{}", shown(&before[cut..])),
            None => shown(before),
        };
        let rest = clipped(&source[start..], AFTER);
        let rest = rest.split(['\n', '\r']).next().unwrap_or_default();
        let length = (span.end as usize).saturating_sub(start);
        let (inside, after) = rest.split_at(rest.floor_char_boundary(length));
        let marked_from = text.len();
        text += &shown(inside);
        let marked = marked_from..text.len();
        text += &shown(after);
        Self { line: at.line as usize + 1, text, marked }
    }
}

fn shown(text: &str) -> String {
    printable(&text.replace('\t', "    ")).into_owned()
}
