//! The view of the run that a conclusion about a whole net rests on.

use super::Trace;
use crate::evidence::{Conclusion, Finding};
use crate::formats::Model;

impl Trace {
    pub(in crate::check) fn of_conclusion(
        model: &Model,
        conclusion: &Conclusion,
        most_steps: usize,
    ) -> Option<Self> {
        let (run, cycle) = (conclusion.run.as_ref()?, conclusion.cycle);
        let is_lost = matches!(conclusion.finding, Some(Finding::Lost { .. }));
        let mut trace =
            Self::of_net(model, run, false, if cycle.is_some() { usize::MAX } else { most_steps });
        if is_lost || cycle == Some(trace.length) {
            trace.ending = super::Ending::of_deadlock(model, run.last(), true).unwrap_or_default();
        }
        trace.shortest &= cycle.is_none();
        Some(trace.going_round(cycle, most_steps))
    }
}
