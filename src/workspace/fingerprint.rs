//! The keys of the result cache: what a model means, without its comments and layout.
//!
//! [`Model`] and [`Property`] are taken apart here with no `..`, so a new field does not compile
//! until it is hashed, or named as one that no answer depends on.

use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::LazyLock;

use crate::formats::{Model, Property};

/// 128 bits of a hash with random keys, so that no text can be made to collide with another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Fingerprint([u64; 2]);

#[derive(Debug)]
pub(super) struct Content {
    /// All but the properties.
    pub(super) system: Fingerprint,
    /// For each property, the system and the question.
    pub(super) questions: Vec<Fingerprint>,
    pub(super) whole: Fingerprint,
}

impl Fingerprint {
    fn of(value: &impl Hash) -> Self {
        static KEYS: LazyLock<[RandomState; 2]> = LazyLock::new(Default::default);
        Self(KEYS.each_ref().map(|key| key.hash_one(value)))
    }
}

impl Content {
    pub(super) fn of(model: &Model) -> Self {
        let Model {
            variant: _,
            net,
            program,
            coloured,
            properties,
            format: _,
            sources: _,
            map: _,
            diagnostics: _,
            ignored: _,
            // Each question that depends on it has a copy.
            fairness: _,
        } = model;
        let (code, colours) =
            (program.as_ref().map(|own| &own.code), coloured.as_ref().map(|own| &own.colours));
        let system = Fingerprint::of(&(net, code, colours));
        let question = |property: &Property| {
            let Property { question, name: _, declaration: _, is_in_report: _ } = property;
            Fingerprint::of(&(system, question))
        };
        let questions: Vec<_> = properties.iter().map(question).collect();
        Self { system, whole: Fingerprint::of(&(system, &questions)), questions }
    }
}

#[cfg(test)]
mod tests {
    use crate::workspace::Snapshot;

    #[test]
    fn a_key_changes_with_the_meaning_and_not_with_the_layout() {
        let models = [
            ("m.pn", "place a = N\ntransition t: a -> a\nnever n: a = 1\n"),
            ("m.pn", "place a = 1\ntransition t: a -> a\nnever n: a = N\n"),
            ("m.conc", "shared x: 0..2 = 0\nthread t { x = N }\nnever n: x = 1\n"),
            ("m.conc", "shared x: 0..2 = 0\nthread t { x = 1 }\nnever n: x = N\n"),
        ];
        for (path, text) in models {
            let key = |text: String| Snapshot::parse(path, &text).content().questions[0];
            let first = key(text.replace('N', "1"));
            assert_ne!(first, key(text.replace('N', "2")), "{text}");
            assert_eq!(first, key(text.replace('N', " 1").replace('\n', " # why\n")), "{text}");
        }
    }
}
