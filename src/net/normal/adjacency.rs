//! For each place, the rules that have to do with it.

use crate::base::{Meter, Stop};
use crate::net::{PlaceId, RuleId, System};

#[derive(Clone, Debug)]
pub(crate) struct Adjacency(Vec<Neighbours>);

/// Each list is sorted, with no repeats.
#[derive(Clone, Debug, Default)]
pub(crate) struct Neighbours {
    pub(crate) raising: Vec<RuleId>,
    pub(crate) lowering: Vec<RuleId>,
    pub(crate) needing: Vec<RuleId>,
    pub(crate) limiting: Vec<RuleId>,
}

impl Adjacency {
    pub(crate) fn new(system: &System, meter: &Meter) -> Result<Self, Stop> {
        let mut all = vec![Neighbours::default(); system.place_count()];
        for (id, rule) in system.numbered_rules() {
            meter.spend(30 * (1 + rule.lower_guards.len() + rule.effect.len()))?;
            for (place, gains) in rule.changes() {
                let near = &mut all[place.index()];
                let list = if gains { &mut near.raising } else { &mut near.lowering };
                list.extend((list.last() != Some(&id)).then_some(id));
            }
            rule.lower_guards.iter().for_each(|arc| all[arc.0.index()].needing.push(id));
            rule.upper_guards.iter().for_each(|arc| all[arc.0.index()].limiting.push(id));
        }
        Ok(Self(all))
    }

    pub(crate) fn of(&self, place: PlaceId) -> &Neighbours {
        &self.0[place.index()]
    }

    /// Replaces `rules` with those that may raise one of `places`, each once.
    pub(crate) fn raising_any(
        &self,
        places: impl Iterator<Item = PlaceId>,
        rules: &mut Vec<RuleId>,
    ) {
        rules.clear();
        places.for_each(|place| rules.extend(&self.of(place).raising));
        rules.sort();
        rules.dedup();
    }
}
