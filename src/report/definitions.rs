//! The values of constants, as the line protocol and an editor's settings give them.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

/// Values for constants, or for Promela's macros, by their names.
#[derive(Default, Deserialize, JsonSchema)]
pub(crate) struct Definitions(BTreeMap<String, Definition>);

#[derive(Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a value is a whole number, true, false or a string")]
enum Definition {
    Number(i64),
    Truth(bool),
    Text(String),
}

impl Definitions {
    pub(crate) fn into_texts(self) -> BTreeMap<String, String> {
        let text = |value| match value {
            Definition::Number(number) => number.to_string(),
            Definition::Truth(truth) => truth.to_string(),
            Definition::Text(text) => text,
        };
        self.0.into_iter().map(|(name, value)| (name, text(value))).collect()
    }
}
