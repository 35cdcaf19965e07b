//! Facts about a whole net, for an editor to show: what is dead, and what is bounded. All are proved.

use std::sync::Arc;
use std::time::Duration;

use crate::base::{Cancel, Meter, Stop};
use crate::engine::equation::refine::Refiner;
use crate::engine::reduce::sign;
use crate::engine::runtime::{Control, Method, Share, Worker, race};
use crate::engine::{Hints, Options, Outcome, Strategy, decide};
use crate::evidence::{Invariant, Preprocessed};
use crate::net::{Atom, Net, PlaceId, PlaceOrigin, Predicate, Relation, Tokens, TransitionId};
use crate::program::Program;
use crate::program::machine::Coverage;

const WORK_ON_BOUNDS: u64 = 300_000_000;
const EFFORT_FOR_EACH_NODE: Duration = Duration::from_millis(20);

#[derive(Clone, Debug, Default)]
pub(crate) struct StructuralAnalysis {
    /// By place.
    bounds: Vec<Option<Tokens>>,
    /// By transition.
    dead: Vec<bool>,
    invariants: Option<Arc<Preprocessed>>,
    /// Of a program.
    pub(crate) coverage: Option<Coverage>,
}

impl StructuralAnalysis {
    pub(crate) fn is_unmarkable(&self, place: PlaceId) -> bool {
        self.bound(place) == Some(0)
    }

    pub(crate) fn is_dead(&self, transition: TransitionId) -> bool {
        self.dead.get(transition.index()) == Some(&true)
    }

    /// A count that the place never exceeds. It need not be the least.
    pub(crate) fn bound(&self, place: PlaceId) -> Option<Tokens> {
        self.bounds.get(place.index()).copied().flatten()
    }

    /// Some invariants that the place is in, such as `lock + busy = 2`.
    pub(crate) fn invariants(&self, place: PlaceId) -> impl Iterator<Item = &Invariant> {
        self.invariants.iter().flat_map(move |preprocessed| preprocessed.invariants_with(place))
    }
}

/// A search tells exactly what a program with fixed threads does. Of any other, its net rules out
/// some of what it does not.
pub(crate) fn analyse_program(
    program: &Program,
    options: &Options,
    cancel: &Cancel,
) -> StructuralAnalysis {
    let coverage = if program.code.is_open() {
        let lowered = program.lowered(&Meter::new(&cancel.owner(options.deadline)));
        lowered.ok().map(|lowered| {
            let structure = analyse_structure(&lowered.net, options, cancel);
            Coverage::of_net(&program.code, &lowered, |place| {
                !structure.is_unmarkable(PlaceId::from_index(place))
            })
        })
    } else {
        crate::engine::explicit::program::coverage(&program.code, options, cancel)
    };
    StructuralAnalysis { coverage, ..StructuralAnalysis::default() }
}

/// Returns what it has when the deadline comes.
pub(crate) fn analyse_structure(
    net: &Net,
    options: &Options,
    cancel: &Cancel,
) -> StructuralAnalysis {
    let mut structure = StructuralAnalysis {
        bounds: vec![None; net.places.len()],
        ..StructuralAnalysis::default()
    };
    let control = Control { options, cancel, events: &|_| {} };
    let bounds = |worker: &Worker| with_bounds(net, control, worker).map(Some);
    if let (Ok(preprocessed), _) =
        race(control, vec![Method::new("bounds", Share::of(1.0), bounds)])
    {
        structure.bounds.fill(Some(0));
        for (place, origin) in
            preprocessed.problem().system.places().zip(&preprocessed.problem().places)
        {
            if let PlaceOrigin::Place(original) = origin {
                let most = preprocessed
                    .known()
                    .end(place.into(), true)
                    .and_then(|most| most.try_into().ok());
                structure.bounds[original.index()] =
                    most.into_iter().chain(net.place(*original).capacity).min();
            }
        }
        structure.invariants = Some(Arc::new(preprocessed));
    }
    let exceeds =
        |place: PlaceId, count: Tokens| structure.bound(place).is_some_and(|most| count > most);
    let starved = net.transitions.iter().map(|transition| {
        let read = transition.guards.iter().map(|guard| (guard.place, guard.allowed.min));
        transition.consume.iter().copied().chain(read).any(|(place, count)| exceeds(place, count))
    });
    structure.dead = starved.collect();
    ask_about_each_node(net, options, cancel, &mut structure);
    structure
}

fn with_bounds(net: &Net, control: Control, worker: &Worker) -> Result<Preprocessed, Stop> {
    let (Control { options, cancel, .. }, target) = (control, &Predicate::Constant(true));
    let preprocessed = Preprocessed::new(net, target, &sign::markable_places(net), worker.meter)?;
    let started = cancel.now();
    let has_time = || {
        let is_early =
            options.deadline.is_none_or(|end| started + 3 * (cancel.now() - started) < end);
        is_early && worker.meter.spent() < WORK_ON_BOUNDS
    };
    let system = &preprocessed.problem().system;
    let very_many = 1_000_000 * (1 + system.initial.iter().map(|&n| i128::from(n)).sum::<i128>());
    let mut refiner = Refiner::new(worker, &preprocessed, WORK_ON_BOUNDS / 4)?;
    for place in system.places() {
        // Each answer lowers the bound, until the state equation can reach it.
        while has_time() {
            let most = refiner.known().end(place.into(), true).unwrap_or(very_many);
            if !refiner.ask(Atom::at_least(place.into(), most))? {
                break;
            }
        }
    }
    preprocessed.refined(&refiner.exclusions, worker.meter)
}

/// Gives a brief check to each transition and place that no trace has shown to be in use.
fn ask_about_each_node(
    net: &Net,
    options: &Options,
    cancel: &Cancel,
    structure: &mut StructuralAnalysis,
) {
    let effort = Some(EFFORT_FOR_EACH_NODE);
    let options = Options { strategy: Strategy::Auto, shortest: false, effort, ..options.clone() };
    let ask = |target: Predicate| {
        (!cancel.is_over(options.deadline))
            .then(|| decide(net, &target, &options, cancel, &Hints::default(), &|_| {}).outcome)
    };
    let mut fires = vec![false; net.transitions.len()];
    for id in net.transition_ids().rev() {
        if structure.is_dead(id) || fires[id.index()] {
            continue;
        }
        match ask(Predicate::Enabled(id)) {
            None => return,
            Some(Outcome::Unreachable(_)) => structure.dead[id.index()] = true,
            Some(Outcome::Unknown(_)) => {}
            Some(Outcome::Reachable(witness)) => {
                let fired = witness.written_steps().map(|step| step.transition).chain([id]);
                fired.for_each(|id| fires[id.index()] = true);
            }
        }
    }
    let mut is_marked: Vec<bool> =
        net.places.iter().map(|place| place.start().max != Some(0)).collect();
    let live = net.transitions.iter().zip(fires).filter(|entry| entry.1);
    live.flat_map(|entry| entry.0.produce.places())
        .for_each(|place| is_marked[place.index()] = true);
    for place in net.place_ids() {
        if !is_marked[place.index()]
            && !structure.is_unmarkable(place)
            && let Some(Outcome::Unreachable(_)) =
                ask(Predicate::count(place, Relation::AtLeast, 1))
        {
            structure.bounds[place.index()] = Some(0);
        }
    }
}
