//! Sets of capped markings that stand for everything reachable.

use super::derivation::{Closure, of_store};
use super::proof::Method;
use super::{Preprocessed, Proof, require};
use crate::base::{Meter, Stop};
use crate::net::{Caps, Counts, EnabledIndex, Key, MarkingStore, View};

/// Checks that `markings` has the start, is closed under steps, and stands for no target.
pub(crate) fn prove_by_counters(
    preprocessed: &Preprocessed,
    caps: &Caps,
    markings: &MarkingStore,
    meter: &Meter,
) -> Result<Proof, Stop> {
    let problem = preprocessed.problem();
    let system = &problem.system;
    let mut key = Key::default();
    let mut require_stored = |marking: &Counts| {
        meter.spend(120 + 8 * marking.len())?;
        require(markings.find(marking, &mut key).is_some())
    };
    let mut start = Counts::new();
    caps.apply(&system.initial_counts(), &mut start);
    require_stored(&start)?;
    let index = EnabledIndex::new(system);
    let (mut view, mut concrete) = (View::initial(system), View::initial(system));
    let mut enabled = Vec::new();
    for id in markings.ids() {
        view.load(|counts| markings.read(id, counts));
        require(!caps.may_be_target(problem, view.dense()))?;
        meter.spend(index.collect(system, &view, &mut enabled))?;
        for &rule in &enabled {
            caps.successors(system.rule(rule), &view, &mut concrete, &mut require_stored)?;
        }
    }
    let closure =
        || Some(Closure::Counters { caps: caps.all().to_vec(), markings: of_store(markings)? });
    Ok(Proof::new(
        Method::Counters { markings: markings.len() },
        preprocessed.premises.closed_by(closure),
    ))
}
