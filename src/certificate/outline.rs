//! A net in words, so that a proof that no longer holds can be blamed on what has changed.

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::base::text::{listed, quoted};
use crate::net::{Interval, Net, Weights};

const MOST_CHANGES: usize = 5;

/// Each list has names with their descriptions, in the order of the net.
#[derive(PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Outline {
    places: Vec<(String, String)>,
    transitions: Vec<(String, String)>,
}

impl Outline {
    pub(crate) fn of(net: &Net) -> Self {
        let range = |Interval { min, max }| match max {
            Some(max) if max == min => format!("= {min}"),
            Some(max) => format!("in {min}..{max}"),
            None => format!(">= {min}"),
        };
        let arcs = |arcs: &Weights| {
            let each = arcs.iter().map(|&(place, weight)| match (weight, &net.place(place).name) {
                (1, name) => name.clone(),
                (_, name) => format!("{weight}*{name}"),
            });
            each.collect::<Vec<_>>().join(", ")
        };
        let places = net.places.iter().map(|own| {
            (
                own.name.clone(),
                range(own.initial)
                    + &own.capacity.map_or(String::new(), |most| format!(" capacity {most}")),
            )
        });
        let transitions = net.transitions.iter().map(|own| {
            let mut parts =
                vec![format!("{} -> {}", arcs(&own.consume), arcs(&own.produce)).trim().to_owned()];
            parts.extend(own.guards.iter().map(|guard| {
                format!("if {} {}", net.place(guard.place).name, range(guard.allowed))
            }));
            parts.extend(own.transfers.iter().map(|moved| {
                format!(
                    "all {} to {}",
                    net.place(moved.from).name,
                    moved.options.iter().map(arcs).collect::<Vec<_>>().join(" | ")
                )
            }));
            parts.extend((!own.debit.is_empty()).then(|| format!("less {}", arcs(&own.debit))));
            (own.name.clone(), parts.join("; "))
        });
        Self { places: places.collect(), transitions: transitions.collect() }
    }

    /// Nothing if the net is as it was.
    pub(super) fn changes(&self, net: &Net) -> Option<String> {
        let (now, mut changes) = (Self::of(net), Vec::new());
        for (noun, old, new) in [
            ("the transition", &self.transitions, &now.transitions),
            ("the place", &self.places, &now.places),
        ] {
            let [before, after] = [old, new].map(|all| {
                all.iter().map(|(name, text)| (name, text)).collect::<FxHashMap<_, _>>()
            });
            changes.extend(new.iter().filter_map(|(name, text)| match before.get(name) {
                Some(&was) if was == text => None,
                Some(was) => Some(format!(
                    "{noun} {} was {} but is {}",
                    quoted(name),
                    quoted(was),
                    quoted(text)
                )),
                None => Some(format!("{noun} {} is new", quoted(name))),
            }));
            changes.extend(
                old.iter()
                    .filter(|(name, _)| !after.contains_key(name))
                    .map(|(name, _)| format!("{noun} {} is gone", quoted(name))),
            );
        }
        match changes.is_empty() {
            true => (*self != now).then(|| "the declarations are in another order".to_owned()),
            false => Some(listed(changes.into_iter(), MOST_CHANGES)),
        }
    }
}
