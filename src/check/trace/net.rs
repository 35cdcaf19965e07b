//! The view of a net's firing sequence.

use super::{Change, Choice, Counts, Ending, Repeat, Step, Stuck, Trace, Value, Variable};
use crate::evidence::Witness;
use crate::formats::{Model, Node};
use crate::net::{self, Blocked, Net, PlaceId, Tokens, TransitionId};

/// How many stuck transitions the report of a deadlock explains.
const MOST_STUCK: usize = 10;
/// Of a trace in blocks that is longer than this, only the first steps are listed.
const LONGEST_LISTED: u64 = 200_000;
const FIRST_STEPS: usize = 1000;

impl Trace {
    /// It explains a deadlock at its end only if the property asks for one.
    pub(crate) fn of_net(
        model: &Model,
        witness: &Witness,
        asks_for_deadlock: bool,
        most_steps: usize,
    ) -> Self {
        let (net, first, last) = (&model.net, witness.initial(), witness.last());
        let mut marking = first.clone();
        let is_in_blocks = witness.blocks().iter().any(|block| block.times > 1);
        let is_cut = is_in_blocks && witness.len() > LONGEST_LISTED;
        let fired =
            witness.steps().take(if is_cut { most_steps.min(FIRST_STEPS) } else { most_steps });
        let mut steps: Vec<_> = fired.map(|step| Step::fire(model, step, &mut marking)).collect();
        let places = number_places(&mut steps, first, last);
        let transitions = witness.written_steps().map(|step| Node::Transition(step.transition));
        let nodes = places.iter().copied().map(Node::Place).chain(transitions);
        let captions = nodes.filter_map(|node| {
            model.caption(node).map(|caption| (model.name(node).to_owned(), caption))
        });
        let captions = captions.collect();
        let repeats = witness.blocks().iter().filter(|_| is_in_blocks).map(|block| {
            let names = block.steps.iter().map(|step| net.transition(step.transition).name.clone());
            Repeat { steps: names.collect(), times: block.times }
        });
        let variables = places.into_iter().map(|place| Variable {
            name: net.place(place).name.clone(),
            caption: model.caption(Node::Place(place)),
            family: model
                .map
                .families
                .of(Node::Place(place))
                .map(|own| own.caption.as_ref().unwrap_or(&own.name).len()),
            owner: None,
            span: model.map.places.get(place.index()).map(|at| at.name),
            first: Value::Tokens(first[place.index()]),
            last: Value::Tokens(last[place.index()]),
        });
        let deadlock = asks_for_deadlock.then(|| Ending::of_deadlock(model, last, false));
        Self {
            initial: counts(net, first),
            variables: variables.collect(),
            steps,
            length: witness.len().try_into().unwrap_or(usize::MAX),
            repeats: repeats.collect(),
            captions,
            cost: witness.cost(),
            shortest: witness.is_shortest(),
            ending: deadlock.flatten().unwrap_or_default(),
            ..Self::default()
        }
    }
}

/// Lists the places that matter, and has the changes count among those and not among all.
fn number_places(steps: &mut [Step], first: &[Tokens], last: &[Tokens]) -> Vec<PlaceId> {
    let mut matters: Vec<bool> = first.iter().zip(last).map(|(&a, &b)| a > 0 || b > 0).collect();
    steps.iter().flat_map(|step| &step.changes).for_each(|change| matters[change.variable] = true);
    let places: Vec<usize> = (0..matters.len()).filter(|&place| matters[place]).collect();
    for change in steps.iter_mut().flat_map(|step| &mut step.changes) {
        change.variable = places.partition_point(|&place| place < change.variable);
    }
    places.into_iter().map(PlaceId::from_index).collect()
}

impl Step {
    fn fire(model: &Model, step: &net::Step, marking: &mut [Tokens]) -> Self {
        let net = &model.net;
        let counts = net.changes(step, marking).expect("a witness was replayed");
        let changes = counts.into_iter().map(|(place, after)| Change {
            variable: place.index(),
            before: Value::Tokens(std::mem::replace(&mut marking[place.index()], after)),
            after: Value::Tokens(after),
        });
        Self {
            name: net.transition(step.transition).name.clone(),
            caption: model.caption(Node::Transition(step.transition)),
            span: model.map.transitions.get(step.transition.index()).map(|at| at.name),
            changes: changes.collect(),
            choices: Choice::all_of(net, step),
            ..Self::default()
        }
    }
}

impl Choice {
    /// The step's listed choices. Tokens that it does not list take their first option.
    fn all_of(net: &Net, step: &net::Step) -> Vec<Self> {
        let transfers = &net.transition(step.transition).transfers;
        let name = |place| net.place(place).name.clone();
        let describe = |choice: &net::Choice| {
            let transfer = transfers.iter().find(|transfer| transfer.from == choice.from)?;
            let to = transfer.options[choice.option].iter().map(|&(p, n)| (name(p), n)).collect();
            Some(Self { from: name(choice.from), to, tokens: choice.tokens })
        };
        step.choices.iter().filter_map(describe).collect()
    }
}

impl Ending {
    /// With `is_brief`, it leaves out the transitions that have nothing of what they need.
    pub(super) fn of_deadlock(model: &Model, marking: &[Tokens], is_brief: bool) -> Option<Self> {
        let net = &model.net;
        let obstacles = net.transition_ids().map(|id| Some((id, net.obstacle(id, marking)?)));
        let mut stuck: Vec<_> = obstacles.collect::<Option<_>>()?;
        // Those that have a part of what they need say the most about the cause.
        let has_nothing =
            |id| net.transition(id).consume.places().all(|place| marking[place.index()] == 0);
        stuck.retain(|&(id, _)| !(is_brief && has_nothing(id)));
        stuck.sort_by_cached_key(|&(id, _)| has_nothing(id));
        let listed = stuck
            .iter()
            .take(MOST_STUCK)
            .map(|&(id, obstacle)| Stuck::of_transition(model, id, obstacle, marking));
        let unlisted = stuck.len().saturating_sub(MOST_STUCK);
        Some(Self { stuck: listed.collect(), unlisted, ..Self::default() })
    }
}

impl Stuck {
    pub(crate) fn of_transition(
        model: &Model,
        id: TransitionId,
        obstacle: Blocked,
        marking: &[Tokens],
    ) -> Self {
        let name = model.shown(Node::Transition(id)).into_owned();
        Self {
            name,
            statement: None,
            need: need(model, id, obstacle, marking),
            holders: Vec::new(),
        }
    }
}

fn need(model: &Model, id: TransitionId, obstacle: Blocked, marking: &[Tokens]) -> String {
    let (Blocked::Lacks(place) | Blocked::Exceeds(place)) = obstacle else {
        return "cannot fire".to_owned();
    };
    let transition = model.net.transition(id);
    let count = marking[place.index()];
    let guards = transition.guards.iter().filter(|guard| guard.place == place);
    let least = guards.clone().map(|guard| guard.allowed.min);
    let least = least.fold(transition.consume.get(place), Tokens::max);
    let most = guards.filter_map(|guard| guard.allowed.max).min().filter(|&most| most < count);
    let amount = match (obstacle, most) {
        (Blocked::Lacks(_), _) if count < least => least.to_string(),
        (Blocked::Lacks(_), _) => "more".to_owned(),
        (_, Some(0)) => "no token".to_owned(),
        (_, Some(most)) => format!("at most {most}"),
        (_, None) => "room".to_owned(),
    };
    format!("needs {amount} in {}, which has {count}", model.shown(Node::Place(place)))
}

fn counts(net: &Net, marking: &[Tokens]) -> Counts {
    let marked = net.places.iter().zip(marking).filter(|&(_, &count)| count > 0);
    marked.map(|(place, &count)| (place.name.clone(), count)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::{Guard, Interval, Place, Predicate, Transfer, Transition, Weights};

    fn trace(net: Net, target: &Predicate, steps: Vec<net::Step>) -> Trace {
        let witness = Witness::replay(&net, target, net.least_initial(), steps).unwrap();
        Trace::of_net(&Model { net, ..Model::default() }, &witness, true, usize::MAX)
    }

    #[test]
    fn a_broadcast_shows_what_was_chosen() {
        let mut net = Net::default();
        let [from, left, right] =
            [("from", 3), ("left", 0), ("right", 0)].map(|(p, n)| net.add_place(Place::new(p, n)));
        let mut split = Transition::plain("split", Weights::default(), Weights::default());
        split
            .transfers
            .push(Transfer { from, options: vec![Weights::of([left]), Weights::of([right])] });
        let transition = net.add_transition(split);
        let choices = vec![net::Choice { from, option: 1, tokens: 2 }];
        let trace = trace(net, &Predicate::Constant(true), vec![net::Step { transition, choices }]);

        assert_eq!(trace.effect(&trace.steps[0]), "from 3 → 0, left 0 → 1, right 0 → 2");
        let Choice { from, to, tokens } = &trace.steps[0].choices[0];
        assert_eq!((from.as_str(), &to[..], *tokens), ("from", &[("right".to_owned(), 1)][..], 2));
        assert!(trace.ending.stuck.is_empty());
    }

    #[test]
    fn a_deadlock_explains_each_kind_of_obstacle() {
        let mut net = Net::default();
        let place = net.add_place(Place { capacity: Some(2), ..Place::new("p", 2) });
        let idle = Transition::plain("t", Weights::default(), Weights::default());
        for allowed in [Interval::at_least(3), Interval::at_most(1), Interval::exactly(0)] {
            net.add_transition(Transition {
                guards: vec![Guard { place, allowed }],
                ..idle.clone()
            });
        }
        net.add_transition(Transition { produce: Weights::of([place]), ..idle.clone() });
        net.add_transition(Transition { debit: Weights::of([place; 3]), ..idle });

        let ending = trace(net, &Predicate::Deadlock, Vec::new()).ending;
        let needs: Vec<_> = ending.stuck.into_iter().map(|stuck| stuck.need).collect();
        let expected = ["3", "at most 1", "no token", "room", "more"];
        assert_eq!(needs, expected.map(|amount| format!("needs {amount} in p, which has 2")));
    }
}
