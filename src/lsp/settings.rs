//! The settings as an editor writes them.

use std::num::NonZeroU64;
use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use crate::formats::{UnusedDefinition, Variant};
use crate::report::definitions::Definitions;
use crate::report::json::Seconds;
use crate::workspace::{Policy, Trigger};

pub(super) const SECTION: &str = "petrilens";

/// The section `petrilens` of the editor's settings, or the `initializationOptions`.
#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub(super) struct Settings {
    /// When to check. The default is `onChange`.
    check: Option<Moment>,
    /// For each property after an edit. The default is 2.
    change_timeout: Option<Seconds>,
    /// For each property on opening, on saving and on request. The default is 30.
    timeout: Option<Seconds>,
    /// Megabytes for all checks together. The default is 1024.
    memory: Option<NonZeroU64>,
    /// For all checks together. The default, 0, is one less than the cores, from 1 to 4.
    threads: Option<usize>,
    /// After the first trace, look for cheaper ones. The default is true.
    shortest: Option<bool>,
    /// Values for the constants and Promela macros of every file that has them.
    define: Option<Definitions>,
    /// Ignore time, priorities and guards on data. The default is false.
    skeleton: Option<bool>,
    /// Of every program's threads, in place of what its text or its language says.
    fairness: Option<crate::logic::Fairness>,
}

#[derive(Deserialize, JsonSchema)]
enum Moment {
    #[serde(rename = "onChange")]
    Change,
    #[serde(rename = "onSave")]
    Save,
    #[serde(rename = "onRequest")]
    Request,
}

/// Later layers override earlier ones. A bad setting is left out, and named in a complaint.
pub(super) fn policy(layers: &[&Value]) -> (Policy, Vec<String>) {
    let mut policy = Policy {
        starts_on: Some(Trigger::Change),
        change_timeout: Duration::from_secs(2),
        timeout: Duration::from_secs(30),
        memory_megabytes: 1024,
        threads: Policy::default_threads(),
        shortest: true,
        variant: Variant { unused: UnusedDefinition::Ignore, ..Variant::default() },
    };
    let mut complaints = Vec::new();
    let sections = layers.iter().map(|&layer| layer.get(SECTION).unwrap_or(layer));
    for (name, value) in sections.filter_map(Value::as_object).flatten() {
        // Lua has one empty table, which Neovim sends as a list.
        let value = if *value == json!([]) { &json!({}) } else { value };
        match serde_json::from_value::<Settings>([(name, value.clone())].into_iter().collect()) {
            Ok(settings) => settings.apply(&mut policy),
            Err(error) => complaints.push(format!("{SECTION}.{name} is ignored: {error}")),
        }
    }
    (policy, complaints)
}

impl Settings {
    fn apply(self, policy: &mut Policy) {
        let limit = |seconds: Seconds| seconds.0.unwrap_or(Duration::MAX);
        policy.starts_on = self.check.map_or(policy.starts_on, |moment| match moment {
            Moment::Change => Some(Trigger::Change),
            Moment::Save => Some(Trigger::Open),
            Moment::Request => None,
        });
        policy.change_timeout = self.change_timeout.map_or(policy.change_timeout, limit);
        policy.timeout = self.timeout.map_or(policy.timeout, limit);
        policy.memory_megabytes = self.memory.map_or(policy.memory_megabytes, NonZeroU64::get);
        policy.threads = match self.threads {
            Some(0) => Policy::default_threads(),
            threads => threads.unwrap_or(policy.threads),
        };
        policy.shortest = self.shortest.unwrap_or(policy.shortest);
        policy.variant.skeleton = self.skeleton.unwrap_or(policy.variant.skeleton);
        policy.variant.fairness = self.fairness.or(policy.variant.fairness);
        if let Some(definitions) = self.define {
            policy.variant.definitions = definitions.into_texts();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_defaults_are_those_of_the_manual() {
        let page = include_str!("../../docs/lsp.md");
        let section = page.split("\n## ").find(|section| section.starts_with("Settings")).unwrap();
        let rows =
            section.lines().filter_map(|line| match line.split('`').collect::<Vec<_>>()[..] {
                ["| ", name, " | ", default, ..] => Some((name, default.parse::<Value>().unwrap())),
                _ => None,
            });
        let stated: Value = rows.collect();
        assert_eq!(stated.as_object().unwrap().len(), 9);
        assert_eq!(policy(&[&stated]), policy(&[]));
    }
}
