//! Lists all states depth first, and looks at each component that no step leaves. Whatever happens,
//! a run can get into one of those, and then do just what that component does.

use crate::base::Stop;
use crate::engine::runtime::Worker;
use crate::space::{Action, Expansion, Path, StateId, StateStore, TransitionSystem};

const NEW: u32 = 0;
const FINISHED: u32 = u32::MAX;

pub(crate) trait Inspector {
    type Fault;

    /// Is shown each state once.
    fn state(&mut self, state: &[u8], expansion: &Expansion);

    /// Is shown the states of a terminal component, until it says that it has seen enough.
    fn member(&mut self, expansion: &Expansion) -> bool;

    /// What is wrong with that component.
    fn terminal(&mut self) -> Option<Self::Fault>;
}

/// A state on the path, the step that led to it, and where its untried steps begin.
struct Frame {
    step: (Action, StateId),
    untried: usize,
}

/// The first state of an open component, by the method of Gabow (2000).
struct Root {
    rank: u32,
    has_exit: bool,
}

/// The number of states, or a fault with a path into its component.
pub(crate) fn inspect<S: TransitionSystem, I: Inspector>(
    system: &S,
    inspector: &mut I,
    worker: &Worker,
) -> Result<Result<usize, (I::Fault, Path)>, Stop> {
    let (mut scratch, mut expansion) = (system.scratch(), Expansion::default());
    let (mut store, mut ranks) = (StateStore::default(), Vec::new());
    let (mut path, mut open, mut roots) = (Vec::<Frame>::new(), Vec::new(), Vec::<Root>::new());
    for cost in 0.. {
        expansion.clear();
        let has_dearer = system.initial(cost, &mut scratch, &mut expansion)?;
        worker.meter.spend(1000 + expansion.work as usize)?;
        let mut untried = Vec::new();
        expansion.store(&mut store, &mut untried, worker.meter)?;
        loop {
            if let Some(frame) = path.last().filter(|frame| frame.untried == untried.len()) {
                if let Some(root) = roots.pop_if(|root| root.rank == ranks[frame.step.1.index()]) {
                    let members: Vec<StateId> = open.drain(root.rank as usize - 1..).collect();
                    members.iter().for_each(|member| ranks[member.index()] = FINISHED);
                    roots.last_mut().into_iter().for_each(|below| below.has_exit = true);
                    for &member in members.iter().filter(|_| !root.has_exit) {
                        expand(system, store.get(member), &mut scratch, &mut expansion, worker)?;
                        if inspector.member(&expansion) {
                            break;
                        }
                    }
                    if let Some(fault) = (!root.has_exit).then(|| inspector.terminal()).flatten() {
                        let states =
                            path.iter().map(|frame| store.get(frame.step.1).into()).collect();
                        let actions = path.iter().skip(1).map(|frame| frame.step.0).collect();
                        return Ok(Err((fault, Path { cost, states, actions, cycle: None })));
                    }
                }
                path.pop();
                continue;
            }
            let Some(step @ (_, state)) = untried.pop() else { break };
            ranks.resize(store.len(), NEW);
            match ranks[state.index()] {
                NEW => {
                    open.push(state);
                    ranks[state.index()] = open.len() as u32;
                    roots.push(Root { rank: open.len() as u32, has_exit: false });
                    path.push(Frame { step, untried: untried.len() });
                    expand(system, store.get(state), &mut scratch, &mut expansion, worker)?;
                    inspector.state(store.get(state), &expansion);
                    let before = store.len();
                    expansion.store(&mut store, &mut untried, worker.meter)?;
                    worker.count_states(store.len() - before);
                    let stacks = size_of_val(&untried[..]) + 40 * open.len() + 4 * ranks.len();
                    worker.hold(store.memory() + store.next_growth() + 2 * stacks)?;
                }
                FINISHED => roots.last_mut().into_iter().for_each(|root| root.has_exit = true),
                rank => {
                    while let Some(Root { has_exit, .. }) = roots.pop_if(|root| root.rank > rank) {
                        roots.last_mut().into_iter().for_each(|below| below.has_exit |= has_exit);
                    }
                }
            }
        }
        if !has_dearer {
            break;
        }
    }
    Ok(Ok(store.len()))
}

fn expand<S: TransitionSystem>(
    system: &S,
    state: &[u8],
    scratch: &mut S::Scratch,
    expansion: &mut Expansion,
    worker: &Worker,
) -> Result<(), Stop> {
    expansion.clear();
    system.expand_if(state, scratch, expansion, worker.meter, |_| true)?;
    worker.meter.spend(100 + expansion.work as usize)
}
