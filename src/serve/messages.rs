//! The lines of the protocol. Each field is a promise: add fields, never change one.

use std::num::{NonZeroU64, NonZeroUsize};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Number;

use crate::formats::Variant;
use crate::play::{Order, Script, Standing};
use crate::report::definitions::Definitions;
use crate::report::json::{PropertyResult, Seconds};

/// One line of input to `petrilens serve`.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Request {
    pub(super) id: Id,
    #[serde(flatten)]
    pub(super) operation: Operation,
}

/// Chosen by the client, and repeated in each line of the reply.
#[derive(Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "an id is a number or a string")]
pub(super) enum Id {
    Number(Number),
    Text(String),
}

#[derive(Deserialize, JsonSchema)]
#[serde(tag = "op", rename_all = "snake_case")]
pub(super) enum Operation {
    /// Asks for the protocol's version.
    Hello,
    /// Opens a document. Its name is a path, whose extension tells the format.
    Open {
        doc: String,
        /// With none, the text is read from the file `doc`, now.
        text: Option<String>,
    },
    /// Replaces the text of an open document.
    Change { doc: String, text: String },
    /// Forgets a document and its answers. Its checks go on.
    Close { doc: String },
    /// Gives a result for each property, as it is decided.
    Check {
        doc: String,
        /// Only those with these names.
        properties: Option<Vec<String>>,
        #[serde(flatten)]
        limits: Limits,
        #[serde(flatten)]
        reading: Reading,
    },
    /// Gives a result for each line of the report on a net, as `petrilens analyze` does.
    Analyze {
        doc: String,
        #[serde(flatten)]
        limits: Limits,
        #[serde(flatten)]
        reading: Reading,
    },
    /// Gives the result for one property, with the markings of its trace.
    Trace {
        doc: String,
        property: String,
        #[serde(flatten)]
        limits: Limits,
        #[serde(flatten)]
        reading: Reading,
    },
    /// Starts to play a document: along the trace of a property, or else from its initial state.
    Play {
        doc: String,
        property: Option<String>,
        /// In place of a property's trace.
        run: Option<Script>,
        #[serde(flatten)]
        limits: Limits,
        #[serde(flatten)]
        reading: Reading,
    },
    /// Does one thing in the play of a document.
    Move {
        doc: String,
        #[serde(flatten)]
        order: Order,
        #[serde(flatten)]
        limits: Limits,
    },
    /// Ends the request with this id, if it has not ended.
    Cancel { request: Id },
}

#[derive(Deserialize, JsonSchema)]
pub(super) struct Limits {
    /// For each property. The default is 60.
    pub(super) timeout: Option<Seconds>,
    /// In megabytes. The default is 1024.
    pub(super) memory: Option<NonZeroU64>,
    /// The default is the machine's cores, at most 8.
    pub(super) threads: Option<NonZeroUsize>,
    /// Go on after the first trace until one is proved cheapest.
    #[serde(default)]
    pub(super) shortest: bool,
}

/// How the text is read.
#[derive(Deserialize, JsonSchema)]
pub(super) struct Reading {
    /// Values for constants or Promela's macros, as with `-D`.
    define: Option<Definitions>,
    /// Ignore time, priorities and guards on data.
    #[serde(default)]
    skeleton: bool,
    /// Of a program's threads, in place of what its text or its language says.
    fairness: Option<crate::logic::Fairness>,
}

impl From<Reading> for Variant {
    fn from(Reading { define, skeleton, fairness }: Reading) -> Self {
        Self {
            definitions: define.unwrap_or_default().into_texts(),
            skeleton,
            fairness,
            ..Self::default()
        }
    }
}

/// One line of output from `petrilens serve`.
#[derive(Serialize, JsonSchema)]
pub(super) struct Response {
    /// That of the request, or null if it could not be read.
    pub(super) id: Option<Id>,
    #[serde(flatten)]
    pub(super) body: Body,
}

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum Body {
    /// The last line for a request that has succeeded.
    Done {
        done: bool,
        /// The protocol's version, in reply to `hello`.
        #[serde(skip_serializing_if = "Option::is_none")]
        protocol: Option<u32>,
    },
    Result {
        result: Box<Checked>,
    },
    /// In reply to `play` and `move`.
    Play {
        play: Box<Standing>,
    },
    /// The last line for a request that has failed.
    Error {
        error: Error,
    },
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Checked {
    #[serde(flatten)]
    pub(super) result: PropertyResult,
    /// Earlier evidence gave the verdict, with no search.
    pub(super) reused: bool,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Error {
    pub(super) code: Code,
    pub(super) message: String,
    /// With the code `invalid`, the errors in the text.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Code {
    Malformed,
    TooLarge,
    NotOpen,
    Unreadable,
    Invalid,
    UnknownProperty,
    Internal,
    NotPlaying,
    Refused,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Diagnostic {
    pub(super) file: String,
    /// From 1.
    pub(super) line: u32,
    /// In characters, from 1.
    pub(super) column: u32,
    pub(super) message: String,
}

impl Error {
    pub(super) fn new(code: Code, message: impl ToString) -> Self {
        Self { code, message: message.to_string(), diagnostics: Vec::new() }
    }
}

#[cfg(test)]
mod tests {
    use schemars::generate::Contract;

    use crate::report::json::assert_schema;

    #[test]
    fn the_schemas_are_current() {
        assert_schema::<super::Request>("request", Contract::Deserialize);
        assert_schema::<super::Response>("response", Contract::Serialize);
    }
}
