//! The choices that make several models of one text: the values of its constants, and whether
//! only its skeleton is read.

use std::collections::{BTreeMap, BTreeSet};

use super::builder::{Builder, verbatim};
use super::{Diagnostic, Severity};
use crate::base::Span;
use crate::base::text::quoted;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Variant {
    /// What `-D NAME=VALUE` sets: constants, or Promela's macros.
    pub(crate) definitions: BTreeMap<String, String>,
    pub(crate) unused: UnusedDefinition,
    /// Leaves out time, priorities and guards on data, which are otherwise refused.
    pub(crate) skeleton: bool,
    /// Of a program's threads, in place of what its text says.
    pub(crate) fairness: Option<crate::logic::Fairness>,
}

/// What can forbid runs of a net, and is no part of its skeleton.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Restriction {
    Time,
    Priorities,
    Guards,
}

impl Restriction {
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Time => "time",
            Self::Priorities => "priorities",
            Self::Guards => "guards on data",
        }
    }
}

/// What becomes of a definition whose name the file does not have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum UnusedDefinition {
    /// It was meant for this file, so it is a slip.
    #[default]
    Refuse,
    /// It may be meant for another file of the same run.
    Warn,
    /// It is an editor's, and so is given to every file.
    Ignore,
}

/// A variant's definitions, and which of them a reader has asked for.
#[derive(Default)]
pub(super) struct Definitions {
    values: BTreeMap<String, String>,
    asked: BTreeSet<String>,
}

impl Definitions {
    pub(super) fn of(variant: &Variant) -> Self {
        Self { values: variant.definitions.clone(), asked: BTreeSet::new() }
    }

    /// The text that replaces the value of the constant `name`.
    pub(super) fn value(&mut self, name: &str) -> Option<&str> {
        self.asked.insert(name.to_owned());
        self.values.get(name).map(|value| value.trim())
    }

    /// For a language in which any name can be defined.
    pub(super) fn take_all(&mut self) -> BTreeMap<String, String> {
        std::mem::take(&mut self.values)
    }
}

impl Builder<'_> {
    pub(super) fn report_unused_definitions(&mut self, unused: UnusedDefinition) {
        let severity = match unused {
            // After an error, the declaration may just not have been understood.
            _ if self.diagnostics.has_errors() => return,
            UnusedDefinition::Refuse => Severity::Error,
            UnusedDefinition::Warn => Severity::Warning,
            UnusedDefinition::Ignore => return,
        };
        let Definitions { values, asked } = std::mem::take(&mut self.definitions);
        let known: Vec<_> = asked.iter().take(8).map(|name| quoted(name)).collect();
        for (name, value) in values.iter().filter(|(name, _)| !asked.contains(*name)) {
            let text = format!("{name}={value}").into();
            let source = self.add_source("-D".as_ref(), &text, verbatim);
            let mut message = format!("this file has no constant {}", quoted(name));
            if !known.is_empty() {
                message += &format!(": it has {}", known.join(", "));
            }
            let span = Span::new(source, 0..name.len());
            self.diagnostics.push(Diagnostic { severity, ..Diagnostic::error(span, message) });
        }
    }
}
