//! What a program can do at all: which instructions run, and which values its cells take.

use std::collections::{BTreeMap, BTreeSet};

use super::run::Runner;
use crate::program::flow::Flow;
use crate::program::ir::{Code, Instruction, KindId, LocationId, Pc, Scope};
use crate::program::lowering::{Lowered, Role};

/// What is not here surely does not happen.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coverage {
    pub(crate) instructions: BTreeSet<Pc>,
    pub(crate) locations: BTreeSet<LocationId>,
    /// By cell, with the kind for a local one. A cell also has its first value.
    pub(crate) values: BTreeMap<(Option<KindId>, usize), BTreeSet<i64>>,
    /// All that is here does happen. Without that, nothing is known of local cells.
    pub(crate) is_exact: bool,
}

impl Coverage {
    /// From the threads of a search that has come to its end.
    pub(crate) fn of_runners<'a>(code: &Code, runners: impl Iterator<Item = &'a Runner>) -> Self {
        let (flow, mut coverage) = (Flow::new(code), Self { is_exact: true, ..Self::default() });
        for passed in runners.flat_map(|runner| &runner.trail).flat_map(|trail| &trail.passed) {
            let pc = Pc::from_index(passed.pc);
            coverage.instructions.insert(pc);
            match (code.instruction(pc), passed.assigned) {
                (Instruction::Pause { at, .. }, _) => _ = coverage.locations.insert(*at),
                (instruction, Some((cell, value))) => {
                    let is_local =
                        instruction.target().is_some_and(|target| target.scope == Scope::Local);
                    coverage
                        .values
                        .entry((flow.kinds[pc.index()].filter(|_| is_local), cell))
                        .or_default()
                        .insert(value);
                }
                _ => {}
            }
        }
        coverage
    }

    /// From the places of the program's net that may get a token.
    pub(crate) fn of_net(
        code: &Code,
        lowered: &Lowered,
        is_markable: impl Fn(usize) -> bool,
    ) -> Self {
        let (flow, mut coverage) = (Flow::new(code), Self::default());
        for (_, role) in lowered.roles.iter().enumerate().filter(|&(place, _)| is_markable(place)) {
            match role {
                Role::Threads { state, .. } if coverage.locations.insert(state.at) => {
                    let heard = flow.listeners[state.at.index()]
                        .iter()
                        .flat_map(|(_, instructions)| instructions);
                    coverage.instructions.extend(heard.chain(&flow.steps[state.at.index()]));
                }
                &Role::Value { cell, value } => {
                    _ = coverage.values.entry((None, cell)).or_default().insert(value)
                }
                _ => {}
            }
        }
        coverage
    }
}
