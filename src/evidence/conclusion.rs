//! Answers about a whole net, and the grounds that they rest on. Each run in one is replayed.

use num_bigint::BigUint;

use super::{Proof, Tour, Witness};
use crate::logic::Formula;
use crate::net::{Net, PlaceId, Predicate, Sum, TransitionId, Workflow};

#[derive(Clone, Debug)]
pub(crate) struct Conclusion {
    pub(crate) truth: bool,
    pub(crate) value: Option<Amount>,
    pub(crate) finding: Option<Finding>,
    pub(crate) run: Option<Witness>,
    /// The steps of the run from this one on can be repeated for ever.
    pub(crate) cycle: Option<usize>,
    pub(crate) grounds: Vec<Ground>,
    _checked: (),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Amount {
    Exactly(num_bigint::BigInt),
    Unbounded,
}

/// What is to blame, or to thank.
#[derive(Clone, Debug)]
pub(crate) enum Finding {
    /// They can never fire. Unless the list is complete, there may be more.
    Dead {
        transitions: Vec<TransitionId>,
        is_complete: bool,
    },
    /// After the run the goal is out of reach. If it is `by_last_step`, it was not before that.
    Lost {
        goal: Home,
        by_last_step: bool,
    },
    /// The run puts a second token into it.
    Unsafe(PlaceId),
    /// It can get any number of tokens.
    Grows(PlaceId),
    Stable(PlaceId),
    /// A workflow has not one source, or does not start with one token there and no other.
    BadStart(Workflow),
    /// It holds where the run ends, or all the way if the run has a cycle.
    Holds(Formula<Predicate>),
}

/// What should stay within reach, whatever happens.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Home {
    Firing(TransitionId),
    Start,
    End(Workflow),
}

/// Why no run says otherwise.
#[derive(Clone, Debug)]
pub(crate) enum Ground {
    Proof(Proof),
    /// All of so many markings were listed, or held in a decision diagram. That method is trusted.
    Listed(usize),
    Diagrams(BigUint),
    /// A search has listed all the markings that can follow the run. It is trusted.
    Terminal,
    /// With the conditions that are proved constant, the formula has its value whatever the steps.
    Logic,
    /// A search for the truth of a formula needed so many states. It is trusted.
    Searched(usize),
    /// So many replayed traces show each transition enabled, or each place changed.
    Traces(usize),
    /// The arcs make all transitions die if one does. That analysis is trusted.
    Dominoes,
}

impl Home {
    pub(crate) fn predicate(&self, net: &Net) -> Predicate {
        match self {
            Self::Firing(transition) => Predicate::Enabled(*transition),
            Self::Start => net.exactly(&net.least_initial()),
            Self::End(workflow) => workflow.end(),
        }
    }
}

impl Conclusion {
    /// It rests on nothing but the grounds.
    pub(crate) fn proved(truth: bool, grounds: Vec<Ground>) -> Self {
        Self { truth, value: None, finding: None, run: None, cycle: None, grounds, _checked: () }
    }

    pub(super) fn found(truth: bool, finding: Finding, run: Option<Witness>) -> Self {
        Self { finding: Some(finding), run, ..Self::proved(truth, Vec::new()) }
    }

    pub(crate) fn counted(value: impl Into<num_bigint::BigInt>, ground: Ground) -> Self {
        Self { value: Some(Amount::Exactly(value.into())), ..Self::proved(true, vec![ground]) }
    }

    /// The ground excludes more than the run reaches.
    pub(crate) fn bound(sum: &Sum, run: Witness, ground: Ground) -> Self {
        Self { run: Some(run.clone()), ..Self::counted(sum.value(run.last()), ground) }
    }

    pub(crate) fn not_safe(net: &Net, run: Witness) -> Option<Self> {
        let place = net.place_ids().find(|place| run.last()[place.index()] > 1)?;
        Some(Self::found(false, Finding::Unsafe(place), Some(run)))
    }

    pub(crate) fn dead(
        transitions: Vec<TransitionId>,
        is_complete: bool,
        grounds: Vec<Ground>,
    ) -> Self {
        Self { grounds, ..Self::found(false, Finding::Dead { transitions, is_complete }, None) }
    }

    pub(crate) fn stable(place: PlaceId, ground: Ground) -> Self {
        Self { grounds: vec![ground], ..Self::found(true, Finding::Stable(place), None) }
    }

    pub(crate) fn all_fire(tour: &Tour) -> Option<Self> {
        tour.unfired().next().is_none().then(|| Self::proved(true, vec![tour.ground()]))
    }

    pub(crate) fn all_change(tour: &Tour) -> Option<Self> {
        tour.unchanged().next().is_none().then(|| Self::proved(false, vec![tour.ground()]))
    }

    pub(crate) fn bad_start(net: &Net, workflow: &Workflow) -> Option<Self> {
        let is_bad = workflow.sources.len() != 1 || workflow.misplaced(net).is_some();
        is_bad.then(|| Self::found(false, Finding::BadStart(workflow.clone()), None))
    }

    /// The last marking of the run shows at a glance that the goal is lost.
    pub(crate) fn hopeless(net: &Net, run: Witness, goal: Home) -> Option<Self> {
        let sign = match &goal {
            Home::End(workflow) => workflow.hopeless(),
            _ => Predicate::And(vec![goal.predicate(net).negated(), Predicate::Deadlock]),
        };
        let finding = Finding::Lost { goal, by_last_step: false };
        sign.holds(net, run.last()).then(|| Self::found(false, finding, Some(run)))
    }

    /// The grounds exclude the goal from the last marking of the run on.
    pub(crate) fn lost(run: Witness, goal: Home, by_last_step: bool, grounds: Vec<Ground>) -> Self {
        Self { grounds, ..Self::found(false, Finding::Lost { goal, by_last_step }, Some(run)) }
    }

    /// Adds the run that explains a verdict of CTL, if its cycle is one.
    pub(crate) fn explained(
        self,
        net: &Net,
        run: Witness,
        cycle: Option<usize>,
        lasting: Formula<Predicate>,
    ) -> Option<Self> {
        if let Some(start) = cycle {
            let (mut marking, mut stem) = (run.initial().clone(), run.steps().take(start));
            stem.try_for_each(|step| net.fire(step, &mut marking).ok())?;
            let goes_on = (start as u64) < run.len() || Predicate::Deadlock.holds(net, &marking);
            (goes_on && marking == *run.last()).then_some(())?;
        }
        Some(Self { finding: Some(Finding::Holds(lasting)), run: Some(run), cycle, ..self })
    }

    /// The same evidence, for a question to which it gives this answer.
    pub(crate) fn meaning(self, truth: bool, value: Option<Amount>) -> Self {
        Self { truth, value, ..self }
    }
}
