//! Collects what the readers have to report, and words what they all have to say.

use super::limits::{MAX_DECLARATIONS, MAX_NAME_BYTES, MAX_NESTING};
use super::{Diagnostic, Fix, Restriction, Severity};
use crate::base::text::{printable, quoted};
use crate::base::{Span, checkpoint};
use crate::net::{MAX_TOKENS, Tokens};

/// Beyond this many errors, or warnings, the file is probably no net at all.
const MAX_OF_SEVERITY: usize = 1000;

/// A failure whose cause is already among the diagnostics.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reported;

pub(super) type Parsed<T> = Result<T, Reported>;

#[derive(Default)]
pub(super) struct Diagnostics {
    list: Vec<Diagnostic>,
    errors: usize,
    warnings: usize,
    declarations: usize,
    reads_skeleton: bool,
    /// Those that the text has, whether they were refused or ignored.
    restrictions: Vec<Restriction>,
}

impl Diagnostics {
    pub(super) fn new(reads_skeleton: bool) -> Self {
        Self { reads_skeleton, ..Self::default() }
    }

    /// Refuses the first restriction of its kind, unless only the skeleton is read. Either way the
    /// reader goes on as if it were not there.
    pub(super) fn restriction(&mut self, kind: Restriction, mut refusal: Diagnostic) {
        if self.restrictions.contains(&kind) {
            return;
        }
        self.restrictions.push(kind);
        if !self.reads_skeleton {
            refusal.message += &format!("; --skeleton checks the net with no {}", kind.noun());
            self.push(Diagnostic { offers_skeleton: true, ..refusal });
        }
    }

    pub(super) fn ignored(&self) -> Vec<Restriction> {
        if self.reads_skeleton { self.restrictions.clone() } else { Vec::new() }
    }

    pub(super) fn push(&mut self, diagnostic: Diagnostic) -> Reported {
        if self.has_given_up() {
            return Reported;
        }
        let (count, noun) = match diagnostic.severity {
            Severity::Error => (&mut self.errors, "errors"),
            Severity::Warning => (&mut self.warnings, "warnings"),
        };
        *count += 1;
        if *count <= MAX_OF_SEVERITY {
            self.list.push(diagnostic);
        } else if *count == MAX_OF_SEVERITY + 1 {
            let message = format!("more than {MAX_OF_SEVERITY} {noun}: the rest are not shown");
            let severity = diagnostic.severity;
            self.list.push(Diagnostic { severity, ..Diagnostic::error(diagnostic.span, message) });
        }
        Reported
    }

    pub(super) fn error(&mut self, span: Span, message: impl Into<String>) -> Reported {
        self.push(Diagnostic::error(span, message))
    }

    pub(super) fn warn(&mut self, span: Span, message: impl Into<String>) {
        self.push(Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) });
    }

    /// Takes back a warning that no longer applies.
    pub(super) fn withdraw(&mut self, message: &str) {
        self.list.retain(|own| own.message != message);
    }

    pub(super) fn errors(&self) -> usize {
        self.errors
    }

    pub(super) fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Takes over what was collected apart, as if it had come first.
    pub(super) fn prepend(&mut self, first: Self) {
        let second = std::mem::replace(self, first);
        second.list.into_iter().for_each(|diagnostic| _ = self.push(diagnostic));
        self.declarations += second.declarations;
    }

    /// Whether a further error would be dropped, so that it is not worth preparing.
    pub(super) fn is_full(&self) -> bool {
        self.errors > MAX_OF_SEVERITY || self.has_given_up()
    }

    /// Counts a place, a transition or a property against the limits.
    #[inline]
    pub(super) fn admit(&mut self, name: &str, span: Span) {
        checkpoint(200);
        if name.len() > MAX_NAME_BYTES {
            self.error(span, format!("this name is too long: the limit is {MAX_NAME_BYTES} bytes"));
        }
        if self.declarations == MAX_DECLARATIONS {
            let what = "there are too many places, transitions and properties";
            self.error(span, format!("{what}: the limit is {MAX_DECLARATIONS} together"));
        }
        self.declarations += 1;
    }

    /// If so, a reader skips the rest of its text, and nothing more is reported.
    #[inline]
    pub(super) fn has_given_up(&self) -> bool {
        self.declarations > MAX_DECLARATIONS
    }

    /// Reads a count of tokens, written in decimal digits.
    pub(super) fn count(&mut self, text: &str, span: Span) -> Parsed<Tokens> {
        if !is_digits(text) {
            let found = quoted(text);
            return Err(
                self.error(span, format!("expected a whole number from 0 up, found {found}"))
            );
        }
        self.within_limit(text.parse().unwrap_or(Tokens::MAX), span)
    }

    #[inline]
    pub(super) fn within_limit(&mut self, count: Tokens, span: Span) -> Parsed<Tokens> {
        if count <= MAX_TOKENS { Ok(count) } else { Err(self.too_large(span, "this number")) }
    }

    #[cold]
    pub(super) fn too_large(&mut self, span: Span, what: &str) -> Reported {
        self.error(span, format!("{what} is too large: the limit is {MAX_TOKENS}"))
    }

    pub(super) fn too_deep(&mut self, span: Span) -> Reported {
        self.error(span, format!("this is nested too deeply: the limit is {MAX_NESTING} levels"))
    }

    /// The diagnostics in the order of the text.
    pub(super) fn into_sorted(mut self) -> Vec<Diagnostic> {
        self.list.sort_by_key(|diagnostic| (diagnostic.span.source, diagnostic.span.start));
        self.list
    }
}

impl Diagnostic {
    pub(super) fn error(span: Span, message: impl Into<String>) -> Self {
        let (related, fixes) = (Vec::new(), Vec::new());
        // Even the name of an XML element may have control characters.
        let (severity, message) = (Severity::Error, printable(&message.into()).into_owned());
        Self { severity, span, message, related, fixes, offers_skeleton: false }
    }

    /// Suggests `replacement` for the text at fault, in the message and as a fix.
    pub(super) fn suggesting(mut self, replacement: &str) -> Self {
        let shown = quoted(replacement);
        self.message += &format!("; did you mean {shown}?");
        let title = format!("Change to {shown}");
        self.fixes.push(Fix { title, span: self.span, replacement: replacement.to_owned() });
        self
    }
}

pub(super) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
