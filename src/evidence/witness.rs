//! Traces that have been replayed on the net as written.

use crate::net::{Cost, MAX_TOKENS, Marking, Net, Predicate, Repeated, Step, Tokens};

/// So that lengths and costs cannot overflow.
const MOST_STEPS: u64 = 1 << 62;

/// A run from an initial marking to a target. Only [`Witness::replay`] makes one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Witness {
    initial: Marking,
    blocks: Vec<Repeated<Step>>,
    last: Marking,
    cost: Cost,
    pub(super) shortest: bool,
}

impl Witness {
    /// Checks that `initial` is an initial marking, that each step fires, and that the last
    /// marking is a target.
    pub(crate) fn replay(
        net: &Net,
        target: &Predicate,
        initial: Marking,
        steps: Vec<Step>,
    ) -> Option<Self> {
        Self::replay_blocks(net, target, initial, vec![Repeated::once(steps)])
    }

    pub(crate) fn replay_blocks(
        net: &Net,
        target: &Predicate,
        initial: Marking,
        blocks: Vec<Repeated<Step>>,
    ) -> Option<Self> {
        let length = blocks.iter().map(Repeated::len).fold(0, u64::saturating_add);
        let starts = || net.places.iter().zip(&initial);
        if initial.len() != net.places.len() || !starts().all(|(p, &n)| p.start().contains(n)) {
            return None;
        }
        let mut last = initial.clone();
        (length < MOST_STEPS).then_some(())?;
        blocks.iter().try_for_each(|block| fire_block(net, block, &mut last))?;
        let extra: u128 = starts().map(|(place, &n)| u128::from(n - place.initial.min)).sum();
        let tokens = Cost::from_millionths(extra * Cost::ONE.millionths());
        let fired = blocks.iter().map(|block| {
            let round: Cost =
                block.steps.iter().map(|step| net.transition(step.transition).cost).sum();
            Cost::from_millionths(round.millionths() * u128::from(block.times))
        });
        let cost = fired.chain([tokens]).sum();
        let shortest = cost == Cost::ZERO;
        target.holds(net, &last).then_some(Self { initial, blocks, last, cost, shortest })
    }

    pub(crate) fn initial(&self) -> &Marking {
        &self.initial
    }

    pub(crate) fn blocks(&self) -> &[Repeated<Step>] {
        &self.blocks
    }

    /// There can be far too many to visit.
    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        self.blocks.iter().flat_map(Repeated::unrolled)
    }

    /// The steps of one round of each block.
    pub(crate) fn written_steps(&self) -> impl Iterator<Item = &Step> {
        self.blocks.iter().flat_map(|block| &block.steps)
    }

    pub(crate) fn len(&self) -> u64 {
        self.blocks.iter().map(Repeated::len).sum()
    }

    /// The target marking that it ends in.
    pub(crate) fn last(&self) -> &Marking {
        &self.last
    }

    /// The steps' costs, and 1 for each initial token beyond the minimum.
    pub(crate) fn cost(&self) -> Cost {
        self.cost
    }

    /// Whether it is proved that no trace is cheaper.
    pub(crate) fn is_shortest(&self) -> bool {
        self.shortest
    }
}

/// With no transfer, each round moves each count by the same amount, and each condition on a count
/// is an interval. So if the first and the last round can fire, all those between them can.
fn fire_block(net: &Net, block: &Repeated<Step>, marking: &mut Marking) -> Option<()> {
    let round = |marking: &mut Marking| {
        block.steps.iter().try_for_each(|step| {
            let transition = net.transitions.get(step.transition.index())?;
            (block.times == 1 || transition.transfers.is_empty()).then_some(())?;
            net.fire(step, marking).ok()
        })
    };
    let Some(between) = block.times.checked_sub(2) else {
        return (block.times == 1).then(|| round(marking))?;
    };
    let first = marking.clone();
    round(marking)?;
    for (count, before) in marking.iter_mut().zip(first) {
        let shifted =
            i128::from(*count) + i128::from(between) * (i128::from(*count) - i128::from(before));
        *count = Tokens::try_from(shifted).ok().filter(|&count| count <= MAX_TOKENS)?;
    }
    round(marking)
}
