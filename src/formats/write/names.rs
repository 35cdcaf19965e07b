//! Gives each node a name that the target format allows, and that no other node has.

use foldhash::{HashMap, HashSet};

use crate::base::text::quoted;
use crate::formats::Model;
use crate::formats::diagnostics::Diagnostics;
use crate::net::Net;

/// As they are to be written, by index.
pub(super) struct Names {
    pub(super) places: Vec<String>,
    pub(super) transitions: Vec<String>,
}

pub(super) struct Rules {
    pub(super) allows_char: fn(char) -> bool,
    /// For a name of allowed characters. It must accept any that starts with `_`.
    pub(super) allows_word: fn(&str) -> bool,
    /// A place and a transition may not have the same name.
    pub(super) one_scope: bool,
}

#[derive(Default)]
pub(super) struct Scope {
    taken: HashSet<String>,
    /// The last number put behind each stem.
    numbers: HashMap<String, usize>,
}

impl Scope {
    pub(super) fn of(names: impl IntoIterator<Item = String>) -> Self {
        Self { taken: names.into_iter().collect(), ..Self::default() }
    }

    /// `stem`, or if that is taken, `stem_2` and so on.
    pub(super) fn fresh(&mut self, stem: &str) -> String {
        let mut name = stem.to_owned();
        while !self.taken.insert(name.clone()) {
            let number = self.numbers.entry(stem.to_owned()).or_insert(1);
            *number += 1;
            name = format!("{stem}_{number}");
        }
        name
    }
}

impl Rules {
    /// Names that are allowed stay. `net` is the model's, perhaps with more transitions.
    pub(super) fn apply(&self, net: &Net, model: &Model, log: &mut Diagnostics) -> Names {
        let places = net.places.iter().map(|place| &*place.name);
        let old: Vec<&str> = places.chain(net.transitions.iter().map(|t| &*t.name)).collect();
        let split = if self.one_scope { 0 } else { net.places.len() };
        let mut new = [self.rename(&old[..split]), self.rename(&old[split..])].concat();
        let declarations = model.map.places.iter().chain(&model.map.transitions);
        let mut changed =
            old.iter().zip(&new).zip(declarations).filter(|((old, new), _)| **old != *new);
        if let Some(((old, new), declaration)) = changed.next() {
            let others = match changed.count() {
                0 => String::new(),
                count => format!(" (and {count} more like it)"),
            };
            let (old, new) = (quoted(old), quoted(new));
            log.warn(
                declaration.name,
                format!("{old} is renamed to {new}, which the format allows{others}"),
            );
        }
        Names { transitions: new.split_off(net.places.len()), places: new }
    }

    fn rename(&self, names: &[&str]) -> Vec<String> {
        let mut scope = Scope::default();
        let mut stays = |name: &str| {
            name.chars().all(self.allows_char)
                && (self.allows_word)(name)
                && scope.taken.insert(name.to_owned())
        };
        let staying: Vec<bool> = names.iter().map(|name| stays(name)).collect();
        let new_name = |(&name, stays): (&&str, bool)| {
            if stays {
                return name.to_owned();
            }
            let stem = name.replace(|c| !(self.allows_char)(c), "_");
            scope.fresh(&if (self.allows_word)(&stem) { stem } else { format!("_{stem}") })
        };
        names.iter().zip(staying).map(new_name).collect()
    }
}
