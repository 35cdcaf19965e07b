//! What passes between the threads of a run: messages, wake-ups, locks and permits.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::Scene;
use crate::program::Program;
use crate::program::interpreter::Way;
use crate::program::ir::{Shape, Variable};

/// It ends in the step that has it. Threads are positions in [`super::Trace::threads`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Arrow {
    pub(crate) kind: ArrowKind,
    /// The position of the step in which it starts.
    pub(crate) since: usize,
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// What passes, such as `jobs: 3` or `fork[2]`.
    pub(crate) label: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ArrowKind {
    Message,
    WakeUp,
    HandOver,
}

/// By the first cell of a channel, a lock or a semaphore, the step and the thread that left each
/// thing that is in it.
#[derive(Default)]
pub(super) struct Post(FxHashMap<usize, VecDeque<Option<(usize, usize)>>>);

impl ArrowKind {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Message => "message",
            Self::WakeUp => "wakeUp",
            Self::HandOver => "handOver",
        }
    }
}

impl Post {
    /// Those that end in the step at `position`, which leads on from `scene`.
    pub(super) fn arrows(
        &mut self,
        program: &Program,
        scene: &Scene,
        way: &Way,
        position: usize,
    ) -> Vec<Arrow> {
        let own = scene.identities[way.chosen.thread];
        let signalled = way.partners.iter().filter_map(|&partner| {
            let is_awake =
                program.code.location(scene.world.threads.get(partner)?.at).entry.is_some();
            let kind = if is_awake { ArrowKind::Message } else { ArrowKind::WakeUp };
            Some(Arrow {
                kind,
                since: position,
                from: own,
                to: scene.identities[partner],
                label: String::new(),
            })
        });
        let mut arrows: Vec<_> = signalled.collect();
        let (before, after, mut next) = (&scene.world.shared, &way.world.shared, 0);
        for cell in (0..before.len()).filter(|&cell| before[cell] != after[cell]) {
            let Some(part) =
                Variable::part_with(&program.source.shared, cell).filter(|_| cell >= next)
            else {
                continue;
            };
            next = part.cell + part.shape.cells();
            let (before, after) = (&before[part.cell..next], &after[part.cell..next]);
            let left = self.0.entry(part.cell).or_default();
            let mut arrive = |kind, origin: Option<Option<(usize, usize)>>, label| {
                let origin = origin.flatten().filter(|&(_, from)| from != own);
                arrows.extend(origin.map(|(since, from)| Arrow {
                    kind,
                    since,
                    from,
                    to: own,
                    label,
                }));
            };
            match &part.shape {
                Shape::Mutex | Shape::Semaphore if after[0] > before[0] => {
                    left.push_back(Some((position, own)))
                }
                // While a permit from the start is left, nobody depends on another's.
                Shape::Mutex | Shape::Semaphore if left.len() as i64 > after[0] => {
                    arrive(ArrowKind::HandOver, left.pop_front(), part.name);
                }
                Shape::Channel { message, .. } => {
                    let [old, new] = [before, after].map(|cells| {
                        let each = (0..cells[0] as usize)
                            .map(|slot| &cells[2 + slot * message.cells()..][..message.cells()]);
                        each.collect::<Vec<_>>()
                    });
                    left.resize(old.len(), None);
                    // Promela may also put a message into the middle, or take one from there.
                    let common = old.iter().zip(&new).take_while(|(old, new)| old == new).count();
                    let gone = old.len().saturating_sub(new.len());
                    let first = if old[gone..] == new { 0 } else { common };
                    for taken in &old[first..first + gone] {
                        arrive(
                            ArrowKind::Message,
                            left.remove(first),
                            format!("{}: {}", part.name, message.show(taken)),
                        );
                    }
                    (old.len()..new.len()).for_each(|_| left.insert(common, Some((position, own))));
                }
                _ => {}
            }
        }
        arrows
    }
}
