//! For tests: the plain interpreter, run over all interleavings.

use rustc_hash::FxHashSet;

use super::interpreter::World;
use super::ir::{Code, Goal};

/// What trying every interleaving has shown.
pub(crate) struct Truth {
    /// By goal, the fewest steps of a run to it.
    pub(crate) shortest: Vec<Option<usize>>,
    /// Without it there were too many states, and a goal may lie beyond those that were seen.
    pub(crate) is_complete: bool,
}

/// `extra` is the number of threads beyond the first of each kind that has `[*]`.
pub(crate) fn explore(code: &Code, goals: &[Goal], extra: u32, most_states: usize) -> Truth {
    let counts: Vec<_> =
        code.kinds.iter().map(|kind| kind.count + extra * u32::from(kind.is_open)).collect();
    let mut level = Vec::from_iter(World::start(code, &counts));
    let mut seen: FxHashSet<World> = level.iter().cloned().collect();
    let mut shortest = vec![None; goals.len()];
    for steps in 0.. {
        for (goal, found) in goals.iter().zip(&mut shortest) {
            *found = found
                .or_else(|| level.iter().any(|world| world.meets(code, goal)).then_some(steps));
        }
        if level.is_empty() || seen.len() > most_states {
            break;
        }
        let next = level.iter().flat_map(|world| world.steps(code)).map(|way| way.world);
        level = next.filter(|world| seen.insert(world.clone())).collect();
    }
    Truth { shortest, is_complete: level.is_empty() }
}
